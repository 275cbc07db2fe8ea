//! Gives named types their nodes, and follows references to them across assemblies and forwarders.

use ecma335_tables::coded_index::{Implementation, ResolutionScope};
use ecma335_tables::flags::TypeAttributes;
use ecma335_tables::limits::MAX_DEPTH;
use ecma335_tables::signature::Primitive;
use ecma335_tables::table::{AssemblyRef, TypeRef};
use ecma335_tables::{Handle, Name, Result};
use smallvec::SmallVec;

use super::builder::{Builder, ModuleId, Subject};
use super::failure::{Failure, quoted};
use super::known::Known;
use super::managed::State;
use super::module::{self, Definition};
use crate::graph::{Cause, Entry, Kind, Node, TypeId};
use crate::limits;

/// Why a reference leads nowhere.
enum Lost {
    Assembly(String),
    Type(ModuleId),
    Forwarders,
}

type Found<'a> = std::result::Result<(ModuleId, Definition<'a>), Lost>;

impl<'a> Builder<'a> {
    /// The node of a definition.
    pub(super) fn named(&mut self, module: ModuleId, ty: Definition<'a>) -> TypeId {
        let row = ty.id().get() as usize;
        let id = self.module(module).definitions[row];
        if id != TypeId::NONE {
            return id;
        }
        let mut name = std::mem::take(&mut self.scratch);
        if let Err(error) = module::write_name(ty, &mut name) {
            self.warn(module, format_args!("the name of type {} cannot be read: {error}", ty.token()));
            name = format!("<type {}>", ty.token()).into_bytes();
        }
        let home = self.module(module);
        // Any assembly can take a core type's name, but the runtime knows only its own.
        let known = if home.is_core || home.is_reference { Known::of(&name) } else { None };
        let kind = Some(self.kind_of(module, ty));
        let id = self.declare(module, &name, kind);
        self.scratch = name;
        let file = self.file(module);
        self.graph.nodes[id.index()] = Entry { node: self.graph.node(id), file, record: ty.token().to_u32() };
        let home = Some((module, ty));
        let is_wanted = module.0 < self.own_modules;
        self.add_subject(Subject { home, kind, known, is_wanted, ..Subject::new(id, State::Unread) });
        self.module_mut(module).definitions[row] = id;
        id
    }

    fn declare(&mut self, module: ModuleId, name: &[u8], kind: Option<Kind>) -> TypeId {
        if name.len() > limits::CLR_NAME_LENGTH {
            self.warn(module, format_args!("type names were cut at the limit of {} bytes", limits::CLR_NAME_LENGTH));
        }
        let name = self.graph.block().text(&name[..name.len().min(limits::CLR_NAME_LENGTH)]);
        self.add(Node::Declared { name, kind }, 0)
    }

    fn kind_of(&self, module: ModuleId, ty: Definition<'a>) -> Kind {
        if ty.flags().contains(TypeAttributes::INTERFACE) {
            return Kind::Interface;
        }
        let base = ty.extends().ok().flatten().and_then(|base| self.module(module).metadata.type_name(base).ok()?);
        match base.filter(|base| base.namespace == "System").map(|base| base.name.as_bytes()) {
            Some(b"Enum") => Kind::Enum,
            Some(b"ValueType") if ty.is_value_type() == Ok(true) => Kind::Struct,
            Some(b"MulticastDelegate") => Kind::Delegate,
            _ => Kind::Class,
        }
    }

    /// The node of what a `TypeRef` row names.
    pub(super) fn referenced(&mut self, module: ModuleId, reference: Handle<'a, TypeRef>) -> Result<TypeId> {
        let row = reference.id().get() as usize;
        if self.module(module).references[row] == TypeId::NONE {
            self.module_mut(module).references[row] = self.follow(module, reference)?;
        }
        Ok(self.module(module).references[row])
    }

