//! Builds the three structures in one pass over the sorted suffixes.

use super::bwt::BwtBuilder;
use super::ilcp::IlcpBuilder;
use super::memory::{self, Abandoned, Limits};
use super::pdl::PdlBuilder;
use super::sorting::{Parse, SortedSuffixes};
use super::{RunsIndex, Settings};
use crate::blocks::{BlockSet, Root};
use crate::parallel;
use crate::stop::Stop;
use crate::succinct::{Sink, SparseInts};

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
        let rows = parse.slot_starts.last().map_or(0, |&end| end.into());
        SparseInts::write(&mut parts, rows, parse.slot_starts.iter().map(|&start| start.into()));

        let mut bwt = BwtBuilder::default();
        let mut ilcp = IlcpBuilder::new(set.slots());
        let mut pdl = PdlBuilder::new(set.slots(), settings.block_size, settings.beta);
        if rows > 0 {
            let suffixes = SortedSuffixes::new(parse, stop)?;
            let sorted = suffixes.memory();
            suffixes.for_each_batch(|rows| {
                let runs = || {
                    bwt.extend(rows);
                    ilcp.extend(rows);
                };
                parallel::join(rows.len(), runs, || pdl.extend(rows));
                limits.check(sorted + bwt.memory() + ilcp.memory() + pdl.memory())
            })?;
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
