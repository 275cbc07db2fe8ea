//! Finds the object that a name or a path means, and reads it.

use super::classes::is_table_pointer;
use super::decoder::Decoder;
use super::process::Process;
use super::value::{Object, Reading, Value};
use crate::abi::classes::VIRTUAL_BASES;
use crate::analysis::locate::{Location, Locations, Occupant, Question};
use crate::graph::{Graph, Kind, Member, PointerKind, Shape, Type};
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
        self.read_in(&Process::new(graph, memory, self.load_address), name)
    }

    fn read_in<'g>(&self, process: &Process<'_, 'g>, name: &str) -> Result<Reading<'g>> {
        let graph = process.graph();
        let found = graph.finder().all_named(name);
        let Some(first @ (Named::Definition(_) | Named::Typedef(_))) = found.first() else {
            let located = graph.locate(&Question::path(name))?;
            let mut decoder = Decoder::new(process, self.depth);
            let (ty, address) = self.follow(&located, &mut decoder)?;
            return self.finish(name, ty, address, decoder);
        };
        if distinct(found.iter().filter_map(|named| named.ty().definition())).len() > 1 {
            let cause = ambiguity(name, found.iter().copied());
            return Err(Error::in_file(
                ErrorKind::InvalidRequest,
                graph.path(),
                cause,
            ));
        }
        let mut reading = self.read_type_in(process, first.ty())?;
        name.clone_into(&mut reading.name);
        Ok(reading)
    }

    /// As [`read`](Self::read), from a program that was found in a file. Unless this reader says otherwise, the
    /// program lies where the file says, and a type lies at the start of plain bytes.
    #[cfg(feature = "memory")]
    pub fn read_program<'g>(
        &self,
        graph: &'g Graph,
        name: &str,
        program: &'g crate::LoadedProgram<'_>,
    ) -> Result<Reading<'g>> {
        let reader = Self {
            load_address: self.load_address.or(program.load_address()),
            types_at: self.types_at.or(program.base()),
            ..self.clone()
        };
        reader.read_in(
            &Process::of_program(graph, program, self.load_address),
            name,
        )
    }

    /// Reads an object of type `ty`.
    pub fn read_type<'g>(&self, ty: Type<'g>, memory: &dyn Memory) -> Result<Reading<'g>> {
        self.read_type_in(&Process::new(ty.graph(), memory, self.load_address), ty)
    }

    fn read_type_in<'g>(&self, process: &Process<'_, 'g>, ty: Type<'g>) -> Result<Reading<'g>> {
        let name = ty.to_string();
        let decoder = Decoder::new(process, self.depth);
        Ok(Reading {
            is_type: true,
            ..self.finish(&name, ty, self.start(ty, &name)?, decoder)?
        })
    }

    /// The address that the offsets of `ty` count from.
    fn start(&self, ty: Type<'_>, name: &str) -> Result<u64> {
        if ty.graph().view() == Some(View::Managed)
            && ty
                .definition()
                .is_some_and(|class| class.kind() == Kind::Class)
        {
            let why = format!(
                "`{name}` is a class; only structs are read in the managed view, as an object may be of a derived class"
            );
            return Err(Error::new(ErrorKind::InvalidRequest, why));
        }
        let Some(address) = self.address.or(self.types_at) else {
            let why = format!("`{name}` is no global, so it needs an address");
            return Err(Error::new(ErrorKind::InvalidRequest, why).mended_by(Setting::Address));
        };
        Ok(address)
    }

    /// The type and the address of what a path leads to.
    fn follow<'g>(
        &self,
        located: &Locations<'g>,
        decoder: &mut Decoder<'_, 'g>,
    ) -> Result<(Type<'g>, u64)> {
        let Some((mut here, later)) = located.all().split_first() else {
            return Err(Error::new(ErrorKind::NotFound, "the path leads nowhere"));
        };
        require_member(here)?;
        let is_placed_by_caller = self.address.is_some() || !located.starts_in_global;
        let mut address = if here.occupant == Occupant::Member && is_placed_by_caller {
            let owner = here.member.map_or(here.ty, Member::owner);
            self.start(owner, &here.path)?.wrapping_add(here.offset)
        } else {
            self.address_of_global(here)?
        };
        for next in later {
            require_member(next)?;
            // The other arms of a union.
            if next.hop == here.hop {
                break;
            }
            let is_behind_pointer = target(here.ty).is_some()
                || next.occupant == Occupant::Member && here.occupant != Occupant::Static;
            if next.address.is_none() && is_behind_pointer {
                let pointer = dereference(here.ty, address, &here.path, decoder)?;
                require_whole(here, next, pointer, decoder)?;
                address = pointer.wrapping_add(next.offset);
            } else {
                address = self.address_of_global(next)?;
            }
            here = next;
        }
        Ok((here.ty, address))
    }

    /// Where in memory a location in a global variable lies.
    fn address_of_global(&self, location: &Location<'_>) -> Result<u64> {
        let Some(address) = location.address else {
            let why = format!(
                "the file gives `{}` no address; it may be a constant, thread-local, or in an unlinked object",
                location.path
            );
            return Err(Error::new(ErrorKind::UnknownLayout, why));
        };
        let Some(load_address) = self.load_address else {
            let why = "where the program was loaded is not known";
            return Err(Error::new(ErrorKind::InvalidRequest, why).mended_by(Setting::LoadAddress));
        };
        Ok(load_address.wrapping_add(address))
    }

    fn finish<'g>(
        &self,
        name: &str,
        ty: Type<'g>,
        address: u64,
        mut decoder: Decoder<'_, 'g>,
    ) -> Result<Reading<'g>> {
        ty.graph().require_octets("reading memory")?;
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

fn require_member(location: &Location<'_>) -> Result<()> {
    if matches!(location.occupant, Occupant::Member | Occupant::Static) {
        return Ok(());
    }
    let why = format!("no member is at `{}`", location.path);
    Err(Error::new(ErrorKind::NotFound, why))
}

fn target(pointer: Type<'_>) -> Option<Type<'_>> {
    match pointer.storage().shape() {
        Shape::Pointer { target, .. } => Some(target),
        _ => None,
    }
}

/// The value of the pointer at `address`, which `path` names.
fn dereference(
    pointer: Type<'_>,
    address: u64,
    path: &str,
    decoder: &mut Decoder<'_, '_>,
) -> Result<u64> {
    if let Shape::Pointer { kind, .. } = pointer.storage().shape()
        && kind == PointerKind::Object
    {
        let why = format!("`{path}` refers to a .NET object, which is not followed");
        return Err(Error::new(ErrorKind::InvalidRequest, why));
    }
    let value = pointer
        .size()
        .and_then(|size| decoder.integer(address, size));
    match value {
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
