//! gzip files, and the zip archives that office documents are.

use std::io::{Cursor, Read};

use anyhow::{Context, Result, ensure};
use zip::ZipArchive;

use crate::source::Document;

/// The most that an archive may unpack to.
const MAX_UNZIPPED: u64 = 512 << 20;
const MAX_GUNZIPPED: u64 = 200 << 20;
/// A server may pack a file that is packed already; a file that unpacks to itself must end somewhere.
const MAX_LAYERS: usize = 3;

pub(super) type Zip<'a> = ZipArchive<Cursor<&'a [u8]>>;

pub(in crate::wrapper) fn is_gzip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\x1f\x8b\x08")
}

/// The document within a gzip file.
pub(in crate::wrapper) fn gunzip(packed: &Document) -> Result<Document> {
    let mut bytes = gunzip_layer(&packed.bytes)?;
    for _ in 1..MAX_LAYERS {
        if is_gzip(&bytes) {
            bytes = gunzip_layer(&bytes)?;
        }
    }
    let name = packed.name.strip_suffix(".gz").unwrap_or(&packed.name).to_owned();
    Ok(Document { bytes, name, content_type: packed.content_type.clone(), url: packed.url.clone() })
}

/// A file may have several members, and padding after the last.
fn gunzip_layer(mut packed: &[u8]) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    while is_gzip(packed) {
        let room = MAX_GUNZIPPED + 1 - bytes.len() as u64;
        let mut member = flate2::bufread::GzDecoder::new(&mut packed).take(room);
        member.read_to_end(&mut bytes).context("the gzip file is damaged or cut short")?;
        ensure!(bytes.len() as u64 <= MAX_GUNZIPPED, "the gzip file unpacks to more than {} MB", MAX_GUNZIPPED >> 20);
    }
    let is_padding = packed.iter().all(|byte| *byte == 0 || byte.is_ascii_whitespace());
    ensure!(is_padding, "the gzip file has other bytes after its end");
    Ok(bytes)
}

/// Unpacks to nowhere first, since the sizes that an archive declares can be false.
pub(super) fn open_zip(bytes: &[u8]) -> Result<Zip<'_>> {
    let mut archive = ZipArchive::new(Cursor::new(bytes))?;
    let mut room = MAX_UNZIPPED;
    for index in 0..archive.len() {
        room -= std::io::copy(&mut archive.by_index(index)?.take(room), &mut std::io::sink())?;
        ensure!(room > 0, "it unpacks to more than {} MB", MAX_UNZIPPED >> 20);
    }
    Ok(archive)
}

/// The name and bytes of each member that is wanted, by name.
pub(super) fn members(archive: &mut Zip, is_wanted: impl Fn(&str) -> bool) -> Result<Vec<(String, Vec<u8>)>> {
    let mut found = Vec::new();
    for index in 0..archive.len() {
        let mut member = archive.by_index(index)?;
        let name = String::from_utf8_lossy(member.name_raw()).into_owned();
        if is_wanted(&name) {
            let mut bytes = Vec::new();
            member.read_to_end(&mut bytes)?;
            found.push((name, bytes));
        }
    }
    found.sort();
    Ok(found)
}
