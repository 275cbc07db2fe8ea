//! The committed files, and short ways to reach their rows.

use ecma335_tables::signature::{Primitive, Type};
use ecma335_tables::table::{Field, MethodDef, TypeDef};
use ecma335_tables::{Handle, Metadata};

pub(crate) const FORMS: &[u8] = include_bytes!("../../../fixtures/ecma335/Forms.dll");
pub(crate) const FORMS_PDB: &[u8] = include_bytes!("../../../fixtures/ecma335/Forms.pdb");
pub(crate) const PACKAGE: &[u8] = include_bytes!("../../../fixtures/ecma335/Forms.nupkg");
pub(crate) const BUNDLE_V1: &[u8] = include_bytes!("../../../fixtures/ecma335/bundle-v1.bin");
pub(crate) const BUNDLE_V2: &[u8] = include_bytes!("../../../fixtures/ecma335/bundle-v2.bin");
pub(crate) const BUNDLE_V6: &[u8] = include_bytes!("../../../fixtures/ecma335/bundle-v6.bin");
pub(crate) const FIELD_PTR: &[u8] = include_bytes!("../../../fixtures/dotnet/field-ptr.dll");

pub(crate) const INT: Type = Type::Primitive(Primitive::I4);

pub(crate) fn forms() -> Metadata<'static> {
    Metadata::parse(FORMS).unwrap()
}

pub(crate) fn ty<'m>(metadata: &'m Metadata<'_>, name: &str) -> Handle<'m, TypeDef> {
    metadata
        .rows::<TypeDef>()
        .find(|ty| ty.name().unwrap() == name)
        .expect(name)
}

pub(crate) fn field<'m>(metadata: &'m Metadata<'_>, name: &str) -> Handle<'m, Field> {
    metadata
        .rows::<Field>()
        .find(|field| field.name().unwrap() == name)
        .expect(name)
}

pub(crate) fn method<'m>(metadata: &'m Metadata<'_>, name: &str) -> Handle<'m, MethodDef> {
    metadata
        .rows::<MethodDef>()
        .find(|method| method.name().unwrap() == name)
        .expect(name)
}

pub(crate) fn position(file: &[u8], bytes: &[u8]) -> usize {
    file.windows(bytes.len())
        .position(|window| window == bytes)
        .unwrap()
}

pub(crate) fn patched(file: &[u8], at: usize, bytes: &[u8]) -> Vec<u8> {
    [&file[..at], bytes, &file[at + bytes.len()..]].concat()
}

/// Forms.dll in Webcil form: its sections behind the header that the format's design document gives.
pub(crate) fn webcil(version: u8) -> Vec<u8> {
    let pe = position(FORMS, b"PE\0\0");
    let (count, directories) = (usize::from(FORMS[pe + 6]), pe + 24 + 112);
    let mut out = [
        b"WbIL",
        &[version, 0, 0, 0, count as u8, 0, 0, 0][..],
        &FORMS[directories + 14 * 8..][..8],
    ]
    .concat();
    out.resize(28 + 4 * usize::from(version), 0);
    let data_start = (out.len() + 16 * count) as u32;
    let headers = FORMS[directories + 16 * 8..].chunks(40).take(count);
    let offset = |header: &[u8]| u32::from_le_bytes(header[20..24].try_into().unwrap());
    let first = offset(headers.clone().next().unwrap());
    for header in headers {
        out.extend(&header[8..20]);
        out.extend((offset(header) - first + data_start).to_le_bytes());
    }
    [&out, &FORMS[first as usize..]].concat()
}

/// A WebAssembly module whose second data segment starts with `segment_header` and holds `payload`.
pub(crate) fn wasm(segment_header: &[u8], payload: &[u8]) -> Vec<u8> {
    let sized = |bytes: &[u8]| {
        [
            &[
                bytes.len() as u8 | 0x80,
                (bytes.len() >> 7) as u8 | 0x80,
                (bytes.len() >> 14) as u8,
            ],
            bytes,
        ]
        .concat()
    };
    let segments = [
        &[2, 1, 4],
        &(payload.len() as u32).to_le_bytes()[..],
        segment_header,
        &sized(payload),
    ]
    .concat();
    [&b"\0asm\x01\0\0\0"[..], &[12, 1, 2, 11], &sized(&segments)].concat()
}
