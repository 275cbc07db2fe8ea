//! What an assembly is built for: its framework and its processor.

use std::fmt;

use ecma335_tables::attribute::Value;
use ecma335_tables::table::{AssemblyRef, TypeDef};
use ecma335_tables::{ImageKind, Metadata};

use super::module::{self, Module};
use crate::graph::runtime_label;
use crate::{Runtime, Target};

/// Of the frameworks in one bundle or package, the last in this order decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Framework {
    /// It runs on several, as a .NET Standard library does, or does not say.
    Any,
    /// nanoFramework. A device runs the image that is made from the assembly.
    Nano,
    /// .NET Framework. Its assemblies run on Mono too.
    Desktop,
    Mono,
    /// It runs on Unity's Mono, or is compiled by IL2CPP.
    Unity,
    /// It was recovered from what IL2CPP compiled, and does not run at all.
    Il2Cpp,
    /// .NET Core or .NET, by its major version.
    Core(u16),
    /// The same, on the variant of Mono that .NET has for browsers and phones.
    CoreOnMono(u16),
}

impl Framework {
    pub(crate) fn of(module: &Module<'_>) -> Self {
        let metadata = module.metadata;
        let stated = Self::of_attribute(metadata);
        let framework = match metadata.assembly() {
            Some(own) if module.is_core && stated != Some(Self::Nano) => {
                Self::of_core_library(&module.name, own.major_version(), own.minor_version())
            }
            _ => stated
                .or_else(|| Self::of_core_reference(module))
                .unwrap_or(Self::Any),
        };
        let is_mono = module.is_core
            && metadata
                .rows::<TypeDef>()
                .any(|ty| ty.namespace().is_ok_and(|it| it == "Mono"));
        let is_webcil = metadata
            .image()
            .is_some_and(|image| image.kind() == ImageKind::Webcil);
        match framework {
            Self::Desktop if is_mono => Self::Mono,
            Self::Any | Self::Desktop if references(metadata, b"Il2CppDummyDll") => Self::Il2Cpp,
            Self::Any | Self::Desktop if references(metadata, b"UnityEngine") => Self::Unity,
            Self::Core(version) if is_mono || is_webcil => Self::CoreOnMono(version),
            _ => framework,
        }
    }

    fn of_attribute(metadata: &Metadata<'_>) -> Option<Self> {
        let attributes = metadata.assembly()?.custom_attributes();
        let arguments = module::attribute(
            attributes,
            "System.Runtime.Versioning",
            "TargetFrameworkAttribute",
        )?;
        let Value::String(name) = *arguments.arguments().ok()?.fixed.first()? else {
            return None;
        };
        Self::named(str::from_utf8(name.as_bytes()).ok()?)
    }

    fn of_core_reference(module: &Module<'_>) -> Option<Self> {
        let core = module.core_reference()?;
        let name = core.name().ok()?.to_string_lossy();
        Some(Self::of_core_library(
            &name,
            core.major_version(),
            core.minor_version(),
        ))
    }

    /// By a name such as `.NETCoreApp,Version=v8.0`.
    pub(super) fn named(name: &str) -> Option<Self> {
        let (family, version) = name.split_once(",Version=v")?;
        match family {
            ".NETCoreApp" => version.split('.').next()?.parse().ok().map(Self::Core),
            ".NETFramework" => Some(Self::Desktop),
            ".NETnanoFramework" => Some(Self::Nano),
            ".NETStandard" | ".NETPortable" => Some(Self::Any),
            _ if family.starts_with("Mono") || family.starts_with("Xamarin.") => Some(Self::Mono),
            _ => None,
        }
    }

    fn of_core_library(name: &str, major: u16, minor: u16) -> Self {
        match (name, major, minor) {
            ("mscorlib", 1..=4, _) => Self::Desktop,
            ("System.Runtime" | "System.Private.CoreLib", 5.., _) => Self::Core(major),
            // .NET Core 2 and 3.
            ("System.Runtime", 4, 2) | ("System.Private.CoreLib", 4, _) => Self::Core(3),
            _ => Self::Any,
        }
    }

