//! Words a fault, and suggests a fix.

use super::com::Com;
use super::fields::{Class, Field};
use super::outcome::Nested;
use super::report::{Mismatch, Problem};
use super::sides::{Fault, Sides, character};
use crate::graph::{Encoding, Kind, Language, Type, TypeFlags};
use crate::layout::Alignments;
use crate::text::counted;

pub(super) fn nested(nested: &Nested<'_>) -> Mismatch {
    let (field, native_field) = nested.fields.clone().unzip();
    let (managed, native) = (nested.managed.name(), nested.native.name());
    let message = format!(
        "field `{}` holds a `{managed}`, which does not match the native `{native}`",
        field.as_deref().unwrap_or_default()
    );
    Mismatch { problem: Problem::Nested, field, native_field, message, fix: format!("mend `{managed}` first") }
}

/// C#'s integer of that size, with the sign of `like`.
pub(super) fn integer(size: u64, like: Option<Type<'_>>) -> &'static str {
    let like = like.map(|ty| ty.definition().and_then(|enumeration| enumeration.underlying()).unwrap_or(ty));
    let signed = like.and_then(Type::encoding) == Some(Encoding::Signed);
    let [unsigned, with_sign] = match size {
        1 => ["byte", "sbyte"],
        2 => ["ushort", "short"],
        4 => ["uint", "int"],
        8 => ["ulong", "long"],
        _ => ["UInt128", "Int128"],
    };
    if signed { with_sign } else { unsigned }
}

/// The C# for one element of a native field.
fn equivalent(field: &Field<'_>) -> String {
    match field.class {
        Class::Pointer => "`nint`".to_owned(),
        Class::Float => if field.width == 4 { "`float`" } else { "`double`" }.to_owned(),
        Class::Integer => format!("`{}`", integer(field.width, Some(field.element))),
        Class::Struct => format!("a struct that mirrors `{}`", field.element),
    }
}

fn as_a_whole(field: &Field<'_>) -> String {
    if field.is_array {
        format!("an inline array of length {} whose element is {}", field.count(), equivalent(field))
    } else {
        equivalent(field)
    }
}

fn charset(width: Option<u64>) -> &'static str {
    if width == Some(1) { "`CharSet = CharSet.Ansi`" } else { "`CharSet = CharSet.Unicode`" }
}

