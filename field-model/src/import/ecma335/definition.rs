//! Turns a subject's node into a definition, and gathers what its layout will need.

use ecma335_tables::flags::{self, LayoutKind, TypeAttributes};

use super::builder::{Builder, ModuleId, Subject, SubjectId};
use super::failure::{Failure, LoadFaultKind, Part, quoted};
use super::known::{GUID_FIELDS, Known, PRIMITIVES};
use super::managed::{Plan, State};
use super::members::{self, Reader, Slot};
use super::module::{self, COMPILER_SERVICES, Definition};
use super::signature::Context;
use crate::abi::coreclr::{self, CharSet, Declaration, Mode};
use crate::graph::{
    Access, Cause, Datum, DefinitionData, Entry, Kind, MemberData, MemberKind, Name, Node, Placement, TypeFlags, TypeId,
};
use crate::names::query;

impl<'a> Builder<'a> {
    /// Reads a subject's members. `allowance` is how many steps instances may still take for the present request.
    pub(super) fn define(&mut self, id: SubjectId, allowance: &mut usize) -> State {
        let &Subject { id: node, home, arguments, kind, known, is_wanted, .. } = self.subject(id);
        let is_hidden = home.is_none_or(|(module, _)| self.module(module).is_reference && !self.is_own(id));
        if is_hidden && let Some(known @ (Known::Object | Known::Guid)) = known {
            return self.define_fixed(id, known);
        }
        let (Some((module, ty)), Some(kind)) = (home, kind) else {
            let State::Absent(failure) = std::mem::replace(&mut self.subject_mut(id).state, State::Unread) else {
                return State::Unread;
            };
            return State::Failed(failure);
        };

        let name = match self.graph.node(node) {
            Node::Declared { name, .. } => name,
            _ => {
                let spelled = self.graph.get(node).to_string();
                let rows = ty.fields().map_or(0, |fields| fields.len())
                    + ty.custom_attributes().len()
                    + ty.generic_params().len();
                let steps = 8 + spelled.len() / 8 + rows;
                let Some(left) = allowance.checked_sub(steps) else {
                    let message = "generic instances expand past the limit";
                    self.warn(module, message);
                    return State::Failed(Box::new(Failure::new(Cause::Damaged, message)));
                };
                *allowance = left;
                self.graph.block().text(spelled)
            }
        };
        let parameters = self.parameter_list(module, ty.generic_params());
        let context = Context::new(module, arguments.or(parameters), None);
        let mut data = DefinitionData::new(name, kind, Placement::Computed);
        (data.access, data.flags) = (members::access(Some(ty.flags().access())), type_flags(ty.flags()));

        let start = self.graph.block().members.len();
        let mut reader = Reader { builder: self, context, ty, fault: None };
        let base = if kind == Kind::Class { reader.base() } else { None };
        if is_wanted {
            reader.interfaces();
        }
        let mut slots = if kind == Kind::Enum {
            data.underlying = reader.enumerators().unwrap_or(TypeId::NONE);
            None
        } else {
            reader.fields()
        };
        if is_wanted {
            reader.builder.subject_mut(id).method_places = reader.method_places();
            reader.nested_types();
        }
        let fault = reader.fault;
        if let (Some(Known::Native(native)), Some([slot])) = (known, slots.as_deref_mut()) {
            slot.ty = self.primitive(native.primitive(self.machine));
            self.graph.block().members[slot.member].ty = slot.ty;
        }
        data.members = self.graph.block().members_since(start);

        if arguments.is_some() {
            data.details_mut().instance = Some(self.add(self.graph.node(node), self.depth(node)));
        } else if parameters.is_some() {
            data.details_mut().generic_parameters = parameters;
        }
        let declaration = self.declaration(module, ty, kind, known);
        data.flags.set(TypeFlags::BY_REF_LIKE, declaration.by_ref_like);
        if declaration.pack != 0 && declaration.mode != Mode::Auto {
            data.details_mut().pack = Some(declaration.pack.into());
        }
        let underlying = data.underlying;
        let definition = self.graph.block().define(data);
        self.graph.nodes[node.index()] =
            Entry { node: definition, file: self.file(module), record: ty.token().to_u32() };
        if let Some(fault) = &fault {
            self.note_incomplete(id, module, fault.clone());
        }

        let damaged = |what: &str| Failure::new(Cause::Damaged, format!("`{}` is damaged: {what}", self.name_of(id)));
        let failure = if let Some(failure) = self.obstacle(id, module, ty, parameters.is_some()) {
            failure
        } else if kind == Kind::Enum {
            match PRIMITIVES.get(underlying.index()).and_then(|entry| entry.3) {
                Some(scalar) => return State::Enum(scalar),
                None => damaged("it is an enum without an integer type"),
            }
        } else if let Some(slots) = slots {
            return State::Waiting(Box::new(Plan { declaration, base, slots }));
        } else {
            damaged(fault.as_deref().unwrap_or_default())
        };
        State::Failed(Box::new(failure))
    }

    /// Warns of the first fault in a definition's members.
    pub(super) fn note_incomplete(&mut self, id: SubjectId, module: ModuleId, fault: String) {
        let definition = self.graph.definition_mut(self.subject(id).id);
        if let Some(incomplete @ None) = definition.map(|definition| &mut definition.details_mut().incomplete) {
            *incomplete = Some(fault.clone());
            self.warn(module, format_args!("`{}`: {fault}", self.name_of(id)));
        }
    }

