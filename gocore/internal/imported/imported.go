// Package imported provides the functions that a model imports from shared libraries.
package imported

import (
	"errors"
	"math"

	"amplnl/gocore/internal/expr"
	"amplnl/gocore/internal/model"
)

// Resolve returns an implementation of each function that a model declares. One that no library
// provides fails when it is evaluated.
func Resolve(m *model.Model, _ []string) ([]expr.Function, error) {
	functions := make([]expr.Function, len(m.Functions))
	for i, declared := range m.Functions {
		functions[i] = missing(declared.Name)
	}
	return functions, nil
}

type missing string

func (m missing) Name() string { return string(m) }
func (missing) Flat() bool     { return false }

func (m missing) Eval(_ []float64, _ []bool, first, second []float64) (float64, error) {
	for _, derivatives := range [][]float64{first, second} {
		for i := range derivatives {
			derivatives[i] = math.NaN()
		}
	}
	return math.NaN(), errors.New("no library provides the imported function " + string(m))
}
