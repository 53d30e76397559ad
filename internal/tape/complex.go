package tape

// Complex is a complex formula.
type Complex struct{ Re, Im *Node }

// Number returns a complex constant.
func Number(v complex128) Complex { return Complex{Const(real(v)), Const(imag(v))} }

// Real returns n as a complex formula.
func Real(n *Node) Complex { return Complex{n, Zero} }

// Value returns the value of a constant.
func (c Complex) Value() (v complex128, isConstant bool) {
	re, reConstant := c.Re.Value()
	im, imConstant := c.Im.Value()
	return complex(re, im), reConstant && imConstant
}

// Add returns c + d.
func (c Complex) Add(d Complex) Complex { return Complex{c.Re.Add(d.Re), c.Im.Add(d.Im)} }

// Mul returns c·d.
func (c Complex) Mul(d Complex) Complex {
	return Complex{c.Re.Mul(d.Re).Sub(c.Im.Mul(d.Im)), c.Re.Mul(d.Im).Add(c.Im.Mul(d.Re))}
}

// Conj returns the conjugate of c.
func (c Complex) Conj() Complex { return Complex{c.Re, c.Im.Scale(-1)} }

// Lift turns a function of a complex number into one of a formula. If the
// function is real on the real line, onReals gives it there; else it is nil.
func Lift(name string, f func(complex128) complex128, onReals func(float64) float64) func(Complex) Complex {
	general := NewFunction("complex "+name, 2, func(args, results []float64) {
		v := f(complex(args[0], args[1]))
		results[0], results[1] = real(v), imag(v)
	})
	special := Unary(name, onReals)
	return func(c Complex) Complex {
		if onReals != nil && c.Im.IsZero() {
			return Real(special(c.Re))
		}
		parts := general.Call(c.Re, c.Im)
		return Complex{parts[0], parts[1]}
	}
}
