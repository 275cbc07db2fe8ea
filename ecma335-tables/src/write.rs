//! A small metadata writer, for tests and generators.
//!
//! It writes the rows that it is given, in their order, and checks no rule: that is how tests build broken files. The
//! result is bare metadata, which [`Metadata::parse`](crate::Metadata::parse) reads.
//!
//! ```
//! use ecma335_tables::flags::{FieldAttributes, TypeAttributes};
//! use ecma335_tables::signature::{Primitive, Type};
//! use ecma335_tables::{Metadata, table::FieldLayout, write::Writer};
//!
//! let mut writer = Writer::new("Demo");
//! let core = writer.add_assembly_ref("System.Runtime");
//! let base = writer.add_type_ref(core, "System", "ValueType");
//! writer.add_type(TypeAttributes::PUBLIC | TypeAttributes::EXPLICIT_LAYOUT, "Demo", "Point", base);
//! let field = writer.add_field(FieldAttributes::PUBLIC, "Y", Type::Primitive(Primitive::I4));
//! writer.push(FieldLayout { offset: 4, field });
//!
//! let bytes = writer.finish()?;
//! assert_eq!(Metadata::parse(&bytes)?.get(field)?.explicit_offset(), Some(4));
//! # Ok::<(), ecma335_tables::Error>(())
//! ```

mod encoder;

use alloc::{collections::BTreeMap, format, vec, vec::Vec};

use crate::coded_index::{Coded, ResolutionScope, TypeDefOrRef};
use crate::column::Kind;
use crate::flags::{FieldAttributes, TypeAttributes};
use crate::schema::{MAX_COLUMNS, TABLE_SLOTS};
use crate::signature::{Signature, Type};
use crate::table::*;
use crate::table_stream::{EXTRA_DATA, Sizing, WIDE_BLOBS, WIDE_GUIDS, WIDE_STRINGS};
use crate::{
    BlobIndex, Error, ErrorKind, Guid, GuidIndex, List, Member, Result, Row, StringIndex, Table,
    root,
};
use encoder::Encoder;

const VERSION: &[u8; 12] = b"v4.0.30319\0\0";

/// The form of the table stream.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// Name it `#-` and not `#~`.
    pub uncompressed: bool,
    /// Put this word after the row counts.
    pub extra_data: Option<u32>,
    /// Use four-byte heap indexes even for small heaps.
    pub wide_heaps: bool,
    /// Mark it as an edit-and-continue delta, in which every table index has four bytes.
    pub delta: bool,
}

/// A heap that stores each distinct entry once.
#[derive(Clone, Debug)]
struct Heap {
    bytes: Vec<u8>,
    entries: BTreeMap<Vec<u8>, u32>,
}

impl Heap {
    fn new() -> Self {
        Self {
            bytes: vec![0],
            entries: BTreeMap::from([(vec![0], 0)]),
        }
    }

    fn intern(&mut self, entry: Vec<u8>) -> u32 {
        *self.entries.entry(entry).or_insert_with_key(|entry| {
            self.bytes.extend(entry);
            (self.bytes.len() - entry.len()) as u32
        })
    }
}

/// Collects rows and heap entries. The default has no rows at all.
#[derive(Clone, Debug)]
pub struct Writer {
    /// The form in which [`finish`](Self::finish) writes.
    pub options: Options,
    tables: [Vec<[u32; MAX_COLUMNS]>; TABLE_SLOTS],
    strings: Heap,
    blobs: Heap,
    guids: Vec<u8>,
    /// The first number that a blob could not hold.
    overflow: Option<u32>,
}

impl Default for Writer {
    fn default() -> Self {
        Self {
            options: Options::default(),
            tables: [const { Vec::new() }; TABLE_SLOTS],
            strings: Heap::new(),
            blobs: Heap::new(),
            guids: Vec::new(),
            overflow: None,
        }
    }
}

