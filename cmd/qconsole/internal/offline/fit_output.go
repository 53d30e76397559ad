package offline

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/qconsole/qconsole/engine/estimate"
	"github.com/qconsole/qconsole/engine/quantum"
)

// Print writes the estimates for a person to read.
func (f *Fitted) Print(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "key\tvalue\tstderr\t95 % range\tcorrelation")
	for i, e := range f.result.Estimates {
		if !e.Determined {
			fmt.Fprintf(table, "%s\tnot determined\t\t\t\n", e.Key)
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
		fmt.Fprintf(table, "%s\t%s\t%#.2g\t%s to %s\t%s\n", e.Key, rounded(e.Value, e.Stderr), e.Stderr,
			rounded(e.Low, e.Stderr), rounded(e.High, e.Stderr), strings.TrimRight(correlations.String(), " "))
	}
	fmt.Fprintf(table, "\nlog likelihood %.4f over %d steps\n", f.LogLik, f.Steps)
	if f.Health.Verdict.Failed() {
		fmt.Fprintf(table, "verdict: the model does NOT fit (%s)\n", f.Health.Verdict)
	} else {
		fmt.Fprintln(table, "verdict: the model fits")
	}
	return table.Flush()
}

// rounded ends a value at the place of its error's second digit.
func rounded(value, stderr float64) string {
	if math.IsInf(value, 0) {
		return strings.ToLower(strings.TrimPrefix(fmt.Sprint(value), "+"))
	}
	digits := math.Floor(math.Log10(max(math.Abs(value), stderr))) - math.Floor(math.Log10(stderr)) + 2
	return strings.TrimSuffix(fmt.Sprintf("%#.*g", int(min(digits, 15)), value), ".")
}

// Save writes the experiment with the fitted values. A key that is not determined
// keeps its best value too, since the others were fitted with it.
func (f *Fitted) Save(w io.Writer) error {
	var settings []string
	var head strings.Builder
	fmt.Fprintf(&head, "# Fitted to %d steps. Verdict: %s.\n", f.Steps, f.Health.Verdict)
	for _, e := range f.result.Estimates {
		if !isCalibration(e.Key) {
			settings = append(settings, e.Key+"="+tomlNumber(e.Value))
		}
		if e.Determined {
			fmt.Fprintf(&head, "#   %s = %s ± %#.2g\n", e.Key, rounded(e.Value, e.Stderr), e.Stderr)
		} else {
			fmt.Fprintf(&head, "#   %s is not determined\n", e.Key)
		}
	}
	if slices.ContainsFunc(f.Keys, isCalibration) {
		head.WriteString("# The calibration is under [device]. To apply it to a file, add --scale device.\n")
		settings = append(settings, f.calibrationSettings()...)
	}
	fitted, err := f.e.With(settings...)
	if err != nil {
		return fmt.Errorf("the fitted values cannot be saved: %w", err)
	}
	_, err = io.WriteString(w, head.String()+"\n"+fitted.TOML())
	return err
}

// calibrationSettings leaves counts and outcomes as the experiment has them.
func (f *Fitted) calibrationSettings() []string {
	var offsets, scales []string
	for i, in := range f.e.Inputs {
		c := estimate.Calibration{Offset: in.Offset, Scale: in.Scale}
		if in.Kind == quantum.Analog || in.Kind == quantum.Heterodyne {
			c = f.result.Calibrations[i]
		}
		offsets, scales = append(offsets, tomlNumber(c.Offset)), append(scales, tomlNumber(c.Scale))
	}
	return []string{"device.input_offset=" + tomlList(offsets), "device.input_scale=" + tomlList(scales)}
}

func tomlNumber(v float64) string {
	if math.IsInf(v, 1) {
		return "inf"
	}
	return strconv.FormatFloat(v, 'e', -1, 64)
}

// tomlList is a single number if that serves for all.
func tomlList(numbers []string) string {
	if len(slices.Compact(slices.Clone(numbers))) == 1 {
		return numbers[0]
	}
	return "[" + strings.Join(numbers, ", ") + "]"
}
