//! A C++ file that makes a compiler record the prototypes of the functions that assemblies import.
//!
//! Compilers describe only the functions that they compile. They do describe the type of every member, so the file
//! declares a struct with one pointer for each function.
//!
//! The address of an overloaded function has no type. It is taken in a template, so that the compiler falls back on
//! another template and gives no error. Deducing the type from an argument would lose its typedefs.

use std::io::Write;

use crate::Result;
use crate::analysis::interop::{ImportedNames, OVERLOADED, PROTOTYPES};

fn is_identifier(name: &str) -> bool {
    name.starts_with(|c: char| !c.is_ascii_digit())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

impl ImportedNames {
    /// Writes a C++ file for these functions. Compiled after a library's headers, it gives an object file that stands
    /// for that library in a check of functions.
    pub fn write_prototypes(&self, out: &mut dyn Write) -> Result<()> {
        let names: Vec<&str> = self.iter().filter(|name| is_identifier(name)).collect();
        writeln!(
            out,
            "// Written by fieldmodel, for a check of imports. Compile it as C++ with debug information, after the"
        )?;
        writeln!(
            out,
            "// library's headers: `-include library.h` for clang and GCC, or `/FI library.h` for MSVC.\n"
        )?;
        names
            .iter()
            .try_for_each(|name| writeln!(out, "#undef {name}"))?;
        writeln!(
            out,
            "\n// `::name` finds one of these only where the headers declare no such function."
        )?;
        writeln!(out, "namespace fieldmodel_undeclared {{")?;
        names
            .iter()
            .try_for_each(|name| writeln!(out, "extern char {name};"))?;
        writeln!(out, "}}\nusing namespace fieldmodel_undeclared;")?;
        writeln!(
            out,
            "\n// The first template gives the type of `&::name`, and the second stands in if the name is overloaded."
        )?;
        writeln!(
            out,
            "struct {OVERLOADED} {{}};\n#define FIELDMODEL_ASK(name) \\"
        )?;
        writeln!(
            out,
            "    template <class T> auto fieldmodel_of_##name(T *) -> decltype(+(T(), &::name)); \\"
        )?;
        writeln!(
            out,
            "    template <class T> {OVERLOADED} fieldmodel_of_##name(...);"
        )?;
        names
            .iter()
            .try_for_each(|name| writeln!(out, "FIELDMODEL_ASK({name})"))?;
        writeln!(out, "\nstruct {PROTOTYPES} {{")?;
        names.iter().try_for_each(|name| {
            writeln!(
                out,
                "    decltype(fieldmodel_of_{name}<int>(nullptr)) {name};"
            )
        })?;
        Ok(writeln!(out, "}} {PROTOTYPES}_in_use;")?)
    }
}
