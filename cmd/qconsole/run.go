package main

import (
	"cmp"

	"github.com/spf13/cobra"
)

func newRunCommand() *cobra.Command {
	var flags sessionFlags
	var screen screenFlags
	var asJSON, headless bool
	cmd := &cobra.Command{
		Use:   "run [EXP]",
		Short: "Open the console on an experiment, and record the run",
		Example: `  qconsole
  qconsole run dispersive --seed 7
  qconsole run demo --controller dp --set detector.efficiency=0.5
  qconsole run spin --shot-steps 900
  qconsole run lyapunov --headless --steps 9000 --json`,
		Args:              arguments(0, 1),
		ValidArgsFunction: completeExperiment,
		RunE: func(cmd *cobra.Command, args []string) error {
			if noTerminal := needTerminal(cmd, "add --headless"); noTerminal != nil && !headless {
				_, err := flags.load(cmd, experimentArg(args))
				return cmp.Or(err, noTerminal) // a mistake in the experiment comes first
			}
			lab, err := flags.open(cmd, args, headless)
			if err != nil {
				return err
			}
			if headless {
				return lab.finish(cmd, lab.runHeadless(cmd, flags.steps), asJSON)
			}
			screen.rate = flags.rate
			return lab.finish(cmd, lab.runConsole(cmd, screen), asJSON)
		},
	}
	flags.add(cmd)
	screen.add(cmd)
	cmd.Flags().BoolVar(&headless, "headless", false, "run without the screen, flat out unless --rate is given")
	cmd.Flags().BoolVar(&asJSON, "json", false, "end with a summary as one JSON object")
	return cmd
}

// runConsole runs the session behind the screen, until either of them ends.
func (l *lab) runConsole(cmd *cobra.Command, screen screenFlags) error {
	return l.run(cmd.Context(), cmd, func(stop func(), _ <-chan struct{}) error {
		defer stop()
		screen.onQuit = stop
		return screen.show(cmd, l.live, library())
	})
}
