//! The types that other programs can see: those that an export reaches, or that an assembly makes visible.

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};

use crate::graph::{
    Access, Binding, Definition, Description, ExportedSymbol, Global, Graph, MemberFlags,
    MemberKind, Node, Type, TypeId, Typedef,
};
use crate::{Error, ErrorKind, Result};

/// The types and typedefs of a graph that other programs can see. [`Graph::exported`] finds them.
#[derive(Debug)]
pub struct Exported<'g> {
    /// Each with the export that is nearest to it. A .NET type has none.
    reached: HashMap<TypeId, Option<ExportedSymbol<'g>>>,
}

impl<'g> Exported<'g> {
    /// Whether other programs can see the type or typedef with this id.
    pub fn contains(&self, id: TypeId) -> bool {
        self.reached.contains_key(&id)
    }

    /// One of the exports that reach the type or typedef with this id in the fewest steps.
    pub fn export_reaching(&self, id: TypeId) -> Option<ExportedSymbol<'g>> {
        *self.reached.get(&id)?
    }
}

impl Graph {
    /// What other programs can see, or `None` if its [exports](Self::exports) are unknown.
    ///
    /// An export reaches the types in its signature, its `this` or its own type, and from there all that lies behind
    /// typedefs, pointers, fields, bases and the signatures of virtual methods. In .NET they are the types that another
    /// assembly can name.
    pub fn exported(&self) -> Option<Exported<'_>> {
        if self.binding() != Binding::Offset {
            let visible = visible_types(self).into_iter().map(|id| (id, None));
            return Some(Exported {
                reached: visible.collect(),
            });
        }
        Some(self.exported_by(self.exports()?.symbols()))
    }

    /// What `symbols` reach, which are some of its exports.
    pub(crate) fn exported_by<'g>(
        &'g self,
        symbols: impl Iterator<Item = ExportedSymbol<'g>>,
    ) -> Exported<'g> {
        let mut roots = VecDeque::new();
        for symbol in symbols {
            add_described(symbol, &mut roots);
            roots.push_back((symbol.data.reaches, symbol));
        }
        self.reach(roots, &|_| true)
    }

    /// The listed types and typedefs that the exports reach only through definitions for which `is_kept` is false, each
    /// with an export that does.
    pub(crate) fn exported_through_others(
        &self,
        is_kept: &dyn Fn(TypeId) -> bool,
    ) -> Vec<(Type<'_>, ExportedSymbol<'_>)> {
        let Some(table) = self.exports() else {
            return Vec::new();
        };
        let mut roots = VecDeque::new();
        for symbol in table.symbols() {
            add_described(symbol, &mut roots);
        }
        let (all, kept) = (
            self.exported_by(table.symbols()),
            self.reach(roots, is_kept),
        );
        let mut found = Vec::new();
        for &id in self.listed.iter().chain(&self.typedefs) {
            if let Some(symbol) = all.export_reaching(id)
                && !kept.contains(id)
            {
                found.push((self.get(id), symbol));
            }
        }
        found
    }

    /// Walks from the types in `waiting`, and passes over the definitions for which `is_kept` is false.
    fn reach<'g>(
        &'g self,
        mut waiting: VecDeque<(TypeId, ExportedSymbol<'g>)>,
        is_kept: &dyn Fn(TypeId) -> bool,
    ) -> Exported<'g> {
        // A dump spells a typedef out wherever it is used, so only the name leads to its own line.
        let mut typedefs = HashMap::<_, Vec<_>>::default();
        if self.opened.is_none() {
            for typedef in self.typedefs() {
                let ids = typedefs.entry(typedef.name_bytes()).or_default();
                ids.push(typedef.id());
            }
        }
        let mut reached = HashMap::default();
        let mut next = Vec::new();
        let mut by_name = Vec::new();
        while let Some((id, symbol)) = waiting.pop_front() {
            if id == TypeId::NONE || reached.contains_key(&id) {
                continue;
            }
            match self.node(id) {
                Node::Definition { .. } if !is_kept(id) => continue,
                Node::Typedef { name, .. } if !typedefs.is_empty() => {
                    let ids = typedefs.remove(self.bytes(name)).unwrap_or_default();
                    by_name.extend(ids.into_iter().map(|id| (id, symbol)));
                }
                _ => {}
            }
            reached.insert(id, Some(symbol));
            add_types_in(self, id, &mut next);
            for inner in next.drain(..) {
                if !reached.contains_key(&inner) {
                    waiting.push_back((inner, symbol));
                }
            }
        }
        for (id, symbol) in by_name {
            reached.entry(id).or_insert(Some(symbol));
        }
        Exported { reached }
    }

    /// Keeps in [`types`](Self::types), [`typedefs`](Self::typedefs), [`globals`](Self::globals) and
    /// [`functions`](Self::functions) only what is [exported](Self::exported). It is an error if that is unknown.
    pub fn retain_exported(&mut self) -> Result<()> {
        let Some(exported) = self.exported() else {
            let cause = "its exports are not known: a library or an executable tells them, but not an object, a Linux kernel, a debug file without its program, or a dump that was saved without them";
            return Err(Error::in_file(
                ErrorKind::InvalidRequest,
                self.path(),
                cause,
            ));
        };
        let mut listed: Vec<_> = self.types().map(Definition::id).collect();
        listed.retain(|&id| exported.contains(id));
        let mut typedefs = self.typedefs.clone();
        // CodeView spells no type with a typedef, so there a typedef counts if its type does.
        let is_by_target = !self.spells_typedefs();
        typedefs.retain(|&id| {
            let named = self.definition(id).map(Definition::id);
            exported.contains(id) || is_by_target && named.is_some_and(|id| exported.contains(id))
        });
        self.narrow_to(listed);
        self.is_only_exported = true;
        self.typedefs = typedefs;
        self.retain_globals(Vec::new());
        if self.binding() == Binding::Offset {
            self.retain_functions(Vec::new());
        }
        Ok(())
    }

    /// Keeps only the types, typedefs and globals that have the name of one in `other`. That narrows a graph whose
    /// exports are unknown to what another build exports.
    pub(crate) fn retain_named_in(&mut self, other: &Graph) {
        let types: HashSet<_> = other.types().map(Definition::name_bytes).collect();
        let typedefs: HashSet<_> = other.typedefs().map(Typedef::name_bytes).collect();
        let globals: HashSet<_> = other.globals().map(Global::name_bytes).collect();
        self.retain(|ty| types.contains(ty.name_bytes()));
        let kept = self
            .typedefs()
            .filter(|typedef| typedefs.contains(typedef.name_bytes()));
        self.typedefs = kept.map(Typedef::id).collect();
        let kept = self
            .globals()
            .map(|global| globals.contains(global.name_bytes()));
        self.retain_globals(kept.collect());
    }

    /// Keeps the functions that describe an export, and those for which `is_kept` has `true`.
    pub(crate) fn retain_functions(&mut self, mut is_kept: Vec<bool>) {
        is_kept.resize(self.functions.len(), false);
        let mut references = Vec::new();
        for symbol in self.exports.iter_mut().flat_map(|table| &mut table.symbols) {
            if let Description::Function(index) = &mut symbol.description {
                references.push(index);
            }
        }
        compact(&mut self.functions, is_kept, references);
    }

    /// As [`Self::retain_functions`], for globals.
    pub(crate) fn retain_globals(&mut self, mut is_kept: Vec<bool>) {
        is_kept.resize(self.globals.len(), false);
        let mut references = Vec::new();
        for symbol in self.exports.iter_mut().flat_map(|table| &mut table.symbols) {
            if let Description::Global(index) = &mut symbol.description {
                references.push(index);
            }
        }
        compact(&mut self.globals, is_kept, references);
    }
}

