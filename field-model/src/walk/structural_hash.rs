//! Tells in linear time which definitions have the same layout.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::LazyLock;

use foldhash::{HashMap, HashMapExt};

use super::order::{dependency_order, held_by_value, post_order};
use crate::graph::{Definition, Member, TypeId, Value};

/// Seeded anew in each process, so that no file can be made to collide.
static STATE: LazyLock<foldhash::quality::RandomState> = LazyLock::new(Default::default);

/// No output may depend on its value, which differs from process to process.
pub(crate) fn hash(value: impl Hash) -> u64 {
    STATE.hash_one(value)
}

/// As [`hash`], for facts that come one by one.
pub(crate) fn hasher() -> impl Hasher {
    STATE.build_hasher()
}

/// What two definitions must share to be the same, beside their size and the kind, name, position and value of each
/// member that counts. That depends on who asks: a linker, a diff and a listing each overlook other things.
pub(crate) trait Equivalence<'g> {
    /// A [`hash`] of what else matters about the definition itself.
    fn of_definition(&self, definition: Definition<'g>) -> u64;

    /// A [`hash`] of what matters about a member's type, or `None` if the member does not count.
    fn of_member(&self, member: Member<'g>) -> Option<u64>;

    /// Whether the order in which the file lists the members matters.
    fn is_ordered(&self) -> bool {
        true
    }

    /// Whether only the positions of members matter, and not their kinds, names or values. Then a held type that has no
    /// size does not count either.
    fn is_only_positions(&self) -> bool {
        false
    }
}

/// A hash for each of `roots`, which are of one graph, and for all that they hold by value. It covers the layout all
/// the way down, and can be compared with those of another graph.
pub(crate) fn structural_hashes<'g>(
    roots: impl IntoIterator<Item = Definition<'g>>,
    equivalence: &dyn Equivalence<'g>,
) -> HashMap<TypeId, u64> {
    let order = dependency_order(roots).sorted;
    let mut hashes = HashMap::with_capacity(order.len());
    for definition in order {
        let own = hash_definition(definition, equivalence, &|held| {
            hashes.get(&held.id()).copied()
        });
        hashes.insert(definition.id(), own);
    }
    hashes
}

/// As [`structural_hashes`], for one definition and without a look into the types that it holds.
pub(crate) fn shallow_hash<'g>(
    definition: Definition<'g>,
    equivalence: &dyn Equivalence<'g>,
) -> u64 {
    hash_definition(definition, equivalence, &|_| None)
}

/// As [`structural_hashes`], for definitions of any graph that are asked for one by one. Each is hashed once.
#[derive(Default)]
pub(crate) struct HashCache<'g>(HashMap<Definition<'g>, u64>);

impl<'g> HashCache<'g> {
    /// Every call must give the same `equivalence`.
    pub(crate) fn of(&mut self, root: Definition<'g>, equivalence: &dyn Equivalence<'g>) -> u64 {
        if let Some(&known) = self.0.get(&root) {
            return known;
        }
        let order = post_order([root], Definition::id, |definition| {
            let held = definition.members().filter_map(held_by_value);
            held.filter(|held| !self.0.contains_key(held))
        });
        for definition in order.sorted {
            let own = hash_definition(definition, equivalence, &|held| self.0.get(&held).copied());
            self.0.insert(definition, own);
        }
        self.0[&root]
    }
}

fn hash_definition<'g>(
    definition: Definition<'g>,
    equivalence: &dyn Equivalence<'g>,
    hash_of_held: &dyn Fn(Definition<'g>) -> Option<u64>,
) -> u64 {
    let mut whole = hash((definition.size(), equivalence.of_definition(definition)));
    for member in definition.members() {
        let Some(ty) = equivalence.of_member(member) else {
            continue;
        };
        let held = held_by_value(member);
        let position = (member.offset(), member.bits(), member.slot());
        let one = if equivalence.is_only_positions() {
            let sized = held.filter(|held| held.size().is_some());
            hash((position, ty, sized.and_then(hash_of_held)))
        } else {
            let value = member.value().map(hash_value);
            let identity = (member.kind(), member.name_bytes(), value);
            hash((identity, position, ty, held.and_then(hash_of_held)))
        };
        whole = if equivalence.is_ordered() {
            hash((whole, one))
        } else {
            whole.wrapping_add(one)
        };
    }
    whole
}

fn hash_value(value: Value<'_>) -> u64 {
    match value {
        Value::Integer(integer) => hash(integer),
        // As text, so that a NaN equals any other.
        other => hash(other.to_string()),
    }
}
