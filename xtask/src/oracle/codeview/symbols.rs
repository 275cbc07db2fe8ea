//! Typedefs, variables, constants, functions and source lines, against the text that llvm-pdbutil prints.
//!
//! Each side is reduced to a set of facts. A type counts as the name of a class, or else as its type index.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use codeview_leaf::TypeIndex;
use field_model::graph::{GlobalKind, Graph, MemberKind, Shape, Type, Value};

use crate::process::Run;
use crate::tools;

type Facts = BTreeSet<String>;

const SORTS: [&str; 6] = [
    "typedef", "variable", "constant", "member", "function", "line",
];

/// Checks one PDB, and says how many facts of each sort agree.
pub(super) fn check(pdb: &Path) -> Result<String> {
    let graph = field_model::Options::new()
        .functions(true)
        .open(pdb)?
        .graph()?;
    ensure!(
        graph.warnings().len() == 0,
        "{:?}",
        graph.warnings().collect::<Vec<_>>()
    );
    let (expected, actual) = (expected(pdb)?, actual(&graph));
    let missing = expected
        .difference(&actual)
        .map(|fact| format!("missing: {fact}"));
    let extra = actual
        .difference(&expected)
        .map(|fact| format!("extra: {fact}"));
    let differences: Vec<_> = missing.take(10).chain(extra.take(10)).collect();
    ensure!(
        differences.is_empty(),
        "{} disagrees with llvm-pdbutil:\n{}",
        pdb.display(),
        differences.join("\n")
    );
    let count = |sort: &str| {
        format!(
            "{} {sort}s",
            expected
                .iter()
                .filter(|fact| fact.starts_with(sort))
                .count()
        )
    };
    Ok(format!("{} agree", SORTS.map(count).join(", ")))
}

fn actual(graph: &Graph) -> Facts {
    let ty = |ty: Type<'_>| match (ty.shape(), ty.origin()) {
        (Shape::Definition(definition), _) => definition.name().into_owned(),
        (Shape::Declared { name, .. }, _) => name.into_owned(),
        (_, Some(origin)) => format!("{:#x}", origin.record),
        (_, None) => ty.to_string().replace(" *", "*"),
    };
    let number = |value: Option<Value<'_>>, size: Option<u64>| match value {
        Some(Value::Integer(value)) => low_bytes(value, size),
        // llvm-pdbutil prints the bits of a floating-point constant, as MSVC records them.
        Some(Value::Float(value)) if size == Some(4) => format!("{:#x}", (value as f32).to_bits()),
        Some(Value::Float(value)) => format!("{:#x}", value.to_bits()),
        other => format!("{other:?}"),
    };
    let mut facts = Facts::new();
    facts.extend(
        graph
            .typedefs()
            .map(|it| format!("typedef {} = {}", it.name(), ty(it.target()))),
    );
    for global in graph.globals() {
        let name = global.name();
        match (global.kind(), global.address()) {
            (GlobalKind::Constant, _) => facts.insert(format!(
                "constant {name} = {}",
                number(global.value(), global.size())
            )),
            (GlobalKind::ThreadLocal, _) => facts.insert(format!("variable {name}, thread-local")),
            (kind, Some(address)) => facts.insert(format!(
                "variable {name}, {kind} at {address:#x}: {}",
                ty(global.ty())
            )),
            (_, None) => facts.insert(format!("variable {name}, no address")),
        };
    }
    for function in graph.functions() {
        facts.extend(function.address().map(|at| {
            format!(
                "function {} at {at:#x}: {}",
                function.name(),
                ty(function.signature())
            )
        }));
    }
    for definition in graph.types() {
        let line = definition.source().zip(definition.origin());
        facts.extend(line.map(|(source, origin)| {
            format!(
                "line of {:#x}: {}:{}",
                origin.record, source.file, source.line
            )
        }));
        let constants = definition
            .members()
            .filter(|it| it.kind() == MemberKind::StaticField && it.value().is_some());
        for member in constants.filter(|_| !definition.name().starts_with("enum2$")) {
            facts.insert(format!(
                "member {}::{} = {}",
                definition.name(),
                member.name(),
                number(member.value(), member.size())
            ));
        }
    }
    facts
}

