package optimal

import "math"

// The search for the best control is a branch and bound along each ring.
//
// A ring is cut into arcs. At the ends and the middle of each arc stand scouts:
// nodes at which every control is tried, in every sweep. A control stays in the
// running for half an arc only if it could win somewhere inside it, judging by
// its values at the two ends and by how differently the controls' values were
// seen to curve. Halving goes on until one control is left, which then takes
// all the nodes between.
//
// Nothing is assumed about the shape of the cost in u, and no choice is carried
// over from the sweep before, so a minimum that jumps, or a rival that appears
// far away, is found like any other. Only the moves are carried over, since
// charting one takes ten times as long as evaluating it.

const (
	maxArcs = 64
	// caution turns the curvature seen across a span into a bound on that within
	// its halves. A parabola would need 1/4, and a kink 1.
	caution = 2
	// inherit is the least share of that bound that a halving keeps, in case a
	// midpoint falls on the chord by chance.
	inherit = 1.0 / 8
	// indifference is the share of the stake by which a control must win.
	indifference = 5e-8
)

func arcsOf(g *grid) int { return min(maxArcs, (g.angles+1)/2) }

// sweeper takes the value function one step back in time.
type sweeper struct {
	*problem
	field   *field
	arcs    int
	states  []vector
	all     []uint16 // every control
	scouted moves    // every control at every scout
	choices []uint16 // the best control at each node
	chosen  moves    // and its move
	recent  moves    // some that were tried lately between the scouts
	tags    []uint64 // and the node and control of each
	crew    []searcher
}

func newSweeper(p *problem) *sweeper {
	g, controls := &p.grid, len(p.controls)
	s := &sweeper{problem: p, field: newField(g), arcs: arcsOf(g)}
	s.states, s.choices, s.chosen = make([]vector, g.nodes()), make([]uint16, g.nodes()), p.newMoves(g.nodes())
	s.scouted = p.newMoves(g.rings() * 2 * s.arcs * controls)
	s.recent, s.tags = p.newMoves(g.nodes()), make([]uint64, g.nodes())
	for j := range controls {
		s.all = append(s.all, uint16(j))
	}
	for range workers {
		s.crew = append(s.crew, searcher{sweeper: s, tried: p.newMoves(controls)})
	}
	inParallel(g.rings()*2*s.arcs, func(_, scout int) {
		for node := s.post(scout); node < s.post(scout+1); node++ {
			s.states[node] = g.state(node)
			p.chart(&s.chosen, node, &s.states[node], 0)
		}
		state := g.state(s.post(scout))
		for j := range controls {
			p.chart(&s.scouted, scout*controls+j, &state, j)
		}
	})
	return s
}

// post returns a scout's node. Scouts are numbered on from ring to ring.
func (s *sweeper) post(scout int) int {
	return int(int64(scout) * int64(s.grid.angles) / int64(2*s.arcs))
}

// sweep sets earlier to the Bellman backup of later, and s.choices to the
// controls that attain it.
func (s *sweeper) sweep(earlier, later []float64) {
	s.field.fit(later)
	// Rings are shared out whole, unless there are too few to keep the crew busy.
	pieces := min(s.arcs, 1+8*workers/s.grid.rings())
	inParallel(s.grid.rings()*pieces, func(worker, task int) {
		ring, piece := task/pieces, task%pieces
		from, to := s.crew[worker].search(ring, piece*s.arcs/pieces, (piece+1)*s.arcs/pieces)
		s.field.evaluate(earlier[from:to], s.chosen.slice(from, to))
	})
}

// assign gives the nodes from up to to a control.
func (s *sweeper) assign(from, to int, control uint16) {
	for i, was := range s.choices[from:to] {
		if was != control {
			s.choices[from+i] = control
			s.chart(&s.chosen, from+i, &s.states[from+i], int(control))
		}
	}
}

// slackAt returns the difference that is not worth having near a value.
func (p *problem) slackAt(value float64) float64 { return p.slack * (1 + p.Risk*value) }

