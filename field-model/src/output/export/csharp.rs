//! C# 12 structs with explicit layout. They hold no references, so each is `unmanaged` and blittable.

use std::collections::BTreeSet;
use std::io::{Result, Write};

use super::comments::{self, line, note};
use super::plan::{
    Body, Content, Dialect, Enum, Field, Item, Plan, Record, Scalar, Signature, Ty, identifier,
};
use super::reserved;
use crate::graph::Bits;

pub(super) static DIALECT: Dialect = Dialect {
    is_reserved: reserved::in_csharp,
    accessors: &["get_", "set_"],
    namesake_members: |_| false,
    // The runtime keeps a field's offset in 27 bits, of whose values it reserves the last few.
    largest: (1 << 27) - 16,
    most_fields: u16::MAX as usize - 1,
    ..Dialect::COMMON
};

const PRELUDE: &str = "\
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

#pragma warning disable CS1591, CS8981 // No documentation, and type names in lower case.
";

/// C# has no assertion at compile time. A failure gives a line, as one string for each field would pass the limit on
/// an assembly's strings.
const CHECKS: &str = r#"
    // Fields are only measured from here. None is read or written.
    private readonly byte* origin;

    private LayoutChecks(byte* origin) => this.origin = origin;

    private static void Size(long actual, long expected, [CallerLineNumber] int line = 0)
    {
        if (actual != expected)
            throw new global::System.InvalidOperationException($"layout check at line {line}: {actual} is not {expected}");
    }

    private void Field(void* field, long offset, long actualSize, long size, [CallerLineNumber] int line = 0)
    {
        Size((byte*)field - origin, offset, line);
        Size(actualSize, size, line);
    }
"#;

/// The compiler and the runtime are slow on long methods, and a class may have only so many.
const CHECKS_IN_A_METHOD: usize = 500;

const UNSAFE: &str = "global::System.Runtime.CompilerServices.Unsafe";

pub(super) fn write(plan: &Plan<'_>, out: &mut dyn Write) -> Result<()> {
    let stem = plan
        .graph
        .path()
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy();
    writeln!(out, "{PRELUDE}\nnamespace {}_Types;", identifier(&stem))?;
    for record in plan.records.iter().filter(|record| record.body.is_none()) {
        writeln!(out)?;
        note(out, 0, &comments::of_record(plan, record))?;
        writeln!(out, "public struct {} {{ }}", record.name)?;
    }
    let mut source = Source {
        plan,
        out,
        lengths: BTreeSet::new(),
    };
    plan.enums
        .iter()
        .try_for_each(|it| source.enumeration(it))?;
    plan.defined()
        .try_for_each(|(record, body)| source.record(record, body))?;
    source.checks()?;
    for length in source.lengths {
        writeln!(
            out,
            "\n[InlineArray({length})]\npublic struct Array{length}<T> where T : unmanaged"
        )?;
        writeln!(out, "{{\n    private T first;\n}}")?;
    }
    Ok(())
}

fn scalar(scalar: Scalar) -> &'static str {
    match scalar {
        // A `bool` would be marshalled as four bytes.
        Scalar::Bool | Scalar::Char => "byte",
        Scalar::WideChar => "char",
        Scalar::Float => "float",
        Scalar::Double => "double",
        Scalar::Integer { size, signed, .. } => {
            let names = if signed {
                ["sbyte", "short", "int", "long"]
            } else {
                ["byte", "ushort", "uint", "ulong"]
            };
            names[size.ilog2() as usize]
        }
    }
}

/// The element and the length of an array that can be a `fixed` buffer.
fn buffer(ty: &Ty) -> Option<(&'static str, u64)> {
    match ty {
        Ty::Array(element, count) => match **element {
            Ty::Scalar(element) => Some((scalar(element), *count)),
            _ => None,
        },
        _ => None,
    }
}

struct Source<'a, 'g> {
    plan: &'a Plan<'g>,
    out: &'a mut dyn Write,
    /// Those of the inline arrays that were used.
    lengths: BTreeSet<u64>,
}

impl Source<'_, '_> {
    fn enumeration(&mut self, it: &Enum<'_>) -> Result<()> {
        writeln!(self.out)?;
        note(self.out, 0, &comments::renamed(it.source.ty(), &it.name))?;
        writeln!(
            self.out,
            "public enum {} : {}\n{{",
            it.name,
            scalar(it.underlying)
        )?;
        for (label, member, value) in &it.values {
            line(
                self.out,
                1,
                format_args!("{label} = {value},"),
                &comments::renamed_member(*member, label),
            )?;
        }
        writeln!(self.out, "}}")
    }

