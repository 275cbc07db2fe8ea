//! The symbols that name data, functions, constants or types.
//!
//! Symbol records are shaped like type records: a length, a kind and columns. Those read here are:
//!
//! | kind | columns |
//! |---|---|
//! | `S_PUB32` | flags (bit 0: code, bit 1: function), offset, section, mangled name |
//! | `S_GDATA32`, `S_LDATA32`, `S_GTHREAD32`, `S_LTHREAD32` | type, offset, section, name |
//! | `S_CONSTANT` | type, value (a numeric leaf), name |
//! | `S_UDT` | type, name |
//! | `S_GPROC32`, `S_LPROC32` | six words about its scope and code, type, offset, section, a byte of flags, name |
//! | `S_GPROC32_ID`, `S_LPROC32_ID` | the same, with an id record in place of the type |
//! | `S_COMPILE3` | flags (the low byte is the language), 18 bytes of machine and versions, the compiler's name |
//!
//! A function opens a scope, as do the blocks and inlined calls in it, and an end record closes each.
//!
//! Sections count from 1. If a tool reordered the image after linking, the symbols still refer to the original
//! sections, and the OMAP table, sorted pairs of an old and a new address, says where each piece went.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;

use nom::Parser;
use nom::bytes::complete::take;
use nom::number::complete::{le_u16, le_u32};

use crate::container::Stream;
use crate::record::column::{Fault, Parsed, read};
use crate::record::name::{counted, terminated};
use crate::record::{Name, Numeric};
use crate::{Error, Leaf, Result, TypeIndex};

pub(crate) const NAME: &str = "symbol records";

/// A named address, constant or type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Symbol<'a> {
    /// What it names.
    pub kind: SymbolKind,
    /// Its name: the linker's for a public symbol, and the source's for the others.
    pub name: Name<'a>,
    /// Its type. A public symbol has none.
    pub ty: TypeIndex,
    /// Its address, counted from the image's base. An absolute symbol, discarded code and an object's have none.
    pub rva: Option<u32>,
    /// The value of a constant.
    pub value: Option<Numeric<'a>>,
    /// The name of the function that it is declared in, if it is in one.
    pub function: Option<Name<'a>>,
    /// Whether it belongs to another function, a call of which was inlined into `function`.
    pub is_inlined: bool,
    /// Whether it is a variable or a function that only its own source file can name.
    pub is_static: bool,
}

/// What a [`Symbol`] names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SymbolKind {
    /// `S_PUB32` marked as code or as a function.
    PublicCode,
    /// Any other `S_PUB32`.
    PublicData,
    /// `S_GDATA32`: a global variable.
    Global,
    /// `S_LDATA32`: a variable that is private to its source file.
    Static,
    /// `S_GTHREAD32` or `S_LTHREAD32`. The address is that of the first value, which each thread copies.
    ThreadLocal,
    /// `S_CONSTANT`: a constant, such as a `static const` member or the tag of a Rust enum's variant.
    Constant,
    /// `S_UDT`: a typedef, or the name of a class, union or enum.
    Typedef,
    /// `S_GPROC32` or `S_LPROC32`: a function. Its type is its signature.
    Function,
    /// `S_GPROC32_ID` or `S_LPROC32_ID`: a function whose `ty` is a [`FunctionId`](crate::record::FunctionId) or a
    /// [`MethodId`](crate::record::MethodId). Compilers write these, and linkers turn them into the other kind.
    FunctionWithId,
}

/// The compiler that wrote an object or a module.
#[doc(alias = "S_COMPILE3")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Compiler<'a> {
    /// Its own name and version, such as `GCC 15.2.0` or `Microsoft (R) Optimizing Compiler`.
    pub name: Name<'a>,
    /// The source's language (`CV_CFL_LANG`): 0 is C, and 1 is C++.
    pub language: u8,
}

