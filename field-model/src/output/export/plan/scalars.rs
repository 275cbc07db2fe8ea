//! Lowers the types of members: scalars, enums, and the pointers and arrays that are made of them.

use std::borrow::Cow;

use super::{Enum, Field, Planner, Record, Scalar, Signature, Ty};
use crate::graph::{
    Binding, Convention, Definition, Encoding, Graph, Kind, Language, Member, Node, PointerKind,
    Qualifiers, Shape, Type, Value,
};
use crate::limits;

impl Scalar {
    pub(in crate::output::export) const BYTE: Self = Self::unsigned(1);

    pub(in crate::output::export) const fn unsigned(size: u8) -> Self {
        Self::Integer {
            size,
            signed: false,
            long: false,
        }
    }

    pub(in crate::output::export) fn size(self) -> u8 {
        match self {
            Self::Bool | Self::Char => 1,
            Self::WideChar => 2,
            Self::Float => 4,
            Self::Double => 8,
            Self::Integer { size, .. } => size,
        }
    }

    pub(in crate::output::export) fn is_signed(self) -> bool {
        matches!(self, Self::Char | Self::Integer { signed: true, .. })
    }

    /// The integer with the same bits.
    pub(super) fn as_integer(self) -> Self {
        match self {
            Self::Integer { .. } => self,
            _ => Self::Integer {
                size: self.size(),
                signed: self.is_signed(),
                long: false,
            },
        }
    }

    fn of(ty: Type<'_>) -> Option<Self> {
        let Shape::Primitive { name, encoding } = ty.storage().shape() else {
            return None;
        };
        let size = ty.size().filter(|size| matches!(size, 1 | 2 | 4 | 8))? as u8;
        let integer = |signed| Self::Integer {
            size,
            signed,
            long: size == 4 && name.ends_with("long"),
        };
        Some(match (encoding, size) {
            (Encoding::Bool, 1) => Self::Bool,
            (Encoding::Char, 1) if name == "char" => Self::Char,
            (Encoding::Char, 4) if name == "wchar_t" => {
                integer(ty.graph().machine().wchar_is_signed == Some(true))
            }
            (Encoding::Char, 2) => Self::WideChar,
            (Encoding::Float, 4) => Self::Float,
            (Encoding::Float, 8) => Self::Double,
            (Encoding::Char, _) => integer(name.starts_with("signed")),
            (Encoding::Signed, _) => integer(true),
            (Encoding::Unsigned | Encoding::Bool, _) => integer(false),
            _ => return None,
        })
    }
}

/// An object file may not name its processor, but its pointers have sizes.
pub(super) fn pointer_size(graph: &Graph) -> u8 {
    let first = || {
        graph.nodes.iter().find_map(|entry| match entry.node {
            Node::Pointer {
                kind: PointerKind::Raw,
                size: size @ (4 | 8),
                ..
            } => Some(size),
            _ => None,
        })
    };
    graph.machine().pointer_size.or_else(first).unwrap_or(8)
}

fn is_rounded(ty: Type<'_>) -> bool {
    matches!(ty.node(), Node::Modified { .. }) && ty.size() != ty.storage().size()
}

/// The state of lowering one type.
struct Walk {
    nodes: usize,
    language: Language,
    stands_in: bool,
    has_typedefs: bool,
}

impl Walk {
    fn new(language: Language) -> Self {
        Self {
            nodes: limits::EXPORTED_TYPE_NODES,
            language,
            stands_in: false,
            has_typedefs: false,
        }
    }
}

