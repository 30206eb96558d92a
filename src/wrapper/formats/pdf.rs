//! The text of a PDF.

use anyhow::{Result, anyhow};

use crate::oem::Tree;
use crate::wrapper::coverage::Gaps;

pub(in crate::wrapper) fn read(bytes: &[u8], gaps: &mut Gaps) -> Result<Tree> {
    let text = pdf_extract::extract_text_from_mem(bytes).map_err(|error| anyhow!("not a readable PDF: {error}"))?;
    // A scan has no text, and can still be seen to change.
    Ok(if text.trim().is_empty() {
        gaps.warn("the PDF has no text, so only its size and hash are watched");
        crate::wrapper::by_size_and_hash(bytes)
    } else {
        super::text::structure(&text, false)
    })
}
