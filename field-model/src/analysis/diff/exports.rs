//! Pairs the exports of two libraries as the loader would, and reports those that came or went.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};

use super::change::{Change, ChangeKind, Radix};
use super::identity::{NEW, OLD, Side};
use super::interface::Interface;
use super::names::Names;
use super::position::differing;
use super::signatures::{ExportComparison, is_described};
use super::symbol::{CHECK_BY_HAND, ExportCounts, SymbolDiff, SymbolDoubt, SymbolKind};
use super::weak::Copies;
use crate::Os;
use crate::graph::{ExportKind, ExportTable, ExportedSymbol, SourceLine};
use crate::verdict::{OmissionKind, Remedy};

pub(super) fn compare_exports<'g>(
    interface: &mut Interface<'g>,
    sides: &[Side<'g>; 2],
    names: &Names,
    radix: Radix,
) {
    let (Some(old), Some(new)) = (sides[OLD].graph.exports(), sides[NEW].graph.exports()) else {
        return;
    };
    if names.is_all() {
        interface
            .symbols
            .extend(library_name(old, new, sides[OLD].graph.system()));
        interface.symbols.extend(processor(old, sides));
    }
    let loader = Loader::new(new);
    let copies = Copies::new(old);
    let has_chosen_ordinals = !is_numbered_by_linker(old) || !is_numbered_by_linker(new);
    let mut counts = ExportCounts::default();
    let mut kept = HashSet::default();
    for was in old.symbols().filter(|&symbol| names.includes(symbol)) {
        let is_by_name = match loader.bind(was) {
            Some(is) => {
                kept.insert(std::ptr::from_ref(is.data));
                let mut comparison = ExportComparison {
                    interface,
                    sides,
                    radix,
                    old: was,
                    new: is,
                    changes: Vec::new(),
                };
                comparison.compare(has_chosen_ordinals);
                let changes = comparison.changes;
                if !changes.is_empty() {
                    interface
                        .symbols
                        .push(symbol_diff(was, source(is), changes));
                }
                !is_described(was) || !is_described(is)
            }
            None => {
                report_removal(interface, was, new, &copies);
                !is_described(was)
            }
        };
        if is_by_name {
            counts.by_name += 1;
        } else {
            counts.described += 1;
        }
    }
    for is in new.symbols().filter(|&symbol| names.includes(symbol)) {
        if !kept.contains(&std::ptr::from_ref(is.data)) {
            let change = Change::of_type(ChangeKind::Added, false, "added".to_owned());
            interface
                .symbols
                .push(symbol_diff(is, source(is), vec![change]));
        }
    }
    for (name, export) in std::mem::take(&mut interface.undefined) {
        interface.doubts.push(SymbolDoubt {
            subject: format!("{name}.passing"),
            message: format!("`{name}` was not judged: `{export}` passes it by value, and a side only declares it"),
            kind: OmissionKind::NotJudged,
            remedy: Remedy::DEFINE,
        });
    }
    interface.counts = Some(counts);
}

/// Finds in the new library what an old program asks for.
struct Loader<'g> {
    table: ExportTable<'g>,
    by_ordinal: HashMap<u32, ExportedSymbol<'g>>,
    /// By the name and the version.
    by_version: HashMap<(&'g [u8], String), ExportedSymbol<'g>>,
    /// The lowest version of any symbol, which is taken to be the first that the library defines.
    first_version: Option<String>,
}

impl<'g> Loader<'g> {
    fn new(table: ExportTable<'g>) -> Self {
        let (mut by_ordinal, mut by_version) = (HashMap::default(), HashMap::default());
        let mut versions = HashSet::default();
        for symbol in table.symbols() {
            if let Some(ordinal) = symbol.ordinal() {
                by_ordinal.insert(ordinal, symbol);
            }
            let version = symbol.version().unwrap_or_default();
            by_version.insert((symbol.name_bytes(), version.to_string()), symbol);
            if !version.is_empty() {
                versions.insert(version);
            }
        }
        let first_version = versions
            .iter()
            .min_by_key(|version| (numbers(version), *version))
            .map(|version| version.to_string());
        Self {
            table,
            by_ordinal,
            by_version,
            first_version,
        }
    }

