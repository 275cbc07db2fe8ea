//! One side's fields, with nested structs opened one level at a time, as far as the comparison needs.

use foldhash::HashSet;

use super::com::Com;
use super::context::Context;
use super::field::{Field, Parent, Representation, declared_element, is_truncated_buffer, wrapped};
use crate::budget::Budget;
use crate::graph::{Definition, Kind, Member, Type, TypeFlags};
use crate::layout::{Alignments, Placed};
use crate::limits;
use crate::names::bindings::member_key;
use crate::names::stable::written;
use crate::walk::Subobject;

/// How many more fields opening may give for each member that the other side declares.
const FIELDS_PER_OTHER_MEMBER: usize = 4;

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
    /// For the members that opening reads.
    budget: Budget,
}

impl<'g> Fields<'g> {
    /// The other side has `others` members, for which this one may need as many. Only the C# side has a `context`.
    pub(super) fn new(
        owner: Definition<'g>,
        others: usize,
        context: Option<&Context<'g>>,
    ) -> Result<Self, String> {
        let (size, members) = owner.placed()?;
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
            budget: Budget::new(limits::INTEROP_FIELDS + FIELDS_PER_OTHER_MEMBER * others),
        };
        for placed in members {
            fields.push(placed, 0, None, context)?;
        }
        fields.order = (0..fields.all.len()).collect();
        Ok(fields)
    }

    /// Gives native fields the alignments that their file may not record.
    pub(super) fn align(&mut self, alignments: &Alignments) {
        self.alignment = alignments.of(self.owner.ty());
        for field in &mut self.all {
            field.alignment = alignments.of_member(field.member);
        }
    }

    /// Adds a member of a struct that starts at `origin`.
    fn push(
        &mut self,
        placed: Placed<'g>,
        origin: u64,
        parent: Option<Parent>,
        context: Option<&Context<'g>>,
    ) -> Result<(), String> {
        let member = placed.member;
        if placed.start == placed.end && member.kind().is_base() {
            return Ok(());
        }
        let Some(end) = origin.checked_add(placed.end) else {
            return Err(format!("`{}` lies beyond any address", member.label()));
        };
        let start = origin + placed.start;
        let (ty, is_array) = self.see_through_wrappers(member, context);
        let element = ty.innermost();
        let width = if is_array {
            element.size()
        } else {
            Some(end - start)
        };
        let Some(width) = width else {
            let label = member.label();
            return Err(format!("the size of `{element}`, in `{label}`, is unknown"));
        };
        // The names in another's struct cannot be made to agree.
        let is_foreign = match (parent, context, member.owner().definition()) {
            (Some(_), Some(context), Some(owner)) => context.is_foreign(owner),
            _ => false,
        };
        let held = member.ty().innermost().definition();
        let mut field = Field {
            member,
            parent,
            root: parent.map_or(self.all.len(), |parent| self.all[parent.field].root),
            key: (!is_foreign).then(|| member_key(member)),
            start,
            end,
            original_start: start,
            alignment: held.and_then(Definition::alignment).unwrap_or(width),
            element,
            declared: declared_element(ty),
            representation: Representation::of(element),
            com: Com::of(ty),
            width,
            is_array,
            is_opened: false,
            is_truncated: is_truncated_buffer(ty),
            is_repaired: false,
        };
        if field.held().is_some_and(|held| is_left_out(held, context)) {
            field.make_opaque();
        }
        if context.is_some() && field.only_aligns() {
            field.key = None;
            field.make_opaque();
        }
        self.all.push(field);
        Ok(())
    }

    /// The type of `member` without the structs that only wrap one field, and whether an array lies on the way to it.
    fn see_through_wrappers(
        &mut self,
        member: Member<'g>,
        context: Option<&Context<'g>>,
    ) -> (Type<'g>, bool) {
        let mut ty = member.ty();
        let mut is_array = false;
        for _ in 0..limits::TYPE_DEPTH {
            is_array |= ty.innermost() != ty.storage();
            if !member.kind().is_base()
                && let Some(wrapper) = ty.innermost().definition()
                && !is_left_out(wrapper, context)
                && let Some(only) = wrapped(wrapper)
            {
                self.entered.insert(wrapper);
                ty = only.ty();
            } else {
                break;
            }
        }
        (ty, is_array)
    }

    /// Lets the fields of a struct, or of each in an array of them, stand for it.
    pub(super) fn open(
        &mut self,
        index: usize,
        context: Option<&Context<'g>>,
    ) -> Result<(), String> {
        let field = self.all[index].clone();
        let Some(held) = field.held() else {
            return Ok(());
        };
        self.entered.insert(held);
        let count = usize::try_from(field.count()).unwrap_or(usize::MAX);
        let cost = count.max(1).saturating_mul(1 + held.members().len());
        if self.budget.spend(cost).is_err() {
            let (path, limit) = (self.path(index), limits::INTEROP_FIELDS);
            return Err(format!(
                "`{path}` holds more than the limit of {limit} fields"
            ));
        }
        let (_, mut members) = held
            .placed()
            .map_err(|why| format!("`{}`: {why}", self.path(index)))?;
        let subobject = Subobject::of_member(field.member);
        members.retain(|placed| subobject.stores(placed.member));
        // An empty C# struct still takes bytes.
        if members.is_empty() && context.is_some() && !subobject.is_base() {
            self.all[index].make_opaque();
            return Ok(());
        }
        self.all[index].is_opened = true;
        for element in 0..field.count() {
            let origin = field.start + element * field.width;
            let parent = Parent {
                field: index,
                element: field.is_array.then_some(element),
            };
            for &placed in &members {
                self.push(placed, origin, Some(parent), context)?;
            }
        }
        Ok(())
    }

    /// `points[2].x`. Bases are left out, as in the source.
    pub(super) fn path(&self, index: usize) -> String {
        let mut field = &self.all[index];
        let mut steps = vec![written(field.member).into_owned()];
        while let Some(parent) = field.parent {
            field = &self.all[parent.field];
            if field.member.kind().is_base() {
                continue;
            }
            let name = written(field.member);
            steps.push(match parent.element {
                Some(element) => format!("{name}[{element}]"),
                None => name.into_owned(),
            });
        }
        steps.reverse();
        steps.join(".")
    }

    /// The fields that take bytes and were not opened, with their indexes.
    pub(super) fn leaves(&self) -> impl Iterator<Item = (usize, &Field<'g>)> {
        self.all
            .iter()
            .enumerate()
            .filter(|(_, field)| !field.is_opened && field.size() > 0)
    }

    /// The owner's own fields, in the order of their declaration.
    pub(super) fn roots(&self) -> impl Iterator<Item = &Field<'g>> {
        self.order.iter().map(|&index| &self.all[index])
    }

    /// Whether a field is one of the owner's own.
    pub(super) fn is_root(&self, index: usize) -> bool {
        self.all[index].root == index
    }

    /// How far into its root a field starts.
    pub(super) fn offset_in_root(&self, index: usize) -> u64 {
        let field = &self.all[index];
        field.start.saturating_sub(self.all[field.root].start)
    }
}

/// Whether the mapping file leaves out a struct of the C# side.
fn is_left_out<'g>(ty: Definition<'g>, context: Option<&Context<'g>>) -> bool {
    ty.kind() != Kind::Enum && context.is_some_and(|context| context.is_left_out(ty))
}
