//! A C11 header.

use std::io::{Result, Write};

use foldhash::{HashMap, HashSet};

use super::comments::{self, line, note};
use super::plan::{Alias, Body, Content, Dialect, Enum, Field, Group, Item, Plan, Record, Scalar, Ty};
use super::reserved;
use crate::Target;
use crate::graph::{Bits, Convention};

pub(super) static DIALECT: Dialect = Dialect {
    is_reserved: reserved::in_c,
    global_enumerators: true,
    // C++ forbids it inside an anonymous union or struct.
    namesake_members: |group| !group.items.iter().any(|item| is_anonymous(group, item)),
    has_typedefs: true,
    ..Dialect::COMMON
};

const PRELUDE: &str = "\
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
#define FIELDMODEL_ASSERT(claim) static_assert(claim, #claim)
#else
#define FIELDMODEL_ASSERT(claim) _Static_assert(claim, #claim)
#endif
#define FIELDMODEL_SIZE(type, size) FIELDMODEL_ASSERT(sizeof(type) == size)
#define FIELDMODEL_FIELD(type, field, offset, size) \\
    FIELDMODEL_ASSERT(offsetof(type, field) == offset && sizeof(((type *)0)->field) == size)
";

const ALIGN: &str = "\
#ifdef _MSC_VER
#define FIELDMODEL_ALIGN(bytes) __declspec(align(bytes))
#else
#define FIELDMODEL_ALIGN(bytes) __attribute__((aligned(bytes)))
#endif
";

pub(super) fn write(plan: &Plan<'_>, out: &mut dyn Write) -> Result<()> {
    out.write_all(PRELUDE.as_bytes())?;
    if plan.defined().any(|(_, body)| body.align.is_some()) {
        out.write_all(ALIGN.as_bytes())?;
    }
    if plan.has_pointers {
        writeln!(out, "\nFIELDMODEL_SIZE(void *, {});", plan.pointer_size)?;
    }
    if !plan.records.is_empty() {
        writeln!(out)?;
    }
    for record in &plan.records {
        let comment = if record.body.is_none() { comments::of_record(plan, record) } else { String::new() };
        line(out, 0, format_args!("typedef {} {1} {1};", record.keyword(), record.name), &comment)?;
    }
    let mut header = Header { plan, out, members: HashSet::default() };
    plan.enums.iter().try_for_each(|it| header.enumeration(it))?;
    let mut aliases = HashMap::<_, Vec<_>>::default();
    for (alias, after) in plan.declared_aliases() {
        aliases.entry(after.map(|record| &record.name)).or_default().push(alias);
    }
    header.aliases(aliases.get(&None))?;
    for (record, body) in plan.defined() {
        header.record(record, body)?;
        header.aliases(aliases.get(&Some(&record.name)))?;
    }
    Ok(())
}

/// Whether an item of `group` is written as an anonymous union or struct.
fn is_anonymous(group: &Group<'_>, item: &Item<'_>) -> bool {
    matches!(item.content, Content::Group(_)) || group.is_union && matches!(item.content, Content::Unit(..))
}

fn scalar(scalar: Scalar) -> String {
    match scalar {
        Scalar::Bool => "bool".to_owned(),
        Scalar::Char => "char".to_owned(),
        // `wchar_t` has four bytes outside Windows.
        Scalar::WideChar => "uint16_t".to_owned(),
        Scalar::Float => "float".to_owned(),
        Scalar::Double => "double".to_owned(),
        Scalar::Integer { size, signed, .. } => format!("{}int{}_t", if signed { "" } else { "u" }, 8 * size),
    }
}

/// Whether it can be a C enum, which is an `int` and has at least one value.
fn is_native(it: &Enum<'_>) -> bool {
    it.underlying.size() == 4 && !it.values.is_empty() && it.values.iter().all(|&(.., value)| fits_int(value))
}

fn fits_int(value: i128) -> bool {
    i32::try_from(value).is_ok()
}

