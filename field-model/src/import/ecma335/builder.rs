//! The state of one import, and the nodes that it shares.

use std::fmt::Display;

use ecma335_tables::TableId;
use ecma335_tables::signature::Primitive;
use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use super::container;
use super::failure::Failure;
use super::known::{Known, PRIMITIVES};
use super::managed::State;
use super::module::{Definition, Module};
use super::search::{Search, Store};
use super::signature::Context;
use crate::abi::coreclr::Machine;
use crate::graph::{Format, Graph, Kind, Name, Node, PointerKind, Qualifiers, Source, TypeId};
use crate::input::Input;
use crate::{Error, Options, Result, View, limits};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct ModuleId(pub(super) u32);

/// A named type, or an instance of one, that may be defined and laid out.
pub(super) struct Subject<'a> {
    pub(super) id: TypeId,
    /// `None` if no file that was found defines it.
    pub(super) home: Option<(ModuleId, Definition<'a>)>,
    /// The list of an instance's arguments.
    pub(super) arguments: Option<TypeId>,
    pub(super) kind: Option<Kind>,
    pub(super) known: Option<Known>,
    /// Its methods and nested types are wanted, and not only what its layout needs.
    pub(super) is_wanted: bool,
    /// The first of the places among the block's members that still wait for its methods.
    pub(super) method_places: Option<u32>,
    pub(super) state: State,
}

impl Subject<'_> {
    /// A type of which only the node is known.
    pub(super) fn new(id: TypeId, state: State) -> Self {
        Self { id, home: None, arguments: None, kind: None, known: None, is_wanted: false, method_places: None, state }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct SubjectId(u32);

/// What identifies an unnamed type.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Composite {
    Pointer(TypeId, PointerKind),
    InlineArray(TypeId, u64),
    ManagedArray(TypeId, u8),
    Volatile(TypeId),
    Instance {
        generic: TypeId,
        arguments: TypeId,
    },
    Stored {
        declared: TypeId,
        storage: TypeId,
    },
    /// A native struct that marshalled fields point to, and that no assembly defines.
    Foreign(&'static str),
}

/// What is kept for each node while the graph is built.
#[derive(Clone, Copy)]
struct Facts {
    subject: Option<SubjectId>,
    /// How many unnamed types are nested in it.
    depth: u8,
}

pub(super) struct Builder<'a> {
    pub(super) graph: Graph,
    pub(super) machine: Machine,
    pub(super) view: View,
    pub(super) search: Search<'a>,
    /// The first `own_modules` are the file's own.
    pub(super) modules: Vec<Module<'a>>,
    pub(super) own_modules: u32,
    /// Every assembly that was sought, by its name in lower case.
    pub(super) assemblies: HashMap<String, Option<ModuleId>>,
    /// The types that no file defines, by full name.
    pub(super) missing: HashMap<Vec<u8>, TypeId>,
    /// `string`, `object` and `TypedReference`, which signatures name without a row.
    pub(super) core_types: HashMap<Primitive, TypeId>,
    pub(super) parameters: HashMap<&'a [u8], TypeId>,
    pub(super) signatures: HashMap<(u32, Context), TypeId>,
    pub(super) signature_steps: usize,
    pub(super) instance_steps: usize,
    /// The types that are laid out in the managed view, and await the marshalled one.
    pub(super) unmarshalled: Vec<SubjectId>,
    pub(super) scratch: Vec<u8>,
    subjects: Vec<Subject<'a>>,
    facts: Vec<Facts>,
    composites: HashMap<Composite, TypeId>,
    lists: HashMap<SmallVec<[TypeId; 4]>, TypeId>,
    warned: HashSet<String>,
    unwarned: usize,
}

