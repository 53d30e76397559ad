package output

import (
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/internal/fault"
)

func TestAFailureOrAClashLeavesTheOldFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "data.csv")
	writing := func(content string, result error) func(io.Writer) error {
		return func(w io.Writer) error {
			_, _ = io.WriteString(w, content)
			return result
		}
	}
	failure := errors.New("a bad row")
	if err := Write(path, nil, nil, writing("old", nil)); err != nil {
		t.Fatal(err)
	}
	if err := Write(path, nil, nil, writing("half", failure)); !errors.Is(err, failure) {
		t.Errorf("a failed write gave %v", err)
	}
	if err := Write(path, nil, []string{path}, writing("new", nil)); !fault.IsInput(err) {
		t.Errorf("writing over the input gave %v", err)
	}
	content, _ := os.ReadFile(path)
	if files, _ := os.ReadDir(filepath.Dir(path)); string(content) != "old" || len(files) != 1 {
		t.Errorf("the file holds %q, among %v", content, files)
	}
}

func TestCSVKeepsNumbersExactAndTextInert(t *testing.T) {
	var table strings.Builder
	c := NewCSV(&table, "n", "v", "none", "note")
	for _, note := range []string{"=1+1", ` @x,"y"`, "a\nb\x1b"} {
		if err := c.Int(-1).Floats(1./3, math.NaN()).Text(note).End(); err != nil {
			t.Fatal(err)
		}
	}
	const start = "-1,0.3333333333333333,,"
	if want := "n,v,none,note\n" + start + "'=1+1\n" + start + `"' @x,""y"""` + "\n" + start + "a b�\n"; table.String() != want {
		t.Errorf("got\n%swant\n%s", &table, want)
	}
}
