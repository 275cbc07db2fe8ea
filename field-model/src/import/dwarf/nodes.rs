//! Turns items into the nodes of a graph. A node is made when something first needs it.

use foldhash::HashMap;
use gimli::constants as dw;

use super::item::{Declared, Flags, Item, Part, Reference, Role, Tag};
use super::ivars::InstanceVariables;
use super::language::Language;
use super::losses::Losses;
use super::merged::Merged;
use super::program::Program;
use super::sizes::{self, Sizes};
use super::sources::Sources;
use crate::graph::{
    ByteOrder, Convention, Encoding, Graph, Kind, Name, Node, PointerKind, Qualifiers, SourceData,
    TypeId,
};
use crate::import::c_types::{integer_name, usual_spelling};
use crate::{Error, LossKind, Result, limits};

pub(super) struct Nodes<'n, 'a> {
    pub(super) graph: Graph,
    pub(super) program: &'n Program<'a>,
    pub(super) merged: &'n Merged<'n, 'a>,
    pub(super) sizes: Sizes<'n, 'a>,
    /// Read when a class first needs them.
    pub(super) instance_variables: Option<InstanceVariables<'a>>,
    /// In a selection, the items that are defined. The other records are only declared.
    is_held: Option<&'n [bool]>,
    /// For each item, its node or [`TypeId::NONE`].
    ids: Vec<TypeId>,
    /// The items that have an id and no node yet.
    waiting: Vec<usize>,
    /// The named types and typedefs inside each record.
    pub(super) nested: HashMap<usize, Vec<usize>>,
    primitives: HashMap<(Vec<u8>, Encoding, u8), TypeId>,
    sources: Sources<'n, 'a>,
    name: Vec<u8>,
    /// How many more bytes the graph may take. Names and anonymous members can be used many times over.
    room: Option<usize>,
    /// The definitions with a base or a virtual method.
    pub(super) classes: Vec<TypeId>,
    /// The structs of a future's states, with the lines at which it waits in them.
    pub(super) await_points: Vec<(TypeId, SourceData)>,
    pub(super) losses: Losses,
}

impl<'n, 'a> Nodes<'n, 'a> {
    pub(super) fn new(
        mut graph: Graph,
        sizes: Sizes<'n, 'a>,
        is_held: Option<&'n [bool]>,
        mut losses: Losses,
    ) -> Self {
        let Sizes {
            program, merged, ..
        } = sizes;
        let mut nested = HashMap::<usize, Vec<usize>>::default();
        let is_type =
            |item: &Item<'_>| (item.is_defined() || item.tag == Tag::Typedef) && !item.is_unnamed();
        for (index, item) in merged
            .all()
            .filter(|(_, item)| is_type(item) && !item.has(Flags::RUST))
        {
            if let Some((owner, _)) = merged
                .get(merged.declaration(item).scope)
                .filter(|(_, it)| it.tag.is_record())
            {
                nested.entry(owner).or_default().push(index);
            }
        }
        record_broken_references(program, merged, &mut losses);
        Sources::add_unit_folders(program, &mut graph);
        graph.rustc_release = oldest_rustc(program);
        let bytes: usize = program.units.iter().map(|unit| unit.len()).sum();
        Self {
            graph,
            program,
            merged,
            sizes,
            instance_variables: None,
            is_held,
            ids: vec![TypeId::NONE; merged.len()],
            waiting: Vec::new(),
            nested,
            primitives: HashMap::default(),
            sources: Sources::new(program),
            name: Vec::new(),
            room: Some(
                bytes
                    .saturating_mul(limits::DWARF_GRAPH_PER_BYTE)
                    .saturating_add(limits::DWARF_GRAPH_BYTES),
            ),
            classes: Vec::new(),
            await_points: Vec::new(),
            losses,
        }
    }

    /// Counts `bytes` against the limit, and tells whether they fit.
    pub(super) fn spend(&mut self, bytes: usize) -> bool {
        self.room = self.room.and_then(|room| room.checked_sub(bytes));
        self.room.is_some()
    }

