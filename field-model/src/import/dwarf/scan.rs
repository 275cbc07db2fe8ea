//! One pass over the entries of a unit, which keeps its types, scopes, variables and functions as items.

use gimli::{Abbreviation, EntriesRaw, constants as dw};

use super::attributes::{AttributeReader, PartAttributes};
use super::item::{Flags, Item, Items, Part, Reference, Role, Tag};
use super::program::Program;
use super::unit::{Language, Reader};
use crate::{Loss, LossKind};

/// How many zeros may follow a unit's last entry, to align the next unit.
pub(super) const UNIT_PADDING: usize = 8;

/// What a unit holds, with room that the next unit uses again.
#[derive(Default)]
pub(super) struct Scanned<'a> {
    pub(super) items: Items<'a>,
    /// The other units that it refers to.
    pub(super) needs: Vec<u32>,
    pub(super) losses: Vec<Loss>,
    /// The parts of the items that are open.
    pending: Vec<Part<'a>>,
    open: Vec<Parent>,
}

/// An entry whose children are being read.
#[derive(Clone, Copy)]
struct Parent {
    holds: Holds,
    /// The item that takes the parts.
    item: Option<usize>,
    /// The scope of the names inside it.
    scope: Reference,
    is_local: bool,
    /// Where its parts start in `pending`.
    first_part: usize,
}

/// Which of its children are parts.
#[derive(Clone, Copy, PartialEq)]
enum Holds {
    Nothing,
    Members,
    Enumerators,
    Parameters,
    Dimensions,
    /// `DW_TAG_variant_part`: a discriminant, and variants.
    Variants,
    /// `DW_TAG_variant`, with the value that selects it.
    Variant {
        flags: Flags,
        value: i128,
        width: u8,
    },
}

pub(super) fn item_tag(tag: gimli::DwTag) -> Option<Tag> {
    Some(match tag {
        dw::DW_TAG_structure_type => Tag::Struct,
        dw::DW_TAG_class_type | dw::DW_TAG_interface_type => Tag::Class,
        dw::DW_TAG_union_type => Tag::Union,
        dw::DW_TAG_enumeration_type => Tag::Enum,
        dw::DW_TAG_base_type => Tag::Base,
        dw::DW_TAG_unspecified_type => Tag::Unspecified,
        dw::DW_TAG_typedef | dw::DW_TAG_template_alias => Tag::Typedef,
        dw::DW_TAG_pointer_type => Tag::Pointer,
        dw::DW_TAG_reference_type => Tag::Reference,
        dw::DW_TAG_rvalue_reference_type => Tag::RvalueReference,
        dw::DW_TAG_ptr_to_member_type => Tag::MemberPointer,
        dw::DW_TAG_const_type | dw::DW_TAG_immutable_type => Tag::Const,
        dw::DW_TAG_volatile_type => Tag::Volatile,
        dw::DW_TAG_restrict_type => Tag::Restrict,
        dw::DW_TAG_atomic_type => Tag::Atomic,
        dw::DW_TAG_array_type => Tag::Array,
        dw::DW_TAG_subroutine_type => Tag::Signature,
        // The last is `DW_TAG_LLVM_ptrauth_type`, which marks a signed pointer.
        dw::DW_TAG_packed_type | dw::DW_TAG_shared_type | gimli::DwTag(0x4300) => Tag::Forward,
        dw::DW_TAG_namespace | dw::DW_TAG_module => Tag::Namespace,
        dw::DW_TAG_variable | dw::DW_TAG_constant => Tag::Variable,
        dw::DW_TAG_subprogram => Tag::Function,
        dw::DW_TAG_string_type
        | dw::DW_TAG_set_type
        | dw::DW_TAG_file_type
        | dw::DW_TAG_coarray_type
        | dw::DW_TAG_dynamic_type
        | dw::DW_TAG_subrange_type => Tag::Foreign,
        // A vendor's tag may be a type.
        _ if tag.static_string().is_none() => Tag::Foreign,
        _ => return None,
    })
}

