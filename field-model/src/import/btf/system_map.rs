//! The symbols of a kernel that was stripped of them, from its `System.map` or from a copy of `/proc/kallsyms`.

use std::cell::RefCell;

use object::{Object, ObjectSection};

use super::container::Container;
use crate::graph::Symbol;
use crate::import::banner;
use crate::input::Input;
use crate::resolve::{self, FileKind, Request};
use crate::text::lossy;
use crate::{Error, ErrorKind, Options, Result, Setting};

/// Where x86-64 keeps the kernel, and where it is linked for unless it is configured otherwise.
const X64_KERNEL_AREA: u64 = 0xffff_ffff_8000_0000;
const X64_USUAL_START: u64 = 0xffff_ffff_8100_0000;

const BANNER_START: &[u8] = b"Linux version ";

/// The symbols at the addresses that `kernel` was linked for.
pub(super) fn symbols(
    input: &Input,
    kernel: &Container<'_>,
    options: &Options,
) -> Result<Vec<Symbol>> {
    let mut names = Vec::from_iter(release(input).map(|release| format!("System.map-{release}")));
    names.extend(["System.map", "kallsyms"].map(str::to_owned));
    let request = |name: &String| Request::named(FileKind::SystemMap, name, input.path());
    let requests = Vec::from_iter(names.iter().filter_map(request));
    let accepted = RefCell::new(Vec::new());
    let found = resolve::find(&requests, options, |file| {
        let mut symbols = parse(file.bytes())?;
        fit(&mut symbols, kernel)?;
        accepted.replace(symbols);
        Ok(file)
    });
    if let Err(sought) = found {
        let cause = format!(
            "BTF has no addresses, and neither its System.map nor a copy of /proc/kallsyms was found: {sought}"
        );
        let kind = ErrorKind::Io(std::io::ErrorKind::NotFound);
        return Err(Error::in_file(kind, input.path(), cause).mended_by(Setting::Symbols));
    }
    let mut symbols = accepted.into_inner();
    let btf_start = address_of(&symbols, "__start_BTF").unwrap_or(0);
    if let Some(symbol) = symbols.iter_mut().find(|it| it.name == "linux_banner") {
        let distance = symbol.address.wrapping_sub(btf_start).cast_signed();
        symbol.contents = match kernel.elf() {
            Some(object) => banner::at(b"linux_banner", || {
                banner::loaded_from(object, symbol.address)
            }),
            None if kernel.is_raw() => saved_banner(input, options),
            None => banner::at(b"linux_banner", || {
                let btf = kernel.section.bytes.as_ptr().addr() - input.bytes().as_ptr().addr();
                input
                    .bytes()
                    .get(btf.checked_add_signed(distance.try_into().ok()?)?..)
            }),
        };
    }
    Ok(symbols)
}

/// The release that the first banner in the file names.
fn release(input: &Input) -> Option<&str> {
    let start = memchr::memmem::find(input.bytes(), BANNER_START)? + BANNER_START.len();
    // The kernel allows 64 bytes.
    let length = input.bytes()[start..]
        .iter()
        .take(65)
        .position(|&byte| byte == b' ')?;
    str::from_utf8(&input.bytes()[start..][..length]).ok()
}

/// BTF alone has no banner. `/proc/version` has the same text.
fn saved_banner(input: &Input, options: &Options) -> Option<Box<[u8]>> {
    let request = Request::at(FileKind::KernelVersion, "version", input.path());
    let found = resolve::find(&[request], options, |file| {
        match file.bytes().starts_with(BANNER_START) {
            true => Ok(file),
            false => Err("it is no banner".to_owned()),
        }
    });
    let file = found.ok()?;
    let text = [file.bytes().trim_ascii_end(), b"\n\0"].concat();
    banner::at(b"linux_banner", || Some(&text))
}

