//! Every kind of glob that Annals reads. Each follows the tool that its users know it from.
//!
//! | Type | Chooses | Follows |
//! |---|---|---|
//! | [`KeyGlobs::new`] | The keys of a query | ripgrep's `-g` |
//! | [`KeyGlobs::whole_key`] | The keys of a query | A shell's `case`: `*` matches `/` too |
//! | `gitignore::RuleSet` | The paths of an import | `.gitignore` |

#[cfg(feature = "import")]
pub(crate) mod gitignore;
mod keys;

pub use keys::KeyGlobs;
