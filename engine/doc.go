// Package engine runs the feedback loop:
//
//	device ──dy──▶ filter ──state──▶ controller ──u──▶ device
//	                  └──▶ sinks
//
// One goroutine owns a [Session]'s loop. Commands reach it as messages, act at
// a step boundary and are recorded as events. The loop never waits on a screen
// or on a controller's start or death, and it allocates nothing per step.
//
// The engine knows no driver, plugin, file format or screen: only the small
// [Device], [Controller] and [Sink] interfaces. Those serve one qubit, and
// [VectorDevice], [VectorController] and [FrameSink] widen them to any system. An
// experiment that has a Model always uses the first three, so that a type which
// embeds one of ours and overrides a method of those is never bypassed.
package engine
