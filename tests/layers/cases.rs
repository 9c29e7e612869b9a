//! Small crates that show each kind of fault being noticed.

use crate::modules::{Import, Sources, imports};
use crate::rules::{Layers, circles, crowded_folders, upward_imports};

fn sources(files: &[(&str, &str)]) -> Sources {
    files.iter().map(|&(file, text)| (format!("src/{file}"), text.to_owned())).collect()
}

fn imports_of(files: &[(&str, &str)]) -> Vec<Import> {
    imports(&sources(files), "src/lib.rs")
}

/// The first line of each fault.
fn circles_of(files: &[(&str, &str)]) -> Vec<String> {
    circles(&imports_of(files)).iter().map(|it| it.lines().next().unwrap().to_owned()).collect()
}

/// The circles of a crate in which `a` uses `b`, and `b` has this text.
fn circles_with(b: &str) -> Vec<String> {
    circles_of(&[
        ("lib.rs", "mod m; pub use m::Renamed as Exported;"),
        (
            "m/mod.rs",
            "mod a; mod b; pub use self::a::{A as Renamed}; pub use a::*; pub struct Root;",
        ),
        ("m/a.rs", "use super::b::B; pub struct A; pub fn globbed() {}"),
        ("m/b.rs", &format!("pub struct B; {b}")),
    ])
}

#[test]
fn a_circle_is_noticed_however_the_path_is_written() {
    for b in [
        "use crate::m::a::A;",
        "use super::a::A as _;",
        "use self::super::a;",
        "use super::a::*;",
        "use crate::{m::{Root, a::{self}}};",
        "use super::Renamed;",
        "use crate::Exported;",
        "use super::globbed;",
        "use crate::m as parent; fn f() { parent::a::globbed() }",
        "use super::*; fn f() { a::globbed() }",
        "use super::*; fn f() { globbed() }",
        "fn f() { use super::a::A; }",
        "fn f() -> Vec<crate::Exported> { todo!() }",
        "fn f() { assert!(super::a::globbed()) }",
        "mod inner { use super::super::a::A; }",
        "#[serde(with = \"crate::m::a\")] struct C;",
        "#[cfg(any(test, feature = \"x\"))] use super::a::A;",
        "#[cfg(not(test))] use super::a::A;",
        "#[cfg(test)] mod tests {} use super::a::A;",
        "struct C { #[cfg(test)] first: u8, second: super::a::A }",
    ] {
        assert_eq!(circles_with(b), ["a -> b -> a"], "{b}");
    }
}

#[test]
fn tests_comments_and_the_root_make_no_circle() {
    for b in [
        "use super::Root;",
        "use other::a::A; use name::name;",
        "// use super::a::A;\n/// [`super::a::A`]\nconst TEXT: &str = \"use super::a::A;\";",
        "#[cfg(test)] use super::{a::A};",
        "#[cfg(test)] mod tests { use crate::Exported; }",
        "#[cfg(test)] mod file_of_tests;",
        "impl B { #[cfg(all(test, unix))] fn f<T, U>() -> super::a::A { todo!() } }",
        "fn f<'a>() -> impl Sized + use<'a> {}",
    ] {
        assert_eq!(circles_with(b), [""; 0], "{b}");
    }
}

#[test]
fn every_circle_is_listed_whatever_its_length() {
    let found = circles_of(&[
        ("lib.rs", "mod a; mod b; mod c; mod d;"),
        ("a.rs", "use crate::{b, d};"),
        ("b.rs", "use crate::c;"),
        ("c.rs", "use crate::a;"),
        ("d.rs", "use crate::a;"),
    ]);
    assert_eq!(found, ["a -> d -> a", "a -> b -> c -> a"]);
}

/// The folders `m::x` and `m::y` use each other, though no file is on a circle.
const FOLDERS: &[(&str, &str)] = &[
    ("lib.rs", "mod m; pub use m::x::high::High;"),
    ("m/mod.rs", "mod x; mod y;"),
    ("m/x/mod.rs", "mod high; mod low;"),
    ("m/x/high.rs", "pub struct High;"),
    ("m/x/low.rs", "use crate::m::y::Y;"),
    ("m/y/mod.rs", "mod part; pub struct Y;"),
    ("m/y/part.rs", "use crate::High;"),
];

#[test]
fn a_circle_between_folders_is_noticed() {
    assert_eq!(circles_of(FOLDERS), ["x -> y -> x"]);
}

#[test]
fn an_import_that_does_not_go_down_is_noticed() {
    let faults = |rows| upward_imports(&imports_of(FOLDERS), &Layers { module: "m", rows });
    let x_uses_y = "src/m/x/low.rs uses crate::m::y::Y: `y` is not below `x`";
    let y_uses_x = "src/m/y/part.rs uses crate::High: `x` is not below `y`";
    assert_eq!(faults(&[&["x"], &["y"]]), [y_uses_x]);
    assert_eq!(faults(&[&["y"], &["x"]]), [x_uses_y]);
    assert_eq!(faults(&[&["x", "y"]]), [x_uses_y, y_uses_x]);
    assert_eq!(faults(&[&["x"]]), ["`y` has no layer in `m`"]);
}

#[test]
fn a_crowded_folder_is_noticed() {
    assert_eq!(crowded_folders(&sources(FOLDERS), 1), ["src/m/x has 2 files"]);
    assert_eq!(crowded_folders(&sources(FOLDERS), 2), [""; 0]);
}
