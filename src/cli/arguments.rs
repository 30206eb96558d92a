//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};

/// Watches pages, APIs, feeds and files, keeps their history, and tells you about the changes that you asked for
#[derive(Parser)]
#[command(name = "qss", version, after_help = "To begin: qss init, then qss add URL, then qss serve")]
pub(super) struct Arguments {
    /// The config file [default: ./config.toml, then the user's config folder]
    #[arg(long, global = true, env = "QSS_CONFIG", value_name = "PATH", help_heading = "Global options")]
    pub config: Option<PathBuf>,
    /// Print JSON, for programs
    #[arg(long, global = true, help_heading = "Global options")]
    pub json: bool,
    /// Start the clock at this time, to try a schedule out
    #[arg(long, global = true, value_name = "TIME", help_heading = "Global options")]
    pub now: Option<String>,
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Make a config file and its folders
    Init {
        /// Also write the built-in templates and wrappers, to be edited
        #[arg(long)]
        all: bool,
    },
    /// Write a subscription for a URL or file
    Add(Add),
    /// Find the mistakes in every file
    Check,
    /// Show the tree that a source gives, storing nothing
    Preview {
        /// A subscription's name, a URL or a file
        source: String,
        #[command(flatten)]
        reading: Reading,
        /// Print a wrapper to start from instead
        #[arg(long)]
        suggest: bool,
    },
    /// Poll, report and deliver on schedule, and serve the web pages, until stopped
    Serve,
    /// Poll now, run the filters tied to polling, deliver, and exit
    Poll {
        /// [default: all that are not paused]
        names: Vec<String>,
        /// Do only what is due, for cron
        #[arg(long)]
        due: bool,
    },
    /// Run filters now, whatever their schedule, and deliver
    Report {
        /// [default: all that are not paused]
        names: Vec<String>,
    },
    /// Show how the subscriptions stand
    Status { name: Option<String> },
    /// Show what a subscription's filter has found
    Results {
        name: String,
        /// Only the latest N [default: 20, or all with --json]
        #[arg(long, value_name = "N")]
        limit: Option<usize>,
    },
    /// List the polls that changed a subscription's source, and what they changed
    History {
        name: String,
        /// Only the latest N [default: 20, or all with --json]
        #[arg(long, value_name = "N")]
        limit: Option<usize>,
    },
    /// Show a subscription's tree, or the document that it was read from
    Show {
        name: String,
        /// As it stood at this time
        #[arg(long, value_name = "TIME")]
        at: Option<String>,
        /// Print the source's bytes instead, as they were
        #[arg(long)]
        document: bool,
        /// Which document, if the poll got several [default: 1, or all with --json]
        #[arg(long, value_name = "N", requires = "document")]
        page: Option<usize>,
    },
    /// Run a Chorel query over a subscription's history
    Query {
        name: String,
        #[arg(allow_hyphen_values = true)]
        chorel: String,
        /// As the history stood at this time
        #[arg(long, value_name = "TIME")]
        at: Option<String>,
        #[arg(long, value_enum, default_value = "table")]
        format: RowFormat,
        /// The same as --format csv
        #[arg(long)]
        csv: bool,
    },
    /// Print a subscription's filter as Chorel
    Explain { name: String },
    /// Show what would have been sent at each past filter time, storing and sending nothing
    Backtest {
        name: String,
        /// Try this filter instead of the subscription's
        #[arg(long, value_name = "CHOREL", allow_hyphen_values = true)]
        filter: Option<String>,
        /// Read the kept documents again, with the subscription as it now stands
        #[arg(long)]
        reread: bool,
    },
    /// List the messages that are waiting or have failed
    Outbox {
        /// Include those that were sent
        #[arg(long)]
        all: bool,
        #[command(subcommand)]
        action: Option<OutboxAction>,
    },
    /// Work with channels
    #[command(subcommand)]
    Notify(NotifyAction),
    /// Bring in a source's past, or the watches of another tool
    #[command(subcommand)]
    Import(Import),
    /// Write one history as a DOEM load file, or one snapshot as an OEM load file
    Export {
        name: String,
        /// [default: standard output]
        file: Option<PathBuf>,
        #[arg(long, value_enum, default_value = "doem")]
        format: LoadFormat,
        /// For OEM: the snapshot at this time
        #[arg(long, value_name = "TIME")]
        at: Option<String>,
    },
    /// Copy the whole database to a new SQLite file, even while qss runs
    Backup { file: PathBuf },
    /// Copy the whole database to an empty PostgreSQL database
    Migrate {
        /// Its postgres:// URL
        to: String,
    },
    /// Delete a subscription's history, results and messages, for good
    Forget { name: String },
    /// Compare two files; exits 0 if they are the same, 1 if they differ, and 2 on trouble
    Diff(Diff),
    /// Apply a script from `qss diff --json` to the file that it was made from, and print the result
    Patch {
        file: PathBuf,
        script: PathBuf,
        #[command(flatten)]
        reading: Reading,
        /// Print an OEM load file instead of JSON
        #[arg(long)]
        oem: bool,
    },
    /// Measure how alike the structure of two files is, or cluster many
    Similarity {
        #[arg(required = true, num_args = 2..)]
        files: Vec<PathBuf>,
        /// Cluster even two files
        #[arg(long)]
        cluster: bool,
        /// The greatest distance per node between neighbours in a cluster
        #[arg(long, default_value_t = 1.2)]
        reach: f64,
    },
    /// Encrypt a document so that it can be compared and watched without being read
    Seal {
        #[arg(required_unless_present = "new_key")]
        file: Option<PathBuf>,
        /// The key file
        #[arg(long)]
        key: PathBuf,
        /// Generate the key file first
        #[arg(long)]
        new_key: bool,
        #[command(flatten)]
        reading: Reading,
    },
    /// Read a sealed document, a sealed script, or a message about a sealed source
    Unseal {
        file: PathBuf,
        /// The key file
        #[arg(long)]
        key: PathBuf,
    },
    /// Manage the users of the web interface
    #[command(subcommand)]
    User(UserAction),
    /// Print completions for a shell
    Completions { shell: clap_complete::Shell },
    /// Print the manual page
    Man,
    /// Print the JSON Schema of a kind of TOML file
    Schema {
        #[arg(value_parser = crate::config::schema::KINDS)]
        kind: String,
    },
}

