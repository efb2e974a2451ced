package gocore_test

import (
	"context"
	"errors"
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"amplnl/gocore"
)

// go doc shows neither the fields nor the methods of an alias.
func TestNoPublicTypeIsAnAlias(t *testing.T) {
	paths, _ := filepath.Glob("*.go")
	types := 0
	for _, path := range paths {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, 0)
		if err != nil {
			t.Fatal(err)
		}
		for node := range ast.Preorder(file) {
			if spec, ok := node.(*ast.TypeSpec); ok && spec.Name.IsExported() {
				types++
				if _, borrowed := spec.Type.(*ast.SelectorExpr); borrowed || spec.Assign.IsValid() {
					t.Errorf("%s: %s is not spelled out", path, spec.Name)
				}
			}
		}
	}
	if types == 0 {
		t.Error("found no types")
	}
}

// argumentLists returns every way to call a method with slices of one or two zeros, and numbers 0 or 1.
func argumentLists(ctx context.Context, method reflect.Type) [][]reflect.Value {
	lists := [][]reflect.Value{nil}
	for parameter := range method.Ins() {
		choices := []reflect.Value{reflect.Zero(parameter)}
		switch parameter.Kind() {
		case reflect.Interface:
			choices[0] = reflect.ValueOf(ctx)
		case reflect.Slice:
			choices = []reflect.Value{reflect.MakeSlice(parameter, 1, 1), reflect.MakeSlice(parameter, 2, 2)}
		case reflect.Int, reflect.Float64:
			choices = append(choices, reflect.ValueOf(1).Convert(parameter))
		}
		var longer [][]reflect.Value
		for _, list := range lists {
			for _, choice := range choices {
				longer = append(longer, append(slices.Clip(list), choice))
			}
		}
		lists = longer
	}
	return lists
}

func TestErrorsHavePublicTypes(t *testing.T) {
	seen := map[string]bool{}
	check := func(name string, err error) {
		for ; err != nil; err = errors.Unwrap(err) {
			kind := reflect.Indirect(reflect.ValueOf(err)).Type()
			if seen[name+" "+kind.Name()] = true; strings.Contains(kind.PkgPath(), "internal") {
				t.Errorf("%s gives a %v: %v", name, kind, err)
			}
		}
	}
	_, err := gocore.Parse(t.Context(), gocore.Source{NL: []byte("g3 nonsense")}, gocore.Options{})
	check("Parse", err)

	// The objective is log(x0) + x1², and the rows are log(x0) and (x0 + x1)².
	const failsAtZero = "g3 1 1 0/2 2 1 0 0/2 1/0 0/2 2 2/0 0 0 1/0 0 0 0 0/3 2/0 0/0 0 0 0 0/" +
		"C0/o43/v0/C1/o5/o0/v0/v1/n2/O0 0/o0/o43/v0/o5/v1/n2/r/3/3/b/3/3/k1/2/J0 1/0 0/J1 2/0 0/1 0/G0 2/0 0/1 0/"
	source := gocore.Source{NL: []byte(strings.ReplaceAll(failsAtZero, "/", "\n"))}
	p, err := gocore.Parse(t.Context(), source, gocore.Options{Limits: gocore.Limits{MaxHessianEntries: 1}})
	if err != nil {
		t.Fatal(err)
	}
	defer p.Close()
	for method, bound := range reflect.ValueOf(p).Methods() {
		if last := method.Type.NumOut() - 1; last >= 0 && method.Type.Out(last) == reflect.TypeFor[error]() {
			for _, arguments := range argumentLists(t.Context(), bound.Type()) {
				err, _ := bound.Call(arguments)[last].Interface().(error)
				check(method.Name, err)
			}
		}
	}
	for _, want := range []string{
		"Parse FormatError", "ParseSol FormatError", "HessPattern LimitError", "Quadratic LimitError", "FormatC LimitError",
		"Obj EvaluationError", "Con EvaluationError", "ConGrad EvaluationError", "BatchCons EvaluationError",
	} {
		if !seen[want] {
			t.Errorf("never saw %s", want)
		}
	}
}
