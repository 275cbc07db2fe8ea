//! Tells whether a type has a member of some sort at some offset.

use foldhash::HashMap;

use crate::graph::{Definition, Encoding, Kind, Language, Shape, Type};
use crate::walk::{Step, Subobject, Subobjects, WalkError};
use crate::{Error, ErrorKind, Result, number};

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
        let (offset, ty) = match text.split_once(':') {
            Some((offset, ty)) => (offset, Some(plain(ty))),
            None => (text, None),
        };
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
                is_spelled_as(&ty.declare("", language), wanted)
                    || is_spelled_as(&ty.spelled_without_typedefs(language), wanted)
            }
        }
    }
}

/// Whether `spelling` is `wanted`, which is [`plain`], with or without scopes before it.
fn is_spelled_as(spelling: &str, wanted: &str) -> bool {
    match plain(spelling).strip_suffix(wanted) {
        Some(scope) => scope.is_empty() || scope.ends_with([':', '.', '+']),
        None => false,
    }
}

/// An offset in a type, which decides what is found there.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Place<'g> {
    record: Definition<'g>,
    offset: u64,
    is_base: bool,
}

/// Looks for one [`MemberAt`] in many types. Each place in a type is searched once, however many types hold it.
pub(crate) struct ShapeSearch<'a, 'g> {
    wanted: &'a MemberAt,
    known: HashMap<Place<'g>, bool>,
}

impl<'a, 'g> ShapeSearch<'a, 'g> {
    pub(crate) fn new(wanted: &'a MemberAt) -> Self {
        Self {
            wanted,
            known: HashMap::default(),
        }
    }

    pub(crate) fn finds_in(&mut self, root: Definition<'g>) -> Result<bool> {
        let mut walk = root.subobjects();
        while let Some(visit) = walk.next() {
            let here = match visit {
                Ok(here) => here,
                // That type is being searched.
                Err(WalkError::HoldsItself(_)) => continue,
                Err(error) => return Err(error.into()),
            };
            if self.visit(&here, &mut walk) {
                for outer in walk.ancestors().take(here.depth()) {
                    if let Some(place) = self.place_in(&outer) {
                        self.known.insert(place, true);
                    }
                }
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether `here` is the wanted member, or is known to hold it. If not, `walk` is told where to look next.
    fn visit(&mut self, here: &Subobject<'g>, walk: &mut Subobjects<'g>) -> bool {
        let Some(within) = self.offset_in(here) else {
            walk.skip_inside();
            return false;
        };
        if within == 0 && self.is_wanted(here, walk) {
            return true;
        }
        if let Some((element, _)) = here.array() {
            match element.size().and_then(|size| within.checked_div(size)) {
                Some(index) => walk.only_elements(index..index.saturating_add(1)),
                None => walk.skip_inside(),
            }
        } else if let Some(place) = self.place_in(here) {
            if let Some(&is_found) = self.known.get(&place) {
                walk.skip_inside();
                return is_found;
            }
            self.known.insert(place, false);
        }
        false
    }

    /// How far into `subobject` the wanted offset lies, if it may lie there. It is looked for in the outermost type
    /// whatever the size of that.
    fn offset_in(&self, subobject: &Subobject<'g>) -> Option<u64> {
        let within = self.wanted.offset.checked_sub(subobject.offset()?)?;
        let is_inside = within == 0 || subobject.size().is_some_and(|size| within < size);
        (is_inside || subobject.depth() == 0).then_some(within)
    }

    fn place_in(&self, subobject: &Subobject<'g>) -> Option<Place<'g>> {
        Some(Place {
            record: subobject.record()?,
            offset: self.offset_in(subobject)?,
            is_base: subobject.is_base(),
        })
    }

    fn is_wanted(&self, here: &Subobject<'g>, walk: &Subobjects<'g>) -> bool {
        // A variant is no member, and a base is one only to those who ask for its type.
        let Some(Step::Member(member)) = walk.last_named_step() else {
            return false;
        };
        if member.kind().is_base() && self.wanted.ty.is_none() {
            return false;
        }
        self.wanted
            .accepts(here.ty().without_bits(), member.language())
    }
}
