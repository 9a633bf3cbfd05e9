package tests

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/ore"
	"github.com/cairn-federation/cairn/internal/testenv"
	"github.com/cairn-federation/cairn/testcluster"
)

// inBothFormats runs a test on a new cluster, and on one that the last release founded.
func inBothFormats(t *testing.T, test func(f *fed, format int)) {
	for _, format := range []int{2, 3} {
		t.Run(fmt.Sprint("format ", format), func(t *testing.T) {
			f := startProcesses(t, options{CNs: 1, Prepare: func(n *peer) {
				if format == 2 && n.Name == "cn1" {
					n.Program = testenv.ReleaseBinary(t)
				}
			}})
			if cn := f.CNs[0]; format == 2 && !*onRelease {
				f.ok(f.alice, cn, "POST reserve", "id", "founded")
				f.whileStopped(cn, func() error {
					cn.Program = ""
					return nil
				})
			}
			f.Ready(f.NewMN().Start())
			test(f, format)
		})
	}
}

func bobWrites(m *meta) { m.AccessPolicy = allow(dataone.Write, bob) }

func TestACoAuthorGainsNothingByANewVersion(t *testing.T) {
	inBothFormats(t, func(f *fed, _ int) {
		t, cn := f.t, f.CNs[0]
		f.create("v1", bobWrites, series("s"), replicas(2))
		must(t, f.tryUpdate(f.bob, "v1", "v2", heldBy(bob), public, series("s"), replicas(0), func(m *meta) { m.Archived = true }))
		v2 := f.meta("s")
		equal(t, "the head", v2.Identifier, "v2")
		equal(t, "it has the first version's rights", access.Same(v2, f.meta("v1")), true)
		equal(t, "its copies", *v2.ReplicationPolicy.NumberReplicas, 2)
		equal(t, "it is archived", v2.Archived, false)
		f.want("NotAuthorized", "", f.MNs[0], "GET object/v2")
		f.want("NotAuthorized", f.bob, cn, "PUT archive/s")

		must(t, f.tryCreate(f.bob, f.MNs[0], "own", heldBy(bob)))
		f.want("NotAuthorized", f.bob, cn, "PUT obsoletedBy/v2", "obsoletedByPid", "own", "serialVersion", fmt.Sprint(v2.SerialVersion))
		change := func(pid string, edit func(*meta)) error {
			m := f.meta(pid)
			edit(m)
			return f.Client(f.bob).UpdateSystemMetadata(ctx, m)
		}
		is(t, "linking forward", change("v2", func(m *meta) { m.ObsoletedBy = "own" }), dataone.NotAuthorized)
		is(t, "linking back", change("own", func(m *meta) { m.Obsoletes, m.SeriesID = "v2", "s" }), dataone.NotAuthorized)

		must(t, f.tryCreate(f.bob, f.MNs[0], "alike", heldBy(bob)))
		must(t, change("alike", func(m *meta) { m.ObsoletedBy = "own" }))
		giveAway := func(m *meta) {
			m.RightsHolder, m.AccessPolicy, m.ReplicationPolicy = alice, v2.AccessPolicy, v2.ReplicationPolicy
		}
		must(t, change("alike", giveAway))
		is(t, "linking by way of another", change("v2", func(m *meta) { m.ObsoletedBy = "alike" }), dataone.NotAuthorized)
		must(t, change("own", giveAway))
		must(t, change("v2", func(m *meta) { m.ObsoletedBy = "alike" }))

		must(t, f.tryUpdate(f.alice, "own", "given", heldBy(bob)))
		equal(t, "whom the owner's update names", f.meta("given").RightsHolder, bob)
	})
}

func TestACoAuthorGainsNoFileByPublishing(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	coAuthor := f.user(f.bob)
	f.user(f.alice).publish(owlFiles(), "--write", bob)
	second := coAuthor.publish(owlFiles().with(folder{"counts.csv": "more"}))
	counts := f.meta(pidOf(second, "counts.csv"))
	equal(t, "a corrected file's rights holder", counts.RightsHolder, alice)
	equal(t, "it follows the earlier one", counts.Obsoletes != "", true)

	// A dataset of Bob's own, one of whose drafts is to replace that file.
	draft := func(pid, formatID, obsoletes string, content []byte) {
		m := testcluster.Metadata(pid, bob, content)
		m.FormatID, m.Obsoletes = formatID, obsoletes
		if formatID == eml {
			m.SeriesID = "bobs"
		}
		must(t, f.Client(f.bob, f.MNs[0]).SaveDraft(ctx, m, bytes.NewReader(content)))
	}
	draft("taken", "text/csv", counts.Identifier, []byte("mine"))
	draft("about", eml, "", []byte(smallEML))
	resourceMap := ore.Package{ID: "map", CN: f.CNs[0].URL(), Metadata: ore.Entry{ID: "about"}, Files: []ore.Entry{{ID: "taken"}}}
	draft("map", ore.Format, "", resourceMap.XML())
	f.ok(f.bob, f.CNs[0], "POST datasets", "body", `{"metadata":"about","resourceMap":"map"}`)
	equal(t, "the file's successor", f.meta(counts.Identifier).ObsoletedBy, "")
}

func TestANodeGainsNoRightsByACoAuthorsChoice(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 2})
	cn, owners, coAuthors := f.CNs[0], f.NodeToken(f.MNs[0].ID), f.NodeToken(f.MNs[1].ID)
	opens := func(outcome, token, pid string) {
		t.Helper()
		f.want(outcome, token, cn, "PUT accessRules/"+esc(pid),
			"accessPolicy", xmlOf(allow(dataone.Write, bob, dataone.Public)), "serialVersion", fmt.Sprint(f.meta(pid).SerialVersion))
	}
	update := func(token string, on *peer, old, pid string) {
		t.Helper()
		f.holders(old, "mn1 mn2")
		must(t, f.Client(token, on).Update(ctx, old, describe(pid, bobWrites), bytes.NewReader(contentOf(pid))))
	}
	f.create("v1", bobWrites)
	update(f.bob, f.MNs[0], "v1", "v2")
	update(f.bob, f.MNs[1], "v2", "v3")
	update(f.bob, f.MNs[1], "v3", "v4")
	update(f.alice, f.MNs[1], "v4", "v5")
	opens("ok", owners, "v2")
	opens("NotAuthorized", coAuthors, "v3")
	opens("NotAuthorized", coAuthors, "v4")
	opens("ok", coAuthors, "v5")

	f.user(f.alice).publish(owlFiles(), "--write", bob, "--mn", "mn1")
	d := f.user(f.bob).publish(owlFiles().with(folder{"new.csv": "1"}), "--mn", "mn2")
	for _, pid := range []string{d.Metadata.ID, d.Map.ID, pidOf(d, "new.csv")} {
		opens("NotAuthorized", coAuthors, pid)
	}
	f.user(coAuthors).says(4, "dataset", "share", owls, "--public", "--all-versions")
}
