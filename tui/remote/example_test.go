package remote_test

import (
	"crypto/ed25519"
	"fmt"
	"log"
	"log/slog"
	"os"
	"path/filepath"

	"golang.org/x/crypto/ssh"

	"github.com/qconsole/qconsole/tui/remote"
)

// A server opens its port only once there is a key to let in.
func ExampleListen() {
	dir, _ := os.MkdirTemp("", "keys")
	defer os.RemoveAll(dir)
	config := remote.Config{
		Address: "127.0.0.1:0", AuthorizedKeys: filepath.Join(dir, "authorized_keys"), HostKey: filepath.Join(dir, "host_key"),
		Log: slog.New(slog.DiscardHandler),
	}
	_, err := remote.Listen(config)
	fmt.Println("refused:", err != nil)

	public, _, _ := ed25519.GenerateKey(nil)
	key, _ := ssh.NewPublicKey(public)
	_ = os.WriteFile(config.AuthorizedKeys, ssh.MarshalAuthorizedKey(key), 0o600)
	server, err := remote.Listen(config)
	if err != nil {
		log.Fatal(err)
	}
	defer server.Close()
	fmt.Println("listening on", server.Addr().IP)
	// Output:
	// refused: true
	// listening on 127.0.0.1
}
