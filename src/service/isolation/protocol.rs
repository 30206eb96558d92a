//! What passes between qss and a child that reads for it. Both are the same build, so this has no versions.

use std::io::{BufRead, Write};
use std::sync::Arc;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::Task;
use crate::config::Allowance;
use crate::source::Document;
use crate::wrapper::{Reading, Wrapper, portable};

/// One line of JSON, which the document's bytes follow.
#[derive(Serialize, Deserialize)]
struct Header {
    wrapper: Wrapper,
    allowance: Allowance,
    content_type: Option<String>,
    name: String,
    url: Option<String>,
    length: usize,
}

pub(super) fn header(task: &Task) -> Result<Vec<u8>> {
    let Document { bytes, content_type, name, url } = &*task.document;
    let mut line = serde_json::to_vec(&Header {
        wrapper: (*task.wrapper).clone(),
        allowance: task.allowance,
        content_type: content_type.clone(),
        name: name.clone(),
        url: url.as_ref().map(ToString::to_string),
        length: bytes.len(),
    })?;
    line.push(b'\n');
    Ok(line)
}

pub(super) fn read_task(input: &mut impl BufRead) -> Result<Task> {
    let mut line = String::new();
    input.read_line(&mut line)?;
    let Header { wrapper, allowance, content_type, name, url, length } = serde_json::from_str(&line)?;
    let mut bytes = vec![0; length];
    input.read_exact(&mut bytes)?;
    let document = Document { bytes, content_type, name, url: url.map(|url| url.parse()).transpose()? };
    Ok(Task { wrapper: Arc::new(wrapper), document: Arc::new(document), allowance })
}

/// Its length comes last, because a parser may have printed something before it.
pub(super) fn write_answer(out: &mut impl Write, outcome: &Result<Reading>) -> std::io::Result<()> {
    let answer = portable::encode_outcome(outcome);
    out.write_all(&answer)?;
    out.write_all(&answer.len().to_le_bytes())?;
    out.flush()
}

pub(super) fn read_answer(printed: &[u8]) -> Result<Reading> {
    let answer = printed.split_last_chunk().and_then(|(rest, length)| {
        let start = rest.len().checked_sub(usize::from_le_bytes(*length))?;
        Some(&rest[start..])
    });
    portable::decode_outcome(answer.context("the process that read it gave no answer")?)
}
