//! The classes of LLVM and of clang, after their own headers, by clang.

use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::Result;

use super::cases;
use crate::process::Run;
use crate::{corpus, paths, tools};

/// Between them, the headers in these folders have bases, vtables, bit fields, unions and `alignas`.
const FOLDERS: [&str; 17] = [
    "Analysis",
    "BinaryFormat",
    "CodeGen",
    "DebugInfo",
    "ExecutionEngine/JITLink",
    "IR",
    "LTO",
    "MC",
    "MCA",
    "ObjCopy",
    "Object",
    "ObjectYAML",
    "ProfileData",
    "Target",
    "TextAPI",
    "Transforms",
    "XRay",
];
/// What needs Windows, or contradicts another header.
const LEFT_OUT: [&str; 2] = ["DIA", "TpiStreamBuilder.h"];

/// `ASTReader` does not compile as printed: a template argument names a type that a field of its name hides.
const CLANG_HEADERS: [&str; 13] = [
    "APINotes/Types.h",
    "AST/Comment.h",
    "AST/VTableBuilder.h",
    "Analysis/CFG.h",
    "AST/FormatString.h",
    "Basic/TargetInfo.h",
    "Driver/Driver.h",
    "Driver/SanitizerArgs.h",
    "Format/Format.h",
    "Frontend/ASTUnit.h",
    "Frontend/CompilerInstance.h",
    "Parse/Parser.h",
    "Sema/Lookup.h",
];

/// Returns how many types it compiled.
pub(super) fn check_llvm(count: usize) -> Result<usize> {
    check("llvm", includes()?, count)
}

/// Returns how many types it compiled.
pub(super) fn check_clang(count: usize) -> Result<usize> {
    let includes = CLANG_HEADERS.map(|header| format!("#include <clang/{header}>\n"));
    check("clang", includes.concat(), count)
}

fn includes() -> Result<String> {
    let root = corpus::llvm_headers()?.join("llvm-19");
    let mut waiting = Vec::from_iter(FOLDERS.map(|folder| format!("llvm/{folder}")));
    let mut lines = Vec::new();
    while let Some(folder) = waiting.pop() {
        for entry in fs::read_dir(root.join(&folder))? {
            let entry = entry?;
            let name = entry.file_name().display().to_string();
            if LEFT_OUT.contains(&name.as_str()) {
                continue;
            }
            if entry.path().is_dir() {
                waiting.push(format!("{folder}/{name}"));
            } else if entry.path().extension().is_some_and(|end| end == "h") {
                lines.push(format!("#include <{folder}/{name}>\n"));
            }
        }
    }
    lines.sort();
    Ok(lines.concat())
}

fn check(namespace: &str, includes: String, count: usize) -> Result<usize> {
    let work = paths::scratch(&format!("advice/{namespace}"))?;
    fs::write(work.join("headers.cpp"), &includes)?;
    clang(&work)?
        .args(["-fno-eliminate-unused-debug-types", "headers.cpp"])
        .read()?;
    let object = work.join("headers.o");
    let ranking = cases::ranking(&object)?;
    let mut names = Vec::from_iter(cases::reorderable(&ranking).iter().map(|&(name, _)| name));
    names.retain(|name| name.starts_with(&format!("{namespace}::")));
    names.truncate(count);
    let cases = cases::gather(&object, &names)?;

    // clang records the arguments of an alias template as they were written, inside that namespace.
    let mut source = format!("{includes}using namespace {namespace};\n");
    for (number, case) in cases.iter().enumerate() {
        for (name, code) in case.sources(number, "")? {
            writeln!(source, "{code}{name} *use_{name};")?;
        }
    }
    fs::write(work.join("cases.cpp"), source)?;
    // Outside its class, a declaration could not name the private types of that class.
    clang(&work)?
        .args(["-fno-access-control", "-ferror-limit=0", "cases.cpp"])
        .read()?;
    let bit_fields = cases::compare_bit_fields(&cases, &work.join("cases.o"))?;
    println!(
        "{namespace}: {} classes compile to the layout shown, as printed and as copied, with {bit_fields} bit fields \
         compared",
        cases.len()
    );
    Ok(cases.len())
}

fn clang(work: &Path) -> Result<Command> {
    let headers = corpus::llvm_headers()?;
    let mut clang = tools::llvm("clang")?;
    clang.current_dir(work);
    for folder in ["llvm-19", "llvm-c-19"] {
        clang.arg("-I").arg(headers.join(folder));
    }
    clang.arg("-I").arg(corpus::clang_headers()?);
    clang.args(["-std=c++17", "-w", "-c", "-g", "-fstandalone-debug"]);
    Ok(clang)
}