impl<'a> Builder<'a> {
    pub(super) fn open(store: &'a Store<'a>, input: &Input, options: &Options) -> Result<Self> {
        let mut graph = Graph::new(Format::Ecma335, input);
        (graph.target, graph.view) = (Some(options.target), Some(options.view));
        graph.os = options.marshalling_system();
        let mut own = Vec::new();
        match container::unpack(input, &mut graph.warnings)? {
            None => {
                own.push(store.load(input.clone(), options.target)?);
                own[0].file = Some(0);
            }
            Some(assemblies) => {
                for assembly in container::newest_builds(input, assemblies, &mut graph.warnings) {
                    own.push(store.load(assembly, options.target)?);
                }
            }
        }
        if own.is_empty() {
            return Err(Error::unsupported(input.path(), "it holds resources, and no assembly with types"));
        }
        let mut builder = Self {
            search: Search::new(store, input, options, &mut graph.warnings)?,
            graph,
            machine: Machine { target: options.target, windows: options.is_windows() },
            view: options.view,
            modules: Vec::new(),
            own_modules: own.len() as u32,
            assemblies: HashMap::default(),
            missing: HashMap::default(),
            core_types: HashMap::default(),
            parameters: HashMap::default(),
            signatures: HashMap::default(),
            signature_steps: limits::CLR_EXPANSION_STEPS,
            instance_steps: limits::CLR_EXPANSION_STEPS,
            unmarshalled: Vec::new(),
            scratch: Vec::new(),
            subjects: Vec::new(),
            facts: Vec::new(),
            composites: HashMap::default(),
            lists: HashMap::default(),
            warned: HashSet::default(),
            unwarned: 0,
        };
        for module in own {
            let name = module.name.to_lowercase();
            let id = builder.adopt(module);
            builder.assemblies.entry(name).or_insert(Some(id));
        }
        for (_, keyword, encoding, scalar) in PRIMITIVES {
            let name = builder.graph.block().text(keyword);
            let size = scalar.map_or(0, |scalar| builder.machine.size_of(scalar) as u8);
            builder.add(Node::Primitive { name, encoding, size }, 0);
        }
        Ok(builder)
    }

    pub(super) fn finish(mut self) -> Graph {
        if self.unwarned > 0 {
            let warning = format!("{}: {} more faults are not listed", self.graph.path().display(), self.unwarned);
            self.graph.warnings.push(warning);
        }
        self.graph
    }

    pub(super) fn adopt(&mut self, module: Module<'a>) -> ModuleId {
        self.signature_steps += module.input.bytes().len();
        self.instance_steps += module.input.bytes().len();
        self.modules.push(module);
        ModuleId(self.modules.len() as u32 - 1)
    }

    pub(super) fn own_modules(&self) -> impl Iterator<Item = ModuleId> + use<> {
        (0..self.own_modules).map(ModuleId)
    }

    /// Makes room for all of a module's types at once.
    pub(super) fn reserve(&mut self, module: ModuleId) {
        let rows = |table| self.module(module).metadata.row_count(table) as usize;
        let types = rows(TableId::TypeDef);
        let members =
            types + [TableId::Field, TableId::MethodDef, TableId::InterfaceImpl].map(rows).iter().sum::<usize>();
        self.subjects.reserve(types);
        self.graph.block().definitions.reserve(types);
        self.graph.block().members.reserve(members);
    }

