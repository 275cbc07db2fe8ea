//! Shows downloads on standard error, if that is a terminal.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use anstyle::AnsiColor;
use field_model::resolve::DownloadEvent;
use indicatif::{MultiProgress, ProgressBar, ProgressStyle};

use crate::session::complain;

/// A bar for each request that is under way.
#[derive(Default)]
pub(crate) struct DownloadBars {
    all: MultiProgress,
    by_url: Mutex<HashMap<String, ProgressBar>>,
}

impl DownloadBars {
    pub(crate) fn show(&self, event: DownloadEvent<'_>) {
        let mut bars = self.by_url.lock().unwrap_or_else(PoisonError::into_inner);
        match event {
            DownloadEvent::Progress {
                url,
                received,
                total,
                ..
            } if !self.all.is_hidden() => {
                let bar = bars
                    .entry(url.to_owned())
                    .or_insert_with(|| self.start(url));
                if let Some(total) = total.filter(|_| bar.length().is_none()) {
                    bar.set_length(total);
                    bar.set_style(style("{spinner} {bytes}/{total_bytes} {bar:20} {wide_msg}"));
                }
                bar.set_position(received);
            }
            DownloadEvent::Finished(url) => {
                if let Some(bar) = bars.remove(url) {
                    bar.finish_and_clear();
                    self.all.remove(&bar);
                }
            }
            DownloadEvent::Warning(warning) => {
                self.all
                    .suspend(|| complain(AnsiColor::Yellow, "warning", &warning));
            }
            _ => {}
        }
    }

    fn start(&self, url: &str) -> ProgressBar {
        let bar = self.all.add(ProgressBar::no_length());
        bar.set_style(style("{spinner} {bytes} {wide_msg}"));
        bar.set_message(field_model::Printable(url).to_string());
        bar.enable_steady_tick(Duration::from_millis(120));
        bar
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("the template is sound")
}
