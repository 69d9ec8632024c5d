//! `drlcp init`

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};
use drlcp::{Error, Result};

use super::console;

const FILES: [(&str, &str); 3] = [
    ("scenario.toml", include_str!("template/scenario.toml")),
    ("demand.csv", include_str!("template/demand.csv")),
    ("seen.csv", include_str!("template/seen.csv")),
];

const ITEM_FILES: [(&str, &str); 3] = [
    ("scenario.toml", include_str!("template/items/scenario.toml")),
    ("sales.csv", include_str!("template/items/sales.csv")),
    ("items.csv", include_str!("template/items/items.csv")),
];

/// Write a commented scenario, with sample data, to start from
#[derive(Debug, Args)]
#[command(after_help = "Examples:\n  drlcp init shop\n  drlcp run shop/scenario.toml")]
pub struct InitCommand {
    /// The folder, which is made if need be. No file in it is replaced
    #[arg(value_name = "DIR", value_hint = ValueHint::DirPath)]
    folder: PathBuf,
    /// Write a small catalogue of items, in place of one product
    #[arg(long)]
    items: bool,
}

impl InitCommand {
    pub fn execute(self) -> Result<()> {
        if self.folder.is_file() {
            return Err(Error::Input(format!("{} is a file, not a folder", self.folder.display())));
        }
        let failed = |path: &Path, cause| Error::Failure(format!("cannot write {}: {cause}", path.display()));
        let files = if self.items { ITEM_FILES } else { FILES };
        let paths = files.map(|(name, _)| self.folder.join(name));
        if let Some(path) = paths.iter().find(|path| path.symlink_metadata().is_ok()) {
            return Err(Error::Input(format!(
                "{} already exists, and `init` replaces nothing; choose another folder",
                path.display()
            )));
        }
        fs::create_dir_all(&self.folder).map_err(|cause| failed(&self.folder, cause))?;
        for (path, (_, text)) in paths.iter().zip(files) {
            File::create_new(path)
                .and_then(|mut file| file.write_all(text.as_bytes()))
                .map_err(|cause| failed(path, cause))?;
        }
        if self.items {
            let [scenario, sales, items] = paths.each_ref().map(|path| path.display());
            return console::print(format!(
                "Wrote {scenario}, with made-up items in {items} and their sales in {sales}. Next:\n\n  \
                 drlcp check {scenario}\n  drlcp run {scenario}\n  drlcp step {scenario} --out orders.csv"
            ));
        }
        let [scenario, demand, seen] = paths.each_ref().map(|path| path.display());
        console::print(format!(
            "Wrote {scenario}, with made-up sales in {demand} and the days since in {seen}. Next:\n\n  drlcp check {scenario}\n  \
             drlcp run {scenario}\n  drlcp step {scenario} --seen {seen}"
        ))
    }
}
