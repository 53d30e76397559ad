package labjack

import (
	"math"

	"github.com/qconsole/qconsole/devices/internal/driver"
)

// register is an entry of the T-series Modbus map.
type register struct {
	address uint16
	words   uint16 // 1 or 2
}

// of returns the register of channel n, given that of channel 0.
func (r register) of(n int) register { return register{r.address + uint16(n)*r.words, r.words} }

var (
	ain           = register{0, 2}
	dac           = register{1000, 2}
	digital       = register{2000, 1} // DIO0; writing makes it an output
	counterTotal  = register{3000, 2} // DIO0_EF_READ_A; its read-and-reset twin drops edges
	ainRange      = register{40000, 2}
	ainNegative   = register{41000, 1}
	ainResolution = register{41500, 1}
	samplingRate  = register{43710, 2}
	actualRate    = register{43712, 2}
	counterEnable = register{44000, 2}
	counterIndex  = register{44100, 2}
	userRAM       = register{46100, 2} // USER_RAM0_U32: free for programs, and cleared by a power cycle
	lastError     = register{55000, 1}
	testPattern   = register{55100, 2}
	productID     = register{60000, 2}
	firmware      = register{60004, 2}
	serialNumber  = register{60028, 2}

	watchdogEnable    = register{61600, 2}
	watchdogAdvanced  = register{61602, 2} // resets the pins' configuration
	watchdogStrict    = register{61610, 2} // only a key feeds it
	watchdogDIOEnable = register{61630, 2}
	watchdogSeconds   = register{61604, 2}
	watchdogReset     = register{61620, 2}
	watchdogDACEnable = [2]register{{61640, 2}, {61650, 2}}
	watchdogDAC       = [2]register{{61642, 2}, {61652, 2}}
)

// What qconsole keeps in userRAM. It takes the end, as scripts start from 0.
var (
	claimToken   = userRAM.of(18) // random; 0 while no console holds the instrument
	claimBeat    = userRAM.of(19) // changes while the holder is alive
	claimTimeout = userRAM.of(20) // ms without a beat after which it is taken for dead
	claimHolder  = userRAM.of(21) // holderWords of text
	backupMark   = userRAM.of(29) // see loadBackup
	backupValues = userRAM.of(30) // a watchdogConfig
)

const (
	holderWords = 8
	dacs        = 2
)

// Values of those registers.
const (
	testValue        = 0x00112233
	singleEnded      = 199
	highSpeedCounter = 7
	interruptCounter = 8
)

func fromFloat(x float64) uint32  { return math.Float32bits(float32(x)) }
func toFloat(bits uint32) float64 { return float64(math.Float32frombits(bits)) }

// model is what sets one T-series device apart from the others.
type model struct {
	output               driver.Range
	ranges               []float64 // ± volts, the default first; none if fixed
	highSpeed, interrupt []int     // the DIO pins that can count, in either way
}

// models are keyed by PRODUCT_ID.
var models = map[float64]model{
	4: {driver.Binary(0, 5, 10), nil, []int{16, 17, 18, 19}, []int{4, 5, 6, 7, 8, 9}},
	7: {driver.Binary(0, 5, 12), []float64{10, 1, 0.1, 0.01}, []int{16, 17, 18, 19}, []int{0, 1, 2, 3, 6, 7}},
	8: {
		driver.Binary(0, 10, 16), []float64{11, 9.6, 4.8, 2.4, 1.2, 0.6, 0.3, 0.15, 0.075, 0.036, 0.018},
		[]int{6, 7, 8, 10, 13, 14, 15}, []int{0, 1, 2, 3, 4, 5, 9, 11, 12},
	},
}

// Values of LAST_ERR_DETAIL.
const (
	badRange        = 2370
	badResolution   = 2375
	badRate         = 2376
	badCounterPin   = 2553
	counterEnabled  = 2566
	streaming       = 2605
	watchdogTooFast = 2670
	watchdogEnabled = 2671
)

func explainDetail(code uint32) string {
	switch code {
	case badRange:
		return "it has no such input range; change range= in the URL"
	case badResolution:
		return "it has no such resolution; lower resolution= in the URL"
	case badRate:
		return "that resolution is too slow for the sampling rate, of twice a step; lower resolution= in the URL, or lengthen model.dt"
	case 2508, 2509, 2510, 2511:
		return "that counter is taken by a clock or a stream; free it, or use another pin"
	case badCounterPin:
		return "that pin cannot count; change in= in the URL"
	case streaming:
		return "another program is streaming from it; stop that"
	case watchdogTooFast:
		return "the watchdog's time is too short; raise watchdog= in the URL"
	}
	return "look the number up in LabJack's list of error codes"
}
