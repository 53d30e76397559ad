package tui_test

import (
	"fmt"
	"log"
	"strings"

	"github.com/qconsole/qconsole/internal/figure"
	"github.com/qconsole/qconsole/tui"
)

// Commands chart their results in the console's own style.
func ExamplePlot() {
	ramp := figure.Series{X: []float64{0, 4}, Y: []float64{-1, 1}}
	var out strings.Builder
	if err := tui.Plot(&out, figure.Figure{Title: "a ramp", Panels: []figure.Panel{{XLabel: "t", YLabel: "z", Series: []figure.Series{ramp}}}}, true); err != nil {
		log.Fatal(err)
	}
	for line := range strings.Lines(out.String()) {
		fmt.Println(strings.TrimRight(line, " \n"))
	}
	// Output:
	// a ramp
	// + z ---------------------------------------------------------------------------+
	// |    1+                                                                 ___--- |
	// |     |                                                        .__----''       |
	// |  0.5+                                               .__----'''               |
	// |     |                                       __-----''                        |
	// |    0+                              __-----''                                 |
	// |     |                     ___----''                                          |
	// | -0.5+            .__----''                                                   |
	// |     |   .__----'''                                                           |
	// |   -1+--''                                                                    |
	// + t ---+0.0----+0.5-----+1.0-----+1.5-----+2.0-----+2.5-----+3.0-----+3.5------+
}
