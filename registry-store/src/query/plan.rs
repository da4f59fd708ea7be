//! The statements that answer a query, and the index that each goes by.
//!
//! SQLite has no statistics here to choose by, so the index is always named.

use rusqlite::{params_from_iter, types::Value as Sql};

use super::{
    Query,
    cursor::{Cursor, Position},
    filter::{Column, Operator, Params, rest},
};
use crate::{
    Artifact, Error, Kind, Page, Result,
    artifact::{COLUMNS, JOINS},
    sql::{Cells, Db, index, literal},
};

/// Up to this many matches, fetching them all and sorting beats walking in order past the others.
const FEW: u64 = 2_000;

/// The column that holds the sorted value, after the artifact's own. Its rest follows.
const SORT_VALUE: usize = 9;

pub(super) struct Plan<'q> {
    db: Db<'q>,
    query: &'q Query,
    conditions: Vec<String>,
    params: Params,
    /// The field to sort by, if not the id.
    sort: Option<Column>,
    /// The FROM clause, up to `artifact a`.
    source: String,
    /// The id, as the column that `source` is ordered by.
    id: &'static str,
}

impl<'q> Plan<'q> {
    pub(super) fn new(db: Db<'q>, query: &'q Query, kinds: &[Kind]) -> Result<Self> {
        let source = "artifact a NOT INDEXED".to_owned();
        let mut plan = Self {
            db,
            query,
            conditions: Vec::new(),
            params: Params::default(),
            sort: None,
            source,
            id: "a.id",
        };
        if let Some((name, _)) = &query.sort {
            let columns = on_some_kind(kinds, |kind| Column::of(kind, name))?;
            // A moment's key leaves the values of other kinds as they are.
            plan.sort = columns
                .into_iter()
                .min_by_key(|column| !matches!(column, Column::Field(field) if field.is_moment))
                .or_else(|| Column::own(name))
                .filter(|column| *column != Column::Id);
        }
        if !query.superseded {
            plan.conditions.push("a.new_id IS NULL".to_owned());
        }
        match kinds {
            [kind] if query.kind.is_some() => plan.restrict_to(kind)?,
            _ => plan.filter_any_kind(kinds)?,
        }
        plan.restrict_to_tags()?;
        Ok(plan)
    }

    fn restrict_to(&mut self, kind: &Kind) -> Result<()> {
        // A partial index serves only a query that spells out its condition.
        let of_kind = format!("a.code = {}", literal(&kind.code));
        let indexed = |column: &Column| match column {
            Column::Field(field) if kind.indexes.contains(&field.path) => {
                Some(format!("artifact a INDEXED BY {}", index::name(&kind.code, field)))
            }
            _ => None,
        };
        let by_sort = self.sort.as_ref().and_then(indexed);
        let (mut by_few, mut by_many) = (None, None);
        for filter in &self.query.filters {
            let (column, condition) = filter.compile(kind, &mut self.params)?;
            self.conditions.push(condition);
            let is_served = matches!(filter.operator, Operator::Is | Operator::Orders(_));
            let Some(source) = indexed(&column).filter(|_| is_served && by_few.is_none()) else {
                continue;
            };
            let has_rival = self.query.filters.len() > 1 || by_sort.is_some();
            if filter.operator == Operator::Is && !has_rival {
                by_many = Some(source);
                continue;
            }
            let mut params = Params::default();
            let (_, alone) = filter.compile(kind, &mut params)?;
            if self.count_to_few(&format!("{source} WHERE {of_kind} AND {alone}"), &params)? < FEW {
                by_few = Some(source);
            } else if filter.operator == Operator::Is || self.sort.is_some() {
                by_many = Some(source);
            }
        }
        let by_code = || "artifact a INDEXED BY idx_artifact_code".to_owned();
        self.source = by_few.or(by_sort).or(by_many).unwrap_or_else(by_code);
        self.conditions.push(of_kind);
        Ok(())
    }

    /// Each kind that has the fields types the values in its own way.
    fn filter_any_kind(&mut self, kinds: &[Kind]) -> Result<()> {
        for filter in &self.query.filters {
            let each = on_some_kind(kinds, |kind| {
                let (_, condition) = filter.compile(kind, &mut self.params)?;
                Ok(format!("(a.code = {} AND {condition})", literal(&kind.code)))
            })?;
            self.conditions.push(format!(
                "(0{})",
                each.iter().map(|one| format!(" OR {one}")).collect::<String>()
            ));
        }
        Ok(())
    }

