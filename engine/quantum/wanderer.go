package quantum

import (
	"github.com/qconsole/qconsole/internal/stream"
)

// wanderer is the plant of a system with a [Grid]. The general carrier in it holds
// the states, and each takes its step by the system at its own point.
type wanderer struct {
	*general
	grid   *Grid
	points []carrier // of one path, and each made when it is first needed
	at     []int     // each path's point
	start  int

	state, u, samples []float64 // of one path
}

func newWanderer(s *System, paths int) *wanderer {
	shape := s.Shape()
	w := &wanderer{
		general: newGeneral(s, paths, false), grid: s.Grid, points: make([]carrier, len(s.Grid.Systems)), at: make([]int, paths),
		state: make([]float64, len(s.Initial)), u: make([]float64, shape.Outputs), samples: make([]float64, shape.Inputs),
	}
	w.estimates = make([]float64, 2*len(s.Grid.Axes)*paths)
	for k, axis := range s.Grid.Axes {
		_, stride := s.Grid.place(0, k)
		w.start += axis.Start * stride
	}
	for path := range paths {
		w.forget(path)
	}
	return w
}

// forget takes a path back to the point at which it started.
func (w *wanderer) forget(path int) { w.moveTo(path, w.start) }

func (w *wanderer) moveTo(path, point int) {
	w.at[path] = point
	for k, axis := range w.grid.Axes {
		index, _ := w.grid.place(point, k)
		w.estimates[2*k*w.paths+path] = axis.Values[index]
	}
}

func (w *wanderer) draw(t float64, u []float64, bits []uint64, samples []float64) error {
	if len(w.points) == 1 {
		return w.general.draw(t, u, bits, samples)
	}
	for path, point := range w.at {
		if w.points[point] == nil {
			w.points[point] = plantCarrier(w.grid.Systems[point], 1)
		}
		for k := range w.u {
			w.u[k] = u[k]
			if len(u) > len(w.u) {
				w.u[k] = u[k*w.paths+path]
			}
		}
		w.get(path, w.state)
		w.points[point].set(0, w.state)
		if err := w.points[point].draw(t, w.u, bits[path:path+1], w.samples); err != nil {
			return err
		}
		w.points[point].get(0, w.state)
		w.set(path, w.state)
		for i, sample := range w.samples {
			samples[i*w.paths+path] = sample
		}
		w.drift(path, stream.New(bits[path], 1))
	}
	for of := range w.groups {
		w.addToAverages(of)
	}
	return nil
}

func (w *wanderer) drift(path int, random stream.Stream) {
	for k := range w.grid.Axes {
		axis := &w.grid.Axes[k]
		rounds, chance := axis.walk(w.system.Dt)
		for range rounds {
			index, stride := w.grid.place(w.at[path], k)
			switch x := stream.Uniform(random.Uint64()); {
			case x < chance && index > 0:
				w.moveTo(path, w.at[path]-stride)
			case x > 1-chance && index < len(axis.Values)-1:
				w.moveTo(path, w.at[path]+stride)
			}
		}
	}
}
