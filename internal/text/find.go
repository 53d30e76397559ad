package text

import (
	"slices"
	"strings"
)

// Find returns the index of a name as someone typed it, or -1. Any case will do, but
// its own comes first, so that ω is not taken for Ω.
func Find(names []string, typed string) int {
	if i := slices.Index(names, typed); i >= 0 {
		return i
	}
	return slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, typed) })
}
