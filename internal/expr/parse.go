package expr

import (
	"errors"
	"fmt"
	"math"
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
	typography = strings.NewReplacer("−", "-", "–", "-", "×", "*", "·", "*", "**", "^", "⟩", ">", "〉", ">")
)

// IsName reports whether an expression could refer to a constant by this name.
func IsName(name string) bool { return name != "" && namePattern.FindString(name) == name }

// Compile parses source. An error says what is wrong, where, and how to mend it.
func Compile(source string, scope Scope) (Expr, error) {
	if len(source) > MaxLength {
		return Expr{}, fmt.Errorf("the expression has %d bytes, and the limit is %d: name its parts under [operators]", len(source), MaxLength)
	}
	scope.Space = scope.Space.OrQubit()
	p := parser{source: typography.Replace(source), scope: scope}
	p.rest = p.source
	value, err := p.sum()
	if err == nil && p.peek() != 0 {
		err = p.unexpected()
	}
	if err != nil {
		return Expr{}, err
	}
	return Expr{Value: value, HasUnit: p.hasUnit, General: p.general, Plain: p.plain(source)}, nil
}

type parser struct {
	source, rest string
	scope        Scope
	depth        int

	hasUnit, general bool
	respellings      []respelling
}

func (p *parser) offset() int { return len(p.source) - len(p.rest) }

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

// nextName returns the name that comes next, if one does, without taking it.
func (p *parser) nextName() string {
	p.peek()
	return namePattern.FindString(p.rest)
}

func (p *parser) sum() (Value, error) {
	sum, err := p.product()
	for err == nil && (p.peek() == '+' || p.peek() == '-') {
		var term Value
		term, err = p.product() // which takes the sign with it
		if err == nil {
			sum, err = add(sum, term)
		}
	}
	return sum, err
}

func (p *parser) product() (Value, error) {
	product, err := p.signed()
	for err == nil {
		combine := multiply
		if p.accept('/') {
			combine = divide
		} else if !p.accept('*') {
			break
		}
		var factor Value
		factor, err = p.signed()
		if err == nil {
			product, err = combine(product, factor)
		}
	}
	return product, err
}

func (p *parser) signed() (Value, error) {
	p.depth++
	defer func() { p.depth-- }()
	switch {
	case p.depth > MaxDepth:
		return Value{}, fmt.Errorf("the expression is nested more than %d deep", MaxDepth)
	case p.accept('+'):
		return p.signed()
	case !p.accept('-'):
		return p.power()
	}
	v, err := p.signed()
	if err != nil {
		return v, err
	}
	return multiply(number(-1), v)
}

