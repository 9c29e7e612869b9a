//! Replays command lines against what the release printed for them.
//!
//! Each line of `commands.jsonl` makes a `file`, or is a `command` with its `status` and its `rows`
//! or `text`. Rows may gain fields. Those that tell of sizes on disk were left out when recording.

use serde_json::Value;

use crate::sandbox::Sandbox;

fn keeps_fields(now: &Value, released: &Value) -> bool {
    released.as_object().unwrap().iter().all(|(name, value)| now.get(name) == Some(value))
}

#[test]
fn released_command_lines_give_their_recorded_output() {
    let s = Sandbox::new();
    for line in include_str!("commands.jsonl").lines() {
        let step: Value = serde_json::from_str(line).unwrap();
        let text = step["text"].as_str();
        let Some(command) = step["command"].as_str() else {
            s.write(step["file"].as_str().unwrap(), text.unwrap());
            continue;
        };
        let run = s.run(command);
        assert_eq!(run.status, step["status"], "{command}: {}", run.stderr);
        match step["rows"].as_array() {
            Some(released) => {
                let mut rows = run.rows();
                // The release's export left out moves of a head, which was wrong.
                rows.retain(|row| row.get("amends_version").is_none());
                let is_kept = rows.iter().zip(released).all(|(now, then)| keeps_fields(now, then));
                assert!(is_kept && rows.len() == released.len(), "{command}: {}", run.text());
            }
            None => assert_eq!(run.text(), text.unwrap(), "{command}"),
        }
    }
}
