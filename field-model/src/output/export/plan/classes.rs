//! Turns flat records back into C++ classes, where inheritance gives the layout that the file records.
//!
//! A file does not record the attributes of a class, so they are tried in turn. A class is written with its bases only
//! if the ABI's rules then put every base, hidden pointer and field at its offset. Any other keeps its flat members.

use super::flatten::Members;
use super::packing::Fitter;
use super::virtuals::{Method, Virtuals};
use super::{Body, Content, Group, Planner, Ty, packing};
use crate::abi::declared::{ClassId, Declaration, Fields, Layout};
use crate::abi::overriding::{Signatures, is_virtual};
use crate::graph::{Abi, Definition, Kind, Member, MemberKind};
use crate::limits;

/// What a class has beside its fields.
pub(in crate::output::export) struct Class<'g> {
    /// In order, as records and as the members that say how they are inherited.
    pub(in crate::output::export) bases: Vec<(usize, Member<'g>)>,
    /// In the order that gives them their slots.
    pub(in crate::output::export) methods: Vec<Method<'g>>,
    /// Whether it needs a constructor, with which MSVC adds `vtordisp` words and the Itanium ABI reuses tail padding.
    pub(in crate::output::export) has_constructor: bool,
    /// The `#pragma vtordisp` that it needs.
    pub(in crate::output::export) vtordisp: Option<u8>,
    /// Whether it needs `__declspec(empty_bases)`.
    pub(in crate::output::export) overlays_empty_bases: bool,
}

/// The attributes that are tried, apart from packing.
#[derive(Clone, Copy)]
struct Attributes {
    /// As in `#pragma vtordisp`: 0 adds no word, 1 adds one for each overridden base, and 2 for each with a vtable.
    vtordisp: u8,
    overlays_empty_bases: bool,
    /// Whether padding follows the fields, up to the size that the class has as a base.
    is_padded: bool,
}

/// A declaration that gives a class its recorded layout.
struct Fit<'g> {
    bases: Vec<(usize, Member<'g>)>,
    attributes: Attributes,
    pack: Option<u64>,
    fields: Fields,
    layout: Layout,
}

/// What is known of the records so far, by their indexes.
struct Classes<'g> {
    abi: Abi,
    layouts: Vec<Layout>,
    alignments: Vec<u64>,
    virtuals: Vec<Virtuals<'g>>,
    signatures: Signatures,
    steps: usize,
}

/// Whether flat members say less of it than the source did.
fn has_hierarchy(definition: Definition<'_>) -> bool {
    definition
        .members()
        .any(|it| is_virtual(it) || it.kind().is_placed() && it.kind() != MemberKind::Field)
}

impl<'g> Planner<'g> {
    /// Packs and pads each record, as a class where that can be.
    pub(super) fn fit_classes(&mut self) {
        let Some(abi @ (Abi::Msvc | Abi::Itanium)) = self.plan.graph.abi() else {
            for record in self
                .plan
                .records
                .iter_mut()
                .filter(|record| !record.as_base)
            {
                if let (Some(body), true) = (
                    &mut record.body,
                    record.source.definition().is_some_and(has_hierarchy),
                ) {
                    body.class = Some(Err("no C++ ABI is known to have laid it out".to_owned()));
                }
            }
            return self.plan.pack();
        };
        let count = self.plan.records.len();
        let mut classes = Classes {
            abi,
            layouts: vec![Layout::default(); count],
            alignments: vec![1; count],
            virtuals: std::iter::repeat_with(Virtuals::default)
                .take(count)
                .collect(),
            signatures: Signatures::default(),
            steps: limits::EXPORTED_CLASS_STEPS,
        };
        for position in 0..self.plan.order.len() {
            let index = self.plan.order[position];
            let record = &mut self.plan.records[index];
            let Some(mut body) = record.body.take() else {
                continue;
            };
            let definition = record.source.definition().filter(|_| !record.as_base);
            let class = definition.filter(|it| it.kind() != Kind::Union && it.abi() == Some(abi));
            let outcome = class.map(|class| self.class(index, class, &mut body, &mut classes));
            if !matches!(outcome, Some(Ok(()))) {
                body.class = outcome
                    .and_then(Result::err)
                    .filter(|_| class.is_some_and(has_hierarchy))
                    .map(Err);
                // MSVC does not let a packed class lower a raised alignment, which the rules here leave out.
                let stated = definition
                    .and_then(Definition::alignment)
                    .filter(|stated| stated.is_power_of_two());
                let fitter = Fitter {
                    plan: &self.plan,
                    alignments: &classes.alignments,
                };
                let alignment = fitter.choose(&mut body, stated, abi == Abi::Itanium);
                let fields = Fields {
                    alignment,
                    ..classes.fields(&body.group)
                };
                classes.layouts[index] = Layout::plain(body.size, fields);
                packing::pad(&mut body.group, 0, body.size);
            }
            classes.alignments[index] = classes.layouts[index].alignment;
            self.plan.records[index].body = Some(body);
        }
    }

