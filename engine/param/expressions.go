package param

import (
	"strings"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/expr"
)

// isExpression reports whether a TOML value could be an expression.
func isExpression(value any) bool {
	switch v := value.(type) {
	case string:
		return len(v) <= expr.MaxLength
	case int64, float64:
		return true
	}
	return false
}

// expressions converts the value of an Expressions parameter.
func expressions(value any) (checked any, ok bool) {
	var items []string
	switch v := value.(type) {
	case []string:
		items = v
	case []any:
		for _, item := range v {
			if !isExpression(item) {
				return nil, false
			}
			items = append(items, Format(item))
		}
	default:
		inner, opened := strings.CutPrefix(strings.TrimSpace(Format(v)), "[")
		inner, closed := strings.CutSuffix(inner, "]")
		if !opened || !closed {
			return Format(v), isExpression(v)
		}
		items = splitList(inner)
	}
	return items, len(items) > 0 && len(items) <= quantum.MaxControls
}

// splitList cuts at the commas outside parentheses. It reads a list that was typed
// without quotes, or whose quotes a shell has taken.
func splitList(list string) (items []string) {
	depth, start := 0, 0
	for i, c := range list {
		switch {
		case c == '(':
			depth++
		case c == ')':
			depth--
		case c == ',' && depth == 0:
			items, start = append(items, strings.TrimSpace(list[start:i])), i+1
		}
	}
	return append(items, strings.TrimSpace(list[start:]))
}
