//! Kinds: names with a versioned schema.

use serde::{Serialize, Serializer};
use serde_json::Value;
use tooljig_schema_core::{Faults, FieldPath, Schema, Type, limits, names};

use crate::{
    Error, Page, Paging, Result, Store, built_in,
    sql::{self, Db, index},
};

const DEFAULT_PLUGIN: &str = "default";
const LONGEST_NAME: usize = 64;

const SELECT: &str = "SELECT r.code, r.kind, r.plugin, r.version, r.description, r.symbol, s.json
                      FROM registry r JOIN schema s ON s.code = r.code AND s.version = r.version";

/// A kind of artifact.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Kind {
    /// The letters that its slugs start with.
    pub code: String,
    /// Its name, in lower case.
    #[serde(rename = "kind")]
    pub name: String,
    /// Who registered it. Two plugins may use the same name.
    pub plugin: String,
    /// The version of its schema, from 1. A built-in kind has 0, and no final code, until the
    /// first artifact of it is written.
    pub version: i64,
    /// What it is for.
    pub description: Option<String>,
    /// A sign to show beside its artifacts.
    pub symbol: Option<String>,
    /// The fields that have an index.
    #[serde(serialize_with = "as_dotted_names")]
    pub indexes: Vec<FieldPath>,
    /// Its current schema.
    #[serde(serialize_with = "as_json")]
    pub schema: Schema,
}

fn as_dotted_names<S: Serializer>(paths: &[FieldPath], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(paths.iter().map(FieldPath::to_string))
}

fn as_json<S: Serializer>(schema: &Schema, serializer: S) -> Result<S::Ok, S::Error> {
    schema.as_json().serialize(serializer)
}

impl Kind {
    /// `plugin/kind`, which names it whatever other plugins register.
    pub fn full_name(&self) -> String {
        format!("{}/{}", self.plugin, self.name)
    }

    /// The error for data that has these faults.
    #[doc(hidden)]
    pub fn refuse(&self, faults: Faults) -> Error {
        let fields = self.schema.shape().signature();
        Error::Invalid { kind: self.name.clone(), faults: Box::new(faults), fields }
    }

    /// The place of a dotted field name.
    pub(crate) fn locate(&self, field: &str) -> Result<tooljig_schema_core::Located<'_>> {
        let found = self.schema.shape().locate(field);
        found.map_err(|unknown| Error::NoField(format!("`{field}` of `{}` {unknown}", self.name)))
    }
}

/// A kind to [add](Store::add_kind).
#[derive(Debug, Clone, PartialEq)]
pub struct NewKind {
    name: String,
    schema: Value,
    plugin: String,
    description: Option<String>,
    symbol: Option<String>,
    indexes: Vec<String>,
}

impl NewKind {
    /// A kind of the plugin `default`. `schema` is a JSON Schema of an object.
    pub fn new(name: &str, schema: Value) -> Self {
        let plugin = DEFAULT_PLUGIN.to_owned();
        Self {
            name: name.to_lowercase(),
            schema,
            plugin,
            description: None,
            symbol: None,
            indexes: Vec::new(),
        }
    }

    /// Sets whose kind it is.
    #[must_use]
    pub fn plugin(self, plugin: &str) -> Self {
        Self { plugin: plugin.to_lowercase(), ..self }
    }

    /// Says what it is for.
    #[must_use]
    pub fn description(self, description: impl Into<String>) -> Self {
        Self { description: Some(description.into()), ..self }
    }

    /// Sets a sign to show beside its artifacts.
    #[must_use]
    pub fn symbol(self, symbol: impl Into<String>) -> Self {
        Self { symbol: Some(symbol.into()), ..self }
    }

    /// Indexes a dotted field, for filters and sorting.
    #[must_use]
    pub fn index(mut self, field: impl Into<String>) -> Self {
        self.indexes.push(field.into());
        self
    }

