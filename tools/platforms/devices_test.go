//go:build interop && linux

package platforms

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"math"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	"github.com/qconsole/qconsole/devices"
	"github.com/qconsole/qconsole/engine/experiment"
)

// emulate serves a kind's example natively, and returns its file and its URL.
func emulate(t *testing.T, kind, address string) (file string, device *url.URL) {
	file, err := filepath.Abs(root + "/examples/devices/" + kind + ".toml")
	must(t, err)
	e, err := experiment.Load(file)
	must(t, err)
	emulator, err := devices.Emulate(kind, e, address, 1)
	must(t, err)
	ctx, stop := context.WithCancel(context.Background())
	served := make(chan error)
	go func() { served <- emulator.Serve(ctx) }()
	t.Cleanup(func() {
		stop()
		must(t, <-served)
	})
	device, err = url.Parse(emulator.URL)
	must(t, err)
	return onDriveZ(file), device
}

// tap stands in front of a Red Pitaya, and notes the level that it was last set to.
type tap struct {
	net.Listener
	millivolts atomic.Int64
}

func newTap(t *testing.T, board string) *tap {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	p := &tap{Listener: listener}
	go func() {
		for console, err := p.Accept(); err == nil; console, err = p.Accept() {
			go p.relay(console, board)
		}
	}()
	return p
}

func (p *tap) relay(console net.Conn, address string) {
	defer console.Close()
	board, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	defer board.Close()
	go func() { _, _ = io.Copy(console, board) }()
	for commands := bufio.NewScanner(io.TeeReader(console, board)); commands.Scan(); {
		var volts float64
		if n, _ := fmt.Sscanf(commands.Text(), "SOUR1:VOLT:OFFS %g", &volts); n == 1 {
			p.millivolts.Store(int64(math.Round(1000 * volts)))
		}
	}
}

// A Red Pitaya has no watchdog, so only the console can make its output safe.
func TestInteropWindowsLeavesTheOutputSafe(t *testing.T) {
	w, sender := use(t, windows), filepath.Join(scratch, "event.exe")
	must(t, mingw("-o", sender, "testdata/event.c"))
	for name, stop := range map[string][]string{
		"Ctrl-Break":         {"wine", sender, "1"},
		"closing the window": {"wine", sender, "2"},
		"logging off":        {"wine", "wineboot", "--end-session"},
	} {
		t.Run(name, func(t *testing.T) {
			folder := t.TempDir()
			file, device := emulate(t, "redpitaya", "127.0.0.1:0")
			output := newTap(t, device.Host)
			run := []string{
				"run", file, "--device", fmt.Sprintf("redpitaya://%s?timeout=30", output.Addr()), "--headless", "--arm", "--timeout", "1m",
				"--set", "model.dt=0.05", "--set", "control.safe=-2", "--controller", "openloop", "--set", "controller.u=5",
			}
			console := w.start(t, folder, append(run, "--record", "run.qrec")...)
			eventually(t, "the output is driven", func() bool { return output.millivolts.Load() == 500 })
			w.start(t, folder, append(run, "--no-record")...).failsWith("the instrument is in use")

			must(t, wine(stop...))
			console.succeeds()
			eventually(t, "the output is safe", func() bool { return output.millivolts.Load() == -200 })
			if got := summaryOf(t, use(t, native).run(t, folder, "verify", "run.qrec", "--json")); !got.OK || !got.Finished {
				t.Errorf("the recording is %+v", got)
			}
		})
	}
}

func TestInteropWindowsDrivesASerialPort(t *testing.T) {
	w, folder := use(t, windows), t.TempDir()
	file, device := emulate(t, "serial", filepath.Join(folder, "port"))
	port := filepath.Join(winePrefix(), "dosdevices", "com77")
	must(t, os.Symlink(device.Path, port))
	defer os.Remove(port)
	run := []string{"run", file, "--headless", "--arm", "--steps", "25", "--timeout", "1m", "--no-record", "--json", "--device"}
	if got := summaryOf(t, w.run(t, folder, append(run, "serial://COM77?timeout=30&watchdog=600")...)); got.Steps != 25 || got.LogLik == 0 {
		t.Errorf("the run was %+v", got)
	}
	w.start(t, folder, append(run, "serial://COM78")...).failsWith("plug the board in")
}
