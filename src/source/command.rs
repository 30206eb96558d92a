//! Runs a program directly, never through a shell.

use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use super::{Secret, read_limited};
use crate::oem::text::{shorten, tidy};
use crate::oem::time::describe_duration;

#[derive(Clone, Debug)]
pub(crate) struct Program {
    /// Never empty.
    pub words: Vec<Secret>,
    pub folder: PathBuf,
}

impl Program {
    pub fn name(&self) -> &str {
        self.words[0].written()
    }

    /// What the program prints, if it succeeds in time.
    pub async fn run(
        &self,
        input: &[u8],
        environment: &[(&str, &str)],
        timeout: Duration,
        max_size: usize,
    ) -> Result<Vec<u8>> {
        let words: Vec<String> = self.words.iter().map(Secret::reveal).collect::<Result<_>>()?;
        let program = if words[0].contains('/') { self.folder.join(&words[0]) } else { PathBuf::from(&words[0]) };
        let mut command = tokio::process::Command::new(program);
        command.args(&words[1..]).current_dir(&self.folder).envs(environment.iter().copied()).kill_on_drop(true);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().with_context(|| format!("cannot run {}", self.name()))?;
        let no_pipe = || format!("cannot talk to {}", self.name());
        let mut stdin = child.stdin.take().with_context(no_pipe)?;
        let stdout = child.stdout.take().with_context(no_pipe)?;
        let mut stderr = child.stderr.take().with_context(no_pipe)?;
        // A program need not read its input.
        let feed = async move { stdin.write_all(input).await.or(Ok(())) };
        let complaints = async {
            let mut start = Vec::new();
            (&mut stderr).take(4096).read_to_end(&mut start).await?;
            tokio::io::copy(&mut stderr, &mut tokio::io::sink()).await?;
            Ok(start)
        };
        let finish = async {
            tokio::try_join!(feed, read_limited(stdout, max_size), complaints, async { Ok(child.wait().await?) })
        };
        let late = |_| anyhow!("{} timed out after {}", self.name(), describe_duration(timeout));
        let ((), output, complaints, status) = tokio::time::timeout(timeout, finish).await.map_err(late)??;
        if !status.success() {
            let mut said = tidy(&String::from_utf8_lossy(&complaints));
            for word in &self.words {
                said = word.scrub_variables(said);
            }
            if said.is_empty() {
                bail!("{} ended with {status}", self.name());
            }
            bail!("{} ended with {status}: {}", self.name(), shorten(&said, 300));
        }
        Ok(output)
    }
}