    fn verify(&self) -> Result<()> {
        for (what, name) in [("kind", &self.name), ("plugin", &self.plugin)] {
            let is_odd = |c: char| c.is_whitespace() || c.is_control() || c == '/';
            if name.is_empty()
                || name.chars().count() > LONGEST_NAME
                || name.starts_with('-')
                || name.contains(is_odd)
            {
                let rule =
                    format!("1 to {LONGEST_NAME} characters, without spaces, `/` or a leading `-`");
                return Err(Error::BadRequest(format!(
                    "{name:?} cannot name a {what}: a name has {rule}"
                )));
            }
        }
        let schema = Schema::new(self.schema.clone())
            .map_err(|faults| Error::InvalidSchema(faults.into()))?;
        let mut keys = self.schema.as_object().into_iter().flatten().map(|(key, _)| key);
        let flaw = match self.schema.to_string().len() {
            _ if let Some(typo) = keys.find_map(|key| names::misspelt_keyword(key, "")) => typo,
            _ if !self.schema.is_object() || !schema.shape().allows(Type::Object) => {
                "it must describe an object".into()
            }
            size if size > limits::DOCUMENT_BYTES => {
                format!("it is larger than the limit of {} MiB", limits::DOCUMENT_BYTES >> 20)
            }
            _ => return Ok(()),
        };
        Err(Error::InvalidSchema(Box::new(
            tooljig_schema_core::Fault::new(FieldPath::root(), flaw).into(),
        )))
    }
}

/// What [adding](Store::add_kind) a kind came to.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Registered {
    /// The kind as it now is.
    #[serde(flatten)]
    pub kind: Kind,
    /// If its schema changed, how many current artifacts no longer fit. They stay as they are, and
    /// must fit again at their next update.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub misfits: Option<u64>,
}

