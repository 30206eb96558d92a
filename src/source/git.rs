//! The versions of one file in a git repository.

use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use anyhow::{Context, Result, bail, ensure};

use crate::oem::Time;

pub(crate) struct Repository {
    reader: Child,
    requests: ChildStdin,
    answers: BufReader<ChildStdout>,
}

fn git(folder: &Path) -> Command {
    let mut command = Command::new("git");
    command.arg("--literal-pathspecs").arg("-C").arg(folder);
    command
}

/// The commits that changed `path`, oldest first, each at a later time than the last.
pub(crate) fn versions(folder: &Path, path: &str) -> Result<Vec<(Time, String)>> {
    let log = git(folder)
        .args([
            "log",
            "--first-parent",
            "--reverse",
            "--diff-filter=AMRCT",
            "--no-patch",
            "--format=%ct %H",
            "--",
            path,
        ])
        .output()
        .context("cannot run git")?;
    ensure!(
        log.status.success(),
        "git cannot read {}: {}",
        folder.display(),
        String::from_utf8_lossy(&log.stderr).trim()
    );
    let mut versions: Vec<(Time, String)> = Vec::new();
    for (seconds, commit) in String::from_utf8_lossy(&log.stdout).lines().filter_map(|line| line.split_once(' ')) {
        let committed = Time(seconds.parse::<i64>()?.saturating_mul(1000));
        let earliest = versions.last().map_or(Time::BEGINNING, |(last, _)| last.offset(1));
        let at = committed.max(earliest);
        versions.push((at, format!("{commit}:./{path}")));
    }
    ensure!(!versions.is_empty(), "no commit of {} has the file {path}", folder.display());
    Ok(versions)
}

impl Repository {
    pub fn open(folder: &Path) -> Result<Repository> {
        let mut reader = git(folder)
            .args(["cat-file", "--batch"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .context("cannot run git")?;
        let requests = reader.stdin.take().context("cannot talk to git")?;
        let answers = reader.stdout.take().context("cannot talk to git")?;
        Ok(Repository { reader, requests, answers: BufReader::new(answers) })
    }

    pub fn read(&mut self, version: &str) -> Result<Vec<u8>> {
        writeln!(self.requests, "{version}")?;
        let mut header = String::new();
        self.answers.read_line(&mut header)?;
        let [_, kind, size] = header.split_whitespace().collect::<Vec<_>>()[..] else { bail!("git has no such file") };
        let mut bytes = vec![0; size.parse::<usize>()? + 1];
        self.answers.read_exact(&mut bytes)?;
        bytes.pop();
        ensure!(kind == "blob", "it is a folder, not a file");
        Ok(bytes)
    }
}

impl Drop for Repository {
    fn drop(&mut self) {
        _ = self.reader.kill();
        _ = self.reader.wait();
    }
}
