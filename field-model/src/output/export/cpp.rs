//! A C++ header of classes, with their namespaces, bases, access and virtual methods.

use std::io::{Result, Write};

use foldhash::HashSet;

use super::comments::{self, Line, line, note};
use super::declarations::{AliasesAfter, Header, alignment_prefix, literal, member_names, scalar};
use super::plan::{Body, Content, Dialect, Enum, Item, Plan, Record, built_in_name};
use super::reserved;
use crate::abi::vtable::declared::Method;
use crate::graph::{Access, Definition, Kind, MemberFlags, TypeId};
use crate::sorting::Sort;

pub(super) static DIALECT: Dialect = Dialect {
    is_reserved: |name, role| reserved::in_c(split(name).1, role),
    allows_owner_name: |_| false,
    has_typedefs: true,
    has_classes: true,
    has_vtables: true,
    has_symbols: true,
    ..Dialect::COMMON
};

/// The warnings are for what the original did too, and for `offsetof`, which compilers allow on any class.
const OPENING: &str = r#"
// A class with private fields lets its assertions, at the end of this file, see them.
template <class> struct FieldmodelLayout;
#define FIELDMODEL_FRIEND template <class> friend struct ::FieldmodelLayout

#if defined(__GNUC__) || defined(__clang__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Winaccessible-base"
#pragma GCC diagnostic ignored "-Winvalid-offsetof"
#pragma GCC diagnostic ignored "-Woverloaded-virtual"
#endif
#ifdef __clang__
#pragma clang diagnostic ignored "-Wignored-qualifiers"
#pragma clang diagnostic ignored "-Wunused-private-field"
#endif
"#;

const CLOSING: &str = "
#if defined(__GNUC__) || defined(__clang__)
#pragma GCC diagnostic pop
#endif
";

pub(super) fn write(plan: &Plan<'_>, out: &mut dyn Write) -> Result<()> {
    let header = Header {
        plan,
        out,
        is_cpp: true,
        hidden: hidden_names(plan),
        line: Line::default(),
    };
    let mut writer = CppWriter {
        header,
        namespace: "",
        access: "",
    };
    writer.header.prelude()?;
    writeln!(writer.header.out, "{OPENING}")?;
    let mut records = Vec::from_iter(&plan.records);
    records.order_by_key(|record| split(&record.name).0);
    for record in records {
        writer.forward_declaration(record)?;
    }
    for enumeration in &plan.enums {
        writer.enumeration(enumeration)?;
    }
    let aliases = AliasesAfter::new(plan);
    writer.aliases(aliases.enums())?;
    for (record, body) in plan.defined() {
        writer.record(record, body)?;
        writer.aliases(aliases.record(record))?;
    }
    writer.enter("")?;
    for (record, body) in plan.defined() {
        writer.assertions(record, body)?;
    }
    writer.header.hidden.extend(symbol_names(plan));
    writer.header.symbols()?;
    writer.header.out.write_all(CLOSING.as_bytes())
}

/// The namespace of a name, and the rest.
fn split(name: &str) -> (&str, &str) {
    name.rsplit_once("::").unwrap_or(("", name))
}

/// The names that may mean something else inside a class or a namespace than they do outside.
fn hidden_names<'a>(plan: &'a Plan<'_>) -> HashSet<&'a str> {
    let records = plan.records.iter().map(|record| &record.name);
    let enums = plan.enums.iter().map(|enumeration| &enumeration.name);
    let aliases = plan.aliases.iter().map(|alias| &alias.name);
    let mut names = HashSet::default();
    for name in records.chain(enums).chain(aliases) {
        names.extend(name.split("::").skip(1));
    }
    for (_, body) in plan.defined() {
        names.extend(member_names(&body.group));
        let Some(class) = body.class() else { continue };
        names.extend(class.methods.iter().map(|method| &*method.name));
        // Inside a class, the name of a base is found through the bases, and so may be out of reach.
        for base in &class.bases {
            if label(base.member.access()) != "public" {
                names.insert(&*plan.records[base.record].name);
            }
        }
    }
    // That holds for the bases of such a base too. Each class comes after its bases, so one pass backward finds them.
    for (record, body) in plan.defined().rev() {
        if let Some(class) = body.class()
            && names.contains(split(&record.name).1)
        {
            for base in &class.bases {
                names.insert(split(&plan.records[base.record].name).1);
            }
        }
    }
    names
}