    pub(super) fn text(&mut self, text: impl AsRef<[u8]>) -> Name {
        if self.spend(text.as_ref().len()) {
            self.graph.block().text(text)
        } else {
            Name::EMPTY
        }
    }

    pub(super) fn full_name(&mut self, index: usize) -> Name {
        if self.room.is_none() {
            return Name::EMPTY;
        }
        let mut name = std::mem::take(&mut self.name);
        self.merged.full_name(index, &mut name);
        let kept = self.text(&name);
        self.name = name;
        kept
    }

    pub(super) fn source(&mut self, unit: u32, declared: Declared) -> SourceData {
        let file = self.sources.file(
            unit as usize,
            declared.file,
            self.graph.block(),
            &mut self.room,
            &mut self.losses,
        );
        file.map_or(SourceData::NONE, |file| SourceData {
            file,
            line: declared.line,
        })
    }

    /// Where `item` is written. What it leaves out is as in its declaration.
    pub(super) fn source_of(&mut self, item: &'n Item<'a>) -> SourceData {
        let line = self
            .merged
            .origins(item)
            .map(|it| it.declared.line)
            .find(|&line| line > 0)
            .unwrap_or(0);
        let Some(with_file) = self.merged.origins(item).find(|it| it.declared.file > 0) else {
            return SourceData::NONE;
        };
        self.source(
            with_file.at.unit,
            Declared {
                file: with_file.declared.file,
                line,
            },
        )
    }

    /// The offset of an entry in its section, which is how other tools name it.
    pub(super) fn record(&self, unit: u32, offset: u32) -> u32 {
        (self.program.units[unit as usize].offset() + offset as usize)
            .try_into()
            .unwrap_or(0)
    }

    pub(super) fn address_size(&self, item: &Item<'_>) -> u8 {
        self.program.units[item.at.unit as usize]
            .header
            .address_size()
    }

    pub(super) fn unknown(&mut self, why: &str) -> Node {
        Node::Unknown(self.text(why))
    }

    /// The node of the type at `reference`.
    pub(super) fn id(&mut self, reference: Reference) -> TypeId {
        match self.merged.get(reference) {
            Some((index, _)) => self.id_of(index),
            None if reference == Reference::NONE => self.primitive(b"void", Encoding::Void, 0),
            None => {
                let node = self.unknown("its entry is damaged or missing");
                self.graph.add(node)
            }
        }
    }

    pub(super) fn id_of(&mut self, index: usize) -> TypeId {
        if self.ids[index] == TypeId::NONE {
            let at = self.merged.item(index).at;
            let file = self.program.origins[self.program.units[at.unit as usize].origin].file;
            self.ids[index] =
                self.graph
                    .add_from(Node::NOTHING, file, self.record(at.unit, at.offset));
            self.waiting.push(index);
        }
        self.ids[index]
    }

    /// The node of an item, if anything needed one.
    pub(super) fn existing(&self, index: usize) -> Option<TypeId> {
        Some(self.ids[index]).filter(|&id| id != TypeId::NONE)
    }

    /// Makes the nodes of all the items that have an id.
    pub(super) fn fill(&mut self) -> Result<()> {
        while let Some(index) = self.waiting.pop().filter(|_| self.room.is_some()) {
            let node = self.node(index);
            self.graph.nodes[self.ids[index].index()].node = node;
        }
        for (state, source) in self.await_points.drain(..) {
            self.graph
                .definition_mut(state)
                .into_iter()
                .for_each(|state| state.source = source);
        }
        let too_large = "its types would take far more memory than a real file of its size needs";
        self.room
            .map(drop)
            .ok_or_else(|| Error::malformed(self.program.path(), too_large))
    }

    pub(super) fn primitive(&mut self, name: &[u8], encoding: Encoding, size: u8) -> TypeId {
        let key = (name.to_vec(), encoding, size);
        if let Some(&id) = self.primitives.get(&key) {
            return id;
        }
        let name = self.text(name);
        let id = self.graph.add(Node::Primitive {
            name,
            encoding,
            size,
        });
        self.primitives.insert(key, id);
        id
    }

