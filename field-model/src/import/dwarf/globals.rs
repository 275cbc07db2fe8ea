//! Variables, constants and functions.

use std::cell::LazyCell;

use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;

use super::item::{Flags, Item, Reference, Tag};
use super::nodes::Nodes;
use super::variable_symbols::VariableSymbols;
use super::{exports, symbols};
use crate::Os;
use crate::graph::{Datum, FunctionData, GlobalData, GlobalKind};

impl<'n, 'a> Nodes<'n, 'a> {
    fn is_external(&self, item: &'n Item<'a>) -> bool {
        self.merged.origins(item).any(|it| it.has(Flags::EXTERNAL))
    }

    /// The distance of `item` from the image's base. A linker writes 0 or -1 for what it discards.
    fn address(&self, item: &Item<'_>, lives_at_zero: impl FnOnce() -> bool) -> Option<u64> {
        let address = u64::try_from(item.value)
            .ok()
            .filter(|_| item.has(Flags::HAS_ADDRESS))?;
        let last = u64::MAX >> (64 - 8 * u32::from(self.address_size(item).clamp(1, 8)));
        let is_kept = address < last - 1 && (address > 0 || lives_at_zero());
        address
            .checked_sub(self.program.platform.base?)
            .filter(|_| is_kept)
    }

