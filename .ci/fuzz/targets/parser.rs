//! Any bytes through the decoder, the lexer and the parser.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| trellis::fuzzing::parse(bytes));
