//! The validity rules of all formats, in one form.

#[cfg(feature = "ecma335")]
use ecma335_tables::validate as tables;

use crate::keyword::keywords;

keywords! {
    /// How much breaking a rule matters.
    pub enum RuleClass {
        /// The file is invalid, or would not load.
        Error = "error",
        /// It is valid, but outside the Common Language Specification.
        Cls = "cls",
        /// It works, but is probably not what was meant.
        Warning = "warning",
    }
}

/// A validity rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Rule {
    id: &'static str,
    class: RuleClass,
    summary: &'static str,
}

impl Rule {
    /// Every rule of the formats that are compiled in.
    pub fn all() -> impl Iterator<Item = Self> {
        let rules = std::iter::empty();
        #[cfg(feature = "ecma335")]
        let rules = rules
            .chain(tables::Rule::ALL.iter().copied().map(Self::of_tables))
            .chain(ASSEMBLY_RULES);
        #[cfg(feature = "nano")]
        let rules = rules.chain(nano_typedef::Rule::ALL.iter().copied().map(Self::of_images));
        rules
    }

    /// The stable id, such as `field-duplicate`.
    pub fn id(self) -> &'static str {
        self.id
    }

    /// How much breaking it matters.
    pub fn class(self) -> RuleClass {
        self.class
    }

    /// What must hold, in one sentence of Markdown.
    pub fn summary(self) -> &'static str {
        self.summary
    }

    #[cfg(feature = "ecma335")]
    pub(super) fn of_tables(rule: tables::Rule) -> Self {
        let class = match rule.class() {
            tables::Class::Error => RuleClass::Error,
            tables::Class::Cls => RuleClass::Cls,
            _ => RuleClass::Warning,
        };
        Self {
            id: rule.id(),
            class,
            summary: rule.summary(),
        }
    }

    #[cfg(feature = "nano")]
    pub(super) fn of_images(rule: nano_typedef::Rule) -> Self {
        let class = if rule.is_error() {
            RuleClass::Error
        } else {
            RuleClass::Warning
        };
        Self {
            id: rule.id(),
            class,
            summary: rule.summary(),
        }
    }
}

/// The rules for assemblies that need more than one module's tables, and so are not the format crate's.
#[cfg(feature = "ecma335")]
const ASSEMBLY_RULES: [Rule; 3] = [TYPE_CYCLE, TYPE_UNLOADABLE, ENTRY_UNREADABLE];

#[cfg(feature = "ecma335")]
pub(super) const TYPE_CYCLE: Rule = Rule {
    id: "type-cycle",
    class: RuleClass::Error,
    summary: "No type contains or derives from itself.",
};

#[cfg(feature = "ecma335")]
pub(super) const TYPE_UNLOADABLE: Rule = Rule {
    id: "type-unloadable",
    class: RuleClass::Error,
    summary: "The runtime has no other reason to refuse a type's layout.",
};

#[cfg(feature = "ecma335")]
pub(super) const ENTRY_UNREADABLE: Rule = Rule {
    id: "entry-unreadable",
    class: RuleClass::Error,
    summary: "Each assembly of a bundle or package can be unpacked and opened.",
};
