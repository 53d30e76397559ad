package figure

import (
	"bytes"
	"encoding/xml"
	"errors"
	"image/png"
	"io"
	"math"
	"slices"
	"strings"
	"testing"
)

const hostile = "<script>alert(1)</script>&\x1b[2J\uffff"

func sample() Figure {
	x, y := []float64{0, 1, 2, 3, 4}, []float64{0, 1, math.NaN(), 0.5, 0.2}
	return Figure{Title: hostile, Panels: []Panel{
		{XLabel: hostile, Series: []Series{{Name: hostile, X: x, Y: y, Low: y, High: x}}, Marks: []Mark{{1, hostile}}},
		{Series: []Series{{X: x, Y: make([]float64, 5)}, {}}},
	}}
}

func TestSVGKeepsTextAsText(t *testing.T) {
	var svg bytes.Buffer
	if err := sample().Write(&svg, "svg"); err != nil {
		t.Fatal(err)
	}
	shown := 0
	for decoder := xml.NewDecoder(&svg); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			t.Fatal(err)
		}
		if element, ok := token.(xml.StartElement); ok && element.Name.Local == "script" {
			t.Fatal("markup got through")
		}
		if data, ok := token.(xml.CharData); ok && strings.Contains(string(data), "<script>") {
			shown++
		}
	}
	if shown != 4 {
		t.Errorf("the text is shown %d times, want 4", shown)
	}
}

func TestPNGOfLinesAndOfHeatMaps(t *testing.T) {
	heat := func(values ...float64) Panel {
		return Panel{Heat: &Heat{XMax: 1, YMax: 1, Values: [][]float64{values}}}
	}
	for _, f := range []Figure{sample(), {Panels: []Panel{heat(-1, 2, math.NaN()), heat(3, 3), heat()}}} {
		var file bytes.Buffer
		if err := f.Write(&file, "png"); err != nil {
			t.Fatal(err)
		}
		if _, err := png.Decode(&file); err != nil {
			t.Fatal(err)
		}
	}
}

func TestTicksAreRound(t *testing.T) {
	var labels []string
	for _, tick := range Ticks(-0.31, 0.47, 4) {
		labels = append(labels, tick.Label)
	}
	if want := []string{"-0.2", "0.0", "0.2", "0.4"}; !slices.Equal(labels, want) {
		t.Errorf("ticks %v, want %v", labels, want)
	}
}
