//! An artifact's versions: updating, history and restoring.

use serde_json::Value;
use tooljig_schema_core::{FieldPath, Input, Step};

use crate::{
    Artifact, Error, Kind, Page, Paging, Result, Store,
    artifact::{self, resolve},
    exact, search,
    sql::{self, Db},
};

/// A change to an artifact.
#[derive(Debug, Clone, PartialEq)]
pub struct Update {
    change: Value,
    unset: Vec<String>,
    in_place: bool,
    on_latest: bool,
}

impl Update {
    /// Lays an object over the data. Objects merge at every depth. An array replaces an array,
    /// while an object such as `{"2": …}` changes just those elements.
    pub fn merge(change: Value) -> Self {
        Self { change, unset: Vec::new(), in_place: false, on_latest: false }
    }

    /// Removes a dotted field, before the change is merged.
    #[must_use]
    pub fn unset(mut self, field: impl Into<String>) -> Self {
        self.unset.push(field.into());
        self
    }

    /// Overwrites the current version instead of making a new one.
    #[must_use]
    pub fn in_place(self) -> Self {
        Self { in_place: true, ..self }
    }

    /// Changes the current version when a superseded one is named. Otherwise that is
    /// [`Error::Superseded`], so that a writer cannot undo what it has not seen.
    #[must_use]
    pub fn on_latest(self) -> Self {
        Self { on_latest: true, ..self }
    }

    /// The fields that the change sets to null. Where the schema allows none, that counts as
    /// leaving the field out, so it keeps its value.
    #[doc(hidden)]
    pub fn nulls(&self) -> Vec<FieldPath> {
        fn collect(path: FieldPath, value: &Value, found: &mut Vec<FieldPath>) {
            match value {
                Value::Null => found.push(path),
                Value::Object(fields) if path.len() < tooljig_schema_core::limits::NESTING => {
                    fields
                        .iter()
                        .for_each(|(key, field)| collect(path.join(key.as_str()), field, found));
                }
                _ => {}
            }
        }
        let mut found = Vec::new();
        collect(FieldPath::root(), &self.change, &mut found);
        found
    }

    fn apply(self, kind: &Kind, old: &Artifact) -> Result<Value> {
        if !self.change.is_object() {
            return Err(Error::BadRequest("the change must be an object".to_owned()));
        }
        let mut data = old.data.clone();
        // Defaults were applied once; only a newer schema can have brought more.
        if old.schema_version != kind.version {
            kind.schema.fill_defaults(&mut data);
        }
        let unset = self.unset.iter().map(|field| artifact::field_path(kind, old, field));
        let mut unset = unset.collect::<Result<Vec<_>>>()?;
        // Later elements go first, so that each index means what it did.
        unset.sort_by(|a, b| b.cmp(a));
        unset.dedup();
        unset.iter().for_each(|path| remove(&mut data, path));
        let (data, mut faults) =
            kind.schema.coerce(Input::loose(self.change).over(Input::exact(data)));
        faults.add_new(kind.schema.validate(&data).err().unwrap_or_default());
        faults.into_result(data).map_err(|faults| kind.refuse(faults))
    }
}

fn remove(data: &mut Value, path: &FieldPath) {
    let Some((last, parents)) = path.split_last() else { return };
    let parent = parents.iter().try_fold(data, |value, step| match (step, value) {
        (Step::Index(index), Value::Array(items)) => items.get_mut(*index),
        (step, value) => value.get_mut(step.to_string()),
    });
    match (parent, last) {
        (Some(Value::Array(items)), Step::Index(index)) if *index < items.len() => {
            drop(items.remove(*index))
        }
        (Some(Value::Object(fields)), step) => drop(fields.shift_remove(&step.to_string())),
        _ => {}
    }
}

