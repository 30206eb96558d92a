//! The command line: a thin face over the service.

mod arguments;
mod data;
mod diff;
mod documents;
mod groups;
mod inspect;
mod manual;
mod output;
mod run;
mod setup;
mod switch;
mod users;

use std::io::IsTerminal;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use chrono_tz::Tz;
use clap::FromArgMatches;

use self::arguments::{Arguments, Command, Import, NotifyAction, OutboxAction, RowFormat};
use self::output::print_json;
use crate::config::{Catalog, Loader};
use crate::oem::Time;
use crate::service::{Clock, STACK_SIZE, Service, isolation};
use crate::switch::Tool;

const CONFIG_FILE: &str = "config.toml";

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    if std::env::args_os().nth(1).is_some_and(|first| first == isolation::WORKER_ARGUMENT) {
        return isolation::run_worker();
    }
    let arguments = parse_arguments();
    start_logging(matches!(arguments.command, Command::Serve));
    let trouble = ExitCode::from(if matches!(arguments.command, Command::Diff(_)) { 2 } else { 1 });
    let Ok(thread) = std::thread::Builder::new().stack_size(STACK_SIZE).spawn(move || dispatch(arguments)) else {
        return trouble;
    };
    // A panic has been printed already.
    let Ok(outcome) = thread.join() else { return trouble };
    match outcome {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) if error.is::<output::ReaderLeft>() => ExitCode::SUCCESS,
        Err(error) => {
            output::complain(format!("{error:#}"));
            trouble
        }
    }
}

fn parse_arguments() -> Arguments {
    let mut command = groups::command();
    Arguments::from_arg_matches(&command.get_matches_mut()).unwrap_or_else(|error| error.format(&mut command).exit())
}

/// Only qss's own events are logged: those of its libraries can hold whole URLs.
fn start_logging(is_server: bool) {
    use tracing_subscriber::prelude::*;
    let level = std::env::var("QSS_LOG").ok().and_then(|level| level.parse().ok()).unwrap_or(tracing::Level::INFO);
    let filter = tracing_subscriber::filter::Targets::new().with_target("qss", level);
    let layer = tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .with_target(false)
        .with_ansi(std::io::stderr().is_terminal())
        .log_internal_errors(false);
    let layer = if is_server { layer.boxed() } else { layer.without_time().boxed() };
    tracing_subscriber::registry().with(layer).with(filter).init();
}

/// The options that every command has.
struct App {
    config: Option<PathBuf>,
    json: bool,
    clock: Clock,
}

impl App {
    /// The config that was named, or the first usual one that exists.
    fn config_path(&self) -> Option<PathBuf> {
        let folder = |name: &str| std::env::var_os(name).filter(|path| !path.is_empty()).map(PathBuf::from);
        let own = folder("XDG_CONFIG_HOME").or(folder("APPDATA")).or(folder("HOME").map(|home| home.join(".config")));
        let usual = [Some(PathBuf::from(CONFIG_FILE)), own.map(|own| own.join("qss").join(CONFIG_FILE))];
        let named = self.config.clone().map(|path| if path.is_dir() { path.join(CONFIG_FILE) } else { path });
        named.or_else(|| usual.into_iter().flatten().find(|path| path.is_file()))
    }

    fn existing_config(&self) -> Result<PathBuf> {
        let path = self
            .config_path()
            .context("there is no config.toml here or in your config folder; `qss init` makes one")?;
        if !path.exists() {
            bail!("there is no config file {}; `qss init` makes one", path.display());
        }
        Ok(path)
    }

    fn loader(&self) -> Result<Loader> {
        Loader::open(&self.existing_config()?).map_err(|faults| output::all_of(&faults))
    }

    /// The config's wrappers and settings if there is a config, and otherwise the built-in ones.
    fn catalog_if_any(&self) -> Result<Catalog> {
        Ok(if self.config_path().is_some() { self.loader()?.base().clone() } else { Loader::bare() })
    }

    /// With every subscription, or `only` one.
    fn service(&self, only: Option<&str>) -> Result<Arc<Service>> {
        Service::open(self.loader()?, self.clock, only, self.json)
    }
}

