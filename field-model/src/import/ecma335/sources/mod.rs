//! Finds where the source declares what an assembly hands to native code.
//!
//! A portable PDB tells the files of a type, and has no line for a type, a field or an `extern` method. So the lines
//! come from the text of those files, if the PDB holds it or it is found with the PDB's checksum.

mod conditions;
mod documents;
mod outline;
mod tokens;

use std::rc::Rc;

use ecma335_tables::table::{Field, MethodDef, TypeDef};
use ecma335_tables::{Handle, Metadata, Token};
use foldhash::HashMap;

use self::documents::{Documents, SourceFile};
use self::outline::Outline;
use super::assemblies::ModuleId;
use super::assemblies::module::{self, Module, TypeRow};
use super::named::Types;
use crate::Options;
use crate::graph::{FunctionData, Graph, Kind, Name, SourceData, TypeFlags, TypeId};

/// Gives their source lines to the structs, enums, layout classes and imports of the opened file.
pub(super) fn read(types: &mut Types<'_>, options: &Options) {
    for module in types.assemblies.own() {
        let read = documents::find_pdb(&types.assemblies[module], options);
        let outcome = read.and_then(|pdb| {
            let Some(pdb) = pdb else {
                return Ok(());
            };
            if pdb.path() != types.assemblies[module].input.path() {
                types.nodes.graph.add_file(&pdb);
            }
            let pdb = Metadata::parse(pdb.bytes());
            let pdb = pdb.map_err(|error| format!("its embedded PDB is damaged: {error}"))?;
            read_module(types, module, &pdb, options);
            Ok(())
        });
        if let Err(why) = outcome {
            types.note(module, format_args!("it has no source lines, as {why}"));
        }
    }
}

fn read_module<'a>(types: &mut Types<'a>, id: ModuleId, pdb: &Metadata<'_>, options: &Options) {
    let file = types.source(id).file;
    let rows = types.assemblies[id].types();
    let nodes = Vec::from_iter(rows.map(|ty| (ty, types.of_definition(id, ty))));
    let (module, graph) = (&types.assemblies[id], &mut types.nodes.graph);
    let mut locator = Locator {
        module,
        documents: Documents::new(module, pdb, options),
        paths: HashMap::default(),
        overloads: HashMap::default(),
    };
    for (ty, node) in nodes {
        locator.place_type(ty, node, graph);
    }
    // The generator's imports are not in the order of their declarations, which tells overloads apart.
    let mut imports = std::mem::take(&mut graph.functions);
    let mut pointers = std::mem::take(&mut graph.function_pointers);
    let mut own: Vec<(u32, &mut FunctionData)> = Vec::new();
    for function in imports.iter_mut().chain(&mut pointers) {
        if let Some(import) = function
            .import
            .as_ref()
            .filter(|import| import.module == file)
        {
            own.push((import.record, function));
        }
    }
    own.sort_by_key(|&(record, _)| record);
    for (record, function) in own {
        let source = Token::from_u32(record).and_then(|token| locator.source_of(token, graph));
        function.source = source.unwrap_or(SourceData::NONE);
    }
    (graph.functions, graph.function_pointers) = (imports, pointers);
}

struct Locator<'d, 'a> {
    module: &'d Module<'a>,
    documents: Documents<'d, 'a>,
    /// The graph's one copy of each path.
    paths: HashMap<String, Name>,
    /// How many imports have been placed, by their owners, names and names of parameters.
    overloads: HashMap<(Token, String, Vec<String>), usize>,
}

