//! A type and an address, of which only what is asked for is read.
//!
//! A value knows the container families, and a family gives values, so these types share a file. What can be done with
//! a value is in the files beside it.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use foldhash::HashMap;

use super::process::Process;
use super::read_error::ReadError;
use super::scalars;
use super::settings::Settings;
use super::type_names::TypeNames;
use super::value::Value;
use crate::graph::{Definition, Encoding, Kind, PointerKind, Shape, Type};
use crate::memory::Memory;

/// A [`Reader`](super::Reader) that is attached to a program's memory. It gives [`LazyValue`]s.
pub struct Inspector<'a, 'g> {
    pub(super) process: Process<'a, 'g>,
    pub(super) settings: Settings,
    pub(super) families: Families,
    pub(super) names: TypeNames<'g>,
    /// What [`LazyValue::field`] has found.
    pub(super) fields: RefCell<HashMap<(Definition<'g>, &'static str), Option<PlacedField<'g>>>>,
    /// What [`LazyValue::fixed_field`] has found.
    pub(super) fixed_fields: RefCell<HashMap<Definition<'g>, FieldsByPath<'g>>>,
    /// How many numbers have been read, and subobjects searched. A reading stops when this has grown too much.
    work: Cell<usize>,
}

/// The type of a field, and its offset.
pub(super) type PlacedField<'g> = (Type<'g>, u64);

type FieldsByPath<'g> = HashMap<Box<str>, Option<PlacedField<'g>>>;

impl<'a, 'g> Inspector<'a, 'g> {
    pub(super) fn new(process: Process<'a, 'g>, settings: Settings, families: Families) -> Self {
        Self {
            process,
            settings,
            families,
            names: TypeNames::default(),
            fields: RefCell::default(),
            fixed_fields: RefCell::default(),
            work: Cell::new(0),
        }
    }

    /// The object of type `ty` at `address`.
    pub fn object(&self, ty: Type<'g>, address: u64) -> LazyValue<'_, 'g> {
        LazyValue {
            inspector: self,
            ty: self.defined(ty),
            indirection: 0,
            address: self.process.untagged(address),
            number: None,
            complete: Complete::Presumed,
            is_base: false,
            bound: None,
            is_unsized: false,
            list_head: None,
        }
    }

    /// The address of a symbol, as [`Reader::at_symbol`](super::Reader::at_symbol) takes one.
    pub fn address_of_symbol(&self, symbol: &str) -> crate::Result<u64> {
        self.process.address_of_symbol(symbol)
    }

    /// The definition of `ty` if its own graph only declares it, and else `ty` itself.
    pub(super) fn defined(&self, ty: Type<'g>) -> Type<'g> {
        if !matches!(ty.storage().shape(), Shape::Declared { .. }) {
            return ty;
        }
        let defined = self.process.define(ty.storage());
        if defined.definition().is_some() {
            defined
        } else {
            ty
        }
    }

    /// The unsigned integer of `size` bytes at `address`.
    pub(super) fn integer(&self, address: u64, size: u64) -> Result<u128, ReadError> {
        self.add_work(1);
        let order = self.process.graph().byte_order();
        scalars::integer(&self.process, order, address, size).ok_or(ReadError::Absent(address))
    }

    pub(super) fn has_byte(&self, address: u64) -> bool {
        self.process.read(address, &mut [0]) == 1
    }

    pub(super) fn add_work(&self, amount: usize) {
        self.work.set(self.work.get().wrapping_add(amount));
    }

    pub(super) fn work(&self) -> usize {
        self.work.get()
    }
}

impl fmt::Debug for Inspector<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Inspector({:?})", self.process.graph())
    }
}

/// An object in a program's memory: a type and an address. Making one reads nothing.
///
/// The [module](super) has an example.
#[derive(Clone, Copy)]
pub struct LazyValue<'p, 'g> {
    pub(super) inspector: &'p Inspector<'p, 'g>,
    pub(super) ty: Type<'g>,
    pub(super) indirection: u8,
    /// It is 0 where there is a `number`.
    pub(super) address: u64,
    /// The bits of a value that lies nowhere, such as the result of `&`.
    pub(super) number: Option<u64>,
    pub(super) complete: Complete<'g>,
    /// Whether it was reached as a base of another object.
    pub(super) is_base: bool,
    /// For a variable that is an array without a bound: the number of elements that the size of its symbol gives.
    pub(super) bound: Option<u64>,
    /// Whether it is a Rust struct that ends in a slice or a trait object. rustc records one element as that field.
    pub(super) is_unsized: bool,
    /// If it was found from the head of a list, and that head lies in no node: the head's address.
    pub(super) list_head: Option<u64>,
}

