//! Orders things so that each comes after all that it depends on.

use std::hash::Hash;

use foldhash::HashMap;

use crate::graph::{Definition, Member};
use crate::sorting::Sort;

/// The result of [`post_order`].
pub(crate) struct PostOrder<N> {
    /// Each node once, after those that it depends on.
    pub(crate) sorted: Vec<N>,
    /// The nodes at which a cycle closed, each once. They are in `sorted` too, after a node that depends on them.
    pub(crate) cyclic: Vec<N>,
}

#[derive(Clone, Copy)]
enum State {
    Open,
    /// Open, and listed as cyclic.
    Cyclic,
    Finished,
}

/// `roots` and all that `dependencies` leads to, depth first. Two nodes with one `key` are the same.
///
/// It takes linear time, and its stack is on the heap, so a chain may be as long as the file says.
pub(crate) fn post_order<N: Copy, K: Eq + Hash, I: Iterator<Item = N>>(
    roots: impl IntoIterator<Item = N>,
    key: impl Fn(N) -> K,
    mut dependencies: impl FnMut(N) -> I,
) -> PostOrder<N> {
    let mut sorted = Vec::new();
    let mut cyclic = Vec::new();
    let mut states = HashMap::default();
    let mut stack = Vec::new();
    for root in roots {
        if states.contains_key(&key(root)) {
            continue;
        }
        states.insert(key(root), State::Open);
        stack.push((root, dependencies(root)));
        while let Some((node, remaining)) = stack.last_mut() {
            let Some(next) = remaining.next() else {
                states.insert(key(*node), State::Finished);
                sorted.push(*node);
                stack.pop();
                continue;
            };
            match states.get(&key(next)) {
                None => {
                    states.insert(key(next), State::Open);
                    stack.push((next, dependencies(next)));
                }
                Some(State::Open) => {
                    states.insert(key(next), State::Cyclic);
                    cyclic.push(next);
                }
                Some(State::Cyclic | State::Finished) => {}
            }
        }
    }
    PostOrder { sorted, cyclic }
}

/// `roots`, which are of one graph, and all that they hold as bases, fields and array elements. Only a damaged file
/// has cyclic ones; they come in the order of their ids.
pub(crate) fn dependency_order<'g>(
    roots: impl IntoIterator<Item = Definition<'g>>,
) -> PostOrder<Definition<'g>> {
    let mut order = post_order(roots, Definition::id, |definition| {
        definition.members().filter_map(held_by_value)
    });
    order.cyclic.order_by_key(|cyclic| cyclic.id());
    order
}

/// The definition that `member` stores in an instance, alone or as the elements of an array.
pub(super) fn held_by_value(member: Member<'_>) -> Option<Definition<'_>> {
    if !member.kind().is_placed() {
        return None;
    }
    member.ty().innermost().definition()
}

#[cfg(test)]
mod tests {
    use super::{PostOrder, post_order};

    fn order_of(edges: &[&[usize]]) -> PostOrder<usize> {
        post_order([0], |node| node, |node| edges[node].iter().copied())
    }

    #[test]
    fn a_shared_dependency_comes_once_and_first() {
        let order = order_of(&[&[1, 2], &[3], &[3], &[]]);
        assert_eq!((order.sorted, order.cyclic), (vec![3, 1, 2, 0], vec![]));
    }

    #[test]
    fn a_cycle_is_cut_where_it_closes() {
        let order = order_of(&[&[1], &[2, 1], &[1]]);
        assert_eq!((order.sorted, order.cyclic), (vec![2, 1, 0], vec![1]));
    }
}
