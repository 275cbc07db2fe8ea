//! Says how to declare a C# field so that it has the type of a native one.

use super::com::Com;
use super::context::Context;
use super::field::{Field, Representation};
use super::sides::Sides;
use super::values::{UTF32_FIX, bool_form, character_size, equivalent, integer_fix, string_form};
use crate::graph::{Encoding, Kind, TypeFlags};
use crate::text::counted;

/// The C# for a native field with all its elements, in words that fit after "use".
pub(super) fn whole_equivalent<'g>(native: &Field<'g>, context: &Context<'g>) -> String {
    let element = equivalent(native.element, context);
    if !native.is_array {
        return element;
    }
    format!(
        "an inline array of length {} whose element is {element}",
        native.count()
    )
}

pub(super) struct TypeAdviser<'a, 'g> {
    pub(super) sides: &'a Sides<'g>,
    pub(super) context: &'a Context<'g>,
    pub(super) managed: &'a Field<'g>,
    pub(super) native: &'a Field<'g>,
}

/// How the width of characters that a native field needs stands to the `CharSet` of the C# type.
struct CharSet {
    /// The argument that gives that width.
    wanted: &'static str,
    is_set: bool,
    /// Whether another field needs the other width. `CharSet` is for all of a type's text, so then it is no fix.
    is_mixed: bool,
}

impl CharSet {
    fn marshal_as(&self, form: &str) -> String {
        let attribute = format!("write `[MarshalAs(UnmanagedType.{form})]`");
        if self.is_mixed {
            format!("{attribute}, as other fields hold text of the other width")
        } else if self.is_set {
            attribute
        } else {
            let wanted = self.wanted;
            format!(
                "{attribute}, or {wanted} in its `StructLayout` for all text without `MarshalAs`"
            )
        }
    }
}

impl TypeAdviser<'_, '_> {
    /// `converted` tells whether attributes have an effect on the type.
    pub(super) fn advise(&self, converted: bool) -> String {
        if self.managed.is_truncated {
            return self.buffer_fix();
        }
        if let Some(held) = self.managed.in_place_of(self.native) {
            let (kind, name) = (held.kind(), held.name());
            return format!("use `nint`: the {kind} `{name}` is marshalled in place");
        }
        if converted
            && let Some(fix) = self
                .com_fix()
                .or_else(|| self.text_fix())
                .or_else(|| self.bool_fix())
        {
            return fix;
        }
        self.value_fix()
    }

    fn use_equivalent(&self) -> String {
        format!("use {}", whole_equivalent(self.native, self.context))
    }

    /// For a fixed buffer of `bool` or `char`, which the marshaller does not copy whole.
    fn buffer_fix(&self) -> String {
        let native = self.native;
        if !native.is_integer() && !native.is_float() {
            return self.use_equivalent();
        }
        let quoted = equivalent(native.element, self.context);
        let element = if self.managed.is_bool() && native.width == 1 {
            "byte"
        } else {
            quoted.trim_matches('`')
        };
        format!(
            "use `fixed {element}`, with {}",
            counted(native.count(), "element")
        )
    }

    /// For a C# field that looks like a pointer to its data, and is marshalled as a COM pointer.
    fn com_fix(&self) -> Option<String> {
        let (com, native) = (self.managed.com?, self.native);
        if native.takes(com) {
            return None;
        }
        match com {
            Com::SafeArray if native.is_array => Some(format!(
                "write `[MarshalAs(UnmanagedType.ByValArray, SizeConst = {})]`",
                native.count()
            )),
            Com::SafeArray if native.is_pointer() => {
                let fix = "use `nint` or a pointer, and pin or copy the elements";
                Some(format!("{fix}: a `SAFEARRAY` only describes them"))
            }
            Com::Interface if native.is_pointer() && !native.is_array => {
                let fix = "use `nint` or a pointer: an object is marshalled as a COM interface";
                Some(fix.to_owned())
            }
            _ => None,
        }
    }

    fn bool_fix(&self) -> Option<String> {
        let (managed, native) = (self.managed, self.native);
        let differs_only_in_width = native.is_integer()
            && managed.width != native.width
            && managed.count() == native.count();
        if !managed.is_bool() || managed.is_wrapped() || !differs_only_in_width {
            return None;
        }
        let form = bool_form(native.width, self.context.os)?;
        let attribute = if managed.is_array {
            format!("ArraySubType = UnmanagedType.{form}")
        } else {
            format!("[MarshalAs(UnmanagedType.{form})]")
        };
        let size = counted(managed.width, "byte");
        let alternative = self.use_equivalent();
        Some(format!(
            "this `bool` is marshalled as {size}: write `{attribute}`, or {alternative}"
        ))
    }

