//! Builds the three structures in one pass over the sorted suffixes.

use super::bwt::BwtBuilder;
use super::ilcp::IlcpBuilder;
use super::memory::{self, Limits};
use super::pdl::PdlBuilder;
use super::slots::SlotMap;
use super::sorting::{Parse, SortedSuffixes};
use super::{PdlShape, RunsIndex};
use crate::index::Abandoned;
use crate::succinct::Sink;
use crate::support::parallel;
use crate::text::blocks::{BlockSet, Root};

impl RunsIndex {
    /// Takes time in proportion to the bytes of all versions, and at most `memory` bytes beside
    /// those of `set`. Writes nothing if it is abandoned.
    pub fn write(
        sink: &mut Sink,
        set: &BlockSet,
        shape: PdlShape,
        memory: usize,
    ) -> Result<(), Abandoned> {
        let limits = Limits { memory };
        let size = |root: &Root| if let Root::Block(root) = *root { set.size(root) } else { 0 };
        let text = set.roots.iter().map(|root| size(root) as u64).sum();
        let parse = Parse::new(set, memory::phrase_spacing(text, set.text.len()), &limits)?;

        let mut parts: [Sink; 3] = Default::default();
        SlotMap::write(&mut parts[0], &parse.slot_starts);

        let mut bwt = BwtBuilder::default();
        let mut ilcp = IlcpBuilder::new(set.slots());
        let mut pdl = PdlBuilder::new(set.slots(), shape);
        if text > 0 {
            let suffixes = SortedSuffixes::new(parse)?;
            let (mut rows, mut batch, mut next_batch) = (suffixes.rows(), Vec::new(), Vec::new());
            rows.fill(&mut batch, limits.batch());
            while !batch.is_empty() {
                let merge = || {
                    bwt.extend(&batch);
                    rows.fill(&mut next_batch, limits.batch());
                };
                let list = || {
                    ilcp.extend(&batch);
                    pdl.extend(&batch);
                };
                parallel::join(batch.len(), merge, list);
                std::mem::swap(&mut batch, &mut next_batch);
                let sorting = suffixes.memory() + rows.memory() + 2 * size_of_val(&batch[..]);
                limits.check(sorting + bwt.memory() + ilcp.memory() + pdl.memory())?;
            }
        }

        limits.check(bwt.memory_to_write() + ilcp.memory_to_write() + pdl.memory_to_write())?;
        let [locating, answers, listing] = &mut parts;
        let write_others = || {
            pdl.write(answers, set.slots());
            ilcp.write(listing)
        };
        let written = parallel::join(set.text.len(), || bwt.write(locating), write_others);
        written.0.and(written.1)?;
        parts.iter().for_each(|part| sink.count(part.size()));
        parts.into_iter().for_each(|part| sink.append(part));
        Ok(())
    }
}
