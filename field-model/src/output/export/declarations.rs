//! The declarations and assertions that the C and the C++ header share.

use std::borrow::Cow;
use std::io::{Result, Write};

use compact_str::format_compact;
use foldhash::{HashMap, HashSet};

use super::comments::{self, line};
use super::plan::{Alias, Body, Content, Enum, Field, Group, Item, Plan, Record, Scalar, Ty};
use crate::Target;
use crate::graph::{Bits, ByteOrder, Convention};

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

/// Whether an item of `group` is written as an anonymous union or struct.
pub(super) fn is_anonymous(group: &Group<'_>, item: &Item<'_>) -> bool {
    matches!(item.content, Content::Group(_))
        || group.is_union && matches!(item.content, Content::Unit(..))
}

pub(super) fn scalar(scalar: Scalar) -> &'static str {
    match scalar {
        Scalar::Bool => "bool",
        Scalar::Char => "char",
        // `wchar_t` has four bytes outside Windows.
        Scalar::WideChar => "uint16_t",
        Scalar::Float => "float",
        Scalar::Double => "double",
        Scalar::Integer { size, signed, .. } => {
            let unsigned = match size {
                1 => "uint8_t",
                2 => "uint16_t",
                4 => "uint32_t",
                _ => "uint64_t",
            };
            &unsigned[usize::from(signed)..]
        }
    }
}

/// Whether it can be a C enum, which is an `int` and has at least one value.
pub(super) fn is_native(it: &Enum<'_>) -> bool {
    it.underlying.size() == 4
        && !it.values.is_empty()
        && it.values.iter().all(|&(.., value)| fits_int(value))
}

pub(super) fn fits_int(value: i128) -> bool {
    i32::try_from(value).is_ok()
}

pub(super) fn literal(value: i128) -> String {
    match value {
        // The literal after a minus sign must fit by itself.
        _ if value == i32::MIN.into() => "INT32_MIN".to_owned(),
        _ if value == i64::MIN.into() => "INT64_MIN".to_owned(),
        _ if fits_int(value) => value.to_string(),
        ..0 => format!("{value}LL"),
        _ => format!("{value:#x}"),
    }
}

pub(super) struct Header<'a, 'g> {
    pub(super) plan: &'a Plan<'g>,
    pub(super) out: &'a mut dyn Write,
    pub(super) is_cpp: bool,
    /// The names of members and the like. In C++ they hide the types of the same names.
    pub(super) hidden: HashSet<&'a str>,
}

/// The names of the members in `group`.
pub(super) fn member_names<'a>(group: &'a Group<'_>) -> impl Iterator<Item = &'a str> {
    group.leaves().flat_map(|item| {
        let (name, fields) = match &item.content {
            Content::Field(Field { name, .. }) | Content::Padding(name) => (Some(name), &[][..]),
            Content::Unit(_, fields) => (None, &fields[..]),
            Content::Group(_) => (None, &[][..]),
        };
        name.into_iter()
            .chain(fields.iter().map(|(field, _)| &field.name))
            .map(|name| name.as_str())
    })
}

/// The aliases to declare, by the name of the record that they must follow, if any.
pub(super) fn aliases_after<'a, 'g>(
    plan: &'a Plan<'g>,
) -> HashMap<Option<&'a str>, Vec<&'a Alias<'g>>> {
    let mut aliases = HashMap::<_, Vec<_>>::default();
    for (alias, after) in plan.declared_aliases() {
        aliases
            .entry(after.map(|record| &*record.name))
            .or_default()
            .push(alias);
    }
    aliases
}

impl Header<'_, '_> {
    pub(super) fn prelude(&mut self) -> Result<()> {
        self.out.write_all(PRELUDE.as_bytes())?;
        if self.plan.defined().any(|(_, body)| body.align.is_some()) {
            self.out.write_all(ALIGN.as_bytes())?;
        }
        if self.plan.has_pointers {
            writeln!(
                self.out,
                "\nFIELDMODEL_SIZE(void *, {});",
                self.plan.pointer_size
            )?;
        }
        Ok(())
    }

    pub(super) fn alias(&mut self, alias: &Alias<'_>, name: &str) -> Result<()> {
        let code = self.declare(&alias.written, false, name);
        line(
            self.out,
            0,
            format_args!("typedef {code};"),
            &comments::renamed(alias.source.ty(), &alias.name),
        )
    }

    /// Asserts the size of the record called `name`, and the offset and size of each of its fields.
    pub(super) fn assertions(&mut self, name: &str, body: &Body<'_>, depth: usize) -> Result<()> {
        let indent = "    ".repeat(depth);
        writeln!(self.out, "{indent}FIELDMODEL_SIZE({name}, {});", body.size)?;
        for item in body.group.leaves() {
            if let Content::Field(Field { name: field, .. }) = &item.content {
                writeln!(
                    self.out,
                    "{indent}FIELDMODEL_FIELD({name}, {field}, {:#x}, {});",
                    item.start,
                    item.size()
                )?;
            }
        }
        Ok(())
    }

    /// The C++ name of a type, from the global namespace on if something could hide it.
    pub(super) fn qualified(&self, name: &str) -> String {
        let is_hidden = name
            .split("::")
            .next()
            .is_some_and(|first| self.hidden.contains(first));
        format!("{}{name}", if is_hidden { "::" } else { "" })
    }

    pub(super) fn items(
        &mut self,
        record: &Record<'_>,
        group: &Group<'_>,
        depth: usize,
    ) -> Result<()> {
        group
            .items
            .iter()
            .try_for_each(|item| self.item(record, group, item, depth))
    }

