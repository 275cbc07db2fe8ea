//! A Rust module of `#[repr(C)]` types, which needs only `core`.

use std::io::{Result, Write};

use super::bit_fields::shifted;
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
    if plan.has_pointers {
        match plan.pointer_size {
            4 => out.write_all(POINTER_32.as_bytes())?,
            size => writeln!(
                out,
                "\nconst _: () = assert!(size_of::<*const c_void>() == {size});"
            )?,
        }
    }
    let mut writer = RustWriter { plan, out };
    for record in plan.records.iter().filter(|record| record.body.is_none()) {
        writer.bodiless_record(record)?;
    }
    for enumeration in &plan.enums {
        writer.enumeration(enumeration)?;
    }
    writer.aliases()?;
    for (record, body) in plan.defined() {
        writer.record(record, body)?;
    }
    Ok(())
}

fn scalar(scalar: Scalar) -> String {
    match scalar {
        Scalar::Bool => "bool".to_owned(),
        Scalar::Char => "c_char".to_owned(),
        Scalar::WideChar => "u16".to_owned(),
        Scalar::Float => "f32".to_owned(),
        Scalar::Double => "f64".to_owned(),
        Scalar::Integer {
            size, signed: true, ..
        } => format!("i{}", 8 * size),
        Scalar::Integer { size, .. } => format!("u{}", 8 * size),
    }
}

/// A field or a storage unit, as it is reached from its record.
struct FieldPath<'a, 'g> {
    item: &'a Item<'g>,
    path: String,
    through_union: bool,
}

/// Adds those of `group`, which is reached by `prefix`.
fn collect_paths<'a, 'g>(
    group: &'a Group<'g>,
    prefix: &str,
    through_union: bool,
    paths: &mut Vec<FieldPath<'a, 'g>>,
) {
    let through_union = through_union || group.is_union;
    for item in &group.items {
        match &item.content {
            Content::Field(Field { name, .. }) | Content::BitFields(name, _) => {
                paths.push(FieldPath {
                    item,
                    path: format!("{prefix}{name}"),
                    through_union,
                });
            }
            Content::Group(inner) => {
                let prefix = format!("{prefix}{}.", inner.name);
                collect_paths(inner, &prefix, through_union, paths);
            }
            Content::Padding(_) => {}
        }
    }
}

struct RustWriter<'a, 'g> {
    plan: &'a Plan<'g>,
    out: &'a mut dyn Write,
}

impl RustWriter<'_, '_> {
    fn bodiless_record(&mut self, record: &Record<'_>) -> Result<()> {
        let name = &record.name;
        writeln!(self.out)?;
        note(self.out, 0, &comments::of_record(self.plan, record))?;
        writeln!(self.out, "#[repr(C)]")?;
        if record.is_empty {
            writeln!(self.out, "#[derive(Clone, Copy)]\npub struct {name} {{}}")
        } else {
            writeln!(self.out, "pub struct {name} {{\n    _opaque: [u8; 0],\n}}")
        }
    }

    /// A Rust enum must never hold a value that it does not list, but flags and foreign memory do.
    fn enumeration(&mut self, enumeration: &Enum<'_>) -> Result<()> {
        let Enum {
            name,
            underlying,
            enumerators,
            source,
        } = enumeration;
        writeln!(self.out)?;
        note(self.out, 0, &comments::renamed(source.ty(), name))?;
        writeln!(self.out, "#[repr(transparent)]")?;
        writeln!(self.out, "#[derive(Clone, Copy, Debug, PartialEq, Eq)]")?;
        writeln!(self.out, "pub struct {name}(pub {});", scalar(*underlying))?;
        if !enumerators.is_empty() {
            writeln!(self.out, "impl {name} {{")?;
            for enumerator in enumerators {
                let (name, value) = (&enumerator.name, enumerator.value);
                let code = format_args!("pub const {name}: Self = Self({value});");
                line(self.out, 1, code, &comments::renamed_enumerator(enumerator))?;
            }
            writeln!(self.out, "}}")?;
        }
        let size = underlying.size();
        writeln!(
            self.out,
            "const _: () = assert!(size_of::<{name}>() == {size});"
        )
    }

