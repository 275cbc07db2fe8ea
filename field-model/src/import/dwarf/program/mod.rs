//! All the units of a program, from whichever files hold them.

mod split;

use std::fmt::Display;
use std::ops::Range;
use std::path::Path;

use foldhash::HashMap;
use gimli::Reader as _;
use object::read::archive::ArchiveFile;
use object::{FileKind, Object};
use typed_arena::Arena;

use super::archive::{self, Member};
use super::container;
use super::headers::{assign_abbreviations, headers};
use super::item::Reference;
use super::locate;
use super::losses::{Losses, file_name};
use super::platform::Platform;
use super::sections::{Family, Sections};
use super::traces;
use super::unit::{Reader, Skeleton, Unit};
use super::wasm;
use crate::import::exports;
use crate::input::Input;
use crate::{Error, Loss, LossKind, Options, Result, resolve};

pub(super) struct Program<'a> {
    /// The file that was opened comes first.
    pub(super) files: Vec<&'a Input>,
    pub(super) origins: Vec<Origin>,
    pub(super) units: Vec<Unit<'a>>,
    /// The type of each type unit.
    pub(super) signatures: HashMap<u64, Reference>,
    /// As far as the headers tell it.
    pub(super) platform: Platform,
    /// The linked program and its debug file, for their symbol tables.
    pub(super) images: Vec<&'a [u8]>,
    /// The members of an archive that hold units.
    pub(super) members: Vec<&'a [u8]>,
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
    let platform = loader.load(input)?;
    loader.find_modules();
    let Loader {
        files,
        origins,
        units,
        signatures,
        images,
        members,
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
        platform,
        images,
        members,
        losses,
        choice_of_processor: slice(input, options).1,
    })
}

/// Of a universal file, the part for the processor that the options name, or else the first.
pub(super) fn slice<'a>(input: &'a Input, options: &Options) -> (&'a [u8], Option<String>) {
    let slices = container::slices(input.bytes());
    let wanted = slices
        .iter()
        .find(|&&(machine, _)| exports::target(machine) == Some(options.target));
    let Some(&(machine, bytes)) = wanted.or(slices.first()) else {
        return (input.bytes(), None);
    };
    let name = exports::target(machine)
        .map_or_else(|| format!("{machine:?}"), |target| target.to_string());
    let path = input.path().display();
    let note = format!(
        "{path}: it is built for several processors; this is {name}, and another can be chosen"
    );
    (bytes, (slices.len() > 1).then_some(note))
}

/// The bytes of a program or a single object, and what its headers tell.
pub(super) fn image<'a>(input: &'a Input, options: &Options) -> Option<(&'a [u8], Platform)> {
    let bytes = slice(input, options).0;
    Some((bytes, Platform::of(&object::File::parse(bytes).ok()?)))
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
    members: Vec<&'a [u8]>,
    /// The ids of the modules of `-gmodules` that were sought.
    modules: foldhash::HashSet<Option<u64>>,
    /// Those that are still to be sought, each with the object that needs it.
    wanted_modules: Vec<(usize, Skeleton<'a>)>,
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
            members: Vec::new(),
            modules: Default::default(),
            wanted_modules: Vec::new(),
            losses,
        }
    }

    fn load(&mut self, input: &'a Input) -> Result<Platform> {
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
        if wasm::is_module(bytes) {
            let origin = self.origin(0, None, false);
            self.object(origin, bytes)
                .map_err(|loss| error_for(&loss, input.path()))?;
            return Ok(Platform::of_web_assembly(bytes));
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
        Ok(Platform::of(&object))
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

    fn archive(&mut self, input: &'a Input, bytes: &'a [u8]) -> Result<Platform> {
        let path = input.path();
        let archive = ArchiveFile::parse(bytes).map_err(|cause| Error::unreadable(path, cause))?;
        let (mut platform, mut seen) = (None::<Platform>, foldhash::HashSet::default());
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
                Member::Dwarf(own) if platform.is_some_and(|first| !first.is_like(&own)) => {
                    let loss = self.loss(
                        origin,
                        "",
                        "it is for another processor than the first member",
                    );
                    self.losses.add(loss.fix("open it by itself"));
                }
                Member::Dwarf(own) => {
                    platform.get_or_insert(own);
                    self.members.push(data);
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
        platform.ok_or_else(|| match self.losses.listed().first() {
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
        let object = if wasm::is_module(bytes) {
            None
        } else {
            Some(object::File::parse(bytes).map_err(|cause| self.loss(origin, "", cause))?)
        };
        let family = object
            .as_ref()
            .and_then(Family::of)
            .unwrap_or(Family::Plain);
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
            .and_then(|object| object.gnu_debugaltlink().ok()?)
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
        let found = locate::search_or_download(
            &locate::alternate(self.files[file].path(), name, id),
            self.options,
            check,
        );
        let found = found.map_err(|sought| {
            let cause =
                format!("dwz moved its types to another file, which was not found: {sought}");
            let loss = self.loss(origin, &file_name(name), cause);
            loss.fix("name that file or its folder")
                .setting(sought.setting())
        })?;
        let file = self.keep(found);
        let (origin, first) = (self.origin(file, None, true), self.units.len());
        let sections = self.sections(origin, self.files[file].bytes(), Family::Plain)?;
        self.add(origin, &sections, false, None);
        Ok((first..self.units.len(), sections.tables.strings))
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

/// The file name and the checksum in `.debug_sup`, if it marks the file as `is_supplement` says.
fn supplement<'a>(sections: &Sections<'a>, is_supplement: bool) -> Option<(&'a [u8], &'a [u8])> {
    let mut rest = Reader::new(sections.supplement, sections.endian);
    let (_version, mark) = (rest.read_u16().ok()?, rest.read_u8().ok()?);
    let name = rest.read_null_terminated_slice().ok()?;
    let length = usize::try_from(rest.read_uleb128().ok()?).ok()?;
    Some((name.slice(), rest.split(length).ok()?.slice())).filter(|_| (mark != 0) == is_supplement)
}
