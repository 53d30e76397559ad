package labfile

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/qconsole/qconsole/recordings/labfile/internal/table"
)

// tagger shares out a time tagger's photons among the experiment's counters.
type tagger struct {
	column   int     // of the channel; absent if every row is for the one counter
	channels []Label // of each counter
	chosen   bool    // by the user, so that other channels are passed over
	lost     float64 // the time that stands for no photon; NaN if there is none
}

func (s *sheet) newTagger(times int) (t tagger, err error) {
	t = tagger{column: s.channelColumn(times), chosen: s.Channel != "", lost: asLabel(s.Missing).Number}
	names := s.inputNames()
	switch {
	case !t.chosen && len(names) == 1:
		if t.column != absent {
			s.note("every row counts as a photon of one record, whatever %s holds; --channel N picks one channel",
				s.describe(t.column))
		}
		t.column = absent
		return t, nil
	case t.column == absent:
		return t, fmt.Errorf("no column says which detector each photon reached: call that one channel; the columns are %s",
			s.listColumns())
	}
	wanted, err := assign("--channel", s.Channel, names)
	if found := table.Distinct(s.Head(t.column)); !t.chosen && len(found) == len(names) {
		for i, v := range found {
			wanted[i] = fmt.Sprint(v)
		}
	}
	if err != nil || slices.Contains(wanted, "") {
		return t, fmt.Errorf("say which channel in %s each counter takes, as in --channel %s=1,%s=2",
			s.describe(t.column), names[0], names[len(names)-1])
	}
	for i, channel := range wanted {
		t.channels = append(t.channels, asLabel(channel))
		s.note("%s takes the photons with %s in %s", names[i], channel, s.describe(t.column))
	}
	return t, nil
}

// channelColumn returns the column named as a channel, else the first other one.
func (s *sheet) channelColumn(times int) int {
	if named := slices.IndexFunc(s.Columns, table.Column.IsChannel); named != absent || s.Stacked {
		return named
	}
	for _, column := range s.numeric() {
		if column != times && column != s.index {
			return column
		}
	}
	return absent
}

func asLabel(word string) Label {
	v, err := strconv.ParseFloat(strings.TrimSpace(word), 64)
	if err != nil {
		v = math.NaN()
	}
	return Label{Number: v, Text: strings.TrimSpace(word)}
}

// counterOf returns the input that the present row is for, which may be absent.
func (t *tagger) counterOf(s *sheet) (int, error) {
	if t.column == absent {
		return 0, nil
	}
	found := s.labelIn(t.column)
	counter := slices.IndexFunc(t.channels, func(c Label) bool { return c.Number == found.Number || strings.EqualFold(c.Text, found.Text) })
	if counter == absent && !t.chosen {
		return 0, fmt.Errorf("%s is on a channel that no counter takes: choose theirs with --channel", s.Where())
	}
	return counter, nil
}
