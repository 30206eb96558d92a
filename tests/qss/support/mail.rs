//! An SMTP server on loopback.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

struct Letter {
    recipients: Vec<String>,
    text: String,
}

#[derive(Default)]
struct State {
    letters: Vec<Letter>,
    commands: Vec<String>,
    /// The start of a command, and the reply to it.
    refusals: Vec<(String, String)>,
}

pub struct Mailbox {
    /// The config's `[smtp]` and a channel `me`.
    pub config: String,
    state: Arc<Mutex<State>>,
}

fn converse(mut stream: TcpStream, state: &Mutex<State>) -> std::io::Result<()> {
    let mut lines = BufReader::new(stream.try_clone()?).lines().map_while(Result::ok);
    let mut recipients = Vec::new();
    stream.write_all(b"220 ready\r\n")?;
    while let Some(line) = lines.next() {
        state.lock().unwrap().commands.push(line.clone());
        let refusal = state.lock().unwrap().refusals.iter().find(|(start, _)| line.starts_with(start)).cloned();
        let reply = match (&refusal, line.split(' ').next().unwrap()) {
            (Some((_, reply)), _) => reply.as_str(),
            (None, "EHLO") => "250-hello\r\n250 AUTH PLAIN",
            (None, "AUTH") => "235 2.7.0 welcome",
            (None, "RCPT") => {
                recipients.extend(line.split(['<', '>']).nth(1).map(str::to_owned));
                "250 yes"
            }
            (None, "DATA") => {
                stream.write_all(b"354 go on\r\n")?;
                let text = lines.by_ref().take_while(|line| line != ".").collect::<Vec<_>>().join("\n");
                state.lock().unwrap().letters.push(Letter { recipients: std::mem::take(&mut recipients), text });
                "250 yes"
            }
            (None, "QUIT") => "221 bye",
            (None, _) => "250 yes",
        };
        stream.write_all(format!("{reply}\r\n").as_bytes())?;
    }
    Ok(())
}

impl Letter {
    /// With quoted-printable's line breaks and arrow undone.
    fn readable(&self) -> String {
        self.text.replace("=\n", "").replace("=E2=86=92", "→").replace("=3D", "=")
    }
}

impl Mailbox {
    pub fn new() -> Mailbox {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let state = Arc::<Mutex<State>>::default();
        let address = listener.local_addr().unwrap();
        let shared = state.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                _ = converse(stream, &shared);
            }
        });
        let config = format!(
            "[smtp]\nurl = 'smtp://{address}'\nfrom = 'qss@example.org'\n[channels.me]\ntype = 'email'\nto = ['me@example.org']\n"
        );
        Mailbox { config, state }
    }

    /// From now on, commands that begin with `start` get `reply`.
    pub fn refuse(&self, start: &str, reply: &str) {
        self.state.lock().unwrap().refusals.push((start.to_owned(), reply.to_owned()));
    }

    pub fn refuse_nothing(&self) {
        self.state.lock().unwrap().refusals.clear();
    }

    /// How many commands began with `start`.
    pub fn commands(&self, start: &str) -> usize {
        self.state.lock().unwrap().commands.iter().filter(|command| command.starts_with(start)).count()
    }

    pub fn messages(&self) -> Vec<String> {
        self.state.lock().unwrap().letters.iter().map(Letter::readable).collect()
    }

    pub fn messages_to(&self, address: &str) -> Vec<String> {
        let state = self.state.lock().unwrap();
        let letters = state.letters.iter().filter(|letter| letter.recipients.iter().any(|to| to == address));
        letters.map(Letter::readable).collect()
    }

    /// The HTML part of the latest message, as it was encoded for sending.
    pub fn latest_html(&self) -> String {
        let state = self.state.lock().unwrap();
        state.letters.last().unwrap().text.split_once("Content-Type: text/html").unwrap().1.replace('\n', "\r\n")
    }
}
