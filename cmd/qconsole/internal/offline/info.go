package offline

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/recordings"
	"github.com/qconsole/qconsole/recordings/labfile"
)

// Contents is what info reports.
type Contents struct {
	*labfile.Info
	Run *Run `json:"recording,omitempty"`
}

// Run is what only a recording has.
type Run struct {
	recordings.Header
	Finished bool             `json:"finished"`
	Events   int              `json:"events"`
	Gaps     []recordings.Gap `json:"gaps,omitempty"`
}

// Describe reads the whole of a lab file or a recording.
func Describe(ctx context.Context, path string, o labfile.Options) (*Contents, error) {
	info, err := labfile.Describe(ctx, path, o)
	if err != nil || info.Format != "recording" {
		return &Contents{Info: info}, err
	}
	recording, err := recordings.Open(path)
	if err != nil {
		return nil, err
	}
	defer recording.Close()
	events, damage := recording.Events()
	if damage != nil && o.Note != nil {
		o.Note("warning: " + damage.Error())
	}
	return &Contents{info, &Run{recording.Header(), recording.Finished(), len(events), recording.Gaps()}}, nil
}

// Print writes the contents for a person to read.
func (c *Contents) Print(w io.Writer) error {
	var report strings.Builder
	line := func(label, format string, args ...any) {
		fmt.Fprintf(&report, "%-12s%s\n", label, text.Shorten(text.Line(fmt.Sprintf(format, args...)), 400))
	}
	line("format", "%s", c.Layout)
	label := "arrays"
	for _, row := range c.arrays() {
		line(label, "%s", row)
		label = ""
	}
	if run := c.Run; run != nil {
		ending := "finished"
		if !run.Finished {
			ending = "still running, or cut off"
		}
		line("started", "%s; %s", run.Started.Format(time.RFC3339), ending)
		line("seed", "%d", run.Seed)
		line("controller", "%s", run.Controller.Name)
		line("events", "%d", run.Events)
		for _, gap := range run.Gaps {
			line("gap", "%v", &gap)
		}
	}
	if len(c.Columns) > 0 && (c.Run == nil || c.Run.Inputs > 1) {
		line("columns", "%s", c.columns())
	}
	if c.Shots > 0 {
		line("shots", "%d", c.Shots)
	}
	if c.Column == 0 { // the arrays were only listed
		_, err := io.WriteString(w, report.String())
		return err
	}
	line("samples", "%d", c.Samples)
	if c.Missing > 0 {
		line("missing", "%d", c.Missing)
	}
	line("interval", "%s", c.IntervalNote)
	labels := []string{"first", "last", "min", "max", "mean", "noise"}
	for i, value := range []*float64{c.First, c.Last, c.Min, c.Max, c.Mean, c.Noise} {
		if value != nil {
			line(labels[i], "%s", strings.TrimSpace(fmt.Sprintf("%.8g %s", *value, c.Unit)))
		}
	}
	_, err := io.WriteString(w, report.String())
	return err
}

func (c *Contents) columns() string {
	list := make([]string, len(c.Columns))
	for i, name := range c.Columns {
		list[i] = strings.TrimSpace(fmt.Sprint(i+1, " ", name))
		if i+1 == c.Column {
			list[i] += " ← signal"
		}
	}
	return strings.Join(list, ", ")
}

// arrays returns a row for each, with their shapes and types in columns.
func (c *Contents) arrays() []string {
	var listing strings.Builder
	columns := tabwriter.NewWriter(&listing, 0, 0, 2, ' ', 0)
	for _, a := range c.Arrays {
		shape := cmp.Or(strings.ReplaceAll(strings.Trim(fmt.Sprint(a.Shape), "[]"), " ", " × "), "1")
		remarks := strings.TrimSpace(a.Unit + "  " + a.Problem)
		fmt.Fprintf(columns, "%s\t%s\t%s\t%s\n", text.Shorten(a.Path, 120), shape, text.Shorten(a.Type, 40), remarks)
	}
	_ = columns.Flush() // into memory
	var rows []string
	for row := range strings.Lines(listing.String()) {
		rows = append(rows, strings.TrimSpace(row))
	}
	return rows
}
