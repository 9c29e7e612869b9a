//! Measuring, and printing what was measured.

use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

use crate::Outcome;

/// Times in seconds, sorted.
pub struct Times(Vec<f64>);

impl Times {
    pub fn new(mut times: Vec<f64>) -> Times {
        times.sort_by(f64::total_cmp);
        Times(times)
    }

    /// Of several measurements of the same inputs: at each rank, the median.
    pub fn middle(turns: &[Times]) -> Times {
        let at = |rank: usize| Times::new(turns.iter().map(|it| it.0[rank]).collect()).median();
        Times((0..turns.first().map_or(0, |it| it.0.len())).map(at).collect())
    }

    pub fn percentile(&self, percent: usize) -> f64 {
        self.0
            .get((self.0.len() * percent).div_ceil(100).saturating_sub(1))
            .copied()
            .unwrap_or(f64::NAN)
    }

    pub fn median(&self) -> f64 {
        self.percentile(50)
    }

    pub fn mean(&self) -> f64 {
        self.0.iter().sum::<f64>() / self.0.len() as f64
    }
}

pub fn once<T>(work: impl FnOnce() -> Outcome<T>) -> Outcome<(T, f64)> {
    let started = Instant::now();
    let result = black_box(work()?);
    Ok((result, started.elapsed().as_secs_f64()))
}

/// Each input's median time over several passes. A pass goes through all inputs, so that no input
/// finds the caches as its own last run left them.
pub fn each<I, T>(
    inputs: &[I],
    passes: usize,
    mut work: impl FnMut(&I) -> Outcome<T>,
) -> Outcome<Times> {
    let [times] = side_by_side(inputs, passes, [&mut |input| keep(work(input)?)])?;
    Ok(times)
}

/// Keeps the compiler from skipping the work that made a result.
pub fn keep<T>(result: T) -> Outcome {
    black_box(result);
    Ok(())
}

pub type Work<'a, I> = &'a mut dyn FnMut(&I) -> Outcome;

/// Like [`each`] for several kinds of work, which take turns pass by pass. A shared machine's speed
/// drifts from second to second, and this way it drifts for all of them alike.
pub fn side_by_side<I, const N: usize>(
    inputs: &[I],
    passes: usize,
    works: [Work<I>; N],
) -> Outcome<[Times; N]> {
    let (mut works, mut times) = (works, [(); N].map(|()| vec![Vec::new(); inputs.len()]));
    for _ in 0..passes {
        for (work, times) in works.iter_mut().zip(&mut times) {
            for (input, times) in inputs.iter().zip(times) {
                times.push(once(|| work(black_box(input)))?.1);
            }
        }
    }
    Ok(times.map(|times| Times::new(times.into_iter().map(|it| Times::new(it).median()).collect())))
}

/// Takes every row, and returns how many there were.
pub fn consume<T>(rows: annals::Rows<T>) -> Outcome<usize> {
    Ok(rows
        .map(|row| row.map(|row| drop(black_box(row))))
        .try_fold(0, |count, row| row.map(|()| count + 1))?)
}

/// Three significant digits.
pub fn figure(value: f64) -> String {
    format!(
        "{value:.*}",
        if value >= 99.5 {
            0
        } else if value >= 9.95 {
            1
        } else {
            2
        }
    )
}

pub fn duration(seconds: f64) -> String {
    match seconds {
        1.0.. => format!("{} s", figure(seconds)),
        0.001.. => format!("{} ms", figure(seconds * 1e3)),
        _ => format!("{} µs", figure(seconds * 1e6)),
    }
}

pub fn megabytes(bytes: u64) -> String {
    format!("{} MB", figure(bytes as f64 / 1e6))
}

/// The bytes of a file, or of all files below a folder.
pub fn size_on_disk(path: &Path) -> Outcome<u64> {
    if path.is_file() {
        return Ok(path.metadata()?.len());
    }
    path.read_dir()?.map(|entry| size_on_disk(&entry?.path())).sum()
}

/// Starts a Markdown table.
pub fn table(columns: &[&str]) {
    println!("| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

pub fn row(cells: &[String]) {
    println!("| {} |", cells.join(" | "));
}
