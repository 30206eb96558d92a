//! For each file named on standard input, prints one line of JSON: what the model of content and furniture is given
//! of that page, or `null` if it cannot be read.

use std::io::Write;

fn main() -> std::io::Result<()> {
    let mut out = std::io::stdout().lock();
    for path in std::io::stdin().lines() {
        let mut line = serde_json::to_vec(&qss::page_sample(std::fs::read(path?)?))?;
        line.push(b'\n');
        out.write_all(&line)?;
        out.flush()?;
    }
    Ok(())
}
