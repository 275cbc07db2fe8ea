//! The handle to a function.

use std::borrow::Cow;

use super::{Definition, Graph, Name, Node, Shape, SourceData, SourceLine, Type, TypeId};

/// The stored form of a [`Function`].
#[derive(Clone, Debug)]
pub(crate) struct FunctionData {
    pub(crate) name: Name,
    /// A [`Node::Function`], or a [`Node::Unknown`] that says why there is none.
    pub(crate) signature: TypeId,
    /// The type of a method's `this`, or [`TypeId::NONE`].
    pub(crate) this: TypeId,
    /// Empty where they are not recorded.
    pub(crate) parameter_names: Vec<Name>,
    pub(crate) address: Option<u64>,
    /// Empty where it is `name`, or is not recorded.
    pub(crate) entry_point: Name,
    /// Empty unless it is imported.
    pub(crate) library: Name,
    pub(crate) source: SourceData,
    pub(crate) import: Option<Box<ImportData>>,
}

/// What only a .NET import has.
#[derive(Clone, Debug)]
pub(crate) struct ImportData {
    pub(crate) suffix: Option<char>,
    pub(crate) converts: bool,
    pub(crate) refusal: Option<String>,
    /// The numbers of the parameters, and 0 for the result, whose native text the marshaller frees.
    pub(crate) freed: Vec<usize>,
    /// The file and the token of what the source declares: a method, a field or a delegate.
    pub(crate) module: u32,
    pub(crate) record: u32,
    /// For an instance field its owner, and otherwise [`TypeId::NONE`].
    pub(crate) holder: TypeId,
    /// For a field that holds a delegate that type, and otherwise [`TypeId::NONE`].
    pub(crate) delegate: TypeId,
    /// Whether it is a delegate that native code is given.
    pub(crate) is_callback: bool,
}

#[cfg(feature = "ecma335")]
impl ImportData {
    pub(crate) fn new(record: u32) -> Self {
        Self {
            suffix: None,
            converts: false,
            refusal: None,
            freed: Vec::new(),
            module: 0,
            record,
            holder: TypeId::NONE,
            delegate: TypeId::NONE,
            is_callback: false,
        }
    }
}

impl FunctionData {
    pub(crate) fn new(name: Name, signature: TypeId) -> Self {
        let (entry_point, library) = (Name::EMPTY, Name::EMPTY);
        Self {
            name,
            signature,
            this: TypeId::NONE,
            parameter_names: Vec::new(),
            address: None,
            entry_point,
            library,
            source: SourceData::NONE,
            import: None,
        }
    }
}

/// A native function, or a .NET method that imports one.
#[derive(Clone, Copy)]
pub struct Function<'g> {
    pub(crate) graph: &'g Graph,
    pub(crate) data: &'g FunctionData,
}

