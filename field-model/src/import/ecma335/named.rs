//! Gives each named type and generic instance one node, and remembers which row defines it.

use std::fmt::Display;
use std::rc::Rc;

use ecma335_tables::flags::TypeAttributes;
use ecma335_tables::limits::MAX_DEPTH;
use ecma335_tables::signature::Primitive;
use ecma335_tables::table::TypeRef;
use ecma335_tables::{Handle, Result, TableId};
use foldhash::HashMap;

use super::assemblies::module::{self, TypeRow};
use super::assemblies::{Assemblies, Found, Missing, ModuleId};
use super::failure::quoted;
use super::known::Known;
use super::nodes::{self, Nodes};
use crate::abi::clr::Machine;
use crate::graph::{DefinitionData, Entry, Graph, Kind, Name, Node, Source, TypeId};
use crate::{Loss, LossKind, Setting, limits};

/// A named type, or an instance of one, that may be defined and laid out.
#[derive(Clone)]
pub(super) struct NamedType<'a> {
    pub(super) node: TypeId,
    /// The row that defines it, or why none was found.
    pub(super) row: Result<(ModuleId, TypeRow<'a>), Rc<Absence>>,
    /// The list of an instance's arguments.
    pub(super) arguments: Option<TypeId>,
    pub(super) kind: Option<Kind>,
    pub(super) known: Option<Known>,
    /// Its methods, interfaces and nested types are wanted, and not only what its layout needs.
    pub(super) is_wanted: bool,
    /// The index of the first of the members that are reserved for its methods, until those are read.
    pub(super) reserved_methods: Option<u32>,
}

impl<'a> NamedType<'a> {
    pub(super) fn found(&self) -> Option<(ModuleId, TypeRow<'a>)> {
        self.row.as_ref().ok().copied()
    }

    pub(super) fn module(&self) -> Option<ModuleId> {
        self.found().map(|(module, _)| module)
    }
}

/// Why no row defines a type.
pub(super) struct Absence {
    /// The reason for the types that need it.
    pub(super) reason: String,
    /// What the graph has lost, if any type does.
    pub(super) loss: Loss,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct NamedId(u32);

impl NamedId {
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

/// What the graph has of one module so far.
struct ModuleNodes {
    /// Its number among the graph's files.
    file: Option<u32>,
    /// The node of each `TypeDef` row and of each `TypeRef` row, or `NONE`.
    definitions: Vec<TypeId>,
    references: Vec<TypeId>,
}

/// The named types, with the assemblies that they come from and the graph that they go into.
pub(super) struct Types<'a> {
    pub(super) assemblies: Assemblies<'a>,
    pub(super) nodes: Nodes,
    pub(super) machine: Machine,
    named: Vec<NamedType<'a>>,
    /// Indexed by node.
    by_node: Vec<Option<NamedId>>,
    by_module: Vec<ModuleNodes>,
    /// The types that no file defines, by full name.
    missing: HashMap<Vec<u8>, TypeId>,
    /// `string`, `object` and `TypedReference`, which signatures name without a row.
    core_types: HashMap<Primitive, TypeId>,
}

impl<'a> Types<'a> {
    pub(super) fn new(assemblies: Assemblies<'a>, graph: Graph, machine: Machine) -> Self {
        Self {
            assemblies,
            nodes: Nodes::new(graph, machine),
            machine,
            named: Vec::new(),
            by_node: Vec::new(),
            by_module: Vec::new(),
            missing: HashMap::default(),
            core_types: HashMap::default(),
        }
    }

    /// Makes room for all of a module's types at once.
    pub(super) fn reserve(&mut self, module: ModuleId) {
        let rows = |table| self.assemblies[module].metadata.row_count(table) as usize;
        let types = rows(TableId::TypeDef);
        let members = types
            + [TableId::Field, TableId::MethodDef, TableId::InterfaceImpl]
                .map(rows)
                .iter()
                .sum::<usize>();
        self.named.reserve(types);
        self.nodes.graph.block().definitions.reserve(types);
        self.nodes.members_mut().reserve(members);
    }

