//! The lines of a dump, as serde reads them. A key that this release does not know is ignored.

use std::fmt;

use serde::Deserialize;
use serde::de::value::MapAccessDeserializer;
use serde::de::{self, DeserializeOwned, Deserializer, MapAccess, Visitor};

use crate::graph::{
    Abi, Access, ByteOrder, Cause, Convention, Encoding, ExportKind, Format, GlobalKind, Identity,
    Kind, Machine, MemberKind, Passing, PointerKind, SpecialMembers,
};
use crate::{LossKind, Os, Runtime, Setting, Target, View};

/// What is read before the rest of the header, which another version may have changed.
#[derive(Deserialize)]
pub(super) struct Version {
    pub(super) fieldmodel_dump: Option<u64>,
}

#[derive(Deserialize)]
pub(super) struct Header {
    pub(super) format: Format,
    pub(super) target: Option<Target>,
    pub(super) runtime: Option<Runtime>,
    #[serde(default)]
    pub(super) runtimes: Vec<Runtime>,
    /// How many [`RuntimeGroup`]s follow its own lines.
    #[serde(default)]
    pub(super) runtime_groups: usize,
    pub(super) abi: Option<Abi>,
    pub(super) byte_order: Option<ByteOrder>,
    pub(super) machine: Option<Machine>,
    pub(super) view: Option<View>,
    pub(super) os: Option<Os>,
    pub(super) runtime_marshalling: Option<bool>,
    pub(super) identity: Option<Identity>,
    pub(super) exports: Option<ExportTable>,
    /// Whether a definition without that key declares none.
    #[serde(default)]
    pub(super) special_members: bool,
    #[serde(default)]
    pub(super) losses: Vec<Loss>,
    /// How many lines follow.
    pub(super) lines: u64,
    /// Each with its name and size.
    #[serde(default)]
    pub(super) primitives: Vec<(String, Encoding, u8)>,
}

#[derive(Deserialize)]
pub(super) struct ExportTable {
    #[serde(default)]
    pub(super) library_name: String,
    pub(super) library: bool,
}

#[derive(Deserialize)]
pub(super) struct Loss {
    pub(super) kind: LossKind,
    pub(super) file: String,
    pub(super) part: String,
    pub(super) cause: String,
    pub(super) fix: String,
    pub(super) setting: Option<Setting>,
}

/// The line before the definitions that differ on some runtimes.
#[derive(Deserialize)]
pub(super) struct RuntimeGroup {
    pub(super) on_runtimes: Vec<Runtime>,
    pub(super) abi: Option<Abi>,
    pub(super) runtime_marshalling: bool,
    pub(super) framework_types: Vec<FrameworkType>,
    /// How many lines follow.
    pub(super) lines: u64,
    pub(super) primitives: Vec<(String, Encoding, u8)>,
}

#[derive(Deserialize)]
pub(super) struct FrameworkType {
    #[serde(rename = "type")]
    pub(super) name: String,
    pub(super) libraries: String,
    pub(super) runtime: Option<Runtime>,
    pub(super) needed_by: Vec<String>,
}

/// Of any line, only what tells which type it defines.
#[derive(Deserialize)]
pub(super) struct Defined {
    pub(super) name: Option<String>,
    #[serde(default)]
    pub(super) copy: u32,
    pub(super) needs: Option<Box<Defined>>,
}

/// A line that has one of these keys. Any other line is a [`Definition`].
#[derive(Default, Deserialize)]
pub(super) struct Wrapper {
    pub(super) typedef: Option<Member>,
    pub(super) global: Option<Member>,
    pub(super) needs: Option<Definition>,
    pub(super) function: Option<Function>,
    pub(super) export: Option<Export>,
}

#[derive(Deserialize)]
pub(super) struct Function {
    pub(super) name: String,
    #[serde(default)]
    pub(super) entry_point: String,
    pub(super) shape: Shape,
    pub(super) this: Option<Shape>,
    #[serde(default)]
    pub(super) parameter_names: Vec<String>,
    pub(super) address: Option<u64>,
    pub(super) source: Option<Source>,
}

#[derive(Deserialize)]
pub(super) struct Export {
    pub(super) name: String,
    pub(super) kind: ExportKind,
    #[serde(default)]
    pub(super) version: String,
    pub(super) default_version: Option<bool>,
    pub(super) ordinal: Option<u32>,
    #[serde(default)]
    pub(super) forwarder: String,
    #[serde(default)]
    pub(super) weak: bool,
    pub(super) used_within: Option<bool>,
    #[serde(default)]
    pub(super) indirect: bool,
    pub(super) size: Option<u64>,
    /// The name in an earlier line, of which `copy` tells the one that is meant.
    pub(super) function: Option<String>,
    /// The same for a variable.
    pub(super) global: Option<String>,
    #[serde(default)]
    pub(super) copy: usize,
    #[serde(default)]
    pub(super) reaches: Vec<Shape>,
}