    /// Replaces the flat `body` by that of a class, or says why it cannot.
    fn class(
        &mut self,
        index: usize,
        class: Definition<'g>,
        body: &mut Body<'g>,
        classes: &mut Classes<'g>,
    ) -> Result<(), String> {
        if let Some(why) = &body.missing {
            return Err(why.clone());
        }
        let bases = self.direct_bases(class)?;
        let mut group = match has_hierarchy(class) {
            true => self.body(class, body.size, Members::Fields)?.group,
            false => body.group.clone(),
        };
        let fields = classes.fields(&group);
        let steps = bases
            .iter()
            .map(|&(base, _)| classes.layouts[base].weight() + classes.virtuals[base].len());
        let steps = steps
            .fold(0, usize::saturating_add)
            .saturating_mul(bases.len().isqrt());
        classes.steps = classes.steps.saturating_sub(steps);
        if classes.steps == 0 && !bases.is_empty() {
            return Err("the limit on the work for classes was reached".to_owned());
        }
        let inherited = bases.iter().map(|&(base, it)| {
            (
                &classes.virtuals[base],
                it.kind() == MemberKind::VirtualBase,
            )
        });
        let mut virtuals = Virtuals::inherited(inherited);
        let mut methods = self.methods(class, &virtuals, &mut classes.signatures)?;

        let search = Search {
            planner: self,
            classes,
            index,
            class,
            methods: &methods,
            fields,
        };
        let Fit {
            bases,
            attributes,
            pack,
            fields,
            layout,
        } = search.run(bases, &mut group).ok_or(
            "no packing gives its bases and fields their offsets, so it may have used `alignas`",
        )?;
        virtuals.arrange(
            &mut methods,
            layout.primary.map(|primary| &classes.virtuals[primary]),
            classes.abi,
        )?;

        let has_destructor = methods.iter().any(|method| method.name.is_empty());
        let is_usual = attributes.vtordisp == 1 || attributes.vtordisp == 0 && !has_destructor;
        let has_constructor = match classes.abi {
            Abi::Msvc => attributes.vtordisp == 1 && !has_destructor,
            _ => {
                bases.is_empty()
                    && methods.is_empty()
                    && (1..layout.size).contains(&layout.base_size)
            }
        };
        let vtordisp = Some(attributes.vtordisp).filter(|_| classes.abi == Abi::Msvc && !is_usual);
        let overlays_empty_bases = attributes.overlays_empty_bases;
        packing::pad(&mut group, layout.fields_start, fields.end.unwrap_or(0));
        (body.group, body.pack) = (group, pack);
        body.align = Some(stated_alignment(class, classes.abi))
            .filter(|&stated| stated > fields.alignment.max(1));
        body.class = Some(Ok(Class {
            bases,
            methods,
            has_constructor,
            vtordisp,
            overlays_empty_bases,
        }));
        (classes.layouts[index], classes.virtuals[index]) = (layout, virtuals);
        Ok(())
    }

    fn direct_bases(&self, class: Definition<'g>) -> Result<Vec<(usize, Member<'g>)>, String> {
        let mut seen = foldhash::HashSet::default();
        let lowered = class.bases().map(|base| {
            let index = self
                .records
                .get(&base.ty().storage().id())
                .copied()
                .filter(|&index| seen.insert(index));
            match index.and_then(|index| Some((index, self.plan.records[index].body.as_ref()?))) {
                Some((
                    _,
                    Body {
                        class: Some(Err(_)),
                        ..
                    },
                )) => Err(format!("its base `{}` has them", base.ty())),
                Some((index, body)) if !body.group.is_union => Ok((index, base)),
                _ => Err(format!("its base `{}` is not defined here", base.ty())),
            }
        });
        lowered.collect()
    }
}

