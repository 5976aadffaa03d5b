//! Models through elaboration and lowering. Mutants of bytes seldom parse, so most mutations here
//! keep the tokens whole.
#![no_main]

use libfuzzer_sys::{fuzz_mutator, fuzz_target, fuzzer_mutate};

fuzz_target!(|bytes: &[u8]| trellis::fuzzing::load(bytes));

fuzz_mutator!(|data: &mut [u8], size: usize, most: usize, seed: u32| {
    // The low bits of the seed choose the kind of mutation, and the higher ones two places.
    let is_word = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
    let original = data[..size].to_vec();
    let mut parts: Vec<&[u8]> = match seed % 4 {
        0 => return fuzzer_mutate(data, size, most),
        1 => original.split_inclusive(|byte| *byte == b'\n').collect(),
        _ => original.chunk_by(|a, b| is_word(a) && is_word(b)).collect(),
    };
    // Any line can move, but of the tokens only words. The first part stays.
    let movable: Vec<usize> = (1..parts.len())
        .filter(|&at| seed % 4 == 1 || is_word(&parts[at][0]))
        .collect();
    if movable.is_empty() {
        return fuzzer_mutate(data, size, most);
    }
    let [from, to] = [seed >> 4, seed >> 18].map(|bits| movable[bits as usize % movable.len()]);
    // A line is dropped, repeated or replaced. A word is always replaced.
    match seed % 16 {
        1 => drop(parts.remove(to)),
        5 | 9 => parts.insert(to, parts[from]),
        _ => parts[to] = parts[from],
    }
    let mutant = parts.concat();
    let length = mutant.len().min(most);
    data[..length].copy_from_slice(&mutant[..length]);
    length
});
