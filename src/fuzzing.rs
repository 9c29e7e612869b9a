//! What the fuzz targets need of the internals. It is no part of the API.

use std::fs::{self, OpenOptions};
use std::io::Write;
use std::path::PathBuf;

use tempfile::TempDir;

use crate::succinct::Pages;
use crate::{
    Content, Error, IndexKind, Period, PutOptions, Query, Ranking, Result, Rows, Snapshot, Store,
    Timestamp, Version,
};

pub use crate::log::fuzz_record as delta;

/// A garbled count can promise billions of rows.
const MOST_ROWS: usize = 2000;

/// A store with one segment for each kind of index.
pub struct SegmentTarget(Vec<Sample>);

struct Sample {
    store: Store,
    _folder: TempDir,
    segment: PathBuf,
    id: u64,
    payload: Vec<u8>,
}

impl SegmentTarget {
    pub fn new() -> Result<SegmentTarget> {
        IndexKind::ALL.iter().map(|&kind| Sample::new(kind)).collect::<Result<_>>().map(Self)
    }

    /// Garbles a segment, gives it valid checksums, and reads it. Returns whether the damage was
    /// noticed. Three bytes pick the index, the query and the view; each four after them change a byte.
    pub fn run(&self, input: &[u8]) -> Result<bool> {
        let &[kind, query, view, ref changes @ ..] = input else { return Ok(false) };
        let sample = &self.0[usize::from(kind) % self.0.len()];
        let mut payload = sample.payload.clone();
        for &[low, high, how, value] in changes.as_chunks().0 {
            // From the end, where the directory is.
            let from_end = usize::from(u16::from_le_bytes([low, high])) % payload.len();
            let byte = &mut payload[sample.payload.len() - 1 - from_end];
            *byte = [value, *byte ^ 1 << (value % 8), byte.wrapping_add(value)][how as usize % 3];
        }
        let Sample { store, segment, id, .. } = sample;
        store.forget_segments();
        // In place, as the length stays: giving the file new pages takes longer than most queries.
        let file = OpenOptions::new().write(true).open(segment);
        let written = file.and_then(|mut file| file.write_all(&Pages::seal(payload, *id)));
        written.map_err(Error::io(segment))?;
        // Queries go on past the damage that they notice, which only the statistics show.
        Ok(read(&store.snapshot()?, query, view).is_err() || store.stats()?.segments == 0)
    }
}

impl Sample {
    fn new(kind: IndexKind) -> Result<Sample> {
        let folder = tempfile::tempdir().map_err(Error::io("a temporary folder".as_ref()))?;
        let store = Store::options().index(kind).background_indexing(false).open(&folder)?;
        let (mut transaction, mut text) = (store.begin()?, "ab".repeat(200));
        for step in 0..90 {
            text.insert_str(step * 37 % text.len(), &format!("the cat {}\n", step * step % 23));
            let content = if step % 17 == 5 { Content::Deleted } else { Content::from(&text) };
            let options = PutOptions::new().time(Timestamp::clamped(step as i128 * 7 % 50));
            transaction.put_with(["a", "a", "b"][step % 3], content, &options)?;
        }
        transaction.put("c", (0..=u8::MAX).collect::<Vec<_>>())?;
        transaction.commit()?;
        store.compact()?;

        let files = fs::read_dir(&folder).map_err(Error::io(folder.path()))?.flatten();
        let id_of = |path: PathBuf| {
            Some((u64::from_str_radix(path.file_stem()?.to_str()?, 16).ok()?, path))
        };
        let found = files.filter_map(|file| id_of(file.path())).next();
        let (id, segment) = found.ok_or_else(|| Error::invalid("no segment was written"))?;
        let mut payload = fs::read(&segment).map_err(Error::io(&segment))?;
        payload.truncate(payload.last_chunk().map_or(0, |len| u64::from_le_bytes(*len)) as usize);
        let store = Store::options().read_only(true).threads(1).open(&folder)?;
        Ok(Sample { store, _folder: folder, segment, id, payload })
    }
}

fn drain<T>(rows: Result<Rows<T>>) -> Result<()> {
    rows?.take(MOST_ROWS).try_for_each(|row| row.map(drop))
}

fn read(snapshot: &Snapshot, query: u8, view: u8) -> Result<()> {
    let (time, version) = (Timestamp::clamped(20), Version::from_index((query % 30).into()));
    let key = ["a", "b", "c"][usize::from(query) % 3];
    let matches = snapshot.search(&match query % 10 {
        0 => Query::literal("9").prefix("b"),
        1 => Query::literal("cat 13\n"),
        2 => Query::literal("abababababababababab").latest(),
        3 => Query::literal("CAT 18").ignore_case().since(time),
        4 => Query::regex("cat 1[26]").and_not(Query::literal("t 8")),
        5 => Query::literal("t 2").within(40).at(time),
        6 => Query::literal("18").whole_words(),
        7 => Query::literal("cát 12").ignore_accents(),
        8 => Query::literal("the cot 16").errors(1),
        _ => Query::literal("3\nthe cat"),
    })?;
    match view % 16 {
        0 => drain(matches.documents()),
        1 => drain(matches.changes()),
        2 => drain(matches.occurrences()),
        3 => drain(matches.lines()),
        4 => drain(matches.lines_in_context(1, 1)),
        5 => drain(matches.snippets(20)),
        6 => drain(matches.gone()),
        7 => drain(matches.subtrees()),
        8 => matches.counts().map(drop),
        9 => matches.occurrence_count().map(drop),
        10 => matches.top(3, &Ranking::Bm25).map(drop),
        11 => matches.trend_between(Period::Day, time..=time).map(drop),
        12 => drain(snapshot.trace(b"ababthe cat 13\nthe dog")?.min_length(8).stretches()),
        13 => snapshot.get_version(key, version).map(drop),
        14 => snapshot.get_at(key, time).map(drop),
        _ => snapshot.blame(key, Version::from_index(3)).map(drop),
    }
}
