//! The variants of a Rust enum or future.

use std::borrow::Cow;

use super::{Definition, Encoding, Member, MemberFlags, Name, Shape, Type, TypeId};

/// The values of an enum's [tag](Definition::tag) for which a variant is the live one.
///
/// A value is read through the tag's type. One of 128 unsigned bits keeps its bits, so it may read as negative.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Discriminant {
    /// The enum has no tag, as no other variant can exist.
    Always,
    /// The tag has this value.
    Value(i128),
    /// The tag is a niche: one of this variant's own fields. The variant is live for each valid value of that field.
    /// The range wraps around if `first` is greater than `last` as an unsigned number.
    Range {
        /// The first value.
        first: i128,
        /// The last value.
        last: i128,
    },
    /// The tag is a niche, and the variant is live for each value that no other variant has.
    Otherwise,
    /// The file does not say, for this reason.
    Unknown(String),
}

impl Discriminant {
    /// In words. `signed` tells how the tag's type reads its values.
    fn describe(&self, signed: bool) -> String {
        let number = |value: i128| {
            if signed {
                value.to_string()
            } else {
                value.cast_unsigned().to_string()
            }
        };
        match *self {
            Self::Always => "always".to_owned(),
            Self::Value(value) => format!("tag = {}", number(value)),
            Self::Range { first, last } if first.cast_unsigned() <= last.cast_unsigned() => {
                format!("tag in {}..={}", number(first), number(last))
            }
            Self::Range { first, last } => {
                format!("tag >= {} or tag <= {}", number(first), number(last))
            }
            Self::Otherwise => "any other tag".to_owned(),
            Self::Unknown(ref why) => format!("tag unknown: {why}"),
        }
    }

    /// Reads back what [`Variant::condition`] gave, which is how a dump keeps it.
    pub(crate) fn parse(condition: &str) -> Self {
        let number = |text: &str| {
            text.parse()
                .ok()
                .or_else(|| text.parse().ok().map(u128::cast_signed))
        };
        let range = |prefix: &str, between: &str| {
            let (first, last) = condition.strip_prefix(prefix)?.split_once(between)?;
            Some(Self::Range {
                first: number(first)?,
                last: number(last)?,
            })
        };
        let known = match condition {
            "always" => Some(Self::Always),
            "any other tag" => Some(Self::Otherwise),
            _ => condition
                .strip_prefix("tag = ")
                .and_then(number)
                .map(Self::Value),
        };
        known
            .or_else(|| range("tag in ", "..="))
            .or_else(|| range("tag >= ", " or tag <= "))
            .unwrap_or_else(|| {
                Self::Unknown(condition.trim_start_matches("tag unknown: ").to_owned())
            })
    }
}

/// The stored form of a [`Variant`].
#[derive(Clone, Debug)]
pub(crate) struct VariantData {
    pub(crate) name: Name,
    /// The struct of its fields, whose offsets count from the enum's start.
    pub(crate) payload: TypeId,
    pub(crate) discriminant: Discriminant,
    /// The discriminant in words.
    pub(crate) condition: String,
}

impl VariantData {
    /// `signed` tells whether the tag's type is.
    pub(crate) fn new(
        name: Name,
        payload: TypeId,
        discriminant: Discriminant,
        signed: bool,
    ) -> Self {
        Self {
            name,
            payload,
            condition: discriminant.describe(signed),
            discriminant,
        }
    }
}

/// One variant of a Rust enum, or one state of a future.
#[derive(Clone, Copy)]
pub struct Variant<'g> {
    owner: Definition<'g>,
    pub(super) data: &'g VariantData,
}

impl<'g> Variant<'g> {
    /// The enum that it belongs to.
    pub fn owner(self) -> Definition<'g> {
        self.owner
    }

    /// Its name, without that of its enum.
    pub fn name(self) -> Cow<'g, str> {
        self.owner.graph().text(self.data.name)
    }

    /// The struct of its fields, whose offsets count from the enum's start.
    pub fn payload(self) -> Type<'g> {
        self.owner.graph().get(self.data.payload)
    }

    /// Its fields, in the file's order.
    pub fn fields(self) -> impl Iterator<Item = Member<'g>> + Clone + use<'g> {
        self.payload()
            .definition()
            .into_iter()
            .flat_map(Definition::fields)
    }

    /// The values of the tag for which it is the live variant.
    pub fn discriminant(self) -> &'g Discriminant {
        &self.data.discriminant
    }

    /// The same in words, such as `tag = 1`.
    pub fn condition(self) -> &'g str {
        &self.data.condition
    }
}

impl std::fmt::Debug for Variant<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Variant({:?})", self.name())
    }
}

impl<'g> Definition<'g> {
    /// The variants of a Rust enum with data, or the states of a future. Any other type has none.
    pub fn variants(
        self,
    ) -> impl ExactSizeIterator<Item = Variant<'g>> + DoubleEndedIterator + Clone + use<'g> {
        self.details()
            .variants
            .iter()
            .map(move |data| Variant { owner: self, data })
    }

    /// The field that tells its variants apart. CodeView splits a tag of 128 bits in two, and this is the low half.
    pub fn tag(self) -> Option<Member<'g>> {
        self.fields()
            .find(|field| field.flags().contains(MemberFlags::TAG))
    }
}

impl Type<'_> {
    /// Whether it is a signed integer.
    pub(crate) fn is_signed(self) -> bool {
        matches!(
            self.storage().shape(),
            Shape::Primitive {
                encoding: Encoding::Signed,
                ..
            }
        )
    }
}

#[cfg(test)]
mod tests {
    use super::Discriminant;

    #[test]
    fn a_condition_reads_back_as_its_discriminant() {
        for (words, discriminant, signed) in [
            ("always", Discriminant::Always, false),
            ("tag = -2", Discriminant::Value(-2), true),
            (
                "tag = 340282366920938463463374607431768211455",
                Discriminant::Value(-1),
                false,
            ),
            (
                "tag in 0..=1",
                Discriminant::Range { first: 0, last: 1 },
                false,
            ),
            (
                "tag >= 1 or tag <= 0",
                Discriminant::Range { first: 1, last: 0 },
                false,
            ),
            ("any other tag", Discriminant::Otherwise, false),
            (
                "tag unknown: no symbols",
                Discriminant::Unknown("no symbols".to_owned()),
                false,
            ),
        ] {
            assert_eq!(discriminant.describe(signed), words);
            assert_eq!(Discriminant::parse(words), discriminant);
        }
    }
}
