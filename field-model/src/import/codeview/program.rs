//! From a file to its type streams: a PDB's, an image's PDB's, or those of objects and of the files that they name.

use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use codeview_leaf::record::TypeRecord;
use codeview_leaf::{Archive, External, FileKind, Machine, Object, Pdb, TypeIndex, TypeStream};
use foldhash::{HashMap, HashSet};

use super::errors::error;
use super::locate;
use crate::graph::Source;
use crate::input::Input;
use crate::warnings::Warnings;
use crate::{Error, Options, Result, Target};

/// One numbering of type records: a PDB, or an object.
pub(super) struct Unit<'a> {
    pub(super) types: TypeStream<'a>,
    /// Which of the program's files holds it.
    pub(super) file: u32,
    /// What messages call it: `app.pdb`, `app.lib(main.obj)`.
    pub(super) label: String,
    pub(super) pointer_size: u8,
    pub(super) machine: Option<Machine>,
    /// The objects whose symbols use its numbering: itself, or those that it is the type server of.
    pub(super) objects: Vec<Object<'a>>,
    /// The program's PDB or a type server, if it is one.
    pub(super) pdb: Option<Arc<Pdb<'a>>>,
    /// The types that the symbols of that PDB refer to, once `superseded` has needed them.
    pub(super) types_in_use: OnceLock<HashSet<TypeIndex>>,
    pub(super) header: Option<Header>,
}

/// The part of a unit that is an earlier unit: its precompiled header.
#[derive(Clone, Copy)]
pub(super) struct Header {
    pub(super) unit: usize,
    end: TypeIndex,
    own_bytes: usize,
}

pub(super) struct Program<'a> {
    /// The file that was opened, then those that it led to.
    pub(super) files: &'a [Input],
    /// At least one.
    pub(super) units: Vec<Unit<'a>>,
    pub(super) pdb: Option<Arc<Pdb<'a>>>,
    pub(super) warnings: Warnings,
}

impl<'a> Unit<'a> {
    fn new(types: TypeStream<'a>, file: usize, label: String, machine: Option<Machine>) -> Self {
        // A PDB that no linker wrote has no machine, but its pointers tell.
        let first_pointer = || {
            types
                .records()
                .flatten()
                .find_map(|record| match record.parse() {
                    Ok(TypeRecord::Pointer(pointer)) => pointer.attributes.address_size(),
                    _ => None,
                })
        };
        let pointer_size = machine
            .and_then(Machine::pointer_size)
            .or_else(first_pointer)
            .unwrap_or(8);
        let (objects, types_in_use) = Default::default();
        Self {
            types,
            file: file as u32,
            label,
            pointer_size,
            machine,
            objects,
            pdb: None,
            types_in_use,
            header: None,
        }
    }

    fn of_pdb(
        pdb: Pdb<'a>,
        file: usize,
        path: &Path,
        machine: Option<Machine>,
    ) -> codeview_leaf::Result<Self> {
        let unit = Self::new(
            pdb.types()?,
            file,
            path.display().to_string(),
            machine.or(pdb.machine()),
        );
        Ok(Self {
            pdb: Some(Arc::new(pdb)),
            ..unit
        })
    }

    /// A PDB's stream of id records. An object has them among its types.
    pub(super) fn id_records(&self) -> Option<TypeStream<'a>> {
        self.pdb.as_ref()?.ids().ok()
    }

    /// The records of `ids` that are not those of a precompiled header.
    pub(super) fn own_ids(&self, ids: &TypeStream<'_>) -> Range<TypeIndex> {
        if self.header.is_some() {
            self.own_records()
        } else {
            ids.range()
        }
    }

    pub(super) fn own_records(&self) -> Range<TypeIndex> {
        let all = self.types.range();
        self.header.map_or(all.start, |header| header.end)..all.end
    }

    pub(super) fn own_bytes(&self) -> usize {
        self.header
            .map_or(self.types.byte_len(), |header| header.own_bytes)
    }
}

