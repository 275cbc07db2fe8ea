//! Every call that a released README or page of docs/ shows, written as a user of that release wrote it.
//!
//! A change that makes this file fail to compile breaks users, and needs an upgrade step in CHANGELOG.md. The examples
//! in examples/ are the rest of the promise.
#![cfg(all(
    feature = "codeview",
    feature = "ecma335",
    feature = "memory",
    feature = "nano"
))]

use field_model::analysis::check::Rules;
use field_model::analysis::globals::{GlobalFilter, Globals};
use field_model::analysis::offsets::Offsets;
use field_model::analysis::values::{Reader, Value};
use field_model::{
    Checks, ExportFormat, File, Graph, HoleFilter, Mapping, MemoryFile, Options, Placement, Result,
    Show, Target, UseFilter, View, open, validate,
};

fn fixture(name: &str) -> Result<File> {
    open(format!("../fixtures/{name}"))
}

fn sample() -> Result<Graph> {
    fixture("codeview/sample.pdb")?.graph()
}

#[test]
fn fields_of_one_type() -> Result<()> {
    let file = fixture("codeview/sample.pdb")?;
    let mut lines = Vec::new();
    for field in file.find("Vec3")?.fields() {
        assert!(field.unknown().is_none());
        lines.push(format!(
            "{:?} {}: {}",
            field.offset(),
            field.name(),
            field.ty()
        ));
    }
    assert_eq!(
        lines,
        ["Some(0) x: float", "Some(4) y: float", "Some(8) z: float"]
    );
    Ok(())
}

#[test]
fn questions_about_one_type() -> Result<()> {
    let graph = fixture("codeview/sample.pdb")?.select(&["Vec3"])?;
    assert_eq!(graph.warnings().len(), 0);
    let vec3 = graph.find("Vec3")?;
    assert!(matches!(vec3.placement(), Placement::Recorded));
    assert!(vec3.origin().is_some());
    assert_eq!(vec3.padding()?.bytes(), 0);
    assert!(vec3.vtables()?.is_empty());
    vec3.layout();
    vec3.reordered()?;
    vec3.at(4)?;
    vec3.locate("y")?;

    let mut text = Vec::new();
    Show::new().write_text([vec3], &mut text)?;
    assert!(String::from_utf8_lossy(&text).contains("float y;"));
    Ok(())
}

#[test]
fn questions_about_a_graph() -> Result<()> {
    let graphs = [sample()?];
    let graph = &graphs[0];
    assert_eq!(graph.list(Some("Vec3")).types().len(), 1);
    graph.holes(&HoleFilter::new());
    graph.uses("Vec3", &UseFilter::new())?;
    Globals::of(&graphs, &GlobalFilter::new())?;
    assert!(Offsets::of(&graphs, &["Vec3.y"]).problems().is_empty());
    Ok(())
}

#[test]
fn checks() -> Result<()> {
    let graphs = [sample()?];
    let rules = Rules::parse("budgets", "[[rule]]\ntypes = 'Vec3'\nmax-size = 8")?;
    let check = rules.check(&graphs[..], &Default::default(), &Default::default())?;
    assert_eq!(check.findings().len(), 1);

    let mut dump = Vec::new();
    graphs[0].write_dump(&mut dump)?;
    let baseline = Options::new().read("baseline", &dump[..])?.graph()?;
    assert!(baseline.diff(&graphs[0]).types().is_empty());
    assert!(
        baseline
            .diff_types(&graphs[0], &["Vec3"])?
            .types()
            .is_empty()
    );

    let assembly = fixture("interop/Bindings.dll")?;
    let options = Options::new().view(View::Marshalled).target(Target::X64);
    let managed = assembly.with_options(options).graph()?;
    let native = fixture("interop/native.pdb")?.graph()?;
    let mapping = Mapping::default();
    assert!(!managed.interop(&native, &mapping)?.pairs().is_empty());
    let none = managed.interop_types(&native, &mapping, &["Missing"]);
    assert!(none.is_err());
    assert!(validate(&[assembly], &Checks::new())?.findings().is_empty());
    Ok(())
}

#[test]
fn exports_and_inspections() -> Result<()> {
    let file = fixture("codeview/sample.pdb")?;
    for format in [ExportFormat::C, ExportFormat::Html] {
        let mut text = Vec::new();
        let warnings = file.export(format, &["Vec3"])?.write(&mut text)?;
        assert!(warnings.is_empty() && !text.is_empty());
    }
    let mut records = Vec::new();
    file.write_records(&["LF_STRUCTURE"], &mut records)?;
    assert!(String::from_utf8_lossy(&records).contains("Vec3"));
    assert!(fixture("nano/v1/App.pe")?.flash_usage()?.is_some());
    Ok(())
}

/// The trait has one method that must be written.
struct Floats([u8; 12]);

impl field_model::memory::Memory for Floats {
    fn read(&self, address: u64, buffer: &mut [u8]) -> usize {
        let mut rest = self.0.get(address as usize..).unwrap_or_default();
        std::io::Read::read(&mut rest, buffer).unwrap_or(0)
    }
}

#[test]
fn values_from_any_memory() -> Result<()> {
    let mut memory = Floats([0; 12]);
    memory.0[4..8].copy_from_slice(&(-2.0f32).to_le_bytes());
    let graph = sample()?;
    let reading = Reader::new().at(0).read(&graph, "Vec3.y", &memory)?;
    assert!(matches!(reading.root.value, Value::Float(-2.0)));
    MemoryFile::open("../fixtures/memory/world.core")?;
    Ok(())
}

#[cfg(feature = "parquet")]
#[test]
fn scan() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    field_model::Scan::new("../fixtures/queries", folder.path()).run(|_| {})?;
    assert!(folder.path().join("fieldmodel-scan.json").exists());
    Ok(())
}
