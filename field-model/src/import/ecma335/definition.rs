//! Turns the node of a named type into a definition, and gathers what its layout will need.

use ecma335_tables::flags::{self, FieldAttributes, LayoutKind, TypeAttributes};

use super::assemblies::ModuleId;
use super::assemblies::module::{self, COMPILER_SERVICES, INTEROP_SERVICES, Module, TypeRow};
use super::failure::{Failure, LoadFaultKind, Subject, quoted};
use super::known::{GUID_FIELDS, Known};
use super::members::{self, InstanceField, MemberReader};
use super::named::{NamedId, NamedType, Types};
use super::nodes;
use super::signature::{Context, Signatures};
use crate::abi::clr::{self, CharSet, Declaration, Machine, Mode, Refusal, Scalar};
use crate::budget::Budget;
use crate::graph::{
    Access, Cause, Datum, DefinitionData, Kind, MemberData, MemberKind, Name, Node, Placement,
    TypeFlags, TypeId,
};
use crate::names::query;
use crate::{Loss, LossKind, Runtime, Setting, limits};

/// A type that can be laid out.
pub(super) enum Defined {
    Enum(Scalar),
    Fields(LayoutInput),
}

/// What the layout of a struct or class depends on.
pub(super) struct LayoutInput {
    pub(super) declaration: Declaration,
    /// The index of the member that names the base.
    pub(super) base: Option<usize>,
    pub(super) fields: Vec<InstanceField>,
}

impl LayoutInput {
    /// The index of the member for one of its parts: the base, if there is one, and then the fields.
    pub(super) fn part_member(&self, part: usize) -> Option<usize> {
        match part.checked_sub(self.base.is_some().into()) {
            Some(field) => self.fields.get(field).map(|field| field.member),
            None => self.base,
        }
    }

    /// Names the field with this index, or without an index, the base.
    pub(super) fn part(&self, types: &Types<'_>, field: Option<usize>) -> Subject {
        let name = |index: usize| {
            types
                .nodes
                .graph
                .text(types.nodes.member(self.fields[index].member).name)
        };
        field.map_or(Subject::Base, |index| {
            Subject::Field(quoted(&name(index)).into())
        })
    }

    pub(super) fn refused_part(&self, types: &Types<'_>, refusal: Refusal) -> Subject {
        refusal
            .field
            .map_or(Subject::Whole, |index| self.part(types, Some(index)))
    }
}

/// Whether other assemblies cannot see a type around `ty`, or the types around it cannot be read.
fn is_nested_in_hidden(mut ty: TypeRow<'_>) -> bool {
    for _ in 0..limits::TYPE_DEPTH {
        match ty.enclosing_type() {
            Ok(None) => return false,
            Ok(Some(outer)) if !members::access(Some(outer.flags().access())).hides() => ty = outer,
            _ => break,
        }
    }
    true
}

