//! Records as rows of named columns, for printing. The names are those of the structs' fields.

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use alloc::{format, vec};
use core::fmt;

use super::*;
use crate::{Error, Guid};

/// A record or a member as its leaf and its columns. See [`Record::row`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Row<'a> {
    /// Its kind.
    pub leaf: Leaf,
    /// Its columns. One that is absent, such as a missing unique name, is left out.
    pub columns: Vec<(&'static str, Value<'a>)>,
    /// The members of a field list, or the overloads of a method list, which repeat the list's leaf.
    pub children: Vec<Row<'a>>,
    /// Why the row is not whole. A damaged record has a `data` column; a damaged list has the members before the fault.
    pub error: Option<Error>,
}

/// The value of a column.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// A number.
    Integer(i128),
    /// True or false.
    Bool(bool),
    /// The index of a type.
    Type(TypeIndex),
    /// A name from the file. It may hold any bytes.
    Name(Name<'a>),
    /// Flags, a keyword or a GUID, spelled in ASCII by this crate.
    Text(String),
    /// Bytes that were not decoded.
    Bytes(&'a [u8]),
    /// Several values.
    List(Vec<Value<'a>>),
}

impl<'a> Record<'a> {
    /// The record as named columns, whatever its kind and however damaged it is.
    ///
    /// ```
    /// use codeview_leaf::{Leaf, Record, TypeIndex};
    ///
    /// let record = Record { index: TypeIndex(0x1000), leaf: Leaf::LF_BITFIELD, data: &[0x74, 0, 0, 0, 3, 5] };
    /// assert_eq!(record.row().to_string(), "LF_BITFIELD ty=0x0074 width=3 position=5");
    /// ```
    pub fn row(&self) -> Row<'a> {
        let mut row = Row::new(self.leaf, Vec::new());
        match self.parse() {
            Ok(TypeRecord::FieldList(list)) => {
                for member in list.members().with_leaves() {
                    match member {
                        Ok((leaf, member)) => row.children.push(Row::new(leaf, member.columns())),
                        Err(error) => row.error = Some(error),
                    }
                }
            }
            Ok(TypeRecord::MethodList(list)) => {
                row.children.extend(
                    list.iter()
                        .map(|overload| Row::new(self.leaf, overload.columns())),
                );
            }
            Ok(record) => row.columns = record.columns(),
            Err(error) => {
                row.columns.push(("data", Value::Bytes(self.data)));
                row.error = Some(error);
            }
        }
        row
    }
}

impl<'a> Row<'a> {
    fn new(leaf: Leaf, columns: Vec<(&'static str, Value<'a>)>) -> Self {
        Self {
            leaf,
            columns,
            children: Vec::new(),
            error: None,
        }
    }
}

/// One line: the leaf and `name=value` for each column, without the children or the error.
impl fmt::Display for Row<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.leaf)?;
        self.columns
            .iter()
            .try_for_each(|(name, value)| write!(f, " {name}={value}"))
    }
}

/// Names are quoted and escaped, so the result is safe on a terminal. Bytes are in hexadecimal.
impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(value) => write!(f, "{value}"),
            Self::Bool(value) => write!(f, "{value}"),
            Self::Type(index) => write!(f, "{index}"),
            Self::Name(name) => match str::from_utf8(name.0) {
                Ok(text) => write!(f, "{text:?}"),
                Err(_) => write!(f, "{name:?}"),
            },
            Self::Text(text) => f.write_str(text),
            Self::Bytes(bytes) => bytes.iter().try_for_each(|byte| write!(f, "{byte:02x}")),
            Self::List(values) => {
                f.write_str("[")?;
                for (position, value) in values.iter().enumerate() {
                    write!(f, "{}{value}", if position == 0 { "" } else { ", " })?;
                }
                f.write_str("]")
            }
        }
    }
}

/// A record that can be listed.
pub(crate) trait Columns<'a>: Sized {
    fn columns(self) -> Vec<(&'static str, Value<'a>)> {
        Vec::new()
    }
}

impl<'a> Columns<'a> for FieldList<'a> {}
impl<'a> Columns<'a> for MethodList<'a> {}

