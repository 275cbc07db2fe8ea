//! Finds the object that a name or a path means, and reads it.

use super::classes::is_table_pointer;
use super::decoder::Decoder;
use super::value::{Object, Reading, Value};
use crate::abi::classes::VIRTUAL_BASES;
use crate::analysis::locate::{Location, Occupant, Question};
use crate::graph::{Graph, Kind, Shape, Type};
use crate::layout::distinct;
use crate::memory::Memory;
use crate::names::{Named, ambiguity};
use crate::{Error, ErrorKind, File, Result, Setting, View};

/// How to read values.
#[derive(Clone, Debug, Default)]
pub struct Reader {
    address: Option<u64>,
    types_at: Option<u64>,
    load_address: Option<u64>,
    count: Option<u64>,
    depth: usize,
}

impl Reader {
    /// It follows no pointer but those to text.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the address of the object. A type needs one, and a global has its own.
    #[must_use]
    pub fn at(self, address: u64) -> Self {
        Self {
            address: Some(address),
            ..self
        }
    }

    /// Sets the address for a type alone, where [`at`](Self::at) gives none. A global keeps its own.
    #[must_use]
    pub fn types_at(self, address: u64) -> Self {
        Self {
            types_at: Some(address),
            ..self
        }
    }

    /// Sets what is added to the [addresses](crate::graph::Global::address) in the graph: where the program was
    /// loaded. Without it, no global can be read and no vtable is recognised.
    #[must_use]
    pub fn load_address(self, load_address: u64) -> Self {
        Self {
            load_address: Some(load_address),
            ..self
        }
    }

    /// Reads this many objects in a row: the elements of an array, those that a pointer leads to, or else the object
    /// and those after it.
    #[must_use]
    pub fn count(self, count: u64) -> Self {
        Self {
            count: Some(count),
            ..self
        }
    }

    /// Follows pointers this many times in a row.
    #[must_use]
    pub fn depth(self, depth: usize) -> Self {
        Self { depth, ..self }
    }

    /// Builds a graph that is enough to [`read`](Self::read) `name`. It is the whole one, with the file's symbols, if
    /// pointers are to be followed or a vtable may be met.
    pub fn select(&self, file: &File, name: &str) -> Result<Graph> {
        let graph = file.select_any(&[name])?;
        let graph = if graph.finder().all_named(name).is_empty() {
            file.select_for(&[Question::path(name)])?
        } else {
            graph
        };
        let has_tables = graph
            .definitions()
            .any(|class| class.members().any(is_table_pointer));
        if graph.answers.is_empty() && (has_tables || self.depth > 0 || self.count.is_some()) {
            return Ok(file.graph()?.with_symbols());
        }
        Ok(graph)
    }

