//! A symbol table in Volatility 3's intermediate symbol format.
//!
//! Plugins ask for types and symbols by the names that Volatility's own converters give, so those are kept.

mod kernel;
mod linux;

use std::borrow::Cow;
use std::io::Write;

use base64::prelude::{BASE64_STANDARD, Engine};
use indexmap::IndexMap;
use serde_json::{Map, Value, json};

use self::kernel::Kernel;
use self::linux::Declaration;
use super::plan::{Content, Dialect, Enum, Field, Group, Plan, Record, Role, Scalar, Scope, Ty};
use crate::analysis::sources::SourceFilter;
use crate::graph::{Bits, Graph, Symbol};
use crate::output::write_value;
use crate::sorting::Sort;
use crate::{Os, Result, Target, limits};

static DIALECT: Dialect = Dialect {
    clean,
    is_reserved,
    is_table: true,
    largest: i64::MAX as u64,
    ..Dialect::COMMON
};

/// Name, kind, size and sign. Plugins use these whether or not a member has them.
const BASE_TYPES: [(&str, &str, u8, bool); 15] = [
    ("void", "void", 0, true),
    ("bool", "bool", 1, false),
    ("char", "char", 1, true),
    ("unsigned char", "char", 1, false),
    ("wchar", "int", 2, false),
    ("short", "int", 2, true),
    ("unsigned short", "int", 2, false),
    ("int", "int", 4, true),
    ("unsigned int", "int", 4, false),
    ("long", "int", 4, true),
    ("unsigned long", "int", 4, false),
    ("long long", "int", 8, true),
    ("unsigned long long", "int", 8, false),
    ("f32", "float", 4, true),
    ("double", "float", 8, true),
];

/// The same as GCC names them, which plugins for Linux use. A size of 0 is that of a pointer.
const GCC_TYPES: [(&str, &str, u8, bool); 8] = [
    ("_Bool", "bool", 1, false),
    ("signed char", "char", 1, true),
    ("short int", "int", 2, true),
    ("short unsigned int", "int", 2, false),
    ("long int", "int", 0, true),
    ("long unsigned int", "int", 0, false),
    ("long long int", "int", 8, true),
    ("long long unsigned int", "int", 8, false),
];

/// Volatility takes what comes before a `!` for the name of a table.
fn clean(name: &str) -> Cow<'_, str> {
    match &name[..name.floor_char_boundary(limits::SYMBOL_LENGTH)] {
        "" => "unnamed".into(),
        name if name.contains('!') => name.replace('!', "_").into(),
        name => name.into(),
    }
}

fn is_reserved(name: &str, role: Role) -> bool {
    role == Role::Type
        && (BASE_TYPES.iter().any(|&(base, ..)| base == name)
            || matches!(
                name,
                "array" | "bitfield" | "bytes" | "enum" | "function" | "pointer" | "string"
            ))
}

pub(super) fn write(graph: &Graph, out: &mut dyn Write) -> Result<Vec<String>> {
    let kernel = Kernel::of(graph);
    let declarations = match kernel {
        Some(Kernel::Linux) => stand_in_declarations(graph),
        _ => Vec::new(),
    };
    let mut symbol_types = Vec::from_iter(graph.symbols.iter().map(|symbol| symbol.ty));
    for &(position, declaration) in &declarations {
        if let linux::Target::Type(id) = declaration.target {
            symbol_types[position] = Some(id);
        }
    }
    let plan = Plan::new(graph, &DIALECT, &symbol_types, &SourceFilter::new())?;
    kernel::require_usable(&plan, kernel)?;
    let is_unix = graph.system() == Os::Unix && graph.view().is_none();
    write!(out, "{{\n\"metadata\": ")?;
    write_value(&metadata(&plan, kernel), out)?;
    section("base_types", base_types(&plan, is_unix).into_iter(), out)?;
    let records = plan
        .records
        .iter()
        .filter_map(|record| user_type(&plan, record));
    section("user_types", records, out)?;
    section("enums", plan.enums.iter().map(enumeration), out)?;
    let table = symbol_table(&graph.symbols, &plan.extras, &declarations, is_unix);
    let symbols = table
        .iter()
        .map(|(name, symbol)| (&**name, symbol.to_json(&plan, kernel)));
    section("symbols", symbols, out)?;
    writeln!(out, "\n}}")?;
    let has_no_symbols = table.is_empty();
    drop(table);
    let mut warnings = plan.warnings();
    if has_no_symbols {
        let path = graph.path().display();
        warnings.push(format!(
            "{path}: the table has no symbols, as none with an address could be read"
        ));
    }
    Ok(warnings)
}