    fn aliases(&mut self) -> Result<()> {
        if self.plan.declared_aliases().next().is_some() {
            writeln!(self.out)?;
        }
        for alias in self.plan.declared_aliases() {
            let code = format!("pub type {} = {};", alias.name, self.spell(&alias.written));
            let comment = comments::renamed(alias.source.ty(), &alias.name);
            line(self.out, 0, code, &comment)?;
        }
        Ok(())
    }

    fn record(&mut self, record: &Record<'_>, body: &Body<'_>) -> Result<()> {
        let name = &record.name;
        writeln!(self.out)?;
        note(self.out, 0, &comments::of_record(self.plan, record))?;
        self.group(record, body, &body.group, name, body.align)?;
        let mut paths = Vec::new();
        collect_paths(&body.group, "", false, &mut paths);
        self.all_accessors(record, &paths)?;
        writeln!(self.out, "const _: () = {{")?;
        writeln!(
            self.out,
            "    assert!(size_of::<{name}>() == {});",
            body.size
        )?;
        for FieldPath { item, path, .. } in paths {
            let offset = item.start;
            writeln!(
                self.out,
                "    assert!(offset_of!({name}, {path}) == {offset:#x});"
            )?;
        }
        writeln!(self.out, "}};")
    }

    /// Declares `group` as a type called `name`, and then the groups inside it.
    fn group(
        &mut self,
        record: &Record<'_>,
        body: &Body<'_>,
        group: &Group<'_>,
        name: &str,
        align: Option<u64>,
    ) -> Result<()> {
        match (body.pack, align) {
            (Some(pack), _) => writeln!(self.out, "#[repr(C, packed({pack}))]")?,
            (None, Some(align)) => writeln!(self.out, "#[repr(C, align({align}))]")?,
            (None, None) => writeln!(self.out, "#[repr(C)]")?,
        }
        writeln!(self.out, "#[derive(Clone, Copy)]")?;
        writeln!(self.out, "pub {} {name} {{", group.keyword())?;
        for item in &group.items {
            self.item(record, item)?;
        }
        writeln!(self.out, "}}")?;
        for item in &group.items {
            if let Content::Group(inner) = &item.content {
                self.group(record, body, inner, &inner.type_name, None)?;
            }
        }
        Ok(())
    }

    fn item(&mut self, record: &Record<'_>, item: &Item<'_>) -> Result<()> {
        let mut comment = String::new();
        let (name, ty) = match &item.content {
            Content::Field(field) => {
                let stands_in = match field.ty.innermost() {
                    Ty::Function(signature) => !self.is_function(signature),
                    _ => false,
                };
                comment = comments::of_field(record, item, field, None, stands_in);
                (&field.name, self.spell(field.declared()))
            }
            Content::BitFields(name, _) => (name, scalar(Scalar::unsigned(item.size() as u8))),
            Content::Padding(name) => (name, format!("[u8; {}]", item.size())),
            Content::Group(inner) => (&inner.name, inner.type_name.to_string()),
        };
        line(self.out, 1, format_args!("pub {name}: {ty},"), &comment)
    }

    /// The getters and setters of the bit fields among `paths`, if there are any.
    fn all_accessors(&mut self, record: &Record<'_>, paths: &[FieldPath<'_, '_>]) -> Result<()> {
        let mut units = Vec::new();
        for path in paths {
            if let Content::BitFields(_, fields) = &path.item.content {
                units.push((path, fields));
            }
        }
        if units.is_empty() {
            return Ok(());
        }
        writeln!(self.out, "impl {} {{", record.name)?;
        for (unit, fields) in units {
            for (field, bits) in fields {
                let comment = comments::of_field(record, unit.item, field, Some(*bits), false);
                note(self.out, 1, &comment)?;
                self.accessors(unit, field, *bits)?;
            }
        }
        writeln!(self.out, "}}")
    }

