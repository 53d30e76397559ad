package montecarlo

import (
	"fmt"
	"io"
	"math"
	"strings"
	"text/tabwriter"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/ensemble"
	"github.com/qconsole/qconsole/internal/output"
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
		if e.Rejected > 0 {
			notes = append(notes, fmt.Sprintf("warning: under %s, the model gave %d of the plant's observations zero probability, "+
				"and the filter treated them as missing: allow for them with detector.dark_rate or model.T1",
				e.Controller.Name, e.Rejected))
		}
	}
	return notes
}

func (r *Report) title() string {
	c := r.config
	return text.Line(fmt.Sprintf("%s: %s of %s, to t = %.6g, seed %d",
		c.Experiment.Name, plural(c.Paths, "path"), plural(c.Steps, "step"), r.time(c.Steps), c.Seed))
}

func plural(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

func (r *Report) time(step int64) float64 { return float64(step) * r.config.Experiment.Model.Dt }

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
	row("final x", func(e Entry) string { return r.rounded(&e.X) })
	row("final y", func(e Entry) string { return r.rounded(&e.Y) })
	row("final z", func(e Entry) string { return r.rounded(&e.Z) })
	row("z from −1 to 1", func(e Entry) string { return "[" + histogram(e.Distribution.Z[:]) + "]" })
	row("clicks", func(e Entry) string { return r.rounded(e.Clicks) })
	row("cost", func(e Entry) string { return r.rounded(e.Cost) })
	row("cost − "+r.Entries[0].Controller.Name+"'s", func(e Entry) string { return r.rounded(e.ExtraCost) })
	_ = table.Flush() // a strings.Builder cannot fail
	_, err := io.WriteString(w, page.String())
	return err
}

// rounded shows an estimate to two digits of its standard error.
func (r *Report) rounded(e *ensemble.Estimate) string {
	const maxDecimals = 8
	switch {
	case e == nil:
		return ""
	case r.config.Paths == 1:
		return fmt.Sprintf("% .6g", e.Mean)
	case e.StdErr < math.Pow10(-maxDecimals) || math.Abs(e.Mean)+e.StdErr > 1e9:
		return fmt.Sprintf("% .9g ± %.2g", e.Mean, e.StdErr)
	}
	decimals := max(1-int(math.Floor(math.Log10(e.StdErr))), 0)
	return fmt.Sprintf("% .*f ± %.*f", decimals, e.Mean, decimals, e.StdErr)
}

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

// WriteCSV writes the mean path and the standard deviations about it. In a
// comparison, the controllers follow one another, and a last column names them.
func (r *Report) WriteCSV(w io.Writer) error {
	columns := []string{"step", "t", "u", "x", "y", "z", "u_sd", "x_sd", "y_sd", "z_sd"}
	if len(r.Entries) > 1 {
		columns = append(columns, "controller")
	}
	table := output.NewCSV(w, columns...)
	for _, e := range r.Entries {
		for _, p := range e.Path {
			if p.Step == 0 {
				p.U, p.USD = math.NaN(), math.NaN() // no control has acted yet
			}
			table.Int(p.Step).Floats(r.time(p.Step), p.U, p.Mean.X, p.Mean.Y, p.Mean.Z, p.USD, p.SD.X, p.SD.Y, p.SD.Z)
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
