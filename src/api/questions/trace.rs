//! `trace`. Its text is no parameter, as each face has its own way to take in something that large.

use crate::api::parameters::{Faces, Kind, Parameter, parameters};
use crate::api::rows::{Field, Fields, Row};
use crate::api::selection::{Filters, limited};
use crate::{Query, Result, Rows, Snapshot, Stretch};

parameters! {
    /// Where the parts of a text come from.
    pub struct Trace {
        /// Leave out stretches with fewer bytes [default: 32]
        min_length: Option<usize> = Parameter::new(Kind::Positive, "N"),
        /// Ignore case, by Unicode's simple folding
        ignore_case: bool = Parameter::flag().short('i'),
        /// Also find the reverse complement of DNA, and give each row's strand
        both_strands: bool = Parameter::flag(),
        /// List every document that holds a stretch, with its versions
        sources: bool = Parameter::flag(),
        /// Take the input as it is, even if it looks like FASTA
        raw: bool = Parameter::flag().only_in(Faces::Text),
        /// Stop after N rows (of each record)
        limit: Option<usize> = Parameter::limit(),
        ..filters: Filters,
    }
}

/// One text to trace: a whole input, or one sequence of a FASTA file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Passage {
    /// The first word of a FASTA header.
    pub name: Option<Vec<u8>>,
    /// The text. A sequence has lost its line breaks, as it does in an import.
    pub text: Vec<u8>,
}

/// A row of [`Trace`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TraceRow {
    /// The name of its [`Passage`].
    pub record: Option<Vec<u8>>,
    /// The stretch, with its sources if they were asked for.
    pub stretch: Stretch,
}

impl Row for TraceRow {
    fn fields(&self) -> Fields<'_> {
        let stretch = &self.stretch;
        let mut fields = Fields::new();
        fields.extend(self.record.as_deref().map(|name| ("record", Field::Text(name))));
        fields.extend([
            ("start", Field::Number(stretch.start)),
            ("end", Field::Number(stretch.end)),
            ("versions", Field::Number(stretch.versions)),
            ("documents", Field::Number(stretch.documents)),
            ("first", Field::Row(stretch.first.fields())),
        ]);
        fields.extend(stretch.strand.map(|it| ("strand", Field::Text(it.as_str().as_bytes()))));
        // Every stretch has a source, so the list is empty only if it was not asked for.
        if !stretch.sources.is_empty() {
            fields
                .push(("sources", Field::Rows(stretch.sources.iter().map(Row::fields).collect())));
        }
        fields
    }
}

impl Trace {
    /// The passages of an input: each sequence if it is FASTA, and otherwise all of it.
    pub fn passages(&self, input: Vec<u8>) -> Vec<Passage> {
        let sequences = if self.raw { None } else { fasta_sequences(&input) };
        sequences.unwrap_or_else(|| vec![Passage { name: None, text: input }])
    }

    /// The rows for one passage.
    pub fn rows<'a>(
        &self,
        passage: &'a Passage,
        snapshot: &'a Snapshot,
    ) -> Result<Rows<'a, TraceRow>> {
        let stretches = self.of_text(&passage.text, snapshot)?.stretches()?;
        let rows = stretches.map_rows(|stretch| TraceRow { record: passage.name.clone(), stretch });
        Ok(limited(rows, self.limit))
    }

    /// The engine's trace of a text, with these parameters.
    pub fn of_text<'a>(&self, text: &'a [u8], snapshot: &'a Snapshot) -> Result<crate::Trace<'a>> {
        let mut trace = snapshot.trace(text)?.among(&self.filters.apply(Query::any())?)?;
        if let Some(length) = self.min_length {
            trace = trace.min_length(length);
        }
        if self.ignore_case {
            trace = trace.ignore_case();
        }
        if self.both_strands {
            trace = trace.both_strands();
        }
        if self.sources {
            trace = trace.with_sources();
        }
        Ok(trace)
    }
}

/// `None` unless the input is FASTA. A quotation starts with `>` too, so the other lines must look
/// like sequences, and there must be some.
fn fasta_sequences(input: &[u8]) -> Option<Vec<Passage>> {
    let is_header = |line: &[u8]| line.starts_with(b">");
    let is_comment = |line: &[u8]| line.starts_with(b";") || line.starts_with(b"#");
    let is_residue = |byte: &u8| byte.is_ascii_alphabetic() || b"*-.".contains(byte);

    let body = input.strip_prefix("\u{feff}".as_bytes()).unwrap_or(input);
    let lines = body.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii_end);
    let mut sequences = Vec::<Passage>::new();
    for line in lines.filter(|line| !line.is_empty() && !is_comment(line)) {
        if is_header(line) {
            let name = line[1..].trim_ascii().split(u8::is_ascii_whitespace).next();
            sequences.push(Passage { name: name.map(<[u8]>::to_vec), text: Vec::new() });
        } else if line.iter().all(is_residue) {
            sequences.last_mut()?.text.extend_from_slice(line);
        } else {
            return None;
        }
    }
    sequences.iter().any(|sequence| !sequence.text.is_empty()).then_some(sequences)
}
