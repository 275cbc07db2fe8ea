//! A type in its smaller order: its two texts, the layout that they are promised to have, and the comparison.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::fieldmodel;
use crate::process::Run;

/// Where a declaration comes from.
const FORMS: [&str; 2] = ["printed", "copied"];

pub(super) struct Case {
    pub(super) name: String,
    /// What `show --reorder` prints, and what the report copies.
    texts: [String; 2],
    /// The JSON of `show --reorder`.
    promised: Value,
}

/// The types that `holes` ranks.
pub(super) fn ranking(file: &Path) -> Result<Vec<Value>> {
    let mut holes = fieldmodel::command()?;
    let text = holes.arg("holes").arg(file).args(["--format", "json"]);
    let mut report: Value = serde_json::from_str(&text.read()?)?;
    Ok(serde_json::from_value(report["types"].take())?)
}

/// The names and source files of the types that get smaller, and that a plain name stands for.
pub(super) fn reorderable(ranking: &[Value]) -> Vec<(&str, &str)> {
    let mut found = Vec::new();
    for ty in ranking.iter().filter(|ty| ty["saves"].as_u64() > Some(0)) {
        if let (Some(name), Some(file)) = (ty["name"].as_str(), ty["source"]["file"].as_str())
            && !name.contains(['<', '('])
        {
            found.push((name, file));
        }
    }
    found
}

/// The cases of those of `names` that only one type has.
pub(super) fn gather(file: &Path, names: &[&str]) -> Result<Vec<Case>> {
    let run = |command: &str, options: &[&str]| -> Result<String> {
        let mut program = fieldmodel::command()?;
        program.arg(command).arg(file).args(names);
        program.args(options).read()
    };
    let promised: Vec<Value> =
        serde_json::from_str(&run("show", &["--reorder", "--format", "json"])?)?;
    let printed = run("show", &["--reorder"])?;
    let printed = declarations(&printed);
    ensure!(printed.len() == promised.len(), "text and JSON differ");
    let mut copied = codes_to_copy(&run("export", &["--to", "html"])?)?;

    let mut cases = Vec::new();
    for (printed, one) in printed.into_iter().zip(&promised) {
        let name = one["name"].as_str().context("a type has no name")?;
        let namesakes = promised.iter().filter(|other| other["name"] == name);
        if namesakes.count() > 1 || !names.contains(&name) {
            continue;
        }
        let copied = copied
            .remove(name)
            .with_context(|| format!("the report has no smaller order of `{name}`"))?;
        cases.push(Case {
            name: name.to_owned(),
            texts: [printed, copied],
            promised: one.clone(),
        });
    }
    Ok(cases)
}

/// Each starts with a comment, after an empty line.
fn declarations(text: &str) -> Vec<String> {
    let mut all: Vec<String> = Vec::new();
    let mut follows_gap = true;
    for line in text.lines() {
        if follows_gap && line.starts_with("//") {
            all.push(String::new());
        }
        if let Some(last) = all.last_mut() {
            *last += line;
            last.push('\n');
        }
        follows_gap = line.is_empty();
    }
    all
}

