//! The special members of classes, and how the compiler says that they are passed.

use gimli::constants as dw;

use super::item::{Flags, Item, Part, Role, Tag};
use super::nodes::Nodes;
use crate::graph::{OwnParameter, Passing, PassingData, Special, SpecialMembers};

impl<'n, 'a> Nodes<'n, 'a> {
    /// Records them for every class that has a node. The graph's members lack the deleted methods.
    pub(super) fn add_passing(&mut self) {
        self.graph.passing.get_or_insert_default();
        for (index, class) in self.merged.all() {
            if class.tag.is_record()
                && class.is_defined()
                && let Some(id) = self.existing(index)
            {
                let data = self.passing(index, class);
                self.graph.set_passing(id, data);
            }
        }
    }

    fn passing(&self, index: usize, class: &Item<'_>) -> PassingData {
        let stated = match gimli::DwCc(class.code) {
            dw::DW_CC_pass_by_value => Some(Passing::ByValue),
            dw::DW_CC_pass_by_reference => Some(Passing::ByReference),
            _ => None,
        };
        let mut data = PassingData {
            stated,
            ..PassingData::default()
        };
        let mut generated = SpecialMembers::default();
        for method in self.merged.parts(class) {
            if method.role != Role::Method {
                continue;
            }
            let parameter = self.own_parameter(index, method);
            if method.has(Flags::ARTIFICIAL) {
                generated.declare(class.name, method.name, parameter, Special::Defaulted);
                continue;
            }
            let how = if method.has(Flags::DELETED) {
                Special::Deleted
            } else if method.has(Flags::DEFAULTED) {
                Special::Defaulted
            } else if self.marks_defaulted(class) {
                Special::UserProvided
            } else {
                Special::Declared
            };
            data.special_members
                .declare(class.name, method.name, parameter, how);
        }
        data.special_members.generated_constructor =
            generated.other_constructor != Special::Implicit;
        data
    }

    /// clang writes no `DW_AT_defaulted`. GCC does, before DWARF 5 only as an extension.
    fn marks_defaulted(&self, class: &Item<'_>) -> bool {
        let producer = self
            .sizes
            .root(class)
            .map_or(&b""[..], |root| root.producer);
        let is_strict = self.program.units[class.at.unit as usize].header.version() < 5
            && memchr::memmem::find(producer, b" -gstrict-dwarf").is_some();
        let is_gcc = producer.starts_with(b"GNU ") || producer.is_empty();
        is_gcc && !is_strict && !self.sizes.is_from_clang(class)
    }

    /// How `method` takes an object of the class `index`, if that is its only parameter.
    fn own_parameter(&self, index: usize, method: &Part<'_>) -> Option<OwnParameter> {
        let (_, function) = self.merged.get(method.ty)?;
        // The instance of a template is never a copy or move constructor.
        if function.has(Flags::TEMPLATE) {
            return None;
        }
        let mut parameters = self.parameters(function);
        let (only, None) = (parameters.next()?, parameters.next()) else {
            return None;
        };
        let (plain, ty) = self.merged.plain(only.ty)?;
        let (how, object) = match ty.tag {
            Tag::Reference => (OwnParameter::Reference, self.merged.plain(ty.ty)?.0),
            Tag::RvalueReference => (OwnParameter::RvalueReference, self.merged.plain(ty.ty)?.0),
            _ => (OwnParameter::Value, plain),
        };
        (object == index).then_some(how)
    }
}
