//go:build !cgo || !unix

package imported

import "errors"

func open(string) (*library, error) {
	return nil, errors.New("imported functions need a Unix system and a build with cgo (CGO_ENABLED=1)")
}