/// Each line has an address, a letter and a name. `/proc/kallsyms` adds a fourth word to those of modules.
fn parse(text: &[u8]) -> Result<Vec<Symbol>, String> {
    let mut symbols = Vec::new();
    for (number, line) in (1..).zip(text.split(|&byte| byte == b'\n')) {
        let mut words = line
            .split(u8::is_ascii_whitespace)
            .filter(|word| !word.is_empty());
        let hexadecimal = |word| u64::from_str_radix(str::from_utf8(word).ok()?, 16).ok();
        match [words.next(), words.next(), words.next(), words.next()] {
            // `nm` gives no address for what is not defined.
            [None, ..] | [Some(b"U" | b"w"), Some(_), None, _] => {}
            [_, _, _, Some([b'[', ..])] => {}
            [Some(address), Some(&[letter]), Some(name), None]
                if hexadecimal(address).is_some() =>
            {
                symbols.push(Symbol {
                    name: lossy(name).into_owned(),
                    address: hexadecimal(address).unwrap_or(0),
                    size: 0,
                    is_global: letter.is_ascii_uppercase(),
                    ty: None,
                    contents: None,
                });
            }
            _ if line.ends_with(b"-dbg package") => {
                return Err("it only says that the real one is in the debug package".to_owned());
            }
            _ => {
                return Err(format!(
                    "line {number} is not an address, a letter and a name"
                ));
            }
        }
    }
    Ok(symbols)
}

fn address_of(symbols: &[Symbol], name: &str) -> Option<u64> {
    Some(symbols.iter().find(|symbol| symbol.name == name)?.address)
}

/// Checks that `symbols` are those of `kernel`, and takes off the distance by which KASLR had moved it.
fn fit(symbols: &mut [Symbol], kernel: &Container<'_>) -> Result<(), String> {
    const OTHER_BUILD: &str = "it is from another build";
    if symbols.iter().all(|symbol| symbol.address == 0) {
        return Err("it has no addresses, which /proc/kallsyms shows to root alone".to_owned());
    }
    let needed = |name| address_of(symbols, name).ok_or_else(|| format!("it lacks `{name}`"));
    let (start, stop) = (needed("__start_BTF")?, needed("__stop_BTF")?);
    let (text, text_end) = (needed("_text")?, needed("_etext")?);
    // A linker may round the section up.
    let padding = stop
        .wrapping_sub(start)
        .wrapping_sub(kernel.section.bytes.len() as u64);
    if padding > kernel.rest.len() as u64 {
        return Err(OTHER_BUILD.to_owned());
    }
    let Some(object) = kernel.elf_kernel() else {
        let is_as_linked = text < X64_KERNEL_AREA
            || text == X64_USUAL_START
            || address_of(symbols, "phys_startup_64").is_some();
        if !is_as_linked {
            return Err(
                "it is from a running kernel, and only the vmlinuz tells how far that was moved"
                    .to_owned(),
            );
        }
        return Ok(());
    };
    let section = |name| object.section_by_name(name).ok_or(OTHER_BUILD);
    let slide = start.wrapping_sub(section(".BTF")?.address());
    let code = section(".text")?;
    // Two builds can have the same types and different code.
    if text_end.wrapping_sub(slide).wrapping_sub(code.address()) > code.size()
        || needed("_stext")?
            .wrapping_sub(slide)
            .wrapping_sub(code.address())
            > code.size()
    {
        return Err(OTHER_BUILD.to_owned());
    }
    if let Some(address) = address_of(symbols, "linux_banner") {
        let bytes = || banner::loaded_from(object, address.wrapping_sub(slide));
        banner::at(b"linux_banner", bytes).ok_or(OTHER_BUILD)?;
    }
    // What lies below the kernel is not moved, as the per-CPU variables of x86-64 are not.
    for symbol in symbols.iter_mut().filter(|symbol| symbol.address >= text) {
        symbol.address = symbol.address.wrapping_sub(slide);
    }
    Ok(())
}
