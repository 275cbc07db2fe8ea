//! Where results go: standard output, or a file that is replaced only when the result is whole.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf, Prefix};

use tempfile::NamedTempFile;

use crate::interrupt;

/// How many links in a row are followed, as on Linux.
const LINKS: usize = 40;

/// Opens at the first write, so that a command which fails early touches nothing.
pub(crate) struct Output {
    path: Option<PathBuf>,
    sink: Option<Sink>,
}

enum Sink {
    Stdout,
    Stderr,
    /// A device, a pipe or an inherited descriptor, which cannot be replaced.
    Direct(File),
    /// A file beside the destination, which is given second.
    Temporary(NamedTempFile, PathBuf),
    /// The reader has gone, as `head` does. The rest is dropped, so that the exit status still tells of findings.
    Closed,
}

impl Output {
    pub(crate) fn new(path: Option<PathBuf>) -> Self {
        Self {
            path: path.filter(|path| path != Path::new("-")),
            sink: None,
        }
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    fn open(&self) -> io::Result<Sink> {
        let Some(path) = &self.path else {
            return Ok(Sink::Stdout);
        };
        // Through a link, the file that it names is replaced, and the link stays.
        let mut destination = std::path::absolute(path)?;
        for _ in 0..LINKS {
            match descriptor(&destination) {
                Some(1) => return Ok(Sink::Stdout),
                Some(2) => return Ok(Sink::Stderr),
                Some(_) => return File::options().append(true).open(path).map(Sink::Direct),
                None => {}
            }
            let Ok(target) = destination.read_link() else {
                break;
            };
            destination.pop();
            destination.push(target);
        }
        let existing = path.metadata().ok();
        if is_windows_device(&destination)
            || destination.is_symlink()
            || existing.as_ref().is_some_and(|about| !about.is_file())
        {
            return File::options().write(true).open(path).map(Sink::Direct);
        }
        let folder = destination.parent().unwrap_or(&destination);
        folder.metadata()?;
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let temporary =
            interrupt::removable(|| builder.prefix(".fieldmodel-").tempfile_in(folder))?;
        if let Some(about) = existing {
            temporary.as_file().set_permissions(about.permissions())?;
        }
        Ok(Sink::Temporary(temporary, destination))
    }

    fn with_sink(&mut self, act: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
        let opened = if let Some(sink) = self.sink.take() {
            Ok(sink)
        } else {
            self.open()
        };
        let result = opened.and_then(|sink| match self.sink.insert(sink) {
            Sink::Stdout => act(&mut io::stdout().lock()),
            Sink::Stderr => act(&mut io::stderr().lock()),
            Sink::Direct(file) => act(file),
            Sink::Temporary(file, _) => act(file.as_file_mut()),
            Sink::Closed => Ok(()),
        });
        match result {
            Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => {
                self.sink = Some(Sink::Closed);
                Ok(())
            }
            other => other.map_err(|cause| self.named(cause)),
        }
    }

    fn named(&self, cause: io::Error) -> io::Error {
        match &self.path {
            Some(path) => io::Error::new(cause.kind(), format!("{}: {cause}", path.display())),
            None => cause,
        }
    }

    /// Puts the file in place. Without this call, what was written to a file is thrown away.
    pub(crate) fn commit(mut self) -> io::Result<()> {
        self.flush()?;
        let Some(Sink::Temporary(file, destination)) = self.sink.take() else {
            return Ok(());
        };
        let saved = file.as_file().sync_all().and_then(|()| {
            interrupt::unless_stopping(|| {
                file.persist(destination)
                    .map(drop)
                    .map_err(|failed| failed.error)
            })
        });
        saved.map_err(|cause| self.named(cause))
    }
}

/// The number of the descriptor that `path` stands for, as `/dev/fd/1` does. `/dev/stdout` is a link to such a path.
///
/// The shell has opened the file behind it already, perhaps to append, and other commands may be writing to it too.
fn descriptor(path: &Path) -> Option<u32> {
    let (number, folder) = (
        path.file_name()?.to_str()?.parse().ok()?,
        path.parent()?.canonicalize().ok()?,
    );
    let folders = ["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"];
    (cfg!(unix)
        && folders
            .iter()
            .any(|own| Path::new(own).canonicalize().is_ok_and(|own| own == folder)))
    .then_some(number)
}

/// Whether `absolute` is `NUL`, `CON` or a named pipe, whose absolute paths are as `\\.\NUL`. They have no metadata.
fn is_windows_device(absolute: &Path) -> bool {
    let Some(Component::Prefix(prefix)) = absolute.components().next() else {
        return false;
    };
    matches!(prefix.kind(), Prefix::DeviceNS(name) if !name.as_encoded_bytes().ends_with(b":"))
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.with_sink(|sink| sink.write_all(bytes))
            .map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.with_sink(|sink| sink.flush())
    }
}
