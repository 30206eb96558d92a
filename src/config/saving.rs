//! A config that is read while an editor writes it is empty or cut short, and may still be valid. Put in force, it
//! would send that moment's alerts to the console alone.

use std::path::Path;
use std::time::{Duration, Instant};

use super::Config;

/// A file that has not been written to for this long is whole.
const SETTLED: Duration = Duration::from_secs(3);
const LOOK_AGAIN: Duration = Duration::from_millis(50);

/// Whether someone who was told of changes under `old` is not under `new`.
pub(super) fn drops_a_recipient(old: &Config, new: &Config) -> bool {
    let drops_channel = old.channels.keys().any(|name| !new.channels.contains_key(name));
    let drops_default = old.notify.iter().any(|name| !new.notify.contains(name));
    drops_channel || drops_default || (old.smtp.is_some() && new.smtp.is_none())
}

/// Pauses, and says to read again, if the file was written just now. It gives up some time after `start`.
pub(super) fn wait_if_fresh(path: &Path, start: Instant) -> bool {
    let age = path.metadata().and_then(|file| file.modified()).ok().and_then(|modified| modified.elapsed().ok());
    let is_fresh = age.is_some_and(|age| age < SETTLED) && start.elapsed() < 2 * SETTLED;
    if is_fresh {
        std::thread::sleep(LOOK_AGAIN);
    }
    is_fresh
}
