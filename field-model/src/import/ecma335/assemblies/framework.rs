//! What an assembly is built for: its framework and its processor.

use std::fmt;

use ecma335_tables::attribute::Value;
use ecma335_tables::table::{AssemblyRef, TypeDef};
use ecma335_tables::{ImageKind, Metadata};

use super::module::{self, Module};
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
    /// .NET Core or .NET, by its major version.
    Core(u16),
    /// The same, on the variant of Mono that .NET has for browsers and phones.
    CoreOnMono(u16),
}

impl Framework {
    pub(crate) fn of(module: &Module<'_>) -> Self {
        let metadata = module.metadata;
        let is_unity = |row: ecma335_tables::Handle<'_, AssemblyRef>| {
            row.name().is_ok_and(|name| {
                name.as_bytes().starts_with(b"UnityEngine") || name == "Il2CppDummyDll"
            })
        };
        let stated = Self::of_attribute(metadata);
        let framework = match (
            module.is_core && stated != Some(Self::Nano),
            metadata.assembly(),
        ) {
            (true, Some(own)) => {
                Self::of_core_library(&module.name, own.major_version(), own.minor_version())
            }
            _ => stated
                .or_else(|| {
                    let core = module.core_reference()?;
                    Some(Self::of_core_library(
                        &core.name().ok()?.to_string_lossy(),
                        core.major_version(),
                        core.minor_version(),
                    ))
                })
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
            Self::Any | Self::Desktop if metadata.rows().any(is_unity) => Self::Unity,
            Self::Core(version) if is_mono || is_webcil => Self::CoreOnMono(version),
            _ => framework,
        }
    }

    /// By a name such as `.NETCoreApp,Version=v8.0`.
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
        let (family, version) = str::from_utf8(name.as_bytes())
            .ok()?
            .split_once(",Version=v")?;
        match family {
            ".NETCoreApp" => version.split('.').next()?.parse().ok().map(Self::Core),
            ".NETFramework" => Some(Self::Desktop),
            ".NETnanoFramework" => Some(Self::Nano),
            ".NETStandard" | ".NETPortable" => Some(Self::Any),
            _ => {
                (family.starts_with("Mono") || family.starts_with("Xamarin.")).then_some(Self::Mono)
            }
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
        match self {
            Self::Mono => Some(Runtime::Mono),
            _ => Runtime::ALL
                .iter()
                .copied()
                .find(|&runtime| Self::from(runtime) == self),
        }
    }

    /// The runtime that is most like its own.
    pub(crate) fn nearest_runtime(self) -> Option<Runtime> {
        match self {
            Self::Any | Self::Nano => None,
            Self::Mono | Self::Unity => Some(Runtime::Mono),
            Self::Desktop => Some(Runtime::Net8),
            Self::Core(version) | Self::CoreOnMono(version) => {
                Self::Core(version.clamp(8, 11)).runtime()
            }
        }
    }

    /// What to tell a user who gets the layouts of `runtime` for it, without having asked for them.
    pub(crate) fn caveat(self, runtime: Runtime) -> Option<String> {
        let used = Self::from(runtime);
        match self {
            _ if self == used || self == Self::Any => None,
            Self::Unity => Some(format!(
                "it is built for Unity; these layouts are those of {used}, and IL2CPP's may differ"
            )),
            Self::Nano => Some(format!(
                "it is built for {self}; these layouts are those of {used}, and its .pe image has a device's"
            )),
            Self::Desktop if used == Self::Mono => None,
            Self::Desktop => Some(format!(
                "it is built for {self}, whose rules are not known; these layouts are those of {used}"
            )),
            _ => Some(format!(
                "it is built for {self}, whose rules are not known; these layouts are those of {used}"
            )),
        }
    }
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
            Self::Core(..5) => f.write_str(".NET Core"),
            Self::Core(version) => write!(f, ".NET {version}"),
            Self::CoreOnMono(version) => write!(f, "the Mono runtime of .NET {version}"),
        }
    }
}

/// The one processor that a module runs on, or `None` for "Any CPU".
pub(crate) fn processor(metadata: &Metadata<'_>) -> Option<Target> {
    const REQUIRES_32_BITS: u32 = 0x2;
    const ONLY_PREFERS_32_BITS: u32 = 0x2_0000;
    let image = metadata.image().filter(|_| !metadata.is_winmd())?;
    let requires_32_bits =
        image.cli_flags() & (REQUIRES_32_BITS | ONLY_PREFERS_32_BITS) == REQUIRES_32_BITS;
    match image.machine() {
        0x8664 => Some(Target::X64),
        0xaa64 => Some(Target::Arm64),
        0x1c4 => Some(Target::Arm32),
        // "Any CPU" says x86 as well.
        0x14c if requires_32_bits || image.is_mixed_mode() || image.is_ready_to_run() => {
            Some(Target::X86)
        }
        _ => None,
    }
}
