//! Bytes stored as their difference from a base, at a cost that follows the size of the difference.
//!
//! Long stretches that the base has too are found by comparing, and only named. zstd packs the rest, against the parts
//! of the base that are near to it.

use std::ops::Range;

use anyhow::{Result, anyhow};
use zstd::zstd_safe::{self, CCtx, CParameter, DCtx};

use super::Packed;
use crate::oem::codec::{Corrupt, Reader, Writer};
use crate::oem::stable_hash;

/// A shorter stretch is left to zstd, which names it in fewer bytes.
const SHORTEST_COPY: usize = 512;
/// The base is indexed at every so many bytes, by a hash of `PROBE` of them.
const STRIDE: usize = 128;
const PROBE: usize = 32;
/// How much of each end of a copy zstd still sees. A new item of a list is most like its neighbours.
const MARGIN: usize = 1024;
const LEVEL: i32 = 3;
/// Beyond this size, zstd's ordinary search loses sight of the base.
const FAR: usize = 512 << 10;
/// The greatest window that zstd decompresses unasked, as a power of two.
const WIDEST_WINDOW: u32 = 27;

/// A stretch of the base, and how many fresh bytes come before it.
struct Copy {
    fresh: usize,
    from: Range<usize>,
}

/// The copies, the `hash` of `bytes`, and then the fresh bytes as a zstd frame.
pub(super) fn pack(bytes: &[u8], hash: u64, base: &[u8]) -> Result<Packed> {
    let copies = find_copies(bytes, base);
    let mut out = Writer::default();
    let mut fresh = Vec::new();
    let mut at = 0;
    let mut last_end = 0;
    out.number(copies.len() as u64);
    for copy in &copies {
        out.number(copy.fresh as u64);
        out.signed(copy.from.start as i64 - last_end as i64);
        out.number(copy.from.len() as u64);
        fresh.extend_from_slice(&bytes[at..at + copy.fresh]);
        at += copy.fresh + copy.from.len();
        last_end = copy.from.end;
    }
    fresh.extend_from_slice(&bytes[at..]);
    out.number(hash);
    out.bytes.extend(compress(&fresh, &surroundings(base, &copies))?);
    Ok(Packed(out.bytes))
}

pub(super) fn unpack(packed: &[u8], base: &[u8]) -> Result<Vec<u8>, Corrupt> {
    let mut input = Reader::new(packed);
    let mut last_end: usize = 0;
    let copies = input.list(|input| {
        let fresh = input.number()? as usize;
        let start = last_end.checked_add_signed(input.signed()? as isize).ok_or(Corrupt)?;
        last_end = start.checked_add(input.number()? as usize).filter(|&end| end <= base.len()).ok_or(Corrupt)?;
        Ok(Copy { fresh, from: start..last_end })
    })?;
    let hash = input.number()?;
    let fresh = decompress(input.rest(), &surroundings(base, &copies))?;
    let copied: usize = copies.iter().map(|copy| copy.from.len()).sum();
    let mut bytes = Vec::with_capacity(fresh.len() + copied);
    let mut fresh = &fresh[..];
    for copy in copies {
        bytes.extend_from_slice(fresh.split_off(..copy.fresh).ok_or(Corrupt)?);
        bytes.extend_from_slice(&base[copy.from]);
    }
    bytes.extend_from_slice(fresh);
    if stable_hash(&bytes) == hash { Ok(bytes) } else { Err(Corrupt) }
}

/// Where in the base each hash was seen. A later place takes the slot of an earlier one.
struct Index {
    places: Vec<u32>,
    shift: u32,
}

impl Index {
    fn of(base: &[u8]) -> Index {
        let slots = (2 * base.len() / STRIDE).next_power_of_two().max(2);
        let mut index = Index { places: vec![0; slots], shift: u64::BITS - slots.ilog2() };
        for place in (0..base.len()).step_by(STRIDE) {
            if let Some(probe) = base[place..].first_chunk() {
                let slot = index.slot(probe);
                index.places[slot] = (place / STRIDE) as u32;
            }
        }
        index
    }

    fn slot(&self, probe: &[u8; PROBE]) -> usize {
        let words = probe.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word));
        let folded = words.fold(0, |folded: u64, word| folded.rotate_left(19) ^ word);
        (folded.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> self.shift) as usize
    }

    fn find(&self, probe: &[u8; PROBE], base: &[u8]) -> Option<usize> {
        let place = self.places[self.slot(probe)] as usize * STRIDE;
        (base.get(place..)?.first_chunk() == Some(probe)).then_some(place)
    }
}

