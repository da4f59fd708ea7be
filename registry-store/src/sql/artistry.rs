//! Taking over the rows that artistry wrote. In a new store there are none.

use tooljig_schema_core::Step;

use super::{hash, index};
use crate::{Result, Store, search, version};

pub(super) fn adopt(store: &Store) -> Result<()> {
    let db = store.db();
    // Its delete could stop halfway, with the version gone and everything else still naming it.
    db.batch(
        "UPDATE artifact SET new_id = NULL WHERE new_id NOT IN (SELECT id FROM artifact);
         DELETE FROM tagging WHERE artifact_id NOT IN (SELECT id FROM artifact) OR tag_id NOT IN (SELECT id FROM tag);
         DELETE FROM link WHERE from_id NOT IN (SELECT id FROM artifact) OR to_id NOT IN (SELECT id FROM artifact);
         DELETE FROM identity WHERE id NOT IN (SELECT id FROM artifact);",
    )?;
    // It left tags and links on the version that they were given to.
    let superseded = "SELECT id, new_id FROM artifact WHERE new_id IS NOT NULL ORDER BY id";
    for (old, new) in db.all(superseded, [], |row| Ok((row.get(0)?, row.get(1)?)))? {
        version::move_rows(db, ("tagging", "artifact_id"), old, new)?;
        for (end, other_end) in [("from_id", "to_id"), ("to_id", "from_id")] {
            db.execute(&inherit_link_data(end, other_end), [old, new])?;
            version::move_rows(db, ("link", end), old, new)?;
        }
    }
    db.each("SELECT id, CAST(data AS TEXT) FROM artifact", [], |row| {
        let rehash = "UPDATE artifact SET hash = ?2, data = ?3 WHERE id = ?1 AND (hash <> ?2 OR typeof(data) <> 'text')";
        let data: String = row.get(1)?;
        db.execute(rehash, (row.get::<i64>(0)?, hash(&data), data)).map(|_| true)
    })?;
    adopt_indexes(store)?;
    search::rebuild(db)
}

/// Where the versions `?1` and `?2` have the same link, the later one takes the data or the keys
/// that it lacks. This is SQL so that numbers keep their digits.
fn inherit_link_data(end: &str, other_end: &str) -> String {
    let (old, new) = ("CAST(o.data AS TEXT)", "CAST(n.data AS TEXT)");
    format!(
        "UPDATE link AS n SET data = CASE
             WHEN coalesce({new}, 'null') = 'null' THEN o.data
             WHEN {old} GLOB '{{*' AND {new} GLOB '{{*' THEN (
                 SELECT json_group_object(key, json(part)) FROM (
                     SELECT key, {new} -> fullkey AS part FROM json_each({new})
                     UNION ALL SELECT key, {old} -> fullkey FROM json_each({old})
                     WHERE key NOT IN (SELECT key FROM json_each({new}))))
             ELSE n.data END
         FROM link AS o
         WHERE o.{end} = ?1 AND n.{end} = ?2 AND o.{other_end} = n.{other_end} AND o.rel = n.rel"
    )
}

/// Its indexes are recorded nowhere but in their own SQL.
fn adopt_indexes(store: &Store) -> Result<()> {
    let db = store.db();
    let find = "SELECT s.name, s.sql, r.code FROM sqlite_schema s JOIN registry r
                ON s.type = 'index' AND s.tbl_name = 'artifact' AND s.name LIKE 'idx_%'
                AND instr(s.sql, quote(r.code)) AND instr(s.sql, '''$.')";
    let found: Vec<(String, String, String)> =
        db.all(find, [], |row| Ok((row.get(0)?, row.get(1)?, row.get(2)?)))?;
    for (name, sql, code) in found {
        if let Some((field, _)) =
            sql.split_once("'$.").and_then(|(_, after)| after.split_once('\''))
        {
            index::add(
                db,
                &store.kind_by_code(&code)?,
                &field.split('.').map(Step::from).collect(),
            )?;
            index::drop_index(db, &name)?;
        }
    }
    Ok(())
}
