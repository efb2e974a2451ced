"""Keeps text from a model's files as text: in a terminal, HTML, LaTeX and DOT."""

from collections.abc import Iterable, Sequence

_LATEX = {char: "\\" + char for char in "_#$%&{} "} | {
    "\\": r"{\backslash}",
    "^": r"{\wedge}",
    "~": r"{\sim}",
    "'": r"\text{'}",
}
# pdfLaTeX reads no Greek letter. Those that have no command look like Latin ones.
_GREEK_COMMANDS = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi
    rho varsigma sigma tau upsilon phi chi psi omega A B Gamma Delta E Z H Theta I K Lambda M N Xi O
    Pi P Sigma T Upsilon Phi X Psi Omega mu"""
_GREEK_LETTERS = "αβγδεζηθικλμνξοπρςστυφχψωΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩ\N{MICRO SIGN}"
_LATEX |= {
    letter: command if len(command) == 1 else rf"{{\{command}}}"
    for letter, command in zip(_GREEK_LETTERS, _GREEK_COMMANDS.split(), strict=True)
}


def number(value: float) -> str:
    """Return the shortest digits that read back as the value."""
    return repr(value).removesuffix(".0")


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def latex(text: str) -> str:
    """Return upright text for math mode. Inside \\text, escapes differ from reader to reader."""
    return rf"\mathrm{{{''.join(map(_latex_character, printable(text)))}}}"


def _latex_character(char: str) -> str:
    if char in _LATEX:
        return _LATEX[char]
    if not char.isascii():  # TeX has accents and other scripts only in text
        return rf"\text{{{char}}}"
    return char if char.isalnum() else f"{{{char}}}"  # braces take away an operator's spacing


def dot(text: str) -> str:
    """Return a quoted label. Graphviz reads entities in one, as well as backslashes."""
    escaped = printable(text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
    return f'"{escaped}"'


def _html(text: str) -> str:
    import html  # here, since its table of entities would slow `import amplnl`

    return html.escape(printable(text))


# These classes keep a notebook's MathJax away from a name with dollar signs in it.
_NO_MATH = 'class="tex2jax_ignore mathjax_ignore"'
_LEFT = 'style="text-align:left"'


def preformatted(text: str) -> str:
    lines = "\n".join(map(_html, text.split("\n")))
    return f'<pre {_NO_MATH} style="white-space:pre-wrap">{lines}</pre>'


def _cells(tag: str, texts: Sequence[str], width: int) -> str:
    """Return a row, whose last cell takes the columns that are left."""
    spans = [""] * len(texts)
    if len(texts) < width:
        spans[-1] = f' colspan="{width - len(texts) + 1}"'
    cells = (f"<{tag}{s} {_LEFT}>{_html(t)}</{tag}>" for s, t in zip(spans, texts, strict=True))
    return f"<tr>{''.join(cells)}</tr>"


def table(
    title: str, rows: Iterable[tuple[str, str]], lists: Sequence[Sequence[Sequence[str]]] = ()
) -> str:
    """Return an HTML table of names and values, and then of lists that begin with their heads."""
    width = max([2, *(len(each[0]) for each in lists if each)])
    body = [_cells("td", row, width) for row in rows]
    for each in lists:
        body += [_cells("td" if k else "th", row, width) for k, row in enumerate(each)]
    head = _cells("th", [title], width)
    return f"<table {_NO_MATH}><thead>{head}</thead><tbody>{''.join(body)}</tbody></table>"
