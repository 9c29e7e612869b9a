//! The uses of each phrase, in the order of the text that follows them.

use libsais::SuffixArrayConstruction;

use super::parse::{Phrases, VERSION_END, WINDOW};
use super::{BOUNDARY, MAX_DEPTH, capped};
use crate::index::Abandoned;
use crate::model::cancellation;
use crate::timeline::Slot;

const FAN_OUT: usize = 32;
const USES_PER_POLL: usize = 1 << 16;

/// One place of a phrase in the text.
#[derive(Clone, Copy)]
pub(super) struct Use {
    /// The rank of what follows it, among all suffixes of the sequence of phrases.
    pub rank: u32,
    /// The position after its last symbol.
    pub end: u32,
    pub slot: Slot,
    /// The bytes after it that also follow the phrase's previous use.
    pub shared: u8,
}

pub(super) struct Uses {
    uses: Vec<Use>,
    firsts: Vec<u32>,
    /// For each rank, the bytes past the window that it shares with the previous one; then the
    /// least of every 32 of those, and so on.
    shared: Vec<Vec<u8>>,
    /// The ranks below this are those of the ends of versions.
    versions: u32,
}

/// The sequence with numbers that sort as the text does: ends of versions first, then phrases.
struct Ranked<'a> {
    phrases: &'a Phrases,
    sorted_phrases: Vec<u32>,
    sequence: Vec<i32>,
    versions: u32,
}

impl<'a> Ranked<'a> {
    fn new(phrases: &'a Phrases, sequence: Vec<u32>) -> Ranked<'a> {
        let mut sorted_phrases: Vec<u32> = (0..phrases.len() as u32).collect();
        sorted_phrases.sort_unstable_by_key(|&phrase| phrases.get(phrase));
        let versions = sequence.iter().filter(|&&phrase| phrase == VERSION_END).count() as u32;
        let mut ranks = vec![0; phrases.len()];
        for (rank, &phrase) in (versions as i32..).zip(&sorted_phrases) {
            ranks[phrase as usize] = rank;
        }
        let mut version = -1;
        let rank_of = |phrase: u32| {
            version += i32::from(phrase == VERSION_END);
            ranks.get(phrase as usize).map_or(version, |&rank| rank)
        };
        let sequence = sequence.into_iter().map(rank_of).collect();
        Ranked { phrases, sorted_phrases, sequence, versions }
    }

    fn phrase_at(&self, index: usize) -> Option<u32> {
        let rank = (self.sequence[index] as u32).checked_sub(self.versions)?;
        Some(self.sorted_phrases[rank as usize])
    }

    /// The bytes past the first window that the texts from two indexes on share.
    fn shared(&self, left: usize, right: usize) -> u8 {
        let (mut shared, enough) = (0, usize::from(MAX_DEPTH) + WINDOW);
        for (left, right) in (left..).zip(right..) {
            let (Some(left), Some(right)) = (self.phrase_at(left), self.phrase_at(right)) else {
                break;
            };
            let phrase = self.phrases.get(left);
            if left != right {
                let pairs = phrase.iter().zip(self.phrases.get(right)).take(enough - shared);
                shared += pairs.take_while(|(a, b)| a == b).count();
                break;
            }
            shared += phrase.len() - if phrase.ends_with(&[BOUNDARY]) { 1 } else { WINDOW };
            if shared >= enough {
                break;
            }
        }
        capped(shared.saturating_sub(WINDOW))
    }

    /// The position after the phrase at each index.
    fn ends(&self) -> Vec<u32> {
        // A phrase repeats the window before it, or starts with a boundary that takes no position.
        let (mut end, mut overlap) = (0, 1);
        let advance = |index| {
            let phrase = self.phrase_at(index);
            end += phrase.map_or(0, |phrase| (self.phrases.get(phrase).len() - overlap) as u32);
            overlap = if phrase.is_some() { WINDOW } else { 1 };
            end
        };
        (0..self.sequence.len()).map(advance).collect()
    }
}

impl Uses {
    pub fn sort(
        phrases: &Phrases,
        sequence: Vec<u32>,
        slot_starts: &[u32],
    ) -> Result<Uses, Abandoned> {
        // Each phrase's next free place, one entry late; when all are filled, its first place.
        let mut firsts = vec![0; phrases.len() + 2];
        for &phrase in sequence.iter().filter(|&&phrase| phrase != VERSION_END) {
            firsts[phrase as usize + 2] += 1;
        }
        (1..firsts.len()).for_each(|index| firsts[index] += firsts[index - 1]);

        let mut ranked = Ranked::new(phrases, sequence);
        cancellation::check()?;
        let order = SuffixArrayConstruction::for_text_mut(&mut ranked.sequence[..])
            .in_owned_buffer32()
            .single_threaded()
            .run()?
            .into_vec();
        let (ends, versions) = (ranked.ends(), ranked.versions);
        let unset = Use { rank: 0, end: 0, slot: Slot(0), shared: 0 };
        let mut uses = vec![unset; order.len() - versions as usize];
        let mut shared = vec![0; order.len()];
        for (rank, &index) in order.iter().enumerate() {
            if rank % USES_PER_POLL == 0 {
                cancellation::check()?;
            }
            let index = index as usize;
            // A version's first phrase follows no other, so its rank is never asked about.
            let Some(phrase) = index.checked_sub(1).and_then(|it| ranked.phrase_at(it)) else {
                continue;
            };
            if rank > 0 {
                shared[rank] = ranked.shared(order[rank - 1] as usize, index);
            }
            let end = ends[index - 1];
            let slot = Slot(slot_starts.partition_point(|&start| start < end) as u32 - 1);
            let next = &mut firsts[phrase as usize + 1];
            uses[*next as usize] = Use { rank: rank as u32, end, slot, shared: 0 };
            *next += 1;
        }

        let fewer = |below: &Vec<u8>| {
            (below.len() > FAN_OUT).then(|| below.chunks(FAN_OUT).map(least).collect())
        };
        let shared = std::iter::successors(Some(shared), fewer).collect();
        let mut uses = Uses { uses, firsts, shared, versions };
        for phrase in 0..phrases.len() {
            for at in uses.firsts[phrase] as usize + 1..uses.firsts[phrase + 1] as usize {
                uses.uses[at].shared =
                    uses.shared_between(uses.uses[at - 1].rank, uses.uses[at].rank);
            }
        }
        Ok(uses)
    }

