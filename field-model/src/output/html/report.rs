//! The report of one graph. The page of a check lists its types in the same way.

use std::borrow::Cow;
use std::io::Write;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;
use serde::Serialize;

use super::catalog::Catalog;
use super::page::{self, Flags, Source};
use super::pool::{Chunk, Pool};
use super::row::Exact;
use super::sheet::{Sheet, Smaller, keyword};
use super::users::{User, users};
use super::vtables::{self, Vtable};
use crate::Result;
use crate::budget::Budget;
use crate::graph::{Definition, Graph, Kind, Typedef};
use crate::limits::REPORT_VTABLE_MEMBERS;
use crate::names::Named;
use crate::names::defaults::without_defaults;
use crate::names::holders::{Style, holders};
use crate::output::source_links::SourceLinks;
use crate::walk::dependency_order;

/// Writes the page for a graph's types, typedefs and globals, and all that they hold.
pub(crate) fn write_report(graph: &Graph, links: &SourceLinks, out: &mut dyn Write) -> Result<()> {
    let report = Report::new(&[graph], graph.types().collect(), true);
    report.write(include_str!("assets/report.js"), (), links, out)
}

/// The entries of a page: types by name, then typedefs by name, then globals by name.
pub(super) struct Report<'g> {
    entries: Vec<(Cow<'g, str>, Named<'g>)>,
    pub(super) catalog: Catalog<'g>,
    /// The types that were asked for. The others are here because these hold them.
    asked: HashSet<Definition<'g>>,
    /// The structs that stand for the variants of Rust enums.
    variants: HashSet<Definition<'g>>,
    /// The typedefs that name one of its types. They have no entries of their own.
    typedefs: Vec<(Typedef<'g>, u32)>,
    vtable_weights: HashMap<Definition<'g>, usize>,
}

/// A column for each thing that the list shows or sorts by.
#[derive(Serialize)]
struct Index<'r, Check> {
    sources: Vec<Source<'r>>,
    names: Vec<&'r str>,
    first_global: usize,
    kinds: Vec<&'static str>,
    flags: Vec<u8>,
    /// For a nanoFramework type, its size on the heap.
    sizes: Vec<Option<Exact>>,
    wastes: Vec<Option<Exact>>,
    /// The bytes that the best order of its fields would save.
    saves: Vec<Option<Exact>>,
    /// Entries with the spreads between their variants.
    spreads: Vec<(usize, Exact)>,
    aliases: Vec<(Cow<'r, str>, u32, &'static str)>,
    check: Check,
}

