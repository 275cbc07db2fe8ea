//! Finds the function or variable that describes each export.
//!
//! A name alone does not tell: an alias or a versioned symbol has another name than its function. Nor does an address:
//! a linker folds functions that have the same code. So each must agree with the other where both are known.

use foldhash::HashMap;
use smallvec::SmallVec;

use super::item::{Flags, Item, Role, Tag};
use super::merged::Merged;
use super::nodes::Nodes;
use super::program::Program;
use super::symbols;
use crate::graph::{Datum, Description, ExportKind, GlobalData, GlobalKind};
use crate::import::exports::{LinkedExports, LinkedSymbol};
use crate::names::symbols::{is_destructor, is_variant_of, thunk_target};
use crate::{Os, limits};

type Indexes = SmallVec<[usize; 2]>;

/// The functions and variables that an export could stand for.
struct Candidates<'n, 'a> {
    merged: &'n Merged<'n, 'a>,
    by_name: HashMap<&'a [u8], Indexes>,
    by_address: HashMap<u64, Indexes>,
}

impl<'n, 'a> Candidates<'n, 'a> {
    fn new(nodes: &Nodes<'n, 'a>, exports: &LinkedExports<'_>) -> Self {
        let merged = nodes.merged;
        let mut by_name = HashMap::<_, Indexes>::default();
        let mut by_address = HashMap::default();
        for address in exports.symbols.iter().filter_map(|symbol| symbol.address) {
            by_address.insert(address, Indexes::new());
        }
        for (index, item) in merged.all() {
            if !matches!(item.tag, Tag::Function | Tag::Variable) {
                continue;
            }
            if let Some(found) = own_address(item).and_then(|at| by_address.get_mut(&at)) {
                add(found, index);
            }
            if let Some(name) = linker_name(merged, item) {
                add_named(by_name.entry(name).or_default(), merged, index);
            }
        }
        // Code in several pieces has no one address in DWARF, and folded code may have lost its own.
        for symbol in symbols::read(nodes.program) {
            if let Some(found) = by_address.get_mut(&symbol.address)
                && let Some(named) = by_name.get(symbol.name)
                && let Some(index) = definition_at(merged, named, Some(symbol.address))
                && !(symbol.is_global && is_other_static(merged, index))
            {
                add(found, index);
            }
        }
        Self {
            merged,
            by_name,
            by_address,
        }
    }

    /// The item that describes `symbol`.
    fn find(&self, symbol: &LinkedSymbol<'_>) -> Option<usize> {
        let tag = match symbol.kind {
            ExportKind::Function => Tag::Function,
            ExportKind::Variable | ExportKind::ThreadLocal => Tag::Variable,
            ExportKind::Unknown => return None,
        };
        // A thunk only adjusts `this`. What DWARF says of the thunk itself is no signature.
        if let Some(target) = thunk_target(&symbol.name) {
            return self.named(&target, tag).first().copied();
        }
        let is_here = |index: &usize| {
            symbol.address.is_some() && own_address(self.merged.item(*index)) == symbol.address
        };
        let mut named = self.named(&symbol.name, tag);
        // Another unit may have a static function or variable of this name.
        named.retain(|index| is_here(index) || !self.merged.is_static(self.merged.item(*index)));
        let mut declarations = named
            .iter()
            .copied()
            .filter(|&index| self.is_declaration(index));
        if symbol.is_indirect {
            // The code at its address is the resolver, which may have been given its name.
            if named.iter().any(is_here) {
                return declarations.next();
            }
            return named.first().copied();
        }
        if let Some(index) = named.iter().copied().find(is_here) {
            return Some(index);
        }
        // The name of an older version belongs to the default one.
        if !symbol.is_default_version {
            return self.at_address(symbol, tag);
        }
        definition_at(self.merged, &named, symbol.address)
            .or_else(|| self.at_address(symbol, tag))
            .or_else(|| declarations.next())
    }

    /// The items that the linker knows by `name`, the definitions first.
    fn named(&self, name: &[u8], tag: Tag) -> Indexes {
        let mut named = self.by_name.get(name).cloned().unwrap_or_default();
        named.retain(|index| self.merged.item(*index).tag == tag);
        named
    }

    fn is_declaration(&self, index: usize) -> bool {
        self.merged.item(index).has(Flags::DECLARATION)
    }

