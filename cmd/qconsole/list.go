package main

import (
	"fmt"
	"io"
	"text/tabwriter"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/internal/text"
)

func newListCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List the recordings in the recordings folder, newest first",
		Example: `  qconsole list
  qconsole list --json`,
		Args: arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			folder := library().Folder
			listings, err := library().List()
			switch {
			case err != nil:
				return err
			case asJSON:
				return writeJSON(cmd.OutOrStdout(), map[string]any{"folder": folder, "recordings": listings})
			case len(listings) == 0:
				say(cmd, "there are no recordings in %s yet: every run makes one", folder)
				return nil
			}
			say(cmd, "in %s:", folder)
			return printListings(cmd.OutOrStdout(), listings)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	return cmd
}

func printListings(w io.Writer, listings []feed.Listing) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "NAME\tSTARTED\tEXPERIMENT\tDEVICE\tCONTROLLER\tSTEPS\tSIZE\tSTATE")
	for _, l := range listings {
		state := "finished"
		switch {
		case l.Problem != "":
			state = text.Line(l.Problem)
		case l.Live:
			state = "running"
		case !l.Finished:
			state = "unfinished"
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%d\t%s\t%s\n", text.Line(l.Name), l.Started.Local().Format(time.DateTime),
			text.Line(l.Experiment), text.Line(l.Device), text.Line(l.Controller), l.Steps, humanize.Bytes(uint64(l.Bytes)), state)
	}
	return table.Flush()
}
