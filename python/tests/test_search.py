import pickle
from dataclasses import fields
from datetime import UTC, datetime

import pytest

import annals_db
from annals_db import Query, rows


def found(store, pattern, **keywords):
    return {it.key: it.ranges for it in store.search(pattern, **keywords).documents()}


def test_keywords(zoo):
    both = {"ice": [(1, 1)], "zoo": [(2, 2)]}
    assert found(zoo, "walrus") == found(zoo, "WALRUS", ignore_case=True) == both
    assert found(zoo, "wálrus", ignore_accents=True) == found(zoo, "walrux", errors=1) == both
    assert found(zoo, r"wal+rus\b", regex=True, key=None, latest=False) == both
    assert found(zoo, "walr", whole_words=True) == {}
    for keywords in [
        {"key": "ice"},
        {"prefix": b"i"},
        {"glob": "{a,i}*"},
        {"latest": True},
        {"versions": 1},
        {"until": "2024-02-01"},
        {"at": datetime(2024, 2, 10, tzinfo=UTC)},
        {"min_count": 2, "ignore_case": True},
        {"within": 20, "ignore_case": True},
    ]:
        assert found(zoo, "walrus", **keywords) == {"ice": [(1, 1)]}, keywords
    for keywords in [
        {"after_key": "ice"},
        {"versions": (2, 3)},
        {"subtree": 2},
        {"since": "2024-02-02"},
        {"meta": {"author": "keeper 2"}},
    ]:
        assert found(zoo, "walrus", **keywords) == {"zoo": [(2, 2)]}, keywords


def test_the_shape_of_precomputed_answers_changes_their_size_and_no_answer(tmp_path):
    sizes = []
    for block_size in [2, 4096]:
        folder = tmp_path / str(block_size)
        with annals_db.open(folder, index="runs", pdl_block_size=block_size, pdl_beta=1) as store:
            with store.transaction() as tx:
                for number in range(60):
                    tx.put("a", " ".join(str(it * it) for it in range(number, number + 40)))
            store.compact()
            assert found(store, " 2500 ") == {"a": [(13, 50)]}
            sizes.append(store.stats().index_bytes)
    assert sizes[0] > sizes[1]


def test_queries_combine(zoo):
    assert found(zoo, Query("seal") | "otter") == {"zoo": [(1, 3)]}
    assert found(zoo, Query("seal") & "walrus") == {"zoo": [(2, 2)]}
    assert found(zoo, Query("SEAL") - Query("w.l", regex=True), ignore_case=True) == {
        "zoo": [(1, 1)]
    }
    two = pickle.loads(pickle.dumps(Query.at_least(2, ["walrus", "ice", "otter"])))
    assert found(zoo, two) == {"ice": [(1, 1)]}
    chain = Query("otter")
    for number in range(1000):
        chain |= f"absent {number}"
    assert found(zoo, chain) == {"zoo": [(3, 3)]}
    with pytest.raises(TypeError, match="would drop a query"):
        Query("seal") and Query("walrus")


def test_views(zoo):
    seal, time = zoo.search("seal"), datetime(2024, 3, 15, tzinfo=UTC)
    assert seal.counts() == rows.Counts(2, 2, 1)
    assert (seal.occurrence_count(), seal.version_count()) == (2, 2)
    assert [next(view()).ranges for view in [seal.first, seal.last, seal.gone]] == [
        [(1, 1)],
        [(2, 2)],
        [(1, 2)],
    ]
    assert list(seal.frequencies()) == [rows.Frequencies("zoo", [(1, 2, 1)])]
    assert list(seal.changes())[1] == rows.Change("zoo", 3, time, 1, 0)
    assert list(seal.occurrences()) == [rows.Occurrence("zoo", 1, 2), rows.Occurrence("zoo", 2, 2)]
    assert list(seal.lines()) == [rows.LineMatch("zoo", "a seal", [(1, 2)])]
    assert next(seal.lines_in_context(after=1)) == rows.LineInContext(
        "zoo", "a seal", [(1, 2)], 2, 1, [], ["a walrus"]
    )
    assert (list(seal.subtrees()), next(seal.at_depth(1)).roots) == ([], [2])
    assert [it.documents for it in seal.trend()] == [1, 1, 0]
    assert [it.documents for it in seal.trend("year", between=("2023", "2025"))] == [0, 0, 0]
    assert [it.version for it in seal.top(by="bm25")] == [1, 2]
    [stretch] = zoo.trace("no walrus on land!", min_length=10, sources=True)
    assert (stretch.start, stretch.end, stretch.first.key) == (2, 17, "ice")
    assert list(zoo.trace_spans("no walrus on land!", min_length=10)) == [rows.Span(2, 17)]


