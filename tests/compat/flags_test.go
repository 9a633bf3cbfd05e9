package compat

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/testenv"
)

func TestVerbsAndFlagsAreKept(t *testing.T) {
	t.Parallel()
	compareBinaries(t, surveyCommands, "cairn secret new", "cairn cn --raft default", "cairn get -o")
}

// Help hides some types and says nothing of what is required. This shows that the survey finds both.
func TestSurveySeesWhatHelpHides(t *testing.T) {
	t.Parallel()
	s := newSurface()
	s.addCommand(command{t, testenv.ReleaseBinary(t), []string{"cn"}})
	s.addCommand(command{t, testenv.ReleaseBinary(t), []string{"put"}})
	for name, want := range map[string]string{
		"cairn cn --data":           "string",
		"cairn cn --join":           "strings",
		"cairn cn --snapshot-every": "uint",
		"cairn put --read":          "stringArray",
	} {
		if got := s.offers[name]; got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
	if s.demands["cairn cn --data"] == "" || s.demands["cairn cn --join"] != "" {
		t.Errorf("got %v as required, want --data and not --join", s.demands)
	}
}

func TestHiddenFlagsAreKept(t *testing.T) {
	t.Parallel()
	for _, args := range [][]string{{"cn", "--supervised"}, {"mn", "--supervised"}, {"cn", "--clock-offset=-1.5s"}} {
		command{t, todaysBinary(t), args}.output("--help")
	}
}

func surveyCommands(t *testing.T, program string) surface {
	s := newSurface()
	s.addCommand(command{t: t, program: program})
	return s
}

// addCommand adds a command and all those under it.
func (s surface) addCommand(c command) {
	page := parseHelp(c.output("--help"))
	for i, flag := range page.flags {
		page.flags[i].value = c.typeOf(flag)
	}
	s.addHelp(c.name(), page)
	for _, flag := range c.requiredFlags() {
		s.demands[c.name()+" "+flag] = c.name()
	}
	for _, verb := range page.verbs {
		s.addCommand(c.with(verb))
	}
}

// command is one verb of one binary. It is only ever asked for help or for
// completions, so it never does its work.
type command struct {
	t       *testing.T
	program string
	args    []string
}

func (c command) name() string { return strings.Join(append([]string{"cairn"}, c.args...), " ") }

func (c command) with(args ...string) command {
	return command{c.t, c.program, slices.Concat(c.args, args)}
}

func (c command) run(args ...string) (string, error) {
	cmd := exec.CommandContext(c.t.Context(), c.program, slices.Concat(c.args, args)...)
	cmd.Env = []string{} // the environment can set flags
	text, err := cmd.CombinedOutput()
	return string(text), err
}

func (c command) output(args ...string) string {
	c.t.Helper()
	text, err := c.run(args...)
	if err != nil {
		c.t.Fatalf("%s: %v\n%s", c.with(args...).name(), err, text)
	}
	return text
}

// suggestedFlags returns the flags that a shell would offer for the last argument.
func (c command) suggestedFlags(args ...string) (flags []string) {
	completer := command{c.t, c.program, []string{"__completeNoDesc"}}
	for line := range strings.Lines(completer.with(c.args...).output(args...)) {
		if strings.HasPrefix(line, "--") {
			flags = append(flags, strings.TrimSpace(line))
		}
	}
	return flags
}

// Before a dash is typed, only the required flags are offered.
func (c command) requiredFlags() []string { return c.suggestedFlags("") }

var (
	typesInHelp = []string{"bool", "string", "strings", "stringArray", "duration", "float", "int", "int32", "uint", "uint32"}
	// typeByRefusal names the type whose parser says this of a lone quotation mark.
	typeByRefusal = map[string]string{"ParseInt": "int", "ParseUint": "uint", "ParseFloat": "float", "invalid duration": "duration", "quoted-field": "strings"}
)

// typeOf finds the type behind a placeholder, which may be reworded freely.
func (c command) typeOf(flag helpFlag) string {
	if slices.Contains(typesInHelp, flag.value) {
		return flag.value
	}
	refusal, err := c.run(flag.name+`="`, "--help")
	if err == nil {
		return c.typeOfText(flag.name)
	}
	for words, kind := range typeByRefusal {
		if strings.Contains(refusal, words) {
			return kind
		}
	}
	return flag.value
}

// A flag that has been given is offered again only if it can be repeated.
func (c command) typeOfText(flag string) string {
	if slices.Contains(c.suggestedFlags(flag+"=text", flag), flag) {
		return "stringArray"
	}
	return "string"
}