/// llvm-pdbutil prints a leaf with the leaf's own sign, not the type's. So the bits are compared.
fn low_bytes(value: i128, size: Option<u64>) -> String {
    format!(
        "{:#x}",
        value.cast_unsigned() & u128::MAX >> (128 - 8 * size.unwrap_or(8).clamp(1, 8))
    )
}

/// A record as llvm-pdbutil prints it: `NUMBER | KIND [size = N] REST`, and the lines below.
struct Record<'a> {
    number: &'a str,
    kind: &'a str,
    text: String,
}

impl Record<'_> {
    fn name(&self) -> &str {
        let first_line = self.text.lines().next().unwrap_or_default();
        first_line
            .trim()
            .strip_prefix('`')
            .and_then(|name| name.strip_suffix('`'))
            .unwrap_or_default()
    }

    /// The word after `key`, in the lines below the first.
    fn word(&self, key: &str) -> Result<&str> {
        let rest = self
            .text
            .split_once('\n')
            .and_then(|(_, below)| below.rsplit_once(key));
        let rest = rest
            .with_context(|| format!("no `{key}` in {}", self.text))?
            .1;
        Ok(rest
            .trim_start_matches('`')
            .split([' ', ',', '\n'])
            .next()
            .unwrap_or_default())
    }

    /// A type index. `<no type>` is 0.
    fn index(&self, key: &str) -> Result<u32> {
        Ok(hexadecimal(self.word(key)?).unwrap_or(0))
    }
}

fn hexadecimal(text: &str) -> Option<u32> {
    u32::from_str_radix(text.trim().trim_start_matches("0x"), 16).ok()
}

fn records(text: &str) -> Vec<Record<'_>> {
    let mut records = Vec::<Record<'_>>::new();
    for line in text.lines() {
        let heading = line
            .split_once(" | ")
            .and_then(|(number, rest)| Some((number, rest.split_once(" [size = ")?)));
        match (heading, records.last_mut()) {
            (Some((number, (kind, rest))), _) => {
                records.push(Record {
                    number,
                    kind,
                    text: rest.split_once(']').unwrap_or_default().1.to_owned(),
                });
            }
            (None, Some(last)) => last.text.extend(["\n", line]),
            (None, None) => {}
        }
    }
    records
}

/// What the type records say that the symbols need.
struct Types<'a>(HashMap<u32, Record<'a>>);

