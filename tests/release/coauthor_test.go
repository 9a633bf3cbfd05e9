package release

import (
	"fmt"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/testenv"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// inBothFormats runs a test on a new cluster, and on one that the last release founded.
func inBothFormats(t *testing.T, test func(f *Fed, format int)) {
	for _, format := range []int{2, 3} {
		t.Run(fmt.Sprint("format ", format), func(t *testing.T) {
			f := StartProcesses(t, Options{CNs: 1, Prepare: func(n *Node) {
				if format == 2 && n.Name == "cn1" {
					n.Program = testenv.ReleaseBinary(t)
				}
			}})
			if cn := f.CNs[0]; format == 2 && !*OnRelease {
				f.Ok(f.Alice, cn, "POST reserve", "id", "founded")
				f.WhileStopped(cn, func() error {
					cn.Program = ""
					return nil
				})
			}
			f.Ready(f.NewMN().Start())
			test(f, format)
		})
	}
}

func TestACoAuthorGainsNothingByANewVersion(t *testing.T) {
	inBothFormats(t, func(f *Fed, _ int) {
		t, cn := f.T, f.CNs[0]
		f.Create("v1", BobWrites, Series("s"), Replicas(2))
		Must(t, f.TryUpdate(f.Bob, "v1", "v2", HeldBy(Bob), Public, Series("s"), Replicas(0), func(m *Meta) { m.Archived = true }))
		v2 := f.Meta("s")
		Equal(t, "the head", v2.Identifier, "v2")
		Equal(t, "it has the first version's rights", access.Same(v2, f.Meta("v1")), true)
		Equal(t, "its copies", *v2.ReplicationPolicy.NumberReplicas, 2)
		Equal(t, "it is archived", v2.Archived, false)
		f.Want("NotAuthorized", "", f.MNs[0], "GET object/v2")
		f.Want("NotAuthorized", f.Bob, cn, "PUT archive/s")

		Must(t, f.TryCreate(f.Bob, f.MNs[0], "own", HeldBy(Bob)))
		f.Want("NotAuthorized", f.Bob, cn, "PUT obsoletedBy/v2", "obsoletedByPid", "own", "serialVersion", fmt.Sprint(v2.SerialVersion))
		change := func(pid string, edit func(*Meta)) error {
			m := f.Meta(pid)
			edit(m)
			return f.Client(f.Bob).UpdateSystemMetadata(Ctx, m)
		}
		Is(t, "linking forward", change("v2", func(m *Meta) { m.ObsoletedBy = "own" }), dataone.NotAuthorized)
		Is(t, "linking back", change("own", func(m *Meta) { m.Obsoletes, m.SeriesID = "v2", "s" }), dataone.NotAuthorized)

		Must(t, f.TryCreate(f.Bob, f.MNs[0], "alike", HeldBy(Bob)))
		Must(t, change("alike", func(m *Meta) { m.ObsoletedBy = "own" }))
		giveAway := func(m *Meta) {
			m.RightsHolder, m.AccessPolicy, m.ReplicationPolicy = Alice, v2.AccessPolicy, v2.ReplicationPolicy
		}
		Must(t, change("alike", giveAway))
		Is(t, "linking by way of another", change("v2", func(m *Meta) { m.ObsoletedBy = "alike" }), dataone.NotAuthorized)
		Must(t, change("own", giveAway))
		Must(t, change("v2", func(m *Meta) { m.ObsoletedBy = "alike" }))

		Must(t, f.TryUpdate(f.Alice, "own", "given", HeldBy(Bob)))
		Equal(t, "whom the owner's update names", f.Meta("given").RightsHolder, Bob)
	})
}
