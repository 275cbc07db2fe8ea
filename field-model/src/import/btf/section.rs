//! One piece of BTF: a header, the type records, and their strings.

use crate::graph::ByteOrder;

const MAGIC: u16 = 0xeb9f;
const VERSION: u8 = 1;

/// The length of the first `struct btf_header`. A later one adds the place of the layouts.
const HEADER_LEN: u32 = 24;
const HEADER_LEN_WITH_LAYOUTS: u32 = 32;

/// The length of `struct btf_type`, which starts every record.
pub(super) const COMMON_LEN: usize = 12;

/// `BTF_KIND_*`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Unknown,
    Int,
    Pointer,
    Array,
    Struct,
    Union,
    Enum,
    Forward,
    Typedef,
    Volatile,
    Const,
    Restrict,
    Function,
    Prototype,
    Variable,
    DataSection,
    Float,
    DeclarationTag,
    TypeTag,
    Enum64,
}

/// By number: each kind, its name, the bytes after the common part, and the bytes of each of its `vlen` items.
const KINDS: [(Kind, &str, u8, u8); 20] = [
    (Kind::Unknown, "UNKN", 0, 0),
    (Kind::Int, "INT", 4, 0),
    (Kind::Pointer, "PTR", 0, 0),
    (Kind::Array, "ARRAY", 12, 0),
    (Kind::Struct, "STRUCT", 0, 12),
    (Kind::Union, "UNION", 0, 12),
    (Kind::Enum, "ENUM", 0, 8),
    (Kind::Forward, "FWD", 0, 0),
    (Kind::Typedef, "TYPEDEF", 0, 0),
    (Kind::Volatile, "VOLATILE", 0, 0),
    (Kind::Const, "CONST", 0, 0),
    (Kind::Restrict, "RESTRICT", 0, 0),
    (Kind::Function, "FUNC", 0, 0),
    (Kind::Prototype, "FUNC_PROTO", 0, 8),
    (Kind::Variable, "VAR", 4, 0),
    (Kind::DataSection, "DATASEC", 0, 12),
    (Kind::Float, "FLOAT", 0, 0),
    (Kind::DeclarationTag, "DECL_TAG", 4, 0),
    (Kind::TypeTag, "TYPE_TAG", 0, 0),
    (Kind::Enum64, "ENUM64", 0, 12),
];

/// The `info` of a record. Later kernels gave its spare bits to the kind and the count.
#[derive(Clone, Copy)]
pub(super) struct Info(pub(super) u32);

impl Info {
    pub(super) fn number(self) -> usize {
        (self.0 >> 24 & 0x7f) as usize
    }

    pub(super) fn kind(self) -> Kind {
        KINDS.get(self.number()).map_or(Kind::Unknown, |row| row.0)
    }

    /// `vlen`.
    pub(super) fn count(self) -> u32 {
        self.0 & 0xff_ffff
    }

    /// `kind_flag`.
    pub(super) fn flag(self) -> bool {
        self.0 >> 31 != 0
    }
}

impl Kind {
    pub(super) fn name(self) -> &'static str {
        KINDS[self as usize].1
    }

    pub(super) fn item_len(self) -> usize {
        KINDS[self as usize].3.into()
    }

    pub(super) fn is_record(self) -> bool {
        matches!(self, Self::Struct | Self::Union)
    }

    pub(super) fn is_enum(self) -> bool {
        matches!(self, Self::Enum | Self::Enum64)
    }

    pub(super) fn is_definition(self) -> bool {
        self.is_record() || self.is_enum()
    }

    pub(super) fn is_qualifier(self) -> bool {
        matches!(
            self,
            Self::Volatile | Self::Const | Self::Restrict | Self::TypeTag
        )
    }

    /// Whether it has the bytes of the type that it refers to.
    pub(super) fn is_transparent(self) -> bool {
        self == Self::Typedef || self.is_qualifier()
    }

    /// Whether something can have it as its type.
    pub(super) fn is_type(self) -> bool {
        !matches!(
            self,
            Self::Function | Self::Variable | Self::DataSection | Self::DeclarationTag
        )
    }
}

