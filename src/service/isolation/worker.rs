//! The child's side: takes one task, limits itself, reads, and answers.

use std::process::ExitCode;

use anyhow::{Context, Result, anyhow};

use super::protocol;
use crate::config::Allowance;
use crate::service::STACK_SIZE;
use crate::wrapper::Reading;

/// The only argument of such a process. It is no command for people.
pub(crate) const ARGUMENT: &str = "--read-one-document";

pub(crate) fn run() -> ExitCode {
    match protocol::write_answer(&mut std::io::stdout(), &read()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(_) => ExitCode::FAILURE,
    }
}

fn read() -> Result<Reading> {
    let task = protocol::read_task(&mut std::io::stdin().lock())?;
    std::thread::Builder::new().spawn(end_with_parent)?;
    limit(task.allowance).context("cannot limit the process that reads it")?;
    let reader = std::thread::Builder::new().stack_size(STACK_SIZE).spawn(move || task.wrapper.read(&task.document))?;
    reader.join().map_err(|_| anyhow!("the parser broke down on this document"))?
}

/// The pipe closes however the parent ends.
fn end_with_parent() {
    _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
    std::process::exit(1);
}

/// The parent keeps the time. The limit on it here is for a parent that has been suspended.
#[cfg(unix)]
fn limit(allowance: Allowance) -> std::io::Result<()> {
    use rlimit::Resource;

    let limits = [
        (Resource::CORE, 0),
        (Resource::CPU, allowance.time.as_secs().saturating_add(2)),
        (Resource::DATA, allowance.memory.saturating_add(STACK_SIZE) as u64),
    ];
    for (resource, wanted) in limits {
        let (inherited, _) = resource.get()?;
        resource.set(wanted.min(inherited), wanted.min(inherited))?;
    }
    Ok(())
}

#[cfg(not(unix))]
fn limit(_: Allowance) -> std::io::Result<()> {
    Ok(())
}