impl<'g> Function<'g> {
    /// Its full name, with U+FFFD for bytes that are not UTF-8. Overloads share one.
    pub fn name(self) -> Cow<'g, str> {
        self.graph.text(self.data.name)
    }

    /// Its parameters, result and calling convention, as a type whose shape is [`Function`](super::Shape::Function).
    /// Where the file records none, as for code in assembler, it is an unknown type that says why.
    ///
    /// For a .NET import, they are as native code sees them on the graph's target, and [`Type::storage`] gives the
    /// native form of each. What the runtime passes by address (`ref`, `out`, an array, a class) is a pointer of the
    /// kind [`Reference`](super::PointerKind::Reference) to the converted value, and what a raw pointer points to is
    /// not converted. A delegate is a pointer to a function. A value that has no known native form is an unknown type.
    pub fn signature(self) -> Type<'g> {
        self.graph.get(self.data.signature)
    }

    /// Whether the file records its [`signature`](Self::signature).
    pub fn has_signature(self) -> bool {
        matches!(self.signature().node(), Node::Function { .. })
    }

    /// The types of its parameters, and then that of its result. Without a signature there are none.
    pub(crate) fn passed_types(self) -> Vec<Type<'g>> {
        match self.signature().shape() {
            Shape::Function {
                returns,
                parameters,
                ..
            } => parameters.chain([returns]).collect(),
            _ => Vec::new(),
        }
    }

    /// Why the file records no signature for it, if that is so.
    pub fn why_no_signature(self) -> Option<Cow<'g, str>> {
        match self.signature().shape() {
            Shape::Function { .. } => None,
            Shape::Unknown { reason } => Some(reason),
            _ => Some("its type is not that of a function".into()),
        }
    }

    /// For a method that is not static, the type of its `this`: a pointer, which its signature leaves out.
    pub fn this(self) -> Option<Type<'g>> {
        self.graph.optional(self.data.this)
    }

    /// The distance of its code from the image's base, in a linked program.
    pub fn address(self) -> Option<u64> {
        self.data.address
    }

    /// The name that a library exports it by, where the file records one; otherwise its own name.
    pub fn entry_point(self) -> Cow<'g, str> {
        Some(self.graph.text(self.data.entry_point))
            .filter(|name| !name.is_empty())
            .unwrap_or_else(|| self.name())
    }

    /// The library that a .NET method imports it from.
    pub fn library(self) -> Option<Cow<'g, str>> {
        Some(self.graph.text(self.data.library)).filter(|name| !name.is_empty())
    }

    /// For a .NET import, the letter that the runtime also tries after the entry point: `W` before the exact name, or
    /// `A` after it.
    pub fn entry_suffix(self) -> Option<char> {
        self.data.import.as_ref()?.suffix
    }

    /// The name of the parameter at `index` of its [`signature`](Self::signature), where that is known.
    pub fn parameter_name(self, index: usize) -> Option<Cow<'g, str>> {
        Some(self.graph.text(*self.data.parameter_names.get(index)?))
            .filter(|name| !name.is_empty())
    }

    /// Whether it is a .NET import whose structs cross in their marshalled layout, and not as they lie in memory.
    pub fn converts_arguments(self) -> bool {
        self.data
            .import
            .as_ref()
            .is_some_and(|import| import.converts)
    }

    /// Why the runtime refuses to call a .NET import.
    pub fn refusal(self) -> Option<&'g str> {
        self.data.import.as_ref()?.refusal.as_deref()
    }

    /// Whether the marshaller frees the native text of this parameter of a .NET import. 0 is the result.
    pub(crate) fn frees(self, number: usize) -> bool {
        let import = self.data.import.as_ref();
        import.is_some_and(|import| import.freed.contains(&number))
    }

    /// For a function pointer in an instance field, the type that has the field.
    pub(crate) fn holder(self) -> Option<Definition<'g>> {
        self.graph.definition(self.data.import.as_ref()?.holder)
    }

    /// For a function pointer that is a field, the delegate that is its type.
    pub(crate) fn delegate(self) -> Option<Definition<'g>> {
        self.graph.definition(self.data.import.as_ref()?.delegate)
    }

    /// Whether it is a delegate that native code is given.
    pub(crate) fn is_callback(self) -> bool {
        let import = self.data.import.as_ref();
        import.is_some_and(|import| import.is_callback)
    }

    /// Where the source declares it, if the file says.
    pub fn source(self) -> Option<SourceLine<'g>> {
        self.data.source.read(self.graph)
    }
}

impl std::fmt::Debug for Function<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Function({:?})", self.name())
    }
}

impl Graph {
    /// An assembly's unmanaged function pointer fields and delegates, which may be filled from a library's exports. The
    /// entry point of each is its own short name.
    pub(crate) fn function_pointers(&self) -> impl Iterator<Item = Function<'_>> + Clone {
        self.function_pointers
            .iter()
            .map(|data| Function { graph: self, data })
    }

    /// The file's functions in a stable order. There are none unless [`Options::functions`](crate::Options::functions)
    /// asked for them, or [`Options::exports`](crate::Options::exports) for those that are exported.
    pub fn functions(&self) -> impl ExactSizeIterator<Item = Function<'_>> + Clone {
        self.functions
            .iter()
            .map(|data| Function { graph: self, data })
    }
}
