//! The entries that matter, in a compact form: types, scopes, variables and functions, each with its parts.

use std::ops::Range;

use gimli::constants as dw;

/// Where an entry is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Reference {
    /// Its unit's index in the program.
    pub(super) unit: u32,
    /// Its offset in that unit.
    pub(super) offset: u32,
}

impl Reference {
    /// No entry. As a type it is `void`.
    pub(super) const NONE: Self = Self {
        unit: u32::MAX,
        offset: 0,
    };
    /// It leads outside every unit, or to an entry that could not be read.
    pub(super) const BROKEN: Self = Self {
        unit: u32::MAX,
        offset: 1,
    };
    const LINKED: u32 = u32::MAX - 1;

    pub(super) fn new(unit: usize, offset: usize) -> Self {
        u32::try_from(offset).map_or(Self::BROKEN, |offset| Self {
            unit: unit as u32,
            offset,
        })
    }

    /// A reference to an item of the [`Pool`](super::pool::Pool), by its index.
    pub(super) fn linked(index: u32) -> Self {
        Self {
            unit: Self::LINKED,
            offset: index,
        }
    }

    /// The index that [`Self::linked`] was given.
    pub(super) fn index(self) -> Option<usize> {
        (self.unit == Self::LINKED).then_some(self.offset as usize)
    }
}

impl Default for Reference {
    fn default() -> Self {
        Self::NONE
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) enum Tag {
    Struct,
    Class,
    Union,
    Enum,
    Base,
    /// `void` or `decltype(nullptr)`, by its name.
    Unspecified,
    Typedef,
    Pointer,
    Reference,
    RvalueReference,
    MemberPointer,
    Const,
    Volatile,
    Restrict,
    Atomic,
    Array,
    /// Fortran's string of a fixed length.
    String,
    /// Some values of another type, as in Ada and Pascal.
    Subrange,
    /// The type of a function.
    Signature,
    /// It stands for the type of a type unit, which is its `ty`.
    Forward,
    Namespace,
    Variable,
    Function,
    /// A type that is not understood, such as a Pascal set or a vendor's own.
    #[default]
    Foreign,
}

impl Tag {
    /// `None` for an entry that is no item.
    pub(super) fn of(tag: gimli::DwTag) -> Option<Self> {
        Some(match tag {
            dw::DW_TAG_structure_type => Self::Struct,
            dw::DW_TAG_class_type | dw::DW_TAG_interface_type => Self::Class,
            dw::DW_TAG_union_type => Self::Union,
            dw::DW_TAG_enumeration_type => Self::Enum,
            dw::DW_TAG_base_type => Self::Base,
            dw::DW_TAG_unspecified_type => Self::Unspecified,
            dw::DW_TAG_typedef | dw::DW_TAG_template_alias => Self::Typedef,
            dw::DW_TAG_pointer_type => Self::Pointer,
            dw::DW_TAG_reference_type => Self::Reference,
            dw::DW_TAG_rvalue_reference_type => Self::RvalueReference,
            dw::DW_TAG_ptr_to_member_type => Self::MemberPointer,
            dw::DW_TAG_const_type | dw::DW_TAG_immutable_type => Self::Const,
            dw::DW_TAG_volatile_type => Self::Volatile,
            dw::DW_TAG_restrict_type => Self::Restrict,
            dw::DW_TAG_atomic_type => Self::Atomic,
            dw::DW_TAG_array_type => Self::Array,
            dw::DW_TAG_subroutine_type => Self::Signature,
            // The last is `DW_TAG_LLVM_ptrauth_type`, which marks a signed pointer.
            dw::DW_TAG_packed_type | dw::DW_TAG_shared_type | gimli::DwTag(0x4300) => Self::Forward,
            dw::DW_TAG_namespace | dw::DW_TAG_module => Self::Namespace,
            dw::DW_TAG_variable | dw::DW_TAG_constant => Self::Variable,
            dw::DW_TAG_subprogram => Self::Function,
            dw::DW_TAG_string_type => Self::String,
            dw::DW_TAG_subrange_type => Self::Subrange,
            dw::DW_TAG_set_type
            | dw::DW_TAG_file_type
            | dw::DW_TAG_coarray_type
            | dw::DW_TAG_dynamic_type => Self::Foreign,
            // GNU's tags, Apple's properties and LLVM's annotations are no types. Any other vendor's tag may be one.
            gimli::DwTag(0x4101..=0x410a | 0x4200 | 0x6000) => return None,
            _ if tag.0 > dw::DW_TAG_immutable_type.0 => Self::Foreign,
            _ => return None,
        })
    }

