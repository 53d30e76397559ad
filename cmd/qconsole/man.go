package main

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// newManCommand prints the manual page for `make dist`, from the same text as --help.
func newManCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "man",
		Short:   "Print the manual page",
		Example: "  qconsole man | man -l -",
		Hidden:  true,
		Args:    arguments(0, 0),
		Run: func(cmd *cobra.Command, _ []string) {
			w, root := cmd.OutOrStdout(), cmd.Root()
			fmt.Fprintf(w, ".TH QCONSOLE 1\n.SH NAME\nqconsole \\- %s\n.SH SYNOPSIS\n"+
				".B qconsole\n[COMMAND] [ARGUMENTS] [FLAGS]\n.SH DESCRIPTION\n%s\n.SH COMMANDS\n",
				roff(root.Short), roff(root.Long))
			writeManCommands(w, root)
			fmt.Fprint(w, manEnding)
		},
	}
}

const manEnding = `.SH EXIT STATUS
0 is success, 1 a failure, and 2 bad usage or input.
.SH FILES
Recordings and plugins are under $XDG_DATA_HOME/qconsole, cached policies under
$XDG_CACHE_HOME/qconsole, and SSH keys under $XDG_CONFIG_HOME/qconsole.
.SH SEE ALSO
The manual in /usr/share/doc/qconsole.
`

func writeManCommands(w io.Writer, parent *cobra.Command) {
	for _, cmd := range parent.Commands() {
		if !cmd.IsAvailableCommand() || cmd.Name() == "completion" {
			continue
		}
		if cmd.HasSubCommands() {
			writeManCommands(w, cmd)
			continue
		}
		fmt.Fprintf(w, ".SS %s\n%s\n", roff(cmd.UseLine()), roff(cmp.Or(cmd.Long, cmd.Short)))
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			value, usage := pflag.UnquoteUsage(flag)
			fmt.Fprintf(w, ".TP\n.B %s\n%s\n", roff("--"+flag.Name+" "+value), roff(usage))
		})
		fmt.Fprintf(w, ".PP\n.nf\n%s\n.fi\n", roff(cmd.Example))
	}
}

// roff escapes text. The leading \& keeps a line from being read as a request.
func roff(s string) string {
	return `\&` + strings.NewReplacer(`\`, `\e`, "-", `\-`, "…", "...", "\n\n", "\n.PP\n\\&", "\n", "\n\\&").Replace(s)
}
