//! The first release.

mod api;

#[test]
fn command_lines_give_their_recorded_output() {
    // Its export left out moves of a head, which was wrong.
    crate::replay::replay("c6dc3c3/commands.jsonl", |row| row.get("amends_version").is_some());
}
