//! [`build_memory`] against what a build really takes, on texts that strain each of its terms.
//!
//! Each build runs in a process of its own, whose peak also shows what libsais and mappings take.

use std::process::Command;

use fastrand::Rng;

use super::Hybrid;
use super::build::build_memory;
use crate::succinct::Sink;
use crate::support::parallel::Pool;
use crate::text::blocks::{BlockBuilder, Load};

const SHAPE: &str = "ANNALS_TEST_SHAPE";

/// Makes the next version from the last.
type Shape = fn(&mut Rng, &mut Vec<u8>);

/// A new text of about 32 KiB, in lines of `width` random letters.
fn fill(rng: &mut Rng, text: &mut Vec<u8>, letters: &[u8], width: usize) {
    let next =
        |at| if at % (width + 1) == width { b'\n' } else { letters[rng.usize(..letters.len())] };
    *text = (0..32 << 10).map(next).collect();
}

const BASE64: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
const SHAPES: [(&str, Shape); 8] = [
    ("source code", |rng, text| {
        let words: Vec<&str> = include_str!("tests.rs").split(' ').collect();
        let mut line = |_| {
            let start = rng.usize(..words.len() - 8);
            format!("    {} x{};\n", words[start..][..rng.usize(1..8)].join(" "), rng.u16(..))
        };
        *text = (0..800).flat_map(|at| line(at).into_bytes()).collect();
    }),
    ("base64", |rng, text| fill(rng, text, BASE64, 76)),
    ("any bytes", |rng, text| fill(rng, text, &(0..=u8::MAX).collect::<Vec<_>>(), 1 << 20)),
    ("a genome", |rng, text| fill(rng, text, b"ACGT", 1 << 20)),
    ("short distinct lines", |rng, text| fill(rng, text, BASE64, 5)),
    ("short repeated lines", |rng, text| fill(rng, text, b"0123456789", 2)),
    ("one line with a counter", |rng, text| {
        let line = |_| format!("{}{:06}\n", "all work and no play ".repeat(9), rng.u32(..999_999));
        *text = (0..160).map(line).collect::<String>().into_bytes();
    }),
    ("scattered edits", |rng, text| {
        if text.is_empty() {
            fill(rng, text, BASE64, 20);
        }
        (0..300).for_each(|_| text[rng.usize(..32 << 10)] = rng.alphabetic() as u8);
    }),
];

fn status_bytes(name: &str) -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(name)).unwrap();
    line.split_whitespace().next().unwrap().parse::<usize>().unwrap() << 10
}

fn build(shape: Shape, items: usize) -> Load {
    let (mut rng, mut text, mut builder) =
        (Rng::with_seed(80), Vec::new(), BlockBuilder::default());
    while builder.load().items < items {
        shape(&mut rng, &mut text);
        let root = builder.parse(&text, |_| false);
        builder.push(root);
    }
    let load = builder.load();
    let (set, mut sink, mut index) = (builder.finish(), Sink::default(), Sink::default());
    let write = || Hybrid::write(&mut index, &set, |it| set.write_with(&mut sink, it));
    Pool::new(2).install(write).unwrap();
    sink.append(index);
    assert!(!sink.finish(0).is_empty());
    load
}

fn check_in_this_process(setting: &str) {
    let (shape, items) = setting.split_once(' ').unwrap();
    let (name, shape) = SHAPES[shape.parse::<usize>().unwrap()];
    let (before, code_before) = (status_bytes("VmRSS:"), status_bytes("RssFile:"));
    let load = build(shape, items.parse().unwrap());
    let used = status_bytes("VmHWM:") - before - (status_bytes("RssFile:") - code_before);
    let (bound, Load { items, children, blocks, changes }) = (build_memory(load), load);
    eprintln!(
        "{name}: {used} of {bound} bytes for {items} items, {children} children, {blocks} blocks, {changes} changes"
    );
    assert!(used <= bound && bound <= 4 * used);
}

#[test]
#[ignore = "takes a minute"]
fn a_build_stays_within_its_estimate() {
    if let Ok(setting) = std::env::var(SHAPE) {
        return check_in_this_process(&setting);
    }
    let name = std::thread::current().name().unwrap().to_owned();
    let holds = |shape, items| {
        let mut child = Command::new(std::env::current_exe().unwrap());
        child.args([&name, "--exact", "--ignored", "--nocapture"]);
        let output = child.env(SHAPE, format!("{shape} {items}")).output().unwrap();
        eprint!("{}", String::from_utf8_lossy(&output.stderr));
        output.status.success() && !output.stderr.is_empty()
    };
    let cases = (0..SHAPES.len()).flat_map(|it| [150_000, 1_000_000, 6_000_000].map(|n| (it, n)));
    assert_eq!(cases.filter(|case| !holds(case.0, case.1)).count(), 0);
}
