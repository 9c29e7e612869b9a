//! The cursors of a walk. A tile is searched only once the walk comes to its first key, and all that
//! was kept for it goes when the walk has passed it. So memory follows the tiles that overlap, and a
//! caller that stops early saves the rest.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::iter::Peekable;
use std::ops::{Index, IndexMut};
use std::time::{Duration, Instant};

use super::cursor::Cursor;
use crate::model::cancellation;
use crate::query::corpus::{Corpus, Part};
use crate::query::plan::Plan;
use crate::query::spec::Filter;
use crate::segment::{Extent, TileId};
use crate::timeline::Detail;
use crate::{Error, Result};

/// Searching so long is worth starting a thread for.
const WORTH_A_THREAD: Duration = Duration::from_micros(400);
/// The most tiles that are searched ahead of the walk, for each thread.
const MOST_AHEAD: u32 = 128;
/// Slow searches may have large answers, so no more are made ahead than take so long.
const LONGEST_AHEAD: Duration = Duration::from_millis(10);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct CursorId(usize);

/// In order of their first keys.
pub(crate) enum Tiles<'a> {
    /// Needs no allocation.
    Listed(&'a [TileId]),
    Chosen(Box<dyn Iterator<Item = TileId> + Send + 'a>),
}

impl Iterator for Tiles<'_> {
    type Item = TileId;

    #[inline]
    fn next(&mut self) -> Option<TileId> {
        match self {
            Tiles::Listed(tiles) => tiles.split_off_first().copied(),
            Tiles::Chosen(tiles) => tiles.next(),
        }
    }
}

pub(crate) struct Frontier<'a> {
    corpus: &'a Corpus,
    detail: Detail,
    waiting: Peekable<Tiles<'a>>,
    /// How many tiles have been searched, and how long one thread would have taken for that.
    searched: (u32, Duration),
    cursors: Vec<Cursor<'a>>,
    /// The places in `cursors` of those that are through.
    vacant: Vec<CursorId>,
    by_next_key: BinaryHeap<Reverse<(&'a [u8], CursorId)>>,
    following: Vec<CursorId>,
    /// Those that have the current document as their next, or have just stopped following.
    entered: Vec<CursorId>,
}

