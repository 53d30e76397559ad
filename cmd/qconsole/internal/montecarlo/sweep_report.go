package montecarlo

import (
	"fmt"
	"io"
	"math"
	"reflect"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/output"
	"github.com/qconsole/qconsole/internal/text"
)

// reading names one estimate of an ensemble, as the CSV does: cost, clicks,
// final_NAME or mean_NAME.
type reading string

// readingsOf lists what an experiment's ensembles estimate, the most telling first.
func readingsOf(e *experiment.Experiment) (readings []reading) {
	if e.Objective != nil {
		readings = append(readings, "cost")
	}
	names := e.ObservableNames()
	for _, name := range appendNew([]string{names[principal(e)]}, names...) {
		readings = append(readings, reading("final_"+name), reading("mean_"+name))
	}
	if slices.ContainsFunc(e.Inputs, func(in experiment.Input) bool { return in.Kind == quantum.Counting }) {
		readings = append(readings, "clicks")
	}
	return readings
}

func chooseReading(readings []reading, name string) (reading, error) {
	var names []string
	for _, r := range readings {
		if name == "" || name == string(r) {
			return r, nil
		}
		names = append(names, string(r))
	}
	return "", fault.Inputf("--show: there is no figure %q: %s", name, text.Suggest(name, names))
}

func (r reading) label() string { return strings.Replace(string(r), "_", " ", 1) }

// at returns the reading at a point, or nil if that point has none.
func (r reading) at(p point) *measure {
	kind, observable, _ := strings.Cut(string(r), "_")
	byName := p.result.Mean
	switch kind {
	case "cost":
		return p.result.Cost
	case "clicks":
		return p.result.Clicks
	case "final":
		byName = p.result.Final
	}
	m, _ := byName.get(observable).(*measure)
	return m
}

// meanAt returns the reading's mean and standard error, or NaN for what is unknown.
func (r reading) meanAt(p point) (mean, stdErr float64) {
	m := r.at(p)
	switch {
	case m == nil:
		return math.NaN(), math.NaN()
	case m.StdErr == nil:
		return m.Mean, math.NaN()
	}
	return m.Mean, *m.StdErr
}

// Notes returns the first warning of each kind.
func (s *Sweep) Notes() []string {
	notes := slices.Clone(s.warnings)
	var warned []string
	for _, p := range s.points {
		if len(p.warnings) > 0 {
			warned = append(warned, fmt.Sprintf("%s (at %s", p.warnings[0], p))
		}
	}
	if len(warned) == 1 {
		notes = append(notes, warned[0]+")")
	} else if len(warned) > 1 {
		notes = append(notes, fmt.Sprintf("%s, and %s more)", warned[0], plural(int64(len(warned)-1), "point")))
	}
	first := s.points[0].result
	differs := func(p point) bool {
		return !reflect.DeepEqual(p.result.Mean, first.Mean) || !reflect.DeepEqual(p.result.Cost, first.Cost)
	}
	if len(s.points) > 1 && !slices.ContainsFunc(s.points, differs) {
		notes = append(notes, "warning: every point gave the same result: check that the experiment or its controller uses the key")
	}
	return notes
}

func (s *Sweep) title() string {
	return text.Line(fmt.Sprintf("%s: %s of %s each, %s", s.study.Experiment.Name,
		plural(int64(len(s.points)), "point"), plural(s.study.Paths, "path"), seedOf(s.study.Config)))
}

// Summary returns the object that --json prints.
func (s *Sweep) Summary() any {
	type pointSummary struct {
		Set object `json:"set"`
		summary
	}
	points := make([]pointSummary, len(s.points))
	for i, p := range s.points {
		points[i] = pointSummary{settingsObject(p.settings), p.result}
	}
	return object{{"paths", s.study.Paths}, {"seed", s.study.Seed}, {"first_path", s.study.First}, {"points", points}}
}

// WriteTable writes the main figures for people, a point a row.
func (s *Sweep) WriteTable(w io.Writer) error {
	var page strings.Builder
	page.WriteString(s.title() + "; mean ± standard error\n\n")
	table := tabwriter.NewWriter(&page, 0, 0, 2, ' ', 0)
	readings := appendNew([]reading{s.shown}, s.readings[:min(len(s.readings), 3)]...)
	var cells []string
	for _, a := range s.axes {
		cells = append(cells, text.Line(a.key))
	}
	for _, r := range readings {
		cells = append(cells, " "+r.label())
	}
	fmt.Fprintln(table, strings.Join(cells, "\t"))
	lowest := s.cheapest()
	for i, p := range s.points {
		cells = cells[:0]
		for k, a := range s.axes {
			cells = append(cells, text.Line(a.values[p.places[k]]))
		}
		for _, r := range readings {
			cells = append(cells, r.at(p).String())
		}
		if i == lowest {
			cells[len(cells)-1] += "  ← lowest cost"
		}
		fmt.Fprintln(table, strings.Join(cells, "\t"))
	}
	_ = table.Flush() // a strings.Builder cannot fail
	_, err := io.WriteString(w, page.String())
	return err
}

// cheapest returns the place of the first point with the lowest cost, or −1.
func (s *Sweep) cheapest() int {
	best, lowest := -1, math.Inf(1)
	for i, p := range s.points {
		if cost, _ := reading("cost").meanAt(p); cost < lowest {
			best, lowest = i, cost
		}
	}
	return best
}

// WriteCSV writes a row for each point: its values, then each reading with its standard error.
func (s *Sweep) WriteCSV(w io.Writer) error {
	var columns []string
	for _, a := range s.axes {
		columns = append(columns, a.label())
	}
	for _, r := range s.readings {
		columns = append(columns, string(r), string(r)+"_stderr")
	}
	table := output.NewCSV(w, columns...)
	for _, p := range s.points {
		for k, a := range s.axes {
			if a.numbers != nil {
				table.Floats(a.numbers[p.places[k]])
			} else {
				table.Text(a.values[p.places[k]])
			}
		}
		for _, r := range s.readings {
			table.Floats(r.meanAt(p))
		}
		if err := table.End(); err != nil {
			return err
		}
	}
	return nil
}