    fn record(&mut self, record: &Record<'_>, body: &Body<'_>) -> Result<()> {
        writeln!(self.out)?;
        note(self.out, 0, &comments::of_record(self.plan, record))?;
        write!(
            self.out,
            "[StructLayout(LayoutKind.Explicit, Size = {}",
            body.size
        )?;
        if let Some(pack) = body.pack {
            write!(self.out, ", Pack = {pack}")?;
        }
        let is_text = |field: &Field<'_>| *field.ty.innermost() == Ty::Scalar(Scalar::WideChar);
        if body
            .group
            .leaves()
            .any(|item| matches!(&item.content, Content::Field(field) if is_text(field)))
        {
            write!(
                self.out,
                ", CharSet = global::System.Runtime.InteropServices.CharSet.Unicode"
            )?;
        }
        writeln!(
            self.out,
            ")]\npublic unsafe partial struct {}\n{{",
            record.name
        )?;
        for item in body.group.leaves() {
            match &item.content {
                Content::Field(field) => self.field(record, item, field)?,
                Content::Unit(unit, fields) => {
                    let ty = scalar(Scalar::unsigned(item.size() as u8));
                    writeln!(
                        self.out,
                        "    [FieldOffset({:#x})] public {ty} {unit};",
                        item.start
                    )?;
                    for (field, bits) in fields {
                        let comment = comments::of_field(record, item, field, Some(*bits), false);
                        self.property(unit, field, *bits, &comment)?;
                    }
                }
                Content::Padding(_) | Content::Group(_) => {}
            }
        }
        writeln!(self.out, "}}")
    }

    fn field(&mut self, record: &Record<'_>, item: &Item<'_>, field: &Field<'_>) -> Result<()> {
        let (name, offset, owner) = (&field.name, item.start, &record.name);
        let stands_in = match field.ty.innermost() {
            Ty::Pointer { .. } | Ty::Function(_) if self.plan.pointer_size == 4 => true,
            Ty::Pointer { .. } | Ty::Function(_) if matches!(field.ty, Ty::Array(..)) => true,
            Ty::Function(signature) => !self.is_function(signature),
            other => *other == Ty::Scalar(Scalar::Bool),
        };
        // C# cannot give a type another name beyond one file, so a typedef's name is kept in the comment.
        let comment = comments::of_field(
            record,
            item,
            field,
            None,
            stands_in || field.member.ty().typedef().is_some(),
        );
        let code = match (&field.ty, buffer(&field.ty)) {
            // C# has no array without elements, so this is a reference to where the first would be.
            (Ty::Array(element, 0), _) => {
                let element = self.element(element);
                line(
                    self.out,
                    1,
                    "[global::System.Diagnostics.CodeAnalysis.UnscopedRef]",
                    "",
                )?;
                let place = format!("{UNSAFE}.AddByteOffset(ref this, {offset:#x})");
                format!(
                    "public ref {element} {name} => ref {UNSAFE}.As<{owner}, {element}>(ref {place});"
                )
            }
            (_, Some((element, count))) => {
                format!("[FieldOffset({offset:#x})] public fixed {element} {name}[{count}];")
            }
            (ty, None) => format!(
                "[FieldOffset({offset:#x})] public {} {name};",
                self.spell(ty)
            ),
        };
        // The attribute has said the offset.
        line(
            self.out,
            1,
            code,
            comment.split_once(", ").map_or("", |(_, rest)| rest),
        )
    }

    fn property(
        &mut self,
        unit: &str,
        field: &Field<'_>,
        Bits { offset, width }: Bits,
        comment: &str,
    ) -> Result<()> {
        let storage = self.plan.storage(field);
        let mask = u64::MAX >> (64 - width);
        let shifted = |value: &str, operator| match offset {
            0 => value.to_owned(),
            _ => format!("({value} {operator} {offset})"),
        };
        let read = if storage.is_signed() {
            // Up to the top and down again, which spreads the sign.
            format!("(long){unit} << {} >> {}", 64 - offset - width, 64 - width)
        } else {
            format!("{} & {mask:#x}UL", shifted(&format!("(ulong){unit}"), ">>"))
        };
        let ty = if let Ty::Enum(_) = field.ty {
            self.spell(&field.ty)
        } else {
            scalar(storage).to_owned()
        };
        let (ty, read, raw) = match field.ty {
            Ty::Scalar(Scalar::Bool) => ("bool", format!("({read}) != 0"), "(value ? 1UL : 0UL)"),
            _ => (&*ty, format!("unchecked(({ty})({read}))"), "(ulong)value"),
        };
        let (whole, mask) = (scalar(Scalar::unsigned(storage.size())), mask << offset);
        line(
            self.out,
            1,
            format_args!("public {ty} {}", field.name),
            comment,
        )?;
        writeln!(self.out, "    {{\n        readonly get => {read};")?;
        let merged = format!(
            "((ulong){unit} & ~{mask:#x}UL) | ({} & {mask:#x}UL)",
            shifted(raw, "<<")
        );
        writeln!(
            self.out,
            "        set => {unit} = unchecked(({whole})({merged}));\n    }}"
        )
    }

