package driver

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"net"
	"net/url"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/qconsole/qconsole/internal/text"
)

const defaultTimeout = 200 * time.Millisecond

// Address is a device's URL. Its methods return a usable value even from a
// wrong one, and note the first mistake for Err.
type Address struct {
	Timeout time.Duration // for one reply

	url     *url.URL
	form    string
	options url.Values
	err     error

	hostPort, path string // whichever the driver asked for
}

// AllOptions returns the driver's own options, and those that every driver has.
func (d Driver) AllOptions() []string { return append(slices.Clone(d.Options), "timeout") }

// Address checks that u sets only options that the driver has.
func (d Driver) Address(u *url.URL) *Address {
	a := &Address{url: u, form: d.Form}
	a.options, a.err = url.ParseQuery(u.RawQuery)
	a.Require(u.User == nil && u.Fragment == "", "the form is %s", d.Form)
	known := d.AllOptions()
	for _, key := range slices.Sorted(maps.Keys(a.options)) {
		a.Require(slices.Contains(known, key), "unknown option %q: %s", key, text.Suggest(key, known))
		a.Require(len(a.options[key]) == 1, "%s is set twice: keep one", key)
		a.Require(a.options.Get(key) != "", "%s has no value: give one, or leave it out", key)
	}
	a.Timeout = a.Duration("timeout", defaultTimeout)
	a.Require(a.Timeout > 0, "every exchange needs a deadline: give a timeout such as 200ms")
	return a
}

// Err returns the first mistake found.
func (a *Address) Err() error { return a.err }

// Require notes a mistake unless ok.
func (a *Address) Require(ok bool, format string, args ...any) {
	if !ok && a.err == nil {
		a.err = fmt.Errorf(format, args...)
	}
}

// HostPort returns the network address. With no usual port, the URL must give one.
func (a *Address) HostPort(usualPort string) string {
	port := cmp.Or(a.url.Port(), usualPort)
	a.Require(a.url.Hostname() != "" && port != "" && strings.Trim(a.url.Path, "/") == "", "the form is %s", a.form)
	number, err := strconv.ParseUint(port, 10, 16)
	a.Require(err == nil && number > 0, "%s is not a port: give one from 1 to 65535", port)
	a.hostPort = net.JoinHostPort(a.url.Hostname(), strconv.FormatUint(number, 10))
	return a.hostPort
}

var comPort = regexp.MustCompile(`^COM[1-9]\d*$`)

// Path returns the file that the URL names, or on Windows the port.
func (a *Address) Path() string {
	if runtime.GOOS == "windows" {
		a.path = strings.ToUpper(strings.Trim(a.url.Host+a.url.Path, "/"))
		a.Require(comPort.MatchString(a.path), "on Windows the form is %s", a.form)
		return a.path
	}
	a.Require(a.url.Host == "" && a.url.Path != "", "the form is %s, with three slashes", a.form)
	a.path = a.url.Path
	return a.path
}

// Endpoint returns what HostPort or Path last did, for locking the instrument.
func (a *Address) Endpoint() (hostPort, path string) { return a.hostPort, a.path }

// Choice returns an option, spelt as it is among the choices. The first is the
// default.
func (a *Address) Choice(key string, choices ...string) string {
	return a.choose(key, a.Text(key, choices[0]), choices)
}

func (a *Address) choose(key, given string, choices []string) string {
	i := slices.IndexFunc(choices, func(choice string) bool { return strings.EqualFold(choice, given) })
	a.Require(i >= 0, "%s=%s is not possible: choose from %s", key, given, strings.Join(choices, ", "))
	return choices[max(i, 0)]
}

// Choices is Choice for a list with commas between its items.
func (a *Address) Choices(key string, choices ...string) []string {
	list := a.list(key, choices[0])
	for i, given := range list {
		list[i] = a.choose(key, given, choices)
	}
	return list
}

func (a *Address) list(key, usual string) []string {
	list := strings.Split(a.Text(key, usual), ",")
	a.Require(len(list) <= MaxInputs, "%s lists %d items: give at most %d", key, len(list), MaxInputs)
	return list[:min(len(list), MaxInputs)]
}

var pinName = regexp.MustCompile(`^([A-Z]+)(1?\d?\d)$`)

// Pins returns an option that lists different pins, each of which the instrument
// must have. The hint says which those are.
func (a *Address) Pins(key string, usual []Pin, has func(Pin) bool, hint string) (pins []Pin) {
	for _, given := range a.list(key, JoinPins(usual)) {
		var pin Pin
		if parts := pinName.FindStringSubmatch(strings.ToUpper(given)); parts != nil {
			pin.Bank = parts[1]
			pin.Number, _ = strconv.Atoi(parts[2]) // the pattern allows only digits
		}
		a.Require(has(pin), "%s=%s is not possible: %s", key, given, hint)
		a.Require(!slices.Contains(pins, pin), "%s lists %s twice: keep one", key, pin)
		pins = append(pins, pin)
	}
	return pins
}

// PerInput returns an option's value for each of n inputs. The URL gives one for
// all, or one for each.
func PerInput[T any](a *Address, key string, n int, given []T) []T {
	if len(given) == n {
		return given
	}
	a.Require(len(given) == 1, "%s has %d values for %d inputs: give one for all, or one for each", key, len(given), n)
	return slices.Repeat(given[:1], n)
}

// Text returns an option as it was given.
func (a *Address) Text(key, usual string) string { return cmp.Or(a.options.Get(key), usual) }

// Whole returns an option that is a whole number from least to most.
func (a *Address) Whole(key string, usual, least, most int) int {
	n, err := strconv.Atoi(a.Text(key, strconv.Itoa(usual)))
	a.Require(err == nil && n >= least && n <= most, "%s=%s is not possible: give a whole number from %d to %d", key, a.options.Get(key), least, most)
	return n
}

// Volts returns an option that lists voltages. The default is one 0.
func (a *Address) Volts(key string) (list []float64) {
	for _, given := range a.list(key, "0") {
		volts, err := strconv.ParseFloat(given, 64)
		a.Require(err == nil && volts >= 0 && !math.IsInf(volts, 0), "%s=%s is not a voltage: give a positive number, such as 0.1", key, given)
		list = append(list, volts)
	}
	return list
}

// Duration returns an option that is a time. A bare number is in seconds.
func (a *Address) Duration(key string, usual time.Duration) time.Duration {
	given := a.options.Get(key)
	if given == "" {
		return usual
	}
	if _, err := strconv.ParseFloat(given, 64); !errors.Is(err, strconv.ErrSyntax) {
		given += "s"
	}
	d, err := time.ParseDuration(given)
	a.Require(err == nil && d >= 0 && d <= time.Hour, "%s=%s is not a time of up to an hour: give one such as 500ms or 2s", key, a.options.Get(key))
	return d
}

// Watchdog returns the option of that name, where 0 turns the watchdog off. It
// must outlast two steps, since it is the steps that feed it.
func (a *Address) Watchdog(usual, step time.Duration) time.Duration {
	d, least := a.Duration("watchdog", usual), max(2*step, 10*time.Millisecond)
	a.Require(d == 0 || d >= least, "a watchdog of %v would fire between steps: give at least %v", d, least)
	return d
}