impl Store<'_> {
    /// Registers a kind, or brings it up to date. The same schema, whatever its key order, changes
    /// nothing; another one is a new version. Indexes are only ever added.
    ///
    /// It fails with [`Error::InvalidSchema`], with [`Error::NoField`] for an index, and with
    /// [`Error::BadRequest`] for a name that is not 1 to 64 characters without spaces or `/`.
    pub fn add_kind(&self, new: NewKind) -> Result<Registered> {
        new.verify()?;
        let full_name = format!("{}/{}", new.plugin, new.name);
        self.write(|db| {
            let before = self.registered(&full_name)?;
            let is_changed = before.as_ref().is_none_or(|kind| *kind.schema.as_json() != new.schema);
            let version = before.as_ref().map_or(0, |kind| kind.version) + i64::from(is_changed);
            let code = before.as_ref().map_or_else(|| free_code(db, &new.name), |kind| Ok(kind.code.clone()))?;
            db.execute(
                "INSERT INTO registry (code, kind, plugin, description, symbol, version) VALUES (?1, ?2, ?3, ?4, ?5, ?6)
                 ON CONFLICT (code) DO UPDATE
                 SET description = coalesce(?4, description), symbol = coalesce(?5, symbol), version = ?6",
                (&code, &new.name, &new.plugin, &new.description, &new.symbol, version),
            )?;
            if is_changed {
                let text = new.schema.to_string();
                let insert = "INSERT INTO schema (code, version, json, hash, created_at) VALUES (?1, ?2, ?3, ?4, ?5)";
                db.execute(insert, (&code, version, &text, sql::hash(&text), sql::now()))?;
            }
            let mut kind = self.kind(&full_name)?;
            let added = new.indexes.iter().map(|field| Ok(kind.locate(field)?.path));
            for path in kind.indexes.iter().cloned().map(Ok).chain(added).collect::<Result<Vec<_>>>()? {
                index::add(db, &kind, &path)?;
            }
            kind.indexes = index::of_kind(db, &code)?;
            let misfits = (is_changed && before.is_some()).then(|| self.misfits(&kind)).transpose()?;
            Ok(Registered { kind, misfits })
        })
    }

    /// The kind with this name, this `plugin/kind`, or failing those this code, in any case.
    pub fn kind(&self, name: &str) -> Result<Kind> {
        self.read(|db| {
            if let Some(kind) = self.registered(name)? {
                return Ok(kind);
            }
            if let Some(new) = built_in::named(&name.to_lowercase()) {
                let NewKind { name, schema, plugin, description, symbol, .. } = new;
                let (code, schema) = (free_code(db, &name)?, Schema::unverified(schema));
                return Ok(Kind {
                    code,
                    name,
                    plugin,
                    version: 0,
                    description,
                    symbol,
                    indexes: Vec::new(),
                    schema,
                });
            }
            self.kinds_where("r.code = upper(?1)", name)?
                .pop()
                .map_or_else(|| Err(self.no_kind(name)?), Ok)
        })
    }

    /// The kinds that are registered, by name.
    pub fn kinds(&self, paging: &Paging) -> Result<Page<Kind>> {
        paging.of(self.all_kinds()?)
    }

    /// The names that [`create`](Self::create) takes, built-in ones included.
    pub fn kind_names(&self) -> Result<Vec<String>> {
        let mut names: Vec<String> = self.db().column(
            "SELECT iif(count(*) OVER (PARTITION BY kind) > 1, plugin || '/', '') || kind FROM registry",
            [],
        )?;
        names.extend(built_in::NAMES.map(str::to_owned));
        names.sort();
        names.dedup();
        Ok(names)
    }

    pub(crate) fn all_kinds(&self) -> Result<Vec<Kind>> {
        self.read(|_| self.kinds_where("?1 = ''", ""))
    }

    pub(crate) fn kind_by_code(&self, code: &str) -> Result<Kind> {
        let kind = self.kinds_where("r.code = ?1", code)?.pop();
        kind.ok_or_else(|| Error::database(format!("the kind with the code {code} is missing")))
    }

    /// The kind, registered now if it is built in and this is its first use.
    pub(crate) fn kind_to_write(&self, name: &str) -> Result<Kind> {
        let kind = self.kind(name)?;
        match built_in::named(&kind.name).filter(|_| kind.version == 0) {
            Some(new) => Ok(self.add_kind(new)?.kind),
            None => Ok(kind),
        }
    }

    pub(crate) fn misfits(&self, kind: &Kind) -> Result<u64> {
        let mut count = 0;
        self.db().each(
            "SELECT data FROM artifact WHERE code = ?1 AND new_id IS NULL",
            [&kind.code],
            |row| {
                count += u64::from(kind.schema.validate(&row.json(0)?).is_err());
                Ok(true)
            },
        )?;
        Ok(count)
    }

    fn registered(&self, name: &str) -> Result<Option<Kind>> {
        let mut found =
            self.kinds_where("?1 IN (r.kind, r.plugin || '/' || r.kind)", &name.to_lowercase())?;
        if found.len() > 1 {
            let choices = found.iter().map(Kind::full_name).collect();
            return Err(Error::AmbiguousKind { name: name.to_owned(), choices });
        }
        Ok(found.pop())
    }

    fn kinds_where(&self, condition: &str, value: &str) -> Result<Vec<Kind>> {
        let db = self.db();
        db.all(&format!("{SELECT} WHERE {condition} ORDER BY r.kind, r.plugin"), [value], |row| {
            let code: String = row.get(0)?;
            Ok(Kind {
                indexes: index::of_kind(db, &code)?,
                code,
                name: row.get(1)?,
                plugin: row.get(2)?,
                version: row.get(3)?,
                description: row.get(4)?,
                symbol: row.get(5)?,
                schema: self.compiled(row.get(6)?)?,
            })
        })
    }

    fn compiled(&self, text: String) -> Result<Schema> {
        if let Some(schema) = self.schemas.borrow().get(&text) {
            return Ok(schema.clone());
        }
        let schema = Schema::unverified(sql::parse_stored(&text)?);
        self.schemas.borrow_mut().insert(text, schema.clone());
        Ok(schema)
    }

    fn no_kind(&self, name: &str) -> Result<Error> {
        let known = self.kind_names()?;
        let advice =
            names::advice(name, known.iter().map(String::as_str), |kind| format!("`{kind}`"));
        Ok(Error::NoKind { name: name.to_owned(), advice: advice.unwrap_or_default() })
    }
}

/// The shortest unused prefix of the name's letters; when all are taken, more letters are added.
fn free_code(db: Db, name: &str) -> Result<String> {
    let taken: Vec<String> = db.column("SELECT code FROM registry", [])?;
    let folded = crate::search::fold(name);
    let letters =
        folded.chars().filter(char::is_ascii_alphabetic).collect::<String>().to_ascii_uppercase();
    let prefixes = (1..=letters.len()).map(|len| letters[..len].to_owned());
    let extended = (0..).map(|n| format!("{letters}{}", column_letters(n)));
    Ok(prefixes.chain(extended).find(|code| !taken.contains(code)).unwrap_or(letters))
}

/// A, B … Z, AA, AB …
fn column_letters(n: usize) -> String {
    let last = char::from(b'A' + (n % 26) as u8);
    if n < 26 { last.into() } else { format!("{}{last}", column_letters(n / 26 - 1)) }
}
