//! Jepsen's maps and lines, and the EDN parser.
#![no_main]

libfuzzer_sys::fuzz_target!(|file: &[u8]| linpoint_fuzz::exercise(Some("jepsen"), file));
