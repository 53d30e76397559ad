package experiment

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/text"
)

// model is what the filter believes, or what the plant is.
type model struct {
	system  *quantum.System
	initial quantum.Bloch // of a lone qubit
	inputs  []Input
	// The keys that each channel's L and Kraus operators came from, for errors.
	tables []string
	// For the paper's form, and for a lone qubit.
	l1, l2 quantum.Operator
	t1, t2 float64
}

// model reads all that [plant] can change.
func (r *reader) model(outputs []Output, steps int) model {
	r.require(r.has("model.dt"), "model.dt", `the step is missing: add a line such as dt = "1/300" under [model]`)
	for _, name := range r.doc.names("operators") {
		r.namedOperator(name)
	}
	s := &quantum.System{
		Dt: r.dt(), Steps: steps,
		H: r.operator("model.L3"), Kick: r.operator("model.kick"), Collapse: r.operators("model.collapse"),
	}
	for _, output := range outputs {
		s.Controls = append(s.Controls, quantum.Range{Min: output.Min, Max: output.Max})
	}
	m := model{system: s}
	s.Initial, m.initial = r.initial()
	r.relaxation(&m)

	paperKey := ""
	for _, key := range []string{"model.L1", "model.L2", "detector"} {
		if r.has(key) || len(r.doc.under(key)) > 0 {
			paperKey = key
		}
	}
	channels := r.doc.tables("channel")
	r.require(paperKey == "" || len(channels) == 0, paperKey, "L1, L2 and [detector] are the paper's form, which cannot be mixed with [channel]: "+
		"write that measurement as another channel")
	if paperKey != "" || !r.general {
		r.paperForm(&m)
	}
	for i, name := range channels {
		r.require(i < quantum.MaxChannels, "channel."+name, "this is channel %d, and the limit is %d", i+1, quantum.MaxChannels)
		r.channel(&m, name)
	}
	return m
}

func (r *reader) dt() float64 {
	dt := r.number("model.dt", 1)
	r.require(dt >= 1e-30 && dt <= 1e30, "model.dt", `%g is not a usable step: give a positive time, such as "1/300"`, dt)
	return dt
}

// relaxation reads T1 and T2, and adds their collapse operators.
func (r *reader) relaxation(m *model) {
	m.t1, m.t2 = r.duration("model.T1"), r.duration("model.T2")
	for _, key := range []string{"model.T1", "model.T2"} {
		r.require(!r.has(key) || r.isLoneQubit(), key, `T1 and T2 are for a lone qubit: write collapse = ["sqrt(1/T1)*NAME.sm"] instead, `+
			`and add "sqrt((1/T2 - 1/(2*T1))/2)*NAME.sz" for dephasing`)
	}
	r.require(m.t1 == 0 || m.t2 <= 2*m.t1*(1+1e-12), "model.T2",
		"T2 = %g exceeds 2·T1 = %g, which no atom can do: lower it, or leave it out", m.t2, 2*m.t1)
	if r.err != nil {
		return
	}
	decay, s := 0.0, m.system
	if m.t1 > 0 {
		decay = 1 / m.t1
		s.Collapse = append(s.Collapse, constant(r.space[0].Operator("sm").Scale(complex(math.Sqrt(decay), 0))))
	}
	if m.t2 > 0 && 1/m.t2 > decay/2 {
		s.Collapse = append(s.Collapse, constant(r.space[0].Operator("sz").Scale(complex(math.Sqrt((1/m.t2-decay/2)/2), 0))))
	}
}

// paperForm reads L1, L2 and [detector] as the one channel dy.
func (r *reader) paperForm(m *model) {
	m.l1, m.l2 = r.operator("model.L1"), r.operator("model.L2")
	typed := r.text("detector.kind", string(quantum.Homodyne))
	r.require(typed != string(quantum.Heterodyne) && typed != string(quantum.Outcomes), "detector.kind",
		"[detector] has no such kind: remove it and L2, and write [channel.NAME] with kind = %q", typed)
	kind := quantum.Kind(r.choice("detector.kind", string(quantum.Homodyne), string(quantum.Counting), string(quantum.Analog)))
	c := quantum.Channel{Detector: r.detector("detector", kind), L: m.l2, Scattering: m.l1, Slice: true}
	if kind == quantum.Analog {
		r.require(m.l1.IsZero(), "model.L1", `L1 must be 0 for analog detection: remove it, or use the "homodyne" detector`)
		c = quantum.Channel{Detector: c.Detector, L: m.l2.Scale(-1i)}
	}
	c.Bandwidth = r.bandwidth("detector", kind)
	m.system.Channels, m.system.Exact = []quantum.Channel{c}, true
	m.inputs, m.tables = []Input{{Name: "dy", Table: "detector", Kind: kind}}, []string{"detector"}
}

func (r *reader) detector(table string, kind quantum.Kind) quantum.Detector {
	d := quantum.Detector{
		Kind:       kind,
		Efficiency: r.number(table+".efficiency", 1),
		Phase:      r.number(table+".phase", 0),
		DarkRate:   r.number(table+".dark_rate", 0),
	}
	r.require(d.Efficiency >= 0 && d.Efficiency <= 1, table+".efficiency", "%g is not a fraction from 0 to 1: for 80 %%, write 0.8", d.Efficiency)
	r.require(d.DarkRate >= 0, table+".dark_rate", "%g is negative: give clicks per unit time, or 0", d.DarkRate)
	r.require(d.DarkRate == 0 || d.Kind == quantum.Counting, table+".dark_rate",
		`only kind = "counting" has dark counts: set this to 0, and describe a noisy %s detector by a lower efficiency`, d.Kind)
	return d
}

