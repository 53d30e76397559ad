package redpitaya

import (
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/qconsole/qconsole/devices/internal/driver"
)

// release is what sets one version of the OS apart from the others.
type release struct {
	identity    string
	latest      string // its spelling of the query for the newest samples
	refuses     bool   // it answers a failed command with ERR!
	checksSum   bool   // it refuses an amplitude and offset that pass full scale
	offsetStays bool   // on an output that is switched off
}

var os207 = release{identity: "INSTR2025,,01-21", latest: "LAT", checksSum: true, offsetStays: true}

const (
	undefined  = `-113,"Undefined header"`
	outOfRange = `9506,"Value out of range"`
	ringLength = 16384
	maxQueued  = 16
)

// generator is a fast output.
type generator struct {
	amplitude, offset float64
	on, triggered     bool
}

// emulator is a STEMlab, as far as the driver's commands go.
type emulator struct {
	release
	rig driver.Rig

	mu         sync.Mutex
	generators [2]generator
	inputs     [2]driver.Range
	acquiring  bool
}

func newEmulator(rig driver.Rig) driver.Emulator { return emulate(os207, rig) }

func emulate(r release, rig driver.Rig) *emulator {
	return &emulator{release: r, rig: rig, generators: [2]generator{{amplitude: 1}, {amplitude: 1}}, inputs: [2]driver.Range{fastRange, fastRange}}
}

func (e *emulator) Serve(conn io.ReadWriter) error {
	e.rig.Prepare()
	var queue []string // each client has its own
	return driver.Answer(conn, cutLine, func(reply, request []byte) []byte {
		header, argument, _ := strings.Cut(strings.ToUpper(strings.TrimSpace(string(request))), " ")
		var answer, problem string
		switch header {
		case "*CLS":
			queue = nil
		case countErrors:
			answer = strconv.Itoa(len(queue))
		case "SYST:ERR?":
			if answer = `0,"No error"`; len(queue) > 0 {
				answer, queue = queue[0], queue[1:]
			}
		default:
			answer, problem = e.execute(header, argument)
		}
		if problem != "" && len(queue) < maxQueued {
			queue = append(queue, problem)
		}
		if problem != "" && e.refuses {
			answer = refusal
		}
		if answer == "" {
			return reply
		}
		return append(append(reply, answer...), lineEnd...)
	})
}

func (e *emulator) execute(header, argument string) (answer, problem string) {
	e.mu.Lock()
	defer e.mu.Unlock()
	n := 0
	if i := strings.IndexAny(header, "12"); i >= 0 {
		n, header = int(header[i]-'1'), header[:i]+"#"+header[i+1:]
	}
	switch header {
	case "*IDN?":
		return maker + e.identity, ""
	case "*OPC?":
		return "1", ""
	case "ANALOG:PIN?":
		return formatVolts(slowInput.Quantise(e.rig.Voltage())), ""
	case "ANALOG:PIN":
		_, level, _ := strings.Cut(argument, ",")
		volts, err := strconv.ParseFloat(level, 32)
		if err != nil || !(volts >= 0 && volts <= slowOutput.Max) {
			return "", outOfRange
		}
		e.rig.Drive(slowOutput.Quantise(volts))
		return "", ""
	case "GEN:RST":
		e.generators = [2]generator{{amplitude: 1}, {amplitude: 1}}
		e.rig.Drive(0)
		return "", ""
	case "ACQ:SOUR#:DATA:" + e.latest + ":N?":
		return e.newest(n, argument)
	}
	if strings.HasPrefix(header, "ACQ:") {
		return "", e.setAcquisition(header, n, argument)
	}
	return "", e.setGenerator(header, n, argument)
}

func formatVolts(volts float64) string { return strconv.FormatFloat(volts, 'g', 7, 64) }

func (e *emulator) newest(n int, argument string) (answer, problem string) {
	count, err := strconv.Atoi(argument)
	if err != nil || count < 1 || count > ringLength {
		return "", outOfRange
	}
	volts := 0.0
	if e.acquiring {
		volts = e.inputs[n].Quantise(e.rig.Voltage())
	}
	return "{" + strings.Join(slices.Repeat([]string{formatVolts(volts)}, count), ",") + "}", ""
}

func (e *emulator) setAcquisition(header string, n int, argument string) (problem string) {
	switch header {
	case "ACQ:RST":
		e.acquiring, e.inputs = false, [2]driver.Range{fastRange, fastRange}
	case "ACQ:START", "ACQ:STOP":
		e.acquiring = header == "ACQ:START"
	case "ACQ:SOUR#:GAIN":
		e.inputs[n] = fastRange
		if argument == "HV" {
			e.inputs[n] = highRange
		}
	case "ACQ:DEC":
		if d, err := strconv.Atoi(argument); err != nil || d < 1 || d > maxDecimation || d&(d-1) != 0 {
			return outOfRange
		}
	case "ACQ:AVG", "ACQ:DATA:UNITS", "ACQ:DATA:FORMAT":
	default:
		return undefined
	}
	return ""
}

func (e *emulator) setGenerator(header string, n int, argument string) (problem string) {
	g := e.generators[n]
	var err error
	switch header {
	case "SOUR#:VOLT":
		g.amplitude, err = strconv.ParseFloat(argument, 64)
	case "SOUR#:VOLT:OFFS":
		g.offset, err = strconv.ParseFloat(argument, 64)
	case "OUTPUT#:STATE":
		g.on = argument == "ON"
	case "SOUR#:TRIG:INT":
		g.triggered = true
	case "SOUR#:FUNC": // every waveform is emulated as DC
	default:
		return undefined
	}
	if sum := math.Abs(g.amplitude) + math.Abs(g.offset); err != nil || math.IsNaN(sum) || e.checksSum && sum > fastRange.Max {
		return outOfRange
	}
	e.generators[n] = g
	switch {
	case g.on && g.triggered:
		e.rig.Drive(fastRange.Quantise(g.amplitude + g.offset))
	case e.offsetStays:
		e.rig.Drive(fastRange.Quantise(g.offset))
	default:
		e.rig.Drive(0)
	}
	return ""
}
