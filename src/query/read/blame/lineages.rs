//! The histories of the documents that one blame passes through.

use std::rc::Rc;

use foldhash::HashMap;

use crate::Result;
use crate::query::corpus::{Corpus, Lineage};

pub(super) struct Lineages<'a> {
    corpus: &'a Corpus,
    by_key: HashMap<Rc<[u8]>, Rc<Lineage<'a>>>,
    versions: u64,
}

impl<'a> Lineages<'a> {
    pub fn new(corpus: &'a Corpus) -> Lineages<'a> {
        Lineages { corpus, by_key: HashMap::default(), versions: 0 }
    }

    /// The document must exist.
    pub fn of(&mut self, key: &Rc<[u8]>) -> Result<Rc<Lineage<'a>>> {
        if let Some(known) = self.by_key.get(key) {
            return Ok(Rc::clone(known));
        }
        let lineage = Rc::new(Lineage::of(self.corpus, key)?);
        self.versions += self.corpus.view().known_document(key)?.last.get();
        self.by_key.insert(Rc::clone(key), Rc::clone(&lineage));
        Ok(lineage)
    }

    /// The versions of the documents so far. A line takes more steps than that only in a circle, into
    /// which a damaged segment or a loop of renames may lead it.
    pub fn most_steps(&self) -> u64 {
        self.versions
    }
}
