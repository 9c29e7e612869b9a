//! What the store has of one page, and where each revision belongs in it.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::{Order, revision_id};
use crate::import::core::record::Record;
use crate::import::core::report::Skip;
use crate::import::writer::Writer;
use crate::import::writer::known::{Purged, Recognised, head_line};
use crate::import::writer::succession::Succession;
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

/// The number ranks versions of one time that have no id, or have lost it in a purge.
type Place = (Order, usize);

pub(super) struct Page {
    known: HashMap<Identity, (Version, Place)>,
    purged: Purged,
    /// The purged versions that are not on the line, though a revision may yet claim them.
    astray: HashSet<Version>,
    line: Succession<Place>,
    /// How many versions the page has had since it was loaded.
    seen: usize,
}

impl Page {
    /// Versions without a revision's id were put by other means, unless `first` lacks one too.
    pub fn load(writer: &mut Writer, first: &Record) -> Result<Page> {
        let (view, takes_all) = (writer.view()?, revision_id(&first.meta).is_none());
        let history = view.history(&first.key)?.collect::<Result<Vec<_>>>()?;
        let mut purged = Purged::erased(view, &first.key)?;
        let is_purged = |info: &&VersionInfo| info.state == State::Purged;
        history.iter().filter(is_purged).for_each(|info| purged.add(info));

        // A version without an id stays right behind its parent, if that has the same time.
        let (mut places, mut last) = (HashMap::default(), None::<Place>);
        for info in head_line(&history, view.head(&first.key)?).collect::<Vec<_>>().iter().rev() {
            let behind = last.filter(|((time, _), _)| *time == info.time);
            let place = match (revision_id(&info.meta), behind) {
                (None, Some((order, rank))) => (order, rank + 1),
                (id, _) => ((info.time, id.unwrap_or(0)), 0),
            };
            last = Some(*places.entry(info.version).or_insert(place));
        }

        let (mut known, mut astray, mut line) =
            (HashMap::default(), HashSet::default(), BTreeMap::new());
        for info in &history {
            let on_line = places.get(&info.version).copied();
            let place = match (revision_id(&info.meta), info.state) {
                (Some(id), _) => Some(((info.time, id), 0)),
                (None, State::Purged) => on_line,
                (None, _) => on_line.filter(|_| takes_all),
            };
            if info.state == State::Purged {
                astray.extend(place.is_none().then_some(info.version));
            } else {
                let place = place.unwrap_or(((info.time, 0), 0));
                known.insert(identity(&info.meta, info.time), (info.version, place));
            }
            // Of two versions of one revision, the later is a correction of the earlier.
            line.extend(place.map(|place| (place, info.version)));
        }

        // What was put between two revisions by other means stays between them.
        let revisions: HashSet<_> = line.values().copied().collect();
        let follows = |version: Version, before| {
            let mut ancestors = head_line(&history, Some(version)).skip(1).map(|it| it.version);
            ancestors.find(|ancestor| revisions.contains(ancestor)) == before
        };
        let line = Succession::new(writer, &first.key, line, follows)?;
        Ok(Page { known, purged, astray, line, seen: history.len() })
    }

    pub fn write(&mut self, writer: &mut Writer, record: Record, order: Order) -> Result<()> {
        let (identity, id) = (identity(&record.meta, order.0), revision_id(&record.meta));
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
        } else if let Some(version) = self.purged.claim(order.0) {
            if let Some(version) = version.filter(|version| self.astray.remove(version)) {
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

    /// About how many entries it holds in memory.
    pub fn weight(&self) -> usize {
        self.seen + 1
    }
}
