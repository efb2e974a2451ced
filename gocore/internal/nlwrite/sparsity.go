package nlwrite

import (
	"cmp"
	"slices"

	"amplnl/gocore/internal/expr"
	"amplnl/gocore/internal/model"
)

// maxImpliedTerms bounds the terms beyond those that the model spells out. Rows that share a long
// defined variable each list all its variables, so a small model can imply a vast file.
const maxImpliedTerms = 1 << 26

// completeTerms gives each constraint and objective a term, if only of 0, for every variable that it
// depends on. ASL leaves any other out of the gradient.
//
// Rows along a chain of defined variables would each search the whole chain. So they go in the
// chain's order, and each remembers the variables of the last link that it uses, which take no more
// room than its own terms.
func (l *layout) completeTerms() error {
	lastLinks := l.findLastLinks()
	var searched []int
	for i, r := range l.rows {
		if r.expression != noNode && !l.isLogical(i) {
			searched = append(searched, i)
		}
	}
	lastLink := func(row int) expr.ID { return lastLinks[l.rows[row].expression] }
	slices.SortFunc(searched, func(a, b int) int { return cmp.Compare(lastLink(a), lastLink(b)) })

	s := search{layout: l, seenIn: make([]int32, l.Graph.Len()), known: map[expr.ID][]expr.ID{}}
	limit, total := maxImpliedTerms+l.Graph.Len()+len(l.Declared.Columns), 0
	found := make([][]expr.ID, len(searched))
	for k, i := range searched {
		s.round, s.variables = s.round+1, s.variables[:0]
		if link := lastLink(i); link != noNode && s.known[link] == nil {
			s.visit(link)
			s.known[link] = append([]expr.ID{}, s.variables...)
		}
		s.visit(l.rows[i].expression)
		if total += len(s.variables); total > limit {
			return &model.LimitError{What: "the number of Jacobian and gradient entries to write", Limit: int64(limit)}
		}
		found[k] = slices.Clone(s.variables)
	}
	for k, i := range searched {
		l.rows[i].addZeroTerms(found[k])
	}
	for i := range l.Constraints {
		l.rows[i].addZeroTerms(l.Declared.Row(i))
	}
	for i := range l.rows {
		l.rows[i].terms = l.tidy(l.rows[i].terms)
	}
	return nil
}

func (r *row) addZeroTerms(variables []expr.ID) {
	for _, variable := range variables {
		r.terms = append(r.terms, operand{variable, 0})
	}
}

// findLastLinks returns for each node the highest defined variable at or below it, or noNode.
func (l *layout) findLastLinks() []expr.ID {
	links := slices.Repeat([]expr.ID{noNode}, l.Graph.Len())
	for id := range expr.ID(len(links)) {
		if l.isDefined[id] {
			links[id] = id
		}
		for _, operand := range l.Graph.Operands(id) {
			links[id] = max(links[id], links[operand])
		}
	}
	return links
}

// search collects the variables below some nodes, each once in a round.
type search struct {
	*layout
	round              int32
	seenIn             []int32
	known              map[expr.ID][]expr.ID
	variables, pending []expr.ID
}

func (s *search) visit(root expr.ID) {
	for s.pending = append(s.pending, root); len(s.pending) > 0; {
		id := s.pending[len(s.pending)-1]
		if s.pending = s.pending[:len(s.pending)-1]; s.seenIn[id] == s.round {
			continue
		}
		s.seenIn[id] = s.round
		switch {
		case s.Graph.Op(id) == expr.Var:
			s.variables = append(s.variables, id)
		case s.isDefined[id] && s.known[id] != nil:
			s.pending = append(s.pending, s.known[id]...)
		default:
			s.pending = append(s.pending, s.Graph.Operands(id)...)
		}
	}
}
