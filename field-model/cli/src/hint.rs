//! The flag for each setting that the library's messages speak of.

use anstyle::AnsiColor;
use field_model::Setting;

use crate::session::complain;

/// Says on standard error which flag gives `setting`.
pub(crate) fn print(setting: Setting) {
    let hint = match setting {
        Setting::Reference => "--ref adds a file or folder of references",
        Setting::Symbols => {
            "--symbols adds a debug file, or a folder or store of them, or the URL of a server"
        }
        Setting::Download => {
            "--download asks the servers in _NT_SYMBOL_PATH and DEBUGINFOD_URLS, and --symbols adds another place"
        }
        Setting::Target => "--target chooses the processor",
        Setting::View => "--layout chooses the managed or the marshalled layout",
        Setting::Os => "--os chooses the system",
        Setting::Runtime => "--runtime chooses the runtime",
        Setting::Baseline => "--baseline names the baseline",
        Setting::Mapping => "--map names a mapping file",
        Setting::Prototypes => "--prototypes writes a file that records the prototypes in headers",
        Setting::Memory => "--from names the memory",
        Setting::Base => "--base takes the memory as plain bytes from that address",
        Setting::Force => "--force reads it all the same",
        Setting::Address => "--at gives the address",
        Setting::LoadAddress => "--load-address says where the program was loaded",
        Setting::Depth => "--depth follows pointers",
        Setting::Count => "--count gives the number of elements",
        Setting::GlobalKind => "--kind chooses the kinds",
        Setting::Shard => "--shard I/N chooses one of N shards",
        Setting::Prune => "--prune removes the rows of files that are not found",
        Setting::Reread => "--reread reads unchanged files again",
        _ => return,
    };
    complain(AnsiColor::Cyan, "hint", &hint);
}
