//! Appends JSON to a buffer. A dump is mostly short plain names, for which this is several times as quick as serde.

use std::sync::Arc;

use crate::output::redaction::Redaction;

/// The text so far, and what is kept out of its strings.
pub(super) struct Json(pub(super) Vec<u8>, Arc<Redaction>);

impl Json {
    pub(super) fn new(redaction: &Arc<Redaction>) -> Self {
        Self(Vec::new(), Arc::clone(redaction))
    }

    pub(super) fn redaction(&self) -> &Redaction {
        &self.1
    }

    #[inline]
    pub(super) fn raw(&mut self, text: &str) -> &mut Self {
        self.0.extend_from_slice(text.as_bytes());
        self
    }

    /// A comma, unless an object or a list has just been opened.
    #[inline]
    pub(super) fn item(&mut self) -> &mut Self {
        if !matches!(self.0.last(), Some(b'{' | b'[')) {
            self.0.push(b',');
        }
        self
    }

    #[inline(always)]
    pub(super) fn key(&mut self, key: &str) -> &mut Self {
        self.item().0.reserve(key.len() + 3);
        self.raw("\"").raw(key).raw("\":")
    }

    #[inline]
    pub(super) fn number(&mut self, number: impl itoa::Integer + TryInto<u16>) -> &mut Self {
        // Most are offsets and sizes, for which a copy of varying length would cost more than the digits.
        let digit = |number: u16| b'0' + (number % 10) as u8;
        match number.try_into() {
            Ok(small @ ..10) => self.0.push(digit(small)),
            Ok(small @ ..100) => self.0.extend_from_slice(&[digit(small / 10), digit(small)]),
            Ok(small @ ..1000) => {
                self.0
                    .extend_from_slice(&[digit(small / 100), digit(small / 10), digit(small)])
            }
            _ => self.long_number(number),
        }
        self
    }

    #[inline(never)]
    fn long_number(&mut self, number: impl itoa::Integer) {
        self.raw(itoa::Buffer::new().format(number));
    }

    #[inline]
    pub(super) fn boolean(&mut self, value: bool) -> &mut Self {
        if value {
            self.raw("true")
        } else {
            self.raw("false")
        }
    }

    #[inline(always)]
    pub(super) fn optional(
        &mut self,
        key: &str,
        number: Option<impl itoa::Integer + TryInto<u16>>,
    ) {
        if let Some(number) = number {
            self.key(key).number(number);
        }
    }

    /// A string. All but printable ASCII is escaped: a terminal acts on none of it, and no shell can re-encode it wrongly.
    #[inline]
    pub(super) fn text(&mut self, text: impl AsRef<[u8]>) -> &mut Self {
        self.raw("\"").unquoted(text.as_ref()).raw("\"")
    }

    /// The inside of a string.
    #[inline]
    pub(super) fn unquoted(&mut self, text: &[u8]) -> &mut Self {
        if is_plain(text) {
            self.0.extend_from_slice(text);
        } else {
            self.redacted(text);
        }
        self
    }

    /// A string whose paths stay as they are.
    pub(super) fn verbatim(&mut self, text: &str) -> &mut Self {
        self.raw("\"").escaped(text);
        self.raw("\"")
    }

    #[cold]
    fn redacted(&mut self, text: &[u8]) {
        let text = crate::text::lossy(text);
        let shown = self.1.text(&text);
        self.escaped(&shown);
    }

    fn escaped(&mut self, text: &str) {
        for c in text.chars() {
            match c {
                '"' | '\\' => self.0.extend_from_slice(&[b'\\', c as u8]),
                ' '..='~' => self.0.push(c as u8),
                _ => c
                    .encode_utf16(&mut [0; 2])
                    .iter()
                    .for_each(|unit| _ = self.raw(&format!("\\u{unit:04x}"))),
            }
        }
    }

    /// The names of the set flags, in lower case, if there are any.
    #[inline(always)]
    pub(super) fn flags(&mut self, key: &str, flags: impl bitflags::Flags) {
        if !flags.is_empty() {
            self.flag_names(key, flags);
        }
    }

    #[inline(never)]
    fn flag_names(&mut self, key: &str, flags: impl bitflags::Flags) {
        self.key(key).raw("[");
        for (name, _) in flags.iter_names() {
            self.item().raw("\"");
            self.0
                .extend(name.bytes().map(|byte| byte.to_ascii_lowercase()));
            self.raw("\"");
        }
        self.raw("]");
    }
}

/// Whether every byte is printable ASCII, and no quote or slash of either kind. It looks at eight at a time.
#[inline]
fn is_plain(text: &[u8]) -> bool {
    const fn each(byte: u8) -> u64 {
        u64::from_ne_bytes([byte; 8])
    }
    // Each term sets the top bit of a byte that is at fault. A carry or a borrow comes only from such a byte.
    let faults = |word: u64| {
        let equal = |byte| (word ^ each(byte)).wrapping_sub(each(1));
        word | word.wrapping_add(each(1))
            | word.wrapping_sub(each(b' '))
            | equal(b'"')
            | equal(b'\\')
            | equal(b'/')
    };
    let found = match (
        text.last_chunk(),
        text.first_chunk::<4>().zip(text.last_chunk::<4>()),
    ) {
        (Some(&last), _) => {
            let words = text
                .as_chunks()
                .0
                .iter()
                .map(|&word| faults(u64::from_ne_bytes(word)));
            words.fold(faults(u64::from_ne_bytes(last)), |all, word| all | word)
        }
        (_, Some((&first, &last))) => {
            faults(u64::from(u32::from_ne_bytes(first)) << 32 | u64::from(u32::from_ne_bytes(last)))
        }
        _ => faults(
            text.iter()
                .fold(each(b' '), |word, &byte| word << 8 | u64::from(byte)),
        ),
    };
    found & each(0x80) == 0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_byte_at_any_place_is_seen() {
        for (length, byte) in (1..20).flat_map(|length| (0..=255).map(move |byte| (length, byte))) {
            for at in 0..length {
                let mut text = vec![b'a'; length];
                text[at] = byte;
                let expected = (b' '..=b'~').contains(&byte) && !b"\"\\/".contains(&byte);
                assert_eq!(is_plain(&text), expected, "{text:?}");
            }
        }
    }

    #[test]
    fn numbers_read_as_they_display() {
        for number in (-2..1100).chain([65_535, 65_536, i128::MIN]) {
            assert_eq!(
                Json::new(&Arc::default()).number(number).0,
                number.to_string().as_bytes()
            );
        }
    }
}
