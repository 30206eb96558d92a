//! The key, and the tokens that it makes.

use aes_siv::KeyInit;
use aes_siv::siv::Aes256Siv;
use anyhow::{Context, Result, anyhow};

use crate::oem::Value;
use crate::oem::codec::{Reader, Writer};
use crate::oem::text::hex;

const KEY_HEADING: &str = "qss-key 1 ";
/// How a token starts, so that it can be found in any text.
pub(super) const TOKEN: &str = "qs1x";
/// Plain text is padded to a multiple of this, which blurs the length of short values.
const PADDING: usize = 16;

/// What a token is for; one kind cannot pass for another.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    Label,
    Value,
    Place,
    Digest,
}

pub(crate) struct Key(Aes256Siv);

fn unhex(text: &str) -> Option<Vec<u8>> {
    (0..text.len()).step_by(2).map(|at| u8::from_str_radix(text.get(at..at + 2)?, 16).ok()).collect()
}

impl Key {
    /// The text of a new key file.
    pub fn generate() -> Result<String> {
        let mut bytes = [0; 64];
        getrandom::fill(&mut bytes)?;
        Ok(format!("{KEY_HEADING}{}\n", hex(&bytes)))
    }

    pub fn parse(text: &str) -> Result<Key> {
        let bytes = text.trim().strip_prefix(KEY_HEADING).and_then(unhex);
        bytes
            .and_then(|bytes| Aes256Siv::new_from_slice(&bytes).ok())
            .map(Key)
            .context("this is not a key file; `qss seal --new-key` makes one")
    }

    pub(super) fn seal(&mut self, purpose: Purpose, value: &Value) -> Result<String> {
        let mut plain = Writer::default();
        plain.value(value, 0);
        plain.bytes.resize(plain.bytes.len().next_multiple_of(PADDING), 0);
        let sealed = self.0.encrypt([[purpose as u8]], &plain.bytes).map_err(|_| anyhow!("cannot encrypt"))?;
        Ok(format!("{TOKEN}{}", hex(&sealed)))
    }

    pub(super) fn open(&mut self, purpose: Purpose, token: &str) -> Result<Value<'static>> {
        let sealed = token.strip_prefix(TOKEN).and_then(unhex);
        let plain = sealed.and_then(|sealed| self.0.decrypt([[purpose as u8]], &sealed).ok());
        let plain = plain.context("the key is wrong, or the sealed text was altered")?;
        let (value, _) = Reader::new(&plain).value()?;
        Ok(value.into_owned())
    }

    /// Stands for `number` without giving it away.
    pub(super) fn blind(&mut self, number: u64) -> Result<u64> {
        let token = self.seal(Purpose::Digest, &Value::Int(number as i64))?;
        let digits = &token[TOKEN.len()..];
        Ok(u64::from_str_radix(&digits[..16], 16)?)
    }
}
