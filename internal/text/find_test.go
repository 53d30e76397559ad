package text_test

import (
	"testing"

	"github.com/qconsole/qconsole/internal/text"
)

func TestFindPrefersTheTypedCase(t *testing.T) {
	for typed, want := range map[string]int{"Ω": 0, "ω": 1, "X": 2, "y": -1} {
		if got := text.Find([]string{"Ω", "ω", "x"}, typed); got != want {
			t.Errorf("found %s at %d, want %d", typed, got, want)
		}
	}
}
