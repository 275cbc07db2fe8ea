//! The names of symbols, as people read them.

use std::borrow::Cow;
use std::fmt;

use crate::graph::{ExportedSymbol, Graph};
use crate::{Os, Target, limits};

impl<'g> ExportedSymbol<'g> {
    /// Its name as the source has it, with the parameters of a C++ function. An export without a name is `#` and its
    /// ordinal. A name that cannot be decoded stays as it is.
    pub fn readable_name(self) -> Cow<'g, str> {
        let name = self.name();
        if let (true, Some(ordinal)) = (name.is_empty(), self.ordinal()) {
            return format!("#{ordinal}").into();
        }
        if let Some(demangled) = demangle_itanium(&name) {
            return demangled.into();
        }
        if !name.starts_with('?') && !name.starts_with("_R") {
            return name;
        }
        match (self.function(), self.global()) {
            (Some(function), _) if name.starts_with('?') => function.overload_name().into(),
            (Some(function), _) => function.name(),
            (_, Some(global)) => global.name(),
            _ => match microsoft_name(self.name_bytes()) {
                Some(plain) => crate::text::lossy(&plain).into_owned().into(),
                None => name,
            },
        }
    }
}

impl fmt::Display for ExportedSymbol<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.readable_name())?;
        match self.version() {
            Some(version) => write!(f, "@{version}"),
            None => Ok(()),
        }
    }
}

impl crate::graph::Function<'_> {
    /// Its name with its parameters' types, which tells it from its overloads: `Shape::move(int, int)`.
    pub(crate) fn overload_name(self) -> String {
        let crate::Shape::Function {
            parameters,
            variadic,
            this,
            ..
        } = self.signature().shape()
        else {
            return self.name().into_owned();
        };
        let mut parameters: Vec<_> = parameters.map(|ty| ty.to_string()).collect();
        if variadic {
            parameters.push("...".to_owned());
        }
        let mut name = format!("{}({})", self.name(), parameters.join(", "));
        if this.contains(crate::Qualifiers::CONST) {
            name.push_str(" const");
        }
        name
    }
}

/// Text that refuses to grow past the limit on names. Substitutions let a short symbol stand for a huge name.
struct BoundedText(String);

impl fmt::Write for BoundedText {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        if self.0.len() + text.len() > limits::NAME_LENGTH {
            return Err(fmt::Error);
        }
        self.0.push_str(text);
        Ok(())
    }
}

fn demangle_itanium(name: &str) -> Option<String> {
    if !name.starts_with("_Z") {
        return None;
    }
    let symbol = cpp_demangle::Symbol::new(name.as_bytes()).ok()?;
    let mut text = BoundedText(String::new());
    let options = cpp_demangle::DemangleOptions::new();
    symbol.structured_demangle(&mut text, &options).ok()?;
    Some(text.0)
}

/// Whether a linker's name is one that C++ gives, on any system.
pub(crate) fn is_mangled(name: &[u8]) -> bool {
    name.starts_with(b"_Z") || name.starts_with(b"?")
}

/// The function that a thunk or a transaction clone of the Itanium ABI leads to.
pub(crate) fn thunk_target(name: &[u8]) -> Option<Vec<u8>> {
    let target = if let Some(rest) = name.strip_prefix(b"_ZTc") {
        after_call_offset(after_call_offset(rest)?)?
    } else if let Some(rest) = name.strip_prefix(b"_ZT") {
        after_call_offset(rest)?
    } else {
        name.strip_prefix(b"_ZGTt")?
    };
    Some([b"_Z", target].concat())
}

/// What follows `h` and one number, or `v` and two. Each number ends in `_`.
fn after_call_offset(text: &[u8]) -> Option<&[u8]> {
    let numbers = match text.first()? {
        b'h' => 1,
        b'v' => 2,
        _ => return None,
    };
    let end = memchr::memchr_iter(b'_', text).nth(numbers - 1)?;
    Some(&text[end + 1..])
}

/// Whether two Itanium names are those of one constructor or destructor, such as its `C1` and its `C2`.
pub(crate) fn is_variant_of(one: &[u8], other: &[u8]) -> bool {
    if one.len() != other.len() || !one.starts_with(b"_Z") {
        return false;
    }
    let mut differences = (1..one.len()).filter(|&at| one[at] != other[at]);
    match (differences.next(), differences.next()) {
        (Some(at), None) => matches!(one[at - 1], b'C' | b'D') && one[at].is_ascii_digit(),
        _ => false,
    }
}

pub(crate) fn is_destructor(name: &[u8]) -> bool {
    name.starts_with(b"_Z") && matches!(name, [.., b'D', b'0'..=b'2', b'E', b'v'])
}

impl Graph {
    /// Whether its linker knows a C name in the forms that [`without_c_decoration`] takes.
    pub(crate) fn decorates_c_names(&self) -> bool {
        self.target() == Some(Target::X86) && self.os() != Some(Os::Unix)
    }
}

/// `name` for `_name`, `_name@8` and `@name@8`, as x86 Windows decorates a C function.
pub(crate) fn without_c_decoration(name: &[u8]) -> &[u8] {
    if name.starts_with(b"?") {
        return name;
    }
    let plain = match name {
        [b'_' | b'@', rest @ ..] => rest,
        _ => name,
    };
    &plain[..memchr::memchr(b'@', plain).unwrap_or(plain.len())]
}

