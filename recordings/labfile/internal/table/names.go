package table

import (
	"regexp"
	"strings"
)

// What the names of columns and axes say that they hold. These match a Key.
var (
	timeName = regexp.MustCompile(`^(t|times?|time[ _]?(stamps?|axis|list)|t_?list|(elapsed|relative|rel\.?|arrival)[ _]?times?|` +
		`elapsed|secs?|seconds?|x[-_ ]?(axis|value)|zeit|temps|tiempo|tempo)$`)
	indexName = regexp.MustCompile(`^(index|idx|(sample|point|row)[ _]?(index|number|no\.?|#)|no\.?|nr\.?|#|sequence|unnamed: 0|rep|repetition)$`)
	ticksName = regexp.MustCompile(`^((clock|time|timestamp)[ _]?)?(ticks?|clock|cycles)$`)
	chunkName = regexp.MustCompile(`^(chunk|segment|seg|block|burst|frame|shot|rep|repeat|repetition|run|trial|trajectory|traj|path|iteration)s?` +
		`([ _]?(index|idx|id|number|num|nr\.?|no\.?|#))?$|^(trace|record|sweep|acquisition)[ _]?(index|idx|id|number|num|nr\.?|no\.?|#)$`)
	labelName = regexp.MustCompile(`^(.*[ _])?(labels?|prep|preparation|prepared|basis|class|id)([ _].*)?$|^init(ial)?([ _]?state)?$`)
	// A detector with few values could go by one of these too.
	verdictName = regexp.MustCompile(`^((final|true|qubit)[ _]?)?(states?|outcomes?|results?|target|final|flags?|status|trigger|marker)$`)
	channelName = regexp.MustCompile(`^(channels?|chan|ch|detector|det|input|quadratures?|quad|iq|component)([ _]?(id|number|no\.?|#))?$`)
)

// IsTime reports whether the column's name or unit is that of a time.
func (c Column) IsTime() bool {
	return (timeName.MatchString(c.Key) || Seconds(c.Unit) > 0) && !strings.EqualFold(c.Unit, "sequence")
}

// IsNamedTime reports whether its name alone is.
func (c Column) IsNamedTime() bool { return timeName.MatchString(c.Key) }

// IsTicks reports whether the column is named as the count of a clock.
func (c Column) IsTicks() bool { return ticksName.MatchString(c.Key) }

// IsIndex reports whether the column is named as the number of its row.
func (c Column) IsIndex() bool { return indexName.MatchString(c.Key) }

// IsChunk reports whether the column is named as the number of a run of rows.
func (c Column) IsChunk() bool { return chunkName.MatchString(c.Key) }

// IsChannel reports whether the column is named as the number of a channel.
func (c Column) IsChannel() bool { return channelName.MatchString(c.Key) }

// IsBookkeeping reports whether the column's name shows that it holds no samples.
func (c Column) IsBookkeeping() bool {
	return c.IsNamedTime() || c.IsIndex() || c.Unit == "" && (c.IsTicks() || c.IsChunk() || labelName.MatchString(c.Key))
}

// IsVerdict reports whether the column is named as a state or a result. Beside a
// continuous signal that makes it a label.
func (c Column) IsVerdict() bool { return verdictName.MatchString(c.Key) }

// IsCalled reports whether the column goes by a name, in any case and with or without its unit.
func (c Column) IsCalled(name string) bool {
	return strings.EqualFold(c.Key, name) || strings.EqualFold(c.Name, name)
}

// IsSpelt is IsCalled for a name in just that case.
func (c Column) IsSpelt(name string) bool {
	return c.IsCalled(name) && strings.HasPrefix(c.Name, name)
}

// AreQuadratures reports whether two names differ only as I does from Q, or as a
// real part does from an imaginary one.
func AreQuadratures(first, second string) bool {
	first, second = strings.ToLower(first), strings.ToLower(second)
	for _, pair := range [][2]string{{"i", "q"}, {"re", "im"}, {"real", "imag"}, {"r", "i"}} {
		for at := range min(len(first), maxHeadingBytes) {
			if rest, ok := strings.CutPrefix(first[at:], pair[0]); ok && first[:at]+pair[1]+rest == second {
				return true
			}
		}
	}
	return false
}
