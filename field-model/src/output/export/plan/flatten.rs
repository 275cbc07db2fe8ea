//! Turns a definition's members into items, with those of its bases among them.

use super::{Body, Content, Field, Group, Item, Planner, Record, Scalar, Ty};
use crate::graph::{Definition, Kind, MemberKind, Node, TypeId};
use crate::layout::{self, Part, Placed};
use crate::limits;

/// How a type appears in those that derive from it.
pub(super) enum Base<'g> {
    /// Its members are copied.
    Inlined(Box<Body<'g>>),
    /// It is one member, of this record. Copies of a long chain of bases would grow with the square of its length.
    Embedded(usize),
    /// It has no layout, so it is bytes.
    Opaque,
}

/// Which members of a type a body holds.
#[derive(Clone, Copy)]
pub(super) enum Members {
    All,
    /// Those that it has as a base of another type.
    AsBase,
    /// Its own fields.
    Fields,
}

impl Members {
    fn include(self, kind: MemberKind) -> bool {
        match self {
            Self::All => kind.is_placed(),
            Self::AsBase => kind.is_placed() && !kind.is_virtual_part(),
            Self::Fields => kind == MemberKind::Field,
        }
    }
}

impl<'g> Planner<'g> {
    /// Gives `definition` its body. All that it holds has had its turn.
    pub(super) fn define(&mut self, definition: Definition<'g>) -> Result<(), String> {
        if let Some(reason) = definition.placement().reason() {
            return Err(reason.message.clone());
        }
        let size = definition.size().ok_or("its size is not recorded")?;
        let depth = definition
            .bases()
            .map(|base| self.depth(base.ty().id()) + 1)
            .max();
        self.depths
            .extend(depth.map(|depth| (definition.id(), depth)));
        let body = self.body(definition, size, Members::All)?;
        if let Some(why) = &body.missing {
            self.plan.omitted.push(format!(
                "a part of `{}` is left unnamed: {why}",
                definition.name()
            ));
        }
        let index = self.record(definition.ty());
        if size == 0 && !self.dialect.is_table {
            self.plan.records[index].is_empty = true;
        } else {
            self.plan.records[index].body = Some(body);
            self.plan.order.push(index);
        }
        Ok(())
    }

