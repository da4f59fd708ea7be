use serde_json::json;
use tooljig_registry_store::{Direction, Error, LinkQuery, Paging, Store, Update, mermaid};

use crate::{add, events, refusal};

/// E1 → E2 → E3 → E1, and E4 → E1.
fn ring() -> Store<'static> {
    let store = events();
    (0..4).for_each(|_| drop(add(&store, json!({"title": "a"}))));
    for (from, to, rel) in
        [("E1", "E2", "next"), ("E2", "E3", "next"), ("E3", "E1", "next"), ("E4", "E1", "about")]
    {
        store.link(from, to, rel, None).unwrap();
    }
    store
}

fn links(store: &Store, reference: &str, query: LinkQuery) -> String {
    let links = store.links(reference, &query).unwrap().items;
    links.iter().map(|link| format!("{}>{}", link.from, link.to)).collect::<Vec<_>>().join(" ")
}

#[test]
fn links_are_followed_by_direction_relation_and_depth() {
    let (store, all) = (ring(), LinkQuery::default);
    assert_eq!(links(&store, "E1", all()), "E4>E1 E1>E2 E3>E1");
    assert_eq!(links(&store, "E1", all().direction(Direction::In).rel("next")), "E3>E1");
    assert_eq!(links(&store, "E1", all().direction(Direction::Out).depth(2)), "E1>E2 E2>E3");
    assert_eq!(links(&store, "E4", all().depth(1_000)), "E4>E1 E1>E2 E3>E1 E2>E3");
    let cursor = store.links("E4", &all().depth(9).paging(Paging::first(3))).unwrap().next.unwrap();
    assert_eq!(links(&store, "E4", all().depth(9).paging(Paging::first(3).after(cursor))), "E2>E3");
}

#[test]
fn links_and_tags_follow_an_artifact() {
    let store = ring();
    store.link("E4", "E4", "self", None).unwrap();
    store.tag("E4", &["b", "a", "a"]).unwrap();
    store.update("E4", Update::merge(json!({}))).unwrap();
    assert_eq!(links(&store, "E4", LinkQuery::default()), "E5>E1 E5>E5");
    assert_eq!(store.untag("E4", &["b", "absent"]).unwrap().slug, "E5");
    assert_eq!(store.get("E4").unwrap().tags, ["a"]);
}

#[test]
fn linking_again_loses_no_data() {
    let store = ring();
    let data = |role| json!({"role": role}).as_object().cloned();
    assert_eq!(store.link("E1", "E2", "next", data("x")).unwrap().data["role"], "x");
    assert_eq!(store.link("E1", "E2", "next", None).unwrap().data["role"], "x");
    assert!(matches!(store.link("E1", "E2", "next", data("y")), Err(Error::LinkExists(_))));
    assert_eq!(store.unlink("E1", "E2", "next").unwrap().data["role"], "x");
    assert!(matches!(store.unlink("E1", "E2", "next"), Err(Error::NoLink(_))));
    assert_eq!(store.unlink_all("E3", "next", Direction::Both).unwrap(), 2);
    assert!(refusal(store.link("E1", "E2", " ", None)).contains("a relation must have"));
}

#[test]
fn tags_are_counted_replaced_and_deleted() {
    let store = ring();
    store.tag("E1", &["x", "X"]).unwrap();
    store.tag("E2", &["x", "old"]).unwrap();
    assert_eq!(store.replace_tags("E2", &["x", "new"]).unwrap().tags, ["new", "x"]);
    let listed = |reference| json!(store.tags(reference, &Paging::default()).unwrap().items);
    assert_eq!(
        listed(None),
        json!([{"name": "X", "count": 1}, {"name": "new", "count": 1}, {"name": "x", "count": 2}])
    );
    assert_eq!(store.delete_tag("x").unwrap(), 2);
    assert_eq!(listed(Some("E1")), json!([{"name": "X", "count": 1}]));
}

#[test]
fn text_in_a_chart_stays_text() {
    let link = ring().link("E1", "E2", "a\"|]\n<b>#", None).unwrap();
    let chart = mermaid(&[link], |slug| format!("{slug}: `x`"));
    let want = "graph LR\n  E1[\"E1: #96;x#96;\"]\n  E2[\"E2: #96;x#96;\"]\n  E1 -->|\"a#34;#124;#93;#10;#60;b#62;#35;\"| E2\n";
    assert_eq!(chart, want);
}