fn stated_alignment(class: Definition<'_>, abi: Abi) -> u64 {
    let is_usable =
        |stated: &u64| stated.is_power_of_two() && *stated <= packing::LARGEST_ALIGNMENT;
    class
        .alignment()
        .filter(|stated| abi == Abi::Itanium && is_usable(stated))
        .unwrap_or(1)
}

impl Classes<'_> {
    /// What `group` holds of empty classes. Its end and alignment are left to the caller, as they depend on packing.
    fn fields(&mut self, group: &Group<'_>) -> Fields {
        let mut empty_objects = Vec::new();
        for item in group.leaves() {
            if let Content::Field(field) = &item.content
                && let Ty::Record(held) = *field.ty.innermost()
            {
                // Only an empty base can collide with these, and that lies near the start.
                let held = &self.layouts[held];
                let starts = (item.start..item.end)
                    .step_by(held.size.max(1) as usize)
                    .take(limits::EXPORTED_ELEMENTS);
                let objects = starts
                    .flat_map(|start| held.empty_objects().map(move |(id, at)| (id, start + at)));
                empty_objects.extend(objects.take(self.steps.saturating_sub(empty_objects.len())));
            }
        }
        self.steps = self.steps.saturating_sub(empty_objects.len());
        Fields {
            end: None,
            alignment: 1,
            ends_empty: self.ends_empty(group),
            empty_objects,
        }
    }

    fn ends_empty(&self, group: &Group<'_>) -> Option<bool> {
        group
            .items
            .iter()
            .rev()
            .find_map(|item| match &item.content {
                Content::Field(field) => match *field.ty.innermost() {
                    Ty::Record(held) => Some(self.layouts[held].ends_empty),
                    _ => None,
                },
                Content::Group(inner) => Some(self.ends_empty(inner) == Some(true)),
                Content::Unit(..) => group.is_union.then_some(false),
                Content::Padding(_) => None,
            })
    }
}

/// The search for the attributes of one class.
struct Search<'a, 'g> {
    planner: &'a Planner<'g>,
    classes: &'a Classes<'g>,
    index: usize,
    class: Definition<'g>,
    methods: &'a [Method<'g>],
    fields: Fields,
}

