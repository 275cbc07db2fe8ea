//! Where the bases and members of an object lie, and which object a base is part of.

use super::classes;
use super::lazy::{Complete, LazyValue};
use super::read_error::ReadError;
use crate::budget::Budget;
use crate::graph::{Abi, Definition, Member, MemberKind, Type};
use crate::limits;
use crate::walk::Subobject;

/// An entry of Microsoft's vbtable has this many bytes.
const VBTABLE_ENTRY: u64 = 4;

/// In the Itanium ABI, the offset to the most derived object lies this many words before a vtable's address.
const OFFSET_TO_TOP: u64 = 2;

impl<'p, 'g> LazyValue<'p, 'g> {
    /// A base or a field that its own class declares.
    pub(super) fn child(self, member: Member<'g>) -> Result<Self, ReadError> {
        let address = if member.kind().is_base() && member.kind().is_virtual_part() {
            self.virtual_base_address(member.ty())?
        } else {
            let Some(offset) = member.offset() else {
                let why = member.unknown().unwrap_or("its offset is unknown".into());
                return Err(ReadError::Unknown(why.into_owned()));
            };
            if self.is_unsized && is_last_field(member) {
                let why = "it is unsized, and the file does not record its real type";
                return Err(ReadError::Unknown(why.to_owned()));
            }
            self.address.wrapping_add(offset)
        };
        if member.kind().is_base() {
            return Ok(self.base_at(member.ty(), address));
        }
        Ok(self.at(address).reinterpret(member.ty()))
    }

    /// A base of it, which a [walk of bases](Subobject::base_subobjects) of its type has given.
    pub(super) fn base(self, base: &Subobject<'g>) -> Result<Self, ReadError> {
        if !base.is_base() {
            return Ok(self);
        }
        let start = match base.virtual_base() {
            Some(id) => self.virtual_base_address(self.ty.graph().get(id))?,
            None => self.address,
        };
        let offset = base.relative_offset().ok_or(ReadError::Unrecognized)?;
        Ok(self.base_at(base.ty(), start.wrapping_add(offset)))
    }

    fn base_at(self, ty: Type<'g>, address: u64) -> Self {
        let complete = match (self.complete, self.record()) {
            (Complete::Itself | Complete::Presumed, Some(class)) => {
                Complete::Known(class, self.address)
            }
            (other, _) => other,
        };
        Self {
            complete,
            is_base: true,
            ..self.at(address).reinterpret(ty)
        }
    }

    /// The address of one of its virtual bases, direct or not.
    fn virtual_base_address(self, base: Type<'g>) -> Result<u64, ReadError> {
        let complete = match self.complete {
            Complete::Known(class, address) => Some((class, address)),
            Complete::Itself | Complete::Presumed => {
                self.record().map(|class| (class, self.address))
            }
            Complete::Unknown => None,
        };
        let laid_out = complete.and_then(|(class, _)| virtual_base_of(class, base));
        let by_layout = laid_out
            .and_then(Member::offset)
            .zip(complete)
            .map(|(offset, (_, start))| start.wrapping_add(offset));
        // The layout is right even before a constructor has set the pointers to the tables.
        if let Some(address) = by_layout
            && matches!(self.complete, Complete::Itself)
            && laid_out.is_some_and(|member| member.assumption().is_none())
        {
            return Ok(address);
        }
        if let Some(address) = self.address_by_tables(base).or(by_layout) {
            return Ok(address);
        }
        if complete.is_none()
            && let Some(whole) = self.real_object()
        {
            return whole.virtual_base_address(base);
        }
        let why = "its offset is in a table of the object's class, which the memory lacks";
        Err(ReadError::Unknown(why.to_owned()))
    }

    fn address_by_tables(self, wanted: Type<'g>) -> Option<u64> {
        let mut bases = self.base_addresses().into_iter();
        let (_, address) = bases.find(|(base, _)| {
            base.kind() == MemberKind::VirtualBase && self.has_class(*base, wanted)
        })?;
        Some(address)
    }

