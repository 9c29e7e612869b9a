//! How a value gets into the field of a question.

use std::any::Any;
use std::ops::{Range, RangeInclusive};

use super::{Value, parse};
use crate::{Error, Period, Ranking, Result, Timestamp, Version, VersionRange};

/// The type of a field that is a parameter.
pub(in crate::api) trait ParameterField {
    const IS_LIST: bool = false;

    fn assign(&mut self, value: Value) -> Result<()>;

    /// Its value, if that is one string of bytes.
    fn bytes_mut(&mut self) -> Option<&mut Vec<u8>> {
        None
    }
}

/// The type of one value in such a field.
pub(in crate::api) trait FromValue: Sized {
    fn from_value(value: Value) -> Result<Self>;
}

impl<T: FromValue + Any> ParameterField for Option<T> {
    fn bytes_mut(&mut self) -> Option<&mut Vec<u8>> {
        (self.as_mut()? as &mut dyn Any).downcast_mut()
    }

    fn assign(&mut self, value: Value) -> Result<()> {
        *self = Some(T::from_value(value)?);
        Ok(())
    }
}

impl<T: FromValue> ParameterField for Vec<T> {
    const IS_LIST: bool = true;

    fn assign(&mut self, value: Value) -> Result<()> {
        self.push(T::from_value(value)?);
        Ok(())
    }
}

impl ParameterField for bool {
    fn assign(&mut self, value: Value) -> Result<()> {
        *self = bool::from_value(value)?;
        Ok(())
    }
}

impl ParameterField for Vec<u8> {
    fn bytes_mut(&mut self) -> Option<&mut Vec<u8>> {
        Some(self)
    }

    fn assign(&mut self, value: Value) -> Result<()> {
        *self = Vec::from_value(value)?;
        Ok(())
    }
}

macro_rules! from_variants {
    ($($variant:ident => $type:ty,)*) => {$(
        impl FromValue for $type {
            fn from_value(value: Value) -> Result<$type> {
                match value {
                    Value::$variant(inner) => Ok(inner),
                    other => Err(Error::invalid(format!(
                        "the parameter takes a `Value::{}`, and not {other:?}",
                        stringify!($variant)
                    ))),
                }
            }
        }
    )*};
}

from_variants! {
    Flag => bool,
    Bytes => Vec<u8>,
    Text => String,
    Number => u64,
    Version => Version,
    Versions => VersionRange,
    ByteRange => Range<u64>,
    Lines => RangeInclusive<u64>,
    Time => Timestamp,
    Item => (String, String),
}

impl FromValue for usize {
    fn from_value(value: Value) -> Result<usize> {
        Ok(usize::try_from(u64::from_value(value)?).unwrap_or(usize::MAX))
    }
}

impl FromValue for Period {
    fn from_value(value: Value) -> Result<Period> {
        String::from_value(value)?.parse()
    }
}

impl FromValue for Ranking {
    fn from_value(value: Value) -> Result<Ranking> {
        parse::ranking(&String::from_value(value)?)
    }
}