    pub(super) fn is_record(self) -> bool {
        matches!(self, Self::Struct | Self::Class | Self::Union)
    }

    pub(super) fn is_type(self) -> bool {
        !matches!(self, Self::Namespace | Self::Variable | Self::Function)
    }

    /// Whether it becomes a definition in the graph.
    pub(super) fn is_definition(self) -> bool {
        self.is_record() || self == Self::Enum
    }

    /// Whether its bytes are simply those of its `ty`.
    pub(super) fn is_transparent(self) -> bool {
        matches!(
            self,
            Self::Typedef
                | Self::Const
                | Self::Volatile
                | Self::Restrict
                | Self::Atomic
                | Self::Subrange
                | Self::Forward
        )
    }

    pub(super) fn is_pointer(self) -> bool {
        matches!(
            self,
            Self::Pointer | Self::Reference | Self::RvalueReference | Self::MemberPointer
        )
    }
}

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub(super) struct Flags: u32 {
        const DECLARATION = 1;
        const EXTERNAL = 1 << 1;
        const ARTIFICIAL = 1 << 2;
        const VIRTUAL = 1 << 3;
        const PURE = 1 << 4;
        const VARIADIC = 1 << 5;
        const PROTOTYPED = 1 << 6;
        const VECTOR = 1 << 7;
        /// It has template parameters.
        const TEMPLATE = 1 << 8;
        const RUST = 1 << 9;
        /// It is inside a function.
        const LOCAL = 1 << 10;
        /// Some of its attributes or parts could not be read.
        const DAMAGED = 1 << 11;
        const HAS_SIZE = 1 << 12;
        /// `value` is a constant, a position in bits, a count, a vtable slot or the value of a tag.
        const HAS_VALUE = 1 << 13;
        /// `value` is an address.
        const HAS_ADDRESS = 1 << 14;
        const THREAD_LOCAL = 1 << 15;
        /// Its value, position or count is recorded in a form that needs a running program.
        const DYNAMIC = 1 << 16;
        const HAS_CODE = 1 << 17;
        const DELETED = 1 << 18;
        /// It has an attribute or a child that affects its layout, and that is not understood.
        const NOT_UNDERSTOOD = 1 << 19;
        /// Its byte order is not the machine's.
        const REVERSED = 1 << 20;
        /// An array whose first index changes fastest. Its dimensions are kept as C would write them.
        const COLUMN_MAJOR = 1 << 21;
        /// A field of one variant of a record, which those of the others overlap.
        const IN_VARIANT = 1 << 22;
        /// A field whose `bits` are the bytes that it states it takes.
        const STATES_SIZE = 1 << 23;
        /// A field whose position is given in bits.
        const AT_BIT = 1 << 24;
        /// A class of Objective-C.
        const OBJECTIVE_C = 1 << 25;
        /// Its name lacks the template arguments that its parts give.
        const SIMPLE_NAME = 1 << 26;
        /// A method with `&` after its parameters.
        const FOR_LVALUE = 1 << 27;
        /// A method with `&&` after its parameters.
        const FOR_RVALUE = 1 << 28;
        /// A method with `= default` in its class.
        const DEFAULTED = 1 << 29;
    }
}

