//! What clang says of the classes that it lays out, as [`Facts`].

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

use super::abi::Abi;
use super::facts::{Facts, sections};
use super::vtables::{self, Vtables};
use crate::cpp::{self, Arch};
use crate::process::Run;

/// Compiles a source to its object, and returns what clang decided on the way. Each class with virtual methods
/// must be a `struct` on one line.
pub(crate) fn compile(source: &Path, arch: Arch) -> Result<Facts> {
    Ok(compile_for(Abi::Msvc, source, arch)?.0)
}

/// The same for either ABI, with the whole vtables too.
pub(crate) fn compile_for(abi: Abi, source: &Path, arch: Arch) -> Result<(Facts, Vtables)> {
    read(
        &listing(abi, source, arch)?,
        abi,
        source,
        arch.pointer_size(),
    )
}

/// What the `listing` of a source says.
pub(crate) fn read(
    listing: &str,
    abi: Abi,
    source: &Path,
    pointer_size: u64,
) -> Result<(Facts, Vtables)> {
    let mut facts = layouts(listing)?;
    let text = fs::read_to_string(source)?;
    let declarations = text.lines().filter_map(Declaration::parse).collect();
    let heading = if abi == Abi::Msvc {
        "VFTable indices for '"
    } else {
        "VTable indices for '"
    };
    for vtable in sections(listing, heading, "\n\n") {
        slots(vtable, &declarations, &mut facts)
            .with_context(|| format!("cannot read this vtable:\n{vtable}"))?;
    }
    facts.values_mut().for_each(|facts| facts.sort());
    let tables = vtables::read(listing, &facts, pointer_size)?;
    Ok((facts, tables))
}

/// Compiles a source to its object, and returns clang's record and vtable layouts as it prints them.
pub(crate) fn listing(abi: Abi, source: &Path, arch: Arch) -> Result<String> {
    let mut clang = cpp::compile(source, arch)?;
    clang.arg(abi.target(arch));
    clang
        .args([
            "-Xclang",
            "-fdump-record-layouts",
            "-Xclang",
            "-fdump-vtable-layouts",
        ])
        .read()
}

/// The facts in the record layouts of a listing, which are all but the slots of methods.
pub(crate) fn layouts(listing: &str) -> Result<Facts> {
    let mut facts = Facts::new();
    for layout in sections(listing, "*** Dumping AST Record Layout\n", " nvalign=") {
        facts
            .extend(record(layout).with_context(|| format!("cannot read this layout:\n{layout}"))?);
    }
    Ok(facts)
}

/// One line of a record layout: `  1:0-2 |     int b`.
struct Line<'a> {
    offset: &'a str,
    depth: usize,
    text: &'a str,
}

impl<'a> Line<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        let (offset, text) = line.split_once(" | ")?;
        let depth = (text.len() - text.trim_start().len()) / 2;
        Some(Self {
            offset: offset.trim(),
            depth,
            text: text.trim_start().trim_end_matches(" (empty)"),
        })
    }

    /// The name in `struct Left (primary base)`.
    fn class(&self) -> Option<&'a str> {
        self.text.split(' ').nth(1)
    }

    fn is_base(&self) -> bool {
        self.text.ends_with("base)")
    }
}

/// A class's name and facts. The inner `None` is for a class with no name.
fn record(layout: &str) -> Option<Option<(String, Vec<String>)>> {
    let mut lines = layout.lines().filter_map(Line::parse);
    let head = lines.next()?;
    if head.text.contains('(') {
        return Some(None);
    }
    let number = |key: &str| layout.split_once(key)?.1.split([',', ']']).next();
    let mut facts = vec![
        format!("size {}", number("[sizeof=")?),
        format!("nvsize {}", number(" nvsize=")?),
    ];
    // Lines deeper than this belong to a base or a named member.
    let mut open = 1;
    for line in lines.filter(|line| !line.offset.is_empty()) {
        if line.depth > open {
            continue;
        }
        open = line.depth;
        let Line { offset, text, .. } = line;
        if text.ends_with("vftable pointer)") || text.ends_with("vtable pointer)") {
            facts.push(format!("vfptr {offset}"));
        } else if text.ends_with("vbtable pointer)") {
            facts.push(format!("vbptr {offset}"));
        } else if text.starts_with("(vtordisp") {
            facts.push(format!("vtordisp {offset}"));
        } else if line.is_base() {
            let kind = if text.ends_with("virtual base)") {
                "vbase"
            } else {
                "base"
            };
            facts.push(format!("{kind} {} {offset}", line.class()?));
        } else if text.ends_with(' ') {
            // An anonymous union or struct, or an unnamed bit field.
            open += 1;
        } else {
            facts.push(format!(
                "field {} {}",
                text.rsplit(' ').next()?,
                bits(offset)?
            ));
        }
    }
    Some(Some((head.class()?.to_owned(), facts)))
}