    /// Each of its bases, direct or not, whose address the file or the object's own tables tell.
    pub(super) fn base_addresses(self) -> Vec<(Member<'g>, u64)> {
        let mut found = Vec::new();
        let mut budget = Budget::new(limits::WALK_STEPS);
        self.add_bases(&mut found, &mut budget);
        // A plugin may only declare a base that its host defines, and so know none of that one's bases.
        let mut next = 0;
        while let Some(&(base, address)) = found.get(next) {
            if let Some(elsewhere) = self.defined_elsewhere(base, address) {
                elsewhere.add_bases(&mut found, &mut budget);
            }
            next += 1;
        }
        self.inspector.add_work(limits::WALK_STEPS - budget.left());
        found
    }

    /// Its `base` at `address`, if that has its definition in another graph.
    pub(super) fn defined_elsewhere(self, base: Member<'g>, address: u64) -> Option<Self> {
        let ty = self.inspector.defined(base.ty());
        (ty != base.ty()).then(|| self.base_at(ty, address))
    }

    fn add_bases(self, found: &mut Vec<(Member<'g>, u64)>, budget: &mut Budget) {
        // The addresses of the subobjects on the way down.
        let mut way = vec![self.address];
        let mut walk = Subobject::new(self.ty).base_subobjects();
        while let Some(Ok(here)) = walk.next_within(budget) {
            let Some(base) = here.member() else {
                continue;
            };
            way.truncate(here.depth());
            let derived = way[way.len() - 1];
            let address = match base.kind() {
                MemberKind::Base => base.offset().map(|offset| derived.wrapping_add(offset)),
                _ => self.table_entry(base, derived),
            };
            match address {
                Some(address) => {
                    way.push(address);
                    found.push((base, address));
                }
                None => walk.skip_inside(),
            }
        }
    }

    /// The address of the direct virtual base `base` of the object at `derived`, as compiled code finds it.
    fn table_entry(self, base: Member<'g>, derived: u64) -> Option<u64> {
        let word = self.pointer_size()?;
        if let Some(distance) = base.vbase_offset_position() {
            let entry = self.table_at(derived)?.checked_sub(distance.into())?;
            return derived.checked_add_signed(self.signed_at(entry, word)?);
        }
        let class = base.owner().definition()?;
        if class.abi() != Some(Abi::Msvc) {
            return None;
        }
        let mut pointers = class
            .recorded()
            .members_of(&[MemberKind::VirtualBasePointer]);
        let pointer = derived.checked_add(pointers.next()?.offset()?)?;
        let distance = VBTABLE_ENTRY * u64::from(base.vbtable_index()?);
        let entry = self.table_at(pointer)?.checked_add(distance)?;
        pointer.checked_add_signed(self.signed_at(entry, VBTABLE_ENTRY)?)
    }

    /// The address in the pointer to a table that lies at `address`, unless it is null.
    fn table_at(self, address: u64) -> Option<u64> {
        let pointer = self.inspector.integer(address, self.pointer_size()?).ok()?;
        Some(self.inspector.process.untagged(pointer as u64)).filter(|&table| table != 0)
    }

    /// An offset in a table. No object is so large that one needs more than 32 bits.
    fn signed_at(self, address: u64, size: u64) -> Option<i64> {
        let unused = 128u64.checked_sub(8 * size).filter(|&bits| bits < 128)?;
        let bits = self.inspector.integer(address, size).ok()?;
        let signed = (bits << unused).cast_signed() >> unused;
        i32::try_from(signed).ok().map(i64::from)
    }

    /// The most derived object that it is a base of, where its vtable pointer tells the class. Otherwise, itself.
    #[must_use]
    pub fn most_derived(self) -> Self {
        self.real_object().unwrap_or(self)
    }

    fn real_object(self) -> Option<Self> {
        let class = self.record()?;
        let mut budget = Budget::new(limits::WALK_STEPS);
        let found = self.search_real_object(class, &mut budget);
        self.inspector.add_work(limits::WALK_STEPS - budget.left());
        found
    }

    fn search_real_object(self, class: Definition<'g>, budget: &mut Budget) -> Option<Self> {
        if class.language() == crate::graph::Language::Rust {
            return None;
        }
        let (_, offset) = classes::table_pointer(class, budget)?;
        let pointer = self.address.checked_add(offset)?;
        let table = self.table_at(pointer)?;
        let real = self.inspector.process.class_of_vtable(table)?;
        let whole = self.reinterpret(real.ty());
        if is_same_class(real.ty(), class.ty()) {
            return Some(whole);
        }
        let word = self.pointer_size()?;
        if real.abi() != Some(Abi::Msvc)
            && let Some(entry) = table.checked_sub(OFFSET_TO_TOP * word)
            && let Some(to_top) = self.signed_at(entry, word)
        {
            let whole = whole.at(pointer.checked_add_signed(to_top)?);
            return whole.has_base(self).then_some(whole);
        }
        // A virtual base whose offset is unknown may hold another `class`.
        let has_unplaced_base = real
            .members()
            .any(|base| base.kind().is_base() && base.offset().is_none());
        if !has_unplaced_base && let Some(offset) = classes::offset_of_base(real, class, budget) {
            return Some(whole.at(self.address.checked_sub(offset)?));
        }
        self.only_object_around(whole, budget)
    }

    /// The one place for an object of the class of `whole` at which its tables are its own, and make `self` its base.
    fn only_object_around(self, whole: Self, budget: &mut Budget) -> Option<Self> {
        let real = whole.record()?;
        let (_, table_offset) = classes::table_pointer(real, budget)?;
        let mut found = None;
        for distance in 0..real.size()?.min(self.address.saturating_add(1)) {
            budget.spend(1).ok()?;
            let candidate = whole.at(self.address - distance);
            let table = self.table_at(candidate.address.wrapping_add(table_offset));
            if table.and_then(|table| self.inspector.process.class_of_vtable(table)) != Some(real) {
                continue;
            }
            let work = self.inspector.work();
            if candidate.has_base(self) && found.replace(candidate).is_some() {
                return None;
            }
            budget.charge(self.inspector.work().wrapping_sub(work));
        }
        found
    }

    fn has_class(self, base: Member<'g>, class: Type<'g>) -> bool {
        is_same_class(
            self.inspector.defined(base.ty()),
            self.inspector.defined(class),
        )
    }

    fn has_base(self, base: Self) -> bool {
        let mut bases = self.base_addresses().into_iter();
        bases.any(|(own, address)| address == base.address && self.has_class(own, base.ty))
    }

    /// Its one base that has the class of `ty`.
    pub(super) fn base_of_type(self, ty: Type<'g>) -> Option<Self> {
        let mut bases = self.base_addresses();
        bases.retain(|&(base, _)| self.has_class(base, ty));
        let &(base, address) = bases.first()?;
        let is_only = bases.iter().all(|&(_, other)| other == address);
        is_only.then(|| self.base_at(base.ty(), address))
    }
}

fn virtual_base_of<'g>(class: Definition<'g>, base: Type<'g>) -> Option<Member<'g>> {
    class
        .members_of(crate::abi::classes::VIRTUAL_BASES)
        .find(|member| is_same_class(member.ty(), base))
}

/// Whether two types are one struct or class. Modules have graphs of their own, so between those the names decide.
pub(super) fn is_same_class(one: Type<'_>, other: Type<'_>) -> bool {
    let (Some(one), Some(other)) = (one.definition(), other.definition()) else {
        return false;
    };
    if std::ptr::eq(one.graph(), other.graph()) {
        return one.id() == other.id();
    }
    one.name_bytes() == other.name_bytes() && one.size() == other.size()
}

fn is_last_field(member: Member<'_>) -> bool {
    let owner = member.owner().definition();
    let mut fields = owner.into_iter().flat_map(Definition::fields);
    fields.all(|other| other.offset() <= member.offset())
}
