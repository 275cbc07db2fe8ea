//! The assemblies that are open, and how a reference in one leads to a definition in another.

pub(super) mod container;
pub(super) mod module;
pub(super) mod search;

use ecma335_tables::coded_index::{Implementation, ResolutionScope};
use ecma335_tables::limits::MAX_DEPTH;
use ecma335_tables::table::{AssemblyRef, TypeRef};
use ecma335_tables::{Handle, Name};
use foldhash::HashMap;
use smallvec::SmallVec;

use self::module::{Module, TypeRow};
use self::search::{Search, Store};
use crate::input::Input;
use crate::warnings::Warnings;
use crate::{Error, Options, Result, limits};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct ModuleId(pub(super) usize);

impl ModuleId {
    /// The file that was opened, or the first assembly in it.
    pub(super) const MAIN: Self = Self(0);
}

/// Why a reference leads to no definition.
pub(super) enum Missing {
    /// The assembly with this name was not found.
    Assembly(String),
    /// This module should have the type, and does not.
    Type(ModuleId),
    /// The forwarders form a circle.
    Forwarders,
}

/// The row that defines a type, with its module.
pub(super) type Found<'a> = Result<(ModuleId, TypeRow<'a>), Missing>;

pub(super) struct Assemblies<'a> {
    search: Search<'a>,
    /// The first `own` are the opened file's own.
    modules: Vec<Module<'a>>,
    own: usize,
    /// Every assembly that was searched for, by its name in lower case.
    by_name: HashMap<String, Option<ModuleId>>,
    total_size: usize,
}

impl<'a> Assemblies<'a> {
    pub(super) fn open(
        store: &'a Store<'a>,
        input: &Input,
        options: &Options,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let own = store.load_all(input, options.target, warnings)?;
        if own.is_empty() {
            return Err(Error::unsupported(input.path(), "it holds resources, and no assembly with types"));
        }
        let search = Search::new(store, input, options, warnings)?;
        let mut assemblies =
            Self { search, modules: Vec::new(), own: own.len(), by_name: HashMap::default(), total_size: 0 };
        for module in own {
            let name = module.name.to_lowercase();
            let id = assemblies.add(module);
            assemblies.by_name.entry(name).or_insert(Some(id));
        }
        Ok(assemblies)
    }

    fn add(&mut self, module: Module<'a>) -> ModuleId {
        self.total_size += module.input.bytes().len();
        self.modules.push(module);
        ModuleId(self.modules.len() - 1)
    }

    /// The modules of the file that was opened. A bundle or a package has several.
    pub(super) fn own(&self) -> impl Iterator<Item = ModuleId> + use<> {
        (0..self.own).map(ModuleId)
    }

    pub(super) fn is_own(&self, module: ModuleId) -> bool {
        module.0 < self.own
    }

    /// How many steps a task that expands signatures may take. It grows with the files that are open.
    pub(super) fn expansion_limit(&self) -> usize {
        limits::CLR_EXPANSION_STEPS + self.total_size
    }

    /// Opens the assembly with this name, unless it is open already.
    fn load(&mut self, name: Name<'_>, warnings: &mut Warnings) -> Result<ModuleId, Missing> {
        let name = name.to_string_lossy();
        let key = name.to_lowercase();
        if !self.by_name.contains_key(&key) {
            let found = self.search.assembly(&name, warnings).map(|module| self.add(module));
            self.by_name.insert(key.clone(), found);
        }
        self.by_name[&key].ok_or_else(|| Missing::Assembly(name.into_owned()))
    }

    /// The assemblies that `module` references and that are found.
    pub(super) fn dependencies(&mut self, module: ModuleId, warnings: &mut Warnings) -> Vec<ModuleId> {
        let rows = self[module].metadata.rows::<AssemblyRef>();
        rows.filter_map(|row| self.load(row.name().ok()?, warnings).ok()).collect()
    }

    /// What a `TypeRef` row leads to, and the full name that it asks for. It is `None` if the row nests too deeply.
    pub(super) fn resolve(
        &mut self,
        module: ModuleId,
        reference: Handle<'a, TypeRef>,
        warnings: &mut Warnings,
    ) -> ecma335_tables::Result<Option<(Found<'a>, Vec<u8>)>> {
        let metadata = self[module].metadata;
        let mut nested: SmallVec<[Name<'a>; 4]> = SmallVec::new();
        let mut outermost = reference;
        let start = loop {
            match outermost.resolution_scope()? {
                Some(ResolutionScope::TypeRef(_)) if nested.len() == MAX_DEPTH => return Ok(None),
                Some(ResolutionScope::TypeRef(enclosing)) => {
                    nested.push(outermost.name()?);
                    outermost = metadata.get(enclosing)?;
                }
                // Generators of WinMD files are careless with scopes, and point elsewhere for the file's own types.
                _ if self[module].is_winmd
                    && self[module].find(None, outermost.namespace()?, outermost.name()?).is_some() =>
                {
                    break Ok(module);
                }
                Some(ResolutionScope::AssemblyRef(row)) => break self.load(metadata.get(row)?.name()?, warnings),
                Some(ResolutionScope::ModuleRef(row)) => break self.load(metadata.get(row)?.name()?, warnings),
                Some(ResolutionScope::Module(_)) | None => break Ok(module),
            }
        };
        let (namespace, name) = (outermost.namespace()?, outermost.name()?);
        let found = start.and_then(|start| self.find(start, namespace, name, warnings)).and_then(|(module, outer)| {
            let inside = |outer: TypeRow<'a>, &name| self[module].find(Some(outer.id()), Name::default(), name);
            Ok((module, nested.iter().rev().try_fold(outer, inside).ok_or(Missing::Type(module))?))
        });
        let mut full_name =
            [namespace.as_bytes(), if namespace.is_empty() { b"" } else { b"." }, name.as_bytes()].concat();
        for part in nested.iter().rev() {
            if full_name.len() <= limits::CLR_NAME_LENGTH {
                full_name.extend([b"+", part.as_bytes()].concat());
            }
        }
        Ok(Some((found, full_name)))
    }

    /// A top-level type, in `module` or wherever that forwards it to.
    pub(super) fn find(
        &mut self,
        mut module: ModuleId,
        namespace: Name<'a>,
        name: Name<'a>,
        warnings: &mut Warnings,
    ) -> Found<'a> {
        for _ in 0..limits::CLR_FORWARDERS {
            let current = &self[module];
            if let Some(ty) = current.find(None, namespace, name) {
                return Ok((module, ty));
            }
            let next = match current.export(namespace, name) {
                Some(Implementation::AssemblyRef(row)) => current.metadata.get(row).and_then(|row| row.name()),
                Some(Implementation::File(row)) => current.metadata.get(row).and_then(|row| row.name()),
                _ => return Err(Missing::Type(module)),
            };
            module = self.load(next.map_err(|_| Missing::Type(module))?, warnings)?;
        }
        Err(Missing::Forwarders)
    }

    /// The assembly that the opened file takes `System.Object` from.
    pub(super) fn core_library(&mut self, warnings: &mut Warnings) -> Result<ModuleId, Missing> {
        for id in self.own() {
            if self[id].is_core {
                return Ok(id);
            }
            if let Some(name) = self[id].core_reference().and_then(|row| row.name().ok()) {
                return self.load(name, warnings);
            }
        }
        self.load("System.Runtime".into(), warnings)
    }
}

impl<'a> std::ops::Index<ModuleId> for Assemblies<'a> {
    type Output = Module<'a>;

    fn index(&self, id: ModuleId) -> &Module<'a> {
        &self.modules[id.0]
    }
}
