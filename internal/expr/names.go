package expr

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/internal/matrix"
	"github.com/qconsole/qconsole/internal/tape"
	"github.com/qconsole/qconsole/internal/text"
)

// Reserved reports whether no file may define name.
func Reserved(name string) bool {
	return reservedFunctions[name] != nil || loneQubit[0].has(name) || slices.Contains([]string{"i", "pi", "id", "u", "t"}, name)
}

// named reads a name: the scope's own first, since they hide what is built in.
func (p *parser) named() (Value, error) {
	start, name := p.offset(), p.nextName()
	p.rest = p.rest[len(name):]
	scope := &p.scope
	if k := slices.IndexFunc(scope.Space, func(s Subsystem) bool { return s.Name == name }); k >= 0 && p.accept('.') {
		return p.member(k)
	}
	if index := slices.Index(scope.Variables, name); index >= 0 {
		return FromScalar(tape.Real(tape.Input(index))), nil
	}
	if v, ok := scope.Constants[name]; ok && !Reserved(name) {
		return number(complex(v, 0)), nil
	}
	if scope.Named != nil {
		if v, known, err := scope.Named(name); known {
			return v, err
		}
	}
	switch name {
	case "i":
		return number(1i), nil
	case "pi":
		return number(math.Pi), nil
	case "π":
		return p.respell(start, number(math.Pi)), nil
	case "id":
		return FromMatrix(matrix.Identity(scope.Space.Levels())), nil
	}
	for _, functions := range []map[string]function{reservedFunctions, scope.Functions, hideableFunctions} {
		if f := functions[name]; f != nil {
			return p.call(start, name, f)
		}
	}
	if len(scope.Space) == 1 && (name == "op" || scope.Space[0].has(name)) {
		return p.operatorOf(0, name)
	}
	return Value{}, p.unknown(name)
}

func (p *parser) call(start int, name string, f function) (Value, error) {
	args, err := p.arguments(name)
	if err != nil {
		return Value{}, err
	}
	v, err := f(args)
	if err == nil && name != "exp" && (reservedFunctions[name] == nil || !args[0].isScalar()) {
		p.respell(start, v)
	}
	return v, err
}

// member reads what follows the name of subsystem k and its dot.
func (p *parser) member(k int) (Value, error) {
	part, name := p.scope.Space[k], p.nextName()
	p.rest = p.rest[len(name):]
	switch {
	case name == "id":
		return FromMatrix(matrix.Identity(p.scope.Space.Levels())), nil
	case name == "op" || part.has(name):
		return p.operatorOf(k, name)
	}
	return Value{}, fmt.Errorf("%s, of kind %q, has no operator %q: %s", part.Name, part.Kind, name,
		text.Suggest(name, append(slices.Clone(operatorNames[part.Kind]), "op")))
}

func (p *parser) operatorOf(k int, name string) (Value, error) {
	space := p.scope.Space
	if name != "op" {
		return FromMatrix(space.Embed(k, space[k].Operator(name))), nil
	}
	p.general = true
	var levels [2]int
	malformed := errors.New("op takes two labels of one subsystem: op(i,j) is |i><j|")
	for i, before := range "(," {
		if !p.accept(before) {
			return Value{}, malformed
		}
		var err error
		if levels[i], err = p.label(space[k]); err != nil {
			return Value{}, err
		}
	}
	if !p.accept(')') {
		return Value{}, malformed
	}
	n := space[k].Levels
	return FromMatrix(space.Embed(k, matrix.New(n, n, matrix.Entry{Row: levels[0], Col: levels[1], Value: 1}))), nil
}

// ket reads what follows a |.
func (p *parser) ket() (Value, error) {
	p.general = true
	space, index := p.scope.Space, 0
	var names []string
	for _, part := range space {
		names = append(names, part.Name)
	}
	miscounted := fmt.Errorf("a ket has one label for each subsystem, in the order %s, and commas between: write it as in %s",
		strings.Join(names, ", "), space.ExampleKet())
	if len(space) == 1 {
		miscounted = fmt.Errorf("a ket of this system has one label, as in %s", space.ExampleKet())
	}
	if labels, _, _ := strings.Cut(p.rest, ">"); !strings.Contains(labels, "(") && strings.Count(labels, ",")+1 != len(space) {
		return Value{}, miscounted
	}
	for k, part := range space {
		if k > 0 && !p.accept(',') {
			return Value{}, miscounted
		}
		level, err := p.label(part)
		if err != nil {
			return Value{}, err
		}
		index = index*part.Levels + level
	}
	if !p.accept('>') {
		return Value{}, miscounted
	}
	return FromMatrix(matrix.New(space.Levels(), 1, matrix.Entry{Row: index, Value: 1})), nil
}

