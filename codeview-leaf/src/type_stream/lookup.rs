//! Finds definitions by name: through the PDB's hash values where they serve, and else through an index of our own.

use alloc::boxed::Box;
use alloc::collections::BTreeSet;
use alloc::vec::Vec;
use core::sync::atomic::Ordering;

use super::TypeStream;
use super::hash::{HashValues, type_of_source_line};
use crate::bytes::words;
use crate::record::{Properties, UserType, UserTypeKind};
use crate::{Record, Result, TypeIndex};

/// [`TypeStream::find`] reads all of a stream up to this size: that is quick, and sees what the hashes cannot.
const SCANNED_SIZE: u32 = 4 << 20;

/// What a forward reference and its definition must share.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Key<'s> {
    /// `struct X;` may be defined as `class X`, but not as a union or an enum.
    family: u8,
    role: Role,
    text: &'s [u8],
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    Unique,
    /// The name of a type that has no unique name, as in C.
    Only {
        scoped: bool,
    },
    /// The name of a type that also has a unique name.
    Plain {
        scoped: bool,
    },
}

impl<'s> Key<'s> {
    fn new(ty: &UserType<'s>, role: Role) -> Option<Self> {
        let family = match ty.kind {
            UserTypeKind::Struct | UserTypeKind::Class | UserTypeKind::Interface => 0,
            UserTypeKind::Union => 1,
            UserTypeKind::Enum => 2,
        };
        let text = match role {
            Role::Unique => ty.unique_name?,
            // A placeholder is shared by unrelated types, so it ties nothing together.
            _ if ty.is_anonymous() => return None,
            _ => ty.name,
        };
        Some(Self {
            family,
            role,
            text: text.0,
        })
    }

    /// The keys that a definition is found under.
    fn of_definition(ty: &UserType<'s>) -> [Option<Self>; 2] {
        let scoped = ty.properties.contains(Properties::SCOPED);
        let name = if ty.unique_name.is_some() {
            Role::Plain { scoped }
        } else {
            Role::Only { scoped }
        };
        [Self::new(ty, Role::Unique), Self::new(ty, name)]
    }

    /// The keys that a forward reference looks under, the best first. Two unique names that differ never match.
    fn of_reference(ty: &UserType<'s>) -> [Option<Self>; 2] {
        let scoped = ty.properties.contains(Properties::SCOPED);
        let only_name = Self::new(ty, Role::Only { scoped });
        match ty.unique_name {
            Some(_) => [Self::new(ty, Role::Unique), only_name],
            None => [only_name, Self::new(ty, Role::Plain { scoped })],
        }
    }

    fn hash(&self) -> u32 {
        hash(
            u32::from(self.family) * 2 + u32::from(self.role == Role::Unique),
            self.text,
        )
    }
}

fn hash(seed: u32, text: &[u8]) -> u32 {
    let tail = text.as_chunks::<4>().1.iter().map(|&byte| u32::from(byte));
    words(text).chain(tail).fold(seed, |hash, word| {
        (hash.rotate_left(5) ^ word).wrapping_mul(0x9e37_79b9)
    })
}

/// One byte of a name's hash. It is never 0.
fn fingerprint(text: &[u8]) -> u8 {
    ((hash(0, text) >> 24) as u8).max(1)
}

/// The name that a PDB hashes a definition by.
fn hashed_name<'s>(ty: &UserType<'s>) -> Option<&'s [u8]> {
    Some(
        if ty.properties.contains(Properties::SCOPED) {
            ty.unique_name?
        } else {
            ty.name
        }
        .0,
    )
}

/// Every definition under each of its keys, sorted by hash, then key, then index. Equal hashes are told apart by a
/// binary search, so names made to collide cost nothing.
pub(super) struct NameIndex(Box<[IndexedKey]>);

#[derive(Clone, Copy)]
struct IndexedKey {
    hash: u32,
    index: TypeIndex,
    /// Which of the definition's keys this is.
    key: u8,
}

impl NameIndex {
    fn new(types: &TypeStream<'_>) -> Self {
        let mut keyed = Vec::new();
        for (index, ty) in types.definitions().flatten() {
            for (number, key) in (0..).zip(Key::of_definition(&ty)) {
                keyed.extend(key.map(|key| (key.hash(), key, index, number)));
            }
        }
        keyed.sort_unstable();
        Self(
            keyed
                .into_iter()
                .map(|(hash, _, index, key)| IndexedKey { hash, index, key })
                .collect(),
        )
    }

