//! What the store has of one page, and where each revision belongs in it.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::{SortKey, revision_id};
use crate::import::core::record::Record;
use crate::import::core::report::Skip;
use crate::import::writer::Writer;
use crate::import::writer::known::{PurgedVersions, Recognised, first_parent_line};
use crate::import::writer::ordered_line::OrderedLine;
use crate::{Metadata, Result, State, Timestamp, Version, VersionInfo};

/// The schema lets a revision go without an id, and then its time must do.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Identity {
    Id(u64),
    Time(Timestamp),
}

fn identity(meta: &Metadata, time: Timestamp) -> Identity {
    revision_id(meta).map_or(Identity::Time(time), Identity::Id)
}

/// A place on the line. The number ranks versions of one time that have no id, or have lost it in a purge.
type Place = (SortKey, usize);

pub(super) struct Page {
    known: HashMap<Identity, (Version, Place)>,
    purged: PurgedVersions,
    /// The purged versions that are not on the line, though a revision may yet claim them.
    off_line: HashSet<Version>,
    line: OrderedLine<Place>,
    /// How many versions it had when it was loaded, plus the records since.
    seen: usize,
}

impl Page {
    /// Reads the stored history of the page that `first` belongs to. Versions without a revision's id
    /// are taken to come from elsewhere, unless `first` lacks one too.
    pub fn load(writer: &mut Writer, first: &Record) -> Result<Page> {
        let view = writer.view()?;
        let dump_lacks_ids = revision_id(&first.meta).is_none();
        let history = view.history(&first.key)?.collect::<Result<Vec<_>>>()?;
        let mut purged = PurgedVersions::erased(view, &first.key)?;
        let is_purged = |info: &&VersionInfo| info.state == State::Purged;
        history.iter().filter(is_purged).for_each(|info| purged.add(info));

        // A version without an id stays right behind its parent, if that has the same time.
        let mut places = HashMap::default();
        let mut last: Option<Place> = None;
        for info in
            first_parent_line(&history, view.head(&first.key)?).collect::<Vec<_>>().iter().rev()
        {
            let behind = last.filter(|((time, _), _)| *time == info.time);
            let place = match (revision_id(&info.meta), behind) {
                (None, Some((order, rank))) => (order, rank + 1),
                (id, _) => ((info.time, id.unwrap_or(0)), 0),
            };
            last = Some(*places.entry(info.version).or_insert(place));
        }

        let mut known = HashMap::default();
        let mut off_line = HashSet::default();
        let mut line = BTreeMap::new();
        for info in &history {
            let on_line = places.get(&info.version).copied();
            let place = match (revision_id(&info.meta), info.state) {
                (Some(id), _) => Some(((info.time, id), 0)),
                (None, State::Purged) => on_line,
                (None, _) => on_line.filter(|_| dump_lacks_ids),
            };
            if info.state == State::Purged {
                if place.is_none() {
                    off_line.insert(info.version);
                }
            } else {
                let place = place.unwrap_or(((info.time, 0), 0));
                known.insert(identity(&info.meta, info.time), (info.version, place));
            }
            // Of two versions of one revision, the later is a correction of the earlier.
            if let Some(place) = place {
                line.insert(place, info.version);
            }
        }

        // What was put between two revisions by other means stays between them.
        let revisions: HashSet<_> = line.values().copied().collect();
        let follows = |version: Version, before| {
            let mut ancestors =
                first_parent_line(&history, Some(version)).skip(1).map(|it| it.version);
            ancestors.find(|ancestor| revisions.contains(ancestor)) == before
        };
        let line = OrderedLine::new(writer, &first.key, line, follows)?;
        Ok(Page { known, purged, off_line, line, seen: history.len() })
    }

    pub fn write(&mut self, writer: &mut Writer, record: Record, order: SortKey) -> Result<()> {
        let (time, _) = order;
        let identity = identity(&record.meta, time);
        let id = revision_id(&record.meta);
        self.seen += 1;
        let mut place = (order, if id.is_some() { 0 } else { self.seen });
        if let Some(&(version, known_place)) = self.known.get(&identity) {
            // Without an id, nothing says that another text is meant to be the same revision.
            let stored = writer.view()?.version(&record.key, version)?;
            if id.is_none() && stored.is_some_and(|it| it.state != State::Withheld) {
                writer.skip(Skip::Known);
                return Ok(());
            }
            if writer.recognise(&record, version)? == Recognised::Kept {
                return Ok(());
            }
            place = known_place;
        } else if let Some(version) = self.purged.claim(time) {
            if let Some(version) = version.filter(|version| self.off_line.remove(version)) {
                self.line.adopt(writer, (order, self.seen), version)?;
            }
            writer.skip(Skip::Purged);
            return Ok(());
        }
        if let Some(version) = self.line.put(writer, record, place)?.filter(|_| id.is_some()) {
            self.known.insert(identity, (version, place));
        }
        Ok(())
    }

    pub fn version_of(&self, revision: u64) -> Option<Version> {
        self.known.get(&Identity::Id(revision)).map(|&(version, _)| version)
    }

    /// About how many entries it holds in memory.
    pub fn weight(&self) -> usize {
        self.seen + 1
    }
}
