//! The declarations of types and members, in the language that they were written in.

use crate::graph::{
    Access, Binding, Definition, Function, Global, GlobalKind, Kind, Language, Member, MemberFlags,
    MemberKind, Shape, Type, TypeFlags, Typedef,
};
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
        self.declaration_with("")
    }

    /// The same, with `attributes` right before its name.
    pub(crate) fn declaration_with(self, attributes: &str) -> String {
        let language = self.language();
        let mut line = access_prefix(self.access(), language);
        if language == Language::CSharp {
            line += self.csharp_modifier();
        }
        line += &format!("{} {attributes}{}", self.keyword(), self.source_name());
        let parameters = Vec::from_iter(
            self.generic_parameters()
                .map(|parameter| parameter.to_string()),
        );
        if !parameters.is_empty() && self.instance().is_none() {
            line += &format!("<{}>", parameters.join(", "));
        }
        let mut parents = Vec::new();
        for parent in self
            .bases()
            .chain(self.members_of(&[MemberKind::Interface]))
        {
            if !parent.is_object_base() {
                parents.push(parent.declaration());
            }
        }
        if let Some(underlying) = self.underlying() {
            parents.push(underlying.declare("", language));
        }
        if !parents.is_empty() {
            line += &format!(" : {}", parents.join(", "));
        }
        line
    }

    fn csharp_modifier(self) -> &'static str {
        let flags = self.flags();
        if flags.contains(TypeFlags::BY_REF_LIKE) {
            "ref "
        } else if self.kind() != Kind::Class {
            ""
        } else if flags.contains(TypeFlags::ABSTRACT | TypeFlags::SEALED) {
            "static "
        } else if flags.contains(TypeFlags::ABSTRACT) {
            "abstract "
        } else if flags.contains(TypeFlags::SEALED) {
            "sealed "
        } else {
            ""
        }
    }

    /// A .NET type's `[StructLayout(..)]`, if that says more than C# assumes.
    pub fn layout_attribute(self) -> Option<String> {
        let assumed = match (self.graph().binding(), self.kind()) {
            (Binding::Name, Kind::Struct) => "Sequential",
            (Binding::Name, Kind::Class) => "Auto",
            _ => return None,
        };
        let flags = self.flags();
        let (layout, extended) = if flags.contains(TypeFlags::EXPLICIT) {
            ("Explicit", "[ExtendedLayout(ExtendedLayoutKind.CUnion)]")
        } else if flags.contains(TypeFlags::SEQUENTIAL) {
            ("Sequential", "[ExtendedLayout(ExtendedLayoutKind.CStruct)]")
        } else {
            ("Auto", "[StructLayout(LayoutKind.Extended)]")
        };
        if flags.contains(TypeFlags::EXTENDED) {
            return Some(extended.to_owned());
        }
        let mut options = String::new();
        if let Some(pack) = self.pack() {
            options += &format!(", Pack = {pack}");
        }
        if flags.contains(TypeFlags::UNICODE) {
            options += ", CharSet = CharSet.Unicode";
        }
        if layout == assumed && options.is_empty() {
            return None;
        }
        Some(format!("[StructLayout(LayoutKind.{layout}{options})]"))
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
        let language = self.language();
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
            MemberKind::Field => self.field_declaration(name),
            MemberKind::StaticField => format!("static {}", self.field_declaration(name)),
            MemberKind::Constant if language == Language::Cpp => {
                let declared = self.ty().declare(name, language);
                format!("static const {}", declared.trim_start_matches("const "))
            }
            MemberKind::Constant => format!("const {}", self.ty().declare(name, language)),
            MemberKind::Friend => format!("friend {}", self.ty().declare(name, language)),
            MemberKind::NestedType => {
                format!(
                    "using {} = {}",
                    self.name(),
                    self.ty().declare("", language)
                )
            }
            MemberKind::Method => self.method_declaration(name),
        };
        access_prefix(self.access(), language) + &code
    }

    /// The declaration of a field as C needs it, with `struct`, `union` or `enum` before each tag.
    pub(crate) fn declaration_in_c(self) -> String {
        self.with_modifiers(self.ty().declare_with_tags(&self.name()))
    }

    fn field_declaration(self, name: &str) -> String {
        self.with_modifiers(self.ty().declare(name, self.language()))
    }

    fn with_modifiers(self, mut code: String) -> String {
        if self.flags().contains(MemberFlags::READONLY) {
            code.insert_str(0, "readonly ");
        }
        if let Some(bits) = self.bits() {
            code += &format!(" : {}", bits.width);
        }
        code
    }

    fn method_declaration(self, name: &str) -> String {
        let flags = self.flags();
        let declared = self.ty().declare(name, self.language());
        if flags.contains(MemberFlags::STATIC) {
            format!("static {declared}")
        } else if !flags.contains(MemberFlags::VIRTUAL) {
            self.without_made_up_return(declared)
        } else if self.language() == Language::Cpp {
            let is_pure = flags.contains(MemberFlags::ABSTRACT);
            let pure = if is_pure { " = 0" } else { "" };
            format!("virtual {}{pure}", self.without_made_up_return(declared))
        } else if flags.contains(MemberFlags::ABSTRACT) {
            format!("abstract {declared}")
        } else if flags.contains(MemberFlags::NEW_SLOT) {
            format!("virtual {declared}")
        } else {
            format!("override {declared}")
        }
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
        let owner = self.owner().definition();
        let assumed = owner.map_or(Access::Public, Definition::assumed_access);
        let access = self.access();
        let mut code = String::new();
        if self.language() == Language::Cpp && access != assumed && access != Access::Unspecified {
            code += &format!("{access} ");
        }
        if self.kind().is_virtual_part() {
            code += "virtual ";
        }
        code + &self.label()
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
        let (name, target, language) = (self.name(), self.target(), self.ty().language());
        match language {
            Language::Cpp => format!("typedef {}", target.declare(&name, language)),
            Language::Rust => format!("type {name} = {}", target.declare("", language)),
            _ => format!("using {name} = {}", target.declare("", language)),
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

impl Function<'_> {
    /// Its declaration, with the names of its parameters and without the closing `;`: `int area(CanvasRef canvas)`.
    /// Without a recorded signature it is `area(?)`.
    pub fn declaration(self) -> String {
        let (name, signature) = (self.name(), self.signature());
        if !self.has_signature() {
            return format!("{name}(?)");
        }
        let mut names = Vec::new();
        for index in 0..self.data.parameter_names.len() {
            names.push(self.parameter_name(index).unwrap_or_default());
        }
        signature.declare_function(&name, &names)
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
