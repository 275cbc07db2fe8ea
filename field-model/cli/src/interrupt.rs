//! Removes the half-written output file when the process is told to stop.

use std::io;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use tempfile::NamedTempFile;

static UNFINISHED: Mutex<Option<PathBuf>> = Mutex::new(None);

fn unfinished() -> MutexGuard<'static, Option<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Makes a temporary file with `create`, which goes away on Ctrl-C too.
pub(crate) fn removable(
    create: impl FnOnce() -> io::Result<NamedTempFile>,
) -> io::Result<NamedTempFile> {
    static HANDLER: Once = Once::new();
    HANDLER.call_once(install);
    let mut unfinished = unfinished();
    create().inspect(|file| *unfinished = Some(file.path().to_owned()))
}

/// Runs `keep`, which gives that file its final name, unless the process is stopping.
pub(crate) fn unless_stopping<T>(keep: impl FnOnce() -> T) -> T {
    let mut unfinished = unfinished();
    *unfinished = None;
    keep()
}

/// The caller holds on to the lock until the process ends, so that no other file is made.
fn clean_up() -> MutexGuard<'static, Option<PathBuf>> {
    let unfinished = unfinished();
    unfinished
        .iter()
        .for_each(|path| drop(std::fs::remove_file(path)));
    unfinished
}

#[cfg(unix)]
fn install() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};

    // A signal that `nohup` or a shell's background job ignores must stay ignored.
    #[allow(unsafe_code)]
    let is_heeded = |&signal: &i32| {
        // SAFETY: all zeros is a valid `sigaction`, and with a null new action the call only reads.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &raw mut action) == 0
                && action.sa_sigaction != libc::SIG_IGN
        }
    };
    let heeded = [SIGINT, SIGTERM, SIGHUP, SIGQUIT]
        .into_iter()
        .filter(is_heeded);
    let Ok(mut signals) = signal_hook::iterator::Signals::new(heeded) else {
        return;
    };
    std::thread::spawn(move || {
        for signal in &mut signals {
            let _stopping = clean_up();
            // A shell stops its script only if the command died of the signal.
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
}

#[cfg(windows)]
fn install() {
    /// `STATUS_CONTROL_C_EXIT`, with which Windows itself would end the process.
    const INTERRUPTED: i32 = 0xc000_013a_u32.cast_signed();
    let _ = ctrlc::set_handler(|| {
        let _stopping = clean_up();
        std::process::exit(INTERRUPTED);
    });
}

#[cfg(not(any(unix, windows)))]
fn install() {}
