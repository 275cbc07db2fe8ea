//! When one virtual method overrides another, by the rules of C++.

use std::hash::{BuildHasher, Hash, Hasher};

use foldhash::HashMap;
use foldhash::quality::{FixedState, FoldHasher};

use super::classes::{Why, absent};
use crate::budget::{Budget, Exhausted};
use crate::graph::{Definition, Member, MemberFlags, MemberKind, Node, Qualifiers, Type, TypeId};
use crate::limits;
use crate::walk::{Subobject, WalkError};

/// MSVC's name for the function in a virtual destructor's slot.
pub(crate) const DELETING_DESTRUCTOR: &[u8] = b"__vecDelDtor";

/// A hash of what decides whether one method overrides another.
pub(crate) type Signature = u64;

/// The signature of every destructor.
pub(crate) const DESTRUCTOR: Signature = 0;

pub(crate) fn is_destructor(method: Member<'_>) -> bool {
    method.name_bytes().starts_with(b"~") || method.name_bytes() == DELETING_DESTRUCTOR
}

pub(crate) fn is_virtual(member: Member<'_>) -> bool {
    member.kind() == MemberKind::Method && member.flags().contains(MemberFlags::VIRTUAL)
}

/// Whether the source declares a member, and not the compiler.
pub(super) fn is_user_declared(member: Member<'_>) -> bool {
    !member.flags().contains(MemberFlags::GENERATED)
}

/// Works out signatures. It keeps the hash of each parameter list, since many methods share one.
#[derive(Default)]
pub(crate) struct Signatures(HashMap<TypeId, u64>);

impl Signatures {
    pub(crate) fn of(&mut self, method: Member<'_>) -> Signature {
        if is_destructor(method) {
            return DESTRUCTOR;
        }
        let mut hasher = FixedState::default().build_hasher();
        method.name_bytes().hash(&mut hasher);
        if let Node::Function {
            parameters,
            variadic,
            this,
            ..
        } = method.ty().node()
        {
            let list = method.owner().graph().get(parameters);
            let parameters = *self
                .0
                .entry(parameters)
                .or_insert_with(|| ParameterHasher::hash_list(list));
            let this = this - Qualifiers::UNALIGNED - Qualifiers::RESTRICT;
            (parameters, variadic, this).hash(&mut hasher);
        }
        hasher.finish()
    }
}

/// Hashes parameters as C++ compares them: without their own qualifiers, and a class by its name, since one record may
/// name the definition where another names a forward reference.
struct ParameterHasher {
    hasher: FoldHasher<'static>,
    nodes: Budget,
}

impl ParameterHasher {
    fn hash_list(list: Type<'_>) -> u64 {
        let mut parameters = Self {
            hasher: FixedState::default().build_hasher(),
            nodes: Budget::new(limits::TYPE_NODES),
        };
        for parameter in list.elements() {
            parameters.add(parameter, 0);
        }
        parameters.hasher.finish()
    }

    /// `depth` is 0 for the type of a parameter itself.
    fn add(&mut self, ty: Type<'_>, depth: usize) {
        if depth > limits::TYPE_DEPTH || !self.nodes.try_spend(1) {
            return;
        }
        let graph = ty.graph();
        match ty.node() {
            Node::Modified { .. } if depth == 0 => self.add(ty.storage(), 0),
            Node::Modified { target, qualifiers } => {
                qualifiers.hash(&mut self.hasher);
                self.add(graph.get(target), depth + 1);
            }
            Node::Pointer {
                target,
                class,
                kind,
                qualifiers,
                ..
            } => {
                let qualifiers = if depth == 0 {
                    Qualifiers::empty()
                } else {
                    qualifiers
                };
                (kind, qualifiers).hash(&mut self.hasher);
                self.add(graph.get(target), depth + 1);
                self.add(graph.get(class), depth + 1);
            }
            Node::SizedArray { element, .. } | Node::Array { element, .. } => {
                ty.size().hash(&mut self.hasher);
                self.add(graph.get(element), depth + 1);
            }
            Node::Function {
                returns,
                parameters,
                convention,
                variadic,
                this,
            } => {
                (convention, variadic, this).hash(&mut self.hasher);
                self.add(graph.get(returns), depth + 1);
                for parameter in graph.get(parameters).elements().take(limits::TYPE_NODES) {
                    self.add(parameter, depth + 1);
                }
            }
            _ => name_of(ty).hash(&mut self.hasher),
        }
    }
}

fn name_of(ty: Type<'_>) -> &[u8] {
    match ty.node() {
        Node::Primitive { name, .. } | Node::Declared { name, .. } => ty.graph().bytes(name),
        _ => ty.definition().map_or(&[], Definition::name_bytes),
    }
}

/// What a method returns a pointer or a reference to.
fn returned(method: Member<'_>) -> Option<Type<'_>> {
    let graph = method.owner().graph();
    let Node::Function { returns, .. } = method.ty().node() else {
        return None;
    };
    let Node::Pointer { target, .. } = graph.get(returns).storage().node() else {
        return None;
    };
    Some(graph.get(target).storage())
}

/// Whether `method` has a covariant result that must be adjusted to become that of `overridden`. It then needs a slot of
/// its own.
pub(crate) fn adjusts_result(
    method: Member<'_>,
    overridden: Member<'_>,
    budget: &mut Budget,
) -> Result<bool, Why> {
    let (Some(derived), Some(base)) = (returned(method), returned(overridden)) else {
        return Ok(false);
    };
    // A selection only declares what a signature names, but that is mostly the method's own class.
    let derived = if name_of(derived) == name_of(method.owner()) {
        method.owner()
    } else {
        derived
    };
    let mut outcome = Ok(true);
    let mut walk = Subobject::new(derived).base_subobjects();
    while let Some(visit) = walk.next_within(budget) {
        let here = match visit {
            Ok(here) => here,
            Err(WalkError::HoldsItself(_)) => continue,
            Err(WalkError::TooLarge(_)) => return Err(Exhausted.into()),
        };
        let is_at_start = here.virtual_base().is_none() && here.relative_offset() == Some(0);
        if !is_at_start {
            walk.skip_inside();
        } else if name_of(here.ty()) == name_of(base) {
            return Ok(false);
        } else if here.ty().definition().is_none() {
            outcome = Err(absent(here.ty()));
        }
    }
    outcome
}
