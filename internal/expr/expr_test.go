package expr

import (
	"math"
	"math/cmplx"
	"regexp"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/internal/matrix"
)

var scope = Scope{Variables: []string{"u"}, Constants: map[string]float64{"g": 4, "κ": 3, Second: 1e6}}

type op struct{ A, B, C, D complex128 }

func scalar(c complex128) op { return op{A: c, D: c} }

func evaluate(t *testing.T, source string, scope Scope, u float64) matrix.Matrix {
	t.Helper()
	e, err := Compile(source, scope)
	if err != nil {
		t.Fatalf("%s: %v", source, err)
	}
	o, err := e.Operator(scope.Space.Levels())
	if err != nil {
		t.Fatalf("%s: %v", source, err)
	}
	return o.At([]float64{u})
}

func TestValues(t *testing.T) {
	cos, sin := complex(math.Cos(2), 0), complex(math.Sin(2), 0)
	for source, want := range map[string]op{
		"1 + 2*3 - 4/8":     scalar(6.5),
		"10 - 3 - 2":        scalar(5),
		"8/4/2":             scalar(1),
		"-2^2":              scalar(-4),
		"2^3^2":             scalar(512),
		"2*3^2 + 2^-1":      scalar(18.5),
		"u**2 − κ·1e-1":     scalar(3.7),
		"(-u)^3 * .5":       scalar(-4),
		"sqrt(-g)":          scalar(2i),
		"exp(i*pi)":         scalar(-1),
		"abs(3 + 4*i)":      scalar(5),
		"sin(u)^2+cos(u)^2": scalar(1),
		"sp + sm - sx":      {},
		"-i*(sp - sm) - sy": {},
		"sx*sy - i*sz":      {},
		"sp*sm":             {A: 1},
		"1 - sz":            {D: 2},
		"(u*sx)^2/2":        scalar(2),
		"sm/u":              {C: 0.5},
		"exp(i*u*sy)":       {A: cos, B: sin, C: -sin, D: cos},
		"exp(0.1*sp)":       {A: 1, B: 0.1, D: 1},

		"1/250 ns + 2MHz + 3 ms":    scalar(3006),
		"ln(exp(u)) + tanh(0*u)":    scalar(2),
		"min(u, 1, 3) + max(u, π)":  scalar(1 + math.Pi),
		"step(u - 2) + step(1 - u)": scalar(1),
		"dag(i*u*sp) + conj(sy)":    {B: 1i, C: -3i},
		"cos(u*sx) + abs(sz)":       scalar(cos + 1),
		"sqrt(u^2*op(g,g))":         {D: 2},
		"|e>*dag(sx*|e> + i*|e>)":   {A: -1i, B: 1},
		"exp(u*sp + sz)":            {A: math.E, B: math.E - 1/math.E, D: 1 / math.E},
	} {
		got := evaluate(t, source, scope, 2)
		if !(cmplx.Abs(got.At(0, 0)-want.A)+cmplx.Abs(got.At(0, 1)-want.B)+cmplx.Abs(got.At(1, 0)-want.C)+cmplx.Abs(got.At(1, 1)-want.D) < 1e-14) {
			t.Errorf("%s = %v, want %v", source, got, want)
		}
	}
}

var lab = Scope{
	Variables: []string{"u"}, Constants: map[string]float64{"k": 2},
	Space: Space{{"cavity", Mode, 4}, {"atom", Qubit, 2}, {"s", Spin, 4}},
}

