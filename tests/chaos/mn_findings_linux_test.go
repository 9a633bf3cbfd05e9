package chaos

import (
	"cmp"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
)

// clock writes a time as the nodes' logs do.
const clock = "15:04:05.000"

// finding is a broken rule, with its evidence.
type finding struct {
	rule    rule
	object  *object // nil for the totals
	problem string
	files   []file
	report  string // empty if the CN was not asked at the time
}

func has(findings []finding, broken rule, o *object) bool {
	return slices.ContainsFunc(findings, func(f finding) bool { return f.rule == broken && f.object == o })
}

func objectsOf(findings []finding) (objects []*object) {
	for _, f := range findings {
		if f.object != nil && !slices.Contains(objects, f.object) {
			objects = append(objects, f.object)
		}
	}
	return objects
}

// fail prints the first findings of each rule.
func (c *checker) fail(when string, findings []finding) {
	const shown = 2
	byRule := map[rule][]finding{}
	for _, f := range findings {
		byRule[f.rule] = append(byRule[f.rule], f)
	}
	for r := completedIsGood; r <= copiesAreRestored; r++ {
		found := byRule[r]
		if len(found) == 0 {
			continue
		}
		if !slices.ContainsFunc(c.reported, func(f finding) bool { return f.rule == r }) {
			count(r.total(), 1)
		}
		c.reported = append(c.reported, found...)
		var evidence strings.Builder
		for _, f := range found[:min(len(found), shown)] {
			evidence.WriteString(c.describe(f))
		}
		c.t.Errorf("%s fails %s, with %d findings:\n%s", r, when, len(found), evidence.String())
	}
}

func (c *checker) describe(f finding) string {
	o := f.object
	if o == nil {
		return f.problem + "\n"
	}
	var text strings.Builder
	fate := c.ledger.fate(o)
	fmt.Fprintf(&text, "%s: %s\n", o.pid, f.problem)
	fmt.Fprintf(&text, "  %d bytes, in %s, sent to %s at %s\n", len(o.content), o.sid, o.origin.Name, o.sent.Format(clock))
	fmt.Fprintf(&text, "  acknowledged: %t; delete sent: %t; last bytes taken by: %q\n", fate.acknowledged, fate.doomed, fate.excuse)
	for _, node := range c.f.MNs {
		var held []string
		for _, file := range f.files {
			if file.node == node {
				held = append(held, fmt.Sprint(file.state, " in ", strings.TrimPrefix(file.path, node.Dir+"/")))
			}
		}
		fmt.Fprintf(&text, "  %s holds %s\n", node.Name, cmp.Or(strings.Join(held, ", "), "nothing"))
	}
	for _, file := range f.files {
		if note, err := os.ReadFile(file.path + ".json"); err == nil {
			fmt.Fprintf(&text, "  %s notes: %s\n", file.node.Name, oneLine(note))
		}
	}
	if f.report == "" {
		f.report = "in the end, " + c.look([]*object{o})[0].text
	}
	fmt.Fprintf(&text, "  the CN reports: %s\n", f.report)
	for _, line := range slices.Concat(c.steps.trail(o), c.logLines(o)) {
		fmt.Fprintf(&text, "  %s", line)
	}
	return text.String()
}

func oneLine(text []byte) string { return strings.Join(strings.Fields(string(text)), " ") }

// logLines returns the last of what the nodes have logged about an object.
func (c *checker) logLines(o *object) (found []string) {
	mentions := regexp.MustCompile(`\b(` + o.pid + `|` + o.name() + `)\b`)
	for _, node := range slices.Concat(c.f.CNs, c.f.MNs) {
		for line := range strings.Lines(node.Log()) {
			if mentions.MatchString(line) {
				found = append(found, line)
			}
		}
	}
	slices.Sort(found) // by time
	return found[max(0, len(found)-12):]
}
