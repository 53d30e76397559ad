// Package spectrum estimates power spectra by Welch's method.
package spectrum

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
)

// MinSamples is how many samples make the shortest segments worth averaging.
const MinSamples = 256

// Spectrum is power against frequency. White noise has its variance in every bin.
type Spectrum struct {
	Power    []float64 // bin k is at k/Segment cycles a step, up to a half
	Segment  int
	Averages int
}

// Welch averages the periodograms of half-overlapping segments, each under a Hann
// window, after taking out the mean. A NaN is a missing sample. It makes the
// segments as long as leaves at least fifteen of them, and is zero if there are too few samples.
func Welch(samples []float64) Spectrum {
	mean, present := 0.0, 0.0
	for _, v := range samples {
		if isFinite(v) {
			mean, present = mean+v, present+1
		}
	}
	if present < MinSamples {
		return Spectrum{}
	}
	mean /= present
	n := max(1<<(bits.Len(uint(len(samples)/8))-1), 32)
	s := Spectrum{Power: make([]float64, n/2+1), Segment: n}
	window, segment, transform := make([]float64, n), make([]float64, n), make([]complex128, n/2+1)
	for i := range window {
		window[i] = 1 - math.Cos(2*math.Pi*(float64(i)+0.5)/float64(n))
	}
	fft, weight := fourier.NewFFT(n), 0.0
	for end := len(samples); end >= n; end -= n / 2 {
		for i, v := range samples[end-n : end] {
			segment[i] = 0
			if isFinite(v) {
				segment[i], weight = (v-mean)*window[i], weight+window[i]*window[i]
			}
		}
		for k, c := range fft.Coefficients(transform, segment) {
			s.Power[k] += real(c)*real(c) + imag(c)*imag(c)
		}
		s.Averages++
	}
	for k := range s.Power {
		s.Power[k] /= weight
	}
	return s
}

func isFinite(v float64) bool { return v-v == 0 }

// Between returns the mean power from one frequency to another, in cycles a step,
// and how many bins that took. A bin that stands far out of the others' scatter is
// returned alone, so that a narrow line keeps its height. Between two bins, it interpolates.
func (s Spectrum) Between(from, to float64) (power float64, bins int) {
	const standsOut = 8 // standard errors
	n, top, highest := float64(s.Segment), len(s.Power)-1, 0.0
	for k := int(math.Ceil(from * n)); float64(k) < to*n && k <= top; k++ {
		power, bins, highest = power+s.Power[k], bins+1, max(highest, s.Power[k])
	}
	if bins > 3 && highest > (power-highest)/float64(bins-1)*(1+standsOut/math.Sqrt(float64(s.Averages))) {
		return highest, 1
	}
	if bins > 0 && (to-from)*n >= 1 {
		return power / float64(bins), bins
	}
	at := min((from+to)/2*n, float64(top))
	below := min(int(at), top-1)
	return s.Power[below] + (at-float64(below))*(s.Power[below+1]-s.Power[below]), 1
}

// Peak returns the frequency of the highest bin within a bin of a range.
func (s Spectrum) Peak(from, to float64) float64 {
	n, top := float64(s.Segment), len(s.Power)-1
	first := min(int(from*n), top)
	bins := s.Power[first : min(int(to*n)+1, top)+1]
	return float64(first+slices.Index(bins, slices.Max(bins))) / n
}
