//! Undoing what editors do to text, and telling other formats apart.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use memchr::memmem;

use crate::linalg::memory::reserved;

/// The bytes of a file, with UTF-16 turned into UTF-8 and without a byte-order mark.
///
/// A file that does not start like a mesh is cut short, so that refusing it is quick whatever its size.
pub(super) fn load(path: &Path) -> io::Result<Vec<u8>> {
    let mut file = File::open(path)?;
    let mut bytes = Vec::new();
    file.by_ref().take(4096).read_to_end(&mut bytes)?;
    if decode(bytes.clone()).trim_ascii_start().first().is_none_or(|&byte| byte == b'$') {
        let size = usize::try_from(file.metadata()?.len()).unwrap_or(usize::MAX);
        // Unlike `reserved`, this reports a file that does not fit in memory.
        Vec::<u8>::new().try_reserve_exact(size)?;
        let start = std::mem::replace(&mut bytes, reserved(size));
        bytes.extend(start);
        file.read_to_end(&mut bytes)?;
    }
    Ok(decode(bytes))
}

fn decode(mut bytes: Vec<u8>) -> Vec<u8> {
    let unit = match bytes[..] {
        [0xff, 0xfe, ..] | [1..=127, 0, ..] => Some(u16::from_le_bytes as fn([u8; 2]) -> u16),
        [0xfe, 0xff, ..] | [0, 1..=127, ..] => Some(u16::from_be_bytes as _),
        _ => None,
    };
    if let Some(unit) = unit {
        let units: Vec<_> = bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect();
        bytes = String::from_utf16_lossy(&units).into_bytes();
    }
    let marks = bytes.chunks(3).take_while(|&start| start == "\u{feff}".as_bytes()).count();
    bytes.drain(..3 * marks);
    bytes
}

/// A group's name, from UTF-8 or else Windows-1252.
pub(super) fn name(bytes: &[u8]) -> String {
    const FROM_0X80: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";
    let legacy =
        |&byte: &u8| byte.checked_sub(0x80).and_then(|k| FROM_0X80.chars().nth(k.into())).unwrap_or(byte.into());
    std::str::from_utf8(bytes).map_or_else(|_| bytes.iter().map(legacy).collect(), str::to_owned)
}

/// What a file without `$MeshFormat` seems to be, and what to do about it.
pub(super) fn other_format(bytes: &[u8]) -> &'static str {
    let start = bytes[..bytes.len().min(4096)].trim_ascii_start();
    let has = |words: &[&str]| words.iter().any(|word| memmem::find(start, word.as_bytes()).is_some());
    if start.is_empty() {
        "it is empty"
    } else if start.starts_with(b"$NOD") {
        "it is in the obsolete version 1; convert it with `gmsh FILE -save -format msh41`"
    } else if start.starts_with(&[0x1f, 0x8b]) || start.starts_with(b"PK") {
        "it is compressed; unpack it first"
    } else if start.starts_with(b"version https://git-lfs") {
        "it is a Git LFS pointer; fetch the file with `git lfs pull`"
    } else if start.starts_with(b"(") {
        "it looks like an ANSYS Fluent mesh, which has the same extension; convert it, for example with meshio"
    } else if start.starts_with(b"//") || has(&["Point(", "Point (", "SetFactory", "Merge \""]) {
        "it looks like a .geo script; mesh it first with `gmsh -2 FILE.geo` (or -3), and read the .msh"
    } else {
        "it does not start with $MeshFormat; convert it with Gmsh or meshio"
    }
}
