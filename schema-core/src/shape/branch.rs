//! A schema flattened into alternatives, each a list of plain schema objects that all apply.

use serde_json::Value;

use super::types::{self, Type, Types};
use crate::{Object, Schema, limits};

/// Unions multiply under `allOf`. Beyond this many, the rest only contribute their fields.
const MOST_BRANCHES: usize = 512;

/// Schema objects visited for one value: references can make a small schema vast.
const MOST_VISITS: usize = 10_000;

#[derive(Debug, Clone)]
pub(crate) struct Branch<'s> {
    /// Outermost first, so that a description beside a `$ref` wins over its target's.
    pub(crate) nodes: Vec<&'s Object>,
    /// Objects that apply under some condition, such as `then`. They only declare fields.
    conditional: Vec<&'s Object>,
    /// What the nodes allow, and what their other keywords suggest where that is anything.
    declared: Types,
    implied: Option<Type>,
    has_choices: bool,
}

/// A branch that is silent.
impl Default for Branch<'_> {
    fn default() -> Self {
        Self {
            nodes: Vec::new(),
            conditional: Vec::new(),
            declared: Types::ANY,
            implied: None,
            has_choices: false,
        }
    }
}

impl<'s> Branch<'s> {
    fn of(node: &'s Object) -> Self {
        let mut branch = Self { nodes: vec![node], ..Self::default() };
        for (keyword, held) in node {
            match keyword.as_str() {
                "type" => branch.declared = branch.declared.and(Types::named(held)),
                "enum" | "const" => branch.has_choices = true,
                "properties" | "additionalProperties" | "patternProperties" => {
                    branch.implied = Some(Type::Object)
                }
                "items" | "prefixItems" => branch.implied = branch.implied.or(Some(Type::Array)),
                _ => {}
            }
        }
        if let Some(choices) = branch.has_choices.then(|| types::choices(node)).flatten() {
            branch.declared = branch.declared.and(choices.iter().map(Type::of).collect());
        }
        if types::is_nullable(node) {
            branch.declared = branch.declared.or(Type::Null.into());
        }
        branch
    }

    fn and(&self, other: &Self) -> Self {
        Self {
            nodes: [&self.nodes[..], &other.nodes].concat(),
            conditional: [&self.conditional[..], &other.conditional].concat(),
            declared: self.declared.and(other.declared),
            implied: self.implied.or(other.implied),
            has_choices: self.has_choices || other.has_choices,
        }
    }

    pub(crate) fn types(&self) -> Types {
        self.implied.filter(|_| self.declared == Types::ANY).map_or(self.declared, Types::from)
    }

