//! Writes type records, and minimal files around them.
//!
//! Records come out as compilers write them: what is parsed from a compiler's output and written again with
//! [`TypeWriter::push_like`] has the same bytes.
//!
//! The files hold types and nothing else; they are for tests and tools, not for debuggers.
//!
//! ```
//! use codeview_leaf::record::{Attributes, Class, DataMember};
//! use codeview_leaf::write::{PdbWriter, TypeWriter};
//! use codeview_leaf::{Pdb, TypeIndex};
//!
//! let mut types = TypeWriter::new();
//! let x = DataMember { attributes: Attributes::PUBLIC, ty: TypeIndex::INT, offset: 0, name: "x".into() };
//! let fields = types.field_list([x, DataMember { offset: 4, name: "y".into(), ..x }])?;
//! let point = types.push(Class { name: "Point".into(), size: 8, count: 2, fields, ..Class::default() })?;
//!
//! let file = PdbWriter::default().write(&types)?;
//! assert_eq!(Pdb::parse(&file)?.types()?.find("Point"), [point]);
//! # Ok::<(), codeview_leaf::Error>(())
//! ```

mod msf;
mod object;
mod pdb;
mod records;

pub use msf::MsfWriter;
pub use pdb::PdbWriter;
pub use records::TypeWriter;

use alloc::vec::Vec;

fn put_words(out: &mut Vec<u8>, words: impl IntoIterator<Item = u32>) {
    out.extend(words.into_iter().flat_map(u32::to_le_bytes));
}
