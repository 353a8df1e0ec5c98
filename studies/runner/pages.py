"""The tables in the docs. Each stands between `<!-- NAME -->` and `<!-- end -->`, on any page."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
FIGURES = Path("studies", "figures.json")  # what the pages quote and no table holds

Table = list[dict[str, str]]  # each row's cells, by their headings


def pages() -> list[Path]:
    return [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def _place(name: str) -> re.Pattern[str]:
    return re.compile(rf"(<!-- {re.escape(name)} -->\n)(.*?)(<!-- end -->)", re.DOTALL)


def page_of(name: str) -> Path:
    """The one page that has a place for this table."""
    found = [page for page in pages() for _ in _place(name).finditer(page.read_text("utf-8"))]
    if len(found) != 1:
        raise ValueError(f"the docs must have one <!-- {name} -->, and have {len(found)}")
    return found[0]


def with_table(text: str, name: str, rows: Table, align: str = "--:") -> str:
    """A page's text, with these rows in the table's place."""
    lines = [f"| {' | '.join(row)} |" for row in [rows[0], *(each.values() for each in rows)]]
    lines.insert(1, f"|{'|'.join(['---', *[align] * (len(rows[0]) - 1)])}|")
    table = "\n".join(lines).replace("*", r"\*")
    return _place(name).sub(lambda match: f"{match[1]}\n{table}\n\n{match[3]}", text)


def read_table(name: str, page: Path | None = None) -> Table:
    """The rows that stand in the docs, or in `page`."""
    (place,) = _place(name).finditer((page or page_of(name)).read_text("utf-8"))
    lines = place[2].replace(r"\*", "*").strip().splitlines()
    cells = [[cell.strip() for cell in line[1:-1].split("|")] for line in lines]
    return [dict(zip(cells[0], row, strict=True)) for row in cells[2:]]
