//! The native format, its fast path and the JSON parser.
#![no_main]

libfuzzer_sys::fuzz_target!(|file: &[u8]| linpoint_fuzz::exercise(Some("native"), file));
