//! Loads a saved dump as a graph.

use std::str::FromStr;

use foldhash::HashMap;
use serde_json::{Map, Value};

use super::{LISTS, MARKER, VERSION};
use crate::graph::{
    Access, Convention, Datum, DefinitionData, Details, Discriminant, Graph, MemberData, MemberKind, Name, Node,
    Placement, PointerKind, TypeId, VariantData,
};
use crate::import::record::Record;
use crate::import::{Importer, Selection};
use crate::input::Input;
use crate::{Error, Options, Result, text_file};

/// The importer of saved dumps.
pub(crate) struct Dumps;

type Loaded<T> = Result<T, String>;

impl Importer for Dumps {
    fn recognizes(&self, bytes: &[u8]) -> bool {
        let start = text_file::decode(&bytes[..bytes.len().min(4096)]);
        start.trim_start().starts_with('{') && (start.contains(MARKER) || start.contains("\"kind\""))
    }

    fn import(&self, input: &Input, _: &Options, _: Selection<'_>) -> Result<Graph> {
        let text = text_file::decode(input.bytes());
        let at = |line: usize, cause: String| Error::malformed(input.path(), format!("dump, line {line}: {cause}"));
        let mut lines = (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty());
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
            parse(line).and_then(|line| loader.line(Object::of(&line)?)).map_err(|cause| at(number, cause))?;
            found += 1;
        }
        // A baseline that lost its end would make every missing type look newly added.
        if found != promised {
            return Err(at(first, format!("the header promises {promised} more lines, but there are {found}")));
        }
        loader.finish().map_err(|cause| Error::malformed(input.path(), format!("dump: {cause}")))
    }

    fn records(&self, input: &Input, _: &Options, _: &mut dyn FnMut(Record) -> Result<()>) -> Result<()> {
        Err(Error::unsupported(input.path(), "a dump holds no raw records; open the file that it was made from"))
    }
}

fn parse(line: &str) -> Loaded<Value> {
    serde_json::from_str(line).map_err(|cause| {
        let text = cause.to_string();
        format!("column {}: {}", cause.column(), text.rsplit_once(" at line ").map_or(&*text, |(what, _)| what))
    })
}

/// A JSON object whose getters tell a key that is absent from one of the wrong type.
#[derive(Clone, Copy)]
struct Object<'v>(&'v Map<String, Value>);

impl<'v> Object<'v> {
    fn of(value: &'v Value) -> Loaded<Self> {
        value.as_object().map(Self).ok_or_else(|| "expected an object".to_owned())
    }

    fn get<T>(self, key: &str, what: &str, read: impl FnOnce(&'v Value) -> Option<T>) -> Loaded<Option<T>> {
        self.0.get(key).map(|value| read(value).ok_or_else(|| format!("`{key}` must be {what}"))).transpose()
    }

    fn text(self, key: &str) -> Loaded<Option<&'v str>> {
        self.get(key, "a string", Value::as_str)
    }

    fn number<T: TryFrom<u64>>(self, key: &str) -> Loaded<Option<T>> {
        self.get(key, "a whole number in range", |value| value.as_u64()?.try_into().ok())
    }

    fn is(self, key: &str) -> Loaded<Option<bool>> {
        self.get(key, "true or false", Value::as_bool)
    }

    fn list(self, key: &str) -> Loaded<&'v [Value]> {
        Ok(self.get(key, "a list", Value::as_array)?.map_or(&[], Vec::as_slice))
    }

    fn word<T: FromStr<Err = Error>>(self, key: &str) -> Loaded<Option<T>> {
        self.text(key)?.map(|word| word.parse().map_err(|cause| format!("`{key}`: {cause}"))).transpose()
    }

    fn flags<T: bitflags::Flags>(self, key: &str) -> Loaded<T> {
        self.list(key)?.iter().try_fold(T::empty(), |flags, name| {
            let flag = name.as_str().and_then(|name| T::from_name(&name.to_ascii_uppercase()));
            Ok(flags.union(flag.ok_or_else(|| format!("`{key}`: {name} is no flag"))?))
        })
    }
}

fn required<T>(key: &str, value: Loaded<Option<T>>) -> Loaded<T> {
    value?.ok_or_else(|| format!("`{key}` is missing"))
}

struct Loader {
    graph: Graph,
    /// Primitives and definitions by name and copy. One that is used before its line has a node that is filled later.
    named: HashMap<(String, u32), TypeId>,
}

