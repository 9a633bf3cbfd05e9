package main

import (
	"bufio"
	"cmp"
	"io"
	"os"
	"strings"

	"golang.org/x/term"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/pasted"
	"github.com/cairn-federation/cairn/internal/text/decode"
	"github.com/cairn-federation/cairn/internal/text/doi"
)

// identify returns the identifiers of things that exist, and says how it has read each text.
// A text that names nothing is returned as it is, if it can be an identifier.
func (s *session) identify(texts ...string) ([]string, error) {
	return s.choose(texts, func(text, named string) string {
		if named == "" && dataone.CheckIdentifier(text) != nil {
			return pasted.New(text)
		}
		return cmp.Or(named, text)
	})
}

// identifyIf is identify for names that may be new. A text stands for another identifier only if that fits.
func (s *session) identifyIf(texts []string, fits func(text, id string) bool) ([]string, error) {
	return s.choose(texts, func(text, named string) string {
		if named == text || named != "" && fits(text, named) {
			return named
		}
		return pasted.New(text)
	})
}

// choose asks what each text names, which may be "", and has pick turn that into the identifier to use.
func (s *session) choose(texts []string, pick func(text, named string) string) ([]string, error) {
	meanings, err := pasted.Identify(s.ctx, s.cn, texts)
	if err != nil {
		return nil, err
	}
	ids := make([]string, len(texts))
	for i, text := range texts {
		named, err := meanings[i].One(text)
		if err != nil {
			return nil, err
		}
		if ids[i] = pick(text, named); ids[i] != text {
			remark("Taking %s as %s.", strings.TrimSpace(text), ids[i])
		}
	}
	return ids, nil
}

// isAnything fits the name of something that must exist.
func isAnything(_, _ string) bool { return true }

// isSameDOI fits a name for a new object, which no address or full stop may turn into another object's.
func isSameDOI(text, id string) bool { return doi.Same(pasted.New(text), id) }

// isReferredTo fits a name that may be new or a prefix, or else points to something that exists.
func isReferredTo(text, _ string) bool { return pasted.IsReference(text) }

// identifyFlag replaces a flag's value, if it has one, by the identifier that it stands for.
func (s *session) identifyFlag(value *string, fits func(text, id string) bool) error {
	ids, err := s.identifyIf([]string{*value}, fits)
	if err == nil {
		*value = ids[0]
	}
	return err
}

// onID runs a verb whose first argument, if it has any, is an identifier.
func onID(run func(*session, []string) error) func(*session, []string) error {
	return func(s *session, args []string) error {
		ids, err := s.identify(args[:min(1, len(args))]...)
		if err != nil {
			return err
		}
		copy(args, ids)
		return run(s, args)
	}
}

// onIDs runs a verb whose arguments are all identifiers.
func onIDs(run func(*session, []string) error) func(*session, []string) error {
	return func(s *session, args []string) error {
		ids, err := s.identify(args...)
		if err != nil {
			return err
		}
		return run(s, ids)
	}
}

// identifiers identifies the arguments or, for none or a lone dash, the first word of each line of standard input.
func (s *session) identifiers(args []string) ([]string, error) {
	if len(args) > 1 || len(args) == 1 && args[0] != "-" {
		return s.identify(args...)
	}
	var input io.Reader = strings.NewReader("")
	if !term.IsTerminal(int(os.Stdin.Fd())) {
		input = decode.Reader(os.Stdin)
	}
	var texts []string
	lines := bufio.NewScanner(input)
	for lines.Scan() {
		if text := pasted.FirstIn(lines.Text()); text != "" {
			texts = append(texts, text)
		}
	}
	if err := lines.Err(); err != nil {
		return nil, err
	}
	if len(texts) == 0 {
		texts = args // a dash is an identifier too
	}
	if len(texts) == 0 {
		return nil, usagef("give identifiers, as arguments or one on each line of standard input")
	}
	return s.identify(texts...)
}
