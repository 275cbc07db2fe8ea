//! What a container family finds by name: fields, and the types that a container's nodes and elements have.

use super::lazy::{LazyValue, PlacedField};
use super::primitives::primitive;
use super::read_error::ReadError;
use crate::budget::Budget;
use crate::graph::{Definition, Graph, MemberKind, Shape, Type};
use crate::limits;
use crate::names::rust::pointee_name;
use crate::names::template::written_arguments;
use crate::walk::Subobject;

impl<'p, 'g> LazyValue<'p, 'g> {
    /// The field at the end of `path`, which is names with dots between them. Each is sought in a class and then in its
    /// non-virtual bases. Unlike [`member`](Self::member), this reads no memory, and is quick when it fails.
    pub fn field(self, path: &'static str) -> Result<Self, ReadError> {
        let class = self.record().ok_or(ReadError::Unrecognized)?;
        let known = self.inspector.fields.borrow().get(&(class, path)).copied();
        let found = known.unwrap_or_else(|| {
            let found = self.find_path(path);
            self.inspector
                .fields
                .borrow_mut()
                .insert((class, path), found);
            found
        });
        let (ty, offset) = found.ok_or(ReadError::Unrecognized)?;
        Ok(self.at(self.address.wrapping_add(offset)).reinterpret(ty))
    }

    /// The first of `paths` that it has, where the releases of a library differ.
    pub fn any_field(self, paths: &[&'static str]) -> Result<Self, ReadError> {
        let mut fields = paths.iter().filter_map(|path| self.field(path).ok());
        fields.next().ok_or(ReadError::Unrecognized)
    }

    fn find_path(self, path: &str) -> Option<PlacedField<'g>> {
        let (mut ty, mut offset) = (self.ty, 0u64);
        for name in path.split('.') {
            let (inner, distance) = find_field(ty, name)?;
            ty = self.inspector.defined(inner);
            offset = offset.checked_add(distance)?;
        }
        Some((ty, offset))
    }

    /// The object at the same address, of the type that one of its methods returns a pointer to. C++ containers link
    /// their nodes through a base class, and only their methods tell what a node really is.
    pub(super) fn as_returned_by(self, method: &str) -> Result<Self, ReadError> {
        for (class, _) in classes_in(self.ty) {
            let members = class.recorded().members();
            self.inspector.add_work(members.len());
            for candidate in members {
                if candidate.kind() == MemberKind::Method
                    && candidate.name_bytes() == method.as_bytes()
                    && let Shape::Function { returns, .. } = candidate.ty().shape()
                    && let Shape::Pointer { target, .. } = returns.storage().shape()
                {
                    return Ok(self.reinterpret(target));
                }
            }
        }
        Err(ReadError::Unrecognized)
    }

    /// The text of the template argument of its type that has this index.
    pub(super) fn written_argument(self, index: usize) -> Result<String, ReadError> {
        let name = self.record().ok_or(ReadError::Unrecognized)?.name();
        let argument = written_arguments(&name).nth(index);
        argument.map(str::to_owned).ok_or(ReadError::Unrecognized)
    }

    /// The object at the same address, of the type that is its own type's template argument with this index.
    pub fn as_type_argument(self, index: usize) -> Result<Self, ReadError> {
        let class = self.record().ok_or(ReadError::Unrecognized)?;
        if let Some(&argument) = class.details().type_arguments.get(index) {
            return Ok(self.reinterpret(class.graph().get(argument)));
        }
        self.as_type_named(class.graph(), &self.written_argument(index)?)
    }

    /// The object at the same address, of the type that a compiler calls `name` in the module of `graph`.
    pub(super) fn as_type_named(self, graph: &'g Graph, mut name: &str) -> Result<Self, ReadError> {
        let (names, process) = (&self.inspector.names, &self.inspector.process);
        for indirection in 0..limits::READ_INDIRECTION {
            let definition = names.definition(process, graph, name);
            let ty = definition
                .map(Definition::ty)
                .or_else(|| primitive(graph, rust_spelling(self.ty, name)));
            if let Some(ty) = ty {
                return Ok(Self {
                    indirection,
                    ..self.reinterpret(ty)
                });
            }
            name = match name.strip_suffix('*') {
                Some(target) => target.trim_end(),
                None => pointee_name(name).ok_or(ReadError::Unrecognized)?,
            };
        }
        Err(ReadError::Unrecognized)
    }
}

/// The name of a built-in type that is written inside the name of `context`. Rust's `char` is not C's.
fn rust_spelling<'n>(context: Type<'_>, name: &'n str) -> &'n str {
    if name == "char" && context.language() == crate::graph::Language::Rust {
        return "char32_t";
    }
    name
}

/// A class and its non-virtual bases, with their offsets.
fn classes_in(ty: Type<'_>) -> impl Iterator<Item = (Definition<'_>, u64)> {
    let mut budget = Budget::new(limits::READ_BASE_STEPS);
    let mut walk = Subobject::new(ty).base_subobjects();
    std::iter::from_fn(move || walk.next_within(&mut budget)?.ok())
        .filter(|base| base.virtual_base().is_none())
        .filter_map(|base| Some((base.record()?, base.relative_offset()?)))
}

fn find_field<'g>(ty: Type<'g>, name: &str) -> Option<PlacedField<'g>> {
    for (class, start) in classes_in(ty) {
        for field in class.recorded().fields() {
            if field.name_bytes() == name.as_bytes() {
                return Some((field.ty(), start.checked_add(field.offset()?)?));
            }
        }
    }
    None
}
