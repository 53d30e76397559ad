package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"
)

// Whatever an experiment calls its columns, its exports must filter to the run's own states.
func TestAwkwardNamesSurviveAnExport(t *testing.T) {
	const file = `
[model]
dt = 0.02
H = "%[1]s*sx + %[2]s*sy"
[control."%[1]s"]
[control."%[2]s"]
[channel."%[3]s"]
kind = "analog"
L = "sz"
[channel."%[4]s"]
kind = "analog"
L = "sx"
[observe]
"%[5]s" = "40*sy"
z = "sz"
[controller]
name = "openloop"
u = ["1", "3"]
`
	for _, c := range []struct {
		names []any
		flags []string
	}{
		{[]any{"Ω", "ω", "A", "a", "flags"}, []string{"--shot-steps", "10"}},
		{[]any{"T", "v", "flags", "b", "shot"}, nil},
		{[]any{"shot", "v", "a", "b", "Flags"}, nil},
	} {
		t.Run(fmt.Sprintln(c.names...), func(t *testing.T) {
			u := newUser(t)
			e := u.write("lab.toml", fmt.Sprintf(file, c.names...))
			u.run(append([]string{"run", e, "--headless", "--steps", "20", "--seed", "1", "--record", "run.qrec"}, c.flags...)...)
			u.run("export", "run.qrec", "--out", "run.csv")
			u.run("export", "run.qrec", "--out", "run.npz")
			want := u.run("export", "run.qrec").rows()[20]
			for _, record := range []string{"run.qrec", "run.csv", "run.npz"} {
				rows := u.run("filter", e, record, "--last").rows()
				for _, column := range []string{"z", "loglik"} {
					got, _ := strconv.ParseFloat(rows[len(rows)-1][column], 64)
					if live, err := strconv.ParseFloat(want[column], 64); err != nil || math.Abs(got-live) > 1e-9 {
						t.Errorf("%s ends with %s = %v, and the run with %s", record, column, got, want[column])
					}
				}
			}
		})
	}
}

func TestAdviceSuitsAChannelOfOutcomes(t *testing.T) {
	u := newUser(t)
	e := u.write("lab.toml", "[model]\ndt = 1\nH = 'sx'\n[channel.m]\nkind = 'outcomes'\nkraus = ['op(e,e)', 'op(g,g)']\n")
	record := u.write("record.csv", "m\n0\n1\n1\n")
	u.exits(2, "filter", e, record, "--scale", "auto").says("outcomes do not have")
	u.exits(2, "fit", e, record, "--vary", "offset").says("vary a parameter of its operators")
}

func TestOutcomesNamedByNumbers(t *testing.T) {
	u := newUser(t)
	e := u.write("lab.toml", "[model]\ndt = 1\n[channel.m]\nkind = 'outcomes'\nkraus = ['0.6*id', '0.48*id', '0.64*id']\n")
	for _, c := range []struct{ names, cells, want, warning string }{
		{`["+1", "-1", "lost"]`, "+1\n-1\nlost\n", "012", ""},
		{`["11", "01", "10"]`, "01\n10\n11\n", "120", ""},
		{`["1", "0", "lost"]`, "1\n0\n1\n", "101", `m = 1 is taken as the number from 0 of the outcome "0"`},
	} {
		r, got := u.run("filter", e, u.write("record.csv", "m\n"+c.cells), "--set", "channel.m.outcomes="+c.names), ""
		for _, row := range r.rows() {
			got += row["m"]
		}
		if r.says(c.warning); got != c.want {
			t.Errorf("with the names %s, got the outcomes %s, want %s", c.names, got, c.want)
		}
	}
}

func TestInfoOnARunThatMeasuresNothing(t *testing.T) {
	u := newUser(t)
	e := u.write("lab.toml", "[system.s]\nkind = 'spin'\nj = 1\n[model]\ndt = 0.1\nH = 'jx'\n")
	u.run("run", e, "--headless", "--steps", "3", "--record", "run.qrec")
	if got := u.run("info", "run.qrec").stdout; !strings.Contains(got, "measures nothing") || !strings.Contains(got, "finished") {
		t.Errorf("described as:\n%s", got)
	}
}
