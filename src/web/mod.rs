//! The web pages and the JSON API: a thin face over the service.
//!
//! Imports run one way. `routes` is the table that joins paths to `handlers`, and `router` serves, guards and
//! describes such a table. Neither `handlers` nor `router` knows the other; both build on `shared`.

mod handlers;
mod router;
mod routes;
mod shared;

use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};

pub(crate) use self::handlers::pages::changes::diff_page;
use self::shared::{Logins, Site};
use crate::service::accounts::add_admin_from_environment;
use crate::service::{Pool, Service};
use crate::store::accounts;

const DEFAULT_ADDRESS: ([u8; 4], u16) = ([127, 0, 0, 1], 7770);
const THREADS: usize = 8;

/// For a container, whose config need not be edited.
fn address_from_environment() -> Result<Option<SocketAddr>> {
    let Some(text) = std::env::var("QSS_LISTEN").ok().filter(|text| !text.is_empty()) else { return Ok(None) };
    text.parse().map(Some).context("QSS_LISTEN is not an address and port; write 0.0.0.0:7770")
}

/// `None` if the default address is taken, as by another qss: that should not stop the watching.
pub(crate) fn bind(service: &Service) -> Result<Option<TcpListener>> {
    add_admin_from_environment(service)?;
    let wanted = match service.world().catalog.config.server.listen {
        Some(address) => Some(address),
        None => address_from_environment()?,
    };
    let address = wanted.unwrap_or(DEFAULT_ADDRESS.into());
    let is_safe = address.ip().is_loopback() || service.store.read(accounts::any_users)?;
    ensure!(
        is_safe,
        "qss will not listen on {address} while anyone could use it; first add a user with `qss user add NAME`, or set QSS_ADMIN_PASSWORD"
    );
    let listener = match TcpListener::bind(address) {
        Err(error) if wanted.is_none() => {
            tracing::warn!(
                "there is no web interface, because {address} cannot be used ({error}); set `listen` under [server]"
            );
            return Ok(None);
        }
        bound => bound.with_context(|| format!("cannot listen on {address}"))?,
    };
    listener.set_nonblocking(true)?;
    tracing::info!("the web interface is at http://{}", listener.local_addr()?);
    Ok(Some(listener))
}

pub(crate) async fn serve(service: Arc<Service>, listener: TcpListener) {
    if let Err(error) = try_to_serve(service, listener).await {
        tracing::error!("the web interface has stopped: {error:#}");
    }
}

async fn try_to_serve(service: Arc<Service>, listener: TcpListener) -> Result<()> {
    let routes = routes::all();
    let site = Site {
        service,
        pool: Pool::new("web", THREADS),
        runtime: tokio::runtime::Handle::current(),
        is_local: listener.local_addr()?.ip().is_loopback(),
        logins: Logins::default(),
        openapi: router::openapi::document(&routes)?,
    };
    let router = router::build(&Arc::new(site), routes)?;
    let listener = tokio::net::TcpListener::from_std(listener)?;
    axum::serve(listener, router.into_make_service_with_connect_info::<SocketAddr>()).await?;
    Ok(())
}
