//! The special members of classes. CodeView marks those that the compiler made, but not `= default` or `= delete`.

use crate::graph::{
    Graph, Member, MemberFlags, OwnParameter, PassingData, PointerKind, Shape, Special,
};
use crate::names::query::short_name;

pub(super) fn add(graph: &mut Graph) {
    let mut found = Vec::new();
    for class in graph.definitions() {
        let mut data = PassingData::default();
        let mut methods = class.recorded().methods().peekable();
        if methods.peek().is_none() {
            continue;
        }
        let name = class.name();
        let name = short_name(&name).as_bytes();
        for method in methods {
            if !method.flags().contains(MemberFlags::GENERATED) {
                let parameter = own_parameter(method);
                data.special_members.declare(
                    name,
                    method.name_bytes(),
                    parameter,
                    Special::Declared,
                );
            }
        }
        found.push((class.id(), data));
    }
    graph.passing.get_or_insert_default();
    for (class, data) in found {
        graph.set_passing(class, data);
    }
}

/// How `method` takes an object of its own class, if that is its only parameter.
fn own_parameter(method: Member<'_>) -> Option<OwnParameter> {
    let Shape::Function { mut parameters, .. } = method.ty().shape() else {
        return None;
    };
    let (only, None) = (parameters.next()?.storage(), parameters.next()) else {
        return None;
    };
    let (how, object) = match only.shape() {
        Shape::Pointer { target, kind, .. } => match kind {
            PointerKind::Reference => (OwnParameter::Reference, target),
            PointerKind::RvalueReference => (OwnParameter::RvalueReference, target),
            _ => return None,
        },
        _ => (OwnParameter::Value, only),
    };
    // A forward reference may lead to another copy of the class.
    let is_own = object.definition()?.name_bytes() == method.owner().definition()?.name_bytes();
    is_own.then_some(how)
}
