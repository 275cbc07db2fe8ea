//! The lines of a declaration, kept until the width of their number columns is known.

use std::io::{self, Write};

use anstyle::{AnsiColor, Style};

use crate::graph::Access;
use crate::names::defaults::{declares_alias, may_have_defaults};
use crate::names::generics::as_shown;
use crate::names::unnamed::ANONYMOUS_NAMESPACES;
use crate::text::Printable;

/// What stands left of a line's code.
pub(super) enum Gutter {
    Blank,
    Columns(String, String),
}

#[derive(Clone, Copy)]
pub(super) enum Tone {
    Remark,
    Waste,
    CacheLine,
    Summary,
}

impl Tone {
    fn style(self) -> Style {
        match self {
            Self::Remark => Style::new().dimmed(),
            Self::Waste => AnsiColor::Red.on_default(),
            Self::CacheLine => AnsiColor::Cyan.on_default(),
            Self::Summary => Style::new().bold(),
        }
    }
}

struct Line {
    gutter: Gutter,
    indent: usize,
    code: String,
    comment: String,
    tone: Tone,
}

#[derive(Default)]
pub(super) struct Sheet {
    lines: Vec<Line>,
    pub(super) indent: usize,
}

impl Sheet {
    /// Whether the last line opened the block that the next one is in.
    pub(super) fn just_opened(&self) -> bool {
        self.lines
            .last()
            .is_some_and(|line| line.indent < self.indent)
    }

    pub(super) fn line(
        &mut self,
        gutter: Gutter,
        code: impl Into<String>,
        comment: impl Into<String>,
    ) {
        self.toned(gutter, code, Tone::Remark, comment);
    }

    pub(super) fn note(&mut self, gutter: Gutter, tone: Tone, comment: impl Into<String>) {
        self.toned(gutter, "", tone, comment);
    }

    pub(super) fn toned(
        &mut self,
        gutter: Gutter,
        code: impl Into<String>,
        tone: Tone,
        comment: impl Into<String>,
    ) {
        let spelled = |text: String| {
            if text.contains('`') || may_have_defaults(&text) && !declares_alias(&text) {
                as_shown(&text)
            } else {
                text
            }
        };
        let (code, comment) = (spelled(code.into()), spelled(comment.into()));
        self.lines.push(Line {
            gutter,
            indent: self.indent,
            code,
            comment,
            tone,
        });
    }

    /// Adds a label such as `private:`, one level further out than the lines around it.
    pub(super) fn access_label(&mut self, access: Access) {
        self.indent -= 1;
        self.line(Gutter::Blank, format!("{access}:"), "");
        self.indent += 1;
    }

    /// Takes anonymous namespaces out of the code. C++ has no way to write one, and finds what is in it without.
    pub(super) fn drop_anonymous_namespaces(&mut self) {
        for namespace in ANONYMOUS_NAMESPACES {
            let scope = format!("{namespace}::");
            for line in &mut self.lines {
                line.code = line.code.replace(&scope, "");
            }
        }
    }

    /// The lines of code alone.
    pub(super) fn code(&self) -> String {
        let lines = self.lines.iter().filter(|line| !line.code.is_empty());
        lines
            .map(|line| format!("{:1$}{2}\n", "", 4 * line.indent, Printable(&line.code)))
            .collect()
    }

    pub(super) fn write(&self, color: bool, out: &mut dyn Write) -> io::Result<()> {
        let paint = |tone: Tone| if color { tone.style() } else { Style::new() };
        let (left, right) =
            self.lines
                .iter()
                .fold((0, 0), |(left, right), line| match &line.gutter {
                    Gutter::Columns(first, second) => {
                        (first.len().max(left), second.len().max(right))
                    }
                    Gutter::Blank => (left, right),
                });
        let margin = if left + right == 0 {
            0
        } else {
            left + right + "/*    */  ".len()
        };
        for line in &self.lines {
            let style = paint(line.tone);
            match &line.gutter {
                _ if line.code.is_empty() && line.comment.is_empty() => {
                    writeln!(out)?;
                    continue;
                }
                Gutter::Columns(first, second) => write!(
                    out,
                    "{style}/* {first:>left$}  {second:>right$} */{style:#}  "
                )?,
                Gutter::Blank if line.indent == 0 && line.code.is_empty() => {}
                Gutter::Blank => write!(out, "{:margin$}", "")?,
            }
            write!(out, "{:1$}{2}", "", 4 * line.indent, Printable(&line.code))?;
            if !line.comment.is_empty() {
                let gap = if line.code.is_empty() { "" } else { "  " };
                write!(out, "{gap}{style}// {}{style:#}", Printable(&line.comment))?;
            }
            writeln!(out)?;
        }
        Ok(())
    }
}
