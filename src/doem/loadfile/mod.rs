//! Incremental DOEM load files (Chawathe, section 8.2.1): a history as lines of CRE, UPD, ADD and REM.
//!
//! To lose nothing, qss adds POLL, MOV and KIND lines, and `name=value` words after the time.

mod read;
mod write;

pub(crate) use read::read;
pub(crate) use write::write;

use crate::oem::Kind;

const KINDS: [(&str, Kind); 3] = [("data", Kind::Data), ("markup", Kind::Markup), ("prose", Kind::Prose)];
