package prose

import (
	"slices"
	"strings"
)

// A script writes raised or lowered text as plain text, so that 10<sup>3</sup> is not 103.
type script struct {
	// characters stand for those of scriptable, in order.
	characters []rune
	// mark goes before text that Unicode cannot raise or lower.
	mark string
}

var (
	scriptable = []rune("0123456789+-−–=()")
	raised     = script{[]rune("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻⁻⁼⁽⁾"), "^"}
	lowered    = script{[]rune("₀₁₂₃₄₅₆₇₈₉₊₋₋₋₌₍₎"), "_"}
	scripts    = map[string]script{"superscript": raised, "sup": raised, "subscript": lowered, "sub": lowered}
)

// IsScript reports whether an element of EML or HTML raises or lowers its text.
func IsScript(element string) bool { return scripts[element].mark != "" }

// Scripted writes the text of an element for which IsScript holds.
func Scripted(element, text string) string {
	s := scripts[element]
	text = strings.Join(strings.Fields(text), " ")
	var out strings.Builder
	for _, r := range text {
		i := slices.Index(scriptable, r)
		if i < 0 {
			return s.mark + "(" + text + ")"
		}
		out.WriteRune(s.characters[i])
	}
	return out.String()
}
