//! Turns a definition's members into items, with those of its bases among them.
//!
//! Definitions come in dependency order, so each needs only its own members: the items of a base are copied.

use super::Planner;
use super::record::{Body, Content, Field, Group, Item, Record};
use super::ty::Ty;
use crate::graph::{Bits, Definition, Kind, Member, MemberKind, Node, TypeId};
use crate::layout::{self, Part, Placed};
use crate::limits;
use crate::walk::Subobject;

/// What a group inside a group adds to the cost of a copy, so that copies of copies stay within what compilers parse.
const NESTING_COST: usize = 8;

/// How a type appears in those that derive from it.
pub(super) enum BaseForm<'g> {
    /// Its members are copied.
    Inlined(Box<Body<'g>>),
    /// It is one member, of this record. Copies of a long chain of bases would grow with the square of its length.
    Embedded(usize),
    /// It has no layout, so it is bytes.
    Opaque,
}

impl<'g> Planner<'g> {
    /// Gives `definition` its body. All that it holds has had its turn.
    pub(super) fn define(&mut self, definition: Definition<'g>) -> Result<(), String> {
        if let Some(reason) = definition.placement().reason() {
            return Err(reason.message.clone());
        }
        let size = definition.size().ok_or("its size is not recorded")?;
        let base_depths = definition.bases().map(|base| self.depth(base.ty().id()));
        if let Some(deepest) = base_depths.max() {
            self.depths.insert(definition.id(), deepest + 1);
        }
        let members = Subobject::new(definition.ty()).stored_members();
        let body = self.body(definition, size, members.collect())?;
        if let Some(why) = &body.missing {
            let name = definition.name();
            let text = format!("a part of `{name}` is left unnamed: {why}");
            self.plan.omitted.push(text);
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

    /// A body of `size` bytes with these `members` of `owner`.
    pub(super) fn body(
        &mut self,
        owner: Definition<'g>,
        size: u64,
        members: Vec<Member<'g>>,
    ) -> Result<Body<'g>, String> {
        let (largest, most_fields) = (self.dialect.largest, self.dialect.most_fields);
        if size > largest {
            return Err(format!(
                "it has {size} bytes, and this form allows {largest}"
            ));
        }
        // A member without a place costs only itself: the size and the other offsets are known all the same.
        let mut missing = owner.missing_members();
        let mut kept = Vec::with_capacity(members.len());
        let mut zero_sized = Vec::new();
        for member in members {
            let Some(placed) = Placed::new(member) else {
                if missing.is_none() {
                    missing = Placed::explained(member).err();
                }
                continue;
            };
            let is_field = member.kind() == MemberKind::Field;
            if placed.end > placed.start || is_array(member) || is_field && self.dialect.is_table {
                require_sound(&placed, size)?;
                kept.push(placed);
            } else if is_field {
                zero_sized.push(member);
            }
        }
        let parts = layout::parts(owner, &kept, &self.inferred);
        let group = self.group(owner.kind() == Kind::Union, parts);
        if group.leaves().count() > most_fields {
            return Err(format!(
                "it has more than the {most_fields} fields that this form allows"
            ));
        }
        Ok(Body {
            zero_sized,
            missing,
            ..Body::new(size, group)
        })
    }

    fn group(&mut self, is_union: bool, parts: Vec<Part<'g>>) -> Group<'g> {
        let mut items = Vec::with_capacity(parts.len());
        for part in parts {
            let (start, end) = (part.start(), part.end());
            let content = match part {
                Part::Member(placed) if placed.member.kind().is_base() => self.inherit(placed),
                Part::Member(placed) => Content::Field(self.field(placed.member, end - start)),
                Part::Unit(fields) => {
                    Content::BitFields("".into(), self.bit_fields(&fields, end - start))
                }
                Part::Struct(inner) => Content::Group(self.group(false, inner.parts)),
                Part::Union(inner) => Content::Group(self.group(true, inner.parts)),
            };
            match content {
                // A struct needs no struct inside it, and in C one that takes no bytes would be given some.
                Content::Group(inner) if start == end || !is_union && !inner.is_union => {
                    items.extend(inner.items);
                }
                content => items.push(Item {
                    start,
                    end,
                    content,
                }),
            }
        }
        Group {
            is_union,
            items,
            ..Group::default()
        }
    }

    /// The bit fields of one storage unit of `size` bytes.
    fn bit_fields(&mut self, members: &[Placed<'g>], size: u64) -> Vec<(Field<'g>, Bits)> {
        let mut fields = Vec::with_capacity(members.len());
        for placed in members {
            let mut field = self.field(placed.member, size);
            if !matches!(field.ty, Ty::Enum(_) | Ty::Scalar(_)) {
                field.ty = Ty::unsigned(size as u8);
                field.stands_in = true;
            }
            if let Some(bits) = placed.member.bits() {
                fields.push((field, bits));
            }
        }
        fields
    }

    /// What stands for a base in the type that derives from it.
    fn inherit(&mut self, placed: Placed<'g>) -> Content<'g> {
        let member = placed.member;
        let size = placed.end - placed.start;
        let Some(base) = member.ty().definition() else {
            return Content::Field(Field::stand_in(member, Ty::bytes(size)));
        };
        let form = match self.bases.remove(&base.id()) {
            Some(known) => known,
            None => self.first_form(member, base, size),
        };
        let form = match form {
            BaseForm::Inlined(body) if !self.pay_for_copy(base, &body) => {
                BaseForm::Embedded(self.embed(base, *body))
            }
            form => form,
        };
        let content = match &form {
            BaseForm::Inlined(body) => {
                let mut group = body.group.clone();
                shift(&mut group, placed.start);
                Content::Group(group)
            }
            BaseForm::Embedded(index) => Content::Field(Field::new(member, Ty::Record(*index))),
            BaseForm::Opaque => Content::Field(Field::stand_in(member, Ty::bytes(size))),
        };
        self.bases.insert(base.id(), form);
        content
    }

    /// The form of `base`, which `member` is the first to inherit.
    fn first_form(&mut self, member: Member<'g>, base: Definition<'g>, size: u64) -> BaseForm<'g> {
        // A base that has a body has had its own bases lowered, so this does not recurse.
        let record = self.records.get(&base.id());
        if record.is_none_or(|&index| self.plan.records[index].body.is_none()) {
            return BaseForm::Opaque;
        }
        let members = Subobject::of_member(member).stored_members();
        match self.body(base, size, members.collect()) {
            Ok(body) => BaseForm::Inlined(Box::new(body)),
            Err(_) => BaseForm::Opaque,
        }
    }

    fn depth(&self, class: TypeId) -> usize {
        self.depths.get(&class).copied().unwrap_or(0)
    }

    /// Whether the members of `base`, which are `body`, can be copied once more. If they can, the copy is counted.
    fn pay_for_copy(&mut self, base: Definition<'g>, body: &Body<'g>) -> bool {
        let is_too_deep = self.depth(base.id()) > limits::INLINED_DEPTH;
        if is_too_deep || body.group.is_union || body.missing.is_some() {
            return false;
        }
        let cost = cost_of_copy(&body.group);
        cost <= limits::INLINED_MEMBERS && self.copies.try_spend(cost)
    }

    /// The record of `body`, which is the part of `base` that derived types hold.
    fn embed(&mut self, base: Definition<'g>, body: Body<'g>) -> usize {
        let is_whole = base.size() == Some(body.size)
            && !base.members().any(|member| member.kind().is_virtual_part());
        // A class may be abstract, and then it can be no member.
        if is_whole && !self.dialect.has_classes {
            return self.record(base.ty());
        }
        let index = self.plan.records.len();
        self.plan.records.push(Record {
            is_base_subobject: true,
            body: Some(body),
            ..Record::new(base.ty())
        });
        self.plan.order.push(index);
        index
    }
}

fn is_array(member: Member<'_>) -> bool {
    let node = member.ty().storage().node();
    matches!(node, Node::Array { .. } | Node::SizedArray { .. })
}

/// It is an error if no declaration can give a type of `size` bytes this member.
fn require_sound(placed: &Placed<'_>, size: u64) -> Result<(), String> {
    let Placed {
        member, start, end, ..
    } = *placed;
    if end > size {
        let label = member.label();
        return Err(format!(
            "`{label}` ends at byte {end}, past its size of {size}"
        ));
    }
    if let Some(bits) = member.bits() {
        let unit = end - start;
        let last_bit = u64::from(bits.offset) + u64::from(bits.width);
        if !matches!(unit, 1 | 2 | 4 | 8) || bits.width == 0 || last_bit > 8 * unit {
            let label = member.label();
            return Err(format!("the bits of `{label}` are not those of an integer"));
        }
    }
    Ok(())
}

/// What a copy of `group` costs, in members.
fn cost_of_copy(group: &Group<'_>) -> usize {
    let mut cost = 0;
    for item in &group.items {
        cost += match &item.content {
            Content::Group(inner) => NESTING_COST + cost_of_copy(inner),
            Content::BitFields(_, fields) => {
                fields.iter().map(|(field, _)| cost_of_field(field)).sum()
            }
            Content::Field(field) => cost_of_field(field),
            Content::Padding(_) => 1,
        };
    }
    cost
}

/// Each copy repeats a member's name and its owner's, so very long ones count for more.
fn cost_of_field(field: &Field<'_>) -> usize {
    let owner = field.member.owner().definition();
    let owner_length = owner.map_or(0, |owner| owner.name_bytes().len());
    1 + (field.member.name_bytes().len() + owner_length) / limits::QUOTED_LENGTH
}

fn shift(group: &mut Group<'_>, distance: u64) {
    for item in &mut group.items {
        item.start += distance;
        item.end += distance;
        if let Content::Group(inner) = &mut item.content {
            shift(inner, distance);
        }
    }
}
