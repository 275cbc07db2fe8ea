//! What was read.

use foldhash::HashMap;

use super::classes::is_table_pointer;
use crate::graph::{Definition, Graph, Member, Type, Variant};

/// The answer of [`Reader::read`](super::Reader::read).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reading<'g> {
    /// What was asked for.
    pub name: String,
    /// The object. With a count, its type is that of one element, and its value an array.
    pub root: Object<'g>,
    /// That of the program that was asked about.
    pub(crate) graph: &'g Graph,
    pub(crate) is_type: bool,
    pub(crate) has_count: bool,
    pub(crate) follows_pointers: bool,
    /// Whether the memory had none of its bytes.
    pub is_absent: bool,
    /// Whether a limit on the number of values, or on their nesting, left some unread.
    pub is_cut: bool,
    /// What is wrong with the first damaged container in it, and the number of those.
    pub(crate) damage: Option<(String, usize)>,
}

/// A type at an address, with the value there.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Object<'g> {
    /// Its type. Behind a pointer, that is the real class where a vtable pointer tells it.
    pub ty: Type<'g>,
    /// Its address; for a bit field, that of its storage unit. It is `None` if its offset is unknown, or if it lies
    /// nowhere.
    pub address: Option<u64>,
    /// What it holds.
    pub value: Value<'g>,
    /// How many `*` follow `ty`: see [`LazyValue::indirection`](super::LazyValue::indirection).
    pub indirection: u8,
    /// The number of elements of an array or a container, if that is recorded.
    pub length: Option<u64>,
    /// Whether it has more elements than were read.
    pub is_cut: bool,
    /// For a pointer, the name of the function or variable that it leads to.
    pub symbol: Option<Box<str>>,
    pub(crate) is_container: bool,
}

