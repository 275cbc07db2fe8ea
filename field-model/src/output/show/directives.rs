//! Writes packing and alignments as the language of a type does.

use crate::graph::{Abi, Definition, Language, Member};
use crate::layout::{Alignments, Directives, Packing, StatedAlignment};
use crate::names::c_dialect::CDialect;

const INFERRED: &str = "the alignment is inferred from the padding";

/// The words that give one declaration its layout.
pub(super) struct Attributes<'g> {
    owner: Definition<'g>,
    dialect: CDialect,
    directives: Directives<'g>,
    /// The `repr` of a Rust struct, if that moves its end or its fields.
    representation: Option<String>,
}

impl<'g> Attributes<'g> {
    pub(super) fn of(owner: Definition<'g>, alignments: &Alignments) -> Self {
        Self {
            owner,
            dialect: owner.c_dialect(),
            directives: Directives::of(owner, alignments),
            representation: representation(owner, alignments),
        }
    }

    /// Whether the types of its members need `struct` in front. A PDB does not tell a tag from a typedef.
    pub(super) fn needs_tags(&self) -> bool {
        self.dialect.may_be_c() && self.owner.graph().spells_typedefs()
    }

    /// The `#pragma pack` that it needs.
    pub(super) fn pack(&self) -> Option<u64> {
        match self.directives.packing {
            Packing::Pragma(most) => Some(most),
            Packing::Natural | Packing::Attribute => None,
        }
    }

    /// The line above the declaration.
    pub(super) fn before(&self) -> Option<String> {
        match self.pack() {
            Some(most) => Some(format!("#pragma pack(push, {most})")),
            None => (self.representation.clone()).or_else(|| self.owner.layout_attribute()),
        }
    }

    /// What follows `struct` or `union` in an anonymous member, with a blank after it.
    pub(super) fn of_group(&self) -> &'static str {
        if self.directives.packing == Packing::Attribute {
            "__attribute__((packed)) "
        } else {
            ""
        }
    }

    /// What follows its own keyword, with a blank after it; and a remark.
    pub(super) fn of_type(&self) -> (String, &'static str) {
        let Some(alignment) = self.directives.alignment else {
            return (self.of_group().to_owned(), "");
        };
        // C has no `_Alignas` for a type.
        let words = match self.dialect {
            CDialect::NotC => format!("alignas({}) ", alignment.bytes),
            CDialect::C | CDialect::Either => self.extension(alignment),
        };
        (self.of_group().to_owned() + &words, remark(alignment))
    }

    /// What stands before the declaration of `member`, with a blank after it; and a remark.
    pub(super) fn of_member(&self, member: Member<'g>) -> (String, &'static str) {
        let Some(&alignment) = self.directives.members.get(&member) else {
            return (String::new(), "");
        };
        // The standard's word cannot lower an alignment, nor stand on a bit field.
        let is_standard = member.bits().is_none() && self.directives.packing == Packing::Natural;
        let words = match self.dialect {
            CDialect::NotC if is_standard => format!("alignas({}) ", alignment.bytes),
            CDialect::C if is_standard => format!("_Alignas({}) ", alignment.bytes),
            _ => self.extension(alignment),
        };
        (words, remark(alignment))
    }

    /// The compiler's own word, which it takes in both C and C++.
    fn extension(&self, alignment: StatedAlignment) -> String {
        if self.owner.abi() == Some(Abi::Itanium) {
            format!("__attribute__((aligned({}))) ", alignment.bytes)
        } else {
            format!("__declspec(align({})) ", alignment.bytes)
        }
    }
}

fn remark(alignment: StatedAlignment) -> &'static str {
    if alignment.is_inferred { INFERRED } else { "" }
}

fn representation(owner: Definition<'_>, alignments: &Alignments) -> Option<String> {
    if owner.language() != Language::Rust || owner.has_variants() || owner.is_debugger_helper() {
        return None;
    }
    // A type without fields may stand for one that rustc does not describe.
    owner.fields().next()?;
    let (stated, natural) = (owner.alignment()?, alignments.of_members(owner));
    if stated > natural {
        Some(format!("#[repr(align({stated}))]"))
    } else if stated < natural {
        Some(format!("#[repr(packed({stated}))]"))
    } else {
        None
    }
}
