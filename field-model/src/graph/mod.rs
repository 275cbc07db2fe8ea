//! The type and member graph: flat arenas behind `u32` ids, and small handles that read them.

mod block;
mod builder;
mod building;
mod copier;
mod definition;
mod definition_data;
mod equality;
mod export;
mod export_builder;
mod function;
mod global;
mod layouts;
mod machine;
mod member;
mod member_data;
mod name;
mod node;
mod placement;
mod privacy;
mod properties;
mod provenance;
mod recorded;
mod runtimes;
mod shared_layouts;
mod source_line;
mod special_members;
mod ty;
mod typedef;
mod variant;
mod watching;

use std::borrow::Cow;
use std::path::Path;
use std::sync::OnceLock;

pub(crate) use block::Source;
pub(crate) use block::{Block, Run};
pub use builder::{Builder, DefinitionBuilder};
pub(crate) use copier::{Copier, Fate};
pub use definition::{Definition, Kind, TypeFlags};
pub(crate) use definition_data::{DefinitionData, Details};
pub use equality::MemberId;
pub(crate) use export::{Description, ExportData, ExportTableData};
pub use export::{ExportKind, ExportTable, ExportedSymbol};
pub use export_builder::ExportBuilder;
pub use function::Function;
pub(crate) use function::{FunctionData, ImportData};
pub use global::{Global, GlobalKind};
pub(crate) use global::{GlobalData, Symbol};
pub(crate) use layouts::{Batch, ClassLayout, Family, Solver};
pub use machine::{Machine, WideFloat};
pub use member::{Access, Member, MemberFlags, MemberKind, Value};
pub(crate) use member_data::{Datum, MemberData};
pub(crate) use name::Name;
pub use node::{Convention, Encoding, PointerKind, Qualifiers, TypeId};
pub(crate) use node::{Entry, Node};
pub use placement::{Cause, Placement, Reason};
pub use properties::{Abi, Binding, ByteOrder};
pub use provenance::{Format, Identity, Language, Origin};
pub(crate) use recorded::RecordedClass;
pub(crate) use runtimes::{FrameworkType, runtime_label};
pub(crate) use source_line::SourceData;
pub use source_line::SourceLine;
pub(crate) use special_members::{OwnParameter, PassingData};
pub use special_members::{Passing, Special, SpecialMembers};
pub use ty::{Bits, Shape, Type, Types};
pub use typedef::Typedef;
pub(crate) use variant::VariantData;
pub use variant::{Discriminant, Variant};

use crate::input::Input;
use crate::warnings::Warnings;
use crate::{Loss, Options, Os, Runtime, Setting, Target, View, limits};

