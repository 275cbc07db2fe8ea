//! `fieldmodel list`.

use std::ffi::OsString;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use field_model::analysis::list::{ListFilter, ListOrder};
use field_model::analysis::locate::MemberAt;
use field_model::{Kind, Listing};

use crate::choosing::{Sources, at_most_one, split_inputs};
use crate::failure::{Outcome, Result};
use crate::options::{Opening, ReportFormat, number, words};
use crate::session::Session;

/// List types with their kind and size, or find them by member, size or shape
#[derive(clap::Args)]
#[command(after_help = "Examples:
  fieldmodel list game.pdb --own --sort size
  fieldmodel list game.pdb 'std::*' --kind class
  fieldmodel list game.pdb --member 'ref*count' --size 0x40..0x80 --has 0x28:pointer")]
pub(crate) struct Arguments {
    /// The file or folder to read; more may follow
    file: PathBuf,

    /// A glob with `*` and `?`, or text that the name must contain
    pattern: Vec<OsString>,

    /// Only types of this kind; may be repeated
    #[arg(long, value_parser = words(Kind::ALL, Kind::as_str))]
    kind: Vec<Kind>,

    /// Only types that declare a member with such a name, in any case; if repeated, they must declare each
    #[arg(long, value_name = "GLOB")]
    member: Vec<String>,

    /// Only types of N bytes, or of N to M bytes; either end of a range may be left out
    #[arg(long, value_name = "N[..M]", value_parser = sizes)]
    size: Option<RangeInclusive<u64>>,

    /// Only types in which a member starts at OFFSET; TYPE is its type, or `pointer`, `integer`, `array`, `enum`,
    /// `struct` or `union`; may be repeated
    #[arg(long, value_name = "OFFSET[:TYPE]")]
    has: Vec<MemberAt>,

    /// Only the types that the exports reach; in .NET, what other assemblies can see
    #[arg(long)]
    exported: bool,

    #[command(flatten)]
    sources: Sources,

    /// Also list the types that rustc makes to describe enums and futures to debuggers
    #[arg(long)]
    all: bool,

    /// The order; `size` has the largest first, and `source` adds each type's file and line
    #[arg(long, value_name = "KEY", default_value = "name", value_parser = words(ListOrder::ALL, ListOrder::as_str))]
    sort: ListOrder,

    /// The form of the report
    #[arg(long, value_enum, default_value_t)]
    format: ReportFormat,

    #[command(flatten)]
    opening: Opening,
}

fn sizes(text: &str) -> std::result::Result<RangeInclusive<u64>, String> {
    let Some((least, most)) = text.split_once("..=").or(text.split_once("..")) else {
        return number(text).map(|size| size..=size);
    };
    let end = |text: &str, open: u64| {
        if text.is_empty() {
            Ok(open)
        } else {
            number(text)
        }
    };
    let range = end(least, 0)?..=end(most, u64::MAX)?;
    if range.is_empty() {
        Err(format!("{least} is more than {most}"))
    } else {
        Ok(range)
    }
}

impl Arguments {
    pub(crate) fn run(self, session: &mut Session) -> Result {
        let (inputs, patterns) = split_inputs(self.file, self.pattern, 0)?;
        let filter = ListFilter::new()
            .sources(self.sources.filter())
            .helpers(self.all);
        let filter = at_most_one(patterns)?
            .into_iter()
            .fold(filter, ListFilter::name);
        let filter = self.kind.into_iter().fold(filter, ListFilter::kind);
        let filter = self.member.into_iter().fold(filter, ListFilter::member);
        let filter = self.size.into_iter().fold(filter, ListFilter::size);
        // Only a search by shape names a typedef.
        let options = self
            .opening
            .options()
            .globals(!self.has.is_empty())
            .only_exported(self.exported);
        let filter = self.has.into_iter().fold(filter, ListFilter::has);
        let graphs = session.graphs(&inputs, &options)?;
        let listing = Listing::of(&graphs, &filter)?;
        let listing = if self.sort == ListOrder::Name {
            listing
        } else {
            listing.sorted_by(self.sort)
        };
        session.report(&listing, self.format)?;
        Ok(Outcome::Fine)
    }
}