    /// Why a type has no layout, whatever its fields are.
    fn obstacle(&self, id: SubjectId, module: ModuleId, ty: Definition<'a>, is_generic: bool) -> Option<Failure> {
        let is_own_module = module.0 < self.own_modules;
        let (subject, module) = (self.subject(id), self.module(module));
        let (cause, message) = match subject.kind? {
            _ if let Some(targets) = module.other_targets(ty) => {
                let targets: Vec<_> = targets.iter().map(|target| format!("--target {target}")).collect();
                (Cause::Undetermined, format!("is defined for other processors alone; pass {}", targets.join(" or ")))
            }
            Kind::Enum => return None,
            Kind::Interface => (Cause::NoByteLayout, "is an interface".to_owned()),
            Kind::Delegate => (Cause::NoByteLayout, "is a delegate".to_owned()),
            Kind::Class if module.is_winmd => (Cause::NoByteLayout, "is a class of a WinMD file".to_owned()),
            _ if is_generic && ty.flags().layout() == LayoutKind::Explicit => {
                let why = format!("it {}", coreclr::Cause::GenericExplicit);
                return Some(self.unloadable(id, LoadFaultKind::Other, Part::Whole, why));
            }
            _ if is_generic && subject.arguments.is_none() => {
                let stem =
                    ty.name().map(|name| quoted(&query::without_arity(&name.to_string_lossy()))).unwrap_or_default();
                let arguments = vec!["int"; ty.generic_params().len().min(32)].join(", ");
                (Cause::OpenGeneric, format!("is generic; give its arguments, as in `{stem}<{arguments}>`"))
            }
            _ if module.is_reference && subject.known != Some(Known::Object) => {
                let path = module.input.path().display();
                let advice = if is_own_module { "open" } else { "pass --ref with" };
                let message = format!(
                    "comes from the reference assembly {path}, which hides private fields; {advice} the real one"
                );
                (Cause::ReferenceAssembly, message)
            }
            _ if ty.flags().layout() == LayoutKind::Extended => {
                (Cause::Undetermined, "has extended layout, which .NET 10 does not know".to_owned())
            }
            _ => return None,
        };
        Some(Failure::new(cause, format!("`{}` {message}", self.name_of(id))))
    }

    fn declaration(&self, module: ModuleId, ty: Definition<'a>, kind: Kind, known: Option<Known>) -> Declaration {
        let is_value = kind == Kind::Struct;
        if !is_value && kind != Kind::Class {
            return Declaration::default();
        }
        let is_winmd = self.module(module).is_winmd;
        let mode = match ty.flags().layout() {
            LayoutKind::Explicit => Mode::Explicit,
            LayoutKind::Auto if !is_winmd => Mode::Auto,
            _ => Mode::Sequential,
        };
        let class_layout = ty.class_layout();
        let attribute = |name| module::attribute(ty.custom_attributes(), COMPILER_SERVICES, name);
        let attribute = |name| if is_value && !is_winmd { attribute(name) } else { None };
        Declaration {
            is_value,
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
                .map(|attribute| module::first_argument(attribute).unwrap_or(0)),
            intrinsic: match known {
                Some(Known::Intrinsic(intrinsic)) => Some(intrinsic),
                _ => None,
            },
            aligns_base: false,
        }
    }

    /// `System.Object` and `System.Guid` are the same in every runtime, so they need no core library.
    fn define_fixed(&mut self, id: SubjectId, known: Known) -> State {
        let node = self.subject(id).id;
        let name = match self.graph.node(node) {
            Node::Declared { name, .. } => name,
            _ => Name::EMPTY,
        };
        let is_value = known == Known::Guid;
        let start = self.graph.block().members.len();
        let field = |&(name, primitive): &(&str, _)| {
            let (ty, block) = (self.primitive(primitive), self.graph.block());
            let mut member = MemberData::new(MemberKind::Field, block.text(name), ty, Datum::None);
            member.access = Access::Private;
            block.members.push(member);
            Slot { member: block.members.len() - 1, ty, offset: None, marshal_as: None }
        };
        let slots = if is_value { GUID_FIELDS.iter().map(field).collect() } else { Vec::new() };
        let (kind, mode, flags) = match is_value {
            true => (Kind::Struct, Mode::Sequential, TypeFlags::SEQUENTIAL | TypeFlags::SEALED),
            false => (Kind::Class, Mode::Auto, TypeFlags::empty()),
        };
        let members = self.graph.block().members_since(start);
        let data = DefinitionData {
            access: Access::Public,
            flags,
            members,
            ..DefinitionData::new(name, kind, Placement::Computed)
        };
        self.graph.nodes[node.index()].node = self.graph.block().define(data);
        self.subject_mut(id).kind = Some(kind);
        State::Waiting(Box::new(Plan {
            declaration: Declaration { is_value, mode, ..Declaration::default() },
            base: None,
            slots,
        }))
    }
}

fn type_flags(attributes: TypeAttributes) -> TypeFlags {
    [
        (attributes.is_nested(), TypeFlags::NESTED),
        (attributes.contains(TypeAttributes::ABSTRACT), TypeFlags::ABSTRACT),
        (attributes.contains(TypeAttributes::SEALED), TypeFlags::SEALED),
        (attributes.contains(TypeAttributes::SERIALIZABLE), TypeFlags::SERIALIZABLE),
        (attributes.layout() == LayoutKind::Sequential, TypeFlags::SEQUENTIAL),
        (attributes.layout() == LayoutKind::Explicit, TypeFlags::EXPLICIT),
        (attributes.char_set() == flags::CharSet::Unicode, TypeFlags::UNICODE),
    ]
    .into_iter()
    .filter_map(|(is_set, flag)| is_set.then_some(flag))
    .collect()
}
