//! What a PDB says of its program beside the types: its identity, and its symbol table.

use std::path::Path;

use codeview_leaf::{Cause, FileKind, Pdb, SymbolKind, TypeIndex};
use object::Object;

use super::program::{self, Program};
use super::{locate, whole};
use crate::graph::{Format, Graph, Identity, Symbol, TypeId};
use crate::import::cabinet;
use crate::input::Input;
use crate::{Error, Loss, LossKind, Options, Result};

pub(super) fn identity(pdb: &Pdb<'_>) -> Identity {
    let identity = pdb.identity();
    Identity {
        guid: format!("{:032X}", identity.guid.to_u128()),
        age: identity.age,
    }
}

/// Only a linked program has addresses.
pub(super) fn of_program(program: &Program<'_>) -> Result<Vec<Symbol>> {
    let (Some(pdb), [unit]) = (&program.pdb, &program.units[..]) else {
        return Ok(Vec::new());
    };
    let numbering = whole::NodeRanges::new(program)?.numbering(0);
    read(pdb, unit.location.path, |ty| numbering.get(ty))
}

/// Most PDBs on Microsoft's symbol server are stripped.
pub(super) fn without_types(
    input: &Input,
    options: &Options,
) -> Result<Option<(Graph, Vec<Symbol>)>> {
    let is_image = FileKind::of(input.bytes()) == Some(FileKind::Image);
    let file = if is_image {
        locate::pdb_of_image(input, options)?
    } else {
        cabinet::unpacked(input)?
    };
    let Some(pdb) = Pdb::parse(file.bytes()).ok().filter(has_no_types) else {
        return Ok(None);
    };
    let mut graph = Graph::new(Format::CodeView, if is_image { input } else { &file });
    if is_image {
        graph.add_file(&file);
    }
    graph.target = pdb.machine().and_then(program::target);
    graph.identity = Some(identity(&pdb));
    let cause = "this PDB holds no types, so the table has only symbols";
    let loss = Loss::new(LossKind::Anything, file.path(), "types", cause);
    graph
        .warnings
        .lose(loss.fix("open the full PDB from the same build"));
    Ok(Some((graph, read(&pdb, file.path(), |_| None)?)))
}

/// A PDB does not record it, so this needs the image.
pub(super) fn image_base(input: &Input, options: &Options) -> Option<u64> {
    let image = if FileKind::of(input.bytes()) == Some(FileKind::Image) {
        input.clone()
    } else {
        let file = cabinet::unpacked(input).ok()?;
        locate::image_of_pdb(input, Pdb::parse(file.bytes()).ok()?.identity(), options)?
    };
    let object = object::File::parse(image.bytes()).ok()?;
    Some(object.relative_address_base())
}

fn has_no_types(pdb: &Pdb<'_>) -> bool {
    pdb.types()
        .is_err_and(|error| matches!(error.cause(), Cause::Stripped | Cause::FastLink))
}

fn read(
    pdb: &Pdb<'_>,
    path: &Path,
    id_of: impl Fn(TypeIndex) -> Option<TypeId>,
) -> Result<Vec<Symbol>> {
    let malformed = |cause| Error::unreadable(path, cause);
    pdb.check_addresses().map_err(malformed)?;
    let mut symbols = Vec::new();
    for symbol in pdb.symbols().map_err(malformed)?.iter() {
        let symbol = symbol.map_err(malformed)?;
        // A thread-local variable has no one address.
        if symbol.kind != SymbolKind::ThreadLocal
            && let Some(address) = symbol.rva
        {
            let ty = if symbol.ty.is_none() {
                None
            } else {
                id_of(symbol.ty)
            };
            symbols.push(Symbol {
                is_global: true,
                name: symbol.name.to_string_lossy().into_owned(),
                address: address.into(),
                size: 0,
                ty,
                contents: None,
            });
        }
    }
    Ok(symbols)
}
