//! A loopback site of numbered pages, and a folder of subscriptions to them.

use std::fs;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use axum::extract::Path;

use crate::page::page;

/// In KB. One page in `LARGE_EVERY` is as large as real ones are.
const SMALL: usize = 20;
const LARGE: usize = 250;
const LARGE_EVERY: usize = 20;

/// One request in 20 changes its page. The site runs on one thread, and makes its pages cheaply, to leave the cores to qss.
fn start(pages: usize) -> String {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let versions = Arc::new((0..pages).map(|_| AtomicU32::new(0)).collect::<Vec<_>>());
    let [small, large] = [SMALL, LARGE].map(|size| page(0, size, 0).leak().split_once("revised 0").unwrap());
    let answer = move |Path(number): Path<usize>| async move {
        let version = versions[number].fetch_add(u32::from(fastrand::u8(..20) == 0), Relaxed);
        let (head, tail) = if number.is_multiple_of(LARGE_EVERY) { large } else { small };
        format!("{head}no. {number}, revised {version}{tail}")
    };
    listener.set_nonblocking(true).unwrap();
    std::thread::spawn(move || {
        let serve = async {
            let router = axum::Router::new().route("/{number}", axum::routing::get(answer));
            axum::serve(tokio::net::TcpListener::from_std(listener)?, router).await
        };
        tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(serve)
    });
    url
}

/// Subscriptions to a new site, which together ask for `rate` polls a second.
pub fn subscribed(database: &str, subscriptions: usize, rate: usize) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let site = start(subscriptions);
    fs::create_dir(folder.path().join("subscriptions")).unwrap();
    let config = format!(
        "database = '{database}'\nserver.listen = '127.0.0.1:0'\n[http]\nper_host_concurrency = 32\nper_host_delay = '0s'"
    );
    fs::write(folder.path().join("config.toml"), config).unwrap();
    for number in 0..subscriptions {
        let keys = format!("url = '{site}/{number}'\npoll = 'every {} seconds'", subscriptions.div_ceil(rate));
        fs::write(folder.path().join(format!("subscriptions/s{number}.toml")), keys).unwrap();
    }
    folder
}
