package redpitaya

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/internal/text"
)

const (
	lineEnd = "\r\n" // a bare line feed executes nothing
	maker   = "REDPITAYA,"
	// refusal is how OS 1.04 and 2.00-15 answer any command that fails. Later
	// versions say nothing, so only the error queue works on every version.
	refusal = "ERR!"
)

func cutLine(buffered []byte) int {
	if i := bytes.Index(buffered, []byte(lineEnd)); i >= 0 {
		return i + len(lineEnd)
	}
	return 0
}

func lines(commands ...string) []byte { return []byte(strings.Join(commands, lineEnd) + lineEnd) }

// client is an SCPI connection. Replies have no sequence numbers, so when it may
// be out of sync it sends *IDN?, and discards everything up to that reply.
type client struct {
	*driver.Link
	outOfSync bool
	oldOS     bool // it sent a refusal with no line end, as before 1.04-28
}

// ask sends commands, of which the last is a query, and returns the reply.
func (c *client) ask(commands []byte) ([]byte, error) {
	outOfSync := c.outOfSync || c.Unread()
	if outOfSync {
		// In one write, so that a safe level goes out even if nothing comes back.
		commands = append(lines("*IDN?"), commands...)
	}
	err := c.Send(commands)
	if err == nil && outOfSync {
		err = c.resync()
	}
	if err != nil {
		return nil, err
	}
	return c.line()
}

func (c *client) line() ([]byte, error) {
	line, err := c.Receive()
	c.outOfSync = err != nil
	line = bytes.TrimSpace(line)
	if len(line) > len(refusal) && bytes.HasPrefix(line, []byte(refusal)) {
		c.oldOS, c.outOfSync = true, true // the next reply has run into it
		line = line[:len(refusal)]
	}
	return line, err
}

// askOptional sends a query that only some versions have, and returns "" if this
// one does not. The *IDN? after it is answered either way.
func (c *client) askOptional(query string) (string, error) {
	line, err := c.ask(lines(query, "*IDN?"))
	if err != nil {
		return "", err
	}
	reply := string(line)
	if strings.HasPrefix(reply, maker) {
		reply = ""
	} else if !c.outOfSync {
		err = c.resync()
	}
	if err != nil {
		return "", err
	}
	c.outOfSync = false // the reply to *IDN? has been read
	if reply == "" || reply == refusal {
		return "", c.do("*CLS")
	}
	return reply, nil
}

// resync discards everything up to the reply to *IDN?. If that reply is lost too, the
// link is dropped: the reply to a second *IDN? could not be told from the first.
func (c *client) resync() error {
	for {
		line, err := c.line()
		if errors.Is(err, driver.ErrLost) {
			return errors.New("the Red Pitaya has stopped answering")
		}
		if err != nil || bytes.Contains(line, []byte(maker)) {
			return err
		}
	}
}

// unexpected reports a reply that is not of the form asked for.
func (c *client) unexpected(reply []byte) error {
	c.outOfSync = true
	return fmt.Errorf("%w: it sent %q", driver.ErrLost, text.Shorten(string(reply), 40))
}

const countErrors = "SYST:ERR:COUN?"

// do runs commands that have no reply, and checks that they succeeded.
func (c *client) do(commands ...string) error {
	return c.confirm(lines(append(commands, countErrors)...))
}

// confirm is do for a request that already ends in countErrors.
func (c *client) confirm(request []byte) error {
	reply, err := c.ask(request)
	switch {
	case err != nil || string(reply) == "0":
		return err
	case string(reply) == refusal || len(reply) > 0 && len(bytes.Trim(reply, "0123456789")) == 0:
		return c.firstError()
	}
	return c.unexpected(reply)
}

var errRefused = errors.New("the Red Pitaya refused a command")

// firstError returns the oldest error in the queue, and empties that.
func (c *client) firstError() error {
	c.outOfSync = true // more refusals may be on their way
	reply, err := c.ask(lines("SYST:ERR?"))
	if err != nil {
		return err
	}
	fix := "close its web applications, and check that its OS is 1.04-28 or later"
	if c.oldOS {
		fix = "its OS is older than 1.04-28, and lacks commands that qconsole needs, so update it"
	}
	refused := fmt.Errorf("%w (%s): %s", errRefused, text.Shorten(string(reply), 80), fix)
	return errors.Join(refused, c.Send(lines("*CLS")))
}
