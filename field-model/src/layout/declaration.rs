//! The declarations of types and members, in the language that they were written in.

use crate::graph::{
    Access, Binding, Definition, Global, GlobalKind, Kind, Language, Member, MemberFlags,
    MemberKind,
};
use crate::graph::{Shape, Type, TypeFlags, Typedef};
use crate::names::query::short_name;

impl<'g> Definition<'g> {
    /// The keyword that declares it. That is `enum` for a Rust enum with data, whatever its [`kind`](Self::kind).
    pub fn keyword(self) -> &'static str {
        match (self.language(), self.kind()) {
            (Language::Rust, _) if self.has_variants() => "enum",
            (Language::Cpp, Kind::Interface) => "__interface",
            (_, kind) => kind.as_str(),
        }
    }

    /// Its declaration up to the opening brace: `class Player : public Entity`.
    pub fn declaration(self) -> String {
        let (language, flags) = (self.language(), self.flags());
        let modifier = match (
            self.kind(),
            flags.contains(TypeFlags::ABSTRACT),
            flags.contains(TypeFlags::SEALED),
        ) {
            _ if language != Language::CSharp => "",
            _ if flags.contains(TypeFlags::BY_REF_LIKE) => "ref ",
            (Kind::Class, true, true) => "static ",
            (Kind::Class, true, false) => "abstract ",
            (Kind::Class, false, true) => "sealed ",
            _ => "",
        };
        let access = access_prefix(self.access(), language);
        let mut line = format!(
            "{access}{modifier}{} {}",
            self.keyword(),
            self.source_name()
        );
        let parameters: Vec<_> = self
            .generic_parameters()
            .map(|parameter| parameter.to_string())
            .collect();
        if !parameters.is_empty() && self.instance().is_none() {
            line += &format!("<{}>", parameters.join(", "));
        }
        let inherited = self
            .bases()
            .chain(self.members_of(&[MemberKind::Interface]));
        let mut parents: Vec<_> = inherited
            .filter(|base| !base.is_object_base())
            .map(Member::declaration)
            .collect();
        parents.extend(
            self.underlying()
                .map(|underlying| underlying.declare("", language)),
        );
        if parents.is_empty() {
            line
        } else {
            format!("{line} : {}", parents.join(", "))
        }
    }

    /// A .NET type's `[StructLayout(..)]`, if that says more than C# assumes.
    pub fn layout_attribute(self) -> Option<String> {
        if self.graph().binding() != Binding::Name
            || !matches!(self.kind(), Kind::Struct | Kind::Class)
        {
            return None;
        }
        let flags = self.flags();
        if flags.contains(TypeFlags::EXTENDED) {
            return Some(match flags {
                _ if flags.contains(TypeFlags::EXPLICIT) => {
                    "[ExtendedLayout(ExtendedLayoutKind.CUnion)]".into()
                }
                _ if flags.contains(TypeFlags::SEQUENTIAL) => {
                    "[ExtendedLayout(ExtendedLayoutKind.CStruct)]".into()
                }
                _ => "[StructLayout(LayoutKind.Extended)]".into(),
            });
        }
        let (layout, assumed) = match self.kind() {
            _ if flags.contains(TypeFlags::EXPLICIT) => ("Explicit", false),
            kind if flags.contains(TypeFlags::SEQUENTIAL) => ("Sequential", kind == Kind::Struct),
            kind => ("Auto", kind == Kind::Class),
        };
        let pack = self
            .pack()
            .map(|pack| format!(", Pack = {pack}"))
            .unwrap_or_default();
        let rest = pack
            + if flags.contains(TypeFlags::UNICODE) {
                ", CharSet = CharSet.Unicode"
            } else {
                ""
            };
        (!assumed || !rest.is_empty()).then(|| format!("[StructLayout(LayoutKind.{layout}{rest})]"))
    }

    /// The access that C++ assumes for its members and bases.
    pub(crate) fn assumed_access(self) -> Access {
        if self.kind() == Kind::Class {
            Access::Private
        } else {
            Access::Public
        }
    }
}

