//! An assembly's way to its portable PDB, and from there to its sources.

use ecma335_tables::table::{Document, MethodDebugInformation};
use ecma335_tables::{Metadata, portable_pdb};

use crate::fixture::{FORMS_PDB, ty};
use crate::read_all::read_all;

const ASSEMBLY: &[u8] = include_bytes!("../../../fixtures/interop/Loader.dll");
const PDB: &[u8] = include_bytes!("../../../fixtures/interop/Loader.pdb");
const EMBEDDING: &[u8] = include_bytes!("../../../fixtures/interop/LoaderEmbedded.dll");
const SOURCE: &[u8] = include_bytes!("../../../fixtures/interop/Loader.cs");

#[test]
fn an_assembly_names_its_own_pdb_and_no_other() {
    let assembly = Metadata::parse(ASSEMBLY).unwrap();
    let reference = assembly.image().unwrap().portable_pdb().unwrap().unwrap();
    assert_eq!(reference.path, "/_/Loader.pdb");
    let id = |bytes| Metadata::parse(bytes).unwrap().pdb_id();
    assert_eq!(id(PDB), Some(reference.id));
    assert_ne!(id(FORMS_PDB), Some(reference.id));
    assert_eq!(id(ASSEMBLY), None);
}

#[test]
fn a_type_has_its_documents_with_or_without_statements() {
    let (assembly, pdb) = (
        Metadata::parse(ASSEMBLY).unwrap(),
        Metadata::parse(PDB).unwrap(),
    );
    let document = pdb.rows::<Document>().next().unwrap();
    assert_eq!(document.path().unwrap(), "/_/Loader.cs");
    assert_eq!(document.language(), Ok(Some(portable_pdb::CSHARP)));
    assert_eq!(
        pdb.type_documents(ty(&assembly, "Flag").id()),
        Ok(vec![document.id()])
    );
    let mut methods = pdb.rows::<MethodDebugInformation>();
    assert!(methods.any(|method| method.documents() == Ok(vec![document.id()])));
    assert_eq!(pdb.compilation_option("define").unwrap().unwrap(), "NEW");
}

#[test]
fn an_embedded_pdb_holds_the_source_as_it_was_compiled() {
    let assembly = Metadata::parse(EMBEDDING).unwrap();
    let bytes = assembly.image().unwrap().embedded_pdb().unwrap().unwrap();
    let pdb = Metadata::parse(&bytes).unwrap();
    let document = pdb.rows::<Document>().next().unwrap();
    assert_eq!(document.embedded_source().unwrap().unwrap(), SOURCE);
    assert_eq!(read_all(EMBEDDING), 1);
}
