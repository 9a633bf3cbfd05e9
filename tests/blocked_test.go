package tests

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/cairn-federation/cairn/internal/domain/ore"
	"github.com/cairn-federation/cairn/testcluster"
)

func TestCommandsUploadNothingToABlockedNode(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2})
	owner, coAuthor, blocked := f.user(f.alice), f.user(f.bob), f.MNs[0]
	owner.lay("in", folder{"a": "first", "b": "second", "c": "third"})
	coAuthor.lay("late", folder{"d": "fourth"})
	owner.prints("put", "in/a", "--id", "v1", "--series", "s", "--write", bob, "--block", blocked.ID)
	owner.prints("put", "in/b", "--id", "v2", "--series", "s", "--keep-access")
	coAuthor.prints("put", "late/d", "--id", "v3", "--series", "s")
	first := owner.publish(owlFiles(), "--block", blocked.ID)
	second := owner.publish(owlFiles().with(folder{"counts.csv": "more"}))
	pids := []string{"v1", "v2", "v3", pidOf(first, "counts.csv"), pidOf(second, "counts.csv"), second.Metadata.ID}
	isThere := func(pid string) bool { return exists(blobPath(blocked, pid)) }
	absent := func(pid string) bool { return !isThere(pid) }
	equal(t, "what the blocked node has", fmt.Sprint(slices.DeleteFunc(pids, absent)), "[]")
	has(t, "with every node blocked", owner.says(6, "put", "in/c", "--block", blocked.ID+","+f.MNs[1].ID), "blocks")
}

// A version's authoritative node may do anything with it.
func TestACoAuthorMakesNoBlockedNodeTheAuthority(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	blocked := f.NewMN()
	f.Ready(blocked.Start())
	there := f.Client(f.bob, blocked)
	d := f.user(f.alice).publish(owlFiles(), "--write", bob, "--block", blocked.ID, "--mn", f.MNs[0].ID)
	about := testcluster.Metadata("about", bob, []byte(smallEML))
	about.FormatID, about.SeriesID, about.Obsoletes = eml, owls, d.Metadata.ID
	list := ore.Package{ID: "map", CN: f.CNs[0].URL(), Metadata: ore.Entry{ID: "about"}}
	resourceMap := testcluster.Metadata("map", bob, list.XML())
	resourceMap.FormatID = ore.Format
	must(t, there.SaveDraft(ctx, about, bytes.NewReader([]byte(smallEML))))
	must(t, there.SaveDraft(ctx, resourceMap, bytes.NewReader(list.XML())))
	f.want("NotAuthorized", f.bob, f.CNs[0], "POST datasets", "body", `{"metadata":"about","resourceMap":"map"}`)
}
