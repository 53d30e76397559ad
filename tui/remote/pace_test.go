package remote

import (
	"context"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/qconsole/qconsole/tui/internal/frames"
)

// flood draws a hundred frames a second, as a held key might, for ten seconds.
// It returns the bytes a second that the link took, and the age of the oldest
// frame to arrive.
func flood(t *testing.T, linkBytesPerSecond float64) (rate float64, lag, pause time.Duration) {
	const length = 10 * time.Second
	synctest.Test(t, func(*testing.T) {
		start, output := time.Now(), frames.New()
		p := &pacer{schedule: &drawSchedule{}, budget: defaultLimits.bytesPerSecond, deliver: func(update []byte) error {
			time.Sleep(time.Duration(float64(len(update)) / linkBytesPerSecond * float64(time.Second)))
			var drawn time.Duration
			_, err := fmt.Sscanf(string(update), "\x1b[1H%d", &drawn)
			rate, lag = rate+float64(len(update))/length.Seconds(), max(lag, time.Since(start)-drawn)
			return err
		}}
		ctx, cancel := context.WithTimeout(context.Background(), length)
		defer cancel()
		go func() {
			for sleep(ctx, 10*time.Millisecond) {
				fmt.Fprintf(output, "\x1b[H%-10000d\x1b[1;H", time.Since(start))
			}
		}()
		check(t, p.run(ctx, output))
		pause = p.pause(0)
	})
	return rate, lag, pause
}

func TestAFloodOfFramesStaysWithinTheBudget(t *testing.T) {
	if rate, lag, _ := flood(t, 1e9); rate < 80e3 || rate > 95e3 || lag > 20*time.Millisecond {
		t.Errorf("%.0f bytes a second, up to %v old", rate, lag)
	}
}

func TestASlowLinkGetsFewerFramesAndNotOlderOnes(t *testing.T) {
	// A frame takes half a second to cross.
	if _, lag, pause := flood(t, 20e3); lag > 1100*time.Millisecond || pause < 500*time.Millisecond {
		t.Errorf("frames were up to %v old, and the screen is to pause for %v", lag, pause)
	}
}
