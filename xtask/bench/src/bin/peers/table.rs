//! The rows of the table, and their targets.

use std::thread;

use fieldmodel_bench::markdown::{self, megabytes, number};

use crate::side::Measured;

/// What our time must be beside the peer's.
#[derive(Clone, Copy)]
pub enum Speed {
    TimesAsFast(f64),
    WithinTimes(f64),
}

/// What our peak memory must be.
#[derive(Clone, Copy)]
pub enum Memory {
    Any,
    Under(u64),
    OneIn(u64),
}

pub struct Row {
    ours: String,
    peer: String,
    ratio: String,
    target: String,
    is_met: bool,
    memory: String,
}

impl Row {
    pub fn timed(ours: &Measured, peer: &Measured, speed: Speed, memory: Memory) -> Self {
        let lead = peer.time.div_duration_f64(ours.time);
        let (ratio, target, is_fast) = match speed {
            Speed::TimesAsFast(least) => (
                format!("{}× as fast", number(lead)),
                format!("{least}×"),
                lead >= least,
            ),
            Speed::WithinTimes(most) => (
                format!("{}× its time", number(lead.recip())),
                format!("within {most}×"),
                lead.recip() <= most,
            ),
        };
        let (bound, is_small) = match memory {
            Memory::Any => (String::new(), true),
            Memory::Under(bytes) => (
                format!(", under {} MB", bytes / 1_000_000),
                ours.resident < bytes,
            ),
            Memory::OneIn(parts) => (
                format!(", 1/{parts} of its memory"),
                ours.resident * parts <= peer.resident,
            ),
        };
        Self {
            ours: markdown::time(ours.time),
            peer: format!("{}: {}", peer.reader, markdown::time(peer.time)),
            ratio,
            target: target + &bound,
            is_met: is_fast && is_small,
            memory: format!(
                "{} / {}",
                megabytes(ours.resident),
                megabytes(peer.resident)
            ),
        }
    }

    /// A row whose only target is our peak memory.
    pub fn memory_only(ours: &Measured, peer: &Measured, most: u64) -> Self {
        let (target, is_met) = (
            format!("under {} MB", most / 1_000_000),
            ours.resident < most,
        );
        Self {
            target,
            is_met,
            ..Self::timed(ours, peer, Speed::WithinTimes(f64::MAX), Memory::Any)
        }
    }

    pub fn heap(held: u64, peak: u64, records: u64, most: f64) -> Self {
        let ratio = held as f64 / records as f64;
        Self {
            ours: megabytes(held),
            peer: format!("its type records: {}", megabytes(records)),
            ratio: format!("{}× their size", number(ratio)),
            target: format!("within {most}×"),
            is_met: ratio <= most,
            memory: format!("{} of heap while building", megabytes(peak)),
        }
    }
}

/// The table of named rows, under a line on the machine.
pub fn render(rows: &[(String, Row)]) -> String {
    let heading = [
        "work",
        "ours",
        "peer",
        "ratio",
        "target",
        "met",
        "peak memory, ours / peer",
    ];
    let mut lines = vec![heading.map(String::from).to_vec()];
    for (work, row) in rows {
        let met = if row.is_met { "yes" } else { "**no**" };
        let cells: [&str; 7] = [
            work,
            &row.ours,
            &row.peer,
            &row.ratio,
            &row.target,
            met,
            &row.memory,
        ];
        lines.push(cells.map(String::from).to_vec());
    }
    format!(
        "Medians, measured on {}.\n\n{}",
        machine(),
        markdown::table(&lines)
    )
}

fn machine() -> String {
    use std::env::consts::{ARCH, OS};

    let cores = thread::available_parallelism().map_or(1, usize::from);
    let description = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = description
        .lines()
        .find_map(|line| Some(line.strip_prefix("model name")?.split_once(": ")?.1));
    format!("{cores} cores of {} ({OS})", model.unwrap_or(ARCH))
}
