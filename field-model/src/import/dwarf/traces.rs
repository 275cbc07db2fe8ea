//! Finds what a unit that is gone has left behind in other places. Nothing else would show its absence.

use foldhash::HashSet;
use gimli::{Reader as _, constants as dw};
use object::macho::{MachHeader64, N_OSO, N_SO};
use object::read::macho::{MachHeader, MachOFile, Nlist};
use rayon::prelude::*;

use super::losses::file_name;
use super::sections::Sections;
use super::unit::{Producer, Reader, Unit};

/// Why some unit of `sections` must be missing, if one must. `units` are those that were found there.
pub(super) fn of_missing_unit(sections: &Sections<'_>, units: &[Unit<'_>]) -> Option<&'static str> {
    if has_ranges_without_unit(sections, units) {
        return Some("its table of address ranges names a unit that is not there");
    }
    // Other toolchains have not been checked for tables that no unit uses.
    let root = units.first()?.root().ok()?;
    let is_checked = root.split_name.is_some() || Producer::of(root.producer) != Producer::Other;
    let starts_late = units.iter().all(|it| it.header.debug_abbrev_offset().0 > 0);
    if is_checked && (starts_late || has_spare_table(units)) {
        return Some("it has the abbreviations of a unit that is not there");
    }
    None
}

fn has_ranges_without_unit(sections: &Sections<'_>, units: &[Unit<'_>]) -> bool {
    // With more sections, an offset does not say which of them it counts in.
    if sections.info.len() != 1 || sections.address_ranges.is_empty() {
        return false;
    }
    let starts: HashSet<_> = units.iter().map(Unit::offset).collect();
    let mut headers = gimli::DebugAranges::new(sections.address_ranges, sections.endian).headers();
    // Damage to this table costs nothing that is read.
    while let Ok(Some(header)) = headers.next() {
        if !starts.contains(&header.debug_info_offset().0) {
            return true;
        }
    }
    false
}

/// Whether a table of abbreviations is followed by one that no unit starts at.
fn has_spare_table(units: &[Unit<'_>]) -> bool {
    let mut seen = HashSet::default();
    let mut tables = Vec::new();
    for unit in units {
        if seen.insert(unit.header.debug_abbrev_offset().0) {
            tables.push(Reader::new(unit.tables.abbreviations, unit.endian));
        }
    }
    tables
        .into_par_iter()
        .any(|mut rest| skip_table(&mut rest).is_ok() && rest.slice().iter().any(|&byte| byte != 0))
}

fn skip_table(rest: &mut Reader<'_>) -> gimli::Result<()> {
    while rest.read_uleb128()? != 0 {
        let _tag = rest.read_uleb128()?;
        let _has_children = rest.read_u8()?;
        loop {
            let (name, form) = (rest.read_uleb128()?, rest.read_uleb128()?);
            if name == 0 && form == 0 {
                break;
            }
            if form == u64::from(dw::DW_FORM_implicit_const.0) {
                rest.skip_leb128()?;
            }
        }
    }
    Ok(())
}

/// The objects in a Mach-O program's debug map whose sources have no unit. dsymutil leaves out those that it misses.
pub(super) fn objects_without_unit(program: &object::File<'_>, units: &[Unit<'_>]) -> Vec<String> {
    let mut objects = match program {
        object::File::MachO32(file) => debug_map(file),
        object::File::MachO64(file) => debug_map::<MachHeader64<_>>(file),
        _ => return Vec::new(),
    };
    let roots = units.iter().filter_map(|unit| unit.root().ok());
    let sources: HashSet<_> = roots.map(|root| file_name(root.name)).collect();
    objects.retain(|(source, _)| !sources.contains(source));
    objects.into_iter().map(|(_, object)| object).collect()
}

/// The file name of each source, with that of its object.
fn debug_map<Header: MachHeader>(file: &MachOFile<'_, Header>) -> Vec<(String, String)> {
    let table = file.macho_symbol_table();
    let (mut objects, mut source) = (Vec::new(), &b""[..]);
    for symbol in table.iter().filter(|symbol| symbol.is_stab()) {
        let name = || {
            symbol
                .name(file.endian(), table.strings())
                .unwrap_or_default()
        };
        if symbol.stab() == Some(N_SO) {
            source = name();
        } else if symbol.stab() == Some(N_OSO) && !source.is_empty() {
            // Link-time optimisation makes one object of many sources, under a name that none of them has.
            if !source.ends_with(b"ld-temp.o") {
                objects.push((file_name(source), file_name(name())));
            }
            source = b"";
        }
    }
    objects
}