/// Adds to `roots` the types of the function or the variable that describes `symbol`.
fn add_described<'g>(
    symbol: ExportedSymbol<'g>,
    roots: &mut VecDeque<(TypeId, ExportedSymbol<'g>)>,
) {
    if let Some(function) = symbol.function() {
        roots.push_back((function.data.this, symbol));
        roots.push_back((function.data.signature, symbol));
    } else if let Some(global) = symbol.global() {
        roots.push_back((global.data.ty, symbol));
    }
}

/// Removes the `items` that are neither kept nor referred to, and corrects the positions in `references`.
fn compact<T>(items: &mut Vec<T>, mut is_kept: Vec<bool>, references: Vec<&mut usize>) {
    for index in &references {
        is_kept[**index] = true;
    }
    let mut positions = Vec::with_capacity(items.len());
    for (item, is_kept) in std::mem::take(items).into_iter().zip(is_kept) {
        positions.push(items.len());
        if is_kept {
            items.push(item);
        }
    }
    for index in references {
        *index = positions[*index];
    }
}

/// Adds to `found` the types that the node `id` refers to, as they are written.
fn add_types_in(graph: &Graph, id: TypeId, found: &mut Vec<TypeId>) {
    match graph.node(id) {
        Node::Definition { .. } => {
            let Some(definition) = graph.definition(id) else {
                return;
            };
            found.push(definition.data.underlying);
            for member in definition.recorded().member_data() {
                let is_virtual = member.kind == MemberKind::Method
                    && member.flags.contains(MemberFlags::VIRTUAL);
                if member.kind == MemberKind::Field || member.kind.is_base() || is_virtual {
                    found.push(member.ty);
                }
            }
        }
        Node::Alias(inner)
        | Node::Typedef { target: inner, .. }
        | Node::Modified { target: inner, .. }
        | Node::Array { element: inner, .. }
        | Node::SizedArray { element: inner, .. }
        | Node::ManagedArray { element: inner, .. }
        | Node::BitField { storage: inner, .. } => found.push(inner),
        Node::Pointer { target, class, .. } => found.extend([target, class]),
        Node::Function {
            returns,
            parameters,
            ..
        } => found.extend([returns, parameters]),
        Node::Instance { generic, arguments } => found.extend([generic, arguments]),
        Node::Stored { declared, storage } => found.extend([declared, storage]),
        Node::List(_) => found.extend(graph.get(id).elements().map(|ty| ty.written_id())),
        Node::Declared { .. }
        | Node::Primitive { .. }
        | Node::GenericParameter { .. }
        | Node::Unknown(_) => {}
    }
}

/// The .NET types that another assembly can name: it may use them, and each type that they are nested in.
fn visible_types(graph: &Graph) -> Vec<TypeId> {
    let mut hidden = HashSet::default();
    for ty in graph.definitions() {
        if matches!(
            ty.access(),
            Access::Private | Access::Internal | Access::PrivateProtected
        ) {
            hidden.insert(ty.name_bytes());
        }
    }
    let mut visible = Vec::new();
    for ty in graph.types() {
        let name = ty.name_bytes();
        let mut ends = memchr::memchr_iter(b'+', name).chain([name.len()]);
        if !ends.any(|end| hidden.contains(&name[..end])) {
            visible.push(ty.id());
        }
    }
    visible
}
