//! Builds sources with DWARF, in each of the forms in which compilers, linkers and distributions store it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::process::Run;
use crate::tools;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Compiler {
    Clang,
    Gcc,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Packaging {
    /// A relocatable object, with this version of DWARF.
    Object(u8),
    Archive,
    /// A shared object, a DLL, or a Mach-O library with its dSYM bundle.
    Linked,
    Compressed(&'static str),
    DebugLink,
    /// The debug file is in `symbols/`, beside the program.
    BuildId,
    Dwz,
    Dwo,
    Dwp,
    /// With this version of DWARF.
    TypeUnits(u8),
    Lto,
}

pub(crate) struct Toolchain<'a> {
    pub(crate) compiler: Compiler,
    pub(crate) triple: &'a str,
    /// Where the sources are, and the results go.
    pub(crate) folder: &'a Path,
}

impl Toolchain<'_> {
    /// The compiler, set to describe every type in full and to record no path of this machine.
    pub(crate) fn command(&self) -> Result<Command> {
        let mut command = match self.compiler {
            Compiler::Clang => tools::llvm("clang")?,
            Compiler::Gcc => {
                let name = format!("{}-gcc", self.triple);
                Command::new(
                    tools::on_path(&name)
                        .with_context(|| format!("install g++-{}", self.triple))?,
                )
            }
        };
        match self.compiler {
            Compiler::Clang => command
                .arg(format!("--target={}", self.triple))
                .args(["-fuse-ld=lld", "-Qunused-arguments"]),
            Compiler::Gcc => command.args(["-gno-record-gcc-switches"]),
        };
        match self.triple {
            // Without it, clang runs out of registers.
            "avr" => _ = command.arg("-O1"),
            "armv7-apple-ios9" => _ = command.arg("-faligned-allocation"),
            _ => {}
        }
        command
            .current_dir(self.folder)
            .args(["-w", "-g", "-fPIC", "-nostdlib"]);
        command.arg(format!("-fdebug-prefix-map={}=.", self.folder.display()));
        Ok(command)
    }

    pub(crate) fn is_big_endian(&self) -> bool {
        ["s390x", "mips-", "sparc"]
            .iter()
            .any(|name| self.triple.starts_with(name))
    }

    fn run(&self, tool: &str, arguments: &[&str]) -> Result<()> {
        let mut command = match tool {
            "dwz" => Command::new(tool),
            "llvm-dwp" if self.is_big_endian() => Command::new(format!("{}-dwp", self.triple)),
            _ => tools::llvm(tool)?,
        };
        command
            .current_dir(self.folder)
            .args(arguments)
            .read()
            .map(drop)
    }

    /// Builds `sources` with `flags`, and returns the file that a user would open, which is called `name`.
    pub(crate) fn build(
        &self,
        sources: &[&str],
        flags: &[&str],
        packaging: Packaging,
        name: &str,
    ) -> Result<PathBuf> {
        let own = match packaging {
            Packaging::Object(version) => vec![format!("-gdwarf-{version}")],
            Packaging::TypeUnits(version) => {
                vec![format!("-gdwarf-{version}"), "-fdebug-types-section".into()]
            }
            Packaging::Dwo => vec!["-gsplit-dwarf".into()],
            // GNU dwp cannot read DWARF 5, nor llvm-dwp that of GCC, nor dwz that of clang.
            Packaging::Dwp if self.compiler == Compiler::Gcc || self.is_big_endian() => {
                vec!["-gdwarf-4".into(), "-gsplit-dwarf".into()]
            }
            Packaging::Dwp => vec!["-gsplit-dwarf".into()],
            Packaging::Dwz if self.compiler == Compiler::Clang => vec!["-gdwarf-4".into()],
            Packaging::Lto => vec!["-flto".into()],
            _ => Vec::new(),
        };
        let objects = Vec::from_iter((0..sources.len()).map(|index| format!("{name}-{index}.o")));
        for (source, object) in sources.iter().zip(&objects) {
            self.command()?
                .args(flags)
                .args(&own)
                .args(["-c", source, "-o", object])
                .read()?;
        }
        let (objects, path) = (
            Vec::from_iter(objects.iter().map(String::as_str)),
            self.folder.join(name),
        );
        match packaging {
            Packaging::Object(_) => {
                return Ok(fs::rename(self.folder.join(objects[0]), &path).map(|()| path)?);
            }
            Packaging::Archive => {
                return self
                    .run("llvm-ar", &[&["rcD", name], &objects[..]].concat())
                    .map(|()| path);
            }
            _ => {}
        }
        let linker: &[_] = match self.triple {
            triple if triple.contains("apple") => &["-Wl,-undefined,dynamic_lookup"],
            triple if triple.contains("windows") => {
                &["-Wl,--Xlink=-force:unresolved,--Xlink=-noentry,--no-insert-timestamp"]
            }
            _ if packaging == Packaging::DebugLink => &["-Wl,--build-id=none,-z,max-page-size=16"],
            _ => &["-Wl,--build-id=sha1,-z,max-page-size=16"],
        };
        self.command()?
            .args(&own)
            .args(&objects)
            .args(["-shared", "-o", name])
            .args(linker)
            .read()?;
        self.package(packaging, name, &objects)?;
        objects
            .iter()
            .try_for_each(|object| fs::remove_file(self.folder.join(object)))?;
        Ok(path)
    }

    fn package(&self, packaging: Packaging, name: &str, objects: &[&str]) -> Result<()> {
        let debug = format!("{name}.debug");
        match packaging {
            Packaging::Linked if self.triple.contains("apple") => self
                .run("dsymutil", &[name])
                .and_then(|()| self.run("llvm-strip", &["-S", name])),
            Packaging::Compressed(how) => self.run(
                "llvm-objcopy",
                &[&format!("--compress-debug-sections={how}"), name],
            ),
            Packaging::DebugLink => {
                self.run("llvm-objcopy", &["--only-keep-debug", name, &debug])?;
                self.run(
                    "llvm-objcopy",
                    &[
                        "--strip-debug",
                        &format!("--add-gnu-debuglink={debug}"),
                        name,
                    ],
                )
            }
            Packaging::BuildId => {
                let notes = tools::llvm("llvm-readelf")?
                    .arg("-n")
                    .arg(self.folder.join(name))
                    .read()?;
                let id = notes
                    .split_once("Build ID: ")
                    .and_then(|(_, rest)| rest.lines().next())
                    .context("no build id")?;
                let folder = format!("symbols/.build-id/{}", &id[..2]);
                fs::create_dir_all(self.folder.join(&folder))?;
                self.run(
                    "llvm-objcopy",
                    &[
                        "--only-keep-debug",
                        name,
                        &format!("{folder}/{}.debug", &id[2..]),
                    ],
                )?;
                self.run("llvm-objcopy", &["--strip-debug", name])
            }
            Packaging::Dwz => {
                // What two programs have in common moves to the alternate file.
                let twin = format!("{name}.twin");
                fs::copy(self.folder.join(name), self.folder.join(&twin))?;
                self.run("dwz", &["-m", &format!("{name}.alternate"), name, &twin])?;
                Ok(fs::remove_file(self.folder.join(twin))?)
            }
            Packaging::Dwp => {
                let parts = Vec::from_iter(
                    objects
                        .iter()
                        .map(|object| format!("{}.dwo", object.trim_end_matches(".o"))),
                );
                let package = format!("{name}.dwp");
                self.run(
                    "llvm-dwp",
                    &Vec::from_iter(parts.iter().map(String::as_str).chain(["-o", &package])),
                )?;
                Ok(parts
                    .iter()
                    .try_for_each(|part| fs::remove_file(self.folder.join(part)))?)
            }
            _ => Ok(()),
        }
    }
}