impl Store<'_> {
    /// Changes an artifact, and returns its current version. A result that does not fit the kind's
    /// current schema is [`Error::Invalid`]. It may also fail with [`Error::Superseded`],
    /// [`Error::NoField`], [`Error::OnlyNulls`], [`Error::WouldRound`] or [`Error::TooLarge`].
    pub fn update(&self, reference: &str, update: Update) -> Result<Artifact> {
        self.write(|db| {
            let named = resolve(db, reference)?;
            let old = Artifact::by_id(db, newest(db, named)?)?;
            if old.id != named && !update.on_latest {
                return Err(Error::Superseded {
                    slug: artifact::slug(&old.code, named),
                    current: old.slug,
                });
            }
            let (kind, in_place) = (self.kind_by_code(&old.code)?, update.in_place);
            let nulls = update.nulls();
            let data = update.apply(&kind, &old)?;
            let ignored = old.still_set(&nulls);
            if !ignored.is_empty() && data == old.data {
                return Err(Error::OnlyNulls(ignored));
            }
            exact::refuse_rounded(db, old.id, &data)?;
            if in_place {
                overwrite(db, old.id, &kind, &data)
            } else {
                supersede(db, old.id, &kind, &data)
            }
        })
    }

    /// Makes the data of the named version current again, as a new version. If that no longer fits
    /// the kind's schema, it is [`Error::Invalid`].
    pub fn restore(&self, reference: &str) -> Result<Artifact> {
        self.write(|db| {
            let old = self.get(reference)?;
            let kind = self.kind_by_code(&old.code)?;
            let data = Update::merge(serde_json::json!({})).apply(&kind, &old)?;
            exact::refuse_rounded(db, old.id, &data)?;
            supersede(db, newest(db, old.id)?, &kind, &data)
        })
    }

    /// All versions of an artifact, oldest first, whichever is named.
    pub fn history(&self, reference: &str, paging: &Paging) -> Result<Page<Artifact>> {
        let after = paging.number()?.unwrap_or(0);
        self.read(|db| {
            let ids = chain(db, resolve(db, reference)?)?.into_iter().filter(|id| *id > after);
            let versions = ids
                .take(paging.limit.saturating_add(1))
                .map(|id| Ok((Artifact::by_id(db, id)?, id.to_string())));
            Ok(paging.page(versions.collect::<Result<Vec<_>>>()?))
        })
    }
}

fn overwrite(db: Db, id: i64, kind: &Kind, data: &Value) -> Result<Artifact> {
    let (text, hash) = artifact::encode(data)?;
    let update =
        "UPDATE artifact SET data = ?2, hash = ?3, version = ?4, updated_at = ?5 WHERE id = ?1";
    db.execute(update, (id, text, hash, kind.version, sql::now()))?;
    search::remove(db, id)?;
    search::add(db, id, data)?;
    Artifact::by_id(db, id)
}

fn supersede(db: Db, old: i64, kind: &Kind, data: &Value) -> Result<Artifact> {
    search::remove(db, old)?;
    let new = artifact::insert(db, kind, data)?;
    db.execute("UPDATE artifact SET new_id = ?2 WHERE id = ?1", [old, new])?;
    for place in [("tagging", "artifact_id"), ("link", "from_id"), ("link", "to_id")] {
        move_rows(db, place, old, new)?;
    }
    Artifact::by_id(db, new)
}

/// Moves a table's rows to a later version. Where that has the same one, its own stays.
pub(crate) fn move_rows(db: Db, (table, column): (&str, &str), old: i64, new: i64) -> Result<()> {
    db.execute(
        &format!("UPDATE OR IGNORE {table} SET {column} = ?2 WHERE {column} = ?1"),
        [old, new],
    )?;
    db.execute(&format!("DELETE FROM {table} WHERE {column} = ?1"), [old]).map(drop)
}

/// The id of the current version. Ids only grow along a chain, so a damaged one cannot loop.
pub(crate) fn newest(db: Db, id: i64) -> Result<i64> {
    let follow = "WITH RECURSIVE later (id) AS (
                      SELECT ?1 UNION ALL SELECT a.new_id FROM artifact a JOIN later USING (id) WHERE a.new_id > a.id
                  ) SELECT max(id) FROM later";
    Ok(db.value(follow, [id])?.unwrap_or(id))
}

/// The ids of all versions, oldest first.
pub(crate) fn chain(db: Db, id: i64) -> Result<Vec<i64>> {
    let follow = "WITH RECURSIVE earlier (id) AS (
                      SELECT ?1 UNION ALL SELECT a.id FROM artifact a JOIN earlier e ON a.new_id = e.id WHERE a.id < e.id
                  ) SELECT id FROM earlier ORDER BY id";
    db.column(follow, [newest(db, id)?])
}
