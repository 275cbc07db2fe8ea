//! The hard shapes, apart from any format.
//!
//! Every shape has a type `Root`, which commands are asked about, and a small type `Item`, which the others hold.

/// How many types or members the smaller file of each shape has.
pub const SMALL: u32 = 5_000;

/// How many times as many the larger one has.
pub const GROWTH: u32 = 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    /// Many small structs, each with a pointer to the one before.
    Plain,
    /// One struct with a huge field list, full of holes.
    Fields,
    /// One struct whose fields overlap in pairs, so that it is full of anonymous unions.
    Unions,
    /// One class with a huge number of virtual methods, and one enum with as many values.
    Methods,
    /// A chain of structs, each holding the one before by value.
    Nesting,
    /// A chain of classes, each derived from the one before.
    Inheritance,
    /// One class with very many bases. Each has a virtual base (in .NET, an interface) of its own, and a shared one.
    Diamonds,
    /// Many different structs that are all named `Root`.
    OneName,
}

impl Shape {
    pub const ALL: [Self; 8] = [
        Self::Plain,
        Self::Fields,
        Self::Unions,
        Self::Methods,
        Self::Nesting,
        Self::Inheritance,
        Self::Diamonds,
        Self::OneName,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Plain => "plain",
            Self::Fields => "fields",
            Self::Unions => "unions",
            Self::Methods => "methods",
            Self::Nesting => "nesting",
            Self::Inheritance => "inheritance",
            Self::Diamonds => "diamonds",
            Self::OneName => "one-name",
        }
    }
}

/// Which of the two sides of a `diff` a file is. In the new one `Item` is wider, which reaches every type.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Version {
    Old,
    New,
}

/// A name with a number. All have one length, so that ten times as many take ten times the bytes.
pub fn numbered(stem: &str, number: u32) -> String {
    format!("{stem}{number:06}")
}
