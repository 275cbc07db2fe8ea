//! Appends JSON to a buffer. A dump is mostly short plain names, for which this is several times as quick as serde.

#[derive(Default)]
pub(super) struct Json(pub(super) Vec<u8>);

impl Json {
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
        self.item().raw("\"").raw(key).raw("\":")
    }

    #[inline]
    pub(super) fn number(&mut self, number: impl itoa::Integer) -> &mut Self {
        self.raw(itoa::Buffer::new().format(number))
    }

    #[inline]
    pub(super) fn boolean(&mut self, value: bool) -> &mut Self {
        if value { self.raw("true") } else { self.raw("false") }
    }

    #[inline(always)]
    pub(super) fn optional(&mut self, key: &str, number: Option<impl itoa::Integer>) {
        if let Some(number) = number {
            self.key(key).number(number);
        }
    }

    /// A string. What a terminal would act on is escaped, beyond what JSON demands.
    #[inline]
    pub(super) fn text(&mut self, text: impl AsRef<[u8]>) -> &mut Self {
        let text = text.as_ref();
        self.0.push(b'"');
        // No early exit, so that the loop is vectorised.
        if text
            .iter()
            .fold(true, |plain, &byte| plain & (b' '..=b'~').contains(&byte) & (byte != b'"') & (byte != b'\\'))
        {
            self.0.extend_from_slice(text);
        } else {
            self.escaped(text);
        }
        self.0.push(b'"');
        self
    }

    #[cold]
    fn escaped(&mut self, text: &[u8]) {
        for c in crate::text::lossy(text).chars() {
            match c {
                '"' => self.raw("\\\""),
                '\\' => self.raw("\\\\"),
                _ if crate::text::is_unprintable(c) => self.raw(&format!("\\u{:04x}", u32::from(c))),
                _ => self.raw(c.encode_utf8(&mut [0; 4])),
            };
        }
    }

    /// The names of the set flags, in lower case, if there are any.
    pub(super) fn flags(&mut self, key: &str, flags: impl bitflags::Flags) {
        if flags.is_empty() {
            return;
        }
        self.key(key).raw("[");
        for (name, _) in flags.iter_names() {
            self.item().raw("\"");
            self.0.extend(name.bytes().map(|byte| byte.to_ascii_lowercase()));
            self.raw("\"");
        }
        self.raw("]");
    }
}
