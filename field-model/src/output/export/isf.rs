//! A symbol table in Volatility 3's intermediate symbol format.
//!
//! Plugins ask for types and symbols by the names that Volatility's own converters give, so those are kept.

use std::borrow::Cow;
use std::io::Write;

use base64::prelude::{BASE64_STANDARD, Engine};
use indexmap::IndexMap;
use serde_json::{Map, Value, json};

use super::plan::{Content, Dialect, Group, Plan, Role, Scalar, Scope, Ty};
use crate::graph::{Graph, Symbol};
use crate::output::write_value;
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

pub(super) fn write(graph: &Graph, symbols: &[Symbol], out: &mut dyn Write) -> Result<Vec<String>> {
    let owned = Plan::new(
        graph,
        &DIALECT,
        &symbols.iter().map(|symbol| symbol.ty).collect::<Vec<_>>(),
    )?;
    let plan = &owned;
    write!(out, "{{\n\"metadata\": ")?;
    write_value(&metadata(plan), out)?;

    let is_unix = graph.system() == Os::Unix && graph.view().is_none();
    let bases = BASE_TYPES
        .into_iter()
        .chain([("pointer", "int", plan.pointer_size, false)]);
    let of_gcc = GCC_TYPES.into_iter().filter(|_| is_unix);
    let bases = bases.chain(of_gcc.map(|(name, kind, size, signed)| {
        (
            name,
            kind,
            if size == 0 { plan.pointer_size } else { size },
            signed,
        )
    }));
    let endian = graph.byte_order().as_str();
    let base = |(name, kind, size, signed)| {
        (
            name,
            json!({"kind": kind, "size": size, "signed": signed, "endian": endian}),
        )
    };
    section("base_types", bases.map(base), out)?;

    let records = plan.records.iter().filter_map(|record| {
        let body = record.body.as_ref()?;
        let mut entry = json!({"kind": record.keyword(), "size": body.size});
        entry["fields"] = fields(plan, &body.group).into();
        Some((&*record.name, entry))
    });
    section("user_types", records, out)?;

    let enums = plan.enums.iter().map(|it| {
        let constants: Map<_, _> = it.values.iter().map(|(name, _, value)| (name.to_string(), json!(value))).collect();
        (&*it.name, json!({"base": base_name(it.underlying), "size": it.underlying.size(), "constants": constants}))
    });
    section("enums", enums, out)?;

    let table = symbol_table(
        symbols,
        &plan.extras,
        if is_unix { |name| name } else { undecorated },
    );
    let entries = table.iter().map(
        |(
            name,
            &Entry {
                address,
                linkage_name,
                ty,
                contents,
            },
        )| {
            let mut entry = json!({"address": address});
            if let Some(linkage_name) = linkage_name {
                entry["linkage_name"] = linkage_name.into();
            }
            if let Some(ty) = ty {
                entry["type"] = descriptor(plan, ty);
            }
            if let Some(contents) = contents {
                entry["constant_data"] = BASE64_STANDARD.encode(contents).into();
            }
            (&**name, entry)
        },
    );
    section("symbols", entries, out)?;
    writeln!(out, "\n}}")?;
    Ok(owned.warnings())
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

fn metadata(plan: &Plan<'_>) -> Value {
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
    if plan
        .graph
        .symbols
        .iter()
        .any(|symbol| symbol.name == "linux_banner")
    {
        let name = plan
            .graph
            .path()
            .file_name()
            .unwrap_or_default()
            .to_string_lossy();
        metadata["linux"] = json!({"symbols": [{"kind": "symtab", "name": name}], "types": [{"kind": "dwarf", "name": name}]});
    }
    metadata
}

/// The PDB's file name, which Volatility matches against the one in the image.
fn database(graph: &Graph) -> String {
    let pdb = graph.files().find(|path| {
        path.extension()
            .is_some_and(|it| it.eq_ignore_ascii_case("pdb"))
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
            Content::Unit(_, unit) => fields.extend(unit.iter().map(|(field, bits)| {
                // Volatility reads a unit through its type, and a `bool` would keep only one bit of it.
                let storage = if let Ty::Enum(_) = field.ty {
                    &field.ty
                } else {
                    &Ty::Scalar(plan.storage(field))
                };
                let ty = json!({
                    "kind": "bitfield", "bit_position": bits.offset, "bit_length": bits.width,
                    "type": descriptor(plan, storage),
                });
                (
                    field.name.to_string(),
                    json!({"offset": item.start, "type": ty}),
                )
            })),
            Content::Padding(_) | Content::Group(_) => {}
        }
    }
    fields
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
    let around = |mut outer: Value, subtype| {
        outer["subtype"] = subtype;
        outer
    };
    match ty {
        Ty::Void => json!({"kind": "base", "name": "void"}),
        Ty::Scalar(scalar) => json!({"kind": "base", "name": base_name(*scalar)}),
        Ty::Enum(index) => json!({"kind": "enum", "name": plan.enums[*index].name.as_str()}),
        Ty::Record(index) => {
            json!({"kind": plan.records[*index].keyword(), "name": plan.records[*index].name.as_str()})
        }
        Ty::Alias(index) => descriptor(plan, &plan.aliases[*index].ty),
        Ty::Pointer { target, .. } => around(json!({"kind": "pointer"}), descriptor(plan, target)),
        Ty::Function(_) => around(json!({"kind": "pointer"}), json!({"kind": "function"})),
        Ty::Array(element, count) => around(
            json!({"kind": "array", "count": count}),
            descriptor(plan, element),
        ),
    }
}

struct Entry<'a> {
    address: u64,
    linkage_name: Option<&'a str>,
    ty: Option<&'a Ty>,
    contents: Option<&'a [u8]>,
}

/// A public and a global symbol of one name and address are one entry. A decorated name gives way to a plain one.
fn symbol_table<'a>(
    symbols: &'a [Symbol],
    types: &'a [Option<Ty>],
    undecorated: fn(&str) -> &str,
) -> IndexMap<String, Entry<'a>> {
    let mut table = IndexMap::<String, Entry<'a>>::new();
    let mut scope = Scope::new(&DIALECT, Role::Member);
    let mut all: Vec<_> = symbols.iter().zip(types).collect();
    all.sort_by_key(|(symbol, _)| undecorated(&symbol.name) != symbol.name);
    for (
        Symbol {
            name,
            address,
            contents,
            ..
        },
        ty,
    ) in all
    {
        let (short, long) = (clean(undecorated(name)), clean(name));
        let is_open = |key: &str| table.get(key).is_none_or(|entry| entry.address == *address);
        let key = match [&short, &long].into_iter().find(|key| is_open(key)) {
            Some(key) if table.contains_key(&**key) => key.to_string(),
            key => scope.claim(key.unwrap_or(&long), &[]).into(),
        };
        let linkage_name = (key != *name).then_some(&**name);
        let entry = table.entry(key).or_insert(Entry {
            address: *address,
            linkage_name,
            ty: None,
            contents: contents.as_deref(),
        });
        (entry.linkage_name, entry.ty) = (
            entry.linkage_name.or(linkage_name),
            entry.ty.or(ty.as_ref()),
        );
    }
    table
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
