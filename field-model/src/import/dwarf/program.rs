//! All the units of a program, from whichever files hold them.

use std::fmt::Display;
use std::ops::Range;
use std::path::Path;

use foldhash::HashMap;
use gimli::{IndexSectionId, Reader as _, UnitType};
use object::read::archive::ArchiveFile;
use object::{FileKind, Object};
use rayon::prelude::*;
use typed_arena::Arena;

use super::archive::{self, Member};
use super::container::{self, Machine};
use super::item::Reference;
use super::locate;
use super::losses::{Losses, file_name};
use super::sections::{Family, Sections, Tables};
use super::traces;
use super::unit::{Reader, SharedAbbreviations, Skeleton, Unit};
use crate::input::Input;
use crate::{Error, Loss, LossKind, Options, Result, Setting, resolve};

pub(super) struct Program<'a> {
    /// The file that was opened comes first.
    pub(super) files: Vec<&'a Input>,
    pub(super) origins: Vec<Origin>,
    pub(super) units: Vec<Unit<'a>>,
    /// The type of each type unit.
    pub(super) signatures: HashMap<u64, Reference>,
    pub(super) machine: Machine,
    /// The linked program and its debug file, for their symbol tables.
    pub(super) images: Vec<&'a [u8]>,
    pub(super) losses: Losses,
    /// For a universal file, a remark on which part was read.
    pub(super) choice_of_processor: Option<String>,
}

/// An object that holds units: a file, or a member of an archive.
pub(super) struct Origin {
    /// Its index in [`Program::files`].
    pub(super) file: u32,
    /// Its name in an archive that holds its bytes.
    member: Option<String>,
    /// Whether it is dwz's alternate file, which holds the types of other programs too.
    pub(super) is_alternate: bool,
}

impl Origin {
    /// The loss of `part` of this object. An empty `part` is all of it.
    fn loss(&self, files: &[&Input], kind: LossKind, part: &str, cause: impl Display) -> Loss {
        let path = files[self.file as usize].path();
        match &self.member {
            None => Loss::new(kind, path, part, cause),
            Some(member) => {
                let name = file_name(member.as_bytes());
                let part = if part.is_empty() {
                    name
                } else {
                    format!("{name}({part})")
                };
                Loss::new(kind, path, part, format_args!("member `{member}`: {cause}"))
            }
        }
    }
}

impl Program<'_> {
    pub(super) fn path(&self) -> &Path {
        self.files[0].path()
    }

    /// What a listing calls the object with the index `origin`.
    pub(super) fn label(&self, origin: usize) -> String {
        let origin = &self.origins[origin];
        let path = self.files[origin.file as usize].path().display();
        match &origin.member {
            Some(member) => format!("{path}({member})"),
            None => path.to_string(),
        }
    }

    /// A loss to a fault in the entry at `offset` in `unit`. The part is named after the unit's source file.
    pub(super) fn loss(
        &self,
        kind: LossKind,
        unit: &Unit<'_>,
        offset: usize,
        cause: impl Display,
    ) -> Loss {
        let start = unit.offset();
        let part = match unit.root() {
            Ok(root) if root.damage.is_none() && !root.name.is_empty() => file_name(root.name),
            _ => format!("unit {start:#x}"),
        };
        let cause = format_args!(
            "DWARF unit {start:#x}, entry {:#x}: {cause}",
            start + offset
        );
        self.origins[unit.origin].loss(&self.files, kind, &part, cause)
    }
}

/// The error for a file of which nothing could be read.
fn error_for(loss: &Loss, path: &Path) -> Error {
    let error = Error::new(crate::ErrorKind::Malformed, loss.to_string()).about(path);
    match loss.setting {
        Some(setting) => error.mended_by(setting),
        None => error,
    }
}

