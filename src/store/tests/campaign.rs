//! Power losses and flipped bits on random stores of every kind of index, for as long as it takes.

use fastrand::Rng;

use super::damage::flip_anywhere;
use super::power_loss::{crash_an_upgrade, crash_everywhere};
use super::*;

/// Goes on until it has tried so many of each fault, and every kind of index.
fn campaign(faults: usize, steps: usize) {
    let mut crashes = 0;
    let mut flips = 0;
    let mut found = 0;
    for (round, &kind) in IndexKind::ALL.iter().cycle().enumerate() {
        if crashes.min(flips) >= faults && round >= IndexKind::ALL.len() {
            break;
        }
        let seed = round as u64;
        let mut rng = Rng::with_seed(round as u64);
        let setup = IndexSetup { kind, budget: [60_000, 300_000, 1 << 30][round % 3] };
        let random = (0..steps).map(|_| Step::from_byte(rng.u8(..)));
        let steps: Vec<Step> =
            [Step::Commit].into_iter().chain(random).chain([Step::Index]).collect();
        let before = crashes;
        crashes += crash_everywhere(seed, &steps, setup);
        if round % 16 == 15 {
            crashes += crash_an_upgrade(seed);
        }
        let more = (crashes - before).min(faults);
        flips += more;
        found += flip_anywhere(seed, &steps, setup, more);
        eprintln!("{crashes} crash states; {flips} flips, of which {found} were in bytes in use");
    }
    assert!(found * 3 > flips);
}

#[test]
fn a_short_campaign_loses_nothing() {
    campaign(40, 2);
}

#[test]
#[ignore = "takes long; docs/guarantees.md has the command"]
fn a_long_campaign_loses_nothing() {
    campaign(100_000, 12);
}