    fn find(&self, types: &TypeStream<'_>, wanted: Key<'_>) -> &[IndexedKey] {
        let hash = wanted.hash();
        let order = |entry: &IndexedKey| {
            entry.hash.cmp(&hash).then_with(|| {
                let key = types
                    .definition(entry.index)
                    .and_then(|ty| Key::of_definition(&ty)[usize::from(entry.key)]);
                key.cmp(&Some(wanted))
            })
        };
        let from = &self.0[self.0.partition_point(|entry| order(entry).is_lt())..];
        &from[..from.partition_point(|entry| order(entry).is_eq())]
    }
}

impl<'a> TypeStream<'a> {
    /// Every class, union and enum that is defined here, in order. No other record is decoded.
    pub fn definitions(&self) -> impl Iterator<Item = Result<(TypeIndex, UserType<'_>)>> {
        self.records().filter_map(|record| match record {
            Ok(record) if !record.is_definition() => None,
            Ok(record) => record
                .user_type()
                .transpose()
                .map(|ty| Ok((record.index, ty?))),
            Err(error) => Some(Err(error)),
        })
    }

    fn definition(&self, index: TypeIndex) -> Option<UserType<'_>> {
        self.get(index)
            .ok()
            .filter(Record::is_definition)?
            .user_type()
            .ok()?
    }

    /// The hash values, if they can be searched by name. The first definition that is hashed by name tells.
    fn name_hashes(&self) -> Option<&HashValues<'a>> {
        let hashes = self.hashes.as_ref()?;
        let first_agrees = || {
            let is_plain = |ty: &UserType<'_>| {
                !ty.is_anonymous() && !ty.properties.contains(Properties::SCOPED)
            };
            let first = self.definitions().flatten().find(|(_, ty)| is_plain(ty));
            let record = first.and_then(|(index, _)| self.get(index).ok());
            record.is_none_or(|record| hashes.agrees_with(record.index.0 - self.first.0, &record))
        };
        self.hashes_names
            .get_or_init(first_agrees)
            .then_some(hashes)
    }

    /// The [`SourceLine`](crate::record::SourceLine) and [`ModuleSourceLine`](crate::record::ModuleSourceLine)
    /// records of this stream that are about one of `types`, in order.
    ///
    /// It asks the PDB's hash values first, and reads the whole stream only if they yield nothing.
    pub fn source_lines_of(&self, types: &[TypeIndex]) -> Vec<Record<'_>> {
        let wanted: BTreeSet<_> = types.iter().copied().collect();
        let is_wanted = |record: &Record<'_>| {
            type_of_source_line(record).is_some_and(|ty| wanted.contains(&ty))
        };
        let candidates = |ty: &TypeIndex| self.hashes.as_ref()?.candidates(&ty.0.to_le_bytes());
        let buckets: Option<Vec<_>> = wanted.iter().map(candidates).collect();
        let positions: BTreeSet<u32> = buckets.into_iter().flatten().flatten().collect();
        let hashed = positions
            .into_iter()
            .filter_map(|position| self.get(self.index_at(position)).ok());
        let found: Vec<_> = hashed.filter(is_wanted).collect();
        if found.is_empty() && !wanted.is_empty() {
            self.records().flatten().filter(is_wanted).collect()
        } else {
            found
        }
    }

    /// The definitions with exactly this name, in order. Different types can have the same name.
    ///
    /// In a stream of over 4 MiB it asks the PDB's hash values first, and reads the whole stream only if they yield
    /// nothing. A type that is local to a function is not hashed by name, so there a global type of the same name hides
    /// it. [`definitions`](Self::definitions) always has both, and reports the damaged records that this passes over.
    pub fn find(&self, name: impl AsRef<[u8]>) -> Vec<TypeIndex> {
        let name = name.as_ref();
        if self.bytes.len() > SCANNED_SIZE && !crate::record::user_type::is_placeholder(name) {
            let candidates = self
                .name_hashes()
                .and_then(|hashes| hashes.candidates(name))
                .unwrap_or_default();
            let found: Vec<_> = (candidates
                .into_iter()
                .map(|position| self.index_at(position)))
            .filter(|&index| self.definition(index).is_some_and(|ty| ty.name.0 == name))
            .collect();
            if !found.is_empty() {
                return found;
            }
        }
        self.definitions()
            .flatten()
            .filter(|(_, ty)| ty.name.0 == name)
            .map(|(index, _)| index)
            .collect()
    }

    /// The definition of a forward reference, or `None` if the stream has none. Any other index is returned as it is.
    ///
    /// They are matched by unique name, or by name if one of them has no unique name. If several definitions match,
    /// this is the first; [`resolve_all`](Self::resolve_all) has them all. Among several types without a name nothing
    /// tells which is meant, so there the answer is `None`.
    pub fn resolve(&self, index: TypeIndex) -> Result<Option<TypeIndex>> {
        let Some((record, ty)) = self.forward_reference(index)? else {
            return Ok(Some(index));
        };
        let (mut first, mut is_ambiguous) = (None, false);
        self.visit_definitions(&record, &ty, &mut |definition| {
            is_ambiguous = first.is_some();
            first.get_or_insert(definition);
            ty.is_anonymous() && !is_ambiguous
        });
        Ok(first.filter(|_| !is_ambiguous))
    }

    /// Every definition that a forward reference may mean, in order. Any other index is returned as it is.
    ///
    /// There are several when source files define one name differently, or an incremental link left old versions.
    pub fn resolve_all(&self, index: TypeIndex) -> Result<Vec<TypeIndex>> {
        let Some((record, ty)) = self.forward_reference(index)? else {
            return Ok([index].into());
        };
        let mut all = Vec::new();
        self.visit_definitions(&record, &ty, &mut |definition| {
            all.push(definition);
            true
        });
        Ok(all)
    }

    fn forward_reference(&self, index: TypeIndex) -> Result<Option<(Record<'_>, UserType<'_>)>> {
        if index.is_primitive() {
            return Ok(None);
        }
        let record = self.get(index)?;
        if record.is_definition() {
            return Ok(None);
        }
        Ok(record.user_type()?.map(|ty| (record, ty)))
    }

    /// Calls `visit` with each definition under the best key that has any, until it returns false.
    fn visit_definitions(
        &self,
        record: &Record<'_>,
        ty: &UserType<'_>,
        visit: &mut dyn FnMut(TypeIndex) -> bool,
    ) {
        if self.visit_hashed(record, ty, visit).is_some() {
            return;
        }
        let names = self.names.get_or_init(|| NameIndex::new(self));
        let mut found = Key::of_reference(ty)
            .into_iter()
            .flatten()
            .map(|key| names.find(self, key));
        found
            .find(|entries| !entries.is_empty())
            .unwrap_or_default()
            .iter()
            .all(|entry| visit(entry.index));
    }

    /// The same through the hash values. `None` if they cannot give the answer.
    fn visit_hashed(
        &self,
        record: &Record<'_>,
        ty: &UserType<'_>,
        visit: &mut dyn FnMut(TypeIndex) -> bool,
    ) -> Option<()> {
        let hashes = self.name_hashes().filter(|_| !ty.is_anonymous())?;
        let scoped = ty.properties.contains(Properties::SCOPED);
        let name = hashed_name(ty)?;
        let (candidates, wanted) = (hashes.candidates(name)?, fingerprint(name));
        // Names that differ in a number share buckets, and the more so the more there are. A fingerprint keeps each
        // from being decoded again for all the others.
        let with_this_name = |position: u32| {
            let note = hashes.fingerprint(position);
            if note.is_some_and(|note| ![0, wanted].contains(&note.load(Ordering::Relaxed))) {
                return None;
            }
            let found = self.definition(self.index_at(position));
            let found_name = found.as_ref().and_then(hashed_name).unwrap_or_default();
            if let Some(note) = note
                && found_name != name
            {
                note.store(fingerprint(found_name), Ordering::Relaxed);
            }
            found.filter(|_| found_name == name)
        };
        for key in Key::of_reference(ty).into_iter().flatten() {
            let mut matches = (candidates.iter().copied())
                .filter(|&position| {
                    with_this_name(position)
                        .is_some_and(|ty| Key::of_definition(&ty).contains(&Some(key)))
                })
                .map(|position| self.index_at(position))
                .peekable();
            if matches.peek().is_some() {
                matches.all(visit);
                return Some(());
            }
        }
        // Many types are never defined, so a miss must not cost a scan. It is believed if the reference's own hash is
        // right. A local type may have been hashed by its bytes, though.
        (!scoped && hashes.agrees_with(record.index.0 - self.first.0, record)).then_some(())
    }
}
