//! Lowers the variables and functions that a header declares.

use foldhash::HashSet;

use super::{Planner, Signature, Symbol, SymbolForm, Ty};
use crate::Target;
use crate::analysis::sources::SourceFilter;
use crate::graph::{
    Abi, Access, Binding, Convention, Definition, Function, Global, GlobalKind, Graph, Language,
    MemberKind, Passing, Qualifiers, Shape, Special, Type,
};
use crate::limits;
use crate::names::holders::reached;
use crate::names::query::short_name;
use crate::names::symbols::is_mangled;
use crate::names::{Named, split_member};
use crate::walk::dependency_order;

impl<'g> Planner<'g> {
    /// Lowers the variables and functions that the program defines, as far as `sources` accepts them.
    pub(super) fn lower_symbols(&mut self, sources: &SourceFilter) {
        let graph = self.plan.graph;
        if graph.binding() != Binding::Offset {
            return;
        }
        let (mut exported, mut mangled) = (HashSet::default(), HashSet::default());
        for symbol in graph
            .exports()
            .into_iter()
            .flat_map(|table| table.symbols())
        {
            exported.extend(symbol.described());
            if is_mangled(symbol.name_bytes()) {
                mangled.extend(symbol.described());
            }
        }
        for global in graph.globals() {
            let is_external = matches!(
                global.kind(),
                GlobalKind::Variable | GlobalKind::ThreadLocal
            );
            if is_external && global.unknown().is_none() && sources.accepts_global(global) {
                self.lower_global(global, mangled.contains(&Named::Global(global)));
            }
        }
        let mut unlike_c = None;
        for function in graph.functions() {
            let named = Named::Function(function);
            let is_defined = function.address().is_some() || exported.contains(&named);
            if is_defined && sources.accepts_function(function) {
                let unlike_c = unlike_c.get_or_insert_with(|| {
                    let records = self.plan.defined();
                    classes_unlike_c(records.filter_map(|(record, _)| record.source.definition()))
                });
                self.lower_function(function, mangled.contains(&named), unlike_c);
            }
        }
    }

    fn lower_global(&mut self, global: Global<'g>, is_mangled: bool) {
        let name = global.name().into_owned();
        let lowered = self.exact(global.ty());
        let Some(ty) = lowered.filter(|ty| !matches!(ty, Ty::Array(_, 0))) else {
            let note = format!("the variable `{name}` is left out: its type has no form here");
            return self.plan.notes.push(note);
        };
        let form = SymbolForm::Variable {
            ty: self.with_typedefs(global.ty(), &ty, 0),
            is_constant: is_constant(global.ty()),
            is_thread_local: global.kind() == GlobalKind::ThreadLocal,
        };
        self.plan.symbols.push(Symbol {
            name: "".into(),
            original: name.clone(),
            source_name: name,
            address: global.address(),
            is_mangled,
            form,
        });
    }

    fn lower_function(
        &mut self,
        function: Function<'g>,
        is_mangled_export: bool,
        unlike_c: &HashSet<Definition<'g>>,
    ) {
        let signature = match self.prototype(function, unlike_c) {
            Ok(signature) => signature,
            Err(why) => {
                let name = function.name();
                let note = format!("the function `{name}` is left out: {why}");
                return self.plan.notes.push(note);
            }
        };
        self.plan.symbols.push(Symbol {
            name: "".into(),
            original: function.overload_name(),
            source_name: function.name().into_owned(),
            address: function.address(),
            is_mangled: is_mangled_export || is_mangled(function.entry_point().as_bytes()),
            form: SymbolForm::Function {
                signature,
                source: function,
                parameter_names: Vec::new(),
            },
        });
    }

