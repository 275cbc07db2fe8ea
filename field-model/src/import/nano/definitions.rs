//! `TypeDef` rows and their members, as definitions.

use std::collections::HashMap;

use nano_typedef::rows::{FieldDef, MethodDef, Row, RowId, TypeDef};
use nano_typedef::{
    self as nano, FieldDefFlags, ImageSet, MethodDefFlags, Place, Scope, TypeDefFlags, Unknown,
};

use super::images::{check_crcs, readable_images};
use super::nodes::{Context, Nodes, full_name, kind};
use super::references::References;
use crate::graph::{
    Access, Cause, Datum, DefinitionData, Format, Graph, Kind, MemberData, MemberFlags, MemberKind,
    Name, Node, Placement, TypeFlags,
};
use crate::import::Selection;
use crate::input::Input;
use crate::names::index::QuerySet;
use crate::options::Options;
use crate::resolve::{self, FileKind};
use crate::text::counted;
use crate::{Loss, LossKind, Result, Setting};

/// Defines the types that [`Nodes`] has been asked for.
struct Builder<'s, 'a> {
    nodes: Nodes<'s, 'a>,
    set: &'s ImageSet<'a>,
    /// The types that are nested in each type.
    nested: HashMap<nano::TypeId, Vec<nano::TypeId>>,
}

pub(super) fn import(input: &Input, options: &Options, selection: Selection<'_>) -> Result<Graph> {
    let (own, warnings) = readable_images(input)?;
    let places = resolve::places(FileKind::NanoImage, input.path(), options);
    let references = References::find(&own, input.path(), &places);

    let mut graph = Graph::new(Format::Nano, input);
    graph.abi = Some(crate::graph::Abi::Nano);
    graph.warnings.append(&warnings);
    graph.warnings.append(&references.warnings);
    let (own_count, mut files, mut images) = (own.len(), vec![(input, 0); own.len()], own);
    for (file, image) in references.images() {
        check_crcs(file, &image, &mut graph.warnings);
        let same_file = files
            .last()
            .copied()
            .filter(|(last, _)| std::ptr::eq(*last, file));
        files.push(same_file.unwrap_or_else(|| (file, graph.add_file(file))));
        images.push(image);
    }
    let set = ImageSet::new(images);
    let mut builder = Builder {
        nodes: Nodes::new(graph, &set, files),
        set: &set,
        nested: HashMap::new(),
    };

    let wanted = if let Selection::Matching(queries) = selection {
        Some(QuerySet::new(queries))
    } else {
        None
    };
    let is_selected = |ty, token: nano::Token| {
        wanted.as_ref().is_none_or(|wanted| {
            wanted.has_record(token.0) || wanted.matches(full_name(&set, ty).as_bytes())
        })
    };
    for (position, image) in set.images().iter().enumerate() {
        for row in image.rows::<TypeDef>() {
            let ty = nano::TypeId {
                image: position,
                index: row.index(),
            };
            if let Some(RowId::TypeDef(index)) = row.enclosing_type.get() {
                builder
                    .nested
                    .entry(nano::TypeId { index, ..ty })
                    .or_default()
                    .push(ty);
            }
            // No choice by name finds such a type.
            if position < own_count
                && let Err(error) = set.type_name(ty)
            {
                let part = format!("type {}", row.token());
                let cause = format!("the name of {part} cannot be read: {error}");
                builder
                    .nodes
                    .lose(LossKind::Anything, position, &part, cause);
            }
            if position < own_count && is_selected(ty, row.token()) {
                let id = builder.nodes.defined(ty);
                builder.nodes.graph.listed.push(id);
            }
        }
    }
    while let Some(ty) = builder.nodes.next_wanted() {
        builder.define(ty);
    }
    Ok(builder.nodes.graph)
}

