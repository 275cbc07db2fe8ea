//! The debug files that may define a declared class: the references, and those of the libraries that a program needs.

use std::cell::RefCell;
use std::path::Path;

use super::uses::DeclaredClasses;
use crate::graph::Graph;
use crate::import::content::is_assembly;
use crate::import::libraries::{NeededLibrary, is_for_same_machine, may_define};
use crate::input::Input;
use crate::resolve::{self, Candidate};
use crate::warnings::Warnings;
use crate::{Error, Options, Result, Setting, limits};

/// Reads a file for the types with these names, or whole if there are none.
pub(in crate::open) type Reader<'a> = &'a dyn Fn(Input, Options, &[&str]) -> Result<Graph>;

pub(super) struct Search<'a> {
    graph: &'a Graph,
    /// Those that the libraries are read with.
    options: Options,
    names: Vec<&'a str>,
    read: Reader<'a>,
    libraries: Vec<Graph>,
    notes: Warnings,
}

impl<'a> Search<'a> {
    pub(super) fn new(
        graph: &'a Graph,
        options: &Options,
        declared: &'a DeclaredClasses<'_>,
        read: Reader<'a>,
    ) -> Self {
        let options = options.clone().like(graph).functions(false).globals(false);
        let mut options = options.public_symbols(false).only_exported(false);
        // Only with the exports does a graph say how its classes are passed.
        options.exports = graph.passing.is_some();
        options.library_depth -= 1;
        Self {
            graph,
            options,
            names: Vec::from_iter(declared.classes.values().map(|class| &*class.name)),
            read,
            libraries: Vec::new(),
            notes: Warnings::default(),
        }
    }

    /// The graphs, and what is worth saying if a class stays declared.
    pub(super) fn finish(self) -> (Vec<Graph>, Warnings) {
        (self.libraries, self.notes)
    }

    pub(super) fn add_references(&mut self) {
        for path in self.options.references.clone() {
            if !path.is_dir() {
                self.add_reference(&path, true);
                continue;
            }
            // A dSYM bundle is a folder too.
            let files = resolve::files_in_dsym(&path).into_iter();
            let files = files.chain(resolve::files_in(&path));
            for file in files.take(limits::LIBRARIES) {
                self.add_reference(&file, false);
            }
        }
    }

    /// A folder may hold anything, and one command may take references for an assembly too.
    fn add_reference(&mut self, path: &Path, is_named: bool) {
        let Some(Ok(input)) = resolve::open_candidate(Candidate::Path(path.to_owned())) else {
            return;
        };
        if is_assembly(input.bytes()) || !is_named && !may_define(input.bytes(), &self.names) {
            return;
        }
        match self.read(input) {
            Ok(library) => self.libraries.push(library),
            Err(error) if is_named => self.note(&error),
            Err(_) => {}
        }
    }

    pub(super) fn add_needed(&mut self, library: &NeededLibrary) {
        let Some(program) = self.graph.inputs().first() else {
            return;
        };
        let (found, failure) = (RefCell::new(None), RefCell::new(None));
        let accept = |input: Input| {
            if !is_for_same_machine(program.bytes(), input.bytes()) {
                return Err("it is for another processor".to_owned());
            }
            // Its debug file may be large, or a download away.
            if !may_define(input.bytes(), &self.names) {
                return Ok(input);
            }
            match self.read(input.clone()) {
                Ok(graph) => *found.borrow_mut() = Some(graph),
                Err(error) => return Err(failure.borrow_mut().get_or_insert(error).to_string()),
            }
            Ok(input)
        };
        let is_found = resolve::find(&library.requests, &self.options, accept).is_ok();
        self.libraries.extend(found.into_inner());
        // Most libraries have no debug file, which is no news unless a server might have had it.
        if let Some(error) = failure.into_inner().filter(|_| !is_found)
            && (error.setting() == Some(Setting::Download) || self.options.downloads.is_on())
        {
            self.note(&error);
        }
    }

    fn read(&self, input: Input) -> Result<Graph> {
        let names = if self.options.exports {
            &[][..]
        } else {
            &self.names
        };
        let library = (self.read)(input, self.options.clone(), names)?;
        let (own, other) = (self.graph, &library);
        let cause = if other.opened.is_none() {
            "it is a saved dump"
        } else if other.format() != own.format() {
            "its debug information is of another format"
        } else if other.target() != own.target()
            || other.machine().pointer_size != own.machine().pointer_size
            || other.byte_order() != own.byte_order()
            || other
                .abi()
                .zip(own.abi())
                .is_some_and(|(one, two)| one != two)
        {
            "it is for another processor or ABI"
        } else if own.passing.is_some() && other.passing.is_none() {
            "it does not tell how its classes are passed"
        } else {
            return Ok(library);
        };
        Err(Error::unsupported(library.path(), cause))
    }

    fn note(&mut self, error: &Error) {
        let path = self.graph.path().display();
        let note = format!(
            "{path}: it only declares some classes, and a library that may define them was not read: {error}"
        );
        match error.setting() {
            Some(setting) => self.notes.note_about(setting, note),
            None => self.notes.note(note),
        }
    }
}
