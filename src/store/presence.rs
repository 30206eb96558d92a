//! A locked file by which the processes on one SQLite database know of each other. It needs no write to the
//! database, and no room on the disk, so it can tell when those are what has failed.
//!
//! The system unlocks it however the process ends. Its time of modification stops when the process is suspended.

use std::fs::File;
use std::io::{Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::JoinHandle;
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result};

use super::vitals::Vitals;

const PULSE: Duration = Duration::from_millis(250);
/// The file is empty, unless its process serves. Then it has this mark, and after it any trouble.
const SERVES: &str = "\0";

pub(super) struct Presence {
    folder: PathBuf,
    worker: i64,
    /// The thread holds the locked file, until the sender is dropped.
    pulse: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

/// Another process that is alive.
pub(super) struct Neighbour {
    pub worker: i64,
    /// How long it has given no sign.
    pub silence: Duration,
    pub serves: bool,
    pub trouble: Option<String>,
}

fn lock_new(path: &Path) -> std::io::Result<File> {
    // Another process may take it for a dead one's, and remove it, before it is locked.
    loop {
        let file = File::create(path)?;
        file.lock()?;
        if path.exists() {
            return Ok(file);
        }
    }
}

fn publish(mut file: &File, text: &str) -> std::io::Result<()> {
    // On a full disk the words may not fit, but a length takes no room.
    file.set_len(text.len() as u64)?;
    file.rewind()?;
    _ = file.write_all(text.as_bytes());
    Ok(())
}

fn pulse(file: &File, vitals: &Vitals, stop: &mpsc::Receiver<()>) {
    let mut published = String::new();
    while stop.recv_timeout(PULSE) == Err(RecvTimeoutError::Timeout) {
        if vitals.is_serving() {
            let text = format!("{SERVES}{}", vitals.trouble().unwrap_or_default());
            if text != published && publish(file, &text).is_ok() {
                published = text;
            }
        }
        // At worst others take over its leases, which the fence makes safe.
        _ = file.set_modified(SystemTime::now());
    }
}

fn neighbour(path: &Path, worker: i64) -> Neighbour {
    let modified = path.metadata().and_then(|file| file.modified()).ok();
    let content = std::fs::read(path).unwrap_or_default();
    let trouble = match String::from_utf8_lossy(&content).trim_matches('\0') {
        _ if content.len() <= SERVES.len() => None,
        "" => Some("`qss serve` cannot write, and the disk seems to be full".to_owned()),
        words => Some(words.to_owned()),
    };
    let silence = modified.and_then(|modified| modified.elapsed().ok()).unwrap_or_default();
    Neighbour { worker, silence, serves: !content.is_empty(), trouble }
}

impl Presence {
    pub fn announce(database: &Path, worker: i64, vitals: Arc<Vitals>) -> Result<Presence> {
        let folder = PathBuf::from(format!("{}-workers", database.display()));
        let locked = std::fs::create_dir_all(&folder).and_then(|()| lock_new(&folder.join(worker.to_string())));
        let file = locked.with_context(|| format!("cannot write in {}", folder.display()))?;
        let (stop, stopped) = mpsc::channel();
        let thread = std::thread::Builder::new().name("pulse".into()).spawn(move || pulse(&file, &vitals, &stopped))?;
        Ok(Presence { folder, worker, pulse: Some((stop, thread)) })
    }

    /// The files of processes that have ended are removed.
    pub fn neighbours(&self) -> Result<Vec<Neighbour>> {
        let mut neighbours = Vec::new();
        for path in std::fs::read_dir(&self.folder)?.flatten().map(|entry| entry.path()) {
            let worker = path.file_name().and_then(|name| name.to_str()?.parse().ok());
            let Some(worker) = worker.filter(|&worker| worker != self.worker) else { continue };
            match File::open(&path) {
                Ok(file) if file.try_lock_shared().is_ok() => _ = std::fs::remove_file(&path),
                _ => neighbours.push(neighbour(&path, worker)),
            }
        }
        Ok(neighbours)
    }
}

impl Drop for Presence {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.pulse.take() {
            drop(stop);
            _ = thread.join();
        }
        _ = std::fs::remove_file(self.folder.join(self.worker.to_string()));
    }
}
