//! What `include` adds to a source's tree: parts of the response, and the page's images. They are kept as one more
//! document of the poll, in JSON, so that it can be read again like the others.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use serde_json::{Map, Value as Json, json};
use sha2::{Digest, Sha256};
use url::Url;

use super::Pool;
use super::isolation::Task;
use crate::config::Feed;
use crate::oem::text::{hex, shorten};
use crate::oem::{Builder, Flags, HashSet, Kind, NodeId, Tree, Value, stable_hash};
use crate::source::{Answer, Document, Origin, Part, Refused, Request, Session};
use crate::wrapper::{Field, FieldType, Format, Record, Selector, Wrapper, decode, visible_text};

const RESPONSE: &str = "http_response";
const IMAGE: &str = "image";
const MOST_IMAGES: usize = 100;
/// In bytes of markup, and in letters of text.
const LONGEST_ERROR_PAGE: usize = 1 << 20;
const LONGEST_ERROR_TEXT: usize = 5000;
/// Scripts that load images late keep the address in one of the first two, and a blank in the last.
const IMAGE_ATTRIBUTES: [&str; 3] = ["data-src", "data-lazy-src", "src"];

/// The request of a source that includes anything.
pub(super) fn request_of(feed: &Feed) -> Option<&Request> {
    match &feed.origin {
        Origin::Http(request) if !request.include.is_empty() => Some(request),
        _ => None,
    }
}

#[derive(Default)]
pub(super) struct Included(Map<String, Json>);

impl Included {
    pub async fn of_answer(request: &Request, answer: &Answer, task: &Task, cpu: &Pool) -> Result<Included> {
        let mut response = Map::new();
        let without_secrets = |text: String| request.url.scrub_variables(text);
        for part in &request.include {
            match part {
                Part::Status => response.insert("status".to_owned(), json!(answer.status.as_u16())),
                Part::Header(name) => {
                    response.insert(name.as_str().replace('-', "_"), json!(answer.header(name).map(without_secrets)))
                }
                Part::Redirect => {
                    let address = answer.redirect.as_ref().map(|url| without_secrets(url.to_string()));
                    response.insert("redirect".to_owned(), json!(address))
                }
                Part::ErrorPage => {
                    let text = if answer.is_error() { Some(error_text(answer, task, cpu).await?) } else { None };
                    response.insert("error_page".to_owned(), json!(text.map(without_secrets)))
                }
                Part::Images => None,
            };
        }
        let mut included = Included::default();
        if !response.is_empty() {
            included.0.insert(RESPONSE.to_owned(), response.into());
        }
        Ok(included)
    }

    /// Fetches each image of the page in `task`, since a new picture often has the old one's address.
    pub async fn add_images(&mut self, task: &Task, session: &Session<'_>, cpu: &Pool) -> Result<()> {
        let finder = Task { wrapper: Arc::new(image_finder(&task.wrapper)), ..task.clone() };
        let found = finder.read(cpu, None).await.context("its images cannot be found")?.tree;
        let mut seen = HashSet::default();
        let addressed = found.children(Tree::ROOT).filter_map(|image| Some((image, image_address(&found, image)?)));
        let distinct: Vec<_> = addressed.filter(|(_, url)| seen.insert(url.clone())).collect();
        let limit = task.wrapper.max_details.unwrap_or(MOST_IMAGES);
        let count = distinct.len();
        ensure!(count <= limit, "there are {count} images, and the limit is {limit}; raise `max_details`");
        let mut images = Vec::new();
        for (image, url) in distinct {
            let content = image_content(session, &url).await;
            let content = content.map_err(|error| anyhow::anyhow!("the image {url}: {error:#}"))?;
            let alt = found.child(image, "alt").and_then(|alt| found.text(alt));
            images.push(json!({ "link": url.as_str(), "alt": alt, "content": content }));
        }
        self.0.insert(IMAGE.to_owned(), images.into());
        Ok(())
    }

    pub fn to_document(&self) -> Document {
        let bytes = Json::from(self.0.clone()).to_string().into_bytes();
        Document { bytes, content_type: Some("application/json".to_owned()), ..Document::default() }
    }

    pub fn from_document(document: Option<&Document>) -> Included {
        Included(document.and_then(|document| serde_json::from_slice(&document.bytes).ok()).unwrap_or_default())
    }

