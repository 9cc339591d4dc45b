//! Files are written whole or not at all.
//!
//! On Linux a file has no name until it is complete, so no signal can leave a part of it behind. Elsewhere it has a
//! hidden name meanwhile, and a write that is cancelled removes it.

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use atomic_write_file::AtomicWriteFile;

use crate::Error;

/// Large files are written in blocks of this many bytes, which makes the cost of each call to the system negligible.
const BLOCK: usize = 1 << 16;

/// Writes `contents` to a new file beside `path`, which then takes the place of any file at `path`.
pub fn write_file(path: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> Result<(), Error> {
    stage(path.as_ref(), Cancel::NEVER, |out| out.write_all(contents.as_ref()))?.commit()
}

/// Finds out whether a file can be written at `path`, and leaves everything as it was.
pub fn check_writable(path: impl AsRef<Path>) -> Result<(), Error> {
    stage(path.as_ref(), Cancel::NEVER, |_| Ok(())).map(drop)
}

/// The flag that ends a write, if there is one.
#[derive(Clone, Copy)]
pub(super) struct Cancel<'a>(pub Option<&'a AtomicBool>);

impl Cancel<'_> {
    pub const NEVER: Self = Self(None);

    pub fn is_set(self) -> bool {
        self.0.is_some_and(|flag| flag.load(Ordering::Relaxed))
    }
}

struct Cancellable<'a>(&'a mut AtomicWriteFile, Cancel<'a>);

impl Write for Cancellable<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.1.is_set() { Err(io::Error::other("cancelled")) } else { self.0.write(bytes) }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// A complete file that has not yet taken its name.
pub(super) struct Staged {
    file: AtomicWriteFile,
    path: PathBuf,
}

pub(super) fn unwritable(path: &Path) -> impl Fn(io::Error) -> Error {
    move |cause| Error::Write { path: path.into(), cause }
}

pub(super) fn stage(
    path: &Path,
    cancel: Cancel,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<Staged, Error> {
    let attempt = || {
        // Through a link, it is the target that is replaced.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.into());
        if fs::metadata(&target).is_ok_and(|old| !old.is_file()) {
            return Err(io::Error::other("it exists, and is not an ordinary file"));
        }
        let mut file = AtomicWriteFile::open(target)?;
        let mut out = BufWriter::with_capacity(BLOCK, Cancellable(&mut file, cancel));
        write(&mut out).and_then(|()| out.flush())?;
        drop(out);
        Ok(Staged { file, path: path.into() })
    };
    attempt()
        .map_err(|cause| if cancel.is_set() { Error::Cancelled } else { unwritable(path)(cause) })
}

impl Staged {
    pub fn commit(self) -> Result<(), Error> {
        self.file.commit().map_err(unwritable(&self.path))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cancelled_write_leaves_the_old_file_and_no_other() {
        let (folder, flag) = (tempfile::tempdir().unwrap(), AtomicBool::new(false));
        let path = folder.path().join("plan.csv");
        write_file(&path, "old").unwrap();
        let staged = stage(&path, Cancel(Some(&flag)), |out| {
            out.write_all(&[0; 2 * BLOCK])?;
            flag.store(true, Ordering::Relaxed);
            out.write_all(b"more")
        });
        assert!(matches!(staged, Err(Error::Cancelled)));
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    }
}
