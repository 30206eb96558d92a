//! Refuses a document that has too many values, by counting them before anything is built of it.
//!
//! What most readers build on the way takes hundreds of bytes for each value, so they must not be left to find out.

use anyhow::{Result, ensure};

use super::detect::Format;
use super::feed;
use crate::oem::{MAX_NODES, Sink, Tally, stream_json};
use crate::wrapper::support::markup::tag_end;
use crate::wrapper::{Record, Selector, Wrapper};

/// No format writes a value in fewer bytes.
const SHORTEST_VALUE: usize = 2;

pub(in crate::wrapper) fn check(wrapper: &Wrapper, format: Format, text: &str) -> Result<()> {
    if text.len() <= SHORTEST_VALUE * MAX_NODES {
        return Ok(());
    }
    let values = match format {
        Format::Html => Markup::of(text).nodes(),
        Format::Feed if feed::is_xml(text) => Markup::of(text).elements,
        // The limit is on what is kept, and a selector may keep little.
        _ if !keeps_all(wrapper) => 0,
        Format::Xml => Markup::of(text).values(),
        // Without a wrapper, JSON goes straight into the tree, which stops at the limit.
        Format::Json if !wrapper.picks_parts() && wrapper.next.is_none() => 0,
        Format::Json | Format::Feed => json_values([text]),
        Format::JsonLines => json_values(text.lines()),
        Format::Calendar => lines(text).filter(|line| is_kept_of_calendar(line)).count(),
        Format::Yaml => lines(text).filter(|line| !line.ends_with(':')).count(),
        Format::Text | Format::Markdown | Format::Latex | Format::Oem => lines(text).count(),
        // A table is counted by its reader, which alone knows the delimiter.
        _ => 0,
    };
    ensure!(values <= MAX_NODES, "the document has more than {MAX_NODES} values");
    Ok(())
}

/// Records that only declare a key keep every value too.
fn keeps_all(wrapper: &Wrapper) -> bool {
    let takes_all = |select: &Option<Selector>| select.as_ref().is_none_or(|select| select.text == "$[*]");
    let is_whole = |record: &Record| takes_all(&record.select) && record.fields.is_empty() && record.records.is_empty();
    takes_all(&wrapper.select) && wrapper.records.iter().all(is_whole)
}

fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty())
}

fn is_kept_of_calendar(line: &str) -> bool {
    !line.starts_with("END:") && !line.starts_with("DTSTAMP")
}

fn json_values<'t>(documents: impl IntoIterator<Item = &'t str>) -> usize {
    let mut tally = Tally::default();
    for document in documents {
        // The reader tells of any fault.
        _ = stream_json(serde_json::de::StrRead::new(document), &mut tally);
        if tally.is_full() {
            break;
        }
    }
    tally.size()
}

#[derive(Default)]
struct Markup {
    elements: usize,
    attributes: usize,
    texts: usize,
}

impl Markup {
    fn of(text: &str) -> Markup {
        let mut counts = Markup::default();
        let mut rest = text;
        while let Some((before, tag)) = rest.split_once('<') {
            counts.texts += usize::from(!before.trim().is_empty());
            let past = |end: &str| tag.split_once(end).map_or("", |(_, after)| after);
            rest = if tag.starts_with("!--") {
                past("-->")
            } else if tag.starts_with("![CDATA[") {
                past("]]>")
            } else if tag.starts_with(char::is_alphabetic) {
                let (inside, after) = tag.split_at(tag_end(tag.as_bytes()).unwrap_or(tag.len()));
                let names = inside.split(['"', '\'']).step_by(2).filter(|name| name.ends_with('='));
                counts.elements += 1;
                counts.attributes += names.filter(|name| !name.contains("xmlns")).count();
                if inside.split(' ').next() == Some("script") {
                    past("</script>")
                } else {
                    after.get(1..).unwrap_or("")
                }
            } else {
                past(">")
            };
        }
        counts
    }

    /// In a page, which is parsed with each text apart from its element.
    fn nodes(&self) -> usize {
        self.elements + self.texts
    }

    /// In XML, where an element and its text are one value.
    fn values(&self) -> usize {
        self.elements + self.attributes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_is_counted_without_what_only_looks_like_it() {
        let counts = Markup::of(
            r#"<?xml version="1.0"?><a xmlns:x="u" b="1>" c='<d e=2>'>one<!-- <f/> --><g/>
               <![CDATA[<h>]]><script>i<j</script>two</a>"#,
        );
        assert_eq!((counts.elements, counts.attributes, counts.texts), (3, 2, 2));
    }

    #[test]
    fn json_is_counted_as_its_tree_is() {
        assert_eq!(json_values([r#"{"a": [1, 2], "b": {"c": null}}"#, "", "7"]), 6);
    }
}