    fn restrict_to_tags(&mut self) -> Result<()> {
        // An unknown tag gets an id that no tagging has.
        let id_of = |tag: &String| {
            Ok(self
                .db
                .value("SELECT id FROM tag WHERE name = ?1", [tag])?
                .unwrap_or(-1_i64)
                .to_string())
        };
        let mut groups = self.query.tags.iter().map(id_of).collect::<Result<Vec<_>>>()?;
        if let Some(any) = &self.query.any_tags {
            groups.push(any.iter().map(id_of).collect::<Result<Vec<_>>>()?.join(", "));
        }
        let mut rarest: Option<(u64, &String)> = None;
        for ids in &groups {
            self.conditions.push(format!(
                "EXISTS (SELECT 1 FROM tagging WHERE tag_id IN ({ids}) AND artifact_id = a.id)"
            ));
            let count =
                self.count_to_few(&format!("tagging WHERE tag_id IN ({ids})"), &Params::default())?;
            rarest = rarest.filter(|(least, _)| *least <= count).or(Some((count, ids)));
        }
        let taggings = match rarest {
            Some((count, ids)) if count < FEW => {
                format!("(SELECT DISTINCT artifact_id FROM tagging WHERE tag_id IN ({ids}))")
            }
            // One tag's taggings are in the order of the ids already.
            Some((_, ids))
                if self.sort.is_none() && !ids.contains(',') && self.query.filters.is_empty() =>
            {
                format!("(SELECT artifact_id FROM tagging WHERE tag_id = {ids})")
            }
            _ => return Ok(()),
        };
        self.source =
            format!("{taggings} t CROSS JOIN artifact a NOT INDEXED ON a.id = t.artifact_id");
        self.id = "t.artifact_id";
        Ok(())
    }

    fn count_to_few(&self, from: &str, params: &Params) -> Result<u64> {
        self.db.count(
            &format!("SELECT count(*) FROM (SELECT 1 FROM {from} LIMIT {FEW})"),
            params_from_iter(&params.0),
        )
    }

    pub(super) fn run(&self) -> Result<Page<Artifact>> {
        let mut found = self.fetch(false)?;
        if found.iter().any(|(_, place)| place.may_be_rounded()) {
            found = self.fetch(true)?;
        }
        let (artifacts, places): (Vec<_>, Vec<_>) = found.into_iter().unzip();
        let order = self.order();
        let cursors = places.iter().enumerate().map(|(at, place)| match self.query.sort {
            Some(_) => Cursor::encode(&order, place, places.get(at + 1)),
            None => place.id.to_string(),
        });
        Ok(self.query.paging.page(artifacts.into_iter().zip(cursors)))
    }

    fn fetch(&self, is_exact: bool) -> Result<Vec<(Artifact, Position)>> {
        let mut found = Vec::new();
        for (sql, params) in self.statements(is_exact)? {
            let room = self.query.paging.fetch() - found.len() as i64;
            if room > 0 {
                found.extend(self.db.all(
                    &format!("{sql} LIMIT {room}"),
                    params_from_iter(params.0),
                    |row| Ok((Artifact::from_row(self.db, row)?, place(row, SORT_VALUE)?)),
                )?);
            }
        }
        Ok(found)
    }

    fn is_descending(&self) -> bool {
        self.query.sort.as_ref().is_some_and(|(_, is_descending)| *is_descending)
    }

    /// The SQL for the sorted value, and for what it lost by being rounded.
    fn key(&self) -> (String, String) {
        let key = self.sort.as_ref().map_or("NULL".to_owned(), Column::sql);
        match &self.sort {
            Some(Column::Field(field)) => {
                let rest = format!("iif(typeof({key}) = 'real', {}, 0)", rest(&field.json(), &key));
                (key, rest)
            }
            _ => (key, "0".to_owned()),
        }
    }

    /// What tells this order from any other.
    fn order(&self) -> String {
        format!("{} {}", self.key().0, self.is_descending())
    }