    /// The runtime whose rules are known to hold for it.
    pub(crate) fn runtime(self) -> Option<Runtime> {
        let mut runtimes = Runtime::ALL.iter().copied();
        runtimes.find(|&runtime| Self::from(runtime) == self)
    }

    /// The known runtimes that it may run on, or that its own may be like.
    pub(super) fn possible_runtimes(self) -> Vec<Runtime> {
        let mut runtimes = Runtime::ALL.to_vec();
        match self {
            Self::Mono | Self::Core(8..) => return vec![self.nearest_runtime()],
            Self::Core(_) => runtimes.retain(|&runtime| runtime != Runtime::Mono),
            _ => {}
        }
        runtimes
    }

    /// The runtime that is most like its own.
    pub(super) fn nearest_runtime(self) -> Runtime {
        match self {
            Self::Any | Self::Nano => Runtime::default(),
            Self::Mono | Self::Unity | Self::Il2Cpp => Runtime::Mono,
            Self::Desktop => Runtime::Net8,
            Self::Core(version) | Self::CoreOnMono(version) => {
                let known = Self::Core(version.clamp(8, 11));
                known.runtime().unwrap_or_default()
            }
        }
    }

    /// What to tell a user who gets what `runtimes` make of it, without having asked for them.
    pub(super) fn caveat(self, runtimes: &[Runtime]) -> Option<String> {
        if self == Self::Any || self.runtime().is_some() {
            return None;
        }
        let remark = match self {
            Self::Desktop if runtimes == [Runtime::Mono] => return None,
            Self::Unity => "and the rules of IL2CPP are not known",
            Self::Nano => "and its .pe image has a device's layouts",
            _ => "whose rules are not known",
        };
        let layouts = match runtimes {
            &[only] => format!("these layouts are those of {}", Self::from(only)),
            _ => format!("a layout is given where {} agree", runtime_label(runtimes)),
        };
        Some(format!("it is built for {self}, {remark}; {layouts}"))
    }
}

/// Whether it references an assembly whose name starts so.
fn references(metadata: &Metadata<'_>, start: &[u8]) -> bool {
    let mut names = metadata
        .rows::<AssemblyRef>()
        .filter_map(|row| row.name().ok());
    names.any(|name| name.as_bytes().starts_with(start))
}

impl From<Runtime> for Framework {
    fn from(runtime: Runtime) -> Self {
        match runtime {
            Runtime::Net8 => Self::Core(8),
            Runtime::Net9 => Self::Core(9),
            Runtime::Net10 => Self::Core(10),
            Runtime::Net11 => Self::Core(11),
            Runtime::Mono => Self::Mono,
        }
    }
}

impl fmt::Display for Framework {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Any => f.write_str(".NET Standard"),
            Self::Desktop => f.write_str(".NET Framework"),
            Self::Nano => f.write_str("nanoFramework"),
            Self::Mono => f.write_str("Mono"),
            Self::Unity => f.write_str("Unity"),
            Self::Il2Cpp => f.write_str("IL2CPP"),
            Self::Core(..5) => f.write_str(".NET Core"),
            Self::Core(version) => write!(f, ".NET {version}"),
            Self::CoreOnMono(version) => write!(f, "the Mono runtime of .NET {version}"),
        }
    }
}

/// The one processor that a module runs on, or `None` for "Any CPU".
pub(crate) fn processor(metadata: &Metadata<'_>) -> Option<Target> {
    // "Prefer 32-bit" sets this flag too, and a second one.
    const RUNS_IN_32_BITS: u32 = 0x2;
    let image = metadata.image().filter(|_| !metadata.is_winmd())?;
    let runs_in_32_bits = image.cli_flags() & RUNS_IN_32_BITS != 0;
    match image.machine() {
        0x8664 => Some(Target::X64),
        0xaa64 => Some(Target::Arm64),
        0x1c4 => Some(Target::Arm32),
        // "Any CPU" says x86 as well.
        0x14c if runs_in_32_bits || image.is_mixed_mode() || image.is_ready_to_run() => {
            Some(Target::X86)
        }
        _ => None,
    }
}
