//! The items that remain when copies are merged, and the questions that follow references from one to another.

use foldhash::HashMap;

use super::item::{Flags, Item, Items, Part, Reference, Role, Tag};
use crate::limits;

pub(super) struct Merged<'i, 'a> {
    items: &'i Items<'a>,
    representatives: Vec<u32>,
    /// For an unnamed type, the first record that has a field of it, and that field's name.
    holders: HashMap<usize, (usize, &'a [u8])>,
}

impl<'i, 'a> Merged<'i, 'a> {
    pub(super) fn new(items: &'i Items<'a>, representatives: Vec<u32>) -> Self {
        let mut merged = Self {
            items,
            representatives,
            holders: HashMap::default(),
        };
        let mut holders = HashMap::default();
        for (owner, item) in merged.all().filter(|(_, item)| item.tag.is_record()) {
            for field in items
                .parts_of(item)
                .iter()
                .filter(|part| part.role == Role::Field)
            {
                let is_wrapper = |item: &Item<'_>| item.tag == Tag::Array || item.tag.is_pointer();
                let inner = merged
                    .chain(field.ty)
                    .find(|(_, item)| !item.tag.is_transparent() && !is_wrapper(item));
                if let Some((inner, _)) =
                    inner.filter(|(_, item)| item.tag.is_definition() && item.is_unnamed())
                {
                    holders.entry(inner).or_insert((owner, field.name));
                }
            }
        }
        merged.holders = holders;
        merged
    }

    pub(super) fn len(&self) -> usize {
        self.items.items.len()
    }

    /// The items that stand for themselves, in the file's order.
    pub(super) fn all(&self) -> impl Iterator<Item = (usize, &'i Item<'a>)> + use<'_, 'i, 'a> {
        self.items
            .items
            .iter()
            .enumerate()
            .filter(|&(index, _)| self.representatives[index] as usize == index)
    }

    pub(super) fn item(&self, index: usize) -> &'i Item<'a> {
        &self.items.items[index]
    }

    pub(super) fn parts(&self, item: &Item<'_>) -> &'i [Part<'a>] {
        self.items.parts_of(item)
    }

    /// The item that stands for the one at `reference`.
    pub(super) fn get(&self, reference: Reference) -> Option<(usize, &'i Item<'a>)> {
        let index = self.representatives[reference.index()?] as usize;
        Some((index, self.item(index)))
    }

    /// A type, the type that it is made of, and so on.
    pub(super) fn chain(
        &self,
        ty: Reference,
    ) -> impl Iterator<Item = (usize, &'i Item<'a>)> + use<'_, 'i, 'a> {
        std::iter::successors(self.get(ty), |(_, item)| self.get(item.ty)).take(limits::TYPE_DEPTH)
    }

    /// A type without its typedefs and qualifiers.
    pub(super) fn plain(&self, ty: Reference) -> Option<(usize, &'i Item<'a>)> {
        self.chain(ty).find(|(_, item)| !item.tag.is_transparent())
    }

