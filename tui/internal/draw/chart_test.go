package draw

import (
	"slices"
	"strconv"
	"strings"
	"testing"
)

func TestTicksAreEvenlySpacedAndLevelWithTheirValues(t *testing.T) {
	g := &Grid{Theme: NewTheme(nil, false)}
	for _, ends := range [][2]float64{{-1, 1}, {0, 1}, {0, 3}, {-0.3, 0.3}, {-5, 10}, {2.5, 4}} {
		for height := 4; height < 40; height++ {
			g.Reset(20, height)
			chart := g.Chart(g.Rect, ends[0], ends[1])
			var rows []int
			for row, line := range strings.Split(g.String(), "\n") {
				if label, _, isTick := strings.Cut(line, "┤"); isTick {
					v, err := strconv.ParseFloat(strings.Trim(label, "│ "), 64)
					if rows = append(rows, row); err != nil || chart.Plot.Y+chart.row(v) != row {
						t.Fatalf("%q is not level with its value:\n%s", label, g)
					}
				}
			}
			for i := range rows {
				if len(rows) < 2 || rows[i]-rows[0] != i*(rows[1]-rows[0]) {
					t.Fatalf("uneven ticks:\n%s", g)
				}
			}
		}
	}
}

func TestALineUnderAnotherStillShows(t *testing.T) {
	g := &Grid{Theme: NewTheme(nil, false)}
	g.Reset(40, 7)
	flat, inks := make([]float64, 60), []Ink{X, Y, Z}
	g.Chart(g.Rect, -1, 1).Lines(inks, [][]float64{flat, flat, flat})
	for _, ink := range inks {
		if !slices.ContainsFunc(g.cells, func(c cell) bool { return c.ink == ink && isBraille(c.glyph) }) {
			t.Errorf("nothing is drawn in ink %d", ink)
		}
	}
}
