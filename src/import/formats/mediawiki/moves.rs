//! Follows a page that has another title in a later dump.
//!
//! A dump lists all of a page's revisions under its present title. Those that the store has stay
//! under the title that they came with. The first new one continues them, as a rename.
//!
//! A note for each page id says where its newest revision is. It holds only a hash of the title, so
//! that a purge leaves no title behind.

use foldhash::{HashMap, HashSet};

use super::{Pages, SortKey, revision_id, sort_key};
use crate::import::core::record::{Record, WikiPage};
use crate::import::writer::Writer;
use crate::import::writer::known::head_info;
use crate::log::{self, ForeignVersion, KeyHash};
use crate::{Result, Snapshot, State, Timestamp, Version, VersionInfo};

/// The newest version of a page under one of its titles.
#[derive(Clone)]
struct Stay {
    title: Vec<u8>,
    version: Version,
    order: SortKey,
}

/// Where the revisions of the page that is being read belong.
struct Route {
    page: WikiPage,
    title_in_dump: Vec<u8>,
    /// Oldest first. Each takes the revisions up to its newest.
    former: Vec<Stay>,
    /// The title that takes all later revisions.
    title: Vec<u8>,
    /// The stay that is to end, until the page has a version under its new title.
    leaving: Option<Stay>,
    /// The newest revision that the page's note knows of.
    noted: Option<SortKey>,
    /// Another page has the same id, so the note is not this one's.
    is_impostor: bool,
}

impl Route {
    fn title_of(&self, order: SortKey) -> &[u8] {
        self.former.iter().find(|stay| order <= stay.order).map_or(&self.title, |stay| &stay.title)
    }

    fn is_under_present_title(&self, order: SortKey) -> bool {
        self.former.iter().all(|stay| order > stay.order)
    }
}

#[derive(Default)]
pub(super) struct Moves {
    route: Option<Route>,
    /// All keys, read when the first page turns out to have another title.
    keys: Option<HashMap<u64, Vec<u8>>>,
}

impl Moves {
    pub fn write(
        &mut self,
        writer: &mut Writer,
        pages: &mut Pages,
        mut record: Record,
    ) -> Result<()> {
        let (Some(&page), Some(id)) = (record.links.page.as_deref(), revision_id(&record.meta))
        else {
            return pages.write(writer, record);
        };
        let mut route = match self.route.take() {
            Some(route) if route.page == page && route.title_in_dump == record.key => route,
            _ => self.plan(writer.view()?, &record, page)?,
        };
        let order = sort_key(&record);
        let is_last = order == newest_of(page);
        let is_present = route.is_under_present_title(order);
        record.key = route.title_of(order).to_vec();
        record.similar_to = route.leaving.as_ref().map(|stay| stay.title.clone());
        pages.write(writer, record)?;

        let mut newest = pages.version_of(&route.title, id).filter(|_| is_present);
        if let Some(left) = route.leaving.take_if(|_| newest.is_some() || is_last) {
            if newest.is_none() {
                newest = repeat_under(writer, &left, &route.title)?;
            }
            if let Some(version) = newest {
                leave(writer, &left, &ForeignVersion { key: route.title.clone(), version }, order)?;
                self.note(writer, &mut route, version, order)?;
            }
        } else if let Some(version) = newest
            && is_last
            && route.noted < Some(order)
            && !route.is_impostor
        {
            self.note(writer, &mut route, version, order)?;
        }
        self.route = Some(route);
        Ok(())
    }

    /// `first` is the page's oldest revision in the dump.
    fn plan(&mut self, stored: &Snapshot, first: &Record, page: WikiPage) -> Result<Route> {
        let unmoved = |is_impostor| Route {
            page,
            title_in_dump: first.key.clone(),
            former: Vec::new(),
            title: first.key.clone(),
            leaving: None,
            noted: None,
            is_impostor,
        };
        let Some(mut newest) = self.noted_stay(stored, page, &first.key)? else {
            return Ok(unmoved(false));
        };
        let former = former_stays(stored, &newest)?;
        // A version that only repeats the text under a new title has no id of its own.
        newest.order = former.iter().map(|stay| stay.order).fold(newest.order, SortKey::max);
        let mut route = Route {
            former,
            title: newest.title.clone(),
            noted: Some(newest.order),
            ..unmoved(false)
        };
        if newest.title == first.key {
            return Ok(route);
        }
        if !page.is_of_named_wiki && !has_revision(stored, route.title_of(sort_key(first)), first)?
        {
            return Ok(unmoved(true));
        }
        // Otherwise this dump is older than one that the store has.
        let is_former = route.former.iter().any(|stay| stay.title == first.key);
        if newest_of(page) > newest.order || (newest_of(page) == newest.order && !is_former) {
            route.former.push(newest.clone());
            route.title = first.key.clone();
            route.leaving = Some(newest);
        }
        Ok(route)
    }

