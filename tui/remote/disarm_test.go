package remote

import (
	"context"
	"io"
	"log/slog"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/internal/testkit/sshtest"
)

// startDrivenLab returns a lab whose actuator is being driven.
func startDrivenLab(t *testing.T, s setUp) *testLab {
	s.hardware, s.settings = true, []string{"controller.name=constant"}
	l := startLab(t, s)
	l.drive()
	return l
}

func (l *testLab) drive() {
	check(l.t, l.session.Do(l.t.Context(), engine.Command{Verb: engine.Arm}))
	eventually(l.t, "the controller's output", func() bool { return l.actuator.output() == 1 })
}

func (l *testLab) disarmBy(c *sshtest.Client) {
	l.t.Helper()
	if c.Exits(0, "disarm"); l.actuator.output() != 0 {
		l.t.Errorf("disarm returned with the output at %v", l.actuator.output())
	}
}

func TestIdleConnectionsDoNotKeepAnOperatorOut(t *testing.T) {
	l := startDrivenLab(t, setUp{limit: func(l *limits) { l.handshake = time.Hour }})
	var oldest net.Conn
	for i := range defaultLimits.handshakes + 50 {
		idle, err := net.Dial("tcp", l.address())
		check(t, err)
		t.Cleanup(func() { _ = idle.Close() })
		_, err = idle.Read(make([]byte, 1)) // the server's greeting
		check(t, err)
		if i == 0 {
			oldest = idle
		}
	}
	l.disarmBy(l.logIn(l.desk))
	check(t, oldest.SetDeadline(time.Now().Add(time.Minute)))
	_, err := io.ReadAll(oldest) // it was closed to make room
	check(t, err)
}

func TestEvictionSparesAKnownKeyAndAQuietAddress(t *testing.T) {
	var all handshakes
	var evicted []string
	for _, name := range []string{"a1", "b-known", "b1", "b2", "b3", "b4"} {
		h := &handshake{address: name[:1], evict: func() { evicted = append(evicted, name) }}
		h.knownKey.Store(name == "b-known")
		all.add(h, 4)
	}
	if got := strings.Join(evicted, " "); got != "b1 b2" {
		t.Errorf("evicted %s", got)
	}
}

func TestAnOperatorOverTheLimitsCanStillDisarm(t *testing.T) {
	l := startDrivenLab(t, setUp{limit: func(l *limits) { l.share = share{each: 1, all: 1} }})
	first := l.logIn(l.desk)
	_, err := first.NewSession()
	check(t, err)
	first.Exits(1, "status", "too many sessions")
	l.disarmBy(first)

	l.drive()
	second := l.logIn(l.rack)
	l.disarmBy(second)
	second.Exits(1, "arm", "too many connections")
}

// stuckClaim never gets an answer to a claim on the controls.
type stuckClaim struct {
	feed.Console
	until <-chan struct{}
}

func (s stuckClaim) Do(ctx context.Context, c engine.Command) error {
	if c.Verb == engine.Claim {
		<-s.until
	}
	return s.Console.Do(ctx, c)
}

func TestAScreenDisarmsBeforeItsClaimIsAnswered(t *testing.T) {
	l := startDrivenLab(t, setUp{wrap: func(c feed.Console) feed.Console { return stuckClaim{c, t.Context().Done()} }})
	l.attach(l.desk).Type("d")
	eventually(t, "the safe output", func() bool { return l.actuator.output() == 0 })
}

func TestABlockedLogLosesOnlyWhatOverflowsAndSaysSo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, w := io.Pipe()
		q := logQueue{root: slog.NewTextHandler(w, nil)}
		log := q.logger().With("user", "desk")
		log.Info("first")
		synctest.Wait()
		for range maxQueuedRecords + 7 {
			log.Info("more")
		}
		go func() {
			q.flush(time.Hour)
			_ = w.Close()
		}()
		written, err := io.ReadAll(r)
		check(t, err)
		if n := strings.Count(string(written), "user=desk"); n != 1+maxQueuedRecords || !strings.HasSuffix(string(written), "lines_lost=7\n") {
			t.Errorf("%d lines were written, ending in %q", n, written[len(written)-60:])
		}
	})
}
