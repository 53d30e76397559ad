package devices

import (
	"cmp"
	"context"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/internal/fault"
)

// guard turns a panic in a driver into an error. That counts as a lost link, so
// the session disarms and a new connection sets the safe level.
func guard(dial driver.Dial) driver.Dial {
	return func(ctx context.Context) (driver.Instrument, error) {
		var in driver.Instrument
		err := catch(func() (err error) {
			in, err = dial(ctx)
			return err
		})
		if err != nil {
			return nil, err
		}
		return guarded{in}, nil
	}
}

func catch(call func() error) (err error) {
	panicked := fault.Catch(func() { err = call() })
	return cmp.Or(panicked, err)
}

type guarded struct{ driver.Instrument }

func (g guarded) Engage(safe []float64) error {
	return catch(func() error { return g.Instrument.Engage(safe) })
}

func (g guarded) Write(volts []float64) error {
	return catch(func() error { return g.Instrument.Write(volts) })
}

func (g guarded) Read(samples []driver.Sample) error {
	return catch(func() error { return g.Instrument.Read(samples) })
}

func (g guarded) Mark(high bool) error {
	return catch(func() error { return g.Instrument.Mark(high) })
}

func (g guarded) Release() error { return catch(g.Instrument.Release) }
func (g guarded) Close() error   { return catch(g.Instrument.Close) }
