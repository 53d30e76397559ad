package expr

import (
	"fmt"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/internal/tape"
)

// respelling replaces a stretch of the source that the first grammar lacks.
type respelling struct {
	start, end int
	text       string // empty if there is no other way to write it
}

// respell notes that the text from start on, whose value is v, is such a stretch.
func (p *parser) respell(start int, v Value) Value {
	text := v.literal()
	if text == "" {
		text = p.varying(start, v)
	}
	p.respellings = slices.DeleteFunc(p.respellings, func(r respelling) bool { return r.start >= start })
	p.respellings = append(p.respellings, respelling{start, p.offset(), text})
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
	return p.plainBetween(0, len(p.source))
}

func (p *parser) plainBetween(start, end int) string {
	var text strings.Builder
	for _, r := range p.respellings {
		if r.start < start {
			continue
		}
		if r.text == "" {
			return ""
		}
		text.WriteString(p.source[start:r.start] + r.text)
		start = r.end
	}
	return text.String() + p.source[start:end]
}

// identities write the later functions in the first ones. They are for real
// arguments. That of tanh cannot overflow, and the offset makes step(0) 1.
var identities = map[string]string{
	"tanh": "((exp((%[1]s) - abs(%[1]s)) - exp(-(%[1]s) - abs(%[1]s)))/(1 + exp(-2*abs(%[1]s))))",
	"step": "((1 + ((%[1]s) + 1e-300)/abs((%[1]s) + 1e-300))/2)",
	"min":  "(((%[1]s) + (%[2]s) - abs((%[1]s) - (%[2]s)))/2)",
	"max":  "(((%[1]s) + (%[2]s) + abs((%[1]s) - (%[2]s)))/2)",
}

// varying writes the call from start on, whose value v depends on a variable, if it can.
func (p *parser) varying(start int, v Value) string {
	if !v.isScalar() {
		return p.affine(v)
	}
	name, inside, _ := strings.Cut(p.plainBetween(start, p.offset()), "(")
	identity, known := identities[strings.TrimSpace(name)]
	if !known || !v.scalar.Im.IsZero() {
		return ""
	}
	// The first grammar has no commas, so all that are left part the arguments.
	args := strings.Split(strings.TrimSuffix(strings.TrimSpace(inside), ")"), ",")
	text := args[0]
	if len(args) == 1 {
		text = fmt.Sprintf(identity, text)
	}
	for _, next := range args[1:] {
		if len(text) <= MaxLength {
			text = fmt.Sprintf(identity, text, next)
		}
	}
	if len(text) > MaxLength {
		return ""
	}
	return text
}

// affine writes an operator on a qubit that is linear in the variables.
func (p *parser) affine(v Value) string {
	terms := []string{"0*id"}
	for _, term := range v.op.Terms() {
		text, input := FromMatrix(term.Matrix).literal(), tape.Inputs(term.Coef)-1
		isVariable := input >= 0 && input < len(p.scope.Variables) && term.Coef.ID() == tape.Input(input).ID()
		if text == "" || term.Coef != tape.One && !isVariable {
			return ""
		}
		if isVariable {
			text += "*" + p.scope.Variables[input]
		}
		terms = append(terms, text)
	}
	return "(" + strings.Join(terms, " + ") + ")"
}
