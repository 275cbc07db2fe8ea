//! Finds the attributes that give a C++ class its recorded layout. A file does not record them, so they are tried in turn.

use super::Planner;
use super::packing::{LARGEST_ALIGNMENT, Packer};
use super::record::{BaseSpecifier, Content, Group};
use crate::abi::declared::{ClassId, Declaration, Fields, Layout};
use crate::abi::overriding::Signatures;
use crate::abi::vtable::declared::{Method, Virtuals};
use crate::budget::Budget;
use crate::graph::{Abi, Definition, Member, MemberKind};
use crate::limits;
use crate::sorting::Sort;

/// The packings to try, the least first.
const PACKS: [Option<u64>; 5] = [None, Some(8), Some(4), Some(2), Some(1)];

/// The size of the `vtordisp` word before a virtual base.
const VTORDISP_SIZE: u64 = 4;

/// The attributes that are tried, apart from packing.
#[derive(Clone, Copy)]
pub(super) struct Attributes {
    /// As in `#pragma vtordisp`: 0 adds no word, 1 adds one for each overridden base, and 2 for each with a vtable.
    pub(super) vtordisp: u8,
    pub(super) overlays_empty_bases: bool,
    /// Whether padding follows the fields, up to the size that the class has as a base.
    is_padded: bool,
}

/// A declaration that gives a class its recorded layout.
pub(super) struct Fit<'g> {
    pub(super) bases: Vec<BaseSpecifier<'g>>,
    pub(super) attributes: Attributes,
    pub(super) pack: Option<u64>,
    pub(super) fields: Fields,
    pub(super) layout: Layout,
}

/// What is known of the records so far, by their indexes.
pub(super) struct ClassLayouts<'g> {
    pub(super) abi: Abi,
    pub(super) layouts: Vec<Layout>,
    pub(super) alignments: Vec<u64>,
    pub(super) virtuals: Vec<Virtuals<'g>>,
    pub(super) signatures: Signatures,
    steps: Budget,
}

impl ClassLayouts<'_> {
    pub(super) fn new(abi: Abi, count: usize) -> Self {
        Self {
            abi,
            layouts: vec![Layout::default(); count],
            alignments: vec![1; count],
            virtuals: (0..count).map(|_| Virtuals::default()).collect(),
            signatures: Signatures::default(),
            steps: Budget::new(limits::EXPORTED_CLASS_STEPS),
        }
    }

    /// Whether the work of laying out a class with these bases is within the limit.
    pub(super) fn pay_for_bases(&mut self, bases: &[BaseSpecifier<'_>]) -> bool {
        let mut steps = 0usize;
        for base in bases {
            let own = self.layouts[base.record].weight() + self.virtuals[base.record].len();
            steps = steps.saturating_add(own);
        }
        self.steps.charge(steps.saturating_mul(bases.len().isqrt()));
        bases.is_empty() || !self.steps.is_spent()
    }

    /// What `group` holds of empty classes. Its end and alignment are left to the caller, as they depend on packing.
    pub(super) fn fields(&mut self, group: &Group<'_>) -> Fields {
        let mut empty_objects = Vec::new();
        for (item, field) in group.fields() {
            let Some(held) = field.ty.held_record() else {
                continue;
            };
            let held = &self.layouts[held];
            let starts = (item.start..item.end).step_by(held.size.max(1) as usize);
            // Only an empty base can collide with these, and that lies near the start.
            for start in starts.take(limits::EXPORTED_ELEMENTS) {
                for (class, offset) in held.empty_objects() {
                    if !self.steps.try_spend(1) {
                        break;
                    }
                    empty_objects.push((class, start + offset));
                }
            }
        }
        Fields {
            end: None,
            alignment: 1,
            ends_empty: self.ends_empty(group),
            empty_objects,
        }
    }

    /// Whether the last record in `group` ends with an empty object. It is `None` if it holds no record.
    fn ends_empty(&self, group: &Group<'_>) -> Option<bool> {
        for item in group.items.iter().rev() {
            match &item.content {
                Content::Field(field) => {
                    if let Some(held) = field.ty.held_record() {
                        return Some(self.layouts[held].ends_empty);
                    }
                }
                Content::Group(inner) => return Some(self.ends_empty(inner) == Some(true)),
                // In a union they are written inside a struct.
                Content::BitFields(..) if group.is_union => return Some(false),
                Content::BitFields(..) | Content::Padding(_) => {}
            }
        }
        None
    }
}

