//! From an offset to the members that live there, and from a member's path to its offset.

mod offset;
mod path;

use std::borrow::Cow;
use std::io::Write;

use serde::Serialize;

use crate::graph::{Bits, Definition, Format, Member, MemberFlags, Type};
use crate::keyword::keywords;
use crate::output::{write_json_list, write_table};
use crate::{Error, ErrorKind, Result, limits};

keywords! {
    /// What a [`Location`] holds.
    pub enum Occupant {
        /// A member, or an element of one.
        Member = "member",
        /// Bytes that no member of the type at its path uses.
        Padding = "padding",
        /// Something in a type whose layout is unknown.
        Unknown = "unknown",
    }
}

/// A place within a type.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Location<'g> {
    /// The way to it, such as `Entity::position.x` or `slots[3].count`; empty for the type itself.
    pub path: String,
    /// What is there.
    pub occupant: Occupant,
    /// The type at the end of the path.
    pub ty: Type<'g>,
    /// Where it starts, from the start of the outermost type; for a bit field, where its storage unit does.
    pub offset: u64,
    /// How many bytes it takes.
    pub size: Option<u64>,
    /// For a bit field, its bits.
    pub bits: Option<Bits>,
    /// Why the occupant is unknown.
    pub reason: Option<String>,
}

/// The answer to a question about an offset or a path.
#[derive(Clone, Debug)]
pub struct Locations<'g> {
    /// The offset that was asked for.
    asked: Option<u64>,
    found: Vec<Location<'g>>,
}

impl<'g> Locations<'g> {
    /// For an offset, one location for each arm of each union on the way; for a path, exactly one.
    pub fn all(&self) -> &[Location<'g>] {
        &self.found
    }

    fn within(&self, location: &Location<'_>) -> u64 {
        self.asked.map_or(0, |asked| asked.saturating_sub(location.offset))
    }

    /// Writes a table, with offsets in decimal and in hexadecimal.
    pub fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        let row = |location: &Location<'_>| {
            let Location { path, offset, .. } = location;
            let inside = if path.is_empty() { String::new() } else { format!(" in {}", path.trim_end_matches("::")) };
            let mut what = match (location.occupant, &location.reason) {
                (_, Some(why)) => format!("(unknown{inside}: {why})"),
                (Occupant::Padding, _) => format!("(padding{inside})"),
                _ => path.clone(),
            };
            match (location.bits, self.within(location)) {
                (Some(Bits { offset, width: 1 }), _) => what += &format!(", bit {offset}"),
                (Some(Bits { offset, width }), _) => {
                    what += &format!(", bits {offset} to {}", u16::from(offset) + u16::from(width.max(1)) - 1)
                }
                (None, within) if within > 0 && location.occupant == Occupant::Member => {
                    what += &format!(" + {within}")
                }
                _ => {}
            }
            let size = location.size.map_or("?".to_owned(), |size| size.to_string());
            [offset.to_string(), format!("{offset:#x}"), size, location.ty.to_string(), what]
        };
        write_table(["offset", "hex", "size", "type", "path"], 3, &self.found.iter().map(row).collect::<Vec<_>>(), out)
    }

    /// Writes one JSON list.
    pub fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        #[derive(Serialize)]
        struct Row<'a> {
            path: &'a str,
            occupant: Occupant,
            #[serde(rename = "type")]
            ty: String,
            offset: u64,
            #[serde(skip_serializing_if = "Option::is_none")]
            size: Option<u64>,
            within: u64,
            #[serde(skip_serializing_if = "Option::is_none")]
            bit_offset: Option<u8>,
            #[serde(skip_serializing_if = "Option::is_none")]
            bit_size: Option<u8>,
            #[serde(skip_serializing_if = "Option::is_none")]
            reason: Option<&'a str>,
        }
        let rows = self.found.iter().map(|location| Row {
            path: &location.path,
            occupant: location.occupant,
            ty: location.ty.to_string(),
            offset: location.offset,
            size: location.size,
            within: self.within(location),
            bit_offset: location.bits.map(|bits| bits.offset),
            bit_size: location.bits.map(|bits| bits.width),
            reason: location.reason.as_deref(),
        });
        write_json_list(rows, out)
    }
}

/// One step down from a type: a member, or a variant of a Rust enum.
#[derive(Clone, Copy)]
enum Step<'g> {
    Member(Member<'g>),
    Variant(Definition<'g>, usize),
}

impl<'g> Step<'g> {
    fn all(owner: Definition<'g>) -> impl Iterator<Item = Self> {
        let variants = owner.details().variants.len();
        let counts = move |member: &Member<'_>| {
            member.kind().is_placed() && (variants == 0 || member.flags().contains(MemberFlags::TAG))
        };
        owner.members().filter(counts).map(Self::Member).chain((0..variants).map(move |at| Self::Variant(owner, at)))
    }

    fn member(self) -> Option<Member<'g>> {
        match self {
            Self::Member(member) => Some(member),
            Self::Variant(..) => None,
        }
    }

    fn label(self) -> Cow<'g, str> {
        match self {
            Self::Member(member) => member.label(),
            Self::Variant(owner, at) => owner.graph().text(owner.details().variants[at].name),
        }
    }

    fn ty(self) -> Type<'g> {
        match self {
            Self::Member(member) => member.ty(),
            Self::Variant(owner, at) => owner.graph().get(owner.details().variants[at].payload),
        }
    }

    fn offset(self) -> Option<u64> {
        self.member().map_or(Some(0), Member::offset)
    }

    fn size(self) -> Option<u64> {
        self.member().map_or_else(|| self.ty().size(), Member::size)
    }

    fn is_base(self) -> bool {
        self.member().is_some_and(|member| member.kind().is_base())
    }

    fn is_virtual_part(self) -> bool {
        self.member().is_some_and(|member| member.kind().is_virtual_part())
    }
}

/// Counts the members that one question has looked at.
struct Budget<'g> {
    root: Definition<'g>,
    left: usize,
}

impl<'g> Budget<'g> {
    /// It is an error if `root` has no offsets at all.
    fn new(root: Definition<'g>) -> Result<Self> {
        match root.placement().reason() {
            Some(_) if root.graph().format() == Format::Nano => {
                Err(root.no_layout("a nanoFramework field has a slot and no offset; `show` lists the slots".to_owned()))
            }
            Some(reason) if root.members().all(|member| member.offset().is_none()) => {
                Err(root.no_layout(reason.message.clone()))
            }
            _ => Ok(Self { root, left: limits::LOCATE_STEPS }),
        }
    }

    fn enter(&mut self, owner: Definition<'_>) -> Result<()> {
        // Entering a type costs memory too, so it counts for more than a member does.
        self.left = self.left.checked_sub(owner.members().len() + 16).ok_or_else(|| self.exhausted())?;
        Ok(())
    }

    fn exhausted(&self) -> Error {
        let cause = format!("`{}` holds itself, or has more ways down than the limit allows", self.root.name());
        Error::in_file(ErrorKind::Malformed, self.root.graph().path(), cause)
    }
}
