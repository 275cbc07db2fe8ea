//! A Rust module of `#[repr(C)]` types, which needs only `core`.

use std::io::{Result, Write};

use super::comments::{self, line, note};
use super::plan::{
    Body, Content, Dialect, Enum, Field, Group, Item, Plan, Record, Scalar, Signature, Ty,
};
use super::reserved;
use crate::graph::Bits;

pub(super) static DIALECT: Dialect = Dialect {
    is_reserved: reserved::in_rust,
    accessors: &["set_"],
    has_typedefs: true,
    groups_are_types: true,
    ..Dialect::COMMON
};

const PRELUDE: &str = "\
#![allow(dead_code, non_camel_case_types, non_snake_case, non_upper_case_globals, unused_imports, clippy::all)]

use core::ffi::{c_char, c_void};
use core::mem::{offset_of, size_of};
";

/// Those who read a 32-bit program's memory mostly do so from a 64-bit one.
const POINTER_32: &str = r#"
/// The address of a `T` in a 32-bit program. It has four bytes on every target.
#[repr(transparent)]
pub struct Ptr32<T>(pub u32, core::marker::PhantomData<*mut T>);

impl<T> Ptr32<T> {
    pub const fn new(address: u32) -> Self {
        Self(address, core::marker::PhantomData)
    }

    #[cfg(target_pointer_width = "32")]
    pub const fn as_ptr(self) -> *mut T {
        self.0 as *mut T
    }
}

impl<T> Clone for Ptr32<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Ptr32<T> {}
"#;

pub(super) fn write(plan: &Plan<'_>, out: &mut dyn Write) -> Result<()> {
    out.write_all(PRELUDE.as_bytes())?;
    match plan.pointer_size {
        _ if !plan.has_pointers => {}
        4 => out.write_all(POINTER_32.as_bytes())?,
        size => writeln!(
            out,
            "\nconst _: () = assert!(size_of::<*const c_void>() == {size});"
        )?,
    }
    for record in plan.records.iter().filter(|record| record.body.is_none()) {
        writeln!(out)?;
        note(out, 0, &comments::of_record(plan, record))?;
        match record.is_empty {
            true => writeln!(
                out,
                "#[repr(C)]\n#[derive(Clone, Copy)]\npub struct {} {{}}",
                record.name
            )?,
            false => writeln!(
                out,
                "#[repr(C)]\npub struct {} {{\n    _opaque: [u8; 0],\n}}",
                record.name
            )?,
        }
    }
    let mut module = Module { plan, out };
    plan.enums
        .iter()
        .try_for_each(|it| module.enumeration(it))?;
    for (position, (alias, _)) in plan.declared_aliases().enumerate() {
        let code = format!(
            "pub type {} = {};",
            alias.name,
            module.spell(&alias.written)
        );
        write!(module.out, "{}", if position == 0 { "\n" } else { "" })?;
        line(
            module.out,
            0,
            code,
            &comments::renamed(alias.source.ty(), &alias.name),
        )?;
    }
    plan.defined()
        .try_for_each(|(record, body)| module.record(record, body))
}

fn scalar(scalar: Scalar) -> String {
    match scalar {
        Scalar::Bool => "bool".to_owned(),
        Scalar::Char => "c_char".to_owned(),
        Scalar::WideChar => "u16".to_owned(),
        Scalar::Float => "f32".to_owned(),
        Scalar::Double => "f64".to_owned(),
        Scalar::Integer { size, signed, .. } => {
            format!("{}{}", if signed { 'i' } else { 'u' }, 8 * size)
        }
    }
}

/// A field or a storage unit, as it is reached from its record.
struct Reached<'a, 'g> {
    item: &'a Item<'g>,
    path: String,
    through_union: bool,
}

fn reach<'a, 'g>(
    group: &'a Group<'g>,
    path: &str,
    through_union: bool,
    found: &mut Vec<Reached<'a, 'g>>,
) {
    let through_union = through_union || group.is_union;
    for item in &group.items {
        match &item.content {
            Content::Field(Field { name, .. }) | Content::Unit(name, _) => {
                found.push(Reached {
                    item,
                    path: format!("{path}{name}"),
                    through_union,
                });
            }
            Content::Group(inner) => reach(
                inner,
                &format!("{path}{}.", inner.name),
                through_union,
                found,
            ),
            Content::Padding(_) => {}
        }
    }
}

