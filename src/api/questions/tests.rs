use std::collections::BTreeSet;

use super::*;
use crate::Timestamp;
use crate::api::parameters::{Faces, Kind};

fn example(parameter: &Parameter) -> &'static str {
    match parameter.kind {
        Kind::Flag => "true",
        Kind::Text => "count",
        Kind::Choice(words) => words[words.len() - 1],
        Kind::Versions | Kind::ByteRange => "2..3",
        Kind::Time | Kind::EndTime => "2024-05",
        Kind::Item => "name=value",
        _ => "7",
    }
}

/// A parameter whose kind does not suit its field, or whose name is taken, could never be set.
fn check_description<P: Parameters + std::fmt::Debug>() {
    let mut names = BTreeSet::new();
    let mut options = BTreeSet::new();
    for parameter in P::parameters() {
        assert!(names.insert(parameter.name), "{parameter:?}");
        assert!(parameter.faces == Faces::Programs || options.insert(parameter.option()));
        assert!(parameter.overrides.iter().all(|other| P::parameter(other).is_some()));

        let mut question = P::default();
        question.set_text(parameter.name, example(parameter).as_bytes(), Timestamp::now()).unwrap();
        assert_ne!(format!("{question:?}"), format!("{:?}", P::default()), "{parameter:?}");
    }
    assert!(P::default().set("no_such_name", Value::Flag(true)).is_err());
}

#[test]
fn every_parameter_of_every_question_can_be_set() {
    check_description::<Find<Search>>();
    check_description::<Find<Grep>>();
    check_description::<Find<Changes>>();
    check_description::<Find<Count>>();
    check_description::<Find<Locate>>();
    check_description::<Find<Top>>();
    check_description::<Find<Trend>>();
    check_description::<Trace>();
    check_description::<Log>();
    check_description::<Keys>();
    check_description::<Blame>();
    check_description::<Get>();
    check_description::<Diff>();
    check_description::<Show>();
}

#[test]
fn a_value_of_another_kind_is_refused() {
    let error = Log::default().set("since", Value::Number(3)).unwrap_err();
    assert!(error.to_string().contains("Value::Time"), "{error}");
}
