package host

import (
	"context"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/qconsole/qconsole/plugins/internal/wire"
)

// guardedPlugin answers calls that carry the secret, and the rest too if it is careless.
type guardedPlugin struct {
	wire.ControllerClient
	secret   secret
	careless bool
}

func (p guardedPlugin) Describe(ctx context.Context, _ *wire.DescribeRequest, _ ...grpc.CallOption) (*wire.Description, error) {
	if sent, _ := p.secret.GetRequestMetadata(ctx); p.careless || sent[wire.SecretKey] == string(p.secret) {
		return new(wire.Description), nil
	}
	return nil, status.Error(codes.Unauthenticated, "no")
}

func TestAPluginThatAnswersStrangersIsRefused(t *testing.T) {
	const s = secret("right")
	for _, careless := range []bool{false, true} {
		if err := s.checkRequired(t.Context(), guardedPlugin{secret: s, careless: careless}); (err != nil) != careless {
			t.Errorf("with careless = %v, the check gave %v", careless, err)
		}
	}
}