/// Finds the units of `input`, and gives them to `job`.
pub(super) fn open<T>(
    input: &Input,
    options: &Options,
    job: impl FnOnce(&Program<'_>) -> Result<T>,
) -> Result<T> {
    let (inputs, buffers) = (Arena::new(), Arena::new());
    let mut loader = Loader::new(options, &inputs, &buffers);
    let machine = loader.load(input)?;
    let Loader {
        files,
        origins,
        units,
        signatures,
        images,
        losses,
        ..
    } = loader;
    if units.is_empty() {
        return Err(match losses.listed().first() {
            Some(loss) => error_for(loss, input.path()),
            None => Error::malformed(input.path(), "it holds no DWARF; build it with -g"),
        });
    }
    job(&Program {
        files,
        origins,
        units,
        signatures,
        machine,
        images,
        losses,
        choice_of_processor: slice(input, options).1,
    })
}

/// Of a universal file, the part for the processor that the options name, or else the first.
fn slice<'a>(input: &'a Input, options: &Options) -> (&'a [u8], Option<String>) {
    let slices = container::slices(input.bytes());
    let wanted = slices
        .iter()
        .find(|&&(machine, _)| container::target(machine) == Some(options.target));
    let Some(&(machine, bytes)) = wanted.or(slices.first()) else {
        return (input.bytes(), None);
    };
    let name = container::target(machine)
        .map_or_else(|| format!("{machine:?}"), |target| target.to_string());
    let path = input.path().display();
    let note = format!(
        "{path}: it is built for several processors; this is {name}, and another can be chosen"
    );
    (bytes, (slices.len() > 1).then_some(note))
}

/// For a stripped program: its debug file, or why that is missing.
pub(super) fn debug_file(input: &Input, options: &Options) -> Option<Result<Input>> {
    let object = object::File::parse(slice(input, options).0)
        .ok()
        .filter(|object| Family::of(object).is_none())?;
    Some(locate::debug_file(input.path(), &object, options))
}

struct Loader<'a> {
    options: &'a Options,
    inputs: &'a Arena<Input>,
    buffers: &'a Arena<Vec<u8>>,
    files: Vec<&'a Input>,
    origins: Vec<Origin>,
    units: Vec<Unit<'a>>,
    signatures: HashMap<u64, Reference>,
    images: Vec<&'a [u8]>,
    losses: Losses,
}

impl<'a> Loader<'a> {
    fn new(options: &'a Options, inputs: &'a Arena<Input>, buffers: &'a Arena<Vec<u8>>) -> Self {
        let (files, origins, units, signatures, images, losses) = Default::default();
        Self {
            options,
            inputs,
            buffers,
            files,
            origins,
            units,
            signatures,
            images,
            losses,
        }
    }

    fn load(&mut self, input: &'a Input) -> Result<Machine> {
        self.files.push(input);
        let mut bytes = slice(input, self.options).0;
        if container::slice_count(input.bytes()) > container::slices(input.bytes()).len() {
            self.lose_part(
                "processors",
                "its part for one of its processors cannot be read",
            );
        }
        if FileKind::parse(bytes) == Ok(FileKind::Archive) {
            return self.archive(input, bytes);
        }
        let object =
            object::File::parse(bytes).map_err(|cause| Error::unreadable(input.path(), cause))?;
        self.images.push(bytes);
        let mut file = 0;
        if let Some(found) = debug_file(input, self.options) {
            file = self.keep(found?);
            let whole = self.files[file].bytes();
            let same = container::slices(whole)
                .into_iter()
                .find(|&(machine, _)| machine == object.architecture());
            bytes = same.map_or(whole, |(_, slice)| slice);
            self.images.push(bytes);
        }
        let origin = self.origin(file, None, false);
        if let Err(loss) = self.object(origin, bytes) {
            return Err(error_for(&loss, self.files[file].path()));
        }
        if file != 0 {
            for name in traces::objects_without_unit(&object, &self.units) {
                let cause =
                    format!("its dSYM lacks the types of `{name}`, which it was linked from");
                let loss = Loss::new(LossKind::Anything, input.path(), name, cause);
                self.losses
                    .add(loss.fix("run dsymutil on it while its objects are in place"));
            }
        }
        Ok(Machine::of(&object))
    }

    /// Records the loss of a part of the file that was opened.
    fn lose_part(&mut self, part: &str, cause: impl Display) {
        let path = self.files[0].path();
        self.losses
            .add(Loss::new(LossKind::Anything, path, part, cause));
    }

    /// The loss of `part` of an object. An empty `part` is all of it.
    fn loss(&self, origin: usize, part: &str, cause: impl Display) -> Box<Loss> {
        Box::new(self.origins[origin].loss(&self.files, LossKind::Anything, part, cause))
    }

    fn keep(&mut self, input: Input) -> usize {
        self.files.push(self.inputs.alloc(input));
        self.files.len() - 1
    }

