//! Reads the body of a response, whole and within the limit.

use anyhow::{Context, Result, ensure};
use reqwest::header::TRANSFER_ENCODING;
use reqwest::{Response, Version};
use url::Url;

use super::client::{causes, explain};
use super::{encoding, too_large};

/// A compressed body larger than this is unpacked off the threads that serve requests.
const SMALL: usize = 256 << 10;
const UNREADABLE: &str = "the page cannot be read";

pub(super) async fn read(response: &mut Response, url: &Url, limit: usize) -> Result<Vec<u8>> {
    let codings = encoding::codings(response.headers());
    let bytes = as_sent(response, url, limit).await?;
    let decoded = if codings.is_empty() || bytes.len() <= SMALL {
        encoding::decode(bytes, &codings, limit)
    } else {
        tokio::task::spawn_blocking(move || encoding::decode(bytes, &codings, limit)).await?
    };
    decoded.context(UNREADABLE)
}

async fn as_sent(response: &mut Response, url: &Url, limit: usize) -> Result<Vec<u8>> {
    let declared = response.content_length();
    let is_framed = declared.is_some() || response.headers().contains_key(TRANSFER_ENCODING);
    let ends_by_closing = !is_framed && response.version() <= Version::HTTP_11;
    let declared = declared.unwrap_or(0) as usize;
    ensure!(declared <= limit, too_large(limit).context(UNREADABLE));
    let mut bytes = Vec::with_capacity(declared.min(4 << 20));
    loop {
        let chunk = match response.chunk().await {
            Ok(Some(chunk)) => chunk,
            Ok(None) => return Ok(bytes),
            Err(error) if ends_by_closing && lacks_close_notify(&error) => return Ok(bytes),
            Err(error) => return Err(explain(error, url)),
        };
        ensure!(bytes.len() + chunk.len() <= limit, too_large(limit).context(UNREADABLE));
        bytes.extend_from_slice(&chunk);
    }
}

/// Many servers close the connection without ending TLS first.
fn lacks_close_notify(error: &reqwest::Error) -> bool {
    let mut io_errors = causes(error).filter_map(|cause| cause.downcast_ref::<std::io::Error>());
    io_errors.any(|error| error.kind() == std::io::ErrorKind::UnexpectedEof)
}
