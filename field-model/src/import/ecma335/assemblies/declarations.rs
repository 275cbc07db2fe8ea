//! Tells whether two builds of an assembly declare the same types and imports, without laying either out.

use std::fmt::{self, Display, Write};
use std::hash::{DefaultHasher, Hash, Hasher};

use ecma335_tables::coded_index::MemberForwarded;
use ecma335_tables::flags::FieldAttributes;
use ecma335_tables::signature::{Signature, Type};
use ecma335_tables::table::{Field, ImplMap, TypeDef};
use ecma335_tables::{Handle, Metadata};
use foldhash::HashSet;

use super::module::{self, COMPILER_SERVICES, TypeRow};
use crate::budget::Budget;
use crate::input::Input;

/// How much text one byte of an assembly may expand to. A short signature can name a very long type many times.
const TEXT_PER_BYTE: usize = 16;

/// A hash of each type and of each import.
pub(super) struct Declarations(HashSet<u64>);

impl Declarations {
    /// `None` if any cannot be read.
    pub(super) fn of(assembly: &Input) -> Option<Self> {
        let metadata = Metadata::parse(assembly.bytes()).ok()?;
        let mut digest = Digest {
            hasher: DefaultHasher::new(),
            text: Budget::new(assembly.bytes().len().saturating_mul(TEXT_PER_BYTE)),
        };
        let mut hashes = HashSet::default();
        for ty in metadata.rows::<TypeDef>() {
            digest.add_type(ty)?;
            hashes.insert(digest.take());
        }
        for import in metadata.rows::<ImplMap>() {
            digest.add_import(import)?;
            hashes.insert(digest.take());
        }
        Some(Self(hashes))
    }

    /// Whether it has all that `other` has.
    pub(super) fn covers(&self, other: &Self) -> bool {
        self.0.is_superset(&other.0)
    }
}

/// Hashes rows by the names that they lead to, as row numbers differ between builds.
struct Digest {
    hasher: DefaultHasher,
    text: Budget,
}

impl Write for Digest {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        if !self.text.try_spend(text.len()) {
            return Err(fmt::Error);
        }
        self.hasher.write(text.as_bytes());
        Ok(())
    }
}

impl Digest {
    fn take(&mut self) -> u64 {
        std::mem::take(&mut self.hasher).finish()
    }

    fn add(&mut self, value: impl Display) -> Option<()> {
        write!(self, "{value}\0").ok()
    }

    fn add_type(&mut self, ty: TypeRow<'_>) -> Option<()> {
        self.add(ty.full_name().ok()?)?;
        let flags = ty.flags();
        self.add(format_args!("{:?} {:?}", flags.layout(), flags.char_set()))?;
        if let Some(base) = ty.extends().ok()? {
            self.add(Type::Class(base).display(ty.metadata()))?;
        }
        let pack_and_size = ty
            .class_layout()
            .map(|row| (row.packing_size(), row.class_size()));
        let attributes = ty.custom_attributes();
        let inline_length =
            module::attribute(attributes, COMPILER_SERVICES, "InlineArrayAttribute")
                .and_then(module::first_argument);
        (pack_and_size, inline_length).hash(&mut self.hasher);
        for field in ty.fields().ok()? {
            self.add_field(field)?;
        }
        Some(())
    }

    fn add_field(&mut self, field: Handle<'_, Field>) -> Option<()> {
        let flags = field.flags();
        if flags.contains(FieldAttributes::STATIC) && !flags.contains(FieldAttributes::LITERAL) {
            return Some(());
        }
        self.add(field.name().ok()?)?;
        self.add(field.ty().ok()?.display(field.metadata()))?;
        self.add(format_args!("{:?}", field.marshal().ok()?))?;
        if let Some(constant) = field.constant() {
            self.add(format_args!("{:?}", constant.decode().ok()?))?;
        }
        field.explicit_offset().hash(&mut self.hasher);
        Some(())
    }

    fn add_import(&mut self, import: Handle<'_, ImplMap>) -> Option<()> {
        let metadata = import.metadata();
        self.add(import.import_name().ok()?)?;
        self.add(import.flags())?;
        if let Some(MemberForwarded::MethodDef(row)) = import.member().ok()? {
            let method = metadata.get(row).ok()?;
            let signature = Signature::parse(method.signature().ok()?).ok()?;
            self.add(signature.display(metadata))?;
            for parameter in method.params().ok()? {
                self.add(format_args!("{:?}", parameter.marshal().ok()?))?;
            }
        }
        Some(())
    }
}
