package expr

import (
	"math"
	"math/cmplx"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine/quantum"
)

var scope = Scope{Variable: "u", Constants: map[string]float64{"g": 4, "κ": 3}}

func TestValues(t *testing.T) {
	cos, sin := complex(math.Cos(2), 0), complex(math.Sin(2), 0)
	for source, want := range map[string]quantum.Op{
		"1 + 2*3 - 4/8":     quantum.Scalar(6.5),
		"10 - 3 - 2":        quantum.Scalar(5),
		"8/4/2":             quantum.Scalar(1),
		"-2^2":              quantum.Scalar(-4),
		"2^3^2":             quantum.Scalar(512),
		"2*3^2 + 2^-1":      quantum.Scalar(18.5),
		"u**2 − κ·1e-1":     quantum.Scalar(3.7),
		"(-u)^3 * .5":       quantum.Scalar(-4),
		"sqrt(-g)":          quantum.Scalar(2i),
		"exp(i*pi)":         quantum.Scalar(-1),
		"abs(3 + 4*i)":      quantum.Scalar(5),
		"sin(u)^2+cos(u)^2": quantum.Scalar(1),
		"sp + sm - sx":      {},
		"-i*(sp - sm) - sy": {},
		"sx*sy - i*sz":      {},
		"sp*sm":             {A: 1},
		"1 - sz":            {D: 2},
		"(u*sx)^2/2":        quantum.Scalar(2),
		"sm/u":              {C: 0.5},
		"exp(i*u*sy)":       {A: cos, B: sin, C: -sin, D: cos},
		"exp(0.1*sp)":       {A: 1, B: 0.1, D: 1},
	} {
		e, err := Compile(source, scope)
		if err != nil {
			t.Errorf("%s: %v", source, err)
		} else if got := e.Op(2); !(cmplx.Abs(got.A-want.A)+cmplx.Abs(got.B-want.B)+cmplx.Abs(got.C-want.C)+cmplx.Abs(got.D-want.D) < 1e-14) {
			t.Errorf("%s = %v, want %v", source, got, want)
		}
	}
}

func TestMistakesNameTheirFix(t *testing.T) {
	for source, want := range map[string]string{
		"":                              "ends where",
		"2u":                            "write products with *",
		"2j*sx":                         "imaginary unit is i",
		"0,5":                           "with a point",
		"(1 + u":                        "add a )",
		"1 + u)":                        "closes nothing",
		"sqr(g)":                        `did you mean "sqrt"`,
		"Sz":                            `did you mean "sz"`,
		"omega*sz":                      "define it under [params]",
		"t":                             "can depend on u",
		"sqrt(sz)":                      "move the operator outside",
		"1/sz":                          "divide by an operator",
		"sx^0.5":                        "whole power",
		"2^sz":                          "write exp(",
		"sin":                           "is a function",
		"1e999":                         "too large",
		"1 % 2":                         "the operators are",
		"1\x00+2":                       "unexpected",
		strings.Repeat("(", 100) + "1":  "nested",
		strings.Repeat("1+", 9999) + "": "limit",
	} {
		if _, err := Compile(source, scope); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q: error %v, want %q", source, err, want)
		}
	}
	for source, want := range map[string]string{"1/0": "not finite", "i": "complex", "sz": "operator", "u": "constant"} {
		if _, err := Constant(source, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("constant %q: error %v, want %q", source, err, want)
		}
	}
}

func FuzzCompile(f *testing.F) {
	for _, seed := range []string{"i*sqrt(g)*sz", "0.25*u*u + 5*(id - sz)", "exp(i*u*sx)^2/3", "0^(0/0*i)", "-(-1)^u"} {
		f.Add(seed, 1.5)
	}
	f.Fuzz(func(t *testing.T, source string, u float64) {
		e, err := Compile(source, scope)
		if err != nil {
			return
		}
		op := e.Op(u)
		if v, err := e.Real(u); err == nil && (math.IsNaN(v) || math.IsInf(v, 0) || real(op.A) != v) {
			t.Errorf("%q is %v as a number and %v as an operator", source, v, op)
		}
	})
}