#[derive(Clone, Copy)]
pub(super) struct Section<'a> {
    pub(super) byte_order: ByteOrder,
    /// From its header to the end of its last part.
    pub(super) bytes: &'a [u8],
    pub(super) records: &'a [u8],
    pub(super) strings: &'a [u8],
    /// A `struct btf_layout` for each kind, by which a record of an unknown one can be passed over.
    layouts: &'a [u8],
}

/// The byte order of the BTF that `bytes` start with, if they do.
pub(super) fn byte_order(bytes: &[u8]) -> Option<ByteOrder> {
    let magic = *bytes.first_chunk()?;
    if magic == MAGIC.to_le_bytes() {
        return Some(ByteOrder::Little);
    }
    (magic == MAGIC.to_be_bytes()).then_some(ByteOrder::Big)
}

/// The four-byte number at `index` of `bytes`, or 0 past their end.
#[inline]
pub(super) fn word(bytes: &[u8], index: usize, order: ByteOrder) -> u32 {
    match (bytes.as_chunks().0.get(index), order) {
        (Some(&word), ByteOrder::Little) => u32::from_le_bytes(word),
        (Some(&word), ByteOrder::Big) => u32::from_be_bytes(word),
        (None, _) => 0,
    }
}

impl<'a> Section<'a> {
    /// Reads the header that `bytes` start with.
    pub(super) fn parse(bytes: &'a [u8]) -> Result<Self, String> {
        let byte_order = byte_order(bytes).ok_or("its BTF does not start with the magic number")?;
        let field = |index| word(bytes, index, byte_order);
        let header_len = field(1);
        if bytes.len() < HEADER_LEN as usize || header_len < HEADER_LEN {
            return Err("its BTF header is too short".to_owned());
        }
        if bytes[2..4] != [VERSION, 0] {
            let (version, flags) = (bytes[2], bytes[3]);
            return Err(format!(
                "its BTF has version {version} and flags {flags:#x}, and only version 1 without flags is known"
            ));
        }
        let mut end = 0;
        let mut part = |index: usize, name: &str| {
            let start = u64::from(header_len) + u64::from(field(index));
            let stop = start + u64::from(field(index + 1));
            if stop > bytes.len() as u64 {
                let len = bytes.len();
                return Err(format!(
                    "its BTF is cut: the {name} end at byte {stop}, and it has {len}"
                ));
            }
            end = end.max(stop as usize);
            Ok(&bytes[start as usize..stop as usize])
        };
        let (records, strings) = (part(2, "types")?, part(4, "strings")?);
        let mut layouts: &[u8] = &[];
        if header_len >= HEADER_LEN_WITH_LAYOUTS {
            layouts = part(6, "layouts")?;
        }
        Ok(Self {
            byte_order,
            bytes: &bytes[..end],
            records,
            strings,
            layouts,
        })
    }

    /// Whether it continues the ids and strings of a base. Only a base has the empty string, which comes first.
    pub(super) fn is_split(&self) -> bool {
        self.strings.first() != Some(&0)
    }

    /// The bytes that a record takes, if its kind is known here or in the layouts.
    #[inline]
    pub(super) fn record_len(&self, info: Info) -> Option<u64> {
        let (fixed, each) = match KINDS.get(info.number()) {
            Some((Kind::Unknown, ..)) => return None,
            Some(&(_, _, fixed, each)) => (fixed, each),
            None => {
                let &[fixed, each, _, _] = self.layouts.as_chunks().0.get(info.number())?;
                (fixed, each)
            }
        };
        Some(COMMON_LEN as u64 + u64::from(fixed) + u64::from(each) * u64::from(info.count()))
    }
}
