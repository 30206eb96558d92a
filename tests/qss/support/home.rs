//! A folder with a config, and the binary run in it.

use std::cell::Cell;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};

use super::{Json, eventually};

pub struct Home {
    folder: tempfile::TempDir,
    database: String,
    day: Cell<u32>,
    pub environment: Vec<(&'static str, String)>,
}

/// A process that is killed when the test ends.
pub struct Server {
    pub process: Child,
    pub url: String,
    log: PathBuf,
}

impl Home {
    pub fn new(config: &str) -> Home {
        let Ok(server) = std::env::var("QSS_TEST_POSTGRES") else { return Home::on("qss.db", config) };
        let name = format!("test_{}", fastrand::u64(..));
        let mut client = ::postgres::Client::connect(&format!("{server}/postgres"), ::postgres::NoTls).unwrap();
        client.batch_execute(&format!("CREATE DATABASE {name}")).unwrap();
        Home::on(&format!("{server}/{name}"), config)
    }

    pub fn on(database: &str, config: &str) -> Home {
        let home = Home {
            folder: tempfile::tempdir().unwrap(),
            database: database.into(),
            day: Cell::new(0),
            environment: Vec::new(),
        };
        home.configure(config);
        home
    }

    pub fn configure(&self, config: &str) {
        let basics = "timezone = 'UTC'\nhttp.per_host_delay = '0s'\nserver.listen = '127.0.0.1:0'";
        self.write("config.toml", format!("database = '{}'\n{basics}\n{config}", self.database));
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.path(name);
        let draft = self.path("draft");
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&draft, content).unwrap();
        std::fs::rename(&draft, path).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&std::fs::read(self.path(name)).unwrap_or_default()).into_owned()
    }

    pub fn subscribe(&self, name: &str, keys: &str) {
        self.write(&format!("subscriptions/{name}.toml"), keys);
    }

    /// `program` in this folder, with no proxy or config from outside.
    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.env_clear().env("PATH", std::env::var("PATH").unwrap()).env("HOME", self.folder.path());
        command.current_dir(self.folder.path()).envs(self.environment.clone()).stdin(Stdio::null());
        command
    }

    pub fn run(&self, words: &[&str]) -> Output {
        self.program(env!("CARGO_BIN_EXE_qss")).args(words).output().unwrap()
    }

    #[track_caller]
    pub fn ok(&self, words: &[&str]) -> String {
        let output = self.run(words);
        assert!(output.status.success(), "qss {words:?}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// What a command that must fail says.
    #[track_caller]
    pub fn fails(&self, words: &[&str]) -> String {
        let output = self.run(words);
        let said = String::from_utf8([output.stderr, output.stdout].concat()).unwrap();
        assert!(
            matches!(output.status.code(), Some(1 | 2)) && !said.contains("panicked"),
            "qss {words:?} did not fail: {said}"
        );
        said
    }

    #[track_caller]
    pub fn json(&self, words: &[&str]) -> Json {
        serde_json::from_str(&self.ok(&[words, &["--json"]].concat())).unwrap()
    }

    /// Noon of the next day, from 1 March 2026 on.
    pub fn tomorrow(&self) -> String {
        let day = self.day.replace(self.day.get() + 1);
        format!("2026-{:02}-{:02}T12:00:00Z", 3 + day / 28, 1 + day % 28)
    }

    /// Polls a day after the last time, and gives what went to the console.
    #[track_caller]
    pub fn poll(&self) -> String {
        self.ok(&["poll", "--now", &self.tomorrow()])
    }

    #[track_caller]
    pub fn poll_fails(&self) -> String {
        self.fails(&["poll", "--now", &self.tomorrow()])
    }

    /// Saves a file and polls.
    #[track_caller]
    pub fn poll_with(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        self.write(name, content);
        self.poll()
    }

    pub fn add_user(&self, name: &str) -> String {
        let mut child = self
            .program(env!("CARGO_BIN_EXE_qss"))
            .args(["user", "add", name])
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .spawn()
            .unwrap();
        writeln!(child.stdin.take().unwrap(), "the password of {name}").unwrap();
        assert!(child.wait().unwrap().success());
        self.ok(&["user", "token", name]).trim().to_owned()
    }

    /// All that the SQLite database holds, as text.
    pub fn stored(&self) -> String {
        self.read("qss.db") + &self.read("qss.db-wal")
    }

    pub fn start(&self, mut command: Command) -> Server {
        let log = self.path(&format!("serve-{}.log", fastrand::u64(..)));
        let file = std::fs::File::create(&log).unwrap();
        Server {
            process: command.stdout(file.try_clone().unwrap()).stderr(file).spawn().unwrap(),
            url: String::new(),
            log,
        }
    }

    pub fn serve(&self) -> Server {
        let mut command = self.program(env!("CARGO_BIN_EXE_qss"));
        command.arg("serve");
        self.serve_by(command)
    }

    pub fn serve_by(&self, command: Command) -> Server {
        let mut server = self.start(command);
        server.url =
            server.wait_for("watching").split_whitespace().find(|word| word.starts_with("http://")).unwrap().into();
        server
    }
}

impl Server {
    pub fn log(&self) -> String {
        std::fs::read_to_string(&self.log).unwrap()
    }

    #[track_caller]
    pub fn wait_for(&self, text: &str) -> String {
        eventually(text, || Some(self.log()).filter(|log| log.contains(text)))
    }

    fn client() -> reqwest::blocking::Client {
        reqwest::blocking::Client::builder().no_proxy().build().unwrap()
    }

    pub fn health(&self) -> u16 {
        Server::client().get(format!("{}/healthz", self.url)).send().unwrap().status().as_u16()
    }

    /// What the API says of a subscription with these keys.
    pub fn preview(&self, keys: &Json) -> String {
        let request = Server::client().post(format!("{}/api/v1/preview", self.url));
        request.header("content-type", "application/json").body(keys.to_string()).send().unwrap().text().unwrap()
    }

    pub fn signal(&self, name: &str) {
        let script = format!("kill -{name} {}", self.process.id());
        assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
        if std::thread::panicking() {
            eprintln!("the server's log ends:\n{}", self.log().lines().rev().take(25).collect::<Vec<_>>().join("\n"));
        }
    }
}
