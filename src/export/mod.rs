//! Takes documents out of a store: all history as JSON Lines, or one moment of it as files.

#[cfg(feature = "dir")]
mod checkout;
#[cfg(feature = "jsonl")]
mod jsonl;

#[cfg(feature = "dir")]
pub use checkout::Checkout;
#[cfg(feature = "jsonl")]
pub use jsonl::json_lines;
