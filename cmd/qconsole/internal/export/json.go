package export

import (
	"encoding/json"
	"io"
	"math"
	"strconv"

	"github.com/qconsole/qconsole/internal/text"
)

// writeJSON writes an array with an object for each row of the table, one a line.
func (j *job) writeJSON(w io.Writer) error {
	keys := j.table.names()
	for i, name := range keys {
		keys[i] = quote(name) + ":"
	}
	line := []byte("[\n")
	err := j.eachRow(func(r *row) error {
		line = strconv.AppendInt(append(append(line, '{'), keys[0]...), r.step, 10)
		for i, v := range r.values {
			line = append(append(line, ','), keys[1+i]...)
			if math.IsNaN(v) || math.IsInf(v, 0) {
				line = append(line, "null"...)
			} else {
				line = strconv.AppendFloat(line, v, 'g', -1, 64)
			}
		}
		for i, words := range [...]string{r.flagNames(), r.labels()} {
			line = append(append(append(line, ','), keys[1+len(r.values)+i]...), quote(words)...)
		}
		_, err := w.Write(append(line, '}'))
		line = append(line[:0], ",\n"...)
		return err
	})
	if err == nil {
		_, err = io.WriteString(w, "\n]\n")
	}
	return err
}

func quote(s string) string {
	quoted, _ := json.Marshal(text.Line(s)) // a string always encodes
	return string(quoted)
}