fn type_access(scope: Scope) -> Access {
    match scope {
        Scope::Public | Scope::NestedPublic => Access::Public,
        Scope::NotPublic | Scope::NestedAssembly => Access::Internal,
        Scope::NestedPrivate => Access::Private,
        Scope::NestedFamily => Access::Protected,
        Scope::NestedFamilyAndAssembly => Access::PrivateProtected,
        Scope::NestedFamilyOrAssembly => Access::ProtectedInternal,
    }
}

fn member_access(access: Option<nano::Access>) -> Access {
    match access {
        None | Some(nano::Access::PrivateScope) => Access::Unspecified,
        Some(nano::Access::Private) => Access::Private,
        Some(nano::Access::FamilyAndAssembly) => Access::PrivateProtected,
        Some(nano::Access::Assembly) => Access::Internal,
        Some(nano::Access::Family) => Access::Protected,
        Some(nano::Access::FamilyOrAssembly) => Access::ProtectedInternal,
        Some(nano::Access::Public) => Access::Public,
    }
}

/// The members of one type as they are read, and the first thing that could not be.
struct Members {
    owner: nano::TypeId,
    list: Vec<MemberData>,
    damage: Option<String>,
}

impl Members {
    fn check<T>(&mut self, result: nano::Result<T>) -> Option<T> {
        result
            .inspect_err(|error| _ = self.damage.get_or_insert_with(|| error.to_string()))
            .ok()
    }

    /// A run that overlaps an earlier type's is refused, so the graph cannot grow far past the file.
    fn own<R: Row>(
        &mut self,
        set: &ImageSet<'_>,
        run: nano::Result<nano::Rows<'_, R>>,
    ) -> Vec<nano::Record<R>> {
        let rows: Vec<_> = self.check(run).into_iter().flatten().collect();
        let owner = self.owner;
        let Some(taken) = rows
            .iter()
            .find(|row| set.owners(owner.image).of(row.index()) != Some(owner.index))
        else {
            return rows;
        };
        self.damage.get_or_insert_with(|| {
            format!("{} {} belongs to an earlier type", R::TABLE, taken.token())
        });
        Vec::new()
    }
}

impl Builder<'_, '_> {
    fn define(&mut self, ty: nano::TypeId) {
        let (set, id) = (self.set, self.nodes.declared(ty));
        let (Ok(row), Node::Declared { name, .. }) = (set.row(ty), self.nodes.graph.node(id))
        else {
            return;
        };
        let image = &set.images()[ty.image];
        let mut members = Members {
            owner: ty,
            list: Vec::new(),
            damage: None,
        };
        members.check(set.type_name(ty));

        let (placement, heap_size) = self.placement(ty);
        let mut data = DefinitionData::new(name, kind(row.flags), placement);
        data.access = type_access(row.flags.scope());
        data.flags
            .set(TypeFlags::NESTED, row.enclosing_type.get().is_some());
        data.flags.set(
            TypeFlags::ABSTRACT,
            row.flags.contains(TypeDefFlags::ABSTRACT),
        );
        data.flags
            .set(TypeFlags::SEALED, row.flags.contains(TypeDefFlags::SEALED));
        // The processor sets this on every enum, whatever the source said.
        data.flags.set(
            TypeFlags::SERIALIZABLE,
            row.flags.contains(TypeDefFlags::SERIALIZABLE) && data.kind != Kind::Enum,
        );
        if heap_size.is_some() {
            data.details_mut().heap_size = heap_size;
        }

        let parameters = members.check(image.generic_params(&row));
        let context = Context {
            image: ty.image,
            of_type: self.nodes.parameters(ty.image, parameters),
            of_method: Vec::new(),
        };
        if !context.of_type.is_empty() {
            data.details_mut().generic_parameters = Some(self.nodes.list(context.of_type.clone()));
        }
        self.supertypes(&row, data.kind, &context, &mut members);
        let mut fields = members.own(set, image.static_fields(&row));
        if data.kind == Kind::Enum {
            data.underlying =
                self.nodes
                    .bare(&context, &nano::Type::Primitive(row.data_type), false);
        } else {
            fields.extend(members.own(set, image.instance_fields(&row)));
        }
        fields
            .iter()
            .for_each(|field| self.field(field, &context, &mut members));
        for method in members.own(set, image.methods(&row)) {
            self.method(&method, &context, &mut members);
        }
        for inner in self.nested.remove(&ty).unwrap_or_default() {
            let Ok(row) = set.row(inner) else { continue };
            let name = self
                .nodes
                .name(ty.image, image.name(row.name).unwrap_or("?"));
            let mut member = MemberData::new(
                MemberKind::NestedType,
                name,
                self.nodes.declared(inner),
                Datum::None,
            );
            (member.access, member.record) = (type_access(row.flags.scope()), row.token().0);
            members.list.push(member);
        }

        if let Some(damage) = members.damage {
            let name = full_name(set, ty);
            let cause = format!("{name} is incomplete: {damage}");
            self.nodes.lose(LossKind::Layouts, ty.image, &name, cause);
            data.details_mut().incomplete = Some(damage);
        }
        let block = self.nodes.graph.block();
        let start = block.members.len();
        block.members.extend(members.list);
        data.members = block.members_since(start);
        self.nodes.graph.nodes[id.index()].node = self.nodes.graph.block().define(data);
    }