fn find_copies(bytes: &[u8], base: &[u8]) -> Vec<Copy> {
    let index = Index::of(base);
    let mut copies = Vec::new();
    let mut done = 0;
    let mut at = 0;
    while let Some(probe) = bytes[at..].first_chunk() {
        let Some(place) = index.find(probe, base) else {
            at += 1;
            continue;
        };
        let ahead = common_start(&bytes[at..], &base[place..]);
        let behind = bytes[done..at].iter().rev().zip(base[..place].iter().rev()).take_while(|(a, b)| a == b).count();
        let start = at - behind;
        at += ahead;
        if behind + ahead >= SHORTEST_COPY {
            copies.push(Copy { fresh: start - done, from: place - behind..place + ahead });
            done = at;
        }
    }
    copies
}

fn common_start(one: &[u8], other: &[u8]) -> usize {
    const BLOCK: usize = 32;
    let blocks = one.as_chunks::<BLOCK>().0.iter().zip(other.as_chunks::<BLOCK>().0);
    let length = BLOCK * blocks.take_while(|(a, b)| a == b).count();
    length + one[length..].iter().zip(&other[length..]).take_while(|(a, b)| a == b).count()
}

/// The base without the middles of the copies.
fn surroundings(base: &[u8], copies: &[Copy]) -> Vec<u8> {
    let long = copies.iter().filter(|copy| copy.from.len() > 2 * MARGIN);
    let mut middles: Vec<Range<usize>> = long.map(|copy| copy.from.start + MARGIN..copy.from.end - MARGIN).collect();
    middles.sort_by_key(|middle| middle.start);
    let mut kept = Vec::with_capacity(base.len().min(8 * MARGIN * (middles.len() + 1)));
    let mut done = 0;
    for middle in middles {
        kept.extend_from_slice(&base[done..middle.start.max(done)]);
        done = done.max(middle.end);
    }
    kept.extend_from_slice(&base[done..]);
    kept
}

fn compress(bytes: &[u8], prefix: &[u8]) -> Result<Vec<u8>> {
    let explain = |code| anyhow!("cannot compress: {}", zstd_safe::get_error_name(code));
    let mut context = CCtx::create();
    context.set_parameter(CParameter::CompressionLevel(LEVEL)).map_err(explain)?;
    if prefix.len() > FAR {
        let window = (prefix.len() + bytes.len()).next_power_of_two().ilog2().min(WIDEST_WINDOW);
        context.set_parameter(CParameter::WindowLog(window)).map_err(explain)?;
        context.set_parameter(CParameter::EnableLongDistanceMatching(true)).map_err(explain)?;
    }
    context.ref_prefix(prefix).map_err(explain)?;
    let mut packed = Vec::with_capacity(zstd_safe::compress_bound(bytes.len()));
    context.compress2(&mut packed, bytes).map_err(explain)?;
    Ok(packed)
}

fn decompress(packed: &[u8], prefix: &[u8]) -> Result<Vec<u8>, Corrupt> {
    let mut bytes = super::packed::room_for(packed);
    let mut context = DCtx::create();
    context.ref_prefix(prefix).map_err(|_| Corrupt)?;
    context.decompress(&mut bytes, packed).map_err(|_| Corrupt)?;
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn noise(rng: &mut fastrand::Rng, length: usize) -> Vec<u8> {
        (0..length).map(|_| rng.u8(..)).collect()
    }

    #[test]
    fn edited_bytes_come_back_and_cost_what_was_added() {
        for seed in 0..300 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let length = [0, 20, 700, 30_000][rng.usize(..4)];
            let base = noise(&mut rng, length);
            let mut bytes = base.clone();
            let mut added = 0;
            let edits = rng.usize(..6);
            for _ in 0..edits {
                let start = rng.usize(..=bytes.len());
                let end = bytes.len().min(start + rng.usize(..3000));
                let taken: Vec<u8> = bytes.drain(start..end).collect();
                let place = rng.usize(..=bytes.len());
                let is_move = rng.bool();
                let put = if is_move { taken } else { noise(&mut rng, 100) };
                added += if is_move { 0 } else { put.len() };
                bytes.splice(place..place, put);
            }
            let packed = pack(&bytes, stable_hash(&bytes), &base).unwrap().0;
            assert_eq!(unpack(&packed, &base).unwrap(), bytes);
            assert!(packed.len() <= 60 + added + 60 * edits, "{seed}: {}", packed.len());
        }
    }

    #[test]
    fn damage_is_noticed() {
        let mut rng = fastrand::Rng::with_seed(1);
        let base = noise(&mut rng, 9000);
        let bytes = [&base[4000..], b"new", &base[..3000]].concat();
        let packed = pack(&bytes, stable_hash(&bytes), &base).unwrap().0;
        for place in 0..packed.len() {
            let mut damaged = packed.clone();
            damaged[place] ^= 0x55;
            assert!(unpack(&damaged, &base).ok().is_none_or(|read| read == bytes));
            assert!(unpack(&packed[..place], &base).is_err());
        }
        assert!(unpack(&packed, &noise(&mut rng, 9000)).is_err());
    }
}
