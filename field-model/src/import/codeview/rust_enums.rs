//! Rust enums with data. rustc writes one as a union named `enum2$<..>`: a `tag`, and for each variant a struct
//! that holds its fields in `value`. The tag's values are constants among the symbols, named after those structs.

use super::constants::{self, Constants, Scope};
use super::program::Program;
use super::symbol_tables::SymbolTables;
use crate::graph::{
    Datum, Definition, Discriminant, Graph, Member, MemberFlags, MemberKind, TypeId, VariantData,
};
use crate::names::query::short_name;
use crate::names::rust;

pub(super) const PREFIX: &[u8] = rust::ENUM_PREFIX.as_bytes();
/// A variant's struct has its `value`, its name and up to four constants, so we look no further whatever the file holds.
const WRAPPER_MEMBERS: usize = 8;
const TAGS: [&[u8]; 3] = [b"tag", b"tag128_lo", b"tag128_hi"];

/// rustc's unique names are hashes, where those of C++ compilers are decorated names.
pub(super) fn is_from_rustc(unique_name: &[u8]) -> bool {
    (24..=32).contains(&unique_name.len())
        && unique_name
            .iter()
            .all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'))
}

/// Without `tables`, or where a symbol cannot be read, a variant's tag is unknown, which the variant then says.
pub(super) fn add_variants(
    graph: &mut Graph,
    program: &Program<'_>,
    tables: Option<&SymbolTables<'_>>,
    enums: &[TypeId],
) {
    let unions = enums.iter().filter_map(|&id| graph.definition(id));
    let wrappers = unions
        .flat_map(Definition::fields)
        .filter_map(|field| field.ty().definition());
    let members = wrappers.flat_map(|wrapper| wrapper.members().take(WRAPPER_MEMBERS));
    let discriminants = members.filter(|member| member.name_bytes().starts_with(b"DISCR"));
    let constants = tables.map(|tables| constants::of_members(program, tables, discriminants));
    for &id in enums {
        add_to(graph, id, constants.as_ref());
    }
}

struct FoundVariant {
    name: String,
    payload: TypeId,
    discriminant: Discriminant,
}

fn is_tag(name: &[u8]) -> bool {
    TAGS.contains(&name)
}

fn add_to(graph: &mut Graph, id: TypeId, constants: Option<&Constants<'_>>) {
    let Some(union) = graph.definition(id) else {
        return;
    };
    let tag = union.fields().find(|field| is_tag(field.name_bytes()));
    let is_signed = tag.is_some_and(|tag| tag.ty().is_signed());
    let mut tag_positions = Vec::new();
    let mut found = Vec::new();
    for (position, member) in union.members().enumerate() {
        if member.kind() != MemberKind::Field {
            continue;
        }
        if is_tag(member.name_bytes()) {
            tag_positions.push(position);
        } else {
            found.extend(variant(member, tag, constants));
        }
    }
    mend_wrapped_range(&mut found);

    let members = union.data.members;
    for position in tag_positions {
        graph.members_mut(members)[position].flags |= MemberFlags::TAG;
    }
    let mut variants = Vec::with_capacity(found.len());
    for variant in found {
        let name = graph.block().text(variant.name);
        variants.push(VariantData::new(
            name,
            variant.payload,
            variant.discriminant,
            is_signed,
        ));
    }
    if let Some(union) = graph.definition_mut(id) {
        union.details_mut().variants = variants;
    }
}

fn variant(
    field: Member<'_>,
    tag: Option<Member<'_>>,
    constants: Option<&Constants<'_>>,
) -> Option<FoundVariant> {
    let wrapper = field.ty().definition()?;
    let mut members = wrapper.members().take(WRAPPER_MEMBERS);
    let payload = members
        .find(|member| member.name_bytes() == b"value")?
        .ty()
        .definition()?;
    let discriminant = match (tag, constants) {
        (None, _) => Discriminant::Always,
        (Some(_), None) => Discriminant::Unknown("it was not asked for".to_owned()),
        (Some(tag), Some(constants)) => {
            discriminant(tag, wrapper, constants).unwrap_or_else(|| {
                Discriminant::Unknown("the file's symbols do not give one value".to_owned())
            })
        }
    };
    Some(FoundVariant {
        name: short_name(&payload.name()).to_owned(),
        payload: payload.id(),
        discriminant,
    })
}

/// rustc swaps the ends of a range that wraps around. It then holds the tags of the other variants.
fn mend_wrapped_range(variants: &mut [FoundVariant]) {
    let other_tag = variants
        .iter()
        .find_map(|variant| match variant.discriminant {
            Discriminant::Value(value) => Some(value),
            _ => None,
        });
    let Some(other_tag) = other_tag else {
        return;
    };
    for variant in variants {
        if let Discriminant::Range { first, last } = variant.discriminant
            && (first..=last).contains(&other_tag)
        {
            variant.discriminant = Discriminant::Otherwise;
        }
    }
}

fn discriminant(
    tag: Member<'_>,
    wrapper: Definition<'_>,
    constants: &Constants<'_>,
) -> Option<Discriminant> {
    let scope = constants.get(wrapper.name_bytes())?;
    if let Some(value) = tag_value(tag, scope, "EXACT") {
        return Some(Discriminant::Value(value));
    }
    // The variant whose own field serves as the tag has that field's valid values.
    Some(Discriminant::Range {
        first: tag_value(tag, scope, "BEGIN")?,
        last: tag_value(tag, scope, "END")?,
    })
}

/// The constant `DISCR_{which}`, as `tag` reads it. A tag of 128 bits has two.
fn tag_value(tag: Member<'_>, scope: &Scope<'_>, which: &str) -> Option<i128> {
    if tag.name_bytes() != b"tag" {
        let low = bits_of(scope, &format!("DISCR128_{which}_LO"))?;
        let high = bits_of(scope, &format!("DISCR128_{which}_HI"))?;
        return Some((u128::from(high) << 64 | u128::from(low)).cast_signed());
    }
    let size = tag.size().filter(|size| (1..=8).contains(size))?;
    let unused_bits = 64 - 8 * size;
    let shifted = bits_of(scope, &format!("DISCR_{which}"))? << unused_bits;
    if tag.ty().is_signed() {
        Some((shifted.cast_signed() >> unused_bits).into())
    } else {
        Some((shifted >> unused_bits).into())
    }
}

fn bits_of(scope: &Scope<'_>, name: &str) -> Option<u64> {
    match scope.get(name.as_bytes())? {
        Some(Datum::Unsigned(value)) => Some(*value),
        Some(Datum::Signed(value)) => Some(value.cast_unsigned()),
        _ => None,
    }
}
