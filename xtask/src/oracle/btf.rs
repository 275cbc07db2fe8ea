//! The BTF of Debian's kernel and modules, against bpftool and against the DWARF that it was made from.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use crate::corpus::{self, KERNEL_RELEASE};
use crate::process::Run;
use crate::witness::{self, list};
use crate::{fieldmodel, paths};

/// The release before the kernel's own, whose types are nearly the same.
const NEIGHBOUR: &str = "6.1.0-49-cloud-amd64";

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Read only one in so many modules
    #[arg(long, value_name = "N", default_value = "1")]
    every: usize,
    /// Compare another kernel of Debian's with bpftool instead
    #[arg(long, value_name = "RELEASE")]
    release: Option<String>,
}

pub(super) fn check(arguments: &Arguments) -> Result<()> {
    let work = paths::scratch("oracle-btf")?;
    let release = arguments.release.as_deref().unwrap_or(KERNEL_RELEASE);
    let package = corpus::kernel_package(release)?;
    let image = package.join(format!("boot/vmlinuz-{release}"));
    let vmlinux = unpacked(&image, &work)?;
    let (kernel, base) = (dump(&image, &work)?, bpftool(&vmlinux, None)?);
    let count = against_bpftool(&kernel, &base, &Records::new())?;
    println!("the kernel: {count} structs, unions and enums agree with bpftool");

    let mut modules = Vec::new();
    find_modules(&package, &mut modules)?;
    let chosen = Vec::from_iter(modules.iter().step_by(arguments.every.max(1)));
    let mut count = 0;
    for module in &chosen {
        let plain = work.join("module.ko");
        Command::new("xz")
            .arg("-dcf")
            .arg(module)
            .write_to(&plain)?;
        let theirs = bpftool(&plain, Some(&vmlinux))?;
        count += against_bpftool(&dump(module, &work)?, &theirs, &base)
            .with_context(|| module.display().to_string())?;
    }
    ensure!(count > 0, "no module has a struct");
    println!(
        "{} of {} modules: {count} agree with bpftool",
        chosen.len(),
        modules.len()
    );
    if release != KERNEL_RELEASE {
        return Ok(());
    }
    against_another_kernel(&chosen, &work)?;

    let btf = layouts(&kernel);
    let count = against_dwarf(&btf, &Layouts::new(), &dump(&corpus::kernel()?, &work)?)?;
    println!("the kernel: {count} layouts agree with its DWARF");
    for debug in paths::files(&corpus::kernel_debug_files()?, "ko")? {
        let stripped = modules
            .iter()
            .find(|it| it.file_name() == debug.file_name());
        let own = layouts(&dump(
            stripped.context("the package lacks a module")?,
            &work,
        )?);
        let count = against_dwarf(&own, &btf, &dump(&debug, &work)?)?;
        println!(
            "{}: {count} layouts agree with its DWARF",
            debug.file_name().unwrap_or_default().display()
        );
    }
    Ok(())
}

/// The ELF file in a `bzImage`, by the tool of its compression.
fn unpacked(image: &Path, work: &Path) -> Result<PathBuf> {
    let bytes = std::fs::read(image)?;
    let tools = [
        (&b"\x02\x21\x4c\x18"[..], "lz4"),
        (b"\xfd7zXZ\0", "xz"),
        (b"\x28\xb5\x2f\xfd", "zstd"),
    ];
    let (start, tool) = (0..bytes.len())
        .find_map(|at| Some((at, tools.iter().find(|it| bytes[at..].starts_with(it.0))?.1)))
        .context("the kernel has an unknown compression")?;
    let (packed, vmlinux) = (work.join("packed"), work.join("unpacked"));
    std::fs::write(&packed, &bytes[start..])?;
    // Each complains of what follows the stream.
    let output = Command::new(tool).arg("-dc").arg(packed).output()?;
    std::fs::write(&vmlinux, output.stdout)?;
    Ok(vmlinux)
}

fn find_modules(folder: &Path, modules: &mut Vec<PathBuf>) -> Result<()> {
    for path in paths::entries(folder)? {
        let name = path.to_string_lossy();
        if name.ends_with(".ko") || name.ends_with(".ko.xz") {
            modules.push(path);
        } else if path.is_dir() && !path.is_symlink() {
            find_modules(&path, modules)?;
        }
    }
    Ok(())
}

