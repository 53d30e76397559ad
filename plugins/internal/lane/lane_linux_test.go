package lane

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/qconsole/qconsole/internal/cpu"
)

func size(paths int) Size { return Size{Paths: paths, In: 3, Out: 1} }

func newLane(t *testing.T, paths int) *Host {
	h, err := New(size(paths))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(h.Close)
	return h
}

func TestBatchesArriveWholeWhetherSpinningOrParked(t *testing.T) {
	const most = 100
	h := newLane(t, most)
	go func() {
		_ = Serve(h.Path, size(most), t.Context().Done(), func() error { return nil }, func(b Request, numbers, answers []float64) {
			for i := range b.Paths {
				if answers[i] = numbers[3*i] + numbers[3*i+1] + numbers[3*i+2] + float64(b.Step); b.Fresh {
					answers[i] = -answers[i]
				}
			}
			if b.Step%50 == 25 {
				time.Sleep(2 * hostSpin)
			}
		})
	}()
	for step := range 500 {
		b := Request{Step: int64(step), Fresh: step%3 == 0, Paths: 1 + step%most}
		want, got := make([]float64, b.Paths), make([]float64, b.Paths)
		for i := range b.Paths {
			copy(h.Numbers()[3*i:], []float64{0.5, 0.25, float64(1000 * i)})
			if want[i] = 0.75 + float64(1000*i+step); b.Fresh {
				want[i] = -want[i]
			}
		}
		if step%50 == 0 {
			time.Sleep(2 * pluginSpin)
		}
		if h.Send(b) != nil || !h.Receive(got, time.Minute, nil) || !slices.Equal(got, want) {
			t.Fatalf("step %d: got %v, want %v", step, got, want)
		}
	}
}

func TestPluginFollowsAPinnedHost(t *testing.T) {
	h := newLane(t, 1)
	go func() {
		_ = Serve(h.Path, size(1), t.Context().Done(), func() error { return nil }, func(_ Request, _, answers []float64) { answers[0] = float64(cpu.Pinned()) })
	}()
	wantTogether := func() {
		t.Helper()
		got := make([]float64, 1)
		if h.Send(Request{Paths: 1}) != nil || !h.Receive(got, time.Minute, nil) || int(got[0]) != cpu.Pinned() {
			t.Errorf("the plugin is on processor %v, and the host on %d", got[0], cpu.Pinned())
		}
	}
	here := cpu.Current()
	release := cpu.Pin(here)
	if wantTogether(); cpu.Pinned() != here {
		t.Errorf("pinned to processor %d, the host is on %d", here, cpu.Pinned())
	}
	release()
	wantTogether()
}

func TestReceiveEndsAtItsDeadlineOrAnAbort(t *testing.T) {
	h, aborted := newLane(t, 1), make(chan struct{})
	close(aborted)
	if err := h.Send(Request{Paths: 1}); err != nil {
		t.Fatal(err)
	}
	if h.Receive(nil, time.Millisecond, nil) || h.Receive(nil, time.Hour, aborted) {
		t.Error("an answer came from nobody")
	}
}

func TestPluginCannotResizeTheMemory(t *testing.T) {
	h := newLane(t, 1)
	for _, size := range []int64{0, 1 << 20} {
		if os.Truncate(h.Path, size) == nil {
			t.Errorf("it was resized to %d bytes", size)
		}
	}
}

func TestServeRefusesWhatIsNotItsLane(t *testing.T) {
	ordinary := filepath.Join(t.TempDir(), "data")
	if err := os.WriteFile(ordinary, make([]byte, size(1).bytes()), 0o600); err != nil {
		t.Fatal(err)
	}
	for path, paths := range map[string]int{ordinary: 1, newLane(t, 1).Path: 2, newLane(t, 1).Path: 0} {
		_ = Serve(path, size(paths), nil, func() error {
			t.Errorf("%s was taken for a lane of %d paths", path, paths)
			return os.ErrInvalid
		}, nil)
	}
}

func TestMisuseIsRefused(t *testing.T) {
	for _, paths := range []int{-1, 0, maxPaths} {
		if _, err := New(size(paths)); err == nil {
			t.Errorf("a lane of %d paths was made", paths)
		}
	}
	h := newLane(t, 1)
	if h.Send(Request{Paths: 2}) == nil {
		t.Error("two paths were sent on a lane for one")
	}
	h.Close()
	next := newLane(t, 1) // takes the descriptor that has just been freed
	h.Close()
	if _, err := os.Stat(next.Path); err != nil {
		t.Errorf("a second Close closed another file: %v", err)
	}
	if h.Send(Request{}) == nil || h.Receive(nil, time.Hour, nil) {
		t.Error("a closed lane still works")
	}
}
