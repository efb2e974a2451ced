//go:build !unix

package pages

import "errors"

// Map fails on this system.
func Map([]byte) (Code, error) { return Code{}, errors.ErrUnsupported }

// Unmap has nothing to free, since Map fails.
func (Code) Unmap() {}
