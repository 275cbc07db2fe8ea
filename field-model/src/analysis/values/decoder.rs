//! Reads all that a lazy value holds, within the limits of one reading.

use super::classes::is_table_pointer;
use super::contents::{elements_of, without_bound};
use super::lazy::{Contents, Inspector, Items, LazyValue};
use super::path::{PathError, Trail};
use super::read_error::ReadError;
use super::scalars::{self, Characters};
use super::value::{Object, Pointee, Value};
use crate::budget::Budget;
use crate::graph::{Definition, Kind, Language, Member, MemberKind, PointerKind, Shape, Type};
use crate::memory::Memory;
use crate::walk::{Step, Subobject, Subobjects, WalkError};
use crate::{Result, limits};

/// The largest scalar, in bytes: a vector of 512 bits.
const LARGEST_SCALAR: u64 = 64;

/// So many characters of a text count as one value.
const CHARACTERS_PER_VALUE: usize = 16;

type Members<'g> = Vec<(Member<'g>, Object<'g>)>;

pub(super) struct Decoder<'p, 'g> {
    inspector: &'p Inspector<'p, 'g>,
    /// How many more pointers may be followed, if they own their targets. Other pointers are followed one less.
    depth: usize,
    /// An object that no pointer is followed to, as a walk comes to it next.
    pub(super) next_node: Option<u64>,
    /// The objects that the one being read is inside, or is reached from.
    open: Vec<(u64, Type<'g>)>,
    /// How many of those are unions, of which most arms hold nothing.
    open_unions: usize,
    values: Budget,
    steps: Budget,
    /// The inspector's count of work when this reading began.
    work_before: usize,
    pub(super) is_cut: bool,
    pub(super) has_bytes: bool,
    /// Why the first damaged container is, and how many there are.
    pub(super) damage: Option<(String, usize)>,
}

/// How far an array or a container may be read.
struct Share {
    /// It ends when no more values than this are left.
    floor: usize,
    /// It ends after so many elements, as no more are shown.
    shown: Option<usize>,
}

impl<'p, 'g> Decoder<'p, 'g> {
    pub(super) fn new(inspector: &'p Inspector<'p, 'g>) -> Self {
        Self {
            inspector,
            depth: inspector.settings.depth.saturating_add(1),
            next_node: None,
            open: Vec::new(),
            open_unions: 0,
            values: Budget::new(limits::READ_VALUES),
            steps: Budget::new(limits::READ_STEPS),
            work_before: inspector.work(),
            is_cut: false,
            has_bytes: false,
            damage: None,
        }
    }

    /// Reads an object that lies in no other that is being read.
    pub(super) fn whole(&mut self, lazy: LazyValue<'p, 'g>) -> Object<'g> {
        if let (Some(count), Some((first, _))) = (lazy.bound, lazy.array()) {
            return Object {
                ty: lazy.ty,
                ..self.row(first, count)
            };
        }
        let mut walk = lazy.ty.subobjects();
        let root = walk.start();
        // A type that holds itself has no layout, and neither has one that holds it.
        self.object(&mut walk, &root, lazy)
            .unwrap_or_else(|error| object_of(lazy, Value::Unknown(error.to_string())))
    }

