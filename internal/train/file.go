package train

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/neural"
)

const (
	formatName    = "qconsole-policy"
	formatVersion = 1

	maxFileBytes = 64 << 20
	maxLayerSize = 4096
	// maxWeight is beyond any trained one, and keeps every sum of them finite.
	maxWeight = 1e100
)

// header is all of a policy but its network. docs/optimal-control.md describes the fields.
type header struct {
	Format     string        `json:"format"`
	Version    int           `json:"version"`
	Experiment string        `json:"experiment"`
	Model      string        `json:"model"`
	Shape      quantum.Shape `json:"shape"`
	Steps      int64         `json:"steps"`
	Timed      bool          `json:"timed"`
	Training   Summary       `json:"training"`
	Controls   []actuator    `json:"controls"`
	Features   []functional  `json:"features"`
}

type file struct {
	header
	Layers []layer `json:"layers"`
}

type layer struct {
	Weights [][]float64 `json:"weights"`
	Bias    []float64   `json:"bias"`
}

// Write writes the policy as JSON.
func (p *Policy) Write(w io.Writer) error {
	f := file{p.header, make([]layer, p.net.Depth())}
	for i := range f.Layers {
		f.Layers[i].Weights, f.Layers[i].Bias = p.net.Layer(i)
	}
	return json.NewEncoder(w).Encode(f)
}

// Load reads a policy file.
func Load(path string) (*Policy, error) {
	source, err := os.Open(path)
	if err != nil {
		return nil, fault.Inputf("%w: `qconsole train EXP --out FILE` writes a policy", err)
	}
	defer source.Close()
	data, err := io.ReadAll(io.LimitReader(source, maxFileBytes+1))
	if err != nil {
		return nil, fault.Inputf("%w: name a file that `qconsole train` wrote", err)
	}
	p, err := parse(data)
	if err != nil {
		return nil, fault.Inputf("%s: %w", path, err)
	}
	return p, nil
}

func parse(data []byte) (*Policy, error) {
	if len(data) > maxFileBytes {
		return nil, fmt.Errorf("it is over %d MiB, so it is no policy: name a file that `qconsole train` wrote", maxFileBytes>>20)
	}
	var f file
	err := json.Unmarshal(data, &f)
	switch {
	case errors.As(err, new(*json.SyntaxError)):
		return nil, fmt.Errorf("this is no policy, or it was cut short (%w): name a file that `qconsole train` wrote", err)
	case f.Format != formatName:
		return nil, errors.New("this is no policy: name a file that `qconsole train` wrote")
	case f.Version > formatVersion:
		return nil, fmt.Errorf("the policy has version %d, and this qconsole reads up to %d: upgrade it, or train again",
			f.Version, formatVersion)
	case err == nil && hasNull(data):
		err = errors.New("it holds a null")
	case err == nil:
		err = f.check()
	}
	if err != nil {
		return nil, fmt.Errorf("the policy is damaged, so train it again: %w", err)
	}

	sizes := []int{timeInputs + len(f.Features)}
	for _, l := range f.Layers {
		sizes = append(sizes, len(l.Bias))
	}
	p := &Policy{f.header, neural.New(sizes...)}
	for i, l := range f.Layers {
		weights, bias := p.net.Layer(i)
		copy(bias, l.Bias)
		for j, row := range l.Weights {
			copy(weights[j], row)
		}
	}
	return p, nil
}

// hasNull finds what Python and JavaScript may write for NaN, and Go would read as 0.
func hasNull(data []byte) bool {
	for decoder := json.NewDecoder(bytes.NewReader(data)); ; {
		if token, err := decoder.Token(); err != nil || token == nil {
			return err == nil
		}
	}
}

func (f *file) check() error {
	levels := f.Shape.Levels
	switch {
	case f.Version < 1 || f.Steps < 1 || f.Steps > math.MaxInt32:
		return errors.New("version and steps must be whole numbers from 1")
	case levels < 1 || levels > quantum.MaxLevels || f.Shape.Outputs != len(f.Controls):
		return fmt.Errorf("shape must have from 1 to %d levels, and an output for each of the controls", quantum.MaxLevels)
	case slices.ContainsFunc(f.Controls, func(a actuator) bool { return a.Min > a.Max }):
		return errors.New("a control's min is above its max")
	case len(f.Layers) == 0 || len(f.Layers[len(f.Layers)-1].Bias) != len(f.Controls):
		return errors.New("the last layer must have a bias for each control")
	}
	for k, feature := range f.Features {
		outside := func(i int) bool { return i < 0 || i >= levels*levels }
		if !isRow(feature.Weight, len(feature.Index)) || slices.ContainsFunc(feature.Index, outside) {
			return fmt.Errorf("feature %d needs a weight for each index, and indices below %d", k+1, levels*levels)
		}
	}
	inputs := timeInputs + len(f.Features)
	for i, l := range f.Layers {
		outputs := len(l.Bias)
		if outputs < 1 || max(inputs, outputs) > maxLayerSize {
			return fmt.Errorf("layer %d must have from 1 to %d inputs and outputs", i+1, maxLayerSize)
		}
		misfit := func(row []float64) bool { return !isRow(row, outputs) }
		if len(l.Weights) != inputs || slices.ContainsFunc(l.Weights, misfit) || misfit(l.Bias) {
			return fmt.Errorf("layer %d needs %d rows of %d weights, none above %g", i+1, inputs, outputs, maxWeight)
		}
		inputs = outputs
	}
	return nil
}

func isRow(weights []float64, length int) bool {
	return len(weights) == length && !slices.ContainsFunc(weights, func(w float64) bool { return math.Abs(w) > maxWeight })
}
