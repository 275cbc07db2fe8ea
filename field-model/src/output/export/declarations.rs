//! The declarations and assertions that the C and the C++ header share.

use std::io::{Result, Write};

use compact_str::CompactString;
use foldhash::{HashMap, HashSet};

use super::comments::{self, Line, line};
use super::plan::{
    Alias, Body, Content, Enum, Field, Group, Item, Plan, Record, Scalar, Signature, Ty,
};
use crate::Target;
use crate::graph::{Bits, ByteOrder, Convention};
use crate::text::hex;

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
        || group.is_union && matches!(item.content, Content::BitFields(..))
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
            let names = if signed {
                ["int8_t", "int16_t", "int32_t", "int64_t"]
            } else {
                ["uint8_t", "uint16_t", "uint32_t", "uint64_t"]
            };
            names[size.ilog2() as usize]
        }
    }
}

/// What stands before the name of a record to raise its alignment.
pub(super) fn alignment_prefix(body: &Body<'_>) -> String {
    match body.align {
        Some(align) => format!("FIELDMODEL_ALIGN({align}) "),
        None => String::new(),
    }
}

/// Whether it can be a C enum, which is an `int` and has at least one value.
pub(super) fn is_c_enum(enumeration: &Enum<'_>) -> bool {
    let enumerators = &enumeration.enumerators;
    enumeration.underlying.size() == 4
        && !enumerators.is_empty()
        && enumerators
            .iter()
            .all(|enumerator| fits_int(enumerator.value))
}

pub(super) fn fits_int(value: i128) -> bool {
    i32::try_from(value).is_ok()
}

pub(super) fn literal(value: i128) -> String {
    // The literal after a minus sign must fit by itself.
    if value == i32::MIN.into() {
        "INT32_MIN".to_owned()
    } else if value == i64::MIN.into() {
        "INT64_MIN".to_owned()
    } else if fits_int(value) {
        value.to_string()
    } else if value < 0 {
        format!("{value}LL")
    } else {
        format!("{value:#x}")
    }
}

fn joined(pieces: &[&str]) -> CompactString {
    let mut text = CompactString::default();
    for piece in pieces {
        text.push_str(piece);
    }
    text
}

pub(super) struct Header<'a, 'g> {
    pub(super) plan: &'a Plan<'g>,
    pub(super) out: &'a mut dyn Write,
    pub(super) is_cpp: bool,
    /// The names of members and the like. In C++ they hide the types of the same names.
    pub(super) hidden: HashSet<&'a str>,
    pub(super) line: Line,
}

/// The names of the members in `group`.
pub(super) fn member_names<'a>(group: &'a Group<'_>) -> Vec<&'a str> {
    let mut names = Vec::with_capacity(group.items.len());
    for item in group.leaves() {
        match &item.content {
            Content::Field(Field { name, .. }) | Content::Padding(name) => names.push(&**name),
            Content::BitFields(_, fields) => {
                names.extend(fields.iter().map(|(field, _)| &*field.name));
            }
            Content::Group(_) => {}
        }
    }
    names
}

/// The positions of the aliases to declare, by the name of the record that they must follow. It is empty for none.
pub(super) struct AliasesAfter(HashMap<CompactString, Vec<usize>>);

impl AliasesAfter {
    pub(super) fn new(plan: &Plan<'_>) -> Self {
        let mut aliases = HashMap::<_, Vec<_>>::default();
        for (index, alias) in plan.aliases.iter().enumerate() {
            if !alias.name.is_empty() {
                let after = plan.needed_by(alias).map_or("", |record| &record.name);
                aliases.entry(after.into()).or_default().push(index);
            }
        }
        Self(aliases)
    }

    /// Those that need no record to be defined.
    pub(super) fn enums(&self) -> &[usize] {
        self.0.get("").map_or(&[], Vec::as_slice)
    }

    pub(super) fn record(&self, record: &Record<'_>) -> &[usize] {
        self.0.get(&record.name).map_or(&[], Vec::as_slice)
    }
}

