//! `pdz IN.pdb OUT.pdz`

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, bail};

fn main() -> Result<()> {
    let paths: Vec<_> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let [from, to] = &paths[..] else {
        bail!("usage: pdz IN.pdb OUT.pdz")
    };
    let pdb = ms_pdb_msf::Msf::open(from)?;
    let mut pdz = ms_pdb_msfz::MsfzWriter::create(to)?;
    // Small chunks, so that records cross them.
    pdz.set_uncompressed_chunk_size_threshold(1 << 16);
    pdz.reserve_num_streams(pdb.num_streams() as usize);
    for stream in (1..pdb.num_streams()).filter(|&stream| pdb.is_stream_valid(stream)) {
        pdz.stream_writer(stream)?
            .write_all(&pdb.read_stream_to_vec(stream)?)?;
    }
    pdz.finish()?;
    Ok(())
}
