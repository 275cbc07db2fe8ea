//! The folders that a program's objects were compiled in.

use codeview_leaf::Leaf;
use codeview_leaf::record::TypeRecord;
use foldhash::HashSet;

use super::program::Program;
use super::source_lines::string;
use crate::graph::Graph;

/// Adds the folder of each `LF_BUILDINFO`. A selection must not pay for all id records, so it takes only the first.
///
/// A damaged record is passed over: the paths that would count from its folder are then given whole.
pub(super) fn add(graph: &mut Graph, program: &Program<'_>, is_whole: bool) {
    for unit in &program.units {
        let own_stream = unit.id_records().unwrap_or_default();
        let stream = own_stream.as_ref().unwrap_or(&unit.types);
        let mut seen = HashSet::default();
        for record in stream.records_in(unit.own_ids(stream)).flatten() {
            if record.leaf == Leaf::LF_BUILDINFO
                && let Ok(TypeRecord::BuildInfo(info)) = record.parse()
                && let Some(folder) = info.strings.iter().next()
                && seen.insert(folder)
            {
                graph.add_unit_folder(&string(stream, folder).unwrap_or_default());
                if !is_whole || !graph.has_room_for_unit_folders() {
                    return;
                }
            }
        }
    }
}