    /// An integer of `size` bytes that the file does not name.
    pub(super) fn integer(&mut self, size: u8, is_signed: bool) -> TypeId {
        let has_wide_int = self.sizes.platform.machine.pointer_size >= Some(4);
        let name = integer_name(size, self.sizes.byte_bits(), is_signed, has_wide_int);
        self.primitive(
            name.as_bytes(),
            if is_signed {
                Encoding::Signed
            } else {
                Encoding::Unsigned
            },
            size,
        )
    }

    /// `size` bytes that are not read as anything.
    fn bytes(&mut self, size: u64) -> TypeId {
        let element = self.integer(1, false);
        self.graph.add(Node::Array {
            element,
            count: size,
        })
    }

    /// The type `ty` in the `size` bytes that a member, a typedef or a qualifier gives it.
    pub(super) fn resized(&mut self, ty: Reference, size: Option<u64>) -> TypeId {
        let declared = self.id(ty);
        match (size, size.and_then(|_| self.sizes.of(ty))) {
            (Some(size), Some(own)) if size != own => {
                let storage = self.bytes(size);
                self.graph.add(Node::Stored { declared, storage })
            }
            _ => declared,
        }
    }

    /// `target` in the byte order that is not the machine's.
    pub(super) fn reversed(&mut self, target: TypeId) -> TypeId {
        let qualifiers = match self.graph.byte_order() {
            ByteOrder::Little => Qualifiers::BIG_ENDIAN,
            ByteOrder::Big => Qualifiers::LITTLE_ENDIAN,
        };
        self.graph.add(Node::Modified { target, qualifiers })
    }

    /// The type inside a typedef or a qualifier.
    fn inner(&mut self, item: &Item<'_>) -> TypeId {
        self.resized(item.ty, item.has(Flags::HAS_SIZE).then_some(item.size))
    }

    fn modified(&mut self, item: &Item<'_>, qualifiers: Qualifiers) -> Node {
        Node::Modified {
            target: self.inner(item),
            qualifiers,
        }
    }

    fn atomic(&mut self, item: &Item<'_>) -> Node {
        let Some(inner) = self.sizes.of(item.ty) else {
            return self.modified(item, Qualifiers::ATOMIC);
        };
        let stated = item.has(Flags::HAS_SIZE).then_some(item.size);
        match stated.or_else(|| self.sizes.atomic(item, inner)) {
            None => self.unknown("an `_Atomic` type to which the compiler may have added padding"),
            Some(size) if size != inner && Some(size) == inner.checked_next_power_of_two() => {
                Node::Modified {
                    target: self.id(item.ty),
                    qualifiers: Qualifiers::ATOMIC | Qualifiers::ROUNDED,
                }
            }
            Some(_) => self.modified(item, Qualifiers::ATOMIC),
        }
    }

    /// It is the type that it is a range of, but may take fewer or more bytes.
    fn subrange(&mut self, index: usize, item: &Item<'_>) -> Node {
        let is_integer = self.merged.plain(item.ty).is_none_or(|(_, base)| {
            base.tag == Tag::Enum
                || base.tag == Tag::Base
                    && (base.sign().is_some() || base.code == dw::DW_ATE_boolean.0)
        });
        let is_resized = item.has(Flags::HAS_SIZE) && self.sizes.of(item.ty) != Some(item.size);
        let target = if is_integer && is_resized && (1..=16).contains(&item.size) {
            let storage = self.integer(
                item.size as u8,
                self.merged.is_signed(Reference::linked(index as u32)),
            );
            let declared = if item.ty == Reference::NONE {
                storage
            } else {
                self.id(item.ty)
            };
            self.graph.add(Node::Stored { declared, storage })
        } else {
            self.inner(item)
        };
        if item.name.is_empty() {
            return Node::Alias(target);
        }
        Node::Typedef {
            name: self.text(item.name),
            target,
        }
    }

