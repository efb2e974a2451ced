package enginetest

import (
	encoding "encoding/binary"
	"errors"
	"testing"

	"amplnl/gocore"
)

// recording writes words and numbers, in the format that package recording describes.
func recording(t *testing.T, fields ...any) []byte {
	data := []byte("\x89amplnl\n")
	for _, field := range fields {
		if word, ok := field.(int); ok {
			field = int32(word)
		}
		var err error
		data, err = encoding.Append(data, encoding.LittleEndian, field)
		must(t, err)
	}
	return data
}

// Only a template can apply a function to data alone. Derivatives compute that once, at load.
func TestObjGradGivesTheBitsOfObjWithFunctionsOfData(t *testing.T) {
	const n, listed, even = 64, -1, -2
	data := recording(t, 1, 3,
		-1, n, // the variables
		-4, n, 0, 4, // an element for each, x tanh(exp(data)):
		-1, 2, int(opExp), 1, listed, 1, int(opTanh), 1, listed, 2, int(opMul), 1, listed, 0, listed, 3,
		1, listed, 4, 0, even, 0, 1, 1, n, uniform(seeded(1), n, -2, 0),
		int(opSum), 1, n, listed, n, even, n, 1,
		1, 0, 1, n, 1, 0.0, 1, -9.0, 1, 9.0, // start and bounds
		0, 1, 2*n) // no constraints, and the sum to minimise
	onEachBackend(t, func(t *testing.T, options gocore.Options) {
		p := load(t, data, options)
		for j := range n {
			args := &arguments{x: tabulate(n, func(i int) float64 { return indicator(i == j) })}
			alone, both := outcomeOf(callObj, p, args), outcomeOf(callObjGrad, p, args)
			if must(t, errors.Join(alone.err, both.err)); !sameBits(alone.out, both.out[:1]) {
				t.Errorf("Obj gives %v and ObjGrad %v", alone.out[0], both.out[0])
			}
			must(t, alone.repeat(p))
		}
	})
}
