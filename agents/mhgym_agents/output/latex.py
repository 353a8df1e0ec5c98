"""A comparison as LaTeX tables, to `\\input` into a document that loads booktabs."""

import re
import unicodedata

from mhgym_agents.output import footnotes, formats, scoreboard
from mhgym_agents.output.results import Result, Results
from mhgym_agents.output.text import printable

_WIDTH = 78  # the characters that fit across an article's text in \small

# These compile with the default fonts. Brackets and stars would join a preceding `\\`.
_SYMBOLS = {char: rf"\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "±": r"$\pm$",
    "–": "--",
    "…": r"\dots{}",
    "†": r"$^\dagger$",
    "ß": r"\ss{}",
    "ø": r"\o{}",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


def escape(text: str) -> str:
    """Text that LaTeX prints as it is. A letter that pdfLaTeX lacks is shown by its number."""
    return "".join(map(_character, re.sub("-(?=-)", "-\0", printable(text))))


def _character(char: str) -> str:
    if char == "\0":  # keeps two hyphens from becoming a dash
        return "{}"
    if char in _SYMBOLS or char.isascii():
        return _SYMBOLS.get(char, char)
    parts = unicodedata.normalize("NFD", char)
    letter, marks = parts[0], parts[1:]
    if letter.isascii() and letter.isalpha() and marks in _ACCENTS:
        return f"\\{_ACCENTS[marks]}{{{letter}}}"
    return f"{{[}}U+{ord(char):04X}{{]}}"


def _tabular(rows: list[dict[str, str]], headings: list[str]) -> list[str]:
    def line(name: str, cells: list[str]) -> str:
        return " & ".join([escape(name), *cells]) + r" \\"

    def number(cell: str) -> str:
        return re.sub(r"^[-+](?=\d)", r"$\g<0>$", escape(cell))

    return [
        rf"\begin{{tabular}}{{l{'r' * len(headings)}}}",
        r"\toprule",
        line("policy", [escape(heading) for heading in headings]),
        r"\midrule",
        *(line(row["policy"], [number(row[heading]) for heading in headings]) for row in rows),
        r"\bottomrule",
        r"\end{tabular}\par\medskip",
    ]


def _table(results: list[Result], slots: int, notes: list[str]) -> list[str]:
    rows = scoreboard.rows(results)
    parts = scoreboard.split_columns(results, _WIDTH)
    return [
        r"\begin{table}[htbp]",
        r"\centering\small",
        rf"\caption{{{escape(scoreboard.title(results, slots))}.}}",
        *(line for headings in parts for line in _tabular(rows, headings)),
        r"\parbox{\linewidth}{\footnotesize\raggedright",
        *map(escape, notes),
        "}",
        r"\end{table}",
    ]


def latex_tables(comparison: Results) -> str:
    """A `table` for each scenario, with the notes beneath it."""
    lines = [f"% mhgym-results, format_version {formats.VERSIONS['results']}. It needs booktabs."]
    for results in comparison.by_scenario().values():
        notes = footnotes.of_tables(comparison, results).in_order()
        lines += _table(results, comparison.slots, notes)
    return "\n".join(lines) + "\n"