/// What an [`Object`] holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Value<'g> {
    /// The memory lacks its bytes.
    Absent,
    /// It cannot be read, for this reason.
    Unknown(String),
    /// A `bool` that is 0 or 1. One with any other bits is `Unsigned`.
    Bool(bool),
    /// A signed integer, or an enum with such a type.
    Signed(i128),
    /// An unsigned integer, a character, or an enum with such a type.
    Unsigned(u128),
    /// A floating-point number.
    Float(f64),
    /// The bytes of a type that has no simple value, such as a pointer to a member.
    Bytes(Vec<u8>),
    /// The text of a string or a string view.
    Text(Text),
    /// An address, and what is known of the object there.
    Pointer(u64, Pointee<'g>),
    /// The elements that were read, and for an array of characters their text.
    Array(Vec<Object<'g>>, Option<Text>),
    /// The bases, fields and vtable pointer of a struct, or every arm of a union.
    Struct(Vec<(Member<'g>, Object<'g>)>),
    /// The live variant of a Rust enum, with its fields.
    Variant(Variant<'g>, Vec<(Member<'g>, Object<'g>)>),
    /// The elements of a container, a set or a C++ tuple that were read.
    Sequence(Vec<Object<'g>>),
    /// The keys of a map that were read, with their values.
    Map(Vec<(Object<'g>, Object<'g>)>),
    /// The address in a smart pointer, and what is known of the object there.
    SmartPointer(u64, Pointee<'g>),
    /// What a wrapper holds, such as an optional, an atomic or a lock. A C++ variant gives its index too.
    Inner(Option<u64>, Box<Object<'g>>),
    /// An optional or a C++ variant without a value, or a weak pointer that has expired.
    Empty,
    /// A container whose bytes contradict each other, for this reason.
    Damaged(String),
    /// The [fields](super::Reader::fields) that were asked for, each under its path.
    Selection(Vec<(String, Object<'g>)>),
}

/// What a [`Value::Pointer`] points to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Pointee<'g> {
    /// The pointer is null, is past the depth, or points to no object.
    NotFollowed,
    /// The object there.
    Object(Box<Object<'g>>),
    /// An object that this pointer is itself reached from.
    Cycle,
    /// The characters there, up to the first null.
    Text(Text),
    /// It is a vtable pointer, and points into a vtable of this class.
    Vtable(Definition<'g>),
}

/// Characters from memory. What is not valid UTF-8, UTF-16 or UTF-32 is U+FFFD. Print it through [`Printable`](crate::Printable).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Text {
    /// The characters.
    pub text: String,
    /// Whether it goes on, past the limit on its length or into memory that is absent.
    pub is_cut: bool,
}

impl<'g> Object<'g> {
    pub(super) fn new(ty: Type<'g>, address: Option<u64>, value: Value<'g>) -> Self {
        Self {
            ty,
            address,
            value,
            indirection: 0,
            length: None,
            is_cut: false,
            symbol: None,
            is_container: false,
        }
    }

    /// Its type as it is written.
    pub fn type_name(&self) -> String {
        format!("{}{}", self.ty, "*".repeat(self.indirection.into()))
    }

    /// Whether it is a wrapper around something [empty](Value::Empty), such as an optional that holds an empty one.
    /// Shown as what it holds, it would seem empty itself.
    pub fn wraps_empty(&self) -> bool {
        match &self.value {
            Value::Inner(None, inner) => matches!(inner.value, Value::Empty) || inner.wraps_empty(),
            _ => false,
        }
    }

    /// The fields of a struct or a variant, inherited ones included, each under a name that no other has. A field that
    /// another hides has its class in front, as in `Base::id`, and a base that could not be read stands under its name.
    pub fn fields(&self) -> Vec<(String, &Object<'g>)> {
        if let Value::Selection(fields) = &self.value {
            return Vec::from_iter(fields.iter().map(|(path, field)| (path.clone(), field)));
        }
        let mut fields = Vec::new();
        self.collect_fields(0, &mut fields);
        // For each name, the least depth that it is declared at, and how often.
        let mut nearest = HashMap::default();
        for field in &fields {
            let (depth, count) = nearest
                .entry(field.member.label())
                .or_insert((field.depth, 0));
            if field.depth < *depth {
                *depth = field.depth;
                *count = 1;
            } else if field.depth == *depth {
                *count += 1;
            }
        }
        let mut name_counts = HashMap::<String, usize>::default();
        let mut named = Vec::with_capacity(fields.len());
        for field in fields {
            let label = field.member.label();
            let mut name = if nearest[&label] == (field.depth, 1) {
                label.into_owned()
            } else {
                format!("{}::{label}", field.member.owner())
            };
            let count = name_counts.entry(name.clone()).or_default();
            *count += 1;
            if *count > 1 {
                name += &format!("#{count}");
            }
            named.push((name, field.object));
        }
        named
    }

    /// The members that were read, if it has any.
    fn members(&self) -> Option<&[(Member<'g>, Self)]> {
        match &self.value {
            Value::Struct(members) | Value::Variant(_, members) => Some(members),
            _ => None,
        }
    }

    /// Adds its fields and those of its bases. A reading nests no deeper than its limit.
    fn collect_fields<'a>(&'a self, depth: usize, fields: &mut Vec<InheritedField<'a, 'g>>) {
        for &(member, ref object) in self.members().unwrap_or_default() {
            if member.kind().is_base() && object.members().is_some() {
                object.collect_fields(depth + 1, fields);
            } else if !is_table_pointer(member) {
                fields.push(InheritedField {
                    depth,
                    member,
                    object,
                });
            }
        }
    }
}

struct InheritedField<'a, 'g> {
    /// How many bases lie between it and the object.
    depth: usize,
    member: Member<'g>,
    object: &'a Object<'g>,
}

impl Reading<'_> {
    /// A sentence for each way in which it falls short of what was asked for.
    pub fn omissions(&self) -> Vec<String> {
        let mut omissions = Vec::new();
        if self.is_absent {
            let (name, address) = (&self.name, self.root.address.unwrap_or(0));
            omissions.push(if self.root.is_container {
                format!("the memory lacks what `{name}` holds")
            } else {
                format!("the memory has no byte of `{name}`, at {address:#x}")
            });
        }
        if self.is_cut {
            let text =
                "some values were left unread, at the limit on their number or their nesting";
            omissions.push(text.to_owned());
        }
        match &self.damage {
            Some((first, 1)) => omissions.push(first.clone()),
            Some((first, count)) => omissions.push(format!("{first}; {} more are", count - 1)),
            None => {}
        }
        omissions
    }
}
