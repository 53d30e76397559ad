package simd

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func noise(r *rand.Rand, n int) []float64 {
	values := Alloc(n)
	for i := range values {
		values[i] = r.NormFloat64()
	}
	return values
}

func agree(t *testing.T, what any, got, want []float64) {
	t.Helper()
	for i := range want {
		if !(math.Abs(got[i]-want[i]) <= 1e-13*math.Abs(want[i])+1e-14) {
			t.Fatalf("%+v: entry %d is %v, want %v", what, i, got[i], want[i])
		}
	}
}

func TestSumsAreTheirDefinition(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	const rows, slots = 7, 40
	for _, lanes := range []int{1, Narrow, Wide, 2 * Wide} {
		for columns := 1; columns < 20; columns++ {
			for _, scalar := range []bool{false, true} {
				layout := Layout{lanes, scalar, columns, rows}
				src, coef, want := noise(r, slots*lanes), noise(r, slots*lanes), make([]float64, rows*columns*lanes)
				sums := make([]Sum, rows)
				for row := range sums {
					sums[row].Dst = row
					for range r.IntN(5) {
						term := Term{r.IntN(slots), r.IntN(slots - columns + 1)}
						sums[row].Terms = append(sums[row].Terms, term)
						for i := range columns * lanes {
							factor := coef[term.Coef*lanes+i%lanes]
							if scalar {
								factor = coef[term.Coef]
							}
							want[(row+i/lanes*rows)*lanes+i%lanes] += factor * src[term.Src*lanes+i]
						}
					}
				}
				p := Compile(layout, sums)
				for _, run := range []func(dst, src, coef []float64){p.Run, p.runPortable} {
					got := noise(r, len(want))
					run(got, src, coef)
					agree(t, layout, got, want)
				}
			}
		}
	}
}

func TestKernelsCoverEveryLength(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for n := range 14 {
		x, y, fours := noise(r, n), noise(r, n), noise(r, 4*n)
		added, weighed, totals := make([]float64, n), make([]float64, n), make([]float64, 2)
		outside := uint64(0)
		for i := range n {
			added[i], weighed[i] = x[i]-0.3*y[i], fours[4*i]+2*fours[4*i+1]+3*fours[4*i+2]+5*fours[4*i+3]
			totals[0], totals[1] = totals[0]+x[i]-7, totals[1]+(x[i]-7)*(x[i]-7)
			if math.Abs(x[i]) > 1.5 {
				outside |= 1 << i
			}
		}
		got := make([]float64, n)
		AddScaled(got, x, -0.3, y)
		agree(t, "AddScaled", got, added)
		AddProducts(got, x, 0.1, slices.Repeat([]float64{-3}, n), y)
		agree(t, "AddProducts", got, added)
		Weigh(got, fours, &[4]float64{1, 2, 3, 5})
		agree(t, "Weigh", got, weighed)
		sum, squares := Deviations(x, 7)
		agree(t, "Deviations", []float64{sum, squares}, totals)
		if Outside(x, -1.5, 1.5) != outside || !AllWithin(x, -9, 9) || AllWithin(append([]float64{math.NaN()}, x...), -9, 9) {
			t.Errorf("%v is not outside at %b", x, outside)
		}
	}
}

func TestNormaliseAgreesWithThePortableCode(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	for _, lanes := range []int{Narrow, Wide} {
		for levels := 2; levels < 6; levels++ {
			got := noise(r, levels*levels*lanes)
			for i := range levels * lanes {
				got[i/lanes*(levels+1)*lanes+i%lanes] = 10 + r.Float64()
			}
			got[0], got[lanes], got[levels*lanes] = 1e-300, -1e-300, 0 // lane 0 is floored and flushed
			got[1], got[2+lanes], got[lanes-1] = -1, 1e3, math.Inf(1)
			want, gotTraces, wantTraces := slices.Clone(got), make([]float64, lanes), make([]float64, lanes)
			for _, suspects := range []uint64{Normalise(got, slices.Clone(got), levels+1, gotTraces), normalisePortable(want, want, levels+1, wantTraces)} {
				if suspects != 0b110|1<<(lanes-1) {
					t.Fatalf("%d levels: the suspects are %b", levels, suspects)
				}
			}
			if got[0] != Floor || got[lanes] != 0 {
				t.Errorf("tiny entries became %v and %v", got[0], got[lanes])
			}
			agree(t, levels, gotTraces[:lanes-1], wantTraces[:lanes-1])
			for slot := range levels * levels {
				agree(t, levels, got[slot*lanes:][:lanes-1], want[slot*lanes:][:lanes-1])
			}
		}
	}
}
