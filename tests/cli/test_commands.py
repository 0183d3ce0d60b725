import math
import shlex
import subprocess
import sys

import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from support.formulas import same_value
from support.tex import compile_tex

import ruin_sym as rs
from ruin_sym.cli import main

SYMBOLIC = "--claims 'Exponential(beta)'"
# psi(u) = (3/4) e^{-u/2}
RATES = "--arrival-rate 3 --premium-rate 2"
NUMERIC = f"--claims 'Exponential(2)' {RATES}"


def run(line):
    words = shlex.split(line) if isinstance(line, str) else line
    return CliRunner().invoke(main, words, catch_exceptions=False)


def output(line):
    result = run(line)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def test_the_module_runs_and_knows_its_version():
    command = [sys.executable, "-m", "ruin_sym", "--version"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert printed == f"ruin-sym, version {rs.__version__}\n"


@pytest.mark.parametrize("command", ["derive", "table"])
def test_the_examples_in_help_run(command):
    examples = output(f"{command} --help").split("Examples:")[1].replace("\\\n", "")
    lines = examples.strip().splitlines()
    assert len(lines) > 3
    for line in lines:
        assert output(line.strip().removeprefix("ruin-sym"))


def test_derive_as_text():
    assert output(f"derive ruin-probability {SYMBOLIC}") == (
        "psi(u) = lambda*exp(-u*(beta*c - lambda)/c)/(beta*c)\n  for beta*c > lambda\n"
    )
    slope = "derive 'rho().diff(r).subs(r=1, delta=0)' --claims GeneralClaims --bare"
    assert output(slope) == "-lambda/(c - lambda*m_1)\n"
    assert output(f"derive lundberg_equation {NUMERIC}").endswith(" = 0\n")


def test_derive_as_latex():
    tex = output(f"derive 'covariance(time, \"count\")' {SYMBOLIC} --format latex --rename beta=mu")
    # Dickson (2012), section 6.
    printed = r"\frac{\mu\lambda(2c+u(\mu c+\lambda))}{(\mu c-\lambda)^3}"
    assert tex.startswith(r"\operatorname{Cov}")
    assert same_value(rs.from_latex(tex), rs.from_latex(printed))


def test_a_derivation_as_a_document():
    source = output("derive 'mean(time)' --claims 'Erlang(2, beta)' --steps --format document")
    assert "Lundberg equation" in source
    compile_tex(source)


def test_ranges_are_exact_and_include_their_end():
    rows = output(f"table ruin_probability u=0:0.3:0.1,4 {NUMERIC} --format csv").split()
    points = ["0", "0.1", "0.2", "0.3", "4"]
    assert rows[1:] == [f"{u},{0.75 * math.exp(-float(u) / 2):.6f}" for u in points]


def test_each_model_and_a_nested_law():
    renewal = "--claims 'Exponential(1.25)' --waits 'Erlang(2, 2)' --premium-rate 1.5"
    assert (
        output(f"table ruin_probability u=5 {renewal} --digits 11").split()[-1] == "0.011116131792"
    )
    at_once = f"table 'ruin_probability(cause=oscillation)' u=0 {NUMERIC} --volatility 1/2"
    assert output(at_once).split()[-1] == "1.00000"
    # psi(u) = (24 e^{-u} + e^{-6u})/35, the example of Xu and Tang (2013).
    mixed = "--claims 'Mixture([Exponential(3), exponential(rate=7)], [1/2, .5])'"
    printed = output(f"table ruin_probability u=1 lambda=3 {mixed} --premium-rate 1")
    assert printed.split()[-1] == f"{(24 * math.exp(-1) + math.exp(-6)) / 35:.6f}"


def test_a_claims_file(tmp_path):
    path = tmp_path / "claims.csv"
    path.write_text("year;Loss\n2020;1,250\n2021;2,750\n")
    call = f"table ruin_probability u=0 --claims-file {shlex.quote(str(path))} --column loss"
    call += " --arrival-rate 3 --premium-rate 8"
    unsettled = run(call)
    assert unsettled.exit_code == 2
    assert "--decimal" in unsettled.stderr
    assert output(f"{call} --decimal ,").split()[-1] == "0.75000"


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("derive ruin_probability", "give one of --claims"),
        (f"derive ruin_probabilty {SYMBOLIC}", "Did you mean ruin_probability?"),
        (f"derive simulate {SYMBOLIC}", "unknown quantity"),
        (f"derive 'mean()' {SYMBOLIC}", "mean takes (coordinate"),
        (f"derive 'mean(speed)' {SYMBOLIC}", "speed"),
        (f"derive 'R().plot()' {SYMBOLIC}", "unknown operation"),
        ("derive R --claims 'Erlang(2, -3)'", "is -3"),
        ("derive R --claims 'Erlang(2'", "cannot read"),
        ("derive R --claims 'Erlang(10**6, 1)'", "limit"),
        ("derive R --claims 'Exponential(9**9**9)'", "limit"),
        (f"derive R {NUMERIC} --loading 0.1", "only one"),
        (f"derive R {NUMERIC} --waits 'Erlang(2, 2)'", "--arrival-rate needs Poisson"),
        (f"derive R {NUMERIC} --column 2", "--column goes with"),
        (f"derive R {NUMERIC} --rename u=x", "--rename goes with"),
        ("derive R --claims-file absent.csv", "absent.csv"),
        (f"table ruin_probability u=1 {SYMBOLIC}", "no value"),
        (f"table ruin_probability u {NUMERIC}", "cannot read 'u'"),
        (f"table ruin_probability u=1 u=2 {NUMERIC}", "twice"),
        (f"table ruin_probability u=5:1 {NUMERIC}", "START:STOP:STEP"),
        (f"table ruin_probability u=0:1e12 {NUMERIC}", "limit"),
        (f"table ruin_probability u=1 digits=3 {NUMERIC}", "does not depend on digits"),
        (f"table lundberg_equation {NUMERIC}", "use derive"),
        ("verify nobody1999", "nobody1999"),
    ],
)
def test_a_wrong_call_is_one_line_and_status_2(line, complaint):
    result = run(line)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert complaint in result.stderr


