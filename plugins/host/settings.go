package host

import (
	"errors"
	"fmt"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"unicode"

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

// blameParam says where a parameter with a bad value was set.
func (s settings) blameParam(bad *param.Error) error {
	if s.paramIsFromFile(bad.Name) {
		return s.experiment.Blame("controller."+bad.Name, bad.Err)
	}
	return fault.Input(bad)
}

func (s settings) params(declared []param.Param) (map[string]any, error) {
	values, err := param.Resolve(declared, s.want.Params, s.experiment.Constants())
	if bad := new(param.Error); errors.As(err, &bad) {
		return nil, s.blameParam(bad)
	}
	for _, p := range declared {
		given, isText := values[p.Name].(string)
		switch {
		case isText && p.Type == param.File && misreadPath(given):
			err = fmt.Errorf("%q cannot name a file: put a path with backslashes in 'single quotes'", given)
		case isText && p.Type == param.File:
			if s.paramIsFromFile(p.Name) {
				given = s.experiment.Path("controller."+p.Name, given)
			}
			values[p.Name], err = filepath.Abs(given)
		case isText && p.Type == param.Operator:
			_, err = s.experiment.Operator(given)
		}
		if err != nil {
			return nil, s.blameParam(&param.Error{Name: p.Name, Err: err})
		}
	}
	return values, nil
}

// misreadPath reports whether TOML has taken a path's backslashes for escapes,
// as it does in "C:\temp\new.csv".
func misreadPath(path string) bool {
	return runtime.GOOS == "windows" && strings.ContainsFunc(path, unicode.IsControl) // legal elsewhere
}
