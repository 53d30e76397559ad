package labfile

import (
	"math"
	"strings"
	"unicode"
)

// Label is a value that belongs to a whole shot, such as its final outcome.
type Label struct {
	Number float64 // NaN if it is not a number, or is missing
	Text   string  // as the file has it; empty if it is missing or stored as a number
}

// readLabels keeps what the shot's earlier rows said, unless this row is its first.
func (s *sheet) readLabels(labels []Label, first bool) {
	for i, column := range s.labels {
		if label := s.labelIn(column); first || label.Text != "" || !math.IsNaN(label.Number) {
			labels[i] = label
		}
	}
}

func (s *sheet) labelIn(column int) Label {
	label := Label{Number: math.NaN(), Text: s.Text(column)}
	if !s.Columns[column].Numeric && strings.IndexFunc(label.Text, unicode.IsLetter) == 0 && !strings.EqualFold(label.Text, "nan") {
		return label // spares every row an error
	}
	if v, err := s.Number(column); err == nil && math.IsNaN(v) {
		label.Text = ""
	} else if err == nil {
		label.Number = v
	}
	return label
}

func (l Label) equals(other Label) bool {
	return l.Text == other.Text && (l.Text != "" || l.Number == other.Number || math.IsNaN(l.Number) && math.IsNaN(other.Number))
}
