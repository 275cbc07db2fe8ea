//! The special members of classes. CodeView marks those that the compiler made, but not `= default` or `= delete`.

use rayon::prelude::*;

use crate::graph::{
    Definition, Graph, Member, MemberFlags, OwnParameter, PassingData, PointerKind, Shape, Special,
    TypeId,
};
use crate::names::query::short_name;

pub(super) fn add(graph: &mut Graph) {
    let classes = Vec::from_iter(graph.definitions());
    let found: Vec<_> = classes.into_par_iter().filter_map(of_class).collect();
    graph.passing.get_or_insert_default();
    for (class, data) in found {
        graph.set_passing(class, data);
    }
}

/// `None` for a class without methods.
fn of_class(class: Definition<'_>) -> Option<(TypeId, PassingData)> {
    class.recorded().methods().next()?;
    let name = class.name();
    let name = short_name(&name).as_bytes();
    let mut data = PassingData::default();
    for method in class.recorded().methods() {
        if !method.flags().contains(MemberFlags::GENERATED) {
            let parameter = own_parameter(method);
            data.special_members
                .declare(name, method.name_bytes(), parameter, Special::Declared);
        }
    }
    Some((class.id(), data))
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
