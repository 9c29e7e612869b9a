//! Histories of made-up prose: words of Zipf's frequencies, edited a few lines at a time.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use fastrand::Rng;

use crate::Outcome;

pub struct Writer {
    pub rng: Rng,
    words: Vec<String>,
}

impl Writer {
    pub fn new(seed: u64) -> Writer {
        let mut rng = Rng::with_seed(0);
        let letters = b"eeeeettttaaaooiiinnnsssrrhhlldcumfpgwybvk";
        let word = |rank: u32| {
            (0..rng.u32(2..4 + rank.ilog2() / 2))
                .map(|_| char::from(letters[rng.usize(..letters.len())]))
                .collect()
        };
        Writer { words: (1..50_000).map(word).collect(), rng: Rng::with_seed(seed) }
    }

    pub fn line(&mut self) -> String {
        let mut line = String::new();
        while line.len() < 60 {
            line += &self.words[(self.words.len() as f64).powf(self.rng.f64()) as usize - 1];
            line.push(' ');
        }
        line.pop();
        line + "\n"
    }

    pub fn lines(&mut self, count: usize) -> Vec<String> {
        (0..count).map(|_| self.line()).collect()
    }

    /// Replaces a few neighbouring lines.
    pub fn edit(&mut self, lines: &mut [String]) {
        let start = self.rng.usize(..lines.len());
        for line in lines[start..].iter_mut().take(self.rng.usize(1..6)) {
            *line = self.line();
        }
    }
}

#[derive(Clone, Copy)]
pub struct Shape {
    pub documents: usize,
    pub lines: usize,
    pub versions: usize,
}

impl Default for Shape {
    fn default() -> Shape {
        Shape { documents: 300, lines: 300, versions: 25 }
    }
}

impl Shape {
    /// Writes JSON Lines.
    pub fn write(self, file: &Path) -> Outcome {
        let (mut writer, mut out) = (Writer::new(1), BufWriter::new(File::create(file)?));
        let mut documents: Vec<Vec<String>> =
            (0..self.documents).map(|_| writer.lines(self.lines)).collect();
        for version in 0..self.versions {
            for (index, lines) in documents.iter_mut().enumerate() {
                writer.edit(lines);
                let (time, text) = (
                    1_600_000_000 + version * self.documents + index,
                    serde_json::to_string(&lines.concat())?,
                );
                writeln!(out, r#"{{"key": "page-{index:07}", "time": {time}, "text": {text}}}"#)?;
            }
        }
        Ok(out.flush()?)
    }
}