    /// An item, the declaration that it completes, and so on.
    pub(super) fn origins(
        &self,
        item: &'i Item<'a>,
    ) -> impl Iterator<Item = &'i Item<'a>> + use<'_, 'i, 'a> {
        // What stands for the declaration of a type is that very type, so this takes the declaration itself.
        std::iter::successors(Some(item), |item| Some(self.item(item.origin.index()?))).take(8)
    }

    /// The item that gives `item` its name and its scope.
    pub(super) fn declaration(&self, item: &'i Item<'a>) -> &'i Item<'a> {
        self.origins(item)
            .filter(|origin| !origin.name.is_empty())
            .last()
            .unwrap_or(item)
    }

    /// The type of a variable or the result of a function, which only its declaration may have.
    pub(super) fn type_of(&self, item: &'i Item<'a>) -> Reference {
        let mut types = self.origins(item).map(|origin| origin.ty);
        types.find(|&ty| ty != Reference::NONE).unwrap_or_default()
    }

    /// Whether no other unit can name `item`. rustc marks few functions as external, so nothing tells that of its own.
    pub(super) fn is_static(&self, item: &'i Item<'a>) -> bool {
        !item.has(Flags::RUST) && !self.origins(item).any(|origin| origin.has(Flags::EXTERNAL))
    }

    /// The name that the linker knows a variable or function by.
    pub(super) fn symbol_name(&self, item: &'i Item<'a>) -> &'a [u8] {
        let mut names = self.origins(item).map(|origin| origin.linkage_name);
        let linkage = names.find(|name| !name.is_empty());
        linkage.unwrap_or(self.declaration(item).name)
    }

    /// Whether an integer or an enum is signed.
    pub(super) fn is_signed(&self, ty: Reference) -> bool {
        for (_, item) in self.chain(ty) {
            match (item.tag, item.sign()) {
                (Tag::Base | Tag::Subrange | Tag::Enum, Some(is_signed)) => return is_signed,
                (tag, _) if tag.is_transparent() || tag == Tag::Enum => {}
                _ => break,
            }
        }
        false
    }

    /// Whether a number of this type has another byte order than the machine.
    pub(super) fn is_reversed(&self, ty: Reference) -> bool {
        let is_held = |item: &Item<'_>| {
            item.tag.is_transparent() || matches!(item.tag, Tag::Base | Tag::Enum | Tag::Array)
        };
        let mut held = self.chain(ty).take_while(|(_, item)| is_held(item));
        held.any(|(_, item)| item.has(Flags::REVERSED))
    }

    /// The template arguments that were rebuilt for the name of `item`.
    pub(super) fn arguments(&self, item: &Item<'_>) -> &'i [u8] {
        self.items.arguments_of(item)
    }

    /// The size of an integer or an enum.
    pub(super) fn scalar_size(&self, ty: Reference) -> Option<u64> {
        let sized = self.chain(ty).find(|(_, it)| {
            it.has(Flags::HAS_SIZE) || !it.tag.is_transparent() && it.tag != Tag::Enum
        });
        sized
            .filter(|(_, item)| item.has(Flags::HAS_SIZE))
            .map(|(_, item)| item.size)
    }

    /// The name of an item with its scopes. A type that has none is named as MSVC would: after its first use.
    pub(super) fn full_name(&self, index: usize, name: &mut Vec<u8>) {
        name.clear();
        let mut pieces = smallvec::SmallVec::<[[&[u8]; 3]; 8]>::new();
        let mut next = Some(index);
        while let Some(index) = next.filter(|_| pieces.len() < limits::TYPE_DEPTH) {
            let item = self.declaration(self.item(index));
            next = self.get(item.scope).map(|(scope, _)| scope);
            let first_enumerator = || self.parts(item).first().filter(|_| item.tag == Tag::Enum);
            pieces.push(match (self.holders.get(&index), first_enumerator()) {
                _ if !item.name.is_empty() => [item.name, self.arguments(item), b""],
                _ if item.tag == Tag::Namespace => [b"(anonymous namespace)", b"", b""],
                (Some(&(owner, field)), _) => {
                    next = Some(owner).filter(|&owner| owner != index);
                    // The members of an anonymous union are its owner's.
                    if field.is_empty() && !pieces.is_empty() {
                        [b"", b"", b""]
                    } else if field.is_empty() {
                        [b"<unnamed-tag>", b"", b""]
                    } else {
                        [b"<unnamed-type-", field, b">"]
                    }
                }
                (None, Some(first)) => [b"<unnamed-enum-", first.name, b">"],
                (None, None) => [b"<unnamed-tag>", b"", b""],
            });
        }
        for piece in pieces.iter().rev().filter(|piece| !piece[0].is_empty()) {
            if name.len() > limits::NAME_LENGTH {
                break;
            }
            name.extend_from_slice(if name.is_empty() { b"" } else { b"::" });
            piece.iter().for_each(|text| name.extend_from_slice(text));
        }
    }
}
