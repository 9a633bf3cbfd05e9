package access

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/ore"
	"github.com/cairn-federation/cairn/testcluster"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestACoAuthorGainsNoFileByPublishing(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	coAuthor := f.User(f.Bob)
	f.User(f.Alice).Publish(OwlFiles(), "--write", Bob)
	second := coAuthor.Publish(OwlFiles().With(Folder{"counts.csv": "more"}))
	counts := f.Meta(PIDOf(second, "counts.csv"))
	Equal(t, "a corrected file's rights holder", counts.RightsHolder, Alice)
	Equal(t, "it follows the earlier one", counts.Obsoletes != "", true)

	// A dataset of Bob's own, one of whose drafts is to replace that file.
	draft := func(pid, formatID, obsoletes string, content []byte) {
		m := testcluster.Metadata(pid, Bob, content)
		m.FormatID, m.Obsoletes = formatID, obsoletes
		if formatID == EML {
			m.SeriesID = "bobs"
		}
		Must(t, f.Client(f.Bob, f.MNs[0]).SaveDraft(Ctx, m, bytes.NewReader(content)))
	}
	draft("taken", "text/csv", counts.Identifier, []byte("mine"))
	draft("about", EML, "", []byte(SmallEML))
	resourceMap := ore.Package{ID: "map", CN: f.CNs[0].URL(), Metadata: ore.Entry{ID: "about"}, Files: []ore.Entry{{ID: "taken"}}}
	draft("map", ore.Format, "", resourceMap.XML())
	f.Ok(f.Bob, f.CNs[0], "POST datasets", "body", `{"metadata":"about","resourceMap":"map"}`)
	Equal(t, "the file's successor", f.Meta(counts.Identifier).ObsoletedBy, "")
}

func TestANodeGainsNoRightsByACoAuthorsChoice(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 2})
	cn, owners, coAuthors := f.CNs[0], f.NodeToken(f.MNs[0].ID), f.NodeToken(f.MNs[1].ID)
	opens := func(outcome, token, pid string) {
		t.Helper()
		f.Want(outcome, token, cn, "PUT accessRules/"+Esc(pid),
			"accessPolicy", XMLOf(Allow(dataone.Write, Bob, dataone.Public)), "serialVersion", fmt.Sprint(f.Meta(pid).SerialVersion))
	}
	update := func(token string, on *Node, old, pid string) {
		t.Helper()
		f.Holders(old, "mn1 mn2")
		Must(t, f.Client(token, on).Update(Ctx, old, Describe(pid, BobWrites), bytes.NewReader(ContentOf(pid))))
	}
	f.Create("v1", BobWrites)
	update(f.Bob, f.MNs[0], "v1", "v2")
	update(f.Bob, f.MNs[1], "v2", "v3")
	update(f.Bob, f.MNs[1], "v3", "v4")
	update(f.Alice, f.MNs[1], "v4", "v5")
	f.Create("own", BobWrites)
	update(f.Alice, f.MNs[1], "own", "moved")
	opens("ok", owners, "v2")
	opens("NotAuthorized", coAuthors, "v3")
	opens("NotAuthorized", coAuthors, "v4")
	opens("NotAuthorized", coAuthors, "v5")
	opens("ok", coAuthors, "moved")

	f.Create("first", BobWrites)
	Must(t, f.TryCreate(f.Bob, f.MNs[1], "second", BobWrites))
	f.Want("NotAuthorized", f.Bob, cn, "PUT obsoletedBy/first", "obsoletedByPid", "second", "serialVersion", fmt.Sprint(f.Meta("first").SerialVersion))

	f.User(f.Alice).Publish(OwlFiles(), "--write", Bob, "--mn", "mn1")
	f.Cairn(0, "backup", "backup")
	d := f.User(f.Bob).Publish(OwlFiles().With(Folder{"new.csv": "1"}), "--mn", "mn2")
	f.User(f.Alice).Prints("dataset", "edit", Owls, "--title", "Barn owls")
	f.RestoreCN()
	f.AllHaveReported()
	f.ComesToAnswer("ok", f.Alice, "GET watches")
	for _, pid := range []string{d.Metadata.ID, d.Map.ID, PIDOf(d, "new.csv")} {
		opens("NotAuthorized", coAuthors, pid)
	}
	f.User(coAuthors).Says(4, "dataset", "share", Owls, "--public", "--all-versions")
}
