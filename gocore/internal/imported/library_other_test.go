//go:build !cgo || !unix

package imported_test

import (
	"testing"

	"amplnl/gocore"
)

func TestLibrariesNeedCgo(t *testing.T) {
	_, err := parse(t, gocore.Options{Libraries: []string{"testdata/functions.c"}}, 1, "power/2 v0 n2")
	wantError(t, err, "need a Unix system and a build with cgo")
}