/// What is known of the most derived object that a value is, or is a base of.
#[derive(Clone, Copy)]
pub(super) enum Complete<'g> {
    /// It has this class and this address.
    Known(Definition<'g>, u64),
    /// It is the value itself, as with a variable, a field or an element.
    Itself,
    /// The user has given the value's type and address.
    Presumed,
    /// The value lies behind a pointer.
    Unknown,
}

impl<'p, 'g> LazyValue<'p, 'g> {
    /// Its type, but for its [`indirection`](Self::indirection).
    pub fn ty(self) -> Type<'g> {
        self.ty
    }

    /// How many `*` follow [`ty`](Self::ty). A cast or an `&` makes a pointer whose type the graph may lack.
    pub fn indirection(self) -> u8 {
        self.indirection
    }

    /// Its type as it is written.
    pub fn type_name(self) -> String {
        format!("{}{}", self.ty, "*".repeat(self.indirection.into()))
    }

    /// Where it lies. The result of an `&` or of a cast lies nowhere, and neither does a bit of a `vector<bool>`.
    pub fn address(self) -> Option<u64> {
        self.number.is_none().then_some(self.address)
    }

    /// The bytes that it takes.
    pub fn size(self) -> Option<u64> {
        if self.indirection > 0 {
            return self.pointer_size();
        }
        self.ty.size()
    }

    pub(super) fn pointer_size(self) -> Option<u64> {
        self.ty.graph().machine().pointer_size.map(u64::from)
    }

    /// An object of the same type at another address.
    #[must_use]
    pub fn at(self, address: u64) -> Self {
        Self {
            address,
            number: None,
            complete: Complete::Itself,
            is_base: false,
            bound: None,
            is_unsized: false,
            list_head: None,
            ..self
        }
    }

    /// The object of type `ty` that starts where this one does.
    #[must_use]
    pub fn reinterpret(self, ty: Type<'g>) -> Self {
        Self {
            ty: self.inspector.defined(ty),
            indirection: 0,
            ..self.at(self.address)
        }
    }

    /// The object that lies `count` objects after it in an array.
    pub fn advance(self, count: u64) -> Result<Self, ReadError> {
        let size = self.size().ok_or(ReadError::Unrecognized)?;
        let distance = size.checked_mul(count);
        match distance.and_then(|distance| self.address.checked_add(distance)) {
            Some(address) => Ok(self.at(address)),
            None => Err(ReadError::damaged(format!(
                "its element {count} would lie past the last address"
            ))),
        }
    }

    /// A value of the same type that has these bits, and lies nowhere.
    #[must_use]
    pub fn with_bits(self, bits: u64) -> Self {
        Self {
            number: Some(bits),
            ..self.at(0)
        }
    }

    /// Its struct, class or union.
    pub(super) fn record(self) -> Option<Definition<'g>> {
        let definition = self.ty.definition()?;
        (self.indirection == 0 && definition.kind() != Kind::Enum).then_some(definition)
    }

    /// If it is an array, its first element and the number of them.
    pub(super) fn array(self) -> Option<(Self, Option<u64>)> {
        match self.ty.storage().shape() {
            Shape::Array { element, count } if self.indirection == 0 => {
                Some((self.reinterpret(element), self.bound.or(count)))
            }
            _ => None,
        }
    }

    /// Which sort of pointer to an object or a function it is, if it is one.
    pub(super) fn pointer_kind(self) -> Option<PointerKind> {
        if self.indirection > 0 {
            return Some(PointerKind::Raw);
        }
        match self.ty.storage().shape() {
            Shape::Pointer { kind, .. } if kind != PointerKind::Member => Some(kind),
            _ => None,
        }
    }

    /// The bits of its storage unit.
    pub(super) fn bits(self) -> Result<u128, ReadError> {
        let size = self.size().filter(|size| (1..=16).contains(size));
        let size = size.ok_or(ReadError::Unrecognized)?;
        match self.number {
            Some(number) => Ok(scalars::low_bits(number.into(), 8 * size)),
            None => self.inspector.integer(self.address, size),
        }
    }

    /// The value of an integer, a character, a `bool` or an enum, or the address in a pointer.
    pub fn integer(self) -> Result<i128, ReadError> {
        if self.pointer_kind().is_some() {
            let pointer = self.bits()? as u64;
            return Ok(self.inspector.process.untagged(pointer).into());
        }
        let is_enum = self.ty.definition().is_some() && self.record().is_none();
        if !is_enum && matches!(self.ty.encoding(), None | Some(Encoding::Float)) {
            return Err(ReadError::Unrecognized);
        }
        match scalars::number(self.ty, self.bits()?) {
            Some(Value::Bool(value)) => Ok(value.into()),
            Some(Value::Signed(value)) => Ok(value),
            Some(Value::Unsigned(value)) => Ok(value.cast_signed()),
            _ => Err(ReadError::Unrecognized),
        }
    }

    /// As [`integer`](Self::integer), for a length, an index or an address. One that is negative is damage.
    pub fn unsigned(self) -> Result<u64, ReadError> {
        let integer = self.integer()?;
        u64::try_from(integer)
            .map_err(|_| ReadError::damaged(format!("it has {integer} as a count")))
    }

    /// What a plain pointer or a reference points to. That of a null pointer has the address 0.
    pub fn pointee(self) -> Result<Self, ReadError> {
        let target = self.declared_pointee()?;
        Ok(Self {
            ty: self.inspector.defined(target.ty),
            ..target
        })
    }

    /// As [`pointee`](Self::pointee), without the search for a definition that the graph lacks.
    pub(super) fn declared_pointee(self) -> Result<Self, ReadError> {
        let (ty, indirection) = match self.ty.storage().shape() {
            _ if self.indirection > 0 => (self.ty, self.indirection - 1),
            Shape::Pointer { target, kind, .. } if kind != PointerKind::Member => (target, 0),
            _ => return Err(ReadError::Unrecognized),
        };
        Ok(Self {
            ty,
            indirection,
            complete: Complete::Unknown,
            ..self.at(self.unsigned()?)
        })
    }
}