impl Types<'_> {
    fn named(&self, index: u32) -> Option<&Record<'_>> {
        self.0.get(&index).filter(|it| {
            [
                "LF_STRUCTURE",
                "LF_CLASS",
                "LF_INTERFACE",
                "LF_UNION",
                "LF_ENUM",
            ]
            .contains(&it.kind)
        })
    }

    fn describe(&self, index: u32) -> String {
        match (
            self.named(index),
            TypeIndex(index).primitive().filter(|_| index > 0),
        ) {
            (Some(record), _) => record.name().to_owned(),
            (_, Some(primitive)) => {
                format!(
                    "{}{}",
                    primitive.name,
                    if primitive.pointer_size.is_some() {
                        "*"
                    } else {
                        ""
                    }
                )
            }
            _ if index == 0 => "<unknown>".to_owned(),
            _ => format!("{index:#x}"),
        }
    }

    /// The size of a constant's or a variable's type.
    fn size(&self, index: u32) -> Option<u64> {
        let Some(record) = self.0.get(&index) else {
            return TypeIndex(index)
                .primitive()
                .map(|it| it.pointer_size.unwrap_or(it.size).into());
        };
        match record.kind {
            "LF_MODIFIER" => self.size(record.index("referent = ").ok()?),
            "LF_ARRAY" => record.word("size: ").ok()?.parse().ok(),
            "LF_ENUM" => self.size(record.index("underlying type: ").ok()?),
            "LF_STRUCTURE" | "LF_CLASS" | "LF_UNION" if !record.text.contains("forward ref") => {
                record.word("sizeof ").ok()?.parse().ok()
            }
            "LF_STRUCTURE" | "LF_CLASS" | "LF_UNION" => {
                let same_name = self
                    .0
                    .values()
                    .filter(|it| it.kind == record.kind && it.name() == record.name());
                same_name
                    .filter_map(|it| it.word("sizeof ").ok()?.parse().ok())
                    .max()
            }
            _ => None,
        }
    }

    /// The full names of all static members.
    fn static_members(&self) -> Facts {
        let mut names = Facts::new();
        for owner in self.0.keys().filter_map(|&index| self.named(index)) {
            let mut list = owner
                .index("field list: ")
                .ok()
                .and_then(|index| self.0.get(&index));
            while let Some(members) = list {
                let statics = members.text.split("- LF_STMEMBER [name = `").skip(1);
                names.extend(statics.filter_map(|rest| {
                    Some(format!("{}::{}", owner.name(), rest.split_once('`')?.0))
                }));
                list = members
                    .index("continuation = ")
                    .ok()
                    .and_then(|index| self.0.get(&index));
            }
        }
        names
    }
}

