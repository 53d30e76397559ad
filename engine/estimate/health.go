package estimate

import (
	"math"

	"github.com/qconsole/qconsole/engine/quantum"
)

// Verdict says whether the model fits the record and, if not, the likely cause.
type Verdict string

// The verdicts.
const (
	Collecting      Verdict = "collecting"
	Fits            Verdict = "model fits"
	Offset          Verdict = "offset"
	WrongScale      Verdict = "wrong scale"
	CorrelatedNoise Verdict = "correlated noise"
	WrongModel      Verdict = "wrong model"
)

// Failed reports whether the verdict is against the model.
func (v Verdict) Failed() bool { return v != Fits && v != Collecting && v != "" }

// Health judges the innovations of the latest window. Under a right model they
// are white, with zero mean and the predicted variance.
type Health struct {
	Verdict         Verdict `json:"verdict"`
	Advice          string  `json:"advice,omitempty"`
	Samples         int     `json:"samples"`         // in the window
	Mean            float64 `json:"mean"`            // in standard errors
	Variance        float64 `json:"variance"`        // over the predicted variance
	Autocorrelation float64 `json:"autocorrelation"` // between neighbouring steps
	Clicks          float64 `json:"clicks"`
	ExpectedClicks  float64 `json:"expected_clicks"`
}

const (
	// The window holds 4096 samples, and slides a block at a time.
	blockSamples = 256
	windowBlocks = 16
	// Each of four tests passes this many standard errors by chance in 0.02 %
	// of windows, so a right model is blamed in about 0.1 %.
	threshold = 3.7
)

// moments are sums over samples of the innovation e, the predicted mean m and
// the predicted variance v.
type moments struct {
	n, e, ee, lagged float64 // lagged sums e_l·e_{l−1}
	m, v, em, mmv    float64
}

func (s *moments) add(t moments) {
	*s = moments{
		s.n + t.n, s.e + t.e, s.ee + t.ee, s.lagged + t.lagged,
		s.m + t.m, s.v + t.v, s.em + t.em, s.mmv + t.mmv,
	}
}

// Monitor follows a filter's innovations. It does not allocate.
type Monitor struct {
	kind     quantum.Kind
	window   [windowBlocks]moments
	closed   int // blocks so far
	open     moments
	previous float64 // the last innovation
	health   Health
}

// NewMonitor returns a monitor for one kind of detector.
func NewMonitor(kind quantum.Kind) *Monitor {
	return &Monitor{kind: kind, health: Health{Verdict: Collecting}}
}

// Health returns the latest judgement.
func (m *Monitor) Health() Health { return m.health }

// Add takes in one observation with the mean and variance that the filter
// predicted for it. It ignores a missing sample. Pass it the samples that the
// filter rejected too: they are the strongest evidence against the model.
func (m *Monitor) Add(dy, mean, variance float64) {
	const maxInnovation = 1e50 // keeps the sums finite
	e := min(max(dy-mean, -maxInnovation), maxInnovation)
	if math.IsNaN(e) {
		return
	}
	m.open.add(moments{1, e, e * e, e * m.previous, mean, variance, e * mean, mean * mean * variance})
	m.previous = e
	if m.open.n < blockSamples {
		return
	}
	m.window[m.closed%windowBlocks], m.open = m.open, moments{}
	m.closed++
	var sum moments
	for _, block := range m.window {
		sum.add(block)
	}
	m.health = judge(m.kind, sum)
}

// ratio is a/b, or 0 where b carries no information.
func ratio(a, b float64) float64 {
	if b > 1e-300 {
		return a / b
	}
	return 0
}

func judge(kind quantum.Kind, s moments) Health {
	// Centring keeps an offset from passing for extra or correlated noise.
	centre := s.e * s.e / s.n
	h := Health{
		Verdict:         Fits,
		Samples:         int(s.n),
		Mean:            ratio(s.e, math.Sqrt(s.v)),
		Variance:        ratio(s.ee-centre, s.v),
		Autocorrelation: ratio(s.lagged-centre, s.ee-centre),
	}
	if kind == quantum.Counting {
		return judgeClicks(h, math.Round(s.e+s.m), s.m)
	}
	// A signal stronger or weaker than the model's leaves innovations that
	// follow the prediction, even where their mean cancels.
	gainError := math.Abs(ratio(s.em, math.Sqrt(s.mmv)))
	offset := math.Abs(h.Mean)
	switch {
	case math.Abs(h.Autocorrelation)*math.Sqrt(s.n) > threshold:
		h.Verdict = CorrelatedNoise
		h.Advice = "neighbouring samples are not independent: sample more slowly than the detector's bandwidth, and look for pickup"
	case kind == quantum.Analog && math.Abs(h.Variance-1) > max(threshold*math.Sqrt(2/s.n), 0.1):
		h.Verdict = WrongScale
		h.Advice = "the noise in dy should have variance dt: check the input scale"
	case offset > threshold && offset > gainError && kind == quantum.Analog:
		h.Verdict = Offset
		h.Advice = "dy is steadily off its prediction: check the input offset, then the coupling"
	case max(offset, gainError) > threshold:
		h.Verdict = WrongModel
		h.Advice = "the signal is not the size predicted: check the coupling, efficiency and phase, or run qconsole fit"
	}
	return h
}

// judgeClicks uses the root of the Poisson deviance, which stays close to
// normal when few clicks are expected.
func judgeClicks(h Health, clicks, expected float64) Health {
	h.Clicks, h.ExpectedClicks = clicks, expected
	deviance := 2 * (expected - clicks)
	if clicks > 0 {
		deviance += 2 * clicks * math.Log(clicks/max(expected, 1e-300))
	}
	h.Mean = math.Copysign(math.Sqrt(max(deviance, 0)), clicks-expected)
	switch {
	case h.Mean > threshold:
		h.Verdict = WrongModel
		h.Advice = "more clicks than expected: check dark_rate, the efficiency and the coupling"
	case h.Mean < -threshold:
		h.Verdict = WrongModel
		h.Advice = "fewer clicks than expected: check the efficiency and the coupling"
	}
	return h
}
