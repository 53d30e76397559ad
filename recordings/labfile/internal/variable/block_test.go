package variable_test

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
	"github.com/qconsole/qconsole/recordings/labfile/internal/variable/variabletest"
)

// counting is an array in a file, in which each element is its own index.
type counting struct {
	variable.Source
	dense variable.Dense
}

func newCounting(shape ...int64) *variable.Variable {
	v := &variable.Variable{Shape: shape, Kind: variable.Integer}
	var data []byte
	for i := range v.Len() {
		data = binary.BigEndian.AppendUint32(data, uint32(i))
	}
	v.Source = counting{dense: variable.Dense{Shape: shape, Size: 4, File: bytes.NewReader(data)}}
	return v
}

func (c counting) Numbers(ranges []variable.Range, _ int, re, _ []float64) error {
	return c.dense.Walk(ranges, 0, func(r variable.Run) error {
		variable.Encoding{Size: 4, BigEndian: true}.Decode(re, r)
		return nil
	})
}

func TestBlocksMatchBruteForce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, shape := range [][]int64{{}, {200_000}, {3, 70_000}, {70_000, 2}, {40, 3000}, {5, 30, 2, 400}} {
		v := newCounting(shape...)
		for range 40 {
			b := variabletest.RandomBlock(random, shape)
			want := variabletest.Indices(b, shape)
			got := make([]float64, len(want))
			err := v.Read(b, got, nil)
			for i := range want {
				if err != nil || got[i] != float64(want[i]) {
					t.Fatalf("shape %v, block %+v: value %d is %v, want %v; error %v", shape, b, i, got[i], want[i], err)
				}
			}
		}
	}
}

func TestRefusesBlocksThatDoNotFit(t *testing.T) {
	v := newCounting(3, 4)
	for _, b := range []variable.Block{
		{Start: []int64{0}}, {Start: []int64{-1, 0}}, {Start: []int64{4, 0}}, {Count: []int64{1, 5}},
		{Step: []int64{0, 1}}, {Count: []int64{2, 1}, Step: []int64{math.MaxInt64, 1}},
		{Order: []int{1, 1}}, {Field: 1},
	} {
		if v.Read(b, make([]float64, 12), nil) == nil {
			t.Errorf("%+v was read", b)
		}
	}
	if v.Read(variable.Block{}, make([]float64, 12), make([]float64, 11)) == nil {
		t.Error("12 values were read into room for 11")
	}
}
