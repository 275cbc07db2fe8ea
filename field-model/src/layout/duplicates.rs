//! Drops the definitions that repeat an earlier one.
//!
//! A PDB holds a type twice when both C and C++ files use it, and a folder holds it once for each file that does.

use std::ptr;

use foldhash::{HashMap, HashMapExt};

use crate::graph::{Definition, Kind, Member, MemberKind, Type};
use crate::names::stable::StableName;
use crate::parallel;
use crate::walk::{Equivalence, hash, structural_hashes};

/// `types` without those that are the same as an earlier one. They may come from different graphs.
pub(crate) fn distinct<'g>(types: impl IntoIterator<Item = Definition<'g>>) -> Vec<Definition<'g>> {
    first_of_each(types.into_iter().collect(), |_, _| false)
}

/// As [`distinct`], but the unnamed types of one graph all stay, as nothing says that two are one.
pub(crate) fn once_each<'g>(
    types: impl IntoIterator<Item = Definition<'g>>,
) -> Vec<Definition<'g>> {
    first_of_each(types.into_iter().collect(), |first, copy| {
        first.is_unnamed() && share_graph(first, copy)
    })
}

/// `types` without those that are the same as one of an earlier graph.
pub(crate) fn once_across_graphs<'g>(
    types: impl IntoIterator<Item = Definition<'g>>,
) -> Vec<Definition<'g>> {
    let types = Vec::from_iter(types);
    if types.iter().all(|&ty| share_graph(ty, types[0])) {
        return types;
    }
    first_of_each(types, share_graph)
}

fn share_graph(one: Definition<'_>, other: Definition<'_>) -> bool {
    ptr::eq(one.graph(), other.graph())
}

/// Keeps the first of each set of equal types, and each copy that `stays_beside` it.
fn first_of_each<'g>(
    types: Vec<Definition<'g>>,
    stays_beside: fn(Definition<'g>, Definition<'g>) -> bool,
) -> Vec<Definition<'g>> {
    let hashes = hash_repeated_names(&types);
    if hashes.is_empty() {
        return types;
    }
    let mut firsts = HashMap::default();
    let mut kept = Vec::with_capacity(types.len());
    for ty in types {
        let first = match hashes.get(&ty) {
            Some(&hash) => *firsts.entry((ty.name_bytes(), hash)).or_insert(ty),
            None => ty,
        };
        if first == ty || stays_beside(first, ty) {
            kept.push(ty);
        }
    }
    kept
}

/// The structural hashes of those of `types` whose name another has too.
fn hash_repeated_names<'g>(types: &[Definition<'g>]) -> HashMap<Definition<'g>, u64> {
    // Names lie all over the file, so they are read on all cores. Two that only hash alike cost a needless look.
    let names = parallel::map(types, 1024, |ty| hash(ty.name_bytes()));
    let mut name_counts = HashMap::<u64, u32>::with_capacity(names.len());
    for &name in &names {
        *name_counts.entry(name).or_default() += 1;
    }
    let mut by_graph = HashMap::<_, Vec<_>>::default();
    for (&ty, name) in types.iter().zip(&names) {
        if name_counts[name] > 1 {
            let graph = ptr::from_ref(ty.graph());
            by_graph.entry(graph).or_default().push(ty);
        }
    }
    let mut all = HashMap::default();
    for roots in by_graph.into_values() {
        let hashes = structural_hashes(roots.iter().copied(), &SameDeclaration);
        all.extend(roots.into_iter().map(|ty| (ty, hashes[&ty.id()])));
    }
    all
}

/// The same name, layout, enumerators and virtual methods, whether a C or a C++ compiler wrote them down.
struct SameDeclaration;

impl<'g> Equivalence<'g> for SameDeclaration {
    fn of_definition(&self, definition: Definition<'g>) -> u64 {
        // C has no classes.
        let kind = match definition.kind() {
            Kind::Class => Kind::Struct,
            kind => kind,
        };
        let is_incomplete = definition.incomplete().is_some();
        hash((common_spelling(definition.ty()), kind, is_incomplete))
    }

    fn of_member(&self, member: Member<'g>) -> Option<u64> {
        let kind = member.kind();
        if !kind.is_placed() && kind != MemberKind::Enumerator && member.slot().is_none() {
            return None;
        }
        Some(hash((common_spelling(member.ty()), member.size())))
    }
}

/// How `ty` is written, without what C and C++ compilers write differently for one declaration.
pub(crate) fn common_spelling(ty: Type<'_>) -> String {
    let language = ty.graph().language();
    let name = StableName::new(ty.spelled_without_typedefs(language).into(), language);
    if name.made_up {
        String::new()
    } else {
        name.text.replace("wchar_t", "unsigned short")
    }
}