#[derive(Serialize)]
struct TypeDetails<'r, 'g> {
    #[serde(flatten)]
    sheet: Sheet<'g>,
    #[serde(skip_serializing_if = "Option::is_none")]
    smaller: Option<Smaller<'g>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    vtables: Vec<Vtable>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    users: &'r [User<'g>],
}

/// How a page calls an unnamed type: by the path that leads to it.
const UNNAMED: Style = Style {
    needs_name: |definition| definition.is_unnamed(),
    member: ".",
    global: |global| format!("typeof({global})"),
    unheld: |scope, kind, first| {
        format!(
            "{scope}{kind} {{ {} }}",
            first.map_or(String::new(), |first| format!("{first}, …"))
        )
    },
};

impl<'g> Report<'g> {
    /// `asked` are types of `graphs`, whose typedefs and globals get entries too if `with_values` says so.
    pub(super) fn new(graphs: &[&'g Graph], asked: Vec<Definition<'g>>, with_values: bool) -> Self {
        let (mut types, mut variants, mut vtable_weights) =
            (Vec::new(), HashSet::default(), HashMap::default());
        for &graph in graphs {
            let order = dependency_order(
                asked
                    .iter()
                    .copied()
                    .filter(|ty| std::ptr::eq(ty.graph(), graph)),
            )
            .sorted;
            let mut paths = holders(graph, &order, graph.typedefs(), &UNNAMED);
            vtable_weights.extend(vtables::weights(&order));
            variants.extend(
                graph
                    .variant_types()
                    .into_iter()
                    .filter_map(|id| graph.definition(id)),
            );
            types.extend(order.into_iter().map(|ty| {
                (
                    paths
                        .remove(&ty.id())
                        .map_or_else(|| ty.source_name(), Cow::Owned),
                    ty,
                )
            }));
        }
        types.par_sort_by(|left, right| (&left.0, left.1.id()).cmp(&(&right.0, right.1.id())));
        let numbered: Vec<_> = types.iter().map(|&(_, ty)| ty).zip(0..).collect();
        let catalog = Catalog::new(graphs.iter().copied(), &numbered);

        let (mut typedefs, mut others, mut globals) = (Vec::new(), Vec::new(), Vec::new());
        for typedef in graphs.iter().flat_map(|graph| graph.typedefs()) {
            match typedef
                .ty()
                .definition()
                .and_then(|named| catalog.entry(named))
            {
                Some(entry) => typedefs.push((typedef, entry)),
                None => {
                    others.extend(with_values.then(|| (typedef.name(), Named::Typedef(typedef))))
                }
            }
        }
        globals.extend(
            graphs
                .iter()
                .filter(|_| with_values)
                .flat_map(|graph| graph.globals())
                .map(|it| (it.name(), Named::Global(it))),
        );
        [&mut others, &mut globals]
            .into_iter()
            .for_each(|values| values.par_sort_by(|left, right| left.0.cmp(&right.0)));
        let entries = types
            .into_iter()
            .map(|(name, ty)| (name, Named::Definition(ty)))
            .chain(others)
            .chain(globals)
            .collect();
        Self {
            entries,
            catalog,
            asked: asked.into_iter().collect(),
            variants,
            typedefs,
            vtable_weights,
        }
    }

    /// `script` makes the front page, and `check` is what it needs for that beside the index.
    pub(super) fn write(
        &self,
        script: &str,
        check: impl Serialize,
        links: &SourceLinks,
        out: &mut dyn Write,
    ) -> Result<()> {
        let entries = Vec::from_iter(self.entries.iter().map(|&(_, item)| item));
        let users = users(&entries, &self.catalog);
        let index = self.index(check);
        let describe = |first: usize, count: usize| {
            let mut pool = Pool::new(&self.catalog);
            let mut members = Budget::new(REPORT_VTABLE_MEMBERS);
            let entry = |at: usize| {
                let plain = |sheet| TypeDetails {
                    sheet,
                    smaller: None,
                    vtables: Vec::new(),
                    users: &users[at],
                };
                let ty = match self.entries[at].1 {
                    Named::Typedef(typedef) => return plain(Sheet::of_typedef(typedef, &mut pool)),
                    Named::Global(global) => return plain(Sheet::of_global(global, &mut pool)),
                    Named::Definition(ty) if self.variants.contains(&ty) => {
                        return plain(Sheet::new(ty, &mut pool).of_variant());
                    }
                    Named::Definition(ty) => ty,
                    Named::Member(_) | Named::Function(_) => {
                        unreachable!("it has no entry of its own")
                    }
                };
                let mut entry = plain(Sheet::new(ty, &mut pool));
                if index.wastes[at].is_some_and(|waste| waste.0 > 0) {
                    entry.smaller = Smaller::of(ty, &mut pool)
                        .map_err(|remarks| entry.sheet.notes.extend(remarks))
                        .ok();
                }
                entry.vtables = self
                    .vtables(ty, &mut members, &mut pool)
                    .map_err(|why| entry.sheet.notes.push(why))
                    .unwrap_or_default();
                entry
            };
            Chunk {
                entries: (first..first + count).map(entry).collect(),
                pool,
            }
        };
        let script = [
            include_str!("assets/members.js"),
            include_str!("assets/types.js"),
            script,
        ]
        .concat();
        page::write(
            &script,
            &self.catalog,
            &index,
            links,
            self.entries.len(),
            describe,
            out,
        )
    }

    fn vtables(
        &self,
        class: Definition<'g>,
        members: &mut Budget,
        pool: &mut Pool<'_, 'g>,
    ) -> Result<Vec<Vtable>, String> {
        let Some(&weight) = self.vtable_weights.get(&class) else {
            return Ok(Vec::new());
        };
        if !members.try_spend(weight) {
            return Err("its whole vtables are too large for this page; the text form of the class has them".to_owned());
        }
        vtables::of(class, pool)
    }

    /// Its flags, its waste, and what reordering saves.
    fn facts(&self, ty: Definition<'g>) -> (Flags, Option<u64>, Option<u64>) {
        let mut flags = Flags::empty();
        flags.set(Flags::NEEDED, !self.asked.contains(&ty));
        flags.set(Flags::FOREIGN, !ty.is_own());
        flags.set(Flags::UNNAMED, ty.is_unnamed());
        flags.set(Flags::HELPER, ty.is_debugger_helper());
        flags.set(Flags::FUTURE, ty.is_future());
        let reorderer = self.catalog.reorderer(ty);
        let waste = match ty.placed() {
            Ok(_)
                if ty.kind() == Kind::Enum || ty.has_variants() || self.variants.contains(&ty) =>
            {
                None
            }
            Ok((size, members)) => {
                let padding = reorderer.alignments.padding(size, &members);
                flags.set(Flags::DELIBERATE, !padding.deliberate.is_empty());
                Some(padding.bytes())
            }
            Err(_) => {
                flags.set(Flags::UNKNOWN, !ty.has_no_bytes());
                None
            }
        };
        let saved = waste.filter(|&waste| waste > 0);
        (flags, waste, saved.and_then(|_| reorderer.saving(ty)))
    }

    fn index<Check>(&self, check: Check) -> Index<'_, Check> {
        let definition = |item: Named<'g>| {
            if let Named::Definition(ty) = item {
                Some(ty)
            } else {
                None
            }
        };
        let items = || self.entries.iter().map(|&(_, item)| item);
        let mut facts: Vec<_> = self
            .entries
            .par_iter()
            .map(|&(_, item)| {
                definition(item)
                    .map(|ty| self.facts(ty))
                    .unwrap_or_default()
            })
            .collect();
        let mut aliases = Vec::new();
        for &(typedef, entry) in &self.typedefs {
            if typedef.name() == self.entries[entry as usize].0 {
                facts[entry as usize].0 -= Flags::UNNAMED;
            } else {
                aliases.push((typedef.name(), entry, "typedef"));
            }
        }
        // A link to a Rust type may have the name that rustc recorded.
        let recorded = items()
            .zip(0..)
            .filter_map(|(item, entry)| Some((definition(item)?, entry)));
        let recorded = recorded.filter(|&(ty, entry)| {
            !facts[entry as usize].0.contains(Flags::HELPER) && ty.name() != ty.source_name()
        });
        aliases.extend(recorded.map(|(ty, entry)| (ty.name(), entry, "recorded as")));
        for ((name, _), entry) in self.entries.iter().zip(0..) {
            if let Cow::Owned(short) = without_defaults(name) {
                aliases.push((short.into(), entry, "written"));
            }
        }
        let kind = |item| match item {
            Named::Definition(ty) => keyword(ty),
            Named::Global(global) => global.kind().as_str(),
            _ => "typedef",
        };
        let spread = |(at, item)| Some((at, Exact(definition(item)?.variant_sizes()?.spread())));
        Index {
            sources: self.catalog.graphs().map(Source::of).collect(),
            names: self.entries.iter().map(|(name, _)| &**name).collect(),
            first_global: items()
                .take_while(|item| !matches!(item, Named::Global(_)))
                .count(),
            kinds: items().map(kind).collect(),
            flags: facts.iter().map(|facts| facts.0.bits()).collect(),
            sizes: items()
                .map(|item| {
                    item.ty()
                        .size()
                        .or_else(|| definition(item)?.heap_size())
                        .map(Exact)
                })
                .collect(),
            wastes: facts.iter().map(|facts| facts.1.map(Exact)).collect(),
            saves: facts.iter().map(|facts| facts.2.map(Exact)).collect(),
            spreads: items().enumerate().filter_map(spread).collect(),
            aliases,
            check,
        }
    }
}
