//! The built-in wrapper for GitHub's releases, whose API gives only the latest page of them.

use crate::support::*;

/// A tag, the day in 2020 on which it was published, and whether it is a pre-release.
type Release = (&'static str, &'static str, bool);

#[test]
fn a_promoted_release_is_announced_and_an_old_one_that_slides_in_is_not() {
    const OLD: Release = ("v1", "01-01", false);
    const V2: Release = ("v2", "02-01", false);
    const V3: Release = ("v3", "03-01", false);
    const CANDIDATE: Release = ("v4", "04-01", true);
    const PROMOTED: Release = ("v4", "04-01", false);
    const BACKPORT: Release = ("v2.1", "05-01", false);
    const V5: Release = ("v5", "05-02", false);
    let site = Site::new();
    let home = Home::new(&format!("[channels.hook]\ntype = 'webhook'\nurl = '{}/in'", site.url));
    site.page("/in", "");
    for filter in ["new", "stable"] {
        let source = format!("wrapper = 'github-releases'\nparams = {{ repo = 'a/b', api = '{}' }}", site.url);
        home.subscribe(filter, &format!("{source}\nfilter = {{ template = '{filter}' }}\nnotify = ['hook']"));
    }
    let release = |(tag, day, is_early): Release| json!({ "tag_name": tag, "published_at": format!("2020-{day}T10:00:00Z"), "prerelease": is_early });
    for page in [[V3, V2], [V2, OLD], [CANDIDATE, V2], [PROMOTED, V2], [V5, BACKPORT], [V5, PROMOTED]] {
        site.page("/repos/a/b/releases", Json::from_iter(page.map(release)).to_string());
        home.poll();
    }
    let told = |name: &str| -> Json {
        let bodies = site.requests("/in").into_iter().map(|request| request.json());
        bodies
            .filter(|body| body["subscription"] == name)
            .map(|body| json!([body["at"].as_str().unwrap()[8..10], column(&body["rows"], "tag")]))
            .collect()
    };
    assert_eq!(told("new"), json!([["03", ["v4"]], ["05", ["v5", "v2.1"]]]));
    assert_eq!(told("stable"), json!([["04", ["v4"]], ["05", ["v5", "v2.1"]]]));
    assert_lacks(&home.ok(&["check"]), &["warning"]);
}