#[derive(Deserialize)]
pub(super) struct Definition {
    pub(super) name: String,
    pub(super) kind: Kind,
    #[serde(default)]
    pub(super) copy: u32,
    pub(super) size: Option<u64>,
    pub(super) layout: Layout,
    pub(super) cause: Option<Cause>,
    pub(super) reason: Option<String>,
    #[serde(default)]
    pub(super) record: u32,
    #[serde(default)]
    pub(super) unique_name: String,
    pub(super) access: Option<Access>,
    #[serde(default)]
    pub(super) flags: Vec<String>,
    pub(super) underlying: Option<Shape>,
    pub(super) source: Option<Source>,

    pub(super) base_size: Option<u64>,
    pub(super) alignment: Option<u64>,
    pub(super) pack: Option<u64>,
    pub(super) heap_size: Option<u64>,
    pub(super) blittable: Option<bool>,
    #[serde(default)]
    pub(super) not_blittable: String,
    pub(super) incomplete: Option<String>,
    pub(super) instance: Option<Shape>,
    #[serde(default)]
    pub(super) generic_parameters: Vec<String>,
    #[serde(default)]
    pub(super) variants: Vec<Variant>,
    pub(super) passing: Option<Passing>,
    pub(super) special_members: Option<SpecialMembers>,

    #[serde(default)]
    bases: Vec<Member>,
    #[serde(default)]
    indirect_bases: Vec<Member>,
    #[serde(default)]
    interfaces: Vec<Member>,
    #[serde(default)]
    hidden: Vec<Member>,
    #[serde(default)]
    fields: Vec<Member>,
    #[serde(default)]
    enumerators: Vec<Member>,
    #[serde(default)]
    methods: Vec<Member>,
    #[serde(default)]
    nested: Vec<Member>,
    #[serde(default)]
    friends: Vec<Member>,
}

impl Definition {
    /// Its members, in the order of [`LISTS`](super::LISTS).
    pub(super) fn lists(&self) -> [&[Member]; super::LISTS.len()] {
        [
            &self.bases,
            &self.indirect_bases,
            &self.interfaces,
            &self.hidden,
            &self.fields,
            &self.enumerators,
            &self.methods,
            &self.nested,
            &self.friends,
        ]
    }
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Layout {
    Recorded,
    Computed,
    Unknown,
}

#[derive(Deserialize)]
pub(super) struct Source {
    pub(super) file: String,
    pub(super) line: u32,
}

#[derive(Deserialize)]
pub(super) struct Variant {
    pub(super) name: String,
    pub(super) when: String,
    pub(super) payload: Shape,
}

/// A member, a typedef or a global, which have most of their keys in common.
#[derive(Deserialize)]
pub(super) struct Member {
    pub(super) name: Option<String>,
    /// A [`MemberKind`] or a [`GlobalKind`].
    pub(super) kind: Option<String>,
    #[serde(rename = "type")]
    pub(super) type_name: Option<String>,
    pub(super) shape: Option<Shape>,
    #[serde(default, rename = "static")]
    pub(super) is_static: bool,
    #[serde(default, rename = "virtual")]
    pub(super) is_virtual: bool,
    #[serde(default, rename = "constant")]
    pub(super) is_constant: bool,
    pub(super) offset: Option<u64>,
    pub(super) address: Option<u64>,
    pub(super) section: Option<String>,
    pub(super) bit_offset: Option<u8>,
    pub(super) bit_size: Option<u8>,
    pub(super) alignment: Option<u64>,
    pub(super) slot: Option<u32>,
    pub(super) static_index: Option<u32>,
    pub(super) vtable: Option<Shape>,
    pub(super) unknown: Option<String>,
    pub(super) float: Option<String>,
    #[serde(default)]
    pub(super) value: Constant,
    pub(super) access: Option<Access>,
    #[serde(default)]
    pub(super) flags: Vec<String>,
    pub(super) source: Option<Source>,
}

impl Member {
    pub(super) fn hidden_kind(&self) -> Option<MemberKind> {
        self.kind.as_ref()?.parse().ok()
    }

