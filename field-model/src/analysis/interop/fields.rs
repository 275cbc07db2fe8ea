//! One side's fields, with nested structs opened as far as the comparison needs.

use foldhash::HashSet;

use super::com::Com;
use super::context::Context;
use super::values::is_text;
use crate::graph::{Abi, Definition, Encoding, Kind, Member, Shape, Type, TypeFlags};
use crate::layout::{Alignments, Placed};
use crate::limits;
use crate::names::bindings::{is_filler, member_key};
use crate::names::stable::written;

/// How the bytes of one element are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Class {
    Integer,
    Float,
    Pointer,
    Struct,
}

/// A field of the compared type, or of a struct within it.
#[derive(Clone)]
pub(super) struct Field<'g> {
    pub(super) member: Member<'g>,
    /// The field that was opened to get this one, and which element of it.
    pub(super) parent: Option<(usize, Option<u64>)>,
    /// The compared type's own field that this one is, or lies within.
    pub(super) root: usize,
    /// What it is matched by; `None` once names have had their say, and only its bytes count.
    pub(super) key: Option<String>,
    /// From the start of the compared type.
    pub(super) start: u64,
    pub(super) end: u64,
    /// Where it started before any fix was applied.
    pub(super) found_at: u64,
    /// What it would need, were its owner not packed.
    pub(super) alignment: u64,
    /// What it holds, without arrays and without structs that only wrap one field.
    pub(super) element: Type<'g>,
    /// What the source wrote for that: `bool` where the element is an `int`.
    pub(super) declared: Type<'g>,
    pub(super) class: Class,
    /// What a C# field points to, if the runtime passes it as a COM pointer.
    pub(super) com: Option<Com>,
    /// The size of one element.
    pub(super) width: u64,
    pub(super) is_array: bool,
    /// Whether its own fields stand for it.
    pub(super) opened: bool,
    /// Whether it is a fixed buffer of `bool` or `char`, of which the marshaller copies only the first element.
    pub(super) is_cut: bool,
    /// Whether a fix gave it the type of its native partner.
    pub(super) is_repaired: bool,
}

impl<'g> Field<'g> {
    pub(super) fn size(&self) -> u64 {
        self.end - self.start
    }

    pub(super) fn count(&self) -> u64 {
        self.size().checked_div(self.width).unwrap_or(0)
    }

    pub(super) fn held(&self) -> Option<Definition<'g>> {
        self.element
            .definition()
            .filter(|_| self.class == Class::Struct)
    }

    pub(super) fn encoding(&self) -> Option<Encoding> {
        self.element.encoding()
    }

    /// Whether C# declares it as a `char` or a `string`.
    pub(super) fn is_text(&self) -> bool {
        self.com.is_none() && !self.is_repaired && is_text(self.declared)
    }

    /// Whether its type is a struct that was seen through, so that an attribute on the field has no effect on the value.
    pub(super) fn is_wrapped(&self) -> bool {
        self.member.ty().innermost() != self.element
    }

    /// Whether its name says that it only fills bytes.
    pub(super) fn is_filler(&self) -> bool {
        is_filler(&written(self.member))
    }

    /// Makes it plain bytes, whose members do not count.
    fn make_opaque(&mut self) {
        (self.class, self.width, self.is_array) = (Class::Integer, 1, true);
    }

    pub(super) fn is_bool(&self) -> bool {
        self.declared.encoding() == Some(Encoding::Bool)
    }

    /// Whether the elements of this native field may be COM pointers of that sort. An integer may be any pointer.
    pub(super) fn takes(&self, com: Com) -> bool {
        match self.element.shape() {
            Shape::Pointer { target, .. } => com.suits(target),
            _ => self.class == Class::Integer && !self.is_array,
        }
    }

    /// The class or struct that it holds in place, if `native` is a pointer and that type does not stand for one.
    pub(super) fn in_place_of(&self, native: &Field<'_>) -> Option<Definition<'g>> {
        let is_pointer = native.class == Class::Pointer && !native.is_array && !self.is_repaired;
        let held = self
            .member
            .ty()
            .definition()
            .filter(|held| is_pointer && held.kind() != Kind::Enum)?;
        let mut fields = held
            .members()
            .take(limits::INTEROP_GLANCE)
            .filter(|member| member.kind().is_placed());
        let wraps_one =
            held.size() == Some(native.width) && fields.any(|field| field.size() == held.size());
        // A struct that wraps one field is judged as that field.
        (!wraps_one && (held.kind() == Kind::Class || self.class == Class::Struct)).then_some(held)
    }

    /// Whether it is plain bytes, which can stand for anything.
    pub(super) fn is_blob(&self) -> bool {
        self.is_array && self.width == 1 && self.class == Class::Integer && !self.is_bool()
    }

    /// The bytes that hold its value, which for a bit field are not all of its storage unit.
    pub(super) fn used(&self) -> (u64, u64) {
        self.member.bits().map_or((self.start, self.end), |bits| {
            let (first, width) = (u64::from(bits.offset), u64::from(bits.width));
            (
                self.start.saturating_add(first / 8),
                self.start.saturating_add((first + width).div_ceil(8)),
            )
        })
    }
}

