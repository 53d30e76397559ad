package labfile

import "math"

// clock follows a table's times, to tell where shots start and whether rows are missing.
type clock struct {
	trend         // of the present shot
	chunk float64 // the number of the last row's
	dated bool    // the times are of day, which never start again
}

func (s *sheet) newClock() clock { return clock{dated: s.time != absent && s.Columns[s.time].Dated} }

// startsShot reports whether a row's time starts again, or jumps where its chunk changes.
func (c *clock) startsShot(time, chunk float64) bool {
	return !c.dated && c.startsAgainAt(time) || chunk != c.chunk && !math.IsNaN(chunk) && c.jumpsTo(time)
}

// timeMarksShots reports whether there is a time, and nothing else says where shots start.
func (s *sheet) timeMarksShots() bool {
	return s.time != absent && s.shot == absent && s.step == absent && !s.Stacked && !s.Timestamps && (s.interval == 0 || s.Shots)
}

// headTimes follows the times of the first shot in the table's head, and reports whether
// they show the start of another.
func (s *sheet) headTimes() (_ trend, restarts bool) {
	c, chunks, shots := s.newClock(), s.headOf(s.chunk), s.headOf(s.shot)
	for i, time := range s.headOf(s.time) {
		var chunk float64
		if i < len(chunks) {
			chunk = chunks[i]
		}
		if c.startsShot(time, chunk) && s.timeMarksShots() {
			return c.trend, true
		}
		if i > 0 && s.shot != absent && (time < c.last || i < len(shots) && shots[i] != shots[0] && !math.IsNaN(shots[i])) {
			break
		}
		c.add(time)
		c.chunk = chunk
	}
	return c.trend, false
}

// maxLookAhead is the most rows that are read twice in search of a shot's end.
const maxLookAhead = 100_010

// findRestarts settles, before the first step, whether the times divide the record into
// shots. Long shots show that only past the head, so a file is read on until one ends.
func (s *sheet) findRestarts() {
	if s.restarts || !s.timeMarksShots() {
		return
	}
	times, restarts := s.headTimes()
	if s.restarts = restarts; restarts || !s.canReopen || times.jump != "" {
		return
	}
	_ = s.rehearse(func(quiet *sheet) error { // the reading proper will meet any error
		for c := quiet.newClock(); c.jump == "" && !s.restarts && c.count < maxLookAhead; {
			if err := quiet.Next(); err != nil {
				return err
			}
			time, chunk, err := quiet.timeOfRow()
			if err != nil {
				return err
			}
			s.restarts, c.chunk = c.startsShot(time, chunk), chunk
			c.add(time)
		}
		return nil
	})
}

func (s *sheet) timeOfRow() (time, chunk float64, err error) {
	if s.chunk != absent {
		chunk, _ = s.Number(s.chunk) // one that is no number marks nothing
	}
	time, err = s.Number(s.time)
	return time, chunk, err
}
