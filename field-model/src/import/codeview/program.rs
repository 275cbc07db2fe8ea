//! From a file to its type streams: a PDB's, an image's PDB's, or those of objects and of the files that they name.

use std::path::Path;
use std::sync::Arc;

use codeview_leaf::{Archive, External, FileKind, Guid, Machine, Object, Pdb};
use foldhash::{HashMap, HashSet};

use super::errors::error;
use super::unit::{Location, Unit};
use super::{archive, locate};
use crate::graph::Source;
use crate::import::cabinet;
use crate::input::Input;
use crate::warnings::Warnings;
use crate::{Error, ErrorKind, LossKind, Options, Result, Target};

pub(super) struct Program<'a> {
    /// The file that was opened, then those that it led to.
    pub(super) files: &'a [Input],
    /// At least one.
    pub(super) units: Vec<Unit<'a>>,
    pub(super) pdb: Option<Arc<Pdb<'a>>>,
    /// The files, members and streams that could not be read.
    pub(super) losses: Warnings,
}

impl<'a> Program<'a> {
    /// The file that was opened.
    pub(super) fn path(&self) -> &'a Path {
        self.files[0].path()
    }

    pub(super) fn source(&self, unit: &Unit<'_>) -> Source<'a> {
        let file = unit.location.file;
        let bytes = self.files[file as usize].bytes();
        Source { file, bytes }
    }

    pub(super) fn byte_len(&self) -> usize {
        self.units.iter().map(Unit::own_bytes).sum()
    }

    /// The processor, if all units agree on one.
    pub(super) fn target(&self) -> Option<Target> {
        let machine = self.units[0].machine?;
        if self.units.iter().any(|unit| unit.machine != Some(machine)) {
            return None;
        }
        target(machine)
    }
}

pub(super) fn target(machine: Machine) -> Option<Target> {
    match machine {
        Machine::X86 => Some(Target::X86),
        Machine::X64 => Some(Target::X64),
        Machine::ARM64 | Machine::ARM64EC | Machine::ARM64X => Some(Target::Arm64),
        Machine::ARM | Machine::THUMB | Machine::ARM32 => Some(Target::Arm32),
        _ => None,
    }
}

/// Calls `work` with the program that `input` is or leads to. It borrows from files that are opened on the way.
pub(super) fn open<T>(
    input: &Input,
    options: &Options,
    work: impl FnOnce(Program<'_>) -> Result<T>,
) -> Result<T> {
    match FileKind::of(input.bytes()) {
        Some(FileKind::Image) => {
            let files = [input.clone(), locate::pdb_of_image(input, options)?];
            work(of_pdb(&files)?)
        }
        Some(FileKind::Object | FileKind::Archive) => {
            let mut losses = Warnings::default();
            let objects = objects(input, &mut losses)?;
            let files = with_external_files(input, options, &objects, &mut losses);
            work(of_objects(&files, objects, losses)?)
        }
        _ => work(of_pdb(&[cabinet::unpacked(input)?])?),
    }
}

/// The PDB is the last of `files`.
fn of_pdb(files: &[Input]) -> Result<Program<'_>> {
    let number = files.len() - 1;
    let path = files[number].path();
    let pdb = Pdb::parse(files[number].bytes()).map_err(|cause| error(path, cause))?;
    if pdb.is_managed() && pdb.types().is_ok_and(|types| types.is_empty()) {
        let advice = "this is the PDB of a .NET assembly, which holds no types; open the .dll or .exe that it belongs to";
        return Err(Error::unsupported(path, advice));
    }
    let location = Location::of_file(number, path);
    let mut losses = Warnings::default();
    if pdb.is_fast_link() {
        let cause = "it was linked with /DEBUG:FASTLINK, so most types are in its objects";
        let loss = location.loss(LossKind::Anything, "/DEBUG:FASTLINK", cause);
        losses.lose(loss.fix("link with /DEBUG:FULL, or open the objects"));
    }
    if !pdb.is_linked() {
        let cause = "it has no DBI stream, and so no typedefs, variables or constants";
        let loss = location.loss(LossKind::Symbols, "DBI stream", cause);
        losses
            .lose(loss.fix("open the linked PDB, or the objects that were compiled with this one"));
    }
    let unit = Unit::of_pdb(pdb, location, None).map_err(|cause| error(path, cause))?;
    check_record_count(&unit, &mut losses);
    Ok(Program {
        files,
        pdb: unit.pdb.clone(),
        units: vec![unit],
        losses,
    })
}

fn check_record_count(pdb: &Unit<'_>, losses: &mut Warnings) {
    if pdb.types.has_uncounted_bytes() {
        let cause = "TPI stream: it holds more than the records that its header counts";
        losses.lose(pdb.location.loss(LossKind::Anything, "TPI stream", cause));
    }
}

/// The objects with types in an object or an archive.
fn objects<'a>(input: &'a Input, losses: &mut Warnings) -> Result<Vec<Unit<'a>>> {
    let path = input.path();
    let unreadable = |cause| error(path, cause);
    if FileKind::of(input.bytes()) == Some(FileKind::Archive) {
        let archive = Archive::parse(input.bytes()).map_err(unreadable)?;
        return Ok(archive::units(archive, path, losses));
    }
    let object = Object::parse(input.bytes()).map_err(unreadable)?;
    let unit = Unit::of_object(object, Location::of_file(0, path)).map_err(unreadable)?;
    Ok(Vec::from_iter(unit))
}

