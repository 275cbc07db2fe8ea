//! Whatever is missing from a file is a loss of the right kind, and nothing else is.

use std::collections::BTreeSet;
use std::fs;

use field_model::codeview_leaf::record::{Modifier, Unknown};
use field_model::codeview_leaf::write::{MsfWriter, PdbWriter, TypeWriter};
use field_model::codeview_leaf::{Archive, Leaf, Object, Pdb, TypeIndex};
use field_model::{ErrorKind, Graph, LossKind, Options, Setting};

use crate::objects::{library, object, user_of_header};
use crate::samples::{define, field, fixture, pdb};

type Streams = Vec<Option<Vec<u8>>>;

fn read(bytes: &[u8]) -> field_model::Result<Graph> {
    Options::new().read("made", bytes)?.graph()
}

fn losses(graph: &Graph) -> Vec<(LossKind, &str)> {
    graph.losses().map(|it| (it.kind, &*it.part)).collect()
}

fn streams_of(name: &str) -> Streams {
    let file = fs::read(fixture(name)).unwrap();
    let pdb = Pdb::parse(&file).unwrap();
    (0..pdb.stream_count())
        .map(|number| pdb.read_stream(number).unwrap())
        .collect()
}

fn read_streams(streams: &Streams) -> field_model::Result<Graph> {
    read(&MsfWriter::default().write(streams).unwrap())
}

fn sound_object() -> Vec<u8> {
    object(|types| define(types, "Sound", 4, &[field("a", TypeIndex::INT, 0)]))
}

/// What a graph holds of each thing that a kind of loss speaks of.
struct Contents {
    types: BTreeSet<String>,
    sources: BTreeSet<String>,
    symbols: BTreeSet<String>,
}

impl Contents {
    fn of(graph: &Graph) -> Self {
        let typedefs = graph.typedefs().map(|it| it.name().into_owned());
        let globals = graph
            .globals()
            .map(|it| format!("{} {:?}", it.name(), it.address()));
        Self {
            types: graph
                .types()
                .map(|it| format!("{} {:?}", it.name(), it.size()))
                .collect(),
            sources: graph
                .types()
                .map(|it| format!("{} {:?}", it.name(), it.source()))
                .collect(),
            symbols: typedefs.chain(globals).collect(),
        }
    }

    #[track_caller]
    fn assert_kept_or_reported(&self, damaged: field_model::Result<Graph>, damage: &str) {
        let Ok(graph) = damaged else { return };
        let has = |kind| graph.losses().any(|loss| loss.kind == kind);
        if has(LossKind::Anything) {
            return;
        }
        let found = Self::of(&graph);
        assert_eq!(found.types, self.types, "{damage}");
        assert!(
            has(LossKind::Sources) || found.sources == self.sources,
            "{damage}"
        );
        assert!(
            has(LossKind::Symbols) || found.symbols == self.symbols,
            "{damage}"
        );
    }
}

#[test]
fn no_stream_of_a_pdb_goes_missing_in_silence() {
    let streams = streams_of("globals.pdb");
    let whole = Contents::of(&read_streams(&streams).unwrap());
    for (number, stream) in streams.iter().enumerate() {
        let bytes = stream.clone().unwrap_or_default();
        let half = bytes[..bytes.len() / 2].to_vec();
        let damages = [
            ("removed", None),
            ("emptied", Some(Vec::new())),
            ("zeroed", Some(vec![0; bytes.len()])),
            ("cut", Some(half)),
        ];
        for (damage, replacement) in damages {
            let mut streams = streams.clone();
            streams[number] = replacement;
            whole.assert_kept_or_reported(
                read_streams(&streams),
                &format!("stream {number} {damage}"),
            );
        }
    }
}

#[test]
fn a_cut_file_loses_nothing_in_silence() {
    for (name, step) in [
        ("globals.pdb", 1024),
        ("globals.obj", 37),
        ("sample.lib", 101),
    ] {
        let file = fs::read(fixture(name)).unwrap();
        let whole = Contents::of(&read(&file).unwrap());
        for len in (0..file.len()).step_by(step) {
            whole.assert_kept_or_reported(read(&file[..len]), &format!("{name} cut at {len}"));
        }
    }
}

