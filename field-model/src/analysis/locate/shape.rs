//! Tells whether a type has a member of some sort at some offset.

use foldhash::HashMap;

use super::step::{Budget, Step};
use crate::graph::{Definition, Encoding, Kind, Language, Shape, Type};
use crate::{Error, ErrorKind, Result, limits, number};

/// A member that starts at an offset, perhaps with what it must be. It is parsed from `0x28` or `0x28:TYPE`.
///
/// `TYPE` is a type as it is spelled, such as `Entity*`, in which blanks, qualifiers and leading scopes may be left
/// out. Or it is one of the words `pointer`, `integer`, `array`, `enum`, `struct` and `union`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MemberAt {
    offset: u64,
    ty: Option<String>,
}

impl std::str::FromStr for MemberAt {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (offset, ty) = text
            .split_once(':')
            .map_or((text, None), |(offset, ty)| (offset, Some(plain(ty))));
        if ty.as_ref().is_some_and(String::is_empty) {
            let message = format!(
                "`{text}` has no type after its colon; write `{offset}` or `{offset}:pointer`"
            );
            return Err(Error::new(ErrorKind::InvalidRequest, message));
        }
        Ok(Self {
            offset: number::parse(offset)?,
            ty,
        })
    }
}

/// A spelling without blanks and qualifiers.
fn plain(spelling: &str) -> String {
    let spaced = spelling.replace('*', " * ").replace('&', " & ");
    spaced
        .split_whitespace()
        .filter(|word| !["const", "volatile"].contains(word))
        .collect()
}

impl MemberAt {
    fn accepts(&self, ty: Type<'_>, language: Language) -> bool {
        let kind = ty.definition().map(Definition::source_kind);
        match self.ty.as_deref() {
            None => true,
            Some("pointer" | "ptr" | "*") => matches!(ty.storage().shape(), Shape::Pointer { .. }),
            Some("integer") => matches!(
                ty.encoding(),
                Some(Encoding::Signed | Encoding::Unsigned | Encoding::Char)
            ),
            Some("array") => matches!(ty.storage().shape(), Shape::Array { .. }),
            Some("enum") => kind == Some(Kind::Enum),
            Some("struct" | "class") => matches!(kind, Some(Kind::Struct | Kind::Class)),
            Some("union") => kind == Some(Kind::Union),
            Some(wanted) => {
                let is_scope = |scope: &str| scope.is_empty() || scope.ends_with([':', '.', '+']);
                let is_it =
                    |spelling: String| plain(&spelling).strip_suffix(wanted).is_some_and(is_scope);
                is_it(ty.declare("", language)) || is_it(ty.spelled_without_typedefs(language))
            }
        }
    }
}

/// A type, the offset within it, and whether it serves as a base.
type Part<'g> = (Definition<'g>, u64, bool);

/// Looks for one [`MemberAt`] in many types. Each part of a type is searched once, however many types hold it.
pub(crate) struct ShapeSearch<'a, 'g> {
    wanted: &'a MemberAt,
    known: HashMap<Part<'g>, bool>,
}

impl<'a, 'g> ShapeSearch<'a, 'g> {
    pub(crate) fn new(wanted: &'a MemberAt) -> Self {
        Self {
            wanted,
            known: HashMap::default(),
        }
    }

    pub(crate) fn finds_in(&mut self, root: Definition<'g>) -> Result<bool> {
        let mut budget = Budget::new(root.ty());
        // The parts on the way down, each with those inside it that are yet to be searched.
        let mut way: Vec<(Option<Part<'g>>, Vec<Part<'g>>)> =
            vec![(None, vec![(root, self.wanted.offset, false)])];
        while let Some((_, waiting)) = way.last_mut() {
            let Some(part) = waiting.pop() else {
                way.pop();
                continue;
            };
            let mut inner = Vec::new();
            let found = match self.known.get(&part) {
                Some(&found) => found,
                None => budget
                    .enter(part.0)
                    .map(|()| self.look_into(part, &mut inner))?,
            };
            self.known.insert(part, found);
            if found {
                self.known
                    .extend(way.iter().filter_map(|(part, _)| Some(((*part)?, true))));
                return Ok(true);
            }
            way.push((Some(part), inner));
        }
        Ok(false)
    }

    /// Whether one of the part's own members is the wanted one. Those that may hold it are added to `inner`.
    fn look_into(&self, (owner, offset, as_base): Part<'g>, inner: &mut Vec<Part<'g>>) -> bool {
        for step in Step::all(owner).filter(|step| !(as_base && step.is_virtual_part())) {
            let Some(mut within) = step.offset().and_then(|start| offset.checked_sub(start)) else {
                continue;
            };
            if within > 0 && step.size().is_none_or(|size| within >= size) {
                continue;
            }
            let mut ty = step.ty().without_bits();
            // A variant is no member, and a base is one only to those who ask for its type.
            let counts = step.member().is_some() && (!step.is_base() || self.wanted.ty.is_some());
            for _ in 0..limits::TYPE_DEPTH {
                if counts && within == 0 && self.wanted.accepts(ty, owner.language()) {
                    return true;
                }
                let Shape::Array { element, .. } = ty.storage().shape() else {
                    break;
                };
                let Some(rest) = element.size().and_then(|size| within.checked_rem(size)) else {
                    break;
                };
                (ty, within) = (element, rest);
            }
            inner.extend(ty.definition().map(|held| (held, within, step.is_base())));
        }
        false
    }
}
