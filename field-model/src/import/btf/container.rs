//! The kinds of file that hold BTF: BTF alone, an ELF file, and the flat image of a kernel.

use object::{Object, ObjectKind, ObjectSection};

use super::section::{self, Section};
use crate::graph::ByteOrder;

/// Where the flat images of arm64 and RISC-V have their magic numbers.
const IMAGE_MAGIC_AT: usize = 0x38;

/// The magic number, the version and the flags, in each byte order.
const HEADER_STARTS: [[u8; 4]; 2] = [[0x9f, 0xeb, 1, 0], [0xeb, 0x9f, 1, 0]];

pub(super) enum Form<'a> {
    Raw,
    Elf(Box<object::File<'a>>),
    Arm64Image,
    RiscVImage,
}

pub(super) struct Container<'a> {
    pub(super) form: Form<'a>,
    /// The first piece of BTF.
    pub(super) section: Section<'a>,
    /// What follows it in its file or ELF section. A linker puts the BTF of its objects one after another.
    pub(super) rest: &'a [u8],
    pub(super) distilled_base: Option<Section<'a>>,
}

fn elf_section<'a>(object: &object::File<'a>, name: &str) -> Option<&'a [u8]> {
    // A debug file keeps the header of a section whose bytes it lacks.
    let bytes = object.section_by_name(name)?.data().ok()?;
    (!bytes.is_empty()).then_some(bytes)
}

impl<'a> Form<'a> {
    /// `None` for a file that has no BTF, as far as its headers tell.
    pub(super) fn of(bytes: &'a [u8]) -> Option<Self> {
        if section::byte_order(bytes).is_some() {
            return Some(Self::Raw);
        }
        if bytes.starts_with(b"\x7fELF") {
            let object = object::File::parse(bytes).ok()?;
            elf_section(&object, ".BTF")?;
            return Some(Self::Elf(Box::new(object)));
        }
        match bytes.get(IMAGE_MAGIC_AT..)?.first_chunk()? {
            b"ARM\x64" => Some(Self::Arm64Image),
            b"RSC\x05" => Some(Self::RiscVImage),
            _ => None,
        }
    }
}

impl<'a> Container<'a> {
    pub(super) fn parse(bytes: &'a [u8]) -> Result<Self, String> {
        let form = Form::of(bytes).ok_or("it holds no BTF")?;
        let mut distilled_base = None;
        let all = match &form {
            Form::Raw => bytes,
            Form::Elf(object) => {
                let base = elf_section(object, ".BTF.base");
                distilled_base = base.map(Section::parse).transpose()?;
                elf_section(object, ".BTF").unwrap_or_default()
            }
            Form::Arm64Image | Form::RiscVImage => largest_section(bytes)
                .ok_or("this kernel holds no BTF; build it with CONFIG_DEBUG_INFO_BTF")?,
        };
        let section = Section::parse(all)?;
        Ok(Self {
            form,
            section,
            rest: &all[section.bytes.len()..],
            distilled_base,
        })
    }

    pub(super) fn byte_order(&self) -> ByteOrder {
        self.section.byte_order
    }

    pub(super) fn is_raw(&self) -> bool {
        matches!(self.form, Form::Raw)
    }

    pub(super) fn elf(&self) -> Option<&object::File<'a>> {
        match &self.form {
            Form::Elf(object) => Some(object),
            _ => None,
        }
    }

    /// The ELF file, if it is a whole kernel. Only that has BTF among the bytes that are loaded.
    pub(super) fn elf_kernel(&self) -> Option<&object::File<'a>> {
        let object = self.elf()?;
        let is_loaded = object.section_by_name(".BTF")?.address() != 0;
        (is_loaded && object.kind() != ObjectKind::Relocatable).then_some(object)
    }

    /// The release of the kernel that a module was built for.
    pub(super) fn module_release(&self) -> Option<&'a str> {
        let mut entries = elf_section(self.elf()?, ".modinfo")?.split(|&byte| byte == 0);
        let magic = entries.find_map(|entry| entry.strip_prefix(b"vermagic="))?;
        str::from_utf8(magic).ok()?.split(' ').next()
    }
}

/// A flat image has no section headers. It may also hold the BTF of eBPF programs, which is far smaller than its own.
fn largest_section(image: &[u8]) -> Option<&[u8]> {
    let mut largest = None::<&[u8]>;
    for start in HEADER_STARTS {
        for position in memchr::memmem::find_iter(image, &start) {
            if let Ok(section) = Section::parse(&image[position..])
                && !section.is_split()
                && section.strings.ends_with(&[0])
                && section
                    .record_len(section::Info(section::word(
                        section.records,
                        1,
                        section.byte_order,
                    )))
                    .is_some()
                && section.bytes.len() > largest.map_or(0, <[u8]>::len)
            {
                largest = Some(section.bytes);
            }
        }
    }
    largest
}