/// The types of a file, with all that they need from other files. It keeps those files open.
pub struct Graph {
    format: Format,
    pub(crate) abi: Option<Abi>,
    /// `None` if the file says no more of it than `target` and `os` do.
    pub(crate) machine: Option<Machine>,
    pub(crate) target: Option<Target>,
    pub(crate) view: Option<View>,
    pub(crate) os: Option<Os>,
    /// Whether its native code is for one of Apple's systems, which pass arguments in their own way.
    pub(crate) is_apple: bool,
    pub(crate) runtime: Option<Runtime>,
    pub(crate) runtimes: runtimes::Runtimes,
    pub(crate) runtime_marshalling: bool,
    pub(crate) identity: Option<Identity>,
    /// Indexed by [`TypeId`].
    pub(crate) nodes: Vec<Entry>,
    /// The definitions that were asked for, in the file's order: all of its own, or those that a query matched.
    pub(crate) listed: Vec<TypeId>,
    /// Queries that name a type by no name in the file, such as `KeyValuePair<byte,long>`, with their answers.
    pub(crate) answers: Vec<(String, TypeId)>,
    /// The [`Node::Typedef`]s that [`Graph::typedefs`] lists.
    pub(crate) typedefs: Vec<TypeId>,
    /// Where typedefs were declared, for those that say.
    pub(crate) typedef_sources: foldhash::HashMap<TypeId, SourceData>,
    pub(crate) globals: Vec<GlobalData>,
    /// Empty unless the options ask for functions or exports.
    pub(crate) functions: Vec<FunctionData>,
    /// Empty unless the options ask for the functions of an assembly.
    pub(crate) function_pointers: Vec<FunctionData>,
    /// Where fields and enumerators were declared, by their owners and records, for those that say.
    pub(crate) member_sources: foldhash::HashMap<(TypeId, u32), SourceData>,
    /// `None` if they are unknown, or the options do not ask for them.
    pub(crate) exports: Option<ExportTableData>,
    /// For the classes that say anything of it. `None` if it was not read.
    pub(crate) passing: Option<foldhash::HashMap<TypeId, PassingData>>,
    /// Empty unless a symbol table is being exported.
    pub(crate) symbols: Vec<Symbol>,
    /// The address that they count from, if that is needed and known.
    pub(crate) symbol_base: u64,
    /// The types that `extern` declarations give to variables, by the names that the linker knows those by.
    pub(crate) declarations: Vec<(Name, TypeId)>,
    pub(crate) warnings: Warnings,
    pub(crate) privacy: privacy::Privacy,
    /// Whether `listed` holds only some of the file's types.
    pub(crate) is_narrowed: bool,
    /// Whether it was narrowed to what its exports reach.
    pub(crate) is_only_exported: bool,
    /// The file and the options that it was read from, unless that was a dump.
    pub(crate) opened: Option<(Input, Options)>,
    /// The same file with other options, once a check has needed that.
    pub(crate) next_reading: OnceLock<Box<Graph>>,
    /// The built-in types of its machine, once an expression has named one that it lacks.
    pub(crate) primitives: OnceLock<Box<Graph>>,
    /// The minor release of the oldest rustc that compiled a part of it, if the file says.
    pub(crate) rustc_release: Option<u16>,
    /// All of the same file, once a reading of values has needed more than this graph holds.
    pub(crate) whole: OnceLock<Option<Box<Graph>>>,
    /// A name that nothing in its file answers, if it holds what the whole graph would suggest for that.
    pub(crate) lacked_name: Option<String>,
    /// `None` unless it has C++ classes to solve.
    layouts: Option<layouts::Layouts>,
    blocks: Vec<Block>,
    files: Vec<Input>,
    /// How many of the last `files` are those of other programs, from which it has taken classes.
    library_files: usize,
}

impl Graph {
    /// The format that the types were read from. A saved dump keeps the format that it was made from.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The processor that the layouts are for, where that is known.
    pub fn target(&self) -> Option<Target> {
        self.target
    }

    /// Which layout of .NET types it holds.
    pub fn view(&self) -> Option<View> {
        self.view
    }

    /// The system that its .NET types are marshalled on, if it holds that layout.
    pub fn os(&self) -> Option<Os> {
        self.os
    }

    /// The runtime that the layouts of its .NET types hold for, unless there are [several](Self::runtimes).
    pub fn runtime(&self) -> Option<Runtime> {
        self.runtime
    }

    /// The GUID and age of the PDB that it was read from.
    pub fn identity(&self) -> Option<&Identity> {
        self.identity.as_ref()
    }