    fn string(&mut self, item: &Item<'_>) -> Node {
        if !item.has(Flags::HAS_SIZE) {
            return self.unknown(sizes::DYNAMIC);
        }
        let element = match item.ty {
            Reference::NONE => self.primitive(b"character", Encoding::Char, 1),
            ty => self.id(ty),
        };
        Node::SizedArray {
            element,
            size: item.size,
        }
    }

    fn node(&mut self, index: usize) -> Node {
        let item = self.merged.item(index);
        if item.has(Flags::NOT_UNDERSTOOD) && !item.tag.is_definition() {
            return self.unknown(if item.has(Flags::DYNAMIC) {
                sizes::DYNAMIC
            } else {
                sizes::NOT_UNDERSTOOD
            });
        }
        let node = self.node_in_native_order(index, item);
        if item.has(Flags::REVERSED) && !item.tag.is_definition() {
            let target = self.graph.add(node);
            return Node::Alias(self.reversed(target));
        }
        node
    }

    fn node_in_native_order(&mut self, index: usize, item: &'n Item<'a>) -> Node {
        match item.tag {
            Tag::Const => self.modified(item, Qualifiers::CONST),
            Tag::Volatile => self.modified(item, Qualifiers::VOLATILE),
            Tag::Restrict => self.modified(item, Qualifiers::RESTRICT),
            Tag::Atomic => self.atomic(item),
            Tag::Forward => Node::Alias(self.inner(item)),
            Tag::Subrange => self.subrange(index, item),
            Tag::String => self.string(item),
            Tag::Struct | Tag::Class | Tag::Union | Tag::Enum => {
                // An enum that is declared with its underlying type has all that a layout needs.
                let is_wanted =
                    self.is_held.is_none_or(|is_held| is_held[index]) && item.is_defined();
                if is_wanted || item.tag == Tag::Enum && item.has(Flags::HAS_SIZE) {
                    self.define(index, self.ids[index])
                } else {
                    Node::Declared {
                        name: self.full_name(index),
                        kind: Some(kind(item.tag)),
                    }
                }
            }
            Tag::Base => self.base(item),
            Tag::Unspecified if item.name.windows(7).any(|word| word == b"nullptr") => {
                let size = self.sizes.plain_pointer(item).unwrap_or(0);
                Node::Alias(self.primitive(b"std::nullptr_t", Encoding::Other, size))
            }
            Tag::Unspecified => Node::Alias(self.id(Reference::NONE)),
            Tag::Typedef => {
                let source = self.source_of(item);
                if source != SourceData::NONE {
                    self.graph.typedef_sources.insert(self.ids[index], source);
                }
                Node::Typedef {
                    name: self.full_name(index),
                    target: self.inner(item),
                }
            }
            Tag::Pointer | Tag::Reference | Tag::RvalueReference | Tag::MemberPointer => {
                self.pointer(item)
            }
            Tag::Array => self.array(item),
            // A value of a Go function type points to a closure.
            Tag::Signature if self.sizes.language(item) == Some(Language::Go) => {
                let size = self.sizes.pointer(item).unwrap_or(0);
                Node::pointer(self.id(Reference::NONE), PointerKind::Raw, size)
            }
            Tag::Signature | Tag::Function => self.signature(item),
            Tag::Foreign => self.unknown("its tag is of a kind of type that is not understood"),
            Tag::Namespace | Tag::Variable => self.unknown("its entry is not a type"),
        }
    }