impl<'a> Frontier<'a> {
    #[inline(always)]
    pub fn new(
        corpus: &'a Corpus,
        tiles: Tiles<'a>,
        query: (&Plan, &[Filter]),
        detail: Detail,
    ) -> Result<Frontier<'a>> {
        let (searched, cursors, vacant, by_next_key, following, entered) = Default::default();
        let waiting = tiles.peekable();
        let mut frontier = Frontier {
            corpus,
            detail,
            waiting,
            searched,
            cursors,
            vacant,
            by_next_key,
            following,
            entered,
        };
        for part in corpus.backlog()? {
            frontier.search_backlog(part, query)?;
        }
        Ok(frontier)
    }

    fn search_backlog(&mut self, part: Part<'a>, query: (&Plan, &[Filter])) -> Result<()> {
        let mut found = None;
        Cursor::open(part, None, query, self.detail, &mut found).map(|()| self.admit(&mut found))
    }

    fn admit(&mut self, found: &mut Option<Cursor<'a>>) {
        let Some(cursor) = found else { return };
        let id = self.vacant.pop().unwrap_or(CursorId(self.cursors.len()));
        self.by_next_key.extend(cursor.next.as_ref().map(|next| Reverse((next.0, id))));
        self.following.extend(cursor.is_following().then_some(id));
        match self.cursors.get_mut(id.0) {
            Some(vacant) => std::mem::swap(vacant, cursor),
            None => self.cursors.extend(found.take()),
        }
    }

    /// Searches the next tile, or several side by side once that has proved to take long.
    fn search_more(&mut self, query: (&Plan, &[Filter])) -> Result<()> {
        let (corpus, detail, (count, spent)) = (self.corpus, self.detail, self.searched);
        cancellation::check()?;
        let open = |tile, found: &mut _| {
            Cursor::open(corpus.part(tile)?, Some((corpus.segments(), tile)), query, detail, found)
        };
        let search = |tile, found: &mut _| match open(tile, found) {
            // The segment is known to be damaged now, so the second try scans its versions.
            Err(Error::DamagedSegment { .. }) => open(tile, found),
            outcome => outcome,
        };
        let threads = corpus.pool.size() as u32;
        let ahead = || {
            // As many again as so far, which at most doubles the work of a caller that stops early.
            let most = (LONGEST_AHEAD.as_nanos() * u128::from(count) / spent.as_nanos())
                .min(MOST_AHEAD.into());
            count.max(threads).min(threads * (most as u32).max(1))
        };
        if threads == 1 || spent.is_zero() || spent * ahead() < WORTH_A_THREAD * count {
            let Some(tile) = self.waiting.next() else { return Ok(()) };
            let started = self.waiting.peek().map(|_| Instant::now());
            let mut found = None;
            match query.0.leaves.iter().any(|leaf| leaf.pattern.borrows_threads()) {
                true => corpus.pool.install(|| search(tile, &mut found))?,
                false => search(tile, &mut found)?,
            }
            self.admit(&mut found);
            self.searched = (count + 1, spent + started.map_or(Duration::ZERO, |it| it.elapsed()));
            return Ok(());
        }
        let tiles: Vec<TileId> = self.waiting.by_ref().take(ahead() as usize).collect();
        let timed = |&tile: &TileId| {
            let (started, mut found) = (Instant::now(), None);
            (search(tile, &mut found).map(|()| found), started.elapsed())
        };
        for (cursor, time) in corpus.pool.map(&tiles, timed) {
            self.admit(&mut cursor?);
            self.searched = (self.searched.0 + 1, self.searched.1 + time);
        }
        Ok(())
    }

    /// Moves to the next document that may match, and visits its extents. Returns its key.
    #[inline(always)]
    pub fn advance(
        &mut self,
        query: (&Plan, &[Filter]),
        mut visit: impl FnMut(CursorId, Extent),
    ) -> Result<Option<&'a [u8]>> {
        while let Some(id) = self.entered.pop() {
            let cursor = &mut self.cursors[id.0];
            cursor.advance()?;
            match &cursor.next {
                Some(next) => self.by_next_key.push(Reverse((next.0, id))),
                None if cursor.is_following() => {}
                None => {
                    cursor.searches = Vec::new();
                    self.vacant.push(id);
                }
            }
        }
        while let Some(&tile) = self.waiting.peek() {
            let first = &*self.corpus.segments().tile(tile).start().key;
            if self.by_next_key.peek().is_some_and(|next| next.0.0 < first) {
                break;
            }
            self.search_more(query)?;
        }

        let Some(&Reverse((key, _))) = self.by_next_key.peek() else { return Ok(None) };
        while let Some(Reverse((_, id))) = self.by_next_key.pop() {
            self.cursors[id.0].enter(|extent| visit(id, extent))?;
            self.entered.push(id);
            if self.by_next_key.peek().is_none_or(|next| next.0.0 != key) {
                break;
            }
        }
        let mut at = 0;
        while let Some(&id) = self.following.get(at) {
            let cursor = &mut self.cursors[id.0];
            cursor.follow(key, |extent| visit(id, extent))?;
            if cursor.is_following() {
                at += 1;
            } else {
                self.following.swap_remove(at);
                self.entered.extend(cursor.next.is_none().then_some(id));
            }
        }
        Ok(Some(key))
    }
}

impl<'a> Index<CursorId> for Frontier<'a> {
    type Output = Cursor<'a>;

    fn index(&self, id: CursorId) -> &Cursor<'a> {
        &self.cursors[id.0]
    }
}

impl IndexMut<CursorId> for Frontier<'_> {
    fn index_mut(&mut self, id: CursorId) -> &mut Self::Output {
        &mut self.cursors[id.0]
    }
}
