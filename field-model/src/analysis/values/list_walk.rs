//! Walks a linked list, one node at a time.

use std::cell::Cell;
use std::fmt;

use super::bases::is_same_class;
use super::chain::Chain;
use super::contents::Inside;
use super::lazy::{Complete, LazyValue};
use super::path::{PathError, Trail};
use super::read_error::ReadError;
use crate::graph::{Definition, Encoding, Shape, Type};
use crate::{Error, ErrorKind, Result, limits};

type NextNode<'p> = Box<dyn Fn(u64) -> Result<Option<u64>, PathError> + 'p>;

/// The nodes of a list, from [`LazyValue::walk`]. It takes constant memory, and gives no node twice.
///
/// An error is the last item: the memory lacks a node, or the last one leads back into the middle of the list.
pub struct ListWalk<'p, 'g> {
    /// It has the type of the nodes.
    first: LazyValue<'p, 'g>,
    chain: Chain<NextNode<'p>>,
    has_ended: bool,
}

/// How the nodes of a list are linked.
struct Link<'p, 'g> {
    node: LazyValue<'p, 'g>,
    path: String,
    /// The address of a head that lies in no node.
    head: Option<u64>,
    /// It is set once a link has been followed, if that is a plain pointer at the same place in every node.
    fixed: Cell<Option<FixedLink>>,
}

#[derive(Clone, Copy)]
struct FixedLink {
    offset: u64,
    size: u64,
    /// Where in the next node it points.
    target_offset: u64,
}

/// Where a link leads.
struct Followed<'p, 'g> {
    /// The address in the link.
    address: u64,
    /// The node, or the base or member of it, whose counterpart in the next node has that address.
    part: LazyValue<'p, 'g>,
    /// Whether the link itself points to `part`, and that lies on the link's path.
    is_direct: bool,
}

impl<'p, 'g> LazyValue<'p, 'g> {
    /// This object, and those that the pointer at the path `link` leads to from one to the next, until it is null or
    /// comes round. A link that points to the member that holds it, as in an intrusive list, leads to the object around
    /// that member. If this is a pointer, the walk starts at its target.
    pub fn walk(self, link: &str) -> Result<ListWalk<'p, 'g>> {
        ListWalk::new(Trail::new(self, self.type_name()), link)
    }

    /// The objects of type `node` in the intrusive list of which this is the head, as the Linux kernel's
    /// `list_for_each_entry` gives them. `link` is the member that puts a node in the list, and the pointer in that:
    /// `sibling.next`. The head has the type of that member, or else has one field, which points to one.
    pub fn walk_from_head(self, node: Type<'g>, link: &str) -> Result<ListWalk<'p, 'g>> {
        let Some((member, pointer)) = link.rsplit_once('.') else {
            let why = format!(
                "`{link}` is no member with a pointer in it, such as `tasks.next`, so its list has no head"
            );
            return Err(Error::new(ErrorKind::InvalidRequest, why));
        };
        let mut head = Trail::new(self, self.type_name());
        head.enter_all()?;
        let head = head.value;
        let (links, _) = head.reinterpret(node).member_in_place(member)?;
        let first = if is_same_class(head.ty, links) {
            head.member(pointer)?
        } else {
            head.only_pointer_to(links).ok_or_else(|| {
                let why = format!("a `{}` is no head of a list of `{links}`", head.type_name());
                Error::new(ErrorKind::InvalidRequest, why)
            })?
        };
        if first.is_null()? {
            return first.walk(link);
        }
        let first = LazyValue {
            list_head: Some(head.address),
            ..first.container_of(node, member)?
        };
        first.walk(link)
    }

    /// Its field, if it has only one, and that points to a `class`.
    fn only_pointer_to(self, class: Type<'g>) -> Option<Self> {
        let mut fields = self.record()?.fields();
        let (Some(only), None) = (fields.next(), fields.next()) else {
            return None;
        };
        match only.ty().storage().shape() {
            Shape::Pointer { target, .. } if is_same_class(target, class) => self.child(only).ok(),
            _ => None,
        }
    }
}

impl<'p, 'g> ListWalk<'p, 'g> {
    pub(super) fn new(mut start: Trail<'p, 'g>, path: &str) -> Result<Self> {
        let head = start.value.list_head;
        let is_empty = match start.enter_all() {
            Ok(()) => false,
            Err(PathError::NotHere(_)) => true,
            Err(error) => return Err(error.into()),
        };
        let mut link = Link {
            node: start.value,
            path: path.to_owned(),
            head,
            fixed: Cell::new(None),
        };
        let mut first = (!is_empty).then_some(link.node.address);
        if first.is_some() {
            match link.follow(link.node.address) {
                Ok(Some(Followed { part, .. })) if Some(part.address) == head => first = None,
                // The other nodes are known to be only what the link says that they are.
                Ok(Some(Followed { part, .. })) if part.is_base && !is_hook(part.record()) => {
                    link.node = part;
                    first = Some(part.address);
                }
                Err(PathError::Misfit(error)) => return Err(error),
                _ => {}
            }
        }
        Ok(Self {
            first: link.node,
            chain: Chain::new(first, Box::new(move |node| link.next_node(node))),
            has_ended: false,
        })
    }

