"""The nodes of a row's graph, as objects."""

from __future__ import annotations

from collections.abc import Iterator

from amplnl._display import markup
from amplnl._inside import dot
from amplnl._inside.excerpt import Excerpt
from amplnl._inside.nodes import Nodes

# As many operands as fill a few lines, a picture, and one typeset line.
_TEXT_LIMIT, _DOT_LIMIT, _TYPESET_LIMIT = 200, 100, 60


class Graph(Nodes):
    """Nodes of which each becomes an object when it is asked for."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._nodes: dict[int, Expression] = {}

    def node(self, node: int) -> Expression:
        return self._nodes.get(node) or self._nodes.setdefault(node, Expression(self, node))

    def root(self) -> Expression:
        return self.node(len(self.ops) - 1)


class Expression:
    """A node of a row's graph, from `Problem.expression`.

    A shared node, such as a defined variable, is one object. An Expression stays valid when its
    Problem is closed.

    Examples
    --------
    >>> root = amplnl.Problem(amplnl.example("hs071")).expression("product")
    >>> root.op, [node.name for node in root.walk() if node.op == "variable"]
    ('*', ['x[1]', 'x[2]', 'x[3]', 'x[4]'])
    """

    __slots__ = ("_graph", "_node")

    def __init__(self, graph: Graph, node: int) -> None:
        self._graph, self._node = graph, node

    @property
    def op(self) -> str:
        """The operator, such as "+", "sum", "sin", "if", "number" or "variable"."""
        return self._graph.op(self._node)

    @property
    def args(self) -> tuple[Expression, ...]:
        """The operands."""
        return tuple(map(self._graph.node, self._graph.operands_of(self._node).tolist()))

    @property
    def value(self) -> float | None:
        """The value of a "number"."""
        return float(self._graph.numbers_of(self._node)[0]) if self.op == "number" else None

    @property
    def coefficients(self) -> tuple[float, ...] | None:
        """What a "linear" node multiplies its operands by."""
        return tuple(self._graph.numbers_of(self._node).tolist()) if self.op == "linear" else None

    @property
    def index(self) -> int | None:
        """The position of a "variable" in x."""
        return int(self._graph.variables[self._node]) if self.op == "variable" else None

    @property
    def name(self) -> str | None:
        """The name of a "variable" or of the function in a "call", or the text of a "string"."""
        return self._graph.name(self._node) if self.op in ("variable", "call", "string") else None

    def walk(self) -> Iterator[Expression]:
        """Visit every node from here down once.

        Returns
        -------
        iterator of Expression
            Each node after its operands, and this one last.
        """
        found, pending = {self._node}, [self._node]
        while pending:
            new = set(self._graph.operands_of(pending.pop()).tolist()) - found
            found |= new
            pending += new
        return map(self._graph.node, sorted(found))

    def _excerpt(self, limit: int | None) -> Excerpt:
        return Excerpt.of(self._graph, self._node, limit)

    def to_text(self, limit: int | None = _TEXT_LIMIT) -> str:
        """Return the expression in infix notation.

        Parameters
        ----------
        limit : int or None, default 200
            About how many operands to write at most. None writes them all.

        Returns
        -------
        str
            The text. A shared node is written once, as ``where t[1] = ...``.
        """
        from amplnl._inside.notation import Text

        return Text(self._excerpt(limit)).write()

    def to_latex(self, limit: int | None = _TEXT_LIMIT) -> str:
        """Return the expression in LaTeX.

        Parameters
        ----------
        limit : int or None, default 200
            About how many operands to write at most. None writes them all.

        Returns
        -------
        str
            Text for math mode, without delimiters. It needs amsmath.
        """
        from amplnl._inside.notation import Latex

        return Latex(self._excerpt(limit)).write()

    def to_dot(self, limit: int | None = _DOT_LIMIT) -> str:
        """Return the graph in Graphviz's language.

        Parameters
        ----------
        limit : int or None, default 100
            About how many operands to draw at most. None draws them all.

        Returns
        -------
        str
            A digraph, in which shared nodes are filled.
        """
        return dot.write(self._excerpt(limit))

    def __str__(self) -> str:
        return self.to_text()

    def __repr__(self) -> str:
        return f"<amplnl.Expression {self.to_text(20).splitlines()[0]}>"

    # A notebook gets one of the two, since it would prefer HTML to mathematics.
    def _repr_latex_(self) -> str | None:
        small = self._excerpt(_TYPESET_LIMIT).is_whole
        return f"$\\displaystyle {self.to_latex()}$" if small else None

    def _repr_html_(self) -> str | None:
        return None if self._excerpt(_TYPESET_LIMIT).is_whole else markup.preformatted(str(self))
