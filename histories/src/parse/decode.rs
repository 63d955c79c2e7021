//! From a file's bytes to UTF-8: gzip, UTF-16 and old Mac line ends.

use std::io::{self, BufReader, Read};

use flate2::bufread::MultiGzDecoder;

use crate::limits;
use crate::read_error::{ReadError, ReadErrorKind};

pub(crate) type Bytes<'a> = Box<dyn Read + Send + 'a>;

const BLOCK: usize = 32 << 10;

/// The text of a file. It may still start with a UTF-8 byte-order mark, and may not be valid.
pub(crate) fn decoded(input: Bytes<'_>) -> io::Result<Bytes<'_>> {
    let (mut start, mut input) = peek(input)?;
    if start.starts_with(b"\x1f\x8b") {
        (start, input) = peek(Box::new(Gzip::new(input)))?;
    }
    if let Some(unit) = utf16_byte_order(&start) {
        (start, input) = peek(Box::new(Utf16::new(input, unit)))?;
    }
    let before_last = &start[..start.len().saturating_sub(1)];
    if before_last.contains(&b'\r') && !start.contains(&b'\n') {
        input = Box::new(CarriageReturns {
            input,
            after_return: false,
        });
    }
    Ok(input)
}

/// The first bytes of a stream, and the whole stream again.
fn peek(mut input: Bytes<'_>) -> io::Result<(Vec<u8>, Bytes<'_>)> {
    const ENOUGH: usize = 1024;
    let mut start = Vec::with_capacity(ENOUGH);
    input.by_ref().take(ENOUGH as u64).read_to_end(&mut start)?;
    // A terminal can be read again after its end, and would then wait.
    let rest: Bytes<'_> = match start.len() {
        ENOUGH => input,
        _ => Box::new(io::empty()),
    };
    Ok((start.clone(), Box::new(io::Cursor::new(start).chain(rest))))
}

fn utf16_byte_order(start: &[u8]) -> Option<fn([u8; 2]) -> u16> {
    match start {
        [0xff, 0xfe, ..] | [1..=127, 0, 1..=127, 0, ..] => Some(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=127, 0, 1..=127, ..] => Some(u16::from_be_bytes),
        _ => None,
    }
}

struct Gzip<'a> {
    /// The `Take` is there to count the packed bytes.
    decoder: MultiGzDecoder<BufReader<io::Take<Bytes<'a>>>>,
    unpacked: u64,
}

impl<'a> Gzip<'a> {
    fn new(input: Bytes<'a>) -> Gzip<'a> {
        Gzip {
            decoder: MultiGzDecoder::new(BufReader::with_capacity(BLOCK, input.take(u64::MAX))),
            unpacked: 0,
        }
    }
}

impl Read for Gzip<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.decoder.read(buffer).map_err(|cause| {
            let message = format!("its gzip data is damaged or cut short ({cause})");
            io::Error::new(cause.kind(), message)
        })?;
        self.unpacked += count as u64;
        let packed = u64::MAX - self.decoder.get_ref().get_ref().limit();
        if self.unpacked > limits::UNPACKED_BYTES.max(packed * limits::UNPACKED_RATIO) {
            let cause = format!(
                "it unpacks to more than {} MiB and more than {} times its size, which is past \
                 the limit; if it is a real history, unpack it first",
                limits::UNPACKED_BYTES >> 20,
                limits::UNPACKED_RATIO
            );
            let error = ReadError::new(ReadErrorKind::TooLarge, cause);
            return Err(io::Error::other(error));
        }
        Ok(count)
    }
}

/// Turns UTF-16 into UTF-8. What is broken stays broken, for the UTF-8 check to name its line: a
/// replacement character would make different values equal.
struct Utf16<'a> {
    input: Bytes<'a>,
    unit: fn([u8; 2]) -> u16,
    undecoded: Vec<u8>,
    decoded: io::Cursor<Vec<u8>>,
    ended: bool,
}

impl<'a> Utf16<'a> {
    fn new(input: Bytes<'a>, unit: fn([u8; 2]) -> u16) -> Utf16<'a> {
        Utf16 {
            input,
            unit,
            undecoded: Vec::new(),
            decoded: io::Cursor::default(),
            ended: false,
        }
    }

    fn decode_block(&mut self) -> io::Result<()> {
        const NEVER_IN_UTF8: u8 = 0xff;
        const START_OF_CUT_CHARACTER: u8 = 0xc2;
        let mut block = self.input.by_ref().take(BLOCK as u64);
        self.ended = block.read_to_end(&mut self.undecoded)? < BLOCK;
        let pairs = self.undecoded.as_chunks().0;
        let mut units: Vec<u16> = pairs.iter().map(|&pair| (self.unit)(pair)).collect();
        units.pop_if(|high_surrogate| (0xd800..0xdc00).contains(high_surrogate));
        self.undecoded.drain(..units.len() * 2);

        let mut text = Vec::with_capacity(units.len());
        for decoded in char::decode_utf16(units) {
            match decoded {
                Ok(c) => text.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
                Err(_) => text.push(NEVER_IN_UTF8),
            }
        }
        if self.ended && !self.undecoded.is_empty() {
            text.push(START_OF_CUT_CHARACTER);
        }
        self.decoded = io::Cursor::new(text);
        Ok(())
    }
}

impl Read for Utf16<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.ended && self.decoded.position() == self.decoded.get_ref().len() as u64 {
            self.decode_block()?;
        }
        self.decoded.read(buffer)
    }
}

/// Turns each CR into LF, and the LF of a CRLF into a space, so that each line ends once.
struct CarriageReturns<'a> {
    input: Bytes<'a>,
    after_return: bool,
}

impl Read for CarriageReturns<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(buffer)?;
        for byte in &mut buffer[..count] {
            let read = *byte;
            match read {
                b'\r' => *byte = b'\n',
                b'\n' if self.after_return => *byte = b' ',
                _ => {}
            }
            self.after_return = read == b'\r';
        }
        Ok(count)
    }
}
