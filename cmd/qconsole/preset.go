package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/output"
)

func newPresetCommand() *cobra.Command {
	var out string
	cmd := &cobra.Command{
		Use:   "preset [NAME]",
		Short: "List the presets, or print one as a file to start from",
		Example: `  qconsole preset
  qconsole preset demo > my-lab.toml`,
		Args:      arguments(0, 1),
		ValidArgs: experiment.Presets(),
		RunE: func(cmd *cobra.Command, args []string) error {
			return output.Write(out, cmd.OutOrStdout(), nil, func(w io.Writer) error {
				if len(args) == 0 {
					return listPresets(w)
				}
				source, err := experiment.Preset(args[0])
				if err == nil {
					_, err = io.WriteString(w, source)
				}
				return err
			})
		},
	}
	cmd.Flags().StringVar(&out, "out", "", "write to this `file`")
	return cmd
}

func listPresets(w io.Writer) error {
	for _, name := range experiment.Presets() {
		title, err := presetTitle(name)
		if err != nil {
			return err
		}
		fmt.Fprintf(w, "%-14s%s\n", name, title)
	}
	return nil
}

// presetTitle returns the comment on a preset's first line.
func presetTitle(name string) (string, error) {
	source, err := experiment.Preset(name)
	title, _, _ := strings.Cut(source, "\n")
	return strings.TrimPrefix(title, "# "), err
}