    /// The item that `symbol` is an alias of. There is none if those at its address differ in their types.
    fn at_address(&self, symbol: &LinkedSymbol<'_>, tag: Tag) -> Option<usize> {
        let mut found = self.by_address.get(&symbol.address?)?.clone();
        found.retain(|index| self.merged.item(*index).tag == tag);
        let is_variant = |index: &usize| {
            let name = linker_name(self.merged, self.merged.item(*index));
            name.is_some_and(|name| is_variant_of(name, &symbol.name))
        };
        if let Some(variant) = found.iter().copied().find(is_variant) {
            return Some(variant);
        }
        // clang makes a destructor that adds nothing an alias of its base's, which has another `this`.
        if is_destructor(&symbol.name) {
            return None;
        }
        let (&first, others) = found.split_first()?;
        let types = self.types_of(first);
        let agree = others.iter().all(|&other| self.types_of(other) == types);
        (agree && found.len() < limits::DWARF_NAMESAKES).then_some(first)
    }

    /// The type of a variable, or those of a function's result and parameters.
    fn types_of(&self, index: usize) -> Vec<Option<usize>> {
        let (merged, item) = (self.merged, self.merged.item(index));
        let plain = |ty| merged.plain(ty).map(|(index, _)| index);
        let mut types = vec![plain(merged.type_of(item))];
        for part in merged.parts(merged.origins(item).last().unwrap_or(item)) {
            if part.role == Role::Parameter {
                types.push(plain(part.ty));
            }
        }
        types
    }
}

fn add(indexes: &mut Indexes, index: usize) {
    if indexes.len() < limits::DWARF_NAMESAKES && !indexes.contains(&index) {
        indexes.push(index);
    }
}

/// Keeps the definitions before the declarations, of which a C program may have one for each unit.
fn add_named(indexes: &mut Indexes, merged: &Merged<'_, '_>, index: usize) {
    let is_definition = |index: &usize| !merged.item(*index).has(Flags::DECLARATION);
    let mut position = indexes.len();
    if is_definition(&index) {
        position = indexes.partition_point(is_definition);
    }
    indexes.insert(position, index);
    indexes.truncate(limits::DWARF_NAMESAKES);
}

/// The address of `item` as the program was linked. A linker writes 0 or -1 for what it discards or folds.
fn own_address(item: &Item<'_>) -> Option<u64> {
    let address = u64::try_from(item.value).ok()?;
    let is_discarded = matches!(address, 0 | 0xffff_fffe | 0xffff_ffff) || address >= u64::MAX - 1;
    (item.has(Flags::HAS_ADDRESS) && !is_discarded).then_some(address)
}

/// Whether the item is static, and no address shows that a global symbol of its name stands for it.
fn is_other_static(merged: &Merged<'_, '_>, index: usize) -> bool {
    let item = merged.item(index);
    merged.is_static(item) && own_address(item).is_none()
}

/// The definition among `named` that is not known to lie anywhere but at `address`.
fn definition_at(merged: &Merged<'_, '_>, named: &[usize], address: Option<u64>) -> Option<usize> {
    let mut best: Option<(usize, bool)> = None;
    for &index in named {
        let item = merged.item(index);
        let own = own_address(item);
        if item.has(Flags::DECLARATION) {
            continue;
        }
        if own.is_some() && own == address {
            return Some(index);
        }
        // A static function of another unit may have the same name.
        let is_external = merged
            .origins(item)
            .any(|origin| origin.has(Flags::EXTERNAL));
        if own.is_none() && best.is_none_or(|(_, was_external)| is_external && !was_external) {
            best = Some((index, is_external));
        }
    }
    best.map(|(index, _)| index)
}

/// The name that the linker knows `item` by. The plain name of a member or a local variable is none.
pub(super) fn linker_name<'n, 'a>(merged: &Merged<'n, 'a>, item: &'n Item<'a>) -> Option<&'a [u8]> {
    if let Some(origin) = merged
        .origins(item)
        .find(|origin| !origin.linkage_name.is_empty())
    {
        return Some(origin.linkage_name);
    }
    let declaration = merged.declaration(item);
    let scope = merged.get(declaration.scope);
    let is_global = scope.is_none_or(|(_, scope)| scope.tag == Tag::Namespace);
    (is_global && !declaration.name.is_empty()).then_some(declaration.name)
}

/// The functions and globals of the graph, so that none is added twice.
struct Described {
    by_item: HashMap<usize, Description>,
    /// By the name that the linker knows, and the address.
    functions: HashMap<(Vec<u8>, Option<u64>), usize>,
    /// By full name and address.
    globals: HashMap<(Vec<u8>, Option<u64>), usize>,
}

