//! A C11 header.

use std::io::{Result, Write};

use rayon::prelude::*;

use super::comments::{self, line, note};
use super::declarations::{
    Header, aliases_after, fits_int, is_anonymous, is_native, literal, member_names, scalar,
};
use super::plan::{Alias, Body, Dialect, Enum, Plan, Record};
use super::reserved;

/// How many records a thread formats at a time, and how many such pieces are kept before they are written.
const PIECE: usize = 32;
const PIECES: usize = 64;

pub(super) static DIALECT: Dialect = Dialect {
    is_reserved: reserved::in_c,
    global_enumerators: true,
    // C++ forbids it inside an anonymous union or struct.
    namesake_members: |group| !group.items.iter().any(|item| is_anonymous(group, item)),
    has_typedefs: true,
    has_vtables: true,
    ..Dialect::COMMON
};

pub(super) fn write(plan: &Plan<'_>, out: &mut dyn Write) -> Result<()> {
    let header = &mut Header {
        plan,
        out,
        is_cpp: false,
        hidden: Default::default(),
    };
    header.prelude()?;
    if !plan.records.is_empty() {
        writeln!(header.out)?;
    }
    for record in &plan.records {
        let comment = if record.body.is_none() {
            comments::of_record(plan, record)
        } else {
            String::new()
        };
        line(
            header.out,
            0,
            format_args!("typedef {} {1} {1};", record.keyword(), record.name),
            &comment,
        )?;
    }
    plan.enums
        .iter()
        .try_for_each(|it| enumeration(header, it))?;
    let after = aliases_after(plan);
    aliases(header, after.get(&None))?;
    let format = |piece: &[(&Record<'_>, &Body<'_>)]| {
        let mut text = Vec::new();
        let header = &mut Header {
            plan,
            out: &mut text,
            is_cpp: false,
            hidden: Default::default(),
        };
        for (it, body) in piece {
            record(header, it, body)?;
            aliases(header, after.get(&Some(&*it.name)))?;
        }
        Ok(text)
    };
    for batch in Vec::from_iter(plan.defined()).chunks(PIECE * PIECES) {
        let texts: Vec<_> = batch.par_chunks(PIECE).map(format).collect::<Result<_>>()?;
        texts
            .iter()
            .try_for_each(|text| header.out.write_all(text))?;
    }
    Ok(())
}

fn enumeration(header: &mut Header<'_, '_>, it: &Enum<'_>) -> Result<()> {
    let name = &it.name;
    writeln!(header.out)?;
    note(header.out, 0, &comments::renamed(it.source.ty(), name))?;
    let (small, large): (Vec<_>, Vec<_>) =
        it.values.iter().partition(|&&(.., value)| fits_int(value));
    let (open, close) = if is_native(it) {
        (format!("typedef enum {name} {{"), format!("}} {name};"))
    } else {
        writeln!(header.out, "typedef {} {name};", scalar(it.underlying))?;
        ("enum {".to_owned(), "};".to_owned())
    };
    // The enum's name before a value's is no news.
    let renamed =
        |label: &str, member: &crate::graph::Member<'_>| match label.ends_with(&*member.name()) {
            true => String::new(),
            false => comments::renamed_member(*member, label),
        };
    if !small.is_empty() {
        writeln!(header.out, "{open}")?;
        for (label, member, value) in small {
            line(
                header.out,
                1,
                format_args!("{label} = {},", literal(*value)),
                &renamed(label, member),
            )?;
        }
        writeln!(header.out, "{close}")?;
    }
    for (label, member, value) in large {
        let code = format_args!("static const {name} {label} = {};", literal(*value));
        line(header.out, 0, code, &renamed(label, member))?;
    }
    writeln!(
        header.out,
        "FIELDMODEL_SIZE({name}, {});",
        it.underlying.size()
    )
}

fn aliases(header: &mut Header<'_, '_>, aliases: Option<&Vec<&Alias<'_>>>) -> Result<()> {
    let Some(aliases) = aliases else {
        return Ok(());
    };
    header.hidden.clear();
    writeln!(header.out)?;
    aliases
        .iter()
        .try_for_each(|alias| header.alias(alias, &alias.name))
}

fn record<'a>(header: &mut Header<'a, '_>, record: &Record<'_>, body: &'a Body<'_>) -> Result<()> {
    header.hidden.clear();
    header.hidden.extend(member_names(&body.group));
    writeln!(header.out)?;
    note(header.out, 0, &comments::of_record(header.plan, record))?;
    if let Some(pack) = body.pack {
        writeln!(header.out, "#pragma pack(push, {pack})")?;
    }
    let align = body
        .align
        .map(|align| format!("FIELDMODEL_ALIGN({align}) "))
        .unwrap_or_default();
    writeln!(header.out, "{} {align}{} {{", record.keyword(), record.name)?;
    header.items(record, &body.group, 1)?;
    writeln!(header.out, "}};")?;
    if body.pack.is_some() {
        writeln!(header.out, "#pragma pack(pop)")?;
    }
    header.assertions(&record.name, body, 0)
}