    fn cursor(&self) -> Result<Option<Cursor>> {
        let (key, rest) = self.key();
        let select = format!("SELECT a.id, {key}, {rest} FROM artifact a {JOINS} WHERE a.id = ?1");
        let look_up = |id| Ok(self.db.all(&select, [id], |row| place(row, 1))?.pop());
        let after = self.query.paging.after.as_deref();
        after.map(|cursor| Cursor::decode(cursor, &self.order(), look_up)).transpose()
    }

    /// How SQLite would carry out the statements.
    pub(super) fn explain(&self) -> Result<Vec<String>> {
        let explain = |(sql, params): (String, Params)| {
            self.db.all(&format!("EXPLAIN QUERY PLAN {sql}"), params_from_iter(params.0), |row| {
                row.get(3)
            })
        };
        Ok(self.statements(false)?.into_iter().map(explain).collect::<Result<Vec<_>>>()?.concat())
    }

    /// A sorted list is up to three runs, each of which an index can serve: the rest of the
    /// cursor's value, the values beyond it, and the artifacts that have none. An order that
    /// `is_exact` also tells apart the integers that SQLite rounds, which no index does.
    fn statements(&self, is_exact: bool) -> Result<Vec<(String, Params)>> {
        let (beyond, direction) = if self.is_descending() { ("<", "DESC") } else { (">", "ASC") };
        let (key, rest) = self.key();
        let cursor = self.query.sort.as_ref().map(|_| self.cursor()).transpose()?.flatten();
        let is_exact = matches!(self.sort, Some(Column::Field(_)))
            && (is_exact || cursor.as_ref().is_some_and(|cursor| cursor.place.may_be_rounded()));
        let by_id = format!("{} {direction}", self.id);
        let by_tie = if is_exact { format!("{rest} {direction}, {by_id}") } else { by_id.clone() };
        let by_key = format!("{key} {direction}, {by_tie}");
        let past = |Cursor { place, is_included }: &Cursor| {
            let beyond = format!("{beyond}{}", if *is_included { "=" } else { "" });
            match is_exact {
                true => format!("({rest}, {}) {beyond} ({}, {})", self.id, place.rest, place.id),
                false => format!("{} {beyond} {}", self.id, place.id),
            }
        };
        let bound = format!("?{}", self.params.0.len() + 1);
        let statement = |run: String, order: &str, value: Option<&Sql>| {
            let mut params = self.params.clone();
            params.0.extend(value.cloned());
            let conditions = [&self.conditions[..], &[run]].concat().join(" AND ");
            (
                format!(
                    "SELECT {COLUMNS}, {key}, {rest} FROM {} {JOINS} WHERE {conditions} ORDER BY {order}",
                    self.source
                ),
                params,
            )
        };
        if self.sort.is_none() {
            let run = match self.query.sort {
                Some(_) => cursor.as_ref().map(past),
                None => self.query.paging.number()?.map(|id| format!("{} > {id}", self.id)),
            };
            return Ok(vec![statement(run.unwrap_or("1".to_owned()), &by_id, None)]);
        }
        let valueless = |run: &str| statement(format!("{key} IS NULL AND {run}"), &by_id, None);
        let Some(cursor) = cursor else {
            // Every value is at least minus infinity, and unlike `IS NOT NULL` this is a seek.
            return Ok(vec![statement(format!("{key} >= -9e999"), &by_key, None), valueless("1")]);
        };
        Ok(match &cursor.place.value {
            Sql::Null => vec![valueless(&past(&cursor))],
            value => vec![
                statement(format!("{} AND {key} = {bound}", past(&cursor)), &by_tie, Some(value)),
                statement(format!("{key} {beyond} {bound}"), &by_key, Some(value)),
                valueless("1"),
            ],
        })
    }
}

/// The place of a row that starts with its id, and has its sorted value at `column`.
fn place(row: Cells, column: usize) -> Result<Position> {
    Ok(Position { id: row.get(0)?, value: row.get(column)?, rest: row.get(column + 1)? })
}

/// The outcomes for the kinds that `compile` works for. It is an error if it works for none.
fn on_some_kind<T>(kinds: &[Kind], compile: impl FnMut(&Kind) -> Result<T>) -> Result<Vec<T>> {
    let (good, mut bad): (Vec<_>, Vec<_>) = kinds.iter().map(compile).partition(Result::is_ok);
    // A kind that has the field knows best what is wrong.
    bad.sort_by_key(|outcome| matches!(outcome, Err(Error::NoField(_))));
    if good.is_empty() { bad } else { good }.into_iter().collect()
}
