//! One request: what it says, and who makes it.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Bytes;
use axum::http::HeaderMap;
use serde_json::Value as Json;

use super::logins::Logins;
use super::parameters::When;
use super::problem::{Answer, Problem};
use super::viewer::Viewer;
use crate::config::{Config, Subscription};
use crate::oem::{HashMap, Time};
use crate::service::accounts::token_hash;
use crate::service::look::Look;
use crate::service::{Pool, Service, World};
use crate::store::Sql;
use crate::store::results::Whose;

pub(crate) const SESSION_COOKIE: &str = "qss_session";
pub(crate) const SESSION_LENGTH: Duration = Duration::from_secs(30 * 86_400);

/// What all requests share.
pub(crate) struct Site {
    pub service: Arc<Service>,
    pub pool: Pool,
    pub runtime: tokio::runtime::Handle,
    /// Whether only this machine can connect.
    pub is_local: bool,
    pub logins: Logins,
    pub openapi: Json,
}

/// A handler takes the query and the body as arguments, not from here, so that they are documented.
pub(crate) struct Call {
    pub site: Arc<Site>,
    pub world: Arc<World>,
    pub viewer: Viewer,
    pub peer: IpAddr,
    pub path: String,
    pub headers: HeaderMap,
    /// From the path and the query.
    pub params: HashMap<String, String>,
    pub body: Bytes,
}

impl Call {
    pub fn service(&self) -> &Arc<Service> {
        &self.site.service
    }

    pub fn config(&self) -> &Config {
        &self.world.catalog.config
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    /// A blank parameter counts as none.
    pub fn param(&self, name: &str) -> Option<&str> {
        self.params.get(name).map(|value| value.trim()).filter(|value| !value.is_empty())
    }

    /// The subscription in the path, which the viewer is known to be allowed to see; empty if the path has none.
    pub fn name(&self) -> &str {
        self.params.get("name").map_or("", String::as_str)
    }

    /// The subscription in the path, unless its definition is broken or gone.
    pub fn subscription(&self) -> Option<&Arc<Subscription>> {
        self.world.catalog.get(self.name())
    }

    pub fn may_see(&self, name: &str) -> bool {
        let is_own = matches!(&self.viewer, Viewer::User(user) if self.world.catalog.owner(name) == Some(&user.name));
        self.viewer.is_admin() || is_own
    }

    /// The subscription in the path, or else all that the viewer may see.
    pub fn whose(&self) -> Whose<'_> {
        whose(self.name(), &self.viewer)
    }

    pub fn session(&self) -> Option<&str> {
        let mut cookies = self.header("cookie")?.split(';');
        cookies.find_map(|cookie| cookie.trim().strip_prefix(SESSION_COOKIE)?.strip_prefix('='))
    }

    /// Known to the session's own pages, and to no other site.
    pub fn csrf_token(&self) -> String {
        self.session().map(|session| token_hash(&format!("csrf {session}"))).unwrap_or_default()
    }

    pub fn look(&self) -> Answer<Look<'_>> {
        Look::at(self.service(), self.name())
            .map_err(|_| Problem::conflict("nothing has been recorded yet; poll it first"))
    }

    /// The time that the parameter `name` gives.
    pub fn time(&self, name: &str, given: Option<&When>) -> Answer<Option<Time>> {
        given.map(|when| when.in_zone(name, self.config().zone)).transpose()
    }

    /// Runs async work from this thread of the web's pool.
    pub fn wait<T>(&self, work: impl Future<Output = T>) -> T {
        self.site.runtime.block_on(work)
    }

    pub fn read<T>(&self, read: impl FnOnce(&mut dyn Sql) -> anyhow::Result<T>) -> Answer<T> {
        Ok(self.service().store.read(read)?)
    }

    pub fn write<T: Send + 'static>(
        &self,
        write: impl FnOnce(&mut dyn Sql) -> anyhow::Result<T> + Send + 'static,
    ) -> Answer<T> {
        Ok(self.service().store.write(write).wait()?)
    }

    /// Runs a write on the rows that `whose` names.
    pub fn write_own<T: Send + 'static>(
        &self,
        write: impl FnOnce(&mut dyn Sql, Whose) -> anyhow::Result<T> + Send + 'static,
    ) -> Answer<T> {
        let name = self.name().to_owned();
        let viewer = self.viewer.clone();
        self.write(move |sql| write(sql, whose(&name, &viewer)))
    }
}

fn whose<'a>(subscription: &'a str, viewer: &'a Viewer) -> Whose<'a> {
    if !subscription.is_empty() {
        Whose::Subscription(subscription)
    } else if viewer.is_admin() {
        Whose::Everyone
    } else {
        Whose::Owner(viewer.name())
    }
}
