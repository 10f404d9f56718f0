//! Numbers and section marks from a file in memory, as text or binary.

use memchr::{memchr_iter, memmem};

use super::error::{Fault, Position};

pub(super) struct Scanner<'a> {
    bytes: &'a [u8],
    at: usize,
    /// How the file stores the numbers of its large sections, if not as text.
    pub layout: Option<Binary>,
    /// Whether the next numbers are text even so.
    pub as_text: bool,
    /// The section being read, for messages.
    section: &'a [u8],
}

#[derive(Clone, Copy)]
pub(super) struct Binary {
    pub big_endian: bool,
    /// The bytes in a `size_t`.
    pub size_bytes: usize,
}

impl<'a> Scanner<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 0, layout: None, as_text: false, section: b"" }
    }

    #[inline]
    pub(super) fn binary(&self) -> Option<Binary> {
        self.layout.filter(|_| !self.as_text)
    }

    pub(super) fn position(&self) -> Position {
        match self.layout {
            Some(_) => Position::Offset(self.at),
            None => Position::Line(1 + memchr_iter(b'\n', &self.bytes[..self.at]).count()),
        }
    }

    #[cold]
    pub(super) fn malformed(&self, reason: String) -> Fault {
        Fault::Malformed(self.position(), reason)
    }

    #[cold]
    fn ended(&self) -> Fault {
        let end = Self { at: self.bytes.len(), ..*self };
        Fault::Truncated(end.position(), format!("the file ends inside ${}", shown(self.section)))
    }

    /// The next word is not `wanted`.
    #[cold]
    fn unexpected(&mut self, wanted: &str) -> Fault {
        match self.word() {
            _ if self.at == self.bytes.len() => self.ended(),
            word => self.malformed(format!("expected {wanted} in ${}, found \"{}\"", shown(self.section), shown(word))),
        }
    }

    #[inline]
    fn rest(&self) -> &'a [u8] {
        &self.bytes[self.at..]
    }

    #[inline]
    fn skip_space(&mut self) {
        self.at = self.bytes.len() - self.rest().trim_ascii_start().len();
    }

    /// Empty at the end of the file.
    pub(super) fn word(&mut self) -> &'a [u8] {
        self.skip_space();
        let word = self.rest().split(u8::is_ascii_whitespace).next().unwrap_or_default();
        self.at += word.len();
        word
    }

    pub(super) fn skip_word(&mut self, word: &str) -> bool {
        self.skip_space();
        let found = self.rest().starts_with(word.as_bytes());
        self.at += if found { word.len() } else { 0 };
        found
    }

    pub(super) fn rest_of_line(&mut self) -> &'a [u8] {
        let line = self.rest().split(|&byte| byte == b'\n' || byte == b'\r').next().unwrap_or_default();
        self.at += line.len();
        self.at += if self.rest().starts_with(b"\r\n") { 2 } else { self.rest().len().min(1) };
        line
    }

    /// Enters the next section and returns its name. Like Gmsh, it ignores text between sections.
    pub(super) fn open_section(&mut self) -> Option<&'a [u8]> {
        loop {
            let word = Some(self.word()).filter(|word| !word.is_empty())?;
            self.rest_of_line();
            if let Some(name) = word.strip_prefix(b"$") {
                (self.section, self.as_text) = (name, false);
                return Some(name);
            }
        }
    }

    fn end_mark(&self) -> Vec<u8> {
        [b"$End", self.section].concat()
    }

    pub(super) fn skip_to_section_end(&mut self) -> Result<(), Fault> {
        self.at += memmem::find(self.rest(), &self.end_mark()).ok_or_else(|| self.ended())?;
        Ok(())
    }

    pub(super) fn close_section(&mut self) -> Result<(), Fault> {
        self.skip_space();
        let mark = self.end_mark();
        if !self.rest().starts_with(&mark) {
            return Err(self.unexpected("no more entries than were announced"));
        }
        self.at += mark.len();
        Ok(())
    }

    /// An unsigned binary integer of 4 or 8 bytes.
    #[inline]
    pub(super) fn raw(&mut self, bytes: usize, big_endian: bool) -> Result<u64, Fault> {
        let value = match bytes {
            4 => self.rest().first_chunk().map(|&chunk| u64::from(u32::from_le_bytes(chunk))),
            _ => self.rest().first_chunk().map(|&chunk| u64::from_le_bytes(chunk)),
        };
        let value = value.ok_or_else(|| self.ended())?;
        self.at += bytes;
        Ok(if big_endian { value.swap_bytes() >> (64 - 8 * bytes) } else { value })
    }

    /// Moves past a binary `long` if it is −1.
    pub(super) fn skip_minus_one(&mut self, binary: Binary) -> bool {
        let found = self.rest().starts_with(&[0xff; 8][..binary.size_bytes]);
        self.at += if found { binary.size_bytes } else { 0 };
        found
    }

    /// The rest of the file as `size_t`s and floats, if both are stored as on a usual machine. Otherwise nothing.
    pub(super) fn plain_words(&self) -> &'a [[u8; 8]] {
        match self.binary() {
            Some(Binary { big_endian: false, size_bytes: 8 }) => self.rest().as_chunks().0,
            _ => &[],
        }
    }

    /// Moves past so many of the `plain_words`.
    pub(super) fn skip_plain_words(&mut self, count: usize) {
        self.at += 8 * count;
    }

    /// Accepts a number of `length` bytes if space follows it.
    #[inline]
    fn accept<T>(&mut self, number: Option<(T, usize)>, wanted: &str) -> Result<T, Fault> {
        match number {
            Some((value, length)) if self.rest().get(length).is_some_and(u8::is_ascii_whitespace) => {
                self.at += length;
                Ok(value)
            }
            _ => Err(self.unexpected(wanted)),
        }
    }

    #[inline]
    fn whole_number(&mut self) -> Result<u64, Fault> {
        self.skip_space();
        // Nineteen digits cannot overflow.
        let digits = self.rest().iter().take(19).take_while(|byte| byte.is_ascii_digit());
        let number = digits.fold((0, 0), |(value, length), digit| (10 * value + u64::from(digit - b'0'), length + 1));
        self.accept(Some(number), "a whole number")
    }

    /// A `size_t`.
    #[inline]
    pub(super) fn size(&mut self) -> Result<u64, Fault> {
        match self.binary() {
            Some(binary) => self.raw(binary.size_bytes, binary.big_endian),
            None => self.whole_number(),
        }
    }

    /// The tag of a node or element: a `size_t` if `wide`, else an `int`.
    #[inline]
    pub(super) fn tag(&mut self, wide: bool) -> Result<u64, Fault> {
        match self.binary() {
            Some(binary) if !wide => self.raw(4, binary.big_endian),
            _ => self.size(),
        }
    }

    #[inline]
    pub(super) fn int(&mut self) -> Result<i32, Fault> {
        if let Some(binary) = self.binary() {
            return Ok(self.raw(4, binary.big_endian)? as i32);
        }
        let sign = if self.skip_word("-") { -1 } else { 1 };
        let value = self.whole_number()?;
        i32::try_from(value)
            .map(|value| sign * value)
            .map_err(|_| self.malformed(format!("the number {value} is too large")))
    }

    pub(super) fn dimension(&mut self) -> Result<usize, Fault> {
        match self.int()? {
            dimension @ 0..=3 => Ok(dimension as usize),
            other => Err(self.malformed(format!("expected a dimension from 0 to 3, found {other}"))),
        }
    }

    #[inline]
    pub(super) fn float(&mut self) -> Result<f64, Fault> {
        if let Some(binary) = self.binary() {
            return self.raw(8, binary.big_endian).map(f64::from_bits);
        }
        self.skip_space();
        self.accept(fast_float2::parse_partial(self.rest()).ok(), "a number")
    }

    pub(super) fn skip_floats(&mut self, count: usize) -> Result<(), Fault> {
        (0..count).try_for_each(|_| self.float().map(drop))
    }

    /// A count of entries, each of at least `numbers` numbers.
    pub(super) fn count(&mut self, what: &str, numbers: usize) -> Result<usize, Fault> {
        let count = self.size()?;
        self.check_room(count, what, numbers)
    }

    /// Refuses a count that the rest of the file cannot hold, before anything is allocated for it.
    pub(super) fn check_room(&self, count: u64, what: &str, numbers: usize) -> Result<usize, Fault> {
        let left = self.rest().len();
        if count > (left / (2 * numbers)) as u64 {
            let reason = format!("{count} {what} are announced, but only {left} bytes follow");
            return Err(Fault::Truncated(self.position(), reason));
        }
        Ok(count as usize)
    }
}

/// The start of a word from the file, safe to print.
pub(super) fn shown(word: &[u8]) -> String {
    word[..word.len().min(40)].escape_ascii().to_string()
}
