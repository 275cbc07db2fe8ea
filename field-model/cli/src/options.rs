//! The options that several commands share.

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use field_model::output::html::SourceLinks;
use field_model::{Graph, Options, Os, Runtime, Target, View};

use crate::download_bars::DownloadBars;

/// How files are opened.
#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Opening files")]
pub(crate) struct Opening {
    /// The layout of .NET types: as the runtime holds them, or as native code receives them [default: managed]
    #[arg(long, value_parser = words(View::ALL, View::as_str))]
    pub(crate) layout: Option<View>,

    /// The processor that .NET types are laid out for [default: the assembly's own, or x64]
    #[arg(long, value_parser = words(Target::ALL, Target::as_str))]
    pub(crate) target: Option<Target>,

    /// The runtime that .NET types are laid out for [default: the assembly's own, or net10]
    #[arg(long, value_parser = words(Runtime::ALL, Runtime::as_str))]
    pub(crate) runtime: Option<Runtime>,

    /// The system that .NET types are marshalled on [default: windows for x86, unix for arm32, else this one]
    #[arg(long, value_parser = words(Os::ALL, Os::as_str))]
    pub(crate) os: Option<Os>,

    /// A file or folder with referenced assemblies or images, or a debug file that defines classes which the file only declares
    #[arg(long = "ref", value_name = "PATH")]
    references: Vec<PathBuf>,

    /// Where the PDB or debug file of a program is: a folder, a symbol store, an unpacked debug package, or the URL of a symbol server or debuginfod
    #[arg(long, value_name = "DIR|URL")]
    symbols: Vec<PathBuf>,

    /// Also download from the servers in _NT_SYMBOL_PATH and DEBUGINFOD_URLS
    #[arg(long)]
    download: bool,

    /// In pages, dumps and SARIF, keep whole paths and the values of private string constants
    #[arg(long)]
    keep_private: bool,
}

impl Opening {
    pub(crate) fn options(&self) -> Options {
        let options = Options::new().keep_private(self.keep_private);
        let bars = DownloadBars::default();
        let options = options
            .download(self.download)
            .download_observer(move |event| bars.show(event));
        let options = self.layout.into_iter().fold(options, Options::view);
        let options = self.target.into_iter().fold(options, Options::target);
        let options = self.runtime.into_iter().fold(options, Options::runtime);
        let options = self.os.into_iter().fold(options, Options::os);
        let options = self.references.iter().fold(options, Options::reference);
        self.symbols.iter().fold(options, Options::symbols)
    }
}

/// Where the source lines of a web page lead.
#[derive(clap::Args, Clone)]
pub(crate) struct Links {
    /// In a web page, link the source files under FOLDER to ADDRESS, which may hold {path} and {line}; may be repeated
    #[arg(long, value_name = "[FOLDER=]ADDRESS")]
    source_link: Vec<String>,
}

impl Links {
    pub(crate) fn parsed(&self) -> field_model::Result<SourceLinks> {
        self.source_link
            .iter()
            .try_fold(SourceLinks::new(), |links, link| {
                let (folder, address) = link
                    .split_once('=')
                    .filter(|(folder, _)| !folder.contains("://"))
                    .unwrap_or(("", link));
                links.with(folder, address)
            })
    }
}

/// The layout flags that were given to the command, whichever it is.
pub(crate) struct Asked(Option<View>, Option<Target>, Option<Os>, Option<Runtime>);

impl Asked {
    pub(crate) fn of(matches: &clap::ArgMatches) -> Self {
        fn given<T: Copy + Send + Sync + 'static>(
            matches: &clap::ArgMatches,
            flag: &str,
        ) -> Option<T> {
            matches.subcommand()?.1.try_get_one(flag).ok()?.copied()
        }
        Self(
            given(matches, "layout"),
            given(matches, "target"),
            given(matches, "os"),
            given(matches, "runtime"),
        )
    }

    /// A warning for each flag that `graph` does not follow, as a PDB or a dump cannot be laid out anew.
    pub(crate) fn unmet(&self, graph: &Graph) -> Vec<String> {
        fn unmet<T: PartialEq + std::fmt::Display>(
            flag: &str,
            asked: Option<T>,
            held: Option<T>,
        ) -> Option<String> {
            let (asked, held) = asked.zip(held).filter(|(asked, held)| asked != held)?;
            Some(format!(
                "its layouts are fixed as `{held}`, so `--{flag} {asked}` does not apply"
            ))
        }
        let path = graph.files().next().unwrap_or(Path::new("")).display();
        let all = [
            unmet("layout", self.0, graph.view()),
            unmet("target", self.1, graph.target()),
            unmet("os", self.2, graph.os()),
            unmet("runtime", self.3, graph.runtime()),
        ];
        all.into_iter()
            .flatten()
            .map(|why| format!("{path}: {why}"))
            .collect()
    }
}

/// Parses one of the library's keyword enums, and lets help and completions list the words.
pub(crate) fn words<T>(all: &[T], word: fn(T) -> &'static str) -> impl TypedValueParser<Value = T>
where
    T: std::str::FromStr<Err = field_model::Error> + Clone + Send + Sync + 'static,
{
    // Without these, the nearest word to `amd64` would be `arm64`.
    const ALIASES: &[(&str, &str)] = &[
        ("net8.0", "net8"),
        ("net9.0", "net9"),
        ("net10.0", "net10"),
        ("net11.0", "net11"),
        ("amd64", "x64"),
        ("x86_64", "x64"),
        ("aarch64", "arm64"),
        ("marshaled", "marshalled"),
    ];
    let aliases = |word| {
        ALIASES
            .iter()
            .filter(move |alias| alias.1 == word)
            .map(|alias| alias.0)
    };
    let values = all
        .iter()
        .cloned()
        .map(word)
        .map(|word| PossibleValue::new(word).aliases(aliases(word)));
    PossibleValuesParser::new(values).try_map(|typed| {
        ALIASES
            .iter()
            .find(|alias| alias.0 == typed)
            .map_or(&*typed, |alias| alias.1)
            .parse::<T>()
    })
}

/// Parses a number in any of the forms that debuggers and disassemblers print.
pub(crate) fn number<T: TryFrom<u64>>(text: &str) -> Result<T, String> {
    let number = field_model::number::parse(text).map_err(|error| error.to_string())?;
    T::try_from(number).map_err(|_| format!("{number} is out of range"))
}

/// A place in a program.
#[derive(Clone)]
pub(crate) enum Place {
    Address(u64),
    Symbol(String),
}

/// Parses an address, and takes what cannot be meant as one for the name of a symbol.
pub(crate) fn place(text: &str) -> Result<Place, String> {
    let looks_like_number = text.is_empty()
        || text.starts_with(|first: char| first.is_ascii_digit() || first == '-')
        || text.len() >= 8 && text.bytes().all(|byte| byte.is_ascii_hexdigit());
    match number(text) {
        Err(_) if !looks_like_number => Ok(Place::Symbol(text.to_owned())),
        address => address.map(Place::Address),
    }
}

/// The form of a report.
#[derive(clap::ValueEnum, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum ReportFormat {
    #[default]
    Text,
    Json,
}