    fn noted_stay(
        &mut self,
        stored: &Snapshot,
        page: WikiPage,
        title: &[u8],
    ) -> Result<Option<Stay>> {
        let note = stored.note(note_name(page))?.unwrap_or_default();
        let ([hash, version], []) = note.as_chunks() else { return Ok(None) };
        let Some(version) = Version::new(u64::from_le_bytes(*version)) else { return Ok(None) };
        let hash = u64::from_le_bytes(*hash);
        if hash == KeyHash::of(title).0 {
            return stay_at(stored, title, version);
        }
        if self.keys.is_none() {
            let keys =
                stored.documents("")?.map(|it| it.map(|it| (KeyHash::of(&it.key).0, it.key)));
            self.keys = Some(keys.collect::<Result<_>>()?);
        }
        match self.keys.as_ref().and_then(|keys| keys.get(&hash)) {
            Some(title) => stay_at(stored, title, version),
            None => Ok(None),
        }
    }

    fn note(
        &mut self,
        writer: &mut Writer,
        route: &mut Route,
        version: Version,
        order: SortKey,
    ) -> Result<()> {
        let hash = KeyHash::of(&route.title).0;
        if let Some(keys) = &mut self.keys {
            keys.insert(hash, route.title.clone());
        }
        route.noted = Some(order);
        let note = [hash.to_le_bytes(), version.get().to_le_bytes()];
        writer.set_note(&note_name(route.page), note.as_flattened())
    }
}

fn newest_of(page: WikiPage) -> SortKey {
    (Timestamp::clamped(page.newest_micros.into()), page.newest_revision)
}

fn note_name(page: WikiPage) -> Vec<u8> {
    [&b"annals/import/page/"[..], &page.id.to_be_bytes()].concat()
}

fn stay_at(stored: &Snapshot, title: &[u8], version: Version) -> Result<Option<Stay>> {
    let stay = |info: VersionInfo| {
        // A purge takes a revision's id, and it must still count as the newest of its time.
        let unknown = if info.state == State::Purged { u64::MAX } else { 0 };
        let order = (info.time, revision_id(&info.meta).unwrap_or(unknown));
        Stay { title: title.to_vec(), version, order }
    };
    Ok(stored.version(title, version)?.map(stay))
}

/// The stays before this one, oldest first.
fn former_stays(stored: &Snapshot, newest: &Stay) -> Result<Vec<Stay>> {
    let mut stays = Vec::<Stay>::new();
    let mut seen = HashSet::default();
    loop {
        let later = stays.last().unwrap_or(newest);
        let links = log::renames::stored_of_document(stored.log(), &later.title)?;
        let mut earlier_links = links.range(..=later.version).rev();
        let Some(deletion) = earlier_links.find_map(|(_, it)| it.parents.rename.as_ref()) else {
            break;
        };
        let last = stored.version(&deletion.key, deletion.version)?.and_then(|it| it.parent);
        let Some(last) = last.filter(|&last| seen.insert((deletion.key.clone(), last))) else {
            break;
        };
        stays.extend(stay_at(stored, &deletion.key, last)?);
    }
    stays.reverse();
    Ok(stays)
}

fn has_revision(stored: &Snapshot, title: &[u8], revision: &Record) -> Result<bool> {
    for info in stored.history(title)? {
        let info = info?;
        let has_its_id = revision_id(&info.meta) == revision_id(&revision.meta);
        if Some(info.time) == revision.time && (has_its_id || info.state == State::Purged) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Gives a page that has moved without a new revision a version under its new title.
fn repeat_under(writer: &mut Writer, left: &Stay, title: &[u8]) -> Result<Option<Version>> {
    let mut record = match writer.view()?.get_version(&left.title, left.version)? {
        Some(text) => Record::new(title.to_vec(), State::Present, text),
        None => Record::new(title.to_vec(), State::Withheld, Vec::new()),
    };
    record.time = Some(left.order.0);
    record.similar_to = Some(left.title.clone());
    writer.put(&record)
}

/// Deletes the old title, and links it to the first version under the new one. If something else has
/// become the old title's head, such as the redirect that a move leaves, that stays the head.
fn leave(writer: &mut Writer, left: &Stay, new: &ForeignVersion, order: SortKey) -> Result<()> {
    let head = head_info(writer.view()?, &left.title)?;
    // With `--again`, a correction may have taken the noted version's place.
    let corrected = head.filter(|head| revision_id(&head.meta) == Some(left.order.1));
    let mut deletion = Record::new(left.title.clone(), State::Deleted, Vec::new());
    deletion.time = Some(order.0);
    deletion.parent = Some(Some(corrected.map_or(left.version, |head| head.version)));
    match writer.put(&deletion)? {
        Some(version) => writer.link_rename(new, ForeignVersion { key: deletion.key, version }),
        None => Ok(()),
    }
}
