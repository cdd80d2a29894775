r"""Tables in LaTeX, with booktabs and no other package.

The file compiles alone, and can be `\input` in a document as well.
"""

import re
import unicodedata
from collections.abc import Iterator

from pylatexenc import latexencode  # type: ignore[import-untyped]

from runner.report.formats.fitting import Ruler, blocks, fitted, printed_length, wrap
from runner.report.formats.table import ReportRow, ReportTable

# A table is set in 8 pt. These sizes fit a page of the standard classes, at 10 to 12 pt.
WIDTH = 81  # digits, which is 345 pt
HEIGHT = 53  # rows, with the headings and the caption
_CAPTION_ROW = 38  # So many digits of a caption take the height of one row.
_LONGEST_WORD = 20  # In a caption, a line may end within a longer word.

# LaTeX sets \@nodocument to \relax at \begin{document}.
OPENING = r"""% Compile this file alone, or \input it in a document that loads booktabs.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \let\makespanend\relax
\else
  \documentclass{article}
  \usepackage{booktabs}
  \def\makespanend{\end{document}}
  \begin{document}
\fi
"""
# For characters outside Latin and Greek, and for these few within them, pylatexenc has no command
# that prints them right without another package.
_UNKNOWN = re.compile("[«¸»ÐÞðþĄąĐđĘęĦħĮįŉŊŋŦŧŲų]|[^ -žΑ-ΡΣ-Ωα-ω–“”]")  # noqa: RUF001
_ACCENTS = dict(
    zip("\u0300\u0301\u0303\u0304\u0307\u0308\u030a\u030c\u0327\u0302", "`'~=.\"rvc^", strict=True)
)
_KOREAN = re.compile("[\u3131-\u318e\uac00-\ud7a3]")
_KOTEX = "  \\IfFileExists{kotex.sty}{\\usepackage{kotex}}{}\n"


def latex_text(table: ReportTable, key: str) -> str:
    """Write a table in LaTeX. `key` names the table for `\\ref`, as `tab:key`."""
    ruler = Ruler(WIDTH, _length, gap=1.42, mark=0, bold=1.16, indent=2)
    table = fitted(table, ruler)
    caption, notes = f"{table.title}.", " ".join(table.legend("Bold"))
    if _length(notes) < _CAPTION_ROW * HEIGHT * 0.7:  # Longer ones follow, and may span pages.
        caption, notes = f"{caption} {notes}".strip(), ""
    parts = [
        (block, rows)
        for k, block in enumerate(blocks(table, ruler))
        for rows in _pages(block, "" if k else caption)
    ]
    first = rf"\caption{{{_prose(caption)}}}\label{{tab:{re.sub('[^A-Za-z0-9_]', '-', key)}}}"
    continued = rf"\caption{{{_prose(table.title)} (continued).}}"
    lines = []
    for part, (block, rows) in enumerate(parts):
        lines += _float(block, rows, continued if part else first)
        if part % 10 == 9:  # LaTeX limits the number of floats that wait for a place.
            lines.append(r"\clearpage")
    if notes:
        lines.append(rf"{{\footnotesize\raggedright {_prose(f'{caption} {notes}')}\par}}")
    body = "\n".join([*lines, r"\makespanend"])
    opening = OPENING.replace("  \\def", _KOTEX + "  \\def") if _KOREAN.search(body) else OPENING
    return f"{opening}\n{body}"


def _pages(table: ReportTable, caption: str) -> Iterator[list[ReportRow]]:
    """Divide the rows among floats that fit a page. The first float has this caption."""
    room = HEIGHT - 1.2 * max(map(len, table.header_lines())) - _length(table.title) / _CAPTION_ROW
    left = room - _length(caption) / _CAPTION_ROW
    rows: list[ReportRow] = []
    for row in table.rows:
        if rows and left < (4 if row.kind == "heading" else 2):  # A heading stays with its rows.
            yield rows
            rows, left = [], room
        rows.append(row)
        left -= 1.6 if row.kind == "total" else 1  # A total has a rule above it.
    yield rows


def _prose(text: str) -> str:
    """Escape a text, and let a line end within each long label."""
    words = (wrap(word, _LONGEST_WORD, _length) for word in text.split(" "))
    return " ".join(r"\allowbreak{}".join(map(_escape, pieces)) for pieces in words)


def _float(table: ReportTable, rows: list[ReportRow], caption: str) -> list[str]:
    columns = len(table.header)
    alignment = "l" * table.label_columns + "r" * (columns - table.label_columns)
    return [
        r"\begin{table}[htbp]",
        r"  \setlength{\emergencystretch}{\linewidth}",
        f"  {caption}",
        r"  \centering\fontsize{8}{9.5}\selectfont\setlength{\tabcolsep}{3pt}\medskip",
        rf"  \begin{{tabular}}{{@{{}}{alignment}@{{}}}}",
        r"    \toprule",
        rf"    {' & '.join(map(_heading, table.header_lines()))} \\",
        r"    \midrule",
        *(f"    {_row(row, columns)}" for row in rows),
        r"    \bottomrule",
        r"  \end{tabular}",
        r"\end{table}",
        "",
    ]


def _heading(lines: list[str]) -> str:
    text = r"\\".join(map(_escape, lines))
    return rf"\shortstack[r]{{{text}}}" if lines[1:] else text


def _row(row: ReportRow, columns: int) -> str:
    texts = [rf"\textbf{{{_escape(text)}}}" if best else _escape(text) for text, best in row.cells]
    if row.kind == "heading":
        return rf"\multicolumn{{{columns}}}{{@{{}}l}}{{\emph{{{texts[0]}}}}} \\"
    opening = {"total": r"\midrule ", "detail": r"\quad "}.get(row.kind, "")
    return rf"{opening}{' & '.join(texts)} \\"


def _length(text: str) -> float:
    """Estimate the printed width of a text, in digits. A character may become its code point."""
    return printed_length(text) + 10 * len(_UNKNOWN.findall(text))


def _unknown_character(match: re.Match[str]) -> str:
    """XeLaTeX and LuaLaTeX take any character. pdfLaTeX would stop, so it gets the code point."""
    char, can_print = match[0], r"\ifdefined\Umathcode1\fi"
    parts = unicodedata.normalize("NFD", char)
    if re.match("[A-Za-z]", parts) and parts[1:] in _ACCENTS:  # Pinyin and Welsh have such letters.
        return f"\\{_ACCENTS[parts[1:]]}{{{parts[0]}}}"
    if _KOREAN.match(char):  # With kotex, pdfLaTeX prints these too.
        can_print += (
            r"\ifcsname ver@kotex.sty\endcsname1\fi\ifcsname ver@kotexutf.sty\endcsname1\fi"
        )
    return rf"\ifnum0{can_print}>0 {char}\else{{[U+{ord(char):04X}]}}\fi{{}}"


_OWN_RULES = [
    (_UNKNOWN, _unknown_character),
    (re.compile(r"[][*`]|-(?=-)"), r"{\g<0>}"),  # Braces prevent options and ligatures.
    (re.compile(r"\|"), r"\\textbar"),
    (re.compile('"'), r"\\texttt{\\char34}"),
    (re.compile("×"), r"$\\times$"),
]
_RULES = [latexencode.UnicodeToLatexConversionRule(latexencode.RULE_REGEX, _OWN_RULES), "defaults"]
_escape = latexencode.UnicodeToLatexEncoder(conversion_rules=_RULES).unicode_to_latex