/// The symbols of [`Pdb::symbols`](crate::Pdb::symbols), of one of
/// [`Pdb::module_symbols`](crate::Pdb::module_symbols), or of [`Object::symbols`](crate::Object::symbols).
pub struct Symbols<'a> {
    pub(crate) records: Stream<'a>,
    pub(crate) addresses: Arc<Addresses>,
}

/// What turns a section and an offset into an address.
#[derive(Default)]
pub(crate) struct Addresses {
    /// The address of each section.
    pub(crate) sections: Vec<u32>,
    pub(crate) omap: Vec<[u32; 2]>,
}

/// Whether a record is a function, thunk, block, `with` statement, separated piece of code or inlined call.
fn opens_scope(kind: u16) -> bool {
    let is_function = matches!(
        kind,
        0x110f | 0x1110 | 0x112a | 0x112b | 0x1146 | 0x1147 | 0x1155 | 0x1156
    );
    is_function || matches!(kind, 0x1102..=0x1104 | 0x1132) || is_inlined_call(kind)
}

/// Whether a record is `S_INLINESITE` or `S_INLINESITE2`.
fn is_inlined_call(kind: u16) -> bool {
    matches!(kind, 0x114d | 0x115d)
}

/// Whether a record is `S_END`, `S_INLINESITE_END` or `S_PROC_ID_END`.
fn closes_scope(kind: u16) -> bool {
    matches!(kind, 0x0006 | 0x114e | 0x114f)
}

