//! A C++ header of classes, with their namespaces, bases, access and virtual methods.

use std::io::{Result, Write};

use foldhash::HashSet;

use super::comments::{self, line, note};
use super::declarations::{Header, aliases_after, literal, member_names, scalar};
use super::plan::{Alias, Body, Content, Dialect, Enum, Item, Method, Plan, Record, built_in_name};
use super::reserved;
use crate::graph::{Access, Kind, MemberFlags, MemberKind};

pub(super) static DIALECT: Dialect = Dialect {
    is_reserved: |name, role| reserved::in_c(split(name).1, role),
    namesake_members: |_| false,
    has_typedefs: true,
    has_classes: true,
    has_vtables: true,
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
    let mut source = Source {
        header: Header {
            plan,
            out,
            is_cpp: true,
            hidden: hidden_names(plan),
        },
        namespace: "",
    };
    source.header.prelude()?;
    writeln!(source.header.out, "{OPENING}")?;
    let mut declared: Vec<_> = plan.records.iter().collect();
    declared.sort_by_key(|record| split(&record.name).0);
    for record in declared {
        let name = source.enter(&record.name)?;
        let comment = if record.body.is_none() {
            comments::of_record(plan, record)
        } else {
            String::new()
        };
        line(
            source.header.out,
            0,
            format_args!("{} {name};", keyword(record)),
            &comment,
        )?;
    }
    plan.enums
        .iter()
        .try_for_each(|it| source.enumeration(it))?;
    let after = aliases_after(plan);
    source.aliases(after.get(&None))?;
    for (record, body) in plan.defined() {
        source.record(record, body)?;
        source.aliases(after.get(&Some(&*record.name)))?;
    }
    source.enter("")?;
    plan.defined()
        .try_for_each(|(record, body)| source.assertions(record, body))?;
    source.header.out.write_all(CLOSING.as_bytes())
}

/// The namespace of a name, and the rest.
fn split(name: &str) -> (&str, &str) {
    name.rsplit_once("::").unwrap_or(("", name))
}

/// The names that may mean something else inside a class or a namespace than they do outside.
fn hidden_names<'a>(plan: &'a Plan<'_>) -> HashSet<&'a str> {
    let types = plan
        .records
        .iter()
        .map(|it| &it.name)
        .chain(plan.enums.iter().map(|it| &it.name));
    let types = types.chain(plan.aliases.iter().map(|it| &it.name));
    let mut names: HashSet<_> = types.flat_map(|name| name.split("::").skip(1)).collect();
    for (_, body) in plan.defined() {
        names.extend(member_names(&body.group));
        let Some(class) = body.class() else { continue };
        names.extend(class.methods.iter().map(|method| &*method.name));
        // Inside a class, the name of a base is found through the bases, and so may be out of reach.
        let closed = class
            .bases
            .iter()
            .filter(|(_, base)| label(base.access()) != "public");
        names.extend(closed.map(|&(base, _)| &*plan.records[base].name));
    }
    // That holds for the bases of such a base too. Each class comes after its bases, so one pass backward finds them.
    for (record, body) in plan.defined().collect::<Vec<_>>().into_iter().rev() {
        if let Some(class) = body
            .class()
            .filter(|_| names.contains(split(&record.name).1))
        {
            names.extend(
                class
                    .bases
                    .iter()
                    .map(|&(base, _)| split(&plan.records[base].name).1),
            );
        }
    }
    names
}

