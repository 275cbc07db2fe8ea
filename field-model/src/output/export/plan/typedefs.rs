//! Lowers typedefs, and writes members' types with them again.
//!
//! A typedef only names a type that was lowered without it, so it cannot change a layout.

use super::Planner;
use super::ty::{Alias, Signature, Ty};
use crate::graph::{Shape, Type, Typedef};
use crate::limits;
use crate::names::holders::reached;

impl<'g> Planner<'g> {
    /// Lowers the typedefs that the graph lists. Those of templates, of which a C++ program has thousands, and those of
    /// types that were not asked for, are lowered only where a member is written with them.
    pub(super) fn lower_listed_typedefs(&mut self) {
        for typedef in self.plan.graph.typedefs() {
            if typedef.name_bytes().contains(&b'<') {
                continue;
            }
            if let Some(named) = reached(typedef.ty())
                && !self.records.contains_key(&named.id())
                && !self.enums.contains_key(&named.id())
            {
                continue;
            }
            if self.alias(typedef, 0).is_none() {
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
        if ty.typedef().is_none()
            && let Shape::Modified { target, .. } = ty.shape()
        {
            ty = target;
        }
        let depth = depth + 1;
        if let Some(typedef) = ty.typedef()
            && let Some(index) = self.alias(typedef, depth)
            && self.plan.aliases[index].ty == *lowered
        {
            return Ty::Alias(index);
        }
        match (ty.storage().shape(), lowered) {
            (Shape::Array { element, .. }, Ty::Array(inner, count)) => {
                Ty::Array(Box::new(self.with_typedefs(element, inner, depth)), *count)
            }
            (
                Shape::Pointer { target, .. },
                Ty::Pointer {
                    target: inner,
                    constant,
                },
            ) => Ty::Pointer {
                target: Box::new(self.with_typedefs(target, inner, depth)),
                constant: *constant,
            },
            (Shape::Pointer { target, .. }, Ty::Function(signature)) => Ty::Function(Box::new(
                self.signature_with_typedefs(target, signature, depth),
            )),
            _ => lowered.clone(),
        }
    }

    pub(super) fn signature_with_typedefs(
        &mut self,
        function: Type<'g>,
        lowered: &Signature,
        depth: usize,
    ) -> Signature {
        let mut written = lowered.clone();
        if let Shape::Function {
            returns,
            parameters,
            ..
        } = function.storage().shape()
        {
            // Rust has no name for the lack of a result.
            if written.returns != Ty::Void {
                written.returns = self.with_typedefs(returns, &written.returns, depth);
            }
            for (source, parameter) in parameters.zip(&mut written.parameters) {
                *parameter = self.with_typedefs(source, parameter, depth);
            }
        }
        written
    }

    fn alias(&mut self, source: Typedef<'g>, depth: usize) -> Option<usize> {
        if let Some(&known) = self.typedefs.get(&source.id()) {
            return known;
        }
        // A damaged typedef that mentions itself finds this.
        self.typedefs.insert(source.id(), None);
        let ty = self.named(source.target())?;
        // Each compilation unit may repeat a typedef, and so does each member in a dump.
        let key = (source.name_bytes(), ty.clone());
        let index = match self.aliases.get(&key) {
            Some(&known) => known,
            None => {
                let written = self.with_typedefs(source.target(), &ty, depth);
                let index = self.plan.aliases.len();
                self.plan.aliases.push(Alias {
                    name: "".into(),
                    source,
                    ty,
                    written,
                });
                self.aliases.insert(key, index);
                index
            }
        };
        self.typedefs.insert(source.id(), Some(index));
        Some(index)
    }
}
