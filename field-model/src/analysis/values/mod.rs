//! The values in an object, read from [memory](crate::memory) by the layout of its type.
//!
//! A [`Reader`] reads a whole object at once:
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
//!
//! Attached to a program, it gives [`LazyValue`]s, which read only what is asked of them:
//!
//! ```
//! use field_model::MemoryFile;
//! use field_model::analysis::values::Reader;
//!
//! let graph = field_model::open("../fixtures/memory/world.pdb")?.graph()?;
//! let dump = MemoryFile::open("../fixtures/memory/world.dmp")?;
//! let program = dump.find(&graph, false)?;
//! let inspector = Reader::new().attach_program(&graph, &program)?;
//!
//! let first = inspector.evaluate("g_world")?.member("players")?.element(0)?;
//! let mut health = 0;
//! for player in first.walk("next")? {
//!     health += player?.member("health")?.integer()?;
//! }
//! assert_eq!(health, 243);
//! # Ok::<(), field_model::Error>(())
//! ```

mod bases;
mod casts;
mod chain;
mod classes;
mod containers;
mod contents;
mod decoder;
mod evaluation;
mod fields;
mod fixed_fields;
mod lazy;
mod list_walk;
mod modules;
mod path;
mod primitives;
mod process;
mod read_error;
mod reader;
mod reading;
mod scalars;
mod settings;
mod simple_values;
mod symbols;
mod syntax;
mod type_names;
mod value;
mod variants;
mod vtables;

pub use lazy::{ContainerFamily, Contents, ElementAt, Inspector, Items, LazyValue};
pub use list_walk::ListWalk;
pub use read_error::ReadError;
pub use reader::Reader;
pub use reading::WalkReading;
pub use value::{Object, Pointee, Reading, Text, Value};