/// Reads a type's members into the graph. `steps` bounds the expansion of generic instances.
pub(super) fn define<'a>(
    types: &mut Types<'a>,
    signatures: &mut Signatures<'a>,
    id: NamedId,
    steps: &mut Budget,
) -> Result<Defined, Failure> {
    let NamedType {
        node,
        row,
        arguments,
        kind,
        known,
        is_wanted,
        ..
    } = types[id].clone();
    let is_hidden = types[id]
        .module()
        .is_none_or(|module| types.assemblies[module].is_reference && !types.is_own(id));
    if is_hidden && let Some(known @ (Known::Object | Known::Guid)) = known {
        return Ok(Defined::Fields(define_built_in(types, id, known)));
    }
    let (module, ty) = match row {
        Ok(found) => found,
        Err(absence) => {
            types.nodes.graph.warnings.lose(absence.loss.clone());
            return Err(Failure::new(Cause::MissingReference, &*absence.reason));
        }
    };
    let kind = kind.unwrap_or(Kind::Class);
    let name = match types.nodes.get(node) {
        Node::Declared { name, .. } => name,
        _ => instance_name(types, node, module, ty, steps)?,
    };
    let parameters = signatures.parameters(types, module, ty.generic_params());
    let mut data = DefinitionData::new(name, kind, Placement::Computed);
    (data.access, data.flags) = (
        members::access(Some(ty.flags().access())),
        type_flags(ty.flags()),
    );
    if is_nested_in_hidden(ty) {
        types.nodes.graph.privacy.nested_in_hidden.insert(node);
    }

    let start = types.nodes.members_mut().len();
    let mut reader = MemberReader::new(
        types,
        signatures,
        Context::new(module, arguments.or(parameters), None),
        ty,
    );
    let base = if kind == Kind::Class {
        reader.base()
    } else {
        None
    };
    if is_wanted {
        reader.interfaces();
    }
    let mut fields = if kind == Kind::Enum {
        data.underlying = reader.enumerators().unwrap_or(TypeId::NONE);
        None
    } else {
        reader.fields()
    };
    let reserved_methods = if is_wanted {
        reader.reserve_methods()
    } else {
        None
    };
    if is_wanted {
        reader.nested_types();
    }
    // One of them might make it an inline array.
    if kind == Kind::Struct && !reader.attributes_are_readable() {
        fields = None;
    }
    let fault = reader.fault;
    types[id].reserved_methods = reserved_methods;
    if let (Some(Known::Native(native)), Some([field])) = (known, fields.as_deref_mut()) {
        field.ty = types.primitive(native.primitive(types.machine));
        types.nodes.members_mut()[field.member].ty = field.ty;
    }
    data.members = types.nodes.graph.block().members_since(start);

    if arguments.is_some() {
        data.details_mut().instance = Some(types.nodes.copy(node));
    } else if parameters.is_some() {
        data.details_mut().generic_parameters = parameters;
    }
    let mut declaration = declaration(&types.assemblies[module], ty, kind, known);
    declaration.inline_length = declaration
        .inline_length
        .filter(|_| !types.machine.is_mono());
    data.flags |= match declaration.mode {
        Mode::CStruct => TypeFlags::SEQUENTIAL,
        Mode::CUnion => TypeFlags::EXPLICIT,
        _ => TypeFlags::empty(),
    };
    data.flags
        .set(TypeFlags::BY_REF_LIKE, declaration.by_ref_like);
    if declaration.pack != 0 && declaration.mode != Mode::Auto {
        data.details_mut().pack = Some(declaration.pack.into());
    }
    let underlying = data.underlying;
    let definition = types.nodes.graph.block().define(data);
    types.set_node(node, definition, module, ty);
    if let Some(fault) = &fault {
        mark_incomplete(types, id, module, fault.clone());
    }

    if let Err(failure) = check_has_layout(types, id, module, ty) {
        if failure.cause == Cause::ReferenceAssembly {
            lose_hidden_fields(types, module);
        }
        return Err(failure);
    }
    let damaged = |what: &str| {
        Failure::new(
            Cause::Damaged,
            format!("`{}` is damaged: {what}", types.name_of(id)),
        )
    };
    if kind == Kind::Enum {
        if let Some(why) = enum_fault(ty, types.machine)
            .filter(|_| fault.is_none() && !types.assemblies[module].is_winmd)
        {
            return Err(Failure::unloadable(
                &types.name_of(id),
                types.machine,
                LoadFaultKind::Other,
                Subject::Whole,
                why.into(),
            ));
        }
        let scalar = nodes::scalar_of(underlying);
        return scalar
            .map(Defined::Enum)
            .ok_or_else(|| damaged("it is an enum without an integer type"));
    }
    let fields = fields.ok_or_else(|| damaged(fault.as_deref().unwrap_or_default()))?;
    Ok(Defined::Fields(LayoutInput {
        declaration,
        base,
        fields,
    }))
}

