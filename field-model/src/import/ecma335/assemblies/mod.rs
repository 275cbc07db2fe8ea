//! The assemblies that are open, and how a reference in one leads to a definition in another.

pub(super) mod container;
mod declarations;
pub(super) mod framework;
mod integrity;
pub(super) mod module;
pub(super) mod platform;
pub(super) mod search;

use std::rc::Rc;

use ecma335_tables::coded_index::{Implementation, ResolutionScope};
use ecma335_tables::limits::MAX_DEPTH;
use ecma335_tables::table::{self, AssemblyRef, TypeRef};
use ecma335_tables::{Handle, Name};
use foldhash::HashMap;
use smallvec::SmallVec;

use self::framework::Framework;
use self::module::{Module, TypeRow};
use self::platform::{Platform, RuntimeChoice};
use self::search::{Search, Store};
use super::failure::quoted;
use crate::abi::clr::Machine;
use crate::input::Input;
use crate::warnings::Warnings;
use crate::{Error, Loss, LossKind, Options, Result, Runtime, Setting, limits};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct ModuleId(pub(super) usize);

impl ModuleId {
    /// The file that was opened, or the first assembly in it.
    pub(super) const MAIN: Self = Self(0);
}

/// Why a reference leads to no definition.
#[derive(Clone)]
pub(super) enum Missing {
    /// The assembly with this name was not found.
    Assembly(Rc<str>),
    /// The file of the assembly with this name is damaged.
    Unreadable(Rc<str>, Rc<Error>),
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
    by_name: HashMap<String, Result<ModuleId, Missing>>,
    total_size: usize,
    /// The runtime that the types are laid out for.
    pub(super) machine: Machine,
    pub(super) platform: Platform,
}

impl<'a> Assemblies<'a> {
    pub(super) fn open(
        store: &'a Store<'a>,
        input: &Input,
        options: &Options,
        choice: RuntimeChoice,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let own = store.load_all(input, warnings)?;
        if own.is_empty() {
            return Err(Error::unsupported(
                input.path(),
                "it holds resources, and no assembly with types",
            ));
        }
        let mut search = Search::new(store, input, options, warnings)?;
        let platform = Platform::of(&own, &search, options);
        let machine = platform.machine(choice);
        for installation in platform.installations(machine.runtime, options) {
            search.add_installation(installation, machine.target);
        }
        let mut assemblies = Self {
            search,
            modules: Vec::new(),
            own: own.len(),
            by_name: HashMap::default(),
            total_size: 0,
            machine,
            platform,
        };
        for module in own {
            let name = module.name.to_lowercase();
            let id = assemblies.add(module);
            assemblies.by_name.entry(name).or_insert(Ok(id));
        }
        for manifest in assemblies.own() {
            assemblies.open_other_modules(manifest, warnings);
        }
        assemblies.own = assemblies.modules.len();
        Ok(assemblies)
    }

    /// Opens the modules of a multi-module assembly, whose types are its own too.
    fn open_other_modules(&mut self, manifest: ModuleId, warnings: &mut Warnings) {
        const CONTAINS_NO_METADATA: u32 = 0x1;
        let Module {
            input,
            metadata,
            marshals,
            is_reference,
            ..
        } = self[manifest];
        for file in metadata.rows::<table::File>() {
            if file.flags() & CONTAINS_NO_METADATA != 0 {
                continue;
            }
            let lost = |part: &str, cause: String| {
                Loss::new(LossKind::Anything, input.path(), part, cause)
            };
            let name = match file.name() {
                Ok(name) => name,
                Err(error) => {
                    let cause = format!("the name of one of its modules cannot be read: {error}");
                    warnings.lose(lost("File", cause));
                    continue;
                }
            };
            match self.load(name) {
                // Only the manifest has the attributes of the assembly.
                Ok(module) if self[module].metadata.assembly().is_none() => {
                    self.modules[module.0].marshals = marshals;
                    self.modules[module.0].is_reference = is_reference;
                }
                Ok(_) => {}
                Err(Missing::Unreadable(name, error)) => {
                    let name = quoted(&name);
                    let cause = format!("its module {name} cannot be read: {}", error.cause());
                    warnings.lose(lost(&name, cause));
                }
                Err(_) => {
                    let name = quoted(&name.to_string_lossy());
                    let loss = lost(&name, format!("its module {name} was not found"));
                    warnings.lose(loss.fix("put the module beside the assembly"));
                }
            }
        }
    }

    /// Records the damage in the file's own tables that reading its types would not meet.
    pub(super) fn check_integrity(&self, warnings: &mut Warnings) {
        for module in self.own() {
            integrity::check(&self[module], warnings);
        }
    }

