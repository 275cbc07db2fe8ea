//! Follows a finding's advice as a user would: from its words, and from the order of the fields in the header.

use anyhow::{Context, Result, bail};
use serde_json::Value;

use super::family::{Declared, Family};

/// The text between `start` and the next `end`.
fn between<'a>(text: &'a str, start: &str, end: &str) -> Option<&'a str> {
    Some(text.split_once(start)?.1.split_once(end)?.0)
}

/// The position that a field has in the header. One that is not there stays before the field that it is named after.
fn native_position(field: &Declared) -> (usize, bool) {
    (
        field
            .name
            .trim_start_matches(char::is_alphabetic)
            .parse()
            .unwrap_or(0),
        field.name.starts_with('f'),
    )
}

pub(super) fn apply(family: &mut Family, finding: &Value) -> Result<()> {
    let [id, fix, field] =
        ["id", "fix", "field"].map(|key| finding[key].as_str().unwrap_or_default());
    if id.starts_with("Native.") {
        if let Some(list) = fix.strip_prefix("give it these parameters: ") {
            let types = list.split(", ").enumerate();
            family.parameters = types
                .map(|(at, ty)| Declared::plain(format!("p{at}"), ty.trim_matches('`')))
                .collect();
            return Ok(());
        }
        let declared = match field.split_once('.') {
            Some((_, number)) => &mut family.callback[number.parse::<usize>()? - 1],
            None if field == "result" => &mut family.result,
            None => &mut family.parameters[field.parse::<usize>()? - 1],
        };
        return retype(declared, fix);
    }
    let fields = if id.starts_with('I') {
        &mut family.inner
    } else {
        &mut family.fields
    };
    if let Some(value) = between(fix, "write `Second = ", "`") {
        family.enumerator = value.parse()?;
    } else if let Some(pack) = between(fix, "write `Pack = ", "`") {
        family.pack = Some(pack.parse()?);
    } else if fix.starts_with("remove `Pack") {
        family.pack = None;
    } else if let Some(name) = between(fix, "remove `", "`") {
        fields.retain(|field| field.name != name);
    } else if let Some(name) = between(fix, "add `", "`") {
        let mut added = Declared::plain(name, fix.rsplit('`').nth(1).context("no type")?);
        added.length = between(fix, "array of length ", " ")
            .map(str::parse)
            .transpose()?;
        let at = fields
            .iter()
            .position(|field| native_position(field) > native_position(&added));
        fields.insert(at.unwrap_or(fields.len()), added);
    } else if fix == "declare the fields in the native order" {
        fields.sort_by_key(native_position);
    } else if !fix.starts_with("mend `") {
        retype(
            fields
                .iter_mut()
                .find(|it| it.name == field)
                .context("no such field")?,
            fix,
        )?;
    }
    Ok(())
}

fn retype(declared: &mut Declared, fix: &str) -> Result<()> {
    if let Some(form) = between(fix, "MarshalAs(UnmanagedType.", ")") {
        declared.form = Some(form.to_owned());
    } else if let Some(length) = between(fix, "give it ", " element") {
        declared.length = Some(length.parse()?);
    } else if let Some(ty) = between(fix, "make it point to `", "`") {
        declared.ty = ty.to_owned();
    } else if fix.starts_with("pass it by `ref`") {
        declared.by_ref = true;
    } else if let Some(ty) = between(fix, "use `", "`") {
        *declared = Declared::plain(&declared.name, ty);
    } else {
        bail!("these words are not understood");
    }
    Ok(())
}
