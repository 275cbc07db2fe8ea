//! When one virtual method overrides another, by the rules of C++.

use std::hash::{BuildHasher, Hash, Hasher};

use foldhash::quality::FixedState;
use foldhash::{HashMap, HashSet};

use super::classes::{Budget, Why, absent};
use crate::graph::{Definition, Member, MemberFlags, MemberKind, Node, Qualifiers, Type, TypeId};
use crate::limits;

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

/// The hashes of the parameter lists that were seen, since many methods share one.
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
            let parameters = *self.0.entry(parameters).or_insert_with(|| {
                let (mut hasher, mut nodes) =
                    (FixedState::default().build_hasher(), limits::TYPE_NODES);
                let all = method.owner().graph().get(parameters).elements();
                all.for_each(|ty| hash_type(ty, 0, &mut nodes, &mut hasher));
                hasher.finish()
            });
            (
                parameters,
                variadic,
                this - Qualifiers::UNALIGNED - Qualifiers::RESTRICT,
            )
                .hash(&mut hasher);
        }
        hasher.finish()
    }
}

/// Hashes a parameter as C++ compares them: without its own qualifiers, and a class by its name, since one record
/// may name the definition where another names a forward reference.
fn hash_type<H: Hasher>(ty: Type<'_>, depth: usize, nodes: &mut usize, hasher: &mut H) {
    if *nodes == 0 || depth > limits::TYPE_DEPTH {
        return;
    }
    *nodes -= 1;
    let graph = ty.graph();
    let mut inner = |id, hasher: &mut H| hash_type(graph.get(id), depth + 1, nodes, hasher);
    match ty.node() {
        Node::Modified { .. } if depth == 0 => hash_type(ty.storage(), 0, nodes, hasher),
        Node::Modified { target, qualifiers } => {
            qualifiers.hash(hasher);
            inner(target, hasher);
        }
        Node::Pointer {
            target,
            class,
            kind,
            qualifiers,
            ..
        } => {
            (
                kind,
                if depth == 0 {
                    Qualifiers::empty()
                } else {
                    qualifiers
                },
            )
                .hash(hasher);
            inner(target, hasher);
            inner(class, hasher);
        }
        Node::SizedArray { element, .. } | Node::Array { element, .. } => {
            ty.size().hash(hasher);
            inner(element, hasher);
        }
        Node::Function {
            returns,
            parameters,
            convention,
            variadic,
            this,
        } => {
            (convention, variadic, this).hash(hasher);
            inner(returns, hasher);
            graph
                .get(parameters)
                .elements()
                .take(limits::TYPE_NODES)
                .for_each(|ty| inner(ty.id(), hasher));
        }
        _ => name_of(ty).hash(hasher),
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

/// Whether what `method` returns must be moved to become what `overridden` returns. It then needs a slot of its own.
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
    let (mut stack, mut seen, mut outcome) = (vec![derived], HashSet::default(), Ok(true));
    while let Some(ty) = stack.pop() {
        if name_of(ty) == name_of(base) {
            return Ok(false);
        }
        match ty.definition() {
            Some(class) if seen.insert(class.id()) => {
                budget.spend(class.members().len() + 1)?;
                let at_start = class
                    .members_of(&[MemberKind::Base])
                    .filter(|base| base.offset() == Some(0));
                stack.extend(at_start.map(Member::ty));
            }
            Some(_) => {}
            None => outcome = Err(absent(ty)),
        }
    }
    outcome
}