/// The position of each symbol that has no type and that plugins need one for, with how Linux declares it. Of several
/// with one name, only a global one is known to be meant.
fn stand_in_declarations(graph: &Graph) -> Vec<(usize, Declaration)> {
    let known = linux::declarations(graph);
    let mut found = Vec::new();
    for (position, symbol) in graph.symbols.iter().enumerate() {
        if let (None, Some(&declaration)) = (symbol.ty, known.get(&*symbol.name)) {
            found.push((position, symbol, declaration));
        }
    }
    let mut counts = foldhash::HashMap::<&str, usize>::default();
    for (_, symbol, _) in &found {
        *counts.entry(&symbol.name).or_default() += 1;
    }
    found.retain(|(_, symbol, _)| symbol.is_global || counts[&*symbol.name] == 1);
    Vec::from_iter(
        found
            .into_iter()
            .map(|(position, _, declaration)| (position, declaration)),
    )
}

fn base_types(plan: &Plan<'_>, is_unix: bool) -> Vec<(&'static str, Value)> {
    let mut types = BASE_TYPES.to_vec();
    types.push(("pointer", "int", plan.pointer_size, false));
    if is_unix {
        for (name, kind, size, signed) in GCC_TYPES {
            let size = if size == 0 { plan.pointer_size } else { size };
            types.push((name, kind, size, signed));
        }
    }
    let endian = plan.graph.byte_order().as_str();
    let mut entries = Vec::new();
    for (name, kind, size, signed) in types {
        let entry = json!({"kind": kind, "size": size, "signed": signed, "endian": endian});
        entries.push((name, entry));
    }
    entries
}

fn user_type<'a>(plan: &Plan<'_>, record: &'a Record<'_>) -> Option<(&'a str, Value)> {
    let body = record.body.as_ref()?;
    let mut entry = json!({"kind": record.keyword(), "size": body.size});
    entry["fields"] = fields(plan, &body.group).into();
    Some((&record.name, entry))
}

fn enumeration<'a>(enumeration: &'a Enum<'_>) -> (&'a str, Value) {
    let mut constants = Map::new();
    for enumerator in &enumeration.enumerators {
        constants.insert(enumerator.name.to_string(), json!(enumerator.value));
    }
    let underlying = enumeration.underlying;
    let mut entry = json!({"base": base_name(underlying), "size": underlying.size()});
    entry["constants"] = constants.into();
    (&enumeration.name, entry)
}

/// Writes an object with an entry on each line, so that only one is in memory.
fn section<'a>(
    key: &str,
    entries: impl Iterator<Item = (&'a str, Value)>,
    out: &mut dyn Write,
) -> Result<()> {
    write!(out, ",\n\"{key}\": {{")?;
    for (position, (name, entry)) in entries.enumerate() {
        out.write_all(if position > 0 { b",\n" } else { b"\n" })?;
        write_value(&name, out)?;
        out.write_all(b": ")?;
        write_value(&entry, out)?;
    }
    Ok(write!(out, "\n}}")?)
}

fn metadata(plan: &Plan<'_>, kernel: Option<Kernel>) -> Value {
    let mut producer = json!({"name": "fieldmodel", "version": env!("CARGO_PKG_VERSION")});
    // The one place where the schema allows a key of ours.
    if plan.omissions().next().is_some() {
        producer["omitted"] = plan.omissions().collect();
    }
    let mut metadata = json!({"format": "6.2.0", "producer": producer});
    if let Some(identity) = plan.graph.identity() {
        let machine = match plan.graph.target() {
            Some(Target::X86) => 0x14c,
            Some(Target::Arm32) => 0x1c4,
            Some(Target::X64) => 0x8664,
            Some(Target::Arm64) => 0xaa64,
            None => 0,
        };
        let pdb = json!({
            "GUID": identity.guid, "age": identity.age, "database": database(plan.graph), "machine_type": machine,
        });
        metadata["windows"] = json!({"pdb": pdb});
    }
    let system = match kernel {
        Some(Kernel::Linux) => "linux",
        Some(Kernel::MacOs) => "mac",
        _ => return metadata,
    };
    let name = plan.graph.path().file_name().unwrap_or_default();
    let name = name.to_string_lossy();
    // The schema allows only these words for a source, and has none for BTF.
    let kind = plan.graph.format().as_str();
    if ["dwarf", "symtab", "system-map"].contains(&kind) {
        metadata[system] = json!({
            "symbols": [{"kind": "symtab", "name": name}],
            "types": [{"kind": kind, "name": name}],
        });
    } else {
        metadata[system] = json!({});
    }
    metadata
}

