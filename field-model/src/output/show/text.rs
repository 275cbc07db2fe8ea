//! A whole declaration as text: the heading, the body, the other members and the summary.

use std::cell::OnceCell;
use std::io::Write;

use super::directives::Attributes;
use super::sheet::{Gutter, Sheet, Tone};
use super::{Show, advice, body, named, others, summary, vtables};
use crate::Runtime;
use crate::analysis::reorder::Reorderer;
use crate::error::Result;
use crate::graph::{
    Binding, Definition, Graph, Kind, MemberKind, Origin, SourceLine, runtime_label,
};
use crate::layout::{Alignments, Grouping, Layout};
use crate::names::Named;

impl Show {
    pub(super) fn text_of(&self, items: &[Named<'_>], out: &mut dyn Write) -> Result<()> {
        let mut separator = "";
        for items in named::with_their_types(items.iter().copied()) {
            let reorderer = Reorderer::new(items.iter().filter_map(|item| item.ty().definition()));
            let exports = OnceCell::new();
            for item in items {
                out.write_all(std::mem::replace(&mut separator, "\n").as_bytes())?;
                let sheet = match item {
                    Named::Definition(definition) if definition.depends_on_runtime() => {
                        self.write_on_each_runtime(definition, &reorderer, out)?;
                        continue;
                    }
                    Named::Definition(definition) => {
                        self.sheet(definition, definition.graph().runtimes(), &reorderer)
                    }
                    Named::Typedef(typedef) => self.typedef(typedef),
                    Named::Global(global) => self.global(global),
                    Named::Member(member) => self.static_member(member),
                    Named::Function(function) => {
                        let exports = exports.get_or_init(|| named::exports_by_function(function));
                        self.function(function, exports)
                    }
                };
                sheet.write(self.color, out)?;
            }
        }
        Ok(())
    }

    /// Writes each layout that `definition` has, and then the runtimes on which that is not known.
    fn write_on_each_runtime(
        &self,
        definition: Definition<'_>,
        reorderer: &Reorderer,
        out: &mut dyn Write,
    ) -> Result<()> {
        let mut sheets = Vec::new();
        let mut unknown = Vec::new();
        for layout in definition.runtime_layouts() {
            match &layout.definition {
                &Ok(there) => {
                    sheets.push(self.sheet(there, &layout.runtimes, &Reorderer::new([there])))
                }
                Err(why) => unknown.push(format!("layout unknown on {}: {why}", layout.label())),
            }
        }
        let mut last = match sheets.pop() {
            Some(last) => last,
            None => self.sheet(definition, definition.graph().runtimes(), reorderer),
        };
        for line in unknown {
            last.note(Gutter::Blank, Tone::Summary, line);
        }
        for sheet in sheets {
            sheet.write(self.color, out)?;
            writeln!(out)?;
        }
        last.write(self.color, out)?;
        Ok(())
    }

    /// The file and the record that something comes from, what its layout holds for, and where its source is.
    pub(super) fn heading(
        &self,
        graph: &Graph,
        runtimes: &[Runtime],
        origin: Option<Origin<'_>>,
        source: Option<SourceLine<'_>>,
    ) -> String {
        let path = origin.map_or(graph.path(), |origin| origin.file);
        let file = path
            .file_name()
            .filter(|_| !self.whole_paths)
            .unwrap_or(path.as_os_str());
        let mut words = vec![file.to_string_lossy().into_owned()];
        words.extend(origin.map(|origin| graph.record_label(origin.record)));
        words.extend(conditions_on(graph, runtimes));
        words.extend(source.map(|source| source.to_string()));
        words.join(", ")
    }

    fn sheet(
        &self,
        definition: Definition<'_>,
        runtimes: &[Runtime],
        reorderer: &Reorderer,
    ) -> Sheet {
        let (layout, reordering) = self.layout(definition, reorderer, Grouping::Source);
        let mut sheet = Sheet::default();
        sheet.note(
            Gutter::Blank,
            Tone::Remark,
            self.heading(
                definition.graph(),
                runtimes,
                definition.origin(),
                definition.source(),
            ),
        );
        self.declaration(&layout, &reorderer.alignments, true, &mut sheet);
        let advice = reordering.map(|answer| advice::reordering(definition, answer));
        for line in summary::summary(self, &layout)
            .into_iter()
            .chain(advice.into_iter().flatten())
        {
            sheet.note(Gutter::Blank, Tone::Summary, line);
        }
        if self.vtables && definition.kind() != Kind::Enum {
            vtables::print(self, definition, &mut sheet);
        }
        sheet
    }

    /// Without `all_members`, it has only those that decide the layout.
    fn declaration(
        &self,
        layout: &Layout<'_>,
        alignments: &Alignments,
        all_members: bool,
        sheet: &mut Sheet,
    ) {
        let definition = layout.definition;
        let attributes = Attributes::of(definition, alignments);
        let is_packed = attributes.pack().is_some();
        if let Some(line) = attributes.before() {
            sheet.line(Gutter::Blank, line, "");
        }
        let (words, remark) = attributes.of_type();
        let head = definition.declaration_with(&words) + " {";
        sheet.line(column_headings(definition), head, remark);
        sheet.indent += 1;
        let mut access = definition.assumed_access();
        if definition.kind() == Kind::Enum {
            others::enumerators(self, definition, sheet);
        } else {
            access = body::print(self, layout, alignments, attributes, sheet);
        }
        let mut pointers = definition.members_of(&[MemberKind::VtablePointer]);
        if all_members {
            others::print(self, definition, access, sheet);
        } else if pointers.next().is_some() {
            others::virtual_methods(self, definition, access, sheet);
        }
        sheet.indent -= 1;
        sheet.line(Gutter::Blank, body::closing(definition.language()), "");
        if is_packed {
            sheet.line(Gutter::Blank, "#pragma pack(pop)", "");
        }
        if self.reorder {
            sheet.drop_anonymous_namespaces();
        }
    }
}

/// What the layouts of a graph hold for.
pub(crate) fn conditions(graph: &Graph) -> Vec<String> {
    conditions_on(graph, graph.runtimes())
}

fn conditions_on(graph: &Graph, runtimes: &[Runtime]) -> Vec<String> {
    let view = graph.view().map(|view| format!("{view} layout"));
    let all = [
        view,
        Some(runtime_label(runtimes)).filter(|label| !label.is_empty()),
        graph.target().map(|it| it.to_string()),
    ];
    all.into_iter().flatten().collect()
}

fn column_headings(definition: Definition<'_>) -> Gutter {
    if definition.kind() == Kind::Enum
        || !definition.members().any(|member| member.kind().is_placed())
    {
        Gutter::Blank
    } else if definition.graph().binding() == Binding::Slot {
        Gutter::Columns("slot".into(), String::new())
    } else {
        Gutter::Columns("offset".into(), "size".into())
    }
}

/// What decides `layout` as source code, without offsets and remarks: the data members, their alignment and packing,
/// and the virtual methods if they add a vtable pointer.
pub(crate) fn data_members(layout: &Layout<'_>, alignments: &Alignments) -> String {
    let mut sheet = Sheet::default();
    Show::new()
        .reorder(true)
        .declaration(layout, alignments, false, &mut sheet);
    sheet.code()
}
