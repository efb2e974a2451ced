"""Writes an excerpt as infix text or as LaTeX. A shared node is written once, under a name."""

import enum
import re
from collections.abc import Sequence
from typing import ClassVar

from amplnl._display import markup
from amplnl._inside.excerpt import Excerpt, Gap, Operand

_PLUS, _MINUS = " + ", "-"
_COMPARISONS = "<", "<=", "==", ">=", ">", "!="
# Only the last brackets of a name such as unit[1].flow[2] are its subscript.
_SUBSCRIPTED = re.compile(r"(.+)\[([^\[\]]+)\]")


class _Binds(enum.IntEnum):
    """How tightly a piece of notation holds together."""

    LOOSELY = 0
    AS_COMPARISON = 1
    AS_SUM = 2
    AS_PRODUCT = 3
    AS_POWER = 4
    WHOLLY = 5


# Finished text, or a node with how tightly it must bind to go without brackets.
_Piece = str | tuple[int, _Binds]
_Layout = tuple[_Binds, list[_Piece]]


class Text:
    """Infix notation, close to AMPL's."""

    _ellipsis, _times, _brackets = "...", "*", ("(", ")")
    # For each operator: how it binds, and its pattern of text and of operands in order.
    _patterns: ClassVar[dict[str, tuple[_Binds, list[str | _Binds]]]] = {
        "-": (_Binds.AS_SUM, [_Binds.AS_SUM, " - ", _Binds.AS_PRODUCT]),
        "neg": (_Binds.AS_SUM, [_MINUS, _Binds.AS_PRODUCT]),
        "/": (_Binds.AS_PRODUCT, [_Binds.AS_PRODUCT, "/", _Binds.AS_POWER]),
        "^": (_Binds.AS_POWER, [_Binds.WHOLLY, "^", _Binds.WHOLLY]),
        "if": (
            _Binds.LOOSELY,
            ["if ", _Binds.AS_COMPARISON, " then ", _Binds.AS_SUM, " else ", _Binds.LOOSELY],
        ),
    }

    def __init__(self, excerpt: Excerpt) -> None:
        self._excerpt, self._graph = excerpt, excerpt.graph
        taken = {self._graph.name(node) for node in excerpt.opened}
        stem = "t"
        while any(re.fullmatch(rf"{stem}\[\d+\]", name) for name in taken):
            stem += "t"
        shared = enumerate(excerpt.shared(), 1)
        self._labels = {node: self._name(f"{stem}[{k}]") for k, node in shared}

    def write(self) -> str:
        definitions = [(label, self._spell(node)) for node, label in self._labels.items()]
        return self._join(self._spell(self._excerpt.root), definitions)

    def _spell(self, root: int) -> str:
        words: list[str] = []
        pending = self._layout(root)[1][::-1]
        while pending:
            piece = pending.pop()
            if piece == _MINUS and words[-1:] == [_PLUS]:
                words[-1] = " - "
            elif isinstance(piece, str):
                words.append(piece)
            elif piece[0] in self._labels:
                words.append(self._labels[piece[0]])
            else:
                binds, pieces = self._layout(piece[0])
                if binds < piece[1]:
                    pieces = [self._brackets[0], *pieces, self._brackets[1]]
                pending += reversed(pieces)
        return "".join(words)

    def _layout(self, node: int) -> _Layout:
        graph, shown = self._graph, self._excerpt.opened.get(node)
        if shown is None:
            return _Binds.WHOLLY, [self._ellipsis]
        op, operands = graph.op(node), [item.node for item in shown if isinstance(item, Operand)]
        if op == "number":
            return self._signed_number(graph.numbers_of(node).item())
        if op == "variable":
            return _Binds.WHOLLY, [self._name(graph.name(node))]
        if op == "string":
            return _Binds.WHOLLY, [self._string(graph.name(node))]
        if op in ("+", "sum", "linear"):
            return self._sum(node, shown)
        if op == "*":
            return self._product(*operands)
        if op in _COMPARISONS:
            left, right = ((operand, _Binds.AS_SUM) for operand in operands)
            return _Binds.AS_COMPARISON, [left, f" {self._comparison(op)} ", right]
        if op in self._patterns:
            (binds, pattern), remaining = self._patterns[op], iter(operands)
            return binds, [p if isinstance(p, str) else (next(remaining), p) for p in pattern]
        return self._call(graph.name(node) if op == "call" else op, shown)

    def _signed_number(self, value: float) -> _Layout:
        binds, text = self._number(abs(value))
        return (_Binds.AS_SUM, [_MINUS, text]) if value < 0 else (binds, [text])

    def _sum(self, node: int, shown: Sequence[Operand | Gap]) -> _Layout:
        coefficients = self._graph.numbers_of(node)
        pieces: list[_Piece] = []
        for item in shown:
            pieces.append(_PLUS)
            if isinstance(item, Gap):
                pieces.append(self._gap(item))
            elif len(coefficients):
                pieces += self._multiple(coefficients.item(item.position), item.node)[1]
            else:
                pieces.append((item.node, _Binds.AS_SUM))
        return _Binds.AS_SUM, pieces[1:] or ["0"]

    def _product(self, left: int, right: int) -> _Layout:
        for factor, other in (left, right), (right, left):
            if self._graph.op(factor) == "number":
                return self._multiple(self._graph.numbers_of(factor).item(), other)
        factors = (left, _Binds.AS_PRODUCT), self._times, (right, _Binds.AS_PRODUCT)
        return _Binds.AS_PRODUCT, list(factors)

    def _multiple(self, factor: float, node: int) -> _Layout:
        pieces: list[_Piece] = [(node, _Binds.AS_PRODUCT)]
        if abs(factor) != 1:
            pieces = [self._number(abs(factor))[1], self._times, *pieces]
        return (_Binds.AS_SUM, [_MINUS, *pieces]) if factor < 0 else (_Binds.AS_PRODUCT, pieces)

    def _call(self, function: str, shown: Sequence[Operand | Gap]) -> _Layout:
        pieces: list[_Piece] = []
        for item in shown:
            argument = self._gap(item) if isinstance(item, Gap) else (item.node, _Binds.LOOSELY)
            pieces += ", ", argument
        opening, closing = self._brackets
        return _Binds.WHOLLY, [self._function(function), opening, *pieces[1:], closing]

    # The rest is spelling, which Latex replaces.

    def _number(self, size: float) -> tuple[_Binds, str]:
        return _Binds.WHOLLY, markup.number(size)

    def _name(self, name: str) -> str:
        return markup.printable(name)

    def _function(self, name: str) -> str:
        return markup.printable(name)

    def _string(self, text: str) -> str:
        return repr(text)

    def _comparison(self, op: str) -> str:
        return op

    def _gap(self, gap: Gap) -> str:
        return f"... {gap.size:,} more ..."

    def _join(self, body: str, definitions: list[tuple[str, str]]) -> str:
        return body + "".join(f"\n  where {label} = {text}" for label, text in definitions)


