"""LaTeX, as a fragment to \\input. It needs the booktabs and longtable packages."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

from cgbench.errors import CgbenchError
from cgbench.reporting.blocks import Block, Cell, Table

# Each sign or Greek letter is followed by its LaTeX. Letters that look Latin have no command.
_SIGNS = r"""
    α \alpha β \beta γ \gamma δ \delta ε \varepsilon ϵ \epsilon ζ \zeta η \eta θ \theta ι \iota
    κ \kappa λ \lambda μ \mu µ \mu ν \nu ξ \xi ο o π \pi ρ \rho σ \sigma ς \varsigma τ \tau
    υ \upsilon φ \varphi ϕ \phi χ \chi ψ \psi ω \omega Γ \Gamma Δ \Delta Θ \Theta Λ \Lambda Ξ \Xi
    Π \Pi Σ \Sigma Υ \Upsilon Φ \Phi Ψ \Psi Ω \Omega ≤ \le ≥ \ge ≠ \ne ≈ \approx ± \pm × \times
    · \cdot ∞ \infty ∇ \nabla ∂ \partial √ \surd → \to ‖ \| ℓ \ell − - ° ^\circ
""".split()  # noqa: SIM905
_MATHEMATICS = {
    **dict(zip(_SIGNS[::2], _SIGNS[1::2], strict=True)),
    **{sign: f"^{power}" for sign, power in zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-", strict=True)},
    **{sign: f"_{index}" for index, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")},
}
_SPECIAL = {
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)),
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    # Braced, because after a line break or a rule these would be read as its options.
    **{sign: f"{{{sign}}}" for sign in "[]*("},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\texttt{\char18}",
    "–": r"\textendash{}",
    "†": r"\dag{}",
    "…": r"\dots{}",
    "—": r"\textemdash{}",
    "’": "'",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "ł": r"\l{}",
    **{sign: f"${name}$" for sign, name in _MATHEMATICS.items()},
    "“": "``",
    "”": "''",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030c\u0327", "`'^~\"vc", strict=True))
_MOST_COLUMNS, _ROWS_A_PAGE = 12, 45
_WIDE = 130  # characters; a table wider than this needs its words wrapped to fit a page
_WRAPPED, _WRAPPED_IF_WIDE = 45, 15  # characters; a column with a longer cell is wrapped
_PARAGRAPHS = 0.36  # the share of a line that all wrapped columns take together
_JOURNAL_COLUMN = 56  # characters; a wider float spans both columns of a page that has two


def write(blocks: Sequence[Block], caption: str, label: str, floats: bool) -> str:
    """The first table takes `caption`, which is LaTeX, and `label`. The rest number theirs.

    With `floats`, a table that fits a page is a float, as a two-column paper needs.
    """
    if not re.fullmatch(r"[A-Za-z0-9:._/-]+", label):
        raise CgbenchError(f"a LaTeX label has letters, digits and : . _ / - only, not {label!r}")
    parts, count = [r"% Needs \usepackage{booktabs,longtable}"], 0
    for block in blocks:
        if not isinstance(block, Table):
            parts.append(escape(block))
            continue
        for table in block.split(_MOST_COLUMNS):
            count += 1
            text = caption if caption and count == 1 else escape(table.title)
            name = label if count == 1 else f"{label}-{count}"
            heading = rf"\caption{{{text}}}\label{{{name}}}"
            floating = floats and len(table.rows) <= _ROWS_A_PAGE
            parts.append("\n".join(_lines(table, heading, floating)))
    return "\n\n".join(parts) + "\n"


def escape(text: str) -> str:
    """ASCII that any LaTeX engine prints as the text. An unknown character shows its code."""
    return "".join(map(_character, text)).replace("--", "-{}-").replace("--", "-{}-")


def _character(sign: str) -> str:
    if sign in _SPECIAL or sign.isascii():
        return _SPECIAL.get(sign, sign)
    parts = unicodedata.normalize("NFD", sign)
    letter, accent = parts[0], parts[1:]
    if letter.isascii() and letter.isalpha() and accent in _ACCENTS:
        return f"\\{_ACCENTS[accent]}{{{letter}}}"
    return f"{{[}}U+{ord(sign):04X}{{]}}"


def _alignment(table: Table) -> tuple[str, int]:
    """The columns' specification, and their width in characters before any is wrapped."""
    lengths = [
        max([len(column.name), *(len(row[index].text) for row in table.rows)])
        for index, column in enumerate(table.columns)
    ]
    width = sum(lengths) + 3 * len(lengths)
    limit = _WRAPPED_IF_WIDE if width > _WIDE else _WRAPPED
    kinds = [
        "r" if column.numeric else "p" if length > limit else "l"
        for column, length in zip(table.columns, lengths, strict=True)
    ]
    share = _PARAGRAPHS / max(1, kinds.count("p"))
    specifications = (
        rf"p{{{min(share, length / _WIDE):.2f}\linewidth}}" if kind == "p" else kind
        for kind, length in zip(kinds, lengths, strict=True)
    )
    return "".join(specifications), width


def _lines(table: Table, heading: str, floating: bool) -> Iterator[str]:
    def line(texts: Iterable[str]) -> str:
        return " & ".join(texts) + r" \\"

    def body(rows: Sequence[Sequence[Cell]]) -> list[str]:
        return [line(escape(cell.text) for cell in row) for row in rows]

    alignment, width = _alignment(table)
    head = [r"\toprule"]
    if groups := table.groups:
        head.append(line(rf"\multicolumn{{{len(at)}}}{{c}}{{{escape(g)}}}" for g, at in groups))
        head.append("".join(rf"\cmidrule(lr){{{at[0] + 1}-{at[-1] + 1}}}" for g, at in groups if g))
    head += [line(escape(column.name) for column in table.columns), r"\midrule"]

    foot = [r"\midrule", *body(table.totals)] if table.totals else []
    rest = [*body(table.rows), *foot, r"\bottomrule"]
    spacing = rf"\scriptsize\setlength{{\tabcolsep}}{{{2 if width > 100 else 5}pt}}"
    note = [rf"\par\smallskip\noindent {escape(table.note)}\par"] if table.note else []
    if floating:
        kind = "table*" if width > _JOURNAL_COLUMN else "table"
        yield from (rf"\begin{{{kind}}}[htbp]", heading, spacing, r"\begin{center}")
        yield from (rf"\begin{{tabular}}{{{alignment}}}", *head, *rest, r"\end{tabular}")
        yield from (r"\end{center}", *note, rf"\end{{{kind}}}")
    else:
        yield from (rf"\begingroup{spacing}", rf"\begin{{longtable}}{{{alignment}}}")
        yield from (rf"{heading} \\", *head, r"\endfirsthead", *head, r"\endhead", *rest)
        yield from (r"\end{longtable}", *note, r"\medskip\endgroup")