impl fmt::Debug for LazyValue<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.number {
            Some(number) => write!(f, "LazyValue({} = {number:#x})", self.type_name()),
            None => write!(f, "LazyValue({} at {:#x})", self.type_name(), self.address),
        }
    }
}

/// Knows what the containers of one library hold. [`Reader::family`](super::Reader::family) adds one, and has an example.
pub trait ContainerFamily: Send + Sync {
    /// What `value` holds.
    ///
    /// `template` is the name of its type without template arguments, and without the inline namespaces of `std`:
    /// `std::vector`, `alloc::vec::Vec`. [`ReadError::Unrecognized`] leaves the value to the other families. If none
    /// knows it, its members are shown.
    fn contents<'p, 'g>(
        &self,
        template: &str,
        value: LazyValue<'p, 'g>,
    ) -> Result<Contents<'p, 'g>, ReadError>;
}

/// The families that a reader asks, in order.
#[derive(Clone, Default)]
pub(super) struct Families(pub(super) Vec<Arc<dyn ContainerFamily>>);

// A family is only ever borrowed, and a reader keeps nothing that it returns.
impl UnwindSafe for Families {}
impl RefUnwindSafe for Families {}

impl fmt::Debug for Families {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} families", self.0.len())
    }
}

/// Things that are found one after the other. An error is the last item.
pub type Items<'p, T> = Box<dyn Iterator<Item = Result<T, ReadError>> + 'p>;

/// Gives the element that has an index.
pub type ElementAt<'p, 'g> = Box<dyn Fn(u64) -> Result<LazyValue<'p, 'g>, ReadError> + 'p>;

/// What a container holds. Its elements are found only as they are asked for.
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's comment covers its fields")]
pub enum Contents<'p, 'g> {
    /// Characters of 1, 2 or 4 bytes in a row.
    Text {
        first: LazyValue<'p, 'g>,
        length: u64,
    },
    /// Elements in a row.
    Row {
        first: LazyValue<'p, 'g>,
        length: u64,
    },
    /// Elements of which any can be found at once, as in a deque.
    Indexed {
        element: ElementAt<'p, 'g>,
        length: u64,
    },
    /// Elements that are found in turn, as in a list or a set.
    Linked {
        elements: Items<'p, LazyValue<'p, 'g>>,
        length: Option<u64>,
    },
    /// Keys with their values.
    Map {
        entries: Items<'p, (LazyValue<'p, 'g>, LazyValue<'p, 'g>)>,
        length: Option<u64>,
    },
    /// What a smart pointer leads to, which has the address 0 if it is null. A weak pointer is no owner.
    Pointer {
        target: LazyValue<'p, 'g>,
        is_owner: bool,
    },
    /// The one value in a wrapper, such as an atomic, a lock or an optional.
    Inner(LazyValue<'p, 'g>),
    /// The live alternative of a variant.
    Alternative {
        index: u64,
        value: LazyValue<'p, 'g>,
    },
    /// The fields that its own class declares, without its bases, as in a pair.
    OwnFields,
    /// Nothing, as in an optional without a value or a weak pointer that has expired.
    Empty,
}

impl Contents<'_, '_> {
    /// The number of its characters, elements or entries, if it has such and records their number.
    pub fn length(&self) -> Option<u64> {
        match *self {
            Self::Text { length, .. } | Self::Row { length, .. } | Self::Indexed { length, .. } => {
                Some(length)
            }
            Self::Linked { length, .. } | Self::Map { length, .. } => length,
            _ => None,
        }
    }
}

impl fmt::Debug for Contents<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut contents = f.debug_struct("Contents");
        contents.field("length", &self.length());
        contents.finish_non_exhaustive()
    }
}
