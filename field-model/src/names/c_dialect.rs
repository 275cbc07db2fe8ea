//! Tells C from C++, which the graph takes for one language.

use crate::graph::{Access, Definition, Kind, Language, MemberKind, Shape};

/// What a native type was written in, as far as its members and its source file tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CDialect {
    C,
    /// It has nothing of C++, and stands in a header that both may read.
    Either,
    /// C++, or a language that is neither.
    NotC,
}

impl CDialect {
    pub(crate) fn may_be_c(self) -> bool {
        self != Self::NotC
    }
}

const CPP_EXTENSIONS: [&str; 11] = [
    "cc", "cpp", "cxx", "c++", "hh", "hpp", "hxx", "h++", "cppm", "ixx", "mm",
];

impl Definition<'_> {
    pub(crate) fn c_dialect(self) -> CDialect {
        if self.language() != Language::Cpp || self.needs_cpp() {
            return CDialect::NotC;
        }
        let Some(source) = self.source() else {
            return CDialect::Either;
        };
        let extension = source.file.rsplit_once('.').map_or("", |(_, last)| last);
        if extension == "c" {
            CDialect::C
        } else if CPP_EXTENSIONS
            .iter()
            .any(|known| known.eq_ignore_ascii_case(extension))
        {
            CDialect::NotC
        } else {
            CDialect::Either
        }
    }

    fn needs_cpp(self) -> bool {
        if self.kind() == Kind::Class || has_cpp_name(self) {
            return true;
        }
        for member in self.members() {
            match member.kind() {
                // CodeView lists the unnamed types of a C struct's members so.
                MemberKind::NestedType => {}
                MemberKind::Field => {
                    let is_hidden = matches!(member.access(), Access::Private | Access::Protected);
                    let holds_cpp = matches!(
                        member.ty().innermost().shape(),
                        Shape::Definition(held) if has_cpp_name(held)
                    );
                    if is_hidden || holds_cpp {
                        return true;
                    }
                }
                _ => return true,
            }
        }
        false
    }
}

/// Whether it has a scope or template arguments. The name that a compiler makes up may have both in C too.
fn has_cpp_name(definition: Definition<'_>) -> bool {
    memchr::memchr2(b':', b'<', definition.name_bytes()).is_some() && !definition.is_unnamed()
}
