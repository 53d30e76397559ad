package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"
)

func TestTheLyapunovLoopClosesAndObeysItsLaw(t *testing.T) {
	t.Parallel()
	const delta = 5.5679194e-6
	u := newUser(t)
	export := func(seed int) result {
		var s summary
		u.run("run", "lyapunov", "--headless", "--steps", "9000", "--seed", fmt.Sprint(seed), "--timeout", "1m", "--json").decode(&s)
		if s.Steps != 9000 || s.Final["z"] <= 0.999 || s.Recording == nil {
			t.Fatalf("seed %d: %+v", seed, s)
		}
		return u.run("export", *s.Recording)
	}
	for seed := 1; seed <= 20; seed++ {
		rows := export(seed).rows()
		if len(rows) != 9001 {
			t.Fatalf("seed %d: %d rows", seed, len(rows))
		}
		for l, before := range rows[:9000] {
			x, _ := strconv.ParseFloat(before["x"], 64)
			z, _ := strconv.ParseFloat(before["z"], 64)
			want := "1"
			if z >= 1-delta {
				want = "0"
			} else if x < 0 {
				want = "-1"
			}
			if got := rows[l+1]["u"]; got != want && math.Abs(z-(1-delta)) > 1e-13 { // delta is known to eight digits
				t.Fatalf("seed %d, step %d: u = %s after x = %g, z = %g; want %s", seed, l+1, got, x, z, want)
			}
		}
	}
	if first := export(7).stdout; first != export(7).stdout || first == export(8).stdout {
		t.Error("equal seeds must give equal rows, and others not")
	}
}

func TestBadUsageExitsTwoAndNamesTheFix(t *testing.T) {
	t.Parallel()
	u := newUser(t)
	u.write("lab.toml", "[model]\ndt = 0.01\nL2 = \"i*sz\"\nL3 = \"i*u*(sp - sm)\"\n[controller]\nname = \"lyapunov\"\ngian = 2\n")
	for args, fix := range map[string]string{
		"":                                    "add --headless",
		"demmo":                               `did you mean "demo"`,
		"exprot x":                            `did you mean "export"`,
		"run --stpes 3":                       "qconsole run --help",
		"lab.toml --headless":                 `lab.toml:7: controller.gian: the controller has no such parameter: did you mean "gain"`,
		"--headless --controller lyapunow":    `did you mean "lyapunov"`,
		"--headless --set controller.gain=-1": "at least 0",
		"--headless --set detector.efficiency=80":    "write 0.8",
		"--headless --steps 0":                       "at least 1",
		"--headless --shot-steps 0":                  "one long shot",
		"--headless --rate NaN":                      "0 for flat out",
		"--headless --no-record --record a.qrec":     "drop one",
		"emission --headless --controller lyapunov":  "does not suit this model",
		"preset lyapunow":                            `did you mean "lyapunov"`,
		"preset demo --out missing/folder/demo.toml": "a folder that exists",
	} {
		u.exits(2, strings.Fields(args)...).says(fix)
	}
	if left := u.run("list").stdout; strings.Contains(left, ".qrec") {
		t.Errorf("runs that never started left recordings:\n%s", left)
	}
}

func TestAPrintedPresetRunsLikeThePreset(t *testing.T) {
	t.Parallel()
	u := newUser(t)
	u.write("mine.toml", u.run("preset", "demo").stdout)
	run := func(exp string) string {
		return u.run(exp, "--headless", "--no-record", "--steps", "500", "--seed", "3", "--timeout", "1m", "--json").stdout
	}
	if file, preset := run("mine.toml"), run("demo"); file != preset {
		t.Errorf("the file gave %s\nthe preset gave %s", file, preset)
	}
}

func TestACoarseStepRunsWithOneWarning(t *testing.T) {
	t.Parallel()
	stderr := newUser(t).run("--headless", "--no-record", "--steps", "50", "--timeout", "1m", "--set", "model.dt=0.3").stderr
	if strings.Count(stderr, "warning") != 1 || !strings.Contains(stderr, "coarse") {
		t.Errorf("standard error:\n%s", stderr)
	}
}

func TestAWrongModelShowsInTheSummary(t *testing.T) {
	t.Parallel()
	var s summary
	newUser(t).run("--headless", "--no-record", "--steps", "6000", "--seed", "1", "--timeout", "1m", "--json", "--set", "plant.params.g=4").decode(&s)
	if s.Health.Verdict != "wrong model" || s.Health.Advice == "" {
		t.Errorf("health: %+v", s.Health)
	}
}

func TestEveryHelpHasAnExample(t *testing.T) {
	for commands := newRootCommand().Commands(); len(commands) > 0; commands = append(commands[1:], commands[0].Commands()...) {
		if c := commands[0]; !strings.HasPrefix(c.CommandPath(), "qconsole python") && !strings.Contains(c.Example, "qconsole") {
			t.Errorf("%s has no example", c.CommandPath())
		}
	}
}

func TestAnUnknownCommandIsNotBlamedOnWhatFollowsIt(t *testing.T) {
	u := newUser(t)
	u.exits(2, "frobnicate", "run.qrec").says(`unknown command "frobnicate"`, "export")
	u.exits(2, "exprot", "--out", "run.csv").says(`unknown command "exprot"`, `did you mean "export"?`)
	u.exits(2, "demo", "--out", "run.csv").says("unknown flag: --out")
	u.exits(2, "demo", "extra").says(`unexpected argument "extra"`)
}