    pub fn memory(&self) -> usize {
        self.uses.len() * (size_of::<Use>() + 1) + size_of_val(&self.firsts[..])
    }

    #[inline]
    pub fn of(&self, phrase: u32) -> &[Use] {
        let phrase = phrase as usize;
        &self.uses[self.firsts[phrase] as usize..self.firsts[phrase + 1] as usize]
    }

    /// Whether the phrase's last symbol is a boundary.
    pub fn ends_version(&self, place: &Use) -> bool {
        place.rank < self.versions
    }

    /// The bytes that follow the uses of both ranks, whose phrases must end alike.
    #[inline]
    pub fn shared_between(&self, earlier: u32, later: u32) -> u8 {
        let (mut start, mut end) = (earlier as usize + 1, later as usize + 1);
        if end - start == 1 {
            return self.shared[0][start];
        }
        let mut shared = MAX_DEPTH;
        for level in &self.shared {
            let whole = start.div_ceil(FAN_OUT)..end / FAN_OUT;
            if whole.len() < 2 {
                return shared.min(least(&level[start..end]));
            }
            shared = shared.min(least(&level[start..whole.start * FAN_OUT]));
            shared = shared.min(least(&level[whole.end * FAN_OUT..end]));
            (start, end) = (whole.start, whole.end);
        }
        shared
    }
}

#[inline]
fn least(depths: &[u8]) -> u8 {
    depths.iter().fold(MAX_DEPTH, |least, &depth| least.min(depth))
}
