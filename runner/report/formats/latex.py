r"""Tables in LaTeX, with booktabs and no other package.

The file compiles alone, and can be `\input` in a document as well.
"""

import re
import unicodedata

from pylatexenc import latexencode  # type: ignore[import-untyped]

from runner.report.formats.table import ReportRow, ReportTable

WIDTH = 80  # characters that fit the text width of the standard classes, in \footnotesize
HEIGHT = 40  # rows that leave room on a page for the caption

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
    parts = [
        (block, block.rows[start : start + HEIGHT])
        for block in table.fitted(WIDTH, _length).blocks(WIDTH, _length)
        for start in range(0, max(len(block.rows), 1), HEIGHT)
    ]
    caption = _escape(" ".join([f"{table.title}.", *table.legend("Bold")]))
    first = rf"\caption{{{caption}}}\label{{tab:{re.sub('[^A-Za-z0-9_]', '-', key)}}}"
    continued = rf"\caption{{{_escape(table.title)} (continued).}}"
    lines = []
    for part, (block, rows) in enumerate(parts):
        lines += _float(block, rows, continued if part else first)
        if part % 10 == 9:  # LaTeX limits the number of floats that wait for a place.
            lines.append(r"\clearpage")
    body = "\n".join([*lines, r"\makespanend"])
    opening = OPENING.replace("  \\def", _KOTEX + "  \\def") if _KOREAN.search(body) else OPENING
    return f"{opening}\n{body}"


def _float(table: ReportTable, rows: list[ReportRow], caption: str) -> list[str]:
    columns = len(table.header)
    alignment = "l" * table.label_columns + "r" * (columns - table.label_columns)
    return [
        r"\begin{table}[htbp]",
        f"  {caption}",
        r"  \centering\footnotesize\setlength{\tabcolsep}{4pt}\medskip",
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


def _length(text: str) -> int:
    """Estimate the printed width of a text, in digits. Capitals and code points are wider."""
    wide = sum(char.isupper() or char in "%&#=+<>" for char in text)
    return len(text) + (2 * wide + 2) // 3 + 10 * len(_UNKNOWN.findall(text))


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