#[test]
fn no_record_is_zeroed_in_silence() {
    let file = fs::read(fixture("globals.obj")).unwrap();
    let whole = Contents::of(&read(&file).unwrap());
    let types = Object::parse(&file).unwrap().types().unwrap().unwrap();
    for record in types.records().map(Result::unwrap) {
        let data = record.data.as_ptr().addr() - file.as_ptr().addr();
        // From its length, from its kind, and only its columns.
        for start in [data - 4, data - 2, data] {
            let mut damaged = file.clone();
            damaged[start..data + record.data.len()].fill(0);
            let graph = read(&damaged);
            if record.leaf == Leaf::LF_FIELDLIST {
                assert!(graph.as_ref().unwrap().losses().next().is_some());
            }
            if record.leaf != Leaf::LF_STRING_ID {
                whole.assert_kept_or_reported(graph, &format!("{} {}", record.leaf, record.index));
            }
        }
    }
}

#[test]
fn a_header_that_miscounts_its_records_is_a_loss() {
    const END_INDEX: usize = 12;
    let mut types = TypeWriter::new();
    for name in ["First", "Last"] {
        define(&mut types, name, 4, &[field("a", TypeIndex::INT, 0)]);
    }
    for (count, part) in [(5, "type 0x1004"), (3, "TPI stream"), (0, "TPI stream")] {
        let mut streams = PdbWriter::default().streams(&types);
        streams[2].as_mut().unwrap()[END_INDEX] = count;
        let graph = read_streams(&streams).unwrap();
        assert_eq!(losses(&graph)[0], (LossKind::Anything, part));
    }
}

#[test]
fn a_library_that_is_cut_at_the_end_of_a_member_is_told_by_its_index() {
    let member = sound_object();
    let mut file = library(&[vec![0; 16], member.clone(), member.clone()]);
    // The first member becomes the index: two big-endian offsets, and two names.
    let (first, second) = (8 + 60 + 16, 8 + 60 + 16 + 60 + member.len());
    let words = [2, first as u32, second as u32].map(u32::to_be_bytes);
    file[8..24].copy_from_slice(b"/               ");
    file[68..84].copy_from_slice(&[&words.concat()[..], b"a\0b\0"].concat());
    assert_eq!(Archive::parse(&file).unwrap().members().count(), 2);

    assert_eq!(losses(&read(&file).unwrap()), []);
    let cut = read(&file[..second]).unwrap();
    assert_eq!(losses(&cut), [(LossKind::Anything, "members after 1.obj")]);
}

#[test]
fn a_member_that_may_hide_types_is_a_loss() {
    let mut link_time = b"\0\0\xff\xff\x01\0\x64\x86\0\0\0\0".to_vec();
    link_time.extend(b"\x38\xfe\xb3\x0c\xa5\xd9\xab\x4d\xac\x9b\xd6\xb6\x22\x26\x53\xc2");
    let mut without_machine = sound_object();
    without_machine[..2].fill(0);
    let mut without_types = fs::read(fixture("globals.obj")).unwrap();
    let name = without_types
        .windows(8)
        .position(|it| it == b".debug$T")
        .unwrap();
    without_types[name + 7] = b'X';
    let members = [
        (link_time, "/GL"),
        (b"BC\xc0\xde".to_vec(), "-flto"),
        (without_types, "/Z7"),
        (without_machine, "again"),
        (vec![0; 64], "again"),
        (Vec::new(), "again"),
    ];
    for (member, fix) in members {
        let graph = read(&library(&[sound_object(), member.clone()])).unwrap();
        assert_eq!(losses(&graph), [(LossKind::Anything, "1.obj")]);
        assert!(graph.losses().all(|loss| loss.fix.contains(fix)), "{fix}");
        assert_eq!(
            read(&library(&[member])).unwrap_err().kind(),
            ErrorKind::Malformed
        );
    }
}

#[test]
fn import_stubs_and_resources_are_no_loss() {
    let stub = b"\0\0\xff\xff\0\0\x64\x86\0\0\0\0\x08\0\0\0\0\0\x04\0f\0a.dll\0".to_vec();
    let mut resources = b"\0\0\0\0\x20\0\0\0\xff\xff\0\0\xff\xff".to_vec();
    resources.resize(32, 0);
    let mut converted_resources = sound_object();
    converted_resources[20..28].copy_from_slice(b".rsrc$01");
    let mut aliases = converted_resources.clone();
    aliases[..2].fill(0);
    let file = library(&[
        sound_object(),
        stub,
        resources,
        converted_resources,
        aliases,
    ]);
    assert_eq!(losses(&read(&file).unwrap()), []);
}

