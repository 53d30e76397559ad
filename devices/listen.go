package devices

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/url"
	"strings"
	"sync"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/internal/fault"
)

// port is where an emulator waits for its clients.
type port struct {
	url url.URL
	// serve runs until ctx ends, and then closes the port.
	serve func(ctx context.Context, client func(io.ReadWriter) error) error
}

// listen opens a socket or a pseudo-terminal, whichever the driver emulates on.
func listen(d driver.Driver, address string) (p port, err error) {
	if strings.HasPrefix(d.Emulation.Listen, "/") {
		p, err = listenSerial(address)
	} else {
		p, err = listenTCP(address)
	}
	p.url.Scheme = d.Scheme
	return p, err
}

func listenTCP(address string) (port, error) {
	if !strings.Contains(address, ":") {
		address = ":" + address
	}
	if strings.HasPrefix(address, ":") {
		address = "127.0.0.1" + address // loopback, unless a host is given
	}
	if _, err := net.ResolveTCPAddr("tcp", address); err != nil {
		return port{}, fault.Inputf("cannot listen on %s (%w): give HOST:PORT, such as 127.0.0.1:5020", address, err)
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return port{}, fmt.Errorf("%w: choose another address with --listen; port 0 takes any that is free", err)
	}
	return port{url.URL{Host: listener.Addr().String()}, func(ctx context.Context, client func(io.ReadWriter) error) error {
		var clients sync.WaitGroup
		defer clients.Wait()
		serving, stop := context.WithCancel(ctx)
		defer stop()
		context.AfterFunc(serving, func() { _ = listener.Close() })
		for {
			conn, err := listener.Accept()
			if err != nil {
				return ignoreIfCancelled(ctx, err)
			}
			clients.Go(func() {
				defer conn.Close()
				defer context.AfterFunc(serving, func() { _ = conn.Close() })()
				_ = catch(func() error { return client(conn) }) // ends when the client goes
			})
		}
	}}, nil
}

func ignoreIfCancelled(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return nil
	}
	return err
}
