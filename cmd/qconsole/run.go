package main

import (
	"github.com/spf13/cobra"
)

func newRunCommand() *cobra.Command {
	var flags sessionFlags
	var asJSON, headless bool
	cmd := &cobra.Command{
		Use:   "run [EXP]",
		Short: "Open the console on an experiment, and record the run",
		Example: `  qconsole
  qconsole run dispersive --seed 7
  qconsole run demo --controller dp --set detector.efficiency=0.5
  qconsole run lyapunov --headless --steps 9000 --json`,
		Args:              arguments(0, 1),
		ValidArgsFunction: completeExperiment,
		RunE: func(cmd *cobra.Command, args []string) error {
			lab, err := flags.open(cmd, args, headless)
			if err != nil {
				return err
			}
			return lab.finish(cmd, lab.runHeadless(cmd), asJSON)
		},
	}
	flags.add(cmd)
	cmd.Flags().BoolVar(&headless, "headless", false, "run without the screen, flat out unless --rate is given")
	cmd.Flags().BoolVar(&asJSON, "json", false, "end with a summary as one JSON object")
	return cmd
}