/// The file's types. It must have no warning.
fn dump(file: &Path, work: &Path) -> Result<Vec<Value>> {
    let path = work.join("dump.jsonl");
    let output = fieldmodel::dump(file)?.arg("-o").arg(&path).output()?;
    let messages = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success() && messages.is_empty(), "{messages}");
    let mut types = witness::load(&path)?;
    types.retain(|ty| ty.get("layout").is_some() && ty["external"] != true);
    Ok(types)
}

/// By their ids.
type Records = BTreeMap<u64, Value>;

fn bpftool(file: &Path, base: Option<&Path>) -> Result<Records> {
    let mut bpftool = Command::new("bpftool");
    bpftool.args(["-j", "btf", "dump", "file"]).arg(file);
    if let Some(base) = base {
        bpftool.arg("-B").arg(base);
    }
    let mut dump: Value = serde_json::from_str(&bpftool.read()?)?;
    let Value::Array(types) = dump["types"].take() else {
        anyhow::bail!("bpftool lists no types");
    };
    Ok(types
        .into_iter()
        .map(|it| (number(&it["id"]), it))
        .collect())
}

fn number(value: &Value) -> u64 {
    value.as_u64().unwrap_or(0)
}

/// A field's name, first bit and number of bits.
fn bits(field: &Value) -> Value {
    let first = 8 * number(&field["offset"]) + number(&field["bit_offset"]);
    let width = field["bit_size"]
        .as_u64()
        .or(field["size"].as_u64().map(|size| 8 * size));
    json!([field["name"], first, width])
}

/// What bpftool read in a file and in its base.
struct Witness<'a>(&'a Records, &'a Records);

impl<'a> Witness<'a> {
    fn get(&self, id: &Value) -> &'a Value {
        let id = number(id);
        self.0.get(&id).or(self.1.get(&id)).unwrap_or(&Value::Null)
    }

    /// A type without its typedefs and qualifiers.
    fn plain(&self, record: &'a Value) -> &'a Value {
        match record["kind"].as_str() {
            Some("TYPEDEF" | "CONST" | "VOLATILE" | "RESTRICT" | "TYPE_TAG") => {
                self.plain(self.get(&record["type_id"]))
            }
            _ => record,
        }
    }

    fn size(&self, record: &'a Value) -> u64 {
        let plain = self.plain(record);
        match plain["kind"].as_str() {
            Some("PTR") => 8,
            Some("ARRAY") => number(&plain["nr_elems"]) * self.size(self.get(&plain["type_id"])),
            _ => number(&plain["size"]),
        }
    }

    /// Adds the named members as [`bits`] gives ours, and the id of each record that they come from.
    fn members(
        &self,
        record: &'a Value,
        start: u64,
        all: &mut Vec<Value>,
        ids: &mut BTreeSet<u64>,
    ) {
        ids.insert(number(&record["id"]));
        for member in list(&record["members"]) {
            let (ty, first) = (
                self.get(&member["type_id"]),
                start + number(&member["bits_offset"]),
            );
            if member["name"] == "(anon)" {
                self.members(self.plain(ty), first, all, ids);
            } else {
                let width = member["bitfield_size"].as_u64();
                all.push(json!([
                    member["name"],
                    first,
                    width.unwrap_or(8 * self.size(ty))
                ]));
            }
        }
    }
}

