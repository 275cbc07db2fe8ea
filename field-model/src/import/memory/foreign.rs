//! The known types of file that are not read as memory. Taken as plain bytes, they would give wrong values.

use crate::input::Compression;

const KDUMP: &str = "this is a kdump-compressed file; convert it to an ELF file with `kdump-elftool tovelf -I makedumpfile -i FILE -o NEW`, or have it written as one, by `makedumpfile -E` or by QEMU's `dump-guest-memory -p`";

const FLATTENED: &str = "this is a kernel dump in makedumpfile's flattened form; convert it with `makedumpfile -R NEW < FILE`. If that gives a kdump-compressed file, it must be converted to an ELF file too";

const MACH_O: &str = "memory is not read from Mach-O files";

/// Signatures of files that hold memory in a form that is not read, each with its reason.
const DUMPS: &[(&[u8], &str)] = &[
    (b"KDUMP   ", KDUMP),
    (b"DISKDUMP", KDUMP),
    (b"makedumpfile", FLATTENED),
    (
        b"PAGEDU",
        "this is a Windows kernel dump, whose pages are not read",
    ),
    (
        b"EMiL\x01\0\0\0",
        "this is a LiME file, which has only physical addresses",
    ),
    (
        b"QEVM\0\0\0",
        "this is a saved QEMU machine; dump it with `dump-guest-memory -p`",
    ),
    (
        b"UF2\n\x57\x51\x5d\x9e",
        "this is a UF2 file; convert it to a plain binary",
    ),
    (b"\xcf\xfa\xed\xfe", MACH_O),
    (b"\xce\xfa\xed\xfe", MACH_O),
    (b"\xfe\xed\xfa\xcf", MACH_O),
    (b"\xfe\xed\xfa\xce", MACH_O),
    (b"\xca\xfe\xba\xbe\0\0\0", MACH_O),
    (b"\xca\xfe\xba\xbf\0\0\0", MACH_O),
];

/// The offset and the signature of files that may have a dump inside.
const PACKAGES: &[(usize, &[u8], &str)] = &[
    (0, b"PK\x03\x04", "a zip archive"),
    (0, b"7z\xbc\xaf\x27\x1c", "a 7-Zip archive"),
    (0, b"Rar!\x1a\x07", "a RAR archive"),
    (0, b"MSCF\0\0\0\0", "a cabinet"),
    (257, b"ustar", "a tar archive"),
    (0, b"070701", "a cpio archive"),
    (4, b"1AY&SY", "compressed with bzip2"),
    (0, b"\x89LZO\0", "compressed with lzop"),
    (0, b"LZIP\x01", "compressed with lzip"),
    (0, b"\x5d\0\0\x80\0\xff\xff", "compressed with lzma"),
    (0, b"ProblemType: ", "a report from Apport"),
];

/// The offset and the signature of files that hold no memory at all.
const OTHERS: &[(usize, &[u8], &str)] = &[
    (0, b"Microsoft C/C++ ", "a PDB"),
    (0, b"Microsoft MSFZ ", "a PDB"),
    (0, b"BSJB\x01\0", "a portable PDB"),
    (0, b"!<arch>\n", "a static library"),
    (0, b"!<thin>\n", "a static library"),
    (0, b"\0asm\x01\0\0\0", "a WebAssembly module"),
    (0x202, b"HdrS", "a compressed Linux kernel"),
    (0, b"QFI\xfb", "a disk image"),
    (0, b"%PDF-", "a PDF document"),
    (0, b"\x89PNG\r\n", "a picture"),
    (0, b"\xff\xd8\xff\xe0\0\x10JFIF", "a picture"),
    (0, b"SQLite format 3\0", "a database"),
    (0, b"version https://git-lfs", "a Git LFS pointer"),
];

/// Why `bytes` are not taken as memory, if they are of a known type.
pub(super) fn refusal(bytes: &[u8]) -> Option<String> {
    if let Some((_, why)) = DUMPS.iter().find(|(start, _)| bytes.starts_with(start)) {
        return Some((*why).to_owned());
    }
    if let Some(what) = kind_among(PACKAGES, bytes) {
        return Some(format!("this is {what}; unpack it first"));
    }
    if let Some(compression) = Compression::of(bytes) {
        return Some(format!(
            "it holds a file that {compression} compressed; unpack it first"
        ));
    }
    if is_hexadecimal_records(bytes) {
        let why = "this is an Intel HEX or S-record file; convert it with `objcopy -O binary`";
        return Some(why.to_owned());
    }
    let what = kind_among(OTHERS, bytes)?;
    Some(format!(
        "this is {what}, and not a dump, a core file or a program"
    ))
}

fn kind_among(kinds: &[(usize, &[u8], &'static str)], bytes: &[u8]) -> Option<&'static str> {
    for &(offset, signature, what) in kinds {
        if bytes
            .get(offset..)
            .is_some_and(|rest| rest.starts_with(signature))
        {
            return Some(what);
        }
    }
    None
}

/// Whether the first line is `:` or `S`, and at least nine hexadecimal digits.
fn is_hexadecimal_records(bytes: &[u8]) -> bool {
    let [b':' | b'S', rest @ ..] = bytes else {
        return false;
    };
    let digits = rest
        .iter()
        .take_while(|byte| byte.is_ascii_hexdigit())
        .count();
    digits >= 9 && matches!(rest.get(digits), Some(b'\r' | b'\n'))
}
