//! A C11 header.

use std::io::{Result, Write};

use super::comments::{self, line, note};
use super::declarations::{
    AliasesAfter, Header, alignment_prefix, fits_int, is_anonymous, is_c_enum, literal,
    member_names, scalar,
};
use super::plan::{Dialect, Enum, Enumerator, Group, Plan, Record, TakenMembers};
use super::reserved;
use crate::parallel;

/// How many records a thread formats at a time.
const RECORDS_PER_JOB: usize = 32;

/// How many are formatted before they are written.
const RECORDS_PER_BATCH: usize = 64 * RECORDS_PER_JOB;

const USUAL_RECORD_BYTES: usize = 1024;

pub(super) static DIALECT: Dialect = Dialect {
    is_reserved: reserved::in_c,
    global_enumerators: true,
    // C++ forbids it inside an anonymous union or struct.
    allows_owner_name: |group| !group.items.iter().any(|item| is_anonymous(group, item)),
    has_typedefs: true,
    has_vtables: true,
    has_symbols: true,
    is_streamed: true,
    ..Dialect::COMMON
};

pub(super) fn write(plan: &mut Plan<'_>, out: &mut dyn Write) -> Result<()> {
    let aliases = AliasesAfter::new(plan);
    write_declarations(&mut Header::for_c(plan, out), &aliases)?;
    let count = plan.defined_count();
    for start in (0..count).step_by(RECORDS_PER_BATCH) {
        let mut batch = plan.take_members(start..count.min(start + RECORDS_PER_BATCH));
        let jobs = batch.chunks_mut(RECORDS_PER_JOB);
        for text in parallel::jobs(jobs, |job| format_records(plan, job, &aliases)) {
            out.write_all(&text?)?;
        }
    }
    Header::for_c(plan, out).symbols()
}

/// All that comes before the first record's body.
fn write_declarations(header: &mut Header<'_, '_>, aliases: &AliasesAfter) -> Result<()> {
    let plan = header.plan;
    header.prelude()?;
    if !plan.records.is_empty() {
        writeln!(header.out)?;
    }
    for record in &plan.records {
        let (line, name) = (&mut header.line, &record.name);
        line.push(["typedef ", record.keyword(), " ", name, " ", name, ";"]);
        line.comment += &comments::of_declaration(plan, record);
        line.write(header.out)?;
    }
    for enumeration in &plan.enums {
        write_enum(header.out, enumeration)?;
    }
    write_aliases(header, aliases.enums())
}

fn format_records<'g>(
    plan: &Plan<'g>,
    taken: &mut [TakenMembers<'g>],
    aliases: &AliasesAfter,
) -> Result<Vec<u8>> {
    let mut records = Vec::with_capacity(taken.len());
    for members in taken {
        records.push(members.finish(plan, &DIALECT));
    }
    let mut text = Vec::with_capacity(USUAL_RECORD_BYTES * records.len());
    let header = &mut Header::for_c(plan, &mut text);
    for (record, group) in &records {
        write_record(header, record, group)?;
        write_aliases(header, aliases.record(record))?;
    }
    Ok(text)
}

fn write_enum(out: &mut dyn Write, enumeration: &Enum<'_>) -> Result<()> {
    let Enum {
        name, underlying, ..
    } = enumeration;
    writeln!(out)?;
    note(out, 0, &comments::renamed(enumeration.source.ty(), name))?;
    let (opening, closing) = if is_c_enum(enumeration) {
        (format!("typedef enum {name} {{"), format!("}} {name};"))
    } else {
        writeln!(out, "typedef {} {name};", scalar(*underlying))?;
        ("enum {".to_owned(), "};".to_owned())
    };
    let (small, large): (Vec<_>, Vec<_>) = enumeration
        .enumerators
        .iter()
        .partition(|enumerator| fits_int(enumerator.value));
    if !small.is_empty() {
        writeln!(out, "{opening}")?;
        for enumerator in small {
            let code = format_args!("{} = {},", enumerator.name, literal(enumerator.value));
            line(out, 1, code, &enumerator_comment(enumerator))?;
        }
        writeln!(out, "{closing}")?;
    }
    for enumerator in large {
        let value = literal(enumerator.value);
        let code = format_args!("static const {name} {} = {value};", enumerator.name);
        line(out, 0, code, &enumerator_comment(enumerator))?;
    }
    writeln!(out, "FIELDMODEL_SIZE({name}, {});", underlying.size())
}

/// The enum's name before a value's is no news.
fn enumerator_comment(enumerator: &Enumerator<'_>) -> String {
    if enumerator.name.ends_with(&*enumerator.member.name()) {
        return String::new();
    }
    comments::renamed_enumerator(enumerator)
}

fn write_aliases(header: &mut Header<'_, '_>, aliases: &[usize]) -> Result<()> {
    if aliases.is_empty() {
        return Ok(());
    }
    header.hidden.clear();
    writeln!(header.out)?;
    for &index in aliases {
        let alias = &header.plan.aliases[index];
        header.alias(alias, &alias.name)?;
    }
    Ok(())
}

fn write_record<'a>(
    header: &mut Header<'a, '_>,
    record: &Record<'_>,
    group: &'a Group<'_>,
) -> Result<()> {
    let Some(body) = &record.body else {
        return Ok(());
    };
    header.hidden.clear();
    header.hidden.extend(member_names(group));
    writeln!(header.out)?;
    note(header.out, 0, &comments::of_record(header.plan, record))?;
    if let Some(pack) = body.pack {
        writeln!(header.out, "#pragma pack(push, {pack})")?;
    }
    let (keyword, align) = (record.keyword(), alignment_prefix(body));
    header.code(0, [keyword, " ", &align, &record.name, " {"])?;
    header.items(record, group, 1)?;
    writeln!(header.out, "}};")?;
    if body.pack.is_some() {
        writeln!(header.out, "#pragma pack(pop)")?;
    }
    header.assertions(&record.name, body.size, group, 0)
}
