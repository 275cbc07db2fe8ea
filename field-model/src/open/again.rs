//! Reads the file of a graph again, for a check that needs other layouts than the graph has.

use foldhash::HashSet;

use super::File;
use crate::graph::{Binding, Definition, Graph, Symbol};
use crate::{Options, Result, Setting};

impl Options {
    /// The same options, following `other` in all that they leave open.
    pub(crate) fn like(mut self, other: &Graph) -> Self {
        if let (false, Some(view)) = (self.has_view, other.view()) {
            self = self.view(view);
        }
        if let (false, Some(target)) = (self.has_target, other.target()) {
            self = self.target(target);
        }
        self.os = self.os.or(other.os());
        self
    }
}

impl Graph {
    /// The options that it was read with. A dump has none, as it cannot be laid out anew.
    pub(crate) fn options(&self) -> Option<&Options> {
        self.opened.as_ref().map(|(_, options)| options)
    }

    /// The same types as `options` give them. Each graph is read once, and lives as long as this one.
    ///
    /// The answer is this graph itself if it cannot be read again.
    pub(crate) fn read_again(&self, options: &Options) -> Result<&Graph> {
        let Some((input, _)) = &self.opened else {
            return Ok(self);
        };
        let mut graph = self;
        while graph.options() != Some(options) {
            graph = match graph.next_reading.get() {
                Some(next) => next,
                None => {
                    let read = File::new(input.clone(), options.clone())?.graph()?;
                    let Some(read) = self.narrow_alike(read) else {
                        return Ok(self);
                    };
                    graph.next_reading.get_or_init(|| Box::new(read))
                }
            };
        }
        Ok(graph)
    }

    /// The graph of all the types and globals of its file. It is this one if it has them, or cannot be read again.
    pub(crate) fn whole(&self) -> &Graph {
        let whole = self.whole.get_or_init(|| {
            let (input, options) = self.opened.clone().filter(|_| self.is_narrowed)?;
            File::new(input, options)
                .and_then(|file| file.graph())
                .ok()
                .map(Box::new)
        });
        whole.as_deref().unwrap_or(self)
    }

    /// As [`Self::whole`], to look up `path` or to suggest names for its start. It is this one if that start is known to
    /// name nothing.
    pub(crate) fn whole_for(&self, path: &str) -> &Graph {
        let rest = self
            .lacked_name
            .as_ref()
            .and_then(|name| path.strip_prefix(name));
        match rest.map(|rest| rest.bytes().next()) {
            Some(None | Some(b'.' | b'[' | b'-')) => self,
            _ => self.whole(),
        }
    }

    /// The symbol table of its file. A dump has none.
    pub(crate) fn read_symbols(&self) -> Result<Vec<Symbol>> {
        let Some((input, options)) = self.opened.clone() else {
            return Ok(Vec::new());
        };
        let file = File::new(input, options)?;
        let symbols = file.importer.symbols(&file.input, &file.options);
        symbols.or_else(|error| Ok(file.symbols_alone()?.ok_or(error)?.symbols))
    }

    /// The address that its program was linked for, if a file at hand tells it.
    pub(crate) fn image_base(&self) -> Option<u64> {
        let (input, options) = self.opened.clone()?;
        let file = File::new(input, options).ok()?;
        file.importer.image_base(&file.input, &file.options)
    }

    /// The same graph with its exports, as far as its file has any.
    pub(crate) fn with_exports(&self) -> Result<&Graph> {
        match self.options() {
            Some(options) if self.binding() == Binding::Offset && !options.wants_exports() => {
                self.read_again(&options.clone().exports(true))
            }
            _ => Ok(self),
        }
    }

    /// Leaves in `whole` the types that this graph lists. `None` if it lacks one, such as an instance that a query spelt.
    fn narrow_alike(&self, mut whole: Graph) -> Option<Graph> {
        if !self.is_narrowed {
            return Some(whole);
        }
        let wanted: HashSet<&[u8]> = self.types().map(Definition::name_bytes).collect();
        whole.retain(|ty| wanted.contains(ty.name_bytes()));
        let found: HashSet<&[u8]> = whole.types().map(Definition::name_bytes).collect();
        (found.len() == wanted.len()).then_some(whole)
    }

    /// The same types, laid out as those of `other` are in all that this graph's options leave open.
    pub(crate) fn laid_out_like(&self, other: &Graph) -> Result<&Graph> {
        let differs = if self.binding() == Binding::Name {
            differ(self.view(), other.view())
                || differ(self.target(), other.target())
                || differ(self.os(), other.os())
        } else {
            // Only a file that is built for several processors offers a choice.
            let has_choice = self
                .settings_to_try()
                .any(|setting| setting == Setting::Target);
            has_choice && differ(self.target(), other.target())
        };
        match self.options() {
            Some(options) if differs => self.read_again(&options.clone().like(other)),
            _ => Ok(self),
        }
    }
}

fn differ<T: PartialEq>(one: Option<T>, other: Option<T>) -> bool {
    one.is_some() && other.is_some() && one != other
}
