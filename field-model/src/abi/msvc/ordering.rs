//! The orders in which the virtual bases of a class may lie.
//!
//! The order follows from that in which the direct bases are declared. clang lists them so, but MSVC may list the
//! non-virtual ones first. Then the indexes in the vbtable must tell.

use foldhash::HashMap;

use super::class::{Class, Classes};
use super::evidence::Evidence;
use crate::abi::classes::constructors;
use crate::abi::rules::{VirtualBaseOrder, msvc};
use crate::graph::{MemberKind, TypeId};

/// How many orders of one class's virtual bases are tried.
const MOST_ORDERS: usize = 16;

pub(super) type Order = VirtualBaseOrder<TypeId>;

#[derive(Clone, Copy)]
struct DirectBase<'a> {
    id: TypeId,
    class: &'a Class<'a>,
    is_virtual: bool,
}

/// `None` if they cannot be told, or are too many. The work is added to `steps`.
pub(super) fn possible_orders(
    classes: &Classes<'_>,
    class: &Class<'_>,
    evidence: &Evidence,
    steps: &mut usize,
) -> Option<Vec<Order>> {
    let recorded = class.recorded;
    let mut bases = Vec::new();
    for base in recorded.bases() {
        bases.push(DirectBase {
            id: base.ty().id(),
            class: classes.held(base).filter(|base| !base.order_is_open)?,
            is_virtual: base.kind() == MemberKind::VirtualBase,
        });
    }
    // MSVC always lists constructors, marks them as having virtual bases, and lists every virtual base.
    let is_as_declared = !bases.is_sorted_by_key(|base| base.is_virtual)
        || constructors(recorded)
            .all(|method| evidence.member_function(method).is_ordinary_constructor)
        || class.virtual_bases.len() > recorded.virtual_bases().count();
    if is_as_declared {
        return Some(vec![order_if_declared(bases, steps)]);
    }
    orders_by_vbtable(class, &bases, steps)
}

fn order_if_declared<'a>(
    bases: impl IntoIterator<Item = DirectBase<'a>>,
    steps: &mut usize,
) -> Order {
    let mut order = Order::default();
    for base in bases {
        let inherited = &base.class.virtual_bases;
        *steps += inherited.len();
        msvc::add_virtual_bases(
            &mut order,
            base.id,
            base.is_virtual,
            inherited.iter().map(|base| base.class),
        );
    }
    order
}

/// The vbtable is in the order of the layout, but for the part that it shares with a base, which comes first. Any number
/// of the virtual bases may have been declared before that base.
fn orders_by_vbtable(
    class: &Class<'_>,
    bases: &[DirectBase<'_>],
    steps: &mut usize,
) -> Option<Vec<Order>> {
    let listed = class.recorded.virtual_bases();
    let indexes: HashMap<_, _> = listed
        .clone()
        .map(|base| (base.ty().id(), base.vbtable_index()))
        .collect();
    let mut vbtable: Order = listed.map(|base| base.ty().id()).collect();
    vbtable.sort_by_key(|base| indexes[base]);

    let has_vbptr =
        |base: &&DirectBase<'_>| !base.is_virtual && !base.class.virtual_bases.is_empty();
    let Some(&sharing_base) = bases.iter().find(has_vbptr) else {
        return Some(vec![vbtable]);
    };
    let virtual_bases: Vec<_> = bases
        .iter()
        .copied()
        .filter(|base| base.is_virtual)
        .collect();
    if virtual_bases.len() >= MOST_ORDERS {
        return None;
    }
    let shared_part = order_if_declared([sharing_base], steps);
    let mut orders = Vec::<Order>::new();
    for count in 0..=virtual_bases.len() {
        let declared_first = virtual_bases[..count].iter().copied();
        let mut order = order_if_declared(declared_first.chain([sharing_base]), steps);
        order.extend(&vbtable);
        let own_part = order.iter().filter(|base| !shared_part.contains(*base));
        let agrees_with_vbtable = own_part.is_sorted_by_key(|base| indexes.get(base));
        if agrees_with_vbtable && !orders.iter().any(|known| known.iter().eq(&order)) {
            orders.push(order);
        }
    }
    Some(orders)
}
