package quantum_test

import (
	"math"
	"math/cmplx"

	"github.com/qconsole/qconsole/engine/quantum"
)

// This file is the step of a System, written out plainly on full matrices. It
// shares no code with the package.

type dense [][]complex128

func build(n int, entry func(i, j int) complex128) dense {
	m := make(dense, n)
	for i := range m {
		m[i] = make([]complex128, n)
		for j := range m[i] {
			m[i][j] = entry(i, j)
		}
	}
	return m
}

func eye(n int, c complex128) dense {
	m := build(n, func(int, int) complex128 { return 0 })
	for i := range m {
		m[i][i] = c
	}
	return m
}

func (a dense) plus(c complex128, b dense) dense {
	return build(len(a), func(i, j int) complex128 { return a[i][j] + c*b[i][j] })
}
func (a dense) scaled(c complex128) dense { return eye(len(a), 0).plus(c, a) }
func (a dense) dag() dense {
	return build(len(a), func(i, j int) complex128 { return cmplx.Conj(a[j][i]) })
}
func (a dense) around(rho dense) dense { return a.times(rho).times(a.dag()) }

func (a dense) times(b dense) dense {
	return build(len(a), func(i, j int) (sum complex128) {
		for k := range a {
			sum += a[i][k] * b[k][j]
		}
		return sum
	})
}

func (a dense) trace() (sum float64) {
	for i := range a {
		sum += real(a[i][i])
	}
	return sum
}

func (a dense) size() float64 { return math.Sqrt(a.times(a.dag()).trace()) }

// flow solves x' = f(x) for unit time, where size bounds f.
func flow(x dense, size float64, f func(dense) dense) dense {
	pieces := math.Ceil(size/2) + 1
	for range int(pieces) {
		for term, k := x, 1.0; term.size() > 1e-17*x.size(); k++ {
			term = f(term).scaled(complex(1/(k*pieces), 0))
			x = x.plus(1, term)
		}
	}
	return x
}

func (a dense) exp() dense { return flow(eye(len(a), 1), a.size(), a.times) }

func lindblad(rho, h dense, jumps []dense, time float64) dense {
	g := h.scaled(-1i)
	for _, l := range jumps {
		g = g.plus(-0.5, l.dag().times(l))
	}
	return flow(rho, 3*g.size()*time, func(x dense) dense {
		change := g.times(x).plus(1, x.times(g.dag()))
		for _, l := range jumps {
			change = change.plus(1, l.around(x))
		}
		return change.scaled(complex(time, 0))
	})
}

func root(x float64) complex128 { return complex(math.Sqrt(x), 0) }

// exactStep returns the state after a step, not normalised.
func exactStep(s *quantum.System, rho dense, step int64, u, samples []float64) dense {
	n, dt := len(rho), s.Dt
	at := func(o quantum.Operator) dense {
		if o.Levels() == 0 {
			return eye(n, 0)
		}
		return o.At((float64(step)+0.5)*dt, u...)
	}
	var jumps []dense
	for _, l := range s.Collapse {
		jumps = append(jumps, at(l))
	}
	rho = at(s.Kick).scaled(-1i).exp().around(rho)
	if len(s.Channels) == 1 && s.Channels[0].Slice {
		c := s.Channels[0]
		return lindblad(exactSlice(c, at(c.Scattering), at(c.L), at(s.H), dt, rho, samples[0]), eye(n, 0), jumps, dt)
	}

	exponent, later := eye(n, 0), []func(dense) dense{}
	for _, c := range s.Channels {
		own := samples[:c.Columns()]
		samples = samples[len(own):]
		missing, l := math.IsNaN(own[0]+own[len(own)-1]), at(c.L)
		if missing {
			c.Efficiency = 0
		}
		jumps = append(jumps, l.scaled(root(1-c.Efficiency)))
		seen := l.scaled(cmplx.Rect(math.Sqrt(c.Efficiency), c.Phase))
		switch {
		case c.Kind == quantum.Outcomes:
			later = append(later, func(rho dense) dense {
				sum := eye(n, 0)
				for k, m := range c.Kraus {
					if missing || c.Confusion == nil && k == int(own[0]) {
						sum = sum.plus(1, at(m).around(rho))
					} else if c.Confusion != nil {
						sum = sum.plus(complex(c.Confusion[int(own[0])][k], 0), at(m).around(rho))
					}
				}
				return sum
			})
		case missing:
		case c.Kind == quantum.Counting:
			later = append(later, func(rho dense) dense { return exactCount(seen, math.Exp(-c.DarkRate*dt), dt, rho, own[0]) })
		default:
			for k, dy := range own {
				signal := seen.scaled([]complex128{1, -1i}[k] / root(float64(len(own))))
				exponent = exponent.plus(complex(dy, 0), signal).plus(complex(-dt/2, 0), signal.dag().plus(1, signal).times(signal))
			}
		}
	}
	rho = exponent.exp().around(lindblad(rho, at(s.H), jumps, dt/2))
	for _, measure := range later {
		rho = measure(rho)
	}
	return lindblad(rho, at(s.H), jumps, dt/2)
}

