//! Decides whether a type can be reordered, and by which rules.

use std::cell::OnceCell;
use std::ptr;

use foldhash::HashMap;

use super::groups::Aim;
use super::reordering::Reordering;
use super::unrecorded::OverAlignedTypes;
use super::{auto, sequential};
use crate::graph::{Binding, Definition, Graph, Kind, TypeFlags};
use crate::layout::{Alignments, Padding, Placed, Placer, parts_to_place};
use crate::walk::dependency_order;
use crate::{Error, ErrorKind, Result};

impl<'g> Definition<'g> {
    /// The smallest order of its fields that keeps what the source meant, with the fewest moves.
    ///
    /// Bases and hidden pointers stay, and so do a C struct's [parent](Reordering::parent) and a last member that data
    /// may follow. Runs of bit fields and anonymous unions move whole. Nothing moves across the
    /// [start of a group](Reordering::group_starts), or across
    /// [padding that was written on purpose](Reordering::written_padding).
    pub fn reordered(self) -> Result<Reordering<'g>> {
        Reorderer::new([self]).reorder(self).map_err(|why| {
            let message = format!("`{}` cannot be reordered: {why}", self.name());
            Error::new(ErrorKind::UnknownLayout, message)
        })
    }
}

/// What is worked out once, for reordering many types of one graph.
pub(crate) struct Reorderer {
    pub(crate) alignments: Alignments,
    over_aligned: OverAlignedTypes,
}

impl Reorderer {
    pub(crate) fn new<'g>(roots: impl IntoIterator<Item = Definition<'g>>) -> Self {
        let order = dependency_order(roots).sorted;
        let alignments = Alignments::in_order(&order);
        Self {
            over_aligned: OverAlignedTypes::among(order, &alignments),
            alignments,
        }
    }

    /// `definition` must be one of the roots. The error says why there is no answer.
    pub(crate) fn reorder<'g>(&self, definition: Definition<'g>) -> Result<Reordering<'g>, String> {
        self.reorder_for(definition, Aim::FewestMoves)
    }

    /// The bytes that [`reorder`](Self::reorder) would save.
    pub(crate) fn saving(&self, definition: Definition<'_>) -> Option<u64> {
        let order = self.reorder_for(definition, Aim::Size).ok()?;
        Some(order.saved)
    }

    /// The same, for a type that is [`placed`](Definition::placed) already.
    pub(crate) fn saving_of<'g>(
        &self,
        definition: Definition<'g>,
        size: u64,
        members: Vec<Placed<'g>>,
    ) -> Option<u64> {
        let order = self.reorder_placed(definition, size, members, Aim::Size);
        Some(order.ok()?.saved)
    }

    pub(crate) fn reorder_for<'g>(
        &self,
        owner: Definition<'g>,
        aim: Aim,
    ) -> Result<Reordering<'g>, String> {
        if owner.graph().binding() == Binding::Slot {
            return Err("each field takes one slot, in any order".to_owned());
        }
        let (size, members) = owner.placed()?;
        self.reorder_placed(owner, size, members, aim)
    }

    fn reorder_placed<'g>(
        &self,
        owner: Definition<'g>,
        size: u64,
        members: Vec<Placed<'g>>,
        aim: Aim,
    ) -> Result<Reordering<'g>, String> {
        let (binding, flags) = (owner.graph().binding(), owner.flags());
        if flags.contains(TypeFlags::EXPLICIT) {
            return Err("its offsets are explicit".to_owned());
        }
        if matches!(owner.kind(), Kind::Union | Kind::Enum) || owner.fields().nth(1).is_none() {
            return Ok(Reordering::unchanged(size, members));
        }
        let is_auto =
            flags.contains(TypeFlags::REORDERED) || !flags.contains(TypeFlags::SEQUENTIAL);
        if binding == Binding::Name && is_auto {
            return auto::reorder(owner, size, members, &self.alignments, aim)
                .ok_or_else(|| "the runtime chooses the order of its fields".to_owned());
        }
        if let Some(member) = self.alignments.uncertain_member(owner) {
            if Padding::of(size, &members).bytes() == 0 {
                return Ok(Reordering::unchanged(size, members));
            }
            return Err(format!(
                "the alignment of `{}` on this processor is not known",
                member.label()
            ));
        }

        let proven = self.over_aligned.proven_by(size, &members);
        let raised = (!proven.is_empty()).then(|| self.alignments.raised(owner, &proven));
        let alignments = raised.as_ref().unwrap_or(&self.alignments);
        let parts = parts_to_place(owner, &members, alignments);
        let placer = Placer::fitting(owner, size, &parts, alignments).ok_or(
            "natural alignment does not explain its padding (alignas, a stated size or unnamed members)",
        )?;
        for member in self.over_aligned.held_by(owner) {
            if !proven.contains_key(&member.ty().innermost().id()) {
                return Err(format!(
                    "the alignment of `{}` is more than its members show, and is not recorded",
                    member.label()
                ));
            }
        }
        sequential::reorder(owner, size, members, &placer, alignments, aim)
    }
}

/// A [`Reorderer`] for each graph of some types, made when it is first needed.
#[derive(Default)]
pub(crate) struct Reorderers<'g> {
    by_graph: HashMap<*const Graph, (Vec<Definition<'g>>, OnceCell<Reorderer>)>,
}

impl<'g> Reorderers<'g> {
    /// It covers `types` as each of their runtimes lays them out.
    pub(crate) fn new(types: &[Definition<'g>]) -> Self {
        let mut this = Self::default();
        for &ty in types {
            let runtimes = ty.graph().runtimes().iter();
            let elsewhere = runtimes.filter_map(|&runtime| ty.on_runtime(runtime));
            for root in elsewhere.chain([ty]) {
                let (roots, _) = this.by_graph.entry(root.graph()).or_default();
                roots.push(root);
            }
        }
        this
    }

    /// `ty` must be one of those that it covers.
    pub(crate) fn of(&self, ty: Definition<'g>) -> &Reorderer {
        let (roots, reorderer) = &self.by_graph[&ptr::from_ref(ty.graph())];
        reorderer.get_or_init(|| Reorderer::new(roots.iter().copied()))
    }
}
