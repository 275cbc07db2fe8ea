//! Loads a saved dump as a graph.

use foldhash::HashMap;
use serde_json::Value;

use super::object::{Loaded, Object, parse, required};
use super::{LISTS, MARKER, VERSION};
use crate::graph::{
    Access, ByteOrder, Convention, Datum, DefinitionData, Details, Discriminant, GlobalData, Graph,
    MemberData, MemberKind, Name, Node, Placement, PointerKind, SourceData, TypeId, VariantData,
};
use crate::import::record::Record;
use crate::import::{Importer, Selection};
use crate::input::Input;
use crate::{Error, Loss, Options, Result, text_file};

/// The importer of saved dumps.
pub(crate) struct Dumps;

impl Importer for Dumps {
    fn recognizes(&self, bytes: &[u8]) -> bool {
        let start = text_file::decode(&bytes[..bytes.len().min(4096)]);
        let opens =
            start.trim_start().starts_with('{') || start.trim_start().starts_with("<<<<<<<");
        opens && (start.contains(MARKER) || start.contains("\"kind\""))
    }

    fn import(&self, input: &Input, _: &Options, _: Selection<'_>) -> Result<Graph> {
        let text = text_file::decode(input.bytes());
        let at = |line: usize, cause: String| {
            Error::malformed(input.path(), format!("dump, line {line}: {cause}"))
        };
        if let Some((line, cause)) = text_file::merge_conflict(&text) {
            return Err(at(
                line,
                format!("{cause}; write the dump anew from the merged build"),
            ));
        }
        let mut lines = (1..)
            .zip(text.lines())
            .filter(|(_, line)| !line.trim().is_empty());
        let (first, header) = lines.next().unwrap_or((1, ""));
        let (mut loader, promised) = Loader::new(input, header).map_err(|cause| {
            // A scan meets all sorts of JSON files, and they are not damaged dumps.
            if header.contains(MARKER) {
                at(first, cause)
            } else {
                Error::unsupported(input.path(), format!("not a dump: {cause}"))
            }
        })?;
        let mut found = 0;
        for (number, line) in lines {
            parse(line)
                .and_then(|line| loader.line(Object::of(&line)?))
                .map_err(|cause| at(number, cause))?;
            found += 1;
        }
        // A baseline that lost its end would make every missing type look newly added.
        if found != promised {
            return Err(at(
                first,
                format!("the header promises {promised} more lines, but there are {found}"),
            ));
        }
        loader
            .finish()
            .map_err(|cause| Error::malformed(input.path(), format!("dump: {cause}")))
    }

    fn records(
        &self,
        input: &Input,
        _: &Options,
        _: &mut dyn FnMut(Record) -> Result<()>,
    ) -> Result<()> {
        Err(Error::unsupported(
            input.path(),
            "a dump holds no raw records; open the file that it was made from",
        ))
    }
}

struct Loader {
    graph: Graph,
    /// Primitives and definitions by name and copy. One that is used before its line has a node that is filled later.
    named: HashMap<(String, u32), TypeId>,
    /// The names of source files, each of which many lines repeat.
    sources: HashMap<String, Name>,
}

