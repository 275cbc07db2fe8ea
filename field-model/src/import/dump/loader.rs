//! Turns the lines of a dump into a graph.

use foldhash::{HashMap, HashSet};

use super::LISTS;
use super::schema::{self, Composed, Constant, Definition, Header, Layout, Member, Shape, Wrapper};
use crate::graph::{
    Access, ByteOrder, Convention, Datum, DefinitionData, Description, Details, Discriminant,
    ExportData, ExportTableData, Format, FunctionData, GlobalData, Graph, Machine, MemberData,
    MemberKind, Name, Node, PassingData, Placement, SourceData, TypeId, VariantData,
};
use crate::input::Input;
use crate::{Loss, Runtime, limits};

/// The error says what is wrong with the line.
type Loaded<T> = Result<T, String>;

pub(super) struct Loader {
    graph: Graph,
    /// Primitives and definitions by name and copy. One that is used before its line has a node that is filled later.
    named: HashMap<(String, u32), TypeId>,
    /// The names of source files, each of which many lines repeat.
    sources: HashMap<String, Name>,
    /// The positions of the functions and of the globals, by name. Only a dump with exports needs them.
    functions: HashMap<String, Vec<usize>>,
    globals: HashMap<String, Vec<usize>>,
}

impl Loader {
    pub(super) fn new(input: &Input, header: Header) -> Loaded<Self> {
        let mut graph = Graph::new(header.format, input);
        graph.target = header.target;
        graph.view = header.view;
        graph.os = header.os;
        let usual = Machine {
            byte_order: header.byte_order.unwrap_or(ByteOrder::Little),
            ..graph.usual_machine()
        };
        graph.machine = Some(header.machine.unwrap_or(usual));
        if !graph.machine().is_valid() {
            return Err("no machine has such sizes or alignments".to_owned());
        }
        graph.abi = header.abi;
        graph.runtime = header.runtime;
        // The dumps that name no ABI were made before there was a choice of runtime.
        let names_runtime = header.runtime.is_some() || !header.runtimes.is_empty();
        if !names_runtime && header.abi.is_none() && header.format == Format::Ecma335 {
            graph.runtime = Some(Runtime::Net10);
        }
        graph.runtimes.all = header.runtimes;
        graph.runtime_marshalling = header.runtime_marshalling.unwrap_or(true);
        graph.identity = header.identity;
        if let Some(table) = header.exports {
            graph.exports = Some(ExportTableData {
                library_name: graph.block().text(table.library_name),
                is_library: table.library,
                dependencies: Vec::new(),
                symbols: Vec::new(),
            });
        }
        if header.special_members {
            graph.passing = Some(HashMap::default());
        }
        for saved in header.losses {
            let mut loss = Loss::new(saved.kind, saved.file, saved.part, saved.cause);
            loss.fix = saved.fix;
            loss.setting = saved.setting;
            graph.warnings.lose(loss);
        }

        let mut loader = Self {
            graph,
            named: HashMap::default(),
            sources: HashMap::default(),
            functions: HashMap::default(),
            globals: HashMap::default(),
        };
        let mut copies = HashMap::<&str, u32>::default();
        for &(ref name, encoding, size) in &header.primitives {
            let node = Node::Primitive {
                name: loader.name(name),
                encoding,
                size,
            };
            let copy = copies.entry(name).or_default();
            loader.define(name, *copy, node)?;
            *copy += 1;
        }
        Ok(loader)
    }

    pub(super) fn add_line(&mut self, line: &str) -> Loaded<()> {
        // Most lines are definitions, which need not be parsed twice.
        let wrapper: Wrapper = if line.starts_with(r#"{"name":"#) {
            Wrapper::default()
        } else {
            schema::parse(line)?
        };
        if let Some(typedef) = &wrapper.typedef {
            self.typedef(typedef)?;
        } else if let Some(global) = &wrapper.global {
            self.global(global)?;
        } else if let Some(function) = &wrapper.function {
            self.function(function)?;
        } else if let Some(export) = &wrapper.export {
            self.export(export)?;
        } else if let Some(needed) = &wrapper.needs {
            self.definition(needed)?;
        } else {
            let id = self.definition(&schema::parse(line)?)?;
            self.graph.listed.push(id);
        }
        Ok(())
    }

    pub(super) fn finish(mut self) -> Loaded<Graph> {
        self.graph.privacy.nested_in_hidden = nested_in_hidden(&self.graph);
        let undefined = self
            .named
            .iter()
            .filter(|(_, id)| matches!(self.graph.node(**id), Node::Unknown(_)));
        match undefined.min_by_key(|(_, id)| **id) {
            Some(((name, _), _)) => Err(format!("`{name}` is used, but no line defines it")),
            None => Ok(self.graph),
        }
    }