/// The exports of `program`, with the addresses that its DWARF has for them.
pub(super) fn read<'a>(program: &Program<'a>) -> Option<LinkedExports<'a>> {
    let mut exports = LinkedExports::read(program.images.first()?)?;
    if program.platform.os == Os::Windows {
        let base = program.platform.base.unwrap_or(0);
        for symbol in &mut exports.symbols {
            symbol.address = symbol.address.and_then(|offset| offset.checked_add(base));
        }
    }
    Some(exports)
}

impl<'n, 'a> Nodes<'n, 'a> {
    /// Adds the program's exports, and the functions and variables that describe them.
    pub(super) fn add_exports(&mut self, mut exports: LinkedExports<'_>) {
        if !exports.symbols.is_empty() {
            self.describe_all(&mut exports);
        }
        exports.add_to(&mut self.graph);
    }

    fn describe_all(&mut self, exports: &mut LinkedExports<'_>) {
        let candidates = Candidates::new(self, exports);
        let mut described = self.described();
        // A thunk has the function of its target, so it comes after that.
        let symbols = &mut exports.symbols;
        symbols.sort_by_cached_key(|symbol| thunk_target(&symbol.name).is_some());
        let mut by_name = HashMap::<&[u8], _>::default();
        for symbol in symbols {
            let target = thunk_target(&symbol.name);
            if let Some(&known) = target.and_then(|target| by_name.get(&*target)) {
                symbol.description = known;
            } else if let Some(index) = candidates.find(symbol) {
                symbol.description = self.describe(index, symbol, &mut described);
                if symbol.is_default_version {
                    by_name.insert(&symbol.name, symbol.description);
                }
            }
        }
    }

    fn describe(
        &mut self,
        index: usize,
        symbol: &LinkedSymbol<'_>,
        described: &mut Described,
    ) -> Description {
        if let Some(&known) = described.by_item.get(&index) {
            return known;
        }
        let description = match symbol.kind {
            ExportKind::Function => self.describe_function(index, symbol, described),
            _ => self.describe_variable(index, symbol, described),
        };
        described.by_item.insert(index, description);
        description
    }

    fn described(&self) -> Described {
        let mut described = Described {
            by_item: HashMap::default(),
            functions: HashMap::default(),
            globals: HashMap::default(),
        };
        for (position, function) in self.graph.functions.iter().enumerate() {
            let name = self.graph.bytes(function.entry_point).to_vec();
            described
                .functions
                .insert((name, function.address), position);
        }
        for (position, global) in self.graph.globals().enumerate() {
            if global.kind() != GlobalKind::Constant && global.unknown().is_none() {
                let key = (global.name_bytes().to_vec(), global.address());
                described.globals.entry(key).or_insert(position);
            }
        }
        described
    }

    /// The distance of an export from the image's base.
    fn offset_of(&self, symbol: &LinkedSymbol<'_>) -> Option<u64> {
        symbol.address?.checked_sub(self.program.platform.base?)
    }

    fn describe_function(
        &mut self,
        index: usize,
        symbol: &LinkedSymbol<'_>,
        described: &Described,
    ) -> Description {
        let is_own_code = !symbol.is_indirect && thunk_target(&symbol.name).is_none();
        let address = self.offset_of(symbol).filter(|_| is_own_code);
        let name = self.merged.symbol_name(self.merged.item(index));
        if let Some(&known) = described.functions.get(&(name.to_vec(), address)) {
            return Description::Function(known);
        }
        let function = self.function(index, address);
        self.graph.functions.push(function);
        Description::Function(self.graph.functions.len() - 1)
    }

    fn describe_variable(
        &mut self,
        index: usize,
        symbol: &LinkedSymbol<'_>,
        described: &Described,
    ) -> Description {
        let item = self.merged.item(index);
        let ty = self.merged.type_of(item);
        // With -g1 a variable has no type.
        if self.merged.get(ty).is_none() {
            return Description::None;
        }
        let mut key = (Vec::new(), self.offset_of(symbol));
        self.merged.full_name(index, &mut key.0);
        let ty = self.id(ty);
        if let Some(&known) = described.globals.get(&key)
            && self.graph.globals[known].ty == ty
        {
            return Description::Global(known);
        }
        let kind = match symbol.kind {
            ExportKind::ThreadLocal => GlobalKind::ThreadLocal,
            _ => GlobalKind::Variable,
        };
        let address = key.1.map_or(Datum::None, Datum::Offset);
        let mut global = GlobalData::new(kind, self.text(&key.0), ty, address);
        global.source = self.source_of(item);
        self.graph.globals.push(global);
        Description::Global(self.graph.globals.len() - 1)
    }
}
