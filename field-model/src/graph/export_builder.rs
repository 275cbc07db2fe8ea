//! Gives exports to a graph that a [`Builder`] makes.

use super::{
    Builder, Datum, Description, ExportData, ExportKind, FunctionData, GlobalData, GlobalKind,
    Graph, TypeId,
};

impl Builder {
    /// States that the program exports nothing but what [`export`](Self::export) adds. Without a call of either, its
    /// exports are unknown.
    pub fn no_exports(&mut self) -> &mut Self {
        self.graph.exports.get_or_insert_default();
        self
    }

    /// States the name by which clients load the library.
    pub fn library_name(&mut self, name: &str) -> &mut Self {
        let name = self.graph.block().text(name);
        self.graph.exports.get_or_insert_default().library_name = name;
        self
    }

    /// Adds an export by the name that clients link to.
    pub fn export(&mut self, name: &str, kind: ExportKind) -> ExportBuilder<'_> {
        let data = ExportData::new(self.graph.block().text(name), kind);
        let table = self.graph.exports.get_or_insert_default();
        table.symbols.push(data);
        ExportBuilder {
            graph: &mut self.graph,
        }
    }
}

/// Fills in the export that [`Builder::export`] added.
#[derive(Debug)]
pub struct ExportBuilder<'b> {
    graph: &'b mut Graph,
}

impl ExportBuilder<'_> {
    fn data(&mut self) -> &mut ExportData {
        let table = self.graph.exports.get_or_insert_default();
        table.symbols.last_mut().expect("the builder added it")
    }

    /// States its symbol version, and whether new clients link to that one.
    pub fn version(mut self, version: &str, is_default: bool) -> Self {
        self.data().version = self.graph.block().text(version);
        self.data().is_default_version = is_default;
        self
    }

    /// States its ordinal.
    pub fn ordinal(mut self, ordinal: u32) -> Self {
        self.data().ordinal = Some(ordinal);
        self
    }

    /// States the symbol of another library that provides it.
    pub fn forwarder(mut self, forwarder: &str) -> Self {
        self.data().forwarder = self.graph.block().text(forwarder);
        self
    }

    /// States that it is weak.
    pub fn weak(mut self) -> Self {
        self.data().is_weak = true;
        self
    }

    /// States that the loader calls a function to choose its code.
    pub fn indirect(mut self) -> Self {
        self.data().is_indirect = true;
        self
    }

    /// States the size that the symbol table gives a variable.
    pub fn size(mut self, size: u64) -> Self {
        self.data().size = Some(size);
        self
    }

    /// Adds a function of the same name that describes it. Its type came from [`Builder::signature`].
    pub fn function(self, signature: TypeId) -> Self {
        self.method(TypeId::NONE, signature)
    }

    /// As [`function`](Self::function), with the pointer type of its `this`.
    pub fn method(mut self, this: TypeId, signature: TypeId) -> Self {
        let mut function = FunctionData::new(self.data().name, signature);
        function.this = this;
        self.data().description = Description::Function(self.graph.functions.len());
        self.graph.functions.push(function);
        self
    }

    /// Adds a global of the same name that describes it.
    pub fn variable(mut self, ty: TypeId) -> Self {
        let kind = match self.data().kind {
            ExportKind::ThreadLocal => GlobalKind::ThreadLocal,
            _ => GlobalKind::Variable,
        };
        let global = GlobalData::new(kind, self.data().name, ty, Datum::None);
        self.data().description = Description::Global(self.graph.globals.len());
        self.graph.globals.push(global);
        self
    }
}
