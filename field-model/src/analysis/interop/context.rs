//! What the comparison of one pair may ask about the rest of the check.

use foldhash::{HashMap, HashSet};

use super::assembly::Views;
use super::crossing::Crossings;
use super::pairing::member_hash;
use crate::graph::{Definition, Graph, Shape};
use crate::{Os, Target};

/// How another pair turned out, for the field or parameter that leads to it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    Agrees,
    /// The C# type has faults. `allowed` if all of them are.
    Differs {
        allowed: bool,
    },
    /// The C# type is not meant for this native type, so the fault is the field's or the parameter's.
    Misused,
    Unknown,
}

pub(super) struct Context<'g> {
    pub(super) os: Os,
    pub(super) target: Option<Target>,
    pub(super) is_apple: bool,
    /// Whether the managed layouts are at hand beside the marshalled ones.
    pub(super) has_both_layouts: bool,
    pub(super) crossings: Crossings<'g>,
    /// The names of the types that the given assemblies define.
    own: HashSet<&'g [u8]>,
    /// The names of the types that the mapping file leaves out.
    pub(super) left_out: HashSet<&'g [u8]>,
    /// The native partner that each C# type has by its name or by the mapping file.
    partners: HashMap<&'g [u8], Definition<'g>>,
    /// The reverse, by the native type's name and [`member_hash`].
    mirrors: HashMap<(&'g [u8], u64), Definition<'g>>,
}

impl<'g> Context<'g> {
    pub(super) fn new(assemblies: &[Views<'g>], native: &Graph) -> Self {
        let own = assemblies
            .iter()
            .flat_map(|views| views.graph.types())
            .map(Definition::name_bytes)
            .collect();
        Self {
            os: native.system(),
            target: native.target(),
            is_apple: native.is_apple,
            has_both_layouts: assemblies.iter().any(|views| views.unconverted.is_some()),
            crossings: Crossings::new(assemblies),
            own,
            left_out: HashSet::default(),
            partners: HashMap::default(),
            mirrors: HashMap::default(),
        }
    }

    pub(super) fn add_partner(&mut self, managed: Definition<'g>, native: Definition<'g>) {
        self.partners.insert(managed.name_bytes(), native);
        self.mirrors
            .entry((native.name_bytes(), member_hash(native)))
            .or_insert(managed);
    }

    pub(super) fn partner(&self, managed: Definition<'_>) -> Option<Definition<'g>> {
        self.partners.get(managed.name_bytes()).copied()
    }

    /// Whether the partner of `managed` has other members than `native`.
    pub(super) fn stands_for_another(
        &self,
        managed: Definition<'_>,
        native: Definition<'g>,
    ) -> bool {
        self.partner(managed)
            .is_some_and(|partner| partner != native && member_hash(partner) != member_hash(native))
    }

    /// What to declare for a native struct or enum: `` `Point` ``, or ``a struct that mirrors `point_t` ``.
    pub(super) fn mirror_of(&self, native: Definition<'g>) -> String {
        match self
            .mirrors
            .get(&(native.name_bytes(), member_hash(native)))
        {
            Some(managed) => format!("`{}`", managed.name()),
            None if native.underlying().is_some() => {
                format!("an enum that mirrors `{}`", native.name())
            }
            None => format!("a struct that mirrors `{}`", native.name()),
        }
    }

    /// Whether it comes from an assembly that was not given, such as the framework's, so that the user cannot change it.
    pub(super) fn is_foreign(&self, managed: Definition<'_>) -> bool {
        let generic = match managed.instance().map(|instance| instance.shape()) {
            Some(Shape::Instance { generic, .. }) => generic.definition(),
            _ => None,
        };
        !self.own.contains(generic.unwrap_or(managed).name_bytes())
    }

    pub(super) fn is_left_out(&self, managed: Definition<'_>) -> bool {
        self.left_out.contains(managed.name_bytes())
    }
}
