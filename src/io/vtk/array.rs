//! Binary arrays in XML.

use std::io::{self, Write};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::io::xml::Escaped;

pub(super) const BYTE_ORDER: &str = if cfg!(target_endian = "big") { "BigEndian" } else { "LittleEndian" };

/// A number type of VTK.
pub(super) trait Number: bytemuck::Pod {
    const NAME: &str;
}

impl Number for f64 {
    const NAME: &str = "Float64";
}
impl Number for i64 {
    const NAME: &str = "Int64";
}
impl Number for i32 {
    const NAME: &str = "Int32";
}
impl Number for u8 {
    const NAME: &str = "UInt8";
}

/// Writes an array of `count` tuples, holding only a piece of it at a time. `fill` appends the numbers of one item.
///
/// Raw appended data would be a quarter smaller, but such a file is not XML.
pub(super) fn write_array<T: Number>(
    out: &mut dyn Write,
    name: &str,
    [count, components]: [usize; 2],
    items: usize,
    mut fill: impl FnMut(usize, &mut Vec<T>),
) -> io::Result<()> {
    const PIECE: usize = 1 << 14;
    write!(out, r#"<DataArray type="{}" Name="{}" format="binary""#, T::NAME, Escaped(name))?;
    if components > 1 {
        write!(out, r#" NumberOfComponents="{components}""#)?;
    }
    write!(out, ">")?;
    let mut bytes = ((count * components * size_of::<T>()) as u64).to_ne_bytes().to_vec();
    let (mut numbers, mut text) = (Vec::new(), String::new());
    for item in 0..items {
        fill(item, &mut numbers);
        if numbers.len() >= PIECE {
            bytes.extend_from_slice(bytemuck::cast_slice(&numbers));
            // Base64 goes on without padding only after a multiple of three bytes.
            let whole = bytes.len() / 3 * 3;
            STANDARD.encode_string(&bytes[..whole], &mut text);
            out.write_all(text.as_bytes())?;
            bytes.drain(..whole);
            numbers.clear();
            text.clear();
        }
    }
    bytes.extend_from_slice(bytemuck::cast_slice(&numbers));
    writeln!(out, "{}</DataArray>", STANDARD.encode(bytes))
}
