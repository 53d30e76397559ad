package montecarlo

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/ensemble"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/text"
)

// Report is what a study found.
type Report struct {
	Entries []Entry // in the order of the controllers
	config  ensemble.Config
}

// Entry is the result under one controller.
type Entry struct {
	Controller engine.ControllerInfo
	ensemble.Result
}

// Notes returns what the controllers said as they prepared, and any warnings.
func (r *Report) Notes() (notes []string) {
	for _, e := range r.Entries {
		if e.Controller.Note != "" {
			notes = append(notes, e.Controller.Name+": "+e.Controller.Note)
		}
		notes = append(notes, r.warnings(e)...)
	}
	return notes
}

func (r *Report) warnings(e Entry) (warnings []string) {
	prefix := "warning: under " + e.Controller.Name + ", "
	if e.Rejected > 0 {
		remedy := "a channel's dark_rate or confusion, or model.collapse"
		if r.config.Experiment.Model != nil {
			remedy = "detector.dark_rate or model.T1"
		}
		warnings = append(warnings, fmt.Sprintf("%sthe model gave %d of the plant's observations zero probability, "+
			"and the filter treated them as missing: allow for them with %s", prefix, e.Rejected, remedy))
	}
	if e.Warning != "" {
		warnings = append(warnings, prefix+e.Warning)
	}
	return warnings
}

// principal returns the place of the observable that says most about a run: the
// fidelity, else z, else the first.
func principal(e *experiment.Experiment) int {
	for _, name := range []string{experiment.Fidelity, "z"} {
		if k := slices.Index(e.ObservableNames(), name); k >= 0 {
			return k
		}
	}
	return 0
}

func (r *Report) title() string {
	c := r.config
	return text.Line(fmt.Sprintf("%s: %s of %s, to t = %.6g, %s",
		c.Experiment.Name, plural(c.Paths, "path"), plural(c.Steps, "step"), r.time(c.Steps), seedOf(c)))
}

// seedOf says which random numbers an ensemble draws.
func seedOf(c ensemble.Config) string {
	if c.First > 0 {
		return fmt.Sprintf("seed %d from path %d", c.Seed, c.First)
	}
	return fmt.Sprint("seed ", c.Seed)
}

func plural(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

func (r *Report) time(step int64) float64 { return float64(step) * r.config.Experiment.System.Dt }

// WriteTable writes the final figures for people, a controller a column.
func (r *Report) WriteTable(w io.Writer) error {
	var page strings.Builder
	page.WriteString(r.title() + "\n\n")
	table := tabwriter.NewWriter(&page, 0, 0, 2, ' ', 0)
	row := func(label string, cell func(Entry) string) {
		cells := make([]string, len(r.Entries))
		for i, e := range r.Entries {
			cells[i] = cell(e)
		}
		if strings.Join(cells, "") != "" {
			fmt.Fprintf(table, "%s\t%s\n", label, strings.Join(cells, "\t"))
		}
	}
	row("mean ± standard error", func(e Entry) string { return " " + e.Controller.Name })
	observables := r.config.Experiment.Observables
	for k, o := range observables {
		row("final "+o.Name, func(e Entry) string { return r.rounded(&e.Final[k]) })
	}
	k := principal(r.config.Experiment)
	span := strings.ReplaceAll(fmt.Sprintf(" from %.3g to %.3g", observables[k].Min, observables[k].Max), " -", " −")
	row(observables[k].Name+span, func(e Entry) string { return "[" + histogram(e.Histograms[k].Counts[:]) + "]" })
	if r.config.Experiment.Model == nil { // the paper's atom keeps its released table
		for k, o := range observables {
			row("mean "+o.Name, func(e Entry) string { return r.rounded(&e.Mean[k]) })
		}
	}
	row("clicks", func(e Entry) string { return r.rounded(e.Clicks) })
	row("cost", func(e Entry) string { return r.rounded(e.Cost) })
	row("cost − "+r.Entries[0].Controller.Name+"'s", func(e Entry) string { return r.rounded(e.ExtraCost) })
	_ = table.Flush() // a strings.Builder cannot fail
	_, err := io.WriteString(w, page.String())
	return err
}

func (r *Report) rounded(e *ensemble.Estimate) string { return r.measure(e).String() }

// histogram draws counts as one line of bars. Only an empty bin is blank.
func histogram(counts []int64) string {
	levels, most := []rune(" ▁▂▃▄▅▆▇█"), int64(1)
	for _, n := range counts {
		most = max(most, n)
	}
	bars := make([]rune, len(counts))
	for i, n := range counts {
		bars[i] = levels[int(math.Ceil(float64(n)/float64(most)*float64(len(levels)-1)))]
	}
	return string(bars)
}
