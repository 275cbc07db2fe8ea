//! Holds what `interop` says of each binding of [`KINDS`] against a real call through it, on Linux.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use fastrand::Rng;
use serde_json::Value;

use super::loading_cases::{ASSEMBLER, Binding, DEPENDENCY, Expected, Failure, KINDS, Kind};
use crate::process::Run;
use crate::witness::list;
use crate::{fieldmodel, paths, tools};

const PROGRAM: &str = r#"using System; using System.Numerics; using System.Runtime.InteropServices; using static Program;
[assembly: System.Runtime.Versioning.TargetFramework(".NETCoreApp,Version=v10.0")]
class Lent : ICustomMarshaler {
    public static ICustomMarshaler GetInstance(string cookie) => new Lent();
    public object MarshalNativeToManaged(nint text) => Marshal.PtrToStringUTF8(text);
    public nint MarshalManagedToNative(object text) => 0;
    public void CleanUpNativeData(nint text) { }
    public void CleanUpManagedData(object text) { }
    public int GetNativeDataSize() => -1;
}
static class Program {
    public static nint Export(string name) =>
        NativeLibrary.GetExport(NativeLibrary.Load("native", typeof(Program).Assembly, null), name);
    static void Main(string[] names) {
        foreach (var name in names) {
            var works = Type.GetType(name).GetMethod("Works").CreateDelegate<Func<bool>>();
            Console.Write(name + " ");
            try { Console.WriteLine(works() ? "Works" : "WrongValue"); }
            catch (EntryPointNotFoundException) { Console.WriteLine("NoEntryPoint"); }
        }
    }
}
"#;

/// One kind, with a type and a value of its own.
struct Case {
    kind: &'static Kind,
    number: usize,
    types: (&'static str, &'static str),
    value: u32,
}

