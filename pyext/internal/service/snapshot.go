package service

import (
	"context"
	_ "unsafe" // for linkname

	"amplnl/gocore"
)

// largeSource is the size in bytes from which a source is not worth keeping beside its model.
const largeSource = 1 << 20

// snapshot returns bytes from which "restore" makes the same problem.
func snapshot(_ context.Context, r *Request) (any, error) {
	return array(r, takeSnapshot(r.Problem)), nil
}

//go:linkname canReplace amplnl/gocore.canReplace
func canReplace(source []byte) bool

//go:linkname takeSnapshot amplnl/gocore.takeSnapshot
func takeSnapshot(p *gocore.Problem) []byte

//go:linkname restore amplnl/gocore.restore
func restore(ctx context.Context, data []byte, options gocore.Options) (*gocore.Problem, error)

//go:linkname modelAddress amplnl/gocore.modelAddress
func modelAddress(p *gocore.Problem) uintptr

//go:linkname inherit amplnl/gocore.inherit
func inherit(ctx context.Context, address uintptr, options gocore.Options) (*gocore.Problem, error)
