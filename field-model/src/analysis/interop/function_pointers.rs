//! Pairs function pointers and delegates with the native functions that they are named for.
//!
//! Bindings that load a library themselves have no `DllImport`. They fill fields from `NativeLibrary.GetExport`.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};

use super::context::Context;
use crate::graph::{Function, Graph};
use crate::names::bindings::{folded, words};

/// What bindings put before and after a function's name, to name its pointer or its delegate.
const PREFIXES: [&str; 7] = ["PFN_", "pfn_", "fn_", "d_", "p_", "s_", "_"];
const SUFFIXES: [&str; 10] = [
    "_delegate",
    "Delegate",
    "_func",
    "Func",
    "_ptr",
    "Ptr",
    "_fn",
    "Fn",
    "_d",
    "_t",
];

/// The names that the function of a pointer may have, the likeliest first.
pub(super) fn undecorated_names(name: &str) -> Vec<&str> {
    let mut names = vec![name];
    names.extend(PREFIXES.iter().find_map(|prefix| name.strip_prefix(prefix)));
    for name in names.clone() {
        names.extend(SUFFIXES.iter().find_map(|suffix| name.strip_suffix(suffix)));
    }
    names
}

/// Whether nothing speaks against its being filled from an export. A callback is compared where it is passed, and so
/// is a field of a struct that crosses.
pub(super) fn may_be_import(pointer: Function<'_>, context: &Context<'_>) -> bool {
    let crosses = |owner| context.partner(owner).is_some() || context.crossings.is_reached(owner);
    !pointer.is_callback() && !pointer.holder().is_some_and(crosses)
}

/// The native functions, by the names that a binding may give them.
pub(super) struct FunctionNames<'a, 'g> {
    exact: HashSet<Cow<'g, str>>,
    /// `None` where several are named alike.
    folded: HashMap<String, Option<Cow<'g, str>>>,
    prefixes: &'a [&'a str],
}

impl<'a, 'g> FunctionNames<'a, 'g> {
    pub(super) fn new(names: impl Iterator<Item = Cow<'g, str>>, prefixes: &'a [&'a str]) -> Self {
        let exact: HashSet<_> = names.collect();
        let mut by_folded = HashMap::default();
        for name in exact.iter().filter(|name| !name.starts_with('_')) {
            by_folded
                .entry(folded(name))
                .and_modify(|known| *known = None)
                .or_insert(Some(name.clone()));
        }
        Self {
            exact,
            folded: by_folded,
            prefixes,
        }
    }

    /// The function that `pointer` is named for.
    pub(super) fn partner(&self, pointer: Function<'_>) -> Option<String> {
        let own = pointer.entry_point();
        let mut names = Vec::new();
        for name in undecorated_names(&own) {
            names.extend(self.prefixes.iter().map(|prefix| format!("{prefix}{name}")));
            names.push(name.to_owned());
        }
        if let Some(name) = names.iter().find(|name| self.exact.contains(name.as_str())) {
            return Some(name.clone());
        }
        // One word, such as `Read` or `Close`, is often the name of a function by chance.
        names.retain(|name| words(name).len() > 1);
        let found = names.iter().find_map(|name| self.folded.get(&folded(name)));
        Some(found?.as_ref()?.to_string())
    }
}

/// The function pointers of some assemblies that may be imports.
#[derive(Default)]
pub(super) struct Pointers<'g> {
    /// The name of the native function of each that has one.
    pub(super) entry_points: HashMap<Function<'g>, String>,
    /// In the order of their assemblies.
    pub(super) all: Vec<Function<'g>>,
}

impl<'g> Pointers<'g> {
    /// `mapped` has the pairs of the mapping file.
    pub(super) fn pair(
        assemblies: &[&'g Graph],
        mapped: &HashMap<Function<'g>, String>,
        names: &FunctionNames<'_, 'g>,
        context: &Context<'g>,
    ) -> Self {
        let mut pointers = Self::default();
        for pointer in assemblies
            .iter()
            .flat_map(|graph| graph.function_pointers())
        {
            let entry_point = match mapped.get(&pointer) {
                Some(name) => Some(name.clone()),
                None if may_be_import(pointer, context) => names.partner(pointer),
                None => continue,
            };
            pointers.all.push(pointer);
            if let Some(name) = entry_point {
                pointers.entry_points.insert(pointer, name);
            }
        }
        pointers.keep_one_of_field_and_delegate(mapped);
        pointers
    }

    /// A field and its delegate are one import. It is the field, unless only the delegate tells the function.
    fn keep_one_of_field_and_delegate(&mut self, mapped: &HashMap<Function<'g>, String>) {
        let (mut with_paired_field, mut paired) = (HashSet::default(), HashSet::default());
        for &pointer in self.entry_points.keys() {
            match pointer.delegate() {
                Some(delegate) => with_paired_field.insert(delegate.name()),
                None => paired.insert(pointer.name()),
            };
        }
        let entry_points = &self.entry_points;
        self.all.retain(|pointer| match pointer.delegate() {
            _ if mapped.contains_key(pointer) => true,
            Some(delegate) => {
                let name = delegate.name();
                let is_told_by_delegate =
                    paired.contains(&name) && !with_paired_field.contains(&name);
                entry_points.contains_key(pointer) || !is_told_by_delegate
            }
            None => !with_paired_field.contains(&pointer.name()),
        });
    }
}
