package labfile

import (
	"fmt"
	"math"

	"github.com/qconsole/qconsole/recordings/labfile/internal/table"
)

func (s *sheet) hasShots() bool {
	return s.Stacked || s.restarts || s.shot != absent && !s.Timestamps
}

// noteShots says where shots start if that was a guess, and warns where they may go unseen.
func (s *sheet) noteShots() {
	switch {
	case s.restarts:
		s.note("a shot starts wherever the time starts again, or jumps with a new chunk; --interval would make it one record")
	case s.hasShots() || s.interval > 0:
	case s.chunk != absent && s.time == absent && len(table.Distinct(s.Head(s.chunk))) < len(s.Head(s.chunk)):
		s.note("warning: the rows are one record, whatever %s holds: if it numbers repetitions, call it shot",
			s.describe(s.chunk))
	case s.index != absent && len(firstRun(s.Head(s.index))) < len(s.Head(s.index)):
		s.note("warning: the rows are one record, though %s starts again: if they are repetitions, add a column called shot",
			s.describe(s.index))
	}
}

// followShots counts the shots, and checks the row's step and time.
func (r *rowSource) followShots() (starts bool, err error) {
	time, chunk := math.NaN(), 0.0
	if r.keepsTime {
		if time, chunk, err = r.timeOfRow(); err != nil && r.shot == absent {
			return false, err
		} else if err != nil {
			time = math.NaN()
		}
	}
	shots := r.shots
	switch {
	case r.Stacked:
		r.shots = r.Shot()
	case r.shot != absent && !r.Timestamps:
		if label := r.labelIn(r.shot); r.shots == 0 || !label.equals(r.label) {
			r.label, r.shots = label, r.shots+1
		}
	case r.keepsTime && r.timeMarksShots() && r.clock.startsShot(time, chunk):
		if !r.restarts {
			return false, fmt.Errorf("%s: the time starts afresh, too far in to have been foreseen: "+
				"for shots, add --shots; for one record, --interval", r.Where())
		}
		r.shots++
	case r.restarts:
		r.shots = max(r.shots, 1)
	}
	if starts = r.shots != shots; starts {
		if r.firstTimes.count == 0 {
			r.firstTimes = r.clock.trend
		}
		r.clock.trend = trend{}
		r.keepsTime = r.keepsTime && (shots == 0 || !r.Columns[r.time].EveryShot)
	}
	r.clock.chunk = chunk
	r.checkCount(starts)
	return starts, r.checkTime(time)
}

// times returns those of the first shot, as far as they have been read.
func (r *rowSource) times() trend {
	if r.firstTimes.count > 0 {
		return r.firstTimes
	}
	return r.clock.trend
}

// checkCount warns if the step column shows that rows are missing. A shot may count afresh.
func (r *rowSource) checkCount(startsShot bool) {
	if r.step == absent {
		return
	}
	n, _ := r.Number(r.step) // nextRow has read it
	if n != r.lastStep+1 && (n != 1 || !startsShot) && !r.Stacked {
		r.noteOnce("warning: %s is step %.0f, where step %.0f was due; the filter knows nothing of steps that are left out",
			r.Where(), n, r.lastStep+1)
	}
	r.lastStep = n
}

func (r *rowSource) checkTime(time float64) error {
	if !r.keepsTime || r.clock.jump != "" {
		return nil
	}
	switch r.clock.add(time); {
	case r.clock.jump == "", r.step != absent, r.interval > 0:
	case r.timesCount && !r.timesAdvise() && !r.areTicks(r.clock.trend):
		return fmt.Errorf("%s: %s, so the rows are not evenly spaced: %s", r.Where(), r.clock.jump, unevenFix)
	default:
		r.noteOnce("warning: %s: %s, so the rows are not evenly spaced; each is taken as one step", r.Where(), r.clock.jump)
	}
	return nil
}
