//! Puts a library's definitions in the place of a program's declarations.

use foldhash::{HashMap, HashSet};

use super::fit::has_same_members;
use super::uses::key;
use crate::abi::inheritance::Inheritance;
use crate::graph::{Copier, Definition, Fate, Graph, Kind, Node, Type, TypeId};
use crate::limits;
use crate::walk::dependency_order;

/// The definitions and the declarations that a graph has of one name.
#[derive(Default)]
struct Namesakes {
    definitions: Vec<TypeId>,
    declarations: Vec<TypeId>,
}

/// Copies `roots`, with all that they hold, from `library`. A declaration whose key is `reserved` stays as it is.
pub(super) fn adopt(
    graph: &mut Graph,
    library: &Graph,
    roots: &[Definition<'_>],
    reserved: &HashSet<String>,
) {
    let held = dependency_order(roots.iter().copied()).sorted;
    let is_held: HashSet<_> = held.iter().map(|definition| definition.id()).collect();
    let own = namesakes(graph);
    let mut fates = HashMap::default();
    for ty in named_types(library) {
        let namesakes = key(ty).and_then(|key| own.get(&key));
        let fate = match ty.definition().filter(|it| is_held.contains(&it.id())) {
            Some(definition) => fate_of_held(graph, definition, namesakes),
            None => fate_of_named(ty, namesakes),
        };
        fates.insert(ty.id(), fate);
    }

    let mut copier = Copier::new(graph, library, &fates);
    let mut replaced = HashMap::default();
    // The roots come first, as the library may define one name in several ways.
    for (position, &definition) in roots.iter().chain(&held).enumerate() {
        let copy = copier.id(definition.id());
        if let Some(name) = key(definition.ty()).filter(|name| !reserved.contains(name))
            && let Some(namesakes) = own.get(&name)
            && (position < roots.len() || namesakes.definitions.is_empty())
        {
            for &declaration in &namesakes.declarations {
                replaced.entry(declaration).or_insert(copy);
            }
        }
    }
    let copies = copier.finish();
    for (declaration, copy) in replaced {
        graph.nodes[declaration.index()].node = Node::Alias(copy);
    }
    Inheritance::adopt(graph, library, &copies);
}

/// A type that both files define alike stays one type.
fn fate_of_held(graph: &Graph, definition: Definition<'_>, namesakes: Option<&Namesakes>) -> Fate {
    let ids = namesakes
        .iter()
        .flat_map(|namesakes| &namesakes.definitions);
    let mut own = ids
        .take(limits::LIBRARY_NAMESAKES)
        .filter_map(|&id| graph.definition(id));
    match own.find(|&own| has_same_members(own, definition)) {
        Some(same) => Fate::Own(same.id()),
        None => Fate::Defined,
    }
}

fn fate_of_named(ty: Type<'_>, namesakes: Option<&Namesakes>) -> Fate {
    match namesakes.map(|it| (&it.definitions[..], &it.declarations[..])) {
        // Nothing checks that the program's class would fit where the library holds one that it only declares.
        _ if ty.definition().is_none() => Fate::Declared,
        Some(([only], _) | ([], [only, ..])) => Fate::Own(*only),
        _ if ty.definition().is_some_and(|it| it.kind() == Kind::Enum) => Fate::Defined,
        _ => Fate::Declared,
    }
}

/// The definitions and the declarations.
fn named_types(graph: &Graph) -> impl Iterator<Item = Type<'_>> {
    let is_named = |id: &TypeId| {
        matches!(
            graph.node(*id),
            Node::Definition { .. } | Node::Declared { .. }
        )
    };
    (0..graph.nodes.len() as u32)
        .map(TypeId)
        .filter(is_named)
        .map(|id| graph.get(id))
}

fn namesakes(graph: &Graph) -> HashMap<String, Namesakes> {
    let mut all = HashMap::<_, Namesakes>::default();
    for ty in named_types(graph) {
        if let Some(key) = key(ty) {
            let namesakes = all.entry(key).or_default();
            match ty.definition() {
                Some(_) => namesakes.definitions.push(ty.id()),
                None => namesakes.declarations.push(ty.id()),
            }
        }
    }
    all
}