    fn text_fix(&self) -> Option<String> {
        let (managed, native) = (self.managed, self.native);
        if !managed.is_text() || managed.is_wrapped() {
            return None;
        }
        let width = text_width(native)?;
        let is_string = managed.declared.encoding() != Some(Encoding::Char);
        let Some(pointer_form) = string_form(width) else {
            let is_pointer_to_text = is_string && native.is_pointer() && !native.is_array;
            return is_pointer_to_text.then(|| UTF32_FIX.to_owned());
        };
        let charset = self.charset_for(width);
        let character_form = if width == 1 { "U1" } else { "U2" };
        match (native.representation, native.is_array) {
            (Representation::Pointer, false) if is_string => {
                let is_one_string = !managed.is_array || managed.is_integer();
                is_one_string.then(|| charset.marshal_as(pointer_form))
            }
            (Representation::Pointer, true) if is_string => {
                Some(self.by_value_array(pointer_form, "string"))
            }
            (Representation::Integer, false) if !is_string && !managed.is_array => {
                Some(charset.marshal_as(character_form))
            }
            (Representation::Integer, true) if !is_string && managed.width == native.width => None,
            (Representation::Integer, true) => {
                let can_be_string = is_string && (charset.is_set || !charset.is_mixed);
                if can_be_string {
                    Some(self.inline_string_fix(&charset))
                } else {
                    Some(self.by_value_array(character_form, "char"))
                }
            }
            _ => None,
        }
    }

    fn charset_for(&self, width: u64) -> CharSet {
        let owner = self.managed.member.owner();
        let mut is_mixed = false;
        for (index, field) in self.sides.managed.leaves() {
            if field.is_text()
                && field.member.owner() == owner
                && !std::ptr::eq(field, self.managed)
            {
                let needed = match self.sides.links.forward[index] {
                    Some(partner) => text_width(&self.sides.native.all[partner]),
                    None => text_width(field),
                };
                is_mixed |= needed.is_some_and(|needed| needed != width);
            }
        }
        let is_unicode = owner
            .definition()
            .is_some_and(|owner| owner.flags().contains(TypeFlags::UNICODE));
        CharSet {
            wanted: if width == 1 {
                "`CharSet = CharSet.Ansi`"
            } else {
                "`CharSet = CharSet.Unicode`"
            },
            is_set: is_unicode == (width == 2),
            is_mixed,
        }
    }

    fn by_value_array(&self, form: &str, element: &str) -> String {
        let count = self.native.count();
        let arguments = format!("ArraySubType = UnmanagedType.{form}, SizeConst = {count}");
        format!("write `[MarshalAs(UnmanagedType.ByValArray, {arguments})]` on a `{element}[]`")
    }

    /// For a `string` where native code has an array of characters.
    fn inline_string_fix(&self, charset: &CharSet) -> String {
        let (managed, native) = (self.managed, self.native);
        let count = native.count();
        let attribute =
            format!("write `[MarshalAs(UnmanagedType.ByValTStr, SizeConst = {count})]`");
        let is_inline = managed.is_array && managed.is_integer();
        if charset.is_set && (!is_inline || managed.width == native.width) {
            attribute
        } else if is_inline && managed.count() == count {
            format!("write {} in its `StructLayout`", charset.wanted)
        } else {
            format!("{attribute}, with {}", charset.wanted)
        }
    }

    /// Advice that needs no marshalling.
    fn value_fix(&self) -> String {
        let (managed, native) = (self.managed, self.native);
        let held = managed.element.definition();
        let has_same_elements =
            managed.representation == native.representation && managed.width == native.width;
        if managed.is_array && native.is_array && has_same_elements {
            let is_opaque_struct =
                managed.is_integer() && held.is_some_and(|held| held.kind() != Kind::Enum);
            if is_opaque_struct || managed.is_wrapped() || managed.count() == native.count() {
                return self.use_equivalent();
            }
            return format!("give it {}", counted(native.count(), "element"));
        }
        if !native.is_integer() || native.is_array {
            return self.use_equivalent();
        }
        if let Some(held) = held
            && held.kind() == Kind::Enum
            && !self.context.is_foreign(held)
            && managed.count() == native.count()
        {
            let integer = equivalent(native.element, self.context);
            // Another underlying type would break the enum's other uses.
            let is_only_use = self.context.crossings.uses_of(held) == 1;
            if is_only_use && native.element.definition().is_some() {
                return format!(
                    "use {integer} for the field, or as the underlying type of its enum"
                );
            }
            return format!("use {integer} for the field, and cast its values");
        }
        if managed.is_integer() && !managed.is_array {
            return integer_fix(native.element, managed.size(), self.context);
        }
        self.use_equivalent()
    }
}

/// The size of the characters that a field holds or points to.
fn text_width(field: &Field<'_>) -> Option<u64> {
    if field.is_integer() && field.width <= 2 {
        return Some(field.width);
    }
    character_size(field.element)
}
