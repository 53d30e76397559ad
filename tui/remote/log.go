package remote

import (
	"context"
	"log/slog"
	"runtime/debug"
	"sync"
	"time"

	"github.com/qconsole/qconsole/internal/fault"
)

// maxQueuedRecords bounds the memory that a blocked log takes.
const maxQueuedRecords = 4096

// logQueue writes records on a goroutine of its own, so that no login or command
// waits for a log that is blocked, as by Ctrl-S or a full pipe. When the queue
// is full it drops records, and logs how many.
type logQueue struct {
	root slog.Handler

	mu      sync.Mutex
	records []queuedRecord
	dropped int
	drained chan struct{} // closed when the writer ends; nil if there is none
}

type queuedRecord struct {
	handler slog.Handler
	record  slog.Record
}

func (q *logQueue) logger() *slog.Logger { return slog.New(queuedHandler{q.root, q}) }

func (q *logQueue) add(r queuedRecord) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.records) == maxQueuedRecords {
		q.dropped++
		return
	}
	q.records = append(q.records, r)
	if q.drained == nil {
		q.drained = make(chan struct{})
		go q.write()
	}
}

func (q *logQueue) write() {
	for batch := q.take(); len(batch) > 0; batch = q.take() {
		for _, r := range batch {
			// A log that fails or panics leaves nowhere to report that.
			_ = fault.Catch(func() { _ = r.handler.Handle(context.Background(), r.record) })
		}
	}
}

// take empties the queue. If it returns nothing, the writer must end.
func (q *logQueue) take() []queuedRecord {
	q.mu.Lock()
	defer q.mu.Unlock()
	batch := q.records
	if q.dropped > 0 {
		notice := slog.NewRecord(time.Now(), slog.LevelWarn, "the log was blocked", 0)
		notice.Add("lines_lost", q.dropped)
		batch = append(batch, queuedRecord{q.root, notice})
	}
	q.records, q.dropped = nil, 0
	if len(batch) == 0 {
		close(q.drained)
		q.drained = nil
	}
	return batch
}

// flush waits until the queue is written, or the timeout passes.
func (q *logQueue) flush(timeout time.Duration) {
	q.mu.Lock()
	drained := q.drained
	q.mu.Unlock()
	if drained != nil {
		select {
		case <-drained:
		case <-time.After(timeout):
		}
	}
}

// queuedHandler is a handler whose records go through a logQueue.
type queuedHandler struct {
	slog.Handler
	queue *logQueue
}

func (h queuedHandler) Handle(_ context.Context, r slog.Record) error {
	h.queue.add(queuedRecord{h.Handler, r.Clone()})
	return nil
}

func (h queuedHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return queuedHandler{h.Handler.WithAttrs(attrs), h.queue}
}

func (h queuedHandler) WithGroup(name string) slog.Handler {
	return queuedHandler{h.Handler.WithGroup(name), h.queue}
}

// logPanic, when deferred, ends only the goroutine that panicked. A crash would
// leave the actuator driven.
func logPanic(log *slog.Logger) {
	if cause := recover(); cause != nil {
		log.Error("panic", "cause", cause, "stack", string(debug.Stack()))
	}
}

// goSafely runs f on a goroutine of the group, and logs a panic in it.
func goSafely(group *sync.WaitGroup, log *slog.Logger, f func()) {
	group.Go(func() {
		defer logPanic(log)
		f()
	})
}
