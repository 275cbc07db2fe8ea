//! The smallest legal order of a type's fields.
//!
//! A promise of a size rests on alignments, which CodeView does not record. So the present order is first laid out
//! again with the inferred ones, and a type whose recorded offsets that does not reproduce gets no promise. What
//! the file cannot show at all is named beside the promise.

mod auto;
mod intent;
mod search;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use crate::graph::{Abi, Binding, Definition, Kind, Member, MemberKind, Shape, TypeFlags, TypeId};
use crate::layout::{Alignments, Padding, Part, Placed, parts};
use crate::walk::dependency_order;
use crate::{Error, ErrorKind, Result};
use search::{Block, Item};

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
        let parts = parts(definition, &members, alignments);
        let model = Model::new(definition, &parts, alignments);
        let present: Vec<_> = (0..model.blocks.len()).collect();
        let mut faithful = true;
        let replayed = model.lay_out(&present, |part, start| faithful &= part.start() == start);
        if !faithful || replayed != size {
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
        let start = model.blocks[..fixed]
            .iter()
            .fold(model.start, |cursor, block| {
                model.place(block, cursor, &mut |_, _| {})
            });
        let blocks: Vec<Block> = model.blocks[fixed..]
            .iter()
            .map(|block| block.iter().map(|part| model.item(part)).collect())
            .collect();
        let (order, proven) = search::smallest(&blocks, start, model.alignment, |end| {
            model.close(end, |_, _| {})
        });
        let order: Vec<_> = (0..fixed)
            .chain(order.into_iter().map(|block| fixed + block))
            .collect();
        let mut moved = Vec::with_capacity(members.len());
        let new_size = model.lay_out(&order, |part, start| {
            let shift = |offset: u64| start.saturating_add(offset - part.start());
            part.members(&mut |placed| {
                moved.push(Placed {
                    start: shift(placed.start),
                    end: shift(placed.end),
                    ..placed
                })
            });
        });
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

/// A type as what stays in front, the blocks that may move, and what follows them.
struct Model<'a, 'g> {
    alignments: &'a Alignments,
    front: &'a [Part<'g>],
    blocks: Vec<&'a [Part<'g>]>,
    flexible: &'a [Part<'g>],
    virtual_parts: &'a [Part<'g>],
    /// Where the first field may go.
    start: u64,
    /// That of the whole, which packing makes the most that any member gets.
    alignment: u64,
    /// That of the part without virtual bases.
    own_alignment: u64,
    is_itanium: bool,
}

impl<'a, 'g> Model<'a, 'g> {
    fn new(owner: Definition<'g>, parts: &'a [Part<'g>], alignments: &'a Alignments) -> Self {
        let first = parts.iter().position(Part::is_field).unwrap_or(parts.len());
        let last = parts
            .iter()
            .rposition(Part::is_field)
            .map_or(first, |last| last + 1);
        let (front, fields, virtual_parts) = (&parts[..first], &parts[first..last], &parts[last..]);
        let (fields, flexible) =
            fields.split_at(fields.len() - usize::from(fields.last().is_some_and(is_flexible)));
        let alignment = alignments.of(owner.ty());
        // The Itanium ABI puts virtual bases right after the last field.
        let is_itanium = owner.abi() == Some(Abi::Itanium);
        let own = parts[..last].iter().filter(|_| !is_itanium);
        let own_alignment = own
            .map(|part| part.alignment(alignments))
            .max()
            .unwrap_or(1)
            .min(alignment);
        let start = front.iter().fold(0, |cursor: u64, part| match part {
            // MSVC inserts a hidden pointer last, by moving what follows it by a multiple of the alignment.
            Part::Member(placed) if !placed.member.kind().is_base() => cursor.saturating_add(
                Item {
                    alignment: own_alignment,
                    size: 0,
                }
                .after(placed.end.saturating_sub(cursor))
                .0,
            ),
            _ => cursor.max(part.end()),
        });
        let blocks = fields
            .chunk_by(|a, b| matches!((a, b), (Part::Unit(_), Part::Unit(_))))
            .collect();
        Self {
            alignments,
            front,
            blocks,
            flexible,
            virtual_parts,
            start,
            alignment,
            own_alignment,
            is_itanium,
        }
    }

    fn item(&self, part: &Part<'_>) -> Item {
        let (alignment, size) = (
            part.alignment(self.alignments).min(self.alignment),
            part.end() - part.start(),
        );
        let padded = Item { alignment, size: 0 }.after(size).0;
        Item {
            alignment,
            size: if matches!(part, Part::Union(_)) {
                padded
            } else {
                size
            },
        }
    }

    fn place(&self, parts: &[Part<'g>], cursor: u64, each: &mut impl FnMut(&Part<'g>, u64)) -> u64 {
        parts.iter().fold(cursor, |cursor, part| {
            let (start, end) = self.item(part).after(cursor);
            each(part, start);
            end
        })
    }

    /// Gives `each` every part with its offset, and returns the size.
    fn lay_out(&self, order: &[usize], mut each: impl FnMut(&Part<'g>, u64)) -> u64 {
        self.front.iter().for_each(|part| each(part, part.start()));
        let end = order.iter().fold(self.start, |cursor, &block| {
            self.place(self.blocks[block], cursor, &mut each)
        });
        self.close(end, each)
    }

    /// Places what follows the blocks, which end at `end`, and returns the size.
    fn close(&self, end: u64, mut each: impl FnMut(&Part<'g>, u64)) -> u64 {
        let round = |end, alignment| Item { alignment, size: 0 }.after(end).0;
        let own = round(
            self.place(self.flexible, end, &mut each),
            self.own_alignment,
        );
        round(
            self.place(self.virtual_parts, own, &mut each),
            self.alignment,
        )
    }
}

/// `T rest[]`, or `T rest[1]` as older C writes it: the data goes on past the type's end.
fn is_flexible(part: &Part<'_>) -> bool {
    matches!(part, Part::Member(placed) if matches!(placed.member.ty().storage().shape(), Shape::Array { count: Some(0 | 1), .. }))
}
