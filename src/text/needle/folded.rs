//! A pattern in every letter case, by Unicode simple case folding as regex-syntax has it. So
//! literals and regexes, scans and indexes all follow one rule.

use std::ops::Range;

use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

use super::exact::Exact;
use super::{Cut, Side};

pub(crate) struct Folded {
    /// For each side: from a cut, by a byte, to the next cut on that side. Sorted.
    steps: [Vec<(Cut, u8, Cut)>; 2],
    first_steps: [Vec<u32>; 2],
    reach: [Vec<(u32, u32)>; 2],
    /// Each form of the pattern's letters, with the one that stands for all forms. Sorted.
    canonical: Vec<(char, char)>,
    /// Bytes at the pattern's ends that are not UTF-8. They may match part of a letter, so a scan
    /// compares them with the text as it is, and the `core` between them with the folded text.
    loose_ends: (Vec<u8>, Vec<u8>),
    core: Exact,
}

fn forms_of(letter: char) -> Vec<char> {
    let mut class = ClassUnicode::new([ClassUnicodeRange::new(letter, letter)]);
    class.case_fold_simple();
    class.iter().flat_map(|range| range.start()..=range.end()).collect()
}

/// Lays the spellings of one letter after another out as steps between cuts.
#[derive(Default)]
struct Layout {
    steps: Vec<(Cut, u8, Cut)>,
    end: u32,
}

impl Layout {
    fn add<'a>(&mut self, spellings: impl Iterator<Item = &'a [u8]>) {
        const END: Cut = Cut(u32::MAX);
        let (start, first_step) = (Cut(self.end), self.steps.len());
        for spelling in spellings {
            let mut at = start;
            for (index, &byte) in spelling.iter().enumerate() {
                let known = self.steps[first_step..].iter().find(|it| (it.0, it.1) == (at, byte));
                at = known.map(|step| step.2).unwrap_or_else(|| {
                    self.end += u32::from(index + 1 < spelling.len());
                    let next = if index + 1 < spelling.len() { Cut(self.end) } else { END };
                    self.steps.push((at, byte, next));
                    next
                });
            }
        }
        self.end += 1;
        self.steps[first_step..].iter_mut().for_each(|step| step.2 = step.2.min(Cut(self.end)));
    }
}

impl Folded {
    /// `None` if no letter of the pattern has another case.
    pub fn new(pattern: &[u8]) -> Option<Folded> {
        let (mut layout, mut canonical) = (Layout::default(), Vec::new());
        for chunk in pattern.utf8_chunks() {
            for letter in chunk.valid().chars() {
                let forms = forms_of(letter);
                let spelled: Vec<String> = forms.iter().map(char::to_string).collect();
                layout.add(spelled.iter().map(String::as_bytes));
                canonical.extend(forms[1..].iter().map(|&form| (form, forms[0])));
            }
            chunk.invalid().chunks(1).for_each(|byte| layout.add([byte].into_iter()));
        }
        if canonical.is_empty() {
            return None;
        }
        canonical.sort_unstable();
        canonical.dedup();

        let head = pattern.iter().take(3).take_while(|&&byte| byte & 0xc0 == 0x80).count();
        let tail = pattern.len() - pattern.utf8_chunks().last().map_or(0, |it| it.invalid().len());
        let core = Exact::new(&fold(&canonical, &pattern[head..tail]).0);
        let loose_ends = (pattern[..head].to_vec(), pattern[tail..].to_vec());

        let backwards = layout.steps.iter().map(|&(from, byte, to)| (to, byte, from)).collect();
        let mut steps: [Vec<_>; 2] = [backwards, layout.steps];
        steps.iter_mut().for_each(|steps| steps.sort_unstable());
        let first_steps = steps.each_ref().map(|steps| {
            (0..layout.end + 2).map(|cut| steps.partition_point(|it| it.0.0 < cut) as u32).collect()
        });
        let reach =
            [reaches(steps[0].iter(), layout.end), reaches(steps[1].iter().rev(), layout.end)];
        Some(Folded { steps, first_steps, reach, canonical, loose_ends, core })
    }

    pub(super) fn end(&self) -> Cut {
        Cut(self.reach[0].len() as u32 - 1)
    }

    pub(super) fn reach(&self, cut: Cut, side: Side) -> (usize, usize) {
        let (shortest, longest) = self.reach[side as usize][cut.index()];
        (shortest as usize, longest as usize)
    }

