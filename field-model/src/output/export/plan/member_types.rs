//! Lowers the types of members: scalars, enums, records, and the pointers and arrays that are made of them.

use std::borrow::Cow;

use super::Planner;
use super::record::{Field, Record};
use super::ty::{Enum, Enumerator, Scalar, Signature, Ty};
use crate::budget::Budget;
use crate::graph::{
    Binding, Convention, Definition, Encoding, Kind, Language, Member, Node, PointerKind,
    Qualifiers, Shape, Type, Value,
};
use crate::limits;

/// The state of lowering one type.
struct Lowering {
    nodes: Budget,
    language: Language,
    /// Whether some part says less than the original.
    stands_in: bool,
    has_typedefs: bool,
}

impl Lowering {
    fn new(language: Language) -> Self {
        Self {
            nodes: Budget::new(limits::EXPORTED_TYPE_NODES),
            language,
            stands_in: false,
            has_typedefs: false,
        }
    }
}

impl<'g> Planner<'g> {
    /// `member` with a type of `size` bytes: its own where that can be said, and a stand-in where it cannot.
    pub(super) fn field(&mut self, member: Member<'g>, size: u64) -> Field<'g> {
        let mut lowering = Lowering::new(member.language());
        let mut field = match self.by_value(member.ty(), &mut lowering) {
            Some(ty) => Field::new(member, ty),
            None => Field::stand_in(member, self.stand_in(member, size)),
        };
        field.stands_in |= lowering.stands_in;
        if lowering.has_typedefs && self.dialect.has_typedefs && member.bits().is_none() {
            field.written = Some(self.with_typedefs(member.ty(), &field.ty, 0));
        }
        field
    }

    /// A type that takes the `size` bytes of a member whose own cannot be said.
    fn stand_in(&self, member: Member<'g>, size: u64) -> Ty {
        match member.ty().innermost().node() {
            Node::Definition { .. } if member.bits().is_none() => Ty::bytes(size),
            _ if matches!(size, 1 | 2 | 4 | 8) => Ty::unsigned(size as u8),
            Node::Primitive { size: 16, .. } => Ty::words(8, size),
            // A pointer to a member is made of integers, and passes their alignment on to the class around it.
            Node::Pointer { .. } if self.dialect.has_classes && size.is_multiple_of(8) => {
                Ty::words(self.plan.pointer_size.clamp(4, 8), size)
            }
            Node::Pointer { .. } if self.dialect.has_classes && size.is_multiple_of(4) => {
                Ty::words(4, size)
            }
            _ => Ty::bytes(size),
        }
    }

    /// A type that no member has, if it can be said.
    pub(super) fn exact(&mut self, ty: Type<'g>) -> Option<Ty> {
        self.by_value(ty, &mut Lowering::new(Language::Cpp))
    }

    /// The same for a type that needs no body.
    pub(super) fn named(&mut self, ty: Type<'g>) -> Option<Ty> {
        self.lower(ty, &mut Lowering::new(Language::Cpp))
    }

    /// The type of a function, if C can say it.
    pub(super) fn signature(&mut self, function: Type<'g>) -> Option<Signature> {
        self.function(function, &mut Lowering::new(Language::Cpp))
    }

    /// A type whose bytes are in place, so that it needs a body.
    fn by_value(&mut self, ty: Type<'g>, lowering: &mut Lowering) -> Option<Ty> {
        let lowered = self.lower(ty, lowering)?;
        match *lowered.innermost() {
            Ty::Record(index) if self.plan.records[index].body.is_none() => None,
            Ty::Void => None,
            _ => Some(lowered),
        }
    }

    fn lower(&mut self, ty: Type<'g>, lowering: &mut Lowering) -> Option<Ty> {
        lowering.nodes.spend(1).ok()?;
        lowering.stands_in |= matches!(ty.node(), Node::Stored { .. });
        lowering.has_typedefs |= ty.typedef().is_some() || ty.storage().typedef().is_some();
        // No language here can say another byte order, or the padding of an atomic struct.
        lowering.stands_in |= ty.byte_order() != self.plan.graph.byte_order();
        if is_rounded(ty) {
            return None;
        }
        let ty = ty.storage();
        match ty.shape() {
            Shape::Primitive {
                encoding: Encoding::Void,
                ..
            } => Some(Ty::Void),
            Shape::Primitive { .. } => Scalar::of(ty).map(Ty::Scalar),
            Shape::Definition(definition) if definition.kind() == Kind::Enum => {
                match self.enums.get(&ty.id()) {
                    Some(known) => known.map(Ty::Enum),
                    None => self.enumeration(definition).ok().map(Ty::Enum),
                }
            }
            Shape::Definition(_) => Some(Ty::Record(self.record(ty))),
            Shape::Declared { name, kind } if kind != Some(Kind::Enum) => {
                Some(Ty::Record(self.declaration(ty, name)))
            }
            Shape::Array { element, count } => match self.lower(element, lowering)? {
                // No language has elements that take no bytes.
                Ty::Void | Ty::Array(_, 0) => None,
                element => Some(Ty::Array(Box::new(element), count?)),
            },
            Shape::Pointer { target, kind, .. } => {
                if kind == PointerKind::Member || ty.size() != Some(self.plan.pointer_size.into()) {
                    return None;
                }
                self.plan.has_pointers = true;
                // An object's address is that of its method-table pointer, and not of the fields that are exported.
                if kind != PointerKind::Object
                    && let Some(pointer) = self.pointer_to(target, lowering)
                {
                    return Some(pointer);
                }
                lowering.stands_in = true;
                Some(Ty::untyped_pointer())
            }
            _ => None,
        }
    }

    fn pointer_to(&mut self, target: Type<'g>, lowering: &mut Lowering) -> Option<Ty> {
        if let Node::Function { .. } = target.storage().node() {
            return Some(Ty::Function(Box::new(self.function(target, lowering)?)));
        }
        let constant = match target.node() {
            Node::Modified { qualifiers, .. } => qualifiers.contains(Qualifiers::CONST),
            _ => false,
        };
        let mut target = self.lower(target, lowering)?;
        // C has no array of a type that is not defined yet, and an array behind a pointer may have any length.
        if let Ty::Array(element, count) = &target {
            let is_short_row_of_scalars =
                matches!(**element, Ty::Scalar(_)) && (1..=u16::MAX.into()).contains(count);
            if !is_short_row_of_scalars {
                target = target.innermost().clone();
                lowering.stands_in = true;
            }
        }
        Some(Ty::Pointer {
            target: Box::new(target),
            constant,
        })
    }

    fn function(&mut self, function: Type<'g>, lowering: &mut Lowering) -> Option<Signature> {
        let Shape::Function {
            returns,
            parameters,
            convention,
            variadic,
            ..
        } = function.storage().shape()
        else {
            return None;
        };
        if !self.is_c_convention(convention, lowering.language) || variadic && parameters.len() == 0
        {
            return None;
        }
        let returns = self.lower(returns, lowering)?;
        if let Ty::Array(..) = returns {
            return None;
        }
        let mut lowered = Vec::new();
        for parameter in parameters {
            match self.lower(parameter, lowering)? {
                Ty::Void | Ty::Array(..) => return None,
                parameter => lowered.push(parameter),
            }
        }
        Some(Signature {
            returns,
            parameters: lowered,
            convention,
            variadic,
            is_method: false,
        })
    }

    /// Rust's and .NET's own conventions are not C's.
    fn is_c_convention(&self, convention: Convention, language: Language) -> bool {
        match convention {
            Convention::Default => language == Language::Cpp,
            Convention::Other => {
                self.plan.graph.binding() == Binding::Name && self.plan.pointer_size == 8
            }
            _ => convention != Convention::Vectorcall,
        }
    }

    /// The record of a type that is only declared. A file may declare one name in many records.
    pub(super) fn declaration(&mut self, ty: Type<'g>, name: Cow<'_, str>) -> usize {
        if let Some(&known) = self.declared.get(&*name) {
            return known;
        }
        let index = self.record(ty);
        self.declared.insert(name.into_owned(), index);
        index
    }

    /// The record of a definition or a declaration, which has no body until it is given one.
    pub(super) fn record(&mut self, source: Type<'g>) -> usize {
        let next = self.plan.records.len();
        let index = *self.records.entry(source.id()).or_insert(next);
        if index == next {
            self.plan.records.push(Record::new(source));
        }
        index
    }

    pub(super) fn enumeration(&mut self, source: Definition<'g>) -> Result<usize, String> {
        if let Some(&Some(known)) = self.enums.get(&source.id()) {
            return Ok(known);
        }
        let Some(underlying) = underlying_integer(source) else {
            self.enums.insert(source.id(), None);
            return Err("its underlying type is not an integer of 1, 2, 4 or 8 bytes".to_owned());
        };
        let mut enumerators = Vec::new();
        for member in source.enumerators() {
            if let Some(Value::Integer(value)) = member.value() {
                enumerators.push(Enumerator {
                    name: "".into(),
                    member,
                    value: wrapped_to(underlying, value),
                });
            } else {
                let name = member.name();
                let text = format!("`{name}` is left out of its enum: it has no integer");
                self.plan.omitted.push(text);
            }
        }
        if let Some(why) = source.incomplete() {
            let text = format!("some values of `{}` are left out: {why}", source.name());
            self.plan.omitted.push(text);
        }
        let index = self.plan.enums.len();
        self.plan.enums.push(Enum {
            name: "".into(),
            source,
            underlying,
            enumerators,
        });
        self.enums.insert(source.id(), Some(index));
        Ok(index)
    }
}

fn is_rounded(ty: Type<'_>) -> bool {
    matches!(ty.node(), Node::Modified { .. }) && ty.size() != ty.storage().size()
}

fn underlying_integer(enumeration: Definition<'_>) -> Option<Scalar> {
    let is_char_unsigned = enumeration.graph().machine().char_is_signed == Some(false);
    let integer = match Scalar::of(enumeration.underlying()?)? {
        Scalar::Char if is_char_unsigned => Scalar::BYTE,
        other => other.as_integer(),
    };
    (enumeration.size() == Some(integer.size().into())).then_some(integer)
}

/// The value of `integer` that has the low bits of `value`.
fn wrapped_to(integer: Scalar, value: i128) -> i128 {
    let spare_bits = 128 - 8 * u32::from(integer.size());
    if integer.is_signed() {
        value << spare_bits >> spare_bits
    } else {
        (value.cast_unsigned() << spare_bits >> spare_bits).cast_signed()
    }
}
