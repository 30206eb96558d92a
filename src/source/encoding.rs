//! Undoes the compression of a response, as forgivingly as browsers and curl do. A body that is cut short still fails.

use std::io::Read;

use anyhow::{Context, Result, ensure};
use flate2::bufread::{DeflateDecoder, GzDecoder, ZlibDecoder};
use reqwest::header::{CONTENT_ENCODING, HeaderMap, TRANSFER_ENCODING};

use super::too_large;

pub(super) const ACCEPTED: &str = "gzip, deflate, br, zstd";
pub(super) const GZIP_MAGIC: &[u8] = b"\x1f\x8b";
const MOST_LAYERS: usize = 5;

#[derive(Clone, Copy)]
pub(super) enum Coding {
    Gzip,
    Deflate,
    Brotli,
    Zstd,
}

/// In the order in which they were applied. Servers also write `none` or `utf-8` here, which mean nothing.
pub(super) fn codings(headers: &HeaderMap) -> Vec<Coding> {
    let values = headers.get_all(CONTENT_ENCODING).iter().chain(headers.get_all(TRANSFER_ENCODING));
    let names = values.filter_map(|value| value.to_str().ok()).flat_map(|value| value.split(','));
    let coding = |name: &str| match name.trim().to_ascii_lowercase().as_str() {
        "gzip" | "x-gzip" => Some(Coding::Gzip),
        "deflate" | "x-deflate" => Some(Coding::Deflate),
        "br" => Some(Coding::Brotli),
        "zstd" => Some(Coding::Zstd),
        _ => None,
    };
    names.filter_map(coding).collect()
}

pub(super) fn decode(mut bytes: Vec<u8>, codings: &[Coding], limit: usize) -> Result<Vec<u8>> {
    ensure!(codings.len() <= MOST_LAYERS, "it is compressed more than {MOST_LAYERS} times over");
    for coding in codings.iter().rev() {
        let mut plain = Vec::new();
        match coding {
            _ if bytes.is_empty() => break,
            Coding::Gzip | Coding::Deflate if bytes.starts_with(GZIP_MAGIC) => gunzip(&bytes, &mut plain, limit)?,
            Coding::Gzip | Coding::Deflate if has_zlib_header(&bytes) => {
                append(ZlibDecoder::new(&bytes[..]), &mut plain, limit)?;
            }
            // A proxy has unpacked it, and left the header.
            Coding::Gzip => continue,
            Coding::Deflate => append(DeflateDecoder::new(&bytes[..]), &mut plain, limit)?,
            Coding::Brotli => append(brotli_decompressor::Decompressor::new(&bytes[..], 1 << 16), &mut plain, limit)?,
            Coding::Zstd => append(zstd::Decoder::with_buffer(&bytes[..])?, &mut plain, limit)?,
        }
        bytes = plain;
    }
    Ok(bytes)
}

fn has_zlib_header(bytes: &[u8]) -> bool {
    let [method, flags, ..] = *bytes else { return false };
    method & 0x8f == 8 && u16::from_be_bytes([method, flags]).is_multiple_of(31)
}

/// Every member. What follows the last is padding, or a warning that the server's script printed.
fn gunzip(mut rest: &[u8], plain: &mut Vec<u8>, limit: usize) -> Result<()> {
    while rest.starts_with(GZIP_MAGIC) {
        append(GzDecoder::new(&mut rest), plain, limit)?;
    }
    Ok(())
}

fn append(decoder: impl Read, plain: &mut Vec<u8>, limit: usize) -> Result<()> {
    let room = (limit - plain.len()) as u64;
    decoder.take(room + 1).read_to_end(plain).context("its compressed body was cut short or garbled")?;
    ensure!(plain.len() <= limit, too_large(limit));
    Ok(())
}

#[cfg(test)]
mod tests {
    use flate2::Compression;
    use flate2::bufread::{DeflateEncoder, GzEncoder, ZlibEncoder};

    use super::*;

    fn all_of(mut encoder: impl Read) -> Vec<u8> {
        let mut bytes = Vec::new();
        encoder.read_to_end(&mut bytes).unwrap();
        bytes
    }

    #[test]
    fn a_whole_body_is_read_and_a_cut_or_large_one_refused() {
        let text = "The reading room closes at seven. ".repeat(20).into_bytes();
        let level = Compression::default();
        // One block that is stored as it is, then an empty last one.
        let brotli_header = ((text.len() as u32 - 1) << 4 | 1 << 20).to_le_bytes();
        let bodies = [
            (Coding::Gzip, all_of(GzEncoder::new(&text[..], level))),
            (Coding::Deflate, all_of(ZlibEncoder::new(&text[..], level))),
            (Coding::Deflate, all_of(DeflateEncoder::new(&text[..], level))),
            (Coding::Zstd, zstd::encode_all(&text[..], 1).unwrap()),
            (Coding::Brotli, [&brotli_header[..3], &text, &[3]].concat()),
        ];
        for (coding, body) in bodies {
            assert_eq!(decode(body.clone(), &[coding], text.len()).unwrap(), text);
            assert!(decode(body.clone(), &[coding], text.len() - 1).unwrap_err().to_string().contains("max_size"));
            for length in 2..body.len() {
                assert!(decode(body[..length].to_vec(), &[coding], text.len()).is_err(), "{length} of {body:?}");
            }
        }
    }
}