    fn of_module(&mut self, module: ModuleId) -> &mut ModuleNodes {
        for next in self.by_module.len()..=module.0 {
            let module = &self.assemblies[ModuleId(next)];
            let rows = |table| vec![TypeId::NONE; module.metadata.row_count(table) as usize + 1];
            self.by_module.push(ModuleNodes {
                file: (next == 0 && module.input.path() == self.nodes.graph.path()).then_some(0),
                definitions: rows(TableId::TypeDef),
                references: rows(TableId::TypeRef),
            });
        }
        &mut self.by_module[module.0]
    }

    /// The module's file, which the graph keeps open from now on.
    pub(super) fn source(&mut self, module: ModuleId) -> Source<'a> {
        let input = self.assemblies[module].input;
        let file = self
            .of_module(module)
            .file
            .unwrap_or_else(|| self.nodes.graph.add_file(input));
        self.by_module[module.0].file = Some(file);
        Source {
            file,
            bytes: input.bytes(),
        }
    }

    /// A name that lies in the module's bytes.
    pub(super) fn borrow(&mut self, module: ModuleId, name: &[u8]) -> Name {
        let source = self.source(module);
        self.nodes.graph.block().name(source, name)
    }

    /// Adds a remark about a module, after which nothing is missing.
    pub(super) fn note(&mut self, module: ModuleId, message: impl Display) {
        let path = self.assemblies[module].input.path().display();
        self.nodes.graph.warnings.note(format!("{path}: {message}"));
    }

    /// Records that a part of a module is damaged.
    pub(super) fn lose(
        &mut self,
        kind: LossKind,
        module: ModuleId,
        part: impl Into<String>,
        cause: impl Display,
    ) {
        let loss = Loss::new(kind, self.assemblies[module].input.path(), part, cause);
        self.nodes.graph.warnings.lose(loss);
    }

    /// Records a type whose name is damaged. No choice by name finds it.
    pub(super) fn lose_name(&mut self, module: ModuleId, ty: TypeRow<'_>, error: impl Display) {
        let part = format!("type {}", ty.token());
        let cause = format!("the name of {part} cannot be read: {error}");
        self.lose(LossKind::Anything, module, part, cause);
    }

    fn add(&mut self, named: NamedType<'a>) -> NamedId {
        let (id, node) = (NamedId(self.named.len() as u32), named.node.index());
        self.by_node.resize(self.by_node.len().max(node + 1), None);
        self.by_node[node] = Some(id);
        self.named.push(named);
        id
    }

    pub(super) fn ids(&self) -> impl Iterator<Item = NamedId> + use<> {
        (0..self.named.len() as u32).map(NamedId)
    }

    /// The named type or generic instance that a node stands for, if it does.
    pub(super) fn named(&mut self, node: TypeId) -> Option<NamedId> {
        let known = |node: TypeId| self.by_node.get(node.index()).copied().flatten();
        if let Some(id) = known(node) {
            return Some(id);
        }
        let Node::Instance { generic, arguments } = self.nodes.get(node) else {
            return None;
        };
        let generic = self[known(generic)?].clone();
        Some(self.add(NamedType {
            node,
            arguments: Some(arguments),
            is_wanted: false,
            reserved_methods: None,
            ..generic
        }))
    }

    /// Whether it is one of the opened file's own definitions.
    pub(super) fn is_own(&self, id: NamedId) -> bool {
        self[id].arguments.is_none()
            && self[id]
                .module()
                .is_some_and(|module| self.assemblies.is_own(module))
    }

    /// Its definition in the graph, once it has one.
    pub(super) fn definition_mut(&mut self, id: NamedId) -> Option<&mut DefinitionData> {
        self.nodes.graph.definition_mut(self.named[id.index()].node)
    }

    /// What a type is called in messages.
    pub(super) fn name_of(&self, id: NamedId) -> String {
        quoted(&self.nodes.graph.get(self[id].node).to_string())
    }

