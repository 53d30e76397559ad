package host

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/netip"
	"runtime"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/qconsole/qconsole/plugins/internal/wire"
)

// overTCP is whether plugins listen on loopback, as gRPC for Python must on
// Windows. A secret then keeps other users away from a controller. Elsewhere, the
// private folder of its Unix socket does.
const overTCP = runtime.GOOS == "windows"

// checkAddress refuses a plugin that listens where it would not be protected.
func checkAddress(network, address string) error {
	switch listener, err := netip.ParseAddrPort(address); {
	case !overTCP && network != "unix":
		return fmt.Errorf("it listens on %q: it must use a Unix socket in $PLUGIN_UNIX_SOCKET_DIR", network)
	case overTCP && (network != "tcp" || err != nil || !listener.Addr().IsLoopback()):
		return fmt.Errorf("it listens on %q: on Windows it must use TCP on 127.0.0.1", address)
	}
	return nil
}

// secret is new for each launch, and goes with every call. It is "" unless overTCP.
type secret string

func newSecret() secret {
	if !overTCP {
		return ""
	}
	return secret(rand.Text())
}

func (s secret) environment() []string {
	if s == "" {
		return nil
	}
	return []string{wire.SecretVariable + "=" + string(s)}
}

func (s secret) dialOptions() []grpc.DialOption {
	if s == "" {
		return nil
	}
	return []grpc.DialOption{grpc.WithPerRPCCredentials(s)}
}

// asStranger is the key of a context whose calls go without the secret.
type asStranger struct{}

// checkRequired refuses a plugin that answers those who lack the secret.
func (s secret) checkRequired(ctx context.Context, rpc wire.ControllerClient) error {
	if s == "" {
		return nil
	}
	_, err := rpc.Describe(context.WithValue(ctx, asStranger{}, true), &wire.DescribeRequest{})
	if status.Code(err) != codes.Unauthenticated {
		return errors.New("it does not insist on $" + wire.SecretVariable + ", so other users could call it: rebuild it with this version's SDK")
	}
	return nil
}

// GetRequestMetadata implements gRPC's credentials, as does the next method.
func (s secret) GetRequestMetadata(ctx context.Context, _ ...string) (map[string]string, error) {
	if ctx.Value(asStranger{}) != nil {
		return nil, nil
	}
	return map[string]string{wire.SecretKey: string(s)}, nil
}

func (secret) RequireTransportSecurity() bool { return false }
