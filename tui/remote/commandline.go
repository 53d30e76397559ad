package remote

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"unicode"

	"github.com/anmitsu/go-shlex"
	"github.com/spf13/pflag"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/fault"
)

// commandLine is what follows a command's name. SSH sends it as one string, the
// client's arguments joined by spaces, and no shell ever sees it.
type commandLine struct {
	usage, rest string
	flags       *pflag.FlagSet // to declare before asking for the arguments
}

// many is no limit on the number of arguments.
const many = math.MaxInt

func newCommandLine(usage, rest string) commandLine {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.SetOutput(io.Discard)
	return commandLine{usage, rest, flags}
}

func firstWord(line string) (word, rest string) {
	line = strings.TrimSpace(line)
	if i := strings.IndexFunc(line, unicode.IsSpace); i >= 0 {
		return line[:i], strings.TrimSpace(line[i:])
	}
	return line, ""
}

func (l commandLine) usageError(err error) error {
	return fault.Inputf("%w: the form is `%s`", err, l.usage)
}

// arguments parses the flags, and returns from least to most other words.
func (l commandLine) arguments(least, most int) ([]string, error) {
	words, err := shlex.Split(l.rest, true)
	if err != nil {
		return nil, l.usageError(errors.New("a quotation is not closed"))
	}
	if err := l.flags.Parse(words); err != nil {
		return nil, l.usageError(err)
	}
	switch words = l.flags.Args(); {
	case len(words) < least:
		return nil, l.usageError(errors.New("an argument is missing"))
	case len(words) > most:
		return nil, l.usageError(fmt.Errorf("unexpected argument %q", words[most]))
	}
	return words, nil
}

// text returns the line as it was typed, apostrophes and all, unless a script
// has quoted the whole of it.
func (l commandLine) text() string {
	if words, err := shlex.Split(l.rest, true); err == nil && len(words) == 1 && strings.ContainsAny(l.rest[:1], `"'`) {
		return words[0]
	}
	return l.rest
}

// joinSettings puts key=value words back together, since the client's shell has
// eaten the quotes of "target=[0, 0, 1]".
func joinSettings(words []string) (settings []string) {
	for _, word := range words {
		if n := len(settings); n > 0 && !strings.Contains(word, "=") {
			settings[n-1] += " " + word
		} else {
			settings = append(settings, word)
		}
	}
	return settings
}

// parseSettings reads key=value words. An empty value asks for the default.
func parseSettings(words []string) (map[string]any, error) {
	values := map[string]any{}
	for _, setting := range joinSettings(words) {
		key, value, err := experiment.ParseSetting(setting)
		if err != nil {
			return nil, err
		}
		if value == "" {
			value = nil
		}
		values[strings.TrimPrefix(key, "controller.")] = value
	}
	return values, nil
}