    /// Reads `count` objects that follow each other, as an array.
    pub(super) fn row(&mut self, first: LazyValue<'p, 'g>, count: u64) -> Object<'g> {
        if first.size().is_none() {
            return object_of(first, unknown_size(first));
        }
        let mut object = object_of(first, Value::Absent);
        let row = (0..count).map_while(|index| first.advance(index).ok());
        let share = self.share(None);
        let mut elements = Vec::new();
        for element in row {
            if !self.has_room_in(&share, elements.len()) {
                break;
            }
            elements.push(self.whole(element));
        }
        self.count(&mut object, &share, elements.len(), count);
        object.value = Value::Array(elements, self.array_text(first, count, None));
        object
    }

    /// Reads only what `paths` lead to from `lazy`. It is an error if one of them fits no object of its type.
    pub(super) fn selection(
        &mut self,
        lazy: LazyValue<'p, 'g>,
        name: &str,
        paths: &[String],
    ) -> Result<Object<'g>> {
        let mut fields = Vec::with_capacity(paths.len());
        self.charge_for_value();
        for path in paths {
            let mut trail = Trail::new(lazy, name);
            let value = match trail.follow(path) {
                Ok(()) => {
                    fields.push((path.clone(), self.whole(trail.value)));
                    continue;
                }
                Err(PathError::Misfit(error)) => return Err(error),
                Err(PathError::NotHere(error)) => Value::Unknown(error.to_string()),
                Err(PathError::Unread(_, error)) => self.failure(trail.value, error),
            };
            self.charge_for_value();
            fields.push((path.clone(), Object::new(trail.value.ty, None, value)));
        }
        Ok(object_of(lazy, Value::Selection(fields)))
    }

    /// As [`selection`](Self::selection), for each of `elements` of `container`. Without `paths`, each is read whole.
    pub(super) fn selections(
        &mut self,
        container: LazyValue<'p, 'g>,
        elements: Items<'p, LazyValue<'p, 'g>>,
        paths: &[String],
    ) -> Result<Object<'g>> {
        let mut object = object_of(container, Value::Absent);
        let share = self.share(None);
        let mut read = Vec::new();
        for element in elements {
            if !self.has_room_in(&share, read.len()) {
                (self.is_cut, object.is_cut) = (true, true);
                break;
            }
            match element {
                Ok(element) if paths.is_empty() => read.push(self.whole(element)),
                Ok(element) => read.push(self.selection(element, &element.type_name(), paths)?),
                Err(error) => return Ok(object_of(container, self.failure(container, error))),
            }
        }
        object.is_container = true;
        object.value = Value::Sequence(read);
        Ok(object)
    }

    /// Reads these entries of `map`.
    pub(super) fn entries(
        &mut self,
        map: LazyValue<'p, 'g>,
        entries: Items<'p, (LazyValue<'p, 'g>, LazyValue<'p, 'g>)>,
    ) -> Object<'g> {
        let mut object = object_of(map, Value::Absent);
        object.is_container = true;
        object.value = match self.map(entries, &mut object) {
            Ok(value) => value,
            Err(error) => self.failure(map, error),
        };
        object
    }

    fn has_room(&self) -> bool {
        let work = self.inspector.work().wrapping_sub(self.work_before);
        !self.values.is_spent() && self.open.len() < limits::READ_DEPTH && work < limits::READ_STEPS
    }

    /// The share of an array or a container that is about to be read. It is half of what is left, so that the members
    /// after it have room too. `element` is one of its elements, if all have one type.
    fn share(&self, element: Option<LazyValue<'p, 'g>>) -> Share {
        let left = self.values.left();
        let is_number = element
            .is_some_and(|element| element.indirection == 0 && element.ty.encoding().is_some());
        Share {
            floor: left - left.saturating_sub(limits::READ_RESERVED_VALUES) / 2,
            shown: (is_number && self.is_abridged()).then_some(limits::READ_SHOWN_NUMBERS),
        }
    }

    /// Whether only as much is read of the current object as its text shows. What was asked for is read in full.
    fn is_abridged(&self) -> bool {
        self.inspector.settings.is_abridged && self.open.len() > 1
    }

    /// Whether another element may be read, after `count` of them.
    fn has_room_in(&self, share: &Share, count: usize) -> bool {
        self.has_room()
            && share.shown != Some(count)
            && (count < limits::READ_LEAST_ELEMENTS || self.values.left() > share.floor)
    }

    /// Notes that `read` of the `length` elements of `object` were read.
    fn count(&mut self, object: &mut Object<'g>, share: &Share, read: usize, length: u64) {
        object.length = Some(length);
        object.is_cut = (read as u64) < length;
        self.is_cut |= object.is_cut && share.shown != Some(read);
    }

    fn charge_for_value(&mut self) {
        let levels = self.open.len();
        self.values
            .charge(1 + levels / limits::READ_LEVELS_PER_VALUE);
    }

    /// The value of an object that cannot be read.
    fn failure(&mut self, lazy: LazyValue<'p, 'g>, error: ReadError) -> Value<'g> {
        match error {
            ReadError::Absent(_) => Value::Absent,
            ReadError::Damaged(why) => {
                if self.open_unions == 0 {
                    let first = || {
                        (
                            format!("the object at {:#x} is damaged: {why}", lazy.address),
                            0,
                        )
                    };
                    self.damage.get_or_insert_with(first).1 += 1;
                }
                Value::Damaged(why)
            }
            ReadError::Unknown(why) => Value::Unknown(why),
            ReadError::Unrecognized | ReadError::Empty => Value::Unknown(error.to_string()),
        }
    }

    /// Reads `lazy`, which is the subobject `here` that `walk` has just given.
    fn object(
        &mut self,
        walk: &mut Subobjects<'g>,
        here: &Subobject<'g>,
        lazy: LazyValue<'p, 'g>,
    ) -> Result<Object<'g>, WalkError<'g>> {
        if !self.has_room() {
            self.is_cut = true;
            let why = "it is past the limit on what one reading holds";
            return Ok(object_of(lazy, Value::Unknown(why.to_owned())));
        }
        // The walk finds nothing inside a type that is defined in another graph.
        if lazy.ty != here.ty() {
            return Ok(self.whole(lazy));
        }
        self.charge_for_value();
        let mut object = object_of(lazy, Value::Absent);
        self.open.push((lazy.address, lazy.ty.storage()));
        let value = match self.container(lazy, &mut object) {
            Ok(Some(value)) => Ok(value),
            Ok(None) | Err(ReadError::Unrecognized) => self.plain(walk, here, lazy, &mut object),
            Err(error) => Ok(self.failure(lazy, error)),
        };
        self.open.pop();
        object.value = value?;
        Ok(object)
    }

    /// The value of what is no container. `object` gets what else there is to say of it.
    fn plain(
        &mut self,
        walk: &mut Subobjects<'g>,
        here: &Subobject<'g>,
        lazy: LazyValue<'p, 'g>,
        object: &mut Object<'g>,
    ) -> Result<Value<'g>, WalkError<'g>> {
        if lazy.pointer_kind().is_some() {
            return Ok(self.pointer(lazy, object));
        }
        if let Some(record) = lazy.record() {
            return self.record(walk, here, lazy, record);
        }
        if lazy.array().is_some() {
            return self.array(walk, here, lazy, object);
        }
        Ok(match lazy.ty.storage().shape() {
            Shape::Declared { name, .. } => {
                Value::Unknown(format!("the file has no definition of `{name}`"))
            }
            Shape::Unknown { reason } => Value::Unknown(reason.into_owned()),
            _ => self.scalar(lazy),
        })
    }

    /// The next subobject inside `parent`. At the limit on steps there is none, and what was read so far stays.
    fn next_child(
        &mut self,
        walk: &mut Subobjects<'g>,
        parent: &Subobject<'g>,
    ) -> Result<Option<Subobject<'g>>, WalkError<'g>> {
        match walk.next_child(parent, &mut self.steps) {
            Err(WalkError::TooLarge(_)) => {
                self.is_cut = true;
                Ok(None)
            }
            child => child,
        }
    }

    fn bits(&mut self, lazy: LazyValue<'p, 'g>) -> Option<u128> {
        let bits = lazy.bits().ok()?;
        self.has_bytes = true;
        Some(bits)
    }

    fn scalar(&mut self, lazy: LazyValue<'p, 'g>) -> Value<'g> {
        let Some(size) = lazy.size().filter(|&size| size <= LARGEST_SCALAR) else {
            return Value::Unknown("its size is unknown".to_owned());
        };
        if let Some(raw) = self.bits(lazy)
            && !matches!(lazy.ty.storage().shape(), Shape::Pointer { .. })
            && let Some(number) = scalars::number(lazy.ty, raw)
        {
            return number;
        }
        let mut bytes = vec![0; size as usize];
        if lazy.number.is_some()
            || self.inspector.process.read(lazy.address, &mut bytes) < bytes.len()
        {
            return Value::Absent;
        }
        Value::Bytes(bytes)
    }

    fn array(
        &mut self,
        walk: &mut Subobjects<'g>,
        here: &Subobject<'g>,
        array: LazyValue<'p, 'g>,
        object: &mut Object<'g>,
    ) -> Result<Value<'g>, WalkError<'g>> {
        let Some((first, count)) = array.array() else {
            return Ok(Value::Absent);
        };
        if first.size().is_none() {
            return Ok(unknown_size(first));
        }
        // C writes an array of any length as one of no elements.
        let Some(count) = count.filter(|&count| count > 0 || self.is_in_rust()) else {
            return Ok(self.failure(array, without_bound()));
        };
        let share = self.share(Some(first));
        let mut elements = Vec::new();
        while self.has_room_in(&share, elements.len())
            && let Some(child) = self.next_child(walk, here)?
            && let Ok(element) = first.advance(elements.len() as u64)
        {
            elements.push(self.object(walk, &child, element)?);
        }
        self.count(object, &share, elements.len(), count);
        let text = self.array_text(first, count, Some(array.ty));
        Ok(Value::Array(elements, text))
    }

    /// Whether the nearest struct around the current object is Rust's.
    fn is_in_rust(&self) -> bool {
        let mut around = self.open.iter().rev().filter_map(|(_, ty)| ty.definition());
        around
            .next()
            .is_some_and(|owner| owner.language() == Language::Rust)
    }

    /// The text in an array of `count` characters.
    fn array_text(
        &self,
        first: LazyValue<'p, 'g>,
        count: u64,
        array: Option<Type<'g>>,
    ) -> Option<super::value::Text> {
        // .NET marshals an ANSI string as bytes.
        let is_ansi = first.size() == Some(1) && array.is_some_and(is_declared_as_string);
        let characters = Characters {
            address: first.address,
            size: if is_ansi { 1 } else { character_size(first)? },
            length: count,
            ends_at_null: true,
        };
        characters.read(&self.inspector.process, first.ty.graph(), limits::READ_TEXT)
    }

    fn pointer(&mut self, pointer: LazyValue<'p, 'g>, object: &mut Object<'g>) -> Value<'g> {
        let (Some(bits), Ok(target)) = (self.bits(pointer), pointer.declared_pointee()) else {
            return Value::Absent;
        };
        if bits == 0 || pointer.pointer_kind() == Some(PointerKind::Object) {
            return Value::Pointer(bits as u64, Pointee::NotFollowed);
        }
        if let Some(size) = character_size(target).filter(|_| pointer.has_pointer_arithmetic()) {
            return Value::Pointer(bits as u64, self.pointed_text(target, size));
        }
        let process = &self.inspector.process;
        let symbol = match target.ty.storage().shape() {
            Shape::Function { .. } => process.function_at(target.address),
            _ => process.symbol_at(target.address),
        };
        object.symbol = symbol.map(Into::into);
        Value::Pointer(bits as u64, self.pointee(target, false))
    }

    fn pointee(&mut self, mut target: LazyValue<'p, 'g>, is_owned: bool) -> Pointee<'g> {
        if self.depth <= usize::from(!is_owned) || target.address == 0 {
            return Pointee::NotFollowed;
        }
        target.ty = self.inspector.defined(target.ty);
        let is_object = target.size().is_some_and(|size| size > 0)
            || is_owned && target.record().is_some()
            || matches!(target.ty.storage().shape(), Shape::Declared { .. });
        let is_next_node = self.next_node.is_some_and(|node| {
            node.checked_sub(target.address)
                .zip(target.size())
                .is_some_and(|(offset, size)| offset < size)
        });
        if !is_object || is_next_node {
            return Pointee::NotFollowed;
        }
        let target = target.most_derived();
        let is_target = |&(address, ty): &(u64, Type<'g>)| {
            address == target.address
                && target.indirection == 0
                && (ty == target.ty.storage() || super::bases::is_same_class(ty, target.ty))
        };
        if self.open.iter().any(is_target) {
            return Pointee::Cycle;
        }
        self.depth -= 1;
        let object = self.whole(target);
        self.depth += 1;
        Pointee::Object(Box::new(object))
    }

    fn pointed_text(&mut self, first: LazyValue<'p, 'g>, size: u64) -> Pointee<'g> {
        let characters = Characters {
            address: first.address,
            size,
            length: u64::MAX,
            ends_at_null: true,
        };
        let process = &self.inspector.process;
        let Some(text) = characters.read(process, first.ty.graph(), limits::READ_TEXT) else {
            return Pointee::Object(Box::new(object_of(first, Value::Absent)));
        };
        // The text counts against the limit too, or a million pointers would each bring a thousand characters.
        self.values.charge(text.text.len() / CHARACTERS_PER_VALUE);
        Pointee::Text(text)
    }

    fn record(
        &mut self,
        walk: &mut Subobjects<'g>,
        here: &Subobject<'g>,
        lazy: LazyValue<'p, 'g>,
        record: Definition<'g>,
    ) -> Result<Value<'g>, WalkError<'g>> {
        if let Some(reason) = record.placement().reason()
            && record.fields().all(|field| field.offset().is_none())
        {
            return Ok(Value::Unknown(reason.message.clone()));
        }
        if record.has_variants() {
            return self.variant(walk, here, lazy);
        }
        let is_union = usize::from(record.kind() == Kind::Union);
        self.open_unions += is_union;
        let members = self.members(walk, here, lazy);
        self.open_unions -= is_union;
        Ok(Value::Struct(members?))
    }

    fn variant(
        &mut self,
        walk: &mut Subobjects<'g>,
        here: &Subobject<'g>,
        owner: LazyValue<'p, 'g>,
    ) -> Result<Value<'g>, WalkError<'g>> {
        let live = match owner.variant() {
            Ok(live) => live,
            Err(error) => return Ok(self.failure(owner, error)),
        };
        let mut fields = Vec::new();
        while let Some(child) = self.next_child(walk, here)? {
            if child.step() == Some(Step::Variant(live)) {
                fields = self.members(walk, &child, owner.reinterpret(live.payload()))?;
                break;
            }
        }
        Ok(Value::Variant(live, fields))
    }

    fn members(
        &mut self,
        walk: &mut Subobjects<'g>,
        here: &Subobject<'g>,
        owner: LazyValue<'p, 'g>,
    ) -> Result<Members<'g>, WalkError<'g>> {
        let mut members = Vec::new();
        while let Some(child) = self.next_child(walk, here)? {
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
            let object = match owner.child(member) {
                Ok(pointer) if is_table_pointer(member) => self.table_pointer(pointer),
                Ok(part) => self.object(walk, &child, part)?,
                Err(error) => {
                    self.charge_for_value();
                    Object::new(member.ty(), None, self.failure(owner, error))
                }
            };
            members.push((member, object));
        }
        Ok(members)
    }

    fn table_pointer(&mut self, pointer: LazyValue<'p, 'g>) -> Object<'g> {
        self.charge_for_value();
        let Some(table) = self.bits(pointer) else {
            return object_of(pointer, Value::Absent);
        };
        let class = self.inspector.process.class_of_vtable(table as u64);
        let pointee = class.map_or(Pointee::NotFollowed, Pointee::Vtable);
        object_of(pointer, Value::Pointer(table as u64, pointee))
    }

    /// What `lazy` holds, if it is a container. `object` gets the number of its elements.
    fn container(
        &mut self,
        lazy: LazyValue<'p, 'g>,
        object: &mut Object<'g>,
    ) -> Result<Option<Value<'g>>, ReadError> {
        let Some(contents) = lazy.contents()? else {
            return Ok(None);
        };
        object.is_container = true;
        object.length = contents.length();
        Ok(Some(match contents {
            Contents::Text { first, length } => self.text(first, length)?,
            Contents::Map { entries, .. } => self.map(entries, object)?,
            Contents::Pointer { target, is_owner } => {
                Value::SmartPointer(target.address, self.pointee(target, is_owner))
            }
            Contents::Inner(inner) => Value::Inner(None, Box::new(self.whole(inner))),
            Contents::Alternative { index, value } => {
                Value::Inner(Some(index), Box::new(self.whole(value)))
            }
            Contents::OwnFields => self.own_fields(lazy)?,
            Contents::Empty => Value::Empty,
            sequence => self.sequence(sequence, object)?,
        }))
    }

    /// It is an error if the memory lacks the start or the end of a row of `length` objects.
    fn require_row(&self, first: LazyValue<'p, 'g>, length: u64) -> Result<(), ReadError> {
        if length == 0 || first.size() == Some(0) {
            return Ok(());
        }
        let last = first.advance(length - 1)?;
        if !self.inspector.has_byte(first.address) {
            return Err(ReadError::Absent(first.address));
        }
        if !self.inspector.has_byte(last.address) {
            return Err(ReadError::damaged(format!(
                "its length is {length}, and the memory lacks its last element"
            )));
        }
        Ok(())
    }

    fn text(&mut self, first: LazyValue<'p, 'g>, length: u64) -> Result<Value<'g>, ReadError> {
        self.require_row(first, length)?;
        let share = (self.values.left() - self.share(None).floor) * CHARACTERS_PER_VALUE;
        let mut limit = limits::READ_TEXT;
        if !self.is_abridged() {
            limit = limit.max(share as u64);
        }
        let text = first.text(length, limit).ok_or(ReadError::Unrecognized)?;
        self.values
            .charge(length.min(limit) as usize / CHARACTERS_PER_VALUE);
        self.is_cut |= text.is_cut && !self.is_abridged();
        Ok(Value::Text(text))
    }

    fn sequence(
        &mut self,
        contents: Contents<'p, 'g>,
        object: &mut Object<'g>,
    ) -> Result<Value<'g>, ReadError> {
        let mut share = self.share(None);
        if let Contents::Row { first, length } = contents {
            self.require_row(first, length)?;
            share = self.share(Some(first));
        }
        let mut elements = Vec::new();
        for element in elements_of(contents)? {
            let element = element?;
            if !self.has_room_in(&share, elements.len()) {
                object.is_cut = true;
                self.is_cut |= share.shown != Some(elements.len());
                break;
            }
            elements.push(self.whole(element));
        }
        Ok(Value::Sequence(elements))
    }

    fn map(
        &mut self,
        entries: Items<'p, (LazyValue<'p, 'g>, LazyValue<'p, 'g>)>,
        object: &mut Object<'g>,
    ) -> Result<Value<'g>, ReadError> {
        let share = self.share(None);
        let mut read = Vec::new();
        for entry in entries {
            let (key, value) = entry?;
            if !self.has_room_in(&share, read.len()) {
                (self.is_cut, object.is_cut) = (true, true);
                break;
            }
            read.push((self.whole(key), self.whole(value)));
        }
        Ok(Value::Map(read))
    }

    fn own_fields(&mut self, lazy: LazyValue<'p, 'g>) -> Result<Value<'g>, ReadError> {
        let mut fields = Vec::new();
        for field in lazy.record().ok_or(ReadError::Unrecognized)?.fields() {
            if self.values.is_spent() {
                self.is_cut = true;
                break;
            }
            fields.push((field, self.whole(lazy.child(field)?)));
        }
        Ok(Value::Struct(fields))
    }
}

/// The object that `lazy` is, with a value.
fn object_of<'g>(lazy: LazyValue<'_, 'g>, value: Value<'g>) -> Object<'g> {
    Object {
        indirection: lazy.indirection,
        ..Object::new(lazy.ty, lazy.address(), value)
    }
}

fn character_size(lazy: LazyValue<'_, '_>) -> Option<u64> {
    scalars::character_size(lazy.ty).filter(|_| lazy.indirection == 0)
}

fn unknown_size<'g>(element: LazyValue<'_, '_>) -> Value<'g> {
    Value::Unknown(format!("the size of `{}` is unknown", element.type_name()))
}

fn is_declared_as_string(ty: Type<'_>) -> bool {
    matches!(ty.shape(), Shape::Stored { declared, .. } if declared.to_string() == "string")
}
