package devices

import (
	"net/url"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/devices/frontend"
	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/devices/labjack"
	"github.com/qconsole/qconsole/devices/redpitaya"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/text"
)

// drivers is the registry. The conformance suite and the benchmark run every
// driver that is listed here.
var drivers = []driver.Driver{
	labjack.Driver(),
	redpitaya.Driver(),
	frontend.Serial(),
	frontend.TCP(),
}

// simulator is the URL of the simulated plant, which needs no driver.
const simulator = "sim"

// Kind describes one kind of device.
type Kind struct {
	Name    string   `json:"name"` // the scheme of its URLs
	URL     string   `json:"url"`  // their form
	Summary string   `json:"summary"`
	Options []string `json:"options"`
}

// Kinds lists the simulator, and then the drivers.
func Kinds() []Kind {
	kinds := []Kind{{simulator, simulator, "the simulated plant", []string{}}}
	for _, d := range drivers {
		kinds = append(kinds, Kind{d.Scheme, d.Form, d.Summary, d.AllOptions()})
	}
	return kinds
}

func driverFor(scheme string) (driver.Driver, error) {
	var known []string
	for _, d := range drivers {
		if d.Scheme == scheme {
			return d, nil
		}
		known = append(known, d.Scheme)
	}
	return driver.Driver{}, fault.Inputf("no driver is called %q: %s", scheme, text.Suggest(scheme, known))
}

// configure checks a URL, and returns the instrument that it names.
func configure(rawURL string, setup driver.Setup) (target, error) {
	if !strings.Contains(rawURL, "://") {
		return target{}, fault.Inputf("%q is not a device: give %s, or a URL such as labjack://HOST or serial:///dev/ttyACM0; "+
			"`qconsole device list` shows them all", rawURL, simulator)
	}
	u, err := url.Parse(rawURL)
	if err != nil {
		return target{}, fault.Inputf("%w: `qconsole device list` shows the forms", err)
	}
	d, err := driverFor(u.Scheme)
	if err != nil {
		return target{}, err
	}
	address := d.Address(u)
	dial, err := d.Configure(address, setup)
	if err != nil {
		return target{}, fault.Inputf("%s: %w", rawURL, err)
	}
	t := target{dial: guard(dial), hasWatchdog: slices.Contains(d.Options, "watchdog")}
	t.hostPort, t.path = address.Endpoint()
	return t, nil
}