    fn bind(&self, old: ExportedSymbol<'g>) -> Option<ExportedSymbol<'g>> {
        if old.name_bytes().is_empty() {
            return self.by_ordinal.get(&old.ordinal()?).copied();
        }
        let with = |version: &str| {
            self.by_version
                .get(&(old.name_bytes(), version.to_owned()))
                .copied()
        };
        if let Some(version) = old.version() {
            return with(&version);
        }
        // For a program that was linked without versions, glibc takes the library's first version, or else the default.
        with("")
            .or_else(|| with(self.first_version.as_ref()?))
            .or_else(|| self.table.default_version(&old.name()))
    }
}

/// `GLIBC_2.34` as `[2, 34]`. A version without any, such as `GLIBC_PRIVATE`, sorts last.
fn numbers(version: &str) -> Vec<u64> {
    let mut numbers: Vec<_> = version
        .split(|c: char| !c.is_ascii_digit())
        .filter_map(|part| part.parse().ok())
        .collect();
    if numbers.is_empty() {
        numbers.push(u64::MAX);
    }
    numbers
}

fn report_removal<'g>(
    interface: &mut Interface<'g>,
    old: ExportedSymbol<'g>,
    new: ExportTable<'g>,
    copies: &Copies<'g>,
) {
    let is_copied = copies.is_copied(old);
    let same_name = new
        .default_version(&old.name())
        .filter(|_| old.version().is_some());
    let message = match same_name.map(ExportedSymbol::version) {
        _ if is_copied => "removed; a program that uses it has its own copy".to_owned(),
        Some(Some(version)) => format!("removed; its name now has the version `{version}`"),
        Some(None) => "removed; its name now has no version".to_owned(),
        None => "removed".to_owned(),
    };
    if is_copied {
        interface.copied.push(old);
        interface.doubts.push(SymbolDoubt {
            subject: old.to_string(),
            message: format!("the removal of `{old}` passes only if each program that uses it compiles its definition"),
            kind: OmissionKind::Assumed,
            remedy: CHECK_BY_HAND,
        });
    }
    let change = Change::of_type(ChangeKind::Removed, !is_copied, message);
    interface
        .symbols
        .push(symbol_diff(old, source(old), vec![change]));
}

/// A linker numbers the exports from 1 in the order of their names, and no program relies on such numbers.
fn is_numbered_by_linker(table: ExportTable<'_>) -> bool {
    for (number, symbol) in (1..).zip(table.symbols()) {
        if symbol.name_bytes().is_empty()
            || symbol.ordinal().is_some_and(|ordinal| ordinal != number)
        {
            return false;
        }
    }
    true
}

fn library_name<'g>(
    old: ExportTable<'g>,
    new: ExportTable<'g>,
    system: Os,
) -> Option<SymbolDiff<'g>> {
    let (was, is) = (old.library_name()?, new.library_name()?);
    if was == is {
        return None;
    }
    let (breaking, remark) = match system {
        Os::Windows => (false, "the loader goes by the name of the file"),
        _ => (true, "old programs ask for the old name"),
    };
    let message = format!("renamed to `{is}`; {remark}");
    Some(SymbolDiff {
        name: was.into_owned(),
        kind: SymbolKind::Library,
        changes: vec![Change::of_type(ChangeKind::Renamed, breaking, message)],
        symbol: None,
        export: None,
        source: None,
    })
}

fn processor<'g>(old: ExportTable<'g>, sides: &[Side<'g>; 2]) -> Option<SymbolDiff<'g>> {
    let (was, is) = differing(sides[OLD].graph.target(), sides[NEW].graph.target())?;
    // Without exports, no program loads it.
    old.symbols().next()?;
    let message = format!("it was for {was} and is for {is}, so old programs cannot load it");
    let mut change = Change::of_type(ChangeKind::Redeclared, true, message);
    change.part = Some("target".to_owned());
    Some(SymbolDiff {
        name: old.library_name().map_or(was.to_string(), Cow::into_owned),
        kind: SymbolKind::Library,
        changes: vec![change],
        symbol: None,
        export: None,
        source: None,
    })
}

fn source(symbol: ExportedSymbol<'_>) -> Option<SourceLine<'_>> {
    match symbol.function() {
        Some(function) => function.source(),
        None => symbol.global()?.source(),
    }
}

fn symbol_diff<'g>(
    symbol: ExportedSymbol<'g>,
    source: Option<SourceLine<'g>>,
    changes: Vec<Change<'g>>,
) -> SymbolDiff<'g> {
    let kind = match symbol.kind() {
        ExportKind::Function => SymbolKind::Function,
        ExportKind::Variable | ExportKind::ThreadLocal => SymbolKind::Variable,
        ExportKind::Unknown => SymbolKind::Export,
    };
    SymbolDiff {
        name: symbol.to_string(),
        kind,
        changes,
        symbol: Some(symbol),
        export: None,
        source,
    }
}