    pub(super) fn item(
        &mut self,
        record: &Record<'_>,
        group: &Group<'_>,
        item: &Item<'_>,
        depth: usize,
    ) -> Result<()> {
        match &item.content {
            Content::Field(field) => {
                let code = self.declare(field.declared(), false, &field.name);
                line(
                    self.out,
                    depth,
                    format_args!("{code};"),
                    &comments::of_field(record, item, field, None, false),
                )?;
            }
            Content::Padding(name) => line(
                self.out,
                depth,
                format_args!("uint8_t {name}[{}];", item.size()),
                "",
            )?,
            Content::Unit(_, fields) if is_anonymous(group, item) => {
                line(self.out, depth, "struct {", "")?;
                self.unit(record, item, fields, depth + 1)?;
                line(self.out, depth, "};", "")?;
            }
            Content::Unit(_, fields) => self.unit(record, item, fields, depth)?,
            Content::Group(inner) if inner.leaves().next().is_none() => {}
            Content::Group(inner) => {
                line(
                    self.out,
                    depth,
                    if inner.is_union {
                        "union {"
                    } else {
                        "struct {"
                    },
                    "",
                )?;
                self.items(record, inner, depth + 1)?;
                line(self.out, depth, "};", "")?;
            }
        }
        Ok(())
    }

    /// MSVC and GCC agree on a unit only if it is filled to its last bit, with integers of one size.
    fn unit(
        &mut self,
        record: &Record<'_>,
        item: &Item<'_>,
        fields: &[(Field<'_>, Bits)],
        depth: usize,
    ) -> Result<()> {
        let size = item.size() as u8;
        let gap = |out: &mut dyn Write, width: u8| match width {
            0 => Ok(()),
            _ => line(
                out,
                depth,
                format_args!("{} : {width};", scalar(Scalar::unsigned(size))),
                "",
            ),
        };
        // On a big-endian processor a compiler hands the bits out from the highest.
        let is_big_endian = self.plan.graph.byte_order() == ByteOrder::Big;
        let first = |bits: &Bits| {
            if is_big_endian {
                8 * size - bits.offset - bits.width
            } else {
                bits.offset
            }
        };
        let mut next = 0;
        for (field, bits) in fields {
            gap(self.out, first(bits).saturating_sub(next))?;
            let code = format_args!(
                "{} {} : {};",
                scalar(self.plan.storage(field)),
                field.name,
                bits.width
            );
            let stands_in = !matches!(field.ty, Ty::Scalar(Scalar::Integer { .. }));
            line(
                self.out,
                depth,
                code,
                &comments::of_field(record, item, field, Some(*bits), stands_in),
            )?;
            next = first(bits) + bits.width;
        }
        gap(self.out, 8 * size - next)
    }

    /// Wraps `declarator` in the layers of `ty`, from the outermost.
    pub(super) fn declare(&self, ty: &Ty, constant: bool, declarator: &str) -> String {
        let qualifier = if constant { "const " } else { "" };
        let named: Cow<'_, str> = match ty {
            Ty::Void => "void".into(),
            Ty::Scalar(it) => scalar(*it).into(),
            Ty::Enum(index) => match &self.plan.enums[*index] {
                it if self.is_cpp || !self.hidden.contains(&*it.name) => {
                    self.qualified(&it.name).into()
                }
                it if is_native(it) => format!("enum {}", it.name).into(),
                it => scalar(it.underlying).into(),
            },
            Ty::Alias(index) => match &self.plan.aliases[*index] {
                it if !it.name.is_empty() && (self.is_cpp || !self.hidden.contains(&*it.name)) => {
                    self.qualified(&it.name).into()
                }
                it => return self.declare(&it.ty, constant, declarator),
            },
            Ty::Record(index) if self.is_cpp => {
                self.qualified(&self.plan.records[*index].name).into()
            }
            // With its keyword, so that a member of the same name does not hide it from C++.
            Ty::Record(index) => [
                self.plan.records[*index].keyword(),
                " ",
                &self.plan.records[*index].name,
            ]
            .concat()
            .into(),
            Ty::Array(element, count) => {
                return self.declare(element, constant, &format_compact!("{declarator}[{count}]"));
            }
            Ty::Pointer { target, constant } => {
                let pointer = format_compact!("*{qualifier}{declarator}");
                let pointer = if matches!(self.plan.resolved(target), Ty::Array(..)) {
                    format_compact!("({pointer})")
                } else {
                    pointer
                };
                return self.declare(target, *constant, &pointer);
            }
            Ty::Function(signature) => {
                let mut parameters: Vec<_> = signature
                    .parameters
                    .iter()
                    .map(|ty| self.declare(ty, false, ""))
                    .collect();
                if signature.variadic || parameters.is_empty() {
                    parameters.push(if signature.variadic { "..." } else { "void" }.to_owned());
                }
                let convention = match signature.convention {
                    _ if self.plan.graph.target() != Some(Target::X86) || signature.variadic => "",
                    Convention::Stdcall => "__stdcall ",
                    Convention::Fastcall => "__fastcall ",
                    _ if signature.is_method => "__thiscall ",
                    _ => "",
                };
                let function = format!(
                    "({convention}*{qualifier}{declarator})({})",
                    parameters.join(", ")
                );
                return self.declare(&signature.returns, false, &function);
            }
        };
        [
            qualifier,
            &named,
            if declarator.is_empty() { "" } else { " " },
            declarator,
        ]
        .concat()
    }
}