    fn name(&mut self, text: &str) -> Name {
        self.graph.block().text(text)
    }

    fn named(&mut self, name: &str, copy: u32) -> TypeId {
        *self
            .named
            .entry((name.to_owned(), copy))
            .or_insert_with(|| self.graph.add(Node::NOTHING))
    }

    fn define(&mut self, name: &str, copy: u32, node: Node) -> Loaded<TypeId> {
        let id = self.named(name, copy);
        match std::mem::replace(&mut self.graph.nodes[id.index()].node, node) {
            Node::Unknown(_) => Ok(id),
            _ => Err(format!("`{name}` is defined twice with one `copy` number")),
        }
    }

    fn typedef(&mut self, typedef: &Member) -> Loaded<()> {
        let name = self.name(required("name", typedef.name.as_ref())?);
        let target = self.type_of(typedef)?;
        let id = self.graph.add_typedef(name, target);
        let source = self.source(typedef.source.as_ref());
        if source != SourceData::NONE {
            self.graph.typedef_sources.insert(id, source);
        }
        Ok(())
    }

    fn global(&mut self, global: &Member) -> Loaded<()> {
        let name = self.name(required("name", global.name.as_ref())?);
        let ty = self.type_of(global)?;
        let datum = match global.address {
            Some(address) => Datum::Offset(address),
            None => self.datum(global)?,
        };
        let mut data = GlobalData::new(global.global_kind()?, name, ty, datum);
        if let (Some(section), Some(offset)) = (&global.section, global.offset) {
            (data.section, data.datum) = (self.name(section), Datum::Offset(offset));
        }
        data.source = self.source(global.source.as_ref());
        if let (Some(_), Some(name)) = (&self.graph.exports, &global.name) {
            let positions = self.globals.entry(name.clone()).or_default();
            positions.push(self.graph.globals.len());
        }
        self.graph.globals.push(data);
        Ok(())
    }

    fn function(&mut self, line: &schema::Function) -> Loaded<()> {
        let mut data = FunctionData::new(self.name(&line.name), self.shape(&line.shape)?);
        data.entry_point = self.name(&line.entry_point);
        data.this = self.optional(&line.this)?.unwrap_or(TypeId::NONE);
        for name in &line.parameter_names {
            data.parameter_names.push(self.name(name));
        }
        data.address = line.address;
        data.source = self.source(line.source.as_ref());
        let positions = self.functions.entry(line.name.clone()).or_default();
        positions.push(self.graph.functions.len());
        self.graph.functions.push(data);
        Ok(())
    }

    fn export(&mut self, line: &schema::Export) -> Loaded<()> {
        let mut data = ExportData::new(self.name(&line.name), line.kind);
        data.version = self.name(&line.version);
        data.is_default_version = line.default_version.unwrap_or(true);
        data.ordinal = line.ordinal;
        data.forwarder = self.name(&line.forwarder);
        data.is_weak = line.weak;
        data.is_used_within = line.used_within;
        data.is_indirect = line.indirect;
        data.size = line.size;
        if !line.reaches.is_empty() {
            data.reaches = self.shapes(&line.reaches)?;
        }
        if let Some(name) = &line.function {
            data.description = Description::Function(position(&self.functions, name, line.copy)?);
        } else if let Some(name) = &line.global {
            data.description = Description::Global(position(&self.globals, name, line.copy)?);
        }
        let table = self.graph.exports.as_mut();
        let table = table.ok_or("it is an export, and the header has no `exports`")?;
        table.symbols.push(data);
        Ok(())
    }

    fn source(&mut self, source: Option<&schema::Source>) -> SourceData {
        let Some(source) = source else {
            return SourceData::NONE;
        };
        let file = *self
            .sources
            .entry(source.file.clone())
            .or_insert_with(|| self.graph.block().text(&source.file));
        SourceData {
            file,
            line: source.line,
        }
    }

    fn type_of(&mut self, member: &Member) -> Loaded<TypeId> {
        match &member.shape {
            Some(shape) => self.shape(shape),
            None => Ok(self.named(required("type", member.type_name.as_ref())?, 0)),
        }
    }

