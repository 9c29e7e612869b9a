//! The command lines, as the released binary answered them.

use crate::replay::replay;

#[test]
fn queries() {
    replay("e9df344/commands/queries.jsonl", |_| false);
}

#[test]
fn documents() {
    replay("e9df344/commands/documents.jsonl", |_| false);
}

#[test]
fn imports() {
    replay("e9df344/commands/imports.jsonl", |_| false);
}

#[test]
fn repositories() {
    replay("e9df344/commands/repositories.jsonl", |_| false);
}

#[test]
fn stores() {
    replay("e9df344/commands/stores.jsonl", |_| false);
}
