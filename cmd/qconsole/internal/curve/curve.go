// Package curve draws the learning curve of a training, in place on a terminal.
package curve

import (
	"fmt"
	"io"
	"os"
	"time"

	"golang.org/x/term"

	"github.com/qconsole/qconsole/internal/figure"
	"github.com/qconsole/qconsole/internal/train"
	"github.com/qconsole/qconsole/tui"
)

const (
	interval = 200 * time.Millisecond
	// The lines that tui.Plot takes for one panel, and the fewest columns.
	plotRows, plotColumns = 12, 40
)

// Live redraws a curve as it grows.
type Live struct {
	terminal *os.File
	ascii    bool
	drawn    time.Time
}

// New returns nil unless w is a terminal with room for the curve.
func New(w io.Writer, ascii bool) *Live {
	file, ok := w.(*os.File)
	if !ok {
		return nil
	}
	columns, rows, err := term.GetSize(int(file.Fd()))
	if err != nil || columns < plotColumns || rows <= plotRows {
		return nil
	}
	return &Live{terminal: file, ascii: ascii}
}

// Show draws over the last drawing, unless that is recent and training goes on.
func (l *Live) Show(r *train.Result) {
	if r.Stopped == "" && time.Since(l.drawn) < interval {
		return
	}
	if !l.drawn.IsZero() {
		fmt.Fprintf(l.terminal, "\r\x1b[%dA", plotRows)
	}
	l.drawn = time.Now()
	_ = tui.Plot(l.terminal, plot(r), l.ascii) // a lost terminal must not lose the training
}

func plot(r *train.Result) figure.Figure {
	batches := figure.Series{Name: "batch", Colour: figure.Muted, Y: r.Batches}
	for i := range r.Batches {
		batches.X = append(batches.X, float64(i))
	}
	validation := figure.Series{Name: "validation", Colour: figure.Z}
	for _, p := range r.Validation {
		validation.X, validation.Y = append(validation.X, float64(p.Updates)), append(validation.Y, p.Mean)
	}
	// The first costs dwarf the later ones, so they leave the chart in time.
	const early = 10
	if len(validation.X) > 2 && len(batches.X) > early {
		batches.X, batches.Y = batches.X[early:], batches.Y[early:]
		validation.X, validation.Y = validation.X[1:], validation.Y[1:]
	}
	last := r.Validation[len(r.Validation)-1]
	title := fmt.Sprintf("update %-5d cost %.5g ± %.2g, from %.4g", r.Updates, last.Mean, last.StdErr, r.Validation[0].Mean)
	return figure.Figure{
		Title:  fmt.Sprintf("%-60s", title), // the padding covers a longer title
		Panels: []figure.Panel{{XLabel: "update", YLabel: "cost", Series: []figure.Series{batches, validation}}},
	}
}
