//! The parts of a zipped workbook.

use std::collections::HashMap;
use std::io::{Cursor, Read};

use super::damage::damaged;
use crate::error::{Result, refuse};
use crate::limits;
use crate::text::excerpt;

pub struct ZipPackage(HashMap<String, Vec<u8>>);

impl ZipPackage {
    /// The size on disk says little about the size in memory, so the limit holds for the latter.
    pub fn unpack(bytes: &[u8]) -> Result<Self> {
        let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
        let (mut parts, mut room) = (HashMap::new(), limits::DATA_BYTES);
        for index in 0..archive.len() {
            let part = archive.by_index(index).map_err(damaged)?;
            let (name, mut contents) = (normalised(&part.name().map_err(damaged)?), Vec::new());
            let size = part.take(room + 1).read_to_end(&mut contents).map_err(damaged)?;
            let Some(left) = room.checked_sub(size as u64) else {
                refuse!("it unpacks to more than the limit of {} MiB", limits::DATA_BYTES >> 20);
            };
            room = left;
            parts.insert(name, contents);
        }
        Ok(Self(parts))
    }

    /// The parts with this name, in any folder.
    pub fn parts_named(&self, name: &str) -> impl Iterator<Item = &[u8]> {
        let name = normalised(name);
        self.0.iter().filter(move |(path, _)| path.ends_with(&name)).map(|(_, contents)| contents.as_slice())
    }

    pub fn part(&self, name: &str) -> Result<&[u8]> {
        match self.0.get(&normalised(name)) {
            Some(contents) => Ok(contents),
            None => refuse!("it has no part `{}`", excerpt(name)),
        }
    }
}

/// Writers differ in case and in slashes.
fn normalised(name: &str) -> String {
    name.replace('\\', "/").trim_start_matches('/').to_lowercase()
}
