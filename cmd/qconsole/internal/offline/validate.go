package offline

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"text/tabwriter"

	"github.com/qconsole/qconsole/engine/estimate"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/figure"
	"github.com/qconsole/qconsole/recordings/labfile"
)

// Validated is what validate reports.
type Validated struct {
	Agrees      bool                  `json:"agrees"`
	Observables map[string]Comparison `json:"observables"`
	Notes       []string              `json:"-"`

	comparisons []estimate.Comparison
}

// Comparison is an estimate.Comparison, with nil for a slope that is unknown.
type Comparison struct {
	Shots  int      `json:"shots"`
	Slope  *float64 `json:"slope"`
	Stderr *float64 `json:"stderr"`
	PValue float64  `json:"p_value"`
	Bins   []Bin    `json:"bins"`
}

// Bin is an estimate.Bin.
type Bin struct {
	Shots     int     `json:"shots"`
	Predicted float64 `json:"predicted"`
	Found     float64 `json:"found"`
	Stderr    float64 `json:"stderr"`
}

// Validate compares the filter's predictions with the readouts of a record's shots.
func Validate(ctx context.Context, e *experiment.Experiment, record *labfile.Record, readouts Readouts) (*Validated, error) {
	whole, err := load(e, record, readouts)
	if err != nil {
		return nil, err
	}
	var result *estimate.Validation
	_, err = whole.withRejected(func() (err error) {
		result, err = estimate.Validate(ctx, e, &whole.Record)
		return err
	})
	if err != nil {
		return nil, whole.explain(record, err)
	}
	v := &Validated{result.Agrees, map[string]Comparison{}, whole.notes(result.Truncation), result.Comparisons}
	for _, c := range result.Comparisons {
		var bins []Bin
		for _, b := range c.Bins {
			bins = append(bins, Bin(b))
		}
		v.Observables[c.Name] = Comparison{c.Shots, finite(c.Slope), finite(c.Stderr), c.PValue, bins}
	}
	return v, nil
}

// Failure returns an error with the likely cause, unless the predictions agree.
func (v *Validated) Failure() error {
	if v.Agrees {
		return nil
	}
	worst := slices.MinFunc(v.comparisons, func(a, b estimate.Comparison) int { return cmp.Compare(a.PValue, b.PValue) })
	const plain = 2 // standard errors
	cause := "are off on average: check the offset, the drive and model.initial, or give --readout-error for each result"
	switch {
	case worst.Slope < -plain*worst.Stderr:
		cause = "go against the results: check --outcome-map, and the sign of the scale"
	case worst.Slope < 1-plain*worst.Stderr:
		cause = "are too sure: the efficiency may be lower or the decay faster, or the readout needs --readout-error"
	case worst.Slope > 1+plain*worst.Stderr:
		cause = "are too timid: the efficiency may be higher, or --readout-error lower"
	}
	return fmt.Errorf("the filter does not agree with the readouts. Its predictions of %s %s", worst.Name, cause)
}

// Print writes the comparisons for a person to read.
func (v *Validated) Print(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "observable\tshots\tslope\tp value\tverdict")
	for _, c := range v.comparisons {
		slope, verdict := "-", "agrees"
		if !math.IsNaN(c.Slope) {
			slope = fmt.Sprintf("%s ± %#.2g", rounded(c.Slope, c.Stderr), c.Stderr)
		}
		if !c.Agrees {
			verdict = "DISAGREES"
		}
		fmt.Fprintf(table, "%s\t%d\t%s\t%.2g\t%s\n", c.Name, c.Shots, slope, c.PValue, verdict)
	}
	if v.Agrees {
		fmt.Fprintln(table, "\nthe filter agrees with the readouts")
	}
	return table.Flush()
}

var axisColours = map[string]figure.Colour{"x": figure.X, "y": figure.Y, "z": figure.Z}

// Figure charts found against predicted, for the first few observables.
func (v *Validated) Figure() figure.Figure {
	const maxPanels = 6
	f := figure.Figure{Title: "found against predicted, ± 1 standard error"}
	for _, c := range v.comparisons[:min(len(v.comparisons), maxPanels)] {
		f.Panels = append(f.Panels, panelOf(c))
	}
	return f
}

func panelOf(c estimate.Comparison) figure.Panel {
	low, high := c.Bins[0].Predicted, c.Bins[len(c.Bins)-1].Predicted
	margin, dash := (high-low)/20, (high-low)/80
	if math.IsNaN(c.Slope) { // every prediction is the same
		margin, dash = 0.5, 0.01
	}
	ends := []float64{low - margin, high + margin}
	panel := figure.Panel{XLabel: "predicted " + c.Name, YLabel: "found " + c.Name}
	panel.Series = []figure.Series{{Name: "perfect agreement", Colour: figure.Muted, X: ends, Y: ends}}
	for _, b := range c.Bins { // each is a dash, in a box as high as its error
		twice := func(v float64) []float64 { return []float64{v, v} }
		panel.Series = append(panel.Series, figure.Series{
			Colour: axisColours[c.Name], X: []float64{b.Predicted - dash, b.Predicted + dash},
			Y: twice(b.Found), Low: twice(b.Found - b.Stderr), High: twice(b.Found + b.Stderr),
		})
	}
	return panel
}
