// Package gocore evaluates an optimisation model from an AMPL .nl file, with exact first and second
// derivatives.
//
// A [Problem] is always a minimisation: a maximised objective is negated. Its Lagrangian is
// objWeight * Obj(x) + y·Cons(x). Any method may be called in any order and from any number of
// goroutines, and the same call always gives the same bits. Each kind of result is compiled on
// first use; after that a call on one thread allocates nothing. No method keeps its arguments.
//
// A result is finite or the call fails with an [*EvaluationError], unless [Options.AllowNonFinite]
// is set. A row of weight 0 and a branch not taken contribute nothing, not even an error. After an
// error the contents of an output slice are unspecified.
//
// The module's path, amplnl, is not an address, so another module needs a copy of the source and
// these lines in its go.mod, followed by go mod tidy:
//
//	require amplnl v0.0.0
//	replace amplnl => ../path/to/amplnl
package gocore