/// A line of a file in a unit's line table.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Declared {
    /// The file's index plus one, or 0.
    pub(super) file: u32,
    pub(super) line: u32,
}

/// A type, a namespace, a variable or a function.
#[derive(Clone, Debug, Default)]
pub(super) struct Item<'a> {
    pub(super) tag: Tag,
    pub(super) flags: Flags,
    pub(super) at: Reference,
    /// Without its scopes.
    pub(super) name: &'a [u8],
    pub(super) linkage_name: &'a [u8],
    pub(super) scope: Reference,
    pub(super) ty: Reference,
    /// The declaration that it completes, which gives it its name and scope.
    pub(super) origin: Reference,
    /// The class of a pointer to a member.
    pub(super) class: Reference,
    pub(super) size: u64,
    /// What its flags say; for a base type its bits, and for an array its stride in bits, if it states them.
    pub(super) value: i128,
    /// The bytes of a `value` that was stored without a sign, or 0.
    pub(super) width: u8,
    /// The logarithm of `DW_AT_alignment` plus one, or 0.
    pub(super) alignment: u8,
    /// `DW_AT_encoding`, `DW_AT_calling_convention` or `DW_AT_address_class`.
    pub(super) code: u8,
    pub(super) declared: Declared,
    pub(super) parts: Range<u32>,
    /// The template arguments that were rebuilt for its name, in [`Items::text`].
    pub(super) arguments: Range<u32>,
}

impl Item<'_> {
    pub(super) fn has(&self, flags: Flags) -> bool {
        self.flags.intersects(flags)
    }

    pub(super) fn lacks_arguments(&self) -> bool {
        self.has(Flags::SIMPLE_NAME) && self.arguments.is_empty()
    }

    pub(super) fn stated_alignment(&self) -> Option<u64> {
        alignment(self.alignment)
    }

    /// Whether it is signed, if it is an integer that says.
    pub(super) fn sign(&self) -> Option<bool> {
        match gimli::DwAte(self.code) {
            gimli::DW_ATE_signed | gimli::DW_ATE_signed_char => Some(true),
            gimli::DW_ATE_unsigned | gimli::DW_ATE_unsigned_char => Some(false),
            _ => None,
        }
    }

    pub(super) fn is_unnamed(&self) -> bool {
        self.name.is_empty() && self.origin == Reference::NONE
    }

    /// Whether it defines a struct, class, union or enum.
    pub(super) fn is_defined(&self) -> bool {
        self.tag.is_definition() && !self.has(Flags::DECLARATION)
    }
}

fn alignment(stored: u8) -> Option<u64> {
    stored.checked_sub(1).map(|logarithm| 1 << logarithm)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Role {
    Field,
    Static,
    Base,
    /// Its `ty` is the function.
    Method,
    Enumerator,
    Parameter,
    /// One dimension of an array.
    Dimension,
    /// The field that tells the variants of a Rust enum apart.
    Discriminant,
    /// A variant of a Rust enum. Its `ty` is the struct of its fields.
    Variant,
    /// An argument of a Rust generic type, whose name has it too. Nothing else gives the type that a `Vec` holds.
    GenericArgument,
    TypeArgument,
    ValueArgument,
    /// A template as the argument of another. Its `name` is that template's.
    TemplateArgument,
}

impl Role {
    /// Only an item with a simple name has such parts.
    pub(super) fn is_argument(self) -> bool {
        matches!(
            self,
            Self::TypeArgument | Self::ValueArgument | Self::TemplateArgument
        )
    }
}

/// A child of an item.
#[derive(Clone, Copy, Debug)]
pub(super) struct Part<'a> {
    pub(super) role: Role,
    pub(super) flags: Flags,
    pub(super) name: &'a [u8],
    pub(super) ty: Reference,
    pub(super) value: i128,
    pub(super) width: u8,
    pub(super) alignment: u8,
    /// `DW_AT_accessibility`, or 0.
    pub(super) access: u8,
    /// The width of a bit field, a stated size, the stride of a dimension in bits, or 0.
    pub(super) bits: u32,
    /// The entry's offset in its unit.
    pub(super) offset: u32,
    pub(super) declared: Declared,
}