/// The PDB's file name, which Volatility matches against the one in the image.
fn database(graph: &Graph) -> String {
    let pdb = graph.files().find(|path| {
        path.extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("pdb"))
    });
    let path = pdb.map_or_else(|| graph.path().with_extension("pdb"), Into::into);
    path.file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}

fn fields(plan: &Plan<'_>, group: &Group<'_>) -> Map<String, Value> {
    let mut fields = Map::new();
    for item in group.leaves() {
        match &item.content {
            Content::Field(field) => {
                let mut entry = json!({"offset": item.start});
                entry["type"] = descriptor(plan, &field.ty);
                fields.insert(field.name.to_string(), entry);
            }
            Content::BitFields(_, unit) => {
                for (field, bits) in unit {
                    let entry =
                        json!({"offset": item.start, "type": bit_field(plan, field, *bits)});
                    fields.insert(field.name.to_string(), entry);
                }
            }
            Content::Padding(_) | Content::Group(_) => {}
        }
    }
    fields
}

fn bit_field(plan: &Plan<'_>, field: &Field<'_>, bits: Bits) -> Value {
    // Volatility reads a unit through its type, and a `bool` would keep only one bit of it.
    let storage = match field.ty {
        Ty::Enum(_) => descriptor(plan, &field.ty),
        _ => descriptor(plan, &Ty::Scalar(plan.storage(field))),
    };
    json!({"kind": "bitfield", "bit_position": bits.offset, "bit_length": bits.width, "type": storage})
}

fn base_name(scalar: Scalar) -> &'static str {
    match scalar {
        Scalar::Bool => "bool",
        Scalar::Char => "char",
        Scalar::WideChar => "wchar",
        Scalar::Float => "f32",
        Scalar::Double => "double",
        Scalar::Integer { size, signed, long } => {
            let name = match size {
                1 => "unsigned char",
                2 => "unsigned short",
                4 if long => "unsigned long",
                4 => "unsigned int",
                _ => "unsigned long long",
            };
            if signed {
                name.trim_start_matches("unsigned ")
            } else {
                name
            }
        }
    }
}

fn descriptor(plan: &Plan<'_>, ty: &Ty) -> Value {
    match ty {
        Ty::Void => json!({"kind": "base", "name": "void"}),
        Ty::Scalar(scalar) => json!({"kind": "base", "name": base_name(*scalar)}),
        Ty::Enum(index) => json!({"kind": "enum", "name": plan.enums[*index].name.as_str()}),
        Ty::Record(index) => {
            json!({"kind": plan.records[*index].keyword(), "name": plan.records[*index].name.as_str()})
        }
        Ty::Alias(index) => descriptor(plan, &plan.aliases[*index].ty),
        Ty::Pointer { target, .. } => {
            with_subtype(json!({"kind": "pointer"}), descriptor(plan, target))
        }
        Ty::Function(_) => with_subtype(json!({"kind": "pointer"}), json!({"kind": "function"})),
        Ty::Array(element, count) => with_subtype(
            json!({"kind": "array", "count": count}),
            descriptor(plan, element),
        ),
    }
}

fn with_subtype(mut outer: Value, subtype: Value) -> Value {
    outer["subtype"] = subtype;
    outer
}

struct TableSymbol<'a> {
    address: u64,
    linkage_name: Option<&'a str>,
    ty: Option<&'a Ty>,
    /// If it has one, `ty` is only its target.
    declaration: Option<Declaration>,
    contents: Option<&'a [u8]>,
}

