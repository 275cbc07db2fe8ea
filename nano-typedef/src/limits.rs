//! Bounds on work that would otherwise follow the input. Past one, reading gives an error that names it.

/// The longest name, full name or signature text, in bytes. C# allows a name 1,023.
pub const MAX_NAME_LENGTH: usize = 2048;

/// How deeply types may nest, inside each other or within a signature.
pub const MAX_NESTING: usize = 32;

/// How many types a signature, or how many values an attribute, may hold. A method has at most 255 parameters.
pub const MAX_SIGNATURE_TYPES: usize = 512;

/// How many base classes the link check searches for an inherited method.
pub const MAX_BASE_CLASSES: usize = 128;
