package offline

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"text/tabwriter"

	"github.com/qconsole/qconsole/engine/estimate"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/recordings/labfile"
)

// maxFitSteps bounds a fit's memory, at 24 bytes a step.
const maxFitSteps = 100_000_000

// Fitted is what fit reports.
type Fitted struct {
	Estimates   map[string]Estimate `json:"estimates"`
	LogLik      float64             `json:"loglik"`
	Steps       int                 `json:"steps"`
	LeftOut     int                 `json:"left_out"`    // rejected samples that no fit could explain
	Keys        []string            `json:"keys"`        // the order of the correlations
	Correlation [][]*float64        `json:"correlation"` // nil where a key is not determined
}

// Estimate is an estimate.Estimate, with nil for what is infinite.
type Estimate struct {
	Value      *float64 `json:"value"`
	Stderr     *float64 `json:"stderr"`
	Determined bool     `json:"determined"`
	AtBound    bool     `json:"at_bound"`
	Note       string   `json:"note,omitempty"`
}

// load reads a whole record into memory. It lists the samples that the run rejected.
func load(record *labfile.Record) (samples []estimate.Sample, rejected []int, err error) {
	for len(samples) <= maxFitSteps {
		step, err := record.Next()
		if errors.Is(err, io.EOF) {
			return samples, rejected, nil
		} else if err != nil {
			return nil, nil, err
		}
		if step.Rejected {
			rejected = append(rejected, len(samples))
		}
		samples = append(samples, estimate.Sample{U: step.U, DY: step.DY, Reset: step.Reset})
	}
	return nil, nil, fault.Inputf("the record is over the limit of 100 million steps for a fit: lengthen model.dt, or fit a part")
}

// Fit fits the keys to a record. Samples that its run rejected count, unless no
// values of these keys explain them.
func Fit(ctx context.Context, e *experiment.Experiment, record *labfile.Record, keys []string,
	progress func(float64, string),
) (*Fitted, error) {
	samples, rejected, err := load(record)
	if err != nil {
		return nil, err
	}
	result, err := estimate.Fit(ctx, e, samples, keys, progress)
	leftOut := 0
	if errors.As(err, new(*estimate.SampleError)) && rejected != nil {
		for _, i := range rejected {
			samples[i].DY = math.NaN()
		}
		leftOut = len(rejected)
		result, err = estimate.Fit(ctx, e, samples, keys, progress)
	}
	switch {
	case errors.Is(err, quantum.ErrImpossible):
		return nil, fault.Inputf("%w, at every value tried: vary or set detector.dark_rate or model.T1, or check model.initial", err)
	case errors.Is(err, quantum.ErrUnsuited):
		return nil, fault.Inputf("%w: check the row, --offset and --scale", err)
	case errors.As(err, new(*estimate.SampleError)):
		return nil, fault.Input(err)
	case err != nil:
		return nil, err
	}
	fitted := &Fitted{map[string]Estimate{}, result.LogLik, len(samples), leftOut, keys, nil}
	for i, e := range result.Estimates {
		row := make([]*float64, len(keys))
		for j, other := range result.Estimates {
			if e.Determined && other.Determined {
				row[j] = &result.Correlation[i][j]
			}
		}
		fitted.Correlation = append(fitted.Correlation, row)
		fitted.Estimates[e.Key] = Estimate{finite(e.Value), finite(e.Stderr), e.Determined, e.AtBound, e.Note}
	}
	return fitted, nil
}

func finite(x float64) *float64 {
	if math.Abs(x) <= math.MaxFloat64 {
		return &x
	}
	return nil
}

// Print writes the estimates for a person to read.
func (f *Fitted) Print(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "key\tvalue\tstderr\tcorrelation")
	for i, key := range f.Keys {
		e := f.Estimates[key]
		if !e.Determined {
			fmt.Fprintf(table, "%s\tnot determined\t\t\n", key)
			continue
		}
		var correlations strings.Builder
		for _, r := range f.Correlation[i][:i+1] {
			if r == nil {
				correlations.WriteString("    - ")
			} else {
				fmt.Fprintf(&correlations, "%5.2f ", *r)
			}
		}
		// The value ends at the place of its error's second digit.
		digits := math.Floor(math.Log10(max(math.Abs(*e.Value), *e.Stderr))) - math.Floor(math.Log10(*e.Stderr)) + 2
		fmt.Fprintf(table, "%s\t%#.*g\t%#.2g\t%s\n",
			key, int(min(digits, 15)), *e.Value, *e.Stderr, strings.TrimRight(correlations.String(), " "))
	}
	fmt.Fprintf(table, "\nlog likelihood %.4f over %d steps\n", f.LogLik, f.Steps)
	return table.Flush()
}
