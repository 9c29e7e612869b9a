//! Operations on a store, against the tests' model. Each two bytes are a step and its seed.

#![no_main]
#![allow(dead_code, reason = "the tests use more of the model")]

#[path = "../../tests/model/ask.rs"]
mod ask;
#[path = "../../tests/model/check.rs"]
mod check;
#[path = "../../tests/model/edits.rs"]
mod edits;
#[path = "../../tests/model/history.rs"]
mod history;
#[path = "../../tests/trust/steps.rs"]
mod steps;

use annals::{IndexKind, Store};
use steps::{Model, Step};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [kind, budget, input @ ..] = input else { return };
    let options = Store::options()
        .background_indexing(false)
        .memory_budget([60_000, 300_000, 1 << 30][usize::from(*budget) % 3]);
    let folder =
        annals_fuzz::empty_store(IndexKind::ALL[usize::from(*kind) % IndexKind::ALL.len()]);
    let mut model = Model::default();
    let mut store = options.open(folder.path()).unwrap();
    for &[step, seed] in input.as_chunks().0.iter().take(40) {
        let mut rng = fastrand::Rng::with_seed(u16::from_le_bytes([step, seed]).into());
        model.apply(&store, Step::from_byte(step), &mut rng).unwrap();
        if step >= 0xf0 {
            drop(store);
            store = options.open(folder.path()).unwrap();
        }
        if seed >= 0xc0 {
            model.check(&store.snapshot().unwrap(), &mut rng, 1);
        }
    }
    assert!(store.verify().unwrap().damage.is_empty());
});