impl<'g> Planner<'g> {
    /// `member` with a type of `size` bytes: its own where that can be said, and a stand-in where it cannot.
    pub(super) fn field(&mut self, member: Member<'g>, size: u64) -> Field<'g> {
        let language = member
            .owner
            .definition()
            .map_or(Language::Cpp, Definition::language);
        let mut walk = Walk::new(language);
        let ty = self.held(member.ty(), &mut walk);
        let stands_in = walk.stands_in || ty.is_none();
        let ty = ty.unwrap_or_else(|| match member.ty().innermost().node() {
            Node::Definition { .. } if member.bits().is_none() => Ty::bytes(size),
            _ if matches!(size, 1 | 2 | 4 | 8) => Ty::Scalar(Scalar::unsigned(size as u8)),
            Node::Primitive { size: 16, .. } => {
                Ty::Array(Box::new(Ty::Scalar(Scalar::unsigned(8))), size / 8)
            }
            // A pointer to a member is made of integers, and passes their alignment on to the class around it.
            Node::Pointer { .. } if self.dialect.has_classes && size.is_multiple_of(4) => {
                let word = if size.is_multiple_of(8) {
                    self.plan.pointer_size.clamp(4, 8)
                } else {
                    4
                };
                Ty::Array(
                    Box::new(Ty::Scalar(Scalar::unsigned(word))),
                    size / u64::from(word),
                )
            }
            _ => Ty::bytes(size),
        });
        let is_written = walk.has_typedefs && self.dialect.has_typedefs && member.bits().is_none();
        let written = is_written.then(|| self.with_typedefs(member.ty(), &ty, 0));
        Field {
            name: "".into(),
            member,
            ty,
            written,
            stands_in,
        }
    }

    /// A type that no member has, if it can be said.
    pub(super) fn exact(&mut self, ty: Type<'g>) -> Option<Ty> {
        self.held(ty, &mut Walk::new(Language::Cpp))
    }

    /// The same for a type that needs no body.
    pub(super) fn named(&mut self, ty: Type<'g>) -> Option<Ty> {
        self.named_or_held(ty, &mut Walk::new(Language::Cpp))
    }

    /// The type of a function, if C can say it.
    pub(super) fn signature(&mut self, function: Type<'g>) -> Option<Signature> {
        match self.pointer(function, &mut Walk::new(Language::Cpp))? {
            Ty::Function(signature) => Some(*signature),
            _ => None,
        }
    }

    /// A type whose bytes are in place, so that it needs a body.
    fn held(&mut self, ty: Type<'g>, walk: &mut Walk) -> Option<Ty> {
        let lowered = self.named_or_held(ty, walk)?;
        match lowered.innermost() {
            Ty::Record(index) if self.plan.records[*index].body.is_none() => None,
            Ty::Void => None,
            _ => Some(lowered),
        }
    }

    fn named_or_held(&mut self, ty: Type<'g>, walk: &mut Walk) -> Option<Ty> {
        walk.nodes = walk.nodes.checked_sub(1)?;
        walk.stands_in |= matches!(ty.node(), Node::Stored { .. });
        walk.has_typedefs |= ty.typedef().or(ty.storage().typedef()).is_some();
        // No language here can say another byte order, or the padding of an atomic struct.
        let is_reversed = ty.byte_order() != self.plan.graph.byte_order();
        walk.stands_in |= is_reversed;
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
            Shape::Array { element, count } => {
                let element = self.named_or_held(element, walk)?;
                // No language has elements that take no bytes.
                (!matches!(element, Ty::Void | Ty::Array(_, 0)))
                    .then_some(Ty::Array(Box::new(element), count?))
            }
            Shape::Pointer { target, kind, .. }
                if kind != PointerKind::Member
                    && ty.size() == Some(self.plan.pointer_size.into()) =>
            {
                self.plan.has_pointers = true;
                // An object's address is that of its method-table pointer, and not of the fields that are exported.
                let pointer = if kind == PointerKind::Object {
                    None
                } else {
                    self.pointer(target, walk)
                };
                walk.stands_in |= pointer.is_none();
                Some(pointer.unwrap_or_else(Ty::untyped_pointer))
            }
            _ => None,
        }
    }