struct Module<'a, 'g> {
    plan: &'a Plan<'g>,
    out: &'a mut dyn Write,
}

impl Module<'_, '_> {
    /// A Rust enum must never hold a value that it does not list, but flags and foreign memory do.
    fn enumeration(&mut self, it: &Enum<'_>) -> Result<()> {
        let name = &it.name;
        writeln!(self.out)?;
        note(self.out, 0, &comments::renamed(it.source.ty(), name))?;
        writeln!(
            self.out,
            "#[repr(transparent)]\n#[derive(Clone, Copy, Debug, PartialEq, Eq)]"
        )?;
        writeln!(
            self.out,
            "pub struct {name}(pub {});",
            scalar(it.underlying)
        )?;
        if !it.values.is_empty() {
            writeln!(self.out, "impl {name} {{")?;
            for (label, member, value) in &it.values {
                let code = format_args!("pub const {label}: Self = Self({value});");
                line(self.out, 1, code, &comments::renamed_member(*member, label))?;
            }
            writeln!(self.out, "}}")?;
        }
        writeln!(
            self.out,
            "const _: () = assert!(size_of::<{name}>() == {});",
            it.underlying.size()
        )
    }

    fn record(&mut self, record: &Record<'_>, body: &Body<'_>) -> Result<()> {
        let name = &record.name;
        writeln!(self.out)?;
        note(self.out, 0, &comments::of_record(self.plan, record))?;
        self.group(record, body, &body.group, name, body.align)?;
        let mut members = Vec::new();
        reach(&body.group, "", false, &mut members);
        if members
            .iter()
            .any(|member| matches!(member.item.content, Content::Unit(..)))
        {
            writeln!(self.out, "impl {name} {{")?;
            for unit in &members {
                let Content::Unit(_, fields) = &unit.item.content else {
                    continue;
                };
                for (field, bits) in fields {
                    note(
                        self.out,
                        1,
                        &comments::of_field(record, unit.item, field, Some(*bits), false),
                    )?;
                    self.accessors(unit, field, *bits)?;
                }
            }
            writeln!(self.out, "}}")?;
        }
        writeln!(
            self.out,
            "const _: () = {{\n    assert!(size_of::<{name}>() == {});",
            body.size
        )?;
        for Reached { item, path, .. } in members {
            writeln!(
                self.out,
                "    assert!(offset_of!({name}, {path}) == {:#x});",
                item.start
            )?;
        }
        writeln!(self.out, "}};")
    }

    fn group(
        &mut self,
        record: &Record<'_>,
        body: &Body<'_>,
        group: &Group<'_>,
        name: &str,
        align: Option<u64>,
    ) -> Result<()> {
        let packed = body.pack.map(|pack| format!(", packed({pack})"));
        let modifier = packed
            .or(align.map(|align| format!(", align({align})")))
            .unwrap_or_default();
        let keyword = group.keyword();
        writeln!(
            self.out,
            "#[repr(C{modifier})]\n#[derive(Clone, Copy)]\npub {keyword} {name} {{"
        )?;
        for item in &group.items {
            let (name, ty, comment) = match &item.content {
                Content::Field(field) => {
                    let lost =
                        matches!(field.ty.innermost(), Ty::Function(it) if !self.is_function(it));
                    (
                        &field.name,
                        self.spell(field.declared()),
                        comments::of_field(record, item, field, None, lost),
                    )
                }
                Content::Unit(name, _) => (
                    name,
                    scalar(Scalar::unsigned(item.size() as u8)),
                    String::new(),
                ),
                Content::Padding(name) => (name, format!("[u8; {}]", item.size()), String::new()),
                Content::Group(inner) => (&inner.name, inner.type_name.to_string(), String::new()),
            };
            line(self.out, 1, format_args!("pub {name}: {ty},"), &comment)?;
        }
        writeln!(self.out, "}}")?;
        for item in &group.items {
            if let Content::Group(inner) = &item.content {
                self.group(record, body, inner, &inner.type_name, None)?;
            }
        }
        Ok(())
    }

