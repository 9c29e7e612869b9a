//! The description of a question's parameters, from which each face makes its options or keywords.

mod field;
pub mod parse;
mod value;

pub(super) use field::{FromValue, ParameterField};
pub use value::{Kind, Value};

use crate::{Error, Result, Timestamp};

/// One parameter of a question.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Parameter {
    /// The name of its field, and its keyword in Python.
    pub name: &'static str,
    /// What it takes.
    pub kind: Kind,
    /// What it does, in one line.
    pub help: &'static str,
    /// The title under which help lists it with others.
    pub heading: Option<&'static str>,
    /// The word that stands for its value in help, such as `TIME`.
    pub placeholder: &'static str,
    /// Its letter on the command line.
    pub short: Option<char>,
    /// Its long option, where that is not its name with dashes.
    pub long: Option<&'static str>,
    /// Whether the command line takes it by its position.
    pub is_positional: bool,
    /// Whether the question makes no sense without it.
    pub is_required: bool,
    /// Whether it may be given several times.
    pub is_list: bool,
    /// Whether its value may start with a dash, as a pattern may.
    pub may_start_with_dash: bool,
    /// The parameters that it takes back if it is given after them, and the other way round.
    pub overrides: &'static [&'static str],
    /// Which faces offer it.
    pub faces: Faces,
}

/// The faces that offer a [`Parameter`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Faces {
    /// Every face.
    All,
    /// Those whose input is text, such as the command line. A program has a way of its own.
    Text,
    /// Bindings such as Python's.
    Programs,
}

impl Parameter {
    pub(super) const fn new(kind: Kind, placeholder: &'static str) -> Parameter {
        Parameter {
            name: "",
            kind,
            help: "",
            heading: None,
            placeholder,
            short: None,
            long: None,
            is_positional: false,
            is_required: false,
            is_list: false,
            may_start_with_dash: false,
            overrides: &[],
            faces: Faces::All,
        }
    }

    pub(super) const fn flag() -> Parameter {
        Parameter::new(Kind::Flag, "")
    }

    /// The key of the document that a question is about.
    pub(super) const fn document() -> Parameter {
        Parameter::new(Kind::Key, "KEY").positional().required()
    }

    pub(super) const fn pattern() -> Parameter {
        Parameter { may_start_with_dash: true, ..Parameter::new(Kind::Bytes, "P") }
    }

    pub(super) const fn limit() -> Parameter {
        Parameter::new(Kind::Number, "N").only_in(Faces::Text)
    }

    pub(super) const fn short(self, letter: char) -> Parameter {
        Parameter { short: Some(letter), ..self }
    }

    pub(super) const fn long(self, option: &'static str) -> Parameter {
        Parameter { long: Some(option), ..self }
    }

    pub(super) const fn positional(self) -> Parameter {
        Parameter { is_positional: true, ..self }
    }

    pub(super) const fn required(self) -> Parameter {
        Parameter { is_required: true, ..self }
    }

    pub(super) const fn overrides(self, others: &'static [&'static str]) -> Parameter {
        Parameter { overrides: others, ..self }
    }

    pub(super) const fn only_in(self, faces: Faces) -> Parameter {
        Parameter { faces, ..self }
    }

    /// Its long option, without the leading dashes.
    pub fn option(&self) -> String {
        self.long.map_or_else(|| self.name.replace('_', "-"), str::to_owned)
    }
}

/// A question, or a part that several questions share, whose fields can be listed and set by name.
pub trait Parameters: Default {
    /// All its parameters, in the order of help.
    fn parameters() -> Vec<&'static Parameter>;

    /// The parameter of this name.
    fn parameter(name: &str) -> Option<&'static Parameter>;

    /// Sets a parameter, or adds to it if it is a list.
    fn set(&mut self, name: &str, value: Value) -> Result<()>;

    /// The keys and the prefixes that have been given, so that they can be [resolved](super::WorkingFolder).
    fn keys_mut(&mut self) -> Vec<(&'static Parameter, &mut Vec<u8>)>;

    /// Like [`set`](Self::set), from the value's spelling. A relative time counts back from `now`.
    fn set_text(&mut self, name: &str, text: &[u8], now: Timestamp) -> Result<()> {
        let parameter = Self::parameter(name).ok_or_else(|| unknown_parameter(name))?;
        self.set(name, parameter.kind.parse(text, now)?)
    }
}

pub(super) fn unknown_parameter(name: &str) -> Error {
    Error::invalid(format!("there is no parameter {name:?}"))
}

/// Declares a struct together with its [`Parameters`].
///
/// A field is `name: Type = Parameter::...,`, and its doc comment is its help. After those,
/// `..name: Type,` takes in all parameters of another such struct. `Parameter` must be in scope.
macro_rules! parameters {
    (
        $(#[$attribute:meta])*
        pub struct $name:ident $(under $heading:literal)? {
            $($(#[doc = $help:literal])+ $field:ident: $type:ty = $parameter:expr,)*
            $(..$part:ident: $part_type:ty,)*
        }
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Debug, Default)]
        #[non_exhaustive]
        #[allow(rustdoc::broken_intra_doc_links, reason = "help gives defaults in brackets")]
        pub struct $name {
            $($(#[doc = $help])+ pub $field: $type,)*
            $(#[doc = concat!("See [`", stringify!($part_type), "`].")] pub $part: $part_type,)*
        }

        #[allow(unused, reason = "a struct may have no fields of its own, or no parts")]
        const _: () = {
            use $crate::api::parameters::{ParameterField, Parameters, Value, unknown_parameter};

            const HEADING: Option<&str> = {
                let heading: Option<&str> = None;
                $(let heading = Some($heading);)?
                heading
            };
            const OWN: &[Parameter] = &[$(Parameter {
                name: stringify!($field),
                help: concat!($($help),+).trim_ascii(),
                heading: HEADING,
                is_list: <$type as ParameterField>::IS_LIST,
                ..$parameter
            }),*];

            impl Parameters for $name {
                fn parameters() -> Vec<&'static Parameter> {
                    let mut all: Vec<_> = OWN.iter().collect();
                    $(all.extend(<$part_type>::parameters());)*
                    all
                }

                fn parameter(name: &str) -> Option<&'static Parameter> {
                    OWN.iter().find(|it| it.name == name)$(.or_else(|| <$part_type>::parameter(name)))*
                }

                fn keys_mut(&mut self) -> Vec<(&'static Parameter, &mut Vec<u8>)> {
                    let fields: Vec<Option<&mut Vec<u8>>> = vec![$(self.$field.bytes_mut()),*];
                    let mut keys = Vec::new();
                    for (parameter, bytes) in OWN.iter().zip(fields) {
                        if let Some(key) = bytes.filter(|_| parameter.kind.is_key()) {
                            keys.push((parameter, key));
                        }
                    }
                    $(keys.extend(self.$part.keys_mut());)*
                    keys
                }

                fn set(&mut self, name: &str, value: Value) -> $crate::Result<()> {
                    $(if name == stringify!($field) {
                        return self.$field.assign(value);
                    })*
                    $(if <$part_type>::parameter(name).is_some() {
                        return self.$part.set(name, value);
                    })*
                    Err(unknown_parameter(name))
                }
            }
        };
    };
}
pub(super) use parameters;
