package compat

import (
	"cmp"
	"regexp"
	"strings"
	"testing"
)

// helpPage is what --help says of one command.
type helpPage struct {
	verbs []string
	flags []helpFlag
}

type helpFlag struct {
	name, shorthand, fallback string
	// value is the word after the name: a type, or a placeholder such as "file" that hides it.
	value string
}

var (
	verbLine     = regexp.MustCompile(`^  (\S+) `)
	flagLine     = regexp.MustCompile(`^ +(?:(-\w), )?(--[\w-]+)(?: (\S+))?  `)
	defaultValue = regexp.MustCompile(`\(default (".*"|\S+)\)$`)
)

func parseHelp(text string) (page helpPage) {
	_, usage, _ := strings.Cut(text, "Usage:\n")
	for section := range strings.SplitSeq(usage, "\n\n") {
		title, body, _ := strings.Cut(section, ":\n")
		switch title {
		case "Examples", "Aliases":
		case "Flags", "Global Flags":
			page.flags = append(page.flags, parseFlags(body)...)
		default: // verbs come in groups, under titles of the program's choosing
			page.verbs = append(page.verbs, parseVerbs(body)...)
		}
	}
	return page
}

func parseVerbs(section string) (verbs []string) {
	for line := range strings.Lines(section) {
		if match := verbLine.FindStringSubmatch(line); match != nil {
			verbs = append(verbs, match[1])
		}
	}
	return verbs
}

func parseFlags(section string) (flags []helpFlag) {
	for line := range strings.SplitSeq(section, "\n") {
		match := flagLine.FindStringSubmatch(line)
		if match == nil {
			continue
		}
		flag := helpFlag{shorthand: match[1], name: match[2], value: cmp.Or(match[3], "bool"), fallback: "unset"}
		if given := defaultValue.FindStringSubmatch(line); given != nil {
			flag.fallback = given[1]
		}
		flags = append(flags, flag)
	}
	return flags
}

// addHelp adds a command and its flags, whose values must be types by now.
func (s surface) addHelp(command string, page helpPage) {
	s.offers[command] = "a verb"
	for _, verb := range page.verbs {
		s.offers[command+" "+verb] = "a verb"
	}
	for _, flag := range page.flags {
		name := command + " " + flag.name
		s.offers[name] = flag.value
		s.offers[name+" default"] = flag.fallback
		if flag.shorthand != "" {
			s.offers[command+" "+flag.shorthand] = flag.name
		}
	}
}

const sampleHelp = `Lists things.

Exit codes:
  0 success

Usage:
  cairn [flags]
  cairn [command]

Examples:
  example of use

Work with data:
  put         Publish files
  get         Fetch an object

Flags:
  -o, --output string   where to write (default "a b")
      --limit int       at most this many (default 10)
      --expect int      so many CNs (default 1 without --join)

Global Flags:
      --json   print JSON

Use "cairn [command] --help" for more information about a command.
`

func TestChangesToHelp(t *testing.T) {
	read := func(_ *testing.T, text string) surface {
		s := newSurface()
		s.addHelp("cairn", parseHelp(text))
		return s
	}
	checkEdits(t, sampleHelp, read, []edit{
		{"verb renamed", "  get ", "  fetch ", "cairn get is gone"},
		{"flag renamed", "--limit", "--count", "cairn --limit is gone"},
		{"inherited flag renamed", "--json", "--raw", "cairn --json is gone"},
		{"shorthand removed", "-o, ", "    ", "cairn -o is gone"},
		{"shorthand reused", "-o, --output", "-o, --owner", "cairn -o was --output and is now --owner"},
		{"flag retyped", "--limit int", "--limit uint", "cairn --limit was int and is now uint"},
		{"switch given a value", "--json", "--json string", "cairn --json was bool and is now string"},
		{"default changed", `"a b"`, `"a c"`, `cairn --output default was "a b" and is now "a c"`},
		{"default removed", " (default 10)", "", "cairn --limit default was 10 and is now unset"},

		{"verb added", "  get ", "  ls   List\n  get ", ""},
		{"flag added", "      --limit", "      --all   everything\n      --limit", ""},
		{"shorthand added", "    --limit", "-n, --limit", ""},
		{"usage reworded", "1 without --join", "one unless joining", ""},
		{"example reworded", "example of", "another", ""},
		{"introduction reworded", "0 success", "zero is success", ""},
	})
}