impl TableSymbol<'_> {
    fn descriptor(&self, plan: &Plan<'_>) -> Option<Value> {
        let Some(declaration) = self.declaration else {
            return Some(descriptor(plan, self.ty?));
        };
        let mut inner = match declaration.target {
            linux::Target::Base(name) => json!({"kind": "base", "name": name}),
            linux::Target::Type(_) => descriptor(plan, self.ty?),
        };
        if declaration.is_pointer {
            inner = with_subtype(json!({"kind": "pointer"}), inner);
        }
        if let Some(count) = declaration.count {
            inner = with_subtype(json!({"kind": "array", "count": count}), inner);
        }
        Some(inner)
    }

    fn to_json(&self, plan: &Plan<'_>, kernel: Option<Kernel>) -> Value {
        let is_unix_kernel = matches!(kernel, Some(Kernel::Linux | Kernel::MacOs));
        // Volatility adds the base of a Windows module, and only the slide of the others.
        let base = if is_unix_kernel {
            plan.graph.symbol_base
        } else {
            0
        };
        let mut entry = json!({"address": self.address.wrapping_add(base)});
        if let Some(linkage_name) = self.linkage_name {
            entry["linkage_name"] = linkage_name.into();
        }
        match self.descriptor(plan) {
            Some(descriptor) => entry["type"] = descriptor,
            // Plugins make an object of a symbol only to learn its address, and that fails without a type.
            None if is_unix_kernel => entry["type"] = descriptor(plan, &Ty::Void),
            None => {}
        }
        if let Some(contents) = self.contents {
            entry["constant_data"] = BASE64_STANDARD.encode(contents).into();
        }
        entry
    }
}

type SymbolTable<'a> = IndexMap<String, TableSymbol<'a>>;

/// A public and a global symbol of one name and address are one entry. A decorated name gives way to a plain one,
/// and a static symbol to a global one.
fn symbol_table<'a>(
    symbols: &'a [Symbol],
    types: &'a [Option<Ty>],
    declarations: &[(usize, Declaration)],
    is_unix: bool,
) -> SymbolTable<'a> {
    let mut all = Vec::with_capacity(symbols.len());
    let declarations = foldhash::HashMap::from_iter(declarations.iter().copied());
    for (position, (symbol, ty)) in symbols.iter().zip(types).enumerate() {
        let plain_name = if is_unix {
            &symbol.name
        } else {
            undecorated(&symbol.name)
        };
        all.push((symbol, plain_name, ty, declarations.get(&position)));
    }
    // Static symbols of one name are numbered by address, so that it does not matter which table they came from.
    all.order_by_key(|(symbol, plain_name, ..)| {
        let static_address = (!symbol.is_global).then_some(symbol.address);
        (*plain_name != symbol.name, static_address)
    });
    let mut table = SymbolTable::new();
    let mut scope = Scope::new(&DIALECT, Role::Member);
    for (symbol, plain_name, ty, declaration) in all {
        let key = symbol_key(symbol, plain_name, &table, &mut scope);
        let is_renamed = key != symbol.name;
        let entry = table.entry(key).or_insert(TableSymbol {
            address: symbol.address,
            linkage_name: None,
            ty: None,
            declaration: declaration.copied(),
            contents: symbol.contents.as_deref(),
        });
        if is_renamed && entry.linkage_name.is_none() {
            entry.linkage_name = Some(&symbol.name);
        }
        entry.ty = entry.ty.or(ty.as_ref());
    }
    table
}

/// The first of its plain and its full name that no symbol at another address has, or else a numbered one.
fn symbol_key(
    symbol: &Symbol,
    plain_name: &str,
    table: &SymbolTable<'_>,
    scope: &mut Scope,
) -> String {
    let full_name = clean(&symbol.name);
    for name in [&clean(plain_name), &full_name] {
        match table.get(&**name) {
            None => return scope.claim(name, &[]).into(),
            Some(known) if known.address == symbol.address => return name.to_string(),
            Some(_) => {}
        }
    }
    scope.claim(&full_name, &[]).into()
}

/// `name` without the marks of x86's calling conventions: `_Open@8` is `Open`. As in Volatility's converter, the first
/// underscore goes on every processor.
fn undecorated(name: &str) -> &str {
    let bare = name.strip_prefix(['_', '@', '\x7f']).unwrap_or(name);
    let is_number = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    match bare.split_once('@') {
        Some((stem, bytes)) if is_number(bytes) && !stem.starts_with('?') => stem,
        Some((_, rest)) if !rest.contains('@') => name,
        _ => bare,
    }
}
