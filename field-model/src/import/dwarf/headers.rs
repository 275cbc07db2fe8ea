//! The headers of the units in a section, and the tables of abbreviations that they name.

use foldhash::HashMap;
use gimli::Reader as _;

use super::unit::{Reader, SharedAbbreviations, Unit};

/// How many zeros a linker may put between two units, or after the last.
const SECTION_PADDING: usize = 16;

/// The header of a unit, or the unit's offset and what is wrong with it.
pub(super) type Header<'a> = Result<gimli::UnitHeader<Reader<'a>>, (usize, String)>;

/// The headers of the units in a section. A unit whose length can be read costs only itself if it is damaged.
pub(super) fn headers(section: Reader<'_>, is_types: bool) -> Vec<Header<'_>> {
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
pub(super) fn assign_abbreviations(units: &mut [Unit<'_>]) {
    let mut starts: Vec<_> = units
        .iter()
        .map(|unit| unit.header.debug_abbrev_offset().0)
        .collect();
    starts.sort_unstable();
    let mut shared = HashMap::<_, SharedAbbreviations>::default();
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
            // The sizes of forms depend on the encoding.
            let key = (start, unit.header.encoding());
            unit.shared_abbreviations = Some(shared.entry(key).or_default().clone());
        }
    }
}
