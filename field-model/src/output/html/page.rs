//! The frame of a page, and the way that data gets into it.

use std::io::Write;

use base64::prelude::{BASE64_STANDARD, Engine};
use rayon::prelude::*;
use serde::Serialize;
use sha2::{Digest, Sha256};

use super::catalog::Catalog;
use super::pool::{Chunk, Pool};
use super::row::Role;
use super::sheet::Sheet;
use crate::Result;
use crate::graph::{Binding, ByteOrder, Graph, Identity};
use crate::output::redaction::Redaction;
use crate::output::show;
use crate::output::source_links::{Linker, SourceLinks};

/// Entries in one block of details. Parsing one takes the browser about a millisecond.
const CHUNK: usize = 256;
/// Chunks that are formatted between two writes.
const BATCH: usize = 16;
/// A badly damaged file has thousands of warnings. Each type that they touch says so itself.
const WARNINGS: usize = 100;

const BODY: &str = include_str!("assets/body.html");
const STYLE: &str = concat!(
    include_str!("assets/frame.css"),
    include_str!("assets/sheet.css"),
    include_str!("assets/table.css"),
    include_str!("assets/compare.css"),
    include_str!("assets/print.css"),
);
const SHARED_SCRIPT: &str = concat!(
    "\"use strict\";\n",
    include_str!("assets/dom.js"),
    include_str!("assets/data.js"),
    include_str!("assets/locate.js"),
    include_str!("assets/search.js"),
    include_str!("assets/list.js"),
    include_str!("assets/byte_map.js"),
    include_str!("assets/table.js"),
    include_str!("assets/sheet.js"),
    include_str!("assets/finder.js"),
    include_str!("assets/frame.js"),
);

bitflags::bitflags! {
    /// What the index says of an entry. The script knows each by its name in lower case.
    #[derive(Clone, Copy, Default)]
    pub(super) struct Flags: u8 {
        /// Its layout is unknown.
        const UNKNOWN = 1;
        /// It is on the page only because another type holds it.
        const NEEDED = 1 << 1;
        /// It is the toolchain's or the system's.
        const FOREIGN = 1 << 2;
        const UNNAMED = 1 << 3;
        /// rustc made it only for debuggers.
        const HELPER = 1 << 4;
        const FUTURE = 1 << 5;
        /// Some of its padding is deliberate.
        const DELIBERATE = 1 << 6;
    }
}

/// What a page says of a file that it was made from.
#[derive(Serialize)]
pub(super) struct Source<'g> {
    /// Without its folder, as pages get passed around.
    name: String,
    format: crate::graph::Format,
    /// What its layouts hold for.
    conditions: Vec<String>,
    has_slots: bool,
    big_endian: bool,
    identity: Option<&'g Identity>,
    warnings: Vec<String>,
    warning_count: usize,
}

impl<'g> Source<'g> {
    pub(super) fn of(graph: &'g Graph) -> Self {
        let path = graph.path();
        let name = path
            .file_name()
            .unwrap_or(path.as_os_str())
            .to_string_lossy()
            .into_owned();
        let whole = path.display().to_string();
        Self {
            format: graph.format(),
            conditions: show::conditions(graph),
            has_slots: graph.binding() == Binding::Slot,
            big_endian: graph.byte_order() == ByteOrder::Big,
            identity: graph.identity(),
            warnings: graph
                .warnings()
                .take(WARNINGS)
                .map(|warning| warning.replacen(&whole, &name, 1))
                .collect(),
            warning_count: graph.warnings().len(),
            name,
        }
    }
}

/// The number of the first details that follow those of so many entries.
pub(super) fn after_entries(entries: usize) -> usize {
    entries.next_multiple_of(CHUNK)
}

/// Writes a page whose `script` lists `index`. `describe(first, count)` gives the details of some of its `entries`.
/// The sheets of the catalog's held types follow them.
pub(super) fn write<'a, 'g: 'a, Details: Serialize>(
    script: &str,
    catalog: &Catalog<'g>,
    index: &impl Serialize,
    links: &SourceLinks,
    entries: usize,
    describe: impl Fn(usize, usize) -> Chunk<'a, 'g, Details> + Sync,
    out: &mut dyn Write,
) -> Result<()> {
    let script = [SHARED_SCRIPT, script].concat();
    let hash = |text: &str| BASE64_STANDARD.encode(Sha256::digest(text));
    let policy = format!(
        "default-src 'none'; script-src 'sha256-{}'; style-src 'sha256-{}'; base-uri 'none'; form-action 'none'; \
         require-trusted-types-for 'script'",
        hash(&script),
        hash(STYLE)
    );
    write!(
        out,
        include_str!("assets/head.html"),
        policy = policy,
        style = STYLE
    )?;
    out.write_all(BODY.as_bytes())?;
    let flags: serde_json::Map<_, _> = Flags::all()
        .iter_names()
        .map(|(name, flag)| (name.to_lowercase(), flag.bits().into()))
        .collect();
    let format = serde_json::json!({ "chunk": CHUNK, "roles": Role::WORDS, "flags": flags });
    let (redaction, linker) = (&catalog.redaction, Linker::new(links, catalog.graphs()));
    out.write_all(&block("format", &format, redaction)?)?;
    out.write_all(&block("index", index, redaction)?)?;
    writeln!(out, "<script>{script}</script>")?;
    let held = catalog.held();
    let of_entries = entries.div_ceil(CHUNK);
    let chunks = of_entries + held.len().div_ceil(CHUNK);
    let chunk_block = |chunk: usize| {
        let id = format!("chunk-{chunk}");
        if chunk < of_entries {
            let details = describe(chunk * CHUNK, CHUNK.min(entries - chunk * CHUNK));
            return block(&id, &details.written(&linker), redaction);
        }
        let mut pool = Pool::new(catalog);
        let types = held.iter().skip((chunk - of_entries) * CHUNK).take(CHUNK);
        let entries = types.map(|&ty| Sheet::new(ty, &mut pool)).collect();
        block(&id, &Chunk { entries, pool }.written(&linker), redaction)
    };
    for first in (0..chunks).step_by(BATCH) {
        let batch = (first..chunks.min(first + BATCH)).into_par_iter();
        for block in batch.map(chunk_block).collect::<Result<Vec<_>>>()? {
            out.write_all(&block)?;
        }
    }
    Ok(out.write_all(b"</body>\n</html>\n")?)
}

/// `value` as a data block. It has no `<`, so nothing in it can end the block or open a comment.
fn block(id: &str, value: &impl Serialize, redaction: &Redaction) -> Result<Vec<u8>> {
    let mut json = Vec::new();
    crate::output::write_json(value, &mut json)?;
    let json = redaction.json(json);
    let mut block = format!(r#"<script type="application/json" id="{id}">"#).into_bytes();
    block.reserve(json.len());
    let mut start = 0;
    for at in memchr::memchr_iter(b'<', &json) {
        block.extend_from_slice(&json[start..at]);
        block.extend_from_slice(br"\u003c");
        start = at + 1;
    }
    block.extend_from_slice(&json[start..]);
    block.extend_from_slice(b"</script>\n");
    Ok(block)
}