impl<'a> Locator<'_, 'a> {
    fn place_type(&mut self, ty: TypeRow<'a>, node: TypeId, graph: &mut Graph) {
        let crosses = graph.definition(node).is_some_and(|definition| {
            let has_layout = TypeFlags::SEQUENTIAL | TypeFlags::EXPLICIT | TypeFlags::EXTENDED;
            matches!(definition.kind(), Kind::Struct | Kind::Enum)
                || definition.flags().intersects(has_layout)
        });
        if !crosses {
            return;
        }
        let Some(source) = self.of_type(ty, graph) else {
            return;
        };
        if let Some(definition) = graph.definition_mut(node) {
            definition.source = source;
        }
        for field in ty.fields().into_iter().flatten() {
            if let Some(source) = self.of_field(field, graph).filter(|source| source.line > 0) {
                let key = (node, field.token().to_u32());
                graph.member_sources.insert(key, source);
            }
        }
    }

    /// For a method, a field or a type.
    fn source_of(&mut self, token: Token, graph: &mut Graph) -> Option<SourceData> {
        let metadata = self.module.metadata;
        if let Some(method) = token.cast::<MethodDef>() {
            return self.of_import(metadata.get(method).ok()?, graph);
        }
        if let Some(field) = token.cast::<Field>() {
            return self.of_field(metadata.get(field).ok()?, graph);
        }
        self.of_type(metadata.get(token.cast::<TypeDef>()?).ok()?, graph)
    }

    fn of_type(&mut self, ty: TypeRow<'a>, graph: &mut Graph) -> Option<SourceData> {
        let name = full_name(ty)?;
        self.first(ty, graph, |outline| outline.type_line(&name))
    }

    fn of_field(&mut self, field: Handle<'a, Field>, graph: &mut Graph) -> Option<SourceData> {
        let (owner, name) = (field.owner()?, field.name().ok()?.to_str()?);
        let property = name
            .strip_prefix('<')
            .and_then(|rest| rest.split('>').next());
        let (owner_name, name) = (full_name(owner)?, property.unwrap_or(name));
        self.first(owner, graph, |outline| {
            outline.field_line(&owner_name, name)
        })
    }

    fn of_import(
        &mut self,
        method: Handle<'a, MethodDef>,
        graph: &mut Graph,
    ) -> Option<SourceData> {
        let (owner, name) = (method.owner()?, method.name().ok()?.to_str()?);
        let owner_name = full_name(owner)?;
        let mut parameters = Vec::new();
        for row in method.params().ok()?.filter(|row| row.sequence() > 0) {
            parameters.push(row.name().ok()?.to_string());
        }
        let files = self.documents.files_of(owner);
        let mut declaring = Vec::new();
        for file in &files {
            if let Some(outline) = &file.outline {
                let lines = outline.import_lines(&owner_name, name, &parameters);
                declaring.extend(Some((file, lines)).filter(|(_, lines)| !lines.is_empty()));
            }
        }
        let key = (owner.token(), name.to_owned(), parameters);
        let placed = self.overloads.entry(key).or_default();
        *placed += 1;
        // Metadata keeps the order within a file. It does not tell the order of the files.
        match &declaring[..] {
            [(file, lines)] => {
                let line = lines.get(*placed - 1).copied().unwrap_or(0);
                Some(self.at(file, line, graph))
            }
            _ => self.only_file(&files, graph),
        }
    }

    /// The first line that `find` gives in the files of `ty`.
    fn first(
        &mut self,
        ty: TypeRow<'a>,
        graph: &mut Graph,
        find: impl Fn(&Outline) -> Option<u32>,
    ) -> Option<SourceData> {
        let files = self.documents.files_of(ty);
        for file in &files {
            if let Some(line) = file.outline.as_ref().and_then(&find) {
                return Some(self.at(file, line, graph));
            }
        }
        self.only_file(&files, graph)
    }

    /// Without a line, the file is known only if the type has no other.
    fn only_file(&mut self, files: &[Rc<SourceFile>], graph: &mut Graph) -> Option<SourceData> {
        match files {
            [only] => Some(self.at(only, 0, graph)),
            _ => None,
        }
    }

    fn at(&mut self, file: &SourceFile, line: u32, graph: &mut Graph) -> SourceData {
        let path = self.paths.entry(file.path.clone());
        let file = *path.or_insert_with(|| graph.block().text(&file.path));
        SourceData { file, line }
    }
}

fn full_name(ty: TypeRow<'_>) -> Option<String> {
    String::from_utf8(module::full_name(ty).ok()?.into_vec()).ok()
}
