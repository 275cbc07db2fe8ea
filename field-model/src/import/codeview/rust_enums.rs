//! Rust enums with data. rustc writes one as a union named `enum2$<..>`: a `tag`, and for each variant a struct
//! that holds its fields in `value`. The tag's values are constants among the symbols, named after those structs.

use foldhash::HashMap;

use super::program::Program;
use crate::graph::{Definition, Discriminant, Graph, Member, MemberFlags, TypeId, VariantData};
use crate::names::rust;

pub(super) const PREFIX: &[u8] = rust::ENUM_PREFIX.as_bytes();
const TAGS: [&[u8]; 3] = [b"tag", b"tag128_lo", b"tag128_hi"];

/// The values of the symbols whose names start with [`PREFIX`]. `None` marks a name with several values, as when two
/// versions of a crate are linked together.
pub(super) type Constants = HashMap<Vec<u8>, Option<u64>>;

/// rustc's unique names are hashes, where those of C++ compilers are decorated names.
pub(super) fn is_from_rustc(unique_name: &[u8]) -> bool {
    (24..=32).contains(&unique_name.len()) && unique_name.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'))
}

/// A symbol that cannot be read leaves its variant's tag unknown, which the variant then says.
pub(super) fn constants(program: &Program<'_>) -> Constants {
    let of_objects = program.units.iter().filter_map(|unit| unit.object).map(|object| object.symbols());
    let mut constants = Constants::default();
    for symbols in program.pdb.iter().map(|pdb| pdb.symbols()).chain(of_objects).flatten() {
        for symbol in symbols.iter().flatten().filter(|symbol| symbol.name.0.starts_with(PREFIX)) {
            if let Some(value) = symbol.value.and_then(|value| value.read_as(8, false)?.try_into().ok()) {
                constants.entry(symbol.name.0.to_vec()).or_insert(Some(value)).take_if(|known| *known != value);
            }
        }
    }
    constants
}

pub(super) fn add_variants(graph: &mut Graph, id: TypeId, constants: &Constants) {
    let Some(union) = graph.definition(id) else { return };
    let is_tag = |field: &Member<'_>| TAGS.contains(&field.name_bytes());
    let tag = union.fields().find(is_tag);
    let tags: Vec<_> =
        union.members().enumerate().filter(|(_, field)| field.offset().is_some() && is_tag(field)).collect();
    let tags: Vec<_> = tags.into_iter().map(|(index, _)| index).collect();
    let variant = |field: Member<'_>| {
        let wrapper = field.ty().definition()?;
        // The fields of a variant's struct come first, so this looks no further whatever the file holds.
        let payload = wrapper.members().take(8).find(|field| field.name_bytes() == b"value")?.ty().definition()?;
        let discriminant = match tag {
            Some(tag) => discriminant(tag, wrapper, constants)
                .unwrap_or_else(|| Discriminant::Unknown("the file's symbols do not give one value".to_owned())),
            None => Discriminant::Always,
        };
        Some((crate::names::query::short_name(&payload.name()).to_owned(), payload.id(), discriminant))
    };
    let variants: Vec<_> = union.fields().filter(|field| !is_tag(field)).filter_map(variant).collect();
    let (run, signed) = (union.data.members, tag.is_some_and(|tag| tag.ty().is_signed()));

    for index in tags {
        graph.members_mut(run)[index].flags |= MemberFlags::TAG;
    }
    let variant =
        |(name, payload, discriminant)| VariantData::new(graph.block().text(name), payload, discriminant, signed);
    let variants = variants.into_iter().map(variant).collect();
    if let Some(union) = graph.definition_mut(id) {
        union.details_mut().variants = variants;
    }
}

fn discriminant(tag: Member<'_>, wrapper: Definition<'_>, constants: &Constants) -> Option<Discriminant> {
    let constant = |name: String| *constants.get(&[wrapper.name_bytes(), b"::", name.as_bytes()].concat())?;
    let value = |part: &str| {
        if tag.name_bytes() != b"tag" {
            let (low, high) = (constant(format!("DISCR128_{part}_LO"))?, constant(format!("DISCR128_{part}_HI"))?);
            return Some((u128::from(high) << 64 | u128::from(low)).cast_signed());
        }
        let unused = 64 - 8 * u32::try_from(tag.size().filter(|size| (1..=8).contains(size))?).ok()?;
        let shifted = constant(format!("DISCR_{part}"))? << unused;
        Some(if tag.ty().is_signed() { (shifted.cast_signed() >> unused).into() } else { (shifted >> unused).into() })
    };
    // The variant whose own field serves as the tag has that field's valid values.
    let range = || Some(Discriminant::Range { first: value("BEGIN")?, last: value("END")? });
    value("EXACT").map(Discriminant::Value).or_else(range)
}
