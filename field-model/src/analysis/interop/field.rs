//! One field of either side, with what the comparison needs to know of its type.

use super::com::Com;
use super::values::is_text;
use crate::graph::{Abi, Access, Definition, Encoding, Kind, Language, Member, Shape, Type};
use crate::limits;
use crate::names::bindings::{folded, is_filler};
use crate::names::padding::is_padding_name;
use crate::names::stable::written;

/// How the bytes of one element are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Representation {
    Integer,
    Float,
    Pointer,
    Struct,
}

impl Representation {
    pub(super) fn of(element: Type<'_>) -> Self {
        match element.shape() {
            Shape::Definition(held) if held.kind() != Kind::Enum => Self::Struct,
            Shape::Pointer { .. } => Self::Pointer,
            _ if element.encoding() == Some(Encoding::Float) => Self::Float,
            _ => Self::Integer,
        }
    }
}

/// The field that was opened to get another.
#[derive(Clone, Copy)]
pub(super) struct Parent {
    pub(super) field: usize,
    /// Which of its elements, if it is an array.
    pub(super) element: Option<u64>,
}

/// A field of the compared type, or of a struct within it.
#[derive(Clone)]
pub(super) struct Field<'g> {
    pub(super) member: Member<'g>,
    pub(super) parent: Option<Parent>,
    /// The compared type's own field that this one is, or lies within.
    pub(super) root: usize,
    /// The name that it is matched by; `None` if it is matched by offset, not by name.
    pub(super) key: Option<String>,
    /// From the start of the compared type.
    pub(super) start: u64,
    pub(super) end: u64,
    /// Where it started before any fix was applied.
    pub(super) original_start: u64,
    /// What it would need, were its owner not packed.
    pub(super) alignment: u64,
    /// What it holds, without arrays and without structs that only wrap one field.
    pub(super) element: Type<'g>,
    /// What the source wrote for that: `bool` where the element is an `int`.
    pub(super) declared: Type<'g>,
    pub(super) representation: Representation,
    /// What a C# field points to, if the runtime passes it as a COM pointer.
    pub(super) com: Option<Com>,
    /// The size of one element.
    pub(super) width: u64,
    pub(super) is_array: bool,
    /// Whether its own fields stand for it.
    pub(super) is_opened: bool,
    /// Whether it is a fixed buffer of `bool` or `char`, of which the marshaller copies only the first element.
    pub(super) is_truncated: bool,
    /// Whether a fix gave it the type of its native partner.
    pub(super) is_repaired: bool,
}

impl<'g> Field<'g> {
    pub(super) fn size(&self) -> u64 {
        self.end - self.start
    }

    pub(super) fn range(&self) -> (u64, u64) {
        (self.start, self.end)
    }

    pub(super) fn overlaps(&self, (start, end): (u64, u64)) -> bool {
        self.start < end && start < self.end
    }

    pub(super) fn count(&self) -> u64 {
        self.size().checked_div(self.width).unwrap_or(0)
    }

    pub(super) fn is_struct(&self) -> bool {
        self.representation == Representation::Struct
    }

    pub(super) fn is_integer(&self) -> bool {
        self.representation == Representation::Integer
    }

    pub(super) fn is_float(&self) -> bool {
        self.representation == Representation::Float
    }

    pub(super) fn is_pointer(&self) -> bool {
        self.representation == Representation::Pointer
    }

    pub(super) fn is_bit_field(&self) -> bool {
        self.member.bits().is_some()
    }