fn literal(value: i128) -> String {
    match value {
        // The literal after a minus sign must fit by itself.
        _ if value == i32::MIN.into() => "INT32_MIN".to_owned(),
        _ if value == i64::MIN.into() => "INT64_MIN".to_owned(),
        _ if fits_int(value) => value.to_string(),
        ..0 => format!("{value}LL"),
        _ => format!("{value:#x}"),
    }
}

struct Header<'a, 'g> {
    plan: &'a Plan<'g>,
    out: &'a mut dyn Write,
    /// The names in the record that is being written. In C++ they hide the types of the same names.
    members: HashSet<&'a str>,
}

impl<'a> Header<'a, '_> {
    fn enumeration(&mut self, it: &Enum<'_>) -> Result<()> {
        let name = &it.name;
        writeln!(self.out)?;
        note(self.out, 0, &comments::renamed(it.source.ty(), name))?;
        let (small, large): (Vec<_>, Vec<_>) = it.values.iter().partition(|&&(.., value)| fits_int(value));
        let (open, close) = if is_native(it) {
            (format!("typedef enum {name} {{"), format!("}} {name};"))
        } else {
            writeln!(self.out, "typedef {} {name};", scalar(it.underlying))?;
            ("enum {".to_owned(), "};".to_owned())
        };
        // The enum's name before a value's is no news.
        let renamed = |label: &str, member: &crate::graph::Member<'_>| match label.ends_with(&*member.name()) {
            true => String::new(),
            false => comments::renamed_member(*member, label),
        };
        if !small.is_empty() {
            writeln!(self.out, "{open}")?;
            for (label, member, value) in small {
                line(self.out, 1, format_args!("{label} = {},", literal(*value)), &renamed(label, member))?;
            }
            writeln!(self.out, "{close}")?;
        }
        for (label, member, value) in large {
            let code = format_args!("static const {name} {label} = {};", literal(*value));
            line(self.out, 0, code, &renamed(label, member))?;
        }
        writeln!(self.out, "FIELDMODEL_SIZE({name}, {});", it.underlying.size())
    }

    fn aliases(&mut self, aliases: Option<&Vec<&Alias<'_>>>) -> Result<()> {
        let Some(aliases) = aliases else { return Ok(()) };
        self.members.clear();
        writeln!(self.out)?;
        aliases.iter().try_for_each(|alias| {
            let code = self.declare(&alias.written, false, alias.name.clone());
            line(self.out, 0, format_args!("typedef {code};"), &comments::renamed(alias.source.ty(), &alias.name))
        })
    }

    fn record(&mut self, record: &Record<'_>, body: &'a Body<'_>) -> Result<()> {
        let name = &record.name;
        self.members = HashSet::default();
        for item in body.group.leaves() {
            match &item.content {
                Content::Field(field) => _ = self.members.insert(&field.name),
                Content::Unit(_, fields) => self.members.extend(fields.iter().map(|(field, _)| &*field.name)),
                Content::Padding(name) => _ = self.members.insert(name),
                Content::Group(_) => {}
            }
        }
        writeln!(self.out)?;
        note(self.out, 0, &comments::of_record(self.plan, record))?;
        if let Some(pack) = body.pack {
            writeln!(self.out, "#pragma pack(push, {pack})")?;
        }
        let align = body.align.map(|align| format!("FIELDMODEL_ALIGN({align}) ")).unwrap_or_default();
        writeln!(self.out, "{} {align}{name} {{", record.keyword())?;
        self.items(record, &body.group, 1)?;
        writeln!(self.out, "}};")?;
        if body.pack.is_some() {
            writeln!(self.out, "#pragma pack(pop)")?;
        }
        writeln!(self.out, "FIELDMODEL_SIZE({name}, {});", body.size)?;
        for item in body.group.leaves() {
            if let Content::Field(field) = &item.content {
                writeln!(self.out, "FIELDMODEL_FIELD({name}, {}, {:#x}, {});", field.name, item.start, item.size())?;
            }
        }
        Ok(())
    }

    fn items(&mut self, record: &Record<'_>, group: &Group<'_>, depth: usize) -> Result<()> {
        for item in &group.items {
            match &item.content {
                Content::Field(field) => {
                    let code = self.declare(field.declared(), false, field.name.clone());
                    line(self.out, depth, code + ";", &comments::of_field(record, item, field, None, false))?;
                }
                Content::Padding(name) => line(self.out, depth, format_args!("uint8_t {name}[{}];", item.size()), "")?,
                Content::Unit(_, fields) if is_anonymous(group, item) => {
                    line(self.out, depth, "struct {", "")?;
                    self.unit(record, item, fields, depth + 1)?;
                    line(self.out, depth, "};", "")?;
                }
                Content::Unit(_, fields) => self.unit(record, item, fields, depth)?,
                Content::Group(inner) => {
                    line(self.out, depth, if inner.is_union { "union {" } else { "struct {" }, "")?;
                    self.items(record, inner, depth + 1)?;
                    line(self.out, depth, "};", "")?;
                }
            }
        }
        Ok(())
    }

    /// MSVC and GCC agree on a unit only if it is filled to its last bit, with integers of one size.
    fn unit(&mut self, record: &Record<'_>, item: &Item<'_>, fields: &[(Field<'_>, Bits)], depth: usize) -> Result<()> {
        let size = item.size() as u8;
        let gap = |out: &mut dyn Write, width: u8| match width {
            0 => Ok(()),
            _ => line(out, depth, format_args!("{} : {width};", scalar(Scalar::unsigned(size))), ""),
        };
        let mut next = 0;
        for (field, bits) in fields {
            gap(self.out, bits.offset - next)?;
            let code = format_args!("{} {} : {};", scalar(self.plan.storage(field)), field.name, bits.width);
            let stands_in = !matches!(field.ty, Ty::Scalar(Scalar::Integer { .. }));
            line(self.out, depth, code, &comments::of_field(record, item, field, Some(*bits), stands_in))?;
            next = bits.offset + bits.width;
        }
        gap(self.out, 8 * size - next)
    }

    /// Wraps `declarator` in the layers of `ty`, from the outermost.
    fn declare(&self, ty: &Ty, constant: bool, declarator: String) -> String {
        let qualifier = if constant { "const " } else { "" };
        let named = match ty {
            Ty::Void => "void".to_owned(),
            Ty::Scalar(it) => scalar(*it),
            Ty::Enum(index) => match &self.plan.enums[*index] {
                it if !self.members.contains(&*it.name) => it.name.clone(),
                it if is_native(it) => format!("enum {}", it.name),
                it => scalar(it.underlying),
            },
            Ty::Alias(index) => match &self.plan.aliases[*index] {
                it if !it.name.is_empty() && !self.members.contains(&*it.name) => it.name.clone(),
                it => return self.declare(&it.ty, constant, declarator),
            },
            // With its keyword, so that a member of the same name does not hide it from C++.
            Ty::Record(index) => format!("{} {}", self.plan.records[*index].keyword(), self.plan.records[*index].name),
            Ty::Array(element, count) => return self.declare(element, constant, format!("{declarator}[{count}]")),
            Ty::Pointer { target, constant } => {
                let pointer = format!("*{qualifier}{declarator}");
                let pointer =
                    if matches!(self.plan.resolved(target), Ty::Array(..)) { format!("({pointer})") } else { pointer };
                return self.declare(target, *constant, pointer);
            }
            Ty::Function(signature) => {
                let mut parameters: Vec<_> =
                    signature.parameters.iter().map(|ty| self.declare(ty, false, String::new())).collect();
                if signature.variadic || parameters.is_empty() {
                    parameters.push(if signature.variadic { "..." } else { "void" }.to_owned());
                }
                let convention = match signature.convention {
                    _ if self.plan.graph.target() != Some(Target::X86) || signature.variadic => "",
                    Convention::Stdcall => "__stdcall ",
                    Convention::Fastcall => "__fastcall ",
                    _ => "",
                };
                let function = format!("({convention}*{qualifier}{declarator})({})", parameters.join(", "));
                return self.declare(&signature.returns, false, function);
            }
        };
        format!("{qualifier}{named}{}{declarator}", if declarator.is_empty() { "" } else { " " })
    }
}
