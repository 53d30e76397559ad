package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/devices"
	"github.com/qconsole/qconsole/internal/text"
)

func newDeviceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "device",
		Short: "List, check and emulate instruments",
		Example: `  qconsole device list
  qconsole device emulate labjack
  qconsole device check labjack://127.0.0.1:5020`,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return cmd.Help()
			}
			return usageError(cmd, fmt.Errorf("unknown command %q: %s", args[0], text.Suggest(args[0], []string{"list", "check", "emulate"})))
		},
	}
	cmd.AddCommand(newDeviceListCommand(), newDeviceCheckCommand(), newDeviceEmulateCommand())
	return cmd
}

func newDeviceListCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "Show the drivers, and this computer's serial ports",
		Example: "  qconsole device list",
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			ports, w := devices.SerialPorts(), cmd.OutOrStdout()
			if asJSON {
				return writeJSON(w, map[string]any{"drivers": devices.Kinds(), "serial_ports": ports})
			}
			for _, kind := range devices.Kinds() {
				fmt.Fprintf(w, "%s\n    %s\n", kind.URL, kind.Summary)
				if len(kind.Options) > 0 {
					fmt.Fprintf(w, "    options: %s\n", strings.Join(kind.Options, ", "))
				}
			}
			if len(ports) == 0 {
				ports = []string{"none"}
			}
			_, err := fmt.Fprintf(w, "\nserial ports: %s\n", text.Line(strings.Join(ports, ", ")))
			return err
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	return cmd
}
