//! The lines that open and close a declaration.

use super::{Gutter, Printer, Tone};
use crate::graph::{Access, Definition, Format, Kind, Language, Member, MemberKind, TypeFlags};
use crate::names::rust;

impl Printer<'_> {
    pub(super) fn heading(&mut self, definition: Definition<'_>) {
        self.sheet.note(Gutter::Blank, Tone::Remark, provenance(definition));
        if let Some(attribute) = layout_attribute(definition) {
            self.sheet.line(Gutter::Blank, attribute, "");
        }
        let gutter = match definition.graph().format() {
            _ if definition.kind() == Kind::Enum || !definition.members().any(|member| member.kind().is_placed()) => {
                Gutter::Blank
            }
            Format::Nano => Gutter::Columns("slot".into(), String::new()),
            _ => Gutter::Columns("offset".into(), "size".into()),
        };
        self.sheet.line(gutter, opening(definition) + " {", "");
    }
}

fn provenance(definition: Definition<'_>) -> String {
    let graph = definition.graph();
    let path = definition.origin().map_or(graph.path(), |origin| origin.file);
    let mut words = vec![path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()];
    words.extend(definition.origin().map(|origin| match graph.format() {
        Format::CodeView => format!("type {:#x}", origin.record),
        _ => format!("token {:#010x}", origin.record),
    }));
    words.extend(graph.view().map(|view| format!("{view} layout")));
    words.extend(graph.target().map(|target| target.to_string()));
    words.join(", ")
}

/// `[StructLayout(..)]`, where it says more than C# assumes.
fn layout_attribute(definition: Definition<'_>) -> Option<String> {
    if definition.graph().format() != Format::Ecma335 || !matches!(definition.kind(), Kind::Struct | Kind::Class) {
        return None;
    }
    let flags = definition.flags();
    let (layout, assumed) = match definition.kind() {
        _ if flags.contains(TypeFlags::EXPLICIT) => ("Explicit", false),
        kind if flags.contains(TypeFlags::SEQUENTIAL) => ("Sequential", kind == Kind::Struct),
        kind => ("Auto", kind == Kind::Class),
    };
    let pack = definition.pack().map(|pack| format!(", Pack = {pack}"));
    let rest =
        pack.unwrap_or_default() + if flags.contains(TypeFlags::UNICODE) { ", CharSet = CharSet.Unicode" } else { "" };
    (!assumed || !rest.is_empty()).then(|| format!("[StructLayout(LayoutKind.{layout}{rest})]"))
}

/// Its name, as its language writes it.
pub(super) fn source_name(definition: Definition<'_>) -> String {
    match definition.language() {
        Language::Rust => rust::as_source(&definition.name()).into_owned(),
        _ => definition.name().into_owned(),
    }
}

pub(super) fn keyword(definition: Definition<'_>) -> &'static str {
    match (definition.language(), definition.kind()) {
        (Language::Rust, _) if definition.has_variants() => "enum",
        (Language::Cpp, Kind::Interface) => "__interface",
        (_, kind) => kind.as_str(),
    }
}

/// A .NET access keyword with a space after it; nothing for other languages.
pub(super) fn access_prefix(access: Access, language: Language) -> String {
    if language == Language::CSharp && access != Access::Unspecified { format!("{access} ") } else { String::new() }
}

fn opening(definition: Definition<'_>) -> String {
    let (language, flags) = (definition.language(), definition.flags());
    let modifier = match (definition.kind(), flags.contains(TypeFlags::ABSTRACT), flags.contains(TypeFlags::SEALED)) {
        _ if language != Language::CSharp => "",
        _ if flags.contains(TypeFlags::BY_REF_LIKE) => "ref ",
        (Kind::Class, true, true) => "static ",
        (Kind::Class, true, false) => "abstract ",
        (Kind::Class, false, true) => "sealed ",
        _ => "",
    };
    let access = access_prefix(definition.access(), language);
    let mut line = format!("{access}{modifier}{} {}", keyword(definition), source_name(definition));
    let parameters: Vec<_> = definition.generic_parameters().map(|parameter| parameter.to_string()).collect();
    if !parameters.is_empty() && definition.instance().is_none() {
        line += &format!("<{}>", parameters.join(", "));
    }
    let inherited = definition.bases().chain(definition.members_of(&[MemberKind::Interface]));
    let mut parents: Vec<_> = inherited.filter(|&base| !is_object(base)).map(|base| parent(base, definition)).collect();
    parents.extend(definition.underlying().map(|underlying| underlying.declare("", language)));
    if parents.is_empty() { line } else { format!("{line} : {}", parents.join(", ")) }
}

/// Whether this is the base that every .NET class has, and that adds nothing.
pub(super) fn is_object(base: Member<'_>) -> bool {
    base.kind() == MemberKind::Base && base.size().unwrap_or(0) == 0 && base.label() == "System.Object"
}

/// The access that C++ assumes for members and bases.
pub(super) fn assumed_access(owner: Definition<'_>) -> Access {
    if owner.kind() == Kind::Class { Access::Private } else { Access::Public }
}

fn parent(base: Member<'_>, owner: Definition<'_>) -> String {
    let stated =
        owner.language() == Language::Cpp && ![assumed_access(owner), Access::Unspecified].contains(&base.access());
    let access = if stated { format!("{} ", base.access()) } else { String::new() };
    format!("{access}{}{}", if base.kind() == MemberKind::VirtualBase { "virtual " } else { "" }, base.label())
}

pub(super) fn closing(language: Language) -> &'static str {
    if language == Language::Cpp { "};" } else { "}" }
}
