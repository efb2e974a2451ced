package native

import (
	"amplnl/gocore/internal/native/arm64"
	"amplnl/gocore/internal/native/kernel"
)

func (isa ISA) machine() kernel.Machine {
	if isa == NEON {
		return arm64.NEON{}
	}
	return nil
}
