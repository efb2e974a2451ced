package gocore

import "amplnl/gocore/internal/analysis"

// Node is a node of an expression, in a list that has operands first and the root last.
type Node struct {
	// Op is "number", "variable", "string", "call", "linear", "sum", "neg", "if", "min", "max", or an
	// operator or function as AMPL spells it.
	Op string
	// Args holds the places of the operands in the list.
	Args []int32
	// Numbers holds the value of a number, or the coefficients of a linear node's operands.
	Numbers []float64
	// Var is the index of a variable.
	Var int
	// Name is that of a variable or a called function, or the text of a string.
	Name string
}

// Vector is a sparse vector, whose indices rise.
type Vector struct {
	Indices []int32
	Values  []float64
}

// Quadratic is the function ½ xᵀQx + Linear·x + Constant.
type Quadratic struct {
	// Pattern and Values give the nonzeros in the lower triangle of Q.
	Pattern  Pattern
	Values   []float64
	Linear   Vector
	Constant float64
}

// Group is a term θ(Σ fⱼ(Uⱼ x)) of a function in group partially separable form.
type Group struct {
	// Trivial marks the group whose θ only adds a constant. It holds all that is in no other group.
	Trivial  bool
	Elements []Element
	// Piece describes θ, whose one argument is the sum of the elements.
	Piece
}

// Element is a function f(U x) of a few linear forms, its internal variables.
type Element struct {
	// U has a row for each internal variable. No two are equal, but they need not be independent.
	U []Vector
	// Piece describes f.
	Piece
}

// Piece describes the θ of a [Group] or the f of an [Element].
type Piece struct {
	// As a function of x the piece is Weight times the node at that place in [Problem.Expression]. Node
	// is -1 for the trivial group, and for the element that is a group's linear part: there f(u) = u.
	Node   int
	Weight float64
	// Value, Gradient and Hessian (full, by rows) are in the piece's own arguments. They are set if a
	// point was given, and are not finite where they do not exist.
	Value             float64
	Gradient, Hessian []float64
}

// Indicator says that where the integer variable Var equals Value, Lower <= Coefs·x <= Upper.
type Indicator struct {
	Row          int // the logical constraint that it is a part of
	Var          int
	Value        float64
	Coefs        Vector
	Lower, Upper float64
}

// Curvature is what has been proved of a function, on the points within the variables' bounds at
// which it is defined. Constant, Linear, Convex and Concave also say that those form a convex set.
type Curvature uint8

// The curvatures. Neither means that a counterexample to each of Convex and Concave was found.
const (
	Unknown  Curvature = Curvature(analysis.Unknown)
	Constant Curvature = Curvature(analysis.Constant)
	Linear   Curvature = Curvature(analysis.Linear)
	Convex   Curvature = Curvature(analysis.Convex)
	Concave  Curvature = Curvature(analysis.Concave)
	Neither  Curvature = Curvature(analysis.Neither)
)

func (c Curvature) String() string { return analysis.Curvature(c).String() }

func publicNode(n analysis.Node) Node       { return Node(n) }
func publicVector(v analysis.Vector) Vector { return Vector(v) }

func publicGroup(g analysis.Group) Group {
	return Group{g.Trivial, convertAll(g.Elements, publicElement), Piece(g.Piece)}
}

func publicElement(e analysis.Element) Element {
	return Element{convertAll(e.U, publicVector), Piece(e.Piece)}
}

func publicIndicator(i analysis.Indicator) Indicator {
	return Indicator{i.Row, i.Var, i.Value, Vector(i.Coefs), i.Lower, i.Upper}
}
