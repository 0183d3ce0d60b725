"""Make any text safe to typeset with pdflatex and its default fonts."""

import re
import unicodedata

from ruin_sym.export.notation import greek_name

_MATH = {
    "<": "<", ">": ">", "|": "|", "\\": r"\backslash", "{": r"\{", "}": r"\}",
    "\N{MINUS SIGN}": "-", "\N{MULTIPLICATION SIGN}": r"\times", "\N{MIDDLE DOT}": r"\cdot",
    "≤": r"\le", "≥": r"\ge", "≠": r"\ne", "≈": r"\approx", "±": r"\pm", "∞": r"\infty",
    "→": r"\to", "∂": r"\partial", "∫": r"\int", "∑": r"\sum", "√": r"\surd", "∈": r"\in",
    "°": r"^\circ", "¹": "^1", "²": "^2", "³": "^3",
}  # fmt: skip
_REPLACEMENTS = {
    **{special: "\\" + special for special in "&%$#_"},
    **{symbol: rf"\ensuremath{{{tex}}}" for symbol, tex in _MATH.items()},
    "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", '"': "''", "`": "{`}",
    "[": "{[}", "]": "{]}", "*": "{*}",  # each has a meaning after \\ or \item
    "\N{EN DASH}": "--", "\N{EM DASH}": "---", "“": "``", "”": "''",
    "\N{LEFT SINGLE QUOTATION MARK}": "`", "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    "ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "ø": r"\o{}", "Ø": r"\O{}", "œ": r"\oe{}",
    "Œ": r"\OE{}", "ł": r"\l{}", "Ł": r"\L{}", "£": r"\pounds{}", "€": r"\texteuro{}", "§": r"\S{}",
}  # fmt: skip
_ACCENTS = {
    "\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0306": "u",
    "\u0307": ".", "\u0308": '"', "\u030a": "r", "\u030b": "H", "\u030c": "v", "\u0323": "d",
    "\u0327": "c",
}  # fmt: skip
_LONGEST_WORD = 24


def _character(character: str) -> str:
    if character in _REPLACEMENTS:
        return _REPLACEMENTS[character]
    if character.isspace():
        return " "
    if character.isascii() and character.isprintable():
        return character
    if name := greek_name(character):
        return rf"\ensuremath{{\{name}}}"
    letter, *marks = list(unicodedata.normalize("NFKD", character))
    if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{_character(letter)}}}"
    if letter != character and all(part.isascii() for part in (letter, *marks)):
        return "".join(map(_character, (letter, *marks)))
    return f"{{[}}U+{ord(character):04X}{{]}}\\allowbreak{{}}"


def escape(text: str) -> str:
    """`text` as one paragraph of LaTeX. A character with no glyph is shown by its code point."""
    quoted = re.sub(r'(?<![^\s(,=])"', "“", unicodedata.normalize("NFC", str(text)))
    words = re.split(r"(\s+)", quoted)
    return "".join(
        (r"\allowbreak{}" if len(word) > _LONGEST_WORD else "").join(map(_character, word))
        for word in words
    )
