package param_test

import (
	"reflect"
	"testing"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/param"
)

// A live edit shows a value by Format, and reads what is typed as a setting.
func TestExpressionsSurviveAnEdit(t *testing.T) {
	p := param.Param{Type: param.Expressions}
	edit := func(typed string) (any, error) {
		_, value, _ := experiment.ParseSetting("u=" + typed)
		return p.Check(value, nil)
	}
	for typed, want := range map[string]any{
		`lowpass(dy, 1 us)`:         "lowpass(dy, 1 us)",
		`2.5`:                       "2.5",
		`["min(x, 2 µs)", 3]`:       []string{"min(x, 2 µs)", "3"},
		`[min(x, y), -integral(z)]`: []string{"min(x, y)", "-integral(z)"},
		`[]`:                        nil,
		`[["t"]]`:                   nil,
		`true`:                      nil,
	} {
		got, err := edit(typed)
		if err != nil {
			got = nil
		}
		if again, _ := edit(param.Format(got)); !reflect.DeepEqual(got, want) || want != nil && !reflect.DeepEqual(again, want) {
			t.Errorf("%s gives %#v and then %#v, want %#v", typed, got, again, want)
		}
	}
}
