"""Liu, Zhang and Ji (2016). The expected statuses are model-labelled."""

import pytest
from support.catalogue import assert_entries, assert_status

from ruin_sym import Erlang, papers
from ruin_sym.papers.liu2016.integrals import Note

LISTED = """
    eq1 eq2 eq3 eq4 eq5 eq6 eq7 eq8 eq9 eq10 eq11 thm4-n0 thm4-s thm4-d eq12 eq13 eq14 eq15
    proof-thm4-s proof-thm4-d
"""
IDS = LISTED.split()
DEFINITIONS = {"eq1", "eq2", "eq3", "eq9"}
NOTE = Note(Erlang(2, 1.7), lam=0.9, c=1.4, sigma=0.8)


def test_the_catalogue_has_exactly_these_entries():
    assert_entries("liu2016", IDS)


@pytest.mark.parametrize("id", IDS)
def test_an_entry_has_its_expected_status(id):
    verdict = assert_status("liu2016", id, {"proof-thm4-d"}, DEFINITIONS)
    if id.startswith("thm4"):
        assert verdict.digits >= 8


@pytest.mark.parametrize(
    ("n", "by_claim", "by_oscillation"),
    [(1, 0.002902526, 0.001675316), (2, 0.01492903, 0.005384456)],
)
def test_theorem_4_against_a_separate_inversion(n, by_claim, by_oscillation):
    """Figures from the integro-differential equation, inverted by Euler summation."""
    assert NOTE.omega_s(n, 2.1, 1.3) == pytest.approx(by_claim, rel=4e-7)
    assert NOTE.omega_d(n, 2.1, 1.3) == pytest.approx(by_oscillation, rel=4e-7)


def test_the_peak_of_the_kernel_near_zero_is_resolved():
    assert NOTE.H(0, 2.1, 1.3, 0.001) == pytest.approx(1.25550e-7, rel=1e-5)


def test_theorem_4_is_refuted_if_P_is_read_as_the_distribution_function(monkeypatch):
    survival = Note._claim_survival
    monkeypatch.setattr(Note, "_claim_survival", lambda note, x: 1 - survival(note, x))
    assert papers.identity("liu2016", "thm4-s").check().status == "refuted"