    fn base(&mut self, item: &Item<'_>) -> Node {
        let Ok(size) = u8::try_from(item.size) else {
            return self.unknown("a built-in type of more than 255 bytes");
        };
        let is_rust = item.has(Flags::RUST);
        if size == 0 && is_rust {
            // Rust's `()` and `!` take no bytes, whereas `void` has no size.
            return self.empty_struct(item.name);
        }
        let name = match item.name {
            b"char" if is_rust => &b"char32_t"[..],
            b"char" if item.code == dw::DW_ATE_UTF.0 => b"char8_t",
            name => usual_spelling(name),
        };
        // Units may differ in the sign of these. The machine has one, and the other is a plain integer.
        let machine = self.sizes.platform.machine;
        let is_character = match name {
            b"char" => item.sign().is_none() || item.sign() == machine.char_is_signed,
            b"wchar_t" => item.sign().is_none() || item.sign() == machine.wchar_is_signed,
            _ => false,
        };
        // Before LLVM 19 the spare bits of such an integer do not repeat its sign.
        let has_unknown_sign_bit =
            name == b"_BitInt" && item.value == 0 && !self.sizes.extends_bit_integers(item);
        let encoding = match gimli::DwAte(item.code) {
            _ if size == 0 => Encoding::Void,
            _ if is_character => Encoding::Char,
            _ if has_unknown_sign_bit => Encoding::Other,
            dw::DW_ATE_UTF => Encoding::Char,
            dw::DW_ATE_boolean => Encoding::Bool,
            dw::DW_ATE_signed | dw::DW_ATE_signed_char => Encoding::Signed,
            dw::DW_ATE_unsigned | dw::DW_ATE_unsigned_char => Encoding::Unsigned,
            dw::DW_ATE_float => Encoding::Float,
            _ => Encoding::Other,
        };
        // clang calls every complex type `complex`, and every bit-precise one `_BitInt`, mostly without its width.
        let name = match (name, size) {
            (b"complex", 8) => b"complex float".to_vec(),
            (b"complex", 16) => b"complex double".to_vec(),
            (b"complex", 17..) => b"complex long double".to_vec(),
            (b"_BitInt" | b"unsigned _BitInt", _) if item.value > 0 => {
                [name, format!("({})", item.value).as_bytes()].concat()
            }
            _ => name.to_vec(),
        };
        Node::Alias(self.primitive(&name, encoding, size))
    }

    fn pointer(&mut self, item: &Item<'_>) -> Node {
        let kind = match item.tag {
            Tag::Reference => PointerKind::Reference,
            Tag::RvalueReference => PointerKind::RvalueReference,
            Tag::MemberPointer => PointerKind::Member,
            _ => PointerKind::Raw,
        };
        let size = self.sizes.pointer(item).unwrap_or(0);
        let class = if kind == PointerKind::Member {
            self.id(item.class)
        } else {
            TypeId::NONE
        };
        let pointer = Node::Pointer {
            target: self.id(item.ty),
            class,
            kind,
            size,
            qualifiers: Qualifiers::empty(),
        };
        if !item.has(Flags::RUST) || item.name.is_empty() {
            return pointer;
        }
        // Only its name tells `&mut T` from `*const T` and `Box<T>`.
        Node::Typedef {
            name: self.text(item.name),
            target: self.graph.add(pointer),
        }
    }

    fn array(&mut self, item: &Item<'_>) -> Node {
        let stated = item.has(Flags::HAS_SIZE).then_some(item.size);
        let mut shape = match (self.sizes.array(item), stated) {
            (Ok(shape), _) => shape,
            (Err(_), Some(size)) if !item.has(Flags::DYNAMIC) => {
                return Node::Alias(self.bytes(size));
            }
            (Err(why), _) => return self.unknown(why),
        };
        // A vector of three elements takes the room of four.
        if item.has(Flags::VECTOR)
            && let (Some(size), [only], Some(each @ 1..)) =
                (stated, &mut shape.dimensions[..], self.sizes.of(item.ty))
        {
            only.count = size / each;
            shape.size = Some(only.count * each);
        }
        let mut array = Node::Alias(self.id(item.ty));
        for dimension in shape.dimensions {
            let mut element = match array {
                Node::Alias(element) => element,
                inner => self.graph.add(inner),
            };
            if let Some(stride) = dimension.stride {
                let storage = self.bytes(stride);
                element = self.graph.add(Node::Stored {
                    declared: element,
                    storage,
                });
            }
            array = Node::Array {
                element,
                count: dimension.count,
            };
        }
        match (stated, shape.size) {
            (Some(stated), Some(size)) if stated != size => Node::Stored {
                declared: self.graph.add(array),
                storage: self.bytes(stated),
            },
            _ => array,
        }
    }

