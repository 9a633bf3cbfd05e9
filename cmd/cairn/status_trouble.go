package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// stateOf sums up a CN for the table of `cairn status`.
func stateOf(m api.ClusterMember) string {
	switch {
	case m.Damage != "":
		return "damaged"
	case !m.Alive:
		return "down"
	case m.Outvoted:
		return "diverged"
	case m.DiskFull:
		return "disk full"
	case m.SkewSeconds != 0:
		return "clock wrong"
	}
	return "up"
}

// divergedAdvice names no CN to empty. Every file has passed its checksums, and a count of votes proves nothing.
const divergedAdvice = "No checksum shows which is right, and most of the CNs may share one fault, so empty none of them yet. " +
	"Stop each in turn and copy its data directory, and then see \"When the CNs' states differ\" in docs/damage.md"

// describeTrouble returns a sentence or two on each thing that is wrong with the CNs' disks and clocks, or with DOIs.
func describeTrouble(status api.ClusterStatus) (remarks []string) {
	say := func(format string, args ...any) { remarks = append(remarks, fmt.Sprintf(format, args...)) }
	var outvoted []string
	for _, m := range status.Members {
		if m.Damage != "" {
			say("%s answers no client, because %s. It mends itself once enough sound CNs are up; check its disk.", m.ID, m.Damage)
		} else if m.Quarantined > 0 {
			say("%s has mended damaged files, and keeps them in the folder damaged of its --data. Check its disk, and then delete that folder.", m.ID)
		}
		if m.DiskFull {
			say("The disk of %s is full or nearly so, and it may stop storing the log. Free some room there.", m.ID)
		}
		if m.SkewSeconds != 0 && status.ClocksDiffer {
			say("The clock of %s is %s the cluster's time, but no majority of the clocks agrees on that. Check every CN's time sync.",
				m.ID, describeSkew(m.SkewSeconds))
		} else if m.SkewSeconds != 0 {
			say("The clock of %s is %s the cluster's time, and is not used. Check its time sync.", m.ID,
				describeSkew(m.SkewSeconds))
		}
		if m.Naming != "" && status.NamingsDiffer() {
			say("The CNs' sign-in flags differ: %s names people by %s.", m.ID, m.Naming)
		}
		if m.Outvoted {
			outvoted = append(outvoted, m.ID)
		}
	}
	if status.Diverged {
		say("The CNs' states differ. %s.", divergedAdvice)
	}
	if len(outvoted) > 0 {
		say("Meanwhile no client is answered by %s, whose state differs from a quorum's.", strings.Join(outvoted, ", "))
	}
	if status.AheadOfMembersSeconds != 0 {
		say("The CNs' time is %s most member nodes' clocks. Check the time sync on both sides.",
			describeSkew(status.AheadOfMembersSeconds))
	}
	if status.LogAheadSeconds != 0 {
		fix := "If the clocks are behind, correct them. Otherwise it is taken back within a minute."
		if status.Format < 3 {
			fix = "Run `cairn cluster upgrade` to have it taken back."
		}
		say("The log's time is %s the CNs' clocks. %s", describeSkew(status.LogAheadSeconds), fix)
	}
	if b := status.DOIs; b != nil {
		waited := time.Duration(b.OldestSeconds) * time.Second
		say("The DOIs of %s for DataCite, the first for %s%s.", count(b.Waiting, "dataset wait", "datasets wait"), waited,
			strings.TrimSuffix(": "+b.Problem, ": "))
	}
	return remarks
}

func describeSkew(seconds int64) string {
	skew := time.Duration(seconds) * time.Second
	if skew < 0 {
		return fmt.Sprint(-skew, " behind")
	}
	return fmt.Sprint(skew, " ahead of")
}
