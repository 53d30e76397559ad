package ring

import (
	"runtime"
	"testing"
)

func TestRowsArriveWholeAndInOrder(t *testing.T) {
	const total = 20_000
	r := New(7, 2)
	go func() {
		for n := 0.0; n < total; runtime.Gosched() {
			if row := r.Next(); row != nil {
				row[0], row[1] = n, -n
				r.Put()
				n++
			}
		}
	}()
	for want := 0.0; want < total; runtime.Gosched() {
		for row := range r.Drain {
			if row[0] != want || row[1] != -want {
				t.Fatalf("got %v in place of row %v", row, want)
			}
			want++
		}
	}
}
