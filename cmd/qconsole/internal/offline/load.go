package offline

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/qconsole/qconsole/engine/estimate"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/recordings/labfile"
)

// maxNumbers bounds the memory of a record that is held whole.
const maxNumbers = 200_000_000

// Readouts says how to find the measurement that ends each shot. The zero value has none.
type Readouts struct {
	Basis, Outcome string    // the names of two arrays or columns
	OutcomeMap     []string  // each is FROM=TO
	Error          []float64 // as estimate.Record has it
}

// Labels returns those to ask a lab file for. A basis that is an observable's own
// name is that of every shot.
func (r Readouts) Labels(e *experiment.Experiment) []string {
	switch {
	case r.Outcome == "":
		return nil
	case slices.Contains(e.ObservableNames(), r.Basis):
		return []string{r.Outcome}
	}
	return []string{r.Outcome, r.Basis}
}

// loaded is a whole record in memory.
type loaded struct {
	estimate.Record
	steps    int
	rejected []int // the steps whose samples their run rejected
	unread   int   // shots that lack a basis or an outcome
}

// load reads a record that was opened with the readouts' labels.
func load(e *experiment.Experiment, record *labfile.Record, readouts Readouts) (*loaded, error) {
	outcomes, err := parseOutcomeMap(readouts.OutcomeMap)
	if err != nil {
		return nil, err
	}
	if readouts.Outcome != "" && !record.HasShots() {
		return nil, fault.Inputf("--outcome has one value a shot, but this is a single record: add --shots or --axes, or give it a column shot")
	}
	l := &loaded{Record: estimate.Record{ReadoutError: readouts.Error}}
	var labels []labfile.Label
	for number := 0; ; l.steps++ {
		frame, err := record.NextFrame()
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
		if len(labels) > 0 && (err != nil || frame.Shot != number) {
			if err := l.addReadout(e, readouts, outcomes, labels); err != nil {
				return nil, fault.Inputf("shot %d: %w", number, err)
			}
		}
		if err != nil {
			return l, nil
		}
		if frame.Reset || frame.Shot != number || l.steps == 0 {
			l.Shots = append(l.Shots, estimate.Shot{})
		}
		if frame.Rejected {
			l.rejected = append(l.rejected, l.steps)
		}
		number, labels = frame.Shot, append(labels[:0], frame.Labels...)
		l.Shots[len(l.Shots)-1].Steps++
		l.U, l.Samples = append(l.U, frame.U...), append(l.Samples, frame.Samples...)
		if len(l.U)+len(l.Samples) > maxNumbers {
			return nil, fault.Inputf("the record is over the limit of 200 million controls and samples: lengthen model.dt, or take a part")
		}
	}
}

// addReadout ends the last shot with the outcome and the basis that its labels give.
func (l *loaded) addReadout(e *experiment.Experiment, r Readouts, outcomes map[string]float64, labels []labfile.Label) error {
	outcome, basis := labelText(labels[0]), r.Basis
	if len(labels) > 1 {
		basis = labelText(labels[1])
	}
	if outcome == "" || basis == "" {
		l.unread++
		return nil
	}
	value, known := outcomes[outcome]
	switch {
	case known:
	case len(outcomes) > 0:
		return fault.Inputf("--outcome-map does not translate the outcome %.40q: add it", outcome)
	case math.IsNaN(labels[0].Number):
		return fault.Inputf("the outcome %.40q is no eigenvalue: translate it, as in --outcome-map g=-1,e=1", outcome)
	default:
		value = labels[0].Number
	}
	k, err := observableNumber(e.ObservableNames(), basis)
	l.Shots[len(l.Shots)-1].Readout = &estimate.Readout{Observable: k, Value: value}
	return err
}

func observableNumber(names []string, basis string) (int, error) {
	if k := text.Find(names, basis); k >= 0 {
		return k, nil
	}
	k, err := strconv.Atoi(basis)
	if err != nil {
		return 0, fault.Inputf("the basis %.40q is no observable: %s", basis, text.Suggest(basis, names))
	}
	if k < 0 || k >= len(names) {
		return 0, fault.Inputf("the basis %d is no observable: they are %s, counted from 0", k, strings.Join(names, ", "))
	}
	return k, nil
}

// labelText spells equal numbers alike, and is "" for a label that is missing.
func labelText(l labfile.Label) string {
	if math.IsNaN(l.Number) {
		return strings.TrimSpace(l.Text)
	}
	return strconv.FormatFloat(l.Number+0, 'g', -1, 64)
}

func parseOutcomeMap(pairs []string) (map[string]float64, error) {
	outcomes := map[string]float64{}
	for _, pair := range pairs {
		from, to, _ := strings.Cut(pair, "=")
		value, err := experiment.Number(to, nil)
		label := labfile.Label{Number: math.NaN(), Text: from}
		if number, err := strconv.ParseFloat(strings.TrimSpace(from), 64); err == nil {
			label.Number = number
		}
		if _, twice := outcomes[labelText(label)]; err != nil || twice || labelText(label) == "" {
			return nil, fault.Inputf("--outcome-map %s: give each outcome once, with its eigenvalue, as in 0=-1,1=1", pair)
		}
		outcomes[labelText(label)] = value
	}
	return outcomes, nil
}

// explain adds the file, the place and the fix to an error about a sample.
func (l *loaded) explain(record *labfile.Record, err error) error {
	failed := new(estimate.SampleError)
	if !errors.As(err, &failed) {
		return err
	}
	step, shot := failed.Index, 0
	for ; record.HasShots() && step >= l.Shots[shot].Steps; shot++ {
		step -= l.Shots[shot].Steps
	}
	place := fmt.Sprint("step ", step+1)
	if record.HasShots() {
		place += fmt.Sprint(" of shot ", shot+1)
	}
	return record.Explain(place, failed.Err)
}

// withRejected runs an analysis. The samples that their run rejected count, unless
// it cannot explain them all: then it runs again without, and returns how many they are.
func (l *loaded) withRejected(analyse func() error) (leftOut int, err error) {
	err = analyse()
	if !errors.As(err, new(*estimate.SampleError)) || l.rejected == nil {
		return 0, err
	}
	inputs := len(l.Samples) / l.steps
	for _, step := range l.rejected {
		blank(l.Samples[step*inputs:][:inputs])
	}
	return len(l.rejected), analyse()
}

// notes returns the warnings about the record, and about a mode's truncation if there is one.
func (l *loaded) notes(truncation string) (notes []string) {
	if l.unread > 0 {
		notes = append(notes, fmt.Sprintf("warning: shots with no basis or no outcome, whose readouts are left out: %d", l.unread))
	}
	if truncation != "" {
		notes = append(notes, "warning: "+truncation)
	}
	return notes
}
