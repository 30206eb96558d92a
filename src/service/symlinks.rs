//! Notices edits behind symbolic links. The system tells only of changes in a folder itself, and neither a link's
//! target nor the links on the way to it need be there.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

const FOLDERS: [&str; 3] = ["subscriptions", "wrappers", "templates"];

/// The file that a path leads to, its time of modification and its length.
type Target = Option<(PathBuf, SystemTime, u64)>;

/// Each link among the definitions, and where it led when they were read.
#[derive(Default)]
pub(super) struct Symlinks(Vec<(PathBuf, Target)>);

fn target(path: &Path) -> Target {
    let target = path.canonicalize().ok()?;
    let file = target.metadata().ok()?;
    Some((target, file.modified().ok()?, file.len()))
}

/// A template set is a folder within `templates`, so `depth` is at most 2.
fn add_links_in(folder: &Path, depth: usize, links: &mut Vec<PathBuf>) {
    for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
        let Ok(kind) = entry.file_type() else { continue };
        if kind.is_symlink() {
            links.push(entry.path());
        }
        if depth > 1 && !kind.is_file() {
            add_links_in(&entry.path(), depth - 1, links);
        }
    }
}

impl Symlinks {
    /// The config and the folders count too, since a link may be anywhere above them. Blocks.
    pub fn find(config: &Path, folder: &Path) -> Symlinks {
        let mut paths = vec![config.to_owned()];
        for name in FOLDERS {
            paths.push(folder.join(name));
            add_links_in(&folder.join(name), 2, &mut paths);
        }
        Symlinks(paths.into_iter().map(|path| (path.clone(), target(&path))).collect())
    }

    /// Blocks.
    pub fn have_changed(&self) -> bool {
        self.0.iter().any(|(path, earlier)| target(path) != *earlier)
    }
}