    fn definition(&mut self, line: &Definition) -> Loaded<TypeId> {
        let placement = match line.layout {
            Layout::Recorded => Placement::Recorded,
            Layout::Computed => Placement::Computed,
            Layout::Unknown => Placement::unknown(
                required("cause", line.cause)?,
                required("reason", line.reason.as_ref())?,
            ),
        };
        let mut data = DefinitionData::new(self.name(&line.name), line.kind, placement);
        data.unique_name = self.name(&line.unique_name);
        data.access = line.access.unwrap_or(Access::Unspecified);
        data.flags = flags("flags", &line.flags)?;
        data.size = line.size;
        data.underlying = self.optional(&line.underlying)?.unwrap_or(TypeId::NONE);
        data.source = self.source(line.source.as_ref());
        data.details = Some(Box::new(self.details(line)?));

        let start = self.graph.block().members.len();
        for ((key, kinds), members) in LISTS.into_iter().zip(line.lists()) {
            for member in members {
                let member = self
                    .member(member, kinds)
                    .map_err(|cause| format!("in `{key}`: {cause}"))?;
                self.graph.block().members.push(member);
            }
        }
        data.members = self.graph.block().members_since(start);
        let node = self.graph.block().define(data);
        let id = self.define(&line.name, line.copy, node)?;
        self.graph.nodes[id.index()].record = line.record;
        if self.graph.passing.is_some() {
            let passing = PassingData {
                stated: line.passing,
                special_members: line.special_members.unwrap_or_default(),
            };
            self.graph.set_passing(id, passing);
        }
        Ok(id)
    }

    fn details(&mut self, line: &Definition) -> Loaded<Details> {
        let mut parameters = Vec::new();
        for parameter in &line.generic_parameters {
            let name = self.name(parameter);
            parameters.push(self.graph.add(Node::GenericParameter { name }));
        }
        let mut variants = Vec::new();
        for variant in &line.variants {
            variants.push(VariantData {
                name: self.name(&variant.name),
                payload: self.shape(&variant.payload)?,
                discriminant: Discriminant::parse(&variant.when),
                condition: variant.when.clone(),
            });
        }
        let blittable = match line.blittable {
            Some(true) => Some(Ok(())),
            Some(false) => Some(Err(line.not_blittable.clone())),
            None => None,
        };
        Ok(Details {
            base_size: line.base_size,
            alignment: line.alignment,
            pack: line.pack,
            heap_size: line.heap_size,
            blittable,
            incomplete: line.incomplete.clone(),
            generic_parameters: (!parameters.is_empty()).then(|| self.list(parameters)),
            instance: self.optional(&line.instance)?,
            type_arguments: Vec::new(),
            variants,
        })
    }

    /// `kinds` are those that its list holds.
    fn member(&mut self, member: &Member, kinds: &[MemberKind]) -> Loaded<MemberData> {
        let kind = match kinds[0] {
            MemberKind::Base if member.is_virtual => MemberKind::VirtualBase,
            MemberKind::Field if member.is_constant => MemberKind::Constant,
            MemberKind::Field if member.is_static => MemberKind::StaticField,
            MemberKind::VtablePointer => member
                .hidden_kind()
                .filter(|kind| kinds.contains(kind))
                .ok_or("`kind` must name a hidden member")?,
            only => only,
        };
        let mut ty = match kind {
            MemberKind::Enumerator => TypeId::NONE,
            _ => self.type_of(member)?,
        };
        if let Some(width) = member.bit_size {
            ty = self.graph.add(Node::BitField {
                storage: ty,
                offset: required("bit_offset", member.bit_offset)?,
                width,
            });
        }
        let name = self.name(member.name.as_deref().unwrap_or_default());
        let mut data = MemberData::new(kind, name, ty, self.datum(member)?);
        data.access = member.access.unwrap_or(Access::Public);
        data.flags = flags("flags", &member.flags)?;
        if let Some(alignment) = member.alignment {
            data.set_alignment(alignment);
        }
        Ok(data)
    }

    fn datum(&mut self, member: &Member) -> Loaded<Datum> {
        if let Some(offset) = member.offset {
            return Ok(Datum::Offset(offset));
        }
        if let Some(slot) = member.slot.or(member.static_index) {
            return Ok(match self.optional(&member.vtable)? {
                Some(table) => Datum::VtableSlot { slot, table },
                None => Datum::Slot(slot),
            });
        }
        if let Some(why) = &member.unknown {
            return Ok(Datum::Unknown(self.name(why)));
        }
        if let Some(text) = &member.float {
            let value = text
                .parse()
                .or(Err("`float` must be a number in a string"))?;
            return Ok(Datum::Float(value));
        }
        Ok(match member.value {
            Constant::Absent => Datum::None,
            Constant::Null => Datum::Null,
            Constant::Signed(value) => Datum::Signed(value),
            Constant::Unsigned(value) => Datum::Unsigned(value),
            Constant::Text(ref text) => Datum::Text(self.name(text)),
        })
    }

    fn list(&mut self, types: Vec<TypeId>) -> TypeId {
        let node = self.graph.block().list(types);
        self.graph.add(node)
    }

    fn optional(&mut self, shape: &Option<Shape>) -> Loaded<Option<TypeId>> {
        shape.as_ref().map(|shape| self.shape(shape)).transpose()
    }

