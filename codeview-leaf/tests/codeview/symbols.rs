use codeview_leaf::write::{MsfWriter, PdbWriter, TypeWriter};
use codeview_leaf::{Object, Pdb, SymbolKind, Symbols};

use crate::samples::{fixture, set_word, words};

/// A PDB with public symbols at 1:0x10, 1:0x110, 1:0x210, 0:0 and 9:0, whose section 1 moved from 0x1000 to 0x5000.
pub(crate) fn with_symbols(omap: &[u32]) -> Vec<u8> {
    let public = |(section, offset): (u32, u32)| {
        words(&[0x110e_000e, 0, offset, u32::from(b'p') << 16 | section])
    };
    with_records(
        [(1, 0x10), (1, 0x110), (1, 0x210), (0, 0), (9, 0)]
            .map(public)
            .concat(),
        omap,
    )
}

fn with_records(records: Vec<u8>, omap: &[u32]) -> Vec<u8> {
    let section = |address| words(&[0, 0, 0, address, 0, 0, 0, 0, 0, 0]);
    let mut streams = PdbWriter::default().streams(&TypeWriter::new());
    let dbi = streams[3].as_mut().unwrap();
    set_word(dbi, 20, 6);
    set_word(dbi, 48, 22);
    dbi.extend(
        [!0, !0, !0, !0, 7, 8, !0, !0, !0, !0, 9]
            .into_iter()
            .flat_map(u16::to_le_bytes),
    );
    streams.extend([records, words(omap), section(0x5000), section(0x1000)].map(Some));
    let mut container = MsfWriter::default();
    container.page_size = 256;
    container.write(&streams).unwrap()
}

fn addresses(file: &[u8]) -> Vec<Option<u32>> {
    Pdb::parse(file)
        .unwrap()
        .symbols()
        .unwrap()
        .iter()
        .map(|symbol| symbol.unwrap().rva)
        .collect()
}

#[test]
fn an_address_is_its_section_plus_its_offset() {
    assert_eq!(
        addresses(&with_symbols(&[])),
        [Some(0x5010), Some(0x5110), Some(0x5210), None, None]
    );
}

#[test]
fn a_variable_of_an_inlined_call_is_told_from_those_of_the_caller() {
    let function = words(&[
        0x1110_002a,
        0,
        0,
        0,
        0,
        0,
        0,
        0,
        0,
        u32::from(b'f') << 24 | 1,
        0,
    ]);
    let variable = words(&[0x110c_000e, 0x74, 0, u32::from(b'v') << 16 | 1]);
    let (call, call_end, end) = (
        words(&[0x114d_000e, 0, 0, 0]),
        words(&[0x114e_0002]),
        words(&[0x0006_0002]),
    );
    let records = [
        &function, &call, &call, &call_end, &variable, &call_end, &variable, &end, &variable,
    ];
    let file = with_records(records.map(Vec::as_slice).concat(), &[]);
    let symbols = Pdb::parse(&file).unwrap().symbols().unwrap();
    let variables = symbols
        .iter()
        .skip(1)
        .map(Result::unwrap)
        .map(|it| (it.function.is_some(), it.is_inlined));
    assert_eq!(
        Vec::from_iter(variables),
        [(true, true), (true, false), (false, false)]
    );
}

#[test]
fn omap_moves_and_discards_addresses() {
    let omap = [0x1000, 0x9000, 0x1100, 0, 0x1200, 0x7000];
    assert_eq!(
        addresses(&with_symbols(&omap)),
        [Some(0x9010), None, Some(0x7010), None, None]
    );
}

/// A PDB with a public symbol at 1:0x10, OMAP, and one set of section headers, in which section 1 is at 0x1000 and has
/// `size` bytes. The linker gave it 0x300.
fn without_original_headers(size: u32) -> Vec<u8> {
    let mut streams = PdbWriter::default().streams(&TypeWriter::new());
    let dbi = streams[3].as_mut().unwrap();
    let section_map = words(&[0x2_0002, 0, 0, 0, 0, 0x300, 0, 0, 0, 0, u32::MAX]);
    set_word(dbi, 20, 6);
    set_word(dbi, 32, section_map.len() as u32);
    set_word(dbi, 48, 12);
    dbi.extend(section_map);
    dbi.extend(
        [!0, !0, !0, !0, 7, 8]
            .into_iter()
            .flat_map(u16::to_le_bytes),
    );
    let public = words(&[0x110e_000e, 0, 0x10, u32::from(b'p') << 16 | 1]);
    let header = words(&[0, 0, size, 0x1000, 0, 0, 0, 0, 0, 0]);
    streams.extend([public, words(&[0x1000, 0x9000]), header].map(Some));
    MsfWriter::default().write(&streams).unwrap()
}

#[test]
fn section_headers_that_agree_with_the_section_map_are_the_original_ones() {
    let file = without_original_headers(0x300);
    assert_eq!(addresses(&file), [Some(0x9010)]);
    assert_eq!(Pdb::parse(&file).unwrap().check_addresses(), Ok(()));
}

#[test]
fn section_headers_of_the_reordered_image_give_no_addresses() {
    let file = without_original_headers(0x400);
    assert_eq!(addresses(&file), [None]);
    let error = Pdb::parse(&file).unwrap().check_addresses().unwrap_err();
    assert_eq!(error.structure(), "OMAP stream");
}

#[test]
fn a_global_has_its_type_and_the_address_of_its_public_symbol() {
    let file = fixture("sample.pdb");
    let pdb = Pdb::parse(&file).unwrap();
    let (types, symbols) = (pdb.types().unwrap(), pdb.symbols().unwrap());
    let named = |name| {
        symbols
            .iter()
            .flatten()
            .find(|symbol| symbol.name == name)
            .unwrap()
    };
    let (global, public, typedef) = (named("world"), named("?world@@3UWorld@@A"), named("World"));
    assert_eq!(
        [global.kind, public.kind, typedef.kind],
        [
            SymbolKind::Global,
            SymbolKind::PublicData,
            SymbolKind::Typedef
        ]
    );
    assert!(global.rva.is_some() && global.rva == public.rva);
    assert_eq!(types.resolve(global.ty).unwrap(), types.find("World").pop());
}

#[test]
fn an_object_has_the_constants_that_the_linker_gathers() {
    fn constants(symbols: &Symbols<'_>) -> std::collections::BTreeSet<(String, Option<i128>)> {
        let constants = symbols
            .iter()
            .map(Result::unwrap)
            .filter(|symbol| symbol.kind == SymbolKind::Constant);
        constants
            .map(|symbol| (symbol.name.to_string(), symbol.value.unwrap().to_i128()))
            .collect()
    }
    let compiled = constants(
        &Object::parse(&fixture("enums.obj"))
            .unwrap()
            .symbols()
            .unwrap(),
    );
    assert!(!compiled.is_empty());
    assert_eq!(
        compiled,
        constants(
            &Pdb::parse(&fixture("enums.pdb"))
                .unwrap()
                .symbols()
                .unwrap()
        )
    );
}
