package remote

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"text/tabwriter"

	"github.com/qconsole/qconsole/internal/export"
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
	request := export.Request{Format: "csv"}
	line.flags.Int64Var(&request.From, "from", 0, "")
	line.flags.Int64Var(&request.To, "to", recordings.End, "")
	words, err := line.arguments(1, 1)
	if err != nil {
		return err
	}
	path, err := s.lab.Library.Path(words[0])
	if err != nil {
		s.log.Warn("export refused", "reason", err)
		return err
	}
	recording, err := recordings.Open(path)
	if err != nil {
		return err
	}
	defer recording.Close()
	s.log.Info("exporting", "recording", words[0])
	report, err := export.Write(ctx, s.stdout, recording, request)
	for _, problem := range report.Problems {
		s.say("warning: %s", text.Line(problem))
	}
	if err == nil && report.Damaged {
		return errors.New("the recording is damaged; all the rest of it was exported")
	}
	return err
}