    /// The struct that it is, or is an array of.
    pub(super) fn held(&self) -> Option<Definition<'g>> {
        if !self.is_struct() {
            return None;
        }
        self.element.definition()
    }

    /// The function that it points to.
    pub(super) fn callback(&self) -> Option<Type<'g>> {
        let Shape::Pointer { target, .. } = self.element.shape() else {
            return None;
        };
        matches!(target.storage().shape(), Shape::Function { .. }).then_some(target)
    }

    /// Whether C# declares it as a `char` or a `string`.
    pub(super) fn is_text(&self) -> bool {
        self.com.is_none() && !self.is_repaired && is_text(self.declared)
    }

    /// Whether its type is a struct that was seen through, so that an attribute on the field has no effect on the value.
    pub(super) fn is_wrapped(&self) -> bool {
        self.member.ty().innermost() != self.element
    }

    /// Whether its name says that it only fills bytes. A native `_11` is data, as in a matrix or a tuple.
    pub(super) fn is_filler(&self) -> bool {
        let name = written(self.member);
        if self.member.language() == Language::CSharp {
            return is_filler(&name);
        }
        is_padding_name(&name) || name.chars().all(|c| c == '_')
    }

    /// Whether it is a private C# field whose name says that it only gives its struct an alignment.
    pub(super) fn only_aligns(&self) -> bool {
        let name = folded(&written(self.member));
        self.member.access() == Access::Private
            && !self.is_repaired
            && ["align", "alignment", "aligner"]
                .iter()
                .any(|word| name.ends_with(word))
    }

    /// Makes it plain bytes, whose members do not count.
    pub(super) fn make_opaque(&mut self) {
        self.representation = Representation::Integer;
        self.width = 1;
        self.is_array = true;
    }

    pub(super) fn is_bool(&self) -> bool {
        self.declared.encoding() == Some(Encoding::Bool)
    }

    /// Whether the elements of this native field may be COM pointers of that sort. An integer may be any pointer.
    pub(super) fn takes(&self, com: Com) -> bool {
        match self.element.shape() {
            Shape::Pointer { target, .. } => com.suits(target),
            _ => self.is_integer() && !self.is_array,
        }
    }

    /// The class or struct that it holds in place, if `native` is a pointer and that type does not stand for one.
    pub(super) fn in_place_of(&self, native: &Field<'_>) -> Option<Definition<'g>> {
        if !native.is_pointer() || native.is_array || self.is_repaired {
            return None;
        }
        let held = self.member.ty().definition()?;
        if held.kind() == Kind::Enum || held.kind() != Kind::Class && !self.is_struct() {
            return None;
        }
        // A struct that wraps one field is judged as that field.
        let mut members = held.members().take(limits::INTEROP_GLANCE);
        let wraps_one = held.size() == Some(native.width)
            && members.any(|member| member.kind().is_placed() && member.size() == held.size());
        (!wraps_one).then_some(held)
    }

    /// Whether it is plain bytes, which can stand for anything.
    pub(super) fn is_blob(&self) -> bool {
        self.is_array && self.width == 1 && self.is_integer() && !self.is_bool()
    }

    /// The bytes that hold its value, which for a bit field are not all of its storage unit.
    pub(super) fn used(&self) -> (u64, u64) {
        let Some(bits) = self.member.bits() else {
            return self.range();
        };
        let first = u64::from(bits.offset);
        let end = first + u64::from(bits.width);
        (
            self.start.saturating_add(first / 8),
            self.start.saturating_add(end.div_ceil(8)),
        )
    }
}

/// What the source wrote for the elements of a field of type `ty`.
pub(super) fn declared_element(ty: Type<'_>) -> Type<'_> {
    let Shape::Stored { declared, .. } = ty.shape() else {
        return ty.innermost();
    };
    if let Shape::Pointer { target, .. } = declared.shape()
        && let Shape::ManagedArray { element, .. } = target.shape()
    {
        return element;
    }
    declared.innermost()
}

/// Whether `ty` is a fixed buffer of which the marshaller converts only the first element. Mono's converts them all.
pub(super) fn is_truncated_buffer(ty: Type<'_>) -> bool {
    let Shape::Stored { declared, .. } = ty.shape() else {
        return false;
    };
    let element = declared.innermost();
    ty.graph().abi() != Some(Abi::Mono)
        && matches!(declared.shape(), Shape::Array { .. })
        && matches!(element.encoding(), Some(Encoding::Bool | Encoding::Char))
        && element != ty.innermost()
}

/// The one field of a struct that is nothing else, such as a typed handle or an inline array.
pub(super) fn wrapped(wrapper: Definition<'_>) -> Option<Member<'_>> {
    if wrapper.members().len() > limits::INTEROP_GLANCE || wrapper.incomplete().is_some() {
        return None;
    }
    let mut placed = wrapper.members().filter(|member| member.kind().is_placed());
    let (Some(only), None) = (placed.next(), placed.next()) else {
        return None;
    };
    let is_plain_field = !only.kind().is_base() && only.bits().is_none();
    let fills_wrapper = only.offset() == Some(0) && only.size() == wrapper.size();
    (is_plain_field && fills_wrapper).then_some(only)
}
