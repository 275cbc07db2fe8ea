//! CodeView types, from PDBs, objects and libraries. docs/codeview.md says what they hold and what is worked out.
//!
//! `program` finds the type streams. `whole` (on all cores) or `selected` (from a few names outward) numbers their
//! records and has `decoder` and `members` turn them into nodes. The passes that need more than one record follow:
//! `pairing`, `merging`, `rivals`, `damage`, `abi::msvc` and `rust_enums`.

mod allowance;
mod damage;
mod decoder;
mod listing;
mod locate;
mod members;
mod merging;
mod pairing;
mod primitives;
mod program;
mod rivals;
mod rust_enums;
mod selected;
mod symbols;
mod whole;

use codeview_leaf::record::TypeRecord;
use codeview_leaf::{FileKind, TypeIndex};

use self::decoder::Findings;
use self::program::{Program, Unit};
use super::{Importer, Selection};
use crate::abi::msvc::{self, MethodFacts};
use crate::graph::{Format, Graph, Symbol, Type, TypeId};
use crate::import::record::Record;
use crate::input::Input;
use crate::{Options, Result};

pub(super) struct CodeView;

impl Importer for CodeView {
    fn recognizes(&self, bytes: &[u8]) -> bool {
        FileKind::of(bytes).is_some()
    }

    fn import(&self, input: &Input, options: &Options, selection: Selection<'_>) -> Result<Graph> {
        program::open(input, options, |program| import(&program, selection))
    }

    fn records(&self, input: &Input, options: &Options, each: &mut dyn FnMut(Record) -> Result<()>) -> Result<()> {
        program::open(input, options, |program| listing::list(&program, each))
    }

    #[cfg(feature = "parquet")]
    fn companion(&self, input: &Input, options: &Options) -> Option<Result<Input>> {
        (FileKind::of(input.bytes()) == Some(FileKind::Image)).then(|| locate::pdb_of_image(input, options))
    }

    fn symbols(&self, input: &Input, options: &Options) -> Result<Vec<Symbol>> {
        program::open(input, options, |program| symbols::of_program(&program))
    }

    fn without_types(&self, input: &Input, options: &Options) -> Result<Option<(Graph, Vec<Symbol>)>> {
        symbols::without_types(input, options)
    }
}

fn import(program: &Program<'_>, selection: Selection<'_>) -> Result<Graph> {
    let mut graph = Graph::new(Format::CodeView, &program.files[0]);
    for file in &program.files[1..] {
        graph.add_file(file);
    }
    graph.target = program.target();
    graph.identity = program.pdb.as_ref().map(symbols::identity);
    primitives::add(&mut graph, program.units[0].pointer_size);

    let roots = match (selection, &program.units[..]) {
        (Selection::Matching(queries), [unit]) => selected::roots(unit, queries),
        _ => None,
    };
    let layout = roots.is_none().then(|| whole::Layout::new(program)).transpose()?;
    let findings = match &layout {
        Some(layout) => whole::decode(&mut graph, program, layout)?,
        None => selected::decode(&mut graph, program, &roots.unwrap_or_default())?,
    };
    let Findings { classes, rust_enums, rivals, undefined, faults, has_unknown_leaves, .. } = findings;
    if let Some(layout) = layout.as_ref().filter(|_| program.units.len() > 1) {
        merging::merge(&mut graph, layout, &undefined);
    }
    if layout.is_some() && graph.listed.is_empty() {
        let path = program.files[0].path().display();
        graph.warnings.push(format!("{path}: it defines no types; it may have been built with line tables only"));
    }
    let mut faults = [program.warnings.clone(), faults].concat();
    rivals::choose(&mut graph, &rivals, &mut faults);
    if has_unknown_leaves || !faults.is_empty() {
        damage::spread(&mut graph, faults);
    }

    msvc::complete(&mut graph, &Records { program, layout: layout.as_ref() }, &classes);
    if !rust_enums.is_empty() {
        let constants = rust_enums::constants(program);
        rust_enums.into_iter().for_each(|id| rust_enums::add_variants(&mut graph, id, &constants));
    }
    if let Some(layout) = layout.as_ref().filter(|_| matches!(selection, Selection::All)) {
        symbols::add_typedefs(&mut graph, program, layout);
    }
    Ok(graph)
}

/// The way back from nodes to their records.
struct Records<'a> {
    program: &'a Program<'a>,
    /// `None` if there is one unit, of which only a part was read.
    layout: Option<&'a whole::Layout>,
}

impl Records<'_> {
    fn unit(&self, id: TypeId) -> &Unit<'_> {
        &self.program.units[self.layout.map_or(0, |layout| layout.unit_of(id))]
    }
}

impl msvc::Records for Records<'_> {
    fn pointer_size(&self, class: TypeId) -> u8 {
        self.unit(class).pointer_size
    }

    fn int(&self) -> TypeId {
        primitives::id(TypeIndex::INT)
    }

    fn method(&self, signature: Type<'_>) -> MethodFacts {
        // `CV_funcattr_t`: a constructor, and one of a class with virtual bases.
        const CONSTRUCTOR: u8 = 2;
        const WITH_VIRTUAL_BASES: u8 = 4;
        let types = &self.unit(signature.id()).types;
        let record = TypeIndex(signature.origin().map_or(0, |origin| origin.record));
        let Ok(TypeRecord::MemberFunction(method)) = types.parse(record) else { return MethodFacts::default() };
        let reference_qualifier = match types.parse(method.this) {
            Ok(TypeRecord::Pointer(this)) => {
                u8::from(this.attributes.is_lvalue_this()) + 2 * u8::from(this.attributes.is_rvalue_this())
            }
            _ => 0,
        };
        MethodFacts {
            this_adjustment: method.this_adjustment.into(),
            reference_qualifier,
            is_plain_constructor: method.options & (CONSTRUCTOR | WITH_VIRTUAL_BASES) == CONSTRUCTOR,
        }
    }
}