func exactCount(l dense, noDark, dt float64, rho dense, clicks float64) dense {
	n, rate := len(l), l.dag().times(l).scaled(complex(dt, 0))
	quiet := rate.scaled(-0.5).exp().around(rho)
	if clicks == 0 {
		return quiet.scaled(complex(noDark, 0))
	}
	// (1 − e^−x)/x by its series, which lies in (0, 1], and then its root by the binomial's.
	ratio, term := eye(n, 0), eye(n, 1)
	for k := 2.0; term.size() > 1e-18; k++ {
		ratio, term = ratio.plus(1, term), term.times(rate).scaled(complex(-1/k, 0))
	}
	factor, term := eye(n, 0), eye(n, 1)
	for k := 1.0; term.size() > 1e-18; k++ {
		factor, term = factor.plus(1, term), term.times(ratio.plus(-1, eye(n, 1))).scaled(complex((1.5-k)/k, 0))
	}
	return l.times(factor).scaled(root(dt)).around(rho).plus(complex(1-noDark, 0), quiet)
}

func exactSlice(c quantum.Channel, l1, l2, l3 dense, dt float64, rho dense, dy float64) dense {
	n, drive, coupling := len(rho), l3.scaled(complex(dt, 0)), l2.scaled(root(dt))
	blocks := [2][2]dense{{l1.plus(1, drive), coupling}, {coupling.dag(), drive}}
	m := build(2*n, func(i, j int) complex128 { return -1i * blocks[i/n][j/n][i%n][j%n] }).exp()
	k0, k1 := build(n, func(i, j int) complex128 { return m[n+i][n+j] }), build(n, func(i, j int) complex128 { return m[i][n+j] })
	a, b := k0.around(rho), k1.around(rho)
	cross := k1.times(rho).times(k0.dag()).scaled(cmplx.Rect(math.Sqrt(c.Efficiency), c.Phase))
	none := a.plus(complex(1-c.Efficiency, 0), b).scaled(complex(math.Exp(-c.DarkRate*dt), 0))
	sin, cos := math.Sincos(math.Sqrt(dt))
	switch {
	case math.IsNaN(dy):
		return a.plus(1, b)
	case c.Kind == quantum.Homodyne:
		return a.plus(1, b).plus(complex(math.Copysign(1, dy), 0), cross.plus(1, cross.dag()))
	case dy == 0:
		return none.scaled(complex(1/(cos*cos), 0))
	}
	return a.plus(1, b).plus(-1, none).scaled(complex(1/(sin*sin), 0))
}

func fromDensity(d quantum.Density) dense { return build(d.Levels(), d.At) }

// isPositive tries the Cholesky factorisation of ρ + slack·I.
func (a dense) isPositive(slack float64) bool {
	m := a.plus(1, eye(len(a), complex(slack, 0)))
	for k := range m {
		if !(real(m[k][k]) > 0) {
			return false
		}
		for i := k + 1; i < len(m); i++ {
			for j := len(m) - 1; j >= k; j-- {
				m[i][j] -= m[i][k] * m[k][j] / m[k][k]
			}
		}
	}
	return true
}
