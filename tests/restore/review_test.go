package restore

import (
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestReviewsOutliveARestore(t *testing.T) {
	for _, backedUp := range []string{"before there were curators", "while all waited"} {
		t.Run(backedUp, func(t *testing.T) {
			f := StartProcesses(t, Options{CNs: 1, MNs: 1})
			backUp := func(moment string) {
				if moment == backedUp {
					f.Cairn(0, "backup", "backup")
				}
			}
			backUp("before there were curators")
			curator, owner := f.AppointCurator(), f.User(f.Alice)
			for _, pid := range []string{"approved", "cancelled", "returned", "waiting"} {
				f.Create(pid, Public)
			}
			first := owner.Publish(Folder{"counts.csv": "3"}, "--embargo", "2099-06-01")
			backUp("while all waited")
			curator.Prints("dataset", "approve", "approved", Owls)
			curator.Prints("dataset", "return", "returned", "--reason", "No licence.")
			owner.Prints("share", "cancelled", "--private")
			owner.Prints("dataset", "embargo", Owls, "--lift")
			restoreAndServe(f)

			f.ComesToAnswer("ok", "", "GET meta/approved")
			f.PageHas(Owls, 200, "1 Jun 2099")
			Equal(t, "what is public", f.Readable("", []string{"cancelled", "returned", "waiting", PIDOf(first, "counts.csv")}), 0)
			Has(t, "the reason", owner.Says(0, "share", "returned"), "No licence.")
			f.Create("new", Public)
			Is(t, "a new object", f.Reads("", f.MNs[0], "new"), dataone.NotAuthorized)
			var queue []string
			for line := range strings.Lines(f.User(f.Admin).Prints("dataset", "queue")) {
				queue = append(queue, strings.Fields(line)[0])
			}
			slices.Sort(queue)
			Equal(t, "the queue", strings.Join(queue, " "), "IDENTIFIER "+Owls+" new waiting")
			if backedUp == "before there were curators" { // a note names nobody a curator
				curator.Says(4, "dataset", "approve", Owls)
				f.AppointCurator()
			}
			curator.Prints("dataset", "approve", Owls)
			Equal(t, "once the embargo's lifting is approved", f.OpenTo("", first), "counts.csv")
		})
	}
}
