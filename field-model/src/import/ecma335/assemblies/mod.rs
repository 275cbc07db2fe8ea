//! The assemblies that are open, and how a reference in one leads to a definition in another.

pub(super) mod container;
pub(super) mod framework;
mod installed;
pub(super) mod module;
pub(super) mod search;

use ecma335_tables::coded_index::{Implementation, ResolutionScope};
use ecma335_tables::limits::MAX_DEPTH;
use ecma335_tables::table::{AssemblyRef, TypeRef};
use ecma335_tables::{Handle, Name};
use foldhash::HashMap;
use smallvec::SmallVec;

use self::framework::Framework;
use self::module::{Module, TypeRow};
use self::search::{Search, Store};
use crate::abi::clr::Machine;
use crate::input::Input;
use crate::warnings::Warnings;
use crate::{Error, Options, Result, Runtime, limits};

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
    /// The runtime that the types are laid out for.
    pub(super) machine: Machine,
    /// The file is built for .NET Framework, and no runtime was asked for.
    is_desktop: bool,
    /// Why the layouts may not be those that the file has where it really runs.
    pub(super) caveats: Warnings,
}

impl<'a> Assemblies<'a> {
    pub(super) fn open(
        store: &'a Store<'a>,
        input: &Input,
        options: &Options,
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
        let (machine, assumed) = choose_machine(&own, &mut search, options);
        let (caveat, is_desktop) = (
            assumed.caveat(machine.runtime),
            assumed == Framework::Desktop,
        );
        let caveats = caveat
            .into_iter()
            .map(|caveat| format!("{}: {caveat}", input.path().display()))
            .collect();
        let (modules, by_name) = Default::default();
        let mut assemblies = Self {
            search,
            modules,
            own: own.len(),
            by_name,
            total_size: 0,
            machine,
            is_desktop,
            caveats,
        };
        for module in own {
            let name = module.name.to_lowercase();
            let id = assemblies.add(module);
            assemblies.by_name.entry(name).or_insert(Some(id));
        }
        Ok(assemblies)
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

    /// Notes that a layout depends on the fields of a type in `module`, which may be another framework's library.
    pub(super) fn note_use(&mut self, module: ModuleId) {
        let is_own = self.is_own(module);
        let library = &mut self.modules[module.0];
        if is_own
            || !(library.is_installed || library.is_core)
            || std::mem::replace(&mut library.is_used, true)
        {
            return;
        }
        let (found, wanted) = (
            Framework::of(library),
            Framework::from(self.machine.runtime),
        );
        let wanted = if self.is_desktop && wanted != Framework::Mono {
            Framework::Desktop
        } else {
            wanted
        };
        // Mono's libraries, apart from its core library, look like those of .NET Framework.
        if found != wanted
            && found != Framework::Any
            && (found, wanted) != (Framework::Desktop, Framework::Mono)
        {
            let folder = library
                .input
                .path()
                .parent()
                .unwrap_or(library.input.path())
                .display();
            self.caveats.push(format!(
                "{}: the framework's types are those of {found}, from {folder}; pass --ref with the libraries of {wanted}",
                self.modules[0].input.path().display()
            ));
        }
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
            let found = self
                .search
                .assembly(&name, warnings)
                .map(|module| self.add(module));
            self.by_name.insert(key.clone(), found);
        }
        self.by_name[&key].ok_or_else(|| Missing::Assembly(name.into_owned()))
    }

    /// The assemblies that `module` references and that are found.
    pub(super) fn dependencies(
        &mut self,
        module: ModuleId,
        warnings: &mut Warnings,
    ) -> Vec<ModuleId> {
        let rows = self[module].metadata.rows::<AssemblyRef>();
        rows.filter_map(|row| self.load(row.name().ok()?, warnings).ok())
            .collect()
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
                    && self[module]
                        .find(None, outermost.namespace()?, outermost.name()?)
                        .is_some() =>
                {
                    break Ok(module);
                }
                Some(ResolutionScope::AssemblyRef(row)) => {
                    break self.load(metadata.get(row)?.name()?, warnings);
                }
                Some(ResolutionScope::ModuleRef(row)) => {
                    break self.load(metadata.get(row)?.name()?, warnings);
                }
                Some(ResolutionScope::Module(_)) | None => break Ok(module),
            }
        };
        let (namespace, name) = (outermost.namespace()?, outermost.name()?);
        let found = start
            .and_then(|start| self.find(start, namespace, name, warnings))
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
        warnings: &mut Warnings,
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

/// The runtime and the processor that the options ask for, or else that the file is built for. Also returns the file's
/// framework, unless the options overrule it.
fn choose_machine(
    own: &[Module<'_>],
    search: &mut Search<'_>,
    options: &Options,
) -> (Machine, Framework) {
    let framework = match own
        .iter()
        .filter(|module| !module.is_winmd)
        .map(Framework::of)
        .max()
    {
        _ if options.runtime.is_some() => Framework::Any,
        // The core library that comes with it says where it runs.
        Some(vague @ (Framework::Any | Framework::Desktop)) => {
            search.local_framework().map_or(vague, |it| it.max(vague))
        }
        found => found.unwrap_or(Framework::Any),
    };
    let runtime = options.runtime.or(framework.runtime());
    let fallback = options
        .default_runtime
        .filter(|_| matches!(framework, Framework::Any | Framework::Desktop));
    let runtime = runtime
        .or(fallback)
        .or(framework.nearest_runtime())
        .unwrap_or_default();

    let mut processors = own
        .iter()
        .filter_map(|module| framework::processor(module.metadata));
    let built_for = processors
        .next()
        .filter(|&first| !options.has_target && processors.all(|other| other == first));
    let target = built_for.unwrap_or(options.target);
    let libraries = match framework {
        Framework::Any => runtime.into(),
        Framework::Desktop if runtime == Runtime::Mono => Framework::Mono,
        _ => framework,
    };
    search.installed = options.installed_dotnet.then_some((libraries, target));
    (
        Machine {
            runtime,
            target,
            windows: options.clone().target(target).is_windows(),
        },
        framework,
    )
}

impl<'a> std::ops::Index<ModuleId> for Assemblies<'a> {
    type Output = Module<'a>;

    fn index(&self, id: ModuleId) -> &Module<'a> {
        &self.modules[id.0]
    }
}
