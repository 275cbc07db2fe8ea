//! How each C# type reaches native code: converted by the marshaller, as it lies in memory, or both.

use foldhash::{HashMap, HashSet};

use super::assembly::Views;
use crate::View;
use crate::graph::{Definition, Function, Graph, Kind, Node, PointerKind, Shape, Type, TypeFlags};
use crate::layout::LayoutHashes;
use crate::names::csharp;
use crate::names::stable::StableName;

/// Types are known here by their names, which are the same in every assembly that uses them.
#[derive(Default)]
pub(super) struct Crossings<'g> {
    converted: HashSet<&'g [u8]>,
    unconverted: HashSet<&'g [u8]>,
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
            let signatures = || graph.functions().map(|import| import.signature());
            let fields = || {
                graph
                    .types()
                    .filter(|&ty| may_mirror(ty))
                    .flat_map(Definition::fields)
                    .map(|it| it.ty())
            };
            let pointers = fields()
                .map(Type::innermost)
                .filter(|ty| matches!(ty.node(), Node::Pointer { .. }));
            crossings.follow(signatures().chain(pointers), converts(graph));
            for ty in fields()
                .chain(signatures().flat_map(parts))
                .filter_map(|ty| ty.innermost().definition())
            {
                if ty.kind() == Kind::Enum {
                    *crossings.enum_uses.entry(ty.name_bytes()).or_default() += 1;
                }
            }
            unconverted
                .into_iter()
                .for_each(|managed| crossings.link(graph, managed));
        }
        crossings
    }

    /// Notes every type that `roots` lead to. `by_default` is whether a call converts its arguments.
    fn follow(&mut self, roots: impl Iterator<Item = Type<'g>>, by_default: bool) {
        let mut pending: Vec<_> = roots.map(|ty| (ty, by_default)).collect();
        let mut seen = HashSet::default();
        while let Some((written, converted)) = pending.pop() {
            if !seen.insert((written, converted)) {
                continue;
            }
            let ty = written.innermost();
            match ty.shape() {
                Shape::Function { .. } => pending.extend(parts(ty).map(|part| (part, by_default))),
                Shape::Pointer {
                    kind: PointerKind::Object,
                    ..
                } => {}
                Shape::Pointer { target, .. } => {
                    pending.push((target, converted && !is_raw_pointer(written)))
                }
                Shape::Definition(definition) => {
                    if converted {
                        &mut self.converted
                    } else {
                        &mut self.unconverted
                    }
                    .insert(definition.name_bytes());
                    let placed = definition
                        .members()
                        .filter(|member| member.kind().is_placed());
                    pending.extend(placed.map(|member| (member.ty(), converted)));
                }
                _ => {}
            }
        }
    }

    fn link(&mut self, marshalled: &'g Graph, managed: &'g Graph) {
        let key = |ty: Definition<'g>| (ty.name_bytes(), ty.origin().map(|origin| origin.record));
        let mut hashes = LayoutHashes::default();
        let by_key: HashMap<_, _> = managed.definitions().map(|ty| (key(ty), ty)).collect();
        for (ty, &twin) in marshalled
            .definitions()
            .filter_map(|ty| Some((ty, by_key.get(&key(ty))?)))
        {
            // No pointer leads to a struct with references, so only `Marshal` can hand it over.
            if ty.kind() != Kind::Struct
                || crosses_as_it_is(ty, twin, &mut hashes)
                || has_references(twin)
            {
                self.marshalled.insert(twin, ty);
            } else {
                self.managed.insert(ty, twin);
            }
        }
    }

    /// The layout of `ty` that native code sees where it crosses in this way.
    pub(super) fn layout(&self, ty: Definition<'g>, converted: bool) -> Definition<'g> {
        let managed = self.managed.get(&ty).filter(|_| !converted);
        managed
            .or_else(|| self.marshalled.get(&ty))
            .copied()
            .unwrap_or(ty)
    }

    /// The one or two layouts in which `ty` crosses. Where no import tells, its assembly's rule holds.
    pub(super) fn layouts(
        &self,
        ty: Definition<'g>,
    ) -> impl Iterator<Item = Definition<'g>> + use<'g> {
        let (converted, unconverted) = (
            self.converted.contains(ty.name_bytes()),
            self.is_ever_unconverted(ty),
        );
        let first = self.layout(ty, converted || !unconverted);
        let second = self.layout(ty, !unconverted);
        std::iter::once(first).chain((second != first).then_some(second))
    }

    /// Whether it crosses somewhere as it lies in memory, so that `MarshalAs` and `CharSet` cannot fix it.
    pub(super) fn is_ever_unconverted(&self, ty: Definition<'_>) -> bool {
        self.unconverted.contains(ty.name_bytes())
            || !converts(ty.graph()) && !self.converted.contains(ty.name_bytes())
    }

    /// Whether native code only ever gets a raw pointer to it.
    pub(super) fn is_only_pointed_to(&self, ty: Definition<'_>) -> bool {
        self.unconverted.contains(ty.name_bytes()) && !self.converted.contains(ty.name_bytes())
    }

    /// How many fields and parameters use an enum.
    pub(super) fn uses_of(&self, ty: Definition<'_>) -> usize {
        let is_reached =
            self.converted.contains(ty.name_bytes()) || self.unconverted.contains(ty.name_bytes());
        self.enum_uses
            .get(ty.name_bytes())
            .copied()
            .unwrap_or(is_reached.into())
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
        for part in signatures.iter().copied().flat_map(parts) {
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

/// Whether it is a `T*` that the source wrote, as opposed to a pointer that the marshaller makes.
pub(super) fn is_raw_pointer(ty: Type<'_>) -> bool {
    let is_made = matches!(ty.shape(), Shape::Stored { declared, .. } if declared.innermost() != ty.innermost());
    !is_made
        && matches!(
            ty.innermost().shape(),
            Shape::Pointer {
                kind: PointerKind::Raw,
                ..
            }
        )
}

/// The result and the parameters of a signature.
fn parts(signature: Type<'_>) -> impl Iterator<Item = Type<'_>> {
    let parts = match signature.shape() {
        Shape::Function {
            returns,
            parameters,
            ..
        } => Some(parameters.chain([returns])),
        _ => None,
    };
    parts.into_iter().flatten()
}

/// The runtime reorders a struct that holds a reference at any depth, unless its layout is explicit.
fn has_references(ty: Definition<'_>) -> bool {
    let is_reference = |ty: Type<'_>| {
        matches!(
            ty.innermost().shape(),
            Shape::Pointer {
                kind: PointerKind::Object,
                ..
            }
        )
    };
    ty.flags().contains(TypeFlags::REORDERED) || ty.fields().any(|field| is_reference(field.ty()))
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