    /// The signature by which C would call `function`, or why there is none.
    fn prototype(
        &mut self,
        function: Function<'g>,
        unlike_c: &HashSet<Definition<'g>>,
    ) -> Result<Signature, &'static str> {
        const NO_FORM: &str = "one of its types has no form here";
        if !function.has_signature() {
            return Err("it has no recorded signature");
        }
        let passed = function.passed_types();
        if self.is_rust(function, &passed) {
            return Err("Rust has its own calling convention");
        }
        let by_value = |ty: &Type<'g>| ty.storage().definition();
        let mut classes = passed.iter().filter_map(by_value);
        if classes.any(|class| unlike_c.contains(&class)) {
            return Err("it passes a class that C may pass in another way");
        }
        let lowered = self.signature(function.signature()).ok_or(NO_FORM)?;
        if !self.plan.is_callable(&lowered) {
            return Err(NO_FORM);
        }
        let mut signature = self.signature_with_typedefs(function.signature(), &lowered, 0);
        if let Some(this) = function.this() {
            self.check_method(function, &lowered)?;
            signature
                .parameters
                .insert(0, self.named(this).ok_or(NO_FORM)?);
            signature.is_method = true;
        }
        Ok(signature)
    }

    /// Whether a method is called as a C function with `this` before its parameters is.
    fn check_method(
        &self,
        method: Function<'g>,
        signature: &Signature,
    ) -> Result<(), &'static str> {
        let graph = self.plan.graph;
        let is_microsoft = graph.abi() == Some(Abi::Msvc);
        if is_microsoft && matches!(signature.returns, Ty::Record(_)) {
            return Err("a method returns a class in another way than C does");
        }
        let is_x86 = graph.target() == Some(Target::X86);
        if is_x86 && !is_microsoft && signature.convention == Convention::Default {
            return Err("its calling convention is not recorded");
        }
        let Some(class) = method.this().and_then(reached) else {
            return Ok(());
        };
        if has_virtual_bases(class) && is_constructor_or_destructor(&method.name()) {
            return Err("it may take an argument for the virtual bases, which is not recorded");
        }
        Ok(())
    }

    /// No format marks a function's language. Rust gives a name with a scope only to functions of its own convention.
    fn is_rust(&self, function: Function<'g>, passed: &[Type<'g>]) -> bool {
        let name = function.name();
        let is_rust_type =
            |ty: &Type<'g>| reached(*ty).is_some_and(|ty| ty.language() == Language::Rust);
        let is_rust_source = match function.source() {
            Some(source) => source.file.ends_with(".rs"),
            None => self.has_rust || passed.iter().any(is_rust_type),
        };
        is_rust_source && name.contains("::")
    }
}

/// The definitions that the variables and functions which `sources` accepts hold or pass by value.
pub(super) fn held_by_symbols<'g>(graph: &'g Graph, sources: &SourceFilter) -> Vec<Definition<'g>> {
    let mut types = Vec::new();
    for global in graph.globals() {
        if global.kind() == GlobalKind::Variable
            && global.source().is_some()
            && sources.accepts_global(global)
        {
            types.push(global.ty());
        }
    }
    for function in graph.functions() {
        if function.source().is_some() && sources.accepts_function(function) {
            types.extend(function.passed_types());
        }
    }
    let held = types.into_iter().map(|ty| ty.innermost().definition());
    held.flatten().collect()
}

fn is_constant(mut ty: Type<'_>) -> bool {
    for _ in 0..limits::TYPE_DEPTH {
        match ty.shape() {
            Shape::Modified { qualifiers, .. } => return qualifiers.contains(Qualifiers::CONST),
            Shape::Array { element, .. } => ty = element,
            _ => break,
        }
    }
    false
}

fn has_virtual_bases(class: Definition<'_>) -> bool {
    let mut bases = class.members_of(&[MemberKind::VirtualBase, MemberKind::IndirectVirtualBase]);
    bases.next().is_some()
}

fn is_constructor_or_destructor(name: &str) -> bool {
    let Some((class, method)) = split_member(name) else {
        return false;
    };
    let stem = |name: &'_ str| name.split('<').next().map(str::to_owned);
    method.starts_with('~') || stem(method) == stem(short_name(class))
}

/// Those of `classes` that may be passed in another way than a C struct of the same bytes.
fn classes_unlike_c<'g>(classes: impl Iterator<Item = Definition<'g>>) -> HashSet<Definition<'g>> {
    let mut unlike = HashSet::default();
    for class in dependency_order(classes).sorted {
        let mut held = class
            .fields()
            .filter_map(|field| field.ty().innermost().definition());
        if !is_like_c(class) || held.any(|held| unlike.contains(&held)) {
            unlike.insert(class);
        }
    }
    unlike
}

/// Whether `class` itself has nothing that a C struct could not have.
fn is_like_c(class: Definition<'_>) -> bool {
    if class.passing() == Some(Passing::ByReference) || class.language() != Language::Cpp {
        return false;
    }
    let is_microsoft = class.abi() == Some(Abi::Msvc);
    for member in class.members() {
        let is_field = member.kind() == MemberKind::Field;
        let is_hidden = member.kind().is_placed() && !is_field;
        let is_private = is_field && matches!(member.access(), Access::Private | Access::Protected);
        // MSVC returns no class with a private field in a register.
        if is_hidden || is_private && is_microsoft {
            return false;
        }
    }
    let Some(mut special) = class.special_members() else {
        return class.methods().next().is_none();
    };
    if !is_microsoft {
        special.other_constructor = Special::Implicit;
    }
    special == Default::default()
}
