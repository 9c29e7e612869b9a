//! The edit distance from a pattern to the text at each start, by Myers's bit vectors ("A fast
//! bit-vector algorithm for approximate string matching based on dynamic programming", 1999).
//!
//! Text and pattern are read backwards, so the column at a position speaks for the matches that start
//! there. A *unit* is a character, or a byte that is part of none.

/// Added to a byte that is not UTF-8, which puts it past all characters.
const STRAY: u32 = 0x11_0000;

pub(crate) type Unit = u32;

/// The first unit of a text that is not empty, and its length.
#[inline]
pub(crate) fn first_unit(text: &[u8]) -> (Unit, usize) {
    let start = text[..text.len().min(4)].utf8_chunks().next();
    match start.and_then(|chunk| chunk.valid().chars().next()) {
        Some(character) => (character.into(), character.len_utf8()),
        None => (STRAY + u32::from(text[0]), 1),
    }
}

/// The last unit of a text that is not empty, and its length.
#[inline]
pub(crate) fn last_unit(text: &[u8]) -> (Unit, usize) {
    let end = &text[text.len().saturating_sub(4)..];
    let start = end.iter().rposition(|byte| byte & 0xc0 != 0x80).unwrap_or(0);
    match first_unit(&end[start..]) {
        (unit, len) if start + len == end.len() => (unit, len),
        _ => (STRAY + u32::from(end[end.len() - 1]), 1),
    }
}

pub(crate) struct Distances {
    units: usize,
    words: usize,
    /// For each ASCII byte, then for no unit, then for each of the `others`: where the reversed
    /// pattern has it.
    masks: Vec<u64>,
    /// Sorted.
    others: Vec<Unit>,
}

/// A start at which the pattern is within reach.
#[derive(Clone, Copy)]
pub(crate) struct Start {
    pub offset: usize,
    /// How many units of its line follow it.
    pub units_after: usize,
    pub distance: usize,
}

impl Distances {
    /// For each place of the pattern, the units that match there. It must not be empty.
    pub fn new(pattern: &[Vec<Unit>]) -> Distances {
        let mut others: Vec<Unit> =
            pattern.iter().flatten().copied().filter(|&it| it > 127).collect();
        others.sort_unstable();
        others.dedup();
        let (units, words) = (pattern.len(), pattern.len().div_ceil(64));
        let masks = vec![0; (129 + others.len()) * words];
        let mut distances = Distances { units, words, masks, others };
        for (place, units) in pattern.iter().rev().enumerate() {
            for &unit in units {
                let at = distances.row(unit) * words + place / 64;
                distances.masks[at] |= 1 << (place % 64);
            }
        }
        distances
    }

    #[inline]
    fn row(&self, unit: Unit) -> usize {
        match unit {
            0..128 => unit as usize,
            _ => self.others.binary_search(&unit).map_or(128, |at| 129 + at),
        }
    }

    /// Whether a unit matches at a place of the pattern.
    pub fn matches(&self, place: usize, unit: Unit) -> bool {
        let bit = self.units - 1 - place;
        self.masks[self.row(unit) * self.words + bit / 64] >> (bit % 64) & 1 == 1
    }

    /// Appends the starts in a line whose distance is at most `most`, the last first.
    pub fn starts(&self, line: &[u8], most: usize, out: &mut Vec<Start>) {
        let (mut one, mut many) = ([Column::default()], Vec::new());
        if self.words == 1 {
            return self.scan(line, most, &mut one, out);
        }
        many.resize(self.words, Column::default());
        self.scan(line, most, &mut many, out)
    }

    #[inline(always)]
    fn scan(&self, mut line: &[u8], most: usize, column: &mut [Column], out: &mut Vec<Start>) {
        let (mut distance, mut units_after, words) = (self.units, 0, column.len());
        while let Some(&byte) = line.last() {
            let (unit, len) = if byte.is_ascii() { (byte.into(), 1) } else { last_unit(line) };
            line = &line[..line.len() - len];
            let (masks, mut carry) = (&self.masks[self.row(unit) * words..][..words], 0);
            for (at, (word, &mask)) in column.iter_mut().zip(masks).enumerate() {
                let top = if at + 1 == words { (self.units - 1) % 64 } else { 63 };
                carry = word.advance(mask, carry, top);
            }
            distance = distance.wrapping_add_signed(carry);
            if distance <= most {
                out.push(Start { offset: line.len(), units_after, distance });
            }
            units_after += 1;
        }
    }
}

/// 64 rows of a column, as the rows at which the distance goes up and those at which it goes down.
#[derive(Clone, Copy)]
struct Column {
    up: u64,
    down: u64,
}

impl Default for Column {
    fn default() -> Column {
        Column { up: u64::MAX, down: 0 }
    }
}

impl Column {
    /// Goes on by one unit of text. Takes the change of the row above, and returns that of the `top` bit.
    #[inline(always)]
    fn advance(&mut self, equal: u64, above: isize, top: usize) -> isize {
        let (fell_above, rose_above) = (u64::from(above < 0), u64::from(above > 0));
        let (vertical, equal) = (equal | self.down, equal | fell_above);
        let horizontal = ((equal & self.up).wrapping_add(self.up) ^ self.up) | equal;
        let (rose, fell) = (self.down | !(horizontal | self.up), self.up & horizontal);
        let change = (rose >> top & 1) as isize - (fell >> top & 1) as isize;
        let (rose, fell) = (rose << 1 | rose_above, fell << 1 | fell_above);
        *self = Column { up: fell | !(vertical | rose), down: rose & vertical };
        change
    }
}