    pub(super) fn global_kind(&self) -> Result<GlobalKind, String> {
        let word = self.kind.as_ref().ok_or("`kind` is missing")?;
        word.parse().map_err(|cause| format!("`kind`: {cause}"))
    }
}

/// The key `value`, for which `null` is not the same as leaving it out.
#[derive(Default)]
pub(super) enum Constant {
    #[default]
    Absent,
    Null,
    Signed(i64),
    Unsigned(u64),
    Text(String),
}

impl<'de> Deserialize<'de> for Constant {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ConstantVisitor)
    }
}

struct ConstantVisitor;

impl Visitor<'_> for ConstantVisitor {
    type Value = Constant;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an integer, a string or null")
    }

    fn visit_unit<E: de::Error>(self) -> Result<Constant, E> {
        Ok(Constant::Null)
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Constant, E> {
        Ok(Constant::Signed(value))
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Constant, E> {
        Ok(i64::try_from(value).map_or(Constant::Unsigned(value), Constant::Signed))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Constant, E> {
        Ok(Constant::Text(text.to_owned()))
    }
}

pub(super) enum Shape {
    /// The first primitive or definition of this name.
    Name(String),
    Composed(Box<Composed>),
}

/// A shape that is an object. It has one key of the first group, which tells its form, and some of the second.
#[derive(Deserialize)]
pub(super) struct Composed {
    pub(super) named: Option<String>,
    pub(super) typedef: Option<String>,
    pub(super) declared: Option<String>,
    pub(super) pointer: Option<Shape>,
    pub(super) array: Option<Shape>,
    pub(super) managed_array: Option<Shape>,
    pub(super) bits: Option<Shape>,
    pub(super) modified: Option<Shape>,
    pub(super) function: Option<Shape>,
    pub(super) parameter: Option<String>,
    pub(super) instance: Option<Shape>,
    pub(super) stored: Option<Shape>,
    pub(super) unknown: Option<String>,

    #[serde(default)]
    pub(super) copy: u32,
    pub(super) of: Option<Shape>,
    /// A [`Kind`] or a [`PointerKind`].
    pub(super) kind: Option<String>,
    pub(super) class: Option<Shape>,
    pub(super) size: Option<u64>,
    pub(super) count: Option<u64>,
    pub(super) rank: Option<u8>,
    pub(super) bit_offset: Option<u8>,
    pub(super) bit_size: Option<u8>,
    #[serde(default)]
    pub(super) qualifiers: Vec<String>,
    #[serde(default)]
    pub(super) parameters: Vec<Shape>,
    pub(super) convention: Option<Convention>,
    #[serde(default)]
    pub(super) variadic: bool,
    #[serde(default)]
    pub(super) arguments: Vec<Shape>,
    pub(super) declared_as: Option<Shape>,
}

impl Composed {
    pub(super) fn declared_kind(&self) -> Result<Option<Kind>, String> {
        let kind = self.kind.as_deref().map(str::parse).transpose();
        kind.map_err(|cause| format!("`kind`: {cause}"))
    }

    pub(super) fn pointer_kind(&self) -> Result<PointerKind, String> {
        let kind = self
            .kind
            .as_deref()
            .map_or(Ok(PointerKind::Raw), str::parse);
        kind.map_err(|cause| format!("`kind`: {cause}"))
    }
}

impl<'de> Deserialize<'de> for Shape {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ShapeVisitor)
    }
}

struct ShapeVisitor;

impl<'de> Visitor<'de> for ShapeVisitor {
    type Value = Shape;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a name or an object")
    }

    fn visit_str<E: de::Error>(self, name: &str) -> Result<Shape, E> {
        Ok(Shape::Name(name.to_owned()))
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Shape, A::Error> {
        Box::deserialize(MapAccessDeserializer::new(map)).map(Shape::Composed)
    }
}

/// Reads one line. The error has the column, and the key of a wrong value.
pub(super) fn parse<T: DeserializeOwned>(line: &str) -> Result<T, String> {
    serde_json::from_str(line).map_err(|error| describe(line, &error))
}

fn describe(line: &str, error: &serde_json::Error) -> String {
    let (text, column) = (error.to_string(), error.column());
    let what = text
        .rsplit_once(" at line ")
        .map_or(&*text, |(what, _)| what);
    let is_about_value = error.is_data() && !what.contains(" field `");
    match last_key(&line[..line.floor_char_boundary(column)]) {
        Some(key) if is_about_value => format!("column {column}: `{key}`: {what}"),
        _ => format!("column {column}: {what}"),
    }
}

fn last_key(json: &str) -> Option<&str> {
    let (before, _) = json.rsplit_once("\":")?;
    Some(before.rsplit_once('"')?.1)
}
