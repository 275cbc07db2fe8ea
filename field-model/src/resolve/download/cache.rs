//! Writes to a cache that other programs read at the same time.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

/// Who may read what is put into a cache.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Readers {
    /// As the user's other files. A symbol store may serve a team.
    Usual,
    /// As debuginfod's client has it: the owner alone, who may not write it either.
    Owner,
}

/// A file without a name, which goes away however the process ends. It lies near `target`, as the system's folder for
/// such files may be held in memory.
pub(super) fn scratch_file(target: Option<&Path>) -> io::Result<File> {
    let mut folders = target.into_iter().flat_map(Path::ancestors);
    let nearest = folders.find(|folder| folder.is_dir());
    match nearest.map(tempfile::tempfile_in) {
        Some(Ok(file)) => Ok(file),
        _ => tempfile::tempfile(),
    }
}

/// Gives `path` these bytes, all at once. Its folder is made if it is not there.
pub(super) fn put(path: &Path, bytes: &[u8], readers: Readers) -> io::Result<()> {
    let folder = path.parent().unwrap_or(Path::new("."));
    let written = write(folder, path, bytes, readers);
    if written.is_err() {
        // This fails unless the folder is empty.
        _ = fs::remove_dir(folder);
    }
    written
}

#[cfg_attr(not(unix), expect(unused_variables))]
fn write(folder: &Path, path: &Path, bytes: &[u8], readers: Readers) -> io::Result<()> {
    let (folders, files) = (&mut fs::DirBuilder::new(), &mut tempfile::Builder::new());
    #[cfg(unix)]
    {
        use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
        let (folder_mode, file_mode) = match readers {
            Readers::Usual => (0o777, 0o666),
            Readers::Owner => (0o700, 0o400),
        };
        folders.mode(folder_mode);
        files.permissions(fs::Permissions::from_mode(file_mode));
    }
    folders.recursive(true).create(folder)?;
    let mut file = files.tempfile_in(folder)?;
    file.write_all(bytes)?;
    file.as_file().sync_data()?;
    file.persist(path)?;
    Ok(())
}