impl Part<'_> {
    pub(super) fn has(&self, flags: Flags) -> bool {
        self.flags.intersects(flags)
    }

    pub(super) fn bit_width(&self) -> Option<u32> {
        Some(self.bits).filter(|&bits| bits > 0 && !self.has(Flags::STATES_SIZE))
    }

    pub(super) fn stated_size(&self) -> Option<u64> {
        self.has(Flags::STATES_SIZE).then_some(self.bits.into())
    }

    pub(super) fn stated_alignment(&self) -> Option<u64> {
        alignment(self.alignment)
    }

    /// Whether an instance of its owner holds a value of its type.
    pub(super) fn is_stored(&self) -> bool {
        matches!(
            self.role,
            Role::Field | Role::Base | Role::Discriminant | Role::Variant
        )
    }
}

#[derive(Default)]
pub(super) struct Items<'a> {
    pub(super) items: Vec<Item<'a>>,
    pub(super) parts: Vec<Part<'a>>,
    pub(super) text: Vec<u8>,
}

impl<'a> Items<'a> {
    pub(super) fn parts_of(&self, item: &Item<'_>) -> &[Part<'a>] {
        &self.parts[item.parts.start as usize..item.parts.end as usize]
    }

    pub(super) fn arguments_of(&self, item: &Item<'_>) -> &[u8] {
        &self.text[item.arguments.start as usize..item.arguments.end as usize]
    }

    pub(super) fn set_arguments(&mut self, index: usize, text: &[u8]) {
        if let Ok(end) = u32::try_from(self.text.len() + text.len()) {
            self.items[index].arguments = self.text.len() as u32..end;
            self.text.extend_from_slice(text);
        }
    }

    /// Copies an item of `other`, and returns its new index.
    pub(super) fn copy(&mut self, other: &Self, index: usize) -> u32 {
        let (item, start) = (&other.items[index], self.parts.len() as u32);
        self.parts.extend_from_slice(other.parts_of(item));
        self.items.push(Item {
            parts: start..self.parts.len() as u32,
            arguments: 0..0,
            ..item.clone()
        });
        if !item.arguments.is_empty() {
            self.set_arguments(self.items.len() - 1, other.arguments_of(item));
        }
        self.items.len() as u32 - 1
    }

    /// Adds the items of `other`, none of which has rebuilt arguments yet.
    pub(super) fn append(&mut self, mut other: Self) {
        if self.items.is_empty() {
            *self = other;
            return;
        }
        let start = self.parts.len() as u32;
        for item in &mut other.items {
            item.parts = start + item.parts.start..start + item.parts.end;
        }
        self.items.append(&mut other.items);
        self.parts.append(&mut other.parts);
    }

    /// Gives each type without a name that of the declaration which it completes, or else that of the first typedef
    /// beside it, as `typedef struct { .. } Point;` means to.
    /// `find` gives the index of the item that a reference leads to.
    pub(super) fn name_types(&mut self, find: impl Fn(Reference) -> Option<usize>) {
        for index in 0..self.items.len() {
            let item = &self.items[index];
            if item.origin != Reference::NONE
                && item.tag.is_definition()
                && item.name.is_empty()
                && let Some(declaration) = find(item.origin)
            {
                self.items[index].name = self.items[declaration].name;
            }
            let typedef = &self.items[index];
            if typedef.tag != Tag::Typedef {
                continue;
            }
            let Some(mut target) = find(typedef.ty) else {
                continue;
            };
            if self.items[target].tag == Tag::Forward {
                target = find(self.items[target].ty).unwrap_or(target);
            }
            let named = &self.items[target];
            if named.is_defined() && named.is_unnamed() && named.scope == typedef.scope {
                self.items[target].name = typedef.name;
            }
        }
    }
}