/// Returns how many structs, unions and enums bpftool has. Each must be one of ours, or an anonymous member of one.
fn against_bpftool(ours: &[Value], own: &Records, base: &Records) -> Result<usize> {
    let (witness, mut compared) = (Witness(own, base), BTreeSet::new());
    for ty in ours {
        let named = witness.get(&ty["record"]);
        let record = witness.plain(named);
        let mut theirs = Vec::new();
        witness.members(record, 0, &mut theirs, &mut compared);
        // bpftool 7.1 prints the bits of a value, whatever its sign.
        let mask = u64::MAX >> if record["kind"] == "ENUM64" { 0 } else { 32 };
        let value = |name: &Value, it: &Value| {
            let bits = it.as_u64().or(it.as_i64().map(i64::cast_unsigned));
            json!([name, bits.map(|bits| bits & mask)])
        };
        theirs.extend(
            list(&record["values"])
                .iter()
                .map(|it| value(&it["name"], &it["val"])),
        );
        let mut members = Vec::from_iter(list(&ty["fields"]).iter().map(bits));
        members.extend(
            list(&ty["enumerators"])
                .iter()
                .map(|it| value(&it["name"], &it["value"])),
        );
        let kind = record["kind"].as_str().unwrap_or_default().to_lowercase();
        ensure!(
            members == theirs
                && ty["size"] == record["size"]
                && ty["kind"] == kind.trim_end_matches("64")
                && (named["name"] == "(anon)" || named["name"] == ty["name"]),
            "we have {ty}, and bpftool has {record}"
        );
    }
    let mut count = 0;
    for (id, record) in own {
        let has_values = !list(&record["values"]).is_empty();
        if record["kind"] == "STRUCT" || record["kind"] == "UNION" || has_values {
            ensure!(compared.contains(id), "we lack {record}");
            count += 1;
        }
    }
    Ok(count)
}

/// Nothing but its own numbers shows that a module is not for a kernel.
fn against_another_kernel(modules: &[&PathBuf], work: &Path) -> Result<()> {
    let image = corpus::kernel_package(NEIGHBOUR)?.join(format!("boot/vmlinuz-{NEIGHBOUR}"));
    let (other, copy) = (
        unpacked(&image, work)?,
        std::env::temp_dir().join(format!("module-{}.ko", std::process::id())),
    );
    for module in modules {
        // Away from its own kernel.
        std::fs::copy(module, &copy)?;
        let output = fieldmodel::dump(&copy)?.arg("--ref").arg(&other).output()?;
        ensure!(
            String::from_utf8_lossy(&output.stderr).contains("unpacked (it is from another build"),
            "{} is read with the types of {NEIGHBOUR}",
            module.display()
        );
    }
    println!("each of those refuses {NEIGHBOUR} as its base");
    Ok(std::fs::remove_file(copy)?)
}

/// The kind, size and members of types, with the name of each that has one of its own.
type Layouts = BTreeSet<(String, Option<String>)>;

fn layouts(types: &[Value]) -> Layouts {
    let mut layouts = BTreeSet::new();
    for ty in types {
        let name = ty["name"]
            .as_str()
            .filter(|name| !name.contains("<unnamed"));
        // DWARF puts a type that is declared in a function or a struct into that scope.
        let name = name.and_then(|name| name.rsplit("::").next());
        let fields = Vec::from_iter(list(&ty["fields"]).iter().map(bits));
        let layout = json!([ty["kind"], ty["size"], fields, ty["enumerators"]]);
        layouts.insert((layout.to_string(), name.map(str::to_owned)));
    }
    layouts
}

/// Each layout of the DWARF must be in `own` or in `base`, and each named one in `own` must be in the DWARF. BTF also
/// has the unnamed types of local variables, which we do not read from DWARF.
fn against_dwarf(own: &Layouts, base: &Layouts, dwarf: &[Value]) -> Result<usize> {
    let dwarf = layouts(dwarf);
    let btf = Vec::from_iter(own.union(base));
    let is_in_btf = |wanted: &(String, Option<String>)| match wanted {
        (layout, None) => btf.binary_search_by_key(&layout, |it| &it.0).is_ok(),
        _ => btf.binary_search(&wanted).is_ok(),
    };
    let added = own.difference(&dwarf).filter(|it| it.1.is_some());
    let added = added.map(|it| format!("only in BTF: {:?} {:.200}", it.1, it.0));
    let lacking = dwarf.iter().filter(|it| !is_in_btf(it));
    let lacking = lacking.map(|it| format!("only in DWARF: {:?} {:.200}", it.1, it.0));
    let wrong = Vec::from_iter(added.chain(lacking));
    ensure!(
        wrong.is_empty() && !own.is_empty(),
        "{} differ\n{}",
        wrong.len(),
        wrong.join("\n")
    );
    Ok(dwarf.len())
}
