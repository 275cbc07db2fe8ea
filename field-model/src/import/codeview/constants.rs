//! The values of constants. A symbol holds each, so a `static const` member finds its value by its full name.

use codeview_leaf::record::{Numeric, TypeRecord};
use codeview_leaf::{Leaf, Primitive, PrimitiveKind, SymbolKind, TypeIndex, TypeStream};
use foldhash::HashMap;

use super::program::Program;
use super::symbol_tables::{Declaration, SymbolTables};
use crate::graph::{Datum, Definition, Graph, Member, MemberKind, TypeId};
use crate::limits;

/// The values of constants, by their scope and then by their own name. `None` marks a name with several values, as when
/// two versions of a library are linked together.
pub(super) type Constants<'s> = HashMap<&'s [u8], HashMap<&'s [u8], Option<Datum>>>;

/// At least the constants that are the values of `members`.
pub(super) fn of_members<'s, 'g>(
    program: &Program<'_>,
    tables: &'s SymbolTables<'_>,
    members: impl Iterator<Item = Member<'g>>,
) -> Constants<'s> {
    let full_name = |member: Member<'_>| {
        Some(
            [
                member.owner().definition()?.name_bytes(),
                member.name_bytes(),
            ]
            .join(&b"::"[..]),
        )
    };
    let mut constants = Constants::default();
    for constant in tables
        .named(members.filter_map(full_name))
        .iter()
        .filter(|it| it.symbol.kind == SymbolKind::Constant)
    {
        let name = constant.symbol.name.0;
        if let Some(at) = memchr::memrchr(b':', name).filter(|&at| at > 0) {
            let (value, scope) = (
                value(program, constant),
                constants.entry(&name[..at - 1]).or_default(),
            );
            scope
                .entry(&name[at + 1..])
                .or_insert(value)
                .take_if(|known| Some(*known) != value);
        }
    }
    constants
}

/// Gives each `static const` member of `owners` its value, if the compiler recorded one.
pub(super) fn add_to_members(
    graph: &mut Graph,
    program: &Program<'_>,
    tables: &SymbolTables<'_>,
    owners: &[TypeId],
) {
    let is_static = |member: &Member<'_>| member.kind() == MemberKind::StaticField;
    let owners = owners.iter().filter_map(|&id| graph.definition(id));
    let constants = of_members(
        program,
        tables,
        owners
            .clone()
            .flat_map(Definition::members)
            .filter(is_static),
    );
    let mut values = Vec::new();
    for (owner, scope) in
        owners.filter_map(|owner| Some((owner, constants.get(owner.name_bytes())?)))
    {
        let statics = owner
            .members()
            .enumerate()
            .filter(|(_, member)| is_static(member));
        values.extend(statics.filter_map(|(at, it)| {
            Some((owner.data.members, at, (*scope.get(it.name_bytes())?)?))
        }));
    }
    for (run, index, value) in values {
        graph.members_mut(run)[index].set(value);
    }
}

/// A constant's value as its type reads it, if that is a number of up to 64 bits.
pub(super) fn value(program: &Program<'_>, constant: &Declaration<'_>) -> Option<Datum> {
    let (number, ty) = (
        constant.symbol.value?,
        primitive(&program.units[constant.unit].types, constant.symbol.ty),
    );
    match (number, ty.filter(|ty| ty.pointer_size.is_none())) {
        (Numeric::Other(Leaf::LF_REAL32, bytes), _) => Some(Datum::Float(
            f32::from_le_bytes(bytes.try_into().ok()?).into(),
        )),
        (Numeric::Other(Leaf::LF_REAL64, bytes), _) => {
            Some(Datum::Float(f64::from_le_bytes(bytes.try_into().ok()?)))
        }
        // clang writes the bits of a floating-point number as an integer.
        (_, Some(ty)) if ty.kind == PrimitiveKind::Float => match ty.size {
            4 => Some(Datum::Float(
                f32::from_bits(number.read_as(4, false)?.try_into().ok()?).into(),
            )),
            8 => Some(Datum::Float(f64::from_bits(
                number.read_as(8, false)?.try_into().ok()?,
            ))),
            _ => None,
        },
        (_, ty) => integer(number, ty),
    }
}

/// A leaf need not have the width or the sign of its type: MSVC stores -1 as an unsigned one.
#[inline]
pub(super) fn integer(number: Numeric<'_>, ty: Option<Primitive>) -> Option<Datum> {
    let value = match ty.filter(|ty| ty.size > 0) {
        Some(ty) => number.read_as(ty.size, ty.is_signed())?,
        None => number.to_i128()?,
    };
    value
        .try_into()
        .map(Datum::Unsigned)
        .or_else(|_| value.try_into().map(Datum::Signed))
        .ok()
}

/// The built-in type under any qualifiers, aliases and enums.
pub(super) fn primitive(types: &TypeStream<'_>, mut index: TypeIndex) -> Option<Primitive> {
    for _ in 0..limits::TYPE_DEPTH {
        if index.is_primitive() {
            return index.primitive();
        }
        index = match types.parse(index).ok()? {
            TypeRecord::Modifier(it) => it.ty,
            TypeRecord::Alias(it) => it.ty,
            TypeRecord::Enum(it) => it.underlying,
            _ => return None,
        };
    }
    None
}
