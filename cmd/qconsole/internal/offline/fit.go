package offline

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/engine/estimate"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/recordings/labfile"
)

// Fitted is what fit reports.
type Fitted struct {
	Estimates   map[string]Estimate `json:"estimates"`
	LogLik      float64             `json:"loglik"`
	Steps       int                 `json:"steps"`
	LeftOut     int                 `json:"left_out"`    // rejected samples that no fit could explain
	Keys        []string            `json:"keys"`        // the order of the correlations
	Correlation [][]*float64        `json:"correlation"` // nil where a key is not determined
	// Health is that of the first input whose model fails, or else of the first.
	Health      estimate.Health            `json:"health"`
	InputHealth map[string]estimate.Health `json:"input_health"`

	Notes []string `json:"-"` // all that the user should be told beside the table

	e      *experiment.Experiment
	result *estimate.Result
}

// Estimate is an estimate.Estimate, with nil for what is infinite.
type Estimate struct {
	Value      *float64 `json:"value"`
	Stderr     *float64 `json:"stderr"`
	Low        *float64 `json:"low"`
	High       *float64 `json:"high"`
	Determined bool     `json:"determined"`
	AtBound    bool     `json:"at_bound"`
	Note       string   `json:"note,omitempty"`
}

func isCalibration(key string) bool {
	word, _, _ := strings.Cut(key, ".")
	return word == "offset" || word == "scale"
}

func isBandwidth(key string) bool {
	return strings.HasSuffix("."+key, ".bandwidth") && !strings.HasPrefix(key, "params.")
}

// NeedsRaw reports whether a fit of these keys wants a record's raw readings.
func NeedsRaw(keys []string) bool {
	return slices.ContainsFunc(keys, isCalibration) || slices.ContainsFunc(keys, isBandwidth)
}

// NeedsScale reports whether the keys vary a bandwidth but no scale. The noise that
// --scale auto measures depends on the bandwidth, so it cannot be trusted then.
func NeedsScale(keys []string) bool {
	isScale := func(key string) bool { return strings.HasPrefix(key+".", "scale.") }
	return slices.ContainsFunc(keys, isBandwidth) && !slices.ContainsFunc(keys, isScale)
}

// Fit fits the keys to a record, which is raw if [NeedsRaw] says so.
func Fit(ctx context.Context, e *experiment.Experiment, record *labfile.Record, keys []string, readouts Readouts,
	progress func(float64, string),
) (*Fitted, error) {
	whole, err := load(e, record, readouts)
	if err != nil {
		return nil, err
	}
	for i := 0; NeedsRaw(keys) && i < len(e.Inputs); i++ {
		c := record.Calibration(i)
		whole.Calibrations = append(whole.Calibrations, estimate.Calibration{Offset: c.Offset, Scale: c.Scale, Rows: c.Rows})
	}
	f := &Fitted{Estimates: map[string]Estimate{}, InputHealth: map[string]estimate.Health{}, Steps: whole.steps, e: e}
	f.LeftOut, err = whole.withRejected(func() (err error) {
		f.result, err = estimate.FitRecord(ctx, e, &whole.Record, keys, progress)
		return err
	})
	if failed := new(estimate.SampleError); errors.As(err, &failed) && errors.Is(err, quantum.ErrImpossible) {
		failed.Err = fmt.Errorf("%w, at every value tried", failed.Err)
	}
	if err != nil {
		return nil, whole.explain(record, err)
	}
	f.LogLik, f.Notes = f.result.LogLik, whole.notes(f.result.Truncation)
	if f.LeftOut > 0 {
		f.note("warning: these keys cannot explain the samples that the run rejected, so all %d are left out: "+
			"vary a dark rate or a decay as well", f.LeftOut)
	}
	f.addEstimates()
	f.addHealth()
	return f, nil
}

func (f *Fitted) note(format string, args ...any) {
	f.Notes = append(f.Notes, fmt.Sprintf(format, args...))
}

func (f *Fitted) addEstimates() {
	for i, e := range f.result.Estimates {
		row := make([]*float64, len(f.result.Estimates))
		for j, other := range f.result.Estimates {
			if e.Determined && other.Determined {
				row[j] = &f.result.Correlation[i][j]
			}
		}
		f.Keys, f.Correlation = append(f.Keys, e.Key), append(f.Correlation, row)
		f.Estimates[e.Key] = Estimate{finite(e.Value), finite(e.Stderr), finite(e.Low), finite(e.High), e.Determined, e.AtBound, e.Note}
		if !e.Determined {
			f.note("warning: the data cannot determine %s: %s", e.Key, e.Note)
		} else if e.Note != "" {
			f.note("%s: %s", e.Key, e.Note)
		}
	}
}

func (f *Fitted) addHealth() {
	for i, h := range f.result.Health {
		name := f.e.Inputs[i].Name
		f.InputHealth[name] = h
		if i == 0 || h.Verdict.Failed() && !f.Health.Verdict.Failed() {
			f.Health = h
		}
		if h.Verdict.Failed() {
			f.note("warning: even at its best the model does not fit %s (%s), so do not trust these values: %s", name, h.Verdict, h.Advice)
		}
	}
}

func finite(x float64) *float64 {
	if math.Abs(x) <= math.MaxFloat64 {
		return &x
	}
	return nil
}
