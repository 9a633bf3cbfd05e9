package backup

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"time"
)

// A scheduled backup is named cairn-TIME-CLUSTER.backup. A cluster prunes only the names with its own tag. A restore,
// a recovery and a start on empty disks each found a new cluster, so none of them costs a backup from before.
const (
	namePrefix = "cairn-"
	timeLayout = "20060102T150405.000Z"
)

// tagOf returns a short stand-in for an identifier, which is safe in a file's name.
func tagOf(id string) string {
	sum := sha256.Sum256([]byte(id))
	return fmt.Sprintf("%x", sum[:6])
}

func nameSuffix(cluster string) string { return "-" + tagOf(cluster) + ".backup" }

func nameOf(cluster string, taken time.Time) string {
	return namePrefix + taken.UTC().Format(timeLayout) + nameSuffix(cluster)
}

// surplus returns the names to remove once the backup of the time newest is in place.
//
// A backup that closely follows another goes before the oldest does, so that a run of restarts does not use up the
// history. One that is dated after the newest, by a clock that was wrong, neither goes nor counts.
func (p Plan) surplus(names []string, cluster string, newest time.Time) (unwanted []string) {
	var earlier []time.Time
	for _, name := range names {
		stamp := strings.TrimSuffix(strings.TrimPrefix(name, namePrefix), nameSuffix(cluster))
		taken, err := time.Parse(timeLayout, stamp)
		if err == nil && name == nameOf(cluster, taken) && name < nameOf(cluster, newest) {
			earlier = append(earlier, taken)
		}
	}
	slices.SortFunc(earlier, time.Time.Compare)
	for len(earlier) >= p.Keep {
		i := p.leastWanted(earlier)
		unwanted = append(unwanted, nameOf(cluster, earlier[i]))
		earlier = slices.Delete(earlier, i, i+1)
	}
	return unwanted
}

func (p Plan) leastWanted(sorted []time.Time) int {
	for i := 1; i < len(sorted); i++ {
		if sorted[i].Sub(sorted[i-1]) < p.Every/2 {
			return i
		}
	}
	return 0
}
