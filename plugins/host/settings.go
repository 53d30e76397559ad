package host

import (
	"errors"
	"path/filepath"
	"reflect"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/internal/fault"
)

// settings tells what the experiment file asked for from what an operator
// did, since only the former has a line to blame and a folder for paths.
type settings struct {
	experiment *experiment.Experiment
	want       experiment.Controller
}

func (s settings) named() bool { return s.want.Name == s.experiment.Controller.Name }

func (s settings) gave(name string) bool {
	return s.named() && reflect.DeepEqual(s.want.Params[name], s.experiment.Controller.Params[name])
}

func (s settings) name() string {
	if s.named() && IsPath(s.want.Name) {
		return s.experiment.Path("controller.name", s.want.Name)
	}
	return s.want.Name
}

func (s settings) blameName(err error) error {
	if s.named() {
		return s.experiment.Blame("controller.name", err)
	}
	return err
}

func (s settings) params(declared []param.Param) (map[string]any, error) {
	values, err := param.Resolve(declared, s.want.Params, s.experiment.Params)
	if bad := new(param.Error); errors.As(err, &bad) && s.gave(bad.Name) {
		return nil, s.experiment.Blame("controller."+bad.Name, bad.Err)
	}
	for _, p := range declared {
		if path, ok := values[p.Name].(string); ok && p.Type == param.File && err == nil {
			if s.gave(p.Name) {
				path = s.experiment.Path("controller."+p.Name, path)
			}
			values[p.Name], err = filepath.Abs(path)
		}
	}
	return values, fault.Input(err)
}
