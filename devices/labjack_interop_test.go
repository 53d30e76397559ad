//go:build interop

package devices

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/devices/internal/drivertest"
	"github.com/qconsole/qconsole/devices/labjack"
	"github.com/qconsole/qconsole/engine"
)

// startProgram runs a program until the test ends, and returns its standard streams.
func startProgram(t *testing.T, cmd *exec.Cmd) (io.Writer, *bufio.Scanner) {
	stdin, err := cmd.StdinPipe()
	must(t, err)
	stdout, err := cmd.StdoutPipe()
	must(t, err)
	cmd.Stderr = t.Output()
	must(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	})
	return stdin, bufio.NewScanner(stdout)
}

// pymodbus is testdata/labjack_server.py.
type pymodbus struct {
	t       *testing.T
	url     string
	stdin   io.Writer
	answers *bufio.Scanner
}

func startPymodbus(t *testing.T, product string) *pymodbus {
	p := &pymodbus{t: t}
	p.stdin, p.answers = startProgram(t, exec.Command(cmp.Or(os.Getenv("PYTHON"), "/usr/bin/python3"), "testdata/labjack_server.py", product))
	p.url = fmt.Sprintf("labjack://127.0.0.1:%.0f?timeout=30&out=DAC1&", p.answer())
	return p
}

func (p *pymodbus) answer() float64 {
	if !p.answers.Scan() {
		p.t.Fatal("the server ended: install python3-pymodbus")
	}
	value, err := strconv.ParseFloat(p.answers.Text(), 64)
	must(p.t, err)
	return value
}

func (p *pymodbus) set(name string, value float64) {
	fmt.Fprintln(p.stdin, "set", name, value)
	p.answer()
}

func (p *pymodbus) holds(want map[string]float64) {
	p.t.Helper()
	for name, value := range want {
		fmt.Fprintln(p.stdin, "get", name)
		near(p.t, name, p.answer(), value, 1e-7)
	}
}

func TestInteropLabJackSetsBothOutputsInPymodbus(t *testing.T) {
	server := startPymodbus(t, "7")
	url := strings.Replace(server.url, "DAC1", "DAC1,DAC0", 1) + "in=AIN2,DIO6&mark=DIO4&watchdog=600"
	in, err := drivertest.Dial(t, labjack.Driver(), url)
	must(t, err)
	must(t, in.Engage([]float64{1.25, 2.5}))
	must(t, in.Write([]float64{3.75, 0.5}))
	must(t, in.Mark(true))
	server.holds(map[string]float64{
		"DAC1": 3.75, "WATCHDOG_DAC1_DEFAULT": 1.25, "WATCHDOG_DAC1_ENABLE_DEFAULT": 1,
		"DAC0": 0.5, "WATCHDOG_DAC0_DEFAULT": 2.5, "WATCHDOG_DAC0_ENABLE_DEFAULT": 1, "DIO4": 1,
	})
}

func TestInteropLabJackAgainstPymodbus(t *testing.T) {
	type model struct {
		product, options string
		setUp            map[string]float64
		level, index     float64 // of the DAC nearest to 3.8 V, and of the counter on DIO6
	}
	runParallel(t, []model{
		{"4", "", map[string]float64{"AIN2_RANGE": 0}, 778 * 5.0 / 1024, 8},
		{"7", "&range=1", map[string]float64{"AIN2_RANGE": 1, "AIN2_NEGATIVE_CH": 199}, 3113 * 5.0 / 4096, 8},
		{"8", "&range=1.2", map[string]float64{"AIN2_RANGE": 1.2, "AIN_SAMPLING_RATE_HZ": 600}, 24904 * 10.0 / 65536, 7},
	}, func(m model) string { return "T" + m.product }, func(t *testing.T, m model) {
		server := startPymodbus(t, m.product)
		e := load(t, "demo", "model.unit=s", "detector.kind=analog", "device.output_offset=2.5", "device.output_scale=0.25", "device.input_scale=2")
		server.set("WATCHDOG_TIMEOUT_S_DEFAULT", 60)
		inherited := map[string]float64{
			"WATCHDOG_ADVANCED_DEFAULT": 1, "WATCHDOG_STRICT_ENABLE_DEFAULT": 1, "WATCHDOG_DIO_ENABLE_DEFAULT": 1, "WATCHDOG_DAC0_ENABLE_DEFAULT": 1,
		}
		for name, value := range inherited {
			server.set(name, value)
		}
		device := open(t, e, server.url+"in=AIN2&resolution=3&watchdog=600"+m.options)
		if want := "LabJack T" + m.product + " 470012345"; device.Name() != want {
			t.Errorf("the name is %q, want %q", device.Name(), want)
		}
		server.holds(m.setUp)
		for name := range inherited {
			server.holds(map[string]float64{name: 0})
		}
		server.holds(map[string]float64{
			"DAC1": 2.5, "AIN2_RESOLUTION_INDEX": 3,
			"WATCHDOG_ENABLE_DEFAULT": 1, "WATCHDOG_TIMEOUT_S_DEFAULT": 600, "WATCHDOG_DAC1_ENABLE_DEFAULT": 1, "WATCHDOG_DAC1_DEFAULT": 2.5,
		})
		near(t, "the applied control", write(t, device, 5.2), (m.level-2.5)/0.25, 1e-12)
		server.holds(map[string]float64{"DAC1": m.level})
		server.set("AIN2", -0.375)
		near(t, "dy", read(t, device).DY, -0.75, 0)
		must(t, device.Close())
		server.holds(map[string]float64{"DAC1": 2.5, "WATCHDOG_ENABLE_DEFAULT": 0, "WATCHDOG_TIMEOUT_S_DEFAULT": 60, "WATCHDOG_DAC1_ENABLE_DEFAULT": 0})
		server.holds(inherited)
		server.holds(map[string]float64{"USER_RAM18_U32": 0})

		_, err := tryOpen(t, e, server.url+"in=AIN3")
		says(t, err, "illegal address")

		e, err = e.With("detector.kind=counting")
		must(t, err)
		server.set("DIO6_EF_READ_A", 1<<32-1)
		device = open(t, e, server.url+"in=DIO6")
		server.holds(map[string]float64{"DIO6_EF_ENABLE": 1, "DIO6_EF_INDEX": m.index})
		read(t, device)
		server.set("DIO6_EF_READ_A", 0)
		if got := read(t, device); got != (engine.Reading{DY: 1}) {
			t.Errorf("one count across the wrap gave %+v", got)
		}
		must(t, device.Close())
		server.holds(map[string]float64{"DIO6_EF_ENABLE": 0})
	})
}
