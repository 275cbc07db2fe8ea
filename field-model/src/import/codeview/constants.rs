//! The values of constants. A symbol holds each, so a `static const` member finds its value by its full name.

use codeview_leaf::record::{Numeric, TypeRecord};
use codeview_leaf::{Leaf, Primitive, PrimitiveKind, SymbolKind, TypeIndex, TypeStream};
use foldhash::HashMap;

use super::program::Program;
use super::symbol_tables::{Declaration, SymbolTables};
use crate::graph::{Datum, Graph, Member, MemberKind, TypeId};
use crate::limits;

/// The constants of each scope, by its name.
pub(super) type Constants<'s> = HashMap<&'s [u8], Scope<'s>>;

/// Values by their names. `None` marks a name with several, as when two versions of a library are linked together.
pub(super) type Scope<'s> = HashMap<&'s [u8], Option<Datum>>;

/// At least the constants that are the values of `members`.
pub(super) fn of_members<'s, 'g>(
    program: &Program<'_>,
    tables: &'s SymbolTables<'_>,
    members: impl Iterator<Item = Member<'g>>,
) -> Constants<'s> {
    let mut constants = Constants::default();
    for declaration in tables.named(members.filter_map(full_name)) {
        if declaration.symbol.kind != SymbolKind::Constant {
            continue;
        }
        let Some((scope, name)) = split_scope(declaration.symbol.name.0) else {
            continue;
        };
        let value = value(program, &declaration);
        let known = constants
            .entry(scope)
            .or_default()
            .entry(name)
            .or_insert(value);
        if *known != value {
            *known = None;
        }
    }
    constants
}

fn full_name(member: Member<'_>) -> Option<Vec<u8>> {
    let owner = member.owner().definition()?;
    Some([owner.name_bytes(), b"::", member.name_bytes()].concat())
}

/// What comes before and after the last `::`.
fn split_scope(name: &[u8]) -> Option<(&[u8], &[u8])> {
    let second_colon = memchr::memrchr(b':', name)?;
    Some((
        &name[..second_colon.checked_sub(1)?],
        &name[second_colon + 1..],
    ))
}

/// Gives each `static const` member of `owners` its value, if the compiler recorded one.
pub(super) fn add_to_members(
    graph: &mut Graph,
    program: &Program<'_>,
    tables: &SymbolTables<'_>,
    owners: &[TypeId],
) {
    let owners = owners.iter().filter_map(|&id| graph.definition(id));
    let statics = owners
        .clone()
        .flat_map(|owner| owner.members_of(&[MemberKind::StaticField]));
    let constants = of_members(program, tables, statics);
    let mut values = Vec::new();
    for owner in owners {
        let Some(scope) = constants.get(owner.name_bytes()) else {
            continue;
        };
        for (position, member) in owner.members().enumerate() {
            if member.kind() == MemberKind::StaticField
                && let Some(&Some(value)) = scope.get(member.name_bytes())
            {
                values.push((owner.data.members, position, value));
            }
        }
    }
    for (members, position, value) in values {
        graph.members_mut(members)[position].set(value);
    }
}

/// A constant's value as its type reads it, if that is a number of up to 64 bits.
pub(super) fn value(program: &Program<'_>, constant: &Declaration<'_>) -> Option<Datum> {
    let number = constant.symbol.value?;
    let ty = primitive(&program.units[constant.unit].types, constant.symbol.ty)
        .filter(|ty| ty.pointer_size.is_none());
    let float = match (number, ty) {
        (Numeric::Other(Leaf::LF_REAL32, bytes), _) => {
            f32::from_le_bytes(bytes.try_into().ok()?).into()
        }
        (Numeric::Other(Leaf::LF_REAL64, bytes), _) => f64::from_le_bytes(bytes.try_into().ok()?),
        (_, Some(ty)) if ty.kind == PrimitiveKind::Float => float_from_bits(number, ty.size)?,
        _ => return integer(number, ty),
    };
    Some(Datum::Float(float))
}

/// clang writes the bits of a floating-point number of `size` bytes as an integer.
fn float_from_bits(number: Numeric<'_>, size: u8) -> Option<f64> {
    match size {
        4 => Some(f32::from_bits(number.read_as(4, false)?.try_into().ok()?).into()),
        8 => Some(f64::from_bits(number.read_as(8, false)?.try_into().ok()?)),
        _ => None,
    }
}

/// A leaf need not have the width or the sign of its type: MSVC stores -1 as an unsigned one.
#[inline]
pub(super) fn integer(number: Numeric<'_>, ty: Option<Primitive>) -> Option<Datum> {
    let value = match ty.filter(|ty| ty.size > 0) {
        Some(ty) => number.read_as(ty.size, ty.is_signed())?,
        None => number.to_i128()?,
    };
    match u64::try_from(value) {
        Ok(value) => Some(Datum::Unsigned(value)),
        Err(_) => i64::try_from(value).ok().map(Datum::Signed),
    }
}

/// The built-in type under any qualifiers, aliases and enums.
pub(super) fn primitive(types: &TypeStream<'_>, mut index: TypeIndex) -> Option<Primitive> {
    for _ in 0..limits::TYPE_DEPTH {
        if index.is_primitive() {
            return index.primitive();
        }
        index = match types.parse(index).ok()? {
            TypeRecord::Modifier(modifier) => modifier.ty,
            TypeRecord::Alias(alias) => alias.ty,
            TypeRecord::Enum(enumeration) => enumeration.underlying,
            _ => return None,
        };
    }
    None
}
