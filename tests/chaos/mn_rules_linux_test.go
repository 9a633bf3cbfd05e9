package chaos

import (
	"fmt"
	"slices"

	"github.com/cairn-federation/cairn/testcluster"
)

// rule is something that must hold of every object.
type rule int

const (
	completedIsGood rule = iota + 1
	goodIsServed
	lastCopyStays
	healthIsTrue
	nothingWrongStays
	copiesAreRestored
)

var ruleTexts = map[rule]string{
	completedIsGood:   "a completed copy has the right bytes",
	goodIsServed:      "an object with good bytes is served",
	lastCopyStays:     "Cairn removes no last copy",
	healthIsTrue:      "the reported health is what the disks show",
	nothingWrongStays: "deleted bytes go, and wrong ones are neither taken nor served",
	copiesAreRestored: "an object gets the copies that it wants",
}

func (r rule) String() string { return fmt.Sprintf("check %d (%s)", int(r), ruleTexts[r]) }

// total names the count of the seeds that break the rule.
func (r rule) total() string { return fmt.Sprint("failed:check-", int(r)) }

const (
	healthy         = "healthy"
	underReplicated = "under-replicated"
	lost            = "lost"
)

// copies counts the good copies in place, but for one node's.
func (o sighting) copies(except *testcluster.Node) (n int) {
	for _, f := range o.files {
		if f.inPlace() && f.node != except {
			n++
		}
	}
	return n
}

// health is what the disks show.
func (o sighting) health(down *testcluster.Node) string {
	switch {
	case o.copies(nil) == 0:
		return lost
	case o.copies(down) < o.report.Wanted:
		return underReplicated
	}
	return healthy
}

// The following say how an object breaks a rule, or return "".

func (o sighting) falseCopy() string {
	for _, c := range o.report.Copies {
		held := slices.ContainsFunc(o.files, func(f file) bool { return f.node.ID == c.Node && f.inPlace() })
		if c.Status == "completed" && !held {
			return "the copy on " + c.Node + " is completed, but not good"
		}
	}
	return ""
}

func (o sighting) wrongHealth(down *testcluster.Node) string {
	switch {
	case o.report == nil:
	case o.report.Health != o.health(down):
		return fmt.Sprintf("it is reported %s, and the disks show it %s", o.report.Health, o.health(down))
	case o.report.Good < o.copies(down) || o.report.Good > o.copies(nil):
		return fmt.Sprintf("%d good copies are reported, and the disks have %d", o.report.Good, o.copies(nil))
	}
	return ""
}

func (o sighting) unrepaired() string {
	if o.health(nil) == underReplicated {
		return fmt.Sprintf("it has %d copies of %d", o.copies(nil), o.report.Wanted)
	}
	return ""
}

func (o sighting) forgotten() string {
	if o.live() {
		return "it was acknowledged, but is not registered"
	}
	return ""
}

func (o sighting) undeleted() string {
	if o.deleted {
		return "it was deleted, but is registered"
	}
	return ""
}

func (o sighting) leftBehind() string {
	if !o.doomed {
		return ""
	}
	for _, f := range o.files {
		_, rotted := o.rotted[f.node]
		mayStay := f.state == foreign || f.state == empty || f.state == damaged && rotted && f.area == "aside"
		if !mayStay {
			return fmt.Sprintf("it was deleted, but %s has %s in %s", f.node.Name, f.state, f.area)
		}
	}
	return ""
}