#[test]
fn a_lost_precompiled_header_is_named_with_its_setting() {
    let graph = read(&user_of_header()).unwrap();
    assert_eq!(
        losses(&graph),
        [(LossKind::Anything, "pch.obj"), (LossKind::Layouts, "Own")]
    );
    assert_eq!(graph.settings_to_try().next(), Some(Setting::Symbols));
}

#[test]
fn a_fast_link_pdb_with_some_types_has_lost_the_others() {
    let mut streams = streams_of("globals.pdb");
    streams[1].as_mut().unwrap().extend(b"MINI");
    let graph = read_streams(&streams).unwrap();
    assert_eq!(losses(&graph), [(LossKind::Anything, "/DEBUG:FASTLINK")]);
}

/// globals.pdb after a tool has moved all of its image up by `distance`, and has left the section headers as they were.
fn reordered(distance: u32) -> Streams {
    // The DBI stream ends with the numbers of 11 streams, of which the fifth is the OMAP table.
    const FROM_END: usize = 2 * (11 - 4);
    let mut streams = streams_of("globals.pdb");
    let number = streams.len() as u16;
    let dbi = streams[3].as_mut().unwrap();
    let position = dbi.len() - FROM_END;
    dbi[position..position + 2].copy_from_slice(&number.to_le_bytes());
    streams.push(Some(
        [0x1000, 0x1000 + distance].map(u32::to_le_bytes).concat(),
    ));
    streams
}

fn addresses(graph: &Graph) -> Vec<u64> {
    graph
        .globals()
        .filter_map(|global| global.address())
        .collect()
}

#[test]
fn globals_keep_their_addresses_under_omap_without_original_section_headers() {
    let linked = addresses(&read_streams(&streams_of("globals.pdb")).unwrap());
    let graph = read_streams(&reordered(0x7000)).unwrap();
    assert!(!linked.is_empty());
    assert_eq!(
        addresses(&graph),
        Vec::from_iter(linked.iter().map(|address| address + 0x7000))
    );
    assert_eq!(losses(&graph), []);
}

#[test]
fn addresses_under_omap_are_lost_if_only_the_new_section_headers_are_there() {
    const VIRTUAL_SIZE: usize = 8;
    let mut streams = reordered(0x7000);
    let headers = streams
        .iter_mut()
        .flatten()
        .find(|stream| stream.starts_with(b".text\0"))
        .unwrap();
    headers[VIRTUAL_SIZE] ^= 1;
    let graph = read_streams(&streams).unwrap();
    assert_eq!(addresses(&graph), [0; 0]);
    assert_eq!(losses(&graph), [(LossKind::Symbols, "addresses")]);
}

#[test]
fn a_search_reports_the_records_that_might_have_matched() {
    let mut types = TypeWriter::new();
    define(&mut types, "Sound", 4, &[field("a", TypeIndex::INT, 0)]);
    types
        .push(Unknown {
            leaf: Leaf::LF_STRUCTURE,
            data: &[1, 0, 0, 0],
        })
        .unwrap();
    let graph = pdb(&types).select(&["S*"]).unwrap();
    assert_eq!(losses(&graph), [(LossKind::Anything, "type 0x1002")]);
}

#[test]
fn losses_past_the_limit_keep_their_kind_and_their_number() {
    let mut types = TypeWriter::new();
    for number in 0..150 {
        define(
            &mut types,
            &format!("T{number}"),
            4,
            &[field("a", TypeIndex(0xfe), 0)],
        );
    }
    types
        .push(Modifier {
            ty: TypeIndex(0x9999),
            ..Modifier::default()
        })
        .unwrap();
    let graph = pdb(&types).graph().unwrap();
    let losses = losses(&graph);
    assert!(losses.contains(&(LossKind::Anything, "type 0x9999")));
    // The unknown built-in type is one more.
    assert!(losses.contains(&(LossKind::Layouts, "51 more of the kind `layouts`")));
}
