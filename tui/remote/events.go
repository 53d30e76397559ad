package remote

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/feed"
)

// logEvents copies the run's events to the log until ctx ends. Like a screen it
// pulls them, so the loop does no logging.
func logEvents(ctx context.Context, log *slog.Logger, source feed.Source) {
	var last engine.Event
	for running := true; running; {
		running = sleep(ctx, 250*time.Millisecond)
		events := snapshot(source).Events
		for _, last = range events[slices.Index(events, last)+1:] {
			level, details := slog.LevelInfo, []any{"kind", last.Kind, "step", last.Step, "text", last.Text}
			if last.Kind == engine.AlarmEvent {
				level = slog.LevelWarn
			}
			if last.By != "" {
				details = append(details, "by", last.By)
			}
			log.Log(ctx, level, "event", details...)
		}
	}
}
