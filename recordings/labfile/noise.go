package labfile

import (
	"math"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/recordings/labfile/internal/table"
)

// noise gathers the size of one input's samples, and how alike neighbours are.
type noise struct {
	samples     float64
	mean, sizes float64 // sizes sums |dy|
	// For samples 1 and 2 steps apart: the number of pairs, and the sum of their
	// squared differences.
	pairs, changes [2]float64
	recent         [2]float64 // the latest first; NaN before a shot's start
}

func (n *noise) add(dy float64, reset bool) {
	if reset || n.samples == 0 {
		n.recent = [2]float64{math.NaN(), math.NaN()}
	}
	for lag := range n.recent {
		if change := dy - n.recent[lag]; !math.IsNaN(change) {
			n.pairs[lag]++
			n.changes[lag] += change * change
		}
	}
	n.recent[0], n.recent[1] = dy, n.recent[0]
	if !math.IsNaN(dy) {
		n.samples, n.sizes = n.samples+1, n.sizes+math.Abs(dy)
		n.mean += (dy - n.mean) / n.samples
	}
}

// addRun is add for samples that follow the last in its shot. None is missing, nor was
// that one. It leaves sizes alone, and returns the least and the most of them.
func (n *noise) addRun(run table.Run) (least, most float64) {
	var deviations float64
	last, before := n.recent[0], n.recent[1]
	near, far, count := n.changes[0], n.changes[1], float64(run.Len)
	if n.pairs[0], n.pairs[1] = n.pairs[0]+count, n.pairs[1]+count; math.IsNaN(before) {
		before, n.pairs[1] = run.At(0), n.pairs[1]-1
	}
	least, most, mean := last, last, n.mean
	values, stride := run.Values, run.Stride
	for row := range run.Len {
		dy := values[row*stride]
		deviations += dy - mean
		near, far = near+(dy-last)*(dy-last), far+(dy-before)*(dy-before)
		if last, before = dy, last; dy < least {
			least = dy
		} else if dy > most {
			most = dy
		}
	}
	n.samples, n.changes, n.recent = n.samples+count, [2]float64{near, far}, [2]float64{last, before}
	n.mean += deviations / n.samples
	return least, most
}

// variogram is half the mean square difference of samples that are lag steps apart.
func (n *noise) variogram(lag int) float64 { return n.changes[lag-1] / (2 * n.pairs[lag-1]) }

// variance is that of the white noise alone: the signal hardly changes from one step
// to the next, so it cancels in their difference. An amplifier that keeps a fraction
// a of its last output lowers that difference's variance by (1−a)²/(1+a).
func (n *noise) variance(a float64) float64 { return n.variogram(1) * (1 + a) / ((1 - a) * (1 - a)) }

// memory estimates that fraction, as the correlation of neighbours, and its standard
// error. The variogram at lag k is in proportion to 1 − aᵏ, whatever the slow signal.
func (n *noise) memory() (a, stderr float64) {
	return n.variogram(2)/n.variogram(1) - 1, 1 / math.Sqrt(n.pairs[1])
}

// memoryOf returns the fraction that the experiment gives an input's amplifier.
func memoryOf(e *experiment.Experiment, input int) float64 {
	if bandwidth := e.System.Channels[e.Inputs[input].Channel].Bandwidth; bandwidth > 0 {
		return math.Exp(-2 * math.Pi * bandwidth * e.System.Dt)
	}
	return 0
}

// measureNoise reads the record through, unscaled.
func (r *Record) measureNoise() (measured []noise, err error) {
	err = r.sheet.rehearse(func(quiet *sheet) error {
		unscaled, err := newRecord(quiet, r.e)
		for err == nil {
			measured, err = unscaled.noise, unscaled.bin()
		}
		return err
	})
	return measured, err
}

// checkNoise warns of a continuous input whose noise is not the model's, which
// the filter would take for signal.
func (r *Record) checkNoise() {
	scales, _ := r.scales() // calibrate has checked them
	for i, in := range r.e.Inputs {
		n, expected := &r.noise[i], memoryOf(r.e, i)
		if !isContinuous(in.Kind) || n.pairs[0] < 100 {
			continue
		}
		white := n.variance(expected) / r.e.System.Dt
		switch found, stderr := n.memory(); {
		case white == 0:
			r.sheet.note("warning: %s never changes, though a detector's noise would make it: check --column", in.Name)
		case r.calibrations[i].deferred:
		case scales[i] == scaleAuto && math.Abs(found-expected) > max(4*stderr, minMemory):
			r.noteMemory(in, found, expected)
		case white < 0.5 || white > 2:
			r.sheet.note("warning: the noise in %s has %.3g times the variance dt that the model expects: "+
				"check --scale, or try --scale auto", in.Name, white)
		}
	}
}

// minMemory is the least correlation that is worth a warning: it moves the scale by 3 %.
const minMemory = 0.02

func (r *Record) noteMemory(in experiment.Input, found, expected float64) {
	const problem = "warning: neighbouring samples of %s are correlated by %.2f where the model expects %.2f, " +
		"so --scale auto misjudges the noise: "
	if found <= 0 || found >= 1 {
		r.sheet.note(problem+"look for pickup, and check %s.bandwidth", in.Name, found, expected, in.Table)
		return
	}
	bandwidth := -math.Log(found) / (2 * math.Pi * r.e.System.Dt)
	r.sheet.note(problem+"if the amplifier is slow, add --set %s.bandwidth=%.3g, or fit that key",
		in.Name, found, expected, in.Table, bandwidth)
}