def test_a_fair_question_with_no_answer_is_status_1():
    result = run(
        "table adjustment_coefficient --claims 'Pareto(3, 2)' --arrival-rate 2 --loading 1"
    )
    assert (result.exit_code, result.stderr.count("\n")) == (1, 1)


def test_flags_are_never_run(tmp_path):
    code = f"open({str(tmp_path / 'ran')!r}, 'w')"
    for claims in (
        code,
        f"Exponential({code})",
        f"Exponential({code!r})",
        f"distribution({code!r})",
    ):
        assert run(["derive", "R", "--claims", claims]).exit_code == 2
    assert run(["derive", f"gerber_shiu({code!r})", "--claims", "Exponential(2)"]).exit_code == 2
    assert not list(tmp_path.iterdir())


ARGUMENTS = st.lists(
    st.sampled_from([
        "2", "0", "-1", "1/2", "1/0", "inf", "nan", "beta", "u", "x", "r", "time", "count", "claim",
        "True", "'a'", "[]", "[1]", "[[-1]]", "[1, 2]", "Exponential(2)", "[Exponential(2)]",
        "rate=1", "time=1", "cause=2", "given_ruin=x", "*x", "**x", "None", "1j", "{1: 2}",
    ]),
    max_size=3,
).map(lambda arguments: f"({', '.join(arguments)})")  # fmt: skip
LAWS = ["Exponential", "Erlang", "Mixture", "PhaseType", "Hypoexponential", "Uniform", "Empirical"]
QUANTITIES = ["moment", "mean", "cdf", "gerber_shiu", "R().diff", "R().subs", "R().rewrite", "rho"]


def calls(names):
    return st.builds(str.__add__, st.sampled_from(names), ARGUMENTS) | st.text(max_size=8)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(
    st.tuples(st.just("ruin_probability"), calls(LAWS), st.just("u=0"))
    | st.tuples(calls(QUANTITIES), st.just("Exponential(2)"), st.just("u=0"))
    | st.tuples(
        st.just("ruin_probability"),
        st.just("Exponential(2)"),
        st.text("01:,.-/einf()", max_size=4).map("u={}".format),
    )
)
def test_any_flags_give_a_table_or_one_line(flags):
    quantity, claims, values = flags
    result = run(["table", f"--claims={claims}", *RATES.split(), "--", quantity, values])
    assert result.exit_code == 0 or result.stderr.count("\n") == 1
