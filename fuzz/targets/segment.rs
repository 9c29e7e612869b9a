//! A segment that is garbled beneath valid checksums. Answers may be wrong then, but no reader may
//! panic, hang or exhaust memory.

#![no_main]

use std::sync::LazyLock;

use annals::fuzzing::SegmentTarget;

static TARGET: LazyLock<SegmentTarget> = LazyLock::new(|| SegmentTarget::new().unwrap());

libfuzzer_sys::fuzz_target!(|input: &[u8]| drop(TARGET.run(input)));
