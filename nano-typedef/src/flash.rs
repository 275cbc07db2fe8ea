//! Where an image's bytes go.

use alloc::vec::Vec;
use core::ops::Range;

use crate::rows::{Attribute, FieldDef, GenericParam, MethodDef, Row, TypeDef};
use crate::signature::Reader;
use crate::{
    Image, Index, MethodDefFlags, Owners, Result, SignatureId, StringId, Table, byte_code,
};

/// An image's size, in bytes, split two ways. Each adds up to `total`:
///
/// - `header`, `tables` and `padding`;
/// - `types`, `shared` and `rest`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct FlashReport {
    /// The image's size.
    pub total: usize,
    /// The header's size.
    pub header: usize,
    /// Each table's size, in the order of the file.
    pub tables: Vec<(Table, usize)>,
    /// The bytes between tables.
    pub padding: usize,
    /// What each type alone needs, in the order of their rows.
    pub types: Vec<TypeBytes>,
    /// Strings, signatures and code that several types use.
    pub shared: usize,
    /// What no type accounts for: the header, padding, references with their names, and resources.
    pub rest: usize,
}

/// The bytes that one type needs and no other does. A nested type has its own.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TypeBytes {
    /// The type.
    pub index: Index<TypeDef>,
    /// Its own row, and those of its fields, methods, generic parameters and attributes.
    pub rows: usize,
    /// Its methods' bodies.
    pub code: usize,
    /// Its names, its members' names, and the literals that its methods load.
    pub strings: usize,
    /// Its signatures, attribute arguments and fields' initial bytes.
    pub signatures: usize,
}

impl TypeBytes {
    /// The sum of the parts.
    pub fn total(&self) -> usize {
        self.rows + self.code + self.strings + self.signatures
    }
}

/// Which types use which bytes of one heap. Ranges overlap freely: the processor reuses any run of equal bytes.
#[derive(Default)]
struct Claims(Vec<(u16, Range<usize>)>);

impl Claims {
    /// Credits each byte that has one user to that type, and returns how many have more.
    fn settle(mut self, types: &mut [TypeBytes], part: fn(&mut TypeBytes) -> &mut usize) -> usize {
        self.0
            .sort_unstable_by_key(|(owner, range)| (*owner, range.start));
        self.0.dedup_by(|(owner, range), (kept_owner, kept)| {
            let joins = owner == kept_owner && range.start <= kept.end;
            if joins {
                kept.end = kept.end.max(range.end);
            }
            joins
        });
        let mut edges: Vec<_> = self
            .0
            .iter()
            .flat_map(|(owner, range)| [(range.start, 1, *owner), (range.end, -1, *owner)])
            .collect();
        edges.sort_unstable();
        // While there is one user, the exclusive-or of all users is that one.
        let (mut from, mut users, mut user, mut shared) = (0, 0, 0, 0);
        for (at, change, owner) in edges {
            match users {
                1 if at > from => *part(&mut types[usize::from(user)]) += at - from,
                2.. => shared += at - from,
                _ => {}
            }
            (from, users, user) = (at, users + change, user ^ owner);
        }
        shared
    }
}

/// What cannot be read is claimed by no type, and so counts as the rest.
struct Ledger<'i, 'a> {
    image: &'i Image<'a>,
    types: Vec<TypeBytes>,
    strings: Claims,
    signatures: Claims,
    code: Claims,
}

impl<'i, 'a> Ledger<'i, 'a> {
    fn row<R: Row>(&mut self, owner: Index<TypeDef>, names: &[StringId]) {
        self.types[owner.at()].rows += R::size(self.image.format());
        names
            .iter()
            .for_each(|&name| self.string(owner, name, self.image.name(name)));
    }

    fn string(&mut self, owner: Index<TypeDef>, id: StringId, text: Result<&str>) {
        // The empty string at offset 0 is in every image.
        if let (None, 1.., Ok(text)) = (id.builtin(), id.0, text) {
            self.strings.0.push((
                owner.get(),
                usize::from(id.0)..usize::from(id.0) + text.len() + 1,
            ));
        }
    }

    fn signature<T>(
        &mut self,
        owner: Index<TypeDef>,
        id: SignatureId,
        read: impl FnOnce(&mut Reader<'i, 'a>) -> Result<T>,
    ) {
        if let Ok(mut reader) = Reader::new(self.image, id)
            && read(&mut reader).is_ok()
        {
            self.signatures
                .0
                .push((owner.get(), id.0.into()..reader.at));
        }
    }

