//! Searches that look at 16 bytes at once, and start up fast enough for the short runs that markup and text have.

use wide::i8x16;

const BLOCK: usize = 16;

/// As signed numbers, so that bytes beyond ASCII are below all others.
#[inline]
fn block(bytes: &[u8], start: usize) -> Option<i8x16> {
    Some(i8x16::from_array(bytes.get(start..)?.first_chunk::<BLOCK>()?.map(u8::cast_signed)))
}

#[inline]
fn all(byte: u8) -> i8x16 {
    i8x16::splat(byte.cast_signed())
}

/// As `memchr`, for a byte that is likely to be near.
#[inline]
pub(crate) fn find_near(wanted: u8, bytes: &[u8]) -> Option<usize> {
    let mut start = 0;
    while start < 4 * BLOCK
        && let Some(block) = block(bytes, start)
    {
        let found = block.simd_eq(all(wanted)).to_bitmask();
        if found != 0 {
            return Some(start + found.trailing_zeros() as usize);
        }
        start += BLOCK;
    }
    Some(start + memchr::memchr(wanted, &bytes[start..])?)
}

/// How much of the start is ASCII words with single spaces between them, as most text is.
#[inline]
pub(super) fn plain_length(bytes: &[u8]) -> usize {
    let is_word = |at: usize| bytes.get(at).is_some_and(|byte| (b'!'..0x80).contains(byte));
    if !is_word(0) {
        return 0;
    }
    let plain_from = |start: usize| {
        let next = block(bytes, start + 1)?;
        let own = block(bytes, start)?;
        let is_plain = own.simd_gt(all(b' ')) | (own.simd_eq(all(b' ')) & next.simd_gt(all(b' ')));
        Some(is_plain.to_bitmask().trailing_ones() as usize)
    };
    let mut length = 0;
    while let Some(plain) = plain_from(length) {
        if plain < BLOCK {
            return length + plain;
        }
        length += BLOCK;
    }
    // The last block overlaps the one before it.
    if length > 0 {
        length = bytes.len() - BLOCK - 1;
        length += plain_from(length).unwrap_or(0);
    }
    while is_word(length) || (is_word(length + 1) && bytes[length] == b' ') {
        length += 1;
    }
    length
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_byte_is_found_at_any_place() {
        for length in 0..100 {
            let mut bytes = vec![0xbc; length];
            assert_eq!(find_near(b'<', &bytes), None);
            for place in (0..length).rev() {
                bytes[place] = b'<';
                assert_eq!(find_near(b'<', &bytes), Some(place));
            }
        }
    }
}
