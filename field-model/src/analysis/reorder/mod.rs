//! The smallest legal order of a type's fields.
//!
//! A promise of a size rests on alignments, which CodeView does not record. So the present order is first laid out
//! again with the inferred ones, and a type whose recorded offsets that does not reproduce gets no promise. What
//! the file cannot show at all is named beside the promise.

mod auto;
mod intent;
mod model;
mod search;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use crate::graph::{Binding, Definition, Kind, Member, MemberKind, TypeFlags, TypeId};
use crate::layout::{Alignments, Padding, Placed};
use crate::walk::dependency_order;
use crate::{Error, ErrorKind, Result};
use model::Model;

/// A type with its fields in the order that makes it smallest. If no order is smaller, it is the present one.
#[derive(Clone, Debug)]
pub struct Reordering<'g> {
    pub(crate) members: Vec<Placed<'g>>,
    size: u64,
    saved: u64,
    proven: bool,
    written_padding: Option<Member<'g>>,
    assumptions: Vec<String>,
}

impl<'g> Reordering<'g> {
    /// The size in this order.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// The bytes that it saves.
    pub fn saved(&self) -> u64 {
        self.saved
    }

    /// Whether no order is smaller. It is false only where there were too many orders to try.
    pub fn is_smallest(&self) -> bool {
        self.proven
    }

    /// The last member that looks like padding which was written on purpose, such as `pad` or `Reserved1`. It and all
    /// before it keep their offsets.
    pub fn written_padding(&self) -> Option<Member<'g>> {
        self.written_padding
    }

    /// What must be true of the source for this order to be legal and harmless, where the file cannot tell.
    pub fn assumptions(&self) -> &[String] {
        &self.assumptions
    }

    /// Bases, hidden pointers and fields, each with its new offset.
    pub fn members(&self) -> impl Iterator<Item = (u64, Member<'g>)> {
        self.members
            .iter()
            .map(|placed| (placed.start, placed.member))
    }
}

impl<'g> Definition<'g> {
    /// The smallest legal order of its fields. Bases and hidden pointers stay, a trailing array of no or one element
    /// stays last, and runs of bit fields and anonymous unions move whole. Nothing moves across
    /// [padding that was written on purpose](Reordering::written_padding).
    pub fn reordered(self) -> Result<Reordering<'g>> {
        let refusal = |why| {
            Error::new(
                ErrorKind::UnknownLayout,
                format!("`{}` cannot be reordered: {why}", self.name()),
            )
        };
        Reorderer::new([self]).reorder(self).map_err(refusal)
    }
}

/// What is worked out once, for reordering many types.
pub(crate) struct Reorderer {
    pub(crate) alignments: Alignments,
    /// Types with more padding than their members call for, and those that hold them.
    over_aligned: HashSet<TypeId>,
}

