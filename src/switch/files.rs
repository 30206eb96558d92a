//! The files of an import, from a disk or an upload.

use std::borrow::Cow;
use std::io::{Cursor, Read};
use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::wrapper::decode::decode_bytes;

/// For the settings in a backup, all together.
const MAX_UNPACKED: u64 = 128 << 20;
const SETTINGS: [&str; 6] =
    ["changedetection.json", "url-watches.json", "proxies.json", "watch.json", "tag.json", "restock_diff.json"];

pub(crate) struct File {
    /// With its folder, if it came in one.
    pub name: String,
    pub bytes: Vec<u8>,
}

#[derive(Default)]
pub(crate) struct Files(Vec<File>);

fn base_name(name: &str) -> &str {
    name.rsplit('/').next().unwrap_or(name)
}

/// Of a changedetection.io data folder, in which all else is snapshots.
fn is_setting(name: &str) -> bool {
    let name = base_name(name);
    SETTINGS.contains(&name) || (name.starts_with("headers") && name.ends_with(".txt"))
}

impl File {
    pub fn base_name(&self) -> &str {
        base_name(&self.name)
    }

    pub fn text(&self) -> Cow<'_, str> {
        decode_bytes(&self.bytes)
    }

    /// A workbook is a zip file too.
    pub fn is_backup(&self) -> bool {
        zip::ZipArchive::new(Cursor::new(&self.bytes))
            .is_ok_and(|archive| archive.file_names().flatten().any(|name| is_setting(&name)))
    }
}

impl Files {
    pub fn add(&mut self, name: &str, bytes: Vec<u8>) {
        self.0.push(File { name: name.to_owned(), bytes });
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &File> {
        self.0.iter()
    }

    pub(super) fn texts(&self) -> impl Iterator<Item = Cow<'_, str>> {
        self.iter().map(File::text)
    }

    /// The file at `path`, and then those of the `neighbours` that are there.
    pub(super) fn beside(path: &Path, neighbours: &[&str]) -> Result<Files> {
        let mut files = Files::default();
        files.add(&path.file_name().unwrap_or_default().to_string_lossy(), std::fs::read(path)?);
        for name in neighbours {
            let other = path.with_file_name(name);
            if other != path && other.is_file() {
                files.add(name, std::fs::read(&other).with_context(|| format!("cannot read {name}"))?);
            }
        }
        Ok(files)
    }

    pub(super) fn of_data_folder(folder: &Path) -> Result<Files> {
        let mut files = Files::default();
        for entry in std::fs::read_dir(folder)?.flatten() {
            let outer = entry.file_name().to_string_lossy().into_owned();
            let inside = std::fs::read_dir(entry.path()).into_iter().flatten().flatten();
            let mut names: Vec<String> =
                inside.map(|inner| format!("{outer}/{}", inner.file_name().display())).collect();
            names.push(outer);
            for name in names.iter().filter(|name| is_setting(name)) {
                files.add(name, std::fs::read(folder.join(name)).with_context(|| format!("cannot read {name}"))?);
            }
        }
        Ok(files)
    }

    /// With the settings in each zip file in its place.
    pub(super) fn unpacked(self) -> Result<Files> {
        let mut files = Files::default();
        let mut room = MAX_UNPACKED;
        for file in self.0 {
            if !file.bytes.starts_with(b"PK") {
                files.0.push(file);
                continue;
            }
            let mut archive = zip::ZipArchive::new(Cursor::new(&file.bytes)).context("the zip file is damaged")?;
            let wanted: Vec<String> =
                archive.file_names().flatten().filter(|name| is_setting(name)).map(Cow::into_owned).collect();
            for name in wanted {
                let mut bytes = Vec::new();
                let read = archive.by_name(&name)?.take(room).read_to_end(&mut bytes);
                room -= read.with_context(|| format!("{name} is damaged"))? as u64;
                ensure!(room > 0, "its settings unpack to more than {} MB", MAX_UNPACKED >> 20);
                files.add(&name, bytes);
            }
        }
        Ok(files)
    }
}
