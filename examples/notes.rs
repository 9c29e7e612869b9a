//! A small notes service: it saves notes, searches them as of any date, and restores old ones.
//!
//! It reads one request from each line, and keeps its store in the folder that it is given:
//!
//! ```text
//! cargo run --example notes -- my-notes.annals
//! save shopping Herring, and ice for the walrus
//! save shopping Herring
//! find walrus                  (today's notes)
//! find walrus @ 2 minutes ago  (as they were then)
//! lost walrus                  (notes that no longer say it)
//! history shopping
//! restore shopping 1
//! ```

use std::error::Error;
use std::io::{self, BufRead, Write};
use std::time::Duration;

use annals::{Cancellation, PutOptions, Query, Snippet, Store, Timestamp, Version};

type Reply = Result<Vec<String>, Box<dyn Error>>;

/// No request may hold up the others for longer.
const PATIENCE: Duration = Duration::from_secs(2);
const PAGE: usize = 20;

struct Notes(Store);

impl Notes {
    fn answer(&self, request: &str) -> Reply {
        let (verb, rest) = request.trim().split_once(' ').unwrap_or((request, ""));
        match (verb, rest.split_once(' ')) {
            ("save", Some((title, text))) => self.save(title, text.as_bytes(), PutOptions::new()),
            ("restore", Some((title, number))) => self.restore(title, number),
            ("find", _) => self.find(rest),
            ("lost", _) => self.lost(rest),
            ("history", _) => self.history(rest),
            _ => Err("ask: save TITLE TEXT, find WORDS [@ TIME], lost WORDS, history TITLE, restore TITLE N".into()),
        }
    }

    fn save(&self, title: &str, text: &[u8], options: PutOptions) -> Reply {
        let mut transaction = self.0.begin_within(PATIENCE)?;
        let version = transaction.put_with(title, text, &options)?;
        transaction.commit()?;
        Ok(vec![format!("saved {title} as version {version}")])
    }

    /// The old text becomes a new version, so a restore can be undone too.
    fn restore(&self, title: &str, number: &str) -> Reply {
        let version = Version::new(number.parse()?).ok_or("versions count from 1")?;
        let snapshot = self.0.snapshot()?;
        let text = snapshot.get_version(title, version)?.ok_or("there is no such version")?;
        // If someone saves between our reading and our writing, theirs is not overwritten unseen.
        let options = PutOptions::new().expect_head(snapshot.head(title)?);
        self.save(title, &text, options.meta("restored_from", number))
    }

    fn find(&self, request: &str) -> Reply {
        let query = match request.split_once(" @ ") {
            Some((words, time)) => {
                let relative = Timestamp::now().parse_relative(time);
                loosely(words).at(relative.map_or_else(|| Timestamp::parse_end(time), Ok)?)
            }
            None => loosely(request).latest(),
        };
        let snapshot = self.0.snapshot()?;
        let matches = snapshot.search(&query)?.cancel_on(&Cancellation::after(PATIENCE));
        matches.snippets(60)?.take(PAGE).map(|snippet| Ok(show(&snippet?))).collect()
    }

    fn lost(&self, words: &str) -> Reply {
        let (snapshot, mut lines) = (self.0.snapshot()?, Vec::new());
        for note in snapshot.search(&loosely(words))?.gone()?.take(PAGE) {
            let last_seen = snapshot.search(&loosely(words).key(note?.key))?.snippets(60)?.next();
            lines.extend(last_seen.transpose()?.as_ref().map(show));
        }
        Ok(lines)
    }

    fn history(&self, title: &str) -> Reply {
        let snapshot = self.0.snapshot()?;
        let line =
            |it: annals::VersionInfo| format!("{}  {:.16}  {} bytes", it.version, it.time, it.size);
        snapshot.history(title)?.map(|info| Ok(line(info?))).collect()
    }
}

/// As people expect of a search box.
fn loosely(words: &str) -> Query {
    Query::literal(words).ignore_case().ignore_accents()
}

fn show(snippet: &Snippet) -> String {
    let mut text = snippet.text.clone();
    for highlight in snippet.highlights.iter().rev() {
        text.insert(highlight.end, b']');
        text.insert(highlight.start, b'[');
    }
    let (title, text) = (String::from_utf8_lossy(&snippet.key), String::from_utf8_lossy(&text));
    format!("{title}, version {}: {text}", snippet.version)
}

fn main() -> Result<(), Box<dyn Error>> {
    let notes = Notes(Store::open(std::env::args_os().nth(1).ok_or("give the store's folder")?)?);
    for request in io::stdin().lock().lines() {
        let lines = notes.answer(&request?).unwrap_or_else(|error| vec![format!("error: {error}")]);
        lines.iter().try_for_each(|line| writeln!(io::stdout(), "{line}"))?;
    }
    // The workers may have had no time yet.
    notes.0.maintain()?;
    Ok(notes.0.close()?)
}

#[test]
fn a_lost_note_is_found_and_restored() {
    let folder = tempfile::tempdir().unwrap();
    let notes = Notes(Store::open(&folder).unwrap());
    let ask = |request: &str| notes.answer(request).unwrap().join("\n");
    ask("save menu Café for two");
    let then = Timestamp::now();
    ask("save menu Tea");
    assert_eq!(ask("find cafe"), "");
    assert_eq!(ask(&format!("find cafe @ {then}")), "menu, version 1: [Café] for two");
    assert_eq!(ask("lost cafe"), "menu, version 1: [Café] for two");
    assert_eq!(ask("restore menu 1"), "saved menu as version 3");
    assert_eq!(ask("find TWO"), "menu, version 3: Café for [two]");
}
