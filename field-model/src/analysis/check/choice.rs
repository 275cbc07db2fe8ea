//! Finds the types that a rule is about.

use foldhash::HashSet;

use super::rules::Rule;
use crate::analysis::budget::drop_reference_copies;
use crate::graph::Definition;
use crate::layout::once_each;
use crate::names::query::Query;
use crate::names::{Finder, lookup_in};
use crate::verdict::has_no_layout_by_nature;

#[derive(Default)]
pub(super) struct Choice<'g> {
    /// By name, and each once.
    pub(super) types: Vec<Definition<'g>>,
    /// Those that a pattern names, as opposed to a glob.
    pub(super) named: HashSet<Definition<'g>>,
    /// Each pattern that chose nothing, with a sentence that says why.
    pub(super) unmatched: Vec<(String, String)>,
}

impl<'g> Choice<'g> {
    pub(super) fn new(rule: &Rule, finders: &[Finder<'g>]) -> Self {
        let mut excluded = HashSet::default();
        for pattern in rule.exclude.iter() {
            excluded.extend(matching(finders, pattern));
        }
        let sources = rule.sources();
        let mut choice = Self::default();
        for pattern in rule.types.iter() {
            let is_glob = Query::new(pattern).is_glob();
            let mut found = matching(finders, pattern);
            let has_matched = !found.is_empty();
            if is_glob {
                found.retain(|&ty| is_meant_by_a_glob(ty));
            }
            found.retain(|&ty| !excluded.contains(&ty) && sources.accepts(ty));
            if found.is_empty() {
                choice.unmatched.push((
                    pattern.clone(),
                    why_unmatched(finders, pattern, has_matched),
                ));
            }
            if !is_glob {
                choice.named.extend(&found);
            }
            choice.types.extend(found);
        }
        // Of types that are alike the first stays, so that must be one which was named.
        choice
            .types
            .sort_by_key(|ty| (ty.name_bytes(), !choice.named.contains(ty)));
        let mut seen = HashSet::default();
        choice.types.retain(|&ty| seen.insert(ty));
        drop_reference_copies(&mut choice.types);
        choice.types = once_each(choice.types);
        choice
    }
}

fn matching<'g>(finders: &[Finder<'g>], pattern: &str) -> Vec<Definition<'g>> {
    finders
        .iter()
        .flat_map(|finder| finder.matching(pattern))
        .collect()
}

/// A nanoFramework type has no layout in bytes, but has a size on the heap.
fn is_meant_by_a_glob(ty: Definition<'_>) -> bool {
    !ty.is_debugger_helper() && (!has_no_layout_by_nature(ty) || ty.heap_size().is_some())
}

fn why_unmatched(finders: &[Finder<'_>], pattern: &str, has_matched: bool) -> String {
    match lookup_in(finders, pattern) {
        Err(error) => error.to_string(),
        Ok(_) if has_matched => format!("the rule leaves out every type that `{pattern}` matches"),
        Ok(_) => format!("`{pattern}` names no struct, class, union or enum that is defined"),
    }
}