def test_highlights_are_bounds_for_what_was_given(store):
    with store.transaction() as tx:
        tx.put("a", "щи и борщ")
    search = store.search("борщ")
    [snippet] = search.snippets()
    assert [snippet.text[a:b] for a, b in snippet.highlights] == ["борщ"]
    assert (search.highlights("я борщ"), search.highlights("я борщ".encode())) == (
        [(2, 6)],
        [(3, 11)],
    )


@pytest.fixture
def many(store):
    with store.transaction() as tx:
        tx.put("a", "x" * 20_000)
    return store


def test_rows_stream_from_their_own_commit(many):
    occurrences = many.search("x").occurrences()
    next(occurrences)
    with many.transaction() as tx:
        tx.put("b", "x")
    assert [it.offset for it in occurrences] == list(range(1, 20_000))


def test_rows_that_were_cut_short_never_seem_complete(many):
    occurrences = many.search("x").occurrences()
    many.close()
    annals_db.open(many.path, lock_timeout=0).close()
    for _ in range(2):
        with pytest.raises(annals_db.ClosedError):
            list(occurrences)


def test_tables_read_the_rows(zoo):
    import duckdb
    import pandas
    import polars
    import pyarrow

    search = zoo.search("a")
    assert pandas.DataFrame.from_arrow(search.changes()).time[0] == datetime(2024, 2, 1, tzinfo=UTC)
    assert polars.DataFrame(search.documents())["ranges"].to_list()[1] == [{"first": 1, "last": 3}]
    versions = zoo.versions()  # noqa: F841
    query = "select max(meta['author']), count(parent), sum(size) from versions"
    assert duckdb.sql(query).fetchall() == [("keeper 3", 2, 62)]
    views = [search.frequencies, search.lines_in_context, search.snippets, search.top, search.trend]
    views += [
        search.subtrees,
        zoo.documents,
        lambda: zoo.trace("a walrus", min_length=3, sources=True),
    ]
    for view in views:
        table = pyarrow.table(view())
        table.validate(full=True)
        assert table.num_rows == len(list(view())) > 0
    empty = pyarrow.table(zoo.search("absent").changes())
    assert empty.column_names == [it.name for it in fields(rows.Change)]


def test_a_table_has_every_batch_or_fails(many):
    import pyarrow

    with many.transaction() as tx:
        tx.put(b"\xff", "x")
    table = pyarrow.table(many.search("x").occurrences())
    assert (table.num_rows, table["key"][-1].as_py()) == (20_001, "\\xff")
    occurrences = many.search("x").occurrences()
    many.close()
    with pytest.raises(OSError, match="store is closed"):
        pyarrow.table(occurrences)


def test_a_notebook_shows_strips_and_escapes_keys(zoo):
    with zoo.transaction() as tx:
        tx.put("<script>alert(1)</script>", "a walrus")
    html = zoo.search("a walrus")._repr_html_()
    assert "<script>" not in html and "&lt;script&gt;" in html
    assert '<rect x="66" width="68"' in html and "2 of 3" in html


def test_both_strands_and_any_case(store):
    with store.transaction() as tx:
        tx.put("genome", "CCGTTGAATTCAACGGAC")
    search = store.search("AACGG")
    assert [(it.offset, it.strand) for it in search.occurrences()] == [(11, None)]
    both = search.occurrences(both_strands=True)
    assert [(it.offset, it.strand) for it in both] == [(0, "-"), (11, "+")]
    [stretch] = store.trace("gtccgttg", min_length=8, ignore_case=True, both_strands=True)
    assert (stretch.start, stretch.end, stretch.strand) == (0, 8, "-")