func TestOperatorsKeepTheirAlgebra(t *testing.T) {
	for _, vanishing := range []string{
		"s.jx*s.jy - s.jy*s.jx - i*s.jz",
		"s.jx^2 + s.jy^2 + s.jz^2 - 15/4",
		"s.jp - s.jx - i*s.jy + dag(s.jm) - s.jp",
		"dag(cavity.a)*cavity.a - cavity.n",
		"(cavity.x + i*cavity.p)/sqrt(2) - cavity.a",
		"cavity.a*atom.sp*s.jp*|k,g,-3/2>*dag(|0,e,0.5>) - sqrt(6)*|1,e,-0.5>*dag(|0,e,0.5>)",
		"cavity.op(1,k)*atom.op(e,g)*s.op(1.5,0.5) - |1,e,1.5>*dag(|2,g,0.5>)",
		"exp(i*u*cavity.n)*cavity.a*exp(-i*u*cavity.n) - exp(-i*u)*cavity.a",
		"exp(-i*u*s.jy)*s.jz*exp(i*u*s.jy) - cos(u)*s.jz - sin(u)*s.jx",
		"sin(cavity.x + s.jy)^2 + cos(cavity.x + s.jy)^2 - 1",
		"(u*atom.sx + atom.sz)^12/(1 + u^2)^6 - 1",
	} {
		if size := evaluate(t, vanishing, lab, 0.7).Bound(); !(size < 1e-12) {
			t.Errorf("%s has size %g", vanishing, size)
		}
	}
}

func TestPlainTextHasTheSameValue(t *testing.T) {
	first := Scope{Variables: scope.Variables, Constants: map[string]float64{"g": 4}}
	for _, source := range []string{"2*π*3 MHz*u*sx", "dag(i*sm)*ln(g) + sqrt(2 + sz)^2", "exp(min(16 ns, 1)*u)"} {
		e, _ := Compile(source, scope)
		gap := evaluate(t, source, scope, 2).Add(evaluate(t, e.Plain, first, 2).Scale(-1)).Bound()
		if !(gap < 1e-14) || strings.ContainsAny(e.Plain, "πdlM,") && !strings.Contains(e.Plain, "0*id") {
			t.Errorf("%s became %s", source, e.Plain)
		}
	}
	for _, source := range []string{"tanh(300*u)*sx", "step(u - 2)", "min(u, 1, max(π*u, -1))", "2 + tanh (max(u, 0)/3) ", "u*sm + dag(i*u*sm + sz)"} {
		e, err := Compile(source, scope)
		if err != nil || e.Plain == "" || regexp.MustCompile("tanh|step|min|max|dag|π").MatchString(e.Plain) {
			t.Fatalf("%s became %q (%v)", source, e.Plain, err)
		}
		for _, u := range []float64{-5, -0.001, 0, 2, 7} {
			if gap := evaluate(t, source, scope, u).Add(evaluate(t, e.Plain, first, u).Scale(-1)).Bound(); !(gap < 1e-14) {
				t.Errorf("%s became %s, which is off by %v at u = %v", source, e.Plain, gap, u)
			}
		}
	}
	if e, _ := Compile("log(u)", scope); e.Plain != "" {
		t.Errorf("log(u) became %s", e.Plain)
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
		"sqrt(sm)":                      "move the operator outside",
		"sigmaz()":                      "write sz",
		"qt.sigmax()":                   "write sx",
		"tensor(sz, sz)":                "name each subsystem",
		"sm.dag()":                      "write dag(a)",
		"jz":                            `kind = "spin"`,
		"|0>":                           "conventions disagree",
		"|e><g|":                        "op(e,g)",
		"|e> + 1":                       "cannot add a ket",
		"|e>*sx":                        "from the left",
		"g MHz":                         "must follow a number",
		"(u > 2)*sx":                    "write step(",
		"(u <= 2)*sx":                   "write step(",
		"3 mhz":                         "kHz, MHz or GHz",
		"20 V":                          "plain numbers",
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
	for source, want := range map[string]string{
		"sz*a": "write atom.sz", "cavity.sz": `of kind "mode"`, "cavty.a": `did you mean "cavity"`, "cavity": "cavity.a",
		"|0,e>": "|0,g,-1.5>", "|e,0,0.5>": "order of [system]", "|4,e,0.5>": "from 0 to 3", "|0,e,0>": "from -1.5 to 1.5",
		"3 us": "model.unit", "exp(u*cavity.x + cavity.n)": "afresh",
	} {
		if _, err := Compile(source, lab); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: error %v, want %q", source, err, want)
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
		o, err := e.Operator(2)
		if err != nil {
			return
		}
		at := o.At([]float64{u}).At(0, 0)
		if v, err := e.Number(); err == nil && (math.IsNaN(v) || math.IsInf(v, 0) || real(at) != v) {
			t.Errorf("%q is %v as a number and %v as an operator", source, v, at)
		}
	})
}
