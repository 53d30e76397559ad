package export

import (
	"io"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/internal/output"
)

func (j *job) writeCSV(w io.Writer) error {
	table := output.NewCSV(w, slices.Concat([]string{"step"}, quantities[:], []string{"flags", "event"})...)
	return j.eachRow(func(r *row) error {
		flags := r.flags.String()
		if r.gap {
			flags = string(gapEvent)
		}
		var labels []string
		for _, e := range r.events {
			labels = append(labels, label(e))
		}
		return table.Int(r.step).Floats(r.values[:]...).Text(flags).Text(strings.Join(labels, " | ")).End()
	})
}