    /// A body has no stored length: it ends where the next begins.
    fn bodies(&mut self, owners: &Owners) {
        let code = self.image.table(Table::ByteCode);
        let has_body = |method: &crate::Record<MethodDef>| {
            method.code != crate::CodeOffset::NONE && usize::from(method.code.0) < code.len()
        };
        let mut methods: Vec<_> = self.image.rows().filter(has_body).collect();
        methods.sort_unstable_by_key(|method| (method.code, method.index().get()));
        let mut end = code.len();
        for sharing in methods.chunk_by(|a, b| a.code == b.code).rev() {
            let body = usize::from(sharing[0].code.0)..end;
            end = body.start;
            self.code.0.extend(
                sharing
                    .iter()
                    .filter_map(|method| Some((owners.of(method.index())?.get(), body.clone()))),
            );
            if let [method] = sharing
                && let Some(owner) = owners.of(method.index())
            {
                let has_handlers = method
                    .flags
                    .contains(MethodDefFlags::HAS_EXCEPTION_HANDLERS);
                let mut literals = byte_code::literals(&code[body], has_handlers);
                literals.sort_unstable();
                literals.dedup();
                literals
                    .into_iter()
                    .for_each(|id| self.string(owner, id, self.image.string(id)));
            }
        }
    }
}

impl Image<'_> {
    /// The image's size by table and by type.
    pub fn flash_report(&self) -> FlashReport {
        let types = self
            .rows::<TypeDef>()
            .map(|ty| TypeBytes {
                index: ty.index(),
                ..TypeBytes::default()
            })
            .collect();
        let none = Claims::default;
        let mut ledger = Ledger {
            image: self,
            types,
            strings: none(),
            signatures: none(),
            code: none(),
        };
        let owners = Owners::new(self);
        let owner_of = |row: Option<crate::rows::RowId>| owners.of(self.check_row(row?).ok()?);

        for ty in self.rows::<TypeDef>() {
            ledger.row::<TypeDef>(ty.index(), &[ty.name, ty.namespace]);
            ledger.signature(ty.index(), ty.interfaces, Reader::interfaces);
        }
        for field in self.rows::<FieldDef>() {
            let Some(owner) = owners.of(field.index()) else {
                continue;
            };
            ledger.row::<FieldDef>(owner, &[field.name, field.owner_name]);
            ledger.signature(owner, field.signature, Reader::field);
            ledger.signature(owner, field.default_value, Reader::blob);
        }
        for method in self.rows::<MethodDef>() {
            let Some(owner) = owners.of(method.index()) else {
                continue;
            };
            ledger.row::<MethodDef>(owner, &[method.name]);
            ledger.signature(owner, method.signature, Reader::method);
            ledger.signature(owner, method.locals, |reader| {
                reader.types(method.local_count, 0)
            });
        }
        for parameter in self.rows::<GenericParam>() {
            let Some(owner) = owner_of(parameter.owner.get()) else {
                continue;
            };
            ledger.row::<GenericParam>(owner, &[parameter.name]);
            ledger.signature(owner, parameter.signature, |reader| reader.ty(0));
        }
        for attribute in self.rows::<Attribute>() {
            let Some(owner) = owner_of(attribute.owner()) else {
                continue;
            };
            ledger.row::<Attribute>(owner, &[]);
            ledger.signature(owner, attribute.arguments, |reader| {
                reader.arguments(&attribute)
            });
        }
        ledger.bodies(&owners);

        let Ledger {
            mut types,
            strings,
            signatures,
            code,
            ..
        } = ledger;
        let shared = strings.settle(&mut types, |ty| &mut ty.strings)
            + signatures.settle(&mut types, |ty| &mut ty.signatures)
            + code.settle(&mut types, |ty| &mut ty.code);
        let (total, header) = (self.bytes().len(), self.format().header_size());

        let tables: Vec<_> = self
            .format()
            .tables()
            .iter()
            .map(|&table| (table, self.table(table).len()))
            .collect();
        FlashReport {
            total,
            header,
            padding: total - header - tables.iter().map(|(_, size)| size).sum::<usize>(),
            rest: total - shared - types.iter().map(TypeBytes::total).sum::<usize>(),
            tables,
            types,
            shared,
        }
    }
}
