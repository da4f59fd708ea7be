//! Taking over the rows that artistry wrote. In a new store there are none.

use tooljig_schema_core::Step;

use super::{Db, hash, index};
use crate::{Result, search, version};

pub(super) fn adopt(db: Db) -> Result<()> {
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
        version::hand_over(db, old, new)?;
    }
    db.each("SELECT id, CAST(data AS TEXT) FROM artifact", [], |row| {
        let rehash = "UPDATE artifact SET hash = ?2, data = ?3 WHERE id = ?1 AND (hash <> ?2 OR typeof(data) <> 'text')";
        let data: String = row.get(1)?;
        db.execute(rehash, (row.get::<i64>(0)?, hash(&data), data)).map(|_| true)
    })?;
    adopt_indexes(db)?;
    search::rebuild(db)
}

/// Its indexes are recorded nowhere but in their own SQL.
fn adopt_indexes(db: Db) -> Result<()> {
    let find = "SELECT s.name, s.sql, r.code FROM sqlite_schema s JOIN registry r
                ON s.type = 'index' AND s.tbl_name = 'artifact' AND s.name LIKE 'idx_%'
                AND instr(s.sql, quote(r.code)) AND instr(s.sql, '''$.')";
    let found: Vec<(String, String, String)> =
        db.all(find, [], |row| Ok((row.get(0)?, row.get(1)?, row.get(2)?)))?;
    for (name, sql, code) in found {
        if let Some((field, _)) =
            sql.split_once("'$.").and_then(|(_, after)| after.split_once('\''))
        {
            index::add(db, &code, &field.split('.').map(Step::from).collect())?;
            db.batch(&format!("DROP INDEX \"{}\"", name.replace('"', "\"\"")))?;
        }
    }
    Ok(())
}
