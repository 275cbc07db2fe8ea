//! How each C# type reaches native code: converted by the marshaller, as it lies in memory, or both.

use std::convert::identity;

use foldhash::{HashMap, HashSet};

use super::assembly::Views;
use crate::View;
use crate::graph::{Definition, Function, Graph, Kind, Node, PointerKind, Shape, Type, TypeFlags};
use crate::layout::LayoutHashes;
use crate::names::csharp;
use crate::names::stable::StableName;
use crate::walk::{Subobject, post_order};

/// Types are known here by their names, which are the same in every assembly that uses them.
#[derive(Default)]
pub(super) struct Crossings<'g> {
    converted: HashSet<&'g [u8]>,
    unconverted: HashSet<&'g [u8]>,
    /// The structs that are the type of a field, a parameter or a result.
    by_value: HashSet<&'g [u8]>,
    /// How many fields and parameters have each enum as their type.
    enum_uses: HashMap<&'g [u8], usize>,
    /// The managed layout of each marshalled struct that has another one.
    managed: HashMap<Definition<'g>, Definition<'g>>,
    /// The reverse, for the types that are alike in both layouts.
    marshalled: HashMap<Definition<'g>, Definition<'g>>,
}

/// Whether the runtime converts the arguments of this assembly's imports.
pub(super) fn converts(graph: &Graph) -> bool {
    graph.view() != Some(View::Managed) && graph.runtime_marshalling()
}

/// Mono does not say which structs it converts, so there the two layouts are compared.
fn crosses_as_it_is<'g>(
    marshalled: Definition<'g>,
    managed: Definition<'g>,
    hashes: &mut LayoutHashes<'g>,
) -> bool {
    match marshalled.blittable() {
        Some(answer) => answer.is_ok(),
        None => marshalled.size().is_some() && hashes.are_alike(marshalled, managed),
    }
}