    pub(crate) fn keyword(&self, name: &str) -> Option<&'s Value> {
        self.nodes.iter().find_map(|node| node.get(name))
    }

    pub(crate) fn choices(&self) -> Option<Vec<&'s Value>> {
        let mut lists = self.nodes.iter().filter_map(|node| types::choices(node));
        let mut common: Vec<_> = lists.next()?.iter().collect();
        lists.for_each(|list| common.retain(|choice| list.iter().any(|v| same(v, choice))));
        Some(common)
    }

    /// Whether `value` has an allowed type and, if there are choices, is one.
    pub(crate) fn admits(&self, value: &Value) -> bool {
        let listed = |node: &&Object| {
            (value.is_null() && types::is_nullable(node))
                || types::choices(node).is_none_or(|all| all.iter().any(|v| same(v, value)))
        };
        self.types().has(Type::of(value)) && (!self.has_choices || self.nodes.iter().all(listed))
    }

    pub(crate) fn required(&self) -> impl Iterator<Item = &'s str> {
        let lists = self.nodes.iter().filter_map(|node| node.get("required")?.as_array());
        lists.flatten().filter_map(Value::as_str)
    }

    /// The declared names, with repeats. A name that is only `required` counts.
    pub(crate) fn names(&self) -> impl Iterator<Item = &'s str> {
        let declared = self.nodes.iter().chain(&self.conditional).filter_map(|n| properties(n));
        let usable = declared.flatten().filter(|(_, schema)| !types::is_nothing(schema));
        usable.map(|(name, _)| name.as_str()).chain(self.required())
    }

    pub(crate) fn declares(&self, name: &str) -> bool {
        let mut declared = self.nodes.iter().chain(&self.conditional).filter_map(|n| properties(n));
        declared.any(|fields| fields.contains_key(name)) || self.required().any(|r| r == name)
    }

    /// Whether any name may be given.
    pub(crate) fn is_open(&self) -> bool {
        let mut stated = self.nodes.iter().filter_map(|node| other_fields(node)).peekable();
        if stated.peek().is_some() {
            return stated.all(|schema| !types::is_nothing(schema));
        }
        self.nodes.iter().filter_map(|node| properties(node)).all(Object::is_empty)
    }

    pub(crate) fn matches_pattern(&self, schema: &Schema, name: &str) -> bool {
        self.nodes.iter().any(|node| patterned(schema, node, name).next().is_some())
    }

    /// The alternatives for the field `name`.
    pub(crate) fn field(&self, expander: &mut Expander<'s>, name: &str) -> Vec<Self> {
        let declared_in = |node: &&'s Object| properties(node)?.get(name);
        let mut schemas: Vec<_> = self.nodes.iter().filter_map(declared_in).collect();
        schemas.extend(self.nodes.iter().flat_map(|node| patterned(expander.schema, node, name)));
        let conditional: Vec<_> = self.conditional.iter().filter_map(declared_in).collect();
        if schemas.is_empty() && conditional.is_empty() {
            return self.other_field(expander);
        }
        let certain = expander.all_of(schemas);
        if conditional.is_empty() || certain.iter().any(|branch| branch.types() != Types::ANY) {
            return certain;
        }
        let possible = expander.any_of(conditional);
        both(certain, possible)
    }

    /// The alternatives for a field that is not declared.
    pub(crate) fn other_field(&self, expander: &mut Expander<'s>) -> Vec<Self> {
        expander.all_of(self.nodes.iter().filter_map(|node| other_fields(node)))
    }

    /// The alternatives for the element at `index`.
    pub(crate) fn item(&self, expander: &mut Expander<'s>, index: usize) -> Vec<Self> {
        expander.all_of(self.nodes.iter().filter_map(|node| {
            let positional = tuple(node).and_then(|tuple| tuple.get(index));
            let uniform = node.get("items").filter(|items| !items.is_array());
            positional.or(uniform).or_else(|| tuple(node).and(node.get("additionalItems")))
        }))
    }

    /// How many leading elements have a schema of their own.
    pub(crate) fn tuple_len(&self) -> usize {
        self.nodes.iter().filter_map(|node| tuple(node)).map(Vec::len).max().unwrap_or(0)
    }
}

/// JSON equality, in which `1` is `1.0`.
fn same(a: &Value, b: &Value) -> bool {
    a == b || ((a.is_f64() || b.is_f64()) && a.as_f64() == b.as_f64())
}

fn properties(node: &Object) -> Option<&Object> {
    node.get("properties")?.as_object()
}

fn other_fields(node: &Object) -> Option<&Value> {
    let schema = node.get("additionalProperties").or_else(|| node.get("unevaluatedProperties"));
    schema.filter(|schema| schema.is_object() || schema.is_boolean())
}

fn patterned<'s>(schema: &Schema, node: &'s Object, name: &str) -> impl Iterator<Item = &'s Value> {
    let patterns = node.get("patternProperties").and_then(Value::as_object).into_iter().flatten();
    let applies = move |pattern: &str| schema.index().matches(pattern, name) == Some(true);
    patterns.filter(move |(pattern, _)| applies(pattern)).map(|(_, s)| s)
}

fn tuple(node: &Object) -> Option<&Vec<Value>> {
    node.get("prefixItems").or_else(|| node.get("items"))?.as_array()
}

