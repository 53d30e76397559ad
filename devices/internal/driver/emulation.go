package driver

import "io"

// Emulation describes a driver's stand-in for its instrument.
type Emulation struct {
	Listen        string // by default: a loopback address, or the path for a serial port
	Input, Output Range  // of the pins that a URL with no options selects
	Counter       string // the options that select a counter; "" if there is none
	// Wiring returns the pins that a URL selects, by the names that the emulator gives its Rig.
	Wiring func(*Address, Setup) Wiring
	New    func(Rig) Emulator
}

// Wiring lists the pin of each of an experiment's inputs and outputs.
type Wiring struct{ In, Out []Pin }

// Emulator is an instrument in software. Its settings outlast a connection.
type Emulator interface {
	// Serve answers one client, each reply in one Write, until the connection
	// fails. It may be called for several at once.
	Serve(io.ReadWriter) error
}

// Rig is what an emulator's pins are wired to. It is safe for concurrent use.
type Rig interface {
	// Prepare tells it that a console has connected.
	Prepare()
	Drive(out Pin, volts float64)
	Mark(high bool)
	// Voltage, Count and Outcome each take a new reading of an input. The count
	// is a running total.
	Voltage(in Pin) float64
	Count(in Pin) uint32
	Outcome(in Pin) uint32
}

// Answer is the loop of an emulator. The function appends its reply, if it has
// one, to the buffer that it is given.
func Answer(conn io.ReadWriter, cut Cut, answer func(reply, request []byte) []byte) error {
	requests := newScanner(conn, cut)
	var reply []byte
	for {
		request, err := requests.next()
		if err != nil {
			return err
		}
		if reply = answer(reply[:0], request); len(reply) == 0 {
			continue
		}
		if _, err := conn.Write(reply); err != nil {
			return err
		}
	}
}
