//! Compressed bytes, as the database holds them.

use std::cell::RefCell;

use anyhow::Result;
use zstd::zstd_safe;

use super::delta;
use crate::oem::codec::Corrupt;
use crate::oem::stable_hash;

/// A patch may grow to this share of its base before both are packed afresh.
const LARGEST_PATCH: f32 = 0.2;
/// A larger base is not worth the memory that it takes to hold it.
const LARGEST_BASE: usize = 4 << 20;

thread_local! {
    static COMPRESSOR: RefCell<Option<zstd::bulk::Compressor<'static>>> = const { RefCell::new(None) };
    static DECOMPRESSOR: RefCell<zstd_safe::DCtx<'static>> = RefCell::new(zstd_safe::DCtx::create());
}

/// Made outside the writer's thread.
pub(crate) struct Packed(pub(super) Vec<u8>);

impl Packed {
    pub fn new(bytes: &[u8]) -> Result<Packed> {
        COMPRESSOR.with_borrow_mut(|kept| {
            let mut compressor = match kept.take() {
                Some(compressor) => compressor,
                None => zstd::bulk::Compressor::new(1)?,
            };
            compressor.include_checksum(true)?;
            let mut packed = kept.insert(compressor).compress(bytes)?;
            packed.shrink_to_fit();
            Ok(Packed(packed))
        })
    }
}

/// Bytes that take the place of others that are stored.
pub(crate) enum Renewal {
    Whole(Packed),
    /// Of the last that were stored whole. That spares compressing and writing again what has not changed.
    Patch(Packed),
}

impl Renewal {
    pub fn new(bytes: &[u8], base: Option<Base>) -> Result<Renewal> {
        if let Some(base) = base {
            let patch = delta::pack(bytes, stable_hash(bytes), &base.bytes)?;
            if patch.0.len() as f32 <= LARGEST_PATCH * base.packed_size as f32 {
                return Ok(Renewal::Patch(patch));
            }
        }
        Packed::new(bytes).map(Renewal::Whole)
    }
}

/// What a patch is made against.
pub(crate) struct Base {
    packed_size: usize,
    bytes: Vec<u8>,
}

pub(super) fn room_for(packed: &[u8]) -> Vec<u8> {
    let size = zstd_safe::get_frame_content_size(packed).ok().flatten().filter(|&size| size < 1 << 32);
    Vec::with_capacity(size.unwrap_or(0) as usize)
}

pub(super) fn unpack(packed: &[u8]) -> Result<Vec<u8>, Corrupt> {
    let mut bytes = room_for(packed);
    DECOMPRESSOR.with_borrow_mut(|context| context.decompress(&mut bytes, packed)).map_err(|_| Corrupt)?;
    Ok(bytes)
}

/// Gives `read` the bytes of the last `Renewal`. `patch` is empty if that was whole.
pub(super) fn unpack_patched<T>(
    whole: &[u8],
    patch: &[u8],
    read: impl FnOnce(&[u8]) -> Result<T, Corrupt>,
) -> Result<(T, Option<Base>), Corrupt> {
    let bytes = unpack(whole)?;
    let value = if patch.is_empty() { read(&bytes)? } else { read(&delta::unpack(patch, &bytes)?)? };
    let base = if bytes.len() <= LARGEST_BASE { Some(Base { packed_size: whole.len(), bytes }) } else { None };
    Ok((value, base))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bytes_that_drift_are_patched_and_now_and_then_packed_afresh() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut bytes: Vec<u8> = (0..20_000).map(|_| rng.u8(..)).collect();
        let mut whole = Packed::new(&bytes).unwrap().0;
        let mut patch = Vec::new();
        let mut afresh = 0;
        for _ in 0..100 {
            let (read, base) = unpack_patched(&whole, &patch, |read| Ok(read.to_vec())).unwrap();
            assert_eq!(read, bytes);
            let start = rng.usize(..bytes.len() - 200);
            rng.fill(&mut bytes[start..start + 200]);
            match Renewal::new(&bytes, base).unwrap() {
                Renewal::Whole(packed) => (whole, patch) = (packed.0, Vec::new()),
                Renewal::Patch(packed) => patch = packed.0,
            }
            assert!(patch.len() < bytes.len() / 4);
            afresh += usize::from(patch.is_empty());
        }
        assert!((2..10).contains(&afresh), "{afresh}");
    }
}
