//! Whether a tool, or a query, is to read, create, change or delete.
//!
//! These verbs are too common to count for much as words, yet they are all that tells a tool from
//! its siblings.

use super::terms::Word;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Action {
    Read,
    Create,
    Change,
    Delete,
}

impl Action {
    pub(super) const ALL: [Self; 4] = [Self::Read, Self::Create, Self::Change, Self::Delete];

    /// The term under which an index lists the tools that do it.
    pub(super) fn term(self) -> &'static str {
        match self {
            Self::Read => "!read",
            Self::Create => "!create",
            Self::Change => "!change",
            Self::Delete => "!delete",
        }
    }

    /// What a tool does, by the verbs in its name, or else by the first word of its description.
    pub(super) fn of_tool(name: &[Word], description: &[Word]) -> Vec<Self> {
        let named: Vec<_> = name.iter().flat_map(|word| Self::of_verb(&word.0)).copied().collect();
        match description.first() {
            Some(Word(first)) if named.is_empty() => {
                let forms =
                    [Some(first.as_str()), first.strip_suffix('s'), first.strip_suffix("es")];
                forms.into_iter().flatten().flat_map(Self::of_verb).copied().collect()
            }
            _ => named,
        }
    }

    /// What a query asks for, by its first verb. A question asks to read.
    pub(super) fn of_query(words: &[Word]) -> &'static [Self] {
        let texts: Vec<_> = words.iter().map(|word| word.0.as_str()).collect();
        let verb = words.iter().position(|word| !word.is_filler()).unwrap_or(0);
        match (texts.as_slice(), &texts[verb..]) {
            (_, ["get", "rid", ..]) => &[Self::Delete],
            (
                [
                    "what" | "which" | "who" | "when" | "where" | "why" | "is" | "are" | "has"
                    | "does",
                    ..,
                ],
                _,
            )
            | (["how", "many" | "much" | "long", ..], _) => &[Self::Read],
            (_, ["help", _, verb, ..] | [verb, ..]) => Self::of_verb(verb),
            _ => &[],
        }
    }

    #[rustfmt::skip]
    fn of_verb(verb: &str) -> &'static [Self] {
        match verb {
            "get" | "list" | "read" | "show" | "view" | "fetch" | "retrieve" | "describe" | "search"
            | "find" | "display" | "see" | "look" | "lookup" | "query" | "tell" | "inspect"
            | "locate" | "browse" => &[Self::Read],
            "create" | "add" | "new" | "insert" | "register" | "provision" => &[Self::Create],
            "update" | "edit" | "modify" | "patch" | "change" | "rename" | "replace" | "alter"
            | "adjust" => &[Self::Change],
            "set" | "put" | "write" | "upsert" | "save" | "append" | "make" | "post" => {
                &[Self::Create, Self::Change]
            }
            "delete" | "remove" | "destroy" | "erase" | "purge" | "wipe" | "forget" | "discard" => {
                &[Self::Delete]
            }
            _ => &[],
        }
    }
}