pub(super) struct Fields<'g> {
    pub(super) owner: Definition<'g>,
    pub(super) size: u64,
    pub(super) alignment: u64,
    pub(super) all: Vec<Field<'g>>,
    /// The owner's own fields, in the order of their declaration.
    pub(super) order: Vec<usize>,
    pub(super) is_explicit: bool,
    pub(super) pack: Option<u64>,
    /// A `Size` that is not the one that the fields give.
    pub(super) declared_size: Option<u64>,
    /// Whether the runtime's layout after a fix can be worked out from the above.
    pub(super) is_predictable: bool,
    /// The structs that were seen through or opened.
    pub(super) entered: HashSet<Definition<'g>>,
    /// How many more members opening may read.
    allowance: usize,
}

impl<'g> Fields<'g> {
    /// The other side has `others` members, for which this one may need as many. Only the C# side has a `context`.
    pub(super) fn new(
        owner: Definition<'g>,
        others: usize,
        context: Option<&Context<'g>>,
    ) -> Result<Self, String> {
        let (size, placed) = owner.placed()?;
        let mut fields = Self {
            owner,
            size,
            alignment: owner.alignment().unwrap_or(1).max(1),
            all: Vec::new(),
            order: Vec::new(),
            is_explicit: owner.flags().contains(TypeFlags::EXPLICIT),
            pack: owner.pack(),
            declared_size: None,
            is_predictable: false,
            entered: HashSet::default(),
            allowance: limits::INTEROP_FIELDS + 4 * others,
        };
        placed
            .into_iter()
            .try_for_each(|placed| fields.push(placed, 0, None, context))?;
        fields.order = (0..fields.all.len()).collect();
        Ok(fields)
    }

    /// Gives native fields the alignments that their file may not record.
    pub(super) fn align(&mut self, alignments: &Alignments) {
        self.alignment = alignments.of(self.owner.ty());
        self.all
            .iter_mut()
            .for_each(|field| field.alignment = alignments.of_member(field.member));
    }