fn expected(pdb: &Path) -> Result<Facts> {
    let dump = |what: &str| {
        tools::llvm("llvm-pdbutil")?
            .args(["dump", what])
            .arg(pdb)
            .read()
    };
    let (types, globals, modules) = (dump("-types")?, dump("-globals")?, dump("-symbols")?);
    let types = Types(
        records(&types)
            .into_iter()
            .filter_map(|it| Some((hexadecimal(it.number)?, it)))
            .collect(),
    );
    let headers = dump("-section-headers")?;
    let sections: Vec<_> = headers
        .lines()
        .filter_map(|line| hexadecimal(line.strip_suffix(" virtual address")?))
        .collect();
    let address = |record: &Record<'_>| -> Result<Option<u32>> {
        let (section, offset) = record
            .word("addr = ")?
            .split_once(':')
            .context("an address has no colon")?;
        let start = section
            .parse::<usize>()?
            .checked_sub(1)
            .and_then(|section| sections.get(section));
        Ok(start
            .zip(offset.parse::<u32>().ok())
            .map(|(start, offset)| start + offset))
    };

    let mut facts = source_lines(&dump("-ids")?, &dump("-string-table")?, &types)?;
    let (static_members, mut values) = (types.static_members(), HashMap::<_, Facts>::new());
    let (mut variables, mut without_address) = (HashMap::new(), BTreeSet::new());
    // The function that is open, and the offset of the record that ends it.
    let mut scope = None::<(String, String)>;
    let mut inlined_calls = 0;
    let mut is_assembler = false;
    for record in records(&modules).iter().chain(&records(&globals)) {
        let name = record.name().to_owned();
        let owner = scope.as_ref().filter(|_| inlined_calls == 0);
        let full_name = owner.map_or(name.clone(), |(function, _)| format!("{function}::{name}"));
        scope.take_if(|(_, end)| end == record.number.trim());
        match record.kind {
            "S_OBJNAME" => is_assembler = false,
            "S_COMPILE2" | "S_COMPILE3" => is_assembler = record.text.contains("language = masm"),
            "S_GPROC32" | "S_LPROC32" => {
                let signature = record.index("type = ")?;
                if let Some(at) = address(record)? {
                    // The assembler records `void ()` for every function, which is no signature.
                    if is_assembler {
                        facts.insert(format!("function {name} at {at:#x}: <unknown>"));
                    } else if types.0.contains_key(&signature) {
                        facts.insert(format!("function {name} at {at:#x}: {signature:#x}"));
                    }
                }
                scope.get_or_insert((name, record.word(", end = ")?.to_owned()));
            }
            "S_INLINESITE" => inlined_calls += 1,
            "S_INLINESITE_END" => inlined_calls -= 1,
            "S_UDT" if scope.is_none() => {
                let target = record.index("original type = ")?;
                if types.named(target).is_none_or(|it| it.name() != name) {
                    facts.insert(format!("typedef {name} = {}", types.describe(target)));
                }
            }
            "S_CONSTANT" if scope.is_none() && !name.starts_with("enum2$") => {
                let value = low_bytes(
                    record.word("value = ")?.parse()?,
                    types.size(record.index("type = ")?),
                );
                facts.insert(format!("constant {name} = {value}"));
                values.entry(name).or_default().insert(value);
            }
            "S_GTHREAD32" | "S_LTHREAD32" => {
                _ = facts.insert(format!("variable {full_name}, thread-local"))
            }
            "S_GDATA32" | "S_LDATA32" if !name.is_empty() => match address(record)? {
                // A function's variable takes the first name that has the function in it.
                Some(at) => {
                    let kind = if record.kind == "S_GDATA32" {
                        "variable"
                    } else {
                        "static"
                    };
                    let ty = record.index("type = ")?;
                    let (known_name, _, known) =
                        variables
                            .entry((name.clone(), at))
                            .or_insert((name.clone(), kind, ty));
                    if *known_name == name {
                        *known_name = full_name;
                    }
                    // `extern int table[];` has a symbol beside the definition's, whose type is the larger.
                    if *known != ty
                        && types
                            .size(*known)
                            .is_some_and(|size| types.size(ty) > Some(size))
                    {
                        *known = ty;
                    }
                }
                None => _ = without_address.insert(full_name),
            },
            _ => {}
        }
    }
    for ((_, at), (name, kind, ty)) in variables {
        without_address.remove(&name);
        facts.insert(format!(
            "variable {name}, {kind} at {at:#x}: {}",
            types.describe(ty)
        ));
    }
    facts.extend(
        without_address
            .iter()
            .map(|name| format!("variable {name}, no address")),
    );
    for (name, values) in values
        .iter()
        .filter(|(name, values)| static_members.contains(*name) && values.len() == 1)
    {
        facts.extend(
            values
                .iter()
                .map(|value| format!("member {name} = {value}")),
        );
    }
    Ok(facts)
}

fn source_lines(ids: &str, string_table: &str, types: &Types<'_>) -> Result<Facts> {
    let entries = string_table
        .lines()
        .filter_map(|line| line.split_once(" | '"));
    let table: HashMap<_, _> = entries
        .map(|(offset, path)| (offset.trim(), path.trim_end().trim_end_matches('\'')))
        .collect();
    let ids = records(ids);
    let strings: HashMap<_, _> = ids
        .iter()
        .filter_map(|it| Some((hexadecimal(it.number)?, it.text.split_once("String: ")?.1)))
        .collect();
    let mut lines = HashMap::new();
    for record in ids.iter().filter(|it| it.kind.ends_with("SRC_LINE")) {
        let (ty, file) = (record.index("udt = ")?, record.word("file = ")?);
        let path = if record.kind == "LF_UDT_MOD_SRC_LINE" {
            table.get(file)
        } else {
            strings.get(&file.parse()?)
        };
        let path = path.with_context(|| format!("no file for {}", record.text))?;
        if !path.ends_with("<unknown>")
            && types
                .named(ty)
                .is_some_and(|it| !it.text.contains("forward ref"))
        {
            lines.entry(ty).or_insert(format!(
                "line of {ty:#x}: {path}:{}",
                record.word("line = ")?
            ));
        }
    }
    Ok(lines.into_values().collect())
}
