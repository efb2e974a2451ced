package service

import (
	"context"
	"errors"
	"unsafe"

	"amplnl/gocore"
	"amplnl/internal/bridge"
)

var blameOriginal = bridge.BlameOriginal.(func(presolved, original *gocore.Problem))

// presolve makes a smaller problem from the other one. The inputs are lb, ub, cl and cu.
func presolve(ctx context.Context, r *Request) (any, error) {
	var arguments struct {
		Tolerance      float64 `json:"tolerance"`
		Imports        bool    `json:"imports"`
		BlamesOriginal bool    `json:"blames_original"`
	}
	if err := r.decode(&arguments); err != nil {
		return nil, err
	}
	p, err := r.Other.Presolve(ctx, gocore.PresolveOptions{
		Lower: floats(r.Inputs[0]), Upper: floats(r.Inputs[1]), ConLower: floats(r.Inputs[2]), ConUpper: floats(r.Inputs[3]),
		Tolerance: arguments.Tolerance,
	})
	if err != nil {
		return nil, err
	}
	if arguments.BlamesOriginal {
		blameOriginal(p, r.Other)
	}
	r.made(p, arguments.Imports)

	reduction := p.Reduction()
	fates := func(of []gocore.Fate) arrayReference {
		return array(r, unsafe.Slice((*byte)(unsafe.SliceData(of)), len(of)))
	}
	reply := map[string]any{
		"variables": array(r, reduction.Variables), "rows": array(r, reduction.Rows),
		"var_fates": fates(reduction.VarFates), "row_fates": fates(reduction.RowFates), "conflict": nil,
	}
	if conflict := reduction.Conflict; conflict != nil {
		reply["conflict"] = []arrayReference{array(r, conflict.Rows), array(r, conflict.Variables)}
	}
	return reply, nil
}

var errNotPresolved = errors.New("the problem was not made by presolve")

// restorePoint returns a point of the original. The inputs are x, and the original's start.
func restorePoint(_ context.Context, r *Request) (any, error) {
	reduction, point := r.Problem.Reduction(), floats(r.Inputs[1])
	if reduction == nil {
		return nil, errNotPresolved
	}
	return numbers{point}, reduction.RestorePoint(floats(r.Inputs[0]), point)
}

// restoreMultipliers returns y and z of the other problem, the original. The inputs are its point, y and z.
func restoreMultipliers(_ context.Context, r *Request) (any, error) {
	reduction := r.Problem.Reduction()
	if reduction == nil {
		return nil, errNotPresolved
	}
	y, z, err := reduction.RestoreMultipliers(r.Other, floats(r.Inputs[0]), floats(r.Inputs[1]), floats(r.Inputs[2]))
	return numbers{y, z}, err
}