    fn push(
        &mut self,
        placed: Placed<'g>,
        base: u64,
        parent: Option<(usize, Option<u64>)>,
        context: Option<&Context<'g>>,
    ) -> Result<(), String> {
        let is_left_out = |ty: Definition<'g>| {
            ty.kind() != Kind::Enum && context.is_some_and(|it| it.is_left_out(ty))
        };
        let Placed {
            member, start, end, ..
        } = placed;
        if start == end && member.kind().is_base() {
            return Ok(());
        }
        let too_far = || format!("`{}` lies beyond any address", member.label());
        let (start, end) = (
            base.checked_add(start).ok_or_else(too_far)?,
            base.checked_add(end).ok_or_else(too_far)?,
        );
        let (mut ty, mut is_array) = (member.ty(), false);
        for _ in 0..limits::TYPE_DEPTH {
            is_array |= ty.innermost().id() != ty.storage().id();
            let held = ty
                .innermost()
                .definition()
                .filter(|&held| !member.kind().is_base() && !is_left_out(held));
            let Some((wrapper, only)) = held.and_then(|held| Some((held, wrapped(held)?))) else {
                break;
            };
            self.entered.insert(wrapper);
            ty = only.ty();
        }
        let element = ty.innermost();
        let class = match element.shape() {
            Shape::Definition(held) if held.kind() != Kind::Enum => Class::Struct,
            Shape::Primitive {
                encoding: Encoding::Float,
                ..
            } => Class::Float,
            Shape::Pointer { .. } => Class::Pointer,
            _ => Class::Integer,
        };
        let declared = match ty.shape() {
            Shape::Stored { declared, .. } => match declared.shape() {
                Shape::Pointer { target, .. }
                    if let Shape::ManagedArray { element, .. } = target.shape() =>
                {
                    element
                }
                _ => declared.innermost(),
            },
            _ => element,
        };
        let width = if is_array {
            element.size()
        } else {
            Some(end - start)
        };
        let width = width.ok_or_else(|| {
            format!(
                "the size of `{element}`, in `{}`, is unknown",
                member.label()
            )
        })?;
        // The names in another's struct cannot be made to agree.
        let is_foreign = |context: &Context<'g>| {
            member
                .owner()
                .definition()
                .is_some_and(|it| context.is_foreign(it))
        };
        let key = Some(member_key(member))
            .filter(|_| parent.is_none() || !context.is_some_and(is_foreign));
        let is_cut = member.owner().graph().abi() != Some(Abi::Mono)
            && matches!(ty.shape(), Shape::Stored { declared: array, .. } if matches!(array.shape(), Shape::Array { .. }))
            && matches!(declared.encoding(), Some(Encoding::Bool | Encoding::Char))
            && declared != element;
        let mut field = Field {
            member,
            parent,
            root: parent.map_or(self.all.len(), |(parent, _)| self.all[parent].root),
            key,
            start,
            end,
            found_at: start,
            alignment: member
                .ty()
                .innermost()
                .definition()
                .and_then(Definition::alignment)
                .unwrap_or(width),
            element,
            declared,
            class,
            com: Com::of(ty),
            width,
            is_array,
            opened: false,
            is_cut,
            is_repaired: false,
        };
        if field.held().is_some_and(is_left_out) {
            field.make_opaque();
        }
        self.all.push(field);
        Ok(())
    }

    /// Lets the fields of a struct, or of each in an array of them, stand for it.
    pub(super) fn open(&mut self, at: usize, context: Option<&Context<'g>>) -> Result<(), String> {
        let field = self.all[at].clone();
        let Some(held) = field.held() else {
            return Ok(());
        };
        self.all[at].opened = true;
        self.entered.insert(held);
        let count = usize::try_from(field.count()).unwrap_or(usize::MAX);
        let left = self
            .allowance
            .checked_sub(count.max(1).saturating_mul(1 + held.members().len()));
        let limit = || {
            format!(
                "`{}` holds more than the limit of {} fields",
                self.path(at),
                limits::INTEROP_FIELDS
            )
        };
        self.allowance = left.ok_or_else(limit)?;
        let (_, mut placed) = held
            .placed()
            .map_err(|why| format!("`{}`: {why}", self.path(at)))?;
        placed.retain(|placed| field.member.contains(placed.member));
        // An empty C# struct still takes bytes.
        if placed.is_empty() && context.is_some() && !field.member.kind().is_base() {
            self.all[at].opened = false;
            self.all[at].make_opaque();
        }
        for index in 0..field.count() {
            let (base, parent) = (
                field.start + index * field.width,
                Some((at, field.is_array.then_some(index))),
            );
            placed
                .iter()
                .try_for_each(|&placed| self.push(placed, base, parent, context))?;
        }
        Ok(())
    }

    /// `points[2].x`. Bases are left out, as in the source.
    pub(super) fn path(&self, mut at: usize) -> String {
        let mut parts = vec![written(self.all[at].member).into_owned()];
        while let Some((parent, index)) = self.all[at].parent {
            at = parent;
            let (member, index) = (
                self.all[at].member,
                index.map(|index| format!("[{index}]")).unwrap_or_default(),
            );
            parts.extend((!member.kind().is_base()).then(|| format!("{}{index}", written(member))));
        }
        parts.reverse();
        parts.join(".")
    }

    /// The fields that take bytes and were not opened, with their numbers.
    pub(super) fn leaves(&self) -> impl Iterator<Item = (usize, &Field<'g>)> + Clone {
        self.all
            .iter()
            .enumerate()
            .filter(|(_, field)| !field.opened && field.size() > 0)
    }
}

/// The one field of a struct that is nothing else, such as a typed handle or an inline array.
pub(super) fn wrapped(wrapper: Definition<'_>) -> Option<Member<'_>> {
    if wrapper.members().len() > limits::INTEROP_GLANCE || wrapper.incomplete().is_some() {
        return None;
    }
    let mut placed = wrapper.members().filter(|member| member.kind().is_placed());
    let only = placed
        .next()
        .filter(|only| !only.kind().is_base() && only.bits().is_none())?;
    (placed.next().is_none() && only.offset() == Some(0) && only.size() == wrapper.size())
        .then_some(only)
}
