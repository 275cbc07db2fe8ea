//! Tables, and the figures in them.

use std::time::Duration;

/// A table whose first row is its heading.
pub fn table(rows: &[Vec<String>]) -> String {
    let line = |row: &Vec<String>| format!("| {} |\n", row.join(" | "));
    let Some((heading, body)) = rows.split_first() else {
        return String::new();
    };
    format!(
        "{}|{}\n{}",
        line(heading),
        "---|".repeat(heading.len()),
        body.iter().map(line).collect::<String>()
    )
}

/// A number to two or three digits, which is as far as timings repeat.
pub fn number(value: f64) -> String {
    let decimals = usize::from(value < 100.0) + usize::from(value < 3.0);
    format!("{value:.decimals$}")
}

/// A time in the unit that suits it.
pub fn time(time: Duration) -> String {
    match time.as_secs_f64() {
        seconds @ 1.0.. => format!("{} s", number(seconds)),
        seconds @ 1e-3.. => format!("{} ms", number(seconds * 1e3)),
        seconds => format!("{} µs", number(seconds * 1e6)),
    }
}

/// A size in millions of bytes.
pub fn megabytes(bytes: u64) -> String {
    format!("{} MB", number(bytes as f64 / 1e6))
}
