package nl

import (
	"fmt"
	"math"
	"slices"

	"amplnl/gocore/internal/graph/expr"
	"amplnl/gocore/internal/graph/model"
)

// readSegments reads the body: segments in any order, up to the end of the file.
func (r *reader) readSegments() {
	m := r.model
	for r.pos < len(r.data) {
		r.poll()
		letter := r.letter()
		switch letter {
		case 'C':
			r.readConstraint()
		case 'O':
			r.readObjective()
		case 'L':
			r.readLogical()
		case 'V':
			r.readDefined()
		case 'J':
			r.readJacobianRow()
		case 'G':
			r.readGradient()
		case 'F':
			r.readFunction()
		case 'S':
			r.readSuffix()
		case 'x':
			r.readStart(m.X0, "a variable's index")
		case 'd':
			r.readStart(m.Y0, "a constraint's index")
		case 'b':
			r.readBounds(letter, m.Lower, m.Upper, "variable")
		case 'r':
			r.readBounds(letter, m.ConLower, m.ConUpper, "constraint")
		case 'k', 'K':
			r.readColumnCounts(letter)
		default:
			r.unexpected(r.field, "the start of a segment (one of C O L V J G F S x d b r k K)")
		}
		r.seen[letter] = true
	}
}

// repeated fails on a segment that may stand only once.
func (r *reader) repeated(segment ...any) {
	r.failAt(r.field, "a second "+fmt.Sprint(segment...)+" segment", "only one")
}

func (r *reader) readConstraint() {
	i := r.index(len(r.constraints), "a constraint's index")
	if r.constraints[i].expression != unread {
		r.repeated("C", i)
	}
	r.endLine()
	r.constraints[i].expression = r.readExpression()
}

func (r *reader) readObjective() {
	i := r.index(len(r.objectives), "an objective's index")
	if r.objectives[i].expression != unread {
		r.repeated("O", i)
	}
	r.model.Objectives[i].Maximize = r.integer("0 to minimize or 1 to maximize") != 0
	r.endLine()
	r.objectives[i].expression = r.readExpression()
}

func (r *reader) readLogical() {
	i := r.index(len(r.model.Logical), "a logical constraint's index")
	if r.model.Logical[i] != unread {
		r.repeated("L", i)
	}
	r.endLine()
	r.model.Logical[i] = r.root(r.readExpression(), zero)
}

func (r *reader) readDefined() {
	vars, defined := r.header.vars, r.model.Defined
	i := r.between(vars, vars+len(defined)-1, "a defined variable's index")
	if defined[i-vars] != unread {
		r.repeated("V", i)
	}
	terms := r.count(0, "a number of terms")
	r.integer("the row that uses the defined variable, or 0") // which the expressions tell better
	r.endLine()
	r.readEntries(terms, vars, func() (expr.ID, float64) { return r.readVariable(), r.real("a coefficient") })
	linear := r.finishLinear()
	defined[i-vars] = r.root(r.readExpression(), linear)
}

func (r *reader) readJacobianRow() {
	i := r.index(len(r.constraints), "a constraint's index")
	constraint := &r.constraints[i]
	if constraint.linear != unread {
		r.repeated("J", i)
	}
	terms := r.count(0, "a number of terms")
	r.endLine()
	r.jacobianEntries += terms
	r.readEntries(terms, r.header.vars, r.readJacobianEntry)
	first, previous, rising := len(r.columns), expr.ID(-1), true
	for _, column := range r.operands {
		r.columns = append(r.columns, column)
		previous, rising = column, rising && column > previous
	}
	if !rising {
		slices.Sort(r.columns[first:])
		r.columns = r.columns[:first+len(slices.Compact(r.columns[first:]))]
	}
	constraint.first, constraint.count = int32(first), int32(len(r.columns)-first)
	constraint.linear = r.finishLinear()
}

func (r *reader) readJacobianEntry() (expr.ID, float64) {
	column, coef := r.index(r.header.vars, "a variable's index"), r.real("a coefficient")
	// Before there were k segments, an entry's place in the Jacobian stood ahead of its coefficient.
	if !r.seen['k'] && !r.seen['K'] && r.atNumber() {
		coef = r.real("a coefficient")
	}
	return expr.ID(column), coef
}

// readEntries reads lines that hold an index and a number into r.operands and r.coefs. readFields reads a line
// that is not tidy, or whose index is not below limit.
func (r *reader) readEntries(lines, limit int, readFields func() (expr.ID, float64)) {
	for lines -= r.readTidyEntries(lines, limit); lines > 0; lines -= 1 + r.readTidyEntries(lines-1, limit) {
		r.poll()
		index, value := readFields()
		r.endLine()
		r.operands, r.coefs = append(r.operands, index), append(r.coefs, value)
	}
}

// readIndexed is readEntries for lines that have nothing unusual about them.
func (r *reader) readIndexed(lines, limit int, whatIndex, whatValue string) {
	r.readEntries(lines, limit, func() (expr.ID, float64) { return expr.ID(r.index(limit, whatIndex)), r.real(whatValue) })
}

