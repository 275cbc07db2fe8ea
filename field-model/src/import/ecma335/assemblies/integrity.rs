//! Finds the damage that no lookup meets: a row that has lost its owner looks like one that was never written.

use ecma335_tables::table::{CustomAttribute, TypeDef};
use ecma335_tables::{Cell, Metadata, TableId};

use super::module::Module;
use crate::warnings::Warnings;
use crate::{Loss, LossKind};

/// The tables that add something to a type or field, each with the column that says to which.
const ATTACHED: [(TableId, &str); 4] = [
    (TableId::ClassLayout, "parent"),
    (TableId::FieldMarshal, "parent"),
    (TableId::NestedClass, "nested_class"),
    (TableId::InterfaceImpl, "class"),
];

pub(super) fn check(module: &Module<'_>, warnings: &mut Warnings) {
    let metadata = module.metadata;
    let mut lose = |table: TableId, cause: String| {
        let path = module.input.path();
        warnings.lose(Loss::new(LossKind::Anything, path, table.name(), cause));
    };
    if metadata.row_count(TableId::TypeDef) == 0 {
        let cause = "its table of types is empty, where every module has `<Module>`";
        lose(TableId::TypeDef, cause.to_owned());
    }
    if let Some(cause) = damage_to_names(metadata) {
        lose(TableId::TypeDef, cause);
    }
    for (table, column) in ATTACHED {
        if let Some(cause) = first_orphan(metadata, table, column) {
            lose(table, cause);
        }
    }
    if let Some(cause) = first_damaged_attribute(metadata) {
        lose(TableId::CustomAttribute, cause);
    }
}

/// ECMA-335 II.24.2.3 and II.22.37: the string heap starts with the empty string, and no type has that as its name.
fn damage_to_names(metadata: &Metadata<'_>) -> Option<String> {
    let heap = metadata
        .streams()
        .iter()
        .find(|stream| stream.name == "#Strings");
    if heap.is_some_and(|heap| heap.data.bytes().first().is_some_and(|&byte| byte != 0)) {
        return Some("the start of its string heap is damaged".to_owned());
    }
    let unnamed = metadata
        .rows::<TypeDef>()
        .find(|ty| ty.name().is_ok_and(|name| name.is_empty()))?;
    Some(format!("type {} has lost its name", unnamed.token()))
}

/// Describes the first row of `table` whose `column` names no row that exists.
fn first_orphan(metadata: &Metadata<'_>, table: TableId, column: &str) -> Option<String> {
    for row in metadata.records(table) {
        let (_, owner) = row.columns().find(|&(name, _)| name == column)?;
        if !matches!(owner, Cell::Token(token) if metadata.record(token).is_some()) {
            let (table, token) = (table.name(), row.token());
            return Some(format!("{table} {token} belongs to no row that exists"));
        }
    }
    None
}

/// Attributes decide the framework, marshalling and the length of an inline array.
fn first_damaged_attribute(metadata: &Metadata<'_>) -> Option<String> {
    for attribute in metadata.rows::<CustomAttribute>() {
        let token = attribute.token();
        match attribute.parent() {
            Ok(Some(parent)) if metadata.record(parent.token()).is_some() => {}
            _ => return Some(format!("attribute {token} belongs to no row that exists")),
        }
    }
    let of_assembly = metadata.assembly()?.custom_attributes();
    let error = of_assembly.filter_map(|it| it.class_name().err()).next()?;
    Some(format!(
        "an attribute of the assembly cannot be read: {error}"
    ))
}
