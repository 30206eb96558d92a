//! The commands under headings, for `qss --help`. clap has headings only for options.

use std::fmt::Write;

use clap::{Command, CommandFactory};

use super::arguments::Arguments;

const GROUPS: [(&str, &[&str]); 7] = [
    ("Set up", &["init", "add", "preview", "check", "import", "user"]),
    ("Run", &["serve", "poll", "report", "status"]),
    ("Look back", &["results", "history", "show", "query", "backtest", "explain"]),
    ("Messages", &["outbox", "notify"]),
    ("Stored data", &["export", "backup", "migrate", "forget"]),
    ("Compare files", &["diff", "patch", "similarity", "seal", "unseal"]),
    ("Help", &["help", "man", "completions", "schema"]),
];
const ABOUT_HELP: &str = "Print this, or the help of a command";

/// The command line as it is parsed. Its commands stay visible to the manual page and to completions.
pub(super) fn command() -> Command {
    let command = Arguments::command();
    let styles = command.get_styles();
    let heading = styles.get_header();
    let literal = styles.get_literal();
    let width = command.get_subcommands().map(|inner| inner.get_name().len()).max().unwrap_or(0);
    let mut list = String::new();
    // Writing to a string cannot fail.
    for (title, names) in GROUPS {
        _ = writeln!(list, "{heading}{title}:{heading:#}");
        for name in names {
            let about = command.find_subcommand(name).and_then(Command::get_about);
            let about = about.map_or(ABOUT_HELP.to_owned(), ToString::to_string);
            _ = writeln!(list, "  {literal}{name:width$}{literal:#}  {about}");
        }
        list.push('\n');
    }
    let options = format!("{heading}Options:{heading:#}\n{{options}}");
    command.help_template(format!("{{about}}\n\n{{usage-heading}} {{usage}}\n\n{list}{options}{{after-help}}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_is_in_one_group() {
        let mut command = Arguments::command();
        command.build();
        let mut defined: Vec<&str> = command.get_subcommands().map(Command::get_name).collect();
        let mut grouped: Vec<&str> = GROUPS.iter().flat_map(|(_, names)| names.iter().copied()).collect();
        defined.sort();
        grouped.sort();
        assert_eq!(grouped, defined, "put each command in one of `GROUPS`");
    }
}
