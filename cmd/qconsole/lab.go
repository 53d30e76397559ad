package main

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/bundled"
	"github.com/qconsole/qconsole/devices"
	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/recordings"
	"github.com/qconsole/qconsole/tui"
)

// sessionFlags are shared by run and serve.
type sessionFlags struct {
	experimentFlags
	device, record       string
	seed                 uint64
	steps, shotSteps     int64
	rate                 float64
	timeout              time.Duration
	noRecord, force, arm bool
}

func (f *sessionFlags) add(cmd *cobra.Command) {
	cmd.Annotations = map[string]string{drivesActuator: "yes"}
	f.addSet(cmd)
	f.addController(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.device, "device", "", "the instrument's `URL`, in place of the experiment's (see qconsole device list)")
	flags.Uint64Var(&f.seed, "seed", 0, "seed `N` of the simulated plant (default: a new one)")
	flags.Int64Var(&f.steps, "steps", 0, "stop after `N` steps (default: run until stopped)")
	flags.Int64Var(&f.shotSteps, "shot-steps", 0, "prepare the state again every `N` steps (default: one long shot)")
	flags.Float64Var(&f.rate, "rate", 0, "a simulation's steps a second, in `HZ`; 0 is flat out (default: from the model's time scales)")
	flags.DurationVar(&f.timeout, "timeout", time.Second, "how long a controller may go without answering")
	flags.StringVar(&f.record, "record", "", "record into this `file` (default: a new one in the recordings folder)")
	flags.BoolVar(&f.noRecord, "no-record", false, "do not record")
	flags.BoolVar(&f.force, "force", false, "let --record replace an existing file")
	flags.BoolVar(&f.arm, "arm", false, "on hardware, let the controller drive the output from the start")
}

func (f *sessionFlags) check(cmd *cobra.Command) error {
	switch {
	case f.steps < 0 || f.steps == 0 && cmd.Flags().Changed("steps"):
		return errors.New("--steps must be at least 1: leave it out to run until stopped")
	case f.shotSteps < 0 || f.shotSteps == 0 && cmd.Flags().Changed("shot-steps"):
		return errors.New("--shot-steps must be at least 1: leave it out for one long shot")
	case !(f.rate >= 0) || math.IsInf(f.rate, 0):
		return errors.New("--rate must be a number of steps a second, or 0 for flat out")
	case f.timeout <= 0:
		return errors.New("--timeout must be a positive time, such as 2s")
	case f.noRecord && f.record != "":
		return errors.New("--record and --no-record contradict each other: drop one")
	}
	return nil
}

// experimentArg returns the optional EXP, which defaults to the demo.
func experimentArg(args []string) string {
	if len(args) == 0 {
		return "demo"
	}
	return args[0]
}

// lab is a session with all that it runs on.
type lab struct {
	experiment *experiment.Experiment
	seed       uint64
	device     engine.Device
	session    *engine.Session
	live       *feed.Live
	recorder   *recordings.Writer // nil with --no-record
	recording  string             // its file

	onClosed               func(error) // if set, gets the outcome once the device and the recording are closed
	deviceErr, recorderErr error       // from closing them
}

