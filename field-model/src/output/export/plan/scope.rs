//! Keeps the names of one scope apart.

use std::collections::hash_map::Entry;

use compact_str::{CompactString, format_compact};
use foldhash::HashMap;

use super::dialect::Dialect;
use crate::output::export::reserved::Role;

/// A name that is taken is tried again with this number after it, and then with the next ones.
const FIRST_NUMBER: u64 = 2;

/// The names that are taken.
pub(crate) struct Scope {
    dialect: &'static Dialect,
    role: Role,
    /// Each with the number to try first when it is wanted again, so that thousands of repeats cost one try each.
    taken: HashMap<CompactString, u64>,
}

impl Scope {
    pub(crate) fn new(dialect: &'static Dialect, role: Role) -> Self {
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

    pub(super) fn is_taken(&self, name: &str) -> bool {
        self.taken.contains_key(name)
    }

    fn is_reserved(&self, name: &str) -> bool {
        (self.dialect.is_reserved)(name, self.role)
    }

    /// Takes `name`, and the same after each of `prefixes`, if all are free.
    pub(super) fn take(&mut self, name: &str, prefixes: &[&str]) -> Option<CompactString> {
        if self.is_reserved(name) {
            return None;
        }
        if prefixes.is_empty() {
            let Entry::Vacant(entry) = self.taken.entry(name.into()) else {
                return None;
            };
            let taken = entry.key().clone();
            entry.insert(FIRST_NUMBER);
            return Some(taken);
        }
        if self.taken.contains_key(name) {
            return None;
        }
        let prefixed = prefixes
            .iter()
            .map(|prefix| format_compact!("{prefix}{name}"));
        if prefixed
            .clone()
            .any(|other| self.taken.contains_key(&other))
        {
            return None;
        }
        for other in prefixed {
            self.taken.insert(other, FIRST_NUMBER);
        }
        self.taken.insert(name.into(), FIRST_NUMBER);
        Some(name.into())
    }

    /// Takes `name`, which is clean, or else `name_` for a reserved word, or else `name_2`, `name_3` and so on.
    pub(crate) fn claim(&mut self, name: &str, prefixes: &[&str]) -> CompactString {
        if let Some(taken) = self.take(name, prefixes) {
            return taken;
        }
        if self.is_reserved(name)
            && let Some(taken) = self.take(&format_compact!("{name}_"), prefixes)
        {
            return taken;
        }
        let mut number = self.taken.get(name).copied().unwrap_or(FIRST_NUMBER);
        loop {
            if let Some(taken) = self.take(&format_compact!("{name}_{number}"), prefixes) {
                self.taken.insert(name.into(), number + 1);
                return taken;
            }
            number += 1;
        }
    }
}