impl<'g> Crossings<'g> {
    pub(super) fn new(assemblies: &[Views<'g>]) -> Self {
        let mut crossings = Self::default();
        for &Views { graph, unconverted } in assemblies {
            crossings.add_assembly(graph);
            if let Some(managed) = unconverted {
                crossings.link(graph, managed);
            }
        }
        crossings
    }

    fn add_assembly(&mut self, graph: &'g Graph) {
        let mut roots = Vec::new();
        for import in graph.functions() {
            roots.push(import.signature());
            for ty in parameters_and_result(import.signature()) {
                self.count_use(ty);
            }
        }
        roots.extend(graph.function_pointers().map(Function::signature));
        for owner in graph.types().filter(|&ty| may_mirror(ty)) {
            for field in owner.fields() {
                let element = field.ty().innermost();
                if let Node::Pointer { .. } = element.node() {
                    roots.push(element);
                }
                self.count_use(element);
            }
        }
        self.follow(roots.into_iter(), converts(graph));
    }

    fn count_use(&mut self, ty: Type<'g>) {
        let Some(used) = ty.innermost().definition() else {
            return;
        };
        if used.kind() == Kind::Enum {
            *self.enum_uses.entry(used.name_bytes()).or_default() += 1;
        } else {
            self.by_value.insert(used.name_bytes());
        }
    }

    /// Notes every type that `roots` lead to. `by_default` is whether a call converts its arguments.
    fn follow(&mut self, roots: impl Iterator<Item = Type<'g>>, by_default: bool) {
        let roots = roots.map(|ty| (ty, by_default));
        let reached = post_order(roots, identity, |(ty, converted)| {
            crossing_with(ty, converted, by_default).into_iter()
        });
        for (ty, converted) in reached.sorted {
            let Some(definition) = ty.innermost().definition() else {
                continue;
            };
            if converted {
                self.converted.insert(definition.name_bytes());
            } else {
                self.unconverted.insert(definition.name_bytes());
            }
        }
    }

    /// Notes which types of the two views of one assembly are the same.
    fn link(&mut self, marshalled: &'g Graph, managed: &'g Graph) {
        let definitions = managed.definitions();
        let by_record: HashMap<_, _> = definitions.map(|ty| (name_and_record(ty), ty)).collect();
        let mut hashes = LayoutHashes::default();
        for ty in marshalled.definitions() {
            let Some(&in_memory) = by_record.get(&name_and_record(ty)) else {
                continue;
            };
            // No pointer leads to a struct with references, so only `Marshal` can hand it over.
            if ty.kind() != Kind::Struct
                || crosses_as_it_is(ty, in_memory, &mut hashes)
                || has_references(in_memory)
            {
                self.marshalled.insert(in_memory, ty);
            } else {
                self.managed.insert(ty, in_memory);
            }
        }
    }

    /// The layout of `ty` that native code sees where it crosses in this way.
    pub(super) fn layout(&self, ty: Definition<'g>, converted: bool) -> Definition<'g> {
        if !converted && let Some(&managed) = self.managed.get(&ty) {
            return managed;
        }
        self.marshalled.get(&ty).copied().unwrap_or(ty)
    }

    /// The one or two layouts in which `ty` crosses. Where no import tells, its assembly's rule holds.
    pub(super) fn layouts(
        &self,
        ty: Definition<'g>,
    ) -> impl Iterator<Item = Definition<'g>> + use<'g> {
        let converted = self.converted.contains(ty.name_bytes());
        let unconverted = self.is_ever_unconverted(ty);
        let first = self.layout(ty, converted || !unconverted);
        let second = self.layout(ty, !unconverted);
        std::iter::once(first).chain((second != first).then_some(second))
    }

    /// Whether it crosses somewhere as it lies in memory, so that `MarshalAs` and `CharSet` cannot fix it.
    pub(super) fn is_ever_unconverted(&self, ty: Definition<'_>) -> bool {
        self.unconverted.contains(ty.name_bytes())
            || !converts(ty.graph()) && !self.converted.contains(ty.name_bytes())
    }

    /// Whether some field, parameter or result has it as its type, and not a pointer to it.
    pub(super) fn is_held_by_value(&self, ty: Definition<'_>) -> bool {
        self.by_value.contains(ty.name_bytes())
    }

    /// Whether some signature or pointer leads to it.
    pub(super) fn is_reached(&self, ty: Definition<'_>) -> bool {
        self.converted.contains(ty.name_bytes()) || self.unconverted.contains(ty.name_bytes())
    }

    /// How many fields and parameters use an enum.
    pub(super) fn uses_of(&self, ty: Definition<'_>) -> usize {
        let uses = self.enum_uses.get(ty.name_bytes()).copied();
        uses.unwrap_or(self.is_reached(ty).into())
    }
}

/// The names of the types that some imports hand to native code or get from it.
pub(super) struct Passed<'g> {
    /// As a parameter or a result, or behind a pointer that is one.
    pub(super) directly: HashSet<&'g [u8]>,
    /// Also as a part of one, at any depth.
    pub(super) anywhere: HashSet<&'g [u8]>,
}

impl<'g> Passed<'g> {
    pub(super) fn by(imports: impl Iterator<Item = Function<'g>>) -> Self {
        let signatures: Vec<Type<'g>> = imports.map(Function::signature).collect();
        let mut directly = HashSet::default();
        for part in signatures.iter().copied().flat_map(parameters_and_result) {
            let ty = match part.innermost().shape() {
                Shape::Pointer { target, .. } => target.innermost(),
                _ => part.innermost(),
            };
            directly.extend(ty.definition().map(Definition::name_bytes));
        }
        let mut crossings = Crossings::default();
        crossings.follow(signatures.into_iter(), false);
        Self {
            directly,
            anywhere: crossings.unconverted,
        }
    }
}

/// The types that cross when `written` does, each with whether it is converted.
fn crossing_with(written: Type<'_>, converted: bool, by_default: bool) -> Vec<(Type<'_>, bool)> {
    let ty = written.innermost();
    match ty.shape() {
        Shape::Function { .. } => parameters_and_result(ty)
            .map(|ty| (ty, by_default))
            .collect(),
        Shape::Pointer { target, kind, .. } if kind != PointerKind::Object => {
            vec![(target, converted && !is_raw_pointer(written))]
        }
        Shape::Definition(_) => {
            let members = Subobject::new(ty).stored_members();
            members.map(|member| (member.ty(), converted)).collect()
        }
        _ => Vec::new(),
    }
}

fn name_and_record(ty: Definition<'_>) -> (&[u8], Option<u32>) {
    (ty.name_bytes(), ty.origin().map(|origin| origin.record))
}

/// The kind of pointer that `ty` is, or is an array of.
fn pointer_kind(ty: Type<'_>) -> Option<PointerKind> {
    match ty.innermost().shape() {
        Shape::Pointer { kind, .. } => Some(kind),
        _ => None,
    }
}

/// Whether it is a `T*` that the source wrote, as opposed to a pointer that the marshaller makes.
pub(super) fn is_raw_pointer(ty: Type<'_>) -> bool {
    if let Shape::Stored { declared, .. } = ty.shape()
        && declared.innermost() != ty.innermost()
    {
        return false;
    }
    pointer_kind(ty) == Some(PointerKind::Raw)
}

fn parameters_and_result(signature: Type<'_>) -> impl Iterator<Item = Type<'_>> {
    let types = match signature.shape() {
        Shape::Function {
            returns,
            parameters,
            ..
        } => Some(parameters.chain([returns])),
        _ => None,
    };
    types.into_iter().flatten()
}

/// The runtime reorders a struct that holds a reference at any depth, unless its layout is explicit.
fn has_references(ty: Definition<'_>) -> bool {
    ty.flags().contains(TypeFlags::REORDERED)
        || ty
            .fields()
            .any(|field| pointer_kind(field.ty()) == Some(PointerKind::Object))
}

/// Whether a C# type is of the sort that is handed to native code.
pub(super) fn may_mirror(ty: Definition<'_>) -> bool {
    let has_layout = ty
        .flags()
        .intersects(TypeFlags::SEQUENTIAL | TypeFlags::EXPLICIT);
    let name = StableName::new(ty.name(), ty.graph().language());
    // The type of an anonymous member is compared as part of its owner.
    let is_part =
        ty.flags().contains(TypeFlags::NESTED) && csharp::is_anonymous_member_type(&name.text);
    (matches!(ty.kind(), Kind::Struct | Kind::Enum) || ty.kind() == Kind::Class && has_layout)
        && !name.made_up
        && !is_part
}