    /// An object of the type of its nodes.
    pub(super) fn first(&self) -> LazyValue<'p, 'g> {
        self.first
    }
}

/// Whether a base class holds only links, so that it is there to put the derived class in a list.
fn is_hook(class: Option<Definition<'_>>) -> bool {
    class.is_some_and(|class| {
        let is_link = |field: crate::graph::Member<'_>| {
            matches!(field.ty().storage().shape(), Shape::Pointer { target, .. } if is_same_class(target, class.ty()))
        };
        class.members().all(|member| !member.kind().is_placed() || is_link(member))
    })
}

impl<'p, 'g> Link<'p, 'g> {
    fn next_node(&self, node: u64) -> Result<Option<u64>, PathError> {
        let Some((address, target_offset)) = self.read(node)? else {
            return Ok(None);
        };
        if Some(address) == self.head {
            return Ok(None);
        }
        Ok(Some(address.wrapping_sub(target_offset)))
    }

    /// The address in the link of `node` unless that is null, and its offset in the next node.
    fn read(&self, node: u64) -> Result<Option<(u64, u64)>, PathError> {
        let inspector = self.node.inspector;
        if let Some(fixed) = self.fixed.get()
            && let Ok(bits) = inspector.integer(node.wrapping_add(fixed.offset), fixed.size)
        {
            let address = inspector.process.untagged(bits as u64);
            return Ok((address != 0).then_some((address, fixed.target_offset)));
        }
        let Some(followed) = self.follow(node)? else {
            return Ok(None);
        };
        let target_offset = followed.part.address.wrapping_sub(node);
        if followed.is_direct
            && let Some(link) = self.node.at(node).fixed_field(&self.path)
            && link.has_pointer_arithmetic()
            && let Some(size) = link.size()
        {
            self.fixed.set(Some(FixedLink {
                offset: link.address.wrapping_sub(node),
                size,
                target_offset,
            }));
        }
        Ok(Some((followed.address, target_offset)))
    }

    /// Reads the link of the node at `address`. It is `None` if that is null.
    fn follow(&self, address: u64) -> Result<Option<Followed<'p, 'g>>, PathError> {
        let node = LazyValue {
            complete: Complete::Unknown,
            ..self.node.at(address)
        };
        let class = node.record().map(Definition::name);
        let mut trail = Trail::new(node, class.unwrap_or_else(|| node.type_name().into()));
        trail.follow(&self.path)?;
        // A path through a pointer has left the node, and what it lies in then tells nothing.
        let is_in_node = trail
            .around
            .first()
            .is_some_and(|outer| outer.address == address);
        let holders = if is_in_node { &trail.around[..] } else { &[] };
        let mut target = trail.value;
        for hops in 0..limits::READ_INDIRECTION {
            let inside = target.inside();
            target = match inside.map_err(|error| PathError::Unread(trail.name.clone(), error))? {
                Inside::Value(target) => target,
                Inside::Null | Inside::Empty => return Ok(None),
                Inside::Itself => break,
            };
            let is_untyped = target.ty.encoding() == Some(Encoding::Void) && holders.len() == 1;
            let mut parts = [node].into_iter().chain(holders.iter().rev().copied());
            let part = parts.find(|part| is_untyped || is_same_class(part.ty, target.ty));
            let is_direct = hops == 0 && part.is_some();
            if target.indirection == 0
                && let Some(part) = part.or_else(|| node.base_of_type(target.ty))
            {
                return Ok(Some(Followed {
                    address: target.address,
                    part,
                    is_direct,
                }));
            }
        }
        let (link, ty) = (&trail.name, trail.value.type_name());
        let why = format!(
            "`{link}` is a `{ty}`, which leads neither to a `{}` nor to the member that holds the link",
            node.type_name()
        );
        Err(Error::new(ErrorKind::InvalidRequest, why).into())
    }
}

impl<'p, 'g> Iterator for ListWalk<'p, 'g> {
    type Item = Result<LazyValue<'p, 'g>>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.has_ended {
            return None;
        }
        match self.chain.next() {
            Some(Ok(address)) => {
                return Some(Ok(LazyValue {
                    complete: Complete::Unknown,
                    ..self.first.at(address)
                }));
            }
            Some(Err(error)) => {
                self.has_ended = true;
                return Some(Err(error.into()));
            }
            None => self.has_ended = true,
        }
        // Some lists end with a node that points to itself.
        let found = self.chain.found_loop()?;
        if found.entry == 0 || found.entry + 1 == found.length {
            return None;
        }
        let why = format!("its last node leads back to node {}", found.entry);
        let error = Error::new(ErrorKind::NotFound, format!("the list is damaged: {why}"));
        Some(Err(error.caused_by(ReadError::Damaged(why))))
    }
}

impl fmt::Debug for ListWalk<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ListWalk").field(&self.first).finish()
    }
}
