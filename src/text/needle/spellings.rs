//! Turns a pattern without accents into the needles that find it in one text.
//!
//! Nearly every letter could have an accent, and nearly none has. So the text is asked which
//! spellings it may hold, and each of those few becomes an exact needle. Only if they are many does
//! the index get an automaton of all spellings, which takes it some ten times as long.

use std::iter::successors;
use std::ops::Range;
use std::sync::Arc;

use super::Needle;
use super::accents::{ACCENTS, MOST_LETTERS, Unaccented};
use super::cased::Cases;
use super::exact::Exact;
use super::folded::{Folded, Graph};

/// With more spellings than this of any end of the pattern, the automaton is faster.
const MOST_SPELLINGS: usize = 48;
/// The text is asked about so many of a spelling's first characters. A few mostly rule it out.
const ASKED_CHARACTERS: [usize; 2] = [4, 12];

/// The accents that a text has, and the most of them in a row.
#[derive(Clone, Default)]
pub(crate) struct AccentsInUse {
    pub accents: Vec<char>,
    pub longest_run: usize,
}

/// How two neighbouring ASCII letters may be spelled in a text.
#[derive(Default)]
pub(crate) struct Joint {
    /// The composed forms of the first that stand before the second, and the other way round.
    pub forms: [Vec<char>; 2],
    /// Those that stand between them.
    pub accents: AccentsInUse,
}

/// What is known of the text that a needle is for. It may name more than the text has, and the less
/// it does, the faster the search.
pub(crate) trait Spellings {
    type Error;

    fn accents(&self) -> Result<&AccentsInUse, Self::Error>;
    /// Adds those of the [`composed_forms`](super::accents::composed_forms) that the text has.
    fn forms(&self, letters: &[char], out: &mut Vec<char>) -> Result<(), Self::Error>;
    fn joint(&self, letters: [char; 2]) -> Result<Arc<Joint>, Self::Error>;
    /// `false` only if the text lacks these few characters.
    fn may_hold(&self, characters: &str) -> Result<bool, Self::Error>;
}

/// What may stand for each letter of a pattern, and before it.
struct Choices<'a> {
    letters: &'a [char],
    /// Characters, each with the letter that follows those that it stands for.
    edges: Vec<(char, usize)>,
    first_edges: Vec<usize>,
    /// For the place before each letter, and the one after the last.
    joints: Vec<Option<Arc<Joint>>>,
    in_use: &'a AccentsInUse,
}

/// A spelling of an end of the pattern: a character, and a shorter tail.
#[derive(Clone, Copy)]
struct Tail {
    first: char,
    rest: Option<usize>,
    /// How many of its first characters are the pattern's own letters, or `usize::MAX` if all are.
    plain: usize,
}

fn spell(tails: &[Tail], tail: Tail) -> impl Iterator<Item = char> {
    successors(Some(tail), |tail| tail.rest.map(|rest| tails[rest])).map(|tail| tail.first)
}

