//! Runs one reading in a child process, and says what became of it.

use std::path::PathBuf;
use std::process::{Output, Stdio};

use anyhow::{Context, Result, anyhow};
use tokio::io::AsyncWriteExt;
use tokio::process::Command;

use super::{Task, out_of_time, protocol, worker};
use crate::wrapper::Reading;

/// This very program, even if an upgrade has replaced its file.
fn own_program() -> std::io::Result<PathBuf> {
    let running = PathBuf::from("/proc/self/exe");
    if running.exists() { Ok(running) } else { std::env::current_exe() }
}

/// Dropping this future kills the child.
pub(super) async fn read(task: &Task) -> Result<Reading> {
    const CANNOT_START: &str = "cannot start a process to read it";
    let mut command = Command::new(own_program().context(CANNOT_START)?);
    // So that Ctrl-C is not taken for a crash.
    #[cfg(unix)]
    command.process_group(0).arg0("qss");
    command.arg(worker::ARGUMENT).env_remove("RUST_BACKTRACE").kill_on_drop(true);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().context(CANNOT_START)?;
    // It stays open to the end, since the child takes its closing for this process's death.
    let mut input = child.stdin.take().context(CANNOT_START)?;
    let header = protocol::header(task)?;
    let ask = async {
        input.write_all(&header).await?;
        input.write_all(&task.document.bytes).await
    };
    // A child that stops listening has failed, and its output says why.
    let talk = async { tokio::join!(ask, child.wait_with_output()).1 };
    let output = tokio::time::timeout(task.allowance.time, talk).await.map_err(|_| out_of_time(task.allowance))??;
    if output.status.success() { protocol::read_answer(&output.stdout) } else { Err(cause_of_death(task, &output)) }
}

fn cause_of_death(task: &Task, output: &Output) -> anyhow::Error {
    let last_words = String::from_utf8_lossy(&output.stderr);
    if last_words.contains("memory allocation") {
        let megabytes = task.allowance.memory / 1_000_000;
        anyhow!("reading it needs more than {megabytes} MB of memory; raise `read_memory` under [limits]")
    } else if last_words.contains("overflowed its stack") {
        anyhow!("the parser crashed on this document, which is nested without end")
    } else {
        anyhow!("the parser crashed on this document ({})", output.status)
    }
}
