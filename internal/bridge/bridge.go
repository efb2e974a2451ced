// Package bridge holds what the engine shares with the Python extension and keeps out of gocore's API.
// Both gocore and pyext import it, and it imports neither.
package bridge

// Package gocore sets these functions when it is initialised. Their signatures name gocore's types,
// which cannot be imported here, so the extension asserts each signature once, as it starts.
var (
	// ParseSnapshot is gocore.Parse for the model in a pickle of format 2.
	ParseSnapshot any
	// ExportScript is a func(*gocore.Problem, Result) *Scripts. It offers C the script of a result, if
	// the call is small and needs only machine code. It returns nil once the problem is closed.
	ExportScript any
	// BlameOriginal is a func(presolved, original *gocore.Problem), for a presolved problem that has not been
	// used yet. Its evaluation errors then name the original's rows and variables.
	BlameOriginal any
	// Analyses is a func(*gocore.Problem) *ldl.Memo, for the KKT matrices of a problem at any parameters.
	Analyses any
	// CloseLast is a func(*gocore.Problem) bool. It is Close, and reports whether no other problem shares the programs.
	CloseLast any
	// Classify is a func(*gocore.Problem) kkt.Class.
	Classify any
	// NonlinearVariables is a func(*gocore.Problem) []bool. It marks those that a Hessian may have entries for.
	NonlinearVariables any
	// Hazards is a func(ctx context.Context, p *gocore.Problem, x, lower, upper []float64) ([]Hazard, error).
	Hazards any
	// HasSuffix is a func(p *gocore.Problem, name string) bool, which is quicker than fetching the suffixes.
	HasSuffix any
	// HasRestrictedDomain is a func(*gocore.Problem) bool. It reports an operation such as sqrt or log.
	HasRestrictedDomain any
	// DomainBounds is a func(p *gocore.Problem, lower, upper []float64) (atLower, atUpper []int32, err error).
	// It returns the variables whose bounds are the edges of such operations' domains.
	DomainBounds any
)
