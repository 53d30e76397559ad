package remote

import (
	"context"
	"sync"
	"time"

	"github.com/qconsole/qconsole/tui/internal/frames"
)

const (
	// burst is how much unused budget is saved up, and headroom how far short
	// of the budget the charts stay. Together they let a key be answered at once.
	burst    = 200 * time.Millisecond
	headroom = 1.1
	// fastestDraw is the screen's own pace, and slowestDraw keeps its clock
	// going while its link is stuck.
	fastestDraw = 50 * time.Millisecond
	slowestDraw = time.Second
)

// pacer sends frames no faster than the budget allows, and one at a time: SSH's
// own flow control would let two megabytes of them queue on a slow link.
type pacer struct {
	// deliver returns when the client has received an update.
	deliver  func(update []byte) error
	schedule *drawSchedule

	mu       sync.Mutex
	budget   float64       // bytes a second
	turn     time.Duration // to draw a frame in
	interval time.Duration // what the last update took, of the budget or the link
	sending  time.Time     // since when, if an update is on its way
}

func (p *pacer) setBudget(bytesPerSecond float64, turn time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.budget, p.turn = bytesPerSecond, turn
}

// pause says how long the screen should wait before it draws again, so that it
// spends no time on frames that would not be sent. It goes by the bytes that
// were sent, which leave out the unchanged cells, rather than the frame's.
func (p *pacer) pause(int) time.Duration {
	p.mu.Lock()
	defer p.mu.Unlock()
	wait := p.interval
	if !p.sending.IsZero() {
		wait = max(wait, time.Since(p.sending))
	}
	return p.schedule.reserve(min(max(wait, fastestDraw), slowestDraw), p.turn)
}

// run sends updates until ctx ends, and then the last, which restores the
// terminal.
func (p *pacer) run(ctx context.Context, from *frames.Buffer) error {
	var update []byte
	paidUntil := time.Now()
	for last := false; !last; {
		select {
		case <-from.Ready():
		case <-ctx.Done():
		}
		last = ctx.Err() != nil
		if update = from.Take(update); len(update) == 0 {
			continue
		}
		if earliest := time.Now().Add(-burst); paidUntil.Before(earliest) {
			paidUntil = earliest
		}
		cost, err := p.send(update)
		if err != nil {
			return err
		}
		paidUntil = paidUntil.Add(cost)
		sleep(ctx, time.Until(paidUntil))
	}
	return nil
}

// send returns the time that an update takes of the budget.
func (p *pacer) send(update []byte) (cost time.Duration, err error) {
	p.mu.Lock()
	p.sending = time.Now()
	p.mu.Unlock()

	err = p.deliver(update)

	p.mu.Lock()
	defer p.mu.Unlock()
	cost = time.Duration(float64(len(update)) / p.budget * float64(time.Second))
	p.interval, p.sending = max(time.Duration(headroom*float64(cost)), time.Since(p.sending)), time.Time{}
	return cost, err
}
