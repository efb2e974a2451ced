"""Writes an excerpt in Graphviz's language."""

from amplnl._display import markup
from amplnl._inside.excerpt import Excerpt, Gap


def write(excerpt: Excerpt) -> str:
    graph = excerpt.graph
    lines = ["digraph expression {", "ordering=out", 'node [fontname="sans-serif", height=0.3]']
    for node in sorted(excerpt.users, reverse=True):
        lines.append(f"n{node} [{_attributes(excerpt, node)}]")
        coefficients = graph.numbers_of(node)
        for item in excerpt.opened.get(node, ()):
            if isinstance(item, Gap):
                lines.append(f'gap{node} [label="{item.size:,} more", shape=plaintext]')
                lines.append(f"n{node} -> gap{node} [style=dashed]")
            elif len(coefficients):
                label = markup.dot(markup.number(coefficients.item(item.position)))
                lines.append(f"n{node} -> n{item.node} [label={label}]")
            else:
                lines.append(f"n{node} -> n{item.node}")
    return "\n  ".join(lines) + "\n}\n"


def _attributes(excerpt: Excerpt, node: int) -> str:
    graph = excerpt.graph
    op = graph.op(node)
    if op == "number":
        return f"label={markup.dot(markup.number(graph.numbers_of(node).item()))}, shape=plaintext"
    if op == "string":
        return f"label={markup.dot(repr(graph.name(node)))}, shape=plaintext"
    if op == "variable":
        return f"label={markup.dot(graph.name(node))}, shape=box"
    label = graph.name(node) if op == "call" else op
    if node not in excerpt.opened:
        return f"label={markup.dot(label + ' ...')}, style=dashed"
    return f"label={markup.dot(label)}" + (", style=filled" if excerpt.users[node] > 1 else "")