fn parse_time(text: &str, zone: Tz) -> Result<Time> {
    Time::parse(text, zone).with_context(|| {
        format!("`{text}` is not a time; write 2026-03-02, \"2026-03-02 10:00\" or 2026-03-02T10:00:00Z")
    })
}

/// Runs async work to its end. What it leaves behind, such as a slow name look-up, is not waited for.
fn block_on<T>(work: impl Future<Output = T>) -> Result<T> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let outcome = runtime.block_on(work);
    runtime.shutdown_background();
    Ok(outcome)
}

/// False is a failure that has been reported already or, for `diff`, a difference.
fn dispatch(Arguments { config, json, now, command }: Arguments) -> Result<bool> {
    let clock = match now {
        Some(now) => Clock::starting_at(parse_time(&now, Tz::UTC)?),
        None => Clock::default(),
    };
    let app = &App { config, json, clock };
    let done = match command {
        Command::Check => return setup::check(app),
        Command::Poll { names, due } => return run::poll(app, names, due),
        Command::Report { names } => return run::report(app, names),
        Command::Outbox { action: Some(OutboxAction::Retry { id }), .. } => return run::retry(app, id),
        Command::Diff(arguments) => return diff::run(app, &arguments),
        Command::Init { all } => setup::init(app, all),
        Command::Add(arguments) => setup::add(app, &arguments),
        Command::Preview { source, reading, suggest } => documents::preview(app, &source, &reading, suggest),
        Command::Serve => run::serve(app),
        Command::Notify(NotifyAction::Test { channel }) => run::test_channel(app, &channel),
        Command::Status { name } => inspect::status(app, name.as_deref()),
        Command::Results { name, limit } => inspect::results(app, &name, limit),
        Command::History { name, limit } => inspect::history(app, &name, limit),
        Command::Show { name, at, document: true, page } => inspect::document(app, &name, at.as_deref(), page),
        Command::Show { name, at, .. } => inspect::show(app, &name, at.as_deref()),
        Command::Query { name, chorel, at, format, csv } => {
            inspect::query(app, &name, &chorel, at.as_deref(), if csv { RowFormat::Csv } else { format })
        }
        Command::Explain { name } => inspect::explain(app, &name),
        Command::Backtest { name, filter, reread } => inspect::backtest(app, &name, filter.as_deref(), reread),
        Command::Outbox { all, action: None } => inspect::outbox(app, all),
        Command::Import(Import::Snapshots { name, folder }) => data::import_snapshots(app, &name, &folder),
        Command::Import(Import::Git { name, repository, path }) => data::import_git(app, &name, &repository, &path),
        Command::Import(Import::History { name, file }) => data::import_history(app, &name, &file),
        Command::Import(Import::Urlwatch(given)) => switch::import(app, Tool::Urlwatch, &given),
        Command::Import(Import::Webchanges(given)) => switch::import(app, Tool::Webchanges, &given),
        Command::Import(Import::Changedetection(given)) => switch::import(app, Tool::Changedetection, &given),
        Command::Import(Import::Opml(given)) => switch::import(app, Tool::Opml, &given),
        Command::Import(Import::Urls(given)) => switch::import(app, Tool::Urls, &given),
        Command::Export { name, file, format, at } => data::export(app, &name, file.as_deref(), format, at.as_deref()),
        Command::Backup { file } => data::backup(app, &file),
        Command::Migrate { to } => data::migrate(app, to),
        Command::Forget { name } => data::forget(app, name),
        Command::Patch { file, script, reading, oem } => documents::patch(app, &file, &script, &reading, oem),
        Command::Similarity { files, cluster, reach } => documents::similarity(app, &files, cluster, reach),
        Command::Seal { file, key, new_key, reading } => documents::seal(app, file.as_deref(), &key, new_key, &reading),
        Command::Unseal { file, key } => documents::unseal(app, &file, &key),
        Command::User(action) => users::run(app, action),
        Command::Completions { shell } => manual::completions(shell),
        Command::Man => manual::man_page(),
        Command::Schema { kind } => print_json(&crate::config::schema::schema(&kind)),
    };
    done?;
    Ok(true)
}