impl<'a> Choices<'a> {
    fn new<S: Spellings>(pattern: &'a Unaccented, text: &'a S) -> Result<Choices<'a>, S::Error> {
        let (letters, count) = (&pattern.letters[..], pattern.letters.len());
        let mut joints = vec![None; count + 1];
        for (joint, pair) in joints[1..].iter_mut().zip(letters.windows(2)) {
            let is_ascii = pair.iter().all(char::is_ascii);
            *joint = is_ascii.then(|| text.joint([pair[0], pair[1]])).transpose()?;
        }
        let (mut edges, mut first_edges) = (Vec::with_capacity(2 * count), vec![0]);
        let (mut own, mut found) = (Vec::new(), Vec::new());
        for (at, &letter) in letters.iter().enumerate() {
            own.extend(Cases::of(letter, pattern.ignore_case).iter().map(|&it| (it, at + 1)));
            for end in at + 1..=count.min(at + MOST_LETTERS) {
                if end == at + 1 || !letters[at..end].iter().any(char::is_ascii) {
                    let sides = [(&joints[at], 1), (&joints[end], 0)];
                    let mut allowed =
                        sides.iter().filter_map(|it| Some(&it.0.as_ref()?.forms[it.1]));
                    match allowed.next() {
                        Some(forms) => found.extend(forms),
                        None => text.forms(&letters[at..end], &mut found)?,
                    }
                    allowed.for_each(|forms| found.retain(|form| forms.contains(form)));
                    own.extend(found.drain(..).map(|form| (form, end)));
                }
            }
            own.retain(|edge| !ACCENTS.contains(&edge.0));
            // The Kelvin sign is both a case and a composed form of `k`.
            own.sort_unstable();
            own.dedup();
            edges.append(&mut own);
            first_edges.push(edges.len());
        }
        Ok(Choices { letters, edges, first_edges, joints, in_use: text.accents()? })
    }

    fn edges(&self, letter: usize) -> &[(char, usize)] {
        &self.edges[self.first_edges[letter]..self.first_edges[letter + 1]]
    }

    /// The accents that may stand before a letter, and the most of them in a row.
    fn accents_before(&self, letter: usize) -> (&[char], usize) {
        let in_use = self.joints[letter].as_ref().map_or(self.in_use, |joint| &joint.accents);
        (&in_use.accents, if letter == 0 { 0 } else { in_use.longest_run })
    }

    /// The spellings that the text may hold, unless they are too many. They grow from the end.
    fn spellings<S: Spellings>(&self, text: &S) -> Result<Option<Vec<String>>, S::Error> {
        let (mut tails, mut asked) = (Vec::with_capacity(2 * self.letters.len()), String::new());
        let mut add = |tails: &mut Vec<Tail>, first, rest: Option<usize>, is_plain| {
            let plain = rest.map_or(usize::MAX, |rest| tails[rest].plain).saturating_add(1);
            let tail = Tail { first, rest, plain: if is_plain { plain } else { 0 } };
            // The pattern's own letters are searched for in any case.
            for len in ASKED_CHARACTERS.into_iter().filter(|&len| tail.plain < len) {
                asked.clear();
                asked.extend(spell(tails, tail).take(len));
                if !text.may_hold(&asked)? {
                    return Ok(());
                }
            }
            tails.push(tail);
            Ok(())
        };
        // For each letter: the tails that start with it, or with accents before it.
        let mut starting: Vec<Range<usize>> = vec![0..0; self.letters.len()];
        for (at, &letter) in self.letters.iter().enumerate().rev() {
            let start = tails.len();
            for &(first, next) in self.edges(at) {
                let Some(rests) = starting.get(next) else {
                    add(&mut tails, first, None, first == letter)?;
                    continue;
                };
                for rest in rests.clone() {
                    add(&mut tails, first, Some(rest), first == letter)?;
                }
            }
            let ((accents, longest_run), mut shorter) = (self.accents_before(at), start);
            for _ in 0..longest_run {
                for rest in std::mem::replace(&mut shorter, tails.len())..shorter {
                    if tails.len() - start > MOST_SPELLINGS {
                        return Ok(None);
                    }
                    for &first in accents {
                        add(&mut tails, first, Some(rest), false)?;
                    }
                }
            }
            starting[at] = start..tails.len();
            if starting[at].len() > MOST_SPELLINGS {
                return Ok(None);
            }
        }
        let whole = &tails[starting[0].clone()];
        Ok(Some(whole.iter().map(|&tail| spell(&tails, tail).collect()).collect()))
    }

    fn graph(&self) -> Graph {
        // Between two letters there is a node for each number of accents so far.
        let (mut graph, mut nodes) = (Graph::default(), vec![0]);
        for at in 0..self.letters.len() {
            nodes.push(nodes[at] + 1 + self.accents_before(at).1);
        }
        for at in 0..self.letters.len() {
            for own in nodes[at]..nodes[at + 1] {
                let accents = self.accents_before(at).0.iter().filter(|_| own + 1 < nodes[at + 1]);
                let letters = self.edges(at).iter().map(|&(it, next)| (it, nodes[next]));
                graph.add_node(letters.chain(accents.map(|&it| (it, own + 1))));
            }
        }
        graph
    }
}

