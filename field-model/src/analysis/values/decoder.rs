//! Reads each subobject of an object.

use super::classes::{self, is_table_pointer};
use super::process::Process;
use super::scalars;
use super::value::{Object, Pointee, Value};
use crate::budget::Budget;
use crate::graph::{
    Definition, Discriminant, Graph, Member, MemberKind, PointerKind, Shape, Type, TypeId, Variant,
};
use crate::limits;
use crate::memory::Memory;
use crate::walk::{Step, Subobject, Subobjects, WalkError};

/// The largest scalar, in bytes: a vector of 512 bits.
const LARGEST_SCALAR: u64 = 64;

/// So many characters of a text, or members that are searched for a tag, count as one value.
const SMALL_THINGS_PER_VALUE: usize = 16;

pub(super) struct Decoder<'a, 'g> {
    graph: &'g Graph,
    memory: &'a Process<'a, 'g>,
    /// How many more pointers may be followed.
    depth: usize,
    /// The objects that the one being read is inside, or is reached from.
    open: Vec<(u64, TypeId)>,
    values: Budget,
    steps: Budget,
    pub(super) is_cut: bool,
    pub(super) has_bytes: bool,
}

/// An object in memory that is being read: the one that was asked for, or one that a pointer leads to.
struct Outermost<'g> {
    address: u64,
    /// If not, it may be a base of an object of another class, which has its virtual bases elsewhere.
    is_most_derived: bool,
    walk: Subobjects<'g>,
}

impl Outermost<'_> {
    fn address_of(&self, subobject: &Subobject<'_>) -> Option<u64> {
        self.address.checked_add(subobject.offset()?)
    }
}

impl<'a, 'g> Decoder<'a, 'g> {
    pub(super) fn new(process: &'a Process<'a, 'g>, depth: usize) -> Self {
        Self {
            graph: process.graph(),
            memory: process,
            depth,
            open: Vec::new(),
            values: Budget::new(limits::READ_VALUES),
            steps: Budget::new(limits::READ_STEPS),
            is_cut: false,
            has_bytes: false,
        }
    }

    pub(super) fn integer(&mut self, address: u64, size: u64) -> Option<u128> {
        let integer = scalars::integer(self.memory, self.graph.byte_order(), address, size)?;
        self.has_bytes = true;
        Some(integer)
    }

