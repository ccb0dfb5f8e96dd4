#![no_main]
#![allow(dead_code, unused_imports)]

#[path = "../../tests/robustness/random/mod.rs"]
mod random;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| random::calls(bytes));
