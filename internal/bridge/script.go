package bridge

// Result names what a call computes.
type Result uint8

// The results. Those from Cons on involve the constraints.
const (
	Obj Result = iota
	ObjGrad
	Cons
	Jac
	Jvp
	Vjp
	Hess
	Hvp
	NumResults
)

// Step is one line of a script, the list of all that a call does. The engine writes the scripts, and
// follows them in gocore/internal/engine/evaluate.go. For small calls pyext/script.c follows them too.
type Step struct {
	Kind   StepKind
	Source Source
	// The step acts on Len cells of the work array from Cell on, and on as many entries of the source
	// or the result from Offset on.
	Cell, Offset, Len int32
	Stages            StageSet
	Listed            []int32 // for TakeListed
}

// StageSet has a bit for each stage. A stage is current while its results in the work array are those
// of the inputs there.
type StageSet uint32

// StepKind says what a Step does. A step that finds a value not to be finite fails the call.
type StepKind uint8

// The kinds of step.
const (
	Take          StepKind = iota // copy the source to the cells; if they change, only the Stages stay current
	TakeListed                    // the same for the Listed variables
	TakeObjWeight                 // the same for the objective's weight
	Copy                          // copy the direction to the cells
	Skip                          // if any of the Stages is current, skip Len steps
	Ensure                        // run, in order, the Stages that are not current, which makes them current
	Run                           // run the one stage in Stages, which does not make it current
	Check                         // check that the constraints in the cells are finite; the Stages are then current
	Give                          // the same for any cells, unless the Stages are current, and copy them to the result
	GiveZeros                     // write zeros to the result
	GiveObjective                 // check a cell, return it as the objective, and keep it in the cell Offset
)

// Source names the vector that a Take step reads.
type Source uint8

// The sources.
const (
	FromX Source = iota
	FromWeights
)

// Scripts is all that C needs to follow some scripts, one call at a time, in a workspace of its own.
// The addresses hold until the problem is closed or another script is exported.
type Scripts struct {
	// Run and CopyFinite are the addresses of the back end's functions; see sweep.Entries.
	Run, CopyFinite uintptr
	Work, Scratch   []float64
	Steps           [NumResults][]Step // nil for a result that is left to Go
	Programs        []Program          // by the number of the stage's bit
	// InC is for the extension, to keep its copy in C's layout alive as long as the problem.
	InC any
}

// Program is how C runs a stage: it fills the areas, and then makes the calls with [Scripts.Run].
type Program struct {
	Reset    []Area
	Calls    uintptr
	NumCalls int
}

// Area is Len cells from At on, which start as Values followed by zeros.
type Area struct {
	At, Len int32
	Values  []float64
}
