//! A proxy as Chromium takes it: the address on its command line, and the login when the proxy asks for it.

use anyhow::{Context, Result, ensure};
use percent_encoding::percent_decode_str;
use url::Url;

use crate::source::Secret;
use crate::source::http::host_of;

pub(super) struct Proxy {
    pub server: String,
    pub login: Option<ProxyLogin>,
}

pub(super) struct ProxyLogin {
    pub user: String,
    pub password: String,
}

impl Proxy {
    pub fn parse(proxy: &Secret) -> Result<Proxy> {
        let mut address = proxy.reveal_url()?;
        if !address.contains("://") {
            address.insert_str(0, "http://");
        }
        let url = Url::parse(&address).ok().context("the proxy's address is not valid")?;
        let decoded = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let has_login = !url.username().is_empty() || url.password().is_some();
        let login = has_login.then(|| ProxyLogin {
            user: decoded(url.username()),
            password: decoded(url.password().unwrap_or_default()),
        });
        ensure!(
            !(has_login && url.scheme().starts_with("socks")),
            "Chromium cannot log in to a SOCKS proxy; use an http:// or https:// one"
        );
        // Chromium always leaves names to a SOCKS5 proxy.
        let scheme = if url.scheme() == "socks5h" { "socks5" } else { url.scheme() };
        Ok(Proxy { server: format!("{scheme}://{}", host_of(&url)), login })
    }
}
