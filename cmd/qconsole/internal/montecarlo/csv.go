package montecarlo

import (
	"io"
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine/ensemble"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/output"
)

// Columns returns the header of [Report.WriteCSV] for so many controllers.
func Columns(e *experiment.Experiment, controllers int) ([]string, error) {
	quantities := slices.Concat(e.OutputNames(), e.ObservableNames())
	columns := slices.Concat([]string{"step", "t"}, quantities)
	for _, name := range quantities {
		columns = append(columns, name+"_sd")
	}
	if controllers > 1 {
		columns = append(columns, "controller")
	}
	if name, found := firstRepeated(columns); found {
		return nil, fault.Inputf("the table would have two columns called %s: rename the observable or control of that name", name)
	}
	return columns, nil
}

// WriteCSV writes the mean path and the standard deviations about it. In a
// comparison, the controllers follow one another, and a last column names them.
func (r *Report) WriteCSV(w io.Writer) error {
	columns, err := Columns(r.config.Experiment, len(r.Entries))
	if err != nil {
		return err
	}
	table := output.NewCSV(w, columns...)
	var row []ensemble.Estimate
	for _, e := range r.Entries {
		for _, s := range e.Course {
			row = append(append(row[:0], s.Controls...), s.Observables...)
			if s.Step == 0 { // no control has acted yet
				for k := range s.Controls {
					row[k] = ensemble.Estimate{Mean: math.NaN(), SD: math.NaN()}
				}
			}
			table.Int(s.Step).Floats(r.time(s.Step))
			for _, estimate := range row {
				table.Floats(estimate.Mean)
			}
			for _, estimate := range row {
				table.Floats(estimate.SD)
			}
			if len(r.Entries) > 1 {
				table.Text(e.Controller.Name)
			}
			if err := table.End(); err != nil {
				return err
			}
		}
	}
	return nil
}