    fn archive(&mut self, input: &'a Input, bytes: &'a [u8]) -> Result<Machine> {
        let path = input.path();
        let archive = ArchiveFile::parse(bytes).map_err(|cause| Error::unreadable(path, cause))?;
        let (mut machine, mut seen) = (None, foldhash::HashSet::default());
        let mut is_cut = false;
        for member in archive.members() {
            let member = match member {
                Ok(member) => member,
                Err(cause) => {
                    self.lose_part(
                        "last members",
                        format_args!("{cause}; the members from there on are lost"),
                    );
                    is_cut = true;
                    break;
                }
            };
            let name = member.name();
            let (origin, data) = if member.is_thin() {
                let own = path.with_file_name("").join(resolve::recorded_path(name));
                if !seen.insert(resolve::real_path(&own, self.options)) {
                    continue;
                }
                let Some(file) = self.thin_member(name) else {
                    continue;
                };
                (self.origin(file, None, false), self.files[file].bytes())
            } else {
                let origin =
                    self.origin(0, Some(String::from_utf8_lossy(name).into_owned()), false);
                let Ok(data) = member.data(bytes) else {
                    let cause = "the archive ends within it; it and any later members are lost";
                    self.losses.add(*self.loss(origin, "", cause));
                    is_cut = true;
                    break;
                };
                (origin, data)
            };
            match archive::classify(name, data) {
                Member::Dwarf(object) => {
                    machine.get_or_insert_with(|| Machine::of(&object));
                    if let Err(loss) = self.object(origin, data) {
                        self.losses.add(*loss);
                    }
                }
                Member::WithoutTypes => {}
                Member::Lost { cause, fix } => {
                    self.losses.add(self.loss(origin, "", cause).fix(fix))
                }
            }
        }
        if !is_cut && archive::lacks_indexed_member(&archive) {
            self.lose_part(
                "last members",
                "its index of symbols names a member that is not there",
            );
        }
        machine.ok_or_else(|| match self.losses.listed().first() {
            Some(loss) if loss.fix != archive::BUILD_WITH_DEBUG => error_for(loss, path),
            _ => Error::unsupported(
                path,
                "no object in this archive holds DWARF; build them with -g",
            ),
        })
    }

    /// Opens a member of a thin archive. Returns its index among the files.
    fn thin_member(&mut self, name: &[u8]) -> Option<usize> {
        let request = locate::archive_member(self.files[0].path(), name);
        match locate::search(&[request], self.options, |_| Ok(())) {
            Ok(found) => Some(self.keep(found)),
            Err(sought) => {
                let name = file_name(name);
                let cause = format!("its member `{name}` was not found: {sought}");
                let loss = Loss::new(LossKind::Anything, self.files[0].path(), name, cause);
                self.losses
                    .add(loss.fix("keep a thin archive with its objects"));
                None
            }
        }
    }

    fn origin(&mut self, file: usize, member: Option<String>, is_alternate: bool) -> usize {
        self.origins.push(Origin {
            file: file as u32,
            member,
            is_alternate,
        });
        self.origins.len() - 1
    }

    /// Adds the units of one object, with those that it leaves to other files.
    fn object(&mut self, origin: usize, bytes: &'a [u8]) -> Result<(), Box<Loss>> {
        let object = object::File::parse(bytes).map_err(|cause| self.loss(origin, "", cause))?;
        let family = Family::of(&object).unwrap_or(Family::Plain);
        let mut sections = self.sections(origin, bytes, family)?;
        if family == Family::Split {
            // With `-gsplit-dwarf=single`, an object holds its own skeleton.
            let skeletons = self.sections(origin, bytes, Family::Plain)?;
            let first = self.units.len();
            self.add(origin, &skeletons, false, None);
            let mut skeletons = self.skeletons(first);
            let own = Vec::from_iter(skeletons.pop());
            self.split(origin, &sections, &own)
                .map_err(|cause| self.loss(origin, "", cause))?;
            self.find_split_units(origin, skeletons);
            return Ok(());
        }
        let mut alternates = 0..0;
        if let Some((name, id)) = object
            .gnu_debugaltlink()
            .ok()
            .flatten()
            .or_else(|| supplement(&sections, false))
        {
            (alternates, sections.tables.alternate_strings) = self.alternate(origin, name, id)?;
        }
        let (first, losses) = (self.units.len(), self.losses.count());
        self.add(origin, &sections, false, None);
        if self.losses.count() == losses
            && let Some(cause) = traces::of_missing_unit(&sections, &self.units[first..])
        {
            self.losses.add(*self.loss(origin, ".debug_info", cause));
        }
        self.units[first..]
            .iter_mut()
            .for_each(|unit| unit.alternates = alternates.clone());
        let skeletons = self.skeletons(first);
        self.find_split_units(origin, skeletons);
        Ok(())
    }