/// The names of the variables and functions in namespaces, which hide the global types of the same names there.
fn symbol_names<'a>(plan: &'a Plan<'_>) -> impl Iterator<Item = &'a str> {
    let names = plan.symbols.iter().map(|symbol| &symbol.name);
    names.flat_map(|name| name.split("::").skip(1))
}

fn keyword(record: &Record<'_>) -> &'static str {
    let kind = record.source.definition().map(Definition::kind);
    if kind == Some(Kind::Class) && !record.is_vtable && record.keyword() == "struct" {
        "class"
    } else {
        record.keyword()
    }
}

fn label(access: Access) -> &'static str {
    match access {
        Access::Private => "private",
        Access::Protected => "protected",
        _ => "public",
    }
}

/// The access of an item, which for an anonymous union or struct is that of its first field. Padding has none.
fn access_of(item: &Item<'_>) -> Option<&'static str> {
    match &item.content {
        Content::Field(field) => Some(label(field.member.access())),
        Content::BitFields(_, fields) => fields
            .first()
            .map(|(field, _)| label(field.member.access())),
        Content::Group(group) => group.items.iter().find_map(access_of),
        Content::Padding(_) => None,
    }
}

/// Flat members are all public.
fn needs_friend(body: &Body<'_>) -> bool {
    let mut accesses = body.group.items.iter().filter_map(access_of);
    body.class().is_some() && accesses.any(|access| access != "public")
}

/// The pragmas that a record needs, with their values.
fn pragmas(body: &Body<'_>) -> Vec<(&'static str, u64)> {
    let mut pragmas = Vec::new();
    if let Some(pack) = body.pack {
        pragmas.push(("pack", pack));
    }
    if let Some(mode) = body.class().and_then(|class| class.vtordisp) {
        pragmas.push(("vtordisp", mode.into()));
    }
    pragmas
}

struct CppWriter<'a, 'g> {
    header: Header<'a, 'g>,
    /// The one that is open.
    namespace: &'a str,
    /// That of the last member of the record that is being written.
    access: &'static str,
}

impl<'a> CppWriter<'a, '_> {
    /// Opens the namespace of `name`, and gives the name within it.
    fn enter(&mut self, name: &'a str) -> Result<&'a str> {
        let (namespace, name) = split(name);
        if namespace != self.namespace {
            if !self.namespace.is_empty() {
                writeln!(self.header.out, "}} // namespace {}", self.namespace)?;
            }
            if !namespace.is_empty() {
                writeln!(self.header.out, "\nnamespace {namespace} {{")?;
            }
            self.namespace = namespace;
        }
        Ok(name)
    }

    fn switch_access(&mut self, access: &'static str) -> Result<()> {
        if self.access != access {
            self.access = access;
            writeln!(self.header.out, "{access}:")?;
        }
        Ok(())
    }

    fn forward_declaration(&mut self, record: &'a Record<'_>) -> Result<()> {
        let name = self.enter(&record.name)?;
        let code = format_args!("{} {name};", keyword(record));
        let comment = comments::of_declaration(self.header.plan, record);
        line(self.header.out, 0, code, &comment)
    }

    fn enumeration(&mut self, enumeration: &'a Enum<'_>) -> Result<()> {
        let name = self.enter(&enumeration.name)?;
        let out = &mut *self.header.out;
        writeln!(out)?;
        note(
            out,
            0,
            &comments::renamed(enumeration.source.ty(), &enumeration.name),
        )?;
        writeln!(
            out,
            "enum class {name} : {} {{",
            scalar(enumeration.underlying)
        )?;
        for enumerator in &enumeration.enumerators {
            let code = format_args!("{} = {},", enumerator.name, literal(enumerator.value));
            line(out, 1, code, &comments::renamed_enumerator(enumerator))?;
        }
        writeln!(out, "}};")
    }

    fn aliases(&mut self, aliases: &[usize]) -> Result<()> {
        if !aliases.is_empty() {
            writeln!(self.header.out)?;
        }
        for &index in aliases {
            let alias = &self.header.plan.aliases[index];
            let name = self.enter(&alias.name)?;
            self.header.alias(alias, name)?;
        }
        Ok(())
    }

    fn record(&mut self, record: &'a Record<'_>, body: &Body<'_>) -> Result<()> {
        let name = self.enter(&record.name)?;
        let comment = comments::of_record(self.header.plan, record);
        let pragmas = pragmas(body);
        writeln!(self.header.out)?;
        note(self.header.out, 0, &comment)?;
        for (pragma, value) in &pragmas {
            writeln!(self.header.out, "#pragma {pragma}(push, {value})")?;
        }
        self.class_head(record, body, name)?;
        self.members(record, body, name)?;
        writeln!(self.header.out, "}};")?;
        for (pragma, _) in pragmas.iter().rev() {
            writeln!(self.header.out, "#pragma {pragma}(pop)")?;
        }
        Ok(())
    }

    fn class_head(&mut self, record: &Record<'_>, body: &Body<'_>, name: &str) -> Result<()> {
        let keyword = keyword(record);
        self.access = if keyword == "class" {
            "private"
        } else {
            "public"
        };
        let mut text = format!("{keyword} {}", alignment_prefix(body));
        let Some(class) = body.class() else {
            return writeln!(self.header.out, "{text}{name} {{");
        };
        if class.overlays_empty_bases {
            text += "__declspec(empty_bases) ";
        }
        text += name;
        for (position, base) in class.bases.iter().enumerate() {
            text += if position == 0 { " : " } else { ", " };
            text += label(base.member.access());
            text += if base.is_virtual() { " virtual " } else { " " };
            text += &self
                .header
                .qualified(&self.header.plan.records[base.record].name);
        }
        writeln!(self.header.out, "{text} {{")
    }

    fn members(&mut self, record: &Record<'_>, body: &Body<'_>, name: &str) -> Result<()> {
        let Some(class) = body.class() else {
            self.switch_access("public")?;
            return self.header.items(record, &body.group, 1);
        };
        if needs_friend(body) {
            line(self.header.out, 1, "FIELDMODEL_FRIEND;", "")?;
        }
        if class.has_constructor {
            self.switch_access("public")?;
            let comment = "with a constructor, it gets its layout";
            line(self.header.out, 1, format_args!("{name}();"), comment)?;
        }
        for method in &class.methods {
            let access = method
                .member
                .map_or("public", |member| label(member.access()));
            self.switch_access(access)?;
            self.method(method, name)?;
        }
        for item in &body.group.items {
            if let Some(access) = access_of(item) {
                self.switch_access(access)?;
            }
            self.header.item(record, &body.group, item, 1)?;
        }
        Ok(())
    }

    fn method(&mut self, method: &Method<'_>, class: &str) -> Result<()> {
        let declaration = if method.name.is_empty() {
            format!("~{class}()")
        } else {
            let signature = method.pattern.ty();
            signature.declare_with(&method.name, &mut |id| self.type_in_signature(id))
        };
        let mut code = if method.is_override {
            format!("{declaration} override")
        } else {
            format!("virtual {declaration}")
        };
        let mut comment = String::new();
        if let Some(member) = method.member {
            if member.flags().contains(MemberFlags::ABSTRACT) {
                code += " = 0";
            }
            if !method.is_override
                && let Some(slot) = member.slot()
            {
                comment = format!("slot {slot}");
            }
        }
        line(self.header.out, 1, format_args!("{code};"), &comment)
    }

    fn type_in_signature(&self, id: TypeId) -> String {
        let plan = self.header.plan;
        match plan.mentioned.get(&id) {
            Some(ty) => self.header.declare(ty, false, ""),
            None => built_in_name(plan.graph.get(id)).unwrap_or_default(),
        }
    }

    fn assertions(&mut self, record: &Record<'_>, body: &Body<'_>) -> Result<()> {
        writeln!(self.header.out)?;
        if !needs_friend(body) {
            return self
                .header
                .assertions(&record.name, body.size, &body.group, 0);
        }
        writeln!(
            self.header.out,
            "template <> struct FieldmodelLayout<{}> {{",
            record.name
        )?;
        self.header
            .assertions(&record.name, body.size, &body.group, 1)?;
        writeln!(self.header.out, "}};")
    }
}
