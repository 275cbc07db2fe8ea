//! Puts one input through every library call that a command makes, and checks what must hold for any input. The
//! `graph` fuzz target shares this file.

use std::io::Write;
use std::path::Path;

use field_model::ReportFormat;
use field_model::analysis::check::{Baselines, Rules};
use field_model::analysis::values::Reader;
use field_model::output::html::SourceLinks;
use field_model::verdict::Policy;
use field_model::{
    Checks, Definition, ErrorKind, ExportFormat, File, Graph, HoleFilter, Mapping, MemoryFile,
    Options, Os, Report, Result, Show, Target, UseFilter, View,
};

/// Questions about one type are put to this many types of a file.
const TYPES_ASKED: usize = 3;

/// Returns whether the input gave a graph. `original` is what it is compared with, and `core` a .NET core library.
pub(crate) fn exercise(bytes: &[u8], original: &Graph, core: &Path) -> bool {
    // The input chooses the options, so that it alone repeats a fault.
    let choice = bytes
        .iter()
        .fold(0usize, |sum, &byte| sum.wrapping_add(byte.into()));
    let options = Options::new()
        .installed_dotnet(false)
        .reference(core)
        .view([View::Managed, View::Marshalled][choice % 2])
        .os([Os::Windows, Os::Unix][choice / 2 % 2])
        .target([Target::X64, Target::X86, Target::Arm64, Target::Arm32][choice / 4 % 4]);
    as_memory(bytes, original);
    let Some(file) = explained(options.read("no-such-folder/input", bytes)) else {
        return false;
    };
    whole_file(&file, choice);
    let Some(graph) = explained(file.graph()) else {
        return false;
    };
    whole_graph(&graph);
    let count = graph.types().count();
    for definition in graph.types().skip(choice % count.max(1)).take(TYPES_ASKED) {
        one_type(&file, definition, choice as u64);
    }
    compared(original, &graph);
    saved(&graph, &options);
    true
}

fn as_memory(bytes: &[u8], symbols: &Graph) {
    let Some(memory) = explained(MemoryFile::from_reader("memory", bytes, None)) else {
        return;
    };
    let Some(program) = explained(memory.find(symbols, true)) else {
        return;
    };
    let reader = Reader::new()
        .at(program.load_address().unwrap_or(0))
        .depth(2);
    if let Some(reading) = symbols
        .types()
        .last()
        .and_then(|ty| explained(reader.read_type(ty.ty(), &program)))
    {
        text(|out| reading.write_text(out));
    }
}

fn whole_file(file: &File, choice: usize) {
    // Records are read as they are written, so here alone a writer may meet damage. Both forms must then say so.
    if explained(file.write_records(&[], &mut std::io::sink())).is_some() {
        text(|out| file.write_records(&[], out));
        json(|out| file.records(&[]).write_json(out));
    } else {
        assert!(file.records(&[]).write_json(&mut std::io::sink()).is_err());
    }
    if let Some(Some(usage)) = explained(file.flash_usage()) {
        text(|out| usage.write_text(out));
        json(|out| usage.write_json(out));
    }
    if let Some(validation) = explained(field_model::validate(
        std::slice::from_ref(file),
        &Checks::new().cls(true),
    )) {
        text(|out| validation.write_text(out));
        json(|out| validation.write_json(out));
        json(|out| validation.write(ReportFormat::Sarif, out));
    }
    let format = ExportFormat::ALL[choice % ExportFormat::ALL.len()];
    if let Some(export) = explained(file.export(format, &[""; 0])) {
        // An export may refuse a file whose types have no byte layout. It does so before it writes anything.
        let mut out = Vec::new();
        match (export.write(&mut out), format) {
            (Err(error), _) => {
                let is_refusal = matches!(
                    error.kind(),
                    ErrorKind::Unsupported | ErrorKind::UnknownLayout
                );
                assert!(
                    is_refusal && out.is_empty(),
                    "an export fails halfway: {error}"
                );
            }
            (Ok(_), ExportFormat::Isf) => json(|copy| Ok(copy.write_all(&out)?)),
            (Ok(_), _) => text(|copy| Ok(copy.write_all(&out)?)),
        }
    }
}