impl<'a> Columns<'a> for Unknown<'a> {
    fn columns(self) -> Vec<(&'static str, Value<'a>)> {
        vec![("data", Value::Bytes(self.data))]
    }
}

/// A column that can be listed.
pub(crate) trait Listed<'a> {
    fn value(self) -> Option<Value<'a>>;
}

impl<'a, T: Listed<'a>> Listed<'a> for Option<T> {
    fn value(self) -> Option<Value<'a>> {
        self?.value()
    }
}

macro_rules! listed {
    ($($($ty:ty),+ => |$column:ident| $value:expr;)*) => {$($(
        impl<'a> Listed<'a> for $ty {
            fn value(self) -> Option<Value<'a>> {
                let $column = self;
                Some($value)
            }
        }
    )+)*};
}

listed! {
    u8, u16, u32, i32, u64 => |number| Value::Integer(number.into());
    [u8; 8] => |hash| Value::Text(Value::Bytes(&hash).to_string());
    bool => |flag| Value::Bool(flag);
    TypeIndex => |index| Value::Type(index);
    Name<'a> => |name| Value::Name(name);
    Attributes, Guid => |column| Value::Text(column.to_string());
    ClassKind => |kind| Value::Text(format!("{kind:?}").to_ascii_lowercase());
    TypeIndexes<'a> => |list| Value::List(list.iter().map(Value::Type).collect());
    Names<'a> => |list| Value::List(list.iter().map(Value::Name).collect());
    Slots<'a> => |slots| Value::List(slots.kinds().map(|kind| Value::Integer(kind.into())).collect());
    Modifiers<'a> => |list| Value::List(list.iter().map(|code| Value::Integer(code.into())).collect());
    ShaderProperties<'a> => |list| Value::List(list.iter().filter_map(Listed::value).collect());
    CallingConvention => |convention| {
        Value::Text(convention.keyword().map_or_else(|| format!("{:#x}", convention.0), String::from))
    };
    Numeric<'a> => |number| match (number.to_i128(), number) {
        (None, Numeric::Other(leaf, bytes)) => Value::Text(format!("{leaf}:{}", Value::Bytes(bytes))),
        (value, _) => Value::Integer(value.unwrap_or_default()),
    };
    Properties => |properties| {
        let known = properties.iter_names().map(|(name, _)| Some(name.to_ascii_lowercase()));
        flag_words(known.chain([unknown_bits(properties.bits() & !Properties::all().bits())]))
    };
    Qualifiers => |qualifiers| flag_words([
        word(qualifiers.is_const(), "const"),
        word(qualifiers.is_volatile(), "volatile"),
        word(qualifiers.is_unaligned(), "unaligned"),
        unknown_bits((qualifiers.0 & !7).into()),
    ]);
    PointerAttributes => |attributes| flag_words([
        word(true, POINTER_MODES[attributes.mode() as usize]),
        Some(format!("kind:{:#x}", attributes.0 & 0x1f)),
        Some(format!("size:{}", attributes.0 >> 13 & 0x3f)),
        word(attributes.is_const(), "const"),
        word(attributes.is_volatile(), "volatile"),
        word(attributes.is_unaligned(), "unaligned"),
        word(attributes.is_restrict(), "restrict"),
        word(attributes.is_lvalue_this(), "lvalue_this"),
        word(attributes.is_rvalue_this(), "rvalue_this"),
        unknown_bits(attributes.0 & 0xffc8_0100),
    ]);
}

const POINTER_MODES: [&str; 6] = [
    "pointer",
    "reference",
    "data_member",
    "member_function",
    "rvalue_reference",
    "reserved",
];

fn word(is_set: bool, word: &str) -> Option<String> {
    is_set.then(|| word.into())
}

fn unknown_bits(bits: u32) -> Option<String> {
    (bits != 0).then(|| format!("{bits:#x}"))
}

fn flag_words(words: impl IntoIterator<Item = Option<String>>) -> Value<'static> {
    let words: Vec<String> = words.into_iter().flatten().collect();
    Value::Text(if words.is_empty() {
        "none".into()
    } else {
        words.join("|")
    })
}
