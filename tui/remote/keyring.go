package remote

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"golang.org/x/crypto/ssh"

	"github.com/qconsole/qconsole/internal/fault"
)

// keyring looks keys up in a keyFile whose disk may hang, as a network's can.
type keyring struct {
	file    keyFile
	reading chan struct{} // full during a read, so that a hung disk holds only one thread
	last    atomic.Pointer[keyLines]
}

func newKeyring(file keyFile, lines keyLines) *keyring {
	k := &keyring{file: file, reading: make(chan struct{}, 1)}
	k.last.Store(&lines)
	return k
}

// find reads the file afresh, so that an edit needs no restart.
func (k *keyring) find(ctx context.Context, key ssh.PublicKey) (user, error) {
	select {
	case k.reading <- struct{}{}:
	case <-ctx.Done():
		return user{}, ctx.Err()
	}
	var lines keyLines
	done := make(chan error, 1)
	go func() {
		defer func() { <-k.reading }()
		var err error
		if panicked := fault.Catch(func() { lines, err = k.file.read() }); panicked != nil {
			err = panicked
		}
		k.last.Store(&lines) // none, if the read failed
		done <- err
	}()
	select {
	case err := <-done:
		if err != nil {
			return user{}, err
		}
		return lines.find(key)
	case <-ctx.Done():
		return user{}, ctx.Err()
	}
}

// findQuickly is find, except that a key that was listed at the last read is
// taken on trust once the timeout has passed. That is enough only to disarm.
func (k *keyring) findQuickly(ctx context.Context, key ssh.PublicKey, timeout time.Duration) (user, error) {
	known, err := k.last.Load().find(key)
	if err != nil {
		return k.find(ctx, key)
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	found, err := k.find(ctx, key)
	if errors.Is(err, context.DeadlineExceeded) {
		return known, nil
	}
	return found, err
}