fn whole_graph(graph: &Graph) {
    let (listing, holes) = (graph.list(None), graph.holes(&HoleFilter::new()));
    text(|out| listing.write_text(out));
    json(|out| listing.write_json(out));
    text(|out| holes.write_text(out));
    json(|out| holes.write_json(out));
    let rules = Rules::parse(
        "rules",
        "[[rule]]\ntypes = '*'\nmax-size = 16\nmax-waste = 0\nmax-growth = 0",
    )
    .unwrap();
    let mut baselines = Baselines::new();
    let dump = written(|out| graph.write_dump(out));
    baselines
        .read("dump", dump.as_bytes(), &Options::new())
        .unwrap();
    let check = rules
        .check(graph, &baselines, &Policy::new().strict(true))
        .unwrap();
    text(|out| check.write_text(out));
    json(|out| check.write(ReportFormat::Sarif, out));
    text(|out| Show::new().methods(true).write_text(graph.types(), out));
    json(|out| Show::new().declarations(graph.types()).write_json(out));
}

fn one_type(file: &File, definition: Definition<'_>, choice: u64) {
    let name = definition.name();
    for show in [
        Show::new().expand(true).hex(true).vtables(true),
        Show::new().reorder(true),
    ] {
        text(|out| show.write_text([definition], out));
        json(|out| show.declarations([definition]).write_json(out));
    }
    if let Some(selected) = explained(file.select(&[&name])) {
        text(|out| Show::new().write_text(selected.types(), out));
    }
    let offsets = [
        definition.at(choice % definition.size().unwrap_or(1).max(1)),
        definition.at(u64::MAX),
    ];
    let paths = definition
        .fields()
        .take(2)
        .map(|field| definition.locate(&format!("{}[1]", field.name())));
    for locations in offsets.into_iter().chain(paths).filter_map(explained) {
        text(|out| locations.write_text(out));
        json(|out| locations.write_json(out));
    }
    let memory = Vec::from_iter((0..=255u8).map(|at| at.wrapping_mul(choice as u8) & 0x4f));
    if let Some(reading) = explained(
        Reader::new()
            .at(0)
            .depth(2)
            .read_type(definition.ty(), &&memory[..]),
    ) {
        text(|out| reading.write_text(out));
        json(|out| reading.write_json(out));
    }
    if let Some(uses) = explained(
        definition
            .graph()
            .uses(&name, &UseFilter::new().transitive(true)),
    ) {
        text(|out| uses.write_text(out));
        json(|out| uses.write_json(out));
    }
}

fn compared(original: &Graph, graph: &Graph) {
    for (first, second) in [(original, graph), (graph, original)] {
        let diff = first.diff(second);
        text(|out| diff.write_text(out));
        json(|out| diff.write_json(out));
        text(|out| diff.write(ReportFormat::Html(&SourceLinks::new()), out));
        if let Some(interop) = explained(first.interop(second, &Mapping::default())) {
            text(|out| interop.write_text(out));
            json(|out| interop.write_json(out));
        }
    }
}

/// Every graph can be dumped, and the dump must open again.
fn saved(graph: &Graph, options: &Options) {
    let dump = written(|out| graph.write_dump(out));
    let loaded = options
        .read("dump", dump.as_bytes())
        .and_then(|file| file.graph());
    let loaded = loaded.unwrap_or_else(|error| panic!("a dump does not open: {error}"));
    assert_eq!(loaded.types().count(), graph.types().count());
}

fn explained<T>(result: Result<T>) -> Option<T> {
    let check = |message: String| {
        assert!(
            !message.is_empty() && !message.contains(char::is_control),
            "{message:?}"
        )
    };
    result.map_err(|error| check(error.to_string())).ok()
}

/// An answer that exists can be written, so an error here is a fault.
#[track_caller]
fn written(write: impl FnOnce(&mut dyn Write) -> Result<()>) -> String {
    let mut out = Vec::new();
    write(&mut out).expect("writing to memory succeeds");
    String::from_utf8(out).expect("every output is UTF-8")
}

#[track_caller]
fn text(write: impl FnOnce(&mut dyn Write) -> Result<()>) {
    let text = written(write);
    // No fixture's name holds a control character, and none of our own text does but for the line feed.
    let raw = text.lines().find(|line| line.contains(char::is_control));
    assert_eq!(raw, None, "a control character is printed");
}

#[track_caller]
fn json(write: impl FnOnce(&mut dyn Write) -> Result<()>) {
    let text = written(write);
    for value in serde_json::Deserializer::from_str(&text).into_iter::<serde::de::IgnoredAny>() {
        value.expect("JSON output is JSON");
    }
}