impl<'a> Program<'a> {
    pub(super) fn path(&self, unit: &Unit<'_>) -> &'a Path {
        self.files[unit.file as usize].path()
    }

    pub(super) fn source(&self, unit: &Unit<'_>) -> Source<'a> {
        Source {
            file: unit.file,
            bytes: self.files[unit.file as usize].bytes(),
        }
    }

    pub(super) fn byte_len(&self) -> usize {
        self.units.iter().map(Unit::own_bytes).sum()
    }

    /// The processor, if all units agree on one.
    pub(super) fn target(&self) -> Option<Target> {
        let machine = self.units[0]
            .machine
            .filter(|&first| self.units.iter().all(|unit| unit.machine == Some(first)));
        target(machine?)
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
        Some(FileKind::Image) => work(of_pdb(&[
            input.clone(),
            locate::pdb_of_image(input, options)?,
        ])?),
        Some(FileKind::Object | FileKind::Archive) => {
            let mut warnings = Warnings::default();
            let objects = objects(input, &mut warnings)?;
            let files = external_files(input, options, &objects, &mut warnings);
            work(of_objects(&files, objects, warnings)?)
        }
        _ => work(of_pdb(&[locate::cabinet::unpacked(input)?])?),
    }
}

/// The PDB is the last of `files`.
fn of_pdb(files: &[Input]) -> Result<Program<'_>> {
    let (number, file) = (files.len() - 1, &files[files.len() - 1]);
    let pdb = Pdb::parse(file.bytes()).map_err(|cause| error(file.path(), cause))?;
    if pdb.is_managed() && pdb.types().is_ok_and(|types| types.is_empty()) {
        let advice = "this is the PDB of a .NET assembly, which holds no types; open the .dll or .exe that it belongs to";
        return Err(Error::unsupported(file.path(), advice));
    }
    let is_fast_link = pdb.is_fast_link();
    let unit =
        Unit::of_pdb(pdb, number, file.path(), None).map_err(|cause| error(file.path(), cause))?;
    let fast_link = || {
        format!(
            "{}: it was linked with /DEBUG:FASTLINK, so most types are in its objects",
            unit.label
        )
    };
    let warnings = is_fast_link.then(fast_link).into_iter().collect();
    Ok(Program {
        files,
        pdb: unit.pdb.clone(),
        units: vec![unit],
        warnings,
    })
}

fn object_unit<'a>(
    object: Object<'a>,
    file: usize,
    label: &str,
) -> codeview_leaf::Result<Option<Unit<'a>>> {
    let unit = |types| Unit {
        objects: vec![object],
        ..Unit::new(types, file, label.to_owned(), Some(object.machine()))
    };
    Ok(object.types()?.map(unit))
}

/// The objects with types in an object or an archive.
fn objects<'a>(input: &'a Input, warnings: &mut Warnings) -> Result<Vec<Unit<'a>>> {
    let (path, failed) = (input.path().display(), |cause| error(input.path(), cause));
    if FileKind::of(input.bytes()) == Some(FileKind::Object) {
        let unit = Object::parse(input.bytes())
            .and_then(|object| object_unit(object, 0, &path.to_string()));
        return Ok(unit.map_err(failed)?.into_iter().collect());
    }
    let mut units = Vec::new();
    for member in Archive::parse(input.bytes()).map_err(failed)?.members() {
        let label = member.as_ref().map_or(path.to_string(), |member| {
            format!("{path}({})", member.name.to_string_lossy())
        });
        match member.and_then(|member| {
            member
                .object()?
                .map_or(Ok(None), |object| object_unit(object, 0, &label))
        }) {
            Ok(unit) => units.extend(unit),
            Err(cause) => warnings.push(format!("{label}: {cause}")),
        }
    }
    Ok(units)
}

/// What tells one file of types from another.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    TypeServer(codeview_leaf::Guid),
    Header(u32),
}

