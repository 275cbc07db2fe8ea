//! Tells which items are the same, by hashing them.
//!
//! Two definitions are the same if they have one name and one layout: the same members at the same offsets, with types
//! that are the same in turn. A named type behind a pointer counts by its name alone. That ends every cycle, and it
//! makes no difference whether a unit defines that type or only declares it.

use std::hash::{BuildHasher, Hash, Hasher};

use foldhash::HashMap;
use foldhash::quality::FixedState;
use smallvec::SmallVec;

use super::item::{Flags, Item, Items, Reference, Role, Tag};
use crate::limits;

/// What about an item is hashed.
#[derive(Clone, Copy, PartialEq)]
enum View {
    /// Its name, with its scopes.
    Name,
    /// What it is to a type that holds it. Typedefs make no difference.
    Held,
    /// What it is to a pointer.
    PointedTo,
    /// All that the graph keeps of it.
    Whole,
}

const UNKNOWN: u64 = 0;
const BUSY: u64 = 1;

fn hash(value: impl Hash) -> u64 {
    FixedState::default().hash_one(value)
}

pub(super) struct Identities<'i, 'a, F> {
    items: &'i Items<'a>,
    /// Gives the index of the item that a reference leads to. Any other reference counts by its position.
    find: F,
    /// The definitions that a declaration may stand for, by [`Self::tagged_name`].
    definitions: HashMap<u64, SmallVec<[u32; 2]>>,
    known: Vec<[u64; 4]>,
    byte_bits: u64,
}

impl<'i, 'a, F: Fn(Reference) -> Option<usize>> Identities<'i, 'a, F> {
    pub(super) fn new(items: &'i Items<'a>, find: F, byte_bits: u8) -> Self {
        Self {
            byte_bits: byte_bits.into(),
            items,
            find,
            definitions: HashMap::default(),
            known: vec![[UNKNOWN; 4]; items.items.len()],
        }
    }

