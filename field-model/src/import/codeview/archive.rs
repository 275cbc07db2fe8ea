//! The members of a static library: those that hold types, and those whose types are lost.

use std::path::Path;

use codeview_leaf::{Archive, ArchiveMember, FileKind, Object};

use super::unit::{Location, Unit};
use crate::warnings::Warnings;
use crate::{Loss, LossKind};

/// The units of the archive at `path`, which is the program's first file.
pub(super) fn units<'a>(
    archive: Archive<'a>,
    path: &'a Path,
    losses: &mut Warnings,
) -> Vec<Unit<'a>> {
    let whole = Location::of_file(0, path);
    let mut units = Vec::new();
    // The members that are not reached have no names, so the loss is named for the last one that is.
    let mut rest = "members".to_owned();
    let mut outcome = archive.check_index();
    for member in archive.members() {
        let member = match member {
            Ok(member) => member,
            Err(error) => {
                outcome = Err(error);
                break;
            }
        };
        let location = Location {
            member: Some(member.name),
            ..whole
        };
        match unit(member, location) {
            Ok(unit) => units.extend(unit),
            Err(loss) => losses.lose(*loss),
        }
        rest = format!(
            "members after {}",
            member.name.file_name().unwrap_or(member.name)
        );
    }
    if let Err(error) = outcome {
        losses.lose(whole.loss(LossKind::Anything, &rest, error));
    }
    units
}

/// `None` if the member has no types by nature.
fn unit<'a>(
    member: ArchiveMember<'a>,
    location: Location<'a>,
) -> Result<Option<Unit<'a>>, Box<Loss>> {
    let lost = |cause: &dyn std::fmt::Display| location.loss(LossKind::Anything, "", cause);
    if FileKind::of(member.data) == Some(FileKind::LinkTimeObject) {
        let loss = lost(&"it was compiled for link-time code generation, and has no types yet");
        return Err(loss
            .fix("open the linked PDB, or compile without /GL and -flto")
            .into());
    }
    let Some(object) = member.object().map_err(|error| lost(&error))? else {
        if member.is_auxiliary() {
            return Ok(None);
        }
        return Err(lost(&"it is not a COFF object").into());
    };
    let unit = Unit::of_object(object, location).map_err(|error| lost(&error))?;
    if unit.is_none() && object.has_code_or_variables() && is_from_compiler(object) {
        let loss = lost(&"it holds no CodeView types");
        return Err(loss
            .fix("compile it with /Z7, or with -g -gcodeview")
            .into());
    }
    Ok(unit)
}

/// Whether a compiler wrote it. What an assembler, a resource compiler or a librarian writes has no types to lose.
fn is_from_compiler(object: Object<'_>) -> bool {
    // `CV_CFL_MASM`, `CV_CFL_LINK`, `CV_CFL_CVTRES`, `CV_CFL_CVTPGD` and `CV_CFL_ALIASOBJ`.
    const TOOLS_WITHOUT_TYPES: [u8; 5] = [0x03, 0x07, 0x08, 0x09, 0x14];
    // Where there is no CodeView at all, clang and GCC each still leave a section of their own.
    const SECTIONS_OF_COMPILERS: [&str; 2] = [".llvm_addrsig", ".rdata$zzz"];
    let Ok(symbols) = object.symbols() else {
        return true;
    };
    match symbols.compiler() {
        Some(compiler) => !TOOLS_WITHOUT_TYPES.contains(&compiler.language),
        None => SECTIONS_OF_COMPILERS
            .iter()
            .any(|name| object.has_section(name)),
    }
}
