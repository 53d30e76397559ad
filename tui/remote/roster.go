package remote

import (
	"context"
	"log/slog"
	"slices"
	"sync"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/feed"
)

// roster knows who has a screen open, and ties the controls to that.
type roster struct {
	console feed.Console
	log     *slog.Logger

	mu        sync.Mutex
	terminals []user        // in order of arrival
	lastSent  chan struct{} // closed when the commands so far are done
}

// join gives an operator the controls if they are free. It does not wait for the
// loop, so that the screen and its disarm key come up at once. Leaving with
// their last terminal gives the controls up.
func (r *roster) join(u user) (leave func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.terminals = append(r.terminals, u)
	r.send(engine.Claim, u)
	return func() {
		if released := r.remove(u); released != nil {
			<-released
		}
	}
}

// send gives a command after those before it, so that one terminal's Release
// cannot overtake the next one's Claim. The caller holds mu.
func (r *roster) send(verb engine.Verb, u user) (done chan struct{}) {
	before, done := r.lastSent, make(chan struct{})
	r.lastSent = done
	go func() {
		defer close(done)
		defer logPanic(r.log)
		if before != nil {
			<-before
		}
		// The engine rightly refuses watchers, and everyone after the run's end.
		_ = r.console.Do(context.Background(), engine.Command{Verb: verb, By: u.actor()})
	}()
	return done
}

// remove returns nil if the user has another terminal.
func (r *roster) remove(u user) (released <-chan struct{}) {
	r.mu.Lock()
	defer r.mu.Unlock()
	i := slices.Index(r.terminals, u)
	r.terminals = slices.Delete(r.terminals, i, i+1)
	if slices.Contains(r.terminals, u) {
		return nil
	}
	return r.send(engine.Release, u)
}

// names returns the comment of each key that has a screen open.
func (r *roster) names() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	names := []string{}
	for i, u := range r.terminals {
		if slices.Index(r.terminals, u) == i {
			names = append(names, u.comment)
		}
	}
	return names
}
