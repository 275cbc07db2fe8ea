//! Makes the reading of an expression, and those of the nodes of a list.

use std::cell::RefCell;
use std::fmt;

use super::contents::{elements_of, until_error};
use super::decoder::Decoder;
use super::lazy::{Complete, Contents, Inspector, LazyValue};
use super::list_walk::ListWalk;
use super::path::Trail;
use super::read_error::ReadError;
use super::value::{Object, Reading, Value};
use crate::graph::{Graph, Shape, Type};
use crate::{Error, ErrorKind, Result, Setting};

impl<'g> LazyValue<'_, 'g> {
    /// Reads all that it holds, and what its pointers lead to within the reader's [depth](super::Reader::depth).
    pub fn read(self) -> Result<Reading<'g>> {
        let mut decoder = Decoder::new(self.inspector);
        let root = decoder.whole(self.as_shown());
        let mut reading = self.inspector.finish(&self.type_name(), root, decoder)?;
        reading.is_type = true;
        Ok(reading)
    }

    /// Behind a pointer, the object of its real class.
    fn as_shown(self) -> Self {
        match self.complete {
            Complete::Unknown if !self.is_base => self.most_derived(),
            _ => self,
        }
    }
}

impl<'g> Inspector<'_, 'g> {
    /// Reads what an expression means, with the reader's [count](super::Reader::count) and
    /// [fields](super::Reader::fields).
    ///
    /// Memory that is absent is no error, unless a pointer in the expression lies in it.
    pub fn read(&self, expression: &str) -> Result<Reading<'g>> {
        let evaluated = self.evaluate_text(expression)?;
        let mut reading = self.read_trail(evaluated.trail, expression)?;
        reading.is_type = evaluated.is_type;
        Ok(reading)
    }

    /// As [`read`](Self::read), for an object of type `ty` at the reader's [address](super::Reader::at).
    pub fn read_type(&self, ty: Type<'g>) -> Result<Reading<'g>> {
        let name = ty.to_string();
        let mut reading = self.read_trail(Trail::new(self.placed(ty, &name)?, &name), &name)?;
        reading.is_type = true;
        Ok(reading)
    }

    fn read_trail<'p>(&'p self, mut trail: Trail<'p, 'g>, name: &str) -> Result<Reading<'g>> {
        let mut decoder = Decoder::new(self);
        let fields = &self.settings.fields;
        let root = match self.settings.count {
            Some(count) => read_several(&mut decoder, trail, count)?,
            None if fields.is_empty() => decoder.whole(trail.value.as_shown()),
            None => {
                trail.enter_all()?;
                match trail.value.elements() {
                    Ok(elements) => decoder.selections(trail.value, elements, fields)?,
                    Err(ReadError::Unrecognized) => {
                        decoder.selection(trail.value, &trail.name, fields)?
                    }
                    Err(error) => return Err(error.about(&trail.name)),
                }
            }
        };
        let mut reading = self.finish(name, root, decoder)?;
        reading.has_count = self.settings.count.is_some();
        Ok(reading)
    }

    fn finish(
        &self,
        name: &str,
        root: Object<'g>,
        decoder: Decoder<'_, 'g>,
    ) -> Result<Reading<'g>> {
        if let Value::Unknown(why) = &root.value {
            let message = format!("`{name}` cannot be read: {why}");
            let error = Error::new(ErrorKind::UnknownLayout, message);
            let has_no_bound = ReadError::Unknown(why.clone()) == super::contents::without_bound();
            return Err(if has_no_bound {
                error.mended_by(Setting::Count)
            } else if matches!(root.ty.storage().shape(), Shape::Declared { .. }) {
                error.mended_by(Setting::Reference)
            } else {
                error
            });
        }
        let has_first_byte = root.address.is_none_or(|address| self.has_byte(address));
        let is_absent =
            matches!(root.value, Value::Absent) || !decoder.has_bytes && !has_first_byte;
        Ok(Reading {
            name: name.to_owned(),
            root,
            graph: self.process.graph(),
            is_type: false,
            has_count: false,
            follows_pointers: self.settings.depth > 0,
            is_absent,
            is_cut: decoder.is_cut,
            damage: decoder.damage,
        })
    }

    /// The nodes of the list that starts at `expression`, as [`LazyValue::walk`] finds them.
    ///
    /// If `expression` is the `container_of` a link in a list's head, and that head is not itself in a node, the walk
    /// ends there.
    pub fn walk(&self, expression: &str, link: &str) -> Result<ListWalk<'_, 'g>> {
        ListWalk::new(self.evaluate_text(expression)?.trail, link)
    }

    /// As [`walk`](Self::walk), as a [`Report`](crate::Report) that reads each node when it writes it. The reader's
    /// [count](super::Reader::count) is the most nodes to read.
    pub fn read_walk<'p>(
        &'p self,
        expression: &'p str,
        link: &'p str,
    ) -> Result<WalkReading<'p, 'g>> {
        let reading = WalkReading {
            inspector: self,
            expression,
            link,
            omissions: RefCell::default(),
        };
        // A fault of the request shows at the first node, before anything is written.
        reading.nodes()?.next().transpose()?;
        Ok(reading)
    }
}

