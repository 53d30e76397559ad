// Package variabletest checks the readers of array files against what other programs read.
//
// Beside each file lies its description, FILE.json, which expected.py writes.
package variabletest

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

// Opener is a reader's Open.
type Opener func(io.ReaderAt, int64) (*variable.File, error)

// expected is another program's view of a variable.
type expected struct {
	Shape      []int64
	Fields     []string
	Digests    []string // of the values of each field; "" for one that need not be read
	Attributes variable.Attributes
	Dimensions []string
	Error      string // a part of the message, if it must be refused
}

// Open opens a file until the end of the test.
func Open(t testing.TB, open Opener, path string) *variable.File {
	t.Helper()
	r, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { r.Close() })
	size, _ := r.Seek(0, io.SeekEnd)
	f, err := open(r, size)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { f.Close() })
	return f
}

// CheckFolder compares each file in a folder with its description. There must be atLeast so many.
func CheckFolder(t *testing.T, open Opener, folder string, atLeast int) {
	descriptions, _ := filepath.Glob(filepath.Join(folder, "*.json"))
	if len(descriptions) < atLeast {
		t.Fatalf("%s has %d described files, want at least %d", folder, len(descriptions), atLeast)
	}
	for _, description := range descriptions {
		path := strings.TrimSuffix(description, ".json")
		t.Run(filepath.Base(path), func(t *testing.T) {
			var want map[string]expected
			data, _ := os.ReadFile(description)
			if err := json.Unmarshal(data, &want); err != nil {
				t.Fatal(err)
			}
			for _, v := range Open(t, open, path).Variables {
				if w, ok := want[v.Path]; ok {
					check(t, v, w)
				} else {
					t.Errorf("%s is listed in excess (%v)", v.Path, v.Err)
				}
				delete(want, v.Path)
			}
			for path := range want {
				t.Errorf("%s is not listed", path)
			}
		})
	}
}

func check(t *testing.T, v *variable.Variable, want expected) {
	if v.Err != nil || want.Error != "" {
		if v.Err == nil || want.Error == "" || !strings.Contains(v.Err.Error(), want.Error) {
			t.Errorf("%s: error %v, want %q", v.Path, v.Err, want.Error)
		}
		return
	}
	var fields, dimensions []string
	for _, f := range v.Fields {
		fields = append(fields, f.Name)
	}
	for _, d := range v.Dimensions {
		dimensions = append(dimensions, d.Name)
	}
	if !slices.Equal(v.Shape, want.Shape) || !slices.Equal(fields, want.Fields) {
		t.Errorf("%s: shape %v and fields %q, want %v and %q", v.Path, v.Shape, fields, want.Shape, want.Fields)
		return
	}
	if want.Dimensions != nil && !slices.Equal(dimensions, want.Dimensions) {
		t.Errorf("%s: dimensions %q, want %q", v.Path, dimensions, want.Dimensions)
	}
	for name, a := range want.Attributes {
		if !reflect.DeepEqual(v.Attributes[name], a) {
			t.Errorf("%s: attribute %s is %.80v, want %.80v", v.Path, name, v.Attributes[name], a)
		}
	}
	for field, digest := range want.Digests {
		if digest == "" {
			continue
		}
		whole, err := read(v, variable.Block{Field: field}, v.Len())
		if sum := sha256.Sum256([]byte(strings.Join(whole, ""))); err != nil || hex.EncodeToString(sum[:8]) != digest {
			t.Errorf("%s (%s %v), field %d: wrong values, or error %v", v.Path, v.Type, v.Shape, field, err)
		} else if len(whole) > 0 {
			checkBlocks(t, v, field, whole)
		}
	}
}

// read returns the values of a block in the form that expected.py digests.
func read(v *variable.Variable, b variable.Block, n int64) ([]string, error) {
	values, kind := make([]string, n), v.Kind
	if kind == variable.Compound {
		kind = v.Fields[b.Field].Kind
	}
	if !kind.IsNumber() {
		err := v.ReadText(b, values)
		for i := range values {
			values[i] += "\n"
		}
		return values, err
	}
	re, im := make([]float64, n), make([]float64, n)
	err := v.Read(b, re, im)
	for i := range values {
		var value [16]byte
		for part, x := range [2]float64{re[i], im[i]} {
			bits := math.Float64bits(x)
			if math.IsNaN(x) {
				bits = math.MaxUint64
			}
			binary.LittleEndian.PutUint64(value[8*part:], bits)
		}
		values[i] = string(value[:])
	}
	return values, err
}

// checkBlocks compares random strided and transposed blocks with the same elements of the whole.
func checkBlocks(t *testing.T, v *variable.Variable, field int, whole []string) {
	random := rand.New(rand.NewPCG(uint64(len(whole)), uint64(field)))
	for range 4 {
		b := RandomBlock(random, v.Shape)
		b.Field = field
		var want []string
		for _, i := range Indices(b, v.Shape) {
			want = append(want, whole[i])
		}
		if got, err := read(v, b, int64(len(want))); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s %v, block %+v: wrong values, or error %v", v.Path, v.Shape, b, err)
		}
	}
}

// RandomBlock returns a block within a shape that is not empty.
func RandomBlock(random *rand.Rand, shape []int64) variable.Block {
	b := variable.Block{Order: random.Perm(len(shape))}
	for _, size := range shape {
		start, step, count := int64(0), int64(1), size
		if random.IntN(4) > 0 {
			start, step = random.Int64N(size), 1+random.Int64N(2)*random.Int64N(size/3+2)
			count = 1 + random.Int64N((size-1-start)/step+1)
		}
		b.Start, b.Step, b.Count = append(b.Start, start), append(b.Step, step), append(b.Count, count)
	}
	return b
}

// Indices returns the row-major index of each element in a block, by brute force.
func Indices(b variable.Block, shape []int64) []int64 {
	indices := []int64{0}
	for _, axis := range b.Order {
		stride, _ := variable.Product(shape[axis+1:])
		var longer []int64
		for _, index := range indices {
			for i := range b.Count[axis] {
				longer = append(longer, index+(b.Start[axis]+i*b.Step[axis])*stride)
			}
		}
		indices = longer
	}
	return indices
}

// Exercise opens a file that may be damaged, and reads both ends of what it lists. It returns the first error.
func Exercise(open Opener, data []byte) (first error) {
	f, err := open(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return err
	}
	defer f.Close()
	for _, v := range f.Variables[:min(len(f.Variables), 100)] {
		var head, tail variable.Block
		n := int64(1)
		for _, size := range v.Shape {
			count := min(size, max(1, 64/max(n, 1)))
			n *= count
			head.Count, tail.Start = append(head.Count, count), append(tail.Start, size-count)
		}
		for field := range min(max(len(v.Fields), 1), 8) {
			for _, b := range []variable.Block{head, tail} {
				b.Field = field
				if _, err := read(v, b, n); first == nil {
					first = err
				}
			}
		}
	}
	return first
}