    fn is_function(&self, signature: &Signature) -> bool {
        !signature.variadic && self.plan.is_callable(signature)
    }

    fn spell(&mut self, ty: &Ty) -> String {
        match ty {
            Ty::Void => "void".to_owned(),
            Ty::Scalar(it) => scalar(*it).to_owned(),
            Ty::Enum(index) => self.plan.enums[*index].name.to_string(),
            Ty::Record(index) => self.plan.records[*index].name.to_string(),
            Ty::Alias(index) => self.spell(&self.plan.aliases[*index].ty),
            Ty::Array(element, count) => {
                self.lengths.insert(*count);
                format!("Array{count}<{}>", self.element(element))
            }
            // Those who read a 32-bit program's memory mostly do so from a 64-bit one.
            Ty::Pointer { .. } | Ty::Function(_) if self.plan.pointer_size == 4 => {
                "uint".to_owned()
            }
            Ty::Pointer { target, .. } => self.spell(target) + "*",
            Ty::Function(signature) if self.is_function(signature) => {
                let types = signature
                    .parameters
                    .iter()
                    .chain([&signature.returns])
                    .map(|ty| match ty {
                        // A `char` would be marshalled as one byte.
                        Ty::Scalar(Scalar::WideChar) => "ushort".to_owned(),
                        _ => self.spell(ty),
                    });
                format!(
                    "delegate* unmanaged<{}>",
                    types.collect::<Vec<_>>().join(", ")
                )
            }
            Ty::Function(_) => "void*".to_owned(),
        }
    }

    /// A type as a generic argument, which cannot be a pointer and has no `CharSet`.
    fn element(&mut self, ty: &Ty) -> String {
        match ty {
            Ty::Pointer { .. } | Ty::Function(_) if self.plan.pointer_size != 4 => {
                "nint".to_owned()
            }
            Ty::Scalar(Scalar::WideChar) => "ushort".to_owned(),
            _ => self.spell(ty),
        }
    }

    fn checks(&mut self) -> Result<()> {
        let plan = self.plan;
        writeln!(
            self.out,
            "\npublic sealed unsafe class LayoutChecks\n{{{}",
            CHECKS.trim_end()
        )?;
        let mut count = 0;
        if plan.has_pointers && plan.pointer_size != 4 {
            self.check(
                &mut count,
                format!("Size(sizeof(void*), {})", plan.pointer_size),
            )?;
        }
        for it in &plan.enums {
            self.check(
                &mut count,
                format!("Size(sizeof({}), {})", it.name, it.underlying.size()),
            )?;
        }
        for (Record { name: owner, .. }, body) in plan.defined() {
            self.check(&mut count, format!("Size(sizeof({owner}), {})", body.size))?;
            for item in body.group.leaves() {
                let place = |name: &str| format!("(({owner}*)origin)->{name}");
                let (address, size) = match &item.content {
                    Content::Field(Field { name, ty, .. }) => match buffer(ty) {
                        _ if item.size() == 0 => (
                            format!("{UNSAFE}.AsPointer(ref {})", place(name)),
                            "0".to_owned(),
                        ),
                        Some((element, count)) => {
                            (place(name), format!("sizeof({element}) * {count}"))
                        }
                        None => (
                            format!("&{}", place(name)),
                            format!("sizeof({})", self.spell(ty)),
                        ),
                    },
                    Content::Unit(name, _) => (
                        format!("&{}", place(name)),
                        format!("sizeof({})", scalar(Scalar::unsigned(item.size() as u8))),
                    ),
                    Content::Padding(_) | Content::Group(_) => continue,
                };
                self.check(
                    &mut count,
                    format!(
                        "Field({address}, {:#x}, {size}, {})",
                        item.start,
                        item.size()
                    ),
                )?;
            }
        }
        writeln!(self.out, "{}", if count > 0 { "    }\n" } else { "" })?;
        writeln!(
            self.out,
            "    /// <summary>Throws if a size or an offset is not that of the source.</summary>"
        )?;
        writeln!(
            self.out,
            "    public static void Verify()\n    {{\n        byte origin = 0;"
        )?;
        writeln!(self.out, "        var checks = new LayoutChecks(&origin);")?;
        for part in 0..count.div_ceil(CHECKS_IN_A_METHOD) {
            writeln!(self.out, "        checks.Part{part}();")?;
        }
        writeln!(self.out, "    }}\n}}")
    }

    fn check(&mut self, count: &mut usize, call: String) -> Result<()> {
        if count.is_multiple_of(CHECKS_IN_A_METHOD) {
            let close = if *count > 0 { "    }\n" } else { "" };
            writeln!(
                self.out,
                "{close}\n    private void Part{}()\n    {{",
                *count / CHECKS_IN_A_METHOD
            )?;
        }
        *count += 1;
        writeln!(self.out, "        {call};")
    }
}