impl<'a, 'g> Header<'a, 'g> {
    pub(super) fn for_c(plan: &'a Plan<'g>, out: &'a mut dyn Write) -> Self {
        Self {
            plan,
            out,
            is_cpp: false,
            hidden: HashSet::default(),
            line: Line::default(),
        }
    }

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
        let comment = comments::renamed(alias.source.ty(), &alias.name);
        line(self.out, 0, format_args!("typedef {code};"), &comment)
    }

    /// Asserts the size of the record called `name`, and the offset and size of each of its fields.
    pub(super) fn assertions(
        &mut self,
        name: &str,
        size: u64,
        group: &Group<'_>,
        depth: usize,
    ) -> Result<()> {
        let line = &mut self.line;
        line.indent(depth);
        line.push(["FIELDMODEL_SIZE(", name, ", "]);
        line.push_number(size);
        line.push([");"]);
        line.write(self.out)?;
        for (item, field) in group.fields() {
            line.indent(depth);
            line.push(["FIELDMODEL_FIELD(", name, ", ", &field.name]);
            line.push([", ", &hex(item.start, 1), ", "]);
            line.push_number(item.size());
            line.push([");"]);
            line.write(self.out)?;
        }
        Ok(())
    }

    /// Writes a line of `pieces`, with no comment.
    pub(super) fn code<const N: usize>(&mut self, depth: usize, pieces: [&str; N]) -> Result<()> {
        self.line.indent(depth);
        self.line.push(pieces);
        self.line.write(self.out)
    }

    /// The C++ name of a type, from the global namespace on if something could hide it.
    pub(super) fn qualified(&self, name: &str) -> String {
        [self.global_prefix(name), name].concat()
    }

    fn global_prefix(&self, name: &str) -> &'static str {
        let first = name.split(':').next().unwrap_or_default();
        if self.hidden.contains(first) {
            "::"
        } else {
            ""
        }
    }

    pub(super) fn items(
        &mut self,
        record: &Record<'_>,
        group: &Group<'_>,
        depth: usize,
    ) -> Result<()> {
        for item in &group.items {
            self.item(record, group, item, depth)?;
        }
        Ok(())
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
                let mut line = std::mem::take(&mut self.line);
                line.indent(depth);
                self.push_declaration(&mut line.code, field.declared(), false, &field.name);
                line.push([";"]);
                comments::push_of_field(&mut line.comment, record, item, field, None, false);
                self.line = line;
                self.line.write(self.out)
            }
            Content::Padding(name) => {
                let mut size = itoa::Buffer::new();
                self.code(
                    depth,
                    ["uint8_t ", name, "[", size.format(item.size()), "];"],
                )
            }
            Content::BitFields(_, fields) if is_anonymous(group, item) => {
                self.code(depth, ["struct {"])?;
                self.bit_fields(record, item, fields, depth + 1)?;
                self.code(depth, ["};"])
            }
            Content::BitFields(_, fields) => self.bit_fields(record, item, fields, depth),
            Content::Group(inner) if inner.leaves().next().is_none() => Ok(()),
            Content::Group(inner) => {
                self.code(depth, [inner.keyword(), " {"])?;
                self.items(record, inner, depth + 1)?;
                self.code(depth, ["};"])
            }
        }
    }

    /// MSVC and GCC agree on a storage unit only if it is filled to its last bit, with integers of one size.
    fn bit_fields(
        &mut self,
        record: &Record<'_>,
        unit: &Item<'_>,
        fields: &[(Field<'_>, Bits)],
        depth: usize,
    ) -> Result<()> {
        let size = unit.size() as u8;
        let mut next_bit = 0;
        for (field, bits) in fields {
            let first_bit = match self.plan.graph.byte_order() {
                ByteOrder::Little => bits.offset,
                // There a compiler hands the bits out from the highest.
                ByteOrder::Big => 8 * size - bits.offset - bits.width,
            };
            self.unused_bits(size, first_bit.saturating_sub(next_bit), depth)?;
            let line = &mut self.line;
            line.indent(depth);
            line.push([scalar(self.plan.storage(field)), " ", &field.name, " : "]);
            line.push_number(bits.width);
            line.push([";"]);
            let stands_in = !matches!(field.ty, Ty::Scalar(Scalar::Integer { .. }));
            comments::push_of_field(
                &mut line.comment,
                record,
                unit,
                field,
                Some(*bits),
                stands_in,
            );
            line.write(self.out)?;
            next_bit = first_bit + bits.width;
        }
        self.unused_bits(size, 8 * size - next_bit, depth)
    }

    fn unused_bits(&mut self, unit_size: u8, width: u8, depth: usize) -> Result<()> {
        if width == 0 {
            return Ok(());
        }
        let storage = scalar(Scalar::unsigned(unit_size));
        self.code(
            depth,
            [storage, " : ", itoa::Buffer::new().format(width), ";"],
        )
    }

    /// Wraps `declarator` in the layers of `ty`, from the outermost.
    pub(super) fn declare(&self, ty: &Ty, constant: bool, declarator: &str) -> String {
        let mut text = String::with_capacity(2 * declarator.len() + 32);
        self.push_declaration(&mut text, ty, constant, declarator);
        text
    }

    fn push_declaration(&self, text: &mut String, ty: &Ty, constant: bool, declarator: &str) {
        let qualifier = if constant { "const " } else { "" };
        let (prefix, specifier) = match ty {
            Ty::Void => ("", "void"),
            Ty::Scalar(primitive) => ("", scalar(*primitive)),
            Ty::Enum(index) => self.enum_specifier(&self.plan.enums[*index]),
            Ty::Record(index) => self.record_specifier(&self.plan.records[*index]),
            Ty::Alias(index) => {
                let alias = &self.plan.aliases[*index];
                if alias.name.is_empty() || !self.can_name(&alias.name) {
                    return self.push_declaration(text, &alias.ty, constant, declarator);
                }
                self.named(&alias.name)
            }
            Ty::Array(element, count) => {
                let array = joined(&[declarator, "[", itoa::Buffer::new().format(*count), "]"]);
                return self.push_declaration(text, element, constant, &array);
            }
            Ty::Pointer { target, constant } => {
                let pointer = match self.plan.resolved(target) {
                    Ty::Array(..) => joined(&["(*", qualifier, declarator, ")"]),
                    _ => joined(&["*", qualifier, declarator]),
                };
                return self.push_declaration(text, target, *constant, &pointer);
            }
            Ty::Function(signature) => {
                let convention = self.convention(signature);
                let parameters = self.parameters(signature, &[""]);
                let function = [
                    "(",
                    convention,
                    "*",
                    qualifier,
                    declarator,
                    ")(",
                    &parameters,
                    ")",
                ];
                return self.push_declaration(text, &signature.returns, false, &function.concat());
            }
        };
        text.push_str(qualifier);
        text.push_str(prefix);
        text.push_str(specifier);
        if !declarator.is_empty() {
            text.push(' ');
            text.push_str(declarator);
        }
    }

    /// A C header is also read as C++, and has no `::` to reach a type that a member hides.
    fn can_name(&self, ty: &str) -> bool {
        self.is_cpp || !self.hidden.contains(ty)
    }

    /// What stands before a name that [can be used](Self::can_name), and the name.
    fn named(&self, name: &'a str) -> (&'static str, &'a str) {
        let prefix = if self.is_cpp {
            self.global_prefix(name)
        } else {
            ""
        };
        (prefix, name)
    }

    fn enum_specifier(&self, enumeration: &'a Enum<'_>) -> (&'static str, &'a str) {
        if self.can_name(&enumeration.name) {
            self.named(&enumeration.name)
        } else if is_c_enum(enumeration) {
            ("enum ", &enumeration.name)
        } else {
            ("", scalar(enumeration.underlying))
        }
    }

    fn record_specifier(&self, record: &'a Record<'_>) -> (&'static str, &'a str) {
        if self.is_cpp {
            return self.named(&record.name);
        }
        // With its keyword, so that a member of the same name does not hide it from C++.
        let keyword = if record.is_union() {
            "union "
        } else {
            "struct "
        };
        (keyword, &record.name)
    }

    /// The first of them get `names`.
    pub(super) fn parameters(&self, signature: &Signature, names: &[impl AsRef<str>]) -> String {
        let mut text = String::with_capacity(32 * signature.parameters.len());
        for (index, ty) in signature.parameters.iter().enumerate() {
            if index > 0 {
                text += ", ";
            }
            let name = names.get(index).map_or("", AsRef::as_ref);
            self.push_declaration(&mut text, ty, false, name);
        }
        text += match (signature.variadic, text.is_empty()) {
            (true, true) => "...",
            (true, false) => ", ...",
            (false, true) => "void",
            (false, false) => "",
        };
        text
    }

    /// Only x86 has more than one.
    pub(super) fn convention(&self, signature: &Signature) -> &'static str {
        if self.plan.graph.target() != Some(Target::X86) || signature.variadic {
            return "";
        }
        match signature.convention {
            Convention::Stdcall => "__stdcall ",
            Convention::Fastcall => "__fastcall ",
            _ if signature.is_method => "__thiscall ",
            _ => "",
        }
    }
}
