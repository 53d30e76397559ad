//go:build !purego

package quantum

import "golang.org/x/sys/cpu"

// drawVectorised does the first part of DrawEach, and returns how many atoms
// that was.
func (s *Step) drawVectorised(states []State, bits []uint64, dy []float64) (done int) {
	if s.isAnalog || !cpu.X86.HasAVX2 {
		return 0
	}
	for end := len(states) &^ 3; done < end; {
		done += drawFours(s, &kernelConstants, &states[done], &bits[done], &dy[done], end-done)
		for i := done - 4; i < done; i++ {
			if states[i].needsRepair() {
				states[i] = states[i].repaired()
			}
		}
	}
	return done
}

// drawFours does Draw, short of any repair, for n atoms, a positive multiple of
// four. It returns early after a group of four of which one needs repair.
//
//go:noescape
func drawFours(s *Step, c *constants, states *State, bits *uint64, dy *float64, n int) (done int)

// constants carries numbers into assembly, which cannot read Go's own.
type constants struct{ one, almostOne, population, coherenceSquared, room float64 }

var kernelConstants = constants{1, 1 - 0x1p-53, populationFloor, coherenceFloor * coherenceFloor, roundingRoom}