    /// Reads an object whose real type is `ty`.
    pub(super) fn whole(&mut self, ty: Type<'g>, address: u64) -> Object<'g> {
        self.outermost(ty, address, true)
    }

    /// Reads `count` objects that follow each other, as an array.
    pub(super) fn row(&mut self, element: Type<'g>, address: u64, count: u64) -> Value<'g> {
        let Some(size) = element.size() else {
            return unknown_size(element);
        };
        let mut elements = Vec::new();
        let mut next = Some(address);
        while let Some(start) = next
            && (elements.len() as u64) < count
            && self.has_room()
        {
            elements.push(self.whole(element, start));
            next = start.checked_add(size);
        }
        let character_size = scalars::character_size(element);
        self.finish_array(elements, address, count, character_size)
    }

    fn outermost(&mut self, ty: Type<'g>, address: u64, is_most_derived: bool) -> Object<'g> {
        let mut walk = ty.subobjects();
        let root = walk.start();
        let mut outermost = Outermost {
            address,
            is_most_derived,
            walk,
        };
        // A type that holds itself has no layout, and neither has one that holds it.
        self.object(&mut outermost, &root, address)
            .unwrap_or_else(|error| Object {
                ty,
                address: Some(address),
                value: Value::Unknown(error.to_string()),
            })
    }

    fn has_room(&self) -> bool {
        !self.values.is_spent() && self.open.len() < limits::READ_DEPTH
    }

    fn charge_for_value(&mut self) {
        let levels = self.open.len();
        self.values
            .charge(1 + levels / limits::READ_LEVELS_PER_VALUE);
    }

    /// Reads `here`, which the walk of `outermost` has just given.
    fn object(
        &mut self,
        outermost: &mut Outermost<'g>,
        here: &Subobject<'g>,
        address: u64,
    ) -> Result<Object<'g>, WalkError<'g>> {
        let value = if self.has_room() {
            self.charge_for_value();
            self.open.push((address, here.ty().storage().id()));
            let value = self.value(outermost, here, address);
            self.open.pop();
            value?
        } else {
            self.is_cut = true;
            Value::Unknown("it is past the limit on what one reading holds".to_owned())
        };
        Ok(Object {
            ty: here.ty(),
            address: Some(address),
            value,
        })
    }

    fn value(
        &mut self,
        outermost: &mut Outermost<'g>,
        here: &Subobject<'g>,
        address: u64,
    ) -> Result<Value<'g>, WalkError<'g>> {
        if let Some(record) = here.record() {
            return self.record(outermost, here, record, address);
        }
        let ty = here.ty();
        Ok(match ty.storage().shape() {
            Shape::Array { element, count } => {
                self.array(outermost, here, element, address, count.unwrap_or(0))?
            }
            Shape::Pointer { target, kind, .. } if kind != PointerKind::Member => {
                self.pointer(ty, target, kind, address)
            }
            Shape::Declared { name, .. } => {
                Value::Unknown(format!("the file has no definition of `{name}`"))
            }
            Shape::Unknown { reason } => Value::Unknown(reason.into_owned()),
            _ => self.scalar(ty, address),
        })
    }

    /// The next subobject inside `parent`. At the limit on steps there is none, and what was read so far stays.
    fn next_child(
        &mut self,
        outermost: &mut Outermost<'g>,
        parent: &Subobject<'g>,
    ) -> Result<Option<Subobject<'g>>, WalkError<'g>> {
        match outermost.walk.next_child(parent, &mut self.steps) {
            Err(WalkError::TooLarge(_)) => {
                self.is_cut = true;
                Ok(None)
            }
            child => child,
        }
    }

    fn scalar(&mut self, ty: Type<'g>, address: u64) -> Value<'g> {
        let Some(size) = ty.size().filter(|&size| size <= LARGEST_SCALAR) else {
            return Value::Unknown("its size is unknown".to_owned());
        };
        let bits = match ty.shape() {
            Shape::BitField { bits, .. } => Some(bits),
            _ => None,
        };
        let is_number = !matches!(ty.storage().shape(), Shape::Pointer { .. }) && size > 0;
        if let Some(raw) = self.integer(address, size)
            && is_number
            && let Some(number) = scalars::number(ty, raw, size, bits)
        {
            return number;
        }
        let mut bytes = vec![0; size as usize];
        if self.memory.read(address, &mut bytes) < bytes.len() {
            return Value::Absent;
        }
        Value::Bytes(bytes)
    }

    fn array(
        &mut self,
        outermost: &mut Outermost<'g>,
        array: &Subobject<'g>,
        element: Type<'g>,
        address: u64,
        count: u64,
    ) -> Result<Value<'g>, WalkError<'g>> {
        let Some(size) = element.size() else {
            return Ok(unknown_size(element));
        };
        let mut elements = Vec::new();
        while self.has_room()
            && let Some(child) = self.next_child(outermost, array)?
            && let Some(start) = outermost.address_of(&child)
        {
            elements.push(self.object(outermost, &child, start)?);
        }
        let mut character_size = scalars::character_size(element);
        // .NET marshals an ANSI string as bytes.
        if size == 1 && is_declared_as_string(array.ty()) {
            character_size = Some(1);
        }
        Ok(self.finish_array(elements, address, count, character_size))
    }

    /// The value of an array of `count` elements, of which the first ones were read.
    fn finish_array(
        &mut self,
        elements: Vec<Object<'g>>,
        address: u64,
        count: u64,
        character_size: Option<u64>,
    ) -> Value<'g> {
        self.is_cut |= (elements.len() as u64) < count;
        let text = character_size
            .and_then(|size| scalars::text(self.memory, self.graph, address, size, count, true));
        Value::Array(elements, text)
    }

    fn pointer(
        &mut self,
        ty: Type<'g>,
        target: Type<'g>,
        kind: PointerKind,
        address: u64,
    ) -> Value<'g> {
        let Some(pointer) = ty.size().and_then(|size| self.integer(address, size)) else {
            return Value::Absent;
        };
        if pointer == 0 || kind == PointerKind::Object {
            return Value::Pointer(pointer as u64, Pointee::NotFollowed);
        }
        Value::Pointer(pointer as u64, self.pointee(target, pointer as u64))
    }

    fn pointee(&mut self, target: Type<'g>, address: u64) -> Pointee<'g> {
        if let Some(size) = scalars::character_size(target) {
            return self.pointed_text(target, size, address);
        }
        let is_object = target.size().is_some_and(|size| size > 0)
            || matches!(target.storage().shape(), Shape::Declared { .. });
        if self.depth == 0 || !is_object {
            return Pointee::NotFollowed;
        }
        let real = target
            .definition()
            .and_then(|class| self.real_object(class, address));
        let (ty, address) = match real {
            Some((class, start)) => (class.ty(), start),
            None => (target, address),
        };
        if self.open.contains(&(address, ty.storage().id())) {
            return Pointee::Cycle;
        }
        self.depth -= 1;
        let object = self.outermost(ty, address, real.is_some());
        self.depth += 1;
        Pointee::Object(Box::new(object))
    }

    fn pointed_text(&mut self, character: Type<'g>, size: u64, address: u64) -> Pointee<'g> {
        let Some(text) = scalars::text(self.memory, self.graph, address, size, u64::MAX, true)
        else {
            return Pointee::Object(Box::new(Object {
                ty: character,
                address: Some(address),
                value: Value::Absent,
            }));
        };
        // The text counts against the limit too, or a million pointers would each bring a thousand characters.
        self.values.charge(text.text.len() / SMALL_THINGS_PER_VALUE);
        Pointee::Text(text)
    }

    /// The value of the table pointer at `address`, and the class whose table it points to.
    fn table(
        &mut self,
        pointer: Member<'g>,
        address: u64,
    ) -> Option<(u64, Option<Definition<'g>>)> {
        let table = self.integer(address, pointer.size()?)? as u64;
        Some((table, self.memory.class_of_vtable(table)))
    }

    /// The real class and the address of the object that has a `class` at `address`, if its tables tell them.
    pub(super) fn real_object(
        &mut self,
        class: Definition<'g>,
        address: u64,
    ) -> Option<(Definition<'g>, u64)> {
        let (pointer, offset) = classes::table_pointer(class, &mut self.steps)?;
        let (_, real) = self.table(pointer, address.checked_add(offset)?)?;
        let real = real?;
        let offset = classes::offset_of_base(real, class, &mut self.steps)?;
        // A virtual base whose offset is unknown may hold another `class`.
        let has_unplaced_base = real
            .members()
            .any(|base| base.kind().is_base() && base.offset().is_none());
        if real != class && has_unplaced_base {
            return None;
        }
        Some((real, address.checked_sub(offset)?))
    }

    fn record(
        &mut self,
        outermost: &mut Outermost<'g>,
        here: &Subobject<'g>,
        record: Definition<'g>,
        address: u64,
    ) -> Result<Value<'g>, WalkError<'g>> {
        if let Some(reason) = record.placement().reason()
            && record.fields().all(|field| field.offset().is_none())
        {
            return Ok(Value::Unknown(reason.message.clone()));
        }
        if record.has_variants() {
            return match self.live_variant(record, address) {
                Ok(variant) => self.variant(outermost, here, variant),
                Err(value) => Ok(value),
            };
        }
        let members = self.members(outermost, here)?;
        if let Some((start, length)) = pointer_and_length(&members)
            && record.source_name() == "&str"
        {
            let text = scalars::text(self.memory, self.graph, start, 1, length, false);
            return Ok(text.map_or(Value::Absent, Value::Text));
        }
        Ok(Value::Struct(members))
    }

    fn variant(
        &mut self,
        outermost: &mut Outermost<'g>,
        owner: &Subobject<'g>,
        live: Variant<'g>,
    ) -> Result<Value<'g>, WalkError<'g>> {
        let mut fields = Vec::new();
        while let Some(child) = self.next_child(outermost, owner)? {
            if child.step() == Some(Step::Variant(live)) {
                fields = self.members(outermost, &child)?;
                break;
            }
        }
        Ok(Value::Variant(live, fields))
    }

    fn members(
        &mut self,
        outermost: &mut Outermost<'g>,
        owner: &Subobject<'g>,
    ) -> Result<Vec<(Member<'g>, Object<'g>)>, WalkError<'g>> {
        let mut members = Vec::new();
        while let Some(child) = self.next_child(outermost, owner)? {
            let Some(member) = child.member() else {
                continue;
            };
            if member.kind() == MemberKind::VirtualDisplacement || member.is_object_base() {
                continue;
            }
            if self.values.is_spent() {
                self.is_cut = true;
                break;
            }
            members.push((member, self.member(outermost, &child, member)?));
        }
        Ok(members)
    }

    fn member(
        &mut self,
        outermost: &mut Outermost<'g>,
        here: &Subobject<'g>,
        member: Member<'g>,
    ) -> Result<Object<'g>, WalkError<'g>> {
        if !outermost.is_most_derived && here.depth() == 1 && member.kind().is_virtual_part() {
            let why = "its offset depends on the real class of the object, which is not known";
            return Ok(self.without_address(member, why));
        }
        let Some(address) = outermost.address_of(here) else {
            let why = member.unknown().unwrap_or("its offset is unknown".into());
            return Ok(self.without_address(member, &why));
        };
        if !is_table_pointer(member) {
            return self.object(outermost, here, address);
        }
        self.charge_for_value();
        let value = match self.table(member, address) {
            Some((table, Some(class))) => Value::Pointer(table, Pointee::Vtable(class)),
            Some((table, None)) => Value::Pointer(table, Pointee::NotFollowed),
            None => Value::Absent,
        };
        Ok(Object {
            ty: member.ty(),
            address: Some(address),
            value,
        })
    }

    fn without_address(&mut self, member: Member<'g>, why: &str) -> Object<'g> {
        self.charge_for_value();
        Object {
            ty: member.ty(),
            address: None,
            value: Value::Unknown(why.to_owned()),
        }
    }

    /// The variant that the enum at `address` holds, or else the value to give for the enum.
    fn live_variant(
        &mut self,
        owner: Definition<'g>,
        address: u64,
    ) -> Result<Variant<'g>, Value<'g>> {
        self.values
            .charge(owner.members().len() / SMALL_THINGS_PER_VALUE);
        if let Some(only) = variant_with(owner, &Discriminant::Always) {
            return Ok(only);
        }
        let Some((address, size)) = tag_place(owner, address) else {
            return Err(unknown_variant("the file records no tag"));
        };
        let tag = self.integer(address, size).ok_or(Value::Absent)?;
        let mut is_all_known = true;
        for variant in owner.variants() {
            if has_tag(variant, tag, size) {
                return Ok(variant);
            }
            is_all_known &= !matches!(variant.discriminant(), Discriminant::Unknown(_));
        }
        match variant_with(owner, &Discriminant::Otherwise) {
            Some(otherwise) if is_all_known => Ok(otherwise),
            _ => Err(unknown_variant(&format!(
                "no variant is known to have the tag {tag}"
            ))),
        }
    }
}

fn unknown_size<'g>(element: Type<'_>) -> Value<'g> {
    Value::Unknown(format!("the size of `{element}` is unknown"))
}

fn unknown_variant<'g>(why: &str) -> Value<'g> {
    Value::Unknown(format!("its live variant is unknown: {why}"))
}

fn is_declared_as_string(ty: Type<'_>) -> bool {
    matches!(ty.shape(), Shape::Stored { declared, .. } if declared.to_string() == "string")
}

/// The two members of a Rust slice, if these are such.
fn pointer_and_length(members: &[(Member<'_>, Object<'_>)]) -> Option<(u64, u64)> {
    let [(_, first), (_, second)] = members else {
        return None;
    };
    match (&first.value, &second.value) {
        (&Value::Pointer(start, _), &Value::Unsigned(length)) => Some((start, length as u64)),
        _ => None,
    }
}

/// The address and the size of the tag of the enum at `address`.
fn tag_place(owner: Definition<'_>, address: u64) -> Option<(u64, u64)> {
    let tag = owner.tag()?;
    Some((address.checked_add(tag.offset()?)?, tag.size()?))
}

fn variant_with<'g>(owner: Definition<'g>, discriminant: &Discriminant) -> Option<Variant<'g>> {
    owner
        .variants()
        .find(|variant| variant.discriminant() == discriminant)
}

/// Whether `variant` is the live one where a tag of `size` bytes has these bits.
fn has_tag(variant: Variant<'_>, tag: u128, size: u64) -> bool {
    let bits = |value: i128| scalars::low_bits(value.cast_unsigned(), 8 * size);
    match *variant.discriminant() {
        Discriminant::Value(value) => bits(value) == tag,
        Discriminant::Range { first, last } => {
            bits(tag.cast_signed().wrapping_sub(first)) <= bits(last.wrapping_sub(first))
        }
        _ => false,
    }
}
