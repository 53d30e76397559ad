//go:build interop

package compat

// Timeouts are long, so that a loaded machine gives the same numbers.
const (
	seededRun      = " --headless --seed 7 --steps 600 --timeout 1m --json"
	seededEnsemble = " --seed 7 --paths 100 --steps 200 --timeout 1m"
	smallGrid      = " --set controller.grid=512 --set controller.controls=21 --set cost.steps=100"
)

// checkOutputFormats runs each command that prints JSON or CSV, except those
// whose values the other guards compare.
func checkOutputFormats(c *comparison) {
	c.runBoth("run demo" + seededRun) // into the recordings folder
	c.runBoth("run demo --record run.qrec" + seededRun)
	c.writeFile("record.csv", c.runRelease("export run.qrec"))
	for _, line := range []string{
		"run demo --no-record --set detector.kind=analog" + seededRun,
		"ensemble demo --json --set detector.kind=analog" + seededEnsemble,
		"list --json",
		"info run.qrec --json",
		"info record.csv --json",
		"verify run.qrec --controller lyapunov --timeout 1m --json",
		"fit demo record.csv --vary params.g --json",
		"solve dp-energy --json --set controller.horizon=average" + smallGrid,
		"plugin list --json",
		"plugin new mine --json",
		"plugin check lyapunov --timeout 1m --json",
		"device list --json",
	} {
		c.sameFormat(line)
	}
	for _, line := range []string{
		"filter demo record.csv",
		"filter demo record.csv --linear",
		"master controlled --u 2*sin(3*t) --steps 200",
		"solve dp-energy --out -" + smallGrid,
		"solve dp-tilted --json --no-cache --at 0.6,0,0.8" + smallGrid,
	} {
		c.sameValues(line)
	}
}

// checkSeededRuns covers the homodyne and counting detectors. The analog one's
// samples are not promised to stay the same.
func checkSeededRuns(c *comparison) {
	c.writeFile("saved.toml", c.runRelease("preset lyapunov"))
	for _, experiment := range []string{
		"demo",
		"demo --set control.delay=5 --set plant.params.g=1.3",
		"demo --set detector.kind=counting --set detector.dark_rate=0.5",
		"emission",
		"dispersive",
		"controlled --controller openloop --set controller.u=2*sin(3*t)",
		"saved.toml",
		"dp-energy" + smallGrid,
		"dp-tilted --set controller.risk=0.2" + smallGrid,
	} {
		c.sameValues("run " + experiment + " --force --record run.qrec" + seededRun)
		c.sameValues("export run.qrec")
		c.sameValues("verify run.qrec --json")
		c.sameValues("ensemble " + experiment + " --json" + seededEnsemble)
	}
	const compared = "ensemble demo --controller lyapunov --controller off" + seededEnsemble
	c.sameValues(compared + " --json")
	c.sameValues(compared + " --out -")
}

// namesExperiment has parameters whose names are likely to be wanted for
// operators, variables and units.
const namesExperiment = `
[params]
a = 0.7
n = 3
step = 0.004
ms = 1.5

[model]
dt = "step"
initial = "ground"
L2 = "i*sqrt(a)*sz"
L3 = "i*u*(sp - sm) + ms*sx/n"

[detector]
kind = "homodyne"

[control]
min = -10
max = 10

[cost]
running = "a*u*u + n*(id - sz)"
terminal = "ms*(id - sz)"
steps = 200

[controller]
name = "openloop"
u = "a*sin(n*t) + ms*step"
`

func checkParameterNames(c *comparison) {
	c.writeFile("names.toml", namesExperiment)
	c.sameValues("run names.toml --record run.qrec" + seededRun)
	c.sameValues("verify run.qrec --json")
	c.sameValues("ensemble names.toml --set params.n=2 --json" + seededEnsemble)
	c.sameValues("master names.toml --u a*n+ms*step*t")
}