    fn follow(&mut self, module: ModuleId, reference: Handle<'a, TypeRef>) -> Result<TypeId> {
        let metadata = self.module(module).metadata;
        let mut nested: SmallVec<[Name<'a>; 4]> = SmallVec::new();
        let mut outermost = reference;
        let start = loop {
            match outermost.resolution_scope()? {
                Some(ResolutionScope::TypeRef(_)) if nested.len() == MAX_DEPTH => {
                    return Ok(
                        self.unknown(format_args!("reference {} nests deeper than {MAX_DEPTH}", reference.token()))
                    );
                }
                Some(ResolutionScope::TypeRef(enclosing)) => {
                    nested.push(outermost.name()?);
                    outermost = metadata.get(enclosing)?;
                }
                // Generators of WinMD files are careless with scopes, and point elsewhere for the file's own types.
                _ if self.module(module).is_winmd
                    && self.module(module).find(None, outermost.namespace()?, outermost.name()?).is_some() =>
                {
                    break Ok(module);
                }
                Some(ResolutionScope::AssemblyRef(row)) => break self.assembly(metadata.get(row)?.name()?),
                Some(ResolutionScope::ModuleRef(row)) => break self.assembly(metadata.get(row)?.name()?),
                Some(ResolutionScope::Module(_)) | None => break Ok(module),
            }
        };
        let (namespace, name) = (outermost.namespace()?, outermost.name()?);
        let found = start.and_then(|start| self.find(start, namespace, name)).and_then(|(home, outer)| {
            let inside = |outer: Definition<'a>, &name| self.module(home).find(Some(outer.id()), Name::default(), name);
            Ok((home, nested.iter().rev().try_fold(outer, inside).ok_or(Lost::Type(home))?))
        });
        let mut full_name =
            [namespace.as_bytes(), if namespace.is_empty() { b"" } else { b"." }, name.as_bytes()].concat();
        for part in nested.iter().rev() {
            if full_name.len() <= limits::CLR_NAME_LENGTH {
                full_name.extend([b"+", part.as_bytes()].concat());
            }
        }
        Ok(self.found_or_missing(module, found, full_name))
    }

    /// A top-level type, in `module` or wherever that forwards it to.
    fn find(&mut self, mut module: ModuleId, namespace: Name<'a>, name: Name<'a>) -> Found<'a> {
        for _ in 0..limits::CLR_FORWARDERS {
            let home = self.module(module);
            if let Some(ty) = home.find(None, namespace, name) {
                return Ok((module, ty));
            }
            let next = match home.export(namespace, name) {
                Some(Implementation::AssemblyRef(row)) => home.metadata.get(row).and_then(|row| row.name()),
                Some(Implementation::File(row)) => home.metadata.get(row).and_then(|row| row.name()),
                _ => return Err(Lost::Type(module)),
            };
            module = self.assembly(next.map_err(|_| Lost::Type(module))?)?;
        }
        Err(Lost::Forwarders)
    }

    /// The definition behind a forwarder of `module`, if its file is found.
    pub(super) fn forwarded(&mut self, module: ModuleId, namespace: Name<'a>, name: Name<'a>) -> Option<TypeId> {
        let (home, ty) = self.find(module, namespace, name).ok()?;
        Some(self.named(home, ty))
    }

    fn assembly(&mut self, name: Name<'_>) -> std::result::Result<ModuleId, Lost> {
        let name = name.to_string_lossy();
        let key = name.to_lowercase();
        if !self.assemblies.contains_key(&key) {
            let found = self.search.assembly(&name, &mut self.graph.warnings).map(|module| self.adopt(module));
            self.assemblies.insert(key.clone(), found);
        }
        self.assemblies[&key].ok_or_else(|| Lost::Assembly(quoted(&name)))
    }

    /// The assemblies that `module` references and that are found.
    pub(super) fn dependencies(&mut self, module: ModuleId) -> Vec<ModuleId> {
        let rows = self.module(module).metadata.rows::<AssemblyRef>();
        rows.filter_map(|row| self.assembly(row.name().ok()?).ok()).collect()
    }

    fn found_or_missing(&mut self, user: ModuleId, found: Found<'a>, mut full_name: Vec<u8>) -> TypeId {
        let lost = match found {
            Ok((home, ty)) => return self.named(home, ty),
            Err(lost) => lost,
        };
        full_name.truncate(limits::CLR_NAME_LENGTH + 1);
        full_name.shrink_to_fit();
        if let Some(&id) = self.missing.get(&full_name) {
            return id;
        }
        let name = quoted(&String::from_utf8_lossy(&full_name));
        let message = match lost {
            Lost::Assembly(assembly) => {
                format!("`{name}` is in assembly `{assembly}`, which was not found; pass --ref with its file or folder")
            }
            Lost::Type(module) => {
                let path = self.module(module).input.path().display();
                format!("`{name}` is not in {path}; pass --ref with the version that has it")
            }
            Lost::Forwarders => format!("`{name}` is forwarded in a circle; pass --ref with the assembly that has it"),
        };
        let state = State::Absent(Box::new(Failure::new(Cause::MissingReference, message)));
        let (id, known) = (self.declare(user, &full_name, None), Known::of(&full_name));
        self.add_subject(Subject { known, ..Subject::new(id, state) });
        self.missing.insert(full_name, id);
        id
    }

    /// `System.String`, `System.Object` or `System.TypedReference`.
    pub(super) fn core_type(&mut self, primitive: Primitive) -> TypeId {
        if let Some(&id) = self.core_types.get(&primitive) {
            return id;
        }
        let name = primitive.name();
        let found = self.core().and_then(|core| self.find(core, "System".into(), name.into()));
        let id = self.found_or_missing(ModuleId(0), found, format!("System.{name}").into_bytes());
        self.core_types.insert(primitive, id);
        id
    }

    /// The assembly that the file takes `System.Object` from.
    fn core(&mut self) -> std::result::Result<ModuleId, Lost> {
        let is_root = |reference: &Handle<'_, TypeRef>| {
            reference.namespace().is_ok_and(|namespace| namespace == "System")
                && reference.name().is_ok_and(|name| ["Object", "ValueType", "Enum"].iter().any(|root| name == *root))
        };
        for id in self.own_modules() {
            let module = self.module(id);
            if module.is_core {
                return Ok(id);
            }
            if let Some(Ok(Some(ResolutionScope::AssemblyRef(row)))) =
                module.metadata.rows().find(is_root).map(|reference| reference.resolution_scope())
                && let Ok(name) = module.metadata.get(row).and_then(|row| row.name())
            {
                return self.assembly(name);
            }
        }
        self.assembly("System.Runtime".into())
    }
}
