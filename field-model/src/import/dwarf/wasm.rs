//! WebAssembly modules, which keep DWARF in custom sections.
//!
//! An object has the offsets into other sections in place already, so it needs no relocation.

use gimli::Reader as _;

type Reader<'a> = gimli::EndianSlice<'a, gimli::LittleEndian>;

const HEADER: &[u8] = b"\0asm\x01\0\0\0";

pub(super) fn is_module(bytes: &[u8]) -> bool {
    bytes.starts_with(HEADER)
}

const CUSTOM: u8 = 0;
const CODE: u8 = 10;
const DATA: u8 = 11;

pub(super) struct Section<'a> {
    id: u8,
    /// Only a custom section has one.
    pub(super) name: &'a [u8],
    pub(super) bytes: &'a [u8],
}

pub(super) fn sections(module: &[u8]) -> Result<Vec<Section<'_>>, String> {
    let sections = module.get(HEADER.len()..).unwrap_or_default();
    let mut rest = Reader::new(sections, gimli::LittleEndian);
    let mut all = Vec::new();
    while let Ok(id) = rest.read_u8() {
        let offset = module.len() - rest.len() - 1;
        let damaged = |cause| format!("the section at {offset:#x}: {cause}");
        let mut section = counted(&mut rest).map_err(damaged)?;
        let name = match id {
            CUSTOM => counted(&mut section).map_err(damaged)?.slice(),
            _ => &[],
        };
        all.push(Section {
            id,
            name,
            bytes: section.slice(),
        });
    }
    Ok(all)
}

pub(super) fn has_code_or_data(module: &[u8]) -> bool {
    sections(module).is_ok_and(|all| all.iter().any(|section| matches!(section.id, CODE | DATA)))
}

/// Whether it has a custom section called `name`.
pub(super) fn has_section(module: &[u8], name: &str) -> bool {
    sections(module).is_ok_and(|all| all.iter().any(|section| section.name == name.as_bytes()))
}

/// A length, and that many bytes.
fn counted<'a>(rest: &mut Reader<'a>) -> gimli::Result<Reader<'a>> {
    let length = rest.read_uleb128_u32()?;
    rest.split(length as usize)
}