impl Writer {
    /// Starts an assembly, with its `Module` and `Assembly` rows and the `<Module>` type.
    pub fn new(assembly: &str) -> Self {
        let mut writer = Self::default();
        let (name, mvid) = (
            writer.string(format!("{assembly}.dll")),
            writer.guid(Guid([1; 16])),
        );
        writer.push(Module {
            name,
            mvid,
            ..Module::default()
        });
        let name = writer.string(assembly);
        writer.push(Assembly {
            name,
            ..Assembly::default()
        });
        writer.add_type(TypeAttributes::empty(), "", "<Module>", Coded::default());
        writer
    }

    /// Adds an entry to `#Strings`.
    pub fn string(&mut self, text: impl AsRef<[u8]>) -> StringIndex {
        StringIndex(self.strings.intern([text.as_ref(), &[0]].concat()))
    }

    /// Adds an entry to `#Blob`.
    pub fn blob(&mut self, bytes: &[u8]) -> BlobIndex {
        let length = self.encode(|encoder| encoder.count(bytes.len()));
        BlobIndex(self.blobs.intern([&length, bytes].concat()))
    }

    /// Adds an entry to `#GUID`.
    pub fn guid(&mut self, guid: Guid) -> GuidIndex {
        self.guids.extend(guid.0);
        GuidIndex((self.guids.len() / 16) as u32)
    }

    /// Adds a signature to `#Blob`.
    pub fn signature(&mut self, signature: &Signature) -> BlobIndex {
        let bytes = self.encode(|encoder| encoder.signature(signature));
        self.blob(&bytes)
    }

    fn encode(&mut self, write: impl FnOnce(&mut Encoder)) -> Vec<u8> {
        let mut encoder = Encoder::default();
        write(&mut encoder);
        self.overflow = self.overflow.or(encoder.overflow);
        encoder.bytes
    }

    /// Appends a row to its table.
    pub fn push<T: Table>(&mut self, row: T) -> Row<T> {
        let rows = &mut self.tables[T::ID as usize];
        rows.push(row.to_cells());
        Row::new(rows.len() as u32)
    }

    /// A list that starts at the next row of `T` to be pushed.
    pub fn next_list<T: Member>(&self) -> List<T> {
        List::new(self.tables[T::ID as usize].len() as u32 + 1)
    }

    /// Adds a reference to an assembly.
    pub fn add_assembly_ref(&mut self, name: &str) -> Row<AssemblyRef> {
        let name = self.string(name);
        self.push(AssemblyRef {
            name,
            ..AssemblyRef::default()
        })
    }

    /// Adds a reference to a type.
    pub fn add_type_ref(
        &mut self,
        scope: impl Into<Coded<ResolutionScope>>,
        namespace: &str,
        name: &str,
    ) -> Row<TypeRef> {
        let (namespace, name) = (self.string(namespace), self.string(name));
        self.push(TypeRef {
            resolution_scope: scope.into(),
            name,
            namespace,
        })
    }

    /// Adds a type that is spelled by a signature.
    pub fn add_type_spec(&mut self, ty: &Type) -> Row<TypeSpec> {
        let bytes = self.encode(|encoder| encoder.ty(ty));
        let signature = self.blob(&bytes);
        self.push(TypeSpec { signature })
    }

    /// Adds a type, which owns the fields and methods that are added from now until the next type.
    pub fn add_type(
        &mut self,
        flags: TypeAttributes,
        namespace: &str,
        name: &str,
        extends: impl Into<Coded<TypeDefOrRef>>,
    ) -> Row<TypeDef> {
        let (namespace, name) = (self.string(namespace), self.string(name));
        let (field_list, method_list) = (self.next_list(), self.next_list());
        self.push(TypeDef {
            flags,
            name,
            namespace,
            extends: extends.into(),
            field_list,
            method_list,
        })
    }

    /// Adds a field to the last type.
    pub fn add_field(&mut self, flags: FieldAttributes, name: &str, ty: Type) -> Row<Field> {
        let (name, signature) = (self.string(name), self.signature(&Signature::Field(ty)));
        self.push(Field {
            flags,
            name,
            signature,
        })
    }

