//! Decides which runtimes and which processor a file's types are laid out for.

use serde_json::Value;

use super::framework::{self, Framework};
use super::module::Module;
use super::search::Search;
use crate::abi::clr::Machine;
use crate::input::Input;
use crate::resolve::installed::Installation;
use crate::{Options, Runtime, Target, text_file};

/// Which of the runtimes that a file may run on one import is for.
#[derive(Clone, Copy)]
pub(crate) enum RuntimeChoice {
    /// The one whose libraries are most likely to be installed.
    Default,
    /// The one that is most like the file's own.
    Nearest,
    This(Runtime),
}

/// Where a file runs.
#[derive(Clone)]
pub(crate) struct Platform {
    /// What it is built for, or what it is deployed with. `Any` if the options name the runtime.
    pub(super) framework: Framework,
    /// The runtimes that it may run on. There is one at least.
    pub(crate) runtimes: Vec<Runtime>,
    /// The libraries that it runs with whatever the rules are, if that is known.
    pub(super) own_libraries: Option<Framework>,
    target: Target,
    windows: bool,
}

impl Platform {
    /// What the options ask for, or else what the modules of a file are built for.
    pub(super) fn of(own: &[Module<'_>], search: &Search<'_>, options: &Options) -> Self {
        let target = target_of(own, options);
        let windows = options.clone().target(target).is_windows();
        let managed = own.iter().filter(|module| !module.is_winmd);
        let stated = managed.map(Framework::of).max();
        let (Some(stated), None) = (stated, options.runtime) else {
            let runtime = options.runtime.or(options.default_runtime);
            let runtime = runtime.unwrap_or_default();
            return Self {
                framework: Framework::Any,
                runtimes: vec![runtime],
                own_libraries: Some(runtime.into()),
                target,
                windows,
            };
        };
        let (framework, mut own_libraries) = as_deployed(stated, search);
        let mut runtimes = framework.possible_runtimes();
        if runtimes.len() == 1 {
            own_libraries = Some(framework);
        } else if let Some(default) = options.default_runtime
            && matches!(framework, Framework::Any | Framework::Desktop)
        {
            runtimes = vec![default];
            own_libraries = Some(default.into());
        }
        Self {
            framework,
            runtimes,
            own_libraries,
            target,
            windows,
        }
    }

    pub(super) fn machine(&self, choice: RuntimeChoice) -> Machine {
        let runtime = match (&self.runtimes[..], choice) {
            (&[only], _) => only,
            (_, RuntimeChoice::Default) => Runtime::default(),
            (_, RuntimeChoice::Nearest) => self.framework.nearest_runtime(),
            (_, RuntimeChoice::This(runtime)) => runtime,
        };
        Machine {
            runtime,
            target: self.target,
            windows: self.windows,
        }
    }

    /// The installed runtimes whose libraries are searched for `runtime`: its own, and then those that may stand in.
    pub(super) fn installations(&self, runtime: Runtime, options: &Options) -> Vec<Installation> {
        if !options.installed_dotnet || !options.default_search {
            return Vec::new();
        }
        let is_open = self.runtimes.len() > 1;
        let libraries = self.own_libraries.filter(|_| !is_open);
        let mut installations = match libraries.unwrap_or(runtime.into()) {
            Framework::Core(major) if is_open => {
                vec![Installation::Dotnet(major), Installation::Mono]
            }
            Framework::Core(major) => vec![Installation::Dotnet(major)],
            _ => vec![Installation::Mono, Installation::Dotnet(10)],
        };
        if self.framework == Framework::Desktop {
            installations.push(Installation::Desktop);
        }
        installations
    }

    /// Its runtimes, in groups that have the same rules and find the same libraries.
    pub(crate) fn groups(&self, options: &Options) -> Vec<Vec<Runtime>> {
        let mut groups = Vec::new();
        for &runtime in &self.runtimes {
            let machine = self.machine(RuntimeChoice::This(runtime));
            let own = self.installations(runtime, options).into_iter().next();
            let folders = own.map(|installation| installation.folders(self.target));
            let key = (machine.is_mono(), machine.is_before_10(), folders);
            match groups.iter().position(|(known, _)| *known == key) {
                Some(position) => Vec::push(&mut groups[position].1, runtime),
                None => groups.push((key, vec![runtime])),
            }
        }
        groups.into_iter().map(|(_, runtimes)| runtimes).collect()
    }
}

fn target_of(own: &[Module<'_>], options: &Options) -> Target {
    let mut processors = own
        .iter()
        .filter_map(|module| framework::processor(module.metadata));
    match processors.next() {
        Some(first) if !options.has_target && processors.all(|other| other == first) => first,
        _ => options.target,
    }
}

/// A library runs on the runtime of the application that it is deployed with. This gives that framework, and that of
/// the libraries which are deployed too.
fn as_deployed(stated: Framework, search: &Search<'_>) -> (Framework, Option<Framework>) {
    // Looking costs time, and no later runtime has other rules.
    if matches!(stated, Framework::Core(10..)) {
        return (stated, None);
    }
    match (stated, search.neighbouring_core()) {
        // A game that IL2CPP compiles ships no assemblies.
        (Framework::Unity, Some(Framework::Mono)) => (Framework::Mono, None),
        (Framework::Unity | Framework::Il2Cpp | Framework::Nano, core) => (stated, core),
        (_, Some(core)) if core >= stated => (core, Some(core)),
        _ => {
            let application = application_framework(search);
            (application.map_or(stated, |it| it.max(stated)), None)
        }
    }
}

/// The .NET of the `.deps.json` files beside an assembly that list it, if they all have the same.
fn application_framework(search: &Search<'_>) -> Option<Framework> {
    let (file_name, manifests) = search.dependency_manifests()?;
    let mut frameworks = manifests
        .iter()
        .filter_map(|manifest| framework_that_runs(manifest, &file_name));
    let first = frameworks.next()?;
    let is_certain = matches!(first, Framework::Core(_)) && frameworks.all(|it| it == first);
    is_certain.then_some(first)
}

/// The framework of a `.deps.json`, if that has `file_name` under `targets.FRAMEWORK.PACKAGE.runtime`.
fn framework_that_runs(manifest: &Input, file_name: &str) -> Option<Framework> {
    let manifest: Value = serde_json::from_str(&text_file::decode(manifest.bytes())).ok()?;
    let framework = manifest["runtimeTarget"]["name"].as_str()?;
    for package in manifest["targets"][framework].as_object()?.values() {
        let Some(files) = package["runtime"].as_object() else {
            continue;
        };
        if files
            .keys()
            .any(|path| path.rsplit('/').next() == Some(file_name))
        {
            return Framework::named(framework);
        }
    }
    None
}
