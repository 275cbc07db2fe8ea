//! What decides how a C++ class is passed by value, and whether a derived class may use its tail padding.

use super::{Definition, Graph, TypeId};
use crate::keyword::keywords;

keywords! {
    /// How the compiler says that a class is passed: `DW_AT_calling_convention`.
    pub enum Passing {
        /// As a C struct is.
        ByValue = "by_value",
        /// As the address of a copy.
        ByReference = "by_reference",
    }
}

keywords! {
    /// How a class declares one of its [`SpecialMembers`]. Of several overloads, the last in this list counts.
    #[derive(Default)]
    pub enum Special {
        /// The source does not declare it.
        #[default]
        Implicit = "implicit",
        /// `= delete`.
        Deleted = "deleted",
        /// `= default`, in the class itself.
        Defaulted = "defaulted",
        /// The source declares it, and the file does not tell how.
        Declared = "declared",
        /// It has a body, or is defaulted outside the class.
        UserProvided = "user_provided",
    }
}

/// The constructors, destructor and assignments that a class itself declares. Those of its bases and fields do not
/// count. No debug format records a constructor template that was never used.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize,
)]
#[serde(default)]
#[non_exhaustive]
pub struct SpecialMembers {
    /// `~T()`.
    #[serde(skip_serializing_if = "is_implicit")]
    pub destructor: Special,
    /// `T(const T&)`.
    #[serde(skip_serializing_if = "is_implicit")]
    pub copy_constructor: Special,
    /// `T(T&&)`.
    #[serde(skip_serializing_if = "is_implicit")]
    pub move_constructor: Special,
    /// `operator=(const T&)` or `operator=(T)`.
    #[serde(skip_serializing_if = "is_implicit")]
    pub copy_assignment: Special,
    /// `operator=(T&&)`.
    #[serde(skip_serializing_if = "is_implicit")]
    pub move_assignment: Special,
    /// Any other constructor, the default one included.
    #[serde(skip_serializing_if = "is_implicit")]
    pub other_constructor: Special,
    /// Whether the compiler had to write a default constructor, as it does for a field with an initializer. It is read
    /// from DWARF, which has it only if a unit calls it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub generated_constructor: bool,
}

fn is_implicit(special: &Special) -> bool {
    *special == Special::Implicit
}

/// How a method takes an object of its own class, as its only parameter.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum OwnParameter {
    Value,
    Reference,
    RvalueReference,
}

impl SpecialMembers {
    /// Counts the method `name` of the class `class`, if it is special. Neither name has scopes.
    pub(crate) fn declare(
        &mut self,
        class: &[u8],
        name: &[u8],
        parameter: Option<OwnParameter>,
        how: Special,
    ) {
        let member = if name.starts_with(b"~") {
            &mut self.destructor
        } else if name == b"operator=" {
            match parameter {
                Some(OwnParameter::RvalueReference) => &mut self.move_assignment,
                Some(_) => &mut self.copy_assignment,
                None => return,
            }
        } else if without_arguments(name) == without_arguments(class) {
            match parameter {
                Some(OwnParameter::Reference) => &mut self.copy_constructor,
                Some(OwnParameter::RvalueReference) => &mut self.move_constructor,
                _ => &mut self.other_constructor,
            }
        } else {
            return;
        };
        *member = how.max(*member);
    }
}

fn without_arguments(name: &[u8]) -> &[u8] {
    &name[..memchr::memchr(b'<', name).unwrap_or(name.len())]
}

/// What a file says of how one class is passed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct PassingData {
    pub(crate) stated: Option<Passing>,
    pub(crate) special_members: SpecialMembers,
}

impl Graph {
    /// Records how a class is passed. From then on, a class for which this is never called declares no special member.
    pub(crate) fn set_passing(&mut self, class: TypeId, data: PassingData) {
        let all = self.passing.get_or_insert_default();
        if data != PassingData::default() {
            all.insert(class, data);
        }
    }
}

impl Definition<'_> {
    /// How it is passed by value, where the compiler says. clang does, in DWARF. It is read only with the
    /// [exports](crate::Options::exports).
    pub fn passing(self) -> Option<Passing> {
        self.graph().passing.as_ref()?.get(&self.id())?.stated
    }

    /// The special members that it declares. They are read only with the [exports](crate::Options::exports), and are
    /// unknown if some of its members are missing.
    pub fn special_members(self) -> Option<SpecialMembers> {
        let all = self.graph().passing.as_ref()?;
        if self.incomplete().is_some() {
            return None;
        }
        let data = all.get(&self.id()).copied().unwrap_or_default();
        Some(data.special_members)
    }
}
