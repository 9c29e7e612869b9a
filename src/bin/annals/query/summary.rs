//! `-l` and `-c`, which `search` and `grep` share.

use crate::failure::Result;
use crate::output::{Cell, Output};

#[derive(clap::Args)]
pub struct Summary {
    /// Print only the keys
    #[arg(short = 'l', long, overrides_with = "count")]
    pub files_with_matches: bool,
    /// Print each key with its number of matching versions, or for grep lines
    #[arg(short, long)]
    pub count: bool,
}

impl Summary {
    pub fn is_wanted(&self) -> bool {
        self.files_with_matches || self.count
    }

    pub fn print(&self, out: &mut Output, key: &[u8], count: u64) -> Result<()> {
        let count = self.count.then_some(count);
        if out.is_json() {
            return count
                .into_iter()
                .fold(out.row().bytes("key", key), |row, it| row.number("count", it))
                .end();
        }
        out.cells([Cell::key(key)].into_iter().chain(count.map(Cell::number)))
    }
}