#[derive(Args, Default)]
pub(super) struct Reading {
    /// A wrapper's name, or its file
    #[arg(long)]
    pub wrapper: Option<String>,
    /// Only this part: CSS, XPath or JSONPath
    #[arg(long)]
    pub select: Option<String>,
}

#[derive(Args)]
pub(super) struct Add {
    /// A URL, or the path of a file
    pub source: String,
    /// [default: made from the URL]
    #[arg(long)]
    pub name: Option<String>,
    #[command(flatten)]
    pub reading: Reading,
    /// How often, such as "every 15 minutes" [default: every hour]
    #[arg(long)]
    pub poll: Option<String>,
    /// A channel to send to; may be repeated
    #[arg(long, value_name = "CHANNEL")]
    pub notify: Vec<String>,
    /// Report only what this query finds
    #[arg(long, value_name = "CHOREL")]
    pub filter: Option<String>,
}

#[derive(Args)]
pub(super) struct Diff {
    /// A file or, with --subscription, a time
    pub old: String,
    /// A file or, with --subscription, a time or `now`
    pub new: String,
    /// Compare two times of this subscription
    #[arg(long, value_name = "NAME", conflicts_with_all = ["wrapper", "select", "algorithm", "levels"])]
    pub subscription: Option<String>,
    #[command(flatten)]
    pub reading: Reading,
    #[arg(long, value_enum, default_value = "text")]
    pub format: DiffFormat,
    /// [default: auto, or relational for files too large for memory]
    #[arg(long, value_parser = ["auto", "keyed", "keyed-unordered", "ordered", "unordered", "relational"])]
    pub algorithm: Option<String>,
    /// For sealed documents: stop this many levels below the root
    #[arg(long, value_name = "N")]
    pub levels: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum DiffFormat {
    Text,
    Html,
    Json,
    JsonPatch,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum RowFormat {
    Table,
    Json,
    Csv,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum LoadFormat {
    Doem,
    Oem,
}

#[derive(Subcommand)]
pub(super) enum OutboxAction {
    /// Send failed and waiting messages again, now
    Retry {
        /// [default: all]
        id: Option<i64>,
    },
}

#[derive(Subcommand)]
pub(super) enum NotifyAction {
    /// Send a test message, and explain a failure
    Test { channel: String },
}

#[derive(Subcommand)]
pub(super) enum Import {
    /// Record the files of a folder as past polls. A file's time is its name, else its modification time
    Snapshots { name: String, folder: PathBuf },
    /// Record the versions of a file in a git repository as past polls
    Git { name: String, repository: PathBuf, path: String },
    /// Load a DOEM load file, such as `qss export` writes
    History { name: String, file: PathBuf },
    /// Make subscriptions from an urlwatch jobs file
    Urlwatch(Switch),
    /// Make subscriptions from a webchanges jobs file
    Webchanges(Switch),
    /// Make subscriptions from a changedetection.io data folder or backup
    #[command(alias = "changedetection.io")]
    Changedetection(Switch),
    /// Make subscriptions from the feeds in an OPML file
    Opml(Switch),
    /// Make subscriptions from a list of URLs as text, CSV or xlsx
    #[command(aliases = ["list", "csv", "xlsx", "text"])]
    Urls(Switch),
}

#[derive(Args)]
pub(super) struct Switch {
    pub path: PathBuf,
    /// Say what would be written, and write nothing
    #[arg(long)]
    pub dry_run: bool,
}

#[derive(Subcommand)]
pub(super) enum UserAction {
    /// Add a user. The password is asked for, or read from standard input
    Add {
        name: String,
        /// Let them see everyone's subscriptions, and those in files; the first user always may
        #[arg(long)]
        admin: bool,
    },
    /// Give a user a new password, and end their sessions
    Password { name: String },
    /// Remove a user; their subscriptions pass to the admins
    Remove { name: String },
    /// List the users
    List,
    /// Print a new API token for a user
    Token { name: String },
}