impl Loader {
    /// Also gives the number of lines that the header promises.
    fn new(input: &Input, header: &str) -> Loaded<(Self, u64)> {
        let header = parse(header)?;
        let header = Object::of(&header)?;
        match header.number::<u64>(MARKER)? {
            Some(1..=VERSION) => {}
            Some(version) => {
                return Err(format!(
                    "format version {version} is not known; this release reads 1 to {VERSION}"
                ));
            }
            None => {
                return Err(
                    "the header line is missing; save the whole output of `fieldmodel dump`"
                        .to_owned(),
                );
            }
        }
        let mut graph = Graph::new(required("format", header.word("format"))?, input);
        (graph.target, graph.view, graph.os) = (
            header.word("target")?,
            header.word("view")?,
            header.word("os")?,
        );
        graph.byte_order = header.word("byte_order")?.unwrap_or(ByteOrder::Little);
        graph.abi = header.word("abi")?;
        // The dumps that name no ABI were made before there was a choice of runtime.
        let implied = (graph.abi.is_none() && graph.format() == crate::graph::Format::Ecma335)
            .then_some(crate::Runtime::Net10);
        graph.runtime = header.word("runtime")?.or(implied);
        graph.runtime_marshalling = header.is("runtime_marshalling")?.unwrap_or(true);
        graph.identity = header.get("identity", "a GUID and an age", |value| {
            serde_json::from_value(value.clone()).ok()
        })?;
        for loss in header.list("losses")? {
            graph.warnings.lose(read_loss(Object::of(loss)?)?);
        }
        let mut loader = Self {
            graph,
            named: HashMap::default(),
            sources: HashMap::default(),
        };
        let mut copies = HashMap::<String, u32>::default();
        for primitive in header.list("primitives")? {
            let (name, encoding, size): (String, String, u8) =
                serde_json::from_value(primitive.clone())
                    .map_err(|cause| format!("`primitives`: {cause}"))?;
            let encoding = encoding
                .parse()
                .map_err(|cause| format!("`primitives`: {cause}"))?;
            let node = Node::Primitive {
                name: loader.name(&name),
                encoding,
                size,
            };
            let copy = *copies
                .entry(name.clone())
                .and_modify(|copy| *copy += 1)
                .or_insert(0);
            loader.define(&name, copy, node)?;
        }
        Ok((loader, required("lines", header.number("lines"))?))
    }

