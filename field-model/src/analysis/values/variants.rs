//! The live variant of a Rust enum.

use super::lazy::LazyValue;
use super::read_error::ReadError;
use super::scalars;
use crate::graph::{Definition, Discriminant, Variant};

impl<'g> LazyValue<'_, 'g> {
    /// The variant that a Rust enum with data holds.
    pub fn variant(self) -> Result<Variant<'g>, ReadError> {
        let owner = self.record().filter(|owner| owner.has_variants());
        let owner = owner.ok_or(ReadError::Unrecognized)?;
        self.inspector.add_work(owner.variants().len());
        if let Some(only) = variant_with(owner, &Discriminant::Always) {
            return Ok(only);
        }
        let Some((address, size)) = tag_place(owner, self.address) else {
            return Err(unknown_variant("the file records no tag"));
        };
        let tag = self.inspector.integer(address, size)?;
        let mut is_all_known = true;
        for variant in owner.variants() {
            if has_tag(variant, tag, size) {
                return Ok(variant);
            }
            is_all_known &= !matches!(variant.discriminant(), Discriminant::Unknown(_));
        }
        match variant_with(owner, &Discriminant::Otherwise) {
            Some(otherwise) if is_all_known => Ok(otherwise),
            _ => Err(unknown_variant(&format!(
                "no variant is known to have the tag {tag}"
            ))),
        }
    }

    /// What a Rust `Option` holds.
    pub(super) fn some(self) -> Result<Option<Self>, ReadError> {
        let template = self.inspector.names.template(self.ty);
        if template.as_deref() != Some("core::option::Option") {
            return Err(ReadError::Unrecognized);
        }
        let variant = self.variant()?;
        if variant.name() == "None" {
            return Ok(None);
        }
        self.reinterpret(variant.payload()).field("__0").map(Some)
    }
}

fn unknown_variant(why: &str) -> ReadError {
    ReadError::Unknown(format!("its live variant is unknown: {why}"))
}

/// The address and the size of the tag of the enum at `address`.
fn tag_place(owner: Definition<'_>, address: u64) -> Option<(u64, u64)> {
    let tag = owner.tag()?;
    Some((address.checked_add(tag.offset()?)?, tag.size()?))
}

fn variant_with<'g>(owner: Definition<'g>, discriminant: &Discriminant) -> Option<Variant<'g>> {
    owner
        .variants()
        .find(|variant| variant.discriminant() == discriminant)
}

/// Whether `variant` is the live one where a tag of `size` bytes has these bits.
fn has_tag(variant: Variant<'_>, tag: u128, size: u64) -> bool {
    let bits = |value: i128| scalars::low_bits(value.cast_unsigned(), 8 * size);
    match *variant.discriminant() {
        Discriminant::Value(value) => bits(value) == tag,
        Discriminant::Range { first, last } => {
            bits(tag.cast_signed().wrapping_sub(first)) <= bits(last.wrapping_sub(first))
        }
        _ => false,
    }
}
