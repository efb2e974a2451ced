package enginetest

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
)

// row is a constraint's body or the objective: an expression, nil for 0, plus a linear part.
type row struct {
	body   *expr
	linear []term // with each variable once
}

type model struct {
	vars      int
	objective row
	maximize  bool
	cons      []row
	logical   []*expr
}

// modelOf returns a model without linear parts.
func modelOf(vars int, objective *expr, cons ...*expr) *model {
	return &model{vars: vars, objective: row{body: objective}, cons: tabulate(len(cons), func(i int) row { return row{body: cons[i]} })}
}

// nl returns the model as a text file.
func (m *model) nl() []byte {
	w := nlWriter{vars: m.vars, numbers: map[*expr]int{}}
	jacobianEntries := 0
	for i, r := range m.cons {
		w.segment(r.body, "C%d\n", i)
		jacobianEntries += len(r.linear)
	}
	for i, e := range m.logical {
		w.segment(e, "L%d\n", i)
	}
	w.segment(m.objective.body, "O0 %d\n", map[bool]int{true: 1}[m.maximize])
	w.text = append(w.text, freeBounds(m.vars, len(m.cons))...)
	for i, r := range m.cons {
		w.linearPart('J', i, r.linear)
	}
	w.linearPart('G', 0, m.objective.linear)
	counts := header{m.vars, len(m.cons), len(m.logical), jacobianEntries, len(m.objective.linear), len(w.numbers)}
	return append(counts.text(), w.text...)
}

type header struct{ vars, cons, logical, jacobianEntries, gradientEntries, definitions int }

func (h header) text() []byte {
	return fmt.Appendf(nil, "g3 1 1 0\n %d %d 1 0 0 %d\n %[2]d 1\n 0 0\n %[1]d %[1]d %[1]d\n 0 0 0 1\n 0 0 0 0 0\n %[4]d %d\n 0 0\n %d 0 0 0 0\n",
		h.vars, h.cons, h.logical, h.jacobianEntries, h.gradientEntries, h.definitions)
}

func freeBounds(vars, cons int) []byte {
	free := []byte("3\n")
	return slices.Concat([]byte("r\n"), bytes.Repeat(free, cons), []byte("b\n"), bytes.Repeat(free, vars))
}

type nlWriter struct {
	text    []byte
	vars    int
	numbers map[*expr]int // of the definitions written so far
}

func (w *nlWriter) printf(format string, values ...any) {
	w.text = fmt.Appendf(w.text, format, values...)
}

func (w *nlWriter) segment(e *expr, head string, values ...any) {
	if e == nil {
		e = num(0)
	}
	w.definitions(e)
	w.printf(head, values...)
	w.expression(e)
}

func (w *nlWriter) definitions(e *expr) {
	if _, written := w.numbers[e]; written {
		return
	}
	for _, arg := range e.args {
		w.definitions(arg)
	}
	if e.op == definitionNode {
		number := w.vars + len(w.numbers)
		w.numbers[e] = number
		w.printf("V%d %d 0\n", number, len(e.linear))
		w.terms(e.linear)
		w.expression(e.args[0])
	}
}

func (w *nlWriter) expression(e *expr) {
	switch e.op {
	case constantNode:
		w.printf("n%v\n", e.constant)
	case variableNode:
		w.printf("v%d\n", e.variable)
	case stringNode:
		w.printf("h%d:%s\n", len(e.text), e.text)
	case definitionNode:
		w.printf("v%d\n", w.numbers[e])
		return
	case opPiecewise:
		w.printf("o%d\n%d\n", e.op, len(e.args)/2)
	case opMin, opMax, opSum, opCount, opNumberOf, opNumberOfSym, opForAll, opExists, opAllDiff, opNotAllDiff:
		w.printf("o%d\n%d\n", e.op, len(e.args))
	default:
		w.printf("o%d\n", e.op)
	}
	for _, arg := range e.args {
		w.expression(arg)
	}
}

func (w *nlWriter) linearPart(letter rune, i int, terms []term) {
	if len(terms) > 0 {
		w.printf("%c%d %d\n", letter, i, len(terms))
		w.terms(terms)
	}
}

func (w *nlWriter) terms(terms []term) {
	for _, t := range terms {
		w.printf("%d %v\n", t.variable, t.coef)
	}
}

// termsOf lists coefficients by rising variable.
func termsOf(coefs map[int]float64) (terms []term) {
	for _, j := range slices.Sorted(maps.Keys(coefs)) {
		terms = append(terms, term{j, coefs[j]})
	}
	return terms
}
