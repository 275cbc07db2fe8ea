//! Asks for the other files that hold a program's DWARF. One is used only if its id shows it to be of the same build.

use std::path::Path;

use object::{BinaryFormat, Object, ObjectKind};

use super::container;
use super::sections::Family;
use crate::import::downloaded;
use crate::input::Input;
use crate::resolve::{self, FileKind, NotFound, Protocol, Request, recorded_path, with_suffix};
use crate::{Error, ErrorKind, Options, Result};

/// No real id is longer.
const MAX_ID_BYTES: usize = 64;

/// The first file that is offered for one of `requests` and that `check` accepts.
pub(super) fn search(
    requests: &[Request],
    options: &Options,
    check: impl Fn(&[u8]) -> Result<(), String>,
) -> Result<Input, NotFound> {
    resolve::find(requests, options, |file| check(file.bytes()).map(|()| file))
}

/// As [`search`], for a file that debuginfod may have.
pub(super) fn search_or_download(
    request: &Request,
    options: &Options,
    check: impl Fn(&[u8]) -> Result<(), String>,
) -> Result<Input, NotFound> {
    let accept = |file: Input| check(file.bytes()).map(|()| file);
    resolve::find_or_download(
        request,
        options,
        Protocol::Debuginfod,
        downloaded::whole,
        accept,
    )
}

pub(super) fn same_build(is_same: bool) -> Result<(), String> {
    if is_same {
        Ok(())
    } else {
        Err("it is from another build".to_owned())
    }
}

fn hexadecimal(id: &[u8]) -> Option<String> {
    if id.is_empty() {
        return None;
    }
    let bytes = id.iter().take(MAX_ID_BYTES);
    Some(bytes.map(|byte| format!("{byte:02x}")).collect())
}

/// What a stripped program says of its debug file.
struct Link<'a> {
    uuid: Option<[u8; 16]>,
    build_id: Option<&'a [u8]>,
    /// The name and the CRC in `.gnu_debuglink`.
    debug_link: Option<(&'a [u8], u32)>,
}

impl<'a> Link<'a> {
    fn of(object: &object::File<'a>) -> Self {
        Self {
            uuid: object.mach_uuid().ok().flatten(),
            build_id: object.build_id().ok().flatten(),
            debug_link: object.gnu_debuglink().ok().flatten(),
        }
    }

    fn is_empty(&self) -> bool {
        self.uuid.is_none() && self.build_id.is_none() && self.debug_link.is_none()
    }

    fn request(&self, program: &Path, format: BinaryFormat, options: &Options) -> Request {
        let real = resolve::real_path(program, options);
        let own_name = real.file_name().unwrap_or_default();
        if format == BinaryFormat::MachO {
            let id = self.uuid.and_then(|uuid| hexadecimal(&uuid));
            return Request::at(FileKind::Dsym, own_name, program).with_id(id);
        }
        let linked = self.debug_link.map(|(name, _)| recorded_path(name));
        let name = match linked.as_deref().and_then(Path::file_name) {
            Some(name) => name.into(),
            None => with_suffix(own_name, ".debug"),
        };
        Request::at(FileKind::DebugFile, name, program).with_id(self.build_id.and_then(hexadecimal))
    }

    /// Whether `found`, which lies in the file `bytes`, is the one that is meant.
    fn leads_to(&self, found: &object::File<'_>, bytes: &[u8]) -> bool {
        if self.uuid.is_some() {
            return found.mach_uuid() == Ok(self.uuid);
        }
        if let (Some(wanted), Ok(Some(id))) = (self.build_id, found.build_id()) {
            return wanted == id;
        }
        self.debug_link
            .is_some_and(|(_, checksum)| crc32fast::hash(bytes) == checksum)
    }
}

/// The file that holds the DWARF of `object`, which was stripped of it.
pub(super) fn debug_file(
    path: &Path,
    object: &object::File<'_>,
    options: &Options,
) -> Result<Input> {
    if object.kind() == ObjectKind::Core {
        let cause =
            "it is a core file, which holds memory and no types; name the program that it is from";
        return Err(Error::unsupported(path, cause));
    }
    let link = Link::of(object);
    if link.is_empty() {
        let cause =
            "it holds no DWARF, and has no build id or debug link by which to seek a debug file";
        return Err(Error::unsupported(
            path,
            format!("{cause}; build it with -g"),
        ));
    }
    let check = |bytes: &[u8]| {
        if is_package(bytes) {
            return Err("it is a package; unpack it, and name the folder".to_owned());
        }
        let slice = container::slices(bytes)
            .into_iter()
            .find(|&(machine, _)| machine == object.architecture());
        let found = object::File::parse(slice.map_or(bytes, |(_, slice)| slice))
            .map_err(|cause| cause.to_string())?;
        same_build(link.leads_to(&found, bytes))?;
        match Family::of(&found) {
            Some(_) => Ok(()),
            None => Err("it holds no DWARF".to_owned()),
        }
    };
    let request = link.request(path, object.format(), options);
    search_or_download(&request, options, check).map_err(|sought| {
        let advice = match link.uuid {
            Some(_) => "run dsymutil on it, or name its dSYM",
            None => "build it with -g, or name its debug file or that file's folder",
        };
        let cause =
            format!("it holds no DWARF, and its debug file was not found: {sought}; {advice}");
        Error::in_file(ErrorKind::Io(std::io::ErrorKind::NotFound), path, cause)
            .mended_by(sought.setting())
    })
}

/// A `.deb` or an `.rpm`.
fn is_package(bytes: &[u8]) -> bool {
    bytes.starts_with(b"!<arch>\ndebian-binary") || bytes.starts_with(b"\xed\xab\xee\xdb")
}

/// The request for dwz's alternate file. `path` is the file that names it.
pub(super) fn alternate(path: &Path, name: &[u8], id: &[u8]) -> Request {
    Request::at(FileKind::Alternate, recorded_path(name), path).with_id(hexadecimal(id))
}

/// The request for the `.dwp` package of the program or debug file at `path`.
pub(super) fn package(path: &Path) -> Request {
    let name = with_suffix(path.file_name().unwrap_or_default(), ".dwp");
    Request::at(FileKind::Package, name, path)
}

/// The request for a `.dwo` file. `name` counts from `built_in`, the folder that the compiler ran in.
pub(super) fn split_unit(path: &Path, name: &[u8], built_in: &[u8], id: Option<u64>) -> Request {
    Request::at(FileKind::SplitUnit, recorded_path(name), path)
        .with_build_folder(recorded_path(built_in))
        .with_id(id.map(|id| format!("{id:016x}")))
}

/// The request for a member of the thin archive at `path`.
pub(super) fn archive_member(path: &Path, name: &[u8]) -> Request {
    Request::at(FileKind::ArchiveMember, recorded_path(name), path)
}