impl Loader {
    /// Also gives the number of lines that the header promises.
    fn new(input: &Input, header: &str) -> Loaded<(Self, u64)> {
        let header = parse(header)?;
        let header = Object::of(&header)?;
        match header.number::<u64>(MARKER)? {
            Some(VERSION) => {}
            Some(version) => {
                return Err(format!("format version {version} is not known; this release reads {VERSION}"));
            }
            None => return Err("the header line is missing; save the whole output of `fieldmodel dump`".to_owned()),
        }
        let mut graph = Graph::new(required("format", header.word("format"))?, input);
        (graph.target, graph.view, graph.os) = (header.word("target")?, header.word("view")?, header.word("os")?);
        graph.identity =
            header.get("identity", "a GUID and an age", |value| serde_json::from_value(value.clone()).ok())?;
        let mut loader = Self { graph, named: HashMap::default() };
        let mut copies = HashMap::<String, u32>::default();
        for primitive in header.list("primitives")? {
            let (name, encoding, size): (String, String, u8) =
                serde_json::from_value(primitive.clone()).map_err(|cause| format!("`primitives`: {cause}"))?;
            let encoding = encoding.parse().map_err(|cause| format!("`primitives`: {cause}"))?;
            let node = Node::Primitive { name: loader.name(&name), encoding, size };
            let copy = *copies.entry(name.clone()).and_modify(|copy| *copy += 1).or_insert(0);
            loader.define(&name, copy, node)?;
        }
        Ok((loader, required("lines", header.number("lines"))?))
    }

    fn finish(self) -> Loaded<Graph> {
        let undefined = self.named.iter().filter(|(_, id)| matches!(self.graph.node(**id), Node::Unknown(_)));
        match undefined.min_by_key(|(_, id)| **id) {
            Some(((name, _), _)) => Err(format!("`{name}` is used, but no line defines it")),
            None => Ok(self.graph),
        }
    }

    fn name(&mut self, text: &str) -> Name {
        self.graph.block().text(text)
    }

    fn named(&mut self, name: &str, copy: u32) -> TypeId {
        *self.named.entry((name.to_owned(), copy)).or_insert_with(|| self.graph.add(Node::NOTHING))
    }

    fn define(&mut self, name: &str, copy: u32, node: Node) -> Loaded<TypeId> {
        let id = self.named(name, copy);
        match std::mem::replace(&mut self.graph.nodes[id.index()].node, node) {
            Node::Unknown(_) => Ok(id),
            _ => Err(format!("`{name}` is defined twice with one `copy` number")),
        }
    }

    fn line(&mut self, line: Object<'_>) -> Loaded<()> {
        let needed = line.0.get("needs").map(Object::of).transpose()?;
        let line = needed.unwrap_or(line);
        let placement = match required("layout", line.text("layout"))? {
            "recorded" => Placement::Recorded,
            "computed" => Placement::Computed,
            "unknown" => {
                Placement::unknown(required("cause", line.word("cause"))?, required("reason", line.text("reason"))?)
            }
            other => return Err(format!("`layout`: `{other}` is not one of: recorded, computed, unknown")),
        };
        let name = required("name", line.text("name"))?;
        let mut data = DefinitionData::new(self.name(name), required("kind", line.word("kind"))?, placement);
        data.unique_name = self.name(line.text("unique_name")?.unwrap_or_default());
        data.access = line.word("access")?.unwrap_or(Access::Unspecified);
        data.flags = line.flags("flags")?;
        data.size = line.number("size")?;
        data.underlying = self.child(line, "underlying")?.unwrap_or(TypeId::NONE);
        data.details = Some(Box::new(self.details(line)?));

        let start = self.graph.block().members.len();
        for (key, kinds) in LISTS {
            for member in line.list(key)? {
                let member = Object::of(member).and_then(|member| self.member(member, kinds));
                self.graph.block().members.push(member.map_err(|cause| format!("in `{key}`: {cause}"))?);
            }
        }
        data.members = self.graph.block().members_since(start);
        let node = self.graph.block().define(data);
        let id = self.define(name, line.number("copy")?.unwrap_or(0), node)?;
        self.graph.nodes[id.index()].record = line.number("record")?.unwrap_or(0);
        self.graph.listed.extend(needed.is_none().then_some(id));
        Ok(())
    }

