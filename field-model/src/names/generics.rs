//! The names of .NET generic types, written as C# has them.

use std::borrow::Cow;

use super::defaults::without_defaults;
use crate::graph::Definition;
use crate::limits;

/// Rewrites each generic type in `text` as C# spells it: ``Outer`1+Inner<int>`` becomes `Outer<int>.Inner`.
pub(crate) fn as_source(text: &str) -> Cow<'_, str> {
    if text.contains('`') {
        rewrite(text, 0).into()
    } else {
        text.into()
    }
}

/// `text` for people to read: with generic types as C# spells them, and templates without their default arguments.
pub(crate) fn as_shown(text: &str) -> String {
    without_defaults(&as_source(text)).into_owned()
}

fn rewrite(mut rest: &str, depth: usize) -> String {
    let mut out = String::new();
    while let Some(at) = rest.find('`').filter(|_| depth < limits::TYPE_DEPTH) {
        out += &rest[..at];
        let follows_name = out.ends_with(|c: char| c.is_alphanumeric() || c == '_');
        match generic(&rest[at..], depth).filter(|_| follows_name) {
            Some((spelled, after)) => (out, rest) = (out + &spelled, after),
            None => (out, rest) = (out + "`", &rest[at + 1..]),
        }
    }
    out + rest
}

/// Reads from a name's first backtick to the end of its arguments. Returns their spelling and the text after them.
fn generic(mut rest: &str, depth: usize) -> Option<(String, &str)> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    // The name and the number of parameters of each level of nesting. The first name is written already.
    let (mut levels, mut name) = (Vec::new(), "");
    loop {
        let digits = rest
            .strip_prefix('`')
            .map(|number| number.split(|c: char| !c.is_ascii_digit()).next());
        let digits = digits.flatten().unwrap_or_default();
        levels.push((
            name,
            if rest.starts_with('`') {
                digits.parse().ok()?
            } else {
                0usize
            },
        ));
        rest = &rest[if digits.is_empty() {
            0
        } else {
            digits.len() + 1
        }..];
        let Some(nested) = rest
            .strip_prefix('+')
            .filter(|_| levels.len() < limits::TYPE_DEPTH)
        else {
            break;
        };
        // The compiler's own names start with brackets: `<Run>d__3`.
        let brackets = if nested.starts_with('<') {
            bracketed(nested)?.1.len()
        } else {
            nested.len()
        };
        let after = nested[nested.len() - brackets..].trim_start_matches(is_word);
        (name, rest) = (&nested[..nested.len() - after.len()], after);
    }
    let (arguments, after) = bracketed(rest)?;
    let (mut out, mut left) = (String::new(), &arguments[..]);
    for (name, count) in levels {
        let own;
        (own, left) = left.split_at_checked(count)?;
        out += &if name.is_empty() {
            String::new()
        } else {
            format!(".{name}")
        };
        if count > 0 {
            out += &format!(
                "<{}>",
                Vec::from_iter(own.iter().map(|it| rewrite(it.trim(), depth + 1))).join(", ")
            );
        }
    }
    left.is_empty().then_some((out, after))
}

/// The items of the list in angle brackets that `text` starts with, and the text after it.
fn bracketed(text: &str) -> Option<(Vec<&str>, &str)> {
    let inside = text.strip_prefix('<')?;
    let (mut items, mut start, mut depth) = (Vec::new(), 0, 0usize);
    for (at, byte) in inside.bytes().enumerate().take(limits::NAME_LENGTH) {
        match byte {
            b'<' | b'[' => depth += 1,
            b',' | b'>' if depth == 0 => {
                items.push(&inside[std::mem::replace(&mut start, at + 1)..at]);
                if byte == b'>' {
                    return Some((items, &inside[start..]));
                }
            }
            b'>' | b']' => depth = depth.checked_sub(1)?,
            _ => {}
        }
    }
    None
}

impl Definition<'_> {
    /// Its name for people to read, with the parameters of a .NET generic type.
    pub(crate) fn shown_name(self) -> String {
        let parameters = Vec::from_iter(
            self.generic_parameters()
                .map(|parameter| parameter.to_string()),
        );
        let name = self.source_name();
        match parameters.is_empty() || self.instance().is_some() || !name.contains('`') {
            true => as_shown(&name),
            false => as_source(&format!("{name}<{}>", parameters.join(", "))).into_owned(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::as_source;

    #[test]
    fn each_level_of_a_generic_name_gets_its_own_arguments() {
        for (recorded, source) in [
            (
                "A.Pair`2<byte, List`1<int[,]>> x;",
                "A.Pair<byte, List<int[,]>> x;",
            ),
            ("Map`2+Entry<int, string>[]", "Map<int, string>.Entry[]"),
            ("Outer+Mid`1+Inner`2<A, B, C>", "Outer+Mid<A>.Inner<B, C>"),
            ("Job`1+<Run>d__3<T>", "Job<T>.<Run>d__3"),
        ] {
            assert_eq!(as_source(recorded), source);
        }
        for other in [
            "`List`1` is generic",
            "Pair`2<int>",
            "f::`2'::Local<int>",
            "`anonymous namespace'::A",
            "A`1<",
        ] {
            assert_eq!(as_source(other), other);
        }
    }
}