    /// The symbol of a variable, if it takes that to tell where the variable lies.
    fn symbol_of<'t>(
        &self,
        item: &'n Item<'a>,
        is_declaration: bool,
        table: &'t VariableSymbols<'_, 'a>,
    ) -> Option<&'t symbols::Symbol<'a>> {
        let is_linked = self.program.platform.base.is_some();
        // A constant keeps its value, even if it has storage too.
        let is_constant = self.merged.origins(item).any(|it| it.has(Flags::HAS_VALUE));
        if is_constant
            || item.has(Flags::THREAD_LOCAL | Flags::DYNAMIC)
            || item.has(Flags::HAS_ADDRESS) && is_linked
        {
            return None;
        }
        let name = self.merged.symbol_name(item);
        let size = || self.sizes.of(self.merged.type_of(item));
        if item.has(Flags::HAS_ADDRESS) {
            let names = [name, self.merged.declaration(item).name];
            return table.in_section(names, item.value.try_into().ok()?, size());
        }
        if !self.is_external(item) || exports::linker_name(self.merged, item).is_none() {
            return None;
        }
        if is_declaration {
            let symbol = table.of_declaration(name)?;
            return size()
                .is_none_or(|size| size == 0 || size == symbol.size)
                .then_some(symbol);
        }
        table.of_alias(name, size()?)
    }

    /// What a linker script or assembler defines has no other type than that of its `extern` declaration.
    fn add_declaration(&mut self, item: &'n Item<'a>) {
        let ty = self.merged.type_of(item);
        // A type without a name is listed once it has a node, and this is no reason to list one.
        let mut chain = self.merged.chain(ty);
        if chain.any(|(at, it)| it.is_defined() && it.is_unnamed() && self.existing(at).is_none()) {
            return;
        }
        if self.program.platform.base.is_some() && self.is_external(item) {
            let declaration = (self.text(self.merged.symbol_name(item)), self.id(ty));
            self.graph.declarations.push(declaration);
        }
    }

    pub(super) fn add_globals(&mut self, is_wanted: impl Fn(usize) -> bool) {
        let (merged, program) = (self.merged, self.program);
        // Firmware has its vector table at address 0, and a kernel its first per-CPU variable.
        let at_zero = LazyCell::new(|| -> HashSet<_> {
            symbols::read(program)
                .iter()
                .filter(|symbol| symbol.address == 0)
                .map(|symbol| symbol.name)
                .collect()
        });
        let table = VariableSymbols::new(program);
        // Units describe one variable in several ways, of which the one with an address tells most.
        let mut all = IndexMap::<Vec<u8>, Vec<GlobalData>, foldhash::fast::RandomState>::default();
        let (mut seen, mut declared) = (HashSet::default(), Vec::new());
        for (index, item) in merged
            .all()
            .filter(|&(index, item)| item.tag == Tag::Variable && is_wanted(index))
        {
            let declaration = merged.declaration(item);
            let is_member = merged
                .get(item.scope)
                .is_some_and(|(_, scope)| scope.tag.is_record());
            let is_declaration =
                item.has(Flags::DECLARATION) && (is_member || !item.has(Flags::HAS_VALUE));
            if declaration.name.is_empty() || declaration.has(Flags::ARTIFICIAL) {
                continue;
            }
            let symbol = self.symbol_of(item, is_declaration, &table);
            if is_declaration && symbol.is_none() {
                if !is_member {
                    self.add_declaration(item);
                }
                continue;
            }
            let ty = merged
                .origins(item)
                .map(|it| it.ty)
                .find(|&ty| ty != Reference::NONE)
                .unwrap_or_default();
            let mut kind = if self.is_external(item) {
                GlobalKind::Variable
            } else {
                GlobalKind::Static
            };
            let value = merged
                .origins(item)
                .find(|it| it.has(Flags::HAS_VALUE))
                .and_then(|it| self.constant(it.value, ty));
            let lives_at_zero = || {
                !item.has(Flags::THREAD_LOCAL) && at_zero.contains(self.merged.symbol_name(item))
            };
            let mut section = &b""[..];
            let address = match (symbol, program.platform.base) {
                (Some(symbol), Some(base)) => symbol.address.checked_sub(base),
                (Some(symbol), None) => symbol.section.map(|(name, offset)| {
                    section = name;
                    offset
                }),
                (None, _) => self.address(item, lives_at_zero),
            };
            let datum = match (address, value) {
                _ if item.has(Flags::THREAD_LOCAL) => {
                    kind = GlobalKind::ThreadLocal;
                    let is_placed = item.has(Flags::HAS_ADDRESS) && program.platform.base.is_some();
                    let offset = u64::try_from(item.value).ok().filter(|_| is_placed);
                    offset.map_or(Datum::None, Datum::Offset)
                }
                (Some(address), _) => Datum::Offset(address),
                _ if item.has(Flags::HAS_ADDRESS) && program.platform.base.is_none() => Datum::None,
                (None, Some(value)) => {
                    kind = GlobalKind::Constant;
                    value
                }
                _ if item.has(Flags::HAS_ADDRESS) => {
                    Datum::Unknown(self.text("the linker discarded it"))
                }
                _ if item.has(Flags::DYNAMIC) => Datum::Unknown(self.text("it has no one address")),
                _ => Datum::Unknown(self.text("the compiler gave it no storage")),
            };
            let mut name = Vec::new();
            merged.full_name(index, &mut name);
            let mut global = GlobalData::new(kind, self.text(&name), self.id(ty), datum);
            global.source = self.source_of(item);
            if !section.is_empty() {
                global.section = self.text(section);
            }
            if !self.spend(size_of::<GlobalData>() + name.len()) {
                return;
            }
            if is_declaration {
                declared.push((name, global));
                continue;
            }
            let entry = all.entry(name);
            let value = if let Datum::Unknown(_) = datum {
                String::new()
            } else {
                format!("{datum:?}")
            };
            let key = (
                entry.index(),
                section,
                value,
                address.is_none().then_some(global.ty),
            );
            if seen.insert(key) {
                entry.or_default().push(global);
            }
        }
        // A definition tells more than a declaration, such as the bound of an array.
        for (name, global) in declared {
            let known = all.entry(name).or_default();
            if known.iter().all(|it| it.kind == GlobalKind::Static) {
                known.push(global);
            }
        }
        for mut namesakes in all.into_values() {
            let is_stored = |global: &GlobalData| {
                global.kind != GlobalKind::Constant && !matches!(global.datum, Datum::Unknown(_))
            };
            let stored: HashSet<_> = namesakes
                .iter()
                .filter(|it| is_stored(it))
                .map(|it| (it.source.line, it.kind))
                .collect();
            let has_variable = stored.iter().any(|&(_, kind)| kind != GlobalKind::Static);
            namesakes.retain(|it| {
                let is_repeat = has_variable && it.kind != GlobalKind::Static
                    || stored.contains(&(it.source.line, GlobalKind::Static));
                is_stored(it) || !is_repeat
            });
            self.graph.globals.append(&mut namesakes);
        }
    }

    /// Adds the functions that other files can call, and those that this one calls in them.
    pub(super) fn add_functions(&mut self) {
        let (merged, base) = (self.merged, self.program.platform.base);
        let mut exported = symbols::read(self.program);
        exported.retain(|symbol| symbol.is_function && symbol.is_global && base.is_some());
        // The code at such a symbol is a resolver, or is not the function that new clients get by that name.
        let table = exports::read(self.program);
        let mut misleading = HashSet::default();
        for symbol in table.iter().flat_map(|table| &table.symbols) {
            if symbol.is_indirect || !symbol.is_default_version {
                misleading.insert((&*symbol.name, symbol.address));
            }
        }
        exported.retain(|symbol| !misleading.contains(&(symbol.name, Some(symbol.address))));
        // ELF's own symbol table has a version after some names.
        if self.program.platform.os != Os::Windows {
            exported.retain(|symbol| !symbol.name.contains(&b'@'));
        }
        let address_of = |symbol: &symbols::Symbol<'_>| symbol.address.checked_sub(base?);
        let addresses: HashMap<_, _> = exported
            .iter()
            .map(|symbol| (symbol.name, address_of(symbol)))
            .collect();
        let mut chosen =
            IndexMap::<&[u8], (bool, usize, Option<u64>), foldhash::fast::RandomState>::default();
        for (index, item) in merged.all().filter(|(_, item)| item.tag == Tag::Function) {
            let declaration = merged.declaration(item);
            let is_method = merged
                .get(declaration.scope)
                .is_some_and(|(_, scope)| scope.tag.is_definition());
            let (symbol, has_code) = (self.merged.symbol_name(item), item.has(Flags::HAS_CODE));
            let is_external = match addresses.get(symbol) {
                // A static function may have the name of a symbol that another unit defines.
                Some(&address) if merged.is_static(item) => self.address(item, || false) == address,
                Some(_) => true,
                None => self.is_external(item),
            };
            if !is_external
                || declaration.name.is_empty()
                || is_method && !has_code && !addresses.contains_key(symbol)
            {
                continue;
            }
            // Code in several pieces has no one `DW_AT_low_pc`, and a specialised copy has the wrong one.
            let address = addresses
                .get(symbol)
                .copied()
                .flatten()
                .or_else(|| self.address(item, || false));
            let is_definition = !item.has(Flags::DECLARATION);
            let known = chosen
                .entry(symbol)
                .or_insert((is_definition, index, address));
            if (is_definition, address.is_some()) > (known.0, known.2.is_some()) {
                *known = (is_definition, index, address);
            }
        }
        let mut by_address = HashMap::default();
        for &(is_definition, index, address) in chosen.values() {
            let function = self.function(index, address);
            if is_definition {
                by_address
                    .entry(address)
                    .or_insert(self.graph.functions.len());
            }
            self.graph.functions.push(function);
        }
        // A library may export a function by another name than its source has, as glibc does `malloc`.
        let mut aliases = HashSet::default();
        for symbol in exported
            .iter()
            .filter(|symbol| !chosen.contains_key(symbol.name) && aliases.insert(symbol.name))
        {
            if let Some(&at) = by_address.get(&address_of(symbol)) {
                let name = self.text(symbol.name);
                self.graph.functions.push(FunctionData {
                    name,
                    entry_point: name,
                    ..self.graph.functions[at].clone()
                });
            }
        }
    }
}