/// What tells one file of types from another.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Signature {
    TypeServer(Guid),
    PrecompiledHeader(u32),
}

impl Signature {
    fn of(unit: &Unit<'_>) -> Option<Self> {
        match &unit.pdb {
            Some(pdb) => Some(Self::TypeServer(pdb.identity().guid)),
            None => Some(Self::PrecompiledHeader(unit.types.precompiled_signature()?)),
        }
    }

    fn wanted_by(unit: &Unit<'_>) -> Option<Self> {
        match unit.types.external()? {
            External::TypeServer(server) => Some(Self::TypeServer(server.guid)),
            External::Precompiled(header) => Some(Self::PrecompiledHeader(header.signature)),
            _ => None,
        }
    }
}

/// The name of the file that holds some or all of an object's types.
fn external_name(unit: &Unit<'_>) -> String {
    let path = match unit.types.external() {
        Some(External::TypeServer(server)) => server.path,
        Some(External::Precompiled(header)) => header.path,
        _ => return String::new(),
    };
    path.file_name().unwrap_or_default().to_string()
}

/// `input`, and each file that its objects need.
fn with_external_files(
    input: &Input,
    options: &Options,
    objects: &[Unit<'_>],
    losses: &mut Warnings,
) -> Vec<Input> {
    let mut files = vec![input.clone()];
    if objects.iter().all(|unit| unit.types.external().is_none()) {
        return files;
    }
    // A precompiled header that itself needs another file cannot serve.
    let mut known: HashSet<_> = objects
        .iter()
        .filter(|unit| unit.types.external().is_none())
        .filter_map(Signature::of)
        .collect();
    for unit in objects {
        let (Some(external), Some(signature)) = (unit.types.external(), Signature::wanted_by(unit))
        else {
            continue;
        };
        if !known.insert(signature) {
            continue;
        }
        match locate::external(input, options, external) {
            Ok(file) => files.push(file),
            Err((why, setting)) => {
                let mut loss = unit.location.loss(LossKind::Anything, "", why);
                // Many objects may need it, and which is first must not matter.
                loss.part = external_name(unit);
                losses.lose(loss.fix(locate::FIX).setting(setting));
            }
        }
    }
    files
}

fn external_unit<'a>(
    file: &'a Input,
    location: Location<'a>,
    machine: Option<Machine>,
) -> codeview_leaf::Result<Option<Unit<'a>>> {
    match FileKind::of(file.bytes()) {
        Some(FileKind::Object) => Unit::of_object(Object::parse(file.bytes())?, location),
        _ => Unit::of_pdb(Pdb::parse(file.bytes())?, location, machine).map(Some),
    }
}

fn of_objects<'a>(
    files: &'a [Input],
    objects: Vec<Unit<'a>>,
    mut losses: Warnings,
) -> Result<Program<'a>> {
    let machine = objects.first().and_then(|object| object.machine);
    let (dependent, mut units): (Vec<_>, Vec<_>) = objects
        .into_iter()
        .partition(|unit| unit.types.external().is_some());
    for (number, file) in files.iter().enumerate().skip(1) {
        let location = Location::of_file(number, file.path());
        match external_unit(file, location, machine) {
            Ok(Some(unit)) => {
                check_record_count(&unit, &mut losses);
                units.push(unit);
            }
            Ok(None) => {}
            Err(cause) => losses.lose(location.loss(LossKind::Anything, "", cause)),
        }
    }
    if !dependent.is_empty() {
        add_dependent_objects(&mut units, dependent, &mut losses);
    }
    if units.is_empty() {
        return Err(no_types(files[0].path(), &losses));
    }
    Ok(Program {
        files,
        units,
        pdb: None,
        losses,
    })
}

/// Adds the objects that need a type server or a precompiled header. One that is not among `units` is a loss already.
fn add_dependent_objects<'a>(
    units: &mut Vec<Unit<'a>>,
    dependent: Vec<Unit<'a>>,
    losses: &mut Warnings,
) {
    let mut numbers = HashMap::default();
    for (number, unit) in units.iter().enumerate() {
        if let Some(signature) = Signature::of(unit) {
            numbers.insert(signature, number);
        }
    }
    for mut unit in dependent {
        let Some(signature) = Signature::wanted_by(&unit) else {
            continue;
        };
        match (signature, numbers.get(&signature)) {
            (Signature::TypeServer(_), Some(&server)) => {
                units[server].objects.append(&mut unit.objects)
            }
            (Signature::TypeServer(_), None) => {}
            (Signature::PrecompiledHeader(_), Some(&header)) => {
                if let Err(cause) = unit.join(header, &units[header]) {
                    losses.lose(unit.location.loss(
                        LossKind::Anything,
                        &external_name(&unit),
                        cause,
                    ));
                }
                units.push(unit);
            }
            (Signature::PrecompiledHeader(_), None) => units.push(unit),
        }
    }
}

/// The error for objects that yield no unit. It is `Unsupported` only if none of their types are lost.
fn no_types(path: &Path, losses: &Warnings) -> Error {
    let Some(loss) = losses.losses().next() else {
        let advice = "it holds no CodeView types; compile with /Z7, or with -g for an MSVC target";
        return Error::unsupported(path, advice);
    };
    let error = |kind| Error::new(kind, loss.to_string()).about(path);
    match loss.setting {
        Some(setting) => error(ErrorKind::Io(std::io::ErrorKind::NotFound)).mended_by(setting),
        None => error(ErrorKind::Malformed),
    }
}
