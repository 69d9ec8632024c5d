//! The saved work of one study: a file for each unit, sealed against damage and mix-ups.
//!
//! In format 2 a file is a line with the format and the build, a seal, and MessagePack with named
//! fields. So a new field needs only a default, and no new format. Format 1 had no first line, and
//! its body is postcard.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::identity::{BUILD, digest};
use crate::error::{Error, Result};
use crate::workers::check_cancelled;

/// The format of saved work, and of the manifests that list it.
pub const FORMAT: u32 = 2;
pub const FOLDER: &str = ".drlcp";
pub const SAVED: &str = ".unit";
pub const PARTIAL: &str = ".partial";

#[derive(Debug, Clone)]
pub struct Store {
    pub path: PathBuf,
    pub study: String,
    /// The build that did the work. Only a merge has to do with another than this one.
    build: String,
}

impl Store {
    pub fn new(folder: &Path, study: &str) -> Self {
        Self { path: folder.join(FOLDER), study: study.into(), build: BUILD.clone() }
    }

    pub fn of_build(self, build: &str) -> Self {
        Self { build: build.into(), ..self }
    }

    fn unit_path(&self, name: &str) -> PathBuf {
        self.path.join(format!("{}-{name}{SAVED}", self.study))
    }

    fn first_line(&self) -> String {
        format!("drlcp {FORMAT} {}\n", self.build)
    }

    fn seal(&self, name: &str, body: &[u8]) -> String {
        digest([self.build.as_bytes(), self.study.as_bytes(), name.as_bytes(), body])
    }

    fn unseal<'a>(&self, name: &str, bytes: &'a [u8]) -> Option<&'a [u8]> {
        let (seal, body) = bytes.split_at_checked(self.seal("", &[]).len())?;
        (seal == self.seal(name, body).as_bytes()).then_some(body)
    }

    /// What was saved under this name, if it is whole and from this study and build.
    pub fn load<T: DeserializeOwned>(&self, name: &str) -> Option<T> {
        let bytes = fs::read(self.unit_path(name)).ok()?;
        rmp_serde::from_slice(self.unseal(name, bytes.strip_prefix(self.first_line().as_bytes())?)?).ok()
    }

    pub fn load_format_1<T: DeserializeOwned>(&self, name: &str) -> Option<T> {
        postcard::from_bytes(self.unseal(name, &fs::read(self.unit_path(name)).ok()?)?).ok()
    }

    /// Whether this build wrote a file of the store.
    pub fn is_of_this_build(&self, file_name: &str) -> bool {
        let line = self.first_line();
        let mut start = vec![0; line.len()];
        let read = File::open(self.path.join(file_name))
            .and_then(|mut file| io::Read::read_exact(&mut file, &mut start));
        read.is_ok() && start == line.as_bytes()
    }

    /// A cancelled solve can pass for one that ran out of time, so nothing is saved after a cancel.
    pub fn save(&self, name: &str, value: &impl Serialize) -> Result<()> {
        check_cancelled()?;
        let path = self.unit_path(name);
        let body = rmp_serde::to_vec_named(value).map_err(|cause| Error::writing(&path, cause))?;
        let head = self.first_line() + &self.seal(name, &body);
        let staged =
            self.stage(&path, |out| out.write_all(head.as_bytes()).and_then(|()| out.write_all(&body)))?;
        staged.persist(&path).map_err(|cause| Error::writing(&path, cause))
    }

    /// Writes a file that is to become `path`, all the way to the disk.
    pub fn stage(
        &self,
        path: &Path,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<tempfile::TempPath> {
        let stage = || {
            // Made as any other file is, since a temporary file would be private to its owner.
            let file = tempfile::Builder::new()
                .suffix(PARTIAL)
                .make_in(&self.path, |path| File::create_new(path))?;
            let mut out = BufWriter::with_capacity(1 << 16, file.as_file());
            write(&mut out)?;
            let synced = out.into_inner()?.sync_all();
            match synced {
                Err(cause) if !is_not_offered(&cause) => Err(cause),
                _ => Ok(file.into_temp_path()),
            }
        };
        stage().map_err(|cause| Error::writing(path, cause.kind()))
    }
}

/// Whether the file system has no `fsync`, as opposed to having lost the data.
fn is_not_offered(cause: &io::Error) -> bool {
    // Linux's internal ENOTSUPP, which NFS and Cray's DVS let out. ENOTSUP on macOS; and
    // ERROR_INVALID_FUNCTION and ERROR_NOT_SUPPORTED on Windows.
    let codes: &[i32] = if cfg!(windows) {
        &[1, 50]
    } else if cfg!(target_os = "macos") {
        &[45]
    } else {
        &[524]
    };
    matches!(cause.kind(), io::ErrorKind::Unsupported | io::ErrorKind::InvalidInput)
        || cause.raw_os_error().is_some_and(|code| codes.contains(&code))
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_missing_fsync_is_not_a_lost_write() {
        // EINVAL, ENOSYS, EOPNOTSUPP and ENOTSUPP; then EIO, ENOSPC and EDQUOT.
        let offered =
            [22, 38, 95, 524, 5, 28, 122].map(|code| is_not_offered(&io::Error::from_raw_os_error(code)));
        assert_eq!(offered, [true, true, true, true, false, false, false]);
    }
}
