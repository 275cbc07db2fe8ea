//! Reads methods, which are most of an assembly and affect no layout.
//!
//! Defining a type only reserves members for its methods. They are filled in two steps:
//!
//! 1. [`decode`] reads the rows and parses the signatures in batches, on all cores. It does not touch the graph.
//! 2. [`store`] makes a node for each distinct type and signature of a batch, and fills the reserved members. It runs
//!    on one thread and in the order of the batches, so the graph is the same for any number of threads.

mod batch;

use smallvec::SmallVec;

use self::batch::{Batch, Owner};
use super::definition;
use super::members::{self, MemberReader};
use super::named::{NamedId, Types};
use super::signature::{Context, Signatures};
use crate::graph::TypeId;
use crate::parallel;

/// A batch ends with the type that brings it to this many methods.
const BATCH_SIZE: usize = 2048;

/// What [`decode`] needs to know of a type, or `None` if it has no methods.
pub(super) fn owner<'a>(types: &mut Types<'a>, id: NamedId) -> Option<Owner<'a>> {
    let (module, ty) = types[id].found()?;
    let methods = ty.methods().ok().filter(|methods| methods.len() > 0)?;
    Some(Owner {
        id,
        module,
        source: types.source(module),
        ty,
        arguments: types[id].arguments,
        methods,
    })
}

/// Decodes the methods of `owners` while `meanwhile` runs on this thread.
pub(super) fn decode<'a>(owners: Vec<Owner<'a>>, meanwhile: impl FnOnce()) -> Vec<Batch<'a>> {
    let mut groups: Vec<Vec<Owner<'a>>> = Vec::new();
    let mut size = 0;
    for owner in owners {
        let methods = owner.methods.len();
        match groups.last_mut() {
            Some(group) if size < BATCH_SIZE => group.push(owner),
            _ => {
                groups.push(vec![owner]);
                size = 0;
            }
        }
        size += methods;
    }
    if groups.len() <= 1 {
        meanwhile();
        return groups.into_iter().map(Batch::decode).collect();
    }
    let mut batches = Vec::new();
    rayon::in_place_scope(|scope| {
        scope.spawn(|_| batches = parallel::jobs(groups, Batch::decode));
        meanwhile();
    });
    batches
}

/// Puts the methods into the members that their owners have reserved.
pub(super) fn store<'a>(
    types: &mut Types<'a>,
    signatures: &mut Signatures<'a>,
    batches: Vec<Batch<'a>>,
) {
    for batch in batches {
        let signature_nodes = signature_nodes(types, signatures, &batch);
        let mut remaining = &batch.methods[..];
        for owner in &batch.owners {
            let (decoded, rest) = remaining.split_at(owner.methods.len());
            remaining = rest;
            let Some(first) = types[owner.id].reserved_methods.take() else {
                continue;
            };
            let mut context = None;
            for (index, (row, decoded)) in
                (first as usize..).zip(owner.methods.clone().zip(decoded))
            {
                let member = match decoded
                    .and_then(|it| Some((it.name, signature_nodes[it.signature as usize]?)))
                {
                    Some((name, signature)) => members::method(row, name, signature),
                    // It is damaged or unusually large. Reading it again on its own tells what is wrong.
                    None => {
                        let context = *context.get_or_insert_with(|| {
                            let parameters = || {
                                signatures.parameters(
                                    types,
                                    owner.module,
                                    owner.ty.generic_params(),
                                )
                            };
                            Context::new(owner.module, owner.arguments.or_else(parameters), None)
                        });
                        let mut reader = MemberReader::new(types, signatures, context, owner.ty);
                        let member = reader.method(row);
                        if let Some(fault) = reader.fault {
                            definition::mark_incomplete(types, owner.id, owner.module, fault);
                        }
                        member
                    }
                };
                types.nodes.members_mut()[index] = member;
            }
        }
    }
}

/// The node of each of a batch's signatures, or `None` for one that names a damaged type.
fn signature_nodes<'a>(
    types: &mut Types<'a>,
    signatures: &mut Signatures<'a>,
    batch: &Batch<'a>,
) -> Vec<Option<TypeId>> {
    let mut contexts = Vec::new();
    for (scope, &(ty, method)) in &batch.scopes {
        let is_generic = !scope.type_parameters.is_empty();
        let of_type = if is_generic {
            signatures.parameters(types, scope.module, ty.generic_params())
        } else {
            None
        };
        let of_method = method
            .and_then(|method| signatures.parameters(types, scope.module, method.generic_params()));
        contexts.push(Context::new(
            scope.module,
            scope.arguments.or(of_type),
            of_method,
        ));
    }
    let type_nodes: Vec<_> = batch
        .types
        .iter()
        .map(|(ty, scope)| signatures.parsed_type(types, contexts[*scope as usize], ty))
        .collect();
    let node = |signature: &batch::Signature| {
        let nodes = batch.type_indexes[signature.types.clone()]
            .iter()
            .map(|&index| type_nodes[index as usize]);
        let nodes = nodes.collect::<Option<SmallVec<[_; 16]>>>()?;
        Some(
            types
                .nodes
                .function(nodes[0], &nodes[1..], signature.convention),
        )
    };
    batch.signatures.iter().map(node).collect()
}
