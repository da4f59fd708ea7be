//! Matching the names that people type to the ones that were declared.

/// The form in which `pageId`, `page-id` and `page_id` are equal.
pub fn fold(name: &str) -> String {
    name.chars().filter(|c| !matches!(c, '-' | '_')).flat_map(char::to_lowercase).collect()
}

/// The name that `typed` means: itself, else the only one that is the same after leading dashes
/// (`A` for `-A`), else the only one that folds to the same.
pub fn find<'n>(typed: &str, names: impl IntoIterator<Item = &'n str>) -> Option<&'n str> {
    let names: Vec<_> = names.into_iter().collect();
    if let Some(exact) = names.iter().find(|name| **name == typed) {
        return Some(exact);
    }
    let folded = fold(typed);
    let only = |is_alike: &dyn Fn(&str) -> bool| {
        let mut alike = names.iter().copied().filter(|name| !folded.is_empty() && is_alike(name));
        alike.next().filter(|_| alike.next().is_none())
    };
    only(&|name| name.trim_start_matches('-') == typed)
        .or_else(|| only(&|name| fold(name) == folded))
}

/// Up to three names that `typed` may be a typo for, the likeliest first.
pub fn suggest<'n>(typed: &str, names: impl IntoIterator<Item = &'n str>) -> Vec<&'n str> {
    const LONGEST_COMPARED: usize = 100;
    let typed = fold(typed);
    if typed.len() > LONGEST_COMPARED {
        return Vec::new();
    }
    let distance = |name: &str| {
        let name = fold(name);
        let edits = strsim::osa_distance(&typed, &name);
        let (short, long) =
            if typed.len() < name.len() { (&typed, &name) } else { (&name, &typed) };
        if edits <= (long.chars().count() / 3).min(3) {
            Some(edits)
        } else {
            (short.len() >= 3 && long.contains(short.as_str())).then_some(4)
        }
    };
    let mut close: Vec<_> = names.into_iter().filter_map(|n| Some((distance(n)?, n))).collect();
    close.sort_by_key(|(edits, _)| *edits);
    let best = close.first().map(|(edits, _)| *edits);
    close.into_iter().filter(|(edits, _)| Some(*edits) == best).map(|(_, n)| n).take(3).collect()
}

/// What to tell someone who typed none of `names`: the likely ones, else the first of all.
/// `spell` writes a name as they should type it. There is no advice when there are no names.
pub fn advice<'n>(
    typed: &str,
    names: impl IntoIterator<Item = &'n str>,
    spell: impl Fn(&str) -> String,
) -> Option<String> {
    let names: Vec<_> = names.into_iter().collect();
    match suggest(typed, names.iter().copied()).as_slice() {
        [] if names.is_empty() => None,
        [] => Some(format!("expected {}", one_of(names.into_iter().map(spell)))),
        close => Some(format!("did you mean {}?", one_of(close.iter().map(|name| spell(name))))),
    }
}

/// `a, b or c`, cut short when the list is long.
pub fn one_of(choices: impl IntoIterator<Item = String>) -> String {
    const SHOWN: usize = 20;
    let mut choices: Vec<_> = choices.into_iter().collect();
    if choices.len() > SHOWN + 1 {
        let hidden = choices.split_off(SHOWN).len();
        choices.push(format!("one of {hidden} more"));
    }
    match choices.pop() {
        Some(last) if choices.is_empty() => last,
        Some(last) => format!("{} or {last}", choices.join(", ")),
        None => String::new(),
    }
}

/// The lower-case words of an identifier: `pageID`, `page-id` and `PAGE_ID` give `page`, `id`.
pub fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut after_lower = false;
    for c in name.chars() {
        if c.is_uppercase() && after_lower {
            spaced.push(' ');
        }
        spaced.push(if c.is_alphanumeric() { c } else { ' ' });
        after_lower = c.is_lowercase() || c.is_numeric();
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

/// Whether a field of this name is likely to hold a credential.
pub fn is_secret(name: &str) -> bool {
    const ENDINGS: [&str; 9] = [
        "accesskey",
        "apikey",
        "authorization",
        "credentials",
        "passphrase",
        "password",
        "privatekey",
        "secret",
        "token",
    ];
    let name = fold(name);
    ENDINGS.iter().any(|ending| name.ends_with(ending))
}

/// `name` in at most `limit` characters, which `allowed` accepts. A name that has to be cut ends
/// in a hash of the whole, so that the result is the same in every run and rarely clashes.
pub fn restrict(name: &str, limit: usize, allowed: fn(char) -> bool) -> String {
    let mut safe: String = name.chars().map(|c| if allowed(c) { c } else { '_' }).collect();
    if safe.is_empty() || safe.len() > limit {
        let fnv = |hash: u32, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
        let suffix = format!("_{:08x}", name.bytes().fold(0x811c_9dc5, fnv));
        safe.truncate(safe.floor_char_boundary(limit.saturating_sub(suffix.len())));
        safe.push_str(&suffix);
    }
    safe
}

/// Why `key` is refused at the top of a schema, if it is one typo from a usual keyword or from one
/// of the words of `others`. JSON Schema would ignore it.
pub fn misspelt_keyword(key: &str, others: &str) -> Option<String> {
    let usual = ["properties", "additionalProperties", "required", "description"];
    let mut known = usual.into_iter().chain(others.split_whitespace());
    let meant = known.find(|known| strsim::osa_distance(known, key) == 1)?;
    Some(format!("there is no key `{key}`; did you mean `{meant}`?"))
}