    /// The parts that `later` has, each as it is here. One that was not included then is taken not to have changed.
    pub fn in_the_shape_of(&self, mut later: Included) -> Included {
        for (label, part) in &mut later.0 {
            match (part, self.0.get(label)) {
                (Json::Object(parts), Some(Json::Object(earlier))) => {
                    for (name, value) in parts {
                        if let Some(earlier) = earlier.get(name) {
                            *value = earlier.clone();
                        }
                    }
                }
                (part, Some(earlier)) => *part = earlier.clone(),
                (_, None) => {}
            }
        }
        later
    }

    /// `content` is `None` for an answer that has none.
    pub fn add_to(&self, content: Option<&Tree>) -> Tree {
        let mut out = match content {
            Some(content) => copy_of_content(content),
            None => Builder::new(Kind::Prose),
        };
        for image in self.0.get(IMAGE).and_then(Json::as_array).into_iter().flatten() {
            let node = add_fields(&mut out, IMAGE, image, Flags::RECORD | Flags::LISTED);
            out.set_key(node, stable_hash(image["link"].as_str().unwrap_or_default()));
        }
        if let Some(response) = self.0.get(RESPONSE) {
            let node = add_fields(&mut out, RESPONSE, response, Flags::NONE);
            out.set_key(node, stable_hash(RESPONSE));
        }
        out.finish()
    }
}

/// An error says nothing of the content, which stays as it last was. So its alert is of the response alone.
pub(super) fn with_last_content(last: &Tree, error: &Tree) -> Tree {
    let mut out = copy_of_content(last);
    for node in error.children(Tree::ROOT) {
        out.copy(error, node);
    }
    out.finish()
}

/// With its root left open.
fn copy_of_content(tree: &Tree) -> Builder {
    let mut out = Builder::with_root(tree.kind, tree.label(Tree::ROOT), &Value::Object);
    if !tree.is_complex(Tree::ROOT) {
        out.leaf("value", &tree.value(Tree::ROOT), Flags::NONE);
    }
    for node in tree.children(Tree::ROOT).filter(|&node| tree.key(node) != stable_hash(RESPONSE)) {
        out.copy(tree, node);
    }
    out
}

fn add_fields(out: &mut Builder, label: &str, fields: &Json, flags: Flags) -> NodeId {
    let node = out.open(label, &Value::Object, flags);
    for (name, value) in fields.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null()) {
        out.leaf(name, &Value::of_json(value), Flags::NONE);
    }
    out.close();
    node
}

async fn error_text(answer: &Answer, task: &Task, cpu: &Pool) -> Result<String> {
    let document = task.document.clone();
    let read = move || {
        let markup = decode::decode(&document, None);
        Ok(visible_text(&markup[..markup.floor_char_boundary(LONGEST_ERROR_PAGE)]))
    };
    let text = cpu.run_within(task.allowance.time, read).await?;
    Ok(if text.is_empty() { answer.status.to_string() } else { shorten(&text, LONGEST_ERROR_TEXT).into_owned() })
}

/// Reads the images in the part of a page that `wrapper` watches.
fn image_finder(wrapper: &Wrapper) -> Wrapper {
    let field = |name: &str, kind| Field {
        label: name.to_owned(),
        select: None,
        attr: Some(name.to_owned()),
        regex: None,
        kind: Some(kind),
        list: false,
    };
    let mut fields = Vec::from(IMAGE_ATTRIBUTES.map(|name| field(name, FieldType::Url)));
    fields.push(field("alt", FieldType::Text));
    let select = Selector::parse("xpath:descendant-or-self::img", false).ok();
    Wrapper {
        format: Some(Format::Html),
        select: wrapper.select.clone(),
        records: vec![Record {
            label: IMAGE.to_owned(),
            select,
            key: Vec::new(),
            fields,
            records: Vec::new(),
            follow: None,
        }],
        ignore: wrapper.ignore.clone(),
        encoding: wrapper.encoding,
        allow_empty: true,
        trust_page: true,
        ..Wrapper::default()
    }
}

fn image_address(found: &Tree, image: NodeId) -> Option<Url> {
    let written = IMAGE_ATTRIBUTES.iter().filter_map(|name| found.text(found.child(image, name)?));
    written.filter_map(|text| Url::parse(text).ok()).find(|url| matches!(url.scheme(), "http" | "https"))
}

/// A short hash. That an image is broken is a fact about the page, and no reason to stop watching it.
async fn image_content(session: &Session<'_>, url: &Url) -> Result<String> {
    match session.download(url).await {
        Ok(image) => Ok(hex(&Sha256::digest(&image.document.bytes)[..8])),
        Err(error) => match error.downcast_ref::<Refused>() {
            Some(refused) if refused.status.is_client_error() && refused.retry_after.is_none() => {
                Ok(refused.status.to_string())
            }
            _ => Err(error),
        },
    }
}
