//! Makes identifiers of any text, and keeps those of one scope apart.

use std::borrow::Cow;
use std::fmt::Write;

use compact_str::{CompactString, format_compact};
use foldhash::HashMap;

use super::{Dialect, Role};
use crate::limits;
use crate::names::stable;

/// `name` in ASCII letters, digits and underscores: `ns::Box<int *>` is `ns_Box_int_ptr`.
pub(in crate::output::export) fn identifier(name: &str) -> Cow<'_, str> {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let mut name = stable::property(name).unwrap_or(name);
    // Compilers keep the names that start with two underscores for themselves.
    while name.starts_with("__") {
        name = &name[1..];
    }
    let starts_well = name != "_" && name.starts_with(|c: char| !c.is_ascii_digit());
    if starts_well && name.len() <= limits::IDENTIFIER_LENGTH && name.chars().all(is_plain) {
        return name.into();
    }
    let mut clean = String::new();
    let mut apart = false;
    for c in name.chars() {
        if clean.len() >= limits::IDENTIFIER_LENGTH {
            break;
        }
        let is_word = matches!(c, '*' | '&') || !c.is_ascii() && c.is_alphanumeric();
        if !is_plain(c) && !is_word {
            apart = true;
            continue;
        }
        if (apart || is_word) && c != '_' && !clean.is_empty() && !clean.ends_with('_') {
            clean.push('_');
        }
        match c {
            '_' if clean == "_" => {}
            '*' => clean.push_str("ptr"),
            '&' => clean.push_str("ref"),
            _ if is_word => _ = write!(clean, "u{:x}", u32::from(c)),
            _ => clean.push(c),
        }
        apart = is_word;
    }
    match clean.as_bytes() {
        [] | [b'_'] => "unnamed".into(),
        [b'0'..=b'9', ..] => format!("_{clean}").into(),
        _ => clean.into(),
    }
}

/// The names that are taken.
pub(in crate::output::export) struct Scope {
    dialect: &'static Dialect,
    role: Role,
    /// With the number that the next namesake tries first, so that thousands of them cost no more than one each.
    taken: HashMap<CompactString, u64>,
}

impl Scope {
    pub(in crate::output::export) fn new(dialect: &'static Dialect, role: Role) -> Self {
        Self {
            dialect,
            role,
            taken: HashMap::default(),
        }
    }

    /// Makes room for `count` more names.
    pub(super) fn reserve(&mut self, count: usize) {
        self.taken.reserve(count);
    }

    /// Takes `name`, and the same after each of `prefixes`, if all are free.
    pub(super) fn take(&mut self, name: &str, prefixes: &[&str]) -> Option<CompactString> {
        let others = || {
            prefixes
                .iter()
                .map(|prefix| format_compact!("{prefix}{name}"))
        };
        if self.taken.contains_key(name)
            || (self.dialect.is_reserved)(name, self.role)
            || others().any(|other| self.taken.contains_key(&other))
        {
            return None;
        }
        self.taken.extend(others().map(|name| (name, 2)));
        self.taken.insert(name.into(), 2);
        Some(name.into())
    }

    /// Takes `name`, which is clean, or else `name_` for a reserved word, or else `name_2`, `name_3` and so on.
    pub(in crate::output::export) fn claim(
        &mut self,
        name: &str,
        prefixes: &[&str],
    ) -> CompactString {
        let mut found = self.take(name, prefixes);
        if found.is_none() && (self.dialect.is_reserved)(name, self.role) {
            found = self.take(&format_compact!("{name}_"), prefixes);
        }
        if let Some(found) = found {
            return found;
        }
        let mut number = self.taken.get(name).copied().unwrap_or(2);
        loop {
            let found = self.take(&format_compact!("{name}_{number}"), prefixes);
            number += 1;
            if let Some(found) = found {
                self.taken.insert(name.into(), number);
                return found;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::identifier;

    #[test]
    fn any_text_becomes_an_identifier() {
        for (name, expected) in [
            ("_LIST_ENTRY", "_LIST_ENTRY"),
            (
                "std::pair<const char *,int &>",
                "std_pair_const_char_ptr_int_ref",
            ),
            ("Ns.Outer`1+Inner", "Ns_Outer_1_Inner"),
            ("<Count>k__BackingField", "Count"),
            ("__LINE__", "_LINE__"),
            ("_<_x", "_x"),
            ("Größe", "Gr_uf6_udf_e"),
            ("3d", "_3d"),
            ("", "unnamed"),
            ("___", "unnamed"),
            ("\n\x1b", "unnamed"),
        ] {
            assert_eq!(identifier(name), expected);
        }
    }
}
