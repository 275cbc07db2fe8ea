//! Takes the layouts of a family from another graph, if the two files record it alike.
//!
//! Two builds of a program differ in few classes, so a diff solves most families once, and not for each side.

use foldhash::HashMap;

use super::{ClassLayout, Datum, Family, Graph, MemberData, MemberKind, TypeId};
use crate::parallel;

impl Graph {
    /// Solves all classes of both graphs, and those that they have in common only once.
    pub(crate) fn share_layouts_of(&self, other: &Graph) {
        let (Some(ours), Some(theirs)) = (&self.layouts, &other.layouts) else {
            return;
        };
        let batches = parallel::jobs([(ours, self), (theirs, other)], |(layouts, graph)| {
            layouts.batches(graph)
        });
        let (our_batches, their_batches) = (batches[0], batches[1]);

        let solved = parallel::jobs(0..their_batches.all.len(), |number| {
            let solver = &*theirs.solver;
            let mut layouts = their_batches.solve_unless_known(number, solver, other, &|_| None);
            let mut families = Vec::new();
            for family in &their_batches.all[number] {
                let own = layouts.split_off(..family.definitions.len());
                families.extend(
                    solver
                        .fingerprint(other, family)
                        .zip(own.map(|own| (family, own))),
                );
            }
            families
        });
        let solved: HashMap<_, _> = solved.into_iter().flatten().collect();
        let known = |family: &Family| {
            let &(original, layouts) = solved.get(&ours.solver.fingerprint(self, family)?)?;
            let copier = Copier { original, family };
            copier.layouts(self, layouts)
        };
        parallel::jobs(0..our_batches.all.len(), |number| {
            our_batches.solve_unless_known(number, &*ours.solver, self, &known);
        });
    }
}

/// Two families with one fingerprint. Their definitions and members correspond by position.
struct Copier<'a> {
    original: &'a Family,
    family: &'a Family,
}

impl Copier<'_> {
    /// Those of `family`, which is in `graph`.
    fn layouts(&self, graph: &Graph, originals: &[ClassLayout]) -> Option<Vec<ClassLayout>> {
        let mut layouts = Vec::with_capacity(originals.len());
        for (&id, original) in self.family.definitions.iter().zip(originals) {
            let recorded = graph.definition(id)?.recorded().member_data();
            let members = original.members.as_ref();
            layouts.push(ClassLayout {
                base_size: original.base_size,
                members: members.map(|solved| self.members(recorded, solved)),
                reasons: original.reasons.clone(),
            });
        }
        Some(layouts)
    }

    /// A solver keeps the order of the recorded members. It may drop a vbptr, and adds others at the end.
    fn members(&self, recorded: &[MemberData], solved: &[MemberData]) -> Vec<MemberData> {
        let is_vbptr = |member: &MemberData| member.kind == MemberKind::VirtualBasePointer;
        let keeps_vbptr = solved.iter().any(is_vbptr);
        let mut kept = recorded
            .iter()
            .filter(|member| keeps_vbptr || !is_vbptr(member));
        let mut members = Vec::with_capacity(solved.len());
        for original in solved {
            let mut member = match kept.next() {
                Some(&own) => own,
                None => MemberData::new(
                    original.kind,
                    original.name,
                    self.id(original.ty),
                    Datum::None,
                ),
            };
            member.flags = original.flags;
            match original.datum() {
                datum @ (Datum::Offset(_) | Datum::Unsolved(_)) => member.set(datum),
                Datum::VtableSlot { slot, table } => member.set(Datum::VtableSlot {
                    slot,
                    table: self.id(table),
                }),
                _ => {}
            }
            members.push(member);
        }
        members
    }

    /// A type outside the family is no type, or that of a `vtordisp` word, which the fingerprint covers.
    fn id(&self, original: TypeId) -> TypeId {
        match self.original.position(original) {
            Some(position) => self.family.definitions[position],
            None => original,
        }
    }
}
