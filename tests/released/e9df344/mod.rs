//! The second release, which added merges, tracing, and repositories as stores.

mod api;
#[cfg(feature = "cli")]
mod behaviour;
#[cfg(feature = "cli")]
mod commands;
#[cfg(feature = "serde")]
mod serialized;

#[test]
fn its_cargo_features_remain() {
    let manifest = include_str!("../../../Cargo.toml");
    let (_, features) = manifest.split_once("\n[features]").unwrap();
    let (features, _) = features.split_once("\n[").unwrap();
    for name in "default cli import jsonl git mediawiki fasta dir diff serde peers".split(' ') {
        assert!(features.contains(&format!("\n{name} = [")), "{name}");
    }
}