    fn accessors(&mut self, unit: &FieldPath<'_, '_>, field: &Field<'_>, bits: Bits) -> Result<()> {
        let Bits { offset, width } = bits;
        let storage = self.plan.storage(field);
        let integer = scalar(storage);
        let place = format!("self.{}", unit.path);
        // The bytes of a union may never have been written.
        let (safety, whole) = if unit.through_union {
            ("unsafe ", format!("(unsafe {{ {place} }})"))
        } else {
            ("", place.clone())
        };
        let mask = u64::MAX >> (64 - width);
        let number = if storage.is_signed() {
            // Up to the top and down again, which spreads the sign.
            let spare = 8 * storage.size() - width;
            let at_top = shifted(&whole, "<<", spare - offset);
            format!("({at_top} as {integer}) >> {spare}")
        } else {
            format!("{} & {mask:#x}", shifted(&whole, ">>", offset))
        };
        let (ty, getter, value) = match &field.ty {
            Ty::Enum(_) => {
                let ty = self.spell(&field.ty);
                let getter = format!("{ty}({number})");
                (ty, getter, "value.0")
            }
            Ty::Scalar(Scalar::Bool) => ("bool".to_owned(), format!("({number}) != 0"), "value"),
            _ => (integer, number, "value"),
        };
        let name = &field.name;
        writeln!(
            self.out,
            "    pub const {safety}fn {name}(&self) -> {ty} {{"
        )?;
        writeln!(self.out, "        {getter}\n    }}")?;

        let unsigned = scalar(Scalar::unsigned(storage.size()));
        let value = if ty == unsigned {
            value.to_owned()
        } else {
            format!("({value} as {unsigned})")
        };
        let (value, mask) = (shifted(&value, "<<", offset), mask << offset);
        let merged = format!("({whole} & !{mask:#x}) | ({value} & {mask:#x})");
        writeln!(
            self.out,
            "    pub const {safety}fn set_{name}(&mut self, value: {ty}) {{"
        )?;
        writeln!(self.out, "        {place} = {merged};\n    }}")
    }

    fn is_function(&self, signature: &Signature) -> bool {
        self.plan.pointer_size != 4 && self.plan.is_callable(signature)
    }

    fn spell(&self, ty: &Ty) -> String {
        match ty {
            Ty::Void => "c_void".to_owned(),
            Ty::Scalar(primitive) => scalar(*primitive),
            Ty::Enum(index) => self.plan.enums[*index].name.to_string(),
            Ty::Record(index) => self.plan.records[*index].name.to_string(),
            Ty::Alias(index) => {
                let alias = &self.plan.aliases[*index];
                if alias.name.is_empty() {
                    return self.spell(&alias.ty);
                }
                alias.name.to_string()
            }
            Ty::Array(element, count) => format!("[{}; {count}]", self.spell(element)),
            Ty::Pointer { target, constant } => self.pointer(target, *constant),
            Ty::Function(signature) if self.is_function(signature) => {
                self.function_pointer(signature)
            }
            Ty::Function(_) => self.pointer(&Ty::Void, true),
        }
    }

    fn pointer(&self, target: &Ty, constant: bool) -> String {
        let target = self.spell(target);
        if self.plan.pointer_size == 4 {
            format!("Ptr32<{target}>")
        } else if constant {
            format!("*const {target}")
        } else {
            format!("*mut {target}")
        }
    }

    fn function_pointer(&self, signature: &Signature) -> String {
        let mut parameters = Vec::from_iter(signature.parameters.iter().map(|ty| self.spell(ty)));
        if signature.variadic {
            parameters.push("...".to_owned());
        }
        let parameters = parameters.join(", ");
        let returns = match &signature.returns {
            Ty::Void => String::new(),
            ty => format!(" -> {}", self.spell(ty)),
        };
        format!("Option<unsafe extern \"C\" fn({parameters}){returns}>")
    }
}