impl Symbols<'_> {
    pub(crate) fn empty() -> Self {
        Self {
            records: Stream::new(NAME),
            addresses: Arc::default(),
        }
    }

    /// The symbols, in the order of the file. It goes on after a damaged symbol, unless the damage is to its length.
    pub fn iter(&self) -> impl Iterator<Item = Result<Symbol<'_>>> {
        let (mut depth, mut function, mut inlined_at) = (0_u32, None, None);
        self.raw_records().filter_map(move |record| {
            let (offset, kind, data) = match record {
                Ok(record) => record,
                Err(error) => return Some(Err(error)),
            };
            depth = depth.saturating_sub(closes_scope(kind).into());
            function = function.filter(|_| depth > 0);
            inlined_at = inlined_at
                .filter(|&at| depth > at)
                .or(is_inlined_call(kind).then_some(depth));
            depth += u32::from(opens_scope(kind));
            let is_inlined = inlined_at.is_some();
            let symbol = self
                .decode(offset, kind, data)
                .transpose()?
                .map(|symbol| Symbol {
                    function,
                    is_inlined,
                    ..symbol
                });
            if let Ok(Symbol {
                kind: SymbolKind::Function | SymbolKind::FunctionWithId,
                name,
                ..
            }) = symbol
            {
                function = function.or(Some(name));
            }
            Some(symbol)
        })
    }

    /// The compiler that wrote these symbols, if they are those of an object or a module and they name it.
    pub fn compiler(&self) -> Option<Compiler<'_>> {
        const S_COMPILE3: u16 = 0x113c;
        // It comes first, or after the name of the object.
        let (_, _, data) = self
            .raw_records()
            .take(4)
            .flatten()
            .find(|&(_, kind, _)| kind == S_COMPILE3)?;
        Some(Compiler {
            name: terminated(data.get(22..)?).ok()?.1,
            language: *data.first()?,
        })
    }

    /// The offset, the kind and the data of each record. An error is the last item.
    #[inline]
    pub(crate) fn raw_records(&self) -> impl Iterator<Item = Result<(u32, u16, &[u8])>> {
        let mut next = 0;
        core::iter::from_fn(move || {
            let offset = Some(next).filter(|&next| next < self.records.len())?;
            let record = self.records.record(offset);
            next = record.as_ref().map_or(self.records.len(), |(_, data)| {
                offset + 4 + data.len() as u32
            });
            Some(record.map(|(kind, data)| (offset, kind, data)))
        })
    }

    /// The symbol whose record is at `offset`, or `None` if that is of a kind that is not read.
    pub(crate) fn at(&self, offset: u32) -> Result<Option<Symbol<'_>>> {
        let (kind, data) = self.records.record(offset)?;
        self.decode(offset, kind, data)
    }

    #[inline]
    fn decode<'s>(&self, offset: u32, kind: u16, data: &'s [u8]) -> Result<Option<Symbol<'s>>> {
        match self.parse(kind, data) {
            Ok((_, symbol)) => Ok(symbol),
            Err(error) => {
                Err(Error::new(NAME, Fault::of(error).cause(Leaf(kind))).at(offset.into()))
            }
        }
    }

    #[inline]
    fn parse<'s>(&self, record_kind: u16, data: &'s [u8]) -> Parsed<'s, Option<Symbol<'s>>> {
        // Each kind has an older number, below 0x1100, under which its name starts with a length.
        let name = if record_kind < 0x1100 {
            counted
        } else {
            terminated
        };
        let is_static = matches!(
            record_kind,
            0x110c | 0x1007 | 0x1112 | 0x100e | 0x110f | 0x1146
        );
        let symbol = |kind, name, ty| Symbol {
            kind,
            name,
            ty: TypeIndex(ty),
            rva: None,
            value: None,
            function: None,
            is_inlined: false,
            is_static,
        };
        let kind = match record_kind {
            0x110e | 0x1009 => SymbolKind::PublicData,
            0x110d | 0x1008 => SymbolKind::Global,
            0x110c | 0x1007 => SymbolKind::Static,
            0x1112 | 0x1113 | 0x100e | 0x100f => SymbolKind::ThreadLocal,
            0x1108 | 0x1003 => {
                let (rest, (ty, name)) = (le_u32, name).parse(data)?;
                return Ok((rest, Some(symbol(SymbolKind::Typedef, name, ty))));
            }
            0x1107 | 0x1002 => {
                let value = |input| read(input, Leaf(record_kind));
                let (rest, (ty, value, name)) = (le_u32, value.map(Some), name).parse(data)?;
                return Ok((
                    rest,
                    Some(Symbol {
                        value,
                        ..symbol(SymbolKind::Constant, name, ty)
                    }),
                ));
            }
            0x110f | 0x1110 | 0x1146 | 0x1147 => {
                let kind = if record_kind < 0x1146 {
                    SymbolKind::Function
                } else {
                    SymbolKind::FunctionWithId
                };
                let mut columns = (take(24_usize), le_u32, le_u32, le_u16, take(1_usize), name);
                let (rest, (_, ty, offset, section, _, name)) = columns.parse(data)?;
                return Ok((
                    rest,
                    Some(Symbol {
                        rva: self.addresses.rva(section, offset),
                        ..symbol(kind, name, ty)
                    }),
                ));
            }
            _ => return Ok((data, None)),
        };
        let (rest, (type_or_flags, offset, section, name)) =
            (le_u32, le_u32, le_u16, name).parse(data)?;
        let (kind, ty) = match kind {
            SymbolKind::PublicData if type_or_flags & 3 != 0 => {
                (SymbolKind::PublicCode, TypeIndex::NONE.0)
            }
            SymbolKind::PublicData => (kind, TypeIndex::NONE.0),
            _ => (kind, type_or_flags),
        };
        Ok((
            rest,
            Some(Symbol {
                rva: self.addresses.rva(section, offset),
                ..symbol(kind, name, ty)
            }),
        ))
    }
}

impl Addresses {
    fn rva(&self, section: u16, offset: u32) -> Option<u32> {
        let address = self
            .sections
            .get(usize::from(section).checked_sub(1)?)?
            .checked_add(offset)?;
        if self.omap.is_empty() {
            return Some(address);
        }
        match self.omap[self
            .omap
            .partition_point(|&[old, _]| old <= address)
            .checked_sub(1)?]
        {
            [_, 0] => None,
            [old, new] => new.checked_add(address.checked_sub(old)?),
        }
    }
}

impl fmt::Debug for Symbols<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Symbols").finish_non_exhaustive()
    }
}
