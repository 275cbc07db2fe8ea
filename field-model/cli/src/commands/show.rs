//! `fieldmodel show`.

use std::ffi::OsString;
use std::num::NonZeroU64;
use std::path::PathBuf;

use anstyle::AnsiColor;
use field_model::Show;

use crate::choosing::split_inputs;
use crate::failure::{Outcome, Result};
use crate::options::{Opening, ReportFormat};
use crate::session::{Session, complain};

/// Print types as declared, with offsets, sizes, holes and cache lines; also typedefs, globals and functions
#[derive(clap::Args)]
#[command(after_help = "Examples:
  fieldmodel show game.pdb Player
  fieldmodel show game.pdb Player --reorder
  fieldmodel show game.pdb Player --vtable
  fieldmodel show game.pdb HANDLE g_engine Pool::live
  fieldmodel show libgame.so Player::respawn
  fieldmodel show ntkrnlmp.pdb _EPROCESS --expand --depth 2 --hex
  fieldmodel show System.Private.CoreLib.dll 'KeyValuePair<byte,long>'")]
pub(crate) struct Arguments {
    /// The file or folder to read; more may follow
    file: PathBuf,

    /// A type, typedef, global, static member or function: a full name, a short name, a glob, or a type index or token
    #[arg(required = true, value_name = "TYPE")]
    types: Vec<OsString>,

    /// Open bases and members of struct type
    #[arg(long)]
    expand: bool,

    /// Open them only this many levels down; implies --expand
    #[arg(long, value_name = "N")]
    depth: Option<usize>,

    /// Print the fields in the order that makes the type smallest, and what it saves
    #[arg(long)]
    reorder: bool,

    /// Print numbers in hexadecimal
    #[arg(long)]
    hex: bool,

    /// List every method, nested type and friend, not only the methods with a vtable slot
    #[arg(long)]
    methods: bool,

    /// List each whole vtable: inherited slots, who overrides them, the `this` adjustment and pure methods
    #[arg(long)]
    vtable: bool,

    /// The size of a cache line
    #[arg(long, value_name = "BYTES", default_value = "64")]
    cache_line: NonZeroU64,

    /// The form of the report
    #[arg(long, value_enum, default_value_t)]
    format: ReportFormat,

    #[command(flatten)]
    opening: Opening,
}

impl Arguments {
    pub(crate) fn run(self, session: &mut Session) -> Result {
        let (inputs, names) = split_inputs(self.file, self.types, 1)?;
        let options = self.opening.options().functions(true).exports(true);
        let graphs = session
            .open_all(&inputs, &options)?
            .read(|file| file.select_named(&names))?;
        let graphs = session.accept_all(graphs)?;
        let (mut found, mut missing) = (Vec::new(), Vec::new());
        for name in &names {
            match graphs.lookup(name) {
                Ok(items) => found.extend(items),
                Err(error) => missing.push(error),
            }
        }
        let last = missing.pop_if(|_| found.is_empty());
        missing
            .iter()
            .for_each(|error| complain(AnsiColor::Red, "error", error));
        if let Some(error) = last {
            return Err(error.into());
        }
        let show = Show::new()
            .depth(
                self.depth
                    .unwrap_or(if self.expand { usize::MAX } else { 0 }),
            )
            .whole_paths(graphs.len() > 1)
            .reorder(self.reorder)
            .hex(self.hex)
            .methods(self.methods)
            .vtables(self.vtable)
            .cache_line(self.cache_line)
            .color(session.color());
        session.report(&show.declarations(found), self.format)?;
        Ok(Outcome::findings_if(!missing.is_empty()))
    }
}
