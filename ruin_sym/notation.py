"""The conventional name of each question, in plain text and in LaTeX."""

from collections.abc import Mapping, Sequence

import sympy as sp

from ruin_sym.algebra.label import Label
from ruin_sym.problem import VARIABLES, PathQuestion, Question, RootQuestion, RuinQuestion
from ruin_sym.symbols import delta, n, r, s, t, u, x, y

# The values given to some of a quantity's arguments.
At = Mapping[sp.Symbol, sp.Expr]

COORDINATES = {
    "time": Label("T", "T_{@}"),
    "count": Label("N", "N_{T_{@}}"),
    "surplus": Label("X", "U(T_{@}-)"),
    "deficit": Label("Y", "|U(T_{@})|"),
}
_CAUSE_MARKS = {None: "", "claim": "s", "oscillation": "d"}
_LAW_NAMES = {
    ("cdf", "time"): Label("psi", r"\psi"),
    ("density", "time"): Label("w", "w"),
    ("density", "count"): Label("p_#", "p_{#}"),
    ("density", "time", "count"): Label("w_#", "w_{#}"),
    ("density", "surplus"): Label("h", "h"),
    ("density", "deficit"): Label("g", "g"),
    ("cdf", "deficit"): Label("G", "G"),
    ("density", "surplus", "deficit"): Label("f", "f"),
    ("density", "time", "deficit"): Label("w", "w"),
    ("cdf", "time", "deficit"): Label("W", "W"),
}


def of(value: sp.Expr) -> Label:
    return Label(str(value), sp.latex(value))


def join(separator: Label, parts: Sequence[Label]) -> Label:
    return Label(
        separator.text.join(p.text for p in parts), separator.tex.join(p.tex for p in parts)
    )


def fill(template: Label, mark: str, part: Label) -> Label:
    return Label(template.text.replace(mark, part.text), template.tex.replace(mark, part.tex))


def listed(parts: Sequence[Label]) -> Label:
    return join(Label(", ", ", "), parts)


def function(head: Label, arguments: Sequence[sp.Symbol], at: At) -> Label:
    """head(arguments), with the values in `at` shown in their places."""
    if not arguments:
        return head
    inside = listed([of(at.get(symbol, symbol)) for symbol in arguments])
    return Label(f"{head.text}({inside.text})", f"{head.tex}({inside.tex})")


def evaluated(label: Label, at: At) -> Label:
    if not at:
        return label
    where = listed([join(Label("=", "="), [of(key), of(value)]) for key, value in at.items()])
    if " at " in label.text and label.tex.endswith("}") and r"\Big|" in label.tex:
        return Label(f"{label.text}, {where.text}", f"{label.tex[:-1]}, {where.tex}}}")
    return Label(f"{label.text} at {where.text}", rf"{label.tex}\Big|_{{{where.tex}}}")


def derivative(label: Label, variables: Sequence[sp.Symbol]) -> Label:
    if not variables:
        return label
    counts = {variable: variables.count(variable) for variable in variables}
    text = " ".join(f"d{v}" + (f"^{k}" if k > 1 else "") for v, k in counts.items())
    tex = r"\,".join(rf"\partial {sp.latex(v**k)}" for v, k in counts.items())
    order = len(variables)
    raised, raised_tex = (f"^{order}", f"^{{{order}}}") if order > 1 else ("", "")
    return Label(
        f"d{raised}/{text} {label.text}", rf"\frac{{\partial{raised_tex}}}{{{tex}}}{label.tex}"
    )


def expectation(operator: str, body: Label, cause: str | None, given_ruin: bool, at: At) -> Label:
    """Such as E[body; ruin] or Var[body | ruin]."""
    event = {
        None: Label("ruin", r"T_{@}<\infty"),
        "claim": Label("ruin by a claim", r"T_{@}<\infty, U(T_{@})<0"),
        "oscillation": Label("ruin by oscillation", r"T_{@}<\infty, U(T_{@})=0"),
    }[cause]
    inside = join(Label(" | ", r" \mid ") if given_ruin else Label("; ", r";\, "), [body, event])
    start = of(at.get(u, u))
    text = f"{operator}[{inside.text}]" + (f" at u={start.text}" if u in at else "")
    tex = rf"\operatorname{{{operator}}}[{inside.tex}]".replace("@", start.tex)
    return Label(text, tex.replace("_{u}", "_u"))


def _marked(head: Label, cause: str | None) -> Label:
    mark = _CAUSE_MARKS[cause]
    return Label(f"{head.text}^{mark}", f"{head.tex}^{{{mark}}}") if mark else head