// best returns the index of the lowest value, or of an earlier one as good.
func (p *problem) best(values []float64) (best int) {
	toBeat, keep := math.Inf(1), 1-p.slack*p.Risk
	for j, v := range values {
		if v < toBeat {
			best, toBeat = j, v*keep-p.slack // v − slackAt(v)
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

// probe is a node with the value there of each control still in the running.
type probe struct {
	node   int
	values []float64
	best   int // an index into values
}

// search chooses the controls on some arcs of a ring, and returns their nodes.
func (w *searcher) search(ring, firstArc, endArc int) (from, to int) {
	scouts, n := 2*w.arcs, len(w.all)
	defer w.values.release(w.values.used)
	scout := func(i int, values []float64) probe {
		row := ring*scouts + i%scouts // the last arc ends where the first began
		w.field.evaluate(values, w.scouted.slice(row*n, (row+1)*n))
		return probe{w.post(ring*scouts + i), values, w.best(values)}
	}
	high := scout(2*firstArc, w.values.take(n))
	low, middle := probe{values: w.values.take(n)}, probe{values: w.values.take(n)}
	from = high.node
	for arc := firstArc; arc < endArc; arc++ {
		low, middle, high = high, scout(2*arc+1, middle.values), scout(2*arc+2, low.values)
		w.arcFrom, w.arcTo = low.node, high.node
		w.assign(low.node, low.node+1, w.all[low.best])
		w.divide(w.all, &low, &middle, &high, 0)
	}
	return from, high.node
}

// divide chooses among the controls at every node between low and high.
func (w *searcher) divide(controls []uint16, low, middle, high *probe, doubt float64) {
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
	doubt = max(caution*(most-least), doubt*inherit)
	w.narrow(controls, low, middle, doubt)
	w.narrow(controls, middle, high, doubt)
}

// narrow drops the controls that cannot win between a and b, and goes on with
// the rest.
func (w *searcher) narrow(controls []uint16, a, b *probe, doubt float64) {
	if b.node-a.node < 2 {
		return
	}
	defer w.values.release(w.values.used)
	defer w.controls.release(w.controls.used)
	margin := doubt - w.slackAt(a.values[a.best])
	beats := func(winner, j int) bool {
		return a.values[j]-a.values[winner] >= margin && b.values[j]-b.values[winner] >= margin
	}
	kept := w.controls.take(len(controls))[:0]
	low, high := probe{a.node, w.values.take(len(controls))[:0], 0}, probe{b.node, w.values.take(len(controls))[:0], 0}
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
		kept, low.values, high.values = append(kept, control), append(low.values, a.values[j]), append(high.values, b.values[j])
	}
	if len(kept) == 1 {
		w.assign(a.node+1, b.node, kept[0])
		return
	}
	middle := w.try(kept, (a.node+b.node)/2)
	w.divide(kept, &low, &middle, &high, doubt)
}

// try evaluates some controls at a node that is not a scout.
func (w *searcher) try(controls []uint16, node int) probe {
	for j, control := range controls {
		w.tried.set(j, &w.recent, w.recall(node, control))
	}
	values := w.values.take(len(controls))
	w.field.evaluate(values, w.tried.slice(0, len(controls)))
	return probe{node, values, w.best(values)}
}

// recall returns where in w.recent a move is, charting it unless it still is
// there. Each arc uses only its own nodes' slots, so workers never meet.
func (w *searcher) recall(node int, control uint16) (slot int) {
	tag := uint64(node+1)<<16 | uint64(control)
	slot = w.arcFrom + int(tag*0x9e3779b97f4a7c15>>32*uint64(w.arcTo-w.arcFrom)>>32)
	if w.tags[slot] != tag {
		w.tags[slot] = tag
		w.chart(&w.recent, slot, &w.states[node], int(control))
	}
	return slot
}

// stack hands out scratch slices, which are released in the reverse order.
type stack[T any] struct {
	items []T
	used  int
}

func (s *stack[T]) take(n int) []T {
	if s.used += n; s.used > len(s.items) {
		s.items = make([]T, 2*s.used) // those already taken keep the old array
	}
	return s.items[s.used-n : s.used : s.used]
}

func (s *stack[T]) release(used int) { s.used = used }
