package feed

import "github.com/qconsole/qconsole/engine"

// history keeps the latest MaxColumns columns at every zoom, so its size is
// fixed and a view of any width costs only a copy. A full column is merged
// into the level above, which makes a step cost two merges on average.
type history struct {
	steps  int64
	levels [MaxZoom + 1][MaxColumns]Column
	trail  [TrailLength]Point
}

func (h *history) at(zoom int, index int64) *Column { return &h.levels[zoom][index%MaxColumns] }

// add takes in the next step.
func (h *history) add(step *engine.Step) {
	index := h.steps
	h.steps++
	state := step.State.Bloch()
	h.trail[index%TrailLength] = Point{float32(state.X), float32(state.Y), float32(state.Z)}

	*h.at(0, index) = Column{}
	h.at(0, index).Add(step)
	for zoom := 0; zoom < MaxZoom; zoom, index = zoom+1, index/2 {
		parent := h.at(zoom+1, index/2)
		if index%2 == 0 {
			*parent = *h.at(zoom, index)
			return
		}
		parent.Merge(h.at(zoom, index))
	}
}

// open returns the newest column of a level, which is still filling: the
// steps after the last full one, as a full column from each level below.
func (h *history) open(zoom int) (sum Column) {
	for below := range zoom {
		if full := h.steps >> below; full%2 == 1 {
			sum.Merge(h.at(below, full-1))
		}
	}
	return sum
}

func (h *history) fill(view View, dst *Snapshot) {
	end := h.steps
	if view.End > 0 {
		end = min(view.End, end)
	}
	last, full := ColumnOf(end, view.Zoom), h.steps>>view.Zoom
	dst.First, dst.Columns = max(last+1-int64(view.Columns), 0), dst.Columns[:0]
	for index := dst.First; index <= last; index++ {
		switch {
		case index == full:
			dst.Columns = append(dst.Columns, h.open(view.Zoom))
		case index > full-MaxColumns:
			dst.Columns = append(dst.Columns, *h.at(view.Zoom, index))
		default:
			dst.Columns = append(dst.Columns, Column{})
		}
	}
	dst.Trail = dst.Trail[:0]
	for index := max(h.steps-TrailLength, 0); index < h.steps; index++ {
		dst.Trail = append(dst.Trail, h.trail[index%TrailLength])
	}
}
