package export

import (
	"io"

	"github.com/qconsole/qconsole/internal/output"
)

func (j *job) writeCSV(w io.Writer) error {
	table := output.NewCSV(w, j.table.names()...)
	return j.eachRow(func(r *row) error {
		return table.Int(r.step).Floats(r.values...).Text(r.flagNames()).Text(r.labels()).End()
	})
}
