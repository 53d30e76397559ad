package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/devices"
	examples "github.com/qconsole/qconsole/examples/devices"
	"github.com/qconsole/qconsole/internal/output"
	"github.com/qconsole/qconsole/internal/shell"
	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/internal/xdg"
)

func newDeviceEmulateCommand() *cobra.Command {
	var flags experimentFlags
	var listen string
	var seed uint64
	var asJSON bool
	var kinds []string
	for _, kind := range devices.Kinds()[1:] {
		kinds = append(kinds, kind.Name)
	}
	cmd := &cobra.Command{
		Use:   "emulate KIND [EXP]",
		Short: "Serve the simulated plant behind an instrument's protocol",
		Long: `Emulate serves the simulated plant of EXP behind an instrument's protocol, until
it is interrupted, and prints the command that runs a console against it.

KIND is one of ` + strings.Join(kinds, ", ") + ". EXP defaults to that kind's example.",
		Example: `  qconsole device emulate labjack
  qconsole device emulate tcp demo --listen 127.0.0.1:0`,
		Args:      arguments(1, 2),
		ValidArgs: kinds,
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			kind := args[0]
			if !slices.Contains(kinds, kind) {
				return usageError(cmd, fmt.Errorf("there is no emulator for %q: %s", kind, text.Suggest(kind, kinds)))
			}
			name := args[len(args)-1]
			if len(args) == 1 {
				if name, err = unpackDeviceExample(kind); err != nil {
					return err
				}
			}
			e, err := flags.load(cmd, name)
			if err != nil {
				return err
			}
			emulator, err := devices.Emulate(kind, e, listen, seedOf(cmd, seed))
			if err != nil {
				return err
			}
			command := []string{"qconsole", "run", name, "--arm", "--device", emulator.URL}
			for _, set := range append(flags.sets, emulator.Settings...) {
				if !strings.HasPrefix(set, "device.url=") {
					command = append(command, "--set", set)
				}
			}
			say(cmd, "emulating %s until interrupted; in another terminal, run:", emulator.URL)
			if asJSON {
				_ = writeJSON(cmd.OutOrStdout(), map[string]any{"url": emulator.URL, "command": command})
			} else {
				fmt.Fprintln(cmd.OutOrStdout(), text.Line(shell.Quote(command...)))
			}
			return emulator.Serve(cmd.Context())
		},
	}
	flags.addSet(cmd)
	cmd.Flags().StringVar(&listen, "listen", "", "the `address` to listen on, or for serial the path of the port to make (default: that of the example, on loopback)")
	cmd.Flags().Uint64Var(&seed, "seed", 0, "seed `N` of the simulated plant (default: a new one)")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the URL and the command as one JSON object")
	return cmd
}

// unpackDeviceExample puts a kind's example where another command can read it. A
// kind with no example gets the demo.
func unpackDeviceExample(kind string) (path string, err error) {
	name := kind + ".toml"
	source, err := examples.Examples.ReadFile(name)
	if errors.Is(err, fs.ErrNotExist) {
		return "demo", nil
	}
	path = filepath.Join(xdg.Cache(), "examples", name)
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return "", fmt.Errorf("%w: name an experiment, or set $XDG_CACHE_HOME", err)
	}
	return path, output.Write(path, nil, nil, func(w io.Writer) error {
		_, err := fmt.Fprintf(w, "# `qconsole device emulate` rewrites this file: copy it before you change it.\n%s", source)
		return err
	})
}