    fn shapes(&mut self, shapes: &[Shape]) -> Loaded<TypeId> {
        let mut types = Vec::new();
        for shape in shapes {
            types.push(self.shape(shape)?);
        }
        Ok(self.list(types))
    }

    /// The JSON parser's own limit on nesting bounds this recursion.
    fn shape(&mut self, shape: &Shape) -> Loaded<TypeId> {
        let composed = match shape {
            Shape::Name(name) => return Ok(self.named(name, 0)),
            Shape::Composed(composed) => composed,
        };
        if let Some(name) = &composed.named {
            return Ok(self.named(name, composed.copy));
        }
        let node = self.node(composed)?;
        Ok(self.graph.add(node))
    }

    fn node(&mut self, shape: &Composed) -> Loaded<Node> {
        let qualifiers = flags("qualifiers", &shape.qualifiers)?;
        let node = if let Some(name) = &shape.typedef {
            Node::Typedef {
                name: self.name(name),
                target: required("of", self.optional(&shape.of)?)?,
            }
        } else if let Some(name) = &shape.declared {
            Node::Declared {
                name: self.name(name),
                kind: shape.declared_kind()?,
            }
        } else if let Some(target) = self.optional(&shape.pointer)? {
            let size = shape.size.unwrap_or(0).try_into();
            Node::Pointer {
                target,
                class: self.optional(&shape.class)?.unwrap_or(TypeId::NONE),
                kind: shape.pointer_kind()?,
                size: size.or(Err("the `size` of a pointer is out of range"))?,
                qualifiers,
            }
        } else if let Some(element) = self.optional(&shape.array)? {
            match (shape.count, shape.size) {
                (None, Some(size)) | (Some(0), Some(size @ 0)) => {
                    Node::SizedArray { element, size }
                }
                (count, _) => Node::Array {
                    element,
                    count: required("count", count)?,
                },
            }
        } else if let Some(element) = self.optional(&shape.managed_array)? {
            Node::ManagedArray {
                element,
                rank: required("rank", shape.rank)?,
            }
        } else if let Some(storage) = self.optional(&shape.bits)? {
            Node::BitField {
                storage,
                offset: required("bit_offset", shape.bit_offset)?,
                width: required("bit_size", shape.bit_size)?,
            }
        } else if let Some(target) = self.optional(&shape.modified)? {
            Node::Modified { target, qualifiers }
        } else if let Some(returns) = self.optional(&shape.function)? {
            Node::Function {
                returns,
                parameters: self.shapes(&shape.parameters)?,
                convention: shape.convention.unwrap_or(Convention::Default),
                variadic: shape.variadic,
                this: qualifiers,
            }
        } else if let Some(name) = &shape.parameter {
            Node::GenericParameter {
                name: self.name(name),
            }
        } else if let Some(generic) = self.optional(&shape.instance)? {
            Node::Instance {
                generic,
                arguments: self.shapes(&shape.arguments)?,
            }
        } else if let Some(storage) = self.optional(&shape.stored)? {
            Node::Stored {
                declared: required("declared_as", self.optional(&shape.declared_as)?)?,
                storage,
            }
        } else if let Some(why) = &shape.unknown {
            Node::Unknown(self.name(why))
        } else {
            return Err("a shape is of no known form".to_owned());
        };
        Ok(node)
    }
}

/// The types that are nested in one that other assemblies cannot see. An older dump holds their strings.
fn nested_in_hidden(graph: &Graph) -> HashSet<TypeId> {
    let hidden = graph.definitions().filter(|ty| ty.access().hides());
    let hidden: HashSet<&[u8]> = hidden.map(|ty| ty.name_bytes()).collect();
    let mut nested = HashSet::default();
    for ty in graph.definitions() {
        let name = ty.name_bytes();
        let mut ends = memchr::memchr_iter(b'+', name).take(limits::TYPE_DEPTH);
        if ends.any(|end| hidden.contains(&name[..end])) {
            nested.insert(ty.id());
        }
    }
    nested
}

fn position(by_name: &HashMap<String, Vec<usize>>, name: &str, copy: usize) -> Loaded<usize> {
    let found = by_name.get(name).and_then(|positions| positions.get(copy));
    found
        .copied()
        .ok_or_else(|| format!("it exports `{name}`, which no earlier line describes"))
}

fn required<T>(key: &str, value: Option<T>) -> Loaded<T> {
    value.ok_or_else(|| format!("`{key}` is missing"))
}

fn flags<T: bitflags::Flags>(key: &str, names: &[String]) -> Loaded<T> {
    let mut all = T::empty();
    for name in names {
        let flag = T::from_name(&name.to_ascii_uppercase());
        all.insert(flag.ok_or_else(|| format!("`{key}`: \"{name}\" is no flag"))?);
    }
    Ok(all)
}
