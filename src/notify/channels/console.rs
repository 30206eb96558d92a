//! Prints a message.

use std::io::Write;

use anyhow::Context;

use crate::notify::{Failure, Message, Outlet};
use crate::oem::text::printable;

pub(in crate::notify) fn print(message: &Message, outlet: &Outlet) -> Result<(), Failure> {
    let subject = outlet.templates.subject(message);
    let body = outlet.templates.render("body.txt", message);
    let text = format!("── {subject}\n{}\n\n", printable(body.trim_end()));
    let written = if outlet.console_on_stderr {
        std::io::stderr().write_all(text.as_bytes())
    } else {
        std::io::stdout().write_all(text.as_bytes())
    };
    Ok(written.context("cannot write to the console")?)
}
