use codeview_leaf::write::{MsfWriter, PdbWriter, TypeWriter};
use codeview_leaf::{Cause, FileKind, Machine, Pdb, TypeStream};

use crate::samples::{assert_holds, fixture, set_word, structs, words};

fn paged(page_size: u32, scatter: bool) -> PdbWriter {
    let mut pdb = PdbWriter::default();
    (pdb.container.page_size, pdb.container.scatter) = (page_size, scatter);
    pdb
}

#[test]
fn any_page_size_and_any_order_of_pages_reads_alike() {
    let writer = structs(600);
    for page_size in [256, 512, 4096, 8192, 65536] {
        for scatter in [false, true] {
            let file = paged(page_size, scatter).write(&writer).unwrap();
            assert_holds(&Pdb::parse(&file).unwrap().types().unwrap(), &writer);
        }
    }
}

#[test]
fn only_records_that_cross_a_free_page_map_are_copied() {
    // With pages of 256 bytes the maps come every 64 KiB.
    let writer = structs(2000);
    let file = paged(256, false).write(&writer).unwrap();
    let types = Pdb::parse(&file).unwrap().types().unwrap();
    assert_holds(&types, &writer);
    let copied = types
        .records()
        .flatten()
        .filter(|record| !file.as_ptr_range().contains(&record.data.as_ptr()));
    assert!((1..=types.byte_len() / 0x1_0000 + 1).contains(&copied.count()));
}

#[test]
fn the_page_list_of_the_directory_may_take_several_pages() {
    let (writer, pdb) = (structs(3), paged(256, true));
    let mut streams = pdb.streams(&writer);
    streams.resize(10_000, None);
    streams.push(Some(b"last".to_vec()));
    let file = pdb.container.write(&streams).unwrap();
    assert_ne!(file[60..64], [0; 4], "the header lists a third page");
    let pdb = Pdb::parse(&file).unwrap();
    assert_holds(&pdb.types().unwrap(), &writer);
    // A size of 0xffffffff is no stream, and has no pages.
    assert_eq!(pdb.read_stream(9_999), Ok(None));
    assert_eq!(pdb.read_stream(10_000), Ok(Some(b"last".to_vec())));
    assert_eq!(pdb.read_stream(10_001), Ok(None));
}

#[test]
fn a_stream_cannot_be_longer_than_its_file() {
    let mut file = fixture("sample.pdb");
    set_word(&mut file, 44, 0x7fff_ffff);
    assert!(
        Pdb::parse(&file)
            .unwrap_err()
            .to_string()
            .contains("longer than the file")
    );
}

#[test]
fn the_machine_is_the_one_that_was_linked_for() {
    assert_eq!(
        Pdb::parse(&fixture("classes-x86.pdb")).unwrap().machine(),
        Some(Machine::X86)
    );
    assert_eq!(
        Pdb::parse(&fixture("classes-x64.pdb")).unwrap().machine(),
        Some(Machine::X64)
    );
}

#[test]
fn the_age_is_that_of_the_dbi_stream() {
    let mut streams = PdbWriter::default().streams(&TypeWriter::new());
    set_word(streams[1].as_mut().unwrap(), 8, 5);
    let age = |streams: &[_]| {
        Pdb::parse(&MsfWriter::default().write(streams).unwrap())
            .unwrap()
            .identity()
            .age
    };
    assert_eq!(age(&streams), 1);
    streams[3] = None;
    assert_eq!(age(&streams), 5);
}

#[test]
fn a_pdb_without_types_says_why() {
    let types = |streams: &[_]| {
        let file = MsfWriter::default().write(streams).unwrap();
        Pdb::parse(&file)
            .unwrap()
            .types()
            .map(|types| types.len())
            .map_err(|error| error.cause())
    };
    let mut stripped = PdbWriter::default();
    stripped.stripped = true;
    assert_eq!(
        types(&stripped.streams(&TypeWriter::new())),
        Err(Cause::Stripped)
    );
    assert_eq!(types(&stripped.streams(&structs(1))), Ok(3));

    let mut streams = PdbWriter::default().streams(&TypeWriter::new());
    assert_eq!(types(&streams), Ok(0));
    streams[1].as_mut().unwrap().extend(words(&[0x494e_494d]));
    assert_eq!(types(&streams), Err(Cause::FastLink));
}

#[test]
fn other_kinds_of_pdb_say_what_they_are() {
    let portable = b"BSJB\x01\0\x01\0\0\0\0\0\x0c\0\0\0PDB v1.0\0\0\0\0\0\0\x01\0\x7c\0\0\0\x20\0\0\0#Pdb\0\0\0\0";
    assert!(
        Pdb::parse(portable)
            .unwrap_err()
            .to_string()
            .starts_with("this is a portable PDB")
    );
    assert_eq!(FileKind::of(&portable[..40]), None);
    let old = Pdb::parse(b"Microsoft C/C++ program database 2.00\r\n\x1aJG\0\0").unwrap_err();
    assert_eq!(old.cause(), Cause::WrongKind(FileKind::OldPdb));
}

#[test]
fn threads_that_share_a_stream_see_each_record_once() {
    let file = paged(512, true).write(&structs(1000)).unwrap();
    let types: TypeStream<'_> = Pdb::parse(&file).unwrap().types().unwrap();
    for parts in [4, 0, 1, 100, 1_000_000] {
        let ranges = types.split(parts);
        assert!(ranges.len() <= parts.max(1) && ranges.len() >= parts.min(4));
        let found: Vec<_> = std::thread::scope(|scope| {
            let walk = |ranges: &[std::ops::Range<_>]| -> Vec<_> {
                ranges
                    .iter()
                    .flat_map(|range| types.records_in(range.clone()))
                    .collect()
            };
            let threads: Vec<_> = ranges
                .chunks(ranges.len().div_ceil(4))
                .map(|ranges| scope.spawn(move || walk(ranges)))
                .collect();
            threads
                .into_iter()
                .flat_map(|thread| thread.join().unwrap())
                .collect()
        });
        assert!(types.records().eq(found));
    }
}
