//! The syntax of an expression.
//!
//! Names hold dots, brackets and stars of their own, so a name and the path after it stay one piece of text here.

use crate::{Error, ErrorKind, Result, limits, number};

#[derive(Debug, PartialEq)]
pub(super) enum Expression<'t> {
    Number(u64),
    /// A variable or a type, which may go on with a path.
    Named(&'t str),
    /// `User*`: a pointer at the address that the reader was given.
    Pointer(TypeName<'t>),
    Dereference(Box<Self>),
    AddressOf(Box<Self>),
    Cast(TypeName<'t>, Box<Self>),
    ContainerOf {
        pointer: Box<Self>,
        outer: &'t str,
        member: &'t str,
    },
    /// A path after a closing parenthesis.
    Path(Box<Self>, &'t str),
}

/// A type as a cast names it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct TypeName<'t> {
    pub(super) name: &'t str,
    /// The number of stars after the name.
    pub(super) indirection: u8,
}

impl<'t> TypeName<'t> {
    fn parse(text: &'t str) -> Result<Self> {
        let mut name = text.trim();
        let mut indirection = 0;
        loop {
            name = name.strip_suffix(" const").unwrap_or(name).trim_end();
            let Some(target) = name.strip_suffix('*') else {
                break;
            };
            name = target.trim_end();
            indirection += 1;
            if indirection > limits::READ_INDIRECTION {
                return Err(too_deep());
            }
        }
        for qualifier in ["const ", "volatile "] {
            name = name.strip_prefix(qualifier).unwrap_or(name).trim_start();
        }
        if name.is_empty() {
            return Err(invalid(format!("`{text}` names no type")));
        }
        Ok(Self { name, indirection })
    }
}

impl<'t> Expression<'t> {
    pub(super) fn parse(text: &'t str) -> Result<Self> {
        parse(text, 0)
    }

    /// The expression inside it, if there is one. No expression has two.
    pub(super) fn operand(&self) -> Option<&Self> {
        match self {
            Self::Number(_) | Self::Named(_) | Self::Pointer(_) => None,
            Self::Dereference(operand)
            | Self::AddressOf(operand)
            | Self::Cast(_, operand)
            | Self::Path(operand, _)
            | Self::ContainerOf {
                pointer: operand, ..
            } => Some(operand),
        }
    }
}

fn parse(text: &str, depth: u8) -> Result<Expression<'_>> {
    if depth > limits::READ_INDIRECTION {
        return Err(too_deep());
    }
    let text = text.trim();
    let operand = |text| parse(text, depth + 1).map(Box::new);
    if let Some(rest) = text.strip_prefix('*') {
        return Ok(Expression::Dereference(operand(rest)?));
    }
    if let Some(rest) = text.strip_prefix('&') {
        return Ok(Expression::AddressOf(operand(rest)?));
    }
    if text.starts_with('(') {
        let (inside, after) = parenthesized(text)?;
        if is_path(after) {
            return Ok(with_path(parse(inside, depth + 1)?, after));
        }
        // `(anonymous namespace)::settings` is a name.
        if !after.starts_with("::") || inside.trim_end().ends_with('*') {
            return Ok(Expression::Cast(TypeName::parse(inside)?, operand(after)?));
        }
    }
    if let Some(call) = text.strip_prefix("container_of").map(str::trim_start)
        && call.starts_with('(')
    {
        let (arguments, after) = parenthesized(call)?;
        let (Some((pointer, outer, member)), true) = (three_arguments(arguments), is_path(after))
        else {
            return Err(invalid(
                "write `container_of(POINTER, TYPE, MEMBER)`".into(),
            ));
        };
        let call = Expression::ContainerOf {
            pointer: operand(pointer)?,
            outer: outer.trim(),
            member: member.trim(),
        };
        return Ok(with_path(call, after));
    }
    if text.is_empty() {
        return Err(invalid("the expression ends where a name must come".into()));
    }
    if text.ends_with('*') {
        return Ok(Expression::Pointer(TypeName::parse(text)?));
    }
    // On its own, a number is the index of a type.
    if depth > 0 && text.starts_with(|first: char| first.is_ascii_digit()) {
        return Ok(Expression::Number(number::parse(text)?));
    }
    Ok(Expression::Named(text))
}

fn is_path(text: &str) -> bool {
    text.is_empty() || text.starts_with(['.', '[']) || text.starts_with("->")
}

fn with_path<'t>(operand: Expression<'t>, path: &'t str) -> Expression<'t> {
    if path.is_empty() {
        return operand;
    }
    Expression::Path(Box::new(operand), path)
}

/// The characters of `text` that are outside quotes, each with the number of parentheses that are open after it.
fn nesting(text: &str) -> impl Iterator<Item = (usize, char, isize)> {
    let (mut depth, mut is_quoted) = (0, false);
    text.char_indices().filter_map(move |(at, character)| {
        match character {
            '"' => is_quoted = !is_quoted,
            _ if is_quoted => return None,
            '(' => depth += 1,
            ')' => depth -= 1,
            _ => {}
        }
        Some((at, character, depth))
    })
}

/// What lies in the parentheses that `text` starts with, and what follows them.
fn parenthesized(text: &str) -> Result<(&str, &str)> {
    match nesting(text).find(|&(_, _, depth)| depth == 0) {
        Some((end, ..)) => Ok((&text[1..end], text[end + 1..].trim_start())),
        None => Err(invalid(format!("the `(` of `{text}` is not closed"))),
    }
}

/// The second may have commas of its own, between the brackets of a template.
fn three_arguments(text: &str) -> Option<(&str, &str, &str)> {
    let mut commas = nesting(text).filter(|&(_, character, depth)| character == ',' && depth == 0);
    let (first, last) = (commas.next()?.0, commas.last()?.0);
    Some((&text[..first], &text[first + 1..last], &text[last + 1..]))
}

/// `plugin!settings` as its module and the rest.
pub(super) fn split_module(text: &str) -> (Option<&str>, &str) {
    let is_in_file_name =
        |character: char| character.is_alphanumeric() || "_-+.".contains(character);
    match text.split_once('!') {
        Some((module, name)) if !module.is_empty() && module.chars().all(is_in_file_name) => {
            (Some(module), name)
        }
        _ => (None, text),
    }
}

/// Whether `text` may be the name of a Rust type, although it starts as an operator does: `&str`, `(u8, u16)`.
pub(super) fn may_be_rust_type(text: &str) -> bool {
    let rest = text.strip_prefix("*const ").or(text.strip_prefix("*mut "));
    rest.is_some() || text.starts_with(['&', '(']) && !text.contains('*')
}

fn invalid(message: String) -> Error {
    Error::new(ErrorKind::InvalidRequest, message)
}

fn too_deep() -> Error {
    let limit = limits::READ_INDIRECTION;
    invalid(format!("the expression nests deeper than {limit} levels"))
}
