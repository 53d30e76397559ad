package soak

import (
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/qconsole/qconsole/internal/testkit/sshtest"
)

const (
	betweenActs = 100 * time.Millisecond
	maxVisitors = 4
)

// abuser does to a lab, in a random order, what a busy group does in a year.
type abuser struct {
	*lab
	random   *rand.Rand
	visitors []visitor

	swaps, kills, visits, exports, dropped int
}

// visitor is a screen that comes and goes.
type visitor struct {
	client *sshtest.Client
	screen *sshtest.Terminal
}

func newAbuser(l *lab) *abuser { return &abuser{lab: l, random: rand.New(rand.NewPCG(1, 2))} }

func oneOf[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// runUntil leaves none of its clients connected. One of them is frozen from the
// start, and in a round that is long enough it is the server that drops it.
func (a *abuser) runUntil(end time.Time) {
	frozen := a.logIn(a.watcher)
	defer frozen.Kill()
	frozen.Attach(120, 40, io.Discard)
	frozen.Freeze()
	for ; time.Now().Before(end); time.Sleep(betweenActs) {
		oneOf(a.random, a.swap, a.killControllers, a.arrive, a.arrive, a.leave, a.useScreen, a.useScreen, a.export)()
	}
	for len(a.visitors) > 0 {
		a.leave()
	}
	if strings.Contains(a.Log.String(), fmt.Sprintf(`"client dropped" from=%s `, frozen.LocalAddr())) {
		a.dropped++
	}
}

func (a *abuser) swap() {
	a.script.Exits(0, "swap "+oneOf(a.random,
		"lyapunov law=switching", "lyapunov law=greedy", "openloop u=sin(t)", "dp horizon=average grid=256 controls=9"))
	a.swaps++
}

// killControllers swaps first, as a controller that keeps failing stays off.
func (a *abuser) killControllers() {
	a.swap()
	faults := a.script.Status().Counts.ControllerFaults
	for _, pid := range a.controllers() {
		_ = syscall.Kill(pid, syscall.SIGKILL) // one that was on its way out may have gone
	}
	a.kills++
	a.await("the death to be noticed", func(s sshtest.Status) bool { return s.Counts.ControllerFaults > faults })
	if a.random.IntN(2) == 0 { // otherwise the next act races with the restart
		a.await("the restart", func(s sshtest.Status) bool { return s.Preparing == nil && s.ControllerInfo != nil })
	}
}

func (a *abuser) arrive() {
	if len(a.visitors) == maxVisitors {
		a.leave()
	}
	client := a.logIn(oneOf(a.random, a.operator, a.watcher))
	a.visitors = append(a.visitors, visitor{client, client.Attach(80+a.random.IntN(120), 24+a.random.IntN(36), io.Discard)})
	a.visits++
}

func (a *abuser) leave() {
	if len(a.visitors) == 0 {
		return
	}
	i := a.random.IntN(len(a.visitors))
	v := a.visitors[i]
	a.visitors = slices.Delete(a.visitors, i, i+1)
	switch a.random.IntN(3) {
	case 0:
		v.client.Kill()
	case 1:
		defer time.AfterFunc(patience, v.client.Kill).Stop()
		v.screen.Type("\x03\x03") // the first may join an escape that is still unread
		check(a.t, v.screen.Wait())
		fallthrough
	default:
		_ = v.client.Close()
	}
}

// useScreen zooms, opens lists, and replays the live recording. Whatever is
// open when the visitor leaves is the server's to clean up.
func (a *abuser) useScreen() {
	if len(a.visitors) == 0 {
		return
	}
	screen := oneOf(a.random, a.visitors...).screen
	check(a.t, screen.WindowChange(24+a.random.IntN(36), 80+a.random.IntN(120)))
	const escape = "\x1b"
	for _, key := range oneOf(a.random, []string{"-", "0"}, []string{"e", escape}, []string{"c", escape}, []string{"b", "\r"}) {
		screen.Type(key)
		time.Sleep(betweenActs)
	}
}

func (a *abuser) export() {
	s := a.script.Status()
	if s.Step < 10*stepsPerSecond {
		return // too little is on the disk yet
	}
	from := a.random.Int64N(s.Step / 2)
	a.script.Exits(0, fmt.Sprintf("export %s --from %d --to %d", s.Recording, from, from+1000))
	a.exports++
}

func (a *abuser) report() {
	fmt.Printf("%d swaps, %d controllers killed, %d exports, %d screens attached and dropped; %d more froze, of which the server dropped %d\n",
		a.swaps, a.kills, a.exports, a.visits, rounds, a.dropped)
}
