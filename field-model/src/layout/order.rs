//! Orders definitions so that each comes after all that it holds by value.

use foldhash::{HashMap, HashMapExt};

use crate::graph::{Definition, TypeId};

/// Definitions, each after those that it holds.
#[derive(Default)]
pub(crate) struct Order<'g> {
    pub(crate) types: Vec<Definition<'g>>,
    /// Those that hold themselves, one for each cycle that was met. Only a damaged file has any. They are in `types`
    /// too, so there something comes before a type that it holds.
    pub(crate) cyclic: Vec<Definition<'g>>,
}

/// `roots`, and all that they hold as bases, fields and array elements.
pub(crate) fn dependency_order<'g>(roots: impl IntoIterator<Item = Definition<'g>>) -> Order<'g> {
    let mut order = Order::default();
    let mut finished: HashMap<TypeId, bool> = HashMap::new();
    let mut stack = Vec::new();
    for root in roots {
        if finished.contains_key(&root.id()) {
            continue;
        }
        finished.insert(root.id(), false);
        stack.push((root, root.members()));
        while let Some((current, members)) = stack.last_mut() {
            let held = members.find_map(|member| {
                member
                    .kind()
                    .is_placed()
                    .then(|| member.ty().innermost().definition())?
            });
            match held.map(|held| (held, finished.get(&held.id()))) {
                Some((_, Some(true))) => {}
                Some((held, Some(false))) => order.cyclic.push(held),
                Some((held, None)) => {
                    finished.insert(held.id(), false);
                    stack.push((held, held.members()));
                }
                None => {
                    finished.insert(current.id(), true);
                    order.types.push(*current);
                    stack.pop();
                }
            }
        }
    }
    order
        .cyclic
        .sort_unstable_by_key(|definition| definition.id());
    order.cyclic.dedup_by_key(|definition| definition.id());
    order
}
