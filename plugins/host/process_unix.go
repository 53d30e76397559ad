//go:build unix

package host

import (
	"errors"
	"fmt"
	"os/exec"
	"syscall"
)

// group is a plugin's process group.
type group struct{ leader int }

func (g *group) start(cmd *exec.Cmd) error {
	err := cmd.Start()
	if err == nil {
		g.leader = cmd.Process.Pid
	}
	return err
}

func (g *group) kill() error { return syscall.Kill(-g.leader, syscall.SIGKILL) }

func explainStart(err error) error {
	switch {
	case errors.Is(err, syscall.ENOEXEC):
		return fmt.Errorf("%w: build it for this machine, or start a script with a #! line", err)
	case errors.Is(err, syscall.ENOENT):
		return fmt.Errorf("%w: install the interpreter that its #! line names, and save it without CRLF line ends", err)
	case errors.Is(err, syscall.ETXTBSY):
		return fmt.Errorf("%w: it is still being written, so try again", err)
	}
	return err
}
