// Package stopwatch times short intervals. On Windows, the time package's clock
// moves in ticks of up to 16 ms, which is longer than most steps.
package stopwatch

import "time"

// Stopwatch is the moment at which it was started.
type Stopwatch struct{ started time.Duration }

// Start returns a running stopwatch.
func Start() Stopwatch { return Stopwatch{now()} }

// Elapsed returns the time since the start.
func (s Stopwatch) Elapsed() time.Duration { return now() - s.started }
