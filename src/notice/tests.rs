use super::*;
use crate::doem::report::{ChangeKind, Role, Spot};

fn stored(kind: &str, rows: &[&str]) -> String {
    let head = r#""id":"msg_1","subscription":"shop","at":"2026-03-02T10:00:00Z""#;
    let rows = rows.join(",");
    format!(r#"{{{head},"kind":"{kind}","title":"Shop","source":"shop.html","initial":false,"rows":[{rows}]}}"#)
}

const CHANGES: [&str; 7] = [
    r#"{"change":"added","path":"product[Kettle]","old":null,"new":{"name":"Kettle","price":1.50},"label":"product","within":[],"name":"Kettle"}"#,
    r#"{"change":"added","path":"list.item","old":null,"new":"Minutes","label":"item","within":["Files"],"url":null,"at":"2026-03-01T10:00:00.250Z"}"#,
    r#"{"change":"removed","path":"link[Map]","old":{"text":"Map","url":"/map"},"new":null,"label":"link","within":[],"name":"Map"}"#,
    r#"{"change":"updated","path":"link[Map].url","old":"/a","new":"/b","label":"url","within":["Map"],"name":"Map"}"#,
    r#"{"change":"updated","path":"mass","old":null,"new":100000000000000000000000000000000000000000,"label":"mass","within":[]}"#,
    r#"{"change":"moved","path":"item","old":3,"new":1,"label":"item","within":[],"name":"Tea"}"#,
    r#"{"change":"moved","path":"section[B].paragraph","old":"","new":"B","label":"paragraph","within":["B"],"name":"Hi"}"#,
];

#[test]
fn stored_changes_get_their_types_and_are_written_as_they_were() {
    let text = stored("changes", &CHANGES);
    let notice: Notice = serde_json::from_str(&text).unwrap();
    assert_eq!(serde_json::to_string(&notice).unwrap(), text);
    let Rows::Changes(changes) = notice.rows else { panic!("the rows are not changes") };
    let roles: Vec<Role> = changes.iter().map(|change| change.thing.role).collect();
    assert_eq!(roles[..5], [Role::Record, Role::Passage, Role::Link, Role::LinkAddress, Role::Field]);
    assert_eq!(changes[5].kind, ChangeKind::Moved { from: Spot::Position(3), to: Spot::Position(1) });
}

#[test]
fn a_filters_rows_stay_rows_even_if_they_look_like_changes() {
    let text = stored("rows", &[CHANGES[0], r#"{"new":2,"change":"never seen","name":"Tea","old":1}"#]);
    let notice: Notice = serde_json::from_str(&text).unwrap();
    assert_eq!(serde_json::to_string(&notice).unwrap(), text);
    let Rows::Selected(rows) = notice.rows else { panic!("the rows are not a filter's") };
    let parts = rows[1].parts();
    assert_eq!(parts.reason, Reason::Other("never seen"));
    assert_eq!(parts.update, Some((&1.into(), &2.into())));
    assert_eq!(parts.rest, [(&"name".to_owned(), &"Tea".into())]);
}
