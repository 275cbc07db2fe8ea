//! Keeps the process alive when a mapped file shrinks or its disk goes away.
//!
//! Reading such a page raises `SIGBUS`. For an address in one of our mappings, the handler maps zeros over the rest of
//! it and sets a flag. The reader then meets what looks like a damaged file, and its result is thrown away. Any other
//! `SIGBUS` goes to the handler that was there before. Windows needs none of this: it lets no mapped file shrink.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::ptr;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// The record of one mapping. The handler may take no lock, so slots form a list that only grows, and are used again.
struct Slot {
    /// Odd while the other fields describe a mapping. It grows with each change, so the handler can tell a torn read.
    version: AtomicUsize,
    start: AtomicUsize,
    end: AtomicUsize,
    flag: AtomicPtr<AtomicBool>,
    next: Option<&'static Slot>,
}

static FIRST: AtomicPtr<Slot> = AtomicPtr::new(ptr::null_mut());
static FREE: Mutex<Vec<&'static Slot>> = Mutex::new(Vec::new());
/// The handler that ours replaced, and the size of a page.
static BEFORE: OnceLock<(libc::sigaction, usize)> = OnceLock::new();

/// Covers a mapping until it is dropped, which must happen before the mapping is.
pub(super) struct Guard {
    slot: &'static Slot,
    _flag: Arc<AtomicBool>,
}

impl Guard {
    /// `flag` is set if a page of `map` cannot be read.
    pub(super) fn new(map: &memmap2::Mmap, flag: Arc<AtomicBool>) -> Self {
        let mut free = FREE.lock().unwrap_or_else(PoisonError::into_inner);
        let slot = free.pop().unwrap_or_else(|| {
            let (version, start, end, flag) = Default::default();
            let slot: &Slot = Box::leak(Box::new(Slot {
                version,
                start,
                end,
                flag,
                next: first(),
            }));
            FIRST.store(ptr::from_ref(slot).cast_mut(), SeqCst);
            slot
        });
        slot.start.store(map.as_ptr().addr(), SeqCst);
        slot.end.store(map.as_ptr().addr() + map.len(), SeqCst);
        slot.flag.store(Arc::as_ptr(&flag).cast_mut(), SeqCst);
        slot.version.fetch_add(1, SeqCst);
        Self { slot, _flag: flag }
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        self.slot.version.fetch_add(1, SeqCst);
        FREE.lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push(self.slot);
    }
}

fn first() -> Option<&'static Slot> {
    // SAFETY: it is null or points to a slot that was leaked.
    unsafe { FIRST.load(SeqCst).as_ref() }
}

/// Installs the handler, once for the process. From then on it covers every mapping, earlier ones included.
pub(super) fn install_handler() {
    BEFORE.get_or_init(install);
}

fn install() -> (libc::sigaction, usize) {
    // SAFETY: all zeros is a valid `sigaction`, and `handle` has the signature that `SA_SIGINFO` calls for.
    unsafe {
        let (mut ours, mut before): (libc::sigaction, libc::sigaction) = std::mem::zeroed();
        ours.sa_sigaction = handle as *const () as usize;
        ours.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        libc::sigaction(libc::SIGBUS, &raw const ours, &raw mut before);
        (before, libc::sysconf(libc::_SC_PAGESIZE) as usize)
    }
}

extern "C" fn handle(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    let Some((before, page)) = BEFORE.get() else {
        return;
    };
    // SAFETY: the system passes a valid `siginfo_t`.
    let address = unsafe { (*info).si_addr() };
    for slot in std::iter::successors(first(), |slot| slot.next) {
        let version = slot.version.load(SeqCst);
        let (range, flag) = (
            slot.start.load(SeqCst)..slot.end.load(SeqCst),
            slot.flag.load(SeqCst),
        );
        if version % 2 == 1
            && range.contains(&address.addr())
            && slot.version.load(SeqCst) == version
        {
            let from = address.map_addr(|address| address / page * page);
            let how = libc::MAP_PRIVATE | libc::MAP_ANON | libc::MAP_FIXED;
            // SAFETY: the thread that faulted borrows this mapping, so the mapping and its guard, which owns the flag,
            // are alive. Only pages of that mapping are replaced, and they stay readable.
            unsafe {
                (*flag).store(true, SeqCst);
                if libc::mmap(from, range.end - from.addr(), libc::PROT_READ, how, -1, 0)
                    != libc::MAP_FAILED
                {
                    return;
                }
            }
        }
    }
    // SAFETY: the earlier handler is called with the signature that its flags state.
    unsafe {
        match before.sa_sigaction {
            libc::SIG_DFL | libc::SIG_IGN => {
                libc::sigaction(signal, before, ptr::null_mut());
                libc::raise(signal);
            }
            other if before.sa_flags & libc::SA_SIGINFO != 0 => {
                type Handler = extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void);
                std::mem::transmute::<usize, Handler>(other)(signal, info, context);
            }
            other => std::mem::transmute::<usize, extern "C" fn(c_int)>(other)(signal),
        }
    }
}