    /// Writes the metadata root and its streams. Fails if a number is too large for its column or signature.
    pub fn finish(&self) -> Result<Vec<u8>> {
        if let Some(number) = self.overflow {
            return Err(Error::new(
                "#Blob",
                0,
                ErrorKind::Invalid("compressed integer", number),
            ));
        }
        let tables = self.table_stream()?;
        let mut streams: Vec<(&str, &[u8])> = vec![
            (
                if self.options.uncompressed {
                    "#-"
                } else {
                    "#~"
                },
                &tables,
            ),
            ("#Strings", &self.strings.bytes),
            ("#GUID", &self.guids),
            ("#Blob", &self.blobs.bytes),
        ];
        streams.extend(self.options.delta.then_some(("#JTD", &[][..])));

        let mut out = [
            &root::MAGIC[..],
            &[1, 0, 1, 0, 0, 0, 0, 0, VERSION.len() as u8, 0, 0, 0],
            VERSION,
        ]
        .concat();
        out.extend([0, 0, streams.len() as u8, 0]);
        let directory: usize = streams
            .iter()
            .map(|(name, _)| 8 + (name.len() + 1).next_multiple_of(4))
            .sum();
        let mut offset = out.len() + directory;
        for (name, data) in &streams {
            let size = data.len().next_multiple_of(4);
            out.extend((offset as u32).to_le_bytes());
            out.extend((size as u32).to_le_bytes());
            out.extend(name.as_bytes());
            out.resize((out.len() + 1).next_multiple_of(4), 0);
            offset += size;
        }
        for (_, data) in streams {
            out.extend(data);
            out.resize(out.len().next_multiple_of(4), 0);
        }
        Ok(out)
    }

    fn sizing(&self) -> Sizing {
        let heaps = [
            (self.strings.bytes.len(), WIDE_STRINGS),
            (self.guids.len(), WIDE_GUIDS),
            (self.blobs.bytes.len(), WIDE_BLOBS),
        ];
        let wide = heaps
            .iter()
            .filter(|(size, _)| self.options.wide_heaps || *size > 0xffff)
            .map(|(_, bit)| bit);
        Sizing {
            heap_sizes: wide.sum::<u8>() | self.options.extra_data.map_or(0, |_| EXTRA_DATA),
            rows: core::array::from_fn(|number| {
                self.tables.get(number).map_or(0, |rows| rows.len() as u32)
            }),
            is_delta: self.options.delta,
        }
    }

    fn table_stream(&self) -> Result<Vec<u8>> {
        let sizing = self.sizing();
        let (mut present, mut sorted) = (0u64, 0u64);
        for &table in TableId::ALL {
            let rows = &self.tables[table as usize];
            let is_sorted = table
                .schema()
                .key
                .is_some_and(|key| rows.is_sorted_by_key(|row| row[key]));
            present |= u64::from(!rows.is_empty()) << table as u8;
            sorted |= u64::from(is_sorted) << table as u8;
        }
        let mut out = [
            [0, 0, 0, 0, 2, 0, sizing.heap_sizes, 1],
            present.to_le_bytes(),
            sorted.to_le_bytes(),
        ]
        .concat();
        let counts = sizing.rows.into_iter().filter(|&count| count != 0);
        out.extend(
            counts
                .chain(self.options.extra_data)
                .flat_map(u32::to_le_bytes),
        );

        for &table in TableId::ALL {
            let columns: Vec<_> = table
                .schema()
                .columns
                .iter()
                .map(|&(_, kind)| (kind, sizing.width(kind)))
                .collect();
            for (&cell, &(kind, width)) in self.tables[table as usize]
                .iter()
                .flat_map(|row| row.iter().zip(&columns))
            {
                // The end of a list of exactly 65,535 wraps to 0, as it does in compilers' output.
                let wraps = matches!(kind, Kind::List { target, .. } if sizing.rows[target as usize] == 0xffff);
                if width == 2 && cell > 0xffff + u32::from(wraps) {
                    return Err(Error::new(
                        table.name(),
                        out.len(),
                        ErrorKind::Invalid("two-byte index", cell),
                    ));
                }
                out.extend(&cell.to_le_bytes()[..width.into()]);
            }
        }
        Ok(out)
    }
}