impl Unaccented {
    /// Needles that together find in one text all that the pattern does, and nothing twice.
    pub fn needles<S: Spellings>(self: &Arc<Self>, text: &S) -> Result<Vec<Needle>, S::Error> {
        let choices = Choices::new(self, text)?;
        Ok(match choices.spellings(text)? {
            Some(all) => all.iter().map(|it| Needle::Exact(Exact::new(it.as_bytes()))).collect(),
            None => {
                let folded = Folded::unaccented(choices.graph(), Arc::clone(self));
                vec![Needle::Folded(Box::new(folded))]
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::needle::accents::{MOST_ACCENTS, composed_forms};
    use crate::text::needle::tests::found_by;

    /// Claims every form and accent. It tells what it holds only if it has the `text`.
    struct Known<'a> {
        in_use: AccentsInUse,
        ignore_case: bool,
        text: Option<&'a str>,
    }

    impl Spellings for Known<'_> {
        type Error = ();

        fn accents(&self) -> Result<&AccentsInUse, ()> {
            Ok(&self.in_use)
        }

        fn forms(&self, letters: &[char], out: &mut Vec<char>) -> Result<(), ()> {
            out.extend(composed_forms(letters, self.ignore_case));
            Ok(())
        }

        fn joint(&self, letters: [char; 2]) -> Result<Arc<Joint>, ()> {
            let forms = letters.map(|it| composed_forms(&[it], self.ignore_case));
            Ok(Joint { forms, accents: self.in_use.clone() }.into())
        }

        fn may_hold(&self, characters: &str) -> Result<bool, ()> {
            Ok(self.text.is_none_or(|text| text.contains(characters)))
        }
    }

    /// What the scan finds. The exact spellings and the automaton must find the same.
    fn find(pattern: &str, ignore_case: bool, text: &str) -> Vec<String> {
        let (pattern, mut scanned) = (Unaccented::new(pattern, ignore_case).unwrap(), Vec::new());
        pattern.find_all(text.as_bytes(), |found| scanned.push((found.start, found.end)));
        for known in [Some(text), None] {
            let in_use = AccentsInUse { accents: ACCENTS.collect(), longest_run: MOST_ACCENTS };
            let needles = pattern.needles(&Known { in_use, ignore_case, text: known }).unwrap();
            let is_exact = known.is_some() || pattern.letters.len() == 1;
            assert!(needles.iter().all(|it| it.as_exact().is_some() == is_exact));
            let mut found =
                Vec::from_iter(needles.iter().flat_map(|it| found_by(it, text.as_bytes())));
            found.sort_unstable();
            assert_eq!(found, scanned);
        }
        scanned.into_iter().map(|(start, end)| text[start..end].to_owned()).collect()
    }

    #[test]
    fn accents_are_passed_over_and_other_marks_are_not() {
        let text = "cafes cafés cafe\u{301}s CAFÉS caffs";
        assert_eq!(find("cafe\u{301}s", false, text), ["cafes", "cafés", "cafe\u{301}s"]);
        assert_eq!(find("Café", true, text), ["cafe", "café", "cafe", "CAFÉ"]);
        assert_eq!(find("viet", false, "việt vie\u{323}\u{302}t viê\u{323}t").len(), 3);
        assert_eq!(find("ab", false, &format!("a{0}b a{0}\u{301}b", "\u{301}".repeat(4))).len(), 1);
        assert_eq!(find("がき", false, "かき がき か\u{3099}き"), ["がき", "か\u{3099}き"]);
        assert_eq!(find("か", false, "が か"), ["か"]);
        assert_eq!(find("한", false, "하 한 \u{1112}\u{1161}\u{11ab} 하\u{11ab}").len(), 3);
    }

    #[test]
    fn accents_further_apart_than_what_is_asked_are_found_together() {
        let text =
            "é is far from the other é, e is far from the other é; é is far from the other e";
        assert_eq!(find("e is far from the other e", false, text).len(), 3);
    }
}