/// What the page's Copy button gives, by the name of each type.
fn codes_to_copy(page: &str) -> Result<BTreeMap<String, String>> {
    let (mut names, mut entries) = (Vec::<String>::new(), Vec::<Value>::new());
    for block in page
        .split(r#"<script type="application/json" id=""#)
        .skip(1)
    {
        let (id, rest) = block.split_once("\">").context("a block has no id")?;
        let (json, _) = rest.split_once("</script>").context("a block is open")?;
        let mut data: Value = serde_json::from_str(json)?;
        if id == "index" {
            names = serde_json::from_value(data["names"].take())?;
        } else if id.starts_with("chunk-") {
            entries.append(&mut serde_json::from_value(data["entries"].take())?);
        }
    }
    let mut codes = BTreeMap::new();
    for (name, entry) in names.into_iter().zip(entries) {
        if let Some(code) = entry["smaller"]["code"].as_str() {
            codes.insert(name, code.to_owned());
        }
    }
    Ok(codes)
}

impl Case {
    fn fields(&self) -> impl Iterator<Item = &Value> {
        let members = self.promised["members"].as_array().into_iter().flatten();
        members.filter(|member| member["kind"] == "field")
    }

    /// The names of its fields at any depth. A header may make a macro of one, once it has declared the type.
    pub(super) fn field_names(&self) -> Vec<&str> {
        let mut names = Vec::new();
        let mut waiting = Vec::from_iter(self.fields());
        while let Some(field) = waiting.pop() {
            names.extend(field["name"].as_str());
            waiting.extend(field["members"].as_array().into_iter().flatten());
        }
        names
    }

    /// Each of its texts under a name of its own, and that name. Assertions of the promised size and offsets follow,
    /// in which `keyword` stands before the name.
    pub(super) fn sources(&self, number: usize, keyword: &str) -> Result<Vec<(String, String)>> {
        let mut sources = Vec::new();
        let short = self.name.rsplit("::").next().unwrap_or_default();
        for (form, text) in FORMS.iter().zip(&self.texts) {
            let name = format!("{form}_{number}");
            let head = [" {", " : "]
                .iter()
                .filter_map(|after| text.find(&format!(" {}{after}", self.name)))
                .min()
                .with_context(|| format!("`{}` is not declared in\n{text}", self.name))?;
            let mut source = format!("#line 1 \"{form} {}\"\n", self.name);
            source += &text[..=head];
            source += &name;
            source += &text[head + 1 + self.name.len()..]
                .replace(&format!("~{short}("), &format!("~{name}("));
            let (ty, size) = (format!("{keyword}{name}"), &self.promised["size"]);
            writeln!(source, "_Static_assert(sizeof({ty}) == {size}, \"\");")?;
            for field in self.fields().filter(|field| field["bit_size"].is_null()) {
                let (field, offset) = (field["name"].as_str().unwrap_or("?"), &field["offset"]);
                writeln!(
                    source,
                    "_Static_assert(__builtin_offsetof({ty}, {field}) == {offset}, \"\");"
                )?;
            }
            sources.push((name, source));
        }
        Ok(sources)
    }
}

/// No assertion can ask for the place of a bit field, so those are read from the debug information of `object`.
/// Returns how many it compared.
pub(super) fn compare_bit_fields(cases: &[Case], object: &Path) -> Result<usize> {
    let mut show = fieldmodel::command()?;
    show.arg("show").arg(object);
    show.args(FORMS.map(|form| format!("{form}_*")));
    let built: Vec<Value> = serde_json::from_str(&show.args(["--format", "json"]).read()?)?;
    let (mut compared, mut wrong) = (0, Vec::new());
    for (number, case) in cases.iter().enumerate() {
        for form in FORMS {
            let name = format!("{form}_{number}");
            let is_named =
                |ty: &&Value| ty["name"].as_str().is_some_and(|own| own.ends_with(&name));
            let built = built.iter().find(is_named);
            let built = built.with_context(|| format!("`{name}` was not compiled"))?;
            let promised = bit_positions(&case.promised);
            compared += promised.len();
            if bit_positions(built) != promised {
                wrong.push(format!("{form} {}", case.name));
            }
        }
    }
    ensure!(wrong.is_empty(), "bit fields lie elsewhere in {wrong:?}");
    Ok(compared)
}

/// The first bit of each bit field, on a little-endian machine.
fn bit_positions(ty: &Value) -> BTreeMap<&str, u64> {
    let mut positions = BTreeMap::new();
    for member in ty["members"].as_array().into_iter().flatten() {
        if let (Some(name), Some(offset), Some(bit)) = (
            member["name"].as_str(),
            member["offset"].as_u64(),
            member["bit_offset"].as_u64(),
        ) {
            positions.insert(name, 8 * offset + bit);
        }
    }
    positions
}
