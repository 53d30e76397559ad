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

// reader asks for one input's reading, and averages the reply.
type reader struct {
	query   []byte
	fast    bool
	samples int // in the reply
	span    driver.Range
}

func (in *instrument) setUpInputs() error {
	decimation, samples := window(in.step)
	covered := time.Duration(samples*decimation) * conversion
	var latest string
	if in.fastInput() {
		var err error
		if latest, err = in.startAcquiring(decimation, samples); err != nil {
			return err
		}
	}
	for i, pin := range in.in {
		r := reader{query: lines("ANALOG:PIN? " + pin.String()), samples: 1, span: slowInput}
		input := driver.Input{Range: slowInput}
		if fast(pin) {
			input = driver.Input{Range: in.board.inputRange(in.gain[i]), Window: covered}
			r = reader{lines(fmt.Sprintf("ACQ:SOUR%d:DATA:%s:N? %d", pin.Number, latest, samples)), true, samples, input.Range}
		}
		in.readers = append(in.readers, r)
		in.info.Inputs = append(in.info.Inputs, input)
	}
	return nil
}

// startAcquiring lets the fast inputs fill their rings for ever, with no trigger.
// It returns this OS's spelling of the query for the latest samples.
func (in *instrument) startAcquiring(decimation, samples int) (latest string, err error) {
	commands := []string{"ACQ:RST", fmt.Sprint("ACQ:DEC ", decimation), "ACQ:AVG ON"}
	for i, pin := range in.in {
		if fast(pin) {
			commands = append(commands, fmt.Sprintf("ACQ:SOUR%d:GAIN %s", pin.Number, in.gain[i]))
		}
	}
	if err := in.do(append(commands, "ACQ:DATA:UNITS VOLTS", "ACQ:DATA:FORMAT ASCII", "ACQ:START")...); err != nil {
		return "", err
	}
	time.Sleep(time.Duration((samples+2)*decimation) * conversion) // until the ring holds nothing older

	reply, err := in.askOptional("ACQ:SOUR1:DATA:LAT:N? 1")
	if reply == "" {
		return "LAST", err // OS 2.00-30 alone
	}
	return "LAT", err
}

func (in *instrument) Read(samples []driver.Sample) error {
	for i, r := range in.readers {
		reply, err := in.ask(r.query)
		if err != nil {
			return err
		}
		if string(reply) == refusal {
			return in.firstError()
		}
		sample, ok := r.average(reply)
		if !ok {
			return in.unexpected(reply)
		}
		samples[i] = sample
	}
	return nil
}

// average reads a slow pin's 0.12, or a fast one's {0.12,-0.03}.
func (r reader) average(list []byte) (sample driver.Sample, ok bool) {
	if r.fast {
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
		sample.Clipped = sample.Clipped || r.span.AtRail(volts)
		n++
	}
	sample.Value /= float64(n)
	return sample, n == r.samples
}