    fn accessors(
        &mut self,
        unit: &Reached<'_, '_>,
        field: &Field<'_>,
        Bits { offset, width }: Bits,
    ) -> Result<()> {
        let storage = self.plan.storage(field);
        let (integer, unsigned) = (scalar(storage), scalar(Scalar::unsigned(storage.size())));
        let place = format!("self.{}", unit.path);
        // The bytes of a union may never have been written.
        let (safety, whole) = if unit.through_union {
            ("unsafe ", format!("(unsafe {{ {place} }})"))
        } else {
            ("", place.clone())
        };
        let mask = u64::MAX >> (64 - width);
        let shifted = |value: &str, operator, distance| match distance {
            0 => value.to_owned(),
            _ => format!("({value} {operator} {distance})"),
        };
        let read = if storage.is_signed() {
            // Up to the top and down again, which spreads the sign.
            let spare = 8 * storage.size() - width;
            format!(
                "({} as {integer}) >> {spare}",
                shifted(&whole, "<<", spare - offset)
            )
        } else {
            format!("{} & {mask:#x}", shifted(&whole, ">>", offset))
        };
        let (ty, read, raw) = match &field.ty {
            Ty::Enum(_) => (
                self.spell(&field.ty),
                format!("{}({read})", self.spell(&field.ty)),
                "value.0",
            ),
            Ty::Scalar(Scalar::Bool) => ("bool".to_owned(), format!("({read}) != 0"), "value"),
            _ => (integer, read, "value"),
        };
        let (name, mask) = (&field.name, mask << offset);
        writeln!(
            self.out,
            "    pub const {safety}fn {name}(&self) -> {ty} {{\n        {read}\n    }}"
        )?;
        writeln!(
            self.out,
            "    pub const {safety}fn set_{name}(&mut self, value: {ty}) {{"
        )?;
        let bits = if ty == unsigned {
            raw.to_owned()
        } else {
            format!("({raw} as {unsigned})")
        };
        let bits = shifted(&bits, "<<", offset);
        writeln!(
            self.out,
            "        {place} = ({whole} & !{mask:#x}) | ({bits} & {mask:#x});"
        )?;
        writeln!(self.out, "    }}")
    }

    fn is_function(&self, signature: &Signature) -> bool {
        self.plan.pointer_size != 4 && self.plan.is_callable(signature)
    }

    fn spell(&self, ty: &Ty) -> String {
        match ty {
            Ty::Void => "c_void".to_owned(),
            Ty::Scalar(it) => scalar(*it),
            Ty::Enum(index) => self.plan.enums[*index].name.to_string(),
            Ty::Record(index) => self.plan.records[*index].name.to_string(),
            Ty::Alias(index) => match &self.plan.aliases[*index] {
                it if it.name.is_empty() => self.spell(&it.ty),
                it => it.name.to_string(),
            },
            Ty::Array(element, count) => format!("[{}; {count}]", self.spell(element)),
            Ty::Pointer { target, .. } if self.plan.pointer_size == 4 => {
                format!("Ptr32<{}>", self.spell(target))
            }
            Ty::Pointer { target, constant } => {
                format!(
                    "*{} {}",
                    if *constant { "const" } else { "mut" },
                    self.spell(target)
                )
            }
            Ty::Function(signature) if self.is_function(signature) => {
                let mut parameters: Vec<_> = signature
                    .parameters
                    .iter()
                    .map(|ty| self.spell(ty))
                    .collect();
                parameters.extend(signature.variadic.then(|| "...".to_owned()));
                let returns = match &signature.returns {
                    Ty::Void => String::new(),
                    ty => format!(" -> {}", self.spell(ty)),
                };
                format!(
                    "Option<unsafe extern \"C\" fn({}){returns}>",
                    parameters.join(", ")
                )
            }
            Ty::Function(_) => self.spell(&Ty::Pointer {
                target: Box::new(Ty::Void),
                constant: true,
            }),
        }
    }
}