class Latex(Text):
    """LaTeX that amsmath, MathJax and KaTeX all read."""

    _ellipsis, _times, _brackets = r"\cdots ", r" \cdot ", (r"\left(", r"\right)")
    _patterns: ClassVar[dict[str, tuple[_Binds, list[str | _Binds]]]] = Text._patterns | {
        "/": (_Binds.AS_POWER, [r"\frac{", _Binds.LOOSELY, "}{", _Binds.LOOSELY, "}"]),
        "^": (_Binds.AS_POWER, ["{", _Binds.WHOLLY, "}^{", _Binds.LOOSELY, "}"]),
        "sqrt": (_Binds.AS_POWER, [r"\sqrt{", _Binds.LOOSELY, "}"]),
        "abs": (_Binds.WHOLLY, [r"\left|", _Binds.LOOSELY, r"\right|"]),
        "floor": (_Binds.WHOLLY, [r"\left\lfloor ", _Binds.LOOSELY, r"\right\rfloor "]),
        "ceil": (_Binds.WHOLLY, [r"\left\lceil ", _Binds.LOOSELY, r"\right\rceil "]),
        "log10": (_Binds.WHOLLY, [r"\log_{10}\left(", _Binds.LOOSELY, r"\right)"]),
        "if": (
            _Binds.LOOSELY,
            [
                *(r"\text{if }", _Binds.AS_COMPARISON),
                *(r"\text{ then }", _Binds.AS_SUM),
                *(r"\text{ else }", _Binds.LOOSELY),
            ],
        ),
    }

    def write(self) -> str:
        # After a word such as "else", TeX would space a minus as a subtraction.
        return super().write().replace(" }-", " }{-}")

    def _layout(self, node: int) -> _Layout:
        binds, pieces = super()._layout(node)
        if self._graph.op(node) == "^" and node in self._excerpt.opened:
            base, exponent = self._graph.operands_of(node).tolist()
            is_variable = self._graph.op(base) == "variable"
            if base in self._labels or (
                is_variable and _SUBSCRIPTED.fullmatch(self._graph.name(base))
            ):
                # Without braces, the exponent stands above the subscript and not after it.
                return binds, [(base, _Binds.WHOLLY), "^{", (exponent, _Binds.LOOSELY), "}"]
        return binds, pieces

    def _number(self, size: float) -> tuple[_Binds, str]:
        digits, _, exponent = markup.number(size).partition("e")
        if exponent:
            factor = "" if digits == "1" else rf"{digits} \times "
            return _Binds.AS_PRODUCT, f"{factor}10^{{{int(exponent)}}}"
        return _Binds.WHOLLY, {"inf": r"\infty ", "nan": r"\mathrm{NaN}"}.get(digits, digits)

    def _name(self, name: str) -> str:
        indexed = _SUBSCRIPTED.fullmatch(name)
        stem = indexed[1] if indexed else name
        symbol = stem if re.fullmatch("[A-Za-z]", stem) else markup.latex(stem)
        return f"{symbol}_{{{markup.latex(indexed[2])}}}" if indexed else symbol

    def _function(self, name: str) -> str:
        return markup.latex(name)

    def _string(self, text: str) -> str:
        return markup.latex(f'"{text}"')

    def _comparison(self, op: str) -> str:
        return {"<=": r"\le", "==": "=", ">=": r"\ge", "!=": r"\ne"}.get(op, op)

    def _gap(self, gap: Gap) -> str:
        return rf"\cdots\text{{ {gap.size:,} more }}\cdots "

    def _join(self, body: str, definitions: list[tuple[str, str]]) -> str:
        if not definitions:
            return body
        lines = [body, *(rf"\quad\text{{where }}{label} = {text}" for label, text in definitions)]
        return r"\begin{aligned}&" + r"\\&".join(lines) + r"\end{aligned}"