/// Why the runtime refuses an enum.
fn enum_fault(ty: TypeRow<'_>, machine: Machine) -> Option<&'static str> {
    let mut instance_fields = ty
        .fields()
        .ok()?
        .filter(|field| !field.flags().contains(FieldAttributes::STATIC));
    match (instance_fields.next(), instance_fields.next()) {
        (None, _) => Some("it is an enum without an instance field"),
        _ if machine.is_mono() => None,
        (_, Some(_)) => Some("it is an enum with more than one instance field"),
        _ => (ty.methods().ok()?.len() > 0).then_some("it is an enum with a method"),
    }
}

/// Spells a generic instance, and counts the work of defining it against `steps`.
fn instance_name(
    types: &mut Types<'_>,
    node: TypeId,
    module: ModuleId,
    ty: TypeRow<'_>,
    steps: &mut Budget,
) -> Result<Name, Failure> {
    let spelled = types.nodes.graph.get(node).to_string();
    let rows = ty.fields().map_or(0, |fields| fields.len())
        + ty.custom_attributes().len()
        + ty.generic_params().len();
    if !steps.try_spend(8 + spelled.len() / 8 + rows) {
        let message = "generic instances expand past the limit";
        types.lose(LossKind::Layouts, module, "generic instances", message);
        return Err(Failure::new(Cause::Damaged, message));
    }
    Ok(types.nodes.graph.block().text(spelled))
}

/// Records the first fault in a definition's members.
pub(super) fn mark_incomplete(types: &mut Types<'_>, id: NamedId, module: ModuleId, fault: String) {
    if let Some(incomplete @ None) = types
        .definition_mut(id)
        .map(|data| &mut data.details_mut().incomplete)
    {
        *incomplete = Some(fault.clone());
        let name = types.name_of(id);
        let cause = format!("`{name}`: {fault}");
        types.lose(LossKind::Layouts, module, name, cause);
    }
}

/// Records that layouts need the private fields of a referenced assembly, which hides them.
fn lose_hidden_fields(types: &mut Types<'_>, module: ModuleId) {
    if types.assemblies.is_own(module) {
        return;
    }
    let name = quoted(&types.assemblies[module].name);
    let cause = format!("some layouts are unknown, as `{name}` is a reference assembly");
    let graph = &mut types.nodes.graph;
    let loss = Loss::new(LossKind::Layouts, graph.path(), name, cause)
        .fix("add the real one to the references")
        .setting(Setting::Reference);
    graph.warnings.lose(loss);
}

/// Fails for a type that has no layout, whatever its fields are.
fn check_has_layout<'a>(
    types: &Types<'a>,
    id: NamedId,
    module: ModuleId,
    ty: TypeRow<'a>,
) -> Result<(), Failure> {
    let is_own_module = types.assemblies.is_own(module);
    let (named, module, arity) = (
        &types[id],
        &types.assemblies[module],
        ty.generic_params().len(),
    );
    let (cause, message) = match named.kind {
        _ if let Some(targets) = module.other_targets(ty) => {
            let targets: Vec<_> = targets.iter().map(|target| target.to_string()).collect();
            (
                Cause::OtherTarget,
                format!(
                    "is defined for other processors alone; lay it out for {}",
                    targets.join(" or ")
                ),
            )
        }
        Some(Kind::Enum) => return Ok(()),
        Some(Kind::Interface) => (Cause::NoByteLayout, "is an interface".to_owned()),
        Some(Kind::Delegate) => (Cause::NoByteLayout, "is a delegate".to_owned()),
        Some(Kind::Class) if module.is_winmd => {
            (Cause::NoByteLayout, "is a class of a WinMD file".to_owned())
        }
        _ if arity > 0 && ty.flags().layout() == LayoutKind::Explicit => {
            let why = format!("it {}", clr::Cause::GenericExplicit);
            return Err(Failure::unloadable(
                &types.name_of(id),
                types.machine,
                LoadFaultKind::Other,
                Subject::Whole,
                why,
            ));
        }
        _ if arity > 0 && named.arguments.is_none() => {
            let stem = ty
                .name()
                .map(|name| quoted(&query::without_arity(&name.to_string_lossy())))
                .unwrap_or_default();
            let arguments = vec!["int"; arity.min(32)].join(", ");
            (
                Cause::OpenGeneric,
                format!("is generic; give its arguments, as in `{stem}<{arguments}>`"),
            )
        }
        _ if module.is_reference && named.known != Some(Known::Object) => {
            let path = module.input.path().display();
            let advice = if is_own_module {
                "open the real one"
            } else {
                "add the real one to the references"
            };
            let message = format!(
                "comes from the reference assembly {path}, which hides private fields; {advice}"
            );
            (Cause::ReferenceAssembly, message)
        }
        _ if ty.flags().layout() != LayoutKind::Extended => return Ok(()),
        _ if types.machine.runtime != Runtime::Net11 => (
            Cause::Undetermined,
            "has extended layout, which only .NET 11 has; lay it out for that runtime".to_owned(),
        ),
        _ if extended_kind(ty).is_none() => {
            let why = "it has extended layout, and no ExtendedLayoutAttribute".to_owned();
            return Err(Failure::unloadable(
                &types.name_of(id),
                types.machine,
                LoadFaultKind::Other,
                Subject::Whole,
                why,
            ));
        }
        _ if named.kind != Some(Kind::Struct) || extended_mode(ty).is_none() => (
            Cause::Undetermined,
            "has an extended layout whose rules are not known".to_owned(),
        ),
        _ => return Ok(()),
    };
    Err(Failure::new(
        cause,
        format!("`{}` {message}", types.name_of(id)),
    ))
}

/// The value of a type's `ExtendedLayoutKind`.
fn extended_kind(ty: TypeRow<'_>) -> Option<i32> {
    module::first_argument(module::attribute(
        ty.custom_attributes(),
        INTEROP_SERVICES,
        "ExtendedLayoutAttribute",
    )?)
}

fn extended_mode(ty: TypeRow<'_>) -> Option<Mode> {
    [Mode::CStruct, Mode::CUnion]
        .get(usize::try_from(extended_kind(ty)?).ok()?)
        .copied()
}

