//! Trends of histories whose dates are out of order, and within limits of time.

use annals::{Period, PutOptions, Query, Store, Timestamp};

/// The periods of one document's history that count `x`, and how often.
fn trend(history: &[(&str, &str)], query: &Query, period: Period) -> Vec<(String, u64)> {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::options().background_indexing(false).open(&folder).unwrap();
    let mut transaction = store.begin().unwrap();
    for (time, text) in history {
        transaction.put_with("a", text, &PutOptions::new().time(time.parse().unwrap())).unwrap();
    }
    transaction.commit().unwrap();
    let points = store.snapshot().unwrap().search(query).unwrap().trend(period).unwrap();
    points.iter().map(|it| (it.time.to_string()[..7].to_owned(), it.occurrences)).collect()
}

#[test]
fn one_wrong_date_moves_no_text_into_other_years() {
    for (history, expected) in [
        (&[("2024-01", ""), ("1970", "x"), ("2024-06", "")][..], &[][..]),
        (&[("2023", ""), ("1970", "x"), ("1971", "x"), ("2025", "")], &["2023-01", "2024-01"]),
        (&[("2022", ""), ("2024", ""), ("1970", "x"), ("2025", "")], &["2024-01"]),
        (&[("2024", ""), ("1970", "x")], &["2024-01"]),
        (&[("2022", ""), ("2099", ""), ("2023", "x"), ("2024", "")], &["2023-01"]),
        (&[("9000", ""), ("2023", "x"), ("2024", "")], &["2023-01"]),
    ] {
        let points = trend(history, &Query::literal("x"), Period::Year);
        let years = points.into_iter().filter(|point| point.1 > 0).map(|point| point.0);
        assert_eq!(Vec::from_iter(years), expected, "{history:?}");
    }
}

#[test]
fn limits_of_time_choose_the_periods_and_change_no_count() {
    let history = [("2024-01-10", "x"), ("2024-03-20", "xx"), ("2024-05-10", "xxx")];
    let time = |text: &str| text.parse::<Timestamp>().unwrap();
    let of = |query: Query| trend(&history, &query, Period::Month);
    let x = || Query::literal("x");
    let all = of(x());
    assert_eq!(Vec::from_iter(all.iter().map(|point| point.1)), [1, 1, 2, 2, 3]);
    assert_eq!(of(x().since(time("2024-02-15"))), all[1..]);
    assert_eq!(of(x().until(time("2024-03-01"))), all[..3]);
    assert_eq!(of(x().since(time("2024-04")).key("a").until(time("2024-04-02"))), all[3..4]);
    assert_eq!(of(x().since(time("2024-05-31"))), all[4..]);
    assert_eq!(of(x().since(time("1990")).until(time("2090"))), all);
    assert_eq!(of(x().since(time("2024-06"))), []);
    assert_eq!(of(x().since(time("2024-03-20")).until(time("2024-03-10"))), []);
}
