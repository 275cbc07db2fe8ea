//! Rust enums with data. rustc writes one as a union named `enum2$<..>`: a `tag`, and for each variant a struct
//! that holds its fields in `value`. The tag's values are constants among the symbols, named after those structs.

use super::constants::{self, Constants};
use super::program::Program;
use super::symbol_tables::SymbolTables;
use crate::graph::{
    Datum, Definition, Discriminant, Graph, Member, MemberFlags, TypeId, VariantData,
};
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
    let fields = enums
        .iter()
        .filter_map(|&id| graph.definition(id))
        .flat_map(Definition::fields);
    let wrappers = fields.filter_map(|field| field.ty().definition());
    let members = wrappers.flat_map(|wrapper| wrapper.members().take(WRAPPER_MEMBERS));
    let tags = members.filter(|it| it.name_bytes().starts_with(b"DISCR"));
    let constants = tables.map(|tables| constants::of_members(program, tables, tags));
    enums
        .iter()
        .for_each(|&id| add_to(graph, id, constants.as_ref()));
}

fn add_to(graph: &mut Graph, id: TypeId, constants: Option<&Constants<'_>>) {
    let Some(union) = graph.definition(id) else {
        return;
    };
    let is_tag = |field: &Member<'_>| TAGS.contains(&field.name_bytes());
    let tag = union.fields().find(is_tag);
    let tags: Vec<_> = union
        .members()
        .enumerate()
        .filter(|(_, field)| field.offset().is_some() && is_tag(field))
        .collect();
    let tags: Vec<_> = tags.into_iter().map(|(index, _)| index).collect();
    let variant = |field: Member<'_>| {
        let wrapper = field.ty().definition()?;
        let payload = wrapper
            .members()
            .take(WRAPPER_MEMBERS)
            .find(|field| field.name_bytes() == b"value")?
            .ty()
            .definition()?;
        let discriminant = match (tag, constants) {
            (Some(tag), Some(constants)) => {
                discriminant(tag, wrapper, constants).unwrap_or_else(|| {
                    Discriminant::Unknown("the file's symbols do not give one value".to_owned())
                })
            }
            (Some(_), None) => Discriminant::Unknown("it was not asked for".to_owned()),
            (None, _) => Discriminant::Always,
        };
        Some((
            crate::names::query::short_name(&payload.name()).to_owned(),
            payload.id(),
            discriminant,
        ))
    };
    let mut variants: Vec<_> = union
        .fields()
        .filter(|field| !is_tag(field))
        .filter_map(variant)
        .collect();
    // rustc swaps the ends of a range that wraps around. It then holds the tags of the other variants.
    let other = variants.iter().find_map(|it| {
        if let Discriminant::Value(value) = it.2 {
            Some(value)
        } else {
            None
        }
    });
    for (.., discriminant) in &mut variants {
        if matches!(*discriminant, Discriminant::Range { first, last } if other.is_some_and(|it| (first..=last).contains(&it)))
        {
            *discriminant = Discriminant::Otherwise;
        }
    }
    let (run, signed) = (
        union.data.members,
        tag.is_some_and(|tag| tag.ty().is_signed()),
    );

    for index in tags {
        graph.members_mut(run)[index].flags |= MemberFlags::TAG;
    }
    let variant = |(name, payload, discriminant)| {
        VariantData::new(graph.block().text(name), payload, discriminant, signed)
    };
    let variants = variants.into_iter().map(variant).collect();
    if let Some(union) = graph.definition_mut(id) {
        union.details_mut().variants = variants;
    }
}

fn discriminant(
    tag: Member<'_>,
    wrapper: Definition<'_>,
    constants: &Constants<'_>,
) -> Option<Discriminant> {
    let scope = constants.get(wrapper.name_bytes())?;
    let constant = |name: String| match (*scope.get(name.as_bytes())?)? {
        Datum::Unsigned(value) => Some(value),
        Datum::Signed(value) => Some(value.cast_unsigned()),
        _ => None,
    };
    let value = |part: &str| {
        if tag.name_bytes() != b"tag" {
            let (low, high) = (
                constant(format!("DISCR128_{part}_LO"))?,
                constant(format!("DISCR128_{part}_HI"))?,
            );
            return Some((u128::from(high) << 64 | u128::from(low)).cast_signed());
        }
        let unused =
            64 - 8 * u32::try_from(tag.size().filter(|size| (1..=8).contains(size))?).ok()?;
        let shifted = constant(format!("DISCR_{part}"))? << unused;
        Some(if tag.ty().is_signed() {
            (shifted.cast_signed() >> unused).into()
        } else {
            (shifted >> unused).into()
        })
    };
    // The variant whose own field serves as the tag has that field's valid values.
    let range = || {
        Some(Discriminant::Range {
            first: value("BEGIN")?,
            last: value("END")?,
        })
    };
    value("EXACT").map(Discriminant::Value).or_else(range)
}
