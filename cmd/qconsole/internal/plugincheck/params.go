package plugincheck

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"time"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/internal/fault"
)

// prepareTimeout bounds the preparation for one extreme value, which could otherwise
// be a solver's finest grid.
const prepareTimeout = 3 * time.Second

// parameters tries each parameter at its extremes, since an operator may set
// any declared value on a live run. The plugin must either work or refuse.
func (c Checker) parameters(ctx context.Context, declared []param.Param) (string, error) {
	var worked, refused, slow int
	for _, p := range declared {
		for _, value := range extremes(p) {
			want := experiment.Controller{Name: c.Experiment.Controller.Name, Params: map[string]any{}}
			maps.Copy(want.Params, c.Experiment.Controller.Params)
			want.Params[p.Name] = value
			switch err := c.try(ctx, want); {
			case err == nil:
				worked++
			case fault.IsInput(err):
				refused++
			case errors.Is(err, context.DeadlineExceeded):
				slow++
			default:
				return "", fmt.Errorf("with %s = %s, which it declares valid: %w", p.Name, param.Format(value), err)
			}
		}
	}
	detail := fmt.Sprintf("%d declared; of their extreme values, %d worked and %d were refused", len(declared), worked, refused)
	if slow > 0 {
		detail += fmt.Sprintf("; %d took over %v to prepare and were left untried", slow, prepareTimeout)
	}
	return detail, nil
}

func extremes(p param.Param) (values []any) {
	for _, limit := range []*float64{p.Min, p.Max} {
		if limit != nil {
			values = append(values, *limit)
		}
	}
	for _, choice := range p.Choices {
		values = append(values, choice)
	}
	if p.Type == param.Bool {
		values = append(values, false, true)
	}
	return values
}

func (c Checker) try(ctx context.Context, want experiment.Controller) error {
	preparing, cancel := context.WithTimeout(ctx, prepareTimeout)
	defer cancel()
	controller, err := c.start(preparing, want)
	if err != nil {
		return errors.Join(err, preparing.Err())
	}
	defer controller.Close()
	law, err := controller.OpenFeedback(1, c.Timeout)
	if err != nil {
		return err
	}
	defer law.Close()
	_, err = prober{c, law}.edges(ctx)
	return err
}
