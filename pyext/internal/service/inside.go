package service

import (
	"context"
	"slices"

	"amplnl/gocore"
)

// onRow makes a method of a function of one row, which is the objective unless the arguments name another.
func onRow(answer func(ctx context.Context, r *Request, row int) (any, error)) method {
	return func(ctx context.Context, r *Request) (any, error) {
		arguments := struct{ Row int }{gocore.ObjectiveRow}
		if err := r.decode(&arguments); err != nil {
			return nil, err
		}
		return answer(ctx, r, arguments.Row)
	}
}

// ragged sends many short lists as one array, with the place at which each starts.
type ragged[T float64 | int32] struct {
	ends  []int64
	items []T
}

func (l *ragged[T]) add(items ...T) {
	l.items = append(l.items, items...)
	l.ends = append(l.ends, int64(len(l.items)))
}

func (l *ragged[T]) send(r *Request) []arrayReference {
	return []arrayReference{array(r, slices.Insert(l.ends, 0, 0)), array(r, l.items)}
}

// sparseRows gathers the rows of a sparse matrix.
type sparseRows struct {
	columns ragged[int32]
	values  []float64
}

func (m *sparseRows) add(row gocore.Vector) {
	m.columns.add(row.Indices...)
	m.values = append(m.values, row.Values...)
}

func (m *sparseRows) send(r *Request) []arrayReference {
	return append(m.columns.send(r), array(r, m.values))
}

func expression(ctx context.Context, r *Request, row int) (any, error) {
	nodes, err := r.Problem.Expression(ctx, row)
	if err != nil {
		return nil, err
	}
	var words []string
	known := map[string]int32{}
	word := func(text string) int32 {
		if _, ok := known[text]; !ok {
			known[text], words = int32(len(words)), append(words, text)
		}
		return known[text]
	}
	var ops, names, variables []int32
	var args ragged[int32]
	var numbers ragged[float64]
	for _, node := range nodes {
		ops, names, variables = append(ops, word(node.Op)), append(names, word(node.Name)), append(variables, int32(node.Var))
		args.add(node.Args...)
		numbers.add(node.Numbers...)
	}
	return map[string]any{
		"words": words, "ops": array(r, ops), "names": array(r, names), "variables": array(r, variables),
		"args": args.send(r), "numbers": numbers.send(r),
	}, nil
}

func quadratic(ctx context.Context, r *Request, row int) (any, error) {
	q, err := r.Problem.Quadratic(ctx, row)
	if q == nil {
		return nil, err
	}
	return []arrayReference{
		array(r, q.Pattern.Start), array(r, q.Pattern.Columns), array(r, q.Values),
		array(r, q.Linear.Indices), array(r, q.Linear.Values), array(r, []float64{q.Constant}),
	}, nil
}

// elements lists each group as a piece, followed by its elements. The input, if any, is x.
func elements(ctx context.Context, r *Request, row int) (any, error) {
	var x []float64
	if len(r.Inputs) > 0 {
		x = floats(r.Inputs[0])
	}
	groups, err := r.Problem.Elements(ctx, row, x)
	if err != nil {
		return nil, err
	}
	var nodes, sizes []int32
	var numbers ragged[float64]
	u := roomForForms(groups)
	add := func(p gocore.Piece, size int) {
		nodes, sizes = append(nodes, int32(p.Node)), append(sizes, int32(size))
		numbers.add(slices.Concat([]float64{p.Weight, p.Value}, p.Gradient, p.Hessian)...)
	}
	for _, group := range groups {
		add(group.Piece, len(group.Elements))
		for _, element := range group.Elements {
			add(element.Piece, len(element.U))
			for _, form := range element.U {
				u.add(form)
			}
		}
	}
	return map[string]any{"nodes": array(r, nodes), "sizes": array(r, sizes), "numbers": numbers.send(r), "u": u.send(r)}, nil
}

// roomForForms saves growing the matrix, which can be most of an answer.
func roomForForms(groups []gocore.Group) *sparseRows {
	rows, entries := 0, 0
	for _, group := range groups {
		for _, element := range group.Elements {
			rows += len(element.U)
			for _, form := range element.U {
				entries += len(form.Indices)
			}
		}
	}
	return &sparseRows{ragged[int32]{make([]int64, 0, rows+1), make([]int32, 0, entries)}, make([]float64, 0, entries)}
}

func indicators(ctx context.Context, r *Request) (any, error) {
	all, err := r.Problem.Indicators(ctx)
	if err != nil {
		return nil, err
	}
	var numbers []float64
	var coefs sparseRows
	for _, c := range all {
		numbers = append(numbers, float64(c.Row), float64(c.Var), c.Value, c.Lower, c.Upper)
		coefs.add(c.Coefs)
	}
	return map[string]any{"numbers": array(r, numbers), "coefs": coefs.send(r)}, nil
}

func bounds(_ context.Context, r *Request, row int) (any, error) {
	lower, upper, err := r.Problem.Bounds(row)
	return array(r, []float64{lower, upper}), err
}

func curvature(ctx context.Context, r *Request, row int) (any, error) {
	c, err := r.Problem.Curvature(ctx, row)
	return c.String(), err
}

func summary(ctx context.Context, r *Request) (any, error) { return r.Problem.Summary(ctx) }
