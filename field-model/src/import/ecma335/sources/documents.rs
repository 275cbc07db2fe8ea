//! The source files of one module, as its portable PDB lists them, with the outlines of those that can be read.

use std::path::Path;
use std::rc::Rc;

use ecma335_tables::portable_pdb::{CSHARP, SHA256};
use ecma335_tables::table::{Document, MethodDebugInformation, TypeDef};
use ecma335_tables::{Handle, Metadata, Row};
use foldhash::HashMap;
use sha2::{Digest, Sha256};

use super::outline::Outline;
use crate::budget::Budget;
use crate::import::ecma335::assemblies::module::{Module, TypeRow};
use crate::input::Input;
use crate::resolve::{self, FileKind, Request};
use crate::{Options, limits, text_file};

/// The portable PDB of `module`. An error says why the one that is there does not serve.
pub(super) fn find_pdb(module: &Module<'_>, options: &Options) -> Result<Option<Input>, String> {
    let Some(image) = module.metadata.image() else {
        return Ok(None);
    };
    let path = module.input.path();
    let damaged = |error| format!("its debug directory is damaged: {error}");
    if let Some(bytes) = image.embedded_pdb().map_err(damaged)? {
        return Ok(Some(Input::owned(path, bytes)));
    }
    let Some(reference) = image.portable_pdb().map_err(damaged)? else {
        return Ok(None);
    };
    // Symbol stores file a portable PDB under its GUID, with every bit of the age set.
    let digits = reference.id.guid.to_string().replace('-', "");
    let key = format!("{}FFFFFFFF", digits.to_uppercase());
    let recorded = resolve::recorded_path(reference.path.as_bytes());
    let mut requests = Vec::new();
    for pdb in [recorded, path.with_extension("pdb")] {
        let name = pdb.file_name().unwrap_or_default().to_string_lossy();
        let request = Request::named(FileKind::Pdb, &name, path);
        requests.extend(request.map(|request| request.with_id(Some(key.clone()))));
    }
    requests.dedup_by(|one, other| one.name() == other.name());
    let found = resolve::find(&requests, options, |file| {
        let id = Metadata::parse(file.bytes()).map(|pdb| pdb.pdb_id());
        match id.map_err(|error| error.to_string())? {
            Some(id) if id == reference.id => Ok(file),
            _ => Err("it is of another build".to_owned()),
        }
    });
    match found {
        Ok(pdb) => Ok(Some(pdb)),
        Err(tried) => match tried.first_rejection() {
            Some((pdb, why)) => Err(format!("{} is not its PDB: {why}", pdb.display())),
            None => Ok(None),
        },
    }
}

/// One source file.
pub(super) struct SourceFile {
    /// Where it was found, or else where it was compiled.
    pub(super) path: String,
    /// `None` unless its text was found as it was compiled, and is C#.
    pub(super) outline: Option<Outline>,
}

pub(super) struct Documents<'d, 'a> {
    module: &'d Module<'a>,
    pdb: &'d Metadata<'d>,
    options: &'d Options,
    /// The documents of each top-level type, and of the types in it.
    of_types: HashMap<Row<TypeDef>, Vec<Row<Document>>>,
    files: HashMap<Row<Document>, Option<Rc<SourceFile>>>,
    /// For the bytes that are read. Many rows may name one large file, or share one long blob.
    bytes: Budget,
}

impl<'d, 'a> Documents<'d, 'a> {
    pub(super) fn new(module: &'d Module<'a>, pdb: &'d Metadata<'d>, options: &'d Options) -> Self {
        let mut documents = Self {
            module,
            pdb,
            options,
            of_types: HashMap::default(),
            files: HashMap::default(),
            bytes: Budget::new(limits::SOURCE_BYTES),
        };
        for ty in module.types() {
            documents.add_type(ty);
        }
        for rows in documents.of_types.values_mut() {
            rows.sort_unstable();
            rows.dedup();
        }
        documents
    }

    /// Damage in a PDB costs only lines, so it is passed over.
    fn add_type(&mut self, ty: TypeRow<'a>) {
        let rows = self.of_types.entry(outermost(ty).id()).or_default();
        if !self.bytes.is_spent() {
            let own = self.pdb.type_documents(ty.id()).unwrap_or_default();
            self.bytes.charge(size_of_val(&own[..]));
            rows.extend(own);
        }
        for method in ty.methods().into_iter().flatten() {
            let row = Row::<MethodDebugInformation>::new(method.id().get());
            if let Ok(information) = self.pdb.get(row)
                && let Ok(points) = information.sequence_points()
                && self.bytes.try_spend(points.bytes().len())
            {
                rows.extend(information.documents().unwrap_or_default());
            }
        }
    }

    /// The files that may declare `ty` or its members.
    pub(super) fn files_of(&mut self, ty: TypeRow<'a>) -> Vec<Rc<SourceFile>> {
        let rows = self.of_types.get(&outermost(ty).id());
        let rows = rows.into_iter().flatten().take(limits::SOURCE_PARTS);
        let mut files = Vec::new();
        for row in Vec::from_iter(rows.copied()) {
            if !self.files.contains_key(&row) {
                let file = self.read(row).map(Rc::new);
                self.files.insert(row, file);
            }
            files.extend(self.files[&row].clone());
        }
        files
    }

    fn read(&mut self, row: Row<Document>) -> Option<SourceFile> {
        let document = self.pdb.get(row).ok()?;
        let mut file = SourceFile {
            path: document.path().ok()?,
            outline: None,
        };
        self.bytes.spend(file.path.len()).ok()?;
        if document.language() != Ok(Some(CSHARP)) {
            return Some(file);
        }
        if let Some(found) = self.find(document, &file.path) {
            file.path = found.path().to_string_lossy().into_owned();
            file.outline = self.outline(found.bytes());
        } else if let Ok(Some(text)) = document.embedded_source() {
            file.outline = self.outline(&text);
        }
        Some(file)
    }

    /// The file, if it is still as it was compiled.
    fn find(&self, document: Handle<'_, Document>, path: &str) -> Option<Input> {
        if document.hash_algorithm() != Ok(Some(SHA256)) {
            return None;
        }
        let hash = document.hash().ok()?.bytes();
        let recorded = resolve::recorded_path(path.as_bytes());
        let needed_by: &Path = self.module.input.path();
        let request = Request::at(FileKind::Source, recorded, needed_by);
        let found = resolve::find(&[request], self.options, |file| {
            if file.bytes().len() > limits::SOURCE_FILE_BYTES {
                return Err("it is too large".to_owned());
            }
            if Sha256::digest(file.bytes())[..] != *hash {
                return Err("it has changed".to_owned());
            }
            Ok(file)
        });
        found.ok()
    }

    fn outline(&mut self, bytes: &[u8]) -> Option<Outline> {
        let defined = self.pdb.compilation_option("define").ok()?;
        let defined = defined.unwrap_or_default().to_string_lossy();
        self.bytes.spend(bytes.len() + defined.len()).ok()?;
        if bytes.len() > limits::SOURCE_FILE_BYTES {
            return None;
        }
        let defined = Vec::from_iter(defined.split(',').filter(|name| !name.is_empty()));
        Some(Outline::of(&text_file::decode(bytes), &defined))
    }
}

fn outermost(mut ty: TypeRow<'_>) -> TypeRow<'_> {
    for _ in 0..limits::TYPE_DEPTH {
        match ty.enclosing_type() {
            Ok(Some(outer)) => ty = outer,
            _ => break,
        }
    }
    ty
}
