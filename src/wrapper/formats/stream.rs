//! Reads XML, JSON and CSV in UTF-8 as streams, for documents that are larger than memory.

use std::io::BufRead;

use anyhow::{Result, anyhow, bail, ensure};
use quick_xml::events::{BytesStart, Event};

use super::table::{column_names, likeliest_delimiter, typed_cell};
use crate::oem::text::tidy;
use crate::oem::{Flags, MAX_DEPTH, ROOT_LABEL, Sink, Value, stream_json};
use crate::wrapper::Format;

pub(crate) fn can_stream(format: Format) -> bool {
    matches!(format, Format::Xml | Format::Json | Format::Csv)
}

pub(crate) fn stream(format: Format, mut input: impl BufRead, out: &mut impl Sink) -> Result<()> {
    if input.fill_buf()?.starts_with(b"\xef\xbb\xbf") {
        input.consume(3);
    }
    if format == Format::Json {
        return Ok(stream_json(serde_json::de::IoRead::new(input), out)?);
    }
    out.open(ROOT_LABEL, &Value::Object, Flags::NONE);
    if format == Format::Xml {
        xml(input, out)?;
    } else {
        csv(input, out)?;
    }
    out.close();
    Ok(())
}

/// The first row is the header.
fn csv(mut input: impl BufRead, out: &mut impl Sink) -> Result<()> {
    let delimiter = likeliest_delimiter(&String::from_utf8_lossy(input.fill_buf()?));
    let mut reader = csv::ReaderBuilder::new().flexible(true).delimiter(delimiter).from_reader(input);
    let names = column_names(reader.headers()?.iter().map(tidy));
    let mut row = csv::StringRecord::new();
    while reader.read_record(&mut row)? && !out.is_full() {
        if row.iter().any(|cell| !cell.trim().is_empty()) {
            out.open("row", &Value::Object, Flags::RECORD | Flags::LISTED);
            for column in 0..names.len().max(row.len()) {
                let name =
                    names.get(column).map_or_else(|| format!("column{}", column + 1).into(), std::borrow::Cow::from);
                out.leaf(&name, &typed_cell(row.get(column).unwrap_or_default(), None), Flags::NONE);
            }
            out.close();
        }
    }
    Ok(())
}

/// An element is a plain value until it shows an attribute or a child, so the innermost is held back.
#[derive(Default)]
struct Elements {
    undecided: Option<String>,
    text: String,
    depth: usize,
}

impl Elements {
    fn flush(&mut self, out: &mut impl Sink) {
        if let Some(name) = self.undecided.take() {
            out.open(&name, &Value::Object, Flags::NONE);
        }
        if !self.text.trim_ascii().is_empty() {
            out.leaf("text", &Value::text(tidy(&self.text)), Flags::NONE);
        }
        self.text.clear();
    }

    fn start(&mut self, element: &BytesStart, out: &mut impl Sink) -> Result<()> {
        self.flush(out);
        self.depth += 1;
        ensure!(self.depth <= MAX_DEPTH, "it is nested more than {MAX_DEPTH} deep");
        self.undecided = Some(element.local_name().as_ref().to_owned());
        let mut attributes = Vec::new();
        for attribute in element.attributes() {
            let attribute = attribute?;
            if attribute.key.as_namespace_binding().is_none() {
                let name = attribute.key.local_name().as_ref().to_owned();
                let value = attribute.normalized_value(quick_xml::XmlVersion::Implicit1_0)?.into_owned();
                attributes.push((name, value));
            }
        }
        attributes.sort();
        for (name, value) in attributes {
            self.flush(out);
            out.leaf(&name, &Value::text(value), Flags::NONE);
        }
        Ok(())
    }

    fn end(&mut self, out: &mut impl Sink) {
        self.depth -= 1;
        match self.undecided.take() {
            Some(name) => out.leaf(&name, &Value::text(tidy(&self.text)), Flags::NONE),
            None => {
                self.flush(out);
                out.close();
            }
        }
        self.text.clear();
    }
}

fn xml(input: impl BufRead, out: &mut impl Sink) -> Result<()> {
    let mut reader = quick_xml::Reader::from_reader(input);
    let mut buffer = Vec::new();
    let mut elements = Elements::default();
    reader.config_mut().expand_empty_elements = true;
    while !out.is_full() {
        buffer.clear();
        let event = reader
            .read_event_into(&mut buffer)
            .map_err(|error| anyhow!("not valid XML at byte {}: {error}", reader.error_position()))?;
        match event {
            Event::Start(element) => elements.start(&element, out)?,
            Event::End(_) => elements.end(out),
            Event::Text(text) => elements.text.push_str(&text),
            Event::CData(text) => elements.text.push_str(&text),
            Event::GeneralRef(name) => match (name.resolve_char_ref()?, quick_xml::escape::resolve_xml_entity(&name)) {
                (Some(c), _) => elements.text.push(c),
                (_, Some(text)) => elements.text.push_str(text),
                _ => bail!("the entity &{}; cannot be read in a stream", &*name),
            },
            Event::Eof if elements.depth > 0 => bail!("the XML ends before its elements do"),
            Event::Eof => break,
            _ => {}
        }
    }
    Ok(())
}
