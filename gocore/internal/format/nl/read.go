// Package nl reads AMPL's .nl format, text and binary, with the .row and .col files that name a
// model's parts.
//
// The reader accepts what real writers and editors produce, and trusts the segments over the
// header's counts. It never recurses, and what it allocates is proportional to the bytes it is given.
package nl

import (
	"context"

	"amplnl/gocore/internal/graph/expr"
	"amplnl/gocore/internal/graph/model"
)

// Source holds the contents of a model's files. Any of them may be compressed with gzip.
type Source struct {
	// Name stands for the .nl file in messages.
	Name string
	// NL is the model. Row and Col hold the names of its rows and variables, or are nil.
	NL, Row, Col []byte
}

// DefaultMaxDecompressedBytes is the limit that applies where Limits sets none.
const DefaultMaxDecompressedBytes = 2 << 30

// Limits bounds what a small input can make the reader allocate.
type Limits struct {
	// MaxDecompressedBytes bounds the size of a gzip file's contents. Zero means the default.
	MaxDecompressedBytes int64
}

// Decompressed returns MaxDecompressedBytes or its default.
func (l Limits) Decompressed() int64 {
	if l.MaxDecompressedBytes <= 0 {
		return DefaultMaxDecompressedBytes
	}
	return l.MaxDecompressedBytes
}

// Read parses a model. The result keeps no reference to src's bytes, and Read does not change them.
//
// The warnings tell of a file that could be read but may not be what its writer meant. The error is
// a *FormatError, a *model.LimitError, or ctx.Err() if ctx ends first.
func Read(ctx context.Context, src Source, limits Limits) (m *model.Model, warnings []string, err error) {
	if err := ctx.Err(); err != nil {
		return nil, nil, err
	}
	data, err := plainBytes(ctx, src.Name, src.NL, limits)
	if err != nil {
		return nil, nil, err
	}
	r := reader{scanner: scanner{file: src.Name, data: data, text: data}, ctx: ctx, model: &model.Model{}}
	if err := r.read(); err != nil {
		return nil, nil, err
	}
	if err := r.readNames(src, limits); err != nil {
		return nil, nil, err
	}
	return r.model, r.warnings, nil
}

// reader holds the state of one call of Read.
type reader struct {
	scanner
	ctx      context.Context
	nextPoll int // the position at which poll next has work to do

	header header
	model  *model.Model
	graph  *expr.Graph

	constraints, objectives []row
	seen                    [128]bool // the letters of the segments met so far
	boundsReplaced          bool
	seenSuffixes            map[suffixKey]bool
	jacobianEntries         int
	gradientEntries         int
	columnCounts            columnCounts
	columns                 []int32 // the variables of all J segments, in the file's order

	// Scratch space, kept from segment to segment.
	pending  []pendingOp
	lists    []pendingList // one for each of those that awaits a list
	operands []expr.ID
	coefs    []float64

	// The constants that operands can share, by hash.
	recentValues [1 << recentBits]uint64
	recentNodes  [1 << recentBits]expr.ID
}

// bailout is the panic that carries an error up to reader.read. It spares the inner loops a check
// after every field.
type bailout struct{ err error }

func catchBailout(err *error) {
	switch stop := recover().(type) {
	case nil:
	case bailout:
		*err = stop.err
	default:
		panic(stop)
	}
}

func (r *reader) read() (err error) {
	defer catchBailout(&err)
	r.readHeader()
	r.allocate()
	r.readSegments()
	r.checkComplete()
	r.assemble()
	return nil
}

// pollBytes is about a millisecond of reading.
const pollBytes = 1 << 18

// poll ends the read if it is cancelled or has outgrown the graph. Every unbounded loop calls it.
func (r *reader) poll() {
	if r.pos >= r.nextPoll {
		r.pollNow()
	}
}

func (r *reader) pollNow() {
	r.nextPoll = r.pos + pollBytes
	if err := r.ctx.Err(); err != nil {
		panic(bailout{err})
	}
	if r.graph.Full() || len(r.operands) >= expr.MaxNodes || r.jacobianEntries >= expr.MaxNodes {
		panic(bailout{errTooManyNodes()})
	}
}

func errTooManyNodes() error {
	return &model.LimitError{
		What:   "the number of variables, operations or terms",
		Limit:  expr.MaxNodes,
		Advice: "indices have 32 bits, so this limit cannot be raised",
	}
}
