//! A list of globs as a parameter.

use std::sync::OnceLock;

use crate::Result;
use crate::api::parameters::{FromValue, ParameterField, Value};
use crate::glob::KeyGlobs;
use crate::support::once;

/// Globs for keys, as ripgrep's `-g` takes them. They are compiled once for all queries of a batch.
#[derive(Clone, Default)]
pub struct Globs {
    globs: Vec<String>,
    compiled: OnceLock<KeyGlobs>,
}

impl Globs {
    /// Adds a glob, which wins over the earlier ones.
    pub fn push(&mut self, glob: impl Into<String>) {
        self.globs.push(glob.into());
        self.compiled.take();
    }

    /// The globs as they were given.
    pub fn as_slice(&self) -> &[String] {
        &self.globs
    }

    /// `None` if there are none.
    pub(super) fn compiled(&self) -> Result<Option<&KeyGlobs>> {
        if self.globs.is_empty() {
            return Ok(None);
        }
        once(&self.compiled, || KeyGlobs::new(&self.globs)).map(Some)
    }
}

impl std::fmt::Debug for Globs {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.globs.fmt(f)
    }
}

impl ParameterField for Globs {
    const IS_LIST: bool = true;

    fn assign(&mut self, value: Value) -> Result<()> {
        self.push(String::from_value(value)?);
        Ok(())
    }
}