    /// Reads a global, a type, or what a path from either leads to: `g_world.players[1].next->name`.
    ///
    /// Memory that is absent is no error, unless a pointer on the path lies in it.
    pub fn read<'g>(
        &self,
        graph: &'g Graph,
        name: &str,
        memory: &dyn Memory,
    ) -> Result<Reading<'g>> {
        let found = graph.finder().all_named(name);
        let is_type = |named: &Named<'_>| matches!(named, Named::Definition(_) | Named::Typedef(_));
        let Some(first) = found.first().filter(|first| is_type(first)) else {
            let (located, mut decoder) = (
                graph.locate(&Question::path(name))?,
                Decoder::new(graph, memory, self.load_address, self.depth),
            );
            let (ty, address) =
                self.follow(located.all(), located.starts_in_global, &mut decoder)?;
            return self.finish(name, ty, address, decoder);
        };
        if distinct(found.iter().filter_map(|named| named.ty().definition())).len() > 1 {
            return Err(Error::in_file(
                ErrorKind::InvalidRequest,
                graph.path(),
                ambiguity(name, found.iter().copied()),
            ));
        }
        self.read_type(first.ty(), memory).map(|reading| Reading {
            name: name.to_owned(),
            ..reading
        })
    }

    /// As [`read`](Self::read), from a program that was found in a file. Unless this reader says otherwise, the
    /// program lies where the file says, and a type lies at the start of plain bytes.
    #[cfg(feature = "memory")]
    pub fn read_program<'g>(
        &self,
        graph: &'g Graph,
        name: &str,
        program: &crate::LoadedProgram<'_>,
    ) -> Result<Reading<'g>> {
        let reader = Self {
            load_address: self.load_address.or(program.load_address()),
            types_at: self.types_at.or(program.base()),
            ..self.clone()
        };
        reader.read(graph, name, program)
    }

    /// Reads an object of type `ty`.
    pub fn read_type<'g>(&self, ty: Type<'g>, memory: &dyn Memory) -> Result<Reading<'g>> {
        let name = ty.to_string();
        let decoder = Decoder::new(ty.graph(), memory, self.load_address, self.depth);
        Ok(Reading {
            is_type: true,
            ..self.finish(&name, ty, self.start(ty, &name)?, decoder)?
        })
    }

    /// The address that the offsets of `ty` count from.
    fn start(&self, ty: Type<'_>, name: &str) -> Result<u64> {
        if ty.graph().view() == Some(View::Managed)
            && ty.definition().is_some_and(|it| it.kind() == Kind::Class)
        {
            let why = format!(
                "`{name}` is a class; only structs are read in the managed view, as an object may be of a derived class"
            );
            return Err(Error::new(ErrorKind::InvalidRequest, why));
        }
        let why = || {
            Error::new(
                ErrorKind::InvalidRequest,
                format!("`{name}` is no global, so it needs an address"),
            )
            .mended_by(Setting::Address)
        };
        self.address.or(self.types_at).ok_or_else(why)
    }

    /// The type and the address that the last of `hops` has.
    fn follow<'g>(
        &self,
        hops: &[Location<'g>],
        is_global: bool,
        decoder: &mut Decoder<'_, 'g>,
    ) -> Result<(Type<'g>, u64)> {
        let mut here: Option<(&Location<'g>, u64)> = None;
        for hop in hops {
            let address = match (hop.address, here) {
                _ if !matches!(hop.occupant, Occupant::Member | Occupant::Static) => {
                    return Err(Error::new(
                        ErrorKind::NotFound,
                        format!("no member is at `{}`", hop.path),
                    ));
                }
                (_, Some((before, _))) if before.hop == hop.hop => break,
                (_, None)
                    if hop.occupant == Occupant::Member
                        && (self.address.is_some() || !is_global) =>
                {
                    let owner = hop.member.map_or(hop.ty, |member| member.owner());
                    self.start(owner, &hop.path)?.wrapping_add(hop.offset)
                }
                (Some(address), _) => {
                    let why = || {
                        Error::new(
                            ErrorKind::InvalidRequest,
                            "where the program was loaded is not known",
                        )
                        .mended_by(Setting::LoadAddress)
                    };
                    self.load_address.ok_or_else(why)?.wrapping_add(address)
                }
                (None, Some((before, at)))
                    if hop.occupant == Occupant::Member && before.occupant != Occupant::Static
                        || target(before.ty).is_some() =>
                {
                    let pointer = dereference(before.ty, at, &before.path, decoder)?;
                    require_whole(before, hop, pointer, decoder)?;
                    pointer.wrapping_add(hop.offset)
                }
                _ => {
                    let why = format!(
                        "the file gives `{}` no address; it may be a constant, thread-local, or in an unlinked object",
                        hop.path
                    );
                    return Err(Error::new(ErrorKind::UnknownLayout, why));
                }
            };
            here = Some((hop, address));
        }
        here.map(|(hop, address)| (hop.ty, address))
            .ok_or_else(|| Error::new(ErrorKind::NotFound, "the path leads nowhere"))
    }

    fn finish<'g>(
        &self,
        name: &str,
        ty: Type<'g>,
        address: u64,
        mut decoder: Decoder<'_, 'g>,
    ) -> Result<Reading<'g>> {
        let root = match self.count {
            None => decoder.whole(ty, address),
            Some(count) => {
                let (ty, address) = match (ty.storage().shape(), target(ty)) {
                    (Shape::Array { element, .. }, _) => (element, address),
                    (_, Some(target)) => (target, dereference(ty, address, name, &mut decoder)?),
                    _ => (ty, address),
                };
                decoder.has_bytes = false;
                Object {
                    ty,
                    address: Some(address),
                    value: decoder.row(ty, address, count),
                }
            }
        };
        if let Value::Unknown(why) = &root.value {
            return Err(Error::new(
                ErrorKind::UnknownLayout,
                format!("`{name}` cannot be read: {why}"),
            ));
        }
        let is_absent = !decoder.has_bytes
            && decoder
                .integer(root.address.unwrap_or(address), 1)
                .is_none();
        Ok(Reading {
            name: name.to_owned(),
            root,
            is_type: false,
            has_count: self.count.is_some(),
            follows_pointers: self.depth > 0,
            is_absent,
            is_cut: decoder.is_cut,
        })
    }
}

fn target(pointer: Type<'_>) -> Option<Type<'_>> {
    if let Shape::Pointer { target, .. } = pointer.storage().shape() {
        Some(target)
    } else {
        None
    }
}

/// The value of the pointer at `address`, which `path` names.
fn dereference(
    pointer: Type<'_>,
    address: u64,
    path: &str,
    decoder: &mut Decoder<'_, '_>,
) -> Result<u64> {
    if matches!(
        pointer.storage().shape(),
        Shape::Pointer {
            kind: crate::PointerKind::Object,
            ..
        }
    ) {
        return Err(Error::new(
            ErrorKind::InvalidRequest,
            format!("`{path}` refers to a .NET object, which is not followed"),
        ));
    }
    match pointer
        .size()
        .and_then(|size| decoder.integer(address, size))
    {
        Some(0) => Err(Error::new(ErrorKind::NotFound, format!("`{path}` is null"))),
        Some(value) => Ok(value as u64),
        None => Err(Error::new(
            ErrorKind::NotFound,
            format!("`{path}` is at {address:#x}, which the memory lacks"),
        )),
    }
}

/// The offset of a member of a virtual base holds only in an object of exactly the class that `before` points to.
fn require_whole<'g>(
    before: &Location<'g>,
    hop: &Location<'g>,
    pointer: u64,
    decoder: &mut Decoder<'_, 'g>,
) -> Result<()> {
    let Some(class) = target(before.ty).and_then(Type::definition) else {
        return Ok(());
    };
    let inside = class
        .size()
        .and_then(|size| hop.offset.checked_rem(size))
        .unwrap_or(0);
    let is_virtual = class.members_of(VIRTUAL_BASES).next().is_some()
        && class.base_size().is_none_or(|size| inside >= size);
    if is_virtual && decoder.real_object(class, pointer) != Some((class, pointer)) {
        let why = format!(
            "`{}` is in a virtual base, and the object may be of a class that derives from `{}`; read `{}`, and follow it one level deep",
            hop.path,
            class.name(),
            before.path
        );
        return Err(Error::new(ErrorKind::UnknownLayout, why).mended_by(Setting::Depth));
    }
    Ok(())
}
