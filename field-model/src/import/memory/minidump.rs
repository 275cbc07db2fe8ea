//! Minidumps, from Windows, Wine, Breakpad and Crashpad.

use minidump::{CodeView, Minidump, MinidumpModuleList};

use super::pe;
use super::snapshot::{Build, Module, Snapshot};
use crate::graph::Identity;

pub(super) fn read(bytes: &[u8]) -> Result<Snapshot, String> {
    let dump = Minidump::read(bytes).map_err(|cause| cause.to_string())?;
    let memory = dump
        .get_memory()
        .ok_or("it has no list of memory that can be read, as when it is cut short")?;
    let mut snapshot = Snapshot::default();
    for run in memory.iter() {
        let offset = run
            .bytes()
            .as_ptr()
            .addr()
            .wrapping_sub(bytes.as_ptr().addr());
        snapshot.add(
            run.base_address(),
            (offset as u64, run.bytes().len() as u64),
            bytes.len(),
            false,
        );
    }
    let mut snapshot = snapshot.sorted();
    for module in dump
        .get_stream::<MinidumpModuleList>()
        .unwrap_or_default()
        .iter()
    {
        let (start, mut names) = (module.raw.base_of_image, vec![module.name.clone()]);
        let stamp = Build::Stamp(module.raw.time_date_stamp, module.raw.size_of_image);
        let (builds, linked_at) = match &module.codeview_info {
            Some(CodeView::Elf(record)) => (vec![Build::Id(record.build_id.clone())], None),
            Some(CodeView::Pdb70(record)) => {
                names.push(
                    String::from_utf8_lossy(&record.pdb_file_name)
                        .trim_end_matches('\0')
                        .to_owned(),
                );
                (
                    vec![
                        Build::Pdb(Identity {
                            guid: format!("{:#}", record.signature),
                            age: record.age,
                        }),
                        stamp,
                    ],
                    Some(0),
                )
            }
            // Wine writes no such record, but a dump of all memory has the image's own.
            _ => (
                pe::pdb_of(&snapshot, bytes, start)
                    .into_iter()
                    .chain([stamp])
                    .collect(),
                Some(0),
            ),
        };
        snapshot.modules.push(Module {
            names,
            start,
            linked_at,
            builds,
        });
    }
    Ok(snapshot)
}
