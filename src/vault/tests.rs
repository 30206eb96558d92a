use super::*;

const WATCH: &str = r#"# Mine
url = 'https://me:SECRET1@shop.example/list?q=tea&api_key=SECRET2'
body = "{\"q\": \"tea\", \"password\": \"SECRET3\"}"
headers = { Accept = "text/html", X-Shop = "SECRET4" }
cookies.visit = "SECRET5"
login = { url = "https://shop.example/in", fields = { user = "me", pw = "SECRET6" } }
steps = [{ fill = 'input', value = "SECRET7" }]
[sources.other]
url = "https://api.example/"
auth = { user = "SECRET8" }
[channels.chat]
type = "slack"
url = "https://hooks.example/T0/SECRET9"
[channels.phone]
type = "ntfy"
topic = "SECRET10"
token = "SECRET11"
"#;

fn ring(text: &str) -> Keyring {
    let mut keyring = Keyring::default();
    keyring.keys.push(Key::of(text));
    keyring
}

fn sealed(text: &str) -> String {
    seal(text, Subject::Watch, &Key::of("one")).unwrap()
}

#[test]
fn secrets_are_hidden_and_all_else_stays() {
    let sealed = sealed(WATCH);
    let masked = mask(&sealed);
    assert!(!sealed.contains("SECRET") && !has_plain_secrets(&sealed, Subject::Watch), "{sealed}");
    for kept in ["# Mine", "@shop.example/list?q=tea&api_key=", "text/html", "user = \"me\"", "https://hooks.example/"]
    {
        assert!(masked.contains(kept), "{kept} is not in {masked}");
    }
    assert_eq!(open(&sealed, &ring("one")), WATCH);
    assert_eq!(open(&sealed, &ring("two")), sealed);
    assert_eq!(unmask(&masked, Subject::Watch, std::slice::from_ref(&sealed)).unwrap(), sealed);
}

#[test]
fn any_text_comes_back_as_it_was() {
    let letters: Vec<char> = "a'\"\\\n\t\0\u{7f}é😀${}~*:@/?&= ".chars().collect();
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..500 {
        let word: String = (0..random.usize(0..20)).map(|_| letters[random.usize(..letters.len())]).collect();
        let word = word.as_str();
        let address = format!("https://{word}@host/{word}?token={word}");
        let address = address.as_str();
        let keys = toml::toml! { url = address  body = word  [cookies] a = word  [channels.c] url = address };
        assert_eq!(open(&sealed(&keys.to_string()), &ring("one")).parse::<toml::Table>().unwrap(), keys);
    }
}

#[test]
fn a_mask_follows_no_new_host_and_no_other_key() {
    let earlier = [sealed("url = 'https://a.example/x'\nheaders.x-key = 'SECRET'")];
    let masked = mask(&earlier[0]);
    let edited = |old: &str, new: &str| unmask(&masked.replace(old, new), Subject::Watch, &earlier);
    assert!(is_sealed(&edited("/x", "/y").unwrap()));
    for (old, new) in [
        ("a.example", "b.example"),
        ("a.example", "a.example:8443"),
        ("a.example", "a.example@b.example"),
        ("https", "http"),
        ("url", "proxy = 'http://b.example'\nurl"),
        ("url", "login.url = 'https://b.example'\nurl"),
    ] {
        assert!(edited(old, new).unwrap_err().to_string().contains("address has changed"), "{new}");
    }
    assert!(edited("headers.x-key", "title").is_err());
    assert!(unmask(&earlier[0], Subject::Watch, &[]).is_err());
}

#[test]
fn a_token_cannot_be_brought_in_by_escapes_or_in_pieces() {
    let foreign = sealed("cookies.a = 'SECRET'");
    let escaped = foreign.replace('\'', "\"").replace("qss-", "qss\\u002d");
    assert!(has_masks(&escaped) && unmask(&escaped, Subject::Watch, &[]).is_err());

    let own = sealed("cookies.a = 'qss-'");
    let (_, rest) = foreign.split_once("qss-").unwrap();
    let pieced = format!("{}{rest}", own.trim_end_matches('\''));
    assert_eq!(open(&pieced, &ring("one")), foreign);
    assert!(open_to_reseal(&format!("{pieced} # {foreign}"), &ring("one")).is_err());
}