    fn sections(
        &self,
        origin: usize,
        bytes: &'a [u8],
        family: Family,
    ) -> Result<Sections<'a>, Box<Loss>> {
        Sections::read(bytes, family, self.buffers).map_err(|cause| self.loss(origin, "", cause))
    }

    /// Adds the units of dwz's alternate file. Returns them, and its strings.
    fn alternate(
        &mut self,
        origin: usize,
        name: &[u8],
        id: &[u8],
    ) -> Result<(Range<usize>, &'a [u8]), Box<Loss>> {
        let file = self.origins[origin].file as usize;
        let check = |bytes: &[u8]| {
            let object = object::File::parse(bytes).map_err(|cause| cause.to_string())?;
            let buffers = Arena::new();
            let has_checksum = || {
                let sections = Sections::read(bytes, Family::Plain, &buffers);
                sections.is_ok_and(|sections| {
                    supplement(&sections, true).is_some_and(|(_, found)| found == id)
                })
            };
            locate::same_build(object.build_id() == Ok(Some(id)) || has_checksum())
        };
        let found = locate::search(
            &[locate::alternate(self.files[file].path(), name, id)],
            self.options,
            check,
        );
        let found = found.map_err(|sought| {
            let cause =
                format!("dwz moved its types to another file, which was not found: {sought}");
            let loss = self.loss(origin, &file_name(name), cause);
            loss.fix("name that file or its folder")
                .setting(Setting::Symbols)
        })?;
        let file = self.keep(found);
        let (origin, first) = (self.origin(file, None, true), self.units.len());
        let sections = self.sections(origin, self.files[file].bytes(), Family::Plain)?;
        self.add(origin, &sections, false, None);
        Ok((first..self.units.len(), sections.tables.strings))
    }

    /// The skeleton units from `first` on. They stay in the list, and hold no types.
    fn skeletons(&self, first: usize) -> Vec<Skeleton<'a>> {
        let may_be = |unit: &&Unit<'a>| match unit.header.type_() {
            UnitType::Skeleton(_) => true,
            kind => kind == UnitType::Compilation && unit.header.version() < 5,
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

    fn find_split_units(&mut self, origin: usize, mut skeletons: Vec<Skeleton<'a>>) {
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
                locate::same_build(split_ids(bytes)?.contains(&skeleton.root.split_id))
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
    fn split(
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

    /// Adds the units in `sections`. One with a damaged header is recorded as lost.
    fn add(
        &mut self,
        origin: usize,
        sections: &Sections<'a>,
        is_split: bool,
        skeleton: Option<&Skeleton<'a>>,
    ) {
        let first = self.units.len();
        let info = sections.info.iter().map(|section| (*section, false));
        for (section, is_types) in info.chain(sections.types.iter().map(|section| (*section, true)))
        {
            let start = self.units.len();
            for header in headers(Reader::new(section, sections.endian), is_types) {
                let header = match header {
                    Ok(header) => header,
                    Err((offset, cause)) => {
                        let part = format!("unit {offset:#x}");
                        let loss = self.loss(origin, &part, format_args!("DWARF {part}: {cause}"));
                        self.losses.add(*loss);
                        continue;
                    }
                };
                let unit = Unit {
                    header,
                    endian: sections.endian,
                    tables: sections.tables,
                    shared_abbreviations: None,
                    origin,
                    neighbours: 0..0,
                    alternates: 0..0,
                    is_split,
                    skeleton: skeleton.map(|skeleton| Box::new(*skeleton)),
                    root: Default::default(),
                };
                if let Some((signature, offset)) = unit.signature() {
                    // Each object has its own copy of a type unit, of which a linker keeps the first.
                    if self.signatures.contains_key(&signature) {
                        continue;
                    }
                    self.signatures
                        .insert(signature, Reference::new(self.units.len(), offset));
                }
                self.units.push(unit);
            }
            let neighbours = if is_types {
                first..start
            } else {
                start..self.units.len()
            };
            self.units[start..]
                .iter_mut()
                .for_each(|unit| unit.neighbours = neighbours.clone());
        }
        assign_abbreviations(&mut self.units[first..]);
    }
}

/// How many zeros a linker may put between two units, or after the last.
const SECTION_PADDING: usize = 16;

/// The header of a unit, or the unit's offset and what is wrong with it.
type Header<'a> = Result<gimli::UnitHeader<Reader<'a>>, (usize, String)>;

/// The headers of the units in a section. A unit whose length can be read costs only itself if it is damaged.
fn headers(section: Reader<'_>, is_types: bool) -> Vec<Header<'_>> {
    let (mut all, mut rest) = (Vec::new(), section);
    let mut type_units = gimli::DebugTypes::from(section).units();
    while !rest.is_empty() {
        let offset = section.len() - rest.len();
        let zeros = rest.iter().take_while(|&&byte| byte == 0).count();
        if zeros == rest.len() || zeros >= 4 {
            if zeros >= SECTION_PADDING {
                all.push(Err((
                    offset,
                    "it is all zeros; its types are lost".to_owned(),
                )));
            }
            // The next length may start with zeros.
            rest = rest.range_from(
                if zeros == rest.len() {
                    zeros
                } else {
                    zeros - zeros % 4
                }..,
            );
            continue;
        }
        let Ok(length) = rest
            .read_initial_length()
            .and_then(|(length, _)| rest.skip(length).map(|()| length))
        else {
            let cause = "its length passes the section's end; the rest is lost";
            all.push(Err((offset, cause.to_owned())));
            break;
        };
        let header = if is_types {
            type_units.next()
        } else {
            gimli::DebugInfo::from(section)
                .header_from_offset(gimli::DebugInfoOffset(offset))
                .map(Some)
        };
        all.push(match header {
            Ok(Some(_)) if length >= u32::MAX as usize - 16 => {
                Err((offset, "it passes 4 GiB".to_owned()))
            }
            Ok(Some(header)) => Ok(header),
            Ok(None) => Err((
                offset,
                "it follows a damaged type unit, and is lost".to_owned(),
            )),
            Err(cause) => Err((offset, format!("{cause}; its types are lost"))),
        });
    }
    all
}

/// Cuts each unit's table of abbreviations out of the section, so that no byte is parsed for two tables.
fn assign_abbreviations(units: &mut [Unit<'_>]) {
    let mut starts: Vec<_> = units
        .iter()
        .map(|unit| unit.header.debug_abbrev_offset().0)
        .collect();
    starts.sort_unstable();
    let mut shared = HashMap::<usize, SharedAbbreviations>::default();
    for unit in units {
        let (start, section) = (
            unit.header.debug_abbrev_offset().0,
            unit.tables.abbreviations,
        );
        let next = starts.partition_point(|&other| other <= start);
        let end = starts
            .get(next)
            .map_or(section.len(), |&end| end.min(section.len()));
        unit.tables.abbreviations = section.get(start..end).unwrap_or_default();
        if next >= 2 && starts[next - 2] == start {
            unit.shared_abbreviations = Some(shared.entry(start).or_default().clone());
        }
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

/// The ids of the compilation units in a `.dwo` file.
fn split_ids(bytes: &[u8]) -> Result<Vec<Option<u64>>, String> {
    let (options, inputs, buffers) = (Options::new(), Arena::new(), Arena::new());
    let sections = Sections::read(bytes, Family::Split, &buffers)?;
    let mut loader = Loader::new(&options, &inputs, &buffers);
    let file = loader.keep(Input::owned(Path::new(""), Vec::new()));
    let origin = loader.origin(file, None, false);
    loader.add(origin, &sections, true, None);
    let units = loader
        .units
        .iter()
        .filter(|unit| unit.signature().is_none());
    Ok(units
        .filter_map(|unit| Some(unit.root().ok()?.split_id))
        .collect())
}

/// The file name and the checksum in `.debug_sup`, if it marks the file as `is_supplement` says.
fn supplement<'a>(sections: &Sections<'a>, is_supplement: bool) -> Option<(&'a [u8], &'a [u8])> {
    let mut rest = Reader::new(sections.supplement, sections.endian);
    let (_version, mark) = (rest.read_u16().ok()?, rest.read_u8().ok()?);
    let name = rest.read_null_terminated_slice().ok()?;
    let length = usize::try_from(rest.read_uleb128().ok()?).ok()?;
    Some((name.slice(), rest.split(length).ok()?.slice())).filter(|_| (mark != 0) == is_supplement)
}