    pub(super) fn body(
        &mut self,
        owner: Definition<'g>,
        size: u64,
        which: Members,
    ) -> Result<Body<'g>, String> {
        if size > self.dialect.largest {
            return Err(format!(
                "it has {size} bytes, and this form allows {}",
                self.dialect.largest
            ));
        }
        // A member without a place costs only itself: the size and the other offsets are known all the same.
        let mut missing = owner.missing_members();
        let mut members = Vec::new();
        for member in owner.members().filter(|it| which.include(it.kind())) {
            match Placed::new(member) {
                Some(placed) => members.push(placed),
                None => missing = missing.or_else(|| Placed::explained(member).err()),
            }
        }
        let mut weightless = Vec::new();
        members.retain(|placed| {
            let is_array = matches!(
                placed.member.ty().storage().node(),
                Node::Array { .. } | Node::SizedArray { .. }
            );
            let is_field = placed.member.kind() == MemberKind::Field;
            let kept = placed.end > placed.start || is_array || is_field && self.dialect.is_table;
            weightless.extend((!kept && is_field).then_some(placed.member));
            kept
        });
        for Placed {
            member, start, end, ..
        } in &members
        {
            if *end > size {
                return Err(format!(
                    "`{}` ends at byte {end}, past its size of {size}",
                    member.label()
                ));
            }
            if let Some(bits) = member.bits() {
                let past = u64::from(bits.offset) + u64::from(bits.width);
                if !matches!(end - start, 1 | 2 | 4 | 8)
                    || bits.width == 0
                    || past > 8 * (end - start)
                {
                    return Err(format!(
                        "the bits of `{}` are not those of an integer",
                        member.label()
                    ));
                }
            }
        }
        let group = self.group(
            owner.kind() == Kind::Union,
            layout::parts(owner, &members, &self.inferred),
        );
        if group.leaves().count() > self.dialect.most_fields {
            return Err(format!(
                "it has more than the {} fields that this form allows",
                self.dialect.most_fields
            ));
        }
        Ok(Body {
            weightless,
            missing,
            ..Body::new(size, group)
        })
    }

    fn group(&mut self, is_union: bool, parts: Vec<Part<'g>>) -> Group<'g> {
        let mut group = Group {
            is_union,
            items: Vec::with_capacity(parts.len()),
            ..Group::default()
        };
        for part in parts {
            let (start, end) = (part.start(), part.end());
            let content = match part {
                Part::Member(placed) if placed.member.kind().is_base() => self.inherit(placed),
                Part::Member(placed) => Content::Field(self.field(placed.member, end - start)),
                Part::Unit(fields) => {
                    let fields = fields.iter().filter_map(|placed| {
                        let mut field = self.field(placed.member, end - start);
                        if !matches!(field.ty, Ty::Enum(_) | Ty::Scalar(_)) {
                            (field.ty, field.stands_in) =
                                (Ty::Scalar(Scalar::unsigned((end - start) as u8)), true);
                        }
                        Some((field, placed.member.bits()?))
                    });
                    Content::Unit("".into(), fields.collect())
                }
                Part::Struct(inner) => Content::Group(self.group(false, inner.parts)),
                Part::Union(inner) => Content::Group(self.group(true, inner.parts)),
            };
            match content {
                // A struct needs no struct inside it, and in C one that takes no bytes would be given some.
                Content::Group(inner) if start == end || !is_union && !inner.is_union => {
                    group.items.extend(inner.items)
                }
                content => group.items.push(Item {
                    start,
                    end,
                    content,
                }),
            }
        }
        group
    }

    fn inherit(
        &mut self,
        Placed {
            member, start, end, ..
        }: Placed<'g>,
    ) -> Content<'g> {
        let field = |ty, stands_in| {
            Content::Field(Field {
                name: "".into(),
                member,
                ty,
                written: None,
                stands_in,
            })
        };
        let Some(base) = member.ty().definition() else {
            return field(Ty::bytes(end - start), true);
        };
        let form = match self
            .bases
            .remove(&base.id())
            .unwrap_or_else(|| self.base(base, end - start))
        {
            Base::Inlined(body)
                if self.depth(base.id()) > limits::INLINED_DEPTH || !self.may_copy(&body) =>
            {
                Base::Embedded(self.embed(base, *body))
            }
            form => form,
        };
        let content = match &form {
            Base::Inlined(body) => {
                let mut group = body.group.clone();
                shift(&mut group, start);
                Content::Group(group)
            }
            Base::Embedded(index) => field(Ty::Record(*index), false),
            Base::Opaque => field(Ty::bytes(end - start), true),
        };
        self.bases.insert(base.id(), form);
        content
    }

    fn base(&mut self, base: Definition<'g>, size: u64) -> Base<'g> {
        // A base that has a body has had its own bases lowered, so this does not recurse.
        match self.records.get(&base.id()) {
            Some(&whole) if self.plan.records[whole].body.is_some() => self
                .body(base, size, Members::AsBase)
                .map(Box::new)
                .map_or(Base::Opaque, Base::Inlined),
            _ => Base::Opaque,
        }
    }

    fn depth(&self, class: TypeId) -> usize {
        self.depths.get(&class).copied().unwrap_or(0)
    }

    /// Whether a base's members can be copied once more. If they can, the copy is counted.
    fn may_copy(&mut self, body: &Body<'g>) -> bool {
        let weight = weight(&body.group);
        let fits = !body.group.is_union
            && body.missing.is_none()
            && weight <= self.copies.min(limits::INLINED_MEMBERS);
        self.copies -= if fits { weight } else { 0 };
        fits
    }

    /// The record of `body`, which is the part of `base` that derived types hold.
    fn embed(&mut self, base: Definition<'g>, body: Body<'g>) -> usize {
        let is_whole = base.size() == Some(body.size)
            && !base.members().any(|member| member.kind().is_virtual_part());
        // A class may be abstract, and then it can be no member.
        if is_whole && !self.dialect.has_classes {
            return self.record(base.ty());
        }
        let (index, source, body) = (self.plan.records.len(), base.ty(), Some(body));
        self.plan.records.push(Record {
            as_base: true,
            body,
            ..Record::new(source)
        });
        self.plan.order.push(index);
        index
    }
}

/// What a copy of `group` costs, in members.
fn weight(group: &Group<'_>) -> usize {
    // Each copy repeats a member's name and its owner's, so very long ones count for more.
    let of_field = |Field { member, .. }: &Field<'_>| {
        let owner = member
            .owner
            .definition()
            .map_or(0, |owner| owner.name_bytes().len());
        1 + (member.name_bytes().len() + owner) / limits::QUOTED_LENGTH
    };
    let each = group.items.iter().map(|item| match &item.content {
        // Nesting weighs more, so that copies of copies stay within what compilers parse.
        Content::Group(inner) => 8 + weight(inner),
        Content::Unit(_, fields) => fields.iter().map(|(field, _)| of_field(field)).sum(),
        Content::Field(field) => of_field(field),
        Content::Padding(_) => 1,
    });
    each.sum()
}

fn shift(group: &mut Group<'_>, distance: u64) {
    for item in &mut group.items {
        (item.start, item.end) = (item.start + distance, item.end + distance);
        if let Content::Group(inner) = &mut item.content {
            shift(inner, distance);
        }
    }
}
