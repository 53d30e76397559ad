package labjack

import (
	"context"
	"encoding/binary"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/qconsole/qconsole/devices/internal/lock"
)

const (
	heartbeat       = 200 * time.Millisecond
	maxClaimTimeout = time.Minute
)

// claim marks the instrument as ours in its own memory, which consoles on other
// computers can see. The holder keeps changing a counter there, so a claim whose
// counter stands still was left by a console that died.
//
// Only writes of the output renew it. A timer of its own would also feed the
// watchdog while the control loop is stalled.
type claim struct {
	token   uint32
	timeout time.Duration
	held    bool // false too if the instrument has no user RAM
	beat    uint32
	renewed time.Time
}

func newClaim(step time.Duration) claim {
	return claim{token: rand.Uint32() | 1, timeout: min(time.Second+2*step, maxClaimTimeout)}
}

func (cl *claim) acquire(ctx context.Context, c *client) error {
	token, hasRAM, err := c.readOptional(claimToken)
	if !hasRAM {
		return err
	}
	if token != 0 && token != cl.token {
		if err := awaitExpiry(ctx, c, token); err != nil {
			return err
		}
	}
	var holder [holderWords]uint32
	name := make([]byte, 4*holderWords)
	copy(name, strings.TrimPrefix(lock.Holder(), "process "))
	_, _ = binary.Decode(name, wire, &holder) // the sizes match
	settings := []setting{{claimToken, cl.token}, {claimTimeout, uint32(cl.timeout.Milliseconds())}}
	if err := c.writeAll(append(settings, consecutive(claimHolder, holder[:]...)...)...); err != nil {
		return err
	}
	// Renewing checks the token, so of two consoles that start together one fails.
	cl.held, cl.renewed = true, time.Time{}
	return cl.renew(c)
}

// awaitExpiry returns nil once another console's claim has ended or timed out.
func awaitExpiry(ctx context.Context, c *client, token uint32) error {
	var first, now [3]uint32 // token, beat, timeout
	if err := c.readAll(claimToken, first[:]); err != nil {
		return err
	}
	timeout := min(max(time.Duration(first[2])*time.Millisecond, time.Second), maxClaimTimeout)
	for start := time.Now(); time.Since(start) < timeout; {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(heartbeat):
		}
		if err := c.readAll(claimToken, now[:]); err != nil || now[0] == 0 {
			return err
		}
		if now[0] != token || now[1] != first[1] {
			return inUse(c)
		}
	}
	return nil
}

func inUse(c *client) error {
	var holder [holderWords]uint32
	if err := c.readAll(claimHolder, holder[:]); err != nil {
		return lock.InUse("another console")
	}
	name, _ := binary.Append(nil, wire, holder) // cannot fail: the size is fixed
	return lock.InUse("process " + strings.TrimRight(string(name), "\x00"))
}

func (cl *claim) expired() bool { return time.Since(cl.renewed) >= cl.timeout }

// verify fails if another console has taken over, even if it has left again.
func (cl *claim) verify(c *client) error {
	if !cl.held {
		return nil
	}
	token, err := c.read(claimToken)
	if err == nil && token != cl.token {
		return inUse(c)
	}
	return err
}

// renew changes the counter, if that is due.
func (cl *claim) renew(c *client) error {
	if !cl.held || time.Since(cl.renewed) < heartbeat {
		return nil
	}
	if err := cl.verify(c); err != nil {
		return err
	}
	cl.beat++
	if err := c.write(claimBeat, cl.beat); err != nil {
		return err
	}
	cl.renewed = time.Now()
	return nil
}

func (cl *claim) release(c *client) error {
	if !cl.held {
		return nil
	}
	cl.held = false
	return c.write(claimToken, 0)
}
