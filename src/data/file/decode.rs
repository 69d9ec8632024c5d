//! From a file's bytes to its text, whatever saved it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result, refuse};

/// A file's bytes, if there are at most `limit`.
pub fn read(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let unreadable = |cause| Error::Input(format!("cannot read {}: {cause}", path.display()));
    let file = File::open(path).map_err(unreadable)?;
    let mut bytes = Vec::new();
    // A pipe or a device has no size to ask for.
    let size = match file.metadata().map_err(unreadable)?.len() {
        size if size > limit => size,
        _ => file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)? as u64,
    };
    if size > limit {
        refuse!("{} is larger than the limit of {} MiB", path.display(), limit >> 20);
    }
    Ok(bytes)
}

/// The encoding with this name on the web, in Windows or in Python.
pub fn named_encoding(name: &str) -> Option<&'static Encoding> {
    let name = name.trim().to_lowercase().replace(['_', ' '], "-");
    let name = name.trim_end_matches("-sig").trim_end_matches("-bom");
    let joined = name.replace('-', "");
    let code_page = match joined.as_str() {
        "uhc" => Some(949),
        "mskanji" => Some(932),
        "macroman" => Some(10_000),
        "maccyrillic" => Some(10_007),
        _ => ["cp", "xwindows", "windows", "win", "ms", "ibm", ""]
            .iter()
            .find_map(|prefix| joined.strip_prefix(prefix)?.parse().ok()),
    };
    [name, &joined, &joined.replace("utf16", "utf-16")]
        .iter()
        .find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()))
        .or_else(|| codepage::to_encoding_no_replacement(code_page?))
}

/// Whether the bytes are UTF-8 or UTF-16, and so need no code page.
pub fn is_unicode(bytes: &[u8]) -> bool {
    marked(bytes).is_some() || str::from_utf8(bytes).is_ok()
}

/// The encoding that a byte-order mark, or the zero bytes of UTF-16, give away.
fn marked(bytes: &[u8]) -> Option<&'static Encoding> {
    if let Some((encoding, _)) = Encoding::for_bom(bytes) {
        return Some(encoding);
    }
    let head = &bytes[..bytes.len().min(2_000)];
    let zeros = |first: usize| head.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    match (4 * zeros(0) > head.len(), 4 * zeros(1) > head.len()) {
        (false, true) => Some(UTF_16LE),
        (true, false) => Some(UTF_16BE),
        _ => None,
    }
}

/// Decodes, and ends every line with one `\n`.
fn decode(bytes: &[u8], encoding: &'static Encoding) -> Result<String> {
    let (text, encoding, malformed) = encoding.decode(bytes);
    let text = match text.contains('\r') {
        true => text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n").into(),
        false => text,
    };
    let line = |letter: char| 1 + text.split(letter).next().unwrap_or_default().matches('\n').count();
    if malformed {
        refuse!("line {} is not valid {}", line(char::REPLACEMENT_CHARACTER), encoding.name());
    }
    // Old DOS programs end a file with Ctrl-Z, and some tools add a second byte-order mark.
    let trimmed = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
    if trimmed.contains('\0') {
        refuse!("line {} holds a zero byte, so this is not text in UTF-8, UTF-16 or a code page", line('\0'));
    }
    Ok(trimmed.into())
}

/// Text in UTF-8 or UTF-16.
pub fn unicode(bytes: &[u8]) -> Result<String> {
    decode(bytes, marked(bytes).unwrap_or(UTF_8))
}

/// Text in the given encoding, or else the one detected. The flag says that it is only assumed to
/// be Windows-1252, which reads digits as every Windows code page does, but maybe not letters.
pub fn text(bytes: &[u8], given: Option<&'static Encoding>) -> Result<(String, bool)> {
    let known = given.or_else(|| marked(bytes)).or(str::from_utf8(bytes).is_ok().then_some(UTF_8));
    Ok((decode(bytes, known.unwrap_or(WINDOWS_1252))?, known.is_none()))
}