/// `geo::Shape::area` for `?area@Shape@geo@@UEBANXZ`. `None` for a template, and for a name inside a function.
pub(crate) fn microsoft_name(symbol: &[u8]) -> Option<Vec<u8>> {
    let (special, mut rest) = match symbol.strip_prefix(b"?")? {
        [b'?', b'_', code, rest @ ..] => (Some([b'_', *code]), rest),
        [b'?', code, rest @ ..] => (Some([b'?', *code]), rest),
        rest => (None, rest),
    };
    // The innermost comes first. A digit repeats an earlier one.
    let (mut names, mut known) = (Vec::new(), Vec::new());
    loop {
        match rest {
            _ if names.len() > limits::TYPE_DEPTH => return None,
            [] | [b'?', ..] => return None,
            [b'@', ..] => break,
            [digit @ b'0'..=b'9', after @ ..] => {
                names.push(*known.get(usize::from(digit - b'0'))?);
                rest = after;
            }
            _ => {
                let end = memchr::memchr(b'@', rest)?;
                names.push(&rest[..end]);
                known.push(&rest[..end]);
                rest = &rest[end + 1..];
            }
        }
    }
    let innermost = match special {
        Some([b'?', b'0']) => Some(names.first()?.to_vec()),
        Some([b'?', b'1']) => Some([b"~", *names.first()?].concat()),
        Some(code) => Some(microsoft_operator(code)?.as_bytes().to_vec()),
        None => None,
    };
    names.reverse();
    names.extend(innermost.as_deref());
    Some(names.join(&b"::"[..]))
}

/// The operators and tables that a DLL's classes commonly export.
fn microsoft_operator(code: [u8; 2]) -> Option<&'static str> {
    Some(match &code {
        b"?2" => "operator new",
        b"?3" => "operator delete",
        b"?4" => "operator=",
        b"?5" => "operator>>",
        b"?6" => "operator<<",
        b"?7" => "operator!",
        b"?8" => "operator==",
        b"?9" => "operator!=",
        b"?A" => "operator[]",
        b"?C" => "operator->",
        b"?D" => "operator*",
        b"?E" => "operator++",
        b"?F" => "operator--",
        b"?G" => "operator-",
        b"?H" => "operator+",
        b"?M" => "operator<",
        b"?N" => "operator<=",
        b"?O" => "operator>",
        b"?P" => "operator>=",
        b"?R" => "operator()",
        b"?Y" => "operator+=",
        b"?Z" => "operator-=",
        b"_7" => "`vftable'",
        b"_8" => "`vbtable'",
        _ => return None,
    })
}

/// What the source calls the function or variable that a linker knows as `symbol`, with a C++ function's parameters
/// where the symbol has them. `None` for what a compiler names for itself in Microsoft's ABI, such as a string.
pub(crate) fn source_name(symbol: &str) -> Option<Cow<'_, str>> {
    if let Some(decorated) = symbol.strip_prefix('?') {
        let is_special = decorated.starts_with("?_");
        return (!is_special).then(|| undecorate(decorated).map_or(symbol.into(), Cow::Owned));
    }
    // A debug file has a symbol's version after its name.
    let symbol = symbol
        .split_once('@')
        .filter(|(name, _)| !name.is_empty())
        .map_or(symbol, |(name, _)| name);
    if symbol.starts_with('_')
        && let Ok(rust) = rustc_demangle::try_demangle(symbol)
    {
        let mut text = BoundedText(String::new());
        if fmt::Write::write_fmt(&mut text, format_args!("{rust:#}")).is_ok() {
            return Some(text.0.into());
        }
    }
    Some(demangle_itanium(symbol).map_or(symbol.into(), Cow::Owned))
}

/// `tick@Player@game@@...` is `game::Player::tick`. `None` for a name with a template, an operator or a back reference.
fn undecorate(decorated: &str) -> Option<String> {
    let (name, _) = decorated.split_once("@@")?;
    let parts = Vec::from_iter(name.rsplit('@'));
    let is_plain =
        |part: &&str| part.starts_with(|first: char| first.is_alphabetic() || first == '_');
    parts.iter().all(is_plain).then(|| parts.join("::"))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The expected names are those of llvm-undname.
    #[test]
    fn microsoft_names_lose_their_decoration() {
        for (symbol, expected) in [
            ("?area@Shape@geo@@UEBANXZ", Some("geo::Shape::area")),
            ("??0Shape@geo@@QEAA@H@Z", Some("geo::Shape::Shape")),
            ("??1Shape@@UEAA@XZ", Some("Shape::~Shape")),
            ("??4Shape@@QEAAAEAV0@AEBV0@@Z", Some("Shape::operator=")),
            ("??_7Shape@@6B@", Some("Shape::`vftable'")),
            ("?geo@0@YAXXZ", Some("geo::geo")),
            ("??$twice@H@@YAHH@Z", None),
            ("?get@?$Box@H@@QEAAHXZ", None),
            ("?cut", None),
        ] {
            let found = microsoft_name(symbol.as_bytes());
            assert_eq!(found.as_deref(), expected.map(str::as_bytes), "{symbol}");
        }
    }

    #[test]
    fn a_thunk_leads_to_its_function() {
        for thunk in ["_ZThn8_N1A1fEv", "_ZTv0_n24_N1A1fEv", "_ZTchn8_h16_N1A1fEv"] {
            assert_eq!(thunk_target(thunk.as_bytes()).unwrap(), b"_ZN1A1fEv");
        }
        assert_eq!(thunk_target(b"_ZTV1A"), None);
    }
}
