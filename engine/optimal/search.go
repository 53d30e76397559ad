package optimal

import "math"

// The search for the best control is a branch and bound along each ring.
//
// A ring is cut into arcs. The ends and the middle of each arc are anchors:
// nodes at which every control is tried, in every sweep. A control remains a
// candidate for half an arc only if it could win somewhere inside it, judging by
// its values at the two ends and by how differently the controls' values were
// seen to curve. Halving goes on until one control is left, which then takes
// all the nodes between.
//
// Nothing is assumed about the shape of the cost in u, and no choice is carried
// over from the sweep before, so a minimum that jumps, or a new one that appears
// far away, is found like any other. Only the moves are carried over, since
// computing one takes ten times as long as evaluating it.

const (
	maxArcs = 64
	// curvatureFactor turns the curvature seen across a span into a bound on that within
	// its halves. A parabola would need 1/4, and a kink 1.
	curvatureFactor = 2
	// minInherited is the least share of that bound that a halving keeps, in case a
	// midpoint falls on the chord by chance.
	minInherited = 1.0 / 8
	// tieTolerance is the share of costScale by which a control must win.
	tieTolerance = 5e-8
)

func arcsOf(g *grid) int { return min(maxArcs, (g.angles+1)/2) }

// sweeper takes the value function one step back in time.
type sweeper struct {
	*problem
	field       *field
	arcs        int
	states      []vector
	all         []uint16 // every control
	anchorMoves moves    // every control at every anchor
	choices     []uint16 // the best control at each node
	chosen      moves    // and its move
	recent      moves    // some that were tried lately between the anchors
	tags        []uint64 // and the node and control of each
	searchers   []searcher
}

func newSweeper(p *problem) *sweeper {
	g, controls := &p.grid, len(p.controls)
	s := &sweeper{problem: p, field: newField(g), arcs: arcsOf(g)}
	s.states, s.choices, s.chosen = make([]vector, g.nodes()), make([]uint16, g.nodes()), p.newMoves(g.nodes())
	s.anchorMoves = p.newMoves(g.rings() * 2 * s.arcs * controls)
	s.recent, s.tags = p.newMoves(g.nodes()), make([]uint64, g.nodes())
	for j := range controls {
		s.all = append(s.all, uint16(j))
	}
	for range workers {
		s.searchers = append(s.searchers, searcher{sweeper: s, tried: p.newMoves(controls)})
	}
	inParallel(g.rings()*2*s.arcs, func(_, anchor int) {
		for node := s.anchorNode(anchor); node < s.anchorNode(anchor+1); node++ {
			s.states[node] = g.state(node)
			p.computeMove(&s.chosen, node, &s.states[node], 0)
		}
		state := g.state(s.anchorNode(anchor))
		for j := range controls {
			p.computeMove(&s.anchorMoves, anchor*controls+j, &state, j)
		}
	})
	return s
}

// anchorNode returns an anchor's node. Anchors are numbered across all the rings.
func (s *sweeper) anchorNode(anchor int) int {
	return int(int64(anchor) * int64(s.grid.angles) / int64(2*s.arcs))
}

// sweep sets earlier to the Bellman backup of later, and s.choices to the
// controls that attain it.
func (s *sweeper) sweep(earlier, later []float64) {
	s.field.fit(later)
	// Rings are shared out whole, unless there are too few to keep the workers busy.
	pieces := min(s.arcs, 1+8*workers/s.grid.rings())
	inParallel(s.grid.rings()*pieces, func(worker, task int) {
		ring, piece := task/pieces, task%pieces
		from, to := s.searchers[worker].search(ring, piece*s.arcs/pieces, (piece+1)*s.arcs/pieces)
		s.field.evaluate(earlier[from:to], s.chosen.slice(from, to))
	})
}

// assign sets the control of the nodes in [from, to).
func (s *sweeper) assign(from, to int, control uint16) {
	for i, was := range s.choices[from:to] {
		if was != control {
			s.choices[from+i] = control
			s.computeMove(&s.chosen, from+i, &s.states[from+i], int(control))
		}
	}
}

// tieMarginAt returns the margin within which values near this one count as equal.
func (p *problem) tieMarginAt(value float64) float64 { return p.tieMargin * (1 + p.Risk*value) }

// best returns the index of the lowest value, or of an earlier one as good.
func (p *problem) best(values []float64) (best int) {
	toBeat, scale := math.Inf(1), 1-p.tieMargin*p.Risk
	for j, v := range values {
		if v < toBeat {
			best, toBeat = j, v*scale-p.tieMargin // v − tieMarginAt(v)
		}
	}
	return best
}

// searcher is one worker, with its scratch space.
type searcher struct {
	*sweeper
	arcFrom, arcTo int // the nodes of the arc under way
	tried          moves
	values         stack[float64]
	controls       stack[uint16]
}

