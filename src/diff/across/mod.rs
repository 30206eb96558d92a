//! Compares trees that were read in different ways, by their words and values, whatever their shapes.
//!
//! | file | step |
//! | --- | --- |
//! | `side` | a tree as a run of words, in blocks and records |
//! | `align`, `homes` | which word is which: by what is rare, then within each record |
//! | `identity` | from words to objects |
//! | `excuse`, `pieces`, `balance` | which of the words that are left over only show how a reader works |
//! | `rewind`, `restore`, `addresses`, `patch` | the rest, undone in the new tree |
//! | `data` | a shorter way, for data that has kept its form |

mod addresses;
mod align;
mod balance;
mod data;
mod excuse;
mod homes;
mod identity;
mod patch;
mod pieces;
mod restore;
mod rewind;
mod side;
#[cfg(test)]
mod tests;

pub(crate) use data::rewind_data;
pub(crate) use identity::match_readings;
pub(crate) use rewind::rewind;