    fn pointer(&mut self, target: Type<'g>, walk: &mut Walk) -> Option<Ty> {
        if let Shape::Function {
            returns,
            parameters,
            convention,
            variadic,
            ..
        } = target.storage().shape()
        {
            // Rust's and .NET's own conventions are not C's.
            let is_native = match convention {
                Convention::Default => walk.language == Language::Cpp,
                Convention::Other => {
                    self.plan.graph.binding() == Binding::Name && self.plan.pointer_size == 8
                }
                _ => convention != Convention::Vectorcall,
            };
            if !is_native || variadic && parameters.len() == 0 {
                return None;
            }
            let returns = self
                .named_or_held(returns, walk)
                .filter(|ty| !matches!(ty, Ty::Array(..)))?;
            let parameters = parameters
                .map(|ty| {
                    self.named_or_held(ty, walk)
                        .filter(|ty| !matches!(ty, Ty::Void | Ty::Array(..)))
                })
                .collect::<Option<_>>()?;
            return Some(Ty::Function(Box::new(Signature {
                returns,
                parameters,
                convention,
                variadic,
                is_method: false,
            })));
        }
        let constant = matches!(target.node(), Node::Modified { qualifiers, .. } if qualifiers.contains(Qualifiers::CONST));
        let mut target = self.named_or_held(target, walk)?;
        // C has no array of a type that is not defined yet, and an array behind a pointer may have any length.
        if let Ty::Array(element, count) = &target
            && (!matches!(**element, Ty::Scalar(_)) || *count == 0 || *count > u16::MAX.into())
        {
            (target, walk.stands_in) = (target.innermost().clone(), true);
        }
        Some(Ty::Pointer {
            target: Box::new(target),
            constant,
        })
    }

    /// The record of a type that is only declared. A file may declare one name in many records.
    pub(super) fn declaration(&mut self, ty: Type<'g>, name: Cow<'_, str>) -> usize {
        self.declared.get(&*name).copied().unwrap_or_else(|| {
            let index = self.record(ty);
            *self.declared.entry(name.into_owned()).or_insert(index)
        })
    }

    /// The record of a definition or a declaration, which has no body until it is given one.
    pub(super) fn record(&mut self, source: Type<'g>) -> usize {
        *self.records.entry(source.id()).or_insert_with(|| {
            self.plan.records.push(Record::new(source));
            self.plan.records.len() - 1
        })
    }

    pub(super) fn enumeration(&mut self, source: Definition<'g>) -> Result<usize, String> {
        if let Some(&Some(known)) = self.enums.get(&source.id()) {
            return Ok(known);
        }
        let underlying = match source.underlying().and_then(Scalar::of) {
            Some(Scalar::Char) if source.graph().machine().char_is_signed == Some(false) => {
                Some(Scalar::BYTE)
            }
            other => other.map(Scalar::as_integer),
        };
        let Some(underlying) =
            underlying.filter(|scalar| source.size() == Some(scalar.size().into()))
        else {
            self.enums.insert(source.id(), None);
            return Err("its underlying type is not an integer of 1, 2, 4 or 8 bytes".to_owned());
        };
        let spare = 128 - 8 * u32::from(underlying.size());
        let mut values = Vec::new();
        for member in source.enumerators() {
            match member.value() {
                Some(Value::Integer(value)) if underlying.is_signed() => {
                    values.push(("".into(), member, value << spare >> spare));
                }
                Some(Value::Integer(value)) => {
                    values.push((
                        "".into(),
                        member,
                        (value.cast_unsigned() << spare >> spare).cast_signed(),
                    ));
                }
                _ => self.plan.omitted.push(format!(
                    "`{}` is left out of its enum: it has no integer",
                    member.name()
                )),
            }
        }
        if let Some(why) = source.incomplete() {
            self.plan.omitted.push(format!(
                "some values of `{}` are left out: {why}",
                source.name()
            ));
        }
        self.plan.enums.push(Enum {
            name: "".into(),
            source,
            underlying,
            values,
        });
        self.enums
            .insert(source.id(), Some(self.plan.enums.len() - 1));
        Ok(self.plan.enums.len() - 1)
    }
}