impl<'a> Scanned<'a> {
    /// Reads the unit `index`. Damage ends the unit, and leaves what came before it.
    ///
    /// `importer` is the language of the unit that needs this one. Without it a partial unit is not read, and the
    /// answer is `None`; otherwise it is the unit's language.
    pub(super) fn scan(
        &mut self,
        program: &Program<'a>,
        index: usize,
        importer: Option<Language>,
        wants_functions: bool,
    ) -> Option<Language> {
        self.items.items.clear();
        self.items.parts.clear();
        self.needs.clear();
        let unit = &program.units[index];
        let opened = unit
            .abbreviations()
            .and_then(|table| Ok((unit.root_with(&table)?, table)));
        let opened = opened.as_ref().map_err(|cause| *cause);
        let (root, mut entries) = match opened
            .and_then(|(root, table)| Ok((*root, unit.header.entries_raw(table, None)?)))
        {
            Ok(opened) => opened,
            Err(cause) => {
                let offset = unit.header.root_offset().0;
                let cause = format_args!("{cause}; the unit's types are lost");
                self.losses
                    .push(program.loss(LossKind::Anything, unit, offset, cause));
                return Some(Language::Other);
            }
        };
        if let Some(cause) = root.damage {
            let offset = unit.header.root_offset().0;
            let cause = format_args!("{cause}; the unit's types are lost");
            self.losses
                .push(program.loss(LossKind::Anything, unit, offset, cause));
            return Some(Language::Other);
        }
        if root.is_partial && importer.is_none() {
            return None;
        }
        let language = root.language.or(importer).unwrap_or(Language::Other);
        if root.split_name.is_some() {
            return Some(language);
        }
        let mut scanner = Scanner {
            reader: AttributeReader::new(program, index, root),
            out: self,
            language,
            wants_functions,
        };
        scanner.entries(&mut entries);
        self.needs = scanner.reader.needs;
        while let Some(parent) = self.open.last() {
            if let Some(item) = parent.item {
                self.items.items[item].flags |= Flags::DAMAGED;
            }
            self.close();
        }
        Some(language)
    }

    fn close(&mut self) {
        let Some(parent) = self.open.pop() else {
            return;
        };
        if let (Some(item), false) = (
            parent.item,
            matches!(parent.holds, Holds::Variants | Holds::Variant { .. }),
        ) {
            let start = self.items.parts.len() as u32;
            self.items
                .parts
                .extend_from_slice(&self.pending[parent.first_part..]);
            self.pending.truncate(parent.first_part);
            self.items.items[item].parts = start..self.items.parts.len() as u32;
        }
    }
}

struct Scanner<'s, 'p, 'a> {
    reader: AttributeReader<'p, 'a>,
    out: &'s mut Scanned<'a>,
    language: Language,
    wants_functions: bool,
}

const TOP: Parent = Parent {
    holds: Holds::Nothing,
    item: None,
    scope: Reference::NONE,
    is_local: false,
    first_part: 0,
};

impl<'a> Scanner<'_, '_, 'a> {
    /// Reads the unit's first entry, with all that is in it.
    fn entries(&mut self, entries: &mut EntriesRaw<'_, Reader<'a>>) {
        let start = entries.next_offset().0;
        loop {
            let offset = entries.next_offset().0;
            if let Err(cause) = self.entry(entries, offset) {
                self.lose(
                    LossKind::Anything,
                    offset,
                    format_args!("{cause}; the rest of the unit is lost"),
                );
                return;
            }
            if let Some(what) = self.reader.missing.take() {
                self.lose(
                    LossKind::Anything,
                    offset,
                    format_args!("it refers to {what}"),
                );
            }
            if self.out.open.is_empty() || entries.is_empty() {
                break;
            }
        }
        let end = entries.next_offset().0;
        if !self.out.open.is_empty() {
            self.lose(
                LossKind::Anything,
                end,
                "the unit ends within a list of entries",
            );
        } else if self.reader.unit.len().saturating_sub(end) > UNIT_PADDING {
            let cause = "the unit's entries end before it does; the rest of the unit is lost";
            self.lose(LossKind::Anything, end, cause);
        }
        if self.reader.lacks_address {
            self.lose(
                LossKind::Symbols,
                start,
                "an address lies outside the section of addresses",
            );
        }
    }

    /// Records the unit's first loss of each kind.
    #[cold]
    fn lose(&mut self, kind: LossKind, offset: usize, cause: impl std::fmt::Display) {
        if self.out.losses.iter().all(|loss| loss.kind != kind) {
            let loss = self
                .reader
                .program
                .loss(kind, self.reader.unit, offset, cause);
            self.out.losses.push(loss);
        }
    }