    fn details(&mut self, line: Object<'_>) -> Loaded<Details> {
        let mut parameters = Vec::new();
        for parameter in line.list("generic_parameters")? {
            let name = self.name(parameter.as_str().ok_or("`generic_parameters` must hold strings")?);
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
            blittable: line.is("blittable")?.map(|blittable| if blittable { Ok(()) } else { Err(why.to_owned()) }),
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
            MemberKind::VtablePointer => {
                member.word("kind")?.filter(|kind| kinds.contains(kind)).ok_or("`kind` must name a hidden member")?
            }
            only => only,
        };
        let mut ty = match self.child(member, "shape")? {
            Some(ty) => ty,
            None if kind == MemberKind::Enumerator => TypeId::NONE,
            None => self.named(required("type", member.text("type"))?, 0),
        };
        if member.0.contains_key("bit_size") {
            ty = self.graph.add(bit_field(member, ty)?);
        }
        let (name, datum) = (self.name(member.text("name")?.unwrap_or_default()), self.datum(member)?);
        let mut data = MemberData::new(kind, name, ty, datum);
        data.access = member.word("access")?.unwrap_or(Access::Public);
        data.flags = member.flags("flags")?;
        Ok(data)
    }

    fn datum(&mut self, member: Object<'_>) -> Loaded<Datum> {
        Ok(if let Some(offset) = member.number("offset")? {
            Datum::Offset(offset)
        } else if let Some(slot) = member.number("slot")?.or(member.number("static_index")?) {
            self.child(member, "vtable")?.map_or(Datum::Slot(slot), |table| Datum::VtableSlot { slot, table })
        } else if let Some(why) = member.text("unknown")? {
            Datum::Unknown(self.name(why))
        } else if let Some(value) = member.get("float", "a number in a string", |value| value.as_str()?.parse().ok())? {
            Datum::Float(value)
        } else {
            let constant = member.get("value", "an integer, a string or null", |value| match value {
                Value::Null => Some(Datum::Null),
                Value::String(text) => Some(Datum::Text(self.name(text))),
                _ => value.as_i64().map(Datum::Signed).or(value.as_u64().map(Datum::Unsigned)),
            });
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
        let types = object.list(key)?.iter().map(|shape| self.shape(shape)).collect::<Loaded<_>>()?;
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
        } else if let Some(name) = shape.text("declared")? {
            Node::Declared { name: self.name(name), kind: shape.word("kind")? }
        } else if let Some(target) = self.child(shape, "pointer")? {
            let (class, kind) = (self.child(shape, "class")?.unwrap_or(TypeId::NONE), shape.word("kind")?);
            let size = shape.number("size")?.unwrap_or(0);
            Node::Pointer { target, class, kind: kind.unwrap_or(PointerKind::Raw), size, qualifiers }
        } else if let Some(element) = self.child(shape, "array")? {
            match (shape.number("count")?, shape.number("size")?) {
                (None, Some(size)) | (Some(0), Some(size @ 0)) => Node::SizedArray { element, size },
                (count, _) => Node::Array { element, count: required("count", Ok(count))? },
            }
        } else if let Some(element) = self.child(shape, "managed_array")? {
            Node::ManagedArray { element, rank: required("rank", shape.number("rank"))? }
        } else if let Some(storage) = self.child(shape, "bits")? {
            bit_field(shape, storage)?
        } else if let Some(target) = self.child(shape, "modified")? {
            Node::Modified { target, qualifiers }
        } else if let Some(returns) = self.child(shape, "function")? {
            let (parameters, variadic) = (self.children(shape, "parameters")?, shape.is("variadic")? == Some(true));
            let convention = shape.word("convention")?.unwrap_or(Convention::Default);
            Node::Function { returns, parameters, convention, variadic, this: qualifiers }
        } else if let Some(name) = shape.text("parameter")? {
            Node::GenericParameter { name: self.name(name) }
        } else if let Some(generic) = self.child(shape, "instance")? {
            Node::Instance { generic, arguments: self.children(shape, "arguments")? }
        } else if let Some(storage) = self.child(shape, "stored")? {
            Node::Stored { declared: required("declared_as", self.child(shape, "declared_as"))?, storage }
        } else {
            Node::Unknown(self.name(shape.text("unknown")?.ok_or("a shape is of no known form")?))
        };
        Ok(self.graph.add(node))
    }
}

fn bit_field(object: Object<'_>, storage: TypeId) -> Loaded<Node> {
    let (offset, width) = (object.number("bit_offset"), object.number("bit_size"));
    Ok(Node::BitField { storage, offset: required("bit_offset", offset)?, width: required("bit_size", width)? })
}
