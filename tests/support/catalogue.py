"""Checks shared by the tests of each paper's catalogue."""

from ruin_sym import papers


def assert_entries(paper, ids):
    entries = papers.identities(paper)
    assert [entry.id for entry in entries] == ids
    assert all(entry.statement and entry.source for entry in entries)


def assert_status(paper, id, errata, not_checkable=()):
    verdict = papers.identity(paper, id).check(repair=False)
    if id in errata:
        assert verdict.status == "erratum", verdict
        assert all(erratum.witness and erratum.correction for erratum in verdict.errata)
    elif id in not_checkable:
        assert verdict.status == "not-checkable", verdict
    else:
        assert verdict, verdict
    assert "gave no value" not in verdict.detail
    return verdict
