package labjack

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/internal/fault"
)

func inputRange(fullScale float64) driver.Range { return driver.Binary(-fullScale, fullScale, 16) }

func (in *instrument) setUpInputs(product float64) (err error) {
	in.info.Inputs = make([]driver.Input, len(in.in))
	for i, pin := range in.in {
		if isAnalog(pin) {
			in.info.Inputs[i], err = in.setUpAnalog(product, pin.Number, in.fullScale[i])
		} else {
			in.info.Inputs[i], err = in.setUpCounter(product, pin.Number)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (in *instrument) setUpAnalog(product float64, n int, fullScale float64) (input driver.Input, err error) {
	resolution := setting{ainResolution.of(n), uint32(in.resolution)}
	ranges := models[product].ranges
	if ranges == nil {
		if fullScale != 0 {
			return input, fault.Inputf("a T%g's input ranges are fixed: leave range= out", product)
		}
		input.Range = inputRange(10)
		if n > 3 {
			input.Range = driver.Binary(0, 2.5, 12)
		}
		return input, in.writeAll(resolution)
	}

	fullScale = cmp.Or(fullScale, ranges[0])
	if !slices.Contains(ranges, fullScale) {
		return input, fault.Inputf("a T%g has no range of ±%g V: choose from %v", product, fullScale, ranges)
	}
	input.Range = inputRange(fullScale)
	if err := in.writeAll(setting{ainRange.of(n), fromFloat(fullScale)}, resolution); err != nil {
		return input, err
	}
	if product == 8 {
		input.Window, err = in.setSamplingRate()
		return input, err
	}
	return input, in.write(ainNegative.of(n), singleEnded)
}

// setSamplingRate sets a T8, which converts on its own clock, to twice our rate,
// so that no conversion is read twice. It may take up another rate instead.
func (in *instrument) setSamplingRate() (period time.Duration, err error) {
	steps := 1 / in.step.Seconds()
	asked := min(max(math.Round(2*steps), 100), 40_000)
	if err := in.write(samplingRate, fromFloat(asked)); err != nil {
		return 0, err
	}
	bits, _, err := in.readOptional(actualRate)
	if err != nil {
		return 0, err
	}
	rate := cmp.Or(toFloat(bits), asked)
	if !(rate >= min(steps, asked/2)) {
		return 0, fault.Inputf("asked for %g conversions a second, this T8 makes %g, so some would be read twice: "+
			"lower resolution= in the URL, or lengthen model.dt", asked, rate)
	}
	return time.Duration(float64(time.Second) / rate), nil
}

func (in *instrument) setUpCounter(product float64, n int) (driver.Input, error) {
	model, index := models[product], uint32(highSpeedCounter)
	if slices.Contains(model.interrupt, n) {
		index = interruptCounter
	} else if !slices.Contains(model.highSpeed, n) {
		return driver.Input{}, fault.Inputf("DIO%d of a T%g cannot count: use one of DIO%v, or of the slower DIO%v",
			n, product, model.highSpeed, model.interrupt)
	}
	enable := counterEnable.of(n)
	err := in.writeAll(setting{enable, 0}, setting{counterIndex.of(n), index}, setting{enable, 1})
	return driver.Input{Kind: driver.Counter, Wrap: 1 << 32, Accumulates: true}, err
}

func (in *instrument) stopCounters() error {
	for _, pin := range in.in {
		if isDigital(pin) {
			if err := in.write(counterEnable.of(pin.Number), 0); err != nil {
				return err
			}
		}
	}
	return nil
}

// Read takes one exchange for each run of consecutive pins, such as AIN0,AIN1.
func (in *instrument) Read(samples []driver.Sample) error {
	var values [driver.MaxInputs]uint32
	for start, end := 0, 0; start < len(in.in); start = end {
		first := in.in[start]
		for end < len(in.in) && in.in[end] == (driver.Pin{Bank: first.Bank, Number: first.Number + end - start}) {
			end++
		}
		bank := counterTotal
		if isAnalog(first) {
			bank = ain
		}
		if err := in.readAll(bank.of(first.Number), values[start:end]); err != nil {
			return err
		}
	}
	for i, pin := range in.in {
		if isAnalog(pin) {
			samples[i] = driver.Sample{Value: toFloat(values[i])}
		} else {
			samples[i] = driver.Sample{Value: float64(values[i])}
		}
	}
	return nil
}