impl<'g> Search<'_, 'g> {
    /// The plainest declaration that fits. One that also has the class's size as a base goes first, as the classes that
    /// derive from it need that.
    fn run(mut self, bases: Vec<(usize, Member<'g>)>, group: &mut Group<'g>) -> Option<Fit<'g>> {
        // MSVC lists the virtual bases last, wherever they were declared.
        let mut virtual_first = bases.clone();
        virtual_first.sort_by_key(|(_, base)| base.kind() != MemberKind::VirtualBase);
        let orders = if virtual_first == bases {
            vec![bases]
        } else {
            vec![bases, virtual_first]
        };
        let fitter = Fitter {
            plan: &self.planner.plan,
            alignments: &self.classes.alignments,
        };
        let (abi, methods, mut found) = (self.classes.abi, self.methods, None);
        'search: for pack in [None, Some(8), Some(4), Some(2), Some(1)] {
            let Some((alignment, end)) = fitter.fit(group, 0, pack.unwrap_or(u64::MAX)) else {
                continue;
            };
            self.fields.alignment = alignment;
            for (bases, attributes) in orders
                .iter()
                .flat_map(|it| attribute_choices(abi, it, methods))
            {
                self.fields.end = match attributes.is_padded {
                    true => self.class.base_size().filter(|&size| size > end),
                    false => (!group.items.is_empty()).then_some(end),
                };
                let is_pointless =
                    attributes.is_padded && self.fields.end.is_none() || self.fields.end == Some(0);
                let Some(layout) = self
                    .layout(bases, attributes, pack)
                    .filter(|_| !is_pointless)
                else {
                    continue;
                };
                // With no field to put there, padding must take a byte to be a member.
                let first = group
                    .items
                    .first()
                    .map(|item| item.start)
                    .or(self.fields.end.map(|end| end - 1));
                if first.is_some_and(|first| first < layout.fields_start)
                    || !self.is_recorded(&layout)
                {
                    continue;
                }
                let is_exact = Some(layout.base_size) == self.class.base_size();
                if is_exact || found.is_none() {
                    found = Some(Fit {
                        bases: bases.to_vec(),
                        attributes,
                        pack,
                        fields: self.fields.clone(),
                        layout,
                    });
                }
                if is_exact {
                    break 'search;
                }
            }
        }
        // The ends of its unions are those of the last packing that was tried.
        found.filter(|fit| fitter.fit(group, 0, fit.pack.unwrap_or(u64::MAX)).is_some())
    }

    fn layout(
        &self,
        bases: &[(usize, Member<'_>)],
        attributes: Attributes,
        pack: Option<u64>,
    ) -> Option<Layout> {
        let bases: Vec<_> = bases
            .iter()
            .map(|&(id, base)| (id, base.kind() == MemberKind::VirtualBase))
            .collect();
        let displaces = |base: ClassId| match attributes.vtordisp {
            0 => false,
            1 => self.classes.virtuals[base].is_overridden_by(self.methods),
            _ => self.classes.layouts[base].starts_with_vtable(),
        };
        let declaration = Declaration {
            id: self.index,
            classes: &self.classes.layouts,
            bases: &bases,
            pointer_size: self.planner.plan.pointer_size.into(),
            pack: pack.unwrap_or(u64::MAX),
            alignment: stated_alignment(self.class, self.classes.abi),
            fields: &self.fields,
            adds_virtuals: self.methods.iter().any(|method| !method.is_override),
            displaces: &displaces,
            overlays_empty_bases: attributes.overlays_empty_bases,
        };
        declaration.layout(self.classes.abi)
    }

    /// Whether `layout` has the size, the bases and the hidden members that the class has, and no others.
    fn is_recorded(&self, layout: &Layout) -> bool {
        let offsets = |kinds| self.class.members_of(kinds).filter_map(Member::offset);
        let bases = |kinds| {
            let bases = self.class.members_of(kinds);
            sorted(bases.map(|base| {
                (
                    self.planner.records.get(&base.ty().storage().id()).copied(),
                    base.offset(),
                )
            }))
        };
        let plain = layout
            .bases
            .iter()
            .filter(|(_, offset)| offset.is_some())
            .map(|&(id, offset)| (Some(id), offset));
        let ours = sorted(
            layout
                .virtual_bases
                .iter()
                .map(|base| (Some(base.id), base.offset)),
        );
        let recorded = bases(&[MemberKind::VirtualBase, MemberKind::IndirectVirtualBase]);
        let displaced = layout.virtual_bases.iter().filter(|base| base.is_displaced);
        Some(layout.size) == self.class.size()
            && sorted(plain) == bases(&[MemberKind::Base])
            && ours.len() == recorded.len()
            && ours
                .iter()
                .zip(recorded)
                .all(|(ours, it)| ours.0 == it.0 && (ours.1.is_none() || ours.1 == it.1))
            && offsets(&[MemberKind::VtablePointer]).eq(layout.has_own_vtable_pointer.then_some(0))
            && offsets(&[MemberKind::VirtualBasePointer]).eq(layout.own_base_pointer)
            && sorted(offsets(&[MemberKind::VirtualDisplacement]))
                == sorted(displaced.filter_map(|base| base.offset?.checked_sub(4)))
    }
}

fn sorted<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut items: Vec<_> = items.collect();
    items.sort_unstable();
    items
}

/// `bases` with each choice of attributes that could matter, the plainest first.
fn attribute_choices<'a, 'g>(
    abi: Abi,
    bases: &'a [(usize, Member<'g>)],
    methods: &[Method<'_>],
) -> impl Iterator<Item = (&'a [(usize, Member<'g>)], Attributes)> + use<'a, 'g> {
    let has_destructor = methods.iter().any(|method| method.name.is_empty());
    let modes = if has_destructor { [1, 0, 2] } else { [0, 1, 2] };
    let matters = abi == Abi::Msvc && !bases.is_empty();
    let choices = (0..if matters { 12 } else { 2 }).map(move |number| Attributes {
        is_padded: number % 2 == 1,
        vtordisp: modes[number / 2 % 3],
        overlays_empty_bases: number >= 6,
    });
    choices.map(move |attributes| (bases, attributes))
}