impl Reorderer {
    pub(crate) fn new<'g>(roots: impl IntoIterator<Item = Definition<'g>>) -> Self {
        let mut order = dependency_order(roots).sorted;
        let mut this = Self {
            alignments: Alignments::in_order(&order),
            over_aligned: HashSet::default(),
        };
        order.retain(|definition| definition.alignment().is_none());
        let in_excess: Vec<_> = order
            .par_iter()
            .with_min_len(256)
            .map(|&it| this.has_excess_padding(it))
            .collect();
        for (definition, is_in_excess) in order.into_iter().zip(in_excess) {
            if is_in_excess
                || !this.over_aligned.is_empty()
                    && this.over_aligned_in(definition).next().is_some()
            {
                this.over_aligned.insert(definition.id());
            }
        }
        this
    }

    fn over_aligned_in<'g>(&self, definition: Definition<'g>) -> impl Iterator<Item = Member<'g>> {
        let held = definition
            .members()
            .filter(|member| member.kind().is_placed());
        held.filter(|member| {
            !self.over_aligned.is_empty()
                && self.over_aligned.contains(&member.ty().innermost().id())
        })
    }

    fn has_excess_padding(&self, definition: Definition<'_>) -> bool {
        // Virtual and empty bases bring padding of their own.
        if definition
            .members()
            .any(|member| member.kind().is_placed() && member.kind() != MemberKind::Field)
        {
            return false;
        }
        let Ok((size, members)) = definition.placed() else {
            return false;
        };
        let (padding, alignment) = (
            Padding::of(size, &members),
            self.alignments.of(definition.ty()),
        );
        padding.tail >= alignment
            || padding.holes.iter().any(|hole| hole.size >= alignment)
            || members.is_empty() && size > 4
    }

    /// The alignments that `members` prove for the over-aligned types among them. An alignment divides its type's
    /// size, and is more than the hole before a field of that type; often only one power of two is both.
    fn proven(&self, size: u64, members: &[Placed<'_>]) -> HashMap<TypeId, u64> {
        // What MSVC and clang allow for Windows.
        const LARGEST: u64 = 8192;
        // Such a type is padded by other rules around its virtual bases.
        if self.over_aligned.is_empty()
            || members
                .iter()
                .any(|placed| placed.member.kind().is_virtual_part())
        {
            return HashMap::default();
        }
        let holes = Padding::of(size, members).holes;
        let prove = |placed: &Placed<'_>| {
            let ty = placed.member.ty().innermost();
            let size = ty
                .size()
                .filter(|&size| size > 0 && self.over_aligned.contains(&ty.id()))?;
            let most = 1 << size.trailing_zeros();
            let hole = holes
                .binary_search_by_key(&placed.start, |hole| hole.offset + hole.size)
                .ok()?;
            (most <= LARGEST && (most / 2..most).contains(&holes[hole].size))
                .then_some((ty.id(), most))
        };
        members
            .iter()
            .filter(|placed| placed.member.kind() == MemberKind::Field)
            .filter_map(prove)
            .collect()
    }

    /// `definition` must be one of the roots. The error says why there is no answer.
    pub(crate) fn reorder<'g>(&self, definition: Definition<'g>) -> Result<Reordering<'g>, String> {
        self.search(definition, true)
    }

    /// The bytes that [`reorder`](Self::reorder) would save.
    pub(crate) fn saving(&self, definition: Definition<'_>) -> Option<u64> {
        self.search(definition, false).ok().map(|order| order.saved)
    }

    fn search<'g>(
        &self,
        definition: Definition<'g>,
        with_assumptions: bool,
    ) -> Result<Reordering<'g>, String> {
        if definition.graph().binding() == Binding::Slot {
            return Err("each field takes one slot, in any order".to_owned());
        }
        let (size, members) = definition.placed()?;
        let flags = definition.flags();
        if flags.contains(TypeFlags::EXPLICIT) {
            return Err("its offsets are explicit".to_owned());
        }
        let by_runtime =
            flags.contains(TypeFlags::REORDERED) || !flags.contains(TypeFlags::SEQUENTIAL);
        if definition.graph().binding() == Binding::Name
            && by_runtime
            && definition.fields().nth(1).is_some()
        {
            let (members, new_size, proven) =
                auto::smallest(definition, size, members, &self.alignments)
                    .ok_or("the runtime chooses the order of its fields")?;
            let (saved, written_padding, assumptions) = (size - new_size, None, Vec::new());
            return Ok(Reordering {
                members,
                size: new_size,
                saved,
                proven,
                written_padding,
                assumptions,
            });
        }
        let unchanged = |members, proven, written_padding| {
            Ok(Reordering {
                members,
                size,
                saved: 0,
                proven,
                written_padding,
                assumptions: Vec::new(),
            })
        };
        if matches!(definition.kind(), Kind::Union | Kind::Enum)
            || definition.fields().nth(1).is_none()
        {
            return unchanged(members, true, None);
        }
        if let Some(member) = self.alignments.uncertain_member(definition) {
            if Padding::of(size, &members).bytes() == 0 {
                return unchanged(members, true, None);
            }
            return Err(format!(
                "the alignment of `{}` on this processor is not known",
                member.label()
            ));
        }
        let known = self.proven(size, &members);
        let raised = (!known.is_empty()).then(|| self.alignments.raised(definition, &known));
        let alignments = raised.as_ref().unwrap_or(&self.alignments);
        let parts = model::parts_to_move(definition, &members, alignments);
        let model = Model::new(definition, &parts, alignments);
        if !model.explains(size) {
            return Err(
                "natural alignment does not explain its padding (alignas, a stated size or unnamed members)".into()
            );
        }
        if let Some(member) = self
            .over_aligned_in(definition)
            .find(|member| !known.contains_key(&member.ty().innermost().id()))
        {
            return Err(format!(
                "the alignment of `{}` is more than its members show, and is not recorded",
                member.label()
            ));
        }
        let last_padding = model
            .blocks
            .iter()
            .enumerate()
            .rev()
            .find_map(|(at, block)| Some((at, intent::padding(block)?)));
        let (fixed, written_padding) =
            last_padding.map_or((0, None), |(at, member)| (at + 1, Some(member)));
        let (order, proven) = model.smallest_order(fixed);
        let (moved, new_size) = model
            .apply(&order)
            .ok_or("its packed bit fields would not fit their storage units")?;
        if new_size >= size {
            let written_padding =
                written_padding.filter(|_| Padding::of(size, &members).bytes() > 0);
            return unchanged(members, proven, written_padding);
        }
        if model.is_itanium && intent::may_meet_empty_base(&members, &moved) {
            return Err("an empty base may not share its address with a member of its type, which moves members".into());
        }
        let assumptions = || {
            intent::assumptions(
                definition,
                &members,
                &moved,
                (size, new_size),
                model.alignment,
            )
        };
        let assumptions = if with_assumptions {
            assumptions()
        } else {
            Vec::new()
        };
        Ok(Reordering {
            members: moved,
            size: new_size,
            saved: size - new_size,
            proven,
            written_padding,
            assumptions,
        })
    }
}