    /// The node of a `TypeDef` row.
    pub(super) fn of_definition(&mut self, module: ModuleId, ty: TypeRow<'a>) -> TypeId {
        let index = ty.id().get() as usize;
        let node = self.of_module(module).definitions[index];
        if node != TypeId::NONE {
            return node;
        }
        let name = module::full_name(ty).unwrap_or_else(|error| {
            self.lose_name(module, ty, error);
            format!("<type {}>", ty.token()).as_bytes().into()
        });
        // Any assembly can take a core type's name, but the runtime knows only its own.
        let is_core = self.assemblies[module].is_core || self.assemblies[module].is_reference;
        let (known, kind) = (
            if is_core {
                Known::of(&name, self.machine)
            } else {
                None
            },
            Some(kind_of(ty)),
        );
        let node = self.declare(module, &name, kind);
        self.set_node(node, self.nodes.get(node), module, ty);
        let is_wanted = self.assemblies.is_own(module);
        let row = Ok((module, ty));
        self.add(NamedType {
            node,
            row,
            arguments: None,
            kind,
            known,
            is_wanted,
            reserved_methods: None,
        });
        self.of_module(module).definitions[index] = node;
        node
    }

    /// Replaces a node, and notes the row that it comes from.
    pub(super) fn set_node(&mut self, id: TypeId, node: Node, module: ModuleId, ty: TypeRow<'a>) {
        let file = self.source(module).file;
        self.nodes.graph.nodes[id.index()] = Entry {
            node,
            file,
            record: ty.token().to_u32(),
        };
    }

    fn declare(&mut self, module: ModuleId, name: &[u8], kind: Option<Kind>) -> TypeId {
        if name.len() > limits::CLR_NAME_LENGTH {
            let limit = limits::CLR_NAME_LENGTH;
            let cause = format!("type names were cut at the limit of {limit} bytes");
            let path = self.assemblies[module].input.path();
            let loss = Loss::new(LossKind::Anything, path, "long names", cause);
            self.nodes.graph.warnings.lose(loss.fix("shorten them"));
        }
        let name = self
            .nodes
            .graph
            .block()
            .text(&name[..name.len().min(limits::CLR_NAME_LENGTH)]);
        self.nodes.add(Node::Declared { name, kind })
    }

    /// The node of what a `TypeRef` row names.
    pub(super) fn of_reference(
        &mut self,
        module: ModuleId,
        reference: Handle<'a, TypeRef>,
    ) -> Result<TypeId> {
        let index = reference.id().get() as usize;
        let mut node = self.of_module(module).references[index];
        if node == TypeId::NONE {
            node = match self.assemblies.resolve(module, reference)? {
                Some((found, full_name)) => self.of_found(module, found, full_name),
                None => self.nodes.unknown(format_args!(
                    "reference {} nests deeper than {MAX_DEPTH}",
                    reference.token()
                )),
            };
            self.of_module(module).references[index] = node;
        }
        Ok(node)
    }

    /// The node of a definition, or else of a type that is only a name. `user` is the module that names it.
    fn of_found(&mut self, user: ModuleId, found: Found<'a>, mut full_name: Vec<u8>) -> TypeId {
        let missing = match found {
            Ok((module, ty)) => return self.of_definition(module, ty),
            Err(missing) => missing,
        };
        full_name.truncate(limits::CLR_NAME_LENGTH + 1);
        full_name.shrink_to_fit();
        if let Some(&node) = self.missing.get(&full_name) {
            return node;
        }
        let name = quoted(&String::from_utf8_lossy(&full_name));
        let row = Err(Rc::new(self.absence(&name, &missing)));
        let node = self.declare(user, &full_name, None);
        let known = Known::of(&full_name, self.machine);
        self.add(NamedType {
            node,
            row,
            arguments: None,
            kind: None,
            known,
            is_wanted: false,
            reserved_methods: None,
        });
        self.missing.insert(full_name, node);
        node
    }

