package service

import (
	"context"

	"amplnl/gocore"
)

// export returns the text of C or Fortran source, as bytes.
func export(ctx context.Context, r *Request) (any, error) {
	var arguments struct {
		Fortran bool   `json:"fortran"`
		Prefix  string `json:"prefix"`
		Hessian bool   `json:"hessian"`
	}
	if err := r.decode(&arguments); err != nil {
		return nil, err
	}
	format := r.Problem.FormatC
	if arguments.Fortran {
		format = r.Problem.FormatFortran
	}
	text, err := format(ctx, gocore.ExportOptions{Prefix: arguments.Prefix, NoHessian: !arguments.Hessian})
	return array(r, text), err
}

// formatNL returns the bytes of a .nl file, a .row file and a .col file. The last two may be empty.
func formatNL(ctx context.Context, r *Request) (any, error) {
	var arguments struct {
		Binary bool `json:"binary"`
	}
	if err := r.decode(&arguments); err != nil {
		return nil, err
	}
	files, err := r.Problem.FormatNLContext(ctx, arguments.Binary)
	return []arrayReference{array(r, files.NL), array(r, files.Row), array(r, files.Col)}, err
}
