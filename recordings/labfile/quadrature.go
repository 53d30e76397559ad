package labfile

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
)

// parseAngle reads --quadrature: an expression in radians, or in degrees if it says so.
func parseAngle(given string) (float64, error) {
	if given == "" || given == scaleAuto {
		return 0, nil
	}
	source, unit := given, 1.0
	for _, degrees := range []string{"°", "deg", "degrees"} {
		if rest, ok := strings.CutSuffix(given, degrees); ok {
			source, unit = rest, math.Pi/180
		}
	}
	angle, err := experiment.Number(source, nil)
	if err != nil {
		return 0, fmt.Errorf("--quadrature %s: give an angle, such as 0.5, pi/4 or 30deg; or auto", given)
	}
	return angle * unit, nil
}

// pairQuadratures has each analog input take I and Q at the angle that was asked for.
// If none was, it says that Q goes unused.
func (s *sheet) pairQuadratures(signals []*signal, columns []int) error {
	spare := slices.DeleteFunc(s.spare(), func(c int) bool { return slices.Contains(columns, c) })
	paired := false
	for i, g := range signals {
		imag := s.Columns[g.column].Imag
		switch {
		case g.input.Kind == quantum.Heterodyne:
			if unit := strings.ToLower(s.Columns[g.column].Unit); strings.HasPrefix(unit, "deg") || strings.HasPrefix(unit, "rad") {
				s.note("warning: %s is a phase, not a quadrature: save magnitude × exp(i·phase) instead", s.describe(g.column))
			}
		case s.Quadrature == "" && imag != 0 && !slices.Contains(columns, imag):
			s.note("the values are complex, and their imaginary part is unused: " +
				"for another angle, add --quadrature ANGLE or auto")
		case s.Quadrature != "" && (g.input.Kind == quantum.Analog || g.input.Kind == ""):
			if g.partner = s.partnerOf(g.column, spare); g.partner == absent {
				return fmt.Errorf("--quadrature needs complex values, or I and Q, but %s has no partner: leave it out",
					s.describe(g.column))
			}
			spare, paired = slices.DeleteFunc(spare, func(c int) bool { return c == g.partner }), true
			angle := s.angle
			if s.angles != nil {
				angle = s.angles[i]
			}
			g.sin, g.cos = math.Sincos(angle)
			s.note("quadrature: the reading is I·cos θ + Q·sin θ, with θ = %.6g and Q from %s", angle, s.describe(g.partner))
		}
	}
	if s.Quadrature != "" && !paired {
		return errors.New("--quadrature is for an analog detector: leave it out, and turn a heterodyne channel with its phase")
	}
	return nil
}

// direction finds the line in the I–Q plane along which a signal moves. Smoothing
// leaves the signal and thins out the noise, which has no direction in any case.
type direction struct {
	count        float64
	smooth       complex128
	mean, square complex128 // square sums (smooth − mean)², whose phase is twice the line's
	spread       float64    // sums |smooth − mean|²
}

// smoothing is the number of rows over which a signal is averaged.
const smoothing = 8

func (d *direction) add(z complex128) {
	if cmplx.IsNaN(z) {
		return
	}
	d.count++
	d.smooth += (z - d.smooth) / complex(min(d.count, smoothing), 0)
	before := d.smooth - d.mean
	d.mean += before / complex(d.count, 0)
	after := d.smooth - d.mean
	d.square += before * after
	d.spread += real(before * cmplx.Conj(after))
}

// angle returns the line's, within ±π/2, and whether chance could hardly have given it.
func (d *direction) angle() (angle float64, isClear bool) {
	return cmplx.Phase(d.square) / 2, cmplx.Abs(d.square) > min(3*math.Sqrt(2*smoothing/d.count), 0.99)*d.spread
}

// findAngles reads the file through for "--quadrature auto".
func (s *sheet) findAngles() error {
	if s.Quadrature != scaleAuto {
		return nil
	}
	directions := make([]direction, len(s.inputs))
	err := s.rehearse(func(quiet *sheet) error {
		rows, err := newRowSource(quiet, false)
		if err != nil {
			return err
		}
		for i, g := range rows.signals {
			g.direction = &directions[i]
		}
		for f := quiet.newFrame(); err == nil; {
			err = rows.next(&f)
		}
		return err
	})
	s.angles = make([]float64, len(s.inputs))
	for i, d := range directions {
		var isClear bool
		if s.angles[i], isClear = d.angle(); d.count == 0 || err != nil {
			continue
		}
		if !isClear {
			s.note("warning: --quadrature auto finds no clear direction in %s, so its angle is little better than chance: "+
				"give the angle", s.inputs[i].Name)
		}
		s.note("--quadrature auto cannot tell the sign: if %s is upside down, give the angle %.6g",
			s.inputs[i].Name, s.angles[i]+math.Pi)
	}
	return err
}
