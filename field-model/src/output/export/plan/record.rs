//! An exported struct, class or union, and what it is made of.

use compact_str::CompactString;
use smallvec::{SmallVec, smallvec};

use super::ty::Ty;
use crate::abi::vtable::declared::Method;
use crate::graph::{Bits, Member, MemberKind, Type};

pub(crate) struct Record<'g> {
    pub(crate) name: CompactString,
    pub(crate) source: Type<'g>,
    /// Whether it is `source` as a base of another type: without its virtual bases, and perhaps its tail padding.
    pub(crate) is_base_subobject: bool,
    /// Whether it is the vtable of `source`.
    pub(crate) is_vtable: bool,
    /// `None` for a type that is only declared: one that is pointed to, was left out, or takes no bytes.
    pub(crate) body: Option<Body<'g>>,
    /// Whether it was asked for and takes no bytes.
    pub(crate) is_empty: bool,
}

impl<'g> Record<'g> {
    /// One that is only declared so far.
    pub(super) fn new(source: Type<'g>) -> Self {
        Self {
            name: "".into(),
            source,
            is_base_subobject: false,
            is_vtable: false,
            body: None,
            is_empty: false,
        }
    }

    pub(crate) fn is_union(&self) -> bool {
        self.body.as_ref().is_some_and(|body| body.group.is_union)
    }

    /// `struct` or `union`.
    pub(crate) fn keyword(&self) -> &'static str {
        if self.is_union() { "union" } else { "struct" }
    }
}

pub(crate) struct Body<'g> {
    pub(crate) size: u64,
    pub(crate) group: Group<'g>,
    /// The cap on its members' alignments, if it needs one.
    pub(crate) pack: Option<u64>,
    /// Its alignment, if that is more than its members give it.
    pub(crate) align: Option<u64>,
    /// The fields that take no bytes and are not arrays. Source code has no place for them.
    pub(crate) zero_sized: Vec<Member<'g>>,
    /// Why a member is not among the items, if one is not. Then the gaps between them are not all padding.
    pub(crate) missing: Option<String>,
    /// In a language with classes: the class whose own fields the items are, or why its members are flat.
    pub(crate) class: Option<Result<CppClass<'g>, String>>,
}

impl<'g> Body<'g> {
    pub(super) fn new(size: u64, group: Group<'g>) -> Self {
        Self {
            size,
            group,
            pack: None,
            align: None,
            zero_sized: Vec::new(),
            missing: None,
            class: None,
        }
    }

    /// Takes its members out. It still tells whether it is a union.
    pub(super) fn take_group(&mut self) -> Group<'g> {
        let emptied = Group {
            is_union: self.group.is_union,
            ..Group::default()
        };
        std::mem::replace(&mut self.group, emptied)
    }

    /// Its bases and virtual methods, if it is written as a class.
    pub(crate) fn class(&self) -> Option<&CppClass<'g>> {
        self.class.as_ref()?.as_ref().ok()
    }

    /// Why it has flat members, if the language has classes and the source had one.
    pub(crate) fn why_flat(&self) -> Option<&str> {
        match &self.class {
            Some(Err(why)) => Some(why),
            _ => None,
        }
    }
}

/// What a class has beside its fields.
pub(crate) struct CppClass<'g> {
    /// In the order to declare them in.
    pub(crate) bases: Vec<BaseSpecifier<'g>>,
    /// In the order that gives them their slots.
    pub(crate) methods: Vec<Method<'g>>,
    /// Whether it needs a constructor, with which MSVC adds `vtordisp` words and the Itanium ABI reuses tail padding.
    pub(crate) has_constructor: bool,
    /// The `#pragma vtordisp` that it needs.
    pub(crate) vtordisp: Option<u8>,
    /// Whether it needs `__declspec(empty_bases)`.
    pub(crate) overlays_empty_bases: bool,
}

/// A direct base of a class.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct BaseSpecifier<'g> {
    pub(crate) record: usize,
    /// It says how the base is inherited.
    pub(crate) member: Member<'g>,
}

impl BaseSpecifier<'_> {
    pub(crate) fn is_virtual(&self) -> bool {
        self.member.kind() == MemberKind::VirtualBase
    }
}

/// The arms of a union, which all start with it, or items that follow each other without a gap.
#[derive(Clone, Default)]
pub(crate) struct Group<'g> {
    pub(crate) is_union: bool,
    pub(crate) items: Vec<Item<'g>>,
    /// Its name as a member and as a type, for languages without anonymous ones.
    pub(crate) name: CompactString,
    pub(crate) type_name: CompactString,
}

impl<'g> Group<'g> {
    /// `struct` or `union`.
    pub(crate) fn keyword(&self) -> &'static str {
        if self.is_union { "union" } else { "struct" }
    }

    /// The items in it at any depth, without the groups.
    pub(crate) fn leaves(&self) -> impl Iterator<Item = &Item<'g>> {
        Leaves {
            stack: smallvec![self.items.iter()],
        }
    }

    /// The fields in it at any depth, without the bit fields.
    pub(crate) fn fields(&self) -> impl Iterator<Item = (&Item<'g>, &Field<'g>)> {
        self.leaves().filter_map(|item| match &item.content {
            Content::Field(field) => Some((item, field)),
            _ => None,
        })
    }
}

struct Leaves<'a, 'g> {
    /// What is left of each group on the way down.
    stack: SmallVec<[std::slice::Iter<'a, Item<'g>>; 4]>,
}

impl<'a, 'g> Iterator for Leaves<'a, 'g> {
    type Item = &'a Item<'g>;

    fn next(&mut self) -> Option<&'a Item<'g>> {
        loop {
            let Some(item) = self.stack.last_mut()?.next() else {
                self.stack.pop();
                continue;
            };
            match &item.content {
                Content::Group(inner) => self.stack.push(inner.items.iter()),
                _ => return Some(item),
            }
        }
    }
}

/// A piece of a record, with its bytes counted from the record's start.
#[derive(Clone)]
pub(crate) struct Item<'g> {
    pub(crate) start: u64,
    pub(crate) end: u64,
    pub(crate) content: Content<'g>,
}

impl Item<'_> {
    pub(crate) fn size(&self) -> u64 {
        self.end - self.start
    }
}

#[derive(Clone)]
pub(crate) enum Content<'g> {
    Field(Field<'g>),
    /// A storage unit's name, and its bit fields from the lowest up. Their types are scalars or enums.
    BitFields(CompactString, Vec<(Field<'g>, Bits)>),
    Padding(CompactString),
    Group(Group<'g>),
}

#[derive(Clone)]
pub(crate) struct Field<'g> {
    pub(crate) name: CompactString,
    pub(crate) member: Member<'g>,
    pub(crate) ty: Ty,
    /// The same with the typedefs that the source used, if it used any.
    pub(crate) written: Option<Ty>,
    /// Whether `ty` says less than the member's own type.
    pub(crate) stands_in: bool,
}

impl<'g> Field<'g> {
    /// One that has no name yet.
    pub(super) fn new(member: Member<'g>, ty: Ty) -> Self {
        Self {
            name: "".into(),
            member,
            ty,
            written: None,
            stands_in: false,
        }
    }

    /// The same, for a `ty` that only takes the member's bytes.
    pub(super) fn stand_in(member: Member<'g>, ty: Ty) -> Self {
        Self {
            stands_in: true,
            ..Self::new(member, ty)
        }
    }

    /// The type to declare it with.
    pub(crate) fn declared(&self) -> &Ty {
        self.written.as_ref().unwrap_or(&self.ty)
    }
}
