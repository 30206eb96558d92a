//! Ways to reach the server: each `sslmode`, and through PgBouncer.

use std::os::unix::fs::MetadataExt;

use super::Database;
use crate::support::*;

/// Restarts the server with these rules for who may connect.
fn admit(database: &Database, kind: &str) {
    let rules = format!("local all all trust\n{kind} all all 127.0.0.1/32 trust\n");
    std::fs::write(database.folder.path().join("data/pg_hba.conf"), rules).unwrap();
    database.control("restart");
}

fn authority() -> rcgen::CertifiedIssuer<'static, rcgen::KeyPair> {
    let mut params = rcgen::CertificateParams::default();
    params.is_ca = rcgen::IsCa::Ca(rcgen::BasicConstraints::Unconstrained);
    params.distinguished_name.push(rcgen::DnType::CommonName, "An authority");
    rcgen::CertifiedIssuer::self_signed(params, rcgen::KeyPair::generate().unwrap()).unwrap()
}

#[test]
#[ignore = "needs PostgreSQL"]
fn each_sslmode_connects_where_it_should_and_nowhere_else() {
    let database = Database::start();
    let issuer = authority();
    let key = rcgen::KeyPair::generate().unwrap();
    let certificate =
        rcgen::CertificateParams::new(["db.example".to_owned()]).unwrap().signed_by(&key, &issuer).unwrap();
    let connects = |query: &str| {
        let home = Home::on(&format!("{}?sslmode={query}", database.url()), "");
        home.write("the ca.pem", issuer.pem());
        home.write("own.pem", certificate.pem());
        home.write("other.pem", authority().pem());
        home.run(&["status"]).status.success()
    };
    let modes = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"];
    assert_eq!(modes.map(connects), [true, true, true, false, false, false], "with no TLS");

    std::fs::write(database.folder.path().join("server.crt"), certificate.pem()).unwrap();
    std::fs::write(database.folder.path().join("server.key"), key.serialize_pem()).unwrap();
    admit(&database, "hostnossl");
    assert_eq!(modes.map(connects), [true, true, true, false, false, false], "with TLS offered and not admitted");
    assert!(!connects("prefer&sslrootcert=other.pem"));

    admit(&database, "hostssl");
    assert_eq!(modes.map(connects), [false, true, true, false, false, false], "with only TLS");
    for (file, is_trusted) in [("the%20ca.pem", true), ("own.pem", true), ("other.pem", false)] {
        let with_file = modes.map(|mode| connects(&format!("{mode}&sslrootcert={file}")));
        assert_eq!(with_file, [false, is_trusted, is_trusted, false, is_trusted, false], "{file}");
    }

    let socket =
        format!("postgres:///postgres?user=qss&host={}&port={}", database.folder.path().display(), database.port);
    Home::on(&format!("{socket}&sslmode=require"), "").ok(&["status"]);
    assert_has(&Home::on(&format!("{socket}&sslmode=on"), "").fails(&["status"]), &["verify-full"]);
}

fn pooler(home: &Home, database: &Database, mode: &str, port: u16) -> Server {
    let settings = format!(
        "[databases]\npostgres = host=127.0.0.1 port={} user=qss\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\n\
         unix_socket_dir =\nauth_type = any\npool_mode = {mode}\nserver_round_robin = 1\ndefault_pool_size = 40\n",
        database.port
    );
    home.write("pgbouncer.ini", settings);
    let mut command = home.program("pgbouncer");
    command.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap())).arg("pgbouncer.ini");
    let is_root = std::fs::metadata(home.path("pgbouncer.ini")).unwrap().uid() == 0;
    if is_root {
        command.args(["--user", "postgres"]);
    }
    let pooler = home.start(command);
    pooler.wait_for("process up");
    pooler
}

#[test]
#[ignore = "needs PostgreSQL and PgBouncer"]
fn two_workers_share_a_database_through_pgbouncer() {
    const WATCHES: usize = 20;
    for mode in ["session", "transaction"] {
        let database = Database::start();
        let site = Site::new();
        let port = free_port();
        let channel = format!("[channels.hook]\ntype = 'webhook'\nurl = '{}/in'", site.url);
        let home = Home::on(&format!("postgres://qss@127.0.0.1:{port}/postgres"), &channel);
        let _pooler = pooler(&home, &database, mode, port);
        site.page("*", r#"{"n": 0}"#);
        for number in 0..WATCHES {
            home.subscribe(
                &format!("s{number}"),
                &format!("url = '{}/{number}'\npoll = '1s'\nnotify = ['hook']", site.url),
            );
        }
        home.ok(&["poll"]);
        let workers = [home.serve(), home.serve()];
        for version in 1..=2 {
            site.page("*", json!({ "n": version }).to_string());
            eventually("every alert", || (site.requests("/in").len() >= version * WATCHES).then_some(()));
        }
        eventually("an empty outbox", || (home.json(&["outbox"]) == json!([])).then_some(()));
        assert_eq!(site.requests("/in").len(), 2 * WATCHES, "{mode}");
        for worker in workers {
            assert_lacks(&worker.log(), &["WARN", "ERROR"]);
        }
    }
}