    fn finish(self) -> Loaded<Graph> {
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

    fn line(&mut self, line: Object<'_>) -> Loaded<()> {
        if let Some(typedef) = line.object("typedef")? {
            let (name, target) = (
                self.name(required("name", typedef.text("name"))?),
                self.ty(typedef)?,
            );
            let (id, source) = (self.graph.add_typedef(name, target), self.source(typedef)?);
            self.graph
                .typedef_sources
                .extend((source != SourceData::NONE).then_some((id, source)));
        } else if let Some(global) = line.object("global")? {
            let (name, ty) = (
                self.name(required("name", global.text("name"))?),
                self.ty(global)?,
            );
            let datum = match global.number("address")? {
                Some(address) => Datum::Offset(address),
                None => self.datum(global)?,
            };
            let mut data = GlobalData::new(required("kind", global.word("kind"))?, name, ty, datum);
            data.source = self.source(global)?;
            self.graph.globals.push(data);
        } else if let Some(needed) = line.object("needs")? {
            self.definition(needed)?;
        } else {
            let id = self.definition(line)?;
            self.graph.listed.push(id);
        }
        Ok(())
    }

    fn source(&mut self, line: Object<'_>) -> Loaded<SourceData> {
        let Some(source) = line.object("source")? else {
            return Ok(SourceData::NONE);
        };
        let path = required("file", source.text("file"))?;
        let file = *self
            .sources
            .entry(path.to_owned())
            .or_insert_with(|| self.graph.block().text(path));
        Ok(SourceData {
            file,
            line: required("line", source.number("line"))?,
        })
    }

    /// The type of a member, a typedef or a global.
    fn ty(&mut self, owner: Object<'_>) -> Loaded<TypeId> {
        match self.child(owner, "shape")? {
            Some(ty) => Ok(ty),
            None => Ok(self.named(required("type", owner.text("type"))?, 0)),
        }
    }

    fn definition(&mut self, line: Object<'_>) -> Loaded<TypeId> {
        let placement = match required("layout", line.text("layout"))? {
            "recorded" => Placement::Recorded,
            "computed" => Placement::Computed,
            "unknown" => Placement::unknown(
                required("cause", line.word("cause"))?,
                required("reason", line.text("reason"))?,
            ),
            other => {
                return Err(format!(
                    "`layout`: `{other}` is not one of: recorded, computed, unknown"
                ));
            }
        };
        let name = required("name", line.text("name"))?;
        let mut data = DefinitionData::new(
            self.name(name),
            required("kind", line.word("kind"))?,
            placement,
        );
        data.unique_name = self.name(line.text("unique_name")?.unwrap_or_default());
        data.access = line.word("access")?.unwrap_or(Access::Unspecified);
        data.flags = line.flags("flags")?;
        data.size = line.number("size")?;
        data.underlying = self.child(line, "underlying")?.unwrap_or(TypeId::NONE);
        data.source = self.source(line)?;
        data.details = Some(Box::new(self.details(line)?));

        let start = self.graph.block().members.len();
        for (key, kinds) in LISTS {
            for member in line.list(key)? {
                let member = Object::of(member).and_then(|member| self.member(member, kinds));
                self.graph
                    .block()
                    .members
                    .push(member.map_err(|cause| format!("in `{key}`: {cause}"))?);
            }
        }
        data.members = self.graph.block().members_since(start);
        let node = self.graph.block().define(data);
        let id = self.define(name, line.number("copy")?.unwrap_or(0), node)?;
        self.graph.nodes[id.index()].record = line.number("record")?.unwrap_or(0);
        Ok(id)
    }

    fn details(&mut self, line: Object<'_>) -> Loaded<Details> {
        let mut parameters = Vec::new();
        for parameter in line.list("generic_parameters")? {
            let name = self.name(
                parameter
                    .as_str()
                    .ok_or("`generic_parameters` must hold strings")?,
            );
            parameters.push(self.graph.add(Node::GenericParameter { name }));
        }
        let mut variants = Vec::new();
        for variant in line.list("variants")? {
            let variant = Object::of(variant)?;
            let when = required("when", variant.text("when"))?;
            variants.push(VariantData {
                name: self.name(required("name", variant.text("name"))?),
                payload: required("payload", self.child(variant, "payload"))?,
                discriminant: Discriminant::parse(when),
                condition: when.to_owned(),
            });
        }
        let why = line.text("not_blittable")?.unwrap_or_default();
        Ok(Details {
            base_size: line.number("base_size")?,
            alignment: line.number("alignment")?,
            pack: line.number("pack")?,
            heap_size: line.number("heap_size")?,
            blittable: line.is("blittable")?.map(|blittable| {
                if blittable {
                    Ok(())
                } else {
                    Err(why.to_owned())
                }
            }),
            incomplete: line.text("incomplete")?.map(str::to_owned),
            generic_parameters: (!parameters.is_empty()).then(|| self.list(parameters)),
            instance: self.child(line, "instance")?,
            variants,
        })
    }

    fn member(&mut self, member: Object<'_>, kinds: &[MemberKind]) -> Loaded<MemberData> {
        let kind = match kinds[0] {
            MemberKind::Base if member.is("virtual")? == Some(true) => MemberKind::VirtualBase,
            MemberKind::Field if member.is("constant")? == Some(true) => MemberKind::Constant,
            MemberKind::Field if member.is("static")? == Some(true) => MemberKind::StaticField,
            MemberKind::VtablePointer => member
                .word("kind")?
                .filter(|kind| kinds.contains(kind))
                .ok_or("`kind` must name a hidden member")?,
            only => only,
        };
        let mut ty = if kind == MemberKind::Enumerator {
            TypeId::NONE
        } else {
            self.ty(member)?
        };
        if member.0.contains_key("bit_size") {
            ty = self.graph.add(bit_field(member, ty)?);
        }
        let (name, datum) = (
            self.name(member.text("name")?.unwrap_or_default()),
            self.datum(member)?,
        );
        let mut data = MemberData::new(kind, name, ty, datum);
        data.access = member.word("access")?.unwrap_or(Access::Public);
        data.flags = member.flags("flags")?;
        member
            .number::<u64>("alignment")?
            .filter(|it| it.is_power_of_two())
            .inspect(|&it| data.set_alignment(it));
        Ok(data)
    }

    fn datum(&mut self, member: Object<'_>) -> Loaded<Datum> {
        Ok(if let Some(offset) = member.number("offset")? {
            Datum::Offset(offset)
        } else if let Some(slot) = member.number("slot")?.or(member.number("static_index")?) {
            self.child(member, "vtable")?
                .map_or(Datum::Slot(slot), |table| Datum::VtableSlot { slot, table })
        } else if let Some(why) = member.text("unknown")? {
            Datum::Unknown(self.name(why))
        } else if let Some(value) = member.get("float", "a number in a string", |value| {
            value.as_str()?.parse().ok()
        })? {
            Datum::Float(value)
        } else {
            let constant = member.get(
                "value",
                "an integer, a string or null",
                |value| match value {
                    Value::Null => Some(Datum::Null),
                    Value::String(text) => Some(Datum::Text(self.name(text))),
                    _ => value
                        .as_i64()
                        .map(Datum::Signed)
                        .or(value.as_u64().map(Datum::Unsigned)),
                },
            );
            constant?.unwrap_or(Datum::None)
        })
    }

    fn list(&mut self, types: Vec<TypeId>) -> TypeId {
        let node = self.graph.block().list(types);
        self.graph.add(node)
    }

    fn child(&mut self, object: Object<'_>, key: &str) -> Loaded<Option<TypeId>> {
        object.0.get(key).map(|shape| self.shape(shape)).transpose()
    }

    fn children(&mut self, object: Object<'_>, key: &str) -> Loaded<TypeId> {
        let types = object
            .list(key)?
            .iter()
            .map(|shape| self.shape(shape))
            .collect::<Loaded<_>>()?;
        Ok(self.list(types))
    }

    /// The JSON parser's own limit on nesting bounds this recursion.
    fn shape(&mut self, shape: &Value) -> Loaded<TypeId> {
        if let Some(name) = shape.as_str() {
            return Ok(self.named(name, 0));
        }
        let shape = Object::of(shape)?;
        let qualifiers = shape.flags("qualifiers")?;
        let node = if let Some(name) = shape.text("named")? {
            return Ok(self.named(name, shape.number("copy")?.unwrap_or(0)));
        } else if let Some(name) = shape.text("typedef")? {
            Node::Typedef {
                name: self.name(name),
                target: required("of", self.child(shape, "of"))?,
            }
        } else if let Some(name) = shape.text("declared")? {
            Node::Declared {
                name: self.name(name),
                kind: shape.word("kind")?,
            }
        } else if let Some(target) = self.child(shape, "pointer")? {
            let (class, kind) = (
                self.child(shape, "class")?.unwrap_or(TypeId::NONE),
                shape.word("kind")?,
            );
            let size = shape.number("size")?.unwrap_or(0);
            Node::Pointer {
                target,
                class,
                kind: kind.unwrap_or(PointerKind::Raw),
                size,
                qualifiers,
            }
        } else if let Some(element) = self.child(shape, "array")? {
            match (shape.number("count")?, shape.number("size")?) {
                (None, Some(size)) | (Some(0), Some(size @ 0)) => {
                    Node::SizedArray { element, size }
                }
                (count, _) => Node::Array {
                    element,
                    count: required("count", Ok(count))?,
                },
            }
        } else if let Some(element) = self.child(shape, "managed_array")? {
            Node::ManagedArray {
                element,
                rank: required("rank", shape.number("rank"))?,
            }
        } else if let Some(storage) = self.child(shape, "bits")? {
            bit_field(shape, storage)?
        } else if let Some(target) = self.child(shape, "modified")? {
            Node::Modified { target, qualifiers }
        } else if let Some(returns) = self.child(shape, "function")? {
            let (parameters, variadic) = (
                self.children(shape, "parameters")?,
                shape.is("variadic")? == Some(true),
            );
            let convention = shape.word("convention")?.unwrap_or(Convention::Default);
            Node::Function {
                returns,
                parameters,
                convention,
                variadic,
                this: qualifiers,
            }
        } else if let Some(name) = shape.text("parameter")? {
            Node::GenericParameter {
                name: self.name(name),
            }
        } else if let Some(generic) = self.child(shape, "instance")? {
            Node::Instance {
                generic,
                arguments: self.children(shape, "arguments")?,
            }
        } else if let Some(storage) = self.child(shape, "stored")? {
            Node::Stored {
                declared: required("declared_as", self.child(shape, "declared_as"))?,
                storage,
            }
        } else {
            Node::Unknown(
                self.name(
                    shape
                        .text("unknown")?
                        .ok_or("a shape is of no known form")?,
                ),
            )
        };
        Ok(self.graph.add(node))
    }
}

fn bit_field(object: Object<'_>, storage: TypeId) -> Loaded<Node> {
    let (offset, width) = (object.number("bit_offset"), object.number("bit_size"));
    Ok(Node::BitField {
        storage,
        offset: required("bit_offset", offset)?,
        width: required("bit_size", width)?,
    })
}

fn read_loss(saved: Object<'_>) -> Loaded<Loss> {
    let text = |key| required(key, saved.text(key));
    let kind = required("kind", saved.word("kind"))?;
    let mut loss = Loss::new(kind, text("file")?, text("part")?, text("cause")?).fix(text("fix")?);
    loss.setting = saved.word("setting")?;
    Ok(loss)
}
