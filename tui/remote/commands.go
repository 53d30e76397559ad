package remote

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"strings"
	"text/tabwriter"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/text"
)

// command is a row of the table behind dispatch and help.
type command struct {
	name, arguments, help string
	run                   func(*session, context.Context, commandLine) error
}

func (c command) usage() string { return strings.TrimSpace(c.name + " " + c.arguments) }

func commands() []command {
	return []command{
		{"attach", "[--ascii]", "open the screen, as giving no command does; needs ssh -t", (*session).attach},
		{"status", "[--json]", "show the state of the run", (*session).status},
		{"swap", "NAME [key=value…]", "hand over to a controller, or to off; returns once it is in charge", launch(engine.Swap)},
		{"set", "key=value…", "change the controller's parameters", (*session).set},
		{"model", "key=value…", "change the filter's model, as in params.g=2", (*session).model},
		{"shadow", "NAME [key=value…]", "run a controller beside the real one, unapplied; off ends that", launch(engine.Shadow)},
		{"promote", "", "hand over to the shadow", send(engine.Promote)},
		{"reprepare", "", "put the filter, and a simulated plant, back to the initial state", send(engine.Reprepare)},
		{"pause", "", "stop a simulation's clock; hold hardware at the safe output", send(engine.Pause)},
		{"resume", "", "go on after a pause", send(engine.Resume)},
		{"arm", "", "let the controller drive the output", send(engine.Arm)},
		{"disarm", "", "hold the safe output, whoever has the controls", send(engine.Disarm)},
		{"acknowledge", "", "clear the alarms", send(engine.Acknowledge)},
		{"mark", "TEXT", "put a note on the charts and in the recording", (*session).mark},
		{"take", "", "take the controls, from whoever has them", send(engine.Take)},
		{"release", "", "give the controls up", send(engine.Release)},
		{"recordings", "[--json]", "list the server's recordings", (*session).recordings},
		{"export", "NAME [--from N] [--to N]", "print a recording's steps as CSV", (*session).export},
		{"stop", "", "end the run; returns once the recording is closed", (*session).stop},
		{"help", "", "show this list", (*session).help},
	}
}

func (s *session) dispatch(ctx context.Context, line string) error {
	name, rest := firstWord(line)
	if name = cmp.Or(name, "attach"); asksForHelp(name) {
		name = "help"
	}
	if name == "re-prepare" { // as the screen spells it
		name = "reprepare"
	}
	if name != "disarm" {
		if err := s.admit(ctx); err != nil {
			return err
		}
	}
	var names []string
	for _, c := range commands() {
		switch {
		case c.name != name:
			names = append(names, c.name)
		case asksForHelp(rest):
			_, err := fmt.Fprintf(s.stdout, "%s  %s\n", c.usage(), c.help)
			return err
		default:
			return c.run(s, ctx, newCommandLine(c.usage(), rest))
		}
	}
	s.log.Warn("unknown command", "command", text.Shorten(name, 40))
	return fault.Inputf("there is no command %q, and no shell: %s", text.Shorten(name, 40), text.Suggest(name, names))
}

// admit makes the checks that disarm is spared, since they may refuse or wait.
func (s *session) admit(ctx context.Context) error {
	if s.limit != "" {
		return errors.New(s.limit + "; only disarm works until then")
	}
	if !s.stillAuthorised(s.keys.find(ctx, s.key)) {
		return errRevoked
	}
	return ctx.Err()
}

func asksForHelp(word string) bool { return word == "--help" || word == "-h" }

// do gives a command as the client's user, by the path that a key press takes.
func (s *session) do(ctx context.Context, c engine.Command) error {
	c.By = s.user.actor()
	if c.Verb == engine.Disarm {
		ctx = context.WithoutCancel(ctx) // a link that drops must not withdraw it
	}
	err := s.console.Do(ctx, c)
	if errors.Is(err, engine.ErrNotHolder) {
		return fmt.Errorf("%w, with the command `take`; `release` gives them up again", err)
	}
	return err
}

// send makes a command of a verb that needs no arguments.
func send(verb engine.Verb) func(*session, context.Context, commandLine) error {
	return func(s *session, ctx context.Context, line commandLine) error {
		if _, err := line.arguments(0, 0); err != nil {
			return err
		}
		return s.do(ctx, engine.Command{Verb: verb})
	}
}

// launch makes a command of a verb that starts a controller.
func launch(verb engine.Verb) func(*session, context.Context, commandLine) error {
	return func(s *session, ctx context.Context, line commandLine) error { return s.launch(ctx, verb, line) }
}

// launch leaves the parameters that are not named as they last were, so that
// changing a gain cannot move the target.
func (s *session) launch(ctx context.Context, verb engine.Verb, line commandLine) error {
	words, err := line.arguments(1, many)
	if err != nil {
		return err
	}
	want := experiment.Controller{Name: words[0]}
	if len(words) > 1 {
		if want.Name == experiment.Off {
			return line.usageError(errors.New("off takes no parameters"))
		}
		changes, err := parseSettings(words[1:])
		if err != nil {
			return line.usageError(err)
		}
		want.Params = map[string]any{}
		maps.Copy(want.Params, lastParams(s.console, want.Name))
		maps.Copy(want.Params, changes)
	}
	return s.do(ctx, engine.Command{Verb: verb, Controller: want})
}

func (s *session) set(ctx context.Context, line commandLine) error {
	words, err := line.arguments(1, many)
	if err != nil {
		return err
	}
	changes, err := parseSettings(words)
	if err != nil {
		return line.usageError(err)
	}
	return s.do(ctx, engine.Command{Verb: engine.Tune, Controller: experiment.Controller{Params: changes}})
}

func (s *session) model(ctx context.Context, line commandLine) error {
	words, err := line.arguments(1, many)
	if err != nil {
		return err
	}
	return s.do(ctx, engine.Command{Verb: engine.Remodel, Settings: joinSettings(words)})
}

func (s *session) mark(ctx context.Context, line commandLine) error {
	note := line.text()
	if note == "" {
		return line.usageError(errors.New("the text is missing"))
	}
	return s.do(ctx, engine.Command{Verb: engine.Mark, Text: note})
}

func (s *session) stop(ctx context.Context, line commandLine) error {
	if err := send(engine.Stop)(s, ctx, line); err != nil && !errors.Is(err, context.Canceled) {
		return err
	}
	return s.awaitEnd(ctx)
}

func (s *session) help(context.Context, commandLine) error {
	table := tabwriter.NewWriter(s.stdout, 0, 0, 2, ' ', 0)
	for _, c := range commands() {
		fmt.Fprintf(table, "%s\t%s\n", c.usage(), c.help)
	}
	fmt.Fprintln(table, "\nExit codes: 0 done, 1 refused or failed, 2 bad usage or input.")
	return table.Flush()
}
