//! An SMTP server on loopback.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};

pub struct Mailbox {
    /// The config's `[smtp]` and a channel `me`.
    pub config: String,
    messages: Arc<Mutex<Vec<String>>>,
}

impl Mailbox {
    pub fn new() -> Mailbox {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let messages = Arc::<Mutex<Vec<String>>>::default();
        let address = listener.local_addr().unwrap();
        let kept = messages.clone();
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let mut lines = BufReader::new(stream.try_clone().unwrap()).lines().map_while(Result::ok);
                _ = stream.write_all(b"220 ready\r\n");
                while let Some(line) = lines.next() {
                    if line == "DATA" {
                        _ = stream.write_all(b"354 go on\r\n");
                        let message: Vec<String> = lines.by_ref().take_while(|line| line != ".").collect();
                        kept.lock().unwrap().push(message.join("\n"));
                    }
                    _ = stream.write_all(if line == "QUIT" { b"221 bye\r\n" } else { b"250 yes\r\n" });
                }
            }
        });
        let config = format!(
            "[smtp]\nurl = 'smtp://{address}'\nfrom = 'qss@example.org'\n[channels.me]\ntype = 'email'\nto = ['me@example.org']\n"
        );
        Mailbox { config, messages }
    }

    /// With quoted-printable's line breaks and arrow undone.
    pub fn messages(&self) -> Vec<String> {
        self.messages
            .lock()
            .unwrap()
            .iter()
            .map(|message| message.replace("=\n", "").replace("=E2=86=92", "→").replace("=3D", "="))
            .collect()
    }
}
