//! Writing a file so that a failure leaves the old one whole.

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

/// A file could not be read or written.
#[derive(Debug, thiserror::Error)]
#[error("cannot {action} {}: {cause}", path.display())]
pub struct FileError {
    action: &'static str,
    path: PathBuf,
    cause: io::Error,
}

impl FileError {
    pub(crate) fn reading(path: &Path, cause: io::Error) -> Self {
        Self { action: "read", path: path.to_owned(), cause }
    }

    /// The file in question.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What the operating system reported.
    pub fn cause(&self) -> &io::Error {
        &self.cause
    }
}

/// Writes beside `path` and renames once all is written. Missing folders are created.
pub(crate) fn replace(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), FileError> {
    let attempt = || {
        // Follow a link, so that it is the target that gets replaced.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let old = fs::metadata(&target).ok();
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            return Err(io::Error::other("it exists and is not a regular file"));
        }
        let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        fs::create_dir_all(folder)?;
        // Unlike a plain temporary file, this one gets the permissions of any new file.
        let mut draft = tempfile::Builder::new().make_in(folder, |draft| fs::File::create_new(draft))?;
        if let Some(old) = old {
            draft.as_file().set_permissions(old.permissions())?;
        }
        let mut out = BufWriter::with_capacity(1 << 16, draft.as_file_mut());
        write(&mut out)?;
        out.into_inner()?.sync_data()?;
        draft.persist(&target)?;
        Ok(())
    };
    attempt().map_err(|cause| FileError { action: "write", path: path.to_owned(), cause })
}
