package engine

import (
	"slices"
	"time"
)

// The sources of alarms. Each has at most one standing alarm, so that a fault
// that recurs at every step cannot bury the others.
const (
	controllerAlarm = "controller"
	shadowAlarm     = "shadow"
	modelAlarm      = "model"
	inputAlarm      = "input"
	signalAlarm     = "signal"
	linkAlarm       = "link"
	paceAlarm       = "pace"
	sinkAlarm       = "recording"
)

func (s *Session) alarmIndex(source string) int {
	return slices.IndexFunc(s.status.Alarms, func(a Alarm) bool { return a.Source == source })
}

func (s *Session) alarmed(source string) bool { return s.alarmIndex(source) >= 0 }

// raise records an alarm, in place of any standing one from the same source.
func (s *Session) raise(source, text string) {
	alarms := slices.DeleteFunc(slices.Clone(s.status.Alarms), func(a Alarm) bool { return a.Source == source })
	s.status.Alarms = append(alarms, Alarm{Step: s.status.Step, Source: source, Text: text})
	s.emit(Event{Kind: AlarmEvent, Text: text})
}

// amend adds news to a standing alarm, so that it stays true.
func (s *Session) amend(source, news string) {
	if i := s.alarmIndex(source); i >= 0 {
		s.status.Alarms = slices.Clone(s.status.Alarms)
		s.status.Alarms[i].Text += "; " + news
	}
}

// attachLog records a failed controller's last output, and adds it to the alarm.
func (s *Session) attachLog(source, name string, log []string) {
	if i := s.alarmIndex(source); i >= 0 {
		s.status.Alarms = slices.Clone(s.status.Alarms)
		s.status.Alarms[i].Log = log
	}
	if len(log) > 0 && slices.Equal(log, s.controllers.lastLog) { // as after each restart of a broken law
		s.emit(Event{Kind: NoteEvent, Text: name + " printed the same as before"})
		return
	}
	s.controllers.lastLog = log
	for _, line := range log {
		s.emit(Event{Kind: NoteEvent, Text: name + ": " + line})
	}
}

func (s *Session) emit(e Event) {
	e.Step, e.Wall = s.status.Step, time.Now()
	for _, sink := range s.config.Sinks {
		sink.Event(e)
	}
}
