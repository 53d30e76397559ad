package remote

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"text/tabwriter"

	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/recordings"
)

// recordings prints no heading, so that a script can take the first word of
// each line as a name to export.
func (s *session) recordings(_ context.Context, line commandLine) error {
	asJSON := line.flags.Bool("json", false, "")
	if _, err := line.arguments(0, 0); err != nil {
		return err
	}
	if s.lab.Library == nil {
		return errors.New("this server offers no recordings")
	}
	listings, err := s.lab.Library.List()
	if err != nil {
		return err
	}
	if *asJSON {
		return writeJSON(s.stdout, map[string]any{"recordings": listings})
	}
	table := tabwriter.NewWriter(s.stdout, 0, 0, 2, ' ', 0)
	for _, l := range listings {
		state := "open"
		if l.Finished {
			state = "finished"
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%d steps\t%s\n",
			text.Line(l.Name), text.Line(l.Experiment), text.Line(l.Controller), l.Steps, text.Line(cmp.Or(l.Problem, state)))
	}
	return table.Flush()
}

func (s *session) export(ctx context.Context, line commandLine) error {
	from := line.flags.Int64("from", 0, "")
	to := line.flags.Int64("to", recordings.End, "")
	words, err := line.arguments(1, 1)
	if err != nil {
		return err
	}
	if s.lab.Export == nil {
		return errors.New("this server exports no recordings")
	}
	s.log.Info("exporting", "recording", text.Shorten(words[0], 80))
	warnings, err := s.lab.Export(ctx, s.stdout, words[0], *from, *to)
	for _, warning := range warnings {
		s.say("warning: %s", text.Line(warning))
	}
	if err != nil {
		s.log.Warn("export failed", "reason", err)
	}
	return err
}