    pub(super) fn module(&self, id: ModuleId) -> &Module<'a> {
        &self.modules[id.0 as usize]
    }

    pub(super) fn module_mut(&mut self, id: ModuleId) -> &mut Module<'a> {
        &mut self.modules[id.0 as usize]
    }

    /// The module's number among the graph's files.
    pub(super) fn file(&mut self, module: ModuleId) -> u32 {
        let module = &mut self.modules[module.0 as usize];
        *module.file.get_or_insert_with(|| self.graph.add_file(module.input))
    }

    pub(super) fn source(&mut self, module: ModuleId) -> Source<'a> {
        Source { file: self.file(module), bytes: self.module(module).input.bytes() }
    }

    /// A name that lies in the module's bytes.
    pub(super) fn borrow(&mut self, module: ModuleId, name: &[u8]) -> Name {
        let source = self.source(module);
        self.graph.block().name(source, name)
    }

    pub(super) fn warn(&mut self, module: ModuleId, message: impl Display) {
        let warning = format!("{}: {message}", self.module(module).input.path().display());
        if self.warned.contains(&warning) {
            return;
        }
        if self.warned.len() == limits::CLR_WARNINGS {
            self.unwarned += 1;
            return;
        }
        self.graph.warnings.push(warning.clone());
        self.warned.insert(warning);
    }

    pub(super) fn add(&mut self, node: Node, depth: u8) -> TypeId {
        self.facts.push(Facts { subject: None, depth });
        self.graph.add(node)
    }

    pub(super) fn depth(&self, id: TypeId) -> u8 {
        self.facts.get(id.index()).map_or(0, |facts| facts.depth)
    }

    /// A type that could not be read.
    pub(super) fn unknown(&mut self, reason: impl Display) -> TypeId {
        let reason = self.graph.block().text(reason.to_string());
        self.add(Node::Unknown(reason), 0)
    }

    pub(super) fn compose(&mut self, composite: Composite) -> TypeId {
        if let Some(&id) = self.composites.get(&composite) {
            return id;
        }
        let (node, inner) = match composite {
            Composite::Pointer(target, kind) => (Node::pointer(target, kind, self.machine.pointer() as u8), target),
            Composite::InlineArray(element, count) => (Node::Array { element, count }, element),
            Composite::ManagedArray(element, rank) => (Node::ManagedArray { element, rank }, element),
            Composite::Volatile(target) => (Node::Modified { target, qualifiers: Qualifiers::VOLATILE }, target),
            Composite::Instance { generic, arguments } => (Node::Instance { generic, arguments }, arguments),
            Composite::Stored { declared, storage } => (Node::Stored { declared, storage }, storage),
            Composite::Foreign(name) => {
                let name = self.graph.block().text(name);
                (Node::Declared { name, kind: Some(Kind::Struct) }, self.primitive(Primitive::Void))
            }
        };
        let depth = self.depth(inner).saturating_add(1);
        let id = match node {
            // A type that could not be read spoils those made from it, or their layouts would be guesses.
            _ if matches!(self.graph.node(inner), Node::Unknown(_)) => inner,
            _ if usize::from(depth) >= limits::TYPE_DEPTH => {
                self.unknown(format_args!("its type nests deeper than the limit of {}", limits::TYPE_DEPTH))
            }
            _ => self.add(node, depth),
        };
        self.composites.insert(composite, id);
        id
    }

    /// The one node for this list of generic parameters or arguments, or the first of them that is unknown.
    pub(super) fn list(&mut self, types: SmallVec<[TypeId; 4]>) -> TypeId {
        if let Some(&id) = self.lists.get(&types) {
            return id;
        }
        let unknown = types.iter().copied().find(|&ty| matches!(self.graph.node(ty), Node::Unknown(_)));
        let id = unknown.unwrap_or_else(|| {
            let node = self.graph.block().list(types.iter().copied());
            self.add(node, types.iter().map(|&ty| self.depth(ty)).max().unwrap_or(0))
        });
        self.lists.insert(types, id);
        id
    }

    pub(super) fn add_subject(&mut self, subject: Subject<'a>) -> SubjectId {
        let id = SubjectId(self.subjects.len() as u32);
        self.facts[subject.id.index()].subject = Some(id);
        self.subjects.push(subject);
        id
    }

    /// The subject that a node stands for, if it is a named type or an instance of one.
    pub(super) fn subject_of(&mut self, id: TypeId) -> Option<SubjectId> {
        if let Some(subject) = self.facts.get(id.index())?.subject {
            return Some(subject);
        }
        let Node::Instance { generic, arguments } = self.graph.node(id) else { return None };
        let generic = self.subject(self.facts.get(generic.index())?.subject?);
        let state = match (&generic.state, generic.home) {
            (State::Absent(failure), _) => State::Absent(Box::new(Failure::clone(failure))),
            _ => State::Unread,
        };
        let Subject { home, kind, known, .. } = *generic;
        Some(self.add_subject(Subject { home, arguments: Some(arguments), kind, known, ..Subject::new(id, state) }))
    }

    pub(super) fn subjects(&self) -> impl Iterator<Item = SubjectId> + use<> {
        (0..self.subjects.len() as u32).map(SubjectId)
    }

    pub(super) fn subject(&self, id: SubjectId) -> &Subject<'a> {
        &self.subjects[id.0 as usize]
    }

    pub(super) fn subject_mut(&mut self, id: SubjectId) -> &mut Subject<'a> {
        &mut self.subjects[id.0 as usize]
    }

    /// Whether it is one of the file's own definitions.
    pub(super) fn is_own(&self, id: SubjectId) -> bool {
        let subject = self.subject(id);
        subject.arguments.is_none() && subject.home.is_some_and(|(module, _)| module.0 < self.own_modules)
    }
}
