//! A hash of all that the solver reads of a family. Two families that share it have the same layouts, in any files.

use std::hash::{Hash, Hasher};

use super::evidence::Evidence;
use super::outline::scalar_alignments;
use crate::abi::classes::held_class;
use crate::abi::overriding::{Signatures, is_virtual};
use crate::graph::{Family, Graph, Member, MemberKind, RecordedClass, TypeId};
use crate::walk::hasher;

/// `roots` are the classes that the solver starts from, in their order.
///
/// `None` if the type of a base or a field is unknown, as the reasons for what follows from that name the type.
pub(in crate::abi) fn fingerprint(
    graph: &Graph,
    family: &Family,
    roots: &[TypeId],
    pointer_size: u8,
    evidence: &Evidence,
) -> Option<u64> {
    let mut fingerprint = Fingerprint {
        family,
        pointer_size,
        evidence,
        signatures: Signatures::default(),
        hasher: hasher(),
    };
    fingerprint.add((pointer_size, evidence.vtordisp_type));
    for &root in roots {
        fingerprint.add(family.position(root)?);
    }
    for &id in &family.definitions {
        fingerprint.add_class(graph.definition(id)?.recorded())?;
    }
    Some(fingerprint.hasher.finish())
}

/// A class counts by its position in the family, as its id differs from file to file.
struct Fingerprint<'a, H> {
    family: &'a Family,
    pointer_size: u8,
    evidence: &'a Evidence,
    signatures: Signatures,
    hasher: H,
}

impl<H: Hasher> Fingerprint<'_, H> {
    fn add(&mut self, fact: impl Hash) {
        fact.hash(&mut self.hasher);
    }

    fn add_class(&mut self, class: RecordedClass<'_>) -> Option<()> {
        self.add((
            class.name(),
            class.kind(),
            class.size(),
            class.is_incomplete(),
        ));
        let vbtable = self.evidence.vbtable(class);
        self.add((class.members().len(), vbtable.len()));
        for &(base, offset) in vbtable {
            self.add((self.family.position(base)?, offset));
        }
        let has_bases = class.members().any(|member| member.kind().is_base());
        for member in class.members() {
            self.add((member.kind(), member.flags(), member.offset()));
            if member.kind().is_placed() {
                self.add_part(class, member)?;
            } else if member.kind() == MemberKind::Method {
                self.add_method(member, has_bases);
            }
        }
        Some(())
    }

    fn add_part(&mut self, owner: RecordedClass<'_>, part: Member<'_>) -> Option<()> {
        if part.kind().is_base() {
            self.add((self.family.position(part.ty().id())?, part.vbtable_index()));
            return Some(());
        }
        self.add((part.size()?, part.bits(), part.ty().innermost().size()));
        match held_class(part) {
            Some(held) => self.add(self.family.position(held.id())?),
            None => self.add(scalar_alignments(owner, part, self.pointer_size.into()).ok()?),
        }
        Some(())
    }

    fn add_method(&mut self, method: Member<'_>, has_bases: bool) {
        self.add(method.name_bytes());
        if has_bases {
            self.add(self.evidence.member_function(method));
        }
        if is_virtual(method) {
            let signature = self.signatures.of(method);
            self.add((signature, method.vtable_offset()));
        }
    }
}
