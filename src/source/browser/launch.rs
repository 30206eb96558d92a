//! Starts and ends Chromium.

use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use anyhow::{Context, Result};
use tempfile::TempDir;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{Child, Command};

use super::proxy::Proxy;

const PROGRAMS: [&str; 5] = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome"];
const FLAGS: [&str; 13] = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-extensions",
    "--disable-dev-shm-usage",
    "--mute-audio",
    "--blink-settings=imagesEnabled=false",
    // Keeps the frames of one site in one process, where they can be read. Other sites stay apart.
    "--disable-features=OriginKeyedProcessesByDefault,IsolateSandboxedIframes",
    "--remote-debugging-port=0",
];
const TIME_TO_CLOSE: Duration = Duration::from_secs(2);

pub(super) struct Chromium {
    process: Child,
    _profile: TempDir,
}

fn find_program(given: Option<&Path>) -> Result<PathBuf> {
    if let Some(given) = given {
        return Ok(given.to_owned());
    }
    let folders: Vec<PathBuf> = std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect();
    let mut candidates = PROGRAMS.iter().flat_map(|name| folders.iter().map(move |folder| folder.join(name)));
    candidates.find(|path| path.is_file()).context("no Chromium is on PATH; install one, or set `path` under [browser]")
}

/// Chromium refuses to run as root with its sandbox on.
fn is_root(own_folder: &Path) -> bool {
    #[cfg(unix)]
    return own_folder.metadata().is_ok_and(|folder| std::os::unix::fs::MetadataExt::uid(&folder) == 0);
    #[cfg(not(unix))]
    false
}

impl Chromium {
    pub fn start(program: Option<&Path>, proxy: Option<&Proxy>) -> Result<Chromium> {
        let profile = tempfile::Builder::new().prefix("qss-browser").tempdir()?;
        let mut command = Command::new(find_program(program)?);
        command.args(FLAGS).arg(format!("--user-data-dir={}", profile.path().display()));
        if is_root(profile.path()) {
            command.arg("--no-sandbox");
        }
        if let Some(proxy) = proxy {
            // By itself, Chromium would go round the proxy to loopback.
            command.arg(format!("--proxy-server={}", proxy.server)).arg("--proxy-bypass-list=<-loopback>");
        }
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped()).kill_on_drop(true);
        Ok(Chromium { process: command.spawn().context("cannot start Chromium")?, _profile: profile })
    }

    /// Where it listens for the DevTools protocol, once it does.
    pub async fn address(&mut self) -> Result<String> {
        let mut log = BufReader::new(self.process.stderr.take().context("cannot talk to Chromium")?).lines();
        loop {
            let line = log.next_line().await?.context("Chromium ended as it started")?;
            if let Some(address) = line.strip_prefix("DevTools listening on ") {
                tokio::spawn(async move { while let Ok(Some(_)) = log.next_line().await {} });
                return Ok(address.to_owned());
            }
        }
    }

    /// If it does not close in time, it is killed.
    pub async fn end(mut self) {
        _ = tokio::time::timeout(TIME_TO_CLOSE, self.process.wait()).await;
    }
}
