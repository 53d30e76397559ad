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

// release describes how one version of the OS differs from the others.
type release struct {
	identity    string
	board       board  // "" before OS 2.00-18, which cannot name it
	latest      string // its spelling of the query for the newest samples
	refuses     bool   // it answers a failed command with ERR!
	early       bool   // before 1.04-28: no line end after ERR!, no TRIG:INT, and six decimations
	os2         bool   // it checks amplitude plus offset, and scales slow outputs by 256
	offsetStays bool   // on an output that is switched off
}

var os207 = release{identity: "INSTR2025,,01-21", board: "STEMlab 125-14 v1.1", latest: "LAT", os2: true, offsetStays: true}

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
	terminated        bool // SOUR#:LOAD L50
}

// emulator is a STEMlab, as far as the driver's commands go. Its fast outputs
// drive a load of 50 Ω.
type emulator struct {
	release
	rig driver.Rig

	mu         sync.Mutex
	generators [2]generator
	inputs     [2]driver.Range
	acquiring  bool

	markerIsOutput bool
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
			answer = `0,"No error"`
			if len(queue) > 0 {
				answer, queue = queue[0], queue[1:]
			}
		default:
			answer, problem = e.execute(header, argument)
		}
		if problem != "" && len(queue) < maxQueued {
			queue = append(queue, problem)
		}
		if problem != "" && e.early {
			return append(reply, refusal...)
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
	case "SYST:BRD:NAME?":
		if e.board == "" {
			return "", undefined
		}
		return string(e.board), ""
	case "ACQ:TRIG:FILL?":
		if !e.os2 {
			return "", undefined
		}
		return "0", ""
	case "ANALOG:PIN?":
		return formatVolts(slowInput.Quantise(e.rig.Voltage(slowPin(slowIn, argument)))), ""
	case "ANALOG:PIN":
		pin, level, _ := strings.Cut(argument, ",")
		volts, err := strconv.ParseFloat(level, 32)
		if err != nil || !(volts >= 0 && volts <= slowOutput.Max) {
			return "", outOfRange
		}
		if e.os2 {
			volts *= 256.0 / 255
		}
		e.rig.Drive(slowPin(slowOut, pin), slowOutput.Quantise(volts))
		return "", ""
	case "GEN:RST":
		e.generators = [2]generator{{amplitude: 1}, {amplitude: 1}}
		e.rig.Drive(fastPin(fastOut, 0), 0)
		e.rig.Drive(fastPin(fastOut, 1), 0)
		return "", ""
	case "DIG:PIN:DIR":
		e.markerIsOutput = strings.HasPrefix(argument, "OUT,")
		return "", ""
	case "DIG:PIN":
		if !e.markerIsOutput {
			return "", outOfRange
		}
		e.rig.Mark(strings.HasSuffix(argument, ",1"))
		return "", ""
	case "ACQ:SOUR#:DATA:" + e.latest + ":N?":
		return e.newest(n, argument)
	}
	if strings.HasPrefix(header, "ACQ:") {
		return "", e.setAcquisition(header, n, argument)
	}
	return "", e.setGenerator(header, n, argument)
}

func fastPin(bank string, index int) driver.Pin { return driver.Pin{Bank: bank, Number: index + 1} }

func slowPin(bank, name string) driver.Pin {
	n, _ := strconv.Atoi(strings.TrimPrefix(name, bank))
	return driver.Pin{Bank: bank, Number: n}
}

func formatVolts(volts float64) string { return strconv.FormatFloat(volts, 'g', 7, 64) }

func (e *emulator) newest(n int, argument string) (answer, problem string) {
	count, err := strconv.Atoi(argument)
	if err != nil || count < 1 || count > ringLength {
		return "", outOfRange
	}
	volts := 0.0
	if e.acquiring {
		volts = e.inputs[n].Quantise(e.rig.Voltage(fastPin(fastIn, n)))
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
		d, err := strconv.Atoi(argument)
		if err != nil || d < 1 || d > maxDecimation || d&(d-1) != 0 {
			return outOfRange
		}
		if e.early && !slices.Contains([]int{1, 8, 64, 1024, 8192, 65536}, d) {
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
		if e.early {
			return undefined
		}
		g.triggered = true
	case "SOUR#:LOAD":
		if !e.board.gen2() {
			return undefined
		}
		g.terminated = argument == "L50"
	case "SOUR#:FUNC": // every waveform is emulated as DC
	default:
		return undefined
	}
	gain := 1.0
	if e.board.gen2() && !g.terminated {
		gain = 0.5 // it expects a high impedance
	}
	sum := gain * (math.Abs(g.amplitude) + math.Abs(g.offset))
	if err != nil || math.IsNaN(sum) || e.os2 && sum > fastRange.Max {
		return outOfRange
	}
	e.generators[n] = g
	volts := 0.0
	if g.on && g.triggered {
		volts = g.amplitude + g.offset
	} else if e.offsetStays {
		volts = g.offset
	}
	e.rig.Drive(fastPin(fastOut, n), fastRange.Quantise(gain*volts))
	return ""
}
