package remote

import (
	"crypto/ed25519"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/crypto/ssh"

	"github.com/qconsole/qconsole/internal/fault"
)

var errHostKeyExposed = errors.New("every user of this computer can get at the host key, and so pose as the lab")

// loadHostKey reads the server's private key, which it first makes if there is
// none. A file that is there is never replaced: clients have pinned it.
func loadHostKey(path string) (ssh.Signer, error) {
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		if err := makeHostKey(path); err != nil {
			return nil, fmt.Errorf("cannot make the host key: %w; choose another place with --host-key", err)
		}
	}
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, fault.Inputf("cannot read the host key: %w", err)
	}
	key, err := ssh.ParsePrivateKey(content)
	if err != nil {
		return nil, fault.Inputf("%s is not a private key without a passphrase (%w): move it away, and a new one is made", path, err)
	}
	if err := checkStrength(key.PublicKey()); err != nil {
		return nil, fault.Inputf("cannot use the host key %s: %w", path, err)
	}
	info, err := os.Stat(path)
	if err != nil {
		return nil, fault.Inputf("cannot read the host key: %w", err)
	}
	if err := checkReaders(path, info); err != nil {
		return nil, fault.Input(err)
	}
	if err := checkWriters(path, info); err != nil {
		return nil, fault.Inputf("cannot use the host key: %w", err)
	}
	return withoutSHA1(key)
}

func makeHostKey(path string) error {
	_, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		return err
	}
	block, err := ssh.MarshalPrivateKey(private, "qconsole host key")
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	file, err := createPrivate(path)
	if err != nil {
		return err
	}
	if err := errors.Join(pem.Encode(file, block), file.Sync(), file.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}
