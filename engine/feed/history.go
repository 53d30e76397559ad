package feed

import "github.com/qconsole/qconsole/engine"

// history keeps the latest MaxColumns columns at every zoom, so its size is
// fixed and a view of any width costs only a copy. A full column is merged
// into the level above, which makes a step cost two merges on average.
type history struct {
	series *Series
	width  int // of a column, without the overlays
	steps  int64
	spans  []Span
}

func newHistory(series *Series) history {
	return history{series: series, width: series.framed(), spans: make([]Span, (MaxZoom+1)*MaxColumns*series.framed())}
}

func (h *history) at(zoom int, index int64) Column {
	return h.spans[(zoom*MaxColumns+int(index%MaxColumns))*h.width:][:h.width]
}

// add takes in the next step.
func (h *history) add(f *engine.Frame) {
	index := h.steps
	h.steps++
	clear(h.at(0, index))
	h.series.Add(h.at(0, index), f)
	for zoom := 0; zoom < MaxZoom; zoom, index = zoom+1, index/2 {
		parent := h.at(zoom+1, index/2)
		if index%2 == 0 {
			copy(parent, h.at(zoom, index))
			return
		}
		parent.Merge(h.at(zoom, index))
	}
}

// mergeOpen takes in the newest column of a level, which is still filling: the
// steps after the last full one, as a full column from each level below.
func (h *history) mergeOpen(dst Column, zoom int) {
	for below := range zoom {
		if full := h.steps >> below; full%2 == 1 {
			dst.Merge(h.at(below, full-1))
		}
	}
}

// fill takes a snapshot whose columns are empty, and as many as the view may need.
func (h *history) fill(view View, dst *Snapshot) {
	first, columns := view.Range(h.steps)
	dst.First, dst.Columns = first, dst.Columns[:columns]
	full := h.steps >> view.Zoom
	for i, column := range dst.Columns {
		if index := first + int64(i); index == full {
			h.mergeOpen(column, view.Zoom)
		} else if index > full-MaxColumns {
			copy(column, h.at(view.Zoom, index))
		}
	}
}
