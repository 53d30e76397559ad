package devices_test

import (
	"context"
	"fmt"
	"log"

	"github.com/qconsole/qconsole/devices"
	"github.com/qconsole/qconsole/engine/experiment"
)

// A LabJack's 12-bit output cannot take every control. Write says which it took.
func ExampleOpen() {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	e, _ := experiment.Load("demo", "model.unit=s")
	emulator, err := devices.Emulate("labjack", e, "127.0.0.1:0", 1)
	if err != nil {
		log.Fatal(err)
	}
	go func() { _ = emulator.Serve(ctx) }()

	e, _ = e.With(append(emulator.Settings, fmt.Sprintf("device.url=%q", emulator.URL+"?timeout=1m"))...)
	device, err := devices.Open(ctx, e, 0)
	if err != nil {
		log.Fatal(err)
	}
	defer device.Close()
	applied, err := device.Write(1)
	fmt.Printf("%s applied u = %.4f %v\n", device.Name(), applied, err)
	// Output: LabJack T7 470000000 applied u = 1.0010 <nil>
}