impl Case {
    fn fill(&self, text: &str) -> String {
        text.replace("IMPORT", r#"[DllImport("native")] static extern"#)
            .replace("@N", &self.number.to_string())
            .replace("@V", &self.value.to_string())
            .replace("@C", self.types.0)
            .replace("@S", self.types.1)
    }

    /// Each binding with the name of its class.
    fn classes(&self) -> impl Iterator<Item = (String, &'static Binding)> {
        let number = self.number;
        let bindings = self.kind.bindings.iter().enumerate();
        bindings.map(move |(index, binding)| (format!("Case{number}_{index}"), binding))
    }
}

pub(super) fn check(seed: u64, rounds: usize) -> Result<()> {
    let work = paths::scratch("oracle-bindings-loading")?;
    let mut random = Rng::with_seed(seed);
    let mut cases = Vec::new();
    for (number, kind) in KINDS.iter().cycle().take(rounds * KINDS.len()).enumerate() {
        let types = [("int", "int"), ("long", "long"), ("double", "double")];
        cases.push(Case {
            kind,
            number,
            types: types[random.usize(..types.len())],
            value: random.u32(1000..4000),
        });
    }
    build_libraries(&cases, &work)?;
    let program = build_program(&cases, &work)?;
    let (outcomes, report) = (call(&cases, &program)?, interop(&work)?);

    let (mut faults, mut findings, mut working) = (Vec::new(), BTreeMap::new(), 0);
    for case in &cases {
        for (class, &Binding(_, _, expected)) in case.classes() {
            let (name, outcome) = (case.kind.name, &outcomes[&class]);
            let wanted = match expected {
                Expected::Finding(_, _, failure) => {
                    *findings.entry(name).or_insert(0) += 1;
                    format!("{failure:?}")
                }
                _ => {
                    working += 1;
                    "Works".to_owned()
                }
            };
            if *outcome != wanted {
                faults.push(format!(
                    "{class} ({name}): the call gave {outcome}, not {wanted}"
                ));
            }
            if let Err(error) = judge(case, &class, expected, &report) {
                faults.push(format!("{class} ({name}): {error}"));
            }
        }
    }
    ensure!(
        faults.is_empty(),
        "see {}\n{}",
        work.display(),
        faults.join("\n")
    );
    println!(
        "Loading: {} findings, and each of those calls fails; {working} other bindings have none, and work: {findings:?}",
        findings.values().sum::<usize>()
    );
    Ok(())
}

fn build_libraries(cases: &[Case], work: &Path) -> Result<()> {
    let mut native = "#include <stdarg.h>\n#include <string.h>\n".to_owned();
    let mut assembler = ".section .note.GNU-stack, \"\", @progbits\n.text\n".to_owned();
    let (mut dependency, mut callers) = (String::new(), String::new());
    for case in cases {
        writeln!(native, "{}", case.fill(case.kind.c))?;
        let (file, text) = match case.kind.name {
            "dependency" => (&mut dependency, DEPENDENCY),
            "assembler" | "static function of the same name" => (&mut assembler, ASSEMBLER),
            // Only a caller's declaration records the signature of an indirect function.
            "indirect function" => (
                &mut callers,
                "@C f@N(@C); @C use@N(void) { return f@N(1); }",
            ),
            _ => continue,
        };
        writeln!(file, "{}", case.fill(text))?;
    }
    fs::write(work.join("native.c"), native)?;
    fs::write(work.join("callers.c"), callers)?;
    fs::write(work.join("assembled.S"), assembler)?;
    fs::write(work.join("dependency.c"), dependency)?;
    fs::write(work.join("versions.map"), "old {}; new {} old;")?;
    let gcc = || {
        let mut gcc = Command::new("gcc");
        gcc.current_dir(work);
        gcc.args(["-g", "-O1", "-shared", "-fPIC"]);
        gcc
    };
    gcc().args(["dependency.c", "-o", "libbase.so"]).read()?;
    gcc()
        .args(["native.c", "callers.c", "assembled.S", "-o", "libnative.so"])
        .arg("-Wl,--version-script=versions.map,--no-as-needed,-rpath,$ORIGIN")
        .args(["-L.", "-lbase"])
        .read()?;
    Ok(())
}

fn build_program(cases: &[Case], work: &Path) -> Result<Command> {
    let (mut source, mut mapping) = (PROGRAM.to_owned(), String::new());
    for case in cases {
        for (class, Binding(members, works, _)) in case.classes() {
            let body = format!("{members} public static bool Works() => {works};");
            writeln!(
                source,
                "static unsafe class {class} {{ {} }}",
                case.fill(&body)
            )?;
            if members.contains("Mapped") {
                writeln!(mapping, "{class}.Mapped = f{}", case.number)?;
            }
        }
    }
    fs::write(work.join("Program.cs"), source)?;
    fs::write(work.join("names.txt"), mapping)?;
    tools::csharp_program(&work.join("Program.cs"), &[], work)
}

/// What a call through each class does. Those that should crash get a process each.
fn call(cases: &[Case], program: &Command) -> Result<BTreeMap<String, String>> {
    let mut runs = vec![Vec::new()];
    for (class, binding) in cases.iter().flat_map(Case::classes) {
        match binding.2 {
            Expected::Finding(_, _, Failure::Crash) => runs.push(vec![class]),
            _ => runs[0].push(class),
        }
    }
    let mut outcomes = BTreeMap::new();
    for classes in runs {
        let mut dotnet = tools::dotnet()?;
        let output = dotnet.args(program.get_args()).args(&classes).output()?;
        for line in String::from_utf8_lossy(&output.stdout).lines() {
            if let Some((class, outcome)) = line.split_once(' ') {
                let outcome = if outcome.is_empty() { "Crash" } else { outcome };
                outcomes.insert(class.to_owned(), outcome.to_owned());
            }
        }
        for class in classes {
            outcomes.entry(class).or_insert("no answer".to_owned());
        }
    }
    Ok(outcomes)
}

fn interop(work: &Path) -> Result<Value> {
    let files = ["program.dll", "libnative.so", "libbase.so"];
    let mut command = fieldmodel::command()?;
    command
        .arg("interop")
        .args(files.map(|name| work.join(name)))
        .args(["--functions", "--map"])
        .arg(work.join("names.txt"));
    Ok(fieldmodel::findings(&mut command)?.1)
}

/// Fails unless `report` says of `class` what is expected, and no more.
fn judge(case: &Case, class: &str, expected: Expected, report: &Value) -> Result<()> {
    let is_own = |name: &Value| {
        let name = name.as_str().unwrap_or_default();
        name.split(['.', '+']).next() == Some(class)
    };
    let imports = list(&report["imports"]);
    ensure!(
        imports.iter().any(|import| is_own(&import["managed"])),
        "it is not among the imports"
    );
    let subjects = imports.iter().chain(list(&report["pairs"]));
    let all = subjects.flat_map(|subject| list(&subject["mismatches"]));
    let findings = Vec::from_iter(all.filter(|finding| is_own(&finding["id"])));
    let omissions = list(&report["omissions"]).iter();
    let omissions = Vec::from_iter(omissions.filter(|omission| is_own(&omission["id"])));
    let is_right = match (expected, &findings[..], omissions.len()) {
        (Expected::Agrees, [], 0) | (Expected::NotJudged, [], 1) => true,
        (Expected::Finding(rule, words, _), [only], 0) => {
            let fix = only["fix"].as_str().unwrap_or_default();
            only["problem"] == rule && fix.contains(&case.fill(words))
        }
        _ => false,
    };
    ensure!(is_right, "{findings:?} {omissions:?}");
    Ok(())
}
