package devices

import (
	"context"
	"fmt"
	"net"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/devices/internal/lock"
)

// target is the instrument that a URL names.
type target struct {
	dial           driver.Dial
	hostPort, path string // one of them, or neither for the simulator
	hasWatchdog    bool
}

// lock reserves the instrument on this computer. It comes before dial, which
// already changes the settings of the input.
func (t target) lock(ctx context.Context) (unlock func(), err error) {
	names, err := t.lockNames(ctx)
	if err != nil {
		return nil, err
	}
	var releases []func()
	unlock = func() {
		for _, release := range releases {
			release()
		}
	}
	for _, name := range names {
		release, err := lock.Acquire(name)
		if err != nil {
			unlock()
			return nil, err
		}
		releases = append(releases, release)
	}
	return unlock, nil
}

// lockNames resolves host names and links, so that two spellings of one
// instrument share a lock.
func (t target) lockNames(ctx context.Context) (names []string, err error) {
	if t.path != "" && runtime.GOOS == "windows" {
		return []string{t.path}, nil // a port has one name there, and resolving it would open it
	}
	if t.path != "" {
		if port, err := filepath.EvalSymlinks(t.path); err == nil { // dial explains a missing port
			names = append(names, port)
		}
	}
	if t.hostPort != "" {
		host, port, _ := net.SplitHostPort(t.hostPort) // Address.HostPort joined them
		ctx, cancel := context.WithTimeout(ctx, driver.SetupTimeout)
		defer cancel()
		addresses, err := net.DefaultResolver.LookupIPAddr(ctx, host)
		if err != nil {
			return nil, fmt.Errorf("%w: check the address", err)
		}
		for _, address := range addresses {
			names = append(names, net.JoinHostPort(address.String(), port))
		}
	}
	slices.Sort(names)
	return slices.Compact(names), nil
}
