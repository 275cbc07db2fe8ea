//! Tells files apart by their first bytes.

use crate::bytes::{array_at, u16_at, u32_at};
use crate::container::{msf, msfz};

/// A kind of file that holds CodeView types, leads to them, or is mistaken for one that does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FileKind {
    /// A PDB in the MSF 7.00 container. Open it with [`Pdb`](crate::Pdb).
    Pdb,
    /// A PDB in the MSFZ container (`.pdz`). Open it with [`Pdb`](crate::Pdb).
    CompressedPdb,
    /// A .NET portable PDB. It is ECMA-335 metadata, and holds no types.
    PortablePdb,
    /// A PDB of format 2.00, from Visual C++ 6 or older. It is not read.
    OldPdb,
    /// A COFF object, in the plain or the `/bigobj` form.
    Object,
    /// An object built with `/GL`, or LLVM bitcode. The linker compiles it, so it has no CodeView yet.
    LinkTimeObject,
    /// An `ar` archive: a static library or an rlib.
    Archive,
    /// A PE image: an EXE, DLL or driver.
    Image,
}

const BIG_OBJECT_CLASS: [u8; 16] =
    *b"\xc7\xa1\xba\xd1\xee\xba\xa9\x4b\xaf\x20\xfa\xf6\x6a\xa4\xdc\xb8";
const LINK_TIME_CLASS: [u8; 16] =
    *b"\x38\xfe\xb3\x0c\xa5\xd9\xab\x4d\xac\x9b\xd6\xb6\x22\x26\x53\xc2";

impl FileKind {
    /// The kind of the file, or `None` if it is none of these.
    pub fn of(file: &[u8]) -> Option<Self> {
        let signatures: [(&[u8], Self); 6] = [
            (msf::SIGNATURE, Self::Pdb),
            (msfz::SIGNATURE, Self::CompressedPdb),
            (b"Microsoft C/C++ program database 2.00", Self::OldPdb),
            (b"!<arch>\n", Self::Archive),
            (b"!<thin>\n", Self::Archive),
            (b"BC\xc0\xde", Self::LinkTimeObject),
        ];
        if let Some((_, kind)) = signatures
            .iter()
            .find(|(signature, _)| file.starts_with(signature))
        {
            return Some(*kind);
        }
        match &array_at(file, 0)? {
            // Only a `#Pdb` stream sets a portable PDB apart from other metadata. Stream headers come first in both.
            b"BSJB" => memchr::memmem::find(&file[..file.len().min(512)], b"#Pdb\0")
                .map(|_| Self::PortablePdb),
            [b'M', b'Z', ..] => {
                (array_at(file, u32_at(file, 0x3c)? as usize)? == *b"PE\0\0").then_some(Self::Image)
            }
            [0, 0, 0xff, 0xff] => match array_at(file, 12)? {
                BIG_OBJECT_CLASS => Some(Self::Object),
                LINK_TIME_CLASS => Some(Self::LinkTimeObject),
                _ => None,
            },
            // A plain object has no signature: it starts with its machine, and has no optional header.
            _ => {
                let known = crate::Machine(u16_at(file, 0)?).name().is_some();
                (known && u16_at(file, 16)? == 0 && file.len() >= 20).then_some(Self::Object)
            }
        }
    }

    /// What the file is and what to open, to follow the words "this is".
    pub fn advice(self) -> &'static str {
        match self {
            Self::Pdb => "a PDB",
            Self::CompressedPdb => "a compressed PDB",
            Self::PortablePdb => {
                "a portable PDB, which holds no types; open the .NET assembly that it belongs to"
            }
            Self::OldPdb => {
                "a PDB of format 2.00 (Visual C++ 6 or older), which is not supported; rebuild the program with Visual C++ 7 or later, or with clang-cl"
            }
            Self::Object => "a COFF object",
            Self::LinkTimeObject => {
                "an object for link-time code generation (/GL or LTO); open the linked PDB"
            }
            Self::Archive => "a static library",
            Self::Image => "an executable image; its types are in its PDB",
        }
    }
}
