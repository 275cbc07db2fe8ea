//! An interop check as SARIF.

use std::io::Write;

use crate::Result;
use crate::analysis::interop::{Interop, Problem};
use crate::output::redaction::Redaction;
use crate::output::sarif::{Finding, Log, Rule};

/// What the name of each rule starts with.
pub(super) const PREFIX: &str = "interop-";

/// What must hold for a finding of this sort not to arise.
fn requirement(problem: Problem) -> &'static str {
    match problem {
        Problem::Offset => "A field starts at the same offset in C# and in native code.",
        Problem::Width => {
            "A field, a parameter or a result has the same size in C# and in native code."
        }
        Problem::Encoding => "C# and native code read the bytes of a value in the same way.",
        Problem::Missing => "A C# struct has every field of the native one.",
        Problem::Extra => "A C# struct has no field that the native one lacks.",
        Problem::Size => "A type has the same size in C# and in native code.",
        Problem::Value => "An enumerator has the same value in C# and in native code.",
        Problem::Nested => "The types of a struct's fields match their native ones.",
        Problem::Refused => "The runtime can load and marshal what is passed to native code.",
        Problem::Type => "A field or a parameter has the C# type that mirrors its native type.",
        Problem::Arguments => "A function has as many parameters in C# as in native code.",
        Problem::Indirection => {
            "C# passes a pointer where native code takes one, and a value where it takes a value."
        }
        Problem::Text => "Text has characters of the same width in C# and in native code.",
        Problem::Convention => {
            "A function has the same calling convention in C# and in native code."
        }
        Problem::Variadic => "Variable arguments are passed as variable arguments.",
        Problem::EntryPoint => "The library exports the function that an import names.",
        Problem::Ownership => "The marshaller frees only the text that native code gives away.",
    }
}

pub(super) fn write(interop: &Interop<'_>, out: &mut dyn Write) -> Result<()> {
    const HELP: &str = "Native code would misread what C# hands it. Apply the fix in the message, or accept the \
                        difference with an `allow` line in the mapping file.";
    let mut log = Log::new(
        interop.verdict(),
        Redaction::of(interop.graphs().iter().copied()),
    );
    log.prefix = PREFIX;
    log.warnings.extend(interop.warnings());
    for &problem in Problem::ALL {
        log.rules
            .push(Rule::new(problem.as_str(), requirement(problem), HELP));
    }
    // The verdict has its findings in this order.
    let of_pairs = interop.pairs().iter().flat_map(|pair| &pair.mismatches);
    let of_imports = interop
        .imports()
        .iter()
        .flat_map(|import| &import.mismatches);
    for (finding, mismatch) in interop
        .verdict()
        .findings()
        .iter()
        .zip(of_pairs.chain(of_imports))
    {
        let mut result = Finding::with_subject(finding);
        result.is_member = mismatch.field.is_some() || mismatch.native_field.is_some();
        log.findings.push(result);
    }
    log.write(out)
}
