//! Compressed bytes, as the database holds them.

use std::cell::RefCell;

use anyhow::Result;
use zstd::zstd_safe;

use super::delta;
use crate::oem::codec::Corrupt;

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

    /// What `base` was read from, with a patch that makes it `bytes`. That spares compressing again what has not changed.
    pub fn patched(bytes: &[u8], base: Option<Base>) -> Result<Packed> {
        let Some(Base { mut frame, bytes: before }) = base else { return Packed::new(bytes) };
        let Packed(patch) = delta::pack(bytes, &before)?;
        if patch.len() as f32 > LARGEST_PATCH * frame.len() as f32 {
            return Packed::new(bytes);
        }
        frame.extend(patch);
        Ok(Packed(frame))
    }
}

/// What a patch is made against.
pub(crate) struct Base {
    frame: Vec<u8>,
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

/// Gives `read` the bytes that `Packed::patched` was given.
pub(super) fn unpack_patched<T>(
    packed: &[u8],
    read: impl FnOnce(&[u8]) -> Result<T, Corrupt>,
) -> Result<(T, Option<Base>), Corrupt> {
    let length = zstd_safe::find_frame_compressed_size(packed).map_err(|_| Corrupt)?;
    let (frame, patch) = packed.split_at_checked(length).ok_or(Corrupt)?;
    let bytes = unpack(frame)?;
    let value = if patch.is_empty() { read(&bytes)? } else { read(&delta::unpack(patch, &bytes)?)? };
    let base = if bytes.len() <= LARGEST_BASE { Some(Base { frame: frame.to_vec(), bytes }) } else { None };
    Ok((value, base))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bytes_that_drift_are_patched_and_now_and_then_packed_afresh() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut bytes: Vec<u8> = (0..20_000).map(|_| rng.u8(..)).collect();
        let mut packed = Packed::new(&bytes).unwrap();
        let mut afresh = 0;
        for _ in 0..100 {
            let (read, base) = unpack_patched(&packed.0, |read| Ok(read.to_vec())).unwrap();
            assert_eq!(read, bytes);
            let start = rng.usize(..bytes.len() - 200);
            rng.fill(&mut bytes[start..start + 200]);
            packed = Packed::patched(&bytes, base).unwrap();
            assert!(packed.0.len() < bytes.len() * 5 / 4);
            afresh += usize::from(unpack(&packed.0).is_ok());
        }
        assert!((2..10).contains(&afresh), "{afresh}");
    }
}
