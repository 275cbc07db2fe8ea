//! The text by which a kernel names its build. Volatility finds the table of a kernel by it.

/// The variable that holds it, and how it starts.
const BANNERS: [(&[u8], &[u8]); 2] = [
    (b"linux_banner", b"Linux version "),
    (b"version", b"Darwin Kernel Version "),
];

/// No real one is half as long.
const LONGEST: usize = 1024;

/// The banner with its null, if the symbol `name` holds one. `bytes` gives what lies at that symbol and after it.
pub(super) fn at<'a>(name: &[u8], bytes: impl FnOnce() -> Option<&'a [u8]>) -> Option<Box<[u8]>> {
    let (_, start) = BANNERS.iter().find(|(symbol, _)| *symbol == name)?;
    let bytes = bytes().filter(|bytes| bytes.starts_with(start))?;
    let end = memchr::memchr(0, &bytes[..bytes.len().min(LONGEST)])?;
    Some(bytes[..=end].into())
}

/// The bytes that `object` loads from `address` to the end of that section.
pub(super) fn loaded_from<'a>(object: &object::File<'a>, address: u64) -> Option<&'a [u8]> {
    use object::{Object, ObjectSection};
    let mut loaded = object.sections().filter(|section| section.address() != 0);
    loaded.find_map(|section| {
        let offset = usize::try_from(address.checked_sub(section.address())?).ok()?;
        section
            .data()
            .ok()?
            .get(offset..)
            .filter(|rest| !rest.is_empty())
    })
}
