package host

import (
	"errors"
	"path/filepath"
	"reflect"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/internal/fault"
)

// settings is the controller that a launch wants. What came from the experiment
// file, rather than from an operator, has a line to name in errors and a folder
// that its paths are relative to.
type settings struct {
	experiment *experiment.Experiment
	want       experiment.Controller
}

func (s settings) nameIsFromFile() bool { return s.want.Name == s.experiment.Controller.Name }

func (s settings) paramIsFromFile(name string) bool {
	return s.nameIsFromFile() && reflect.DeepEqual(s.want.Params[name], s.experiment.Controller.Params[name])
}

func (s settings) name() string {
	if s.nameIsFromFile() && IsPath(s.want.Name) {
		return s.experiment.Path("controller.name", s.want.Name)
	}
	return s.want.Name
}

func (s settings) blameName(err error) error {
	if s.nameIsFromFile() {
		return s.experiment.Blame("controller.name", err)
	}
	return err
}

func (s settings) params(declared []param.Param) (map[string]any, error) {
	values, err := param.Resolve(declared, s.want.Params, s.experiment.Params)
	if bad := new(param.Error); errors.As(err, &bad) && s.paramIsFromFile(bad.Name) {
		return nil, s.experiment.Blame("controller."+bad.Name, bad.Err)
	}
	for _, p := range declared {
		if path, ok := values[p.Name].(string); ok && p.Type == param.File && err == nil {
			if s.paramIsFromFile(p.Name) {
				path = s.experiment.Path("controller."+p.Name, path)
			}
			values[p.Name], err = filepath.Abs(path)
		}
	}
	return values, fault.Input(err)
}
