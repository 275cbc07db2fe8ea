//! The values in an object, read from [memory](crate::memory) by the layout of its type.
//!
//! ```
//! use field_model::analysis::values::{Reader, Value};
//!
//! let graph = field_model::open("../fixtures/codeview/sample.pdb")?.select(&["Vec3"])?;
//! let bytes = [1.5f32, -2.0, 0.25].map(f32::to_le_bytes).concat();
//! let reading = Reader::new().at(0).read(&graph, "Vec3.y", &&bytes[..])?;
//! assert!(matches!(reading.root.value, Value::Float(-2.0)));
//! # Ok::<(), field_model::Error>(())
//! ```

mod classes;
mod decoder;
mod process;
mod reader;
mod scalars;
mod value;
mod vtables;

pub use process::Process;
pub use reader::Reader;
pub use value::{Object, Pointee, Reading, Text, Value};
