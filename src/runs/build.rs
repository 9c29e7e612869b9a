//! Builds the three structures in one pass over the sorted suffixes.

use super::bwt::BwtBuilder;
use super::ilcp::IlcpBuilder;
use super::memory::{self, Abandoned, Limits};
use super::pdl::PdlBuilder;
use super::slots::SlotMap;
use super::sorting::{Parse, SortedSuffixes};
use super::{RunsIndex, Settings};
use crate::blocks::{BlockSet, Root};
use crate::parallel;
use crate::stop::Stop;
use crate::succinct::Sink;

/// Rows are handed on so many at a time: enough to be worth a thread, few enough for the cache.
const BATCH: usize = 1 << 18;

impl RunsIndex {
    /// Takes time in proportion to the bytes of all versions. Writes nothing if it is abandoned.
    pub fn write(
        sink: &mut Sink,
        set: &BlockSet,
        settings: Settings,
        stop: &Stop,
    ) -> Result<(), Abandoned> {
        let limits = Limits { memory: settings.memory, stop };
        let size = |root: &Root| if let Root::Block(root) = *root { set.size(root) } else { 0 };
        let text = set.roots.iter().map(|root| size(root) as u64).sum();
        let parse = Parse::new(set, memory::phrase_spacing(text, set.text.len()), &limits)?;

        let mut parts = Sink::default();
        SlotMap::write(&mut parts, &parse.slot_starts);

        let mut bwt = BwtBuilder::default();
        let mut ilcp = IlcpBuilder::new(set.slots());
        let mut pdl = PdlBuilder::new(set.slots(), settings.block_size, settings.beta);
        if text > 0 {
            let suffixes = SortedSuffixes::new(parse, stop)?;
            let (mut rows, mut batch, mut next_batch) = (suffixes.rows(), Vec::new(), Vec::new());
            rows.fill(&mut batch, BATCH);
            while !batch.is_empty() {
                let merge = || {
                    bwt.extend(&batch);
                    rows.fill(&mut next_batch, BATCH);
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
        let mut listing = Sink::default();
        let write_listing = || {
            pdl.write(&mut listing, set.slots());
            ilcp.write(&mut listing, stop)
        };
        let written = parallel::join(set.text.len(), || bwt.write(&mut parts, stop), write_listing);
        written.0.and(written.1)?;
        sink.append(parts);
        sink.append(listing);
        Ok(())
    }
}
