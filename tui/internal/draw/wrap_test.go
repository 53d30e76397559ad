package draw

import (
	"slices"
	"testing"
)

func TestWrapKeepsIndentationButNoSpaceAtABreak(t *testing.T) {
	for s, want := range map[string][]string{
		"py:     x = 1":        {"py:     x = 1"},
		"  File a.py,  line 3": {"  File a.py,", "line 3"},
		"      unbreakable ":   {"unbreakable"},
		"   ":                  nil,
	} {
		if got := Wrap(s, 13); !slices.Equal(got, want) {
			t.Errorf("%q wraps to %q, want %q", s, got, want)
		}
	}
}
