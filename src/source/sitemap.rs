//! The sitemaps that a sitemap index lists.

use std::io::{BufRead, BufReader, Read};

use anyhow::{Context, Result, bail};
use flate2::bufread::MultiGzDecoder;
use quick_xml::events::Event;
use url::Url;

use super::Document;
use super::encoding::GZIP_MAGIC;

/// The root element is looked for this far in.
const HEAD: u64 = 4096;
/// The most that the sitemap protocol allows.
const LARGEST: u64 = 50 << 20;

/// An index may be a `.gz` file.
fn unpacked(bytes: &[u8], limit: u64) -> Box<dyn BufRead + '_> {
    if bytes.starts_with(GZIP_MAGIC) {
        Box::new(BufReader::new(MultiGzDecoder::new(bytes).take(limit)))
    } else {
        Box::new(bytes.take(limit))
    }
}

pub(crate) fn is_index(document: &Document) -> bool {
    let head = &document.bytes[..document.bytes.len().min(HEAD as usize)];
    if !head.starts_with(GZIP_MAGIC) && memchr::memmem::find(head, b"sitemapindex").is_none() {
        return false;
    }
    let mut reader = quick_xml::Reader::from_reader(unpacked(&document.bytes, HEAD));
    let mut buffer = Vec::new();
    loop {
        match reader.read_event_into(&mut buffer) {
            Ok(Event::Start(root)) => return root.local_name().as_ref() == "sitemapindex",
            Ok(Event::Empty(_) | Event::Eof) | Err(_) => return false,
            Ok(_) => {}
        }
    }
}

pub(crate) fn listed_in(index: &Document) -> Result<Vec<Url>> {
    let mut reader = quick_xml::Reader::from_reader(unpacked(&index.bytes, LARGEST));
    reader.config_mut().allow_dangling_amp = true;
    let mut buffer = Vec::new();
    let mut text = String::new();
    let mut sitemaps = Vec::new();
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer).context("the sitemap index is not valid XML")? {
            Event::Start(_) => text.clear(),
            Event::Text(piece) => text.push_str(&piece),
            Event::CData(piece) => text.push_str(&piece),
            Event::GeneralRef(name) => match name.resolve_char_ref()? {
                Some(letter) => text.push(letter),
                None => text.push_str(quick_xml::escape::resolve_xml_entity(&name).unwrap_or_default()),
            },
            Event::End(end) if end.local_name().as_ref() == "loc" && !text.trim().is_empty() => {
                let address = Url::options().base_url(index.url.as_ref()).parse(text.trim());
                sitemaps.push(address.context("the sitemap index lists an address that is not valid")?);
            }
            Event::End(end) if end.local_name().as_ref() == "sitemapindex" => return Ok(sitemaps),
            Event::Eof => bail!("the sitemap index is cut short"),
            _ => {}
        }
    }
}
