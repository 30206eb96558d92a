use std::time::Duration;

use super::Minor;
use super::line::{Setting, compare};

/// Of a line above a list, an hour after the poll before.
fn verdict(old: &str, new: &str) -> Option<Minor> {
    compare(old, new, Setting { elapsed: Duration::from_secs(3600), is_beside_list: true, ..Setting::default() })
}

#[track_caller]
fn assert_all(expected: Option<Minor>, steps: &[(&str, &str)]) {
    let wrong: Vec<_> = steps.iter().filter(|(old, new)| verdict(old, new) != expected).collect();
    assert!(wrong.is_empty(), "not {expected:?}: {wrong:#?}");
}

#[test]
fn counts() {
    assert_all(
        Some(Minor::Counts),
        &[
            ("1 comment", "2 comments"),
            ("No comments", "1 comment"),
            ("Comments (4)", "Comments (12)"),
            ("by Ida · 1.2k views · 3 replies", "by Ida · 1.3k views · 3 replies"),
            ("9Kommentare", "10Kommentare"),
            ("1 204 vues", "1 310 vues"),
            ("4 komentarze", "5 komentarzy"),
            ("21 комментарий", "22 комментария"),
            ("12件のコメント", "13件のコメント"),
            ("댓글 3", "댓글 8"),
            ("Showing 1–20 of 134 boats", "Showing 1–20 of 131 boats"),
            ("312 woningen gevonden", "309 woningen gevonden"),
            ("Risultati: 48", "Risultati: 51"),
        ],
    );
}

#[test]
fn stamps() {
    assert_all(
        Some(Minor::Stamps),
        &[
            ("Last updated: 30 June 2026", "Last updated: 1 July 2026"),
            (
                "Page generated on Monday, March 2nd, 2026 at 9:05 am",
                "Page generated on Tuesday, March 3rd, 2026 at 1:15 pm",
            ),
            ("Stand: 02.03.2026, 09:00 Uhr", "Stand: 02.03.2026, 10:00 Uhr"),
            ("Mis à jour le 28 février 2026", "Mis à jour le 1er mars 2026"),
            ("Última actualización: 2 de marzo de 2026", "Última actualización: 3 de abril de 2026"),
            ("Обновлено 2 марта 2026", "Обновлено 3 марта 2026"),
            ("最終更新：2026年3月2日", "最終更新：2026年3月3日"),
            ("Data as of 2026-03-02T09:00:00Z", "Data as of 2026-03-02T10:00:00Z"),
        ],
    );
}

#[test]
fn ages_and_countdowns() {
    assert_all(
        Some(Minor::Ages),
        &[
            ("Ida · 9h", "Ida · 10h"),
            ("23h", "1d"),
            ("50 minuti fa", "2 ore fa"),
            ("3 часа назад", "5 часов назад"),
            ("3시간 전", "4시간 전"),
        ],
    );
    assert_all(
        Some(Minor::Countdowns),
        &[
            ("Ends in 02d 20h 59m", "Ends in 02d 19h 56m"),
            ("05 : 12 : 40", "04 : 12 : 31"),
            ("Order within 3h 20m for delivery today", "Order within 2h 19m for delivery today"),
            ("Nur noch 3 Tage", "Nur noch 2 Tage"),
            ("Quedan 1 día, 0 horas y 5 minutos", "Quedan 0 días, 23 horas y 5 minutos"),
            ("残り2日3時間", "残り2日2時間"),
        ],
    );
}

#[test]
fn figures_are_news_however_they_look() {
    assert_all(
        None,
        &[
            ("The river stands at 1.20 metres.", "The river stands at 1.33 metres."),
            ("Level 3m", "Level 4m"),
            ("Wait 2h", "Wait 3h"),
            ("Wartezeit 2 Std. 30 Min.", "Wartezeit 1 Std. 30 Min."),
            ("Best time 2:03:59", "Best time 2:01:09"),
            ("The trial ends after 14 days", "The trial ends after 7 days"),
            ("Refunds within 3 days", "Refunds within 2 days"),
            ("Concert starts 20h", "Concert starts 19h"),
            ("Only 3 left", "Only 2 left"),
            ("$40 · 4 comments", "$32 · 5 comments"),
            ("Updated 5 July, 34 cases", "Updated 6 July, 35 cases"),
            ("Updated 5 July 2026: open", "Updated 6 July 2026: closed"),
            ("Next update: 5 July 2026", "Next update: 9 July 2026"),
            ("Updated to version 1.2.3", "Updated to version 1.2.4"),
            ("Deadline: 5 July 2026", "Deadline: 9 July 2026"),
            ("0 results", "2 results"),
            ("Result: 2:1", "Result: 3:1"),
            ("Ada Marsh 1,200 votes", "Ada Marsh 1,450 votes"),
            (
                "The council has had 45 comments on the plan so far.",
                "The council has had 90 comments on the plan so far.",
            ),
        ],
    );
}

#[test]
fn any_text_can_be_compared() {
    let parts = [
        "1",
        "20",
        ":",
        "-",
        ".",
        " ",
        "h",
        "ago",
        "updated",
        "july",
        "views",
        "k",
        "(",
        "日",
        "of",
        "4294967295",
        "y",
        "½",
        "İ",
    ];
    let mut rng = fastrand::Rng::with_seed(7);
    for _ in 0..3000 {
        let line: String = (0..rng.usize(..9)).map(|_| parts[rng.usize(..parts.len())]).collect();
        assert_eq!(verdict(&line, &line), None);
        assert_eq!(verdict(&format!("{line} open"), &format!("{line} closed")), None, "{line}");
    }
}
