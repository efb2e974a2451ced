package service

import (
	"cmp"
	"context"
	"encoding/binary"
	"math"

	"amplnl/gocore"
)

var engines = map[string]gocore.Engine{
	gocore.Auto.String():     gocore.Auto,
	gocore.Native.String():   gocore.Native,
	gocore.Portable.String(): gocore.Portable,
}

// loaded is the reply to a load, unless it has nothing to say.
type loaded struct {
	Warnings []string `json:"warnings,omitempty"`
	// Address, unless 0, says that Python can let go of the source: "snapshot" gives bytes to stand for
	// it, and in a forked child "inherit" takes this number.
	Address uintptr `json:"address,omitempty"`
}

// load makes a problem. The inputs are the source's name, the .nl, .row and .col files, the value of
// AMPLNL_ISA, and then the paths of libraries. For "restore" and "inherit", a snapshot or an address
// takes the place of the .nl file.
//
// Python's environment decides, since Go's copy of it misses later changes to os.environ.
func load(ctx context.Context, r *Request) (any, error) {
	arguments := struct {
		Objective            int    `json:"objective"`
		ObjectiveName        string `json:"objective_name"`
		NoObjective          bool   `json:"no_objective"`
		Engine               string `json:"engine"`
		Threads              int    `json:"threads"`
		Errors               string `json:"errors"`
		MaxDecompressedBytes int64  `json:"max_decompressed_bytes"`
		MaxHessianEntries    int64  `json:"max_hessian_entries"`
	}{Engine: gocore.Auto.String(), Threads: 1}
	if err := r.decode(&arguments); err != nil {
		return nil, err
	}
	options := gocore.Options{
		Objective:      arguments.Objective,
		ObjectiveName:  arguments.ObjectiveName,
		NoObjective:    arguments.NoObjective,
		Engine:         engines[arguments.Engine],
		MaxISA:         cmp.Or(string(r.Inputs[4]), "avx512"),
		Threads:        arguments.Threads,
		AllowNonFinite: arguments.Errors == "nan",
		Limits: gocore.Limits{
			MaxDecompressedBytes: arguments.MaxDecompressedBytes,
			MaxHessianEntries:    arguments.MaxHessianEntries,
		},
	}
	if arguments.Threads == 0 {
		options.Threads = gocore.AllCores
	}
	for _, path := range r.Inputs[5:] {
		options.Libraries = append(options.Libraries, string(path))
	}

	source := gocore.Source{Name: string(r.Inputs[0]), NL: r.Inputs[1], Row: r.Inputs[2], Col: r.Inputs[3]}
	var p *gocore.Problem
	var err error
	switch r.Method {
	case "restore":
		p, err = restore(ctx, source.NL, options)
	case "inherit":
		p, err = inherit(ctx, uintptr(binary.LittleEndian.Uint64(source.NL)), options)
	default:
		p, err = gocore.Parse(ctx, source, options)
	}
	if err != nil {
		return nil, err
	}
	r.made(p, len(options.Libraries) > 0)
	reply := loaded{Warnings: p.Warnings()}
	if len(source.NL)+len(source.Row)+len(source.Col) >= largeSource && canReplace(source.NL) {
		reply.Address = modelAddress(p)
	} else if len(reply.Warnings) == 0 {
		return nil, nil
	}
	return reply, nil
}

// made puts a new problem in the reply.
func (r *Request) made(p *gocore.Problem, mayImport bool) {
	ReturnGarbage(p)
	r.reply.Made, r.reply.Cost = p, p.Size()
	if mayImport {
		r.reply.Cost = math.MaxInt32 // an imported function may take any time
	}
}