    #[inline(always)]
    fn entry(
        &mut self,
        entries: &mut EntriesRaw<'_, Reader<'a>>,
        offset: usize,
    ) -> gimli::Result<()> {
        let Some(abbreviation) = entries.read_abbreviation()? else {
            self.out.close();
            return Ok(());
        };
        let parent = self.out.open.last().unwrap_or(&TOP);
        let (tag, is_rust) = (abbreviation.tag(), self.language == Language::Rust);
        let role = match (tag, &parent.holds) {
            (dw::DW_TAG_member, Holds::Variants) if is_rust => Some(Role::Discriminant),
            (dw::DW_TAG_member, Holds::Variant { .. }) if is_rust => Some(Role::Variant),
            (dw::DW_TAG_member, Holds::Members | Holds::Variants | Holds::Variant { .. }) => {
                Some(Role::Field)
            }
            (dw::DW_TAG_enumerator, Holds::Enumerators) => Some(Role::Enumerator),
            (dw::DW_TAG_formal_parameter, Holds::Parameters) => Some(Role::Parameter),
            (dw::DW_TAG_subrange_type, Holds::Dimensions) => Some(Role::Dimension),
            (dw::DW_TAG_inheritance, Holds::Members) => Some(Role::Base),
            (dw::DW_TAG_variable, Holds::Members) => Some(Role::Static),
            _ => None,
        };
        let item_tag = item_tag(tag)
            .filter(|&tag| tag != Tag::Variable || self.may_be_global(abbreviation, parent));
        if role.is_none()
            && item_tag.is_none()
            && !matches!(tag, dw::DW_TAG_variant | dw::DW_TAG_imported_unit)
        {
            entries.skip_attributes(abbreviation.attributes())?;
            self.skipped(abbreviation);
            return Ok(());
        }

        let parent = *parent;
        let at = Reference::new(self.reader.index, offset);
        let mut item = Item {
            tag: item_tag.unwrap_or_default(),
            at,
            scope: parent.scope,
            ..Item::default()
        };
        let mut attributes = PartAttributes::default();
        self.reader.wants_linkage = item.tag == Tag::Variable || self.wants_functions;
        self.reader
            .read(entries, abbreviation, &mut item, &mut attributes)?;
        if item.has(Flags::DAMAGED) {
            self.unreadable_name(offset, &parent);
        }
        let mut inside = Parent {
            holds: Holds::Nothing,
            item: None,
            ..parent
        };
        match role {
            Some(role) => self.part(role, item, &attributes, &parent),
            None if item_tag.is_some() => self.item(item, &attributes, &parent, &mut inside),
            None if tag == dw::DW_TAG_variant && parent.holds == Holds::Variants => {
                let holds = Holds::Variant {
                    flags: item.flags,
                    value: item.value,
                    width: item.width,
                };
                inside = Parent { holds, ..parent };
            }
            None => {}
        }
        if abbreviation.has_children() {
            self.out.open.push(inside);
        }
        Ok(())
    }

    /// Most variables in a function are on its stack or in registers, which their forms show.
    #[inline]
    fn may_be_global(&self, abbreviation: &Abbreviation, parent: &Parent) -> bool {
        let is_expression = |it: &gimli::AttributeSpecification| {
            it.name() == dw::DW_AT_location
                && matches!(it.form(), dw::DW_FORM_exprloc | dw::DW_FORM_block1)
        };
        // A unit without code may declare a variable whose address another unit gives, as with link-time optimisation.
        !parent.is_local
            || !self.reader.root.has_code
            || abbreviation.attributes().iter().any(is_expression)
    }

    /// Notes what an entry means although its attributes are not read.
    #[inline]
    fn skipped(&mut self, abbreviation: &Abbreviation) {
        let parent = self.out.open.last().unwrap_or(&TOP);
        let flag = match abbreviation.tag() {
            dw::DW_TAG_unspecified_parameters => Flags::VARIADIC,
            dw::DW_TAG_template_type_parameter
            | dw::DW_TAG_template_value_parameter
            | dw::DW_TAG_GNU_template_template_param
            | dw::DW_TAG_GNU_template_parameter_pack => Flags::TEMPLATE,
            _ => Flags::empty(),
        };
        if let Some(item) = parent.item.filter(|_| !flag.is_empty()) {
            self.out.items.items[item].flags |= flag;
        }
        if abbreviation.has_children() {
            self.out
                .open
                .push(match (abbreviation.tag(), parent.holds) {
                    (dw::DW_TAG_variant_part, Holds::Members | Holds::Variant { .. }) => Parent {
                        holds: Holds::Variants,
                        ..*parent
                    },
                    _ => Parent {
                        holds: Holds::Nothing,
                        item: None,
                        ..*parent
                    },
                });
        }
    }

