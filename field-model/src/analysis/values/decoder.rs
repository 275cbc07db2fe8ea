//! Walks a type, and reads each of its parts.

use std::cell::OnceCell;

use super::classes::{self, Classes, is_table_pointer};
use super::scalars;
use super::value::{Object, Pointee, Value};
use crate::graph::{
    Definition, Discriminant, Graph, Kind, Member, MemberKind, PointerKind, Shape, Type, TypeId,
    Variant,
};
use crate::limits;
use crate::memory::Memory;

/// What is known of where the virtual bases of an object are.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extent {
    /// It is a whole object, so they are where its class has them.
    Whole,
    /// It is a base, and the whole object lists them.
    Base,
    /// A pointer leads to it, and it may be part of an object of another class.
    Unknown,
}

pub(super) struct Decoder<'a, 'g> {
    graph: &'g Graph,
    memory: &'a dyn Memory,
    /// Where the program's image starts, if that is known.
    load_address: Option<u64>,
    classes: OnceCell<Classes<'g>>,
    /// How many more pointers may be followed.
    depth: usize,
    /// The objects that the one being read is inside, or is reached from.
    open: Vec<(u64, TypeId)>,
    values_left: usize,
    pub(super) is_cut: bool,
    pub(super) has_bytes: bool,
}

impl<'a, 'g> Decoder<'a, 'g> {
    pub(super) fn new(
        graph: &'g Graph,
        memory: &'a dyn Memory,
        load_address: Option<u64>,
        depth: usize,
    ) -> Self {
        let (classes, open, values_left) = (OnceCell::new(), Vec::new(), limits::READ_VALUES);
        Self {
            graph,
            memory,
            load_address,
            classes,
            depth,
            open,
            values_left,
            is_cut: false,
            has_bytes: false,
        }
    }

    pub(super) fn integer(&mut self, address: u64, size: u64) -> Option<u128> {
        scalars::integer(self.memory, self.graph.byte_order(), address, size)
            .inspect(|_| self.has_bytes = true)
    }