// label reads one level of a subsystem, and returns its place in the basis.
func (p *parser) label(part Subsystem) (int, error) {
	name := p.nextName()
	if part.Kind == Qubit {
		if name != "e" && name != "g" {
			return 0, fmt.Errorf("%s takes the label e or g, not %q: conventions disagree on which of 0 and 1 is excited",
				strings.TrimSpace("the qubit "+part.Name), text.Shorten(p.rest[:max(strings.IndexAny(p.rest, ",>)"), 0)], 20))
		}
		p.rest = p.rest[1:]
		return strings.Index("eg", name), nil
	}
	if _, defined := p.scope.Constants[name]; !defined && (name == "e" || name == "g") {
		return 0, fmt.Errorf("%s is a qubit's label, and %s takes a number: the labels go in the order of [system], as in %s",
			name, part.Name, p.scope.Space.ExampleKet())
	}
	v, err := p.sum()
	if err != nil {
		return 0, err
	}
	label, err := v.Number()
	if err != nil {
		return 0, fmt.Errorf("a label of %s: %w", part.Name, err)
	}
	return part.level(label)
}

const tensorAdvice = "there is no tensor product to write: name each subsystem under [system], and multiply their operators, " +
	"as in cavity.a*atom.sp. Their states go in one ket, as in |0,e>"

// qutipNames tells what to write for those of QuTiP's names that we spell otherwise.
var qutipNames = map[string]string{
	"sigmax": "sx", "sigmay": "sy", "sigmaz": "sz", "sigmap": "sp", "sigmam": "sm",
	"Jx": "jx", "Jy": "jy", "Jz": "jz", "Jp": "jp", "Jm": "jm", "jmat": "jx, jy, jz, jp or jm",
	"destroy": "a", "create": "dag(a)", "adag": "dag(a)", "ad": "dag(a)", "num": "n", "position": "x", "momentum": "p",
	"qeye": "id", "identity": "id", "basis": "a ket, such as |2>", "fock": "a ket, such as |2>", "ket": "a ket, such as |0,e>",
	"fock_dm": "a ket, such as |2>", "ket2dm": "the ket itself", "projection": "op(i,j)", "dagger": "dag(…)",
	"coherent_dm": "coherent(α)", "thermal_dm": "thermal(n)",
}

// unknown explains a name that has no meaning here.
func (p *parser) unknown(name string) error {
	scope := p.scope
	variables := slices.DeleteFunc(slices.Clone(scope.Variables), func(v string) bool { return v == "" })
	var owners, subsystems []string
	for _, part := range scope.Space {
		subsystems = append(subsystems, part.Name)
		if part.has(name) || name == "op" {
			owners = append(owners, part.Name+"."+name)
		}
	}
	isVariable := name == "u" || name == "t" || slices.Contains(scope.Elsewhere, name)
	switch {
	case isVariable && len(variables) == 0:
		return fmt.Errorf("this value must be a constant, so it cannot depend on %s", name)
	case isVariable:
		return fmt.Errorf("this expression can depend on %s, but not on %s", strings.Join(variables, ", "), name)
	case len(owners) > 0:
		return fmt.Errorf("with several subsystems, %s must say which it acts on: write %s", name, strings.Join(owners, " or "))
	case slices.Contains(subsystems, name):
		return fmt.Errorf("%s is a subsystem: name one of its operators, as in %[1]s.%s", name,
			operatorNames[scope.Space[slices.Index(subsystems, name)].Kind][0])
	case name == "tensor" || name == "kron":
		return errors.New(tensorAdvice)
	case qutipNames[name] != "":
		return fmt.Errorf("unknown name %q: for QuTiP's, write %s", name, qutipNames[name])
	case (name == "np" || name == "qt" || name == "qutip" || name == "math") && p.accept('.'):
		if member := p.nextName(); qutipNames[member] != "" || member == "tensor" {
			return p.unknown(member)
		}
		return fmt.Errorf("leave out %q: write pi, sqrt(…) and the rest by themselves", name+".")
	case p.peek() == '.' && !strings.HasPrefix(p.rest, ".dag"):
		return fmt.Errorf("unknown subsystem %q: declare it as [system.%[1]s], or %s", name,
			text.Suggest(name, slices.DeleteFunc(subsystems, func(s string) bool { return s == "" })))
	}
	return p.misspelt(name, variables)
}

func (p *parser) misspelt(name string, variables []string) error {
	scope := p.scope
	for _, kind := range []string{Qubit, Spin, Mode} {
		if (Subsystem{Kind: kind}).has(name) {
			return fmt.Errorf("unknown name %q: define it under [params], or for the operator, declare a [system.NAME] with kind = %q", name, kind)
		}
	}
	known := slices.DeleteFunc(slices.Sorted(maps.Keys(scope.Constants)), func(c string) bool { return c == Second })
	known = slices.Concat(known, variables, scope.Names, []string{"i", "id", "pi"})
	if len(scope.Space) == 1 {
		known = append(known, operatorNames[scope.Space[0].Kind]...)
	}
	for _, functions := range []map[string]function{reservedFunctions, scope.Functions, hideableFunctions} {
		known = append(known, slices.Sorted(maps.Keys(functions))...)
	}
	if match, ok := text.Nearest(name, known); ok {
		return fmt.Errorf("unknown name %q: did you mean %q? If not, define it under [params]", name, match)
	}
	return fmt.Errorf("unknown name %q: define it under [params], or choose from %s", name, text.Shorten(strings.Join(known, ", "), 400))
}
