//! Files are written whole or not at all.

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::{Builder, TempPath};

use crate::Error;

/// Writes `contents` to a new file beside `path`, and then renames it to `path`.
pub fn write_file(path: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> Result<(), Error> {
    stage(path.as_ref(), |out| out.write_all(contents.as_ref()))?.commit()
}

/// A complete file that has not yet taken its name.
pub(super) struct Staged {
    temporary: TempPath,
    path: PathBuf,
}

pub(super) fn unwritable(path: &Path) -> impl Fn(io::Error) -> Error {
    move |cause| Error::Write { path: path.into(), cause }
}

pub(super) fn stage(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<Staged, Error> {
    stage_boxed(path, Box::new(write))
}

type Contents<'a> = Box<dyn FnOnce(&mut dyn Write) -> io::Result<()> + 'a>;

/// Compiled once, and not for each caller.
fn stage_boxed(path: &Path, write: Contents) -> Result<Staged, Error> {
    let attempt = || {
        // Through a link, it is the target that is replaced.
        let path = fs::canonicalize(path).unwrap_or_else(|_| path.into());
        let old = fs::metadata(&path).ok();
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            return Err(io::Error::other("it exists, and is not an ordinary file"));
        }
        let folder =
            path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        fs::metadata(folder)?;
        let file = Builder::new()
            .prefix(".hedgeflow")
            .make_in(folder, |path| fs::File::create_new(path))?;
        if let Some(old) = old {
            file.as_file().set_permissions(old.permissions())?;
        }
        let mut out = BufWriter::new(file);
        write(&mut out)?;
        Ok(Staged { temporary: out.into_inner()?.into_temp_path(), path })
    };
    attempt().map_err(unwritable(path))
}

impl Staged {
    pub fn commit(self) -> Result<(), Error> {
        self.temporary.persist(&self.path).map_err(|failure| unwritable(&self.path)(failure.error))
    }
}