fn keyword(record: &Record<'_>) -> &'static str {
    let is_class = record
        .source
        .definition()
        .is_some_and(|it| it.kind() == Kind::Class)
        && !record.is_vtable;
    if is_class && record.keyword() == "struct" {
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
        Content::Unit(_, fields) => fields
            .first()
            .map(|(field, _)| label(field.member.access())),
        Content::Group(group) => group.items.iter().find_map(access_of),
        Content::Padding(_) => None,
    }
}

/// Flat members are all public.
fn needs_friend(body: &Body<'_>) -> bool {
    body.class().is_some()
        && body
            .group
            .items
            .iter()
            .filter_map(access_of)
            .any(|access| access != "public")
}

struct Source<'a, 'g> {
    header: Header<'a, 'g>,
    /// The one that is open.
    namespace: &'a str,
}

impl<'a> Source<'a, '_> {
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

    fn enumeration(&mut self, it: &'a Enum<'_>) -> Result<()> {
        let name = self.enter(&it.name)?;
        let out = &mut *self.header.out;
        writeln!(out)?;
        note(out, 0, &comments::renamed(it.source.ty(), &it.name))?;
        writeln!(out, "enum class {name} : {} {{", scalar(it.underlying))?;
        for (label, member, value) in &it.values {
            line(
                out,
                1,
                format_args!("{label} = {},", literal(*value)),
                &comments::renamed_member(*member, label),
            )?;
        }
        writeln!(out, "}};")
    }

    fn aliases(&mut self, aliases: Option<&Vec<&'a Alias<'_>>>) -> Result<()> {
        let Some(aliases) = aliases else {
            return Ok(());
        };
        writeln!(self.header.out)?;
        aliases.iter().try_for_each(|alias| {
            self.enter(&alias.name)
                .and_then(|name| self.header.alias(alias, name))
        })
    }

    fn record(&mut self, record: &'a Record<'_>, body: &Body<'_>) -> Result<()> {
        let (name, class) = (self.enter(&record.name)?, body.class());
        let pragmas = [
            ("pack", body.pack),
            (
                "vtordisp",
                class.and_then(|class| class.vtordisp).map(u64::from),
            ),
        ];
        let pragmas = pragmas
            .into_iter()
            .filter_map(|(pragma, value)| Some((pragma, value?)));
        writeln!(self.header.out)?;
        note(
            self.header.out,
            0,
            &comments::of_record(self.header.plan, record),
        )?;
        pragmas.clone().try_for_each(|(pragma, value)| {
            writeln!(self.header.out, "#pragma {pragma}(push, {value})")
        })?;
        self.heading(record, body, name)?;
        if needs_friend(body) {
            line(self.header.out, 1, "FIELDMODEL_FRIEND;", "")?;
        }
        let mut current = if keyword(record) == "class" {
            "private"
        } else {
            "public"
        };
        let mut open = |out: &mut dyn Write, access: &'static str| match std::mem::replace(
            &mut current,
            access,
        ) {
            before if before == access => Ok(()),
            _ => writeln!(out, "{access}:"),
        };
        if class.is_none_or(|class| class.has_constructor) {
            open(self.header.out, "public")?;
        }
        if class.is_some_and(|class| class.has_constructor) {
            line(
                self.header.out,
                1,
                format_args!("{name}();"),
                "with a constructor, it gets its layout",
            )?;
        }
        for method in class.iter().flat_map(|class| &class.methods) {
            open(
                self.header.out,
                method
                    .member
                    .map_or("public", |member| label(member.access())),
            )?;
            self.method(method, name)?;
        }
        for item in &body.group.items {
            if let Some(access) = access_of(item).filter(|_| class.is_some()) {
                open(self.header.out, access)?;
            }
            self.header.item(record, &body.group, item, 1)?;
        }
        writeln!(self.header.out, "}};")?;
        pragmas
            .rev()
            .try_for_each(|(pragma, _)| writeln!(self.header.out, "#pragma {pragma}(pop)"))
    }

    fn heading(&mut self, record: &Record<'_>, body: &Body<'_>, name: &str) -> Result<()> {
        let mut text = format!("{} ", keyword(record));
        text.extend(
            body.align
                .map(|align| format!("FIELDMODEL_ALIGN({align}) ")),
        );
        text.extend(
            body.class()
                .filter(|class| class.overlays_empty_bases)
                .map(|_| "__declspec(empty_bases) "),
        );
        text += name;
        for (position, &(base, member)) in body
            .class()
            .iter()
            .flat_map(|class| &class.bases)
            .enumerate()
        {
            let keyword = if member.kind() == MemberKind::VirtualBase {
                "virtual "
            } else {
                ""
            };
            let (before, base) = (
                if position == 0 { " :" } else { "," },
                &self.header.plan.records[base].name,
            );
            text += &format!(
                "{before} {} {keyword}{}",
                label(member.access()),
                self.header.qualified(base)
            );
        }
        writeln!(self.header.out, "{text} {{")
    }

    fn method(&mut self, method: &Method<'_>, class: &str) -> Result<()> {
        let (header, graph) = (&self.header, self.header.plan.graph);
        let declaration = match &*method.name {
            "" => format!("~{class}()"),
            name => method
                .pattern
                .ty()
                .declare_with(name, &mut |id| match header.plan.mentioned.get(&id) {
                    Some(ty) => header.declare(ty, false, ""),
                    None => built_in_name(graph.get(id)).unwrap_or_default(),
                }),
        };
        let (before, after) = if method.is_override {
            ("", " override")
        } else {
            ("virtual ", "")
        };
        let is_pure = method
            .member
            .is_some_and(|member| member.flags().contains(MemberFlags::ABSTRACT));
        let slot = method
            .member
            .filter(|_| !method.is_override)
            .and_then(|member| member.slot());
        let code = format_args!(
            "{before}{declaration}{after}{};",
            if is_pure { " = 0" } else { "" }
        );
        line(
            self.header.out,
            1,
            code,
            &slot.map(|slot| format!("slot {slot}")).unwrap_or_default(),
        )
    }

    fn assertions(&mut self, record: &Record<'_>, body: &Body<'_>) -> Result<()> {
        writeln!(self.header.out)?;
        if !needs_friend(body) {
            return self.header.assertions(&record.name, body, 0);
        }
        writeln!(
            self.header.out,
            "template <> struct FieldmodelLayout<{}> {{",
            record.name
        )?;
        self.header.assertions(&record.name, body, 1)?;
        writeln!(self.header.out, "}};")
    }
}
