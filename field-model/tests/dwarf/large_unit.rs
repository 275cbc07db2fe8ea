//! A unit that is large enough to be read in pieces.

use field_model::{Graph, Options};

const STRUCTS: u32 = 12_000;
const PER_NAMESPACE: u32 = 5_000;

const UNIT: u8 = 1;
const NAMESPACE: u8 = 2;
const BASE_TYPE: u8 = 3;
const STRUCT: u8 = 4;
/// Its code is out of order, which DWARF allows.
const MEMBER: u8 = 9;

/// A code, a tag, whether it has children, and the name and form of each attribute.
const ABBREVIATIONS: [&[u8]; 5] = [
    &[UNIT, 0x11, 1, 0x13, 0x0b],
    &[NAMESPACE, 0x39, 1, 0x03, 0x08],
    &[BASE_TYPE, 0x24, 0, 0x03, 0x08, 0x0b, 0x0b, 0x3e, 0x0b],
    &[MEMBER, 0x0d, 0, 0x03, 0x08, 0x49, 0x13, 0x38, 0x06],
    &[STRUCT, 0x13, 1, 0x03, 0x08, 0x0b, 0x06],
];

/// Returns the entry's offset.
fn add(info: &mut Vec<u8>, code: u8, name: &str, numbers: &[u32]) -> u32 {
    let offset = info.len() as u32;
    info.push(code);
    info.extend(name.bytes().chain([0]));
    info.extend(numbers.iter().flat_map(|number| number.to_le_bytes()));
    offset
}

/// `outer::inner0::Link0` and so on, each with the one before it and an `int`. Also the offset of each.
fn unit() -> (Vec<u8>, Vec<u32>) {
    const C_PLUS_PLUS: u8 = 4;
    let mut info = vec![0, 0, 0, 0, 4, 0, 0, 0, 0, 0, 8, UNIT, C_PLUS_PLUS];
    let int = add(&mut info, BASE_TYPE, "int", &[]);
    info.extend([4, 5]);
    add(&mut info, NAMESPACE, "outer", &[]);
    let mut links = Vec::new();
    for first in (0..STRUCTS).step_by(PER_NAMESPACE as usize) {
        add(
            &mut info,
            NAMESPACE,
            &format!("inner{}", first / PER_NAMESPACE),
            &[],
        );
        for number in first..STRUCTS.min(first + PER_NAMESPACE) {
            let previous = links.last().copied().unwrap_or(int);
            links.push(add(
                &mut info,
                STRUCT,
                &format!("Link{number}"),
                &[4 * number + 8],
            ));
            add(&mut info, MEMBER, "previous", &[previous, 0]);
            add(&mut info, MEMBER, "own", &[int, 4 * number + 4]);
            info.push(0);
        }
        info.push(0);
    }
    info.extend([0, 0]);
    let length = info.len() as u32 - 4;
    info[..4].copy_from_slice(&length.to_le_bytes());
    (info, links)
}

/// Reads an object for x86-64 that has `info` as its `.debug_info`.
fn open(info: &[u8]) -> Graph {
    let abbreviations = ABBREVIATIONS
        .map(|bytes| [bytes, &[0, 0]].concat())
        .concat();
    let names = b"\0.debug_info\0.debug_abbrev\0.shstrtab\0";
    let mut file = b"\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0\x01\0\x3e\0\x01".to_vec();
    file.resize(52, 0);
    file.extend([64u16, 0, 0, 64, 4, 3].map(u16::to_le_bytes).concat());
    let mut headers = vec![0; 64];
    for (name, kind, bytes) in [(1, 1, info), (13, 1, &abbreviations), (27, 3, names)] {
        let words = [
            name | kind << 32,
            0,
            0,
            file.len() as u64,
            bytes.len() as u64,
            0,
            1,
            0,
        ];
        headers.extend(words.map(u64::to_le_bytes).concat());
        file.extend(bytes);
    }
    let table = file.len() as u64;
    file[40..48].copy_from_slice(&table.to_le_bytes());
    file.extend(headers);
    Options::new()
        .read("large.o", &file[..])
        .unwrap()
        .graph()
        .unwrap()
}

fn name(number: u32) -> String {
    format!("outer::inner{}::Link{number}", number / PER_NAMESPACE)
}

fn assert_links(graph: &Graph, count: u32) {
    assert_eq!(graph.types().count(), count as usize);
    for (number, ty) in (0..).zip(graph.types()) {
        assert_eq!(ty.name(), name(number));
        let fields = ty
            .fields()
            .map(|field| (field.ty().to_string(), field.offset()));
        let previous = number.checked_sub(1).map_or("int".to_owned(), name);
        let own = ("int".to_owned(), Some(4 * u64::from(number) + 4));
        assert_eq!(Vec::from_iter(fields), [(previous, Some(0)), own]);
    }
}

#[test]
fn scopes_and_references_reach_across_its_pieces() {
    let graph = open(&unit().0);
    assert_links(&graph, STRUCTS);
    assert_eq!(graph.losses().count(), 0);
}

#[test]
fn damage_costs_what_follows_it() {
    const UNKNOWN_CODE: u8 = 7;
    const END_OF_LIST: u8 = 0;
    for (lost, code) in [
        (3, UNKNOWN_CODE),
        (7_000, UNKNOWN_CODE),
        (11_000, END_OF_LIST),
    ] {
        let (mut info, links) = unit();
        info[links[lost as usize] as usize..][..4].fill(code);
        let graph = open(&info);
        assert_links(&graph, lost);
        assert_eq!(graph.losses().count(), 1, "{lost}");
    }
}
