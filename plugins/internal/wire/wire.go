// Package wire is the contract that the plugin host and the Go SDK share: the
// code generated from plugins/sdk/proto/controller.proto (by `make generate`),
// the go-plugin handshake, and conversions to and from the engine's types.
package wire

import (
	"context"

	"github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"
)

// Handshake carries the protocol's version. The cookie is no secret: it only
// tells a plugin that qconsole started it.
var Handshake = plugin.HandshakeConfig{ProtocolVersion: 1, MagicCookieKey: "QCONSOLE_PLUGIN", MagicCookieValue: "controller"}

// Service names the one service that a plugin dispenses.
const Service = "controller"

// Revision is how much of the protocol this build knows; see DescribeRequest.
const Revision = 1

// BlameKey is the trailer in which a failed Prepare names the parameter at fault.
const BlameKey = "parameter"

// Where a plugin listens on TCP, the host sets the environment variable
// SecretVariable, and sends its value with every call as the metadata SecretKey.
const (
	SecretVariable = "PLUGIN_SECRET"
	SecretKey      = "plugin-secret"
)

// Plugins returns the go-plugin set for either side. The host passes nil.
func Plugins(server ControllerServer) plugin.PluginSet {
	return plugin.PluginSet{Service: &adapter{server: server}}
}

type adapter struct {
	plugin.NetRPCUnsupportedPlugin
	server ControllerServer
}

func (a *adapter) GRPCServer(_ *plugin.GRPCBroker, s *grpc.Server) error {
	RegisterControllerServer(s, a.server)
	return nil
}

func (*adapter) GRPCClient(_ context.Context, _ *plugin.GRPCBroker, conn *grpc.ClientConn) (any, error) {
	return NewControllerClient(conn), nil
}
