package montecarlo

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/qconsole/qconsole/internal/text"
)

// Notes returns whatever should temper trust in the result.
func (t *Tuning) Notes() []string {
	best, tuned := t.best(), t.verdict.Entries[1]
	notes := t.verdict.warnings(tuned)
	note := func(format string, args ...any) { notes = append(notes, fmt.Sprintf(format, args...)) }
	if failed := slices.DeleteFunc(slices.Clone(t.trials), func(tried trial) bool { return tried.err == nil }); len(failed) > 0 {
		note("warning: %d of %d trials failed; at %s: %v", len(failed), len(t.trials), t.describe(failed[0].values), failed[0].err)
	}
	flat := !slices.ContainsFunc(t.trials, func(tried trial) bool { return tried.cost != best.cost })
	if flat && len(t.trials) > 1 {
		note("warning: every trial had the same cost: check that the controller uses what is varied, and is not held at its limits")
	}
	for i, k := range t.knobs {
		if !flat && (best.values[i] == k.low || best.values[i] == k.high) {
			note("%s is best at the end of its range: a wider one may do better", k.key)
		}
	}
	if t.exhausted {
		note("the search was still going after %s: raise --trials to let it finish", plural(int64(len(t.trials)), "trial"))
	}
	if extra := tuned.ExtraCost; extra.Mean > 2*extra.StdErr {
		note("warning: on fresh paths the starting values do better: keep them, or search a range that holds them with more --paths")
	} else if extra.Mean >= -2*extra.StdErr {
		note("the gain over the starting values is within the noise: they may be as good; more --paths would tell")
	}
	return notes
}

// Summary returns the object that --json prints.
func (t *Tuning) Summary() any {
	r, start, tuned := t.verdict, t.verdict.Entries[0], t.verdict.Entries[1]
	return object{
		{"best", settingsObject(t.settings(t.best().values))},
		{"cost", r.measure(tuned.Cost)},
		{"start", r.measure(start.Cost)},
		{"extra_cost", r.measure(tuned.ExtraCost)},
		{"controller", tuned.Controller.Name},
		{"paths", r.config.Paths},
		{"steps", r.config.Steps},
		{"seed", r.config.Seed},
		{"trials", len(t.trials)},
	}
}

// WriteTable writes the result for people, and ends with the lines for the file.
func (t *Tuning) WriteTable(w io.Writer) error {
	r, start, tuned := t.verdict, t.verdict.Entries[0], t.verdict.Entries[1]
	var page strings.Builder
	fmt.Fprintf(&page, "%s under %s: %s of %s, seed %d\n\n", text.Line(r.config.Experiment.Name), tuned.Controller.Name,
		plural(int64(len(t.trials)), "trial"), plural(r.config.Paths, "path"), r.config.Seed)
	table := tabwriter.NewWriter(&page, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\t start\t best")
	for i, k := range t.knobs {
		from := "auto"
		if !math.IsNaN(k.start) {
			from = amount{k.start, k.unit}.String()
		}
		fmt.Fprintf(table, "%s\t %s\t %s\n", k.key, from, amount{t.best().values[i], k.unit})
	}
	fmt.Fprintf(table, "cost on fresh paths\t%s\t%s\n", r.rounded(start.Cost), r.rounded(tuned.Cost))
	fmt.Fprintf(table, "cost − start's\t\t%s\n", r.rounded(tuned.ExtraCost))
	_ = table.Flush() // a strings.Builder cannot fail
	page.WriteString("\nFor the experiment file:\n")
	t.writeLines(&page, "params")
	t.writeLines(&page, "controller")
	_, err := io.WriteString(w, page.String())
	return err
}

// writeLines writes the tuned keys of one table as TOML.
func (t *Tuning) writeLines(page *strings.Builder, table string) {
	heading := "\n[" + table + "]\n"
	if table == "controller" {
		heading += fmt.Sprintf("name = %q\n", t.study.Experiment.Controller.Name)
	}
	for i, k := range t.knobs {
		if k.table != table {
			continue
		}
		name := k.name
		if strings.ContainsFunc(name, func(c rune) bool { return c > 'z' }) {
			name = `"` + name + `"` // TOML's bare keys are ASCII
		}
		fmt.Fprintf(page, "%s%s = %s\n", heading, name, k.literal(t.best().values[i]))
		heading = ""
	}
}
