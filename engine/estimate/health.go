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

// Health judges the innovations of the latest window, or of a fit's whole record.
// Under a right model they are white, with zero mean and the predicted variance.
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

// symptom is a way in which innovations can be wrong.
type symptom int

const (
	healthy    symptom = iota
	correlated         // with the one before
	missized           // in variance
	shifted            // in mean
	misscaled          // they follow the prediction, as if the signal had another gain
	manyClicks
	fewClicks
	structured // they have a course in time
)

func isContinuous(kind quantum.Kind) bool {
	return kind == quantum.Analog || kind == quantum.Heterodyne
}

// explain returns the verdict and the advice for a symptom.
func (s symptom) explain(kind quantum.Kind) (Verdict, string) {
	switch {
	case s == healthy:
		return Fits, ""
	case s == manyClicks:
		return WrongModel, "more clicks than expected: check dark_rate, the efficiency and the coupling"
	case s == fewClicks:
		return WrongModel, "fewer clicks than expected: check the efficiency and the coupling"
	case kind == quantum.Outcomes:
		return WrongModel, "the outcomes do not come as predicted: check kraus, confusion and the rates, or run qconsole fit"
	case s == correlated:
		return CorrelatedNoise, "neighbouring samples are not independent: give the detector's bandwidth or sample more slowly, and look for pickup"
	case s == missized:
		return WrongScale, "the noise in dy should have variance dt: check the input scale"
	case s == shifted && isContinuous(kind):
		return Offset, "dy is steadily off its prediction: check the input offset, then the coupling"
	}
	return WrongModel, "the signal is not the size predicted: check the coupling, efficiency and phase, or run qconsole fit"
}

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

// addSample takes in the innovation e, which came after the innovation previous.
func (s *moments) addSample(e, previous, mean, variance float64) {
	s.add(moments{1, e, e * e, e * previous, mean, variance, e * mean, mean * mean * variance})
}

// innovation returns dy − mean, limited so that sums of it stay finite.
func innovation(dy, mean float64) float64 { return clamp(dy-mean, 1e50) }

func clamp(x, limit float64) float64 {
	if math.Abs(x) > limit {
		return math.Copysign(limit, x)
	}
	return x
}

// ratio is a/b, or 0 where b carries no information.
func ratio(a, b float64) float64 {
	if b > 1e-300 {
		return a / b
	}
	return 0
}

// figures returns all of a Health but its verdict.
func (s *moments) figures(kind quantum.Kind) Health {
	// Centring keeps an offset from passing for extra or correlated noise.
	centre := ratio(s.e*s.e, s.n)
	h := Health{
		Samples:         int(s.n),
		Mean:            ratio(s.e, math.Sqrt(s.v)),
		Variance:        ratio(s.ee-centre, s.v),
		Autocorrelation: ratio(s.lagged-centre, s.ee-centre),
	}
	if kind == quantum.Counting {
		h.Clicks, h.ExpectedClicks = math.Round(s.e+s.m), s.m
		h.Mean = poissonDeviation(h.Clicks, h.ExpectedClicks)
	}
	return h
}

// poissonDeviation is the signed root of the deviance, which stays close to
// normal when few clicks are expected.
func poissonDeviation(clicks, expected float64) float64 {
	deviance := 2 * (expected - clicks)
	if clicks > 0 {
		deviance += 2 * clicks * math.Log(clicks/max(expected, 1e-300))
	}
	return math.Copysign(math.Sqrt(max(deviance, 0)), clicks-expected)
}

const (
	// significant is so many standard errors that each test of a given set of
	// samples passes it by chance 0.02 % of the time.
	significant = 3.7
	// Errors smaller than these do a filter no harm, however sure they are.
	harmlessVariance    = 0.1
	harmlessCorrelation = 0.01
)

// diagnose returns the first symptom that is beyond so many standard errors.
func (s *moments) diagnose(kind quantum.Kind, threshold float64) symptom {
	h := s.figures(kind)
	// A signal stronger or weaker than the model's leaves innovations that
	// follow the prediction, even where their mean cancels.
	gainError, offset := math.Abs(ratio(s.em, math.Sqrt(s.mmv))), math.Abs(h.Mean)
	switch {
	case kind == quantum.Counting && h.Mean > threshold:
		return manyClicks
	case kind == quantum.Counting && h.Mean < -threshold:
		return fewClicks
	case kind == quantum.Counting:
		return healthy
	case kind != quantum.Outcomes && math.Abs(h.Autocorrelation) > max(threshold/math.Sqrt(s.n), harmlessCorrelation):
		return correlated
	case isContinuous(kind) && math.Abs(h.Variance-1) > max(threshold*math.Sqrt(2/s.n), harmlessVariance):
		return missized
	case offset > threshold && offset > gainError:
		return shifted
	case gainError > threshold:
		return misscaled
	}
	return healthy
}