impl Sides<'_> {
    pub(super) fn explain(&self, fault: Fault, alignments: &Alignments) -> Mismatch {
        let (field, native_field) =
            (fault.managed.map(|at| self.managed.path(at)), fault.native.map(|at| self.native.path(at)));
        let (own, other) = (fault.managed.map(|at| &self.managed.all[at]), fault.native.map(|at| &self.native.all[at]));
        let describe = |field: Option<&Field<'_>>, path: &Option<String>, language| {
            let (field, path) = field.zip(path.as_ref())?;
            let bits = field.member.bits().map(|bits| format!(" : {}", bits.width)).unwrap_or_default();
            let declaration = field.member.ty().declare(path, language);
            Some(format!("`{declaration}{bits}` is {} at offset {}", counted(field.size(), "byte"), field.start))
        };
        let sides =
            (describe(own, &field, Language::CSharp), describe(other, &native_field, self.native.owner.language()));
        let passed = match own.zip(other) {
            Some((own, _)) if own.com.is_some() => format!(", as `{}`", own.element),
            Some((own, other)) if own.in_place_of(other).is_some() => ", in place".to_owned(),
            _ => String::new(),
        };
        let message = match sides {
            (Some(own), Some(other)) => format!("{own}{passed}; the native {other}"),
            (Some(own), None) => format!("{own}; the native type has no such field"),
            (None, Some(other)) => format!("the native {other}; C# has no such field"),
            (None, None) => format!("its size is {}, and the native size is {}", self.managed.size, self.native.size),
        };
        let fix = match (fault.problem, own, other) {
            (Problem::Offset, Some(own), Some(other)) => self.offset_fix(own, other, alignments),
            (_, Some(own), Some(other)) => self.type_fix(own, other),
            (_, Some(_), None) => format!("remove `{}`", field.as_deref().unwrap_or_default()),
            (_, None, Some(other)) => {
                format!("add `{}`, as {}", native_field.as_deref().unwrap_or_default(), as_a_whole(other))
            }
            (_, None, None) => self.size_fix(alignments),
        };
        Mismatch { problem: fault.problem, field, native_field, message, fix }
    }

    fn offset_fix(&self, own: &Field<'_>, other: &Field<'_>, alignments: &Alignments) -> String {
        let between = own.start.min(other.start)..own.start.max(other.start);
        let native_between =
            || self.native.leaves().filter(|(_, field)| between.contains(&field.start) && field.start != other.start);
        let late = own.start > other.start;
        if other.member.bits().is_some() && late {
            return format!(
                "keep the bit fields at offset {} in one {}, and mask them out",
                other.start,
                equivalent(other)
            );
        }
        if self.managed.owner.flags().contains(TypeFlags::EXPLICIT) {
            return format!("write `[FieldOffset({})]`", other.start);
        }
        if self.contents().is_shared(other) && late || self.native.owner.kind() == Kind::Union {
            return format!("it is in a union: use `LayoutKind.Explicit`, with `[FieldOffset({})]`", other.start);
        }
        if let Some((at, field)) = native_between().find(|&(at, _)| !late && self.links.backward[at].is_none()) {
            return format!("add `{}` before it, as {}", self.native.path(at), as_a_whole(field));
        }
        let is_extra = |&(at, field): &(usize, &Field<'_>)| {
            late && self.links.forward[at].is_none() && between.contains(&field.start)
        };
        if let Some((at, _)) = self.managed.leaves().find(is_extra) {
            return format!("remove `{}`, which the native type lacks", self.managed.path(at));
        }
        let crosses = |(at, partner): (usize, usize)| {
            (self.managed.all[at].start < own.start) != (self.native.all[partner].start < other.start)
        };
        if self.links.pairs().any(crosses) {
            return "declare the fields in the native order".to_owned();
        }
        // A field of another width has another alignment.
        if own.width != other.width && own.class != Class::Struct {
            return self.type_fix(own, other);
        }
        self.packing_fix(late, alignments).unwrap_or_else(|| {
            format!(
                "the native field is aligned by hand: use `LayoutKind.Explicit`, with `[FieldOffset({})]`",
                other.start
            )
        })
    }

    fn type_fix(&self, own: &Field<'_>, other: &Field<'_>) -> String {
        pointer_fix(own, other).or_else(|| self.mixed_text_fix(own, other)).unwrap_or_else(|| value_fix(own, other))
    }

    /// `CharSet` is for all of a type's text, so it is no fix where another field needs the other width.
    fn mixed_text_fix(&self, own: &Field<'_>, other: &Field<'_>) -> Option<String> {
        let wanted = text_width(other)
            .filter(|&wanted| own.is_text() && (own.class, text_width(own)) != (other.class, Some(wanted)))?;
        let neighbours = self.managed.leaves().filter(|(_, field)| {
            field.is_text() && field.member.owner.id() == own.member.owner.id() && !std::ptr::eq(*field, own)
        });
        neighbours
            .filter_map(|(at, field)| text_width(self.links.forward[at].map_or(field, |at| &self.native.all[at])))
            .find(|&width| width != wanted)?;
        let form = match (other.class, wanted) {
            (Class::Pointer, _) if own.class != Class::Pointer || own.count() != other.count() => return None,
            (Class::Pointer, 1) => "LPStr",
            (Class::Pointer, _) => "LPWStr",
            _ if !other.is_array && (own.is_array || own.class == Class::Pointer) => return None,
            (_, 1) => "U1",
            _ => "U2",
        };
        let attribute = if other.is_array {
            let (element, count) = (if other.class == Class::Pointer { "string" } else { "char" }, other.count());
            format!(
                "`[MarshalAs(UnmanagedType.ByValArray, ArraySubType = UnmanagedType.{form}, SizeConst = {count})]` on a `{element}[]`"
            )
        } else {
            format!("`[MarshalAs(UnmanagedType.{form})]`")
        };
        Some(format!("write {attribute}, as other fields hold text of the other width"))
    }

    /// `loose` says that C# has more padding than the native type, as opposed to less.
    fn packing_fix(&self, loose: bool, alignments: &Alignments) -> Option<String> {
        let (alignment, managed) = (alignments.of(self.native.owner.ty()), self.managed.owner);
        match managed.pack() {
            _ if loose && Some(alignment) < managed.alignment() => {
                Some(format!("write `Pack = {alignment}` in its `StructLayout`"))
            }
            Some(pack) if !loose && pack < alignment => {
                Some(format!("remove `Pack = {pack}`, or raise it to {alignment}"))
            }
            _ => None,
        }
    }

    fn size_fix(&self, alignments: &Alignments) -> String {
        let size = self.native.size;
        self.packing_fix(self.managed.size > size, alignments)
            .unwrap_or_else(|| format!("write `Size = {size}` in its `StructLayout`"))
    }
}

