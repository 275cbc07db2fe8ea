//! C# 12 structs with explicit layout. They hold no references, so each is `unmanaged` and blittable.

use std::collections::BTreeSet;
use std::io::{Result, Write};

use super::bit_fields::shifted;
use super::comments::{self, line, note};
use super::plan::{
    Body, Content, Dialect, Enum, Field, Item, Plan, Record, Scalar, Signature, Ty, identifier,
};
use super::reserved;
use crate::graph::Bits;

pub(super) static DIALECT: Dialect = Dialect {
    is_reserved: reserved::in_csharp,
    accessors: &["get_", "set_"],
    allows_owner_name: |_| false,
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

const VERIFY: &str = "    \
    /// <summary>Throws if a size or an offset is not that of the source.</summary>
    public static void Verify()
    {
        byte origin = 0;
        var checks = new LayoutChecks(&origin);
";

/// The compiler and the runtime are slow on long methods, and a class may have only so many.
const CHECKS_IN_A_METHOD: usize = 500;

const UNSCOPED: &str = "[global::System.Diagnostics.CodeAnalysis.UnscopedRef]";
const UNSAFE: &str = "global::System.Runtime.CompilerServices.Unsafe";

pub(super) fn write(plan: &Plan<'_>, out: &mut dyn Write) -> Result<()> {
    let stem = plan.graph.path().file_stem().unwrap_or_default();
    let namespace = identifier(&stem.to_string_lossy()).into_owned();
    writeln!(out, "{PRELUDE}\nnamespace {namespace}_Types;")?;
    for record in plan.records.iter().filter(|record| record.body.is_none()) {
        writeln!(out)?;
        note(out, 0, &comments::of_record(plan, record))?;
        writeln!(out, "public struct {} {{ }}", record.name)?;
    }
    let mut writer = CsharpWriter {
        plan,
        out,
        array_lengths: BTreeSet::new(),
        checks: 0,
    };
    for enumeration in &plan.enums {
        writer.enumeration(enumeration)?;
    }
    for (record, body) in plan.defined() {
        writer.record(record, body)?;
    }
    writer.layout_checks()?;
    for length in writer.array_lengths {
        writeln!(out, "\n[InlineArray({length})]")?;
        writeln!(out, "public struct Array{length}<T> where T : unmanaged")?;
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
fn fixed_buffer(ty: &Ty) -> Option<(&'static str, u64)> {
    if let Ty::Array(element, count) = ty
        && let Ty::Scalar(element) = **element
    {
        return Some((scalar(element), *count));
    }
    None
}

/// The integer that a storage unit of bit fields is declared as.
fn unit_type(unit: &Item<'_>) -> &'static str {
    scalar(Scalar::unsigned(unit.size() as u8))
}

struct CsharpWriter<'a, 'g> {
    plan: &'a Plan<'g>,
    out: &'a mut dyn Write,
    /// Those of the inline arrays that were used.
    array_lengths: BTreeSet<u64>,
    /// How many layout checks have been written.
    checks: usize,
}

impl CsharpWriter<'_, '_> {
    fn enumeration(&mut self, enumeration: &Enum<'_>) -> Result<()> {
        let name = &enumeration.name;
        writeln!(self.out)?;
        note(
            self.out,
            0,
            &comments::renamed(enumeration.source.ty(), name),
        )?;
        let underlying = scalar(enumeration.underlying);
        writeln!(self.out, "public enum {name} : {underlying}\n{{")?;
        for enumerator in &enumeration.enumerators {
            let code = format_args!("{} = {},", enumerator.name, enumerator.value);
            line(self.out, 1, code, &comments::renamed_enumerator(enumerator))?;
        }
        writeln!(self.out, "}}")
    }

    fn record(&mut self, record: &Record<'_>, body: &Body<'_>) -> Result<()> {
        writeln!(self.out)?;
        note(self.out, 0, &comments::of_record(self.plan, record))?;
        let mut layout = format!("LayoutKind.Explicit, Size = {}", body.size);
        if let Some(pack) = body.pack {
            layout += &format!(", Pack = {pack}");
        }
        let mut elements = body.group.fields().map(|(_, field)| field.ty.innermost());
        if elements.any(|element| *element == Ty::Scalar(Scalar::WideChar)) {
            layout += ", CharSet = global::System.Runtime.InteropServices.CharSet.Unicode";
        }
        writeln!(self.out, "[StructLayout({layout})]")?;
        writeln!(self.out, "public unsafe partial struct {}\n{{", record.name)?;
        for item in body.group.leaves() {
            match &item.content {
                Content::Field(field) => self.field(record, item, field)?,
                Content::BitFields(unit, fields) => {
                    let (offset, ty) = (item.start, unit_type(item));
                    writeln!(
                        self.out,
                        "    [FieldOffset({offset:#x})] public {ty} {unit};"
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
        let code = if let Ty::Array(element, 0) = &field.ty {
            // C# has no array without elements, so this is a reference to where the first would be.
            line(self.out, 1, UNSCOPED, "")?;
            let element = self.element(element);
            let place = format!("{UNSAFE}.AddByteOffset(ref this, {offset:#x})");
            let first = format!("{UNSAFE}.As<{owner}, {element}>(ref {place})");
            format!("public ref {element} {name} => ref {first};")
        } else if let Some((element, count)) = fixed_buffer(&field.ty) {
            format!("[FieldOffset({offset:#x})] public fixed {element} {name}[{count}];")
        } else {
            let ty = self.spell(&field.ty);
            format!("[FieldOffset({offset:#x})] public {ty} {name};")
        };
        // C# cannot give a type another name beyond one file, so a typedef's name is kept in the comment.
        let stands_in = self.says_less(&field.ty) || field.member.ty().typedef().is_some();
        let comment = comments::of_field(record, item, field, None, stands_in);
        // The attribute has said the offset.
        let (_, after_offset) = comment.split_once(", ").unwrap_or_default();
        line(self.out, 1, code, after_offset)
    }

    /// Whether the C# for `ty` leaves something out.
    fn says_less(&self, ty: &Ty) -> bool {
        let pointers_are_integers = self.plan.pointer_size == 4 || matches!(ty, Ty::Array(..));
        match ty.innermost() {
            Ty::Pointer { .. } => pointers_are_integers,
            Ty::Function(signature) => pointers_are_integers || !self.is_function(signature),
            other => *other == Ty::Scalar(Scalar::Bool),
        }
    }

    /// The property for a bit field of the storage unit that is called `unit`.
    fn property(&mut self, unit: &str, field: &Field<'_>, bits: Bits, comment: &str) -> Result<()> {
        let Bits { offset, width } = bits;
        let storage = self.plan.storage(field);
        let mask = u64::MAX >> (64 - width);
        let number = if storage.is_signed() {
            // Up to the top and down again, which spreads the sign.
            format!("(long){unit} << {} >> {}", 64 - offset - width, 64 - width)
        } else {
            let low_bits = shifted(&format!("(ulong){unit}"), ">>", offset);
            format!("{low_bits} & {mask:#x}UL")
        };
        let is_bool = field.ty == Ty::Scalar(Scalar::Bool);
        let ty = match field.ty {
            Ty::Enum(_) => self.spell(&field.ty),
            _ if is_bool => "bool".to_owned(),
            _ => scalar(storage).to_owned(),
        };
        let (getter, value) = if is_bool {
            (format!("({number}) != 0"), "(value ? 1UL : 0UL)")
        } else {
            (format!("unchecked(({ty})({number}))"), "(ulong)value")
        };
        let unit_type = scalar(Scalar::unsigned(storage.size()));
        let (value, mask) = (shifted(value, "<<", offset), mask << offset);
        let merged = format!("((ulong){unit} & ~{mask:#x}UL) | ({value} & {mask:#x}UL)");
        line(
            self.out,
            1,
            format_args!("public {ty} {}", field.name),
            comment,
        )?;
        writeln!(self.out, "    {{\n        readonly get => {getter};")?;
        writeln!(
            self.out,
            "        set => {unit} = unchecked(({unit_type})({merged}));"
        )?;
        writeln!(self.out, "    }}")
    }

    fn is_function(&self, signature: &Signature) -> bool {
        !signature.variadic && self.plan.is_callable(signature)
    }

    fn spell(&mut self, ty: &Ty) -> String {
        match ty {
            Ty::Void => "void".to_owned(),
            Ty::Scalar(primitive) => scalar(*primitive).to_owned(),
            Ty::Enum(index) => self.plan.enums[*index].name.to_string(),
            Ty::Record(index) => self.plan.records[*index].name.to_string(),
            Ty::Alias(index) => self.spell(&self.plan.aliases[*index].ty),
            Ty::Array(element, count) => {
                self.array_lengths.insert(*count);
                format!("Array{count}<{}>", self.element(element))
            }
            // Those who read a 32-bit program's memory mostly do so from a 64-bit one.
            Ty::Pointer { .. } | Ty::Function(_) if self.plan.pointer_size == 4 => {
                "uint".to_owned()
            }
            Ty::Pointer { target, .. } => self.spell(target) + "*",
            Ty::Function(signature) if self.is_function(signature) => {
                self.function_pointer(signature)
            }
            Ty::Function(_) => "void*".to_owned(),
        }
    }

    fn function_pointer(&mut self, signature: &Signature) -> String {
        let mut types = Vec::new();
        for ty in signature.parameters.iter().chain([&signature.returns]) {
            types.push(match ty {
                // A `char` would be marshalled as one byte.
                Ty::Scalar(Scalar::WideChar) => "ushort".to_owned(),
                _ => self.spell(ty),
            });
        }
        format!("delegate* unmanaged<{}>", types.join(", "))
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

    fn layout_checks(&mut self) -> Result<()> {
        let plan = self.plan;
        writeln!(self.out, "\npublic sealed unsafe class LayoutChecks")?;
        writeln!(self.out, "{{{}", CHECKS.trim_end())?;
        if plan.has_pointers && plan.pointer_size != 4 {
            self.check_size("void*", plan.pointer_size.into())?;
        }
        for enumeration in &plan.enums {
            self.check_size(&enumeration.name, enumeration.underlying.size().into())?;
        }
        for (record, body) in plan.defined() {
            self.check_size(&record.name, body.size)?;
            for item in body.group.leaves() {
                self.check_item(&record.name, item)?;
            }
        }
        self.end_method()?;
        self.out.write_all(VERIFY.as_bytes())?;
        for part in 0..self.checks.div_ceil(CHECKS_IN_A_METHOD) {
            writeln!(self.out, "        checks.Part{part}();")?;
        }
        writeln!(self.out, "    }}\n}}")
    }

    fn check_size(&mut self, ty: &str, size: u64) -> Result<()> {
        self.check(&format!("Size(sizeof({ty}), {size})"))
    }

    fn check_item(&mut self, owner: &str, item: &Item<'_>) -> Result<()> {
        let (Content::Field(Field { name, .. }) | Content::BitFields(name, _)) = &item.content
        else {
            return Ok(());
        };
        let place = format!("(({owner}*)origin)->{name}");
        let (address, measured) = match &item.content {
            Content::Field(_) if item.size() == 0 => {
                (format!("{UNSAFE}.AsPointer(ref {place})"), "0".to_owned())
            }
            Content::Field(field) => match fixed_buffer(&field.ty) {
                Some((element, count)) => (place, format!("sizeof({element}) * {count}")),
                None => (
                    format!("&{place}"),
                    format!("sizeof({})", self.spell(&field.ty)),
                ),
            },
            _ => (format!("&{place}"), format!("sizeof({})", unit_type(item))),
        };
        let (offset, size) = (item.start, item.size());
        self.check(&format!(
            "Field({address}, {offset:#x}, {measured}, {size})"
        ))
    }

    fn check(&mut self, call: &str) -> Result<()> {
        if self.checks.is_multiple_of(CHECKS_IN_A_METHOD) {
            self.end_method()?;
            let part = self.checks / CHECKS_IN_A_METHOD;
            writeln!(self.out, "    private void Part{part}()\n    {{")?;
        }
        self.checks += 1;
        writeln!(self.out, "        {call};")
    }

    /// Closes the open method of checks, if there is one, and leaves a blank line.
    fn end_method(&mut self) -> Result<()> {
        if self.checks > 0 {
            writeln!(self.out, "    }}")?;
        }
        writeln!(self.out)
    }
}
