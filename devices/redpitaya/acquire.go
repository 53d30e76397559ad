package redpitaya

import (
	"bytes"
	"fmt"
	"strconv"
	"time"

	"github.com/qconsole/qconsole/devices/internal/driver"
)

const (
	conversion    = 8 * time.Nanosecond
	maxDecimation = 65536
	// A reading is the mean of at least minSamples, so that it covers at least
	// eight ninths of the step, up to the half second that maxSamples last.
	minSamples = 8
	maxSamples = 1024
)

// window chooses how many conversions the FPGA averages into a sample, and how
// many of the newest samples make a reading, to cover as much of a step as fits.
func window(step time.Duration) (decimation, samples int) {
	decimation = 1
	for decimation < maxDecimation && time.Duration(2*decimation*minSamples)*conversion <= step {
		decimation *= 2
	}
	return decimation, int(min(max(step/(time.Duration(decimation)*conversion), 1), maxSamples))
}

// startAcquiring lets a fast input fill its ring for ever, with no trigger.
func (in *instrument) startAcquiring() error {
	decimation, samples := window(in.step)
	source, sample := "ACQ:SOUR"+channel(in.in), time.Duration(decimation)*conversion
	in.samples, in.info.Window = samples, time.Duration(samples)*sample
	in.info.Input = in.board.inputRange(in.gain)
	err := in.do("ACQ:RST", fmt.Sprint("ACQ:DEC ", decimation), "ACQ:AVG ON", source+":GAIN "+in.gain,
		"ACQ:DATA:UNITS VOLTS", "ACQ:DATA:FORMAT ASCII", "ACQ:START")
	if err != nil {
		return err
	}
	time.Sleep(in.info.Window + 2*sample) // until the ring holds nothing older

	reply, err := in.askOptional(source + ":DATA:LAT:N? 1")
	latest := "LAT"
	if reply == "" {
		latest = "LAST" // as OS 2.00-30 alone spells it
	}
	in.query = lines(fmt.Sprintf("%s:DATA:%s:N? %d", source, latest, samples))
	return err
}

func (in *instrument) Read() (driver.Sample, error) {
	reply, err := in.ask(in.query)
	if err != nil {
		return driver.Sample{}, err
	}
	if string(reply) == refusal {
		return driver.Sample{}, in.firstError()
	}
	sample, ok := in.average(reply)
	if !ok {
		return driver.Sample{}, in.unexpected(reply)
	}
	return sample, nil
}

// average reads a slow pin's 0.12, or a fast one's {0.12,-0.03}.
func (in *instrument) average(list []byte) (sample driver.Sample, ok bool) {
	if !slow(in.in) {
		if len(list) < 2 || list[0] != '{' || list[len(list)-1] != '}' {
			return sample, false
		}
		list = list[1 : len(list)-1]
	}
	n := 0
	for field := range bytes.SplitSeq(list, []byte(",")) {
		volts, err := strconv.ParseFloat(string(bytes.TrimSpace(field)), 64)
		if err != nil {
			return sample, false
		}
		sample.Value += volts
		sample.Clipped = sample.Clipped || in.info.Input.AtRail(volts)
		n++
	}
	sample.Value /= float64(n)
	return sample, n == in.samples
}
