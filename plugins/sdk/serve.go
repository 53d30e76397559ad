package sdk

import (
	"context"
	"crypto/subtle"
	"fmt"
	"io"
	"math"
	"os"
	"runtime"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/grpc/tap"

	"github.com/qconsole/qconsole/plugins/internal/wire"
)

// Serve runs the plugin until qconsole is done with it, and then exits.
//
// Print nothing before calling it: standard output carries the handshake.
// Afterwards, whatever the plugin prints is its log, and the last lines of that
// are shown if it fails.
func Serve(p Plugin) {
	if os.Getenv(wire.Handshake.MagicCookieKey) != wire.Handshake.MagicCookieValue {
		fmt.Fprintf(os.Stderr, "%s is a controller plugin, which qconsole starts for itself. Try:\n\n"+
			"  qconsole run --controller %[2]s\n  qconsole plugin check %[2]s\n", p.Name, os.Args[0])
		os.Exit(2)
	}
	// The host holds the other end of standard input, so this returns when the
	// host closes it or dies, however it dies.
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin)
		os.Exit(0)
	}()
	plugin.Serve(&plugin.ServeConfig{
		HandshakeConfig: wire.Handshake,
		Plugins:         wire.Plugins(&server{plugin: p, stderr: os.Stderr}),
		GRPCServer:      newGRPCServer,
		Logger:          hclog.New(&hclog.LoggerOptions{Level: hclog.Error, Output: os.Stderr}),
	})
	os.Exit(0)
}

// newGRPCServer lifts gRPC's limit of 4 MiB a message, which one experiment or one
// batch of states can pass. Only the host gets as far as sending one.
func newGRPCServer(options []grpc.ServerOption) *grpc.Server {
	if runtime.GOOS == "windows" { // where go-plugin listens on TCP
		options = append(options, grpc.InTapHandle(requireSecret(os.Getenv(wire.SecretVariable))))
	}
	return grpc.NewServer(append(options, grpc.MaxRecvMsgSize(math.MaxInt32))...)
}

// requireSecret refuses a call that lacks the host's secret, before reading its message.
func requireSecret(secret string) tap.ServerInHandle {
	return func(ctx context.Context, call *tap.Info) (context.Context, error) {
		given := call.Header.Get(wire.SecretKey)
		if secret == "" || len(given) != 1 || subtle.ConstantTimeCompare([]byte(given[0]), []byte(secret)) != 1 {
			return nil, status.Error(codes.Unauthenticated, "only the qconsole that started this plugin may call it")
		}
		return ctx, nil
	}
}