func (r *reader) readGradient() {
	i := r.index(len(r.objectives), "an objective's index")
	if r.objectives[i].linear != unread {
		r.repeated("G", i)
	}
	terms := r.count(0, "a number of terms")
	r.endLine()
	r.gradientEntries += terms
	r.readIndexed(terms, r.header.vars, "a variable's index", "a coefficient")
	r.objectives[i].linear = r.finishLinear()
}

// finishLinear returns the sum of the entries that have been read, or zero.
func (r *reader) finishLinear() expr.ID {
	operands, coefs, terms := r.operands, r.coefs[:len(r.operands)], 0
	for i, coef := range coefs {
		if coef != 0 {
			operands[terms], coefs[terms] = operands[i], coef
			terms++
		}
	}
	if r.operands, r.coefs = r.operands[:0], r.coefs[:0]; terms == 0 {
		return zero
	}
	return r.graph.Linear(operands[:terms], coefs)
}

// root returns the sum of an expression and a linear part, either of which may be zero or unread.
func (r *reader) root(expression, linear expr.ID) expr.ID {
	switch {
	case expression >= 0 && linear >= 0:
		return r.graph.Binary(expr.Add, expression, linear)
	case expression >= 0:
		return expression
	case linear >= 0:
		return linear
	}
	return r.graph.Const(0)
}

func (r *reader) readFunction() {
	i := r.index(len(r.model.Functions), "a function's index")
	function := &r.model.Functions[i]
	if function.Name != "" {
		r.repeated("F", i)
	}
	function.AcceptsStrings = r.between(0, 1, "a function's type") == 1
	function.Arity = r.integer("a number of arguments")
	function.Name = r.name("a function's name")
	r.endLine()
}

type suffixKey struct {
	name string
	kind model.SuffixKind
}

func (r *reader) readSuffix() {
	kind := r.between(0, suffixTargetBits|suffixRealBit, "a suffix's kind")
	n := r.count(0, "a number of values")
	suffix := model.Suffix{Name: r.name("a suffix's name"), Kind: model.SuffixKind(kind & suffixTargetBits), Integer: kind&suffixRealBit == 0}
	key := suffixKey{suffix.Name, suffix.Kind}
	if r.seenSuffixes[key] {
		r.repeated("S", kind, " ", suffix.Name)
	}
	if r.seenSuffixes == nil {
		r.seenSuffixes = map[suffixKey]bool{}
	}
	r.seenSuffixes[key] = true
	r.endLine()

	h := &r.header
	items := [...]int{
		model.VarSuffix:     h.vars,
		model.ConSuffix:     h.constraints + h.logical,
		model.ObjSuffix:     h.objectives,
		model.ProblemSuffix: 1,
	}[suffix.Kind]
	suffix.Indices, suffix.Values = make([]int32, 0, min(n, items)), make([]float64, 0, min(n, items))
	for range n {
		r.poll()
		suffix.Indices = append(suffix.Indices, int32(r.index(items, "the index of a suffix's item")))
		suffix.Values = append(suffix.Values, r.suffixValue(&suffix))
		r.endLine()
	}
	r.model.Suffixes = append(r.model.Suffixes, suffix)
}

func (s *scanner) suffixValue(suffix *model.Suffix) float64 {
	if s.binary && suffix.Integer {
		return float64(s.integer("a suffix's value"))
	}
	value := s.real("a suffix's value")
	// A fraction under an integer heading is kept, and the heading corrected.
	suffix.Integer = suffix.Integer && value == math.Trunc(value) && math.Abs(value) <= 1<<53
	return value
}

// readStart reads an x or a d segment. A later one adds to an earlier one.
func (r *reader) readStart(start []float64, index string) {
	n := r.count(0, "a number of starting values")
	r.endLine()
	r.readIndexed(n, len(start), index, "a starting value")
	for k, i := range r.operands {
		start[i] = r.coefs[k]
	}
	r.operands, r.coefs = r.operands[:0], r.coefs[:0]
}

// columnCounts is what a k or K segment says: that the first columns hold so many entries. The
// pattern itself comes from the J segments, so this serves only to tell that some are lost.
type columnCounts struct{ columns, entries int }

func (r *reader) readColumnCounts(letter byte) {
	if r.seen['k'] || r.seen['K'] {
		r.repeated("k")
	}
	counts := columnCounts{columns: r.count(-1, "a number of columns")} // one fewer than the variables
	r.endLine()
	for left := counts.columns; left > 0; {
		r.poll()
		read, last, sum := r.tidyCounts(min(left, pollBytes/8))
		if read == 0 {
			last = min(max(r.integer("a column's count of nonzeros"), 0), maxCount)
			r.endLine()
			read, sum = 1, last
		}
		if left -= read; letter == 'K' {
			last = min(sum+counts.entries, maxCount)
		}
		counts.entries = last
	}
	r.columnCounts = counts
}
