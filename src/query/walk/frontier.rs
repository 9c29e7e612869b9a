//! The cursors of a walk. A tile is searched only once the walk comes to its first key, and all that
//! was kept for it goes when the walk has passed it. So memory follows the tiles that overlap, and a
//! caller that stops early saves the rest.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::iter::Peekable;
use std::ops::{Index, IndexMut};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::cursor::{Cursor, CursorId};
use crate::model::cancellation;
use crate::query::corpus::{Corpus, Holding, Part, for_tiles_of};
use crate::query::plan::{Request, Scope, bounds};
use crate::segment::TileId;
use crate::{Error, Result};

/// A batch of searches that takes this long is worth starting threads for.
const WORTH_A_THREAD: Duration = Duration::from_micros(400);
/// The most tiles that each thread searches ahead of the walk.
const MOST_AHEAD: u32 = 128;
/// Slow searches may have large answers, so each thread searches ahead for at most this long.
const LONGEST_AHEAD: Duration = Duration::from_millis(10);

/// The tiles that a walk searches, in order of their first keys.
pub(crate) enum Tiles<'a> {
    /// Needs no allocation, which a query without filters would notice.
    Listed(&'a [TileId]),
    Chosen(Box<dyn Iterator<Item = TileId> + Send + 'a>),
}

impl<'a> Tiles<'a> {
    /// All tiles that the request's filters do not rule out.
    #[inline(always)]
    pub(super) fn needed_for(corpus: &'a Corpus, request: &Request) -> Result<Tiles<'a>> {
        let segments = corpus.segments();
        let mut tiles = Tiles::Listed(segments.by_first_key());
        if request.filters().is_empty() {
            return Ok(tiles);
        }
        if let Some(key) = bounds::only_key(request.filters()) {
            let mut with_key = Vec::new();
            for_tiles_of(corpus, key, |tile| {
                with_key.push(tile);
                Ok(())
            })?;
            with_key.sort_by_key(|&tile| segments.tile(tile).start());
            tiles = Tiles::Chosen(Box::new(with_key.into_iter()));
        }
        let plan = Arc::clone(&request.plan);
        // A head or a parent may be from any time.
        let needs_all_times = request.scope != Scope::Allowed;
        Ok(Tiles::Chosen(Box::new(tiles.filter(move |&tile| {
            bounds::allows_keys_of(&plan.filters, segments.tile(tile))
                && (needs_all_times || bounds::allows_times_of(&plan.filters, segments, tile))
        }))))
    }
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

/// How long the searches so far took. A query borrows threads only once its segments have proved
/// slow to search, as most queries end sooner than a thread starts.
#[derive(Default)]
struct Pace {
    tiles: u32,
    /// As if one thread had searched them all.
    time: Duration,
}

impl Pace {
    fn add(&mut self, time: Duration) {
        self.tiles += 1;
        self.time += time;
    }

    /// How many tiles to search side by side next. `None` if that would not pay.
    #[inline]
    fn parallel_batch(&self, threads: u32) -> Option<u32> {
        if threads == 1 || self.time.is_zero() {
            return None;
        }
        let in_time = LONGEST_AHEAD.as_nanos() * u128::from(self.tiles) / self.time.as_nanos();
        let per_thread = in_time.clamp(1, MOST_AHEAD.into()) as u32;
        // As many again as so far, which at most doubles the work of a caller that stops early.
        let batch = self.tiles.max(threads).min(threads * per_thread);
        (self.time * batch >= WORTH_A_THREAD * self.tiles).then_some(batch)
    }
}

pub(crate) struct Frontier<'a> {
    corpus: &'a Corpus,
    /// The tiles that have not been searched yet.
    waiting: Peekable<Tiles<'a>>,
    pace: Pace,
    cursors: Vec<Cursor<'a>>,
    /// The cursors that are through, whose places can be used again.
    vacant: Vec<CursorId>,
    /// The cursors that have a stop ahead, with its key.
    by_next_key: BinaryHeap<Reverse<(&'a [u8], CursorId)>>,
    /// The cursors that follow the walk, as their parts have patches.
    following: Vec<CursorId>,
    /// The cursors to move on before the next document: those that stopped at the current one, and
    /// those that followed the walk to their last key.
    to_advance: Vec<CursorId>,
}

impl<'a> Frontier<'a> {
    /// Opens the backlog, which may have any key. The tiles are searched later.
    #[inline(always)]
    pub(super) fn new(
        corpus: &'a Corpus,
        tiles: Tiles<'a>,
        request: &Request,
    ) -> Result<Frontier<'a>> {
        let mut frontier = Frontier {
            corpus,
            waiting: tiles.peekable(),
            pace: Pace::default(),
            cursors: Vec::new(),
            vacant: Vec::new(),
            by_next_key: BinaryHeap::new(),
            following: Vec::new(),
            to_advance: Vec::new(),
        };
        for part in corpus.backlog()? {
            frontier.open_backlog(part, request)?;
        }
        Ok(frontier)
    }

    fn open_backlog(&mut self, part: Part<'a>, request: &Request) -> Result<()> {
        let mut found = None;
        Cursor::open(part, None, self.corpus.segments(), request, &mut found)?;
        self.admit(&mut found);
        Ok(())
    }

    /// Takes in the cursor that a search has left, if any.
    fn admit(&mut self, found: &mut Option<Cursor<'a>>) {
        let Some(cursor) = found else { return };
        let id = self.vacant.pop().unwrap_or(CursorId(self.cursors.len()));
        if let Some(stop) = &cursor.next {
            self.by_next_key.push(Reverse((stop.key, id)));
        }
        if cursor.is_following() {
            self.following.push(id);
        }
        match self.cursors.get_mut(id.0) {
            Some(vacant) => std::mem::swap(vacant, cursor),
            None => self.cursors.extend(found.take()),
        }
    }

    /// Searches the next tile, or several side by side once that has proved to take long.
    fn search_more(&mut self, request: &Request) -> Result<()> {
        cancellation::check()?;
        let corpus = self.corpus;
        let open = |tile, found: &mut _| {
            Cursor::open(corpus.part(tile)?, Some(tile), corpus.segments(), request, found)
        };
        let search = |tile, found: &mut _| match open(tile, found) {
            // The segment is known to be damaged now, so the second try scans its versions.
            Err(Error::DamagedSegment { .. }) => open(tile, found),
            outcome => outcome,
        };

        if let Some(batch) = self.pace.parallel_batch(corpus.pool.size() as u32) {
            let tiles: Vec<TileId> = self.waiting.by_ref().take(batch as usize).collect();
            let timed_search = |&tile: &TileId| {
                let started = Instant::now();
                let mut found = None;
                (search(tile, &mut found).map(|()| found), started.elapsed())
            };
            for (found, time) in corpus.pool.map(&tiles, timed_search) {
                self.admit(&mut found?);
                self.pace.add(time);
            }
            return Ok(());
        }

        let Some(tile) = self.waiting.next() else { return Ok(()) };
        // The last search is not timed, so a store with one segment never reads the clock.
        let started = self.waiting.peek().is_some().then(Instant::now);
        let mut found = None;
        if request.plan.leaves.iter().any(|leaf| leaf.pattern.borrows_threads()) {
            corpus.pool.install(|| search(tile, &mut found))?;
        } else {
            search(tile, &mut found)?;
        }
        self.admit(&mut found);
        self.pace.add(started.map_or(Duration::ZERO, |started| started.elapsed()));
        Ok(())
    }

    /// Moves to the next document that may match, visits its extents in all open parts, and returns
    /// its key.
    #[inline(always)]
    pub(super) fn advance(
        &mut self,
        request: &Request,
        mut visit: impl FnMut(CursorId, Holding<'a>),
    ) -> Result<Option<&'a [u8]>> {
        self.leave_document()?;
        // Any tile that starts at or before the next key may have that document or an earlier one.
        while let Some(&tile) = self.waiting.peek() {
            let first_key = &*self.corpus.segments().tile(tile).start().key;
            if self.next_key().is_some_and(|key| key < first_key) {
                break;
            }
            self.search_more(request)?;
        }

        let Some(key) = self.next_key() else { return Ok(None) };
        while let Some(Reverse((_, id))) = self.by_next_key.pop() {
            let cursor = &mut self.cursors[id.0];
            let part = cursor.part;
            cursor.enter(|extent| visit(id, Holding { part, extent }))?;
            self.to_advance.push(id);
            if self.next_key() != Some(key) {
                break;
            }
        }
        let mut index = 0;
        while let Some(&id) = self.following.get(index) {
            let cursor = &mut self.cursors[id.0];
            let part = cursor.part;
            cursor.follow(key, |extent| visit(id, Holding { part, extent }))?;
            if cursor.is_following() {
                index += 1;
                continue;
            }
            self.following.swap_remove(index);
            if cursor.next.is_none() {
                self.to_advance.push(id);
            }
        }
        Ok(Some(key))
    }

    #[inline(always)]
    fn next_key(&self) -> Option<&'a [u8]> {
        self.by_next_key.peek().map(|&Reverse((key, _))| key)
    }

    /// Moves the cursors of the current document on, and frees the answers of those that are through.
    #[inline(always)]
    fn leave_document(&mut self) -> Result<()> {
        while let Some(id) = self.to_advance.pop() {
            let cursor = &mut self.cursors[id.0];
            cursor.advance()?;
            match &cursor.next {
                Some(stop) => self.by_next_key.push(Reverse((stop.key, id))),
                None if cursor.is_following() => {}
                None => {
                    cursor.searches = Vec::new();
                    self.vacant.push(id);
                }
            }
        }
        Ok(())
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