    /// No type has byte offsets. The reason says what it has instead, or why even that is unknown.
    fn placement(&mut self, ty: nano::TypeId) -> (Placement, Option<u64>) {
        const BLOCK: u32 = nano::HEAP_BLOCK_SIZE;
        let slotted = |message: String| Placement::unknown(Cause::NoByteLayout, message);
        let cost = match self.set.heap_cost(ty) {
            Ok(Some(cost)) => cost,
            Ok(None) => {
                return (
                    slotted("it has no instances that are made of slots".into()),
                    None,
                );
            }
            Err(why) => {
                let (cause, why) = self.explain(ty, why);
                return (
                    Placement::unknown(cause, format!("its slots cannot be numbered, as {why}")),
                    None,
                );
            }
        };
        let fields = counted((cost.object / BLOCK - 1).into(), "field");
        let more = match cost.structs {
            Ok(0) => String::new(),
            Ok(bytes) => format!("; struct fields take {bytes} more in objects of their own"),
            Err(why) => format!(
                "; what struct fields add on the heap is unknown, as {}",
                self.explain(ty, why).1
            ),
        };
        let heap_size = cost
            .structs
            .ok()
            .and_then(|bytes| bytes.checked_add(cost.object.into()));
        (
            slotted(format!(
                "slots of {BLOCK} bytes hold the header and {fields}{more}"
            )),
            heap_size,
        )
    }

    /// The reason, with what would help. Unless it is in the nature of the type, it is a warning too.
    fn explain(&mut self, ty: nano::TypeId, why: Unknown<'_>) -> (Cause, String) {
        const FIX: &str = "add the image that it was compiled against to the references";
        let path = self.nodes.path(ty.image);
        let warnings = &mut self.nodes.graph.warnings;
        let message = format!("some slots or heap costs are unknown: {why}");
        let cause = match why {
            Unknown::Generic => Cause::OpenGeneric,
            Unknown::Cycle | Unknown::TooLarge => {
                warnings.note(format!("{}: {message}", path.display()));
                Cause::Unloadable
            }
            Unknown::DroppedBase { name } => {
                let loss = Loss::new(LossKind::Layouts, path, name, message);
                warnings.lose(loss.fix("give the class a base that the processor keeps"));
                Cause::Undetermined
            }
            Unknown::MissingAssembly { assembly, .. }
            | Unknown::WrongVersion { assembly, .. }
            | Unknown::MissingType { assembly, .. }
            | Unknown::MissingNestedType { assembly, .. } => {
                let loss = Loss::new(LossKind::Layouts, path, assembly, message);
                warnings.lose(loss.fix(FIX).setting(Setting::Reference));
                return (Cause::MissingReference, format!("{why}; {FIX}"));
            }
            _ => {
                warnings.lose(Loss::new(LossKind::Layouts, path, "slots", message));
                Cause::Damaged
            }
        };
        (cause, why.to_string())
    }