    /// The files that were read for it, the main one first.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(Input::path)
    }

    /// The bytes of its [`files`](Self::files), without those of the libraries that it has taken classes from.
    pub(crate) fn inputs(&self) -> &[Input] {
        &self.files[..self.files.len() - self.library_files]
    }

    /// The main file.
    pub(crate) fn path(&self) -> &Path {
        self.files().next().unwrap_or(Path::new(""))
    }

    /// What could not be read. A saved dump keeps these.
    pub fn losses(&self) -> impl Iterator<Item = &Loss> {
        self.warnings.losses()
    }

    /// The settings that its warnings speak of.
    pub fn settings_to_try(&self) -> impl Iterator<Item = Setting> {
        self.warnings.settings()
    }

    /// The text of each of its [`losses`](Self::losses), and remarks on how it was read. They may hold names from the
    /// file.
    pub fn warnings(&self) -> impl ExactSizeIterator<Item = &str> {
        self.warnings.iter()
    }

    /// The file's own definitions in a stable order; after [`File::select`](crate::open::File::select), the selected ones.
    pub fn types(&self) -> impl Iterator<Item = Definition<'_>> + Clone {
        self.listed.iter().filter_map(|&id| self.definition(id))
    }

    /// Keeps in [`types`](Self::types) only those for which `keep` is true. The others can still be reached as the types
    /// of members.
    pub fn retain(&mut self, mut keep: impl FnMut(Definition<'_>) -> bool) {
        let kept = self.types().filter(|&definition| keep(definition));
        self.narrow_to(kept.map(Definition::id).collect());
    }

    /// Every definition, those from other files and generic instances included.
    pub(crate) fn definitions(&self) -> impl Iterator<Item = Definition<'_>> + Clone {
        (0..)
            .zip(&self.nodes)
            .filter_map(|(id, entry)| match entry.node {
                Node::Definition { block, index } => {
                    Some(self.definition_at(TypeId(id), block, index))
                }
                _ => None,
            })
    }

    /// The type with an id that came from this graph.
    #[inline]
    pub fn get(&self, id: TypeId) -> Type<'_> {
        match self.node(id) {
            Node::Alias(_) | Node::Typedef { .. } => self.follow(id),
            _ => Type {
                graph: self,
                id,
                written: id,
            },
        }
    }

    /// Passes over forward references and typedefs. A cycle of them is no type.
    fn follow(&self, mut id: TypeId) -> Type<'_> {
        let mut written = None;
        for _ in 0..limits::TYPE_DEPTH {
            match self.node(id) {
                Node::Alias(target) => id = target,
                Node::Typedef { target, .. } => (written, id) = (written.or(Some(id)), target),
                _ => {
                    return Type {
                        graph: self,
                        id,
                        written: written.unwrap_or(id),
                    };
                }
            }
        }
        Type {
            graph: self,
            id: TypeId::NONE,
            written: TypeId::NONE,
        }
    }

    pub(crate) fn optional(&self, id: TypeId) -> Option<Type<'_>> {
        (id != TypeId::NONE).then(|| self.get(id))
    }

    pub(crate) fn definition(&self, id: TypeId) -> Option<Definition<'_>> {
        self.get(id).definition()
    }

    #[inline]
    pub(crate) fn node(&self, id: TypeId) -> Node {
        self.nodes
            .get(id.index())
            .map_or(Node::NOTHING, |entry| entry.node)
    }

    #[inline]
    fn definition_at(&self, id: TypeId, block: u32, index: u32) -> Definition<'_> {
        Definition {
            ty: Type {
                graph: self,
                id,
                written: id,
            },
            data: &self.blocks[block as usize].definitions[index as usize],
        }
    }

    #[inline]
    pub(crate) fn members(&self, run: Run) -> &[MemberData] {
        &self.blocks[run.block as usize].members[run.range()]
    }

    #[inline]
    pub(crate) fn bytes(&self, name: Name) -> &[u8] {
        let (home, range) = name.unpack();
        let all = match home {
            name::Home::File(file) => self.files.get(file).map(Input::bytes),
            name::Home::Block(block) => self.blocks.get(block).map(|block| &block.text[..]),
        };
        all.and_then(|all| all.get(range)).unwrap_or_default()
    }

    #[inline]
    pub(crate) fn text(&self, name: Name) -> Cow<'_, str> {
        crate::text::lossy(self.bytes(name))
    }

    fn value(&self, datum: Datum) -> Option<Value<'_>> {
        match datum {
            Datum::Signed(value) => Some(Value::Integer(value.into())),
            Datum::Unsigned(value) => Some(Value::Integer(value.into())),
            Datum::Float(value) => Some(Value::Float(value)),
            Datum::Text(text) => Some(Value::Text(self.text(text))),
            Datum::Null => Some(Value::Null),
            _ => None,
        }
    }

    fn origin(&self, file: u32, record: u32) -> Option<Origin<'_>> {
        Some(Origin {
            file: self.files.get(file as usize)?.path(),
            record,
        })
        .filter(|_| record != 0)
    }
}

impl std::fmt::Debug for Graph {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Graph({:?}, {} types)", self.path(), self.listed.len())
    }
}