/// Reads the first `count` elements of a container or an array, or so many objects in a row.
fn read_several<'p, 'g>(
    decoder: &mut Decoder<'p, 'g>,
    mut trail: Trail<'p, 'g>,
    count: u64,
) -> Result<Object<'g>> {
    let Inspector { settings, .. } = trail.value.inspector;
    // After an address that the user has given, containers too follow each other.
    let contents = match settings.address.or(settings.types_at) {
        Some(address) if address == trail.value.address => None,
        _ => trail
            .value
            .contents()
            .map_err(|error| error.about(&trail.name))?,
    };
    if let Some(contents) = contents {
        if let Contents::Map { entries, .. } = contents {
            let entries = Box::new((0..count).zip(entries).map(|(_, entry)| entry));
            return Ok(decoder.entries(trail.value, entries));
        }
        let Ok(elements) = elements_of(contents) else {
            trail.dereference()?;
            return read_row(decoder, &trail, count);
        };
        let elements = Box::new((0..count).zip(elements).map(|(_, element)| element));
        return decoder.selections(trail.value, elements, &settings.fields);
    }
    if trail.value.array().is_some() || trail.value.pointer_kind().is_some() {
        trail.dereference()?;
    }
    read_row(decoder, &trail, count)
}

fn read_row<'p, 'g>(
    decoder: &mut Decoder<'p, 'g>,
    trail: &Trail<'p, 'g>,
    count: u64,
) -> Result<Object<'g>> {
    let first = trail.value;
    if first.number.is_some() {
        let why = format!("`{}` lies nowhere, so nothing follows it", trail.name);
        return Err(Error::new(ErrorKind::InvalidRequest, why));
    }
    match &first.inspector.settings.fields[..] {
        [] => Ok(decoder.row(first, count)),
        fields => {
            let row = until_error((0..count).map(move |index| first.advance(index)));
            decoder.selections(first, row, fields)
        }
    }
}

/// The answer of [`Inspector::read_walk`]. It holds no node, so its memory does not grow with the list.
pub struct WalkReading<'p, 'g> {
    inspector: &'p Inspector<'p, 'g>,
    pub(crate) expression: &'p str,
    pub(crate) link: &'p str,
    omissions: RefCell<Omissions>,
}

#[derive(Default)]
struct Omissions {
    /// Those of the first node that has any.
    first: Vec<String>,
    /// How many later nodes have some.
    later_nodes: u64,
    /// Why the walk ended early.
    end: Option<String>,
}

impl<'p, 'g> WalkReading<'p, 'g> {
    pub(crate) fn graph(&self) -> &'g Graph {
        self.inspector.process.graph()
    }

    /// Walks the list, and reads each node.
    pub fn nodes(&self) -> Result<impl Iterator<Item = Result<Reading<'g>>>> {
        self.omissions.take();
        let walk = self.inspector.walk(self.expression, self.link)?;
        let class = walk.first().type_name();
        let mut walk = walk.peekable();
        let mut indices = 0..self.inspector.settings.count.unwrap_or(u64::MAX);
        Ok(std::iter::from_fn(move || {
            let index = indices.next()?;
            match walk.next()? {
                Ok(node) => {
                    let next = walk.peek().and_then(|next| next.as_ref().ok()?.address());
                    Some(self.read_node(node, &class, index, next))
                }
                Err(error) => {
                    let end = format!("the walk ends after {index} nodes: {error}");
                    self.omissions.borrow_mut().end = Some(end);
                    None
                }
            }
        }))
    }

    fn read_node(
        &self,
        node: LazyValue<'p, 'g>,
        class: &str,
        index: u64,
        next: Option<u64>,
    ) -> Result<Reading<'g>> {
        let mut decoder = Decoder::new(self.inspector);
        decoder.next_node = next;
        let root = match &self.inspector.settings.fields[..] {
            [] => decoder.whole(node.as_shown()),
            fields => decoder.selection(node, class, fields)?,
        };
        let reading = self
            .inspector
            .finish(&format!("[{index}]"), root, decoder)?;
        let (own, mut all) = (reading.omissions(), self.omissions.borrow_mut());
        if all.first.is_empty() {
            all.first = Vec::from_iter(own.iter().map(|why| format!("in node {index}, {why}")));
        } else if !own.is_empty() {
            all.later_nodes += 1;
        }
        Ok(reading)
    }

    /// Once it has been written: a sentence for each way in which it fell short of what was asked for.
    pub fn omissions(&self) -> Vec<String> {
        let all = self.omissions.borrow();
        let mut omissions = all.first.clone();
        if all.later_nodes > 0 {
            omissions.push(format!("{} later nodes fall short too", all.later_nodes));
        }
        omissions.extend(all.end.clone());
        omissions
    }
}

impl fmt::Debug for WalkReading<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "WalkReading({:?}, {:?})", self.expression, self.link)
    }
}
