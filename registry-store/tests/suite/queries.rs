use serde_json::json;
use tooljig_registry_store::{Filter, ImportOptions, NewKind, Paging, Query, Store};

use crate::{add, events, refusal, slugs};

fn filled() -> Store<'static> {
    let store = events();
    add(
        &store,
        json!({"title": "10", "rank": 3, "done": true, "words": ["red", "Green"], "place": {"city": "Tromsø"}}),
    );
    add(&store, json!({"title": "9", "rank": 1, "done": false, "price": 1.5}));
    add(&store, json!({"title": "x' OR '1'='1"}));
    add(&store, json!({"title": "a=b", "rank": 3, "state": "final"}));
    store.create("note", json!({"title": "9"})).unwrap();
    store
}

fn matching(store: &Store, query: Query, filter: &str) -> String {
    slugs(store, query.filter(filter.parse().unwrap())).join(" ")
}

#[test]
fn filters_are_typed_by_the_schema() {
    let store = filled();
    for (filter, want) in [
        ("rank=3", "E1 E4"),
        ("rank >= 2", "E1 E4"),
        ("rank<9", "E1 E2 E4"),
        ("rank!=3", "E2 E3"),
        ("title<9", "E1"),
        ("title=a=b", "E4"),
        ("title=x' OR '1'='1", "E3"),
        ("title~%", ""),
        ("done=no", "E2"),
        ("price>1", "E2"),
        ("place.city~TROMSO", "E1"),
        ("words~green", "E1"),
        ("words~re", ""),
        ("words.0=red", "E1"),
        ("id>3", "E4"),
        ("created_at<0", ""),
    ] {
        assert_eq!(matching(&store, Query::kind("event"), filter), want, "{filter}");
    }
    assert_eq!(matching(&store, Query::default(), "title=9"), "E2 N5");
    assert_eq!(matching(&store, Query::default(), "rank!=3"), "E2 E3");
    assert_eq!(slugs(&store, Query::kind("event").filter(Filter::equals("rank", 1))), ["E2"]);
}

#[test]
fn a_bad_query_says_why() {
    let store = filled();
    let refused = |query: Query, filter: &str| {
        refusal(filter.parse().and_then(|filter| store.list(&query.filter(filter))))
    };
    assert!(refused(Query::kind("event"), "rank").contains("is not a filter"));
    assert!(refused(Query::kind("event"), "rank>high").contains("rank: must be an integer"));
    assert!(refused(Query::default(), "rnak=1").contains("did you mean rank?"));
    assert!(
        refusal(store.list(&Query::kind("event").sort("-rnak"))).contains("did you mean rank?")
    );
    for query in [Query::default(), Query::kind("event").sort("rank")] {
        assert!(
            refusal(store.list(&query.paging(Paging::default().after("junk")))).contains("cursor")
        );
    }
}

#[test]
fn odd_names_and_values_stay_data() {
    let store = Store::in_memory().unwrap();
    let name = "a'b\"c[0]$\\";
    store.add_kind(NewKind::new("o'dd", json!({"properties": {name: {}}})).index(name)).unwrap();
    for value in
        [json!(1), json!(true), json!("1"), json!(u64::MAX), json!(u64::MAX - 1), json!(null)]
    {
        store.create("o'dd", json!({name: value})).unwrap();
    }
    for (filter, want) in
        [("=1", "O1"), ("=true", "O2"), (">0", "O1 O4 O5"), ("=18446744073709551614", "O5")]
    {
        assert_eq!(matching(&store, Query::kind("o'dd"), &format!("{name}{filter}")), want);
    }
    assert_eq!(
        slugs(&store, Query::kind("o'dd").filter(Filter::equals(name, json!(null)))),
        ["O6"]
    );
}

#[test]
fn sorted_pages_put_missing_values_last() {
    let store = filled();
    assert_eq!(slugs(&store, Query::kind("event").sort("rank")), ["E2", "E1", "E4", "E3"]);
    assert_eq!(slugs(&store, Query::default().sort("-rank")), ["E4", "E1", "E2", "N5", "E3"]);
    assert_eq!(slugs(&store, Query::default().sort("-id")), ["N5", "E4", "E3", "E2", "E1"]);
    assert_eq!(slugs(&store, Query::default().sort("created_at")), ["E1", "E2", "E3", "E4", "N5"]);
}

#[test]
fn a_cursor_outlives_its_artifact_and_stays_short() {
    let store = filled();
    let by_rank = |paging| store.list(&Query::kind("event").sort("rank").paging(paging)).unwrap();
    let cursor = by_rank(Paging::first(2)).next.unwrap();
    store.delete("E1").unwrap();
    assert_eq!(by_rank(Paging::first(1).after(cursor)).items[0].slug, "E4");

    let store = events();
    (0..3)
        .for_each(|n| drop(add(&store, json!({"title": format!("{}{}", "x".repeat(999), 2 - n)}))));
    assert!(
        store
            .list(&Query::default().sort("title").paging(Paging::first(1)))
            .unwrap()
            .next
            .unwrap()
            .len()
            < 20
    );
    assert_eq!(slugs(&store, Query::default().sort("title")), ["E3", "E2", "E1"]);
}

#[test]
fn tags_select_all_or_any() {
    let store = filled();
    store.tag("E1", &["a", "b"]).unwrap();
    store.tag("N5", &["b"]).unwrap();
    assert_eq!(slugs(&store, Query::default().tagged("a").tagged("b").tagged("a")), ["E1"]);
    assert_eq!(
        slugs(&store, Query::default().any_tag("a").any_tag("b").any_tag("none")),
        ["E1", "N5"]
    );
    assert_eq!(slugs(&store, Query::kind("note").tagged("b")), ["N5"]);
    assert!(slugs(&store, Query::default().tagged("b").tagged("none")).is_empty());
}

#[test]
fn queries_go_by_their_indexes_whether_few_or_many_match() {
    let store = events();
    let artifact = |n: i32| json!({"slug": "", "plugin": "", "superseded_by": null, "tags": ["all"], "data": {"title": "t", "rank": n.min(1) - n / 2_500}});
    let rows: String = (0..2_600).map(|n| format!("{}\n", artifact(n))).collect();
    store.import("event", rows.as_bytes(), &ImportOptions::default(), drop).unwrap();
    let event = |filter: &str| Query::kind("event").filter(filter.parse().unwrap());
    let second_page = |query: Query| {
        let cursor = store.list(&query.clone().paging(Paging::first(1))).unwrap().next.unwrap();
        query.paging(Paging::first(1).after(cursor))
    };
    for (query, source, sorts) in [
        (event("rank=1"), "SEARCH a USING INDEX tooljig_field", false),
        (event("rank<1"), "SEARCH a USING INDEX tooljig_field", true),
        (event("rank>=1"), "SEARCH a USING INDEX idx_artifact_code", false),
        (event("rank>=0").sort("-rank"), "SEARCH a USING INDEX tooljig_field", false),
        (Query::kind("event").sort("rank"), "SEARCH a USING INDEX tooljig_field", false),
        (Query::default().tagged("all"), "SEARCH tagging USING PRIMARY KEY", false),
    ] {
        for query in [query.clone(), second_page(query)] {
            let plan = store.explain(&query).unwrap().join("\n");
            assert!(
                plan.contains(source)
                    && !plan.contains("SCAN a")
                    && plan.contains("TEMP B-TREE") == sorts,
                "{query:?}\n{plan}"
            );
        }
    }
    assert_eq!(slugs(&store, event("rank<1").tagged("all")).len(), 101);
}
