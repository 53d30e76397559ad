package sdk_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/plugins/sdk"
)

// This is a whole controller.
func ExampleServe() {
	sdk.Serve(sdk.Plugin{
		Name:    "damper",
		Summary: "Turns against x",
		Params:  []sdk.Param{sdk.Float("gain", 1, "the control at x = 1").Range(0, 10)},
		Prepare: func(_ context.Context, s *sdk.Setup) (sdk.Factory, error) {
			gain := s.Float("gain")
			return sdk.Stateless(func(in sdk.Input) float64 { return gain * in.Bloch().X }), nil
		},
	})
}

// What a law remembers is declared inside the factory, so every run has its own.
func ExampleFactory() {
	var countClicks sdk.Factory = func() sdk.Law {
		clicks := 0.0
		return func(in sdk.Input) float64 {
			if in.Sampled() {
				clicks += in.DY
			}
			return clicks
		}
	}
	one, another, click := countClicks(), countClicks(), sdk.Input{DY: 1}
	fmt.Println(one(click), one(click), another(click))
	// Output: 1 2 1
}

// A law is plain Go, so a test can prepare and call it with no console.
func ExampleSetup() {
	prepare := func(_ context.Context, s *sdk.Setup) (sdk.Factory, error) {
		control := s.Experiment.Control
		if control.Min >= 0 {
			return nil, errors.New("this law needs both signs of u: lower control.min")
		}
		gain := s.Float("gain")
		s.Target = &sdk.Bloch{Z: 1}
		return sdk.Stateless(func(in sdk.Input) float64 { return control.Clamp(gain * in.Bloch().X) }), nil
	}

	e, err := experiment.Load("controlled", "control.max=2")
	if err != nil {
		log.Fatal(err)
	}
	factory, err := prepare(context.Background(), &sdk.Setup{Experiment: e, Values: map[string]any{"gain": 4.0}})
	if err != nil {
		log.Fatal(err)
	}
	law := factory()
	fmt.Println(law(sdk.Input{State: sdk.Bloch{X: -0.25}.State()}), law(sdk.Input{State: sdk.Bloch{X: 1}.State()}))
	// Output: -1 2
}
