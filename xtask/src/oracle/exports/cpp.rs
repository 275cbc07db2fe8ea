//! The C++ header under clang: its assertions hold, and its classes get the vtables and bases that they had.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::{export, must_fail, spoiled};
use crate::cpp::Arch;
use crate::oracle::codeview::abi::Abi;
use crate::oracle::codeview::clang;
use crate::oracle::codeview::facts::{Facts, sections};
use crate::oracle::codeview::{classes, vtables};
use crate::process::Run;
use crate::{corpus, tools};

const FAMILIES: usize = 200;

pub(super) fn check(work: &Path) -> Result<()> {
    for pdb in corpus::pdbs()? {
        let arch = if pdb.parent().is_some_and(|folder| folder.ends_with("arm64")) {
            Arch::Arm64
        } else {
            Arch::X64
        };
        let header =
            Header::of(&pdb, Abi::Msvc, arch, work).with_context(|| pdb.display().to_string())?;
        println!(
            "cpp, {}: {}",
            pdb.strip_prefix(corpus::root())?.display(),
            header.summary()?
        );
    }
    for (abi, arch) in [Abi::Msvc, Abi::Itanium]
        .into_iter()
        .flat_map(|abi| Arch::ALL.map(|arch| (abi, arch)))
    {
        let source = work.join("classes.cpp");
        fs::write(&source, classes::source_for(abi, 2, FAMILIES))?;
        let original = clang::compile_for(abi, &source, arch)?;
        let header = Header::of(&source.with_extension("obj"), abi, arch, work)?;
        let (bases, tables) = header.compare(&original, arch)?;
        println!(
            "cpp, generated for {abi:?}-{}: {}",
            arch.name(),
            header.summary()?
        );
        println!("  {bases} offsets of bases and {tables} whole vtables are as in the source");
    }
    Ok(())
}

/// An export, with what clang made of it.
struct Header {
    text: String,
    listing: String,
}

impl Header {
    fn of(file: &Path, abi: Abi, arch: Arch, work: &Path) -> Result<Self> {
        let source = work.join("export.cpp");
        export(file, "cpp", &source)?.read()?;
        let text = fs::read_to_string(&source)?;
        let strict = || -> Result<_> {
            let mut clang = tools::llvm("clang")?;
            clang.arg(abi.target(arch));
            clang.args([
                "-std=c++20",
                "-ffreestanding",
                "-fsyntax-only",
                "-Wall",
                "-Wextra",
                "-Werror",
            ]);
            clang
                .arg("-include")
                .arg(&source)
                .args(["-x", "c++", "/dev/null"]);
            Ok(clang)
        };
        strict()?.read()?;
        fs::write(&source, spoiled(&text, "\nFIELDMODEL_SIZE(", ", ")?)?;
        must_fail(&mut strict()?, "static assertion failed")?;
        // clang works out the vtables of the classes that it writes debug information for.
        let mut used = text.clone();
        let sized = text.lines().filter_map(|line| {
            line.trim()
                .strip_prefix("FIELDMODEL_SIZE(")?
                .split_once(", ")
        });
        used.extend(
            sized
                .enumerate()
                .map(|(index, (name, _))| format!("{name}* use_{index};\n")),
        );
        fs::write(&source, used)?;
        Ok(Self {
            text,
            listing: clang::listing(abi, &source, arch)?,
        })
    }

    /// Checks that each new virtual method gets the slot that the file gave it, which the header has in a comment.
    fn summary(&self) -> Result<String> {
        let mut given = HashMap::<&str, HashSet<(&str, String)>>::new();
        for table in sections(&self.listing, "able indices for '", "\n\n") {
            let slots = given
                .entry(table.split('\'').next().unwrap_or_default())
                .or_default();
            for (slot, signature) in table.lines().filter_map(|line| line.split_once(" | ")) {
                slots.insert((slot.trim(), signature.to_owned()));
            }
        }
        let (mut namespace, mut class, mut slots) = (String::new(), String::new(), 0);
        for line in self.text.lines() {
            let words: Vec<_> = line.split_whitespace().collect();
            match words[..] {
                ["namespace", name, "{"] => namespace = format!("{name}::"),
                ["}", "//", "namespace", _] => namespace.clear(),
                ["struct" | "class", .., "{"] if !line.starts_with(' ') => {
                    let name = words[1..]
                        .iter()
                        .find(|word| !word.contains('('))
                        .context("a class has no name")?;
                    class = format!("{namespace}{name}");
                }
                // For the Itanium ABI, clang works out no table for a class whose one virtual method is its destructor.
                ["virtual", name, ..] if name.starts_with('~') && !given.contains_key(&*class) => {}
                ["virtual", .., "//", "slot", slot] => {
                    let mut before = line
                        .split('(')
                        .filter_map(|part| part.rsplit([' ', '*', '&']).next());
                    let listed = given
                        .get(&*class)
                        .into_iter()
                        .flatten()
                        .filter(|(index, _)| *index == slot);
                    let is_there = |name: &str| {
                        listed
                            .clone()
                            .any(|(_, it)| it.contains(&format!("::{name}(")))
                    };
                    ensure!(
                        line.contains("operator") || before.any(is_there),
                        "{class}: another slot for {line}"
                    );
                    slots += usize::from(!line.contains("operator"));
                }
                _ => {}
            }
        }
        let count = |part| self.text.matches(part).count();
        let (sizes, offsets, flat) = (
            count("FIELDMODEL_SIZE(") - 1,
            count("FIELDMODEL_FIELD(") - 1,
            count("flat members"),
        );
        Ok(format!(
            "{sizes} sizes, {offsets} offsets and {slots} slots hold; {flat} classes have flat members"
        ))
    }

    /// Compares the classes that kept their bases with those of the source. Returns how many bases and tables agree.
    fn compare(
        &self,
        (facts, tables): &(Facts, vtables::Vtables),
        arch: Arch,
    ) -> Result<(usize, usize)> {
        let ours = clang::layouts(&self.listing)?;
        // A `vtordisp` word that moves nothing leaves no trace in the file.
        let hidden = |facts: &[String]| {
            let is_hidden = |fact: &&String| {
                ["base", "vbase", "vfptr", "vbptr"]
                    .iter()
                    .any(|it| fact.starts_with(it))
            };
            facts
                .iter()
                .filter(is_hidden)
                .cloned()
                .collect::<HashSet<_>>()
        };
        let (mut bases, mut agreeing) = (0, 0);
        for (class, declared) in ours
            .iter()
            .map(|(class, facts)| (class, hidden(facts)))
            .filter(|it| !it.1.is_empty())
        {
            let original = facts
                .get(class)
                .with_context(|| format!("the source has no {class}"))?;
            ensure!(
                declared == hidden(original),
                "{class} has {declared:?}, and the source {original:?}"
            );
            bases += declared.iter().filter(|fact| fact.contains("base")).count();
        }
        for (class, declared) in vtables::read(&self.listing, &ours, arch.pointer_size())? {
            let Some(original) = tables.get(&class) else {
                continue;
            };
            let [ours, theirs] = [&declared, original].map(|tables| {
                let names = |slots: &[vtables::Slot]| {
                    Vec::from_iter(slots.iter().map(|slot| slot.function.clone()))
                };
                Vec::from_iter(tables.iter().map(|(&offset, slots)| (offset, names(slots))))
            });
            ensure!(
                ours == theirs,
                "{class} has the vtables {ours:?}, and the source {theirs:?}"
            );
            agreeing += ours.len();
        }
        ensure!(bases > 0 && agreeing > 0, "no class kept its bases");
        Ok((bases, agreeing))
    }
}
