//! The vtable slots of virtual methods. A class's table starts with that of its primary base. Each method that overrides
//! nothing in that table adds a slot, in the order of the source, and a destructor adds two.

use foldhash::HashMap;

use super::class::{Class, Classes};
use crate::abi::classes::{Budget, Edits, Why};
use crate::abi::overriding::{DESTRUCTOR, Signature, Signatures, adjusts_result, is_virtual};
use crate::graph::{Datum, Definition, Member, MemberFlags, TypeId};

/// Looking in one base takes about as long as this many steps of a layout.
const STEPS_PER_ANCESTOR: usize = 4;

type Slot = Result<u32, Why>;

/// What a class adds to the table of its primary base, or changes in it.
struct Table<'g> {
    primary: Option<TypeId>,
    /// The class that adds the pointer to the table, or [`TypeId::NONE`].
    owner: TypeId,
    /// Why the table of its primary base is not known, if it is not.
    missing: Option<Why>,
    /// A destructor that the compiler declared has no member.
    methods: HashMap<Signature, (Option<Member<'g>>, Slot)>,
    length: Slot,
    /// Whether it or any base has a virtual destructor.
    has_destructor: bool,
}

/// A method that adds slots.
struct Addition<'g> {
    index: u32,
    method: Member<'g>,
    signature: Signature,
    /// Whether the file shows that it was declared before all that is listed after it. A later overload need not be.
    leads: bool,
}

impl Addition<'_> {
    fn width(&self) -> u32 {
        if self.signature == DESTRUCTOR { 2 } else { 1 }
    }
}

/// `order` has each class after its bases.
pub(super) fn assign<'g>(
    classes: &Classes<'g>,
    order: &[Definition<'g>],
    budget: &mut Budget,
    edits: &mut Edits,
) {
    let mut tables = Tables {
        classes,
        tables: HashMap::default(),
        signatures: Signatures::default(),
        budget,
        edits,
    };
    for class in order
        .iter()
        .filter_map(|class| classes.get(class.id()))
        .filter(|class| class.is_dynamic)
    {
        let table = tables.table(class);
        tables.tables.insert(class.definition.id(), table);
    }
}

struct Tables<'a, 'g> {
    classes: &'a Classes<'g>,
    tables: HashMap<TypeId, Table<'g>>,
    signatures: Signatures,
    budget: &'a mut Budget,
    edits: &'a mut Edits,
}

