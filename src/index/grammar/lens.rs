//! How many bytes or children each symbol stands for, by its rank.
//!
//! Among the symbols of groups nearly all are single blocks. Then only the others' lengths are stored.

use crate::succinct::{Checked, PackedInts, RankBits, Sink, Source};

pub(super) struct SymbolLens {
    /// Which symbols have an entry, unless all have.
    is_long: Option<RankBits>,
    /// Each length less one, so that it fits a byte.
    lens: PackedInts,
}

impl SymbolLens {
    pub fn write(sink: &mut Sink, lens: &[u16]) {
        let is_sparse = lens.iter().filter(|&&len| len > 1).count() < lens.len() / 2;
        sink.number(is_sparse.into());
        if is_sparse {
            RankBits::write(sink, lens.iter().map(|&len| len > 1));
        }
        let stored = lens.iter().filter(|&&len| len > 1 || !is_sparse);
        PackedInts::write(sink, stored.map(|&len| u64::from(len - 1)));
    }

    pub fn open(source: &mut Source) -> Checked<SymbolLens> {
        let is_long = (source.number()? != 0).then(|| RankBits::open(source)).transpose()?;
        Ok(SymbolLens { is_long, lens: PackedInts::open(source)? })
    }

    #[inline]
    pub fn get(&self, symbol: u32) -> Checked<usize> {
        let (entry, is_stored) = match &self.is_long {
            Some(is_long) => is_long.rank_and_bit(symbol as usize)?,
            None => (symbol as usize, true),
        };
        Ok(if is_stored { usize::from(self.lens.get(entry)? as u8) + 1 } else { 1 })
    }
}
