package expr

import (
	"fmt"
	"slices"
	"strings"
)

// respelling replaces a stretch of the source that the first grammar lacks.
type respelling struct {
	start, end int
	text       string // empty if there is no other way to write it
}

// respell notes that the text from start on, whose value is v, is such a stretch.
func (p *parser) respell(start int, v Value) Value {
	p.respellings = slices.DeleteFunc(p.respellings, func(r respelling) bool { return r.start >= start })
	p.respellings = append(p.respellings, respelling{start, p.offset(), v.literal()})
	return v
}

// literal writes a constant number, or a constant operator on a qubit.
func (v Value) literal() string {
	write := func(c complex128) string {
		if imag(c) == 0 {
			return fmt.Sprintf("(%v)", real(c))
		}
		return fmt.Sprintf("(%v + %v*i)", real(c), imag(c))
	}
	if v.isScalar() {
		if c, constant := v.scalar.Value(); constant {
			return write(c)
		}
		return ""
	}
	m, constant := v.op.Constant()
	if !constant || m.Rows != 2 || m.Cols != 2 {
		return ""
	}
	terms := []string{"0*id"}
	for _, e := range m.Entries {
		terms = append(terms, write(e.Value)+[2][2]string{{"*sp*sm", "*sp"}, {"*sm", "*sm*sp"}}[e.Row][e.Col])
	}
	return "(" + strings.Join(terms, " + ") + ")"
}

// plain returns [Expr.Plain].
func (p *parser) plain(asTyped string) string {
	if len(p.respellings) == 0 {
		return asTyped
	}
	var text strings.Builder
	done := 0
	for _, r := range p.respellings {
		if r.text == "" {
			return ""
		}
		text.WriteString(p.source[done:r.start] + r.text)
		done = r.end
	}
	return text.String() + p.source[done:]
}