impl<'g> Tables<'_, 'g> {
    fn table(&mut self, class: &Class<'g>) -> Table<'g> {
        let mut table = self.inherited(class);
        let (mut additions, mut previous) = (Vec::new(), None);
        for (index, method) in (0..).zip(class.definition.members()) {
            let leads = previous.replace(method.name_bytes()) != Some(method.name_bytes());
            if !is_virtual(method) {
                continue;
            }
            let signature = self.signatures.of(method);
            table.has_destructor |= signature == DESTRUCTOR;
            let leads = leads || self.classes.platform.keeps_method_order;
            match self.overridden(&table, Some(method), signature) {
                Ok(Some(slot)) => self.note(
                    &mut table,
                    (index, method, signature),
                    slot,
                    MemberFlags::empty(),
                ),
                Ok(None) => additions.push(Addition {
                    index,
                    method,
                    signature,
                    leads,
                }),
                Err(why) => {
                    table.length = Err(why.clone());
                    self.note(
                        &mut table,
                        (index, method, signature),
                        Err(why),
                        MemberFlags::empty(),
                    );
                }
            }
        }
        // What the compiler declares comes last, whether the file lists it or not.
        additions.sort_by_key(|it| it.method.flags().contains(MemberFlags::GENERATED));
        self.append(&mut table, &additions);
        if table.has_destructor && !table.methods.contains_key(&DESTRUCTOR) {
            let slot = self
                .overridden(&table, None, DESTRUCTOR)
                .unwrap_or_else(|why| Some(Err(why)))
                .unwrap_or_else(|| {
                    let longer = table.length.clone().map(|length| length.saturating_add(2));
                    std::mem::replace(&mut table.length, longer)
                });
            table.methods.insert(DESTRUCTOR, (None, slot));
        }
        // A base without a definition may have a virtual destructor.
        if let Some(why) = class.missing.as_ref().filter(|_| !table.has_destructor) {
            table.length = Err(why.clone());
        }
        table
    }

    /// The table of a class, before its own methods are added.
    fn inherited(&self, class: &Class<'g>) -> Table<'g> {
        let definition = class.definition;
        let mut bases = definition
            .bases()
            .filter_map(|base| self.tables.get(&base.ty().id()));
        let (primary, has_destructor) = (
            class.primary.map(|(id, _)| id),
            bases.any(|base| base.has_destructor),
        );
        let has_pointer = definition
            .members()
            .any(crate::abi::classes::is_vtable_pointer);
        let (owner, mut missing, length) = match primary.and_then(|id| self.tables.get(&id)) {
            Some(base) => (base.owner, base.missing.clone(), base.length.clone()),
            None if has_pointer => (definition.id(), None, Ok(0)),
            None => (TypeId::NONE, class.missing.clone(), Ok(0)),
        };
        if definition.incomplete().is_some() {
            missing = class.missing.clone();
        }
        let length = missing.clone().map_or(length, Err);
        Table {
            primary,
            owner,
            missing,
            methods: HashMap::default(),
            length,
            has_destructor,
        }
    }

    /// The slot that a method takes over from the primary base, if there is one.
    fn overridden(
        &mut self,
        table: &Table<'g>,
        method: Option<Member<'g>>,
        signature: Signature,
    ) -> Result<Option<Slot>, Why> {
        let mut next = table.primary;
        while let Some(base) = next.and_then(|id| self.tables.get(&id)) {
            self.budget.spend(STEPS_PER_ANCESTOR)?;
            if let Some((overridden, slot)) = base.methods.get(&signature) {
                let needs_own = method
                    .zip(*overridden)
                    .map(|(new, old)| adjusts_result(new, old, self.budget));
                return Ok((needs_own.transpose()? != Some(true)).then(|| slot.clone()));
            }
            next = base.primary;
        }
        table.missing.clone().map_or(Ok(None), Err)
    }

    /// Gives slots to the methods that override nothing in the table.
    fn append(&mut self, table: &mut Table<'g>, additions: &[Addition<'g>]) {
        let total = additions
            .iter()
            .map(Addition::width)
            .fold(0u32, u32::saturating_add);
        // The slots of all that is listed earlier, and of that part of it which may have been declared later.
        let (mut listed_before, mut doubtful) = (0u32, 0u32);
        for group in additions.chunk_by(|a, b| a.method.name_bytes() == b.method.name_bytes()) {
            let group_end = listed_before.saturating_add(group.iter().map(Addition::width).sum());
            for it in group {
                let most = if it.leads {
                    listed_before
                } else {
                    listed_before.saturating_add(total - group_end)
                };
                let slot = table.length.clone().and_then(|start| {
                    let [least, listed, most] =
                        [listed_before - doubtful, listed_before, most].map(|it| start.saturating_add(it));
                    let why =
                        || format!("between {least} and {most}: {listed} if overloads are declared together").into();
                    if least == most { Ok(least) } else { Err(why()) }
                });
                self.note(
                    table,
                    (it.index, it.method, it.signature),
                    slot,
                    MemberFlags::NEW_SLOT,
                );
                listed_before = listed_before.saturating_add(it.width());
            }
            doubtful = doubtful.saturating_add(
                group
                    .iter()
                    .filter(|it| !it.leads)
                    .map(Addition::width)
                    .sum(),
            );
        }
        table.length = table
            .length
            .clone()
            .map(|length| length.saturating_add(total));
    }

    /// A slot that the file records is taken before one that was worked out.
    fn note(
        &mut self,
        table: &mut Table<'g>,
        method: (u32, Member<'g>, Signature),
        slot: Slot,
        flags: MemberFlags,
    ) {
        let (index, method, signature) = method;
        let slot = method.slot().map_or(slot, Ok);
        let answer = slot.clone().map(|slot| {
            (
                Datum::VtableSlot {
                    slot,
                    table: table.owner,
                },
                flags,
            )
        });
        if answer.is_err() && !flags.is_empty() {
            self.edits
                .answers
                .push((method.owner().id(), index, Ok((Datum::None, flags))));
        }
        self.edits
            .answers
            .push((method.owner().id(), index, answer));
        table.methods.insert(signature, (Some(method), slot));
    }
}
