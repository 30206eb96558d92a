use super::*;

const BERLIN: Tz = Tz::Europe__Berlin;

fn time(text: &str) -> Time {
    Time::parse(text, BERLIN).unwrap()
}

fn following(frequency: &str, after: &str, count: usize) -> Vec<String> {
    let frequency = Frequency::parse(frequency).unwrap();
    let times = std::iter::successors(Some(time(after)), |&at| frequency.next_after(at, BERLIN, 0));
    times.skip(1).take(count).map(|at| at.display(BERLIN)[5..].to_owned()).collect()
}

#[test]
fn phrases_name_the_times_that_they_seem_to() {
    // 2026-03-02 is a Monday.
    assert_eq!(following("every Friday at 5pm", "2026-03-02", 2), ["03-06 17:00 CET", "03-13 17:00 CET"]);
    assert_eq!(following("weekdays at 09:00", "2026-03-06", 2), ["03-06 09:00 CET", "03-09 09:00 CET"]);
    assert_eq!(following("every night at 11:30pm", "2026-03-02", 1), ["03-02 23:30 CET"]);
    assert_eq!(
        following("Tuesdays and Thu at noon and 12am", "2026-03-02", 3),
        ["03-03 00:00 CET", "03-03 12:00 CET", "03-05 00:00 CET"]
    );
    assert_eq!(following("every month on the 15th at 8:15", "2026-03-16", 1), ["04-15 08:15 CEST"]);
}

#[test]
fn cron_has_its_unix_meaning() {
    for sunday in ["0 6 * * 0", "0 6 * * 7", "0 6 * * SUN"] {
        assert_eq!(following(sunday, "2026-03-02", 1), ["03-08 06:00 CET"]);
    }
    assert_eq!(following("0 6 * * 1", "2026-03-03", 1), ["03-09 06:00 CET"]);
    assert_eq!(following("0 0 4 * 5", "2026-03-02", 2), ["03-04 00:00 CET", "03-06 00:00 CET"]);
}

#[test]
fn a_step_that_is_too_long_leaves_the_start_of_its_range() {
    for (long, plain) in [
        ("*/60 * * * *", "0 * * * *"),
        ("0 */24 * * *", "0 0 * * *"),
        ("5-30/90,45 3/24 * * *", "5,45 3 * * *"),
        ("0 0 */32 */13 *", "0 0 1 1 *"),
    ] {
        assert_eq!(following(long, "2026-03-02", 3), following(plain, "2026-03-02", 3), "{long}");
    }
}

#[test]
fn an_interval_keeps_to_its_hours_and_days() {
    for phrase in [
        "every 15 minutes from 09:00 to 17:00 on weekdays",
        "Weekdays, every 15 min between 9am and 5 pm",
        "every weekday every 15m 9-17",
        "every 15 minutes from Monday to Friday from 9 until 17:00",
    ] {
        let expected = ["03-06 16:45 CET", "03-06 17:00 CET", "03-09 09:00 CET", "03-09 09:15 CET"];
        assert_eq!(following(phrase, "2026-03-06 16:30", 4), expected, "{phrase}");
    }
    let uneven = ["03-02 08:20 CET", "03-02 09:50 CET", "03-03 08:20 CET"];
    assert_eq!(following("every 1h 30m from 8:20 to 11:00", "2026-03-02", 3), uneven);
    let overnight = ["03-07 02:00 CET", "03-07 06:00 CET", "03-13 22:00 CET"];
    assert_eq!(following("every 4 hours from 22:00 to 06:00 on Fridays", "2026-03-07 01:00", 3), overnight);
    let whole_days = ["03-08 23:00 CET", "03-14 00:00 CET"];
    assert_eq!(following("hourly on weekends", "2026-03-08 22:00", 2), whole_days);
}

#[test]
fn an_interval_within_hours_keeps_its_pace_when_clocks_change() {
    let phrase = "every hour from 01:30 to 04:00";
    assert_eq!(following(phrase, "2026-03-29", 3), ["03-29 01:30 CET", "03-29 03:30 CEST", "03-30 01:30 CEST"]);
    let repeated = ["10-25 01:30 CEST", "10-25 02:30 CEST", "10-25 02:30 CET", "10-25 03:30 CET", "10-26 01:30 CET"];
    assert_eq!(following(phrase, "2026-10-25", 5), repeated);
}

#[test]
fn a_nightly_time_comes_once_on_the_nights_when_clocks_change() {
    assert_eq!(following("30 2 * * *", "2026-03-28", 3), ["03-28 02:30 CET", "03-29 03:00 CEST", "03-30 02:30 CEST"]);
    assert_eq!(following("30 2 * * *", "2026-10-25", 2), ["10-25 02:30 CEST", "10-26 02:30 CET"]);
    let hourly = ["10-25 01:30 CEST", "10-25 02:30 CEST", "10-25 02:30 CET", "10-25 03:30 CET"];
    assert_eq!(following("30 * * * *", "2026-10-25 01:00", 4), hourly);
}

#[test]
fn intervals_keep_their_pace_and_are_spread_out() {
    let hourly = Frequency::parse("every hour").unwrap();
    let start = time("2026-03-02");
    let mut by_quarter = [0; 4];
    for seed in (0..400u32).map(|number| crate::oem::stable_hash(number.to_le_bytes())) {
        let first = hourly.next_after(start, BERLIN, seed).unwrap();
        assert_eq!(hourly.next_poll(first.offset(5000), BERLIN, seed), Some(first.offset(3_600_000)));
        by_quarter[(first.since(start).as_millis() as usize - 1) / 900_000] += 1;
    }
    assert!(by_quarter.iter().all(|count| (70..130).contains(count)), "{by_quarter:?}");
}

#[test]
fn mistakes_are_explained() {
    for (text, hint) in [
        ("every 10 minuts", "`minutes`"),
        ("every Firday at 5pm", "`friday`"),
        ("every day at 25:00", "not a time of day"),
        ("* * * * * *", "5 fields"),
        ("0 0 30 2 *", "never comes"),
        ("every 0 seconds", "too short"),
        ("*/0 * * * *", "not valid cron"),
        ("every hour from 9 to 5", "morning or afternoon"),
        ("every hour from 09:00", "one range of hours"),
        ("every hour from 9 to 12 and from 14 to 17", "one range of hours"),
        ("every hour from 09:00 to 25:00", "not a time of day"),
        ("every hour on wekdays", "`weekdays`"),
        ("every 0 seconds on weekdays", "too short"),
        ("every", "not a schedule"),
    ] {
        let error = Frequency::parse(text).unwrap_err();
        assert!(error.contains(hint), "{text}: {error}");
    }
}

#[test]
fn quiet_hours_end_in_the_morning() {
    let hours = Hours::parse("22:00-07:00").unwrap();
    assert_eq!(hours.end_after(time("2026-03-02 23:00"), BERLIN), Some(time("2026-03-03 07:00")));
    assert_eq!(hours.end_after(time("2026-03-03 06:59"), BERLIN), Some(time("2026-03-03 07:00")));
    assert_eq!(hours.end_after(time("2026-03-03 07:00"), BERLIN), None);
}