fn bits(offset: &str) -> Option<String> {
    let Some((byte, range)) = offset.split_once(':') else {
        return Some((offset.parse::<u64>().ok()? * 8).to_string());
    };
    let (first, last) = range.split_once('-')?;
    let (byte, first, last) = (
        byte.parse::<u64>().ok()?,
        first.parse::<u64>().ok()?,
        last.parse::<u64>().ok()?,
    );
    Some(format!("{}:{}", byte * 8 + first, last - first + 1))
}

/// What clang's listings leave out: the order of the bases, and whether the destructor is written.
struct Declaration<'a> {
    non_virtual_bases: Vec<&'a str>,
    has_destructor: bool,
}

impl<'a> Declaration<'a> {
    fn parse(line: &'a str) -> Option<(&'a str, Self)> {
        let (head, body) = line.strip_prefix("struct ")?.split_once(" {")?;
        let (name, bases) = head.split_once(" : ").unwrap_or((head, ""));
        let non_virtual_bases = bases
            .split(", ")
            .filter(|base| !base.is_empty() && !base.starts_with("virtual "))
            .collect();
        Some((
            name.rsplit(' ').next()?,
            Self {
                non_virtual_bases,
                has_destructor: body.contains('~'),
            },
        ))
    }
}

type Declarations<'a> = BTreeMap<&'a str, Declaration<'a>>;

/// A class's virtual bases and their offsets, in the order of the layout.
fn virtual_bases<'a>(class: &str, facts: &'a Facts) -> impl Iterator<Item = (&'a str, &'a str)> {
    facts
        .get(class)
        .into_iter()
        .flatten()
        .filter_map(|fact| fact.strip_prefix("vbase ")?.split_once(' '))
}

/// A class's vbtable: that of the first non-virtual base that has one, then the other virtual bases.
fn vbtable<'a>(class: &str, declarations: &Declarations, facts: &'a Facts) -> Vec<&'a str> {
    let bases = declarations
        .get(class)
        .into_iter()
        .flat_map(|declaration| &declaration.non_virtual_bases);
    let mut table = bases
        .map(|base| vbtable(base, declarations, facts))
        .find(|table| !table.is_empty())
        .unwrap_or_default();
    for (base, _) in virtual_bases(class, facts) {
        if !table.contains(&base) {
            table.push(base);
        }
    }
    table
}

/// Adds the facts of one listing of vtable indices.
fn slots(listing: &str, declarations: &Declarations, facts: &mut Facts) -> Option<()> {
    let (class, _) = listing.split_once('\'')?;
    let mut pointer = 0;
    for line in listing.lines().skip(1) {
        if let Some((route, offset)) = line.split_once("vfptr at offset ") {
            pointer = offset.trim_end_matches(" --").parse::<u64>().ok()?;
            if let Some((_, index)) = route.split_once("vbtable index ") {
                let index = index
                    .trim_end_matches(", ")
                    .parse::<usize>()
                    .ok()?
                    .checked_sub(1)?;
                let base = *vbtable(class, declarations, facts).get(index)?;
                pointer += virtual_bases(class, facts)
                    .find(|(name, _)| *name == base)?
                    .1
                    .parse::<u64>()
                    .ok()?;
            }
            continue;
        }
        let (slot, signature) = line.split_once(" | ")?;
        let name = signature.split_once('(')?.0.rsplit("::").next()?;
        // Debug information leaves out a destructor that the compiler declared.
        if !signature.contains("[deleting]")
            && (!name.starts_with('~') || declarations.get(class)?.has_destructor)
        {
            let fact = format!(
                "method {name} {}:{}",
                table_at(class, pointer, facts)?,
                slot.trim()
            );
            facts.get_mut(class)?.push(fact);
        }
    }
    Some(())
}

/// The class that adds the vtable pointer at `offset` in an object of `class`.
fn table_at<'a>(class: &'a str, offset: u64, facts: &'a Facts) -> Option<&'a str> {
    let number = |class: &str, key: &str| {
        facts
            .get(class)?
            .iter()
            .find_map(|fact| fact.strip_prefix(key)?.parse().ok())
    };
    if number(class, "vfptr ") == Some(offset) {
        return Some(class);
    }
    facts.get(class)?.iter().find_map(|fact| {
        let (base, start) = fact
            .strip_prefix("base ")
            .or_else(|| fact.strip_prefix("vbase "))?
            .split_once(' ')?;
        let inside = offset
            .checked_sub(start.parse().ok()?)
            .filter(|&inside| Some(inside) < number(base, "nvsize "))?;
        table_at(base, inside, facts)
    })
}
