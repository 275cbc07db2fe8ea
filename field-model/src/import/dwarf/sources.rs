//! The paths of source files, from the headers of line tables.

use foldhash::{HashMap, HashSet};
use gimli::LineProgramHeader;

use super::losses::Losses;
use super::program::Program;
use super::sections::Tables;
use super::unit::{Reader, Root, Unit};
use crate::LossKind;
use crate::graph::{Block, Graph, Name};

/// A line table, by the address of its section and its offset there.
type TableKey = (usize, usize);

/// How many headers stay parsed. Items are visited roughly unit by unit.
const KEPT_HEADERS: usize = 256;

pub(super) struct Sources<'p, 'a> {
    program: &'p Program<'a>,
    /// A type unit does not say where the compiler ran, but shares its table with a unit that does.
    folders: HashMap<TableKey, &'a [u8]>,
    headers: HashMap<TableKey, Option<LineProgramHeader<Reader<'a>>>>,
    files: HashMap<(TableKey, u32), Option<Name>>,
    paths: HashMap<Vec<u8>, Name>,
    /// The tables whose loss is recorded.
    damaged: HashSet<TableKey>,
}

/// The sections that hold a unit's line table, and the table's offset.
fn table<'u, 'a>(unit: &'u Unit<'a>, root: &Root<'a>) -> Option<(&'u Tables<'a>, TableKey)> {
    let (tables, offset) = match &unit.skeleton {
        Some(skeleton) if unit.signature().is_none() && root.lines.is_none() => {
            (&skeleton.tables, skeleton.root.lines?)
        }
        _ => (&unit.tables, root.lines?),
    };
    Some((tables, (tables.lines.as_ptr().addr(), offset)))
}

impl<'p, 'a> Sources<'p, 'a> {
    /// Records the `DW_AT_comp_dir` of each unit that was read.
    pub(super) fn add_unit_folders(program: &Program<'a>, graph: &mut Graph) {
        for unit in &program.units {
            let skeleton = unit.skeleton.as_ref().map(|skeleton| &skeleton.root);
            let own = unit.root.get().and_then(|root| root.as_ref().ok());
            for root in skeleton.into_iter().chain(own) {
                graph.add_unit_folder(root.folder);
            }
        }
    }

    pub(super) fn new(program: &'p Program<'a>) -> Self {
        let folder = |unit: &Unit<'a>| {
            let root = unit
                .root
                .get()?
                .as_ref()
                .ok()
                .filter(|root| !root.folder.is_empty())?;
            Some((table(unit, root)?.1, root.folder))
        };
        let (headers, files, paths, damaged) = Default::default();
        Self {
            program,
            folders: program.units.iter().filter_map(folder).collect(),
            headers,
            files,
            paths,
            damaged,
        }
    }

    /// The path of a file of `unit`. `file` is its index plus one. What is parsed and kept is taken from `room`.
    pub(super) fn file(
        &mut self,
        unit: usize,
        file: u32,
        block: &mut Block,
        room: &mut Option<usize>,
        losses: &mut Losses,
    ) -> Option<Name> {
        let (unit, index) = (&self.program.units[unit], file.checked_sub(1)?);
        let (tables, key) = table(unit, unit.root().ok()?)?;
        if let Some(&known) = self.files.get(&(key, index)) {
            return known;
        }
        let mut spend = |bytes: usize| *room = room.and_then(|room| room.checked_sub(bytes));
        if self.headers.len() >= KEPT_HEADERS && !self.headers.contains_key(&key) {
            self.headers.clear();
        }
        let header = self.headers.entry(key).or_insert_with(|| {
            let (section, offset) = (
                gimli::DebugLine::new(tables.lines, unit.endian),
                gimli::DebugLineOffset(key.1),
            );
            let header = section
                .program(offset, unit.header.address_size(), None, None)
                .ok()?
                .header()
                .clone();
            spend(header.header_length() / 16);
            Some(header)
        });
        let path = header.as_ref().and_then(|header| {
            let file = header.file(index.into())?;
            let folder = |index| {
                header
                    .directory(index)
                    .and_then(|value| tables.string(value))
            };
            let built_in = self
                .folders
                .get(&key)
                .copied()
                .or_else(|| folder(0))
                .unwrap_or_default();
            let own = Some(file.directory_index())
                .filter(|&index| index > 0)
                .and_then(folder);
            Some(joined([
                built_in,
                own.unwrap_or_default(),
                tables.string(file.path_name())?,
            ]))
        });
        // Before DWARF 5, file 0 is no file.
        let is_named = index > 0 || unit.header.version() >= 5 && header.is_none();
        if path.is_none() && is_named && self.damaged.insert(key) {
            let (offset, cause) = (
                unit.header.root_offset().0,
                "its table of source files cannot be read",
            );
            losses.add(self.program.loss(LossKind::Sources, unit, offset, cause));
        }
        let name = path.map(|path| {
            spend(path.len());
            *self
                .paths
                .entry(path)
                .or_insert_with_key(|path| block.text(path))
        });
        self.files.insert((key, index), name);
        name
    }
}

/// Joins paths of any system, and takes out `.` and `..`, so that one file has one path.
fn joined(paths: [&[u8]; 3]) -> Vec<u8> {
    let is_absolute =
        |path: &&[u8]| matches!(path, [b'/' | b'\\', ..] | [_, b':', b'/' | b'\\', ..]);
    let paths = &paths[paths.iter().rposition(is_absolute).unwrap_or(0)..];
    let mut parts = Vec::<&[u8]>::new();
    for part in paths
        .iter()
        .flat_map(|path| path.split(|&byte| byte == b'/' || byte == b'\\'))
    {
        match part {
            b"" | b"." => {}
            b".." if parts.last().is_some_and(|&last| last != b"..") => drop(parts.pop()),
            part => parts.push(part),
        }
    }
    let root: &[u8] = if matches!(paths[0], [b'/' | b'\\', ..]) {
        b"/"
    } else {
        b""
    };
    [root, &parts.join(&b'/')].concat()
}

#[cfg(test)]
mod tests {
    use super::joined;

    #[test]
    fn a_path_starts_at_its_last_absolute_part() {
        assert_eq!(joined([b"/build", b"../src/.", b"a.h"]), b"/src/a.h");
        assert_eq!(
            joined([b"/build", b"/usr/bin/../include", b"a.h"]),
            b"/usr/include/a.h"
        );
        assert_eq!(
            joined([b"./io", b"../../include", b"a.h"]),
            b"../include/a.h"
        );
        assert_eq!(joined([b"/build", b"", b"C:\\src\\a.h"]), b"C:/src/a.h");
    }
}