// open builds the session that the flags ask for. The caller calls run, and
// then finish. Unless --rate is given, a simulation runs flat out if asked
// to, and at the model's own pace if not.
func (f *sessionFlags) open(cmd *cobra.Command, args []string, flatOut bool) (*lab, error) {
	if err := f.check(cmd); err != nil {
		return nil, usageError(cmd, err)
	}
	if f.device != "" {
		f.sets = append(f.sets, setting("device.url", f.device))
	}
	e, err := f.load(cmd, experimentArg(args))
	if err != nil {
		return nil, err
	}
	l := &lab{experiment: e, seed: seedOf(cmd, f.seed)}
	if l.device, err = devices.Open(cmd.Context(), e, l.seed); err != nil {
		return nil, err
	}
	config := engine.Config{
		Experiment: e, Device: l.device, Launch: bundled.Host().Launch,
		Steps: f.steps, ShotSteps: f.shotSteps, Rate: f.rate, Timeout: f.timeout, Arm: f.arm,
	}
	_, simulated := l.device.(engine.Simulator)
	if paced := cmd.Flags().Changed("rate"); paced && !simulated {
		err := errors.New("--rate is for simulations: hardware is paced by model.dt × model.unit")
		return nil, errors.Join(usageError(cmd, err), l.device.Close())
	} else if !paced && !flatOut {
		config.Rate = tui.Pace(e)
	}
	holdSignals(!simulated)
	if !f.noRecord {
		if err := l.record(f, !simulated); err != nil {
			return nil, errors.Join(err, l.device.Close())
		}
		config.Sinks = append(config.Sinks, l.recorder)
	}
	l.live = feed.NewLive(feed.About{Experiment: e, Recording: l.recording, ShotSteps: f.shotSteps})
	config.Sinks = append(config.Sinks, l.live)
	if l.session, err = engine.New(config); err != nil {
		return nil, errors.Join(err, l.close())
	}
	l.live.Attach(l.session)
	return l, nil
}

func (l *lab) record(f *sessionFlags, hardware bool) (err error) {
	if l.recording = f.record; l.recording == "" {
		if l.recording, err = newRecordingPath(l.experiment.Name); err != nil {
			return err
		}
	}
	l.recorder, err = recordings.Create(l.recording, recordings.Run{
		Experiment: l.experiment, Seed: l.seed, StepLimit: f.steps, ShotSteps: f.shotSteps,
		Device: l.device.Name(), Hardware: hardware, Replace: f.force,
	})
	return err
}

// run runs the session, and closes the device and the recording. All printing is
// left to display, on another goroutine, so that none of this waits for a terminal
// or a pipe. If display panics, the run stops.
func (l *lab) run(ctx context.Context, cmd *cobra.Command, display func(stop func(), ended <-chan struct{}) error) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	ended, displayed := make(chan struct{}), make(chan error, 1)
	go func() {
		var err error
		panicked := fault.Catch(func() {
			if l.recorder != nil && l.recorder.Warning() != "" {
				say(cmd, "warning: %s", l.recorder.Warning())
			}
			err = display(stop, ended)
		})
		if panicked != nil {
			stop()
		}
		displayed <- errors.Join(err, panicked)
	}()
	err := l.session.Run(ctx)
	closeErr := l.close()
	if l.onClosed != nil {
		l.onClosed(errors.Join(err, closeErr))
	}
	exitAfterSignal(cmd.Context(), printTimeout)
	close(ended)
	return errors.Join(err, <-displayed)
}

// close closes the device and the recording. It forgets the recording's name if
// the run never made the file.
func (l *lab) close() error {
	l.deviceErr = l.device.Close()
	if l.recorder != nil {
		l.recorderErr = l.recorder.Close()
		if !l.recorder.Exists() {
			l.recording = ""
		}
	}
	return errors.Join(l.deviceErr, l.recorderErr)
}

// finish reports on a run that ended with err.
func (l *lab) finish(cmd *cobra.Command, err error, asJSON bool) error {
	err = errors.Join(err, l.deviceErr)
	status := l.session.Status()
	if status.Step > 0 {
		l.saySummary(cmd, &status)
	}
	if l.recorder != nil {
		for _, gap := range l.recorder.Gaps() {
			say(cmd, "warning: %v", &gap)
		}
	}
	if l.recording != "" {
		say(cmd, "recorded in %s", l.recording)
	}
	if asJSON && (err == nil || status.Step > 0) { // even if the recording failed
		err = errors.Join(err, writeJSON(cmd.OutOrStdout(), l.summary(&status)))
	}
	return errors.Join(err, l.recorderErr)
}
