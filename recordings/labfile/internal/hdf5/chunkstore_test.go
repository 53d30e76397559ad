package hdf5

import (
	"bytes"
	"os"
	"testing"

	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

type countingReader struct {
	*bytes.Reader
	reads int
}

func (r *countingReader) ReadAt(p []byte, offset int64) (int, error) {
	r.reads++
	return r.Reader.ReadAt(p, offset)
}

func TestWalkAcrossChunksStopsUnpackingThem(t *testing.T) {
	data, _ := os.ReadFile("testdata/earliest.h5")
	r, f := &countingReader{Reader: bytes.NewReader(data)}, &file{}
	list, err := f.load(r, r.Size())
	if err != nil {
		t.Fatal(err)
	}
	defer list.Close()
	f.chunks.cache.room, r.reads = 0, 0 // which leaves room for one chunk

	const chunks, indexReads = 6, 2
	column := make([]float64, 5)
	for i := range int64(70) {
		err := list.Find("packed").Read(variable.Block{Start: []int64{0, i % 7}, Count: []int64{5, 1}}, column, nil)
		for row, value := range column {
			if err != nil || value != float64(7*int64(row)+i%7) {
				t.Fatalf("column %d is %v, with error %v", i%7, column, err)
			}
		}
	}
	if held := len(f.chunks.cache.entries); held != 1 || r.reads > chunks*spillAfter+indexReads {
		t.Errorf("%d chunks are held, after %d reads", held, r.reads)
	}
}
