"""The width of a piece of LaTeX mathematics, from the metrics of Computer Modern at 10 points.

The estimate errs on the wide side, so that a line that is judged to fit does.
"""

import re

TEXT_WIDTH = 345.0  # of a plain article

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|.", re.DOTALL)
_SCALES = (1.0, 1.0, 0.82, 0.7)  # display, text, script, scriptscript
_WIDTHS = {
    **dict.fromkeys("0123456789", 5.0),
    **dict.fromkeys("()", 3.9),
    **dict.fromkeys("[].!|'", 2.8),
    **dict.fromkeys(("/", "*", r"\{", r"\}"), 5.0),
    "a": 5.3, "b": 4.3, "c": 4.4, "d": 5.3, "e": 4.7, "f": 6.0, "g": 5.2, "h": 5.8, "i": 3.5,
    "j": 4.7, "k": 5.6, "l": 3.2, "m": 8.8, "n": 6.1, "o": 4.9, "p": 5.1, "q": 4.9, "r": 4.8,
    "s": 4.7, "t": 3.7, "u": 5.8, "v": 5.3, "w": 7.5, "x": 5.8, "y": 5.3, "z": 5.1,
    **dict.fromkeys("ABCDEFGHIJKLOPQRSTUVXYZ", 8.4),
    **dict.fromkeys(("M", "N", "W", r"\infty"), 10.9),
    r"\alpha": 6.5, r"\beta": 6.2, r"\delta": 4.9, r"\lambda": 5.9, r"\theta": 5.0, r"\mu": 6.1,
    r"\nu": 5.6, r"\rho": 5.2, r"\sigma": 6.1, r"\pi": 6.1, r"\psi": 6.9, r"\phi": 6.0,
    r"\,": 1.7, r"\;": 2.8, "\\ ": 3.4, r"\quad": 10.0, r"\qquad": 20.0, r"\dots": 15.0,
    r"\sum": 17.8, r"\prod": 16.2, r"\int": 13.4,
    **dict.fromkeys((r"\left", r"\right", r"\biggl", r"\biggr"), 4.9),
    **dict.fromkeys((r"\Bigl", r"\Bigr", r"\Big", r"\big", r"\bigl", r"\bigr"), 2.2),
}  # fmt: skip
# Symbols with space around them, except in scripts: (own width, space).
_SPACED = {
    **dict.fromkeys(("+", "-", r"\times", r"\pm"), (7.8, 4.5)),
    **dict.fromkeys(("=", "<", ">", r"\le", r"\ge", r"\leq", r"\geq", r"\ne", r"\neq"), (7.8, 5.6)),
    **dict.fromkeys((r"\approx", r"\sim", r"\wedge", r"\vee"), (7.8, 5.6)),
    **dict.fromkeys((r"\mid", r"\cdot", ":"), (2.8, 5.6)),
    **dict.fromkeys(",;", (2.8, 1.7)),
}
_FACES = (r"\mathrm", r"\mathit", r"\mathbb", r"\mathbf", r"\bar", r"\tilde", r"\hat", r"\overline")
_WORDS = (r"\exp", r"\log", r"\ln", r"\sin", r"\cos", r"\tan", r"\min", r"\max", r"\Pr", r"\sinh",
          r"\cosh", r"\tanh", r"\arctan")  # fmt: skip
_OTHER = 8.4


def text_width(text: str) -> float:
    """The width of upright words."""
    return sum(
        3.9 if letter in " ,.:;fijlrst-()" else 8.4 if letter in "mw" or letter.isupper() else 5.4
        for letter in text
    )


class _Ruler:
    def __init__(self, tex: str) -> None:
        self._tokens = _TOKEN.findall(tex)[::-1]

    def row(self, style: int) -> float:
        """Up to the closing brace or the end of the cell."""
        total = 0.0
        while self._peek() not in ("", "}", "&", "\\\\", r"\end"):
            total += self._item(style)
        return total

    def _peek(self) -> str:
        while self._tokens and self._tokens[-1].isspace():
            self._tokens.pop()
        return self._tokens[-1] if self._tokens else ""

    def _next(self) -> str:
        return self._tokens.pop() if self._peek() else ""

    def _words(self) -> str:
        self._next()
        letters = []
        while self._tokens and (letter := self._tokens.pop()) != "}":
            letters.append(letter)
        return "".join(letters)

    def _scripts(self, style: int) -> float:
        widest = 0.0
        while self._peek() in ("^", "_"):
            self._next()
            widest = max(widest, self._nucleus(min(max(style + 1, 2), 3)) + 0.5)
        return widest

    def _item(self, style: int) -> float:
        has_limits = self._peek() in (r"\sum", r"\prod") and style == 0
        nucleus = 0.0 if self._peek() in ("^", "_") else self._nucleus(style)
        scripts = self._scripts(style)
        return max(nucleus, scripts + 3.4) if has_limits else nucleus + scripts

    def _nucleus(self, style: int) -> float:
        token, scale = self._next(), _SCALES[style]
        if token == "{":
            inside = self.row(style)
            self._next()
            return inside
        if token in (r"\frac", r"\dfrac", r"\binom"):
            inner = 1 if token == r"\dfrac" else min(style + 1, 3)
            sides = 14.8 if token == r"\binom" else 2.4
            return max(self._nucleus(inner), self._nucleus(inner)) + sides
        if token == r"\sqrt":
            return 10.6 * scale + self._nucleus(style)
        if token in (r"\text", r"\operatorname"):
            return scale * text_width(self._words()) + 3.4 * (token != r"\text")
        if token == r"\begin":
            return self._array()
        if token in _FACES:
            return self._nucleus(style)
        if token in _WORDS:
            return scale * text_width(token[1:]) + 3.4
        if token in _SPACED:
            own, space = _SPACED[token]
            return scale * own + space * (style < 2)
        if token in (r"\left", r"\right"):
            return _WIDTHS[token] + 0.8  # tall brackets do not shrink in scripts
        return 0.0 if token == r"\displaystyle" else scale * _WIDTHS.get(token, _OTHER)

    def _array(self) -> float:
        self._words()
        columns: dict[int, float] = {}
        column = 0
        while True:
            columns[column] = max(columns.get(column, 0.0), self.row(0))
            separator = self._next()
            if separator not in ("&", "\\\\"):
                break
            column = column + 1 if separator == "&" else 0
        self._words()
        return sum(columns.values()) + 10.0 * len(columns) + 4.0


def width(tex: str) -> float:
    """The width in points of `tex` in display style."""
    return _Ruler(tex).row(0)
