package labfile_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/recordings/labfile"
)

// Filter an oscilloscope's trace of a photocurrent, four samples to a step.
func Example() {
	e, err := experiment.Load("dispersive", "detector.kind=analog", "model.unit=us", "model.dt=0.08")
	if err != nil {
		log.Fatal(err)
	}
	record, err := labfile.Open(context.Background(), "testdata/numeric-header.csv", e, labfile.Options{
		Scale: "current",
		Note:  func(note string) { fmt.Println(note) },
	})
	if err != nil {
		log.Fatal(err)
	}
	defer record.Close()

	filter := quantum.NewFilter(e.Model, e.Initial.State())
	for {
		step, err := record.Next()
		if errors.Is(err, io.EOF) {
			return
		} else if err != nil {
			log.Fatal(err)
		}
		if _, err := record.Feed(filter, step); err != nil {
			log.Fatal(err)
		}
		fmt.Printf("dy = %.3f, z = %.4f\n", step.DY, filter.State().Bloch().Z)
	}
	// Output:
	// testdata/numeric-header.csv: UTF-8 text separated by commas, from line 3
	// signal: column 2 "1" in Volt; no control, so u = 0
	// interval: 2e-08 s, from column 1 "x-axis" in second; 4 rows make one step of 8e-08 s
	// scale: dy = (reading − 0) × 0.02, the interval in model time
	// dy = 0.025, z = 0.0500
	// dy = 0.035, z = 0.1194
}