    #[cold]
    fn unreadable_name(&mut self, offset: usize, parent: &Parent) {
        if let Some(owner) = parent.item.filter(|_| parent.holds != Holds::Nothing) {
            self.out.items.items[owner].flags |= Flags::DAMAGED;
        }
        let cause = match self.reader.text_left {
            0 => "its name is past the limit on the names of one unit",
            _ => "its name is not in the section of strings",
        };
        self.lose(LossKind::Anything, offset, cause);
    }

    #[inline(always)]
    fn part(
        &mut self,
        mut role: Role,
        mut item: Item<'a>,
        attributes: &PartAttributes,
        parent: &Parent,
    ) {
        if role == Role::Field && item.has(Flags::DECLARATION | Flags::EXTERNAL) {
            role = Role::Static;
        }
        let unit = Some(item.size).filter(|&size| size > 0);
        let mut set = |value: Option<i128>| {
            item.value = value.unwrap_or(0);
            item.flags.set(
                Flags::HAS_VALUE,
                value.is_some() && !item.has(Flags::DYNAMIC),
            );
        };
        match (role, parent.holds) {
            (
                Role::Variant,
                Holds::Variant {
                    flags,
                    value,
                    width,
                },
            ) => (item.flags, item.value, item.width) = (flags, value, width),
            (Role::Field | Role::Base | Role::Discriminant, _) => {
                let is_big_endian = self.reader.unit.endian == gimli::RunTimeEndian::Big;
                set(attributes.position(unit, is_big_endian));
            }
            (Role::Dimension, _) if attributes.count().is_some() => set(attributes.count()),
            _ => {}
        }
        self.out.pending.push(new_part(role, &item, attributes));
        // Its definition refers to it.
        if role == Role::Static {
            self.out.items.items.push(Item {
                tag: Tag::Variable,
                flags: item.flags | Flags::DECLARATION,
                ..item
            });
        }
    }

    fn item(
        &mut self,
        mut item: Item<'a>,
        attributes: &PartAttributes,
        parent: &Parent,
        inside: &mut Parent,
    ) {
        let is_method = parent.holds == Holds::Members && self.language != Language::Rust;
        if item.tag.is_definition() && item.class != Reference::NONE {
            item = Item {
                tag: Tag::Forward,
                ty: item.class,
                at: item.at,
                ..Item::default()
            };
        }
        item.flags.set(Flags::RUST, self.language == Language::Rust);
        item.flags.set(Flags::LOCAL, parent.is_local);
        if self.language != Language::C {
            item.flags |= Flags::PROTOTYPED;
        }
        inside.holds = match item.tag {
            // The stand-in for a type unit's class declares the members that this unit defines.
            Tag::Struct | Tag::Class | Tag::Union | Tag::Forward => Holds::Members,
            Tag::Enum => Holds::Enumerators,
            Tag::Array => Holds::Dimensions,
            Tag::Signature => Holds::Parameters,
            Tag::Function if is_method || self.wants_functions => Holds::Parameters,
            _ => Holds::Nothing,
        };
        match item.tag {
            Tag::Function => {
                (inside.scope, inside.is_local) = (item.at, true);
                if is_method {
                    let method = Part {
                        ty: item.at,
                        ..new_part(Role::Method, &item, attributes)
                    };
                    self.out.pending.push(method);
                } else if !self.wants_functions {
                    if item.has(Flags::DECLARATION) && self.language == Language::C {
                        return;
                    }
                    // It serves only as a scope.
                    item = Item {
                        ty: Reference::NONE,
                        value: 0,
                        flags: Flags::empty(),
                        ..item
                    };
                }
            }
            Tag::Variable
                if parent.is_local && !item.has(Flags::HAS_ADDRESS | Flags::THREAD_LOCAL) =>
            {
                if self.reader.root.has_code {
                    return;
                }
                item.flags |= Flags::DECLARATION;
            }
            Tag::Namespace => inside.scope = item.at,
            Tag::Struct | Tag::Class | Tag::Union | Tag::Enum | Tag::Forward
                if self.language != Language::C =>
            {
                inside.scope = item.at
            }
            _ => {}
        }
        (inside.item, inside.first_part) =
            (Some(self.out.items.items.len()), self.out.pending.len());
        self.out.items.items.push(item);
    }
}

#[inline(always)]
fn new_part<'a>(role: Role, item: &Item<'a>, attributes: &PartAttributes) -> Part<'a> {
    let Item {
        flags,
        name,
        ty,
        value,
        width,
        alignment,
        declared,
        ..
    } = *item;
    let PartAttributes { access, bits, .. } = *attributes;
    Part {
        role,
        flags,
        name,
        ty,
        value,
        width,
        alignment,
        access,
        bits,
        offset: item.at.offset,
        declared,
    }
}
