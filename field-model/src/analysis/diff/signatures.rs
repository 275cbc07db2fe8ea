//! Compares an export that both sides have: a function's signature, or a variable's type and size.

use super::alike::{definitions_behind, is_same_template, is_void};
use super::change::{Change, ChangeKind, Radix};
use super::identity::{Key, NEW, OLD, Side};
use super::interface::{Interface, Root, retyping, unnamed_behind};
use super::position::differing;
use super::symbol::{CHECK_BY_HAND, SymbolDoubt};
use crate::graph::{
    Definition, Encoding, ExportKind, ExportedSymbol, Function, Kind, Qualifiers, Shape, Type,
    Types,
};
use crate::limits;
use crate::names::toolchain::is_runtime_name;
use crate::verdict::{Diagnostic, OmissionKind};

pub(super) struct ExportComparison<'a, 'g> {
    pub(super) interface: &'a mut Interface<'g>,
    pub(super) sides: &'a [Side<'g>; 2],
    pub(super) radix: Radix,
    pub(super) old: ExportedSymbol<'g>,
    pub(super) new: ExportedSymbol<'g>,
    pub(super) changes: Vec<Change<'g>>,
}

fn signed(symbol: ExportedSymbol<'_>) -> Option<Function<'_>> {
    symbol
        .function()
        .filter(|function| function.has_signature())
}

/// Whether the file has its signature or its type.
pub(super) fn is_described(symbol: ExportedSymbol<'_>) -> bool {
    signed(symbol).is_some() || symbol.global().is_some()
}

impl<'g> ExportComparison<'_, 'g> {
    pub(super) fn compare(&mut self, has_chosen_ordinals: bool) {
        let (old, new) = (self.old, self.new);
        if has_chosen_ordinals && let Some((was, is)) = differing(old.ordinal(), new.ordinal()) {
            self.report(
                ChangeKind::Moved,
                "",
                format!("its ordinal changed from {was} to {is}"),
            );
        }
        if old.kind() != new.kind() && ![old.kind(), new.kind()].contains(&ExportKind::Unknown) {
            let message = format!("it was a {} and is a {}", noun(old), noun(new));
            self.report(ChangeKind::Redeclared, "", message);
        } else if let (Some(was), Some(is)) = (signed(old), signed(new)) {
            self.functions(was, is);
        } else if let (Some(was), Some(is)) = (old.global(), new.global()) {
            self.variables(was.ty(), is.ty());
        } else {
            // The size of type information follows from the bases, which are compared with the class.
            if !old.name_bytes().starts_with(b"_ZTI") {
                self.sizes(old.size(), new.size());
            }
            if is_described(old) {
                let message = format!(
                    "`{old}` was compared by name, as the new side has no debug information for it"
                );
                self.doubt(message, OmissionKind::Assumed);
            }
        }
    }

    fn report(&mut self, kind: ChangeKind, part: &str, message: String) {
        self.add(Change::of_type(kind, true, message), part);
    }

    /// `part` is empty for a change to the whole export.
    fn add(&mut self, mut change: Change<'g>, part: &str) {
        if !part.is_empty() {
            change.part = Some(part.to_owned());
        }
        self.changes.push(change);
    }

    fn doubt(&mut self, message: String, kind: OmissionKind) {
        self.interface.doubts.push(SymbolDoubt {
            subject: self.old.to_string(),
            message,
            kind,
            remedy: CHECK_BY_HAND,
        });
    }

    fn functions(&mut self, old: Function<'g>, new: Function<'g>) {
        let (
            Shape::Function {
                returns: old_result,
                parameters: old_parameters,
                convention: old_convention,
                variadic: was_variadic,
                ..
            },
            Shape::Function {
                returns: new_result,
                parameters: new_parameters,
                convention: new_convention,
                variadic: is_variadic,
                ..
            },
        ) = (old.signature().shape(), new.signature().shape())
        else {
            return;
        };
        if old_convention != new_convention {
            let message = format!(
                "its calling convention changed from `{old_convention}` to `{new_convention}`"
            );
            self.report(ChangeKind::Redeclared, "convention", message);
        }
        // The Itanium ABI gives a static method the same name as another.
        match (old.this(), new.this()) {
            (Some(_), None) => self.report(
                ChangeKind::Redeclared,
                "this",
                "it became static".to_owned(),
            ),
            (None, Some(_)) => self.report(
                ChangeKind::Redeclared,
                "this",
                "it is no longer static".to_owned(),
            ),
            _ => {}
        }
        self.result(old_result, new_result);
        for ty in old_parameters
            .clone()
            .chain(new_parameters.clone())
            .chain([old_result, new_result])
        {
            self.require_definition(ty);
        }

        // A mangled name spells the parameters, so they are the same however each compiler records them.
        if self.old.name_bytes().starts_with(b"_Z") {
            for (was, is) in old_parameters
                .zip(new_parameters)
                .chain(old.this().zip(new.this()))
            {
                self.pair_respelled(was, is);
            }
            return;
        }
        // C's `f()` has no prototype, and takes nothing.
        let has_other_end = was_variadic != is_variadic && new_parameters.len() > 0;
        if old_parameters.len() != new_parameters.len() || has_other_end {
            let message = format!(
                "its parameters changed from `{}` to `{}`",
                parameter_list(old),
                parameter_list(new)
            );
            self.report(ChangeKind::Retyped, "parameters", message);
        } else {
            self.parameters(old_parameters, new_parameters);
        }
    }

    /// A class that is passed by value may have changed in any way if the file only declares it.
    fn require_definition(&mut self, ty: Type<'g>) {
        if let Shape::Declared { name, kind } = ty.storage().shape()
            && kind != Some(Kind::Enum)
            && !is_runtime_name(&name)
        {
            self.interface.undefined.entry(name).or_insert(self.old);
        }
    }

    fn result(&mut self, old: Type<'g>, new: Type<'g>) {
        let known = self.changes.len();
        self.types("return", "its result", old, new);
        // A caller that expects nothing leaves the register alone.
        let is_in_register = match new.storage().shape() {
            Shape::Definition(ty) => ty.kind() == Kind::Enum,
            Shape::Pointer { class, .. } => class.is_none(),
            // A floating-point result may stay on the x87's stack.
            Shape::Primitive { encoding, .. } => {
                !matches!(encoding, Encoding::Float | Encoding::Other)
            }
            _ => false,
        };
        if is_void(old) && is_in_register && new.size() <= Some(8) {
            for change in &mut self.changes[known..] {
                change.breaking = false;
            }
        }
    }

    fn parameters(&mut self, old: Types<'g>, new: Types<'g>) {
        for (number, (was, is)) in (1..).zip(old.zip(new)) {
            self.types(&number.to_string(), &format!("parameter {number}"), was, is);
        }
    }

    /// Compares the types that one `part` of the export has.
    fn types(&mut self, part: &str, what: &str, old: Type<'g>, new: Type<'g>) {
        if self.sides[OLD].key(old) == Key::UNKNOWN || self.sides[NEW].key(new) == Key::UNKNOWN {
            self.doubt(
                format!("`{}` was not compared: {what} could not be read", self.old),
                OmissionKind::NotJudged,
            );
        }
        if let Some(change) = retyping(self.sides, what, old, new) {
            self.add(change, part);
        }
        if let Some(types) = unnamed_behind(self.sides, old, new) {
            self.add_root(types, part);
        }
    }

    /// Pairs the types of one parameter, where the names of the two sides would not.
    fn pair_respelled(&mut self, old: Type<'g>, new: Type<'g>) {
        if let Some(([was, is], _)) = definitions_behind(old, new)
            && self.sides[OLD].key(was.ty()).exact != self.sides[NEW].key(is.ty()).exact
            && is_same_template(&was.name(), &is.name())
        {
            self.add_root([was, is], "");
        }
    }

    fn add_root(&mut self, types: [Definition<'g>; 2], part: &str) {
        let mut label = self.old.readable_name().into_owned();
        if !part.is_empty() {
            label = format!("{label}.{part}");
        }
        self.interface.roots.push(Root { types, label });
    }

    fn variables(&mut self, old: Type<'g>, new: Type<'g>) {
        self.types("", "its type", old, new);
        if is_constant(new) && !is_constant(old) {
            self.report(
                ChangeKind::Redeclared,
                "",
                "it became `const`, so old code may no longer write to it".to_owned(),
            );
        }
        if self.changes.iter().any(|change| change.breaking) {
            return;
        }
        // A type that is resized reports that itself, even if it was not chosen.
        if let Some((types, true)) = definitions_behind(old, new)
            && types[OLD].size() != types[NEW].size()
        {
            self.add_root(types, "");
        } else {
            self.sizes(
                self.old.size().or(old.size()),
                self.new.size().or(new.size()),
            );
        }
    }

    /// A program may hold its own copy of a variable, with the size that it had.
    fn sizes(&mut self, old: Option<u64>, new: Option<u64>) {
        if let Some((was, is)) = differing(old, new) {
            self.report(ChangeKind::Resized, "", self.radix.sizes(was, is));
        }
    }
}

fn parameter_list(function: Function<'_>) -> String {
    Diagnostic::parameter_list(function.signature())
}

fn noun(symbol: ExportedSymbol<'_>) -> &'static str {
    match symbol.kind() {
        ExportKind::Function => "function",
        ExportKind::ThreadLocal => "thread-local variable",
        _ => "variable",
    }
}

/// Whether a variable of this type cannot be written.
fn is_constant(mut ty: Type<'_>) -> bool {
    for _ in 0..limits::TYPE_DEPTH {
        ty = match ty.shape() {
            Shape::Modified { qualifiers, .. } | Shape::Pointer { qualifiers, .. }
                if qualifiers.contains(Qualifiers::CONST) =>
            {
                return true;
            }
            Shape::Modified { target, .. } => target,
            Shape::Array { element, .. } => element,
            _ => break,
        };
    }
    false
}