/// The alignment that a class is declared with, or 1.
pub(super) fn raised_alignment(class: Definition<'_>, abi: Abi) -> u64 {
    match class.alignment() {
        Some(stated)
            if abi == Abi::Itanium && stated.is_power_of_two() && stated <= LARGEST_ALIGNMENT =>
        {
            stated
        }
        _ => 1,
    }
}

pub(super) fn has_destructor(methods: &[Method<'_>]) -> bool {
    methods.iter().any(|method| method.name.is_empty())
}

/// The search for the attributes of one class.
pub(super) struct AttributeSearch<'a, 'g> {
    pub(super) planner: &'a Planner<'g>,
    pub(super) known: &'a ClassLayouts<'g>,
    /// The record of the class.
    pub(super) index: usize,
    pub(super) class: Definition<'g>,
    pub(super) methods: &'a [Method<'g>],
    pub(super) fields: Fields,
}

impl<'g> AttributeSearch<'_, 'g> {
    /// The plainest declaration that fits. One that also has the class's size as a base goes first, as the classes that
    /// derive from it need that.
    pub(super) fn run(
        mut self,
        bases: Vec<BaseSpecifier<'g>>,
        group: &mut Group<'g>,
    ) -> Option<Fit<'g>> {
        let choices = self.attribute_choices(!bases.is_empty());
        let orders = base_orders(bases);
        let packer = Packer {
            plan: &self.planner.plan,
            alignments: &self.known.alignments,
        };
        let mut first_fit = None;
        for pack in PACKS {
            let Some(packed) = packer.fit(group, 0, pack) else {
                continue;
            };
            self.fields.alignment = packed.alignment;
            for bases in &orders {
                for &attributes in &choices {
                    let Some(layout) = self.attempt(bases, attributes, pack, group, packed.end)
                    else {
                        continue;
                    };
                    let is_exact = Some(layout.base_size) == self.class.base_size();
                    if !is_exact && first_fit.is_some() {
                        continue;
                    }
                    let fit = Fit {
                        bases: bases.clone(),
                        attributes,
                        pack,
                        fields: self.fields.clone(),
                        layout,
                    };
                    if is_exact {
                        return Some(fit);
                    }
                    first_fit = Some(fit);
                }
            }
        }
        let fit = first_fit?;
        // The ends of its unions are those of the last packing that was tried.
        packer.fit(group, 0, fit.pack)?;
        Some(fit)
    }

    /// Each choice of attributes that could matter, the plainest first.
    fn attribute_choices(&self, has_bases: bool) -> Vec<Attributes> {
        let modes = if has_destructor(self.methods) {
            [1, 0, 2]
        } else {
            [0, 1, 2]
        };
        let mut choices = Vec::new();
        for overlays_empty_bases in [false, true] {
            for vtordisp in modes {
                for is_padded in [false, true] {
                    choices.push(Attributes {
                        vtordisp,
                        overlays_empty_bases,
                        is_padded,
                    });
                }
                // The other two are Microsoft's, and only move bases.
                if self.known.abi != Abi::Msvc || !has_bases {
                    return choices;
                }
            }
        }
        choices
    }

    /// The layout of one declaration, if it is the recorded one. The fields are `group`, and end at `end`.
    fn attempt(
        &mut self,
        bases: &[BaseSpecifier<'g>],
        attributes: Attributes,
        pack: Option<u64>,
        group: &Group<'g>,
        end: u64,
    ) -> Option<Layout> {
        self.fields.end = if attributes.is_padded {
            Some(self.class.base_size().filter(|&size| size > end)?)
        } else if group.items.is_empty() {
            None
        } else {
            Some(end)
        };
        let first_byte = match (group.items.first(), self.fields.end) {
            (_, Some(0)) => return None,
            (Some(first), _) => Some(first.start),
            // With no field to put there, padding must take a byte to be a member.
            (None, Some(end)) => Some(end - 1),
            (None, None) => None,
        };
        let layout = self.layout(bases, attributes, pack)?;
        if first_byte.is_some_and(|first| first < layout.fields_start) {
            return None;
        }
        self.is_recorded(&layout).then_some(layout)
    }

    fn layout(
        &self,
        bases: &[BaseSpecifier<'_>],
        attributes: Attributes,
        pack: Option<u64>,
    ) -> Option<Layout> {
        let bases = Vec::from_iter(bases.iter().map(|base| (base.record, base.is_virtual())));
        let declaration = Declaration {
            id: self.index,
            classes: &self.known.layouts,
            bases: &bases,
            pointer_size: self.planner.plan.pointer_size.into(),
            pack: pack.unwrap_or(u64::MAX),
            alignment: raised_alignment(self.class, self.known.abi),
            fields: &self.fields,
            adds_virtuals: self.methods.iter().any(|method| !method.is_override),
            needs_vtordisp: &|base| self.has_vtordisp(base, attributes.vtordisp),
            overlays_empty_bases: attributes.overlays_empty_bases,
        };
        declaration.layout(self.known.abi)
    }

    fn has_vtordisp(&self, base: ClassId, mode: u8) -> bool {
        match mode {
            0 => false,
            1 => self.known.virtuals[base].is_overridden_by(self.methods),
            _ => self.known.layouts[base].starts_with_vtable(),
        }
    }

    /// Whether `layout` has the size, the bases and the hidden members that the class has, and no others.
    fn is_recorded(&self, layout: &Layout) -> bool {
        Some(layout.size) == self.class.size()
            && self.has_non_virtual_bases(layout)
            && self.has_virtual_bases(layout)
            && self.has_hidden_members(layout)
    }

    fn has_non_virtual_bases(&self, layout: &Layout) -> bool {
        let placed = layout.bases.iter().filter(|(_, offset)| offset.is_some());
        let declared = sorted(placed.map(|&(record, offset)| (Some(record), offset)));
        declared == self.recorded_bases(&[MemberKind::Base])
    }

    fn has_virtual_bases(&self, layout: &Layout) -> bool {
        let declared = layout.virtual_bases.iter();
        let declared = sorted(declared.map(|base| (Some(base.id), base.offset)));
        let recorded =
            self.recorded_bases(&[MemberKind::VirtualBase, MemberKind::IndirectVirtualBase]);
        if declared.len() != recorded.len() {
            return false;
        }
        for ((record, offset), (recorded, recorded_offset)) in declared.into_iter().zip(recorded) {
            if record != recorded || offset.is_some() && offset != recorded_offset {
                return false;
            }
        }
        true
    }

    fn has_hidden_members(&self, layout: &Layout) -> bool {
        let vtable_pointer = layout.has_own_vtable_pointer.then_some(0);
        let vtordisps = layout
            .virtual_bases
            .iter()
            .filter(|base| base.has_vtordisp)
            .filter_map(|base| base.offset?.checked_sub(VTORDISP_SIZE));
        self.recorded_offsets(&[MemberKind::VtablePointer]) == vtable_pointer.as_slice()
            && self.recorded_offsets(&[MemberKind::VirtualBasePointer])
                == layout.own_vbptr.as_slice()
            && self.recorded_offsets(&[MemberKind::VirtualDisplacement]) == sorted(vtordisps)
    }

    /// The record and the offset of each base of these kinds, sorted.
    fn recorded_bases(&self, kinds: &'static [MemberKind]) -> Vec<(Option<usize>, Option<u64>)> {
        sorted(self.class.members_of(kinds).map(|base| {
            let record = self.planner.records.get(&base.ty().storage().id());
            (record.copied(), base.offset())
        }))
    }

    fn recorded_offsets(&self, kinds: &'static [MemberKind]) -> Vec<u64> {
        sorted(self.class.members_of(kinds).filter_map(Member::offset))
    }
}

/// The orders to try the bases in. MSVC lists the virtual ones last, wherever they were declared.
fn base_orders(listed: Vec<BaseSpecifier<'_>>) -> Vec<Vec<BaseSpecifier<'_>>> {
    let mut virtual_first = listed.clone();
    virtual_first.order_by_key(|base| !base.is_virtual());
    if virtual_first == listed {
        vec![listed]
    } else {
        vec![listed, virtual_first]
    }
}

fn sorted<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.order();
    items
}
