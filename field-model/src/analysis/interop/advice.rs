//! Suggests a fix for a fault in a struct, in words and as an [`Edit`].

use super::com::Com;
use super::context::Context;
use super::fields::{Class, Field};
use super::repair::Edit;
use super::report::Problem;
use super::sides::{Fault, Sides};
use super::values::{self, UTF32_FIX, bool_form, character_size, integer_fix, string_form};
use crate::graph::{Encoding, Kind, TypeFlags};
use crate::text::counted;

/// The values that `Pack` can usefully have.
const PACKS: [u64; 4] = [8, 4, 2, 1];

pub(super) struct Adviser<'a, 'g> {
    pub(super) sides: &'a Sides<'g>,
    pub(super) context: &'a Context<'g>,
    /// Whether the marshaller converts the type wherever it crosses, so that `MarshalAs` and `CharSet` have an effect.
    pub(super) converted: bool,
}

impl<'g> Adviser<'_, 'g> {
    pub(super) fn advise(&self, fault: Fault) -> (String, Edit) {
        let Sides {
            managed, native, ..
        } = self.sides;
        let (words, edit) = match (fault.problem, fault.managed, fault.native) {
            (Problem::Offset, Some(at), Some(partner)) => self.offset_fix(at, partner),
            (Problem::Type, Some(at), Some(partner)) => {
                let other = &native.all[partner];
                let mirror = other
                    .element
                    .definition()
                    .filter(|_| !other.is_array)
                    .map(|ty| self.context.mirror_of(ty));
                let ty = mirror.unwrap_or_else(|| self.as_a_whole(other));
                (
                    format!("declare `{}` as {ty}", managed.path(at)),
                    Edit::Retype(at, partner),
                )
            }
            (_, Some(at), Some(partner)) => self.type_fix(at, partner),
            (_, Some(at), None) => self.removal(at, ""),
            (_, None, Some(missing)) => self.addition(missing, fault.offset, fault.offset, ""),
            (_, None, None) => self.size_fix(),
        };
        // The field may lie within a struct that is right as it is, or that the user cannot change.
        let (Edit::Retype(at, _) | Edit::Remove(at)) = edit else {
            return (words, edit);
        };
        let (own, root) = (&managed.all[at], managed.all[at].root);
        let owner = own.member.owner().definition().filter(|_| root != at);
        match owner.filter(|&owner| {
            self.context.is_foreign(owner) || self.context.partner(owner).is_some()
        }) {
            Some(_) => {
                let (root, path) = (managed.path(root), managed.path(at));
                (
                    format!(
                        "give `{root}` a new type, whose fields are as now except for `{path}`: {words}"
                    ),
                    edit,
                )
            }
            None => (words, edit),
        }
    }

    /// The C# for one element of a native field.
    fn equivalent(&self, field: &Field<'g>) -> String {
        values::equivalent(field.element, self.context)
    }

    fn as_a_whole(&self, field: &Field<'g>) -> String {
        match field.is_array {
            true => format!(
                "an inline array of length {} whose element is {}",
                field.count(),
                self.equivalent(field)
            ),
            false => self.equivalent(field),
        }
    }

    /// Adds a native field from offset `from` on, or the whole struct that it starts if C# has nothing of that.
    fn addition(
        &self,
        mut missing: usize,
        from: u64,
        before: u64,
        where_to: &str,
    ) -> (String, Edit) {
        let Sides {
            managed,
            native,
            links,
        } = self.sides;
        let (root, start) = (native.all[missing].root, native.all[missing].start);
        let is_linked = links
            .pairs()
            .any(|(_, partner)| native.all[partner].root == root);
        let range = native.all[root].start..native.all[root].end;
        let is_covered = managed
            .leaves()
            .any(|(at, own)| links.forward[at].is_none() && range.contains(&own.start));
        if range.start == from
            && !is_linked
            && !is_covered
            && !native.all[root].member.kind().is_base()
        {
            missing = root;
        }
        let (field, path) = (&native.all[missing], native.path(missing));
        let is_whole = from <= field.used().0;
        let from = if is_whole { start } else { from };
        let (what, ty) = match field.end - from {
            _ if is_whole => (format!("`{path}`"), self.as_a_whole(field)),
            rest => (
                format!("the rest of `{path}`"),
                format!("an inline array of length {rest} whose element is `byte`"),
            ),
        };
        let at = if managed.is_explicit {
            format!(", with `[FieldOffset({from})]`")
        } else {
            String::new()
        };
        (
            format!("add {what}{where_to}, as {ty}{at}"),
            Edit::Insert {
                native: missing,
                from,
                before: before.min(from),
            },
        )
    }

    /// Removes a field, or the whole struct that it starts if the native type has nothing of that.
    fn removal(&self, mut at: usize, why: &str) -> (String, Edit) {
        let Sides { managed, links, .. } = self.sides;
        let root = managed.all[at].root;
        if managed.all[root].start == managed.all[at].start
            && links.pairs().all(|(own, _)| managed.all[own].root != root)
        {
            at = root;
        }
        (
            format!("remove `{}`{why}", managed.path(at)),
            Edit::Remove(at),
        )
    }

    fn offset_fix(&self, at: usize, partner: usize) -> (String, Edit) {
        let Sides {
            managed,
            native,
            links,
        } = self.sides;
        let (own, other) = (&managed.all[at], &native.all[partner]);
        let (late, offset) = (own.start > other.start, other.start);
        let explicit = |why: &str| {
            let words = format!(
                "use `LayoutKind.Explicit` and the native offsets, with `[FieldOffset({offset})]` here"
            );
            (format!("{why}: {words}"), Edit::MakeExplicit)
        };
        let shares_unit = |(_, earlier): (usize, usize)| {
            earlier != partner && native.all[earlier].start == offset
        };
        if other.member.bits().is_some() && late && links.pairs().any(shares_unit) {
            let words = format!(
                "keep the bit fields at offset {offset} in one {}, and mask them out",
                self.equivalent(other)
            );
            return (words, Edit::MergeBits(partner));
        }
        if managed.is_explicit {
            return (
                format!("write `[FieldOffset({offset})]`"),
                Edit::Move(at, partner),
            );
        }
        if self.sides.contents().is_shared(other) && late || native.owner.kind() == Kind::Union {
            return explicit("it is in a union");
        }
        let crosses = |(at, partner): (usize, usize)| {
            let (start, native_start) = (managed.all[at].start, native.all[partner].start);
            start < own.start && native_start > offset || start > own.start && native_start < offset
        };
        if links.pairs().any(crosses) {
            return (
                "declare the fields in the native order".to_owned(),
                Edit::Reorder,
            );
        }
        // The bytes between the field before it and this one, on either side.
        let ends = links
            .pairs()
            .filter(|&(before, _)| managed.all[before].start < own.start);
        let gap = ends
            .map(|(_, before)| native.all[before].end)
            .max()
            .unwrap_or(0)..own.start.max(offset);
        let is_missing = |&(at, field): &(usize, &Field<'_>)| {
            let is_covered = || {
                managed.leaves().any(|(_, it)| {
                    it.start < own.start && it.start < field.end && field.start < it.end
                })
            };
            links.backward[at].is_none() && gap.contains(&field.start) && !is_covered()
        };
        let missing = native
            .leaves()
            .filter(|_| !late)
            .take_while(|_| !gap.is_empty());
        if let Some((missing, field)) = missing
            .filter(is_missing)
            .min_by_key(|(_, field)| field.start)
        {
            return self.addition(missing, field.start, own.start, " before it");
        }
        let is_extra = |&(at, field): &(usize, &Field<'_>)| {
            late && links.forward[at].is_none() && field.start < own.start && field.end > offset
        };
        if let Some((extra, _)) = managed
            .leaves()
            .filter(is_extra)
            .min_by_key(|(_, field)| field.start)
        {
            return self.removal(extra, ", which the native type lacks");
        }
        // A field of another width has another alignment.
        if own.width != other.width && (own.class != Class::Struct || other.class != Class::Struct)
        {
            return self.type_fix(at, partner);
        }
        let position = managed
            .order
            .iter()
            .position(|&root| root == own.root)
            .unwrap_or(0);
        let within = own.start - managed.all[own.root].start;
        let packed = self.packing_fix(position, |starts, _| {
            starts.get(position) == offset.checked_sub(within).as_ref()
        });
        packed.unwrap_or_else(|| explicit("the native field is aligned by hand"))
    }

    /// Another `Pack` that leaves the first `settled` fields where they are, and whose offsets and size `helps` accepts.
    fn packing_fix(
        &self,
        settled: usize,
        helps: impl Fn(&[u64], u64) -> bool,
    ) -> Option<(String, Edit)> {
        let Sides {
            managed, native, ..
        } = self.sides;
        let now = managed
            .arrange(managed.pack)
            .filter(|_| managed.is_predictable)?;
        let works = |&pack: &Option<u64>| {
            let arranged = managed.arrange(pack).filter(|_| pack != managed.pack);
            arranged.is_some_and(|it| {
                it.starts[..settled] == now.starts[..settled] && helps(&it.starts, it.size)
            })
        };
        let is_packed = native
            .order
            .iter()
            .any(|&at| native.all[at].alignment > native.alignment);
        let likeliest = Some(native.alignment).filter(|_| is_packed);
        let pack = [likeliest, None]
            .into_iter()
            .chain(PACKS.map(Some))
            .find(works)?;
        let words = match (pack, managed.pack) {
            (Some(pack), _) => format!("write `Pack = {pack}` in its `StructLayout`"),
            (None, declared) => format!("remove `Pack = {}`", declared?),
        };
        Some((words, Edit::Pack(pack)))
    }

    fn size_fix(&self) -> (String, Edit) {
        let (managed, size) = (&self.sides.managed, self.sides.native.size);
        if let Some(packed) = self.packing_fix(managed.order.len(), |_, packed| packed == size) {
            return packed;
        }
        let words = match size.checked_sub(1) {
            Some(last)
                if managed.is_explicit
                    && managed.owner.kind() == Kind::Class
                    && managed.size < size =>
            {
                format!(
                    "add `[FieldOffset({last})] byte _end;`, as the runtime ignores `Size` on such a class"
                )
            }
            None | Some(0..) if managed.is_explicit && managed.owner.kind() == Kind::Class => {
                format!("make it a struct of {}", counted(size, "byte"))
            }
            None => "leave it out with `-` in a mapping file: a C# type takes at least one byte"
                .to_owned(),
            Some(_) => format!("write `Size = {size}` in its `StructLayout`"),
        };
        (words, Edit::Resize)
    }

    fn type_fix(&self, at: usize, partner: usize) -> (String, Edit) {
        let (own, other) = (&self.sides.managed.all[at], &self.sides.native.all[partner]);
        if other.size() == 0 {
            let words =
                "leave it out: the native array has no length, and its elements follow the struct";
            return (words.to_owned(), Edit::Remove(at));
        }
        let by_attribute = || {
            self.pointer_fix(own, other)
                .or_else(|| self.text_fix(own, other))
                .or_else(|| self.bool_fix(own, other))
        };
        let words = match own.is_cut {
            true => Some(self.buffer_fix(own, other)),
            false if self.converted || own.in_place_of(other).is_some() => by_attribute(),
            false => None,
        };
        (
            words.unwrap_or_else(|| self.value_fix(own, other)),
            Edit::Retype(at, partner),
        )
    }

    /// For a fixed buffer of `bool` or `char`, which the marshaller does not copy whole.
    fn buffer_fix(&self, own: &Field<'g>, other: &Field<'g>) -> String {
        match other.class {
            Class::Integer | Class::Float => {
                let element = self.equivalent(other);
                let element = if own.is_bool() && other.width == 1 {
                    "byte"
                } else {
                    element.trim_matches('`')
                };
                format!(
                    "use `fixed {element}`, with {}",
                    counted(other.count(), "element")
                )
            }
            _ => format!("use {}", self.as_a_whole(other)),
        }
    }

    /// For a C# field that looks like a pointer to its data, and is not marshalled as one.
    fn pointer_fix(&self, own: &Field<'g>, other: &Field<'g>) -> Option<String> {
        if let Some(held) = own.in_place_of(other) {
            return Some(format!(
                "use `nint`: the {} `{}` is marshalled in place",
                held.kind(),
                held.name()
            ));
        }
        Some(match own.com.filter(|&com| !other.takes(com))? {
            Com::SafeArray if other.is_array => {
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

    fn bool_fix(&self, own: &Field<'g>, other: &Field<'g>) -> Option<String> {
        let fits = own.is_bool()
            && other.class == Class::Integer
            && own.width != other.width
            && own.count() == other.count();
        let form = bool_form(other.width, self.context.os).filter(|_| fits && !own.is_wrapped())?;
        let attribute = match own.is_array {
            true => format!("ArraySubType = UnmanagedType.{form}"),
            false => format!("[MarshalAs(UnmanagedType.{form})]"),
        };
        let (size, plain) = (counted(own.width, "byte"), self.as_a_whole(other));
        Some(format!(
            "this `bool` is marshalled as {size}: write `{attribute}`, or use {plain}"
        ))
    }

    fn text_fix(&self, own: &Field<'g>, other: &Field<'g>) -> Option<String> {
        let wanted = text_width(other).filter(|_| own.is_text() && !own.is_wrapped())?;
        let is_string = own.declared.encoding() != Some(Encoding::Char);
        let Some(pointer_form) = string_form(wanted) else {
            return (is_string && other.class == Class::Pointer && !other.is_array)
                .then(|| UTF32_FIX.to_owned());
        };
        // `CharSet` is for all of a type's text, so it is no fix where another field needs the other width.
        let Sides {
            managed,
            native,
            links,
        } = self.sides;
        let neighbours = managed.leaves().filter(|(_, field)| {
            field.is_text()
                && field.member.owner() == own.member.owner()
                && !std::ptr::eq(*field, own)
        });
        let mut widths = neighbours.filter_map(|(at, field)| {
            text_width(links.forward[at].map_or(field, |at| &native.all[at]))
        });
        let is_mixed = widths.any(|width| width != wanted);
        let is_wide = own
            .member
            .owner()
            .definition()
            .is_some_and(|owner| owner.flags().contains(TypeFlags::UNICODE));
        let has_charset = is_wide == (wanted == 2);
        let charset = if wanted == 1 {
            "`CharSet = CharSet.Ansi`"
        } else {
            "`CharSet = CharSet.Unicode`"
        };
        let attribute = |form: &str| {
            let alternative = match (is_mixed, has_charset) {
                (true, _) => ", as other fields hold text of the other width".to_owned(),
                (false, false) => {
                    format!(", or {charset} in its `StructLayout` for all text without `MarshalAs`")
                }
                (false, true) => String::new(),
            };
            format!("write `[MarshalAs(UnmanagedType.{form})]`{alternative}")
        };
        let (count, character_form) = (other.count(), if wanted == 1 { "U1" } else { "U2" });
        let array = |form: &str, element: &str| {
            let arguments = format!("ArraySubType = UnmanagedType.{form}, SizeConst = {count}");
            format!("write `[MarshalAs(UnmanagedType.ByValArray, {arguments})]` on a `{element}[]`")
        };
        let is_inline_string = is_string && own.is_array && own.class == Class::Integer;
        let inline_string =
            format!("write `[MarshalAs(UnmanagedType.ByValTStr, SizeConst = {count})]`");
        Some(match (other.class, other.is_array) {
            (Class::Pointer, false) if is_string && (!own.is_array || is_inline_string) => {
                attribute(pointer_form)
            }
            (Class::Pointer, true) if is_string => array(pointer_form, "string"),
            (Class::Integer, false) if !is_string && !own.is_array => attribute(character_form),
            (Class::Integer, true) if !is_string && own.width == other.width => return None,
            (Class::Integer, true) if !is_string || is_mixed && !has_charset => {
                array(character_form, "char")
            }
            (Class::Integer, true)
                if has_charset && (!is_inline_string || own.width == other.width) =>
            {
                inline_string
            }
            (Class::Integer, true) if is_inline_string && own.count() == count => {
                format!("write {charset} in its `StructLayout`")
            }
            (Class::Integer, true) => format!("{inline_string}, with {charset}"),
            _ => return None,
        })
    }

    /// Advice that needs no marshalling.
    fn value_fix(&self, own: &Field<'g>, other: &Field<'g>) -> String {
        let is_opaque = own.class == Class::Integer
            && own
                .element
                .definition()
                .is_some_and(|it| it.kind() != Kind::Enum);
        let is_number = |field: &Field<'_>| field.class == Class::Integer && !field.is_array;
        let own_enum = own
            .element
            .definition()
            .filter(|&ty| ty.kind() == Kind::Enum && !self.context.is_foreign(ty));
        let plain = self.equivalent(other);
        match own_enum {
            _ if own.is_array
                && other.is_array
                && (own.class, own.width) == (other.class, other.width) =>
            {
                match is_opaque || own.is_wrapped() || own.count() == other.count() {
                    true => format!("use {}", self.as_a_whole(other)),
                    false => format!("give it {}", counted(other.count(), "element")),
                }
            }
            Some(ty)
                if other.class == Class::Integer
                    && own.count() == other.count()
                    && !other.is_array =>
            {
                // Another underlying type would break the enum's other uses.
                match self.context.crossings.uses_of(ty) {
                    1 if other.element.definition().is_some() => {
                        format!("use {plain} for the field, or as the underlying type of its enum")
                    }
                    _ => format!("use {plain} for the field, and cast its values"),
                }
            }
            _ if is_number(own) && is_number(other) => {
                integer_fix(other.element, own.size(), self.context)
            }
            _ => format!("use {}", self.as_a_whole(other)),
        }
    }
}

/// The size of the characters that a field holds or points to.
fn text_width(field: &Field<'_>) -> Option<u64> {
    character_size(field.element)
        .or((field.class == Class::Integer && field.width <= 2).then_some(field.width))
}
