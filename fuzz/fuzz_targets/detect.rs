//! Decoding, and telling the format from the content.
#![no_main]

libfuzzer_sys::fuzz_target!(|file: &[u8]| linpoint_fuzz::exercise(None, file));