    pub(super) fn object(&mut self, ty: Type<'g>, address: u64, extent: Extent) -> Object<'g> {
        let value = if self.values_left == 0 || self.open.len() >= limits::READ_DEPTH {
            self.is_cut = true;
            Value::Unknown("it is past the limit on what one reading holds".to_owned())
        } else {
            self.values_left -= 1;
            self.open.push((address, ty.storage().id()));
            let value = self.value(ty, address, extent);
            self.open.pop();
            value
        };
        Object {
            ty,
            address: Some(address),
            value,
        }
    }

    fn value(&mut self, ty: Type<'g>, address: u64, extent: Extent) -> Value<'g> {
        match ty.storage().shape() {
            Shape::Definition(definition) if definition.kind() != Kind::Enum => {
                self.record(definition, address, extent)
            }
            Shape::Array { element, count } => {
                // .NET marshals an ANSI string as bytes.
                let is_string = matches!(ty.shape(), Shape::Stored { declared, .. } if declared.to_string() == "string");
                self.array(element, address, count.unwrap_or(0), is_string)
            }
            Shape::Pointer { target, kind, .. } if kind != PointerKind::Member => {
                let Some(pointer) = ty.size().and_then(|size| self.integer(address, size)) else {
                    return Value::Absent;
                };
                let is_followed = pointer != 0 && kind != PointerKind::Object;
                Value::Pointer(
                    pointer as u64,
                    if is_followed {
                        self.pointee(target, pointer as u64)
                    } else {
                        Pointee::NotFollowed
                    },
                )
            }
            Shape::Declared { name, .. } => {
                Value::Unknown(format!("the file has no definition of `{name}`"))
            }
            Shape::Unknown { reason } => Value::Unknown(reason.into_owned()),
            _ => self.scalar(ty, address),
        }
    }

    fn scalar(&mut self, ty: Type<'g>, address: u64) -> Value<'g> {
        let Some(size) = ty.size().filter(|&size| size <= 64) else {
            return Value::Unknown("its size is unknown".to_owned());
        };
        let bits = if let Shape::BitField { bits, .. } = ty.shape() {
            Some(bits)
        } else {
            None
        };
        let is_number = !matches!(ty.storage().shape(), Shape::Pointer { .. }) && size > 0;
        let number = self
            .integer(address, size)
            .filter(|_| is_number)
            .and_then(|raw| scalars::number(ty, raw, size, bits));
        number.unwrap_or_else(|| {
            let mut bytes = vec![0; size as usize];
            if self.memory.read(address, &mut bytes) < bytes.len() {
                Value::Absent
            } else {
                Value::Bytes(bytes)
            }
        })
    }

    pub(super) fn array(
        &mut self,
        element: Type<'g>,
        address: u64,
        count: u64,
        is_string: bool,
    ) -> Value<'g> {
        let Some(size) = element.size() else {
            return Value::Unknown(format!("the size of `{element}` is unknown"));
        };
        let mut elements = Vec::new();
        for start in (0..count).map_while(|index| address.checked_add(index.checked_mul(size)?)) {
            if self.values_left == 0 || self.open.len() >= limits::READ_DEPTH {
                break;
            }
            elements.push(self.object(element, start, Extent::Whole));
        }
        self.is_cut |= (elements.len() as u64) < count;
        let character = scalars::character_size(element).or((is_string && size == 1).then_some(1));
        Value::Array(
            elements,
            character.and_then(|size| {
                scalars::text(self.memory, self.graph, address, size, count, true)
            }),
        )
    }

    fn pointee(&mut self, target: Type<'g>, address: u64) -> Pointee<'g> {
        if let Some(size) = scalars::character_size(target) {
            // The text counts against the limit too, or a million pointers would each bring a thousand characters.
            let text = scalars::text(self.memory, self.graph, address, size, u64::MAX, true);
            self.values_left = self
                .values_left
                .saturating_sub(text.as_ref().map_or(0, |it| it.text.len() / 16));
            return text.map_or(
                Pointee::Object(Box::new(Object {
                    ty: target,
                    address: Some(address),
                    value: Value::Absent,
                })),
                Pointee::Text,
            );
        }
        let is_object = target.size().is_some_and(|size| size > 0)
            || matches!(target.storage().shape(), Shape::Declared { .. });
        if self.depth == 0 || !is_object {
            return Pointee::NotFollowed;
        }
        let whole = target
            .definition()
            .and_then(|class| self.whole_object(class, address));
        let (ty, address, extent) = whole
            .map_or((target, address, Extent::Unknown), |(class, at)| {
                (class.ty(), at, Extent::Whole)
            });
        if self.open.contains(&(address, ty.storage().id())) {
            return Pointee::Cycle;
        }
        self.depth -= 1;
        let object = self.object(ty, address, extent);
        self.depth += 1;
        Pointee::Object(Box::new(object))
    }

    /// The class whose table the `pointer` at `address` points to, and the value of that pointer.
    fn table(
        &mut self,
        pointer: Member<'g>,
        address: u64,
    ) -> Option<(u64, Option<Definition<'g>>)> {
        let table = self.integer(address, pointer.size()?)? as u64;
        let classes = self.classes.get_or_init(|| Classes::new(self.graph));
        Some((
            table,
            self.load_address
                .and_then(|base| classes.with_table_at(table.checked_sub(base)?)),
        ))
    }

    /// The real class and the address of the object that has a part of `class` at `address`, if its tables tell them.
    pub(super) fn whole_object(
        &mut self,
        class: Definition<'g>,
        address: u64,
    ) -> Option<(Definition<'g>, u64)> {
        let (pointer, offset) = classes::table_pointer(class)?;
        let real = self.table(pointer, address.checked_add(offset)?)?.1?;
        let mut offsets = classes::parts(real, true)
            .into_iter()
            .filter(|(part, _)| part.name_bytes() == class.name_bytes());
        let (_, offset) = offsets.next().filter(|_| offsets.next().is_none())?;
        let is_open = real
            .members()
            .any(|base| base.kind().is_base() && base.offset().is_none());
        // A virtual base whose offset is unknown may hold another such part.
        (real == class || !is_open).then_some((real, address.checked_sub(offset)?))
    }

    fn record(&mut self, definition: Definition<'g>, address: u64, extent: Extent) -> Value<'g> {
        if let Some(reason) = definition
            .placement()
            .reason()
            .filter(|_| definition.fields().all(|it| it.offset().is_none()))
        {
            return Value::Unknown(reason.message.clone());
        }
        if definition.has_variants() {
            return match self.live_variant(definition, address) {
                Ok(variant) => Value::Variant(
                    variant,
                    self.members(variant.fields(), address, Extent::Whole),
                ),
                Err(value) => value,
            };
        }
        let members = definition.members().filter(|member| match member.kind() {
            MemberKind::VirtualDisplacement => false,
            kind => {
                kind.is_placed()
                    && !member.is_object_base()
                    && (extent != Extent::Base || !kind.is_virtual_part())
            }
        });
        let members = self.members(members, address, extent);
        match &members[..] {
            [
                (
                    _,
                    Object {
                        value: Value::Pointer(start, _),
                        ..
                    },
                ),
                (
                    _,
                    Object {
                        value: Value::Unsigned(length),
                        ..
                    },
                ),
            ] if definition.source_name() == "&str" => {
                scalars::text(self.memory, self.graph, *start, 1, *length as u64, false)
                    .map_or(Value::Absent, Value::Text)
            }
            _ => Value::Struct(members),
        }
    }

    fn members(
        &mut self,
        all: impl Iterator<Item = Member<'g>>,
        start: u64,
        extent: Extent,
    ) -> Vec<(Member<'g>, Object<'g>)> {
        let mut read = Vec::new();
        for member in all {
            let unknown = |why: &str| Object {
                ty: member.ty(),
                address: None,
                value: Value::Unknown(why.to_owned()),
            };
            let object = match member.offset().and_then(|offset| start.checked_add(offset)) {
                _ if self.values_left == 0 => {
                    self.is_cut = true;
                    break;
                }
                _ if extent == Extent::Unknown && member.kind().is_virtual_part() => unknown(
                    "its offset depends on the real class of the object, which is not known",
                ),
                None => unknown(&member.unknown().unwrap_or("its offset is unknown".into())),
                Some(address) if is_table_pointer(member) => {
                    let pointer = |(table, class): (u64, Option<_>)| {
                        Value::Pointer(table, class.map_or(Pointee::NotFollowed, Pointee::Vtable))
                    };
                    Object {
                        ty: member.ty(),
                        address: Some(address),
                        value: self.table(member, address).map_or(Value::Absent, pointer),
                    }
                }
                Some(address) => self.object(
                    member.ty(),
                    address,
                    if member.kind().is_base() {
                        Extent::Base
                    } else {
                        Extent::Whole
                    },
                ),
            };
            self.values_left = self.values_left.saturating_sub(usize::from(
                object.address.is_none() || is_table_pointer(member),
            ));
            read.push((member, object));
        }
        read
    }

    fn live_variant(
        &mut self,
        owner: Definition<'g>,
        address: u64,
    ) -> Result<Variant<'g>, Value<'g>> {
        self.values_left = self.values_left.saturating_sub(owner.members().len() / 16);
        let unknown = |why: String| Value::Unknown(format!("its live variant is unknown: {why}"));
        if let Some(only) = owner
            .variants()
            .find(|variant| *variant.discriminant() == Discriminant::Always)
        {
            return Ok(only);
        }
        let tag = owner
            .tag()
            .and_then(|tag| Some((address.checked_add(tag.offset()?)?, tag.size()?)));
        let (address, size) = tag.ok_or_else(|| unknown("the file records no tag".to_owned()))?;
        let tag = self.integer(address, size).ok_or(Value::Absent)?;
        let bits = |value: i128| scalars::low_bits(value.cast_unsigned(), 8 * size);
        let has_tag = |variant: &Variant<'_>| match *variant.discriminant() {
            Discriminant::Value(value) => bits(value) == tag,
            Discriminant::Range { first, last } => {
                bits(tag.cast_signed().wrapping_sub(first)) <= bits(last.wrapping_sub(first))
            }
            _ => false,
        };
        let is_all_known = owner
            .variants()
            .all(|variant| !matches!(variant.discriminant(), Discriminant::Unknown(_)));
        let otherwise = owner
            .variants()
            .find(|variant| is_all_known && *variant.discriminant() == Discriminant::Otherwise);
        let live = owner.variants().find(has_tag).or(otherwise);
        live.ok_or_else(|| unknown(format!("no variant is known to have the tag {tag}")))
    }
}