impl Key {
    fn wanted_by(unit: &Unit<'_>) -> Option<Self> {
        match unit.types.external()? {
            External::TypeServer(server) => Some(Self::TypeServer(server.guid)),
            External::Precompiled(header) => Some(Self::Header(header.signature)),
            _ => None,
        }
    }
}

/// `input`, and each file that its objects need. One that is not found is reported once.
fn external_files(
    input: &Input,
    options: &Options,
    objects: &[Unit<'_>],
    warnings: &mut Warnings,
) -> Vec<Input> {
    let mut files = vec![input.clone()];
    if objects.iter().any(|unit| unit.types.external().is_some()) {
        let inside = objects
            .iter()
            .filter_map(|unit| unit.types.precompiled_signature());
        let mut known: HashSet<_> = inside.map(Key::Header).collect();
        for unit in objects
            .iter()
            .filter(|unit| Key::wanted_by(unit).is_some_and(|key| known.insert(key)))
        {
            match unit
                .types
                .external()
                .map(|external| locate::external(input, options, external))
            {
                Some(Ok(file)) => files.push(file),
                Some(Err(why)) => warnings.push(format!("{}: {why}", unit.label)),
                None => {}
            }
        }
    }
    files
}

fn external_unit(
    number: usize,
    file: &Input,
    machine: Option<Machine>,
) -> codeview_leaf::Result<Option<Unit<'_>>> {
    let label = file.path().display().to_string();
    match FileKind::of(file.bytes()) {
        Some(FileKind::Object) => object_unit(Object::parse(file.bytes())?, number, &label),
        _ => Unit::of_pdb(Pdb::parse(file.bytes())?, number, file.path(), machine).map(Some),
    }
}

fn of_objects<'a>(
    files: &'a [Input],
    objects: Vec<Unit<'a>>,
    mut warnings: Warnings,
) -> Result<Program<'a>> {
    let machine = objects.first().and_then(|object| object.machine);
    let (users, mut units): (Vec<_>, Vec<_>) = objects
        .into_iter()
        .partition(|unit| unit.types.external().is_some());
    for (number, file) in files.iter().enumerate().skip(1) {
        match external_unit(number, file, machine) {
            Ok(unit) => units.extend(unit),
            Err(cause) => warnings.push(format!("{}: {cause}", file.path().display())),
        }
    }
    let signature =
        |(number, unit): (usize, &Unit<'_>)| Some((unit.types.precompiled_signature()?, number));
    let headers: HashMap<_, _> = units
        .iter()
        .take(if users.is_empty() { 0 } else { usize::MAX })
        .enumerate()
        .filter_map(signature)
        .collect();
    let guid =
        |(number, unit): (usize, &Unit<'_>)| Some((unit.pdb.as_ref()?.identity().guid, number));
    let servers: HashMap<_, _> = units.iter().enumerate().filter_map(guid).collect();
    for mut unit in users {
        let signature = match Key::wanted_by(&unit) {
            Some(Key::Header(signature)) => signature,
            Some(Key::TypeServer(guid)) if servers.contains_key(&guid) => {
                units[servers[&guid]].objects.append(&mut unit.objects);
                continue;
            }
            _ => continue,
        };
        match headers
            .get(&signature)
            .map(|&header| (header, unit.types.join(&units[header].types)))
        {
            Some((header, Ok(types))) => {
                unit.header = Some(Header {
                    unit: header,
                    end: unit.types.range().start,
                    own_bytes: unit.types.byte_len(),
                });
                unit.types = types;
            }
            Some((_, Err(cause))) => warnings.push(format!("{}: {cause}", unit.label)),
            None => {}
        }
        units.push(unit);
    }
    if units.is_empty() {
        let advice = "it holds no CodeView types; compile with /Z7, or with -g for an MSVC target";
        return Err(match warnings.iter().next() {
            Some(warning) => {
                Error::new(crate::ErrorKind::Unsupported, warning).about(files[0].path())
            }
            None => Error::unsupported(files[0].path(), advice),
        });
    }
    Ok(Program {
        files,
        units,
        pdb: None,
        warnings,
    })
}