def _root(question: RootQuestion, at: At) -> Label:
    letter = of(sp.Symbol(question.root))
    text, tex = letter.text, letter.tex
    if question.r_order or question.delta_order:
        orders = f"({question.r_order},{question.delta_order})"
        text, tex = f"{text}^{orders}", f"{tex}^{{{orders}}}"
    return evaluated(Label(text, rf"{tex}_{{\delta,r}}"), at)


def _path(question: PathQuestion, at: At) -> Label:
    if question.kind == "increment":
        return function(fill(Label("g_#", "g_{#}"), "#", of(at.get(t, t))), (n, x), at)
    head = Label("H", "H") if question.kind == "surviving" else Label("f_tau", r"f_{\tau}")
    return function(head, (n, t, u, x), at)


def _transform(question: RuinQuestion, at: At) -> Label:
    head = Label("phi~", r"\tilde\phi") if question.laplace_in_u else Label("phi", r"\phi")
    head = _marked(Label(head.text, head.tex + r"_{r,\delta}"), question.cause)
    slopes = [delta] * question.time.order + [r] * question.count.order
    label = derivative(function(head, question.arguments[:1], at), slopes)
    if question.time.order % 2:
        label = Label(f"-{label.text}", f"-{label.tex}")
    return evaluated(label, {key: value for key, value in at.items() if key in (delta, r)})


def _law(question: RuinQuestion, given_ruin: bool, at: At) -> Label:
    laws = {coordinate: view.kind for coordinate, view in question.views.items() if view.is_law}
    kind = next(iter(laws.values()))
    # Papers put time last: w(u, y, t).
    arguments = [v for v in (u, n, x, y, t) if v in question.arguments]
    if (head := _LAW_NAMES.get((kind, *laws))) is not None and len(set(laws.values())) == 1:
        head = _marked(fill(head, "#", of(at.get(n, n))), question.cause)
        label = function(head, [v for v in arguments if v != n], at)
        ruin = name(RuinQuestion(cause=question.cause), at)
        return join(Label("/", "/"), [label, ruin]) if given_ruin else label
    parts = []
    for coordinate, each in laws.items():
        relation = Label(" in d", r"\in d")
        if each == "cdf" or coordinate == "count":
            relation = Label(" <= ", r"\le ") if each == "cdf" else Label(" = ", "=")
        variable = VARIABLES[coordinate]
        shown = variable if relation.text == " in d" else at.get(variable, variable)
        parts.append(join(relation, [COORDINATES[coordinate], of(shown)]))
    label = expectation("Pr", listed(parts), question.cause, given_ruin, at)
    steps = [
        VARIABLES[coordinate]
        for coordinate, each in laws.items()
        if each == "density" and coordinate != "count"
    ]
    if steps:
        text, tex = " ".join(f"d{v}" for v in steps), r"\,".join(f"d{v}" for v in steps)
        label = Label(f"{label.text}/({text})", f"{label.tex}/({tex})")
    return evaluated(label, {key: at[key] for key in steps if key in at})


def _moment(question: RuinQuestion, given_ruin: bool, at: At) -> Label:
    parts = []
    for name, view in question.views.items():
        if view.order:
            base = COORDINATES[name]
            power = Label(f"{base.text}^{view.order}", f"{base.tex}^{{{view.order}}}")
            parts.append(power if view.order > 1 else base)
    if not parts:
        head = _marked(Label("psi", r"\psi"), question.cause)
        return function(head, [u], at) if not given_ruin else Label("1", "1")
    return expectation("E", join(Label(" ", r"\, "), parts), question.cause, given_ruin, at)


def name(question: Question, at: At, given_ruin: bool = False) -> Label:
    if isinstance(question, RootQuestion):
        return _root(question, at)
    if isinstance(question, PathQuestion):
        return _path(question, at)
    if any(view.is_law for view in question.views.values()):
        label = _law(question, given_ruin, at)
    elif delta in question.arguments:
        return _transform(question, at)
    else:
        label = _moment(question, given_ruin, at)
    if not question.laplace_in_u:
        return label
    point = of(at.get(s, s))
    return Label(
        f"Laplace[{label.text}]({point.text})", rf"\mathcal{{L}}_u\{{{label.tex}\}}({point.tex})"
    )


def falling_power(base: Label, order: int) -> Label:
    """N (N - 1) ... (N - order + 1)."""
    factors = [base, *(Label(f"({base.text} - {k})", f"({base.tex}-{k})") for k in range(1, order))]
    if order > 3:
        factors[2:-1] = [Label("...", r"\cdots")]
    return join(Label(" ", ""), factors) if order else Label("1", "1")
