//go:build interop

package compat

import (
	"regexp"
	"slices"
	"strings"
)

var (
	commandLine = regexp.MustCompile(`(?m)^  ([a-z]+) +[A-Z][a-z]`)
	flagLine    = regexp.MustCompile(`(?m)^ +(?:(-\w), )?(--[\w-]+)( \S)?.*?(?:\(default ("[^"]*"|\S+)\))?$`)
)

// flag is what a script relies on about a flag.
type flag struct {
	Short      string
	TakesValue bool
	Default    string
}

func parseFlags(help string) map[string]flag {
	flags := map[string]flag{}
	_, help, _ = strings.Cut(help, "\nFlags:")
	for _, match := range flagLine.FindAllStringSubmatch(help, -1) {
		flags[match[2]] = flag{match[1], match[3] != "", match[4]}
	}
	return flags
}

func parseCommands(help string) (names []string) {
	for _, match := range commandLine.FindAllStringSubmatch(help, -1) {
		names = append(names, match[1])
	}
	return names
}

// checkFlags follows the release's --help through every command.
func checkFlags(c *comparison) { checkCommand(c, "") }

func checkCommand(c *comparison, command string) {
	before, after, ok := c.runBoth(command + " --help")
	if !ok {
		return
	}
	flags := parseFlags(after)
	for name, was := range parseFlags(before) {
		now, ok := flags[name]
		if was.Short == "" {
			now.Short = "" // it may gain one
		}
		if !ok {
			c.broke("%s %s is gone", command, name)
		} else if now != was {
			c.broke("%s %s was %+v, and is now %+v", command, name, was, now)
		}
	}
	for _, name := range parseCommands(before) {
		subcommand := strings.TrimSpace(command + " " + name)
		if slices.Contains(parseCommands(after), name) {
			checkCommand(c, subcommand)
		} else {
			c.broke("the command %s is gone", subcommand)
		}
	}
}