// probe is a node with the value there of each remaining candidate.
type probe struct {
	node   int
	values []float64
	best   int // an index into values
}

// search chooses the controls on some arcs of a ring, and returns their nodes.
func (w *searcher) search(ring, firstArc, endArc int) (from, to int) {
	anchors, n := 2*w.arcs, len(w.all)
	defer w.values.release(w.values.used)
	anchor := func(i int, values []float64) probe {
		row := ring*anchors + i%anchors // the last arc ends where the first began
		w.field.evaluate(values, w.anchorMoves.slice(row*n, (row+1)*n))
		return probe{w.anchorNode(ring*anchors + i), values, w.best(values)}
	}
	high := anchor(2*firstArc, w.values.take(n))
	low, middle := probe{values: w.values.take(n)}, probe{values: w.values.take(n)}
	from = high.node
	for arc := firstArc; arc < endArc; arc++ {
		low, middle, high = high, anchor(2*arc+1, middle.values), anchor(2*arc+2, low.values)
		w.arcFrom, w.arcTo = low.node, high.node
		w.assign(low.node, low.node+1, w.all[low.best])
		w.divide(w.all, &low, &middle, &high, 0)
	}
	return from, high.node
}

// divide chooses among the controls at every node between low and high.
func (w *searcher) divide(controls []uint16, low, middle, high *probe, errorBound float64) {
	w.assign(middle.node, middle.node+1, controls[middle.best])
	if high.node-low.node <= 2 {
		return
	}
	// Curvature that all the controls share decides nothing.
	t, least, most := float64(middle.node-low.node)/float64(high.node-low.node), math.Inf(1), math.Inf(-1)
	for j, v := range middle.values {
		curve := v - low.values[j] - t*(high.values[j]-low.values[j])
		least, most = min(least, curve), max(most, curve)
	}
	errorBound = max(curvatureFactor*(most-least), errorBound*minInherited)
	w.narrow(controls, low, middle, errorBound)
	w.narrow(controls, middle, high, errorBound)
}

// narrow drops the controls that cannot win between a and b, and goes on with
// the rest.
func (w *searcher) narrow(controls []uint16, a, b *probe, errorBound float64) {
	if b.node-a.node < 2 {
		return
	}
	defer w.values.release(w.values.used)
	defer w.controls.release(w.controls.used)
	margin := errorBound - w.tieMarginAt(a.values[a.best])
	beats := func(winner, j int) bool {
		return a.values[j]-a.values[winner] >= margin && b.values[j]-b.values[winner] >= margin
	}
	kept := w.controls.take(len(controls))[:0]
	low := probe{a.node, w.values.take(len(controls))[:0], 0}
	high := probe{b.node, w.values.take(len(controls))[:0], 0}
	for j, control := range controls {
		if j != a.best && j != b.best && (beats(a.best, j) || beats(b.best, j)) {
			continue
		}
		if j == a.best {
			low.best = len(kept)
		}
		if j == b.best {
			high.best = len(kept)
		}
		kept = append(kept, control)
		low.values, high.values = append(low.values, a.values[j]), append(high.values, b.values[j])
	}
	if len(kept) == 1 {
		w.assign(a.node+1, b.node, kept[0])
		return
	}
	middle := w.try(kept, (a.node+b.node)/2)
	w.divide(kept, &low, &middle, &high, errorBound)
}

// try evaluates some controls at a node that is not an anchor.
func (w *searcher) try(controls []uint16, node int) probe {
	for j, control := range controls {
		w.tried.set(j, &w.recent, w.recentSlot(node, control))
	}
	values := w.values.take(len(controls))
	w.field.evaluate(values, w.tried.slice(0, len(controls)))
	return probe{node, values, w.best(values)}
}

// recentSlot returns a move's index in w.recent, and computes it if it is not there.
// Each arc uses only its own nodes' slots, so workers need no lock.
func (w *searcher) recentSlot(node int, control uint16) (slot int) {
	tag := uint64(node+1)<<16 | uint64(control)
	slot = w.arcFrom + int(tag*0x9e3779b97f4a7c15>>32*uint64(w.arcTo-w.arcFrom)>>32)
	if w.tags[slot] != tag {
		w.tags[slot] = tag
		w.computeMove(&w.recent, slot, &w.states[node], int(control))
	}
	return slot
}

// stack hands out scratch slices, which are released in the reverse order.
type stack[T any] struct {
	items []T
	used  int
}

func (s *stack[T]) take(n int) []T {
	s.used += n
	if s.used > len(s.items) {
		s.items = make([]T, 2*s.used) // those already taken keep the old array
	}
	return s.items[s.used-n : s.used : s.used]
}

func (s *stack[T]) release(used int) { s.used = used }
