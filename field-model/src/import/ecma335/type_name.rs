//! Parses a type as C# writes it: `Dictionary<int, string[]>.Entry`, `(byte, long?)`.

use crate::limits;

/// A type that was asked for by name.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum TypeName {
    /// `path` has dots between all its parts, and no arities. The arguments of all parts are in one list.
    Named {
        path: String,
        arguments: Vec<TypeName>,
    },
    Pointer(Box<TypeName>),
    /// Rank 0 is a vector.
    Array(Box<TypeName>, u8),
    /// `T?`, which for a reference type is `T`.
    Nullable(Box<TypeName>),
}

impl TypeName {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let mut parser = Parser { rest: text };
        parser.ty(0).filter(|_| parser.rest.trim().is_empty())
    }

    /// A tuple keeps what follows its seventh item in another tuple.
    fn tuple(mut items: Vec<Self>) -> Self {
        if items.len() > 7 {
            let rest = items.split_off(7);
            items.push(Self::tuple(rest));
        }
        Self::Named {
            path: "System.ValueTuple".into(),
            arguments: items,
        }
    }
}

/// A full name in the form of [`TypeName::Named::path`].
pub(super) fn path_of(full_name: &str) -> String {
    crate::names::query::without_arity(full_name).replace('+', ".")
}

struct Parser<'a> {
    rest: &'a str,
}

impl Parser<'_> {
    fn eat(&mut self, symbol: char) -> bool {
        self.rest
            .trim_start()
            .strip_prefix(symbol)
            .map(|rest| self.rest = rest)
            .is_some()
    }

    fn ty(&mut self, mut depth: usize) -> Option<TypeName> {
        if depth > limits::TYPE_DEPTH {
            return None;
        }
        let mut ty = if self.eat('(') {
            TypeName::tuple(self.list(')', depth)?)
        } else {
            self.named(depth)?
        };
        while depth <= limits::TYPE_DEPTH {
            ty = if self.eat('*') {
                TypeName::Pointer(Box::new(ty))
            } else if self.eat('?') {
                TypeName::Nullable(Box::new(ty))
            } else if self.eat('[') {
                let commas = std::iter::from_fn(|| self.eat(',').then_some(())).count();
                let rank = u8::try_from(if commas == 0 { 0 } else { commas + 1 }).ok()?;
                self.eat(']').then(|| TypeName::Array(Box::new(ty), rank))?
            } else {
                return Some(ty);
            };
            depth += 1;
        }
        None
    }

    fn list(&mut self, close: char, depth: usize) -> Option<Vec<TypeName>> {
        let mut items = vec![self.ty(depth + 1)?];
        while self.eat(',') {
            items.push(self.ty(depth + 1 + items.len() / 7)?);
        }
        self.eat(close).then_some(items)
    }

    fn named(&mut self, depth: usize) -> Option<TypeName> {
        let (mut path, mut arguments) = (String::new(), Vec::new());
        loop {
            path += self.identifier()?;
            if self.eat('<') {
                arguments.extend(self.list('>', depth)?);
            }
            if !self.eat('.') && !self.eat('+') {
                return Some(TypeName::Named {
                    path: path_of(&path),
                    arguments,
                });
            }
            path.push('.');
        }
    }

    /// One part of a name. One that the compiler made starts with brackets of its own: `<Run>d__4`.
    fn identifier(&mut self) -> Option<&str> {
        let text = self.rest.trim_start();
        let mut open = 0usize;
        let prefix = text.bytes().position(|byte| {
            open = (open + usize::from(byte == b'<')).saturating_sub(usize::from(byte == b'>'));
            open == 0
        });
        let start = if text.starts_with('<') {
            prefix? + 1
        } else {
            0
        };
        let end = text[start..]
            .find(|c: char| c.is_whitespace() || "<>()[],.+*?".contains(c))
            .map_or(text.len(), |at| start + at);
        self.rest = &text[end..];
        (end > 0).then(|| &text[..end])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arguments_may_follow_any_part_of_a_nested_name() {
        let csharp = TypeName::parse("Dictionary<int, string[]>.Entry");
        assert!(
            matches!(&csharp, Some(TypeName::Named { path, arguments }) if path == "Dictionary.Entry" && arguments.len() == 2)
        );
        assert_eq!(csharp, TypeName::parse("Dictionary`2+Entry<int,string[]>"));
    }

    #[test]
    fn a_long_tuple_nests() {
        let nested = TypeName::parse("System.ValueTuple<a,b,c,d,e,f,g,System.ValueTuple<h,i>>");
        assert!(nested.is_some());
        assert_eq!(TypeName::parse("(a,b,c,d,e,f,g,h,i)"), nested);
    }

    #[test]
    fn unbalanced_or_endless_text_is_no_type() {
        for text in [
            "",
            "A<",
            "A<>",
            "A<b",
            "A<b>>",
            "(a",
            "a[",
            "<",
            &"A<".repeat(10_000),
            &format!("a{}", "*".repeat(10_000)),
        ] {
            assert_eq!(TypeName::parse(text), None, "{text}");
        }
    }
}
