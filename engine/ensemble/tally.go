package ensemble

import (
	"math"

	"github.com/qconsole/qconsole/engine/quantum"
)

// moments sums up a sample by its size, its mean and its squared distances from
// that mean. Unlike raw sums, these keep the digits of a narrow spread.
type moments struct{ n, mean, squares float64 }

// about returns the moments of n values from the sum of their distances from
// origin, and of the squares of those. Origin should be one of the values.
func about(origin float64, n int, sum, squares float64) moments {
	shift := sum / float64(n)
	return moments{float64(n), origin + shift, max(squares-shift*sum, 0)}
}

func momentsOf(values []float64) moments {
	origin, sum, squares := values[0], 0.0, 0.0
	for _, v := range values {
		d := v - origin
		sum, squares = sum+d, squares+d*d
	}
	return about(origin, len(values), sum, squares)
}

// add pools two samples, by the formula of Chan, Golub and LeVeque.
func (m *moments) add(o moments) {
	if o.n == 0 {
		return
	}
	gap, share := o.mean-m.mean, o.n/(m.n+o.n)
	*m = moments{m.n + o.n, m.mean + gap*share, m.squares + o.squares + m.n*share*gap*gap}
}

func (m moments) deviation() float64 { return math.Sqrt(m.squares / max(m.n-1, 1)) }

func (m moments) estimate() Estimate {
	return Estimate{m.mean, m.deviation(), m.deviation() / math.Sqrt(m.n)}
}

// snapshot describes some paths after one step.
type snapshot struct{ x, y, z, u moments }

func snapshotOf(states []quantum.State, u moments) snapshot {
	origin := states[0].Bloch()
	var sum, squares quantum.Bloch
	for i := range states {
		b := states[i].Bloch()
		x, y, z := b.X-origin.X, b.Y-origin.Y, b.Z-origin.Z
		sum = quantum.Bloch{X: sum.X + x, Y: sum.Y + y, Z: sum.Z + z}
		squares = quantum.Bloch{X: squares.X + x*x, Y: squares.Y + y*y, Z: squares.Z + z*z}
	}
	n := len(states)
	return snapshot{about(origin.X, n, sum.X, squares.X), about(origin.Y, n, sum.Y, squares.Y), about(origin.Z, n, sum.Z, squares.Z), u}
}

func (s *snapshot) add(o *snapshot) {
	s.x.add(o.x)
	s.y.add(o.y)
	s.z.add(o.z)
	s.u.add(o.u)
}

// ending describes some paths once they are over.
type ending struct {
	snapshot
	cost, extraCost, clicks moments
	distribution            Distribution
	rejected                int64
}

func (e *ending) add(o *ending) {
	e.snapshot.add(&o.snapshot)
	e.cost.add(o.cost)
	e.extraCost.add(o.extraCost)
	e.clicks.add(o.clicks)
	e.distribution.add(&o.distribution)
	e.rejected += o.rejected
}

// part is a stretch of one block's statistics under one controller.
type part struct {
	controller int
	first      int // the place of path[0] in the mean path
	path       []snapshot
	end        *ending // nil unless this is the block's last part
}

// tally gathers all the parts under one controller.
type tally struct {
	path []snapshot
	end  ending
}

func (t *tally) add(p part) {
	if p.first == len(t.path) {
		t.path = append(t.path, p.path...) // the first block
	} else {
		for i := range p.path {
			t.path[p.first+i].add(&p.path[i])
		}
	}
	if p.end != nil {
		t.end.add(p.end)
	}
}
