//! What DWARF records of one function, and when that is no signature.

use super::item::{Flags, Item, Part, Reference, Role, Tag};
use super::language::Language;
use super::nodes::Nodes;
use super::unit::Producer;
use crate::graph::{FunctionData, Name};

impl<'n, 'a> Nodes<'n, 'a> {
    /// The function of the item `index`. `address` is from the image's base.
    pub(super) fn function(&mut self, index: usize, address: Option<u64>) -> FunctionData {
        let item = self.merged.item(index);
        let name = self.full_name(index);
        let mut function = match self.why_no_signature(item) {
            Some(why) => {
                let unknown = self.unknown(why);
                FunctionData::new(name, self.graph.add(unknown))
            }
            None => FunctionData::new(name, self.id_of(index)),
        };
        function.address = address;
        function.source = self.source_of(item);
        function.entry_point = self.text(self.merged.symbol_name(item));
        let written = self.merged.origins(item).last().unwrap_or(item);
        if let Some(first) = self.merged.parts(written).first()
            && first.role == Role::Parameter
            && first.has(Flags::ARTIFICIAL)
        {
            function.this = self.id(first.ty);
        }
        function.parameter_names = self.parameter_names(item, written);
        function
    }

    /// The parameters that the source has for `item`.
    pub(super) fn parameters(
        &self,
        item: &Item<'_>,
    ) -> impl Iterator<Item = &'n Part<'a>> + use<'n, 'a> {
        let parts = self.merged.parts(item).iter();
        parts.filter(|part| part.role == Role::Parameter && !part.has(Flags::ARTIFICIAL))
    }

    /// The declaration of a method has no names for them, and nor has the code of an inlined function.
    fn parameter_names(&mut self, item: &'n Item<'a>, written: &Item<'_>) -> Vec<Name> {
        let count = self.parameters(written).count();
        for origin in self.merged.origins(item) {
            let names: Vec<_> = self.parameters(origin).map(|part| part.name).collect();
            if names.len() == count && names.iter().any(|name| !name.is_empty()) {
                self.spend(size_of::<Name>() * count);
                return names.into_iter().map(|name| self.text(name)).collect();
            }
        }
        Vec::new()
    }

    /// DWARF writes `void f()` by leaving out the result and the parameters. It does the same where it knows neither.
    fn why_no_signature(&self, item: &'n Item<'a>) -> Option<&'static str> {
        let written = self.merged.origins(item).last().unwrap_or(item);
        let root = self.sizes.root(written)?;
        let has_parts = !self.merged.parts(written).is_empty();
        if root.language == Some(Language::Unknown) && !has_parts {
            return Some("it is written in assembler, or in a language that is not known");
        }
        let is_definition = !item.has(Flags::DECLARATION);
        if !written.has(Flags::PROTOTYPED) {
            if !is_definition {
                return Some("it is declared without a prototype");
            }
            if self.parameters(written).any(|part| self.is_promoted(part)) {
                return Some("it is defined without a prototype, so its arguments are promoted");
            }
        }
        if has_parts || self.merged.type_of(item) != Reference::NONE {
            return None;
        }
        if !is_definition && written.declared.line == 0 {
            return Some("the compiler declared it by its name alone");
        }
        let is_recorded = match Producer::of(root.producer) {
            // Only types lead to a type unit, or to a part that dwz took out.
            _ if root.is_partial || root.producer.is_empty() => true,
            Producer::Gcc
                if root.language == Some(Language::C) && written.has(Flags::PROTOTYPED) =>
            {
                true
            }
            Producer::Gcc => records_types(root.producer),
            Producer::Clang => self
                .merged
                .origins(item)
                .any(|origin| origin.has(Flags::EXTERNAL)),
            Producer::Other => written.has(Flags::PROTOTYPED) && root.language == Some(Language::C),
        };
        (!is_recorded).then_some("its unit may record no signatures, as with -g1")
    }

    /// Whether a call without a prototype passes a wider type than that of `parameter`.
    fn is_promoted(&self, parameter: &Part<'_>) -> bool {
        let Some((_, ty)) = self.merged.plain(parameter.ty) else {
            return false;
        };
        let least = if ty.code == gimli::DW_ATE_float.0 {
            8
        } else {
            4
        };
        matches!(ty.tag, Tag::Base | Tag::Enum) && ty.size < least
    }
}

/// Whether the switches that GCC records after its name ask for more than lines and names.
fn records_types(producer: &[u8]) -> bool {
    let mut level = 0;
    for switch in producer.split(|&byte| byte == b' ') {
        match switch {
            b"-g1" | b"-ggdb1" => level = 1,
            b"-g" | b"-ggdb" | b"-g2" | b"-ggdb2" | b"-g3" | b"-ggdb3" => level = 2,
            _ if switch.starts_with(b"-gdwarf") && level == 0 => level = 2,
            _ => {}
        }
    }
    level > 1
}
