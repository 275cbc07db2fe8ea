//! Lowers typedefs, and writes members' types with them again.
//!
//! A typedef only names a type that was lowered without it, so it cannot change a layout.

use super::{Alias, Planner, Signature, Ty};
use crate::graph::{Shape, Type, Typedef};
use crate::limits;

impl<'g> Planner<'g> {
    /// Lowers the typedefs that the graph lists. Those of templates, of which a C++ program has thousands, and those of
    /// types that were not asked for, are lowered only where a member is written with them.
    pub(super) fn listed_typedefs(&mut self) {
        for typedef in self
            .plan
            .graph
            .typedefs()
            .filter(|it| !it.name_bytes().contains(&b'<'))
        {
            let named =
                crate::names::holders::reached(typedef.ty()).map(|definition| definition.id());
            let is_asked = named
                .is_none_or(|id| self.records.contains_key(&id) || self.enums.contains_key(&id));
            if is_asked && self.alias(typedef, 0).is_none() {
                self.plan.notes.push(format!(
                    "the typedef `{}` is left out: its type has no form here",
                    typedef.name()
                ));
            }
        }
    }

    /// `lowered`, which was made from `ty`, with an alias wherever `ty` has a typedef.
    pub(super) fn with_typedefs(&mut self, mut ty: Type<'g>, lowered: &Ty, depth: usize) -> Ty {
        if depth >= limits::TYPE_DEPTH {
            return lowered.clone();
        }
        if let (None, Shape::Modified { target, .. }) = (ty.typedef(), ty.shape()) {
            ty = target;
        }
        let alias = ty
            .typedef()
            .and_then(|typedef| self.alias(typedef, depth + 1));
        if let Some(index) = alias.filter(|&index| self.plan.aliases[index].ty == *lowered) {
            return Ty::Alias(index);
        }
        let mut inner = |ty, lowered: &Ty| self.with_typedefs(ty, lowered, depth + 1);
        match (ty.storage().shape(), lowered) {
            (Shape::Array { element, .. }, Ty::Array(lowered, count)) => {
                Ty::Array(Box::new(inner(element, lowered)), *count)
            }
            (
                Shape::Pointer { target, .. },
                Ty::Pointer {
                    target: lowered,
                    constant,
                },
            ) => Ty::Pointer {
                target: Box::new(inner(target, lowered)),
                constant: *constant,
            },
            (Shape::Pointer { target, .. }, Ty::Function(signature)) => {
                let Shape::Function {
                    returns,
                    parameters,
                    ..
                } = target.storage().shape()
                else {
                    return lowered.clone();
                };
                // Rust has no name for the lack of a result.
                let returns = if signature.returns == Ty::Void {
                    Ty::Void
                } else {
                    inner(returns, &signature.returns)
                };
                let parameters = parameters
                    .zip(&signature.parameters)
                    .map(|(ty, it)| inner(ty, it))
                    .collect();
                Ty::Function(Box::new(Signature {
                    returns,
                    parameters,
                    ..**signature
                }))
            }
            _ => lowered.clone(),
        }
    }

    fn alias(&mut self, source: Typedef<'g>, depth: usize) -> Option<usize> {
        if let Some(&known) = self.typedefs.get(&source.id()) {
            return known;
        }
        // A damaged typedef that mentions itself finds this.
        self.typedefs.insert(source.id(), None);
        let ty = self.named(source.target())?;
        // Each compilation unit may repeat a typedef, and so does each member in a dump.
        let key = (source.name_bytes(), ty);
        let index = self.aliases.get(&key).copied().unwrap_or_else(|| {
            let written = self.with_typedefs(source.target(), &key.1, depth);
            self.plan.aliases.push(Alias {
                name: "".into(),
                source,
                ty: key.1.clone(),
                written,
            });
            self.aliases.insert(key, self.plan.aliases.len() - 1);
            self.plan.aliases.len() - 1
        });
        self.typedefs.insert(source.id(), Some(index));
        Some(index)
    }
}
