package optimal

import "slices"

// table holds the control of every node at every stage, as runs of equal
// controls around each ring. A ring that a stage leaves as it was shares the
// runs of the stage before. The fields are exported for encoding/gob.
type table struct {
	Rings    int
	Rows     []row    // stage by stage, ring by ring; stage 0 is the last step
	Ends     []uint32 // the last angle of each run
	Controls []uint16 // and its control
}

// row is the range of runs that make up one ring.
type row struct{ From, To uint32 }

const bytesPerRow, bytesPerRun = 8, 6

func (t *table) stages() int { return len(t.Rows) / t.Rings }

func (t *table) bytes() float64 {
	return bytesPerRow*float64(len(t.Rows)) + bytesPerRun*float64(len(t.Ends))
}

// add appends a stage, given the control of each node.
func (t *table) add(choices []uint16) {
	for ring := range slices.Chunk(choices, len(choices)/t.Rings) {
		from := len(t.Ends)
		for angle := 0; angle < len(ring); {
			control := ring[angle]
			for angle < len(ring) && ring[angle] == control {
				angle++
			}
			t.Ends, t.Controls = append(t.Ends, uint32(angle-1)), append(t.Controls, control)
		}
		r := row{uint32(from), uint32(len(t.Ends))}
		if len(t.Rows) >= t.Rings {
			before := t.Rows[len(t.Rows)-t.Rings]
			if slices.Equal(t.Ends[from:], t.Ends[before.From:before.To]) &&
				slices.Equal(t.Controls[from:], t.Controls[before.From:before.To]) {
				r, t.Ends, t.Controls = before, t.Ends[:from], t.Controls[:from]
			}
		}
		t.Rows = append(t.Rows, r)
	}
}

// at returns the control of one node.
func (t *table) at(stage, ring, angle int) int {
	r := t.Rows[stage*t.Rings+ring]
	run, _ := slices.BinarySearch(t.Ends[r.From:r.To], uint32(angle))
	return int(t.Controls[int(r.From)+run])
}
