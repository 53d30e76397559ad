package mat_test

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/recordings/labfile/internal/mat"
	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
	"github.com/qconsole/qconsole/recordings/labfile/internal/variable/variabletest"
)

func numbers(t *testing.T, v *variable.Variable) (re, im []float64) {
	t.Helper()
	re, im = make([]float64, v.Len()), make([]float64, v.Len())
	if err := v.Read(variable.Block{}, re, im); err != nil {
		t.Fatal(err)
	}
	return re, im
}

func TestReadsWhatSciPyReads(t *testing.T) { variabletest.CheckFolder(t, mat.Open, "testdata", 4) }

func TestEveryVersionHasMATLABsPathsAndClasses(t *testing.T) {
	for name, format := range map[string]string{"v6": "MAT 5", "v7": "MAT 5", "v73": "MAT 7.3"} {
		f := variabletest.Open(t, mat.Open, "testdata/kinds-"+name+".mat")
		if f.Format != format {
			t.Errorf("%s: format %q", name, f.Format)
		}
		for path, want := range map[string]string{
			"iq": "complex double", "s.dt": "single", "/s/inner/n": "uint64", "runs(2).gain": "int16", "c{3}": "char",
		} {
			if v := f.Find(path); v == nil || v.Type != want {
				t.Errorf("%s: %s is %+v, want a %s", name, path, v, want)
			}
		}
	}
}

func element(kind uint32, parts ...[]byte) []byte {
	data := slices.Concat(parts...)
	return slices.Concat(words(kind, uint32(len(data))), data, make([]byte, -len(data)&7))
}

func words(values ...uint32) []byte {
	data, _ := binary.Append(nil, binary.LittleEndian, values)
	return data
}

// array builds an array named x of class 1 (cell) or 6 (double).
func array(class, rows, columns uint32, parts ...[]byte) []byte {
	return element(14, element(6, words(class, 0)), element(5, words(rows, columns)), element(1, []byte("x")), slices.Concat(parts...))
}

func compressed(data []byte) []byte {
	var packed bytes.Buffer
	w, _ := zlib.NewWriterLevel(&packed, zlib.BestSpeed)
	_, _ = w.Write(data)
	w.Close()
	return append(words(15, uint32(packed.Len())), packed.Bytes()...)
}

func file(elements ...[]byte) []byte {
	return slices.Concat([]byte(strings.Repeat("MATLAB  ", 16)[:124]+"\x00\x01IM"), slices.Concat(elements...))
}

func TestLargeCompressedVariableGoesThroughAScratchFile(t *testing.T) {
	const rows, columns = 5000, 4000
	values := make([]byte, rows*columns)
	values[4999+rows*7], values[4999+rows*3999] = 1, 2
	data := file(compressed(array(6, rows, columns, element(2, values))))
	lastRow := func() ([]float64, error) {
		f, err := mat.Open(bytes.NewReader(data), int64(len(data)))
		if err != nil {
			t.Fatal(err)
		}
		defer f.Close()
		row := make([]float64, columns)
		return row, f.Find("x").Read(variable.Block{Start: []int64{4999, 0}}, row, nil)
	}
	folder := t.TempDir()
	t.Setenv("TMPDIR", folder)
	if row, err := lastRow(); err != nil || row[6] != 0 || row[7] != 1 || row[3999] != 2 {
		t.Errorf("wrong values, or error %v", err)
	}
	if left, _ := os.ReadDir(folder); len(left) > 0 {
		t.Errorf("%v is left behind", left)
	}
	t.Setenv("TMPDIR", filepath.Join(folder, "missing"))
	if _, err := lastRow(); err == nil || !strings.Contains(err.Error(), "TMPDIR") {
		t.Errorf("with no temporary folder: %v", err)
	}
}

func TestRefusals(t *testing.T) {
	pair := array(6, 1, 2, element(2, []byte{1, 2}))
	nested, badSum := pair, compressed(pair)
	for range 100 {
		nested = array(1, 1, 1, nested)
	}
	badSum[len(badSum)-1]++
	for want, data := range map[string][]byte{
		"not a MAT file":       []byte("t,dy\n0,1\n"),
		"cut short":            file(pair[:len(pair)-8]),
		"do not fit its shape": file(array(6, math.MaxInt32, 1000, element(2, []byte{1, 2}))),
		"shape makes no sense": file(array(6, math.MaxUint32, 1)),
		"lacks a part":         file(array(1, math.MaxInt32, 1, pair)),
		"64 levels":            file(nested),
		"262144 arrays":        file(compressed(array(1, 1<<18, 1, bytes.Repeat(element(14), 1<<18)))),
		"checksum":             file(badSum),
		"longer than it says":  file(compressed(append(pair[:len(pair):len(pair)], make([]byte, 1<<20)...))),
	} {
		if err := variabletest.Exercise(mat.Open, data); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzOpen(f *testing.F) {
	paths, _ := filepath.Glob("testdata/*.mat")
	for _, path := range paths {
		data, _ := os.ReadFile(path)
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if err := variabletest.Exercise(mat.Open, data); err == nil && !mat.Detect(bytes.NewReader(data), int64(len(data))) {
			t.Error("it opens, but is not detected")
		}
	})
}
