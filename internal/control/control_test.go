package control

import (
	"fmt"
	"testing"
)

func TestAnOutputTakesEffectAfterTheDelay(t *testing.T) {
	for steps, want := range []string{"[] 1 [] 2 [] 3 [] 4 ", "[[0]] 0 [[1]] 1 [[2]] 2 [[3]] 3 ", "[[0] [0]] 0 [[0] [1]] 0 [[1] [2]] 1 [[2] [3]] 2 "} {
		d, got := NewDelay(steps, []float64{0}), ""
		for u := 1.0; u <= 4; u++ {
			got += fmt.Sprint(d.Pending(), " ")
			got += fmt.Sprint(d.Shift([]float64{u})[0], " ")
		}
		if got != want {
			t.Errorf("a delay of %d gives %s, want %s", steps, got, want)
		}
	}
}
