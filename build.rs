//! Fingerprints the source and its dependencies, so that saved work is only reused by a build that would repeat it.

use std::hash::{DefaultHasher, Hasher};
use std::path::Path;
use std::{fs, io};

fn hash_folder(folder: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    for path in paths {
        if path.is_dir() {
            hash_folder(&path, hasher)?;
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            hasher.write(&fs::read(path)?);
        }
    }
    Ok(())
}

fn main() -> io::Result<()> {
    let mut hasher = DefaultHasher::new();
    hash_folder(Path::new("src"), &mut hasher)?;
    println!("cargo::rerun-if-changed=src");
    // The lock file may be missing where this crate is a dependency.
    for name in ["Cargo.toml", "Cargo.lock"] {
        if let Ok(bytes) = fs::read(name) {
            hasher.write(&bytes);
            println!("cargo::rerun-if-changed={name}");
        }
    }
    println!("cargo::rustc-env=DRLCP_SOURCE={:016x}", hasher.finish());
    Ok(())
}
