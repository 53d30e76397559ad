package labjack

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"time"
)

// watchdogRegisters are all that decide what the watchdog does. The one that
// enables it is last, since it must be off while the others change.
var watchdogRegisters = [...]register{
	watchdogSeconds, watchdogAdvanced, watchdogStrict, watchdogReset, watchdogDIOEnable,
	watchdogDACEnable[0], watchdogDAC[0], watchdogDACEnable[1], watchdogDAC[1], watchdogEnable,
}

// watchdogConfig holds the values of watchdogRegisters.
type watchdogConfig [len(watchdogRegisters)]uint32

func (w *watchdogConfig) at(r register) *uint32 { return &w[slices.Index(watchdogRegisters[:], r)] }

// does reports whether the watchdog is enabled, and with this option.
func (w *watchdogConfig) does(r register) bool { return *w.at(watchdogEnable) != 0 && *w.at(r) != 0 }

func (w *watchdogConfig) checksum() uint32 {
	data, _ := binary.Append(nil, wire, w) // cannot fail: the size is fixed
	return crc32.ChecksumIEEE(data)
}

// watchdog sets the instrument's watchdog for a run, and restores the user's
// settings afterwards. They are kept in flash, so it writes only what differs.
// The user's are backed up in the instrument's RAM, for the run after a crash.
type watchdog struct {
	after time.Duration // 0 if the URL asks for none
	step  time.Duration
	users *watchdogConfig // to restore; nil before the first start
	notes []string
}

// changing is in backupMark while the settings are part ours and part the user's.
const changing = 0x71636f6e

// start takes the safe level of each DAC in use, by its number.
func (w *watchdog) start(c *client, safe map[int]float64) error {
	present, err := readWatchdog(c)
	if err != nil {
		return err
	}
	if w.users == nil { // a reconnection finds our own settings
		if err := w.findUsers(c, present, safe); err != nil {
			return err
		}
	}
	if w.after == 0 {
		if err := w.restore(c); err != nil {
			return err
		}
		return w.checkUsers(safe)
	}

	wanted := *w.users
	for _, r := range []register{watchdogAdvanced, watchdogStrict, watchdogReset, watchdogDIOEnable} {
		*wanted.at(r) = 0
	}
	*wanted.at(watchdogSeconds) = uint32(w.after / time.Second)
	for n := range dacs {
		*wanted.at(watchdogDACEnable[n]) = 0
		if level, used := safe[n]; used {
			*wanted.at(watchdogDAC[n]) = fromFloat(level)
			*wanted.at(watchdogDACEnable[n]) = 1
		}
	}
	*wanted.at(watchdogEnable) = 1
	if err := w.change(c, present, wanted); err != nil {
		return err
	}
	return writeToRAM(c, setting{backupMark, wanted.checksum()})
}

// findUsers works out which settings to leave behind.
func (w *watchdog) findUsers(c *client, present watchdogConfig, safe map[int]float64) error {
	users, crashed, err := loadBackup(c, present)
	if err != nil {
		return err
	}
	for n := range dacs {
		level, used := safe[n]
		switch found := users.at(watchdogDAC[n]); {
		case !used && crashed && present.does(watchdogDACEnable[n]):
			// The crashed run drove this DAC, and our traffic has kept its watchdog from firing.
			if err := c.write(dac.of(n), *present.at(watchdogDAC[n])); err != nil {
				return err
			}
		case used && users.does(watchdogDACEnable[n]) && *found != fromFloat(level):
			// A power cycle loses the backup, so this may still be a crashed run's. Whoever
			// set it, it must not move the output off the safe level after we exit.
			w.notes = append(w.notes, fmt.Sprintf("the LabJack's watchdog was found set to put DAC%d at %.4g V, "+
				"and will be left set to the safe level, %.4g V", n, toFloat(*found), level))
			*found = fromFloat(level)
		}
	}
	w.users = &users
	return nil
}

// loadBackup returns the settings from before a run that crashed, if the present
// ones are still that run's, and otherwise the present ones. backupMark holds the
// checksum of the settings that the run wrote.
func loadBackup(c *client, present watchdogConfig) (users watchdogConfig, crashed bool, err error) {
	mark, _, err := c.readOptional(backupMark)
	if err != nil || mark == 0 || mark != changing && mark != present.checksum() {
		return present, false, err
	}
	err = c.readAll(backupValues, users[:])
	return users, true, err
}

// checkUsers refuses to run under a watchdog of the user's that the steps would
// not feed, and that would then change the output unnoticed.
func (w *watchdog) checkUsers(safe map[int]float64) error {
	users := w.users
	period := time.Duration(*users.at(watchdogSeconds)) * time.Second
	movesOutput := users.does(watchdogReset) || users.does(watchdogAdvanced)
	for n := range safe {
		movesOutput = movesOutput || users.does(watchdogDACEnable[n])
	}
	if movesOutput && (users.does(watchdogStrict) || period <= w.step) {
		return fmt.Errorf("the LabJack's watchdog is set to fire every %v, in strict mode or between steps, and would move the output: "+
			"turn it off, or add watchdog= to the URL, which replaces it during the run", period)
	}
	return nil
}

func (w *watchdog) restore(c *client) error {
	if w.users == nil {
		return nil
	}
	present, err := readWatchdog(c)
	if err != nil {
		return err
	}
	if present != *w.users {
		if err := w.change(c, present, *w.users); err != nil {
			return err
		}
	}
	return writeToRAM(c, setting{backupMark, 0})
}

func readWatchdog(c *client) (w watchdogConfig, err error) {
	for i, r := range watchdogRegisters {
		if w[i], _, err = c.readOptional(r); err != nil {
			break
		}
	}
	return w, err
}

// change makes the backup, and then writes the settings that differ.
func (w *watchdog) change(c *client, present, wanted watchdogConfig) error {
	backup := append(consecutive(backupValues, w.users[:]...), setting{backupMark, changing})
	if err := writeToRAM(c, backup...); err != nil || present == wanted {
		return err
	}
	writes := []setting{{watchdogEnable, 0}}
	*present.at(watchdogEnable) = 0
	for i, r := range watchdogRegisters {
		if wanted[i] != present[i] {
			writes = append(writes, setting{r, wanted[i]})
		}
	}
	return c.writeAll(writes...)
}

// writeToRAM does nothing on an instrument with no user RAM.
func writeToRAM(c *client, settings ...setting) error {
	if err := c.writeAll(settings...); !errors.Is(err, badAddress) {
		return err
	}
	return nil
}
