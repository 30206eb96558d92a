//! All that the sources of a subscription gave in one poll, and the form in which that is stored.

use schemars::JsonSchema;
use serde::Serialize;

use super::credentials::Cut;
use super::{Credentials, Document};
use crate::oem::codec::{Corrupt, Reader, Writer};

/// Why a page was fetched.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Role {
    First,
    /// A further page of a list.
    Next,
    /// A page that a record links to.
    Detail,
    /// No page: what `include` adds, as JSON.
    Included,
}

#[derive(Clone)]
pub(crate) struct Page {
    pub role: Role,
    /// A hash of the link that led to it.
    link: u64,
    pub document: Document,
}

/// What one source gave.
#[derive(Clone)]
pub(crate) struct Pages {
    /// Its name among several.
    pub source: String,
    /// A hash of what was asked for, which an edit of the wrapper does not change.
    pub origin: u64,
    /// The first one first; never empty.
    pub pages: Vec<Page>,
}

#[derive(Clone, Default)]
pub(crate) struct Bundle(pub Vec<Pages>);

impl Pages {
    pub fn new(source: &str, origin: u64, first: Document) -> Pages {
        Pages { source: source.to_owned(), origin, pages: vec![Page { role: Role::First, link: 0, document: first }] }
    }

    pub fn first(&self) -> &Document {
        &self.pages[0].document
    }

    /// Adds the page that `link` led to.
    pub fn add(&mut self, role: Role, link: &str, document: Document, credentials: &Credentials) {
        let link = credentials.hash_link(link, self.first().url.as_ref());
        self.pages.push(Page { role, link, document });
    }

    pub fn included(&self) -> Option<&Document> {
        self.pages.iter().find(|page| page.role == Role::Included).map(|page| &page.document)
    }

    pub fn find(&self, role: Role, link: &str, credentials: &Credentials) -> Option<&Page> {
        let link = credentials.hash_link(link, self.first().url.as_ref());
        self.pages.iter().find(|page| page.role == role && page.link == link)
    }
}

/// All that a name is needed for. The rest of it may be a secret address.
fn extension(name: &str) -> &str {
    let extension = name.rfind('.').map_or("", |dot| &name[dot..]);
    if extension.len() <= 10 && extension.chars().skip(1).all(|c| c.is_ascii_alphanumeric()) { extension } else { "" }
}

fn write_cuts(out: &mut Writer, length: usize, cuts: &[Cut]) {
    out.number(length as u64);
    out.number(cuts.len() as u64);
    for &(at, tag) in cuts {
        out.number(at as u64);
        out.number(tag);
    }
}

/// Takes the next part off `rest`.
fn read_part(input: &mut Reader, rest: &mut &[u8], credentials: &Credentials) -> Result<Vec<u8>, Corrupt> {
    let part = rest.split_off(..input.number()? as usize).ok_or(Corrupt)?;
    let cuts = input.list(|input| Ok((input.number()? as usize, input.number()?)))?;
    credentials.put_back(part, &cuts).ok_or(Corrupt)
}

impl Bundle {
    pub fn by_origin(&self, origin: u64) -> Option<&Pages> {
        self.0.iter().find(|pages| pages.origin == origin)
    }

    pub fn by_name(&self, name: &str) -> Option<&Pages> {
        self.0.iter().find(|pages| pages.source == name)
    }

    /// Each page's address and bytes, then a table of them, then the table's place.
    pub fn to_bytes(&self, credentials: &Credentials) -> Vec<u8> {
        let size: usize =
            self.0.iter().flat_map(|pages| &pages.pages).map(|page| page.document.bytes.len() + 512).sum();
        let mut bytes = Vec::with_capacity(size);
        let mut table = Writer::default();
        table.number(self.0.len() as u64);
        for Pages { source, origin, pages } in &self.0 {
            table.text(source);
            table.number(*origin);
            table.number(pages.len() as u64);
            for Page { role, link, document } in pages {
                table.number(*role as u64);
                table.number(*link);
                table.text(document.content_type.as_deref().unwrap_or_default());
                table.text(extension(&document.name));
                let start = bytes.len();
                let cuts = document.url.as_ref().map(|url| credentials.cut_from_address(url, &mut bytes));
                write_cuts(&mut table, bytes.len() - start, &cuts.unwrap_or_default());
                let start = bytes.len();
                let cuts = credentials.cut_from_page(&document.bytes, &mut bytes);
                write_cuts(&mut table, bytes.len() - start, &cuts);
            }
        }
        let place = bytes.len() as u64;
        bytes.extend(table.bytes);
        bytes.extend(place.to_le_bytes());
        bytes
    }

    pub fn from_bytes(bytes: &[u8], credentials: &Credentials) -> Result<Bundle, Corrupt> {
        let (bytes, place) = bytes.split_last_chunk().ok_or(Corrupt)?;
        let (mut rest, table) = bytes.split_at_checked(u64::from_le_bytes(*place) as usize).ok_or(Corrupt)?;
        let mut read_page = |input: &mut Reader| {
            let role = *[Role::First, Role::Next, Role::Detail, Role::Included]
                .get(input.number()? as usize)
                .ok_or(Corrupt)?;
            let link = input.number()?;
            let content_type = Some(input.text()?.to_owned()).filter(|kind| !kind.is_empty());
            let name = input.text()?.to_owned();
            let url = String::from_utf8_lossy(&read_part(input, &mut rest, credentials)?).parse().ok();
            let bytes = read_part(input, &mut rest, credentials)?;
            Ok(Page { role, link, document: Document { bytes, content_type, name, url } })
        };
        let sources = Reader::new(table).list(|input| {
            let source = input.text()?.to_owned();
            let origin = input.number()?;
            let pages = input.list(&mut read_page)?;
            if pages.is_empty() { Err(Corrupt) } else { Ok(Pages { source, origin, pages }) }
        })?;
        Ok(Bundle(sources))
    }
}