// bandwidth reads an amplifier's corner frequency, where 0 stands for none.
func (r *reader) bandwidth(table string, kind quantum.Kind) float64 {
	key := table + ".bandwidth"
	r.require(!r.has(key) || kind == quantum.Analog || kind == quantum.Heterodyne, key, `only an analog signal has an amplifier: set kind = "analog"`)
	if !r.has(key) || r.isInfinite(key) {
		return 0
	}
	v := r.number(key, 1)
	r.require(v*r.dt() > 1e-6, key, `%g is no usable corner frequency for this step: it is per unit of model time, so for 5 MHz write "5 MHz"`, v)
	return v
}

func (r *reader) channel(m *model, name string) {
	table := "channel." + name
	r.require(r.has(table+".kind"), table+".kind", `the kind is missing: add kind = "analog", "heterodyne", "counting" or "outcomes"`)
	r.require(!strings.EqualFold(r.text(table+".kind", ""), string(quantum.Homodyne)), table+".kind",
		`for a homodyne current, write "analog": "homodyne" is the paper's [detector], whose samples are ±√dt`)
	kind := quantum.Kind(r.choice(table+".kind",
		string(quantum.Analog), string(quantum.Heterodyne), string(quantum.Counting), string(quantum.Outcomes)))
	c := quantum.Channel{Detector: r.detector(table, kind)}
	input := Input{Name: name, Table: table, Channel: len(m.tables), Kind: kind}
	switch kind {
	case quantum.Outcomes:
		r.only(table, string(kind), "kraus", "outcomes", "confusion")
		input.Outcomes = r.outcomes(table, &c)
	case quantum.Counting:
		r.only(table, string(kind), "L", "efficiency", "dark_rate")
	default:
		r.only(table, string(kind), "L", "efficiency", "phase", "bandwidth")
		c.Bandwidth = r.bandwidth(table, kind)
	}
	if kind != quantum.Outcomes {
		r.require(r.has(table+".L"), table+".L", `the measured operator is missing: add a line such as L = "sqrt(0.5)*sz"`)
		c.L = r.operator(table + ".L")
	}
	if kind == quantum.Heterodyne {
		input.Name = name + "_i"
		m.inputs = append(m.inputs, input)
		input.Name = name + "_q"
	}
	m.system.Channels, m.inputs, m.tables = append(m.system.Channels, c), append(m.inputs, input), append(m.tables, table)
}

// outcomes reads a general measurement, and returns the name of each outcome.
func (r *reader) outcomes(table string, c *quantum.Channel) []string {
	r.require(r.has(table+".kraus"), table+".kraus", `the Kraus operators are missing: add a line such as kraus = ["op(e,e)", "op(g,g)"]`)
	c.Kraus = r.operators(table + ".kraus")
	c.Confusion = read(r, table+".confusion", nil, func(value any) ([][]float64, error) {
		if list, _ := value.([]any); len(list) == 0 || len(list) > maxListed {
			return nil, fmt.Errorf("write a row for each outcome that is reported, of which there may be %d", maxListed)
		}
		return each(value, "row", func(row any) ([]float64, error) {
			return each(row, "entry", func(entry any) (float64, error) { return Number(entry, r.constants) })
		})
	})
	numbered := make([]string, c.Outcomes())
	for i := range numbered {
		numbered[i] = strconv.Itoa(i)
	}
	return read(r, table+".outcomes", numbered, func(value any) ([]string, error) {
		names, err := each(value, "name", func(name any) (string, error) {
			if word := strings.TrimSpace(fmt.Sprint(name)); word != "" && word == text.Shorten(text.Line(word), 32) && !isList(name) {
				return word, nil
			}
			return "", errors.New("write a word of up to 32 characters, in quotes")
		})
		if err == nil && (len(names) != len(numbered) || len(slices.Compact(slices.Sorted(slices.Values(names)))) != len(names)) {
			err = fmt.Errorf("give %d different names: one for each row of confusion, or with none, for each Kraus operator", len(numbered))
		}
		return names, err
	})
}

// check tries the operators across the controls' ranges, and blames the key.
func (r *reader) check(m model) {
	if r.err != nil {
		return
	}
	err := m.system.Check()
	var bad *quantum.SystemError
	if !errors.As(err, &bad) {
		r.fail("model.dt", err)
		return
	}
	key, subject := "model."+strings.ToLower(bad.Part), "this"
	switch listed := len(r.operators("model.collapse")); {
	case bad.Part == "H":
		key = "model.L3"
	case bad.Part == "Scattering":
		key = "model.L1"
	case bad.Part == "Collapse" && bad.Index >= listed:
		key, subject = "model.T2", "the rate of this decay"
		if bad.Index == listed && m.t1 > 0 {
			key = "model.T1"
		}
	case bad.Part == "Collapse":
		subject = fmt.Sprint("operator ", bad.Index+1)
	case bad.Part == "Kick":
	case m.tables[bad.Index] == "detector":
		key = "model.L2"
	case bad.Part == "L":
		key = m.tables[bad.Index] + ".L"
	default:
		key = m.tables[bad.Index] + "." + strings.ToLower(bad.Part)
	}
	r.fail(key, errors.New(strings.TrimSpace(bad.Where+" "+subject+" "+bad.Problem)))
}