    /// Lets declarations stand for the definitions that `is_eligible` accepts. It must be called first.
    pub(super) fn pair_declarations(&mut self, is_eligible: impl Fn(&Item<'_>) -> bool) {
        for (index, item) in self.items.items.iter().enumerate() {
            // The instances of a template have one name, unless their arguments are given or could be rebuilt.
            let is_vague = item.has(Flags::TEMPLATE)
                && !item.name.ends_with(b">")
                && item.arguments.is_empty();
            if item.is_defined()
                && !item.is_unnamed()
                && !item.has(Flags::DAMAGED)
                && !is_vague
                && is_eligible(item)
            {
                let name = self.tagged_name(index, 0);
                self.definitions.entry(name).or_default().push(index as u32);
            }
        }
    }

    /// The same for items that are the same.
    pub(super) fn key(&mut self, index: usize) -> u64 {
        // A stand-in must not take the place of the type that it leads to.
        self.of(index, View::Whole, 0) ^ u64::from(self.items.items[index].tag == Tag::Forward)
    }

    /// The definition that a declaration stands for. There is none if the definitions of its name differ.
    pub(super) fn definition(&mut self, declaration: usize) -> Option<usize> {
        self.only_definition(declaration, 0)
    }

    fn only_definition(&mut self, declaration: usize, depth: usize) -> Option<usize> {
        let name = self.tagged_name(declaration, depth);
        let all = self
            .definitions
            .get(&name)
            .filter(|all| all.len() <= limits::DWARF_NAMESAKES)?
            .clone();
        let first = all[0] as usize;
        let mut is_same = |other: &u32| {
            self.of(*other as usize, View::Held, depth) == self.of(first, View::Held, depth)
        };
        all[1..].iter().all(&mut is_same).then_some(first)
    }

    /// `struct` and `class` may stand for each other.
    fn tagged_name(&mut self, index: usize, depth: usize) -> u64 {
        let tag = self.items.items[index].tag;
        hash((
            self.of(index, View::Name, depth),
            tag == Tag::Union,
            tag == Tag::Enum,
        ))
    }

    #[inline]
    fn at(&mut self, reference: Reference, view: View, depth: usize) -> u64 {
        if reference == Reference::NONE {
            return UNKNOWN;
        }
        (self.find)(reference).map_or_else(|| hash(reference), |index| self.of(index, view, depth))
    }

    #[inline]
    fn of(&mut self, index: usize, view: View, depth: usize) -> u64 {
        match self.known[index][view as usize] {
            UNKNOWN if depth < limits::DWARF_DEPTH => {
                self.known[index][view as usize] = BUSY;
                let found = self.compute(index, view, depth + 1).max(BUSY + 1);
                self.known[index][view as usize] = found;
                found
            }
            // What holds itself, or nests too deep, is like nothing else.
            UNKNOWN | BUSY => hash(self.items.items[index].at),
            known => known,
        }
    }

    #[inline(never)]
    fn compute(&mut self, index: usize, view: View, depth: usize) -> u64 {
        let item = &self.items.items[index];
        if item.tag == Tag::Forward {
            return self.at(item.ty, view, depth);
        }
        match view {
            View::Name if item.origin != Reference::NONE => self.at(item.origin, View::Name, depth),
            View::Name if item.has(Flags::SIMPLE_NAME) => self.simple_name(item, depth),
            View::Name => hash((item.name, self.at(item.scope, View::Name, depth))),
            _ if item.tag.is_definition() => self.named_type(index, view, depth),
            View::Whole => self.whole(index, depth),
            _ if item.tag == Tag::Typedef => self.at(item.ty, view, depth),
            _ if item.tag == Tag::Base => hash((
                item.size,
                plain_encoding(item.code),
                item.value as u32,
                item.has(Flags::REVERSED),
            )),
            _ => {
                let inner = if item.tag.is_pointer() || item.tag == Tag::Signature {
                    View::PointedTo
                } else {
                    view
                };
                // Only some compilers state the size of a pointer or a vector.
                let is_stated = matches!(item.tag, Tag::Subrange | Tag::String);
                let code = if item.tag == Tag::Signature {
                    0
                } else {
                    item.code
                };
                hash((
                    (
                        item.tag,
                        code,
                        item.value as u64,
                        is_stated.then_some(item.size),
                    ),
                    item.flags & (Flags::VECTOR | Flags::NOT_UNDERSTOOD),
                    self.derived(item, inner, depth),
                ))
            }
        }
    }

    /// The hash that `item` would have if its name held its template arguments.
    fn simple_name(&mut self, item: &Item<'_>, depth: usize) -> u64 {
        let name = [item.name, self.items.arguments_of(item)].concat();
        let named = hash((&name[..], self.at(item.scope, View::Name, depth)));
        if !item.lacks_arguments() {
            return named;
        }
        let mut hasher = FixedState::default().build_hasher();
        named.hash(&mut hasher);
        for part in self
            .items
            .parts_of(item)
            .iter()
            .filter(|part| part.role.is_argument())
        {
            (part.ty, part.value, part.name).hash(&mut hasher);
        }
        hasher.finish()
    }

    /// The types that an unnamed type, a variable or a function is made of.
    fn derived(&mut self, item: &Item<'_>, view: View, depth: usize) -> u64 {
        let mut hasher = FixedState::default().build_hasher();
        (
            self.at(item.ty, view, depth),
            self.at(item.class, view, depth),
        )
            .hash(&mut hasher);
        for part in self.items.parts_of(item) {
            let flags = part.flags & (Flags::DYNAMIC | Flags::ARTIFICIAL);
            match part.role {
                Role::Dimension => (part.value, part.bits, flags).hash(&mut hasher),
                role if role.is_argument() => {}
                _ => (self.at(part.ty, view, depth), flags).hash(&mut hasher),
            }
        }
        hasher.finish()
    }

    fn whole(&mut self, index: usize, depth: usize) -> u64 {
        let item = &self.items.items[index];
        let has_scope = matches!(
            item.tag,
            Tag::Typedef | Tag::Namespace | Tag::Variable | Tag::Function
        );
        let name = if has_scope {
            self.of(index, View::Name, depth)
        } else {
            hash(item.name)
        };
        let mut ignored = if has_scope {
            Flags::empty()
        } else {
            Flags::LOCAL
        };
        ignored |= Flags::SIMPLE_NAME;
        ignored.set(
            Flags::PROTOTYPED,
            !matches!(item.tag, Tag::Signature | Tag::Function),
        );
        let own = (
            item.tag,
            item.flags - ignored,
            item.size,
            item.value,
            item.alignment,
            item.code,
            item.linkage_name,
        );
        hash((
            own,
            name,
            self.at(item.origin, View::Whole, depth),
            self.derived(item, View::Whole, depth),
        ))
    }

    fn named_type(&mut self, index: usize, view: View, depth: usize) -> u64 {
        let item = &self.items.items[index];
        match (view, item.is_unnamed()) {
            (View::PointedTo, false) => return self.tagged_name(index, depth),
            (View::PointedTo, true) | (View::Whole, false) => {
                return self.of(index, View::Held, depth);
            }
            // Unnamed types that look alike are still two types, if they are written in two places.
            (View::Whole, true) => {
                let scope = self.at(item.scope, View::Name, depth);
                return hash((self.of(index, View::Held, depth), scope, item.declared.line));
            }
            _ => {}
        }
        if item.has(Flags::DECLARATION) {
            return match self.only_definition(index, depth) {
                Some(definition) => self.of(definition, View::Held, depth),
                None => hash((
                    self.tagged_name(index, depth),
                    item.size,
                    Flags::DECLARATION,
                )),
            };
        }
        let mut hasher = FixedState::default().build_hasher();
        let name = if item.is_unnamed() {
            hash(item.tag == Tag::Union)
        } else {
            self.tagged_name(index, depth)
        };
        (
            name,
            item.size,
            item.flags & (Flags::RUST | Flags::DAMAGED | Flags::NOT_UNDERSTOOD | Flags::REVERSED),
        )
            .hash(&mut hasher);
        // Which other methods, static members and nested types a unit lists depends on which it uses.
        for part in self.items.parts_of(item) {
            if part.is_stored() {
                let flags = part.flags & (Flags::VIRTUAL | Flags::HAS_VALUE | Flags::REVERSED);
                // GCC and clang give the vtable pointer different names and types.
                if part.role != Role::Field
                    || !part.has(Flags::ARTIFICIAL)
                    || !part.name.starts_with(b"_vptr")
                {
                    hasher.write(part.name);
                    hasher.write_u64(self.at(part.ty, View::Held, depth));
                }
                (part.role as u8, part.value as u64, part.bits, flags.bits()).hash(&mut hasher);
            } else if part.role == Role::Enumerator {
                hasher.write(part.name);
                let bits = item.size.saturating_mul(self.byte_bits).clamp(8, 64);
                hasher.write_u64((part.value as u64) << (64 - bits));
            } else if part.role == Role::Method
                && part.flags & (Flags::VIRTUAL | Flags::ARTIFICIAL) == Flags::VIRTUAL
            {
                hasher.write(part.name);
            }
        }
        hasher.finish()
    }
}

/// C and C++ give their character types different encodings.
fn plain_encoding(code: u8) -> u8 {
    match gimli::DwAte(code) {
        gimli::DW_ATE_signed_char => gimli::DW_ATE_signed.0,
        gimli::DW_ATE_unsigned_char | gimli::DW_ATE_UTF => gimli::DW_ATE_unsigned.0,
        _ => code,
    }
}
