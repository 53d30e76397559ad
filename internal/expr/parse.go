package expr

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/qconsole/qconsole/internal/text"
)

var (
	numberPattern = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?`)
	namePattern   = regexp.MustCompile(`^[\pL_][\pL\d_]*`)
	// Signs as a paper or a word processor prints them, and Python's power.
	typography = strings.NewReplacer("−", "-", "–", "-", "×", "*", "·", "*", "**", "^")
)

// IsName reports whether an expression could refer to a constant by this name.
func IsName(name string) bool { return name != "" && namePattern.FindString(name) == name }

// Compile parses source. An error says what is wrong, where, and how to mend it.
func Compile(source string, scope Scope) (Expr, error) {
	if len(source) > MaxLength {
		return Expr{}, fmt.Errorf("the expression has %d bytes, and the limit is %d", len(source), MaxLength)
	}
	p := parser{rest: typography.Replace(source), scope: scope}
	root, err := p.sum()
	if err == nil && p.peek() != 0 {
		err = p.unexpected()
	}
	if err != nil {
		return Expr{}, err
	}
	return Expr{root}, nil
}

type parser struct {
	rest  string
	scope Scope
	depth int
}

// peek skips white space and returns the next character, or 0 at the end.
func (p *parser) peek() rune {
	p.rest = strings.TrimLeftFunc(p.rest, unicode.IsSpace)
	if p.rest == "" {
		return 0
	}
	r, _ := utf8.DecodeRuneInString(p.rest)
	return max(r, 1) // a NUL is not the end
}

func (p *parser) accept(sign rune) bool {
	if p.peek() != sign {
		return false
	}
	p.rest = p.rest[1:]
	return true
}

func (p *parser) sum() (node, error) {
	sum, err := p.product()
	for err == nil && (p.peek() == '+' || p.peek() == '-') {
		var term node
		if term, err = p.product(); err == nil { // the term takes the sign with it
			sum = add(sum, term)
		}
	}
	return sum, err
}

func (p *parser) product() (node, error) {
	product, err := p.signed()
	for err == nil {
		dividing := p.accept('/')
		if !dividing && !p.accept('*') {
			break
		}
		var factor node
		if factor, err = p.signed(); err != nil {
			break
		}
		if dividing {
			product, err = divide(product, factor)
		} else {
			product = multiply(product, factor)
		}
	}
	return product, err
}

func (p *parser) signed() (node, error) {
	if p.depth++; p.depth > MaxDepth {
		return node{}, fmt.Errorf("the expression is nested more than %d deep", MaxDepth)
	}
	defer func() { p.depth-- }()
	if p.accept('+') {
		return p.signed()
	}
	if !p.accept('-') {
		return p.power()
	}
	n, err := p.signed()
	if err != nil {
		return n, err
	}
	return negate(n), nil
}

func (p *parser) power() (node, error) {
	base, err := p.atom()
	if err != nil || !p.accept('^') {
		return base, err
	}
	exponent, err := p.signed()
	if err != nil {
		return exponent, err
	}
	return raise(base, exponent)
}

func (p *parser) atom() (node, error) {
	if p.accept('(') {
		return p.enclosed()
	}
	if digits := numberPattern.FindString(p.rest); digits != "" {
		p.rest = p.rest[len(digits):]
		v, err := strconv.ParseFloat(digits, 64)
		if err != nil {
			return node{}, fmt.Errorf("the number %s is too large", text.Shorten(digits, 20))
		}
		return number(complex(v, 0)), nil
	}
	if name := namePattern.FindString(p.rest); name != "" {
		p.rest = p.rest[len(name):]
		return p.named(name)
	}
	if p.peek() == 0 {
		return node{}, fmt.Errorf("the expression ends where a number, a name or ( is expected")
	}
	return node{}, fmt.Errorf("a number, a name or ( is expected at %q", text.Shorten(p.rest, 20))
}

// enclosed parses what follows an opening parenthesis.
func (p *parser) enclosed() (node, error) {
	n, err := p.sum()
	if err == nil && !p.accept(')') {
		err = p.unexpected()
	}
	return n, err
}

func (p *parser) named(name string) (node, error) {
	if n, ok := builtins[name]; ok {
		return n, nil
	}
	if v, ok := p.scope.Constants[name]; ok {
		return number(complex(v, 0)), nil
	}
	switch {
	case name == p.scope.Variable:
		return variable, nil
	case functions[name] != nil:
		if !p.accept('(') {
			return node{}, fmt.Errorf("%s is a function: write %[1]s(…)", name)
		}
		argument, err := p.enclosed()
		if err != nil {
			return argument, err
		}
		return call(name, argument)
	case Reserved(name) && p.scope.Variable == "":
		return node{}, fmt.Errorf("this value must be a constant, so it cannot depend on %s", name)
	case Reserved(name):
		return node{}, fmt.Errorf("this expression can depend on %s, but not on %s", p.scope.Variable, name)
	}
	if match, ok := text.Nearest(name, p.scope.names()); ok {
		return node{}, fmt.Errorf("unknown name %q: did you mean %q? If not, define it under [params]", name, match)
	}
	return node{}, fmt.Errorf("unknown name %q: define it under [params], or %s", name, text.Suggest(name, p.scope.names()))
}

var unitPattern = regexp.MustCompile(`^([muµμnp]?s|[kMG]?Hz)\s*$`)

// unexpected explains what stands where an operator or the end should be.
func (p *parser) unexpected() error {
	next, near := p.peek(), text.Shorten(p.rest, 20)
	switch {
	case next == 0:
		return fmt.Errorf("a ( is never closed: add a )")
	case next == ')':
		return fmt.Errorf("the ) at %q closes nothing: remove it", near)
	case next == ',':
		return fmt.Errorf("unexpected comma at %q: write decimals with a point, as in 0.5", near)
	case next == 'j' && namePattern.FindString(p.rest) == "j":
		return fmt.Errorf("the imaginary unit is i: write 2*i, not 2j")
	case unitPattern.MatchString(p.rest):
		return fmt.Errorf("%q looks like a unit: give a plain number in the model's own units, which model.unit names", near)
	case next == '(' || unicode.IsLetter(next) || unicode.IsDigit(next):
		return fmt.Errorf("an operator is missing before %q: write products with *", near)
	}
	return fmt.Errorf("unexpected %q: the operators are + - * / ^", near)
}
