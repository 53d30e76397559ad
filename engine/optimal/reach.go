package optimal

import (
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine/quantum"
)

// setKind is a kind of region that the state cannot leave.
type setKind int

// The sets, each containing the one before.
const (
	circleSet setKind = iota // a great circle of pure states
	discSet                  // a plane section through the centre
	ballSet                  // every state
)

func (s setKind) String() string { return [...]string{"circle", "disc", "ball"}[s] }

const (
	onSet    = 1e-9  // a state this close to a set counts as on it
	rounding = 1e-12 // a map that leaves a set by less than this counts as keeping to it
)

// region is a setKind with its place in Bloch space.
type region struct {
	set   setKind
	frame frame
}

// contains reports whether a state lies in the region.
func (r *region) contains(b quantum.Bloch) bool {
	return r.set == ballSet || math.Abs(b.Dot(r.frame[2])) <= onSet && (r.set == discSet || b.Length() >= 1-onSet)
}

// reach returns the smallest region that holds the starts and that no control
// or outcome leads out of.
func reach(r *Request) (region, error) {
	maps, err := possibleMaps(r)
	if err != nil {
		return region{}, err
	}
	starts := append([]quantum.Bloch{r.Experiment.Initial}, r.Starts...)
	var space subspace
	for _, start := range starts {
		space = space.closed(maps).with(start, onSet)
	}
	space = space.closed(maps)
	// A point or a line needs a plane around it, and any closed one will do.
	for _, axis := range []quantum.Bloch{{Z: 1}, {X: 1}, {Y: 1}} {
		if wider := space.with(axis, onSet).closed(maps); len(wider) <= 2 {
			space = wider
		}
	}
	if len(space) != 2 {
		return region{ballSet, frameAround(quantum.Bloch{Y: 1})}, nil
	}
	circle := region{circleSet, frameAround(cross(space[0], space[1]))}
	if slices.ContainsFunc(starts, func(b quantum.Bloch) bool { return !circle.contains(b) }) ||
		slices.ContainsFunc(maps, func(m matrix) bool { return m.mixes(&circle.frame) }) {
		return region{discSet, circle.frame}, nil
	}
	return circle, nil
}

// possibleMaps returns what a step can do to the state, in the lab's frame.
// Another controller may drive while this one prepares, so it tries further
// controls, spaced by the golden ratio to miss the zeros of periodic terms.
func possibleMaps(r *Request) ([]matrix, error) {
	limits := r.Experiment.Control
	controls := append(evenControls(limits, r.withDefaults(circleSet).Controls), limits.Safe)
	for k := 1.0; k <= 16; k++ {
		controls = append(controls, limits.Min+(limits.Max-limits.Min)*math.Mod(k*math.Phi, 1))
	}
	actions, err := newActions(r.Experiment, r.Tilt(), controls, &labFrame)
	if err != nil {
		return nil, err
	}
	var maps []matrix
	for j, a := range actions {
		maps = append(maps, a.outcomes...)
		if r.Unsampled || limits.Delay > 0 && limits.Predict {
			step, _ := r.Experiment.Model.Step(controls[j]) // newActions has accepted it
			maps = append(maps, labFrame.matrix(step.Master.Apply))
		}
	}
	return maps, nil
}

// mixes reports whether m takes any pure state of f's circle to a mixed one.
// The loss of purity is quadratic in sin θ and cos θ, so five angles decide.
func (m *matrix) mixes(f *frame) bool {
	for k := range 5 {
		sin, cos := math.Sincos(2 * math.Pi * float64(k) / 5)
		state := labFrame.vector(1, f.bloch(vector{1, sin, cos, 0}))
		if next := m.apply(&state); next[0]-next.bloch().Length() > rounding*max(1, next[0]) {
			return true
		}
	}
	return false
}

// subspace is an orthonormal basis of part of Bloch space.
type subspace []quantum.Bloch

// outside returns the part of b that is orthogonal to s.
func (s subspace) outside(b quantum.Bloch) quantum.Bloch {
	for _, axis := range s {
		b = plus(b, -b.Dot(axis), axis)
	}
	return b
}

// with returns s widened to hold b, unless it does already, to within tolerance.
func (s subspace) with(b quantum.Bloch, tolerance float64) subspace {
	if b = s.outside(b); b.Length() <= tolerance || len(s) == 3 {
		return s
	}
	b = s.outside(b) // a second pass removes the rounding error of the first
	return append(slices.Clip(s), b.Scale(1/b.Length()))
}

// closed returns s widened until no map leads out of it. The largest departure
// is added first, since rounding affects its direction least.
func (s subspace) closed(maps []matrix) subspace {
	var farthest quantum.Bloch
	for _, b := range append(subspace{{}}, s...) {
		state := labFrame.vector(1, b)
		for i := range maps {
			next := maps[i].apply(&state)
			if departure := s.outside(next.bloch()).Scale(1 / max(1, next[0])); departure.Length() > farthest.Length() {
				farthest = departure
			}
		}
	}
	if wider := s.with(farthest, rounding); len(wider) > len(s) {
		return wider.closed(maps)
	}
	return s
}

// frameAround returns a frame that depends only on the plane with the given
// normal. Angles start as near to +z as the plane allows, and turn towards +x.
func frameAround(normal quantum.Bloch) frame {
	const minLength = 1e-3
	for _, part := range []*float64{&normal.X, &normal.Y, &normal.Z} {
		if math.Abs(*part) < rounding {
			*part = 0
		}
	}
	axes := subspace{normal.Scale(1 / normal.Length())}
	for _, axis := range []quantum.Bloch{{Z: 1}, {X: 1}, {Y: 1}} {
		axes = axes.with(axis, minLength)
	}
	return frame{axes[2], axes[1], cross(axes[1], axes[2])}
}

func cross(a, b quantum.Bloch) quantum.Bloch {
	return quantum.Bloch{X: a.Y*b.Z - a.Z*b.Y, Y: a.Z*b.X - a.X*b.Z, Z: a.X*b.Y - a.Y*b.X}
}