    fn supertypes(&mut self, row: &TypeDef, kind: Kind, context: &Context, members: &mut Members) {
        let image = &self.set.images()[context.image];
        let base = row
            .extends
            .get()
            .filter(|_| kind == Kind::Class)
            .map(|base| (MemberKind::Base, nano::Type::Class(base)));
        let interfaces = members.check(image.interfaces(row)).into_iter().flatten();
        for (kind, ty) in base
            .into_iter()
            .chain(interfaces.map(|ty| (MemberKind::Interface, ty)))
        {
            let ty = self.nodes.bare(context, &ty, kind == MemberKind::Base);
            let mut member = MemberData::new(kind, Name::EMPTY, ty, Datum::None);
            member.access = Access::Public;
            members.list.push(member);
        }
    }

    fn member_name(
        &mut self,
        id: nano::StringId,
        token: nano::Token,
        members: &mut Members,
    ) -> Name {
        let image = members.owner.image;
        match members.check(self.set.images()[image].name(id)) {
            Some(name) => self.nodes.name(image, name),
            None => self.nodes.graph.block().text(format!("<member {token}>")),
        }
    }

    fn field(&mut self, field: &nano::Record<FieldDef>, context: &Context, members: &mut Members) {
        let (kind, datum) = match self.set.place(context.image, field.index()) {
            Some(Ok(Place::Static(index))) => (MemberKind::StaticField, Datum::Slot(index)),
            Some(Ok(Place::Slot(slot))) => (MemberKind::Field, Datum::Slot(slot)),
            // The owner's placement has the reason.
            _ => (MemberKind::Field, Datum::None),
        };
        let signature = self.set.images()[context.image].field_type(field.signature);
        members.check(signature.as_ref().map_err(|error| *error));
        let ty = self.nodes.field_type(context, signature);
        let mut member = MemberData::new(
            kind,
            self.member_name(field.name, field.token(), members),
            ty,
            datum,
        );
        (member.access, member.record) = (member_access(field.flags.access()), field.token().0);
        member.flags.set(
            MemberFlags::READONLY,
            field.flags.contains(FieldDefFlags::INIT_ONLY),
        );
        members.list.push(member);
    }

    fn method(
        &mut self,
        method: &nano::Record<MethodDef>,
        of_type: &Context,
        members: &mut Members,
    ) {
        let image = &self.set.images()[of_type.image];
        let parameters = members.check(image.method_generic_params(method));
        let context = Context {
            of_method: self.nodes.parameters(of_type.image, parameters),
            ..of_type.clone()
        };
        let signature = image.method_signature(method.signature);
        members.check(signature.as_ref().map_err(|error| *error));
        let (name, ty) = (
            self.member_name(method.name, method.token(), members),
            self.nodes.function(&context, signature),
        );
        let mut member = MemberData::new(MemberKind::Method, name, ty, Datum::None);
        (member.access, member.record) = (member_access(method.flags.access()), method.token().0);
        for (ours, theirs) in [
            (MemberFlags::STATIC, MethodDefFlags::STATIC),
            (MemberFlags::VIRTUAL, MethodDefFlags::VIRTUAL),
            (MemberFlags::NEW_SLOT, MethodDefFlags::NEW_SLOT),
            (MemberFlags::ABSTRACT, MethodDefFlags::ABSTRACT),
            (MemberFlags::SEALED, MethodDefFlags::FINAL),
        ] {
            member.flags.set(ours, method.flags.contains(theirs));
        }
        members.list.push(member);
    }
}
