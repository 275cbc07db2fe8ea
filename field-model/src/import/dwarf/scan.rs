//! One pass over the entries of a unit, which keeps its types, scopes, variables and functions as items.

use gimli::constants as dw;

use super::abbreviations::Abbreviation;
use super::attributes::{AttributeReader, PartAttributes};
use super::entries::{Entries, FixedEntry};
use super::fixed_forms::FixedForms;
use super::item::{Flags, Item, Items, Part, Reference, Role, Tag};
use super::language::Language;
use super::pieces::Piece;
use super::program::Program;
use super::unit::Producer;
use crate::sorting::Sort;
use crate::{Loss, LossKind, limits};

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
    /// Whether the name of `item` lacks its template arguments, if it has any.
    takes_arguments: bool,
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
    /// A pack of template arguments.
    Arguments,
    /// `DW_TAG_variant_part`: a discriminant, and variants.
    Variants,
    /// `DW_TAG_variant`, with the value that selects it.
    Variant {
        flags: Flags,
        value: i128,
        width: u8,
    },
}

/// TI's tags for `far`, `near`, `ioport`, `restrict` and `onchip`. None of them changes a size.
fn texas_instruments_tag(tag: gimli::DwTag) -> Tag {
    match tag.0 {
        0x4080 | 0x4081 | 0x4083 | 0x4085 => Tag::Forward,
        0x4084 => Tag::Restrict,
        _ => Tag::Foreign,
    }
}

fn argument_role(tag: gimli::DwTag) -> Option<Role> {
    match tag {
        dw::DW_TAG_template_type_parameter => Some(Role::TypeArgument),
        dw::DW_TAG_template_value_parameter => Some(Role::ValueArgument),
        dw::DW_TAG_GNU_template_template_param => Some(Role::TemplateArgument),
        _ => None,
    }
}

impl<'a> Scanned<'a> {
    /// Reads the unit `index`, or one piece of it. Damage ends the unit, and leaves what came before it.
    ///
    /// `importer` is the language of the unit that needs this one. Without it a partial unit is not read, and the
    /// answer is `None`; otherwise it is the unit's language.
    pub(super) fn scan(
        &mut self,
        program: &Program<'a>,
        index: usize,
        piece: Option<&Piece>,
        importer: Option<Language>,
        wants_functions: bool,
    ) -> Option<Language> {
        self.items.items.clear();
        self.items.parts.clear();
        self.items.text.clear();
        self.needs.clear();
        let unit = &program.units[index];
        let opened = unit
            .abbreviations()
            .and_then(|table| Ok((unit.root_with(&table)?, table)));
        let opened = opened.as_ref().map_err(|cause| *cause);
        let (root, mut entries) =
            match opened.and_then(|(root, table)| Ok((*root, unit.entries(table)?))) {
                Ok(opened) => opened,
                Err(cause) => {
                    let offset = unit.header.root_offset().0;
                    let cause = format_args!("{cause}; the unit's types are lost");
                    self.losses
                        .push(program.loss(LossKind::Anything, unit, offset, cause));
                    return Some(Language::Cpp);
                }
            };
        if let Some(cause) = root.damage {
            let offset = unit.header.root_offset().0;
            let cause = format_args!("{cause}; the unit's types are lost");
            self.losses
                .push(program.loss(LossKind::Anything, unit, offset, cause));
            return Some(Language::Cpp);
        }
        if root.is_partial && importer.is_none() {
            return None;
        }
        let language = root.language.or(importer).unwrap_or(Language::Cpp);
        if root.split_name.is_some() {
            return Some(language);
        }
        let mut scanner = Scanner {
            reader: AttributeReader::new(program, index, root),
            out: self,
            language,
            wants_functions,
            may_have_simple_names: language == Language::Cpp
                && Producer::of(root.producer) != Producer::Gcc,
        };
        match piece {
            Some(piece) => scanner.piece(&mut entries, piece),
            None => scanner.entries(&mut entries, usize::MAX),
        }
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
        let is_group = matches!(
            parent.holds,
            Holds::Variants | Holds::Variant { .. } | Holds::Arguments
        );
        let Some(item) = parent.item.filter(|_| !is_group) else {
            return;
        };
        let (item, parts) = (
            &mut self.items.items[item],
            &mut self.pending[parent.first_part..],
        );
        if item.has(Flags::COLUMN_MAJOR) {
            parts.reverse();
        }
        // A method's first part must be its `this`.
        if item.has(Flags::SIMPLE_NAME) {
            parts.order_by_key(|part| part.role.is_argument());
        }
        let start = self.items.parts.len() as u32;
        self.items.parts.extend_from_slice(parts);
        self.pending.truncate(parent.first_part);
        item.parts = start..self.items.parts.len() as u32;
    }
}