    fn signature(&mut self, item: &'n Item<'a>) -> Node {
        // A function's code may refer to an abstract function for its types, and that to a declaration.
        let merged = self.merged;
        let written = merged.origins(item).last().unwrap_or(item);
        let returns = merged
            .origins(item)
            .map(|it| it.ty)
            .find(|&ty| ty != Reference::NONE)
            .unwrap_or_default();
        let parts = merged.parts(written);
        let this = parts
            .first()
            .filter(|part| part.has(Flags::ARTIFICIAL))
            .and_then(|part| merged.plain(part.ty));
        let object = this
            .into_iter()
            .flat_map(|(_, pointer)| merged.chain(pointer.ty));
        let this = object.map_while(|(_, it)| match it.tag {
            Tag::Const => Some(Qualifiers::CONST),
            Tag::Volatile => Some(Qualifiers::VOLATILE),
            _ => None,
        });
        let named = parts
            .iter()
            .filter(|part| part.role == Role::Parameter && !part.has(Flags::ARTIFICIAL));
        self.spend(size_of::<TypeId>() * parts.len());
        let parameters: Vec<_> = named.map(|part| self.id(part.ty)).collect();
        let variadic = written.has(Flags::VARIADIC)
            || parameters.is_empty() && !written.has(Flags::PROTOTYPED);
        let convention = match written.code {
            0 | 1 | 0xb5 => Convention::Default,
            0xb1 => Convention::Stdcall,
            0xb3 => Convention::Fastcall,
            0xc0 => Convention::Vectorcall,
            _ => Convention::Other,
        };
        let parameters = self.graph.block().list(parameters);
        let parameters = self.graph.add(parameters);
        Node::Function {
            returns: self.id(returns),
            parameters,
            convention,
            variadic,
            this: this.collect(),
        }
    }
}

/// The minor release of the oldest rustc that a unit names as its producer: `clang LLVM (rustc version 1.95.0 ...)`.
fn oldest_rustc(program: &Program<'_>) -> Option<u16> {
    let release = |producer: &[u8]| {
        let rest = producer.strip_prefix(b"clang LLVM (rustc version 1.")?;
        let digits = rest.split(|&byte| byte == b'.').next()?;
        str::from_utf8(digits).ok()?.parse().ok()
    };
    let roots = program
        .units
        .iter()
        .filter_map(|unit| unit.root.get()?.as_ref().ok());
    roots.filter_map(|root| release(root.producer)).min()
}

/// A type that has no name is known only by what refers to it, so a reference that leads nowhere can hide one.
fn record_broken_references(program: &Program<'_>, merged: &Merged<'_, '_>, losses: &mut Losses) {
    // They follow from any loss of this kind.
    if losses.may_have_cost_types() {
        return;
    }
    let mut last_unit = None;
    for (_, item) in merged.all() {
        let is_broken = |part: &Part<'_>| part.ty == Reference::BROKEN;
        if item.ty != Reference::BROKEN && !merged.parts(item).iter().any(is_broken) {
            continue;
        }
        if last_unit.replace(item.at.unit) != Some(item.at.unit) {
            let (unit, offset) = (
                &program.units[item.at.unit as usize],
                item.at.offset as usize,
            );
            let cause = "it refers to a type that is not there";
            losses.add(program.loss(LossKind::Anything, unit, offset, cause));
        }
    }
}

pub(super) fn kind(tag: Tag) -> Kind {
    match tag {
        Tag::Class => Kind::Class,
        Tag::Union => Kind::Union,
        Tag::Enum => Kind::Enum,
        _ => Kind::Struct,
    }
}