/// The alternatives that satisfy one of `left` and one of `right`.
fn both<'s>(mut left: Vec<Branch<'s>>, right: Vec<Branch<'s>>) -> Vec<Branch<'s>> {
    if left.len() > 1 && right.len() > 1 && left.len() * right.len() > MOST_BRANCHES {
        left.iter_mut().for_each(|branch| branch.conditional.extend(every_node(&right)));
        return left;
    }
    left.iter().flat_map(|a| right.iter().map(|b| a.and(b))).collect()
}

fn every_node<'s>(branches: &[Branch<'s>]) -> Vec<&'s Object> {
    let mut seen = std::collections::HashSet::new();
    let nodes = branches.iter().flat_map(|branch| branch.nodes.iter().chain(&branch.conditional));
    nodes.copied().filter(|node| seen.insert(std::ptr::from_ref(*node))).collect()
}

/// Follows references and combinators, within bounds.
pub(crate) struct Expander<'s> {
    schema: &'s Schema,
    trail: Vec<&'s Object>,
    visits: usize,
    /// Whether a reference led back to itself without passing a field or an element.
    pub(crate) met_cycle: bool,
}

impl<'s> Expander<'s> {
    pub(crate) fn new(schema: &'s Schema) -> Self {
        Self { schema, trail: Vec::new(), visits: 0, met_cycle: false }
    }

    /// Whether there was more than the bounds allow, so that some was taken as silent.
    pub(crate) fn is_exhausted(&self) -> bool {
        self.visits > MOST_VISITS
    }

    pub(crate) fn expand(&mut self, schema: &'s Value) -> Vec<Branch<'s>> {
        match schema {
            Value::Object(node) => self.expand_node(node),
            Value::Bool(false) => Vec::new(),
            _ => vec![Branch::default()],
        }
    }

    fn expand_node(&mut self, node: &'s Object) -> Vec<Branch<'s>> {
        self.visits += if self.trail.len() > limits::NESTING { MOST_VISITS } else { 1 };
        let cyclic = self.trail.iter().any(|outer| std::ptr::eq(*outer, node));
        self.met_cycle |= cyclic;
        if cyclic || self.is_exhausted() {
            return vec![Branch::default()];
        }
        self.trail.push(node);
        let mut branches = vec![Branch::of(node)];
        for (keyword, held) in node {
            let applied = match (keyword.as_str(), held) {
                ("$ref" | "$dynamicRef", Value::String(reference)) => {
                    let target = self.schema.index().resolve(self.schema.as_json(), reference);
                    self.all_of(target)
                }
                ("not", schema) if types::is_anything(schema) => Vec::new(),
                ("allOf", Value::Array(all)) => self.all_of(all),
                ("anyOf" | "oneOf", Value::Array(all)) if !all.is_empty() => self.any_of(all),
                ("then" | "else", schema) => self.conditional([schema]),
                ("dependentSchemas" | "dependencies", Value::Object(named)) => {
                    self.conditional(named.values())
                }
                _ => continue,
            };
            branches = both(branches, applied);
        }
        self.trail.pop();
        branches.retain(|branch| branch.types() != Types::NONE);
        branches
    }

    fn all_of(&mut self, schemas: impl IntoIterator<Item = &'s Value>) -> Vec<Branch<'s>> {
        let expanded = schemas.into_iter().map(|schema| self.expand(schema));
        expanded.reduce(both).unwrap_or_else(|| vec![Branch::default()])
    }

    fn any_of(&mut self, schemas: impl IntoIterator<Item = &'s Value>) -> Vec<Branch<'s>> {
        schemas.into_iter().flat_map(|schema| self.expand(schema)).collect()
    }

    fn conditional(&mut self, schemas: impl IntoIterator<Item = &'s Value>) -> Vec<Branch<'s>> {
        vec![Branch { conditional: every_node(&self.any_of(schemas)), ..Branch::default() }]
    }
}