impl Member<'_> {
    /// Its declaration in its owner's language, without a value and without the closing `;` or `,`:
    /// `short ammo[3]`, `int level : 7`, `left: u16`, `virtual void draw() = 0`. A base is written as in a list of bases.
    pub fn declaration(self) -> String {
        self.declaration_as(&self.name())
    }

    /// Its name with that of its owner in front: `Pool::live`.
    pub(crate) fn full_name(self) -> String {
        let separator = if self.language() == Language::CSharp {
            "."
        } else {
            "::"
        };
        format!(
            "{}{separator}{}",
            self.owner().declare("", self.language()),
            self.name()
        )
    }

    /// Its declaration under another name.
    pub(crate) fn declaration_as(self, name: &str) -> String {
        let (language, has) = (self.language(), |flag| self.flags().contains(flag));
        let declared = || self.ty().declare(name, language);
        let code = match self.kind() {
            MemberKind::Enumerator => return self.name().into_owned(),
            MemberKind::VtablePointer
            | MemberKind::VirtualBasePointer
            | MemberKind::VirtualDisplacement => {
                return self.ty().declare(&self.label(), language);
            }
            MemberKind::Base
            | MemberKind::VirtualBase
            | MemberKind::IndirectVirtualBase
            | MemberKind::Interface => {
                return self.base_declaration();
            }
            MemberKind::Field => {
                let width = self
                    .bits()
                    .map_or(String::new(), |bits| format!(" : {}", bits.width));
                format!(
                    "{}{}{width}",
                    if has(MemberFlags::READONLY) {
                        "readonly "
                    } else {
                        ""
                    },
                    declared()
                )
            }
            MemberKind::Constant if language == Language::Cpp => {
                format!("static const {}", declared().trim_start_matches("const "))
            }
            MemberKind::Constant => format!("const {}", declared()),
            MemberKind::StaticField if has(MemberFlags::READONLY) => {
                format!("static readonly {}", declared())
            }
            MemberKind::StaticField => format!("static {}", declared()),
            MemberKind::Friend => format!("friend {}", declared()),
            MemberKind::NestedType => format!(
                "using {} = {}",
                self.name(),
                self.ty().declare("", language)
            ),
            MemberKind::Method if has(MemberFlags::STATIC) => format!("static {}", declared()),
            MemberKind::Method if !has(MemberFlags::VIRTUAL) => {
                self.without_made_up_return(declared())
            }
            MemberKind::Method if language == Language::Cpp => {
                let pure = if has(MemberFlags::ABSTRACT) {
                    " = 0"
                } else {
                    ""
                };
                format!("virtual {}{pure}", self.without_made_up_return(declared()))
            }
            MemberKind::Method if has(MemberFlags::ABSTRACT) => format!("abstract {}", declared()),
            MemberKind::Method => {
                format!(
                    "{} {}",
                    if has(MemberFlags::NEW_SLOT) {
                        "virtual"
                    } else {
                        "override"
                    },
                    declared()
                )
            }
        };
        access_prefix(self.access(), language) + &code
    }

    /// The language of its owner.
    pub(crate) fn language(self) -> Language {
        self.owner()
            .definition()
            .map_or(self.owner().graph().language(), Definition::language)
    }

    /// Whether this is the base that every .NET class has, and that adds nothing.
    pub(crate) fn is_object_base(self) -> bool {
        self.kind() == MemberKind::Base
            && self.size().unwrap_or(0) == 0
            && self.label() == "System.Object"
    }

    fn base_declaration(self) -> String {
        let assumed = self
            .owner()
            .definition()
            .map_or(Access::Public, Definition::assumed_access);
        let stated = self.language() == Language::Cpp
            && ![assumed, Access::Unspecified].contains(&self.access());
        let access = if stated {
            format!("{} ", self.access())
        } else {
            String::new()
        };
        format!(
            "{access}{}{}",
            if self.kind().is_virtual_part() {
                "virtual "
            } else {
                ""
            },
            self.label()
        )
    }

    /// The records give a C++ constructor or destructor a return type, which the source does not.
    fn without_made_up_return(self, declared: String) -> String {
        let (name, owner) = (self.name(), self.owner().to_string());
        let is_special =
            name.starts_with('~') || name.split('<').next() == short_name(&owner).split('<').next();
        match declared.strip_prefix("void ") {
            Some(rest) if is_special && matches!(self.ty().shape(), Shape::Function { .. }) => {
                rest.to_owned()
            }
            _ => declared,
        }
    }
}

impl Typedef<'_> {
    /// Its declaration, without the closing `;`: `typedef void* HANDLE`.
    pub fn declaration(self) -> String {
        match self.ty().language() {
            Language::Cpp => format!(
                "typedef {}",
                self.target().declare(&self.name(), Language::Cpp)
            ),
            Language::Rust => format!(
                "type {} = {}",
                self.name(),
                self.target().declare("", Language::Rust)
            ),
            language => format!(
                "using {} = {}",
                self.name(),
                self.target().declare("", language)
            ),
        }
    }
}

impl Global<'_> {
    /// Its declaration, without a value and without the closing `;`: `static Engine g_engine`.
    pub fn declaration(self) -> String {
        let language = self.ty().language();
        let declared = self.ty().declare(&self.name(), language);
        let storage = match (self.kind(), language) {
            (GlobalKind::Constant, _) if declared.starts_with("const ") => "",
            (GlobalKind::Constant, _) => "const ",
            (GlobalKind::Variable, Language::Cpp) => "",
            (GlobalKind::ThreadLocal, Language::Cpp) => "thread_local ",
            _ => "static ",
        };
        format!("{storage}{declared}")
    }
}

impl Type<'_> {
    /// The language of the definition that it holds, or else that of its graph.
    pub(crate) fn language(self) -> Language {
        self.innermost()
            .definition()
            .map_or(self.graph().language(), Definition::language)
    }
}

/// A .NET access keyword with a space after it, and nothing for other languages.
fn access_prefix(access: Access, language: Language) -> String {
    if language == Language::CSharp && access != Access::Unspecified {
        format!("{access} ")
    } else {
        String::new()
    }
}
