package access

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/cairn-federation/cairn/internal/domain/ore"
	"github.com/cairn-federation/cairn/testcluster"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestCommandsUploadNothingToABlockedNode(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2})
	owner, coAuthor, blocked := f.User(f.Alice), f.User(f.Bob), f.MNs[0]
	owner.Lay("in", Folder{"a": "first", "b": "second", "c": "third"})
	coAuthor.Lay("late", Folder{"d": "fourth"})
	owner.Prints("put", "in/a", "--id", "v1", "--series", "s", "--write", Bob, "--block", blocked.ID)
	owner.Prints("put", "in/b", "--id", "v2", "--series", "s", "--keep-access")
	coAuthor.Prints("put", "late/d", "--id", "v3", "--series", "s")
	first := owner.Publish(OwlFiles(), "--block", blocked.ID)
	second := owner.Publish(OwlFiles().With(Folder{"counts.csv": "more"}))
	pids := []string{"v1", "v2", "v3", PIDOf(first, "counts.csv"), PIDOf(second, "counts.csv"), second.Metadata.ID}
	isThere := func(pid string) bool { return Exists(BlobPath(blocked, pid)) }
	absent := func(pid string) bool { return !isThere(pid) }
	Equal(t, "what the blocked node has", fmt.Sprint(slices.DeleteFunc(pids, absent)), "[]")
	Has(t, "with every node blocked", owner.Says(6, "put", "in/c", "--block", blocked.ID+","+f.MNs[1].ID), "blocks")
}

// A version's authoritative node may do anything with it.
func TestACoAuthorMakesNoBlockedNodeTheAuthority(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	blocked := f.NewMN()
	f.Ready(blocked.Start())
	there := f.Client(f.Bob, blocked)
	d := f.User(f.Alice).Publish(OwlFiles(), "--write", Bob, "--block", blocked.ID, "--mn", f.MNs[0].ID)
	about := testcluster.Metadata("about", Bob, []byte(SmallEML))
	about.FormatID, about.SeriesID, about.Obsoletes = EML, Owls, d.Metadata.ID
	list := ore.Package{ID: "map", CN: f.CNs[0].URL(), Metadata: ore.Entry{ID: "about"}}
	resourceMap := testcluster.Metadata("map", Bob, list.XML())
	resourceMap.FormatID = ore.Format
	Must(t, there.SaveDraft(Ctx, about, bytes.NewReader([]byte(SmallEML))))
	Must(t, there.SaveDraft(Ctx, resourceMap, bytes.NewReader(list.XML())))
	f.Want("NotAuthorized", f.Bob, f.CNs[0], "POST datasets", "body", `{"metadata":"about","resourceMap":"map"}`)
}
