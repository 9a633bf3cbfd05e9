package lucene

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

const (
	spaces = " \t\n\r\u3000"
	// These end a word. So that identifiers need fewer escapes, + - ! and / only cannot begin one.
	wordEnds = spaces + `():^[]"{}~`
)

// Error says where a query goes wrong.
type Error struct {
	// Position counts characters from one.
	Position int
	Problem  string
}

func (e *Error) Error() string { return fmt.Sprintf("at position %d, %s", e.Position, e.Problem) }

// scanner reads a query's text. After the first problem it is at the end.
type scanner struct {
	text string
	at   int
	err  error
}

func (s *scanner) failAt(at int, problem string) {
	if s.err == nil {
		s.err = &Error{utf8.RuneCountInString(s.text[:at]) + 1, problem}
	}
	s.at = len(s.text)
}

func (s *scanner) fail(problem string) { s.failAt(s.at, problem) }

func (s *scanner) rest() string {
	if s.err != nil {
		return ""
	}
	return s.text[s.at:]
}

func (s *scanner) skipSpaces() { s.at = len(s.text) - len(strings.TrimLeft(s.rest(), spaces)) }

// skip passes spaces and comments.
func (s *scanner) skip() {
	for s.skipSpaces(); strings.HasPrefix(s.rest(), "/*"); s.skipSpaces() {
		_, after, closed := strings.Cut(s.rest()[2:], "*/")
		if !closed {
			s.fail("a comment is never closed; end it with */, or put a backslash before the /")
		}
		s.at = len(s.text) - len(after)
	}
}

// take passes a symbol if it comes next.
func (s *scanner) take(symbol string) bool {
	s.skip()
	found := strings.HasPrefix(s.rest(), symbol)
	if found {
		s.at += len(symbol)
	}
	return found
}

// upTo returns the text before the first of some characters that has no backslash.
func (s *scanner) upTo(ends string) string {
	rest, escaped := s.rest(), false
	for i, r := range rest {
		if !escaped && strings.ContainsRune(ends, r) {
			return rest[:i]
		}
		escaped = !escaped && r == '\\'
	}
	if escaped {
		s.failAt(len(s.text)-1, "a backslash has nothing to escape; write two for a backslash")
		return ""
	}
	return rest
}

// peekWord returns the word that comes next, with its escapes, or "".
func (s *scanner) peekWord() string {
	s.skip()
	if rest := s.rest(); rest == "" || strings.Contains("+-!/", rest[:1]) {
		return ""
	}
	return s.upTo(wordEnds)
}

// takeWord passes the next word if it is one of these.
func (s *scanner) takeWord(word, other string) bool {
	next := s.peekWord()
	found := next == word || next == other
	if found {
		s.at += len(next)
	}
	return found
}

// atLoneSign reports whether a sign comes next that has a space after it, and so is a word.
func (s *scanner) atLoneSign() bool {
	s.skip()
	rest := s.rest()
	return len(rest) > 1 && strings.Contains("+-!", rest[:1]) && strings.TrimLeft(rest[1:], spaces) != rest[1:]
}

// quoted reads what follows an opening quote, and the closing one.
func (s *scanner) quoted() string {
	start, raw := s.at, s.upTo(`"`)
	if s.at += len(raw); s.rest() == "" {
		s.failAt(start-1, `a quote is never closed; add the other, or write \" for a quote`)
		return ""
	}
	s.at++
	return s.unescape(raw, start)
}

// number reads the digits that follow ^ or ~, if there are any.
func (s *scanner) number() (value float64, given bool) {
	rest := s.rest()
	digits := rest[:len(rest)-len(strings.TrimLeft(strings.TrimPrefix(rest, "-"), "0123456789."))]
	value, err := strconv.ParseFloat(digits, 32)
	if err == nil {
		s.at += len(digits)
	}
	return value, err == nil
}

// unescape takes the backslashes out of text that began at start.
func (s *scanner) unescape(raw string, start int) string {
	if !strings.Contains(raw, `\`) {
		return raw
	}
	var units []uint16
	for runes := []rune(raw); len(runes) > 0; runes = runes[1:] {
		escaped := runes[0] == '\\' && len(runes) > 1
		if escaped {
			runes = runes[1:]
		}
		if !escaped || runes[0] != 'u' {
			units = utf16.AppendRune(units, runes[0])
			continue
		}
		code, err := strconv.ParseUint(string(runes[1:min(5, len(runes))]), 16, 16)
		if err != nil || len(runes) < 5 {
			s.failAt(start, `\u needs four hexadecimal digits; write two backslashes for a backslash`)
			return ""
		}
		units, runes = append(units, uint16(code)), runes[4:]
	}
	return string(utf16.Decode(units))
}

func hasWildcard(word string) bool {
	s := scanner{text: word}
	return s.upTo("*?") != word
}

// Escape returns a term that stands for exactly this text.
func Escape(text string) string {
	var out strings.Builder
	if text == "AND" || text == "OR" || text == "NOT" {
		out.WriteByte('\\')
	}
	for _, r := range text {
		if strings.ContainsRune(wordEnds+`+-!/*?&|\`, r) {
			out.WriteByte('\\')
		}
		out.WriteRune(r)
	}
	return out.String()
}