    /// The bytes that can stand next to a cut, in order, each with the cut beyond it. There are
    /// none at the pattern's end. Backwards, one byte may lead to several cuts.
    #[inline]
    pub fn steps(&self, cut: Cut, side: Side) -> impl ExactSizeIterator<Item = (u8, Cut)> {
        let first = &self.first_steps[side as usize];
        let range = first[cut.index()] as usize..first[cut.index() + 1] as usize;
        self.steps[side as usize][range].iter().map(|&(_, byte, next)| (byte, next))
    }

    pub(super) fn match_side(&self, mut cut: Cut, side: Side, text: &[u8]) -> Option<usize> {
        let byte_at = |len: usize| match side {
            Side::Before => text.get(text.len().wrapping_sub(len + 1)).copied(),
            Side::After => text.get(len).copied(),
        };
        let mut len = 0;
        while self.steps(cut, side).len() > 0 {
            let (byte, beyond) = (byte_at(len)?, byte_at(len + 1));
            let mut fitting =
                self.steps(cut, side).filter(|step| step.0 == byte).map(|step| step.1);
            cut = fitting.next()?;
            // Forms that end in the same byte differ within the same letter, further back.
            for other in fitting {
                if self.leads_out_of_letter(other, beyond, byte_at(len + 2), byte_at(len + 3)) {
                    cut = other;
                }
            }
            len += 1;
        }
        Some(len)
    }

    /// Whether these bytes, read backwards from a cut inside a letter, complete that letter.
    fn leads_out_of_letter(
        &self,
        mut cut: Cut,
        a: Option<u8>,
        b: Option<u8>,
        c: Option<u8>,
    ) -> bool {
        for byte in [a, b, c].into_iter().flatten() {
            let Some(step) = self.steps(cut, Side::Before).find(|step| step.0 == byte) else {
                break;
            };
            if byte & 0xc0 != 0x80 {
                return true;
            }
            cut = step.1;
        }
        false
    }

    pub(super) fn find_all(&self, text: &[u8], mut visit: impl FnMut(Range<usize>)) {
        let (folded, shifts) = fold(&self.canonical, text);
        let original =
            |at: usize| match shifts.partition_point(|shift| shift.0 <= at).checked_sub(1) {
                Some(last) => shifts[last].1 + (at - shifts[last].0),
                None => at,
            };
        let (head, tail) = &self.loose_ends;
        self.core.find_all(&folded, |at| {
            let (start, end) = (original(at), original(at + self.core.bytes().len()));
            if text[..start].ends_with(head) && text[end..].starts_with(tail) {
                visit(start - head.len()..end + tail.len());
            }
        });
    }
}

/// The shortest and longest way from each cut to the end, given steps whose targets come first.
fn reaches<'a>(steps: impl Iterator<Item = &'a (Cut, u8, Cut)>, end: u32) -> Vec<(u32, u32)> {
    let mut reach = vec![(0, 0); end as usize + 1];
    for &(from, _, to) in steps {
        let (shortest, longest) = (reach[to.index()].0 + 1, reach[to.index()].1 + 1);
        reach[from.index()] = match reach[from.index()] {
            (0, 0) => (shortest, longest),
            known => (known.0.min(shortest), known.1.max(longest)),
        };
    }
    reach
}

/// The text with each listed letter in its canonical form, and the offsets (folded, original)
/// after each letter whose length that changed.
fn fold(canonical: &[(char, char)], text: &[u8]) -> (Vec<u8>, Vec<(usize, usize)>) {
    let mut ascii: [u8; 128] = std::array::from_fn(|byte| byte as u8);
    for &(form, standing_for) in canonical.iter().take_while(|pair| pair.0.is_ascii()) {
        ascii[form as usize] = standing_for as u8;
    }
    let (mut folded, mut shifts, mut read) = (Vec::with_capacity(text.len()), Vec::new(), 0);
    for chunk in text.utf8_chunks() {
        for letter in chunk.valid().chars() {
            read += letter.len_utf8();
            if let Some(&byte) = ascii.get(letter as usize) {
                folded.push(byte);
                continue;
            }
            let listed = canonical.binary_search_by_key(&letter, |pair| pair.0);
            let form = listed.map_or(letter, |index| canonical[index].1);
            folded.extend(form.encode_utf8(&mut [0; 4]).as_bytes());
            if form.len_utf8() != letter.len_utf8() {
                shifts.push((folded.len(), read));
            }
        }
        folded.extend(chunk.invalid());
        read += chunk.invalid().len();
    }
    (folded, shifts)
}