func (p *parser) power() (Value, error) {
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

func (p *parser) atom() (Value, error) {
	switch {
	case p.accept('('):
		v, err := p.sum()
		if err == nil && !p.accept(')') {
			err = p.unexpected()
		}
		return v, err
	case p.accept('|'):
		return p.ket()
	case numberPattern.MatchString(p.rest):
		return p.quantity()
	case p.nextName() != "":
		return p.named()
	case p.peek() == 0:
		return Value{}, errors.New("the expression ends where a number, a name or ( is expected")
	case p.peek() == '<' || p.peek() == '⟨':
		return Value{}, errors.New("there are no bras: write |e><g| as op(e,g), or as |e>*dag(|g>)")
	}
	return Value{}, fmt.Errorf("a number, a name or ( is expected at %q", text.Shorten(p.rest, 20))
}

// units holds each one's size, as a power of ten of seconds or of hertz.
var units = map[string]int{"s": 0, "ms": -3, "us": -6, "µs": -6, "μs": -6, "ns": -9, "ps": -12, "Hz": 0, "kHz": 3, "MHz": 6, "GHz": 9}

var (
	// foreignUnit matches units that are often written, but that we lack or spell otherwise.
	foreignUnit = regexp.MustCompile(`^(?i:[kmg]?hz|[mun]?sec|[mu]?v|rad|deg|db)$`)
	bra         = regexp.MustCompile(`^<[^|<>()]*\|`)
)

// quantity reads a number, and its unit if it has one.
func (p *parser) quantity() (Value, error) {
	start, digits := p.offset(), numberPattern.FindString(p.rest)
	p.rest = p.rest[len(digits):]
	v, err := strconv.ParseFloat(digits, 64)
	if err != nil {
		return Value{}, fmt.Errorf("the number %s is too large", text.Shorten(digits, 20))
	}
	unit := p.nextName()
	power, isUnit := units[unit]
	if !isUnit && foreignUnit.MatchString(unit) && strings.HasPrefix(p.source[start+len(digits):], " ") {
		return Value{}, fmt.Errorf("%q is no unit here: use s, ms, us, ns, ps, Hz, kHz, MHz or GHz, and plain numbers for all else. "+
			"For a product, write %s*%[1]s", unit, text.Shorten(digits, 20))
	}
	if !isUnit {
		return number(complex(v, 0)), nil
	}
	second, known := p.scope.Constants[Second]
	if !known {
		return Value{}, fmt.Errorf(`"%s %s" has a unit, but the model has none: set model.unit, as in unit = "us"`, text.Shorten(digits, 20), unit)
	}
	if perSecond := int(math.Round(math.Log10(second))); strings.HasSuffix(unit, "Hz") {
		power -= perSecond
	} else {
		power += perSecond
	}
	// Shifting the decimal point makes 16 ns the very number that 0.016 us is.
	mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(v, 'e', -1, 64), "e")
	shift, _ := strconv.Atoi(exponent)
	v, _ = strconv.ParseFloat(fmt.Sprint(mantissa, "e", shift+power), 64) // an overflow is infinite, and refused later
	p.rest, p.hasUnit = p.rest[len(unit):], true
	return p.respell(start, number(complex(v, 0))), nil
}

// arguments reads what follows a function's name.
func (p *parser) arguments(name string) (args []Value, err error) {
	if !p.accept('(') {
		return nil, fmt.Errorf("%s is a function: write %[1]s(…)", name)
	}
	for more := true; more; more = p.accept(',') {
		arg, err := p.sum()
		if err != nil {
			return nil, err
		}
		args = append(args, arg)
	}
	if !p.accept(')') {
		return nil, p.unexpected()
	}
	return args, nil
}

// unexpected explains what stands where an operator or the end should be.
func (p *parser) unexpected() error {
	next, name, near := p.peek(), p.nextName(), text.Shorten(p.rest, 20)
	_, isUnit := units[name]
	switch {
	case next == 0:
		return errors.New("a ( is never closed: add a )")
	case next == ')':
		return fmt.Errorf("the ) at %q closes nothing: remove it", near)
	case next == ',':
		return fmt.Errorf("unexpected comma at %q: write decimals with a point, as in 0.5", near)
	case name == "j":
		return errors.New("the imaginary unit is i: write 2*i, not 2j")
	case isUnit:
		return fmt.Errorf("the unit at %q must follow a number: write 2*pi*3 MHz, or w*1 MHz", near)
	case strings.HasPrefix(p.rest, ".dag") || next == '†' || next == '\'':
		return errors.New("the adjoint is a function here: write dag(a) for QuTiP's a.dag()")
	case next == '>' || next == '=' || next == '<' && !bra.MatchString(p.rest):
		return errors.New("there are no comparisons: for t > 2, write step(t - 2)")
	case next == '<' || next == '⟨':
		return errors.New("there are no bras: write |e><g| as op(e,g), or as |e>*dag(|g>)")
	case next == '@':
		return errors.New("a product of operators is written with *, not @")
	case next == '⊗':
		return errors.New(tensorAdvice)
	case next == '(' || next == '|' || unicode.IsLetter(next) || unicode.IsDigit(next):
		return fmt.Errorf("an operator is missing before %q: write products with *", near)
	}
	return fmt.Errorf("unexpected %q: the operators are + - * / ^", near)
}