struct Scanner<'s, 'p, 'a> {
    reader: AttributeReader<'p, 'a>,
    out: &'s mut Scanned<'a>,
    language: Language,
    wants_functions: bool,
    may_have_simple_names: bool,
}

const TOP: Parent = Parent {
    holds: Holds::Nothing,
    item: None,
    scope: Reference::NONE,
    is_local: false,
    takes_arguments: false,
    first_part: 0,
};

impl<'a> Scanner<'_, '_, 'a> {
    /// Reads the entries around `piece` for the scope that they give it, and then the piece.
    fn piece<'u>(&mut self, entries: &mut Entries<'u, 'a>, piece: &Piece) {
        let bytes = piece.end.min(self.reader.unit.len()) - piece.start;
        self.reader.text_left = bytes.saturating_mul(limits::DWARF_TEXT_PER_BYTE);
        for &offset in &piece.parents {
            if let Err(cause) = entries
                .skip_to(offset)
                .and_then(|()| self.entry(entries, offset))
            {
                return self.lose(LossKind::Anything, offset, cause);
            }
        }
        // An earlier piece has their items.
        self.out.items.items.clear();
        for parent in &mut self.out.open {
            parent.item = None;
        }
        match entries.skip_to(piece.start) {
            Ok(()) => self.entries(entries, piece.end),
            Err(cause) => self.lose(LossKind::Anything, piece.start, cause),
        }
    }

    /// Reads on to the end of the unit's first entry, which holds the others, or to the offset `stop`.
    fn entries<'u>(&mut self, entries: &mut Entries<'u, 'a>, stop: usize) {
        let start = entries.offset();
        loop {
            let offset = entries.offset();
            if offset == stop {
                // Only namespaces are open, and a later piece ends them.
                self.out.open.clear();
                break;
            }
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
        let end = entries.offset();
        // Zig leaves room for a unit to grow.
        let may_end_early = self.language == Language::Zig || end == stop;
        if !self.out.open.is_empty() {
            self.lose(
                LossKind::Anything,
                end,
                "the unit ends within a list of entries",
            );
        } else if self.reader.unit.len().saturating_sub(end) > UNIT_PADDING && !may_end_early {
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
    fn entry<'u>(&mut self, entries: &mut Entries<'u, 'a>, offset: usize) -> gimli::Result<()> {
        let Some(abbreviation) = entries.abbreviation()? else {
            self.out.close();
            return Ok(());
        };
        let parent = self.out.open.last().unwrap_or(&TOP);
        let (tag, is_rust) = (abbreviation.tag, self.language == Language::Rust);
        let role = match (tag, &parent.holds) {
            (dw::DW_TAG_member, Holds::Variants) if is_rust => Some(Role::Discriminant),
            (dw::DW_TAG_member, Holds::Variant { .. }) if is_rust => Some(Role::Variant),
            (dw::DW_TAG_member, Holds::Members | Holds::Variants | Holds::Variant { .. }) => {
                Some(Role::Field)
            }
            (dw::DW_TAG_enumerator, Holds::Enumerators) => Some(Role::Enumerator),
            (dw::DW_TAG_formal_parameter, Holds::Parameters) => Some(Role::Parameter),
            (
                dw::DW_TAG_subrange_type
                | dw::DW_TAG_generic_subrange
                | dw::DW_TAG_enumeration_type,
                Holds::Dimensions,
            ) => Some(Role::Dimension),
            (dw::DW_TAG_inheritance, Holds::Members) => Some(Role::Base),
            (dw::DW_TAG_variable, Holds::Members) => Some(Role::Static),
            (dw::DW_TAG_template_type_parameter, Holds::Members) if is_rust => {
                Some(Role::GenericArgument)
            }
            _ if parent.takes_arguments && parent.item.is_some() => argument_role(tag),
            _ => None,
        };
        if let Some(role @ (Role::Field | Role::Enumerator | Role::Parameter)) = role
            && !matches!(parent.holds, Holds::Variants | Holds::Variant { .. })
            && !abbreviation.has_children
            && let Some(entry) = entries.fixed(abbreviation, is_simple_part)
        {
            self.simple_part(role, &entry, offset);
            return Ok(());
        }
        let item_tag = match abbreviation.item_tag {
            Some(Tag::Variable) if !self.may_be_global(abbreviation, parent) => None,
            // A module of clang's is a file, and no scope.
            Some(Tag::Namespace) if tag == dw::DW_TAG_module && self.language.is_c_family() => None,
            Some(Tag::Foreign)
                if self
                    .reader
                    .program
                    .platform
                    .is_texas_instruments(self.reader.root.producer) =>
            {
                Some(texas_instruments_tag(tag))
            }
            other => other,
        };
        if role.is_none()
            && item_tag.is_none()
            && !matches!(tag, dw::DW_TAG_variant | dw::DW_TAG_imported_unit)
        {
            entries.skip_attributes(abbreviation)?;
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
            Some(Role::Dimension) => {
                self.dimension(&item, &attributes);
                // In other languages a variable may have the type of an index.
                if !self.language.is_c_family() && item_tag.is_some() {
                    self.item(item, &attributes, &parent, &mut inside);
                }
            }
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
        if abbreviation.has_children {
            if matches!(inside.holds, Holds::Members | Holds::Enumerators) {
                entries.prefetch_names(self.reader.unit.tables.strings);
            }
            self.out.open.push(inside);
        }
        Ok(())
    }

    /// What [`Self::part`] makes of most fields, enumerators and parameters, without the detour through an item.
    #[inline(always)]
    fn simple_part(&mut self, role: Role, entry: &FixedEntry<'_, 'a>, offset: usize) {
        let forms = entry.forms;
        let mut flags = forms.flags;
        let (name, ty, declared) = self.reader.usual(entry, &mut flags);
        if flags.contains(Flags::DAMAGED) {
            let parent = *self.out.open.last().unwrap_or(&TOP);
            self.unreadable_name(offset, &parent);
        }
        let mut value = u64::from(entry.get(forms.value));
        if role == Role::Field {
            let byte_bits = self.reader.program.platform.machine.byte_bits;
            value = u64::from(entry.get(forms.location)) * u64::from(byte_bits);
            flags |= Flags::HAS_VALUE;
        }
        self.out.pending.push(Part {
            role,
            flags,
            name,
            ty,
            value: value.into(),
            width: forms.value.size(),
            alignment: 0,
            access: entry.get(forms.access) as u8,
            bits: 0,
            offset: offset as u32,
            declared,
        });
    }

    /// Most variables in a function are on its stack or in registers, which their forms show.
    #[inline]
    fn may_be_global(&self, abbreviation: &Abbreviation, parent: &Parent) -> bool {
        // A unit without code may declare a variable whose address another unit gives, as with link-time optimisation.
        !parent.is_local || !self.reader.root.has_code || abbreviation.has_one_location
    }

    /// Notes what an entry means although its attributes are not read.
    #[inline]
    fn skipped(&mut self, abbreviation: &Abbreviation) {
        let parent = self.out.open.last().unwrap_or(&TOP);
        let flag = match abbreviation.tag {
            dw::DW_TAG_unspecified_parameters => Flags::VARIADIC,
            dw::DW_TAG_template_type_parameter
            | dw::DW_TAG_template_value_parameter
            | dw::DW_TAG_GNU_template_template_param
            | dw::DW_TAG_GNU_template_parameter_pack => Flags::TEMPLATE,
            _ => Flags::empty(),
        };
        if let Some(item) = parent.item.filter(|_| !flag.is_empty()) {
            self.out.items.items[item].flags |= flag;
            if flag == Flags::TEMPLATE && parent.takes_arguments {
                self.out.items.items[item].flags |= Flags::SIMPLE_NAME;
            }
        }
        if abbreviation.has_children {
            self.out.open.push(match (abbreviation.tag, parent.holds) {
                (dw::DW_TAG_variant_part, Holds::Members | Holds::Variant { .. }) => Parent {
                    holds: Holds::Variants,
                    ..*parent
                },
                (dw::DW_TAG_GNU_template_parameter_pack, _) if parent.takes_arguments => Parent {
                    holds: Holds::Arguments,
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
        item: Item<'a>,
        attributes: &PartAttributes,
        parent: &Parent,
    ) {
        if role == Role::Field && item.has(Flags::DECLARATION | Flags::EXTERNAL) {
            role = Role::Static;
        }
        let mut part = new_part(role, &item, attributes);
        match (role, parent.holds) {
            (
                Role::Variant,
                Holds::Variant {
                    flags,
                    value,
                    width,
                },
            ) => {
                (part.flags, part.value, part.width) = (flags, value, width);
            }
            (Role::Field | Role::Base | Role::Discriminant, holds) => {
                self.place(&mut part, &item, attributes);
                part.flags.set(Flags::IN_VARIANT, holds != Holds::Members);
            }
            _ if role.is_argument() => {
                part.name = item.linkage_name;
                if let Some(owner) = parent.item {
                    self.out.items.items[owner].flags |= Flags::TEMPLATE | Flags::SIMPLE_NAME;
                }
            }
            _ => {}
        }
        self.out.pending.push(part);
        // Its definition refers to it.
        if role == Role::Static {
            self.out.items.items.push(Item {
                tag: Tag::Variable,
                flags: item.flags | Flags::DECLARATION,
                ..item
            });
        }
    }

    /// Gives a field or a base its position.
    #[inline(always)]
    fn place(&self, part: &mut Part<'a>, entry: &Item<'a>, attributes: &PartAttributes) {
        let is_big_endian = self.reader.unit.endian == gimli::RunTimeEndian::Big;
        let unit = Some(entry.size).filter(|&size| size > 0);
        let position = attributes.position(
            unit,
            is_big_endian,
            self.reader.program.platform.machine.byte_bits,
        );
        let is_fixed = !entry.has(Flags::DYNAMIC | Flags::NOT_UNDERSTOOD);
        part.value = position.unwrap_or(0);
        part.flags
            .set(Flags::HAS_VALUE, position.is_some() && is_fixed);
        part.flags
            .set(Flags::AT_BIT, attributes.data_bit_offset.is_some());
        if let Some(position) = attributes.vbase_offset_position {
            part.value = position.into();
        }
        if let (0, Some(Ok(size))) = (part.bits, unit.map(u32::try_from)) {
            (part.bits, part.flags) = (size, part.flags | Flags::STATES_SIZE);
        }
    }

    fn dimension(&mut self, entry: &Item<'a>, attributes: &PartAttributes) {
        let mut part = new_part(Role::Dimension, entry, attributes);
        part.bits = attributes.stride.try_into().unwrap_or(u32::MAX);
        let usual = self.language.lower_bound();
        if let Some(count) = attributes.count(usual) {
            (part.value, part.flags) = (count, part.flags | Flags::HAS_VALUE);
        }
        // In C's relatives an array without a length is a flexible one.
        let is_flexible = usual == Some(0) && entry.tag == Tag::Subrange;
        if !part.has(Flags::HAS_VALUE) && !is_flexible || part.bits == u32::MAX {
            part.flags |= Flags::DYNAMIC;
        }
        self.out.pending.push(part);
    }

    /// Keeps those attributes of a type that are read as a part's.
    fn shape(&mut self, item: &mut Item<'a>, attributes: &PartAttributes, parent: &Parent) {
        match item.tag {
            Tag::Base => {
                item.value = attributes.bits.into();
                let byte_bits = self.reader.program.platform.machine.byte_bits;
                if !item.has(Flags::HAS_SIZE) && attributes.bits > 0 {
                    item.size = attributes.bits.div_ceil(byte_bits.into()).into();
                    item.flags |= Flags::HAS_SIZE;
                }
                // Its value does not start at its first bit, so it has no encoding that is known.
                if attributes
                    .data_bit_offset
                    .or(attributes.bit_offset)
                    .is_some_and(|bits| bits != 0)
                {
                    item.code = 0;
                }
                return;
            }
            Tag::Array => {
                item.value = attributes.stride.into();
                let is_column_major = attributes
                    .is_column_major
                    .unwrap_or(self.language == Language::Fortran);
                item.flags.set(Flags::COLUMN_MAJOR, is_column_major);
            }
            Tag::Subrange => {
                item.code = match attributes.lower_bound.or(self.language.lower_bound()) {
                    _ if item.has(Flags::DYNAMIC) => 0,
                    Some(0..) => dw::DW_ATE_unsigned.0,
                    Some(_) => dw::DW_ATE_signed.0,
                    None => 0,
                };
            }
            // It takes room in its owner, and is no member that is known.
            Tag::Foreign if attributes.location.or(attributes.data_bit_offset).is_some() => {
                if let Some(owner) = parent.item {
                    self.out.items.items[owner].flags |= Flags::NOT_UNDERSTOOD;
                }
            }
            _ => {}
        }
        // A size in bits alone does not tell how many bytes a member takes.
        if attributes.bits > 0 && !item.has(Flags::HAS_SIZE) {
            item.flags |= Flags::NOT_UNDERSTOOD;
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
        self.shape(&mut item, attributes, parent);
        inside.takes_arguments = self.may_have_simple_names
            && (item.tag.is_record() || item.tag == Tag::Function)
            && !item.name.is_empty()
            && !item.name.ends_with(b">")
            && !item.name.starts_with(b"operator");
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

/// Whether it is no static member, states no size, and has only the usual attributes.
#[inline(always)]
fn is_simple_part(forms: &FixedForms) -> bool {
    !forms.has_other_attributes && (Flags::HAS_VALUE | Flags::ARTIFICIAL).contains(forms.flags)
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