    fn absence(&self, name: &str, missing: &Missing) -> Absence {
        let (part, cause, fix) = match missing {
            Missing::Assembly(assembly) => (
                quoted(assembly),
                format!("assembly `{}` was not found", quoted(assembly)),
                "add its file or folder to the references",
            ),
            Missing::Unreadable(assembly, error) => (
                quoted(assembly),
                format!("assembly `{}` is damaged: {error}", quoted(assembly)),
                "build or fetch it again",
            ),
            Missing::Type(module) => (
                name.to_owned(),
                format!(
                    "`{name}` is not in {}",
                    self.assemblies[*module].input.path().display()
                ),
                "add the version that has it to the references",
            ),
            Missing::Forwarders => (
                name.to_owned(),
                format!("`{name}` is forwarded in a circle"),
                "add the assembly that has it to the references",
            ),
        };
        let reason = match missing {
            Missing::Assembly(_) => {
                format!("`{name}` is in assembly `{part}`, which was not found; {fix}")
            }
            Missing::Unreadable(_, error) => {
                format!("`{name}` is in assembly `{part}`, which is damaged: {error}")
            }
            Missing::Type(_) | Missing::Forwarders => format!("{cause}; {fix}"),
        };
        let cause = format!("some layouts are unknown, as {cause}");
        let loss = Loss::new(LossKind::Layouts, self.nodes.graph.path(), part, cause);
        Absence {
            reason,
            loss: loss.fix(fix).setting(Setting::Reference),
        }
    }

    /// The definition of `System.String`, `System.Object` or `System.TypedReference`.
    pub(super) fn core_type(&mut self, primitive: Primitive) -> TypeId {
        if let Some(&node) = self.core_types.get(&primitive) {
            return node;
        }
        let name = primitive.name();
        let core = self.assemblies.core_library();
        let found = core.and_then(|core| self.assemblies.find(core, "System".into(), name.into()));
        let node = self.of_found(ModuleId::MAIN, found, format!("System.{name}").into_bytes());
        self.core_types.insert(primitive, node);
        node
    }

    /// The type of a field that a signature gives as this primitive.
    pub(super) fn primitive(&mut self, primitive: Primitive) -> TypeId {
        nodes::primitive_node(primitive).unwrap_or_else(|| {
            let ty = self.core_type(primitive);
            if primitive == Primitive::TypedByRef {
                ty
            } else {
                self.nodes.reference_to(ty)
            }
        })
    }

    /// The type of a field, parameter or argument that names `ty`. `by_value` is what its signature says.
    pub(super) fn as_field(&mut self, ty: TypeId, by_value: bool) -> TypeId {
        match self.named(ty).and_then(|id| self[id].known) {
            Some(Known::Primitive(primitive)) if by_value => self.primitive(primitive),
            _ if by_value => ty,
            _ => self.nodes.reference_to(ty),
        }
    }
}

impl<'a> std::ops::Index<NamedId> for Types<'a> {
    type Output = NamedType<'a>;

    fn index(&self, id: NamedId) -> &NamedType<'a> {
        &self.named[id.index()]
    }
}

impl std::ops::IndexMut<NamedId> for Types<'_> {
    fn index_mut(&mut self, id: NamedId) -> &mut Self::Output {
        &mut self.named[id.index()]
    }
}

fn kind_of(ty: TypeRow<'_>) -> Kind {
    if ty.flags().contains(TypeAttributes::INTERFACE) {
        return Kind::Interface;
    }
    let base = ty
        .extends()
        .ok()
        .flatten()
        .and_then(|base| ty.metadata().type_name(base).ok()?);
    match base
        .filter(|base| base.namespace == "System")
        .map(|base| base.name.as_bytes())
    {
        Some(b"Enum") => Kind::Enum,
        Some(b"ValueType") if ty.is_value_type() == Ok(true) => Kind::Struct,
        Some(b"MulticastDelegate") => Kind::Delegate,
        _ => Kind::Class,
    }
}
