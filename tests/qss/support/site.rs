//! An HTTP server on loopback that answers as a test tells it, well or badly.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use super::Json;

#[derive(Clone, Debug)]
pub struct Request {
    pub method: String,
    pub path: String,
    headers: HashMap<String, String>,
    pub body: String,
}

impl Request {
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", String::as_str)
    }

    pub fn json(&self) -> Json {
        serde_json::from_str(&self.body).unwrap()
    }
}

#[derive(Clone)]
pub enum Reply {
    Whole(u16, Vec<(&'static str, String)>, Vec<u8>),
    /// Ends before its stated length.
    Cut(String),
    /// The very bytes to send.
    Raw(Vec<u8>),
    Hang,
    Reset,
}

impl Reply {
    pub fn ok(body: impl Into<Vec<u8>>) -> Reply {
        Reply::Whole(200, Vec::new(), body.into())
    }

    pub fn status(status: u16) -> Reply {
        Reply::Whole(status, Vec::new(), Vec::new())
    }

    pub fn with(mut self, name: &'static str, value: &str) -> Reply {
        if let Reply::Whole(_, headers, _) = &mut self {
            headers.push((name, value.to_owned()));
        }
        self
    }
}

/// As UTF-8 if it is that, and else as Latin-1.
fn text_of(bytes: &[u8]) -> String {
    String::from_utf8(bytes.to_vec()).unwrap_or_else(|_| bytes.iter().copied().map(char::from).collect())
}

type Handler = Arc<dyn Fn(&Request) -> Reply + Send + Sync>;

#[derive(Default)]
struct State {
    handlers: HashMap<String, Handler>,
    requests: Vec<Request>,
}

#[derive(Clone)]
pub struct Site {
    pub url: String,
    state: Arc<Mutex<State>>,
}

impl Site {
    pub fn new() -> Site {
        Site::start("http", |stream, site| site.answer(stream))
    }

    /// With a certificate of its own, which is given as PEM.
    pub fn secure() -> (Site, String) {
        Site::with_certificate(&rcgen::CertificateParams::new(["127.0.0.1".to_owned()]).unwrap())
    }

    /// Like many servers, it closes its connections with no `close_notify`.
    pub fn with_certificate(params: &rcgen::CertificateParams) -> (Site, String) {
        let pair = rcgen::KeyPair::generate().unwrap();
        let certificate = params.self_signed(&pair).unwrap();
        let key = rustls::pki_types::PrivatePkcs8KeyDer::from(pair.serialize_der());
        let config = rustls::ServerConfig::builder_with_provider(rustls::crypto::aws_lc_rs::default_provider().into())
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_no_client_auth()
            .with_single_cert(vec![certificate.der().clone()], key.into());
        let config = Arc::new(config.unwrap());
        let answer = move |stream, site: &Site| {
            let connection = rustls::ServerConnection::new(config.clone()).unwrap();
            site.answer(rustls::StreamOwned::new(connection, stream))
        };
        (Site::start("https", answer), certificate.pem())
    }

    fn start(scheme: &str, answer: impl Fn(TcpStream, &Site) -> Option<()> + Clone + Send + 'static) -> Site {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let site = Site { url: format!("{scheme}://{}", listener.local_addr().unwrap()), state: Arc::default() };
        let shared = site.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let site = shared.clone();
                let answer = answer.clone();
                std::thread::spawn(move || answer(stream, &site));
            }
        });
        site
    }

    /// The path `*` stands for all others.
    pub fn on(&self, path: &str, handler: impl Fn(&Request) -> Reply + Send + Sync + 'static) {
        self.state.lock().unwrap().handlers.insert(path.to_owned(), Arc::new(handler));
    }

    pub fn set(&self, path: &str, reply: Reply) {
        self.on(path, move |_| reply.clone());
    }

    pub fn page(&self, path: &str, body: impl Into<Vec<u8>>) {
        self.set(path, Reply::ok(body));
    }

    pub fn requests(&self, start: &str) -> Vec<Request> {
        self.state.lock().unwrap().requests.iter().filter(|request| request.path.starts_with(start)).cloned().collect()
    }

    fn answer(&self, stream: impl Read + Write) -> Option<()> {
        let mut stream = BufReader::new(stream);
        let lines = (&mut stream).split(b'\n').map_while(Result::ok).map(|line| text_of(line.trim_ascii_end()));
        let lines: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
        let mut first = lines.first()?.split(' ').map(str::to_owned);
        let headers = lines
            .iter()
            .filter_map(|line| line.split_once(": "))
            .map(|(name, value)| (name.to_lowercase(), value.to_owned()));
        let mut request =
            Request { method: first.next()?, path: first.next()?, headers: headers.collect(), body: String::new() };
        let mut body = vec![0; request.header("content-length").parse().unwrap_or(0)];
        stream.read_exact(&mut body).ok()?;
        request.body = String::from_utf8(body).ok()?;
        let handler = {
            let mut state = self.state.lock().unwrap();
            state.requests.push(request.clone());
            state.handlers.get(&request.path).or(state.handlers.get("*")).cloned()
        };
        let (status, headers, body, missing) = match handler.map_or(Reply::status(404), |handler| handler(&request)) {
            Reply::Whole(status, headers, body) => (status, headers, body, 0),
            Reply::Cut(body) => (200, Vec::new(), body.into_bytes(), 100),
            Reply::Raw(bytes) => {
                stream.get_mut().write_all(&bytes).ok()?;
                return stream.get_mut().flush().ok();
            }
            Reply::Hang => {
                stream.read_to_end(&mut Vec::new()).ok()?;
                return None;
            }
            Reply::Reset => return None,
        };
        let headers: String = headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
        let head = format!(
            "HTTP/1.1 {status} X\r\nconnection: close\r\ncontent-length: {}\r\n{headers}\r\n",
            body.len() + missing
        );
        stream.get_mut().write_all(&[head.into_bytes(), body].concat()).ok()?;
        stream.get_mut().flush().ok()
    }
}