/// The size of the characters that a field holds or points to.
fn text_width(field: &Field<'_>) -> Option<u64> {
    character(field).or((field.class == Class::Integer && field.width <= 2).then_some(field.width))
}

/// For a C# field that looks like a pointer to its data, and is not marshalled as one.
fn pointer_fix(own: &Field<'_>, other: &Field<'_>) -> Option<String> {
    if let Some(held) = own.in_place_of(other) {
        return Some(format!("use `nint`: the {} `{}` is marshalled in place", held.kind(), held.name()));
    }
    Some(match own.com.filter(|&com| !other.takes(com))? {
        Com::SafeArray if other.is_array && other.size() > 0 => {
            format!("write `[MarshalAs(UnmanagedType.ByValArray, SizeConst = {})]`", other.count())
        }
        Com::SafeArray if other.class == Class::Pointer => {
            "use `nint` or a pointer, and pin or copy the elements: a `SAFEARRAY` only describes them".to_owned()
        }
        Com::Interface if other.class == Class::Pointer && !other.is_array => {
            "use `nint` or a pointer: an object is marshalled as a COM interface".to_owned()
        }
        _ => return None,
    })
}

fn value_fix(own: &Field<'_>, other: &Field<'_>) -> String {
    let is_integer = other.class == Class::Integer;
    if own.is_bool() && is_integer && own.width != other.width && other.width <= 4 {
        let form = ["U1", "VariantBool", "Bool"][other.width.min(4) as usize / 2];
        let attribute = if own.is_array {
            format!("ArraySubType = UnmanagedType.{form}")
        } else {
            format!("[MarshalAs(UnmanagedType.{form})]")
        };
        return format!(
            "this `bool` is marshalled as {}: write `{attribute}`, or use {}",
            counted(own.width, "byte"),
            equivalent(other)
        );
    }
    match (own.class, other.class) {
        (Class::Pointer, Class::Pointer) if own.is_text() && own.width == other.width && own.size() == other.size() => {
            let form = if character(other) == Some(1) { "LPStr" } else { "LPWStr" };
            format!("write {} in its `StructLayout`, or `[MarshalAs(UnmanagedType.{form})]`", charset(character(other)))
        }
        (Class::Pointer, Class::Integer) if own.is_text() && other.is_array => {
            format!(
                "write `[MarshalAs(UnmanagedType.ByValTStr, SizeConst = {})]`, with {}",
                other.count(),
                charset(Some(other.width))
            )
        }
        (Class::Pointer, _) if other.is_array && !own.is_array => {
            format!(
                "write `[MarshalAs(UnmanagedType.ByValArray, SizeConst = {})]`, or use a fixed buffer",
                other.count()
            )
        }
        (Class::Integer, Class::Integer) if own.is_text() && own.width != other.width && other.width <= 2 => {
            format!("write {} in its `StructLayout`", charset(Some(other.width)))
        }
        _ if other.size() == 0 => {
            "leave it out: the native array has no length, and its elements follow the struct".to_owned()
        }
        _ if own.is_array && (own.class, own.width) == (other.class, other.width) => {
            format!("give it {}", counted(other.count(), "element"))
        }
        (Class::Integer, Class::Integer) if own.element.definition().is_some() && own.count() == other.count() => {
            format!("give `{}` the underlying type {}, or use that for the field", own.element, equivalent(other))
        }
        (Class::Integer, Class::Integer) if (own.size(), other.size()) == (4, 8) && !other.is_array => {
            format!("use {}, or `nint` if it is a `size_t` or a handle", equivalent(other))
        }
        (Class::Integer, Class::Integer)
            if own.size() == 8 && other.element.to_string().ends_with("long") && !other.is_array =>
        {
            format!("use {}: a native `long` is 4 bytes on Windows", equivalent(other))
        }
        _ => format!("use {}", as_a_whole(other)),
    }
}
