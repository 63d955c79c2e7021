//! The limits on input. Each is far above real use, and docs/formats.md states them all.

/// How deep values may nest.
pub(crate) const NESTING: usize = 100;

/// The most bytes in a line, or in one operation that spans lines.
pub(crate) const LINE_BYTES: usize = 64 << 20;

/// The most lines in a file. It keeps line numbers within 32 bits.
pub(crate) const LINES: usize = 4_000_000_000;

/// How far into a file its first operation may be.
pub(crate) const PREAMBLE_BYTES: usize = 16 << 20;

/// A gzip file may unpack to this many bytes, whatever its size.
pub(crate) const UNPACKED_BYTES: u64 = 128 << 20;

/// Past that, it may unpack to this many times its size. Real histories pack about 10 to 1.
pub(crate) const UNPACKED_RATIO: u64 = 200;
