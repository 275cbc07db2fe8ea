//! The types that exports pass by value, and whether they still travel the same way.

use super::change::{Change, ChangeKind};
use super::comparison::Comparison;
use super::identity::{Passed, Side};
use crate::abi::passing::{Role, Way, way};
use crate::graph::{Definition, ExportedSymbol, Kind, MemberFlags, Shape, Type, TypeId};
use crate::walk::{Exported, hash};

/// Any of the definitions of one name may stand for the others.
fn passed_key<'g>(side: &Side<'g>, ty: Definition<'g>) -> u64 {
    if ty.is_unnamed() {
        hash(ty.id())
    } else {
        side.key(ty.ty()).exact
    }
}

/// Goes through the exported functions, and the callbacks and virtual methods that the exports reach.
pub(super) fn passed_types<'g>(side: &Side<'g>, exported: &Exported<'g>) -> Passed<'g> {
    let mut passed = Passed::default();
    for symbol in side
        .graph
        .exports()
        .into_iter()
        .flat_map(|table| table.symbols())
    {
        if let Some(function) = symbol.function() {
            let is_method = function.this().is_some();
            add_signature(&mut passed, side, function.signature(), is_method, symbol);
        }
    }
    for id in (0..).take(side.graph.nodes.len()).map(TypeId) {
        let ty = side.graph.get(id);
        let Some(symbol) = exported.export_reaching(id).filter(|_| ty.id() == id) else {
            continue;
        };
        match ty.shape() {
            Shape::Pointer { target, class, .. } => {
                add_signature(&mut passed, side, target, class.is_some(), symbol);
            }
            Shape::Definition(class) => {
                for method in class.recorded().methods() {
                    if method.flags().contains(MemberFlags::VIRTUAL) {
                        add_signature(&mut passed, side, method.ty(), true, symbol);
                    }
                }
            }
            _ => {}
        }
    }
    passed
}

fn add_signature<'g>(
    passed: &mut Passed<'g>,
    side: &Side<'g>,
    signature: Type<'g>,
    is_method: bool,
    symbol: ExportedSymbol<'g>,
) {
    let Shape::Function {
        returns,
        parameters,
        ..
    } = signature.shape()
    else {
        return;
    };
    let result = if is_method {
        Role::MethodResult
    } else {
        Role::Result
    };
    let arguments = parameters.map(|ty| (ty, Role::Argument));
    for (ty, role) in arguments.chain([(returns, result)]) {
        if let Some(class) = ty.definition().filter(|class| class.kind() != Kind::Enum) {
            let roles = passed.entry(passed_key(side, class)).or_default();
            if roles.iter().all(|(known, _)| *known != role) {
                roles.push((role, symbol));
            }
        }
    }
}

impl Comparison<'_, '_> {
    /// Reports a type that keeps its layout, and that a call no longer finds where old code puts it.
    pub(super) fn passing(&mut self) {
        let (before, found) = (self.before, &self.found);
        if before.passed.is_empty()
            || self.old.size() != self.new.size()
            || found.changes.iter().any(|change| change.breaking)
        {
            return;
        }
        let roles = before.passed.get(&passed_key(before, self.old));
        for &(role, symbol) in roles.into_iter().flatten() {
            let verb = if role == Role::Argument {
                "passed"
            } else {
                "returned"
            };
            match (way(self.old, role), way(self.new, role)) {
                (old, new) if old == new && !matches!(old, Way::Unknown { facts: None, .. }) => {}
                (Way::Unknown { why, .. }, _) | (_, Way::Unknown { why, .. }) => {
                    self.found.unknown_passing = Some(format!(
                        "it is {verb} by value through `{symbol}`, and may travel another way now: {why}"
                    ));
                    self.found.passed_by = Some(symbol);
                }
                (old, new) => {
                    let message = format!("it was {verb} {old}, and is {verb} {new}");
                    self.report(Change::of_type(ChangeKind::Passing, true, message));
                    self.found.unknown_passing = None;
                    self.found.passed_by = Some(symbol);
                    return;
                }
            }
        }
    }
}