fn declaration(
    module: &Module<'_>,
    ty: TypeRow<'_>,
    kind: Kind,
    known: Option<Known>,
) -> Declaration {
    let is_value = kind == Kind::Struct;
    if !is_value && kind != Kind::Class {
        return Declaration::default();
    }
    let mode = match ty.flags().layout() {
        LayoutKind::Explicit => Mode::Explicit,
        LayoutKind::Extended => extended_mode(ty).unwrap_or_default(),
        LayoutKind::Auto if !module.is_winmd => Mode::Auto,
        _ => Mode::Sequential,
    };
    // Extended layout ignores `Pack` and `Size`.
    let class_layout = ty
        .class_layout()
        .filter(|_| ty.flags().layout() != LayoutKind::Extended);
    let attribute = |name| module::attribute(ty.custom_attributes(), COMPILER_SERVICES, name);
    let attribute = |name| {
        if is_value && !module.is_winmd {
            attribute(name)
        } else {
            None
        }
    };
    Declaration {
        is_value,
        is_generic: ty.generic_params().len() > 0,
        by_ref_like: attribute("IsByRefLikeAttribute").is_some(),
        mode,
        char_set: match ty.flags().char_set() {
            flags::CharSet::Unicode => CharSet::Unicode,
            flags::CharSet::Auto => CharSet::Auto,
            flags::CharSet::Ansi | flags::CharSet::Custom => CharSet::Ansi,
        },
        pack: class_layout.map_or(0, |row| row.packing_size()),
        size: class_layout.map_or(0, |row| row.class_size()),
        inline_length: attribute("InlineArrayAttribute")
            .map(|it| module::first_argument(it).unwrap_or(0)),
        intrinsic: match known {
            Some(Known::Intrinsic(intrinsic)) => Some(intrinsic),
            _ => None,
        },
        aligns_base: false,
    }
}

/// `System.Object` and `System.Guid` are the same in every runtime, so they need no core library.
fn define_built_in(types: &mut Types<'_>, id: NamedId, known: Known) -> LayoutInput {
    let node = types[id].node;
    let name = match types.nodes.get(node) {
        Node::Declared { name, .. } => name,
        _ => Name::EMPTY,
    };
    let is_value = known == Known::Guid;
    let start = types.nodes.members_mut().len();
    let field = |&(name, primitive): &(&str, _)| {
        let (ty, block) = (types.primitive(primitive), types.nodes.graph.block());
        let mut member = MemberData::new(MemberKind::Field, block.text(name), ty, Datum::None);
        member.access = Access::Private;
        block.members.push(member);
        InstanceField {
            member: block.members.len() - 1,
            ty,
            offset: None,
            marshal_as: None,
        }
    };
    let fields = if is_value {
        GUID_FIELDS.iter().map(field).collect()
    } else {
        Vec::new()
    };
    let (kind, mode, flags) = match is_value {
        true => (
            Kind::Struct,
            Mode::Sequential,
            TypeFlags::SEQUENTIAL | TypeFlags::SEALED,
        ),
        false => (Kind::Class, Mode::Auto, TypeFlags::empty()),
    };
    let graph = &mut types.nodes.graph;
    let mut data = DefinitionData::new(name, kind, Placement::Computed);
    (data.access, data.flags, data.members) =
        (Access::Public, flags, graph.block().members_since(start));
    graph.nodes[node.index()].node = graph.block().define(data);
    types[id].kind = Some(kind);
    LayoutInput {
        declaration: Declaration {
            is_value,
            mode,
            ..Declaration::default()
        },
        base: None,
        fields,
    }
}

fn type_flags(attributes: TypeAttributes) -> TypeFlags {
    [
        (attributes.is_nested(), TypeFlags::NESTED),
        (
            attributes.contains(TypeAttributes::ABSTRACT),
            TypeFlags::ABSTRACT,
        ),
        (
            attributes.contains(TypeAttributes::SEALED),
            TypeFlags::SEALED,
        ),
        (
            attributes.contains(TypeAttributes::SERIALIZABLE),
            TypeFlags::SERIALIZABLE,
        ),
        (
            attributes.layout() == LayoutKind::Sequential,
            TypeFlags::SEQUENTIAL,
        ),
        (
            attributes.layout() == LayoutKind::Explicit,
            TypeFlags::EXPLICIT,
        ),
        (
            attributes.layout() == LayoutKind::Extended,
            TypeFlags::EXTENDED,
        ),
        (
            attributes.char_set() == flags::CharSet::Unicode,
            TypeFlags::UNICODE,
        ),
    ]
    .into_iter()
    .filter_map(|(is_set, flag)| is_set.then_some(flag))
    .collect()
}
