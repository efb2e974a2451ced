package oplist

import "amplnl/gocore/internal/expr"

// Extract returns a list of just the code that the outputs need, in the order in which they need it.
func (l *List) Extract(outputs ...ID) *List { return l.Cut(outputs, nil) }

// Cut is Extract, but stops at each instruction for which replace returns a leaf to stand for it.
// It asks once for each instruction that it reaches.
func (l *List) Cut(outputs []ID, replace func(id ID) (leaf Instr, ok bool)) *List {
	c := cutter{from: l, replace: replace, ids: make([]ID, len(l.Code)), calls: zeros(len(l.Calls))}
	c.to = &List{Code: make([]Instr, 0, min(len(l.Code), 16*len(outputs))), Outputs: make([]ID, len(outputs))}
	for i, id := range outputs {
		c.to.Outputs[i] = c.copy(id)
	}
	return c.to
}

type cutter struct {
	from, to *List
	replace  func(ID) (Instr, bool)
	ids      []ID // the new ID plus 1
	calls    []ID
}

func (c *cutter) copy(id ID) ID {
	if c.ids[id] != 0 {
		return c.ids[id] - 1
	}
	in, replaced := Instr{}, false
	if c.replace != nil {
		in, replaced = c.replace(id)
	}
	if !replaced {
		if in = c.from.Code[id]; in.Op == expr.Call {
			in.Args[0] = c.copyCall(in.Args[0])
		} else {
			for i := range in.Op.Arity() {
				in.Args[i] = c.copy(in.Args[i])
			}
		}
	}
	c.to.Code = append(c.to.Code, in)
	c.ids[id] = ID(len(c.to.Code))
	return c.ids[id] - 1
}

func (c *cutter) copyCall(number ID) ID {
	if c.calls[number] == Zero {
		call := c.from.Calls[number]
		args := make([]ID, len(call.Args))
		for i, arg := range call.Args {
			args[i] = c.copy(arg)
		}
		c.calls[number] = ID(len(c.to.Calls))
		c.to.Calls = append(c.to.Calls, Call{call.Func, args, call.Varying})
	}
	return c.calls[number]
}

// Hoist extracts the outputs, leaving out costly work that depends on parameters alone. That work
// becomes the prelude, whose outputs are further parameters, numbered from numParams. The prelude
// is nil if there is none.
func (b *Builder) Hoist(outputs []ID, numParams int) (body, prelude *List) {
	var hoisted []ID
	body = b.Cut(outputs, func(id ID) (Instr, bool) {
		if b.Varies(id) || !b.IsCostly(id) || !b.IsTabulable(id) {
			return Instr{}, false
		}
		hoisted = append(hoisted, id)
		return Instr{expr.Param, [3]ID{ID(numParams + len(hoisted) - 1)}}, true
	})
	if hoisted != nil {
		prelude = b.Extract(hoisted...)
	}
	return body, prelude
}

// IsTabulable reports whether Tabulate can compute a result.
func (b *Builder) IsTabulable(id ID) bool {
	return !b.Varies(id) && (len(b.Calls) == 0 || len(b.Extract(id).Calls) == 0)
}
