//! Encrypts the secrets that are typed in the browser, and those that an earlier qss kept in the clear.

use anyhow::{Context, Result};

use super::Service;
use crate::store::settings::{self, Setting};
use crate::store::{Sql, subscriptions};
use crate::vault::{self, Key, Keyring, Subject};

impl Service {
    /// The keys that there are at this moment.
    pub fn keyring(&self) -> Keyring {
        Keyring::load(&self.world().catalog.config.key_file())
    }

    /// The database knows which key is in use, so that a process without it fails, and does not make a second. Blocks.
    fn sealing_key(&self) -> Result<Key> {
        let id = match self.store.read(|sql| Setting::KeyId.get(sql))? {
            Some(id) => id,
            None => {
                let own = self.keyring().first_or_new()?.id();
                self.store.write(move |sql| Setting::KeyId.claim(sql, &own)).wait()?
            }
        };
        let keyring = self.keyring();
        let way_out = "if it is gone for good, an admin can start a new one on the Channels page";
        keyring.key(&id).cloned().with_context(|| format!("{}; {way_out}", keyring.complaint()))
    }

    /// Why new secrets cannot be saved, if that is so. Blocks.
    pub fn lost_key(&self) -> Result<Option<String>> {
        let keyring = self.keyring();
        let id = self.store.read(|sql| Setting::KeyId.get(sql))?;
        Ok(id.filter(|id| keyring.key(id).is_none()).map(|_| keyring.complaint()))
    }

    /// `text` as it is to be stored. It may be partly sealed already. Blocks.
    pub fn seal(&self, text: &str, subject: Subject) -> Result<String> {
        // What was typed beside a mask is sealed together with it.
        let plain = vault::open_to_reseal(text, &self.keyring())?;
        if !vault::has_plain_secrets(&plain, subject) {
            return Ok(plain);
        }
        vault::seal(&plain, subject, &self.sealing_key()?)
    }

    /// Watching goes on even if this fails. Blocks.
    pub fn seal_old_secrets(&self) {
        if let Err(error) = self.seal_definitions().and_then(|()| self.scrub_once()) {
            tracing::warn!("the database may still hold secrets in the clear: {error:#}");
        }
    }

    fn seal_definitions(&self) -> Result<()> {
        let mut definitions = self.store.read(subscriptions::definitions)?;
        definitions.retain(|definition| vault::has_plain_secrets(&definition.text, Subject::Watch));
        if definitions.is_empty() {
            return Ok(());
        }
        let key = self.sealing_key()?;
        let seal_all = move |sql: &mut dyn Sql| {
            Setting::Scrubbed.unset(sql)?;
            // They are read again, since another process may have changed one.
            for definition in subscriptions::definitions(sql)? {
                let sealed = vault::seal(&definition.text, Subject::Watch, &key)?;
                if sealed != definition.text {
                    subscriptions::redefine(sql, &definition.name, &sealed)?;
                }
            }
            Ok(())
        };
        self.store.write(seal_all).wait()?;
        let file = self.world().catalog.config.key_file();
        let place = if file.exists() { file.display().to_string() } else { vault::KEY_VARIABLE.to_owned() };
        tracing::info!("the secrets in the database are now encrypted; keep a copy of the key in {place}");
        Ok(())
    }

    /// Old text stays in a database's unused space, even that of definitions which were deleted long ago.
    fn scrub_once(&self) -> Result<()> {
        if self.store.read(|sql| Setting::Scrubbed.get(sql))?.is_some() {
            return Ok(());
        }
        let has_had_definitions = self.store.read(subscriptions::revision)? > 0;
        if has_had_definitions {
            settings::scrub(&self.store)?;
        }
        self.store.write(|sql| Setting::Scrubbed.claim(sql, "")).wait().map(drop)
    }
}
