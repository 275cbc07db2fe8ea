//! Tells which definitions are the same type.
//!
//! A PDB holds a type twice when both C and C++ files use it, and a folder holds it once for each file that does.

use std::hash::{BuildHasher, Hash, Hasher};

use foldhash::HashMap;
use foldhash::quality::RandomState;

use super::order::dependency_order;
use crate::graph::{Definition, Kind, MemberKind, Type};
use crate::names::stable::StableName;

/// Gives two definitions the same number if they have the same name, the same layout all the way down, and the same
/// enumerators and virtual methods. They may come from different graphs.
#[derive(Default)]
pub(crate) struct Likeness<'g> {
    state: RandomState,
    known: HashMap<Definition<'g>, u64>,
}

impl<'g> Likeness<'g> {
    /// `types` without those that are the same as an earlier one.
    pub(crate) fn distinct(types: impl IntoIterator<Item = Definition<'g>>) -> Vec<Definition<'g>> {
        Self::first_of_each(types.into_iter().collect(), |_, _| false)
    }

    /// As [`Self::distinct`], but the unnamed types of one graph all stay, as nothing says that two are one.
    pub(crate) fn once_each(
        types: impl IntoIterator<Item = Definition<'g>>,
    ) -> Vec<Definition<'g>> {
        Self::first_of_each(types.into_iter().collect(), |a, b| {
            a.is_unnamed() && std::ptr::eq(a.graph(), b.graph())
        })
    }

    /// `types` without those that are the same as one of an earlier graph.
    pub(crate) fn once_across_graphs(
        types: impl IntoIterator<Item = Definition<'g>>,
    ) -> Vec<Definition<'g>> {
        let types: Vec<_> = types.into_iter().collect();
        let share_graph = |a: Definition<'_>, b: Definition<'_>| std::ptr::eq(a.graph(), b.graph());
        if types.iter().all(|&ty| share_graph(ty, types[0])) {
            types
        } else {
            Self::first_of_each(types, share_graph)
        }
    }

    fn first_of_each(
        mut types: Vec<Definition<'g>>,
        stays_beside: impl Fn(Definition<'g>, Definition<'g>) -> bool,
    ) -> Vec<Definition<'g>> {
        let mut namesakes = HashMap::<_, usize>::default();
        types
            .iter()
            .for_each(|ty| *namesakes.entry(ty.name_bytes()).or_default() += 1);
        let mut by_graph = HashMap::<_, Vec<_>>::default();
        for &ty in types.iter().filter(|ty| namesakes[ty.name_bytes()] > 1) {
            by_graph
                .entry(std::ptr::from_ref(ty.graph()))
                .or_default()
                .push(ty);
        }
        let mut this = Self::default();
        for definition in by_graph
            .into_values()
            .flat_map(|roots| dependency_order(roots).types)
        {
            let number = this.number(definition);
            this.known.insert(definition, number);
        }
        let mut first = HashMap::default();
        types.retain(|&ty| {
            let Some(&number) = this.known.get(&ty) else {
                return true;
            };
            let first = *first.entry((ty.name_bytes(), number)).or_insert(ty);
            first == ty || stays_beside(first, ty)
        });
        types
    }

    /// All that `definition` holds by value has its number already.
    fn number(&self, definition: Definition<'g>) -> u64 {
        let mut hasher = self.state.build_hasher();
        // C has no classes.
        let kind = if definition.kind() == Kind::Class {
            Kind::Struct
        } else {
            definition.kind()
        };
        (
            common_spelling(definition.ty()),
            kind,
            definition.size(),
            definition.incomplete().is_some(),
        )
            .hash(&mut hasher);
        for member in definition.members() {
            if member.kind().is_placed()
                || member.kind() == MemberKind::Enumerator
                || member.slot().is_some()
            {
                (
                    member.kind(),
                    member.name_bytes(),
                    member.offset(),
                    member.size(),
                    member.bits(),
                )
                    .hash(&mut hasher);
                let held = member
                    .ty()
                    .innermost()
                    .definition()
                    .filter(|_| member.kind().is_placed());
                let value = member.value().map(|value| value.to_string());
                (
                    common_spelling(member.ty()),
                    held.map(|held| self.known.get(&held)),
                    member.slot(),
                    value,
                )
                    .hash(&mut hasher);
            }
        }
        hasher.finish()
    }
}

/// How `ty` is written, without what C and C++ compilers write differently for one declaration.
pub(crate) fn common_spelling(ty: Type<'_>) -> String {
    let name = StableName::new(
        ty.spelled_without_typedefs(ty.graph().language()).into(),
        ty.graph().language(),
    );
    if name.made_up {
        String::new()
    } else {
        name.text.replace("wchar_t", "unsigned short")
    }
}
