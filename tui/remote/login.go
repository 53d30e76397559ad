package remote

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strings"

	"golang.org/x/crypto/ssh"
)

// logIn runs the handshake. The key callback also sees keys that the client never
// proves to own, so the user travels only in the permissions that it returns.
func (s *Server) logIn(ctx context.Context, conn net.Conn, h *handshake, log *slog.Logger) (*client, <-chan ssh.NewChannel, error) {
	ctx, cancel := context.WithTimeout(ctx, s.limits.handshake)
	defer cancel()
	type clientKey struct{}
	config := strongConfig()
	config.ServerVersion = "SSH-2.0-qconsole"
	config.MaxAuthTries = 20 // an agent offers every key that it holds
	config.AddHostKey(s.hostKey)
	config.PublicKeyCallback = func(_ ssh.ConnMetadata, key ssh.PublicKey) (*ssh.Permissions, error) {
		user, err := s.keys.findQuickly(ctx, key, s.limits.keyRead)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", ssh.FingerprintSHA256(key), err)
		}
		h.knownKey.Store(true)
		c := &client{Server: s, key: key, user: user, log: log.With("user", user.comment, "key", user.fingerprint)}
		return &ssh.Permissions{ExtraData: map[any]any{clientKey{}: c}}, nil
	}
	var preAuth ssh.ServerPreAuthConn
	config.PreAuthConnCallback = func(c ssh.ServerPreAuthConn) { preAuth = c }
	config.AuthLogCallback = func(_ ssh.ConnMetadata, _ string, err error) {
		if message := explainRefusal(err); message != "" {
			_ = preAuth.SendAuthBanner(message + ".\r\n") // fails only if the client has gone
		}
	}
	secured, channels, requests, err := ssh.NewServerConn(conn, config)
	if err != nil {
		return nil, nil, err
	}
	go ssh.DiscardRequests(requests) // which refuses remote forwarding
	c := secured.Permissions.ExtraData[clientKey{}].(*client)
	c.conn = secured
	return c, channels, nil
}

// explainRefusal returns what to tell a client whose attempt failed, if anything.
func explainRefusal(err error) string {
	var line *keyLineError
	switch {
	case err == nil:
	case errors.As(err, &line):
		return "Your key is refused because of " + line.Error()
	case errors.Is(err, errOthersMayWrite):
		return "Nobody can log in while other users may write the server's authorised keys: its log gives the chmod to run"
	case strings.HasPrefix(err.Error(), `ssh: algorithm "ssh-`): // the library has no type for this error
		return "Signatures with SHA-1 (ssh-rsa, ssh-dss) are refused: update your SSH client, or for the key, " + newKeyHint
	}
	return ""
}
