//! What one poll changed, with all that is needed to undo it. What it created is in the later snapshot already.

use std::ops::Range;

use super::Oid;
use crate::oem::codec::{Corrupt, Reader, Writer};
use crate::oem::{Flags, Kind, Value};

/// Why an arc came to, or left, its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    /// It was added or removed.
    Link,
    /// It changed places among its siblings.
    Move,
    /// Only its form, or an order that means nothing, changed.
    Form,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Arc {
    pub label: String,
    pub child: Oid,
    pub flags: Flags,
    pub is_reference: bool,
}

/// How the arcs of one object changed. Both lists are in order of position.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Rewiring {
    pub parent: Oid,
    /// Positions afterwards.
    pub added: Vec<(usize, Cause)>,
    /// Positions before.
    pub removed: Vec<(usize, Cause, Arc)>,
}

/// An object that no later snapshot holds, as it last stood.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Buried {
    pub oid: Oid,
    pub value: Value<'static>,
    pub key: u64,
    pub arcs: Vec<Arc>,
    /// False for a part of a returning record that did not return with it, and so was deleted earlier.
    pub deleted_now: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct ChangeSet {
    pub(super) old_kind: Kind,
    pub(super) created: Range<Oid>,
    pub(super) revived: Vec<Oid>,
    /// With the old values.
    pub(super) updated: Vec<(Oid, Value<'static>)>,
    pub(super) rewired: Vec<Rewiring>,
    pub(super) buried: Vec<Buried>,
}

/// Identities mostly come in runs, so each is written as its distance from the last.
#[derive(Default)]
struct Oids(Oid);

impl Oids {
    fn write(&mut self, out: &mut Writer, oid: Oid) {
        out.signed(oid.wrapping_sub(self.0) as i64);
        self.0 = oid;
    }

    fn read(&mut self, input: &mut Reader) -> Result<Oid, Corrupt> {
        self.0 = self.0.wrapping_add_signed(input.signed()?);
        Ok(self.0)
    }

    fn write_arc<'a>(&mut self, out: &mut Writer<'a>, arc: &'a Arc) {
        out.label(&arc.label);
        self.write(out, arc.child);
        out.number(u64::from(arc.flags.0) << 1 | u64::from(arc.is_reference));
    }

    fn read_arc(&mut self, input: &mut Reader) -> Result<Arc, Corrupt> {
        let label = input.label()?.to_owned();
        let child = self.read(input)?;
        let form = input.number()?;
        Ok(Arc { label, child, flags: Flags((form >> 1) as u8), is_reference: form & 1 == 1 })
    }
}

fn write_place(out: &mut Writer, position: usize, cause: Cause) {
    out.number((position as u64) << 2 | cause as u64);
}

fn read_place(input: &mut Reader) -> Result<(usize, Cause), Corrupt> {
    let place = input.number()?;
    let cause = match place & 3 {
        0 => Cause::Link,
        1 => Cause::Move,
        2 => Cause::Form,
        _ => return Err(Corrupt),
    };
    Ok(((place >> 2) as usize, cause))
}

impl ChangeSet {
    /// Objects below this were known before.
    pub fn first_created(&self) -> Oid {
        self.created.start
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut out = Writer::default();
        let mut oids = Oids::default();
        out.number(self.old_kind as u64);
        out.number(self.created.start);
        out.number(self.created.end);
        out.list(&self.revived, |out, oid| oids.write(out, *oid));
        out.list(&self.updated, |out, (oid, value)| {
            oids.write(out, *oid);
            out.value(value, 0);
        });
        out.list(&self.rewired, |out, rewiring| {
            oids.write(out, rewiring.parent);
            out.list(&rewiring.added, |out, (position, cause)| write_place(out, *position, *cause));
            out.list(&rewiring.removed, |out, (position, cause, arc)| {
                write_place(out, *position, *cause);
                oids.write_arc(out, arc);
            });
        });
        out.list(&self.buried, |out, buried| {
            oids.write(out, buried.oid);
            out.value(&buried.value, buried.key);
            out.number(buried.deleted_now.into());
            out.list(&buried.arcs, |out, arc| oids.write_arc(out, arc));
        });
        out.bytes
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<ChangeSet, Corrupt> {
        let input = &mut Reader::new(bytes);
        let mut oids = Oids::default();
        Ok(ChangeSet {
            old_kind: input.kind()?,
            created: input.number()?..input.number()?,
            revived: input.list(|input| oids.read(input))?,
            updated: input.list(|input| {
                let oid = oids.read(input)?;
                let (value, _) = input.value()?;
                Ok((oid, value.into_owned()))
            })?,
            rewired: input.list(|input| {
                let parent = oids.read(input)?;
                let added = input.list(read_place)?;
                let removed = input.list(|input| {
                    let (position, cause) = read_place(input)?;
                    Ok((position, cause, oids.read_arc(input)?))
                })?;
                Ok(Rewiring { parent, added, removed })
            })?,
            buried: input.list(|input| {
                let oid = oids.read(input)?;
                let (value, key) = input.value()?;
                let deleted_now = input.number()? == 1;
                let arcs = input.list(|input| oids.read_arc(input))?;
                Ok(Buried { oid, value: value.into_owned(), key, arcs, deleted_now })
            })?,
        })
    }
}
