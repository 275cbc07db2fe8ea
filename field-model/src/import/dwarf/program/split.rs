//! The units that a program leaves to other files: `.dwo` files, `.dwp` packages and clang's modules.

use std::path::Path;

use gimli::{IndexSectionId, UnitType};
use rayon::prelude::*;
use typed_arena::Arena;

use super::Loader;
use crate::import::dwarf::locate;
use crate::import::dwarf::losses::file_name;
use crate::import::dwarf::sections::{Family, Sections, Tables};
use crate::import::dwarf::unit::{Skeleton, Unit};
use crate::input::Input;
use crate::{Options, Setting};

impl<'a> Loader<'a> {
    /// The skeleton units from `first` on. They stay in the list, and hold no types.
    pub(super) fn skeletons(&self, first: usize) -> Vec<Skeleton<'a>> {
        let may_be = |unit: &&Unit<'a>| match unit.header.type_() {
            UnitType::Skeleton(_) => true,
            // That of a module is an ordinary unit with one entry.
            kind => {
                kind == UnitType::Compilation && (unit.header.version() < 5 || unit.len() < 256)
            }
        };
        let skeleton = |unit: &Unit<'a>| {
            let root = unit.root().ok().filter(|root| root.split_name.is_some())?;
            Some(Skeleton {
                root: *root,
                tables: unit.tables,
            })
        };
        self.units[first..]
            .par_iter()
            .filter(may_be)
            .filter_map(skeleton)
            .collect()
    }

    pub(super) fn find_split_units(&mut self, origin: usize, mut skeletons: Vec<Skeleton<'a>>) {
        let modules = skeletons.extract_if(.., |skeleton| is_module(skeleton));
        self.wanted_modules
            .extend(modules.map(|skeleton| (origin, skeleton)));
        if skeletons.is_empty() {
            return;
        }
        let path = self.files[self.origins[origin].file as usize].path();
        let is_split = |bytes: &[u8]| {
            let object = object::File::parse(bytes).map_err(|cause| cause.to_string())?;
            Family::Split
                .is_in(&object)
                .then_some(())
                .ok_or_else(|| "it holds no split DWARF".to_owned())
        };
        let mut ids = foldhash::HashSet::default();
        skeletons.retain(|skeleton| ids.insert((skeleton.root.split_id, skeleton.root.split_name)));
        let package = locate::search(
            &[self.files[0].path(), path].map(locate::package),
            self.options,
            is_split,
        );
        if let Ok(package) = &package {
            let found = self.split_file(package.clone(), &skeletons);
            skeletons.retain(|skeleton| !found.contains(&skeleton.root.split_id));
        }
        let mut missing = 0;
        for skeleton in &skeletons {
            let name = skeleton.root.split_name.unwrap_or_default();
            let check = |bytes: &[u8]| {
                is_split(bytes)?;
                locate::same_build(
                    unit_ids(bytes, Family::Split)?.contains(&skeleton.root.split_id),
                )
            };
            let request =
                locate::split_unit(path, name, skeleton.root.folder, skeleton.root.split_id);
            match locate::search(&[request], self.options, check) {
                Ok(found) => drop(self.split_file(found, std::slice::from_ref(skeleton))),
                Err(sought) => {
                    missing += 1;
                    let (part, name) = (file_name(name), String::from_utf8_lossy(name));
                    let package = match &package {
                        Ok(package) => format!("{} lacks it too", package.path().display()),
                        Err(sought) => format!("nor was a .dwp package: {sought}"),
                    };
                    let cause = format!(
                        "the types of one unit are in `{name}`, which was not found: {sought}; {package}"
                    );
                    let loss = self.loss(origin, &part, cause).fix("name their folder");
                    self.losses.add(loss.setting(Setting::Symbols));
                }
            }
        }
        // Skeletons alone are no program, and the first loss then becomes the error.
        if missing == self.units.len() {
            self.units.clear();
        }
    }

    /// Adds the units of the modules and precompiled headers that `-gmodules` left types in, and of those that they use.
    pub(super) fn find_modules(&mut self) {
        if self.wanted_modules.is_empty() {
            return;
        }
        // dsymutil copies the modules into the dSYM.
        let roots = self.units.iter().filter_map(|unit| unit.root().ok());
        let present = roots
            .filter(|root| root.split_name.is_none())
            .filter_map(|root| root.split_id);
        self.modules.extend(present.map(Some));
        while let Some((origin, skeleton)) = self.wanted_modules.pop() {
            let (root, name) = (skeleton.root, skeleton.root.split_name.unwrap_or_default());
            if !self.modules.insert(root.split_id) {
                continue;
            }
            let path = self.files[self.origins[origin].file as usize].path();
            let request = locate::split_unit(path, name, root.folder, None);
            let check = |bytes: &[u8]| {
                locate::same_build(unit_ids(bytes, Family::Plain)?.contains(&root.split_id))
            };
            let added = match locate::search(&[request], self.options, check) {
                Ok(found) => {
                    let file = self.keep(found);
                    let origin = self.origin(file, None, false);
                    self.object(origin, self.files[file].bytes())
                }
                Err(sought) => {
                    let module = file_name(root.name);
                    let cause =
                        format!("the types of the module `{module}` were not found: {sought}");
                    let loss = self
                        .loss(origin, &module, cause)
                        .fix("name the folder of the compiled module");
                    Err(Box::new(loss.setting(Setting::Symbols)))
                }
            };
            if let Err(loss) = added {
                self.losses.add(*loss);
            }
        }
    }

    /// Adds the units of a `.dwo` or `.dwp` file. Returns the ids of the skeletons that it answers.
    fn split_file(
        &mut self,
        input: Input,
        skeletons: &[Skeleton<'a>],
    ) -> foldhash::HashSet<Option<u64>> {
        let file = self.keep(input);
        let origin = self.origin(file, None, false);
        let sections = Sections::read(self.files[file].bytes(), Family::Split, self.buffers);
        sections
            .and_then(|sections| self.split(origin, &sections, skeletons))
            .unwrap_or_else(|cause| {
                self.losses.add(*self.loss(origin, "", cause));
                Default::default()
            })
    }

    /// Without skeletons, every unit is added.
    pub(super) fn split(
        &mut self,
        origin: usize,
        sections: &Sections<'a>,
        skeletons: &[Skeleton<'a>],
    ) -> Result<foldhash::HashSet<Option<u64>>, String> {
        if sections.indexes.iter().all(|index| index.is_empty()) {
            self.add(origin, sections, true, skeletons.first());
            return Ok(skeletons
                .iter()
                .take(1)
                .map(|skeleton| skeleton.root.split_id)
                .collect());
        }
        let damaged = |cause: gimli::Error| format!("the index of its units: {cause}");
        let units = gimli::DebugCuIndex::new(sections.indexes[0], sections.endian)
            .index()
            .map_err(damaged)?;
        let types = gimli::DebugTuIndex::new(sections.indexes[1], sections.endian)
            .index()
            .map_err(damaged)?;
        let row = |skeleton: &Skeleton<'a>| units.find(skeleton.root.split_id?);
        let mut rows: Vec<_> = skeletons
            .iter()
            .filter_map(|it| Some((&units, row(it)?, Some(it))))
            .collect();
        let found = rows
            .iter()
            .filter_map(|(_, _, skeleton)| Some((*skeleton)?.root.split_id))
            .collect();
        let mut room = sections
            .info
            .iter()
            .chain(&sections.types)
            .map(|section| section.len())
            .sum::<usize>();
        // A count is not trusted further than the bytes that its rows need.
        let all = |index: &gimli::UnitIndex<_>, at: usize| {
            1..=index
                .unit_count()
                .min(u32::try_from(sections.indexes[at].len() / 4).unwrap_or(u32::MAX))
        };
        if skeletons.is_empty() {
            rows.extend(all(&units, 0).map(|row| (&units, row, None)));
        }
        if !rows.is_empty() {
            rows.extend(all(&types, 1).map(|row| (&types, row, None)));
        }
        for (index, row, skeleton) in rows {
            let part = contribution(sections, index.sections(row).map_err(damaged)?);
            let part = part.ok_or_else(|| {
                format!("row {row} of the index of its units lies outside its sections")
            })?;
            let size = part
                .info
                .iter()
                .chain(&part.types)
                .map(|section| section.len())
                .sum();
            room = room
                .checked_sub(size)
                .ok_or("the units in its index overlap")?;
            if size == 0 {
                return Err(format!("row {row} of the index of its units is empty"));
            }
            self.add(origin, &part, true, skeleton);
        }
        Ok(found)
    }
}

/// The parts of a package's sections that belong to one unit.
fn contribution<'a>(
    whole: &Sections<'a>,
    parts: impl Iterator<Item = gimli::UnitIndexSection>,
) -> Option<Sections<'a>> {
    let tables = Tables {
        strings: whole.tables.strings,
        ..Tables::default()
    };
    let mut own = Sections {
        endian: whole.endian,
        tables,
        ..Sections::default()
    };
    for part in parts {
        let cut = |section: &'a [u8]| {
            section
                .get(part.offset as usize..)?
                .get(..part.size as usize)
        };
        match part.section {
            _ if part.size == 0 => {}
            IndexSectionId::DebugInfo => own.info.push(cut(whole.info.first()?)?),
            IndexSectionId::DebugTypes => own.types.push(cut(whole.types.first()?)?),
            IndexSectionId::DebugAbbrev => {
                own.tables.abbreviations = cut(whole.tables.abbreviations)?
            }
            IndexSectionId::DebugStrOffsets => {
                own.tables.string_offsets = cut(whole.tables.string_offsets)?
            }
            IndexSectionId::DebugLine => own.tables.lines = cut(whole.tables.lines)?,
            _ => {}
        }
    }
    Some(own)
}

fn is_module(skeleton: &Skeleton<'_>) -> bool {
    let name = skeleton.root.split_name.unwrap_or_default();
    [b".pcm", b".pch", b".gch"]
        .iter()
        .any(|suffix| name.ends_with(*suffix))
}

/// The ids of the compilation units in a `.dwo` file or a module.
fn unit_ids(bytes: &[u8], family: Family) -> Result<Vec<Option<u64>>, String> {
    let (options, inputs, buffers) = (Options::new(), Arena::new(), Arena::new());
    let sections = Sections::read(bytes, family, &buffers)?;
    let mut loader = Loader::new(&options, &inputs, &buffers);
    let file = loader.keep(Input::owned(Path::new(""), Vec::new()));
    let origin = loader.origin(file, None, false);
    loader.add(origin, &sections, family == Family::Split, None);
    let units = loader
        .units
        .iter()
        .filter(|unit| unit.signature().is_none());
    Ok(units
        .filter_map(|unit| Some(unit.root().ok()?.split_id))
        .collect())
}
