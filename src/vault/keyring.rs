//! The keys that secrets are encrypted with. They are never in the database.

use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use aes_siv::KeyInit;
use aes_siv::siv::Aes256Siv;
use anyhow::{Context, Result, anyhow, ensure};
use sha2::{Digest, Sha256, Sha512};

use crate::oem::text::hex;

pub(crate) const KEY_VARIABLE: &str = "QSS_SECRET_KEY";
/// A key is hashed and not stretched, so it has to be too long to guess.
const SHORTEST_KEY: usize = 32;
/// Plain text is padded to a multiple of this, which blurs the length of a password.
const PADDING: usize = 16;
/// UTF-8 never has this byte.
const FILLER: u8 = 0xff;
const PURPOSE: [&[u8]; 1] = [b"qss secret"];

#[derive(Clone)]
pub(crate) struct Key([u8; 64]);

impl Key {
    pub(super) fn of(text: &str) -> Key {
        Key(Sha512::digest(text).into())
    }

    pub fn id(&self) -> String {
        hex(&Sha256::digest(self.0)[..4])
    }

    /// The same secret always gives the same cipher text, so a mask outlasts a save.
    pub(super) fn encrypt(&self, secret: &str) -> Result<String> {
        let mut plain = secret.as_bytes().to_vec();
        plain.resize(plain.len().next_multiple_of(PADDING), FILLER);
        let sealed = Aes256Siv::new(&self.0.into()).encrypt(PURPOSE, &plain);
        Ok(hex(&sealed.map_err(|_| anyhow!("cannot encrypt a secret"))?))
    }

    pub(super) fn decrypt(&self, digits: &str) -> Option<String> {
        let byte_at = |at: usize| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok();
        let sealed: Vec<u8> = (0..digits.len()).step_by(2).map(byte_at).collect::<Option<_>>()?;
        let mut plain = Aes256Siv::new(&self.0.into()).decrypt(PURPOSE, &sealed).ok()?;
        plain.retain(|&byte| byte != FILLER);
        String::from_utf8(plain).ok()
    }
}

/// The keys in the environment and in the key file. There are several only after one was lost, and found again.
#[derive(Clone, Default)]
pub(crate) struct Keyring {
    pub(super) keys: Vec<Key>,
    file: PathBuf,
    /// Why a key that was given cannot be used.
    trouble: Option<String>,
}

impl Keyring {
    pub fn load(file: &Path) -> Keyring {
        let mut keyring = Keyring { file: file.to_owned(), ..Keyring::default() };
        keyring.add(&std::env::var(KEY_VARIABLE).unwrap_or_default(), KEY_VARIABLE);
        match std::fs::read_to_string(file) {
            Ok(text) => keyring.add(&text, &file.display().to_string()),
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            Err(error) => keyring.trouble = Some(format!("cannot read {}: {error}", file.display())),
        }
        keyring
    }

    fn add(&mut self, text: &str, source: &str) {
        for line in text.lines().map(str::trim).filter(|line| !line.is_empty()) {
            if line.len() >= SHORTEST_KEY {
                self.keys.push(Key::of(line));
            } else {
                self.trouble = Some(format!("the key in {source} has fewer than {SHORTEST_KEY} characters"));
            }
        }
    }

    pub fn ids(&self) -> Vec<String> {
        self.keys.iter().map(Key::id).collect()
    }

    pub fn key(&self, id: &str) -> Option<&Key> {
        self.keys.iter().find(|key| key.id() == id)
    }

    /// The first key, which is made if there is none.
    pub fn first_or_new(&self) -> Result<Key> {
        if let Some(key) = self.keys.first() {
            return Ok(key.clone());
        }
        ensure!(self.trouble.is_none(), "{}", self.trouble.as_deref().unwrap_or_default());
        let file = self.file.display();
        write_key(&self.file)
            .with_context(|| format!("cannot make the key file {file}; {KEY_VARIABLE} can stand in"))?;
        Keyring::load(&self.file).keys.pop().with_context(|| format!("{file} has no key; delete it, and qss makes one"))
    }

    /// What to tell someone whose secret none of these keys opens.
    pub fn complaint(&self) -> String {
        let cause = match &self.trouble {
            Some(trouble) => trouble.as_str(),
            None if self.keys.is_empty() => "the key that they are encrypted with is missing",
            None => "they are encrypted with another key than the one that is here",
        };
        format!(
            "saved secrets cannot be read, because {cause}; put that key in {} or {KEY_VARIABLE}",
            self.file.display()
        )
    }
}

/// The file appears whole, for its owner alone, and never in place of another process's.
fn write_key(file: &Path) -> Result<()> {
    let folder = file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    std::fs::create_dir_all(folder)?;
    let mut random = [0; 32];
    getrandom::fill(&mut random)?;
    let mut draft = tempfile::NamedTempFile::new_in(folder)?;
    writeln!(draft, "{}", hex(&random))?;
    draft.as_file().sync_all()?;
    if let Err(refused) = draft.persist_noclobber(file)
        && refused.error.kind() != ErrorKind::AlreadyExists
    {
        return Err(refused.error.into());
    }
    // Its name must be on the disk before anything that it has encrypted is.
    #[cfg(unix)]
    std::fs::File::open(folder)?.sync_all()?;
    Ok(())
}
