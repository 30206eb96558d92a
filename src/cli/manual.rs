//! The commands that describe the command line, for shells and for `man`.

use std::io::Write;

use anyhow::Result;
use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;

use super::arguments::Arguments;
use super::output::{self, say};

pub(super) fn completions(shell: Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "qss", &mut script);
    output::write(&script)
}

/// One page, with each command's options in it.
pub(super) fn man_page() -> Result<()> {
    let command = Arguments::command();
    let man = Man::new(command.clone());
    let mut page = Vec::new();
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    man.render_synopsis_section(&mut page)?;
    man.render_options_section(&mut page)?;
    writeln!(page, ".SH COMMANDS")?;
    add_commands(&command, "qss", &mut page)?;
    say!("{}", String::from_utf8(page)?)
}

fn add_commands(command: &clap::Command, name: &str, page: &mut Vec<u8>) -> Result<()> {
    for inner in command.get_subcommands() {
        let name = format!("{name} {}", inner.get_name());
        let about = inner.get_about().map(ToString::to_string).unwrap_or_default();
        writeln!(page, ".SS \"{name}\"\n{about}")?;
        let mut options = Vec::new();
        Man::new(inner.clone().disable_help_flag(true)).render_options_section(&mut options)?;
        page.extend(String::from_utf8(options)?.replace(".SH OPTIONS\n", "").bytes());
        add_commands(inner, &name, page)?;
    }
    Ok(())
}
