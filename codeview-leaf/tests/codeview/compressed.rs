use codeview_leaf::write::PdbWriter;
use codeview_leaf::{Cause, Pdb, TypeIndex};
use ruzstd::encoding::{CompressionLevel, compress_to_vec};

use crate::samples::{assert_holds, set_word, structs, words};

const HEADER_SIZE: usize = 80;

/// An MSFZ file: the header, the chunk table, the chunks, stream 1 as it is, and the directory. The other streams are
/// two fragments each, packed into chunks with no regard for where a chunk ends.
pub(crate) fn msfz(streams: &[Option<Vec<u8>>], compression: u32, chunk_size: usize) -> Vec<u8> {
    let compress = |bytes: &[u8]| match compression {
        0 => bytes.to_vec(),
        1 => compress_to_vec(bytes, CompressionLevel::Fastest),
        _ => miniz_oxide::deflate::compress_to_vec(bytes, 1),
    };
    let packed: Vec<u8> = streams
        .iter()
        .skip(2)
        .flatten()
        .flatten()
        .copied()
        .collect();
    let chunk_count = packed.len().div_ceil(chunk_size);
    let (mut table, mut body) = (Vec::new(), Vec::new());
    let body_start = HEADER_SIZE + 20 * chunk_count;
    for chunk in packed.chunks(chunk_size) {
        let stored = compress(chunk);
        table.extend([
            (body_start + body.len()) as u32,
            0,
            compression,
            stored.len() as u32,
            chunk.len() as u32,
        ]);
        body.extend(stored);
    }

    let information = streams[1].as_ref().unwrap();
    let mut directory = vec![
        0,
        information.len() as u32,
        (body_start + body.len()) as u32,
        0,
        0,
    ];
    body.extend(information);
    let mut position = 0;
    for stream in &streams[2..] {
        let len = stream.as_ref().map_or(0, Vec::len);
        for len in [len / 2, len - len / 2].into_iter().filter(|&len| len > 0) {
            directory.extend([
                len as u32,
                (position % chunk_size) as u32,
                1 << 31 | (position / chunk_size) as u32,
            ]);
            position += len;
        }
        directory.push(if stream.is_some() { 0 } else { u32::MAX });
    }
    let stored = compress(&words(&directory));

    let header = [
        words(&[
            0,
            0,
            (body_start + body.len()) as u32,
            0,
            HEADER_SIZE as u32,
            0,
            streams.len() as u32,
        ]),
        words(&[compression, stored.len() as u32, 4 * directory.len() as u32]),
        words(&[chunk_count as u32, 20 * chunk_count as u32]),
    ];
    [
        b"Microsoft MSFZ Container\r\n\x1aALD\0\0".to_vec(),
        header.concat(),
        words(&table),
        body,
        stored,
    ]
    .concat()
}

#[test]
fn every_compression_and_chunk_size_reads_alike() {
    let writer = structs(150);
    let mut streams = PdbWriter::default().streams(&writer);
    streams.push(None);
    for (compression, chunk_size) in [(0, 1), (0, 333), (1, 4097), (2, 4097), (1, 1 << 20)] {
        let file = msfz(&streams, compression, chunk_size);
        let pdb = Pdb::parse(&file).unwrap();
        let types = pdb.types().unwrap();
        assert_holds(&types, &writer);
        assert_eq!(
            types.resolve(TypeIndex(0x1003)),
            Ok(Some(TypeIndex(0x1005)))
        );
        assert!(
            (0..)
                .zip(&streams)
                .all(|(number, stream)| pdb.read_stream(number).as_ref() == Ok(stream))
        );
    }
}

#[test]
fn a_damaged_chunk_costs_only_those_who_read_it() {
    let mut file = msfz(&PdbWriter::default().streams(&structs(600)), 2, 4096);
    set_word(&mut file, HEADER_SIZE + 5 * 20 + 12, 7);
    let types = Pdb::parse(&file).unwrap().types().unwrap();
    assert!((1..400).contains(&types.records().filter(Result::is_err).count()));
    assert_eq!((types.find("S0").len(), types.find("S599").len()), (1, 1));
}

#[test]
fn a_chunk_must_have_exactly_its_stated_size() {
    let streams = PdbWriter::default().streams(&structs(5));
    for compression in 0..3 {
        for change in [-1, 1] {
            let mut file = msfz(&streams, compression, 300);
            set_word(
                &mut file,
                HEADER_SIZE + 16,
                300_u32.wrapping_add_signed(change),
            );
            let error = Pdb::parse(&file).and_then(|pdb| pdb.types()).unwrap_err();
            assert!(error.to_string().contains("does not decompress"), "{error}");
        }
    }
}

#[test]
fn a_small_file_cannot_claim_a_huge_size() {
    let (directory_size, first_chunk_size) = (68, HEADER_SIZE + 16);
    for offset in [directory_size, first_chunk_size] {
        let mut file = msfz(&PdbWriter::default().streams(&structs(5)), 1, 4096);
        set_word(&mut file, offset, 0x4000_0000);
        assert!(matches!(
            Pdb::parse(&file).unwrap_err().cause(),
            Cause::Limit { .. }
        ));
    }
}