    fn add(&mut self, mut module: Module<'a>) -> ModuleId {
        module.target = self.machine.target;
        // Mono does not know the attribute that turns marshalling off.
        module.marshals |= self.machine.is_mono();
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

    /// Says so if the rules of the file's own runtime are not known, and those of `runtimes` are used.
    pub(super) fn note_unknown_rules(&self, runtimes: &[Runtime], warnings: &mut Warnings) {
        if let Some(caveat) = self.platform.framework.caveat(runtimes) {
            let path = self.modules[0].input.path().display();
            warnings.note_about(Setting::Runtime, format!("{path}: {caveat}"));
        }
    }

    /// The framework that `module` is a library of, unless the file is known to run with those very libraries.
    pub(super) fn foreign_framework(&self, module: ModuleId) -> Option<Framework> {
        if self.is_own(module) {
            return None;
        }
        let library = &self[module];
        let is_named_so =
            library.name.starts_with("System") || library.name.starts_with("Microsoft");
        let folder = library.input.path().parent();
        let mut cores = self.modules.iter().filter(|other| other.is_core);
        let framework = match cores.find(|core| core.input.path().parent() == folder) {
            _ if library.is_core => Framework::of(library),
            // Mono's other libraries look like those of .NET Framework.
            Some(core) if is_named_so || library.is_installed => Framework::of(core),
            _ if library.is_installed => Framework::of(library),
            _ => return None,
        };
        let is_foreign =
            framework != Framework::Any && self.platform.own_libraries != Some(framework);
        is_foreign.then_some(framework)
    }

    /// How many steps a task that expands signatures may take. It grows with the files that are open.
    pub(super) fn expansion_limit(&self) -> usize {
        limits::CLR_EXPANSION_STEPS + self.total_size
    }

    /// Opens the assembly with this name, unless it is open already.
    fn load(&mut self, name: Name<'_>) -> Result<ModuleId, Missing> {
        let name = name.to_string_lossy();
        let key = name.to_lowercase();
        if let Some(known) = self.by_name.get(&key) {
            return known.clone();
        }
        let found = match self.search.assembly(&name) {
            Ok(Some(module)) => Ok(self.add(module)),
            Ok(None) => Err(Missing::Assembly(name.into())),
            Err(error) => Err(Missing::Unreadable(name.into(), Rc::new(error))),
        };
        self.by_name.insert(key, found.clone());
        found
    }

    /// The assemblies that `module` references and that are found.
    pub(super) fn dependencies(&mut self, module: ModuleId) -> Vec<ModuleId> {
        let rows = self[module].metadata.rows::<AssemblyRef>();
        rows.filter_map(|row| self.load(row.name().ok()?).ok())
            .collect()
    }

    /// What a `TypeRef` row leads to, and the full name that it asks for. It is `None` if the row nests too deeply.
    pub(super) fn resolve(
        &mut self,
        module: ModuleId,
        reference: Handle<'a, TypeRef>,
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
                    && self[module]
                        .find(None, outermost.namespace()?, outermost.name()?)
                        .is_some() =>
                {
                    break Ok(module);
                }
                Some(ResolutionScope::AssemblyRef(row)) => {
                    break self.load(metadata.get(row)?.name()?);
                }
                Some(ResolutionScope::ModuleRef(row)) => {
                    break self.load(metadata.get(row)?.name()?);
                }
                Some(ResolutionScope::Module(_)) | None => break Ok(module),
            }
        };
        let (namespace, name) = (outermost.namespace()?, outermost.name()?);
        let found = start
            .and_then(|start| self.find(start, namespace, name))
            .and_then(|(module, outer)| {
                let inside = |outer: TypeRow<'a>, &name| {
                    self[module].find(Some(outer.id()), Name::default(), name)
                };
                Ok((
                    module,
                    nested
                        .iter()
                        .rev()
                        .try_fold(outer, inside)
                        .ok_or(Missing::Type(module))?,
                ))
            });
        let mut full_name = [
            namespace.as_bytes(),
            if namespace.is_empty() { b"" } else { b"." },
            name.as_bytes(),
        ]
        .concat();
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
    ) -> Found<'a> {
        for _ in 0..limits::CLR_FORWARDERS {
            let current = &self[module];
            if let Some(ty) = current.find(None, namespace, name) {
                return Ok((module, ty));
            }
            let next = match current.export(namespace, name) {
                Some(Implementation::AssemblyRef(row)) => {
                    current.metadata.get(row).and_then(|row| row.name())
                }
                Some(Implementation::File(row)) => {
                    current.metadata.get(row).and_then(|row| row.name())
                }
                _ => return Err(Missing::Type(module)),
            };
            module = self.load(next.map_err(|_| Missing::Type(module))?)?;
        }
        Err(Missing::Forwarders)
    }

    /// The assembly that the opened file takes `System.Object` from.
    pub(super) fn core_library(&mut self) -> Result<ModuleId, Missing> {
        for id in self.own() {
            if self[id].is_core {
                return Ok(id);
            }
            if let Some(name) = self[id].core_reference().and_then(|row| row.name().ok()) {
                return self.load(name);
            }
        }
        self.load("System.Runtime".into())
    }
}

impl<'a> std::ops::Index<ModuleId> for Assemblies<'a> {
    type Output = Module<'a>;

    fn index(&self, id: ModuleId) -> &Module<'a> {
        &self.modules[id.0]
    }
}
