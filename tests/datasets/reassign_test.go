package datasets

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestAllThatALeaverOwnsIsGivenAndNothingOpens(t *testing.T) {
	const heir, carol = "CN=heir", "CN=carol"
	f := Start(t, Options{CNs: 1, MNs: 1})
	cn, alice := f.CNs[0], f.User(f.Alice)
	first := alice.Publish(Folder{"old.csv": "1", "theirs.csv": "2"}, "--public")
	second := alice.Publish(Folder{"nests.csv": "3", "open.csv": "4", "theirs.csv": "2"}, "--restrict", "nests.csv")
	theirs := PIDOf(second, "theirs.csv")
	alice.Prints("dataset", "withdraw", Owls, "--version", "1", "--reason", "wrong counts")
	alice.Prints("dataset", "restrict", Owls, "theirs.csv")
	alice.Prints("owner", theirs, carol, "--force")
	_, link, _ := strings.Cut(alice.Prints("dataset", "link", Owls), "#token=")
	alice.Prints("group", "create", "CN=lab,DC=groups")
	alice.Prints("reserve", "for-later")
	f.Create("private")
	f.Create("bobs", OwnedBy(Bob))

	all := append(ObjectsOf(first, second), "private", "bobs")
	access := func() (seen []string) {
		for _, pid := range all {
			seen = append(seen, fmt.Sprint(pid, JSONOf(t, f.Meta(pid).AccessPolicy), f.Readable("", []string{pid}), f.Readable(f.Bob, []string{pid})))
		}
		return seen
	}
	before := strings.Join(access(), "\n")

	Has(t, "an unknown heir", f.Cairn(2, "reassign", Alice, heir), "--force")
	Has(t, "the public as heir", f.Cairn(2, "reassign", Alice, dataone.Public), "cannot own anything")
	Has(t, "the same subject", f.Cairn(2, "reassign", Alice, Alice, "--force"), "the same subject")
	f.Want("NotAuthorized", f.Alice, cn, "POST /cluster/reassignments", "from", Alice, "to", heir)
	plan := f.Cairn(0, "reassign", Alice, heir, "--force", "--dry-run")
	Has(t, "the dry run", plan, "Would give 1 dataset and 1 loose object to CN=heir: 8 objects")
	Has(t, "the dry run's warning", plan, "Reviewers have links to "+Owls)
	Equal(t, "the owner after it", f.Meta("private").RightsHolder, Alice)

	said := f.Cairn(0, "reassign", Alice, heir, "--force")
	for _, part := range []string{"dataset\t" + Owls, "object\tprivate", "Gave 1 dataset", "still manages CN=lab,DC=groups", "1 reservation,"} {
		Has(t, "the outcome", said, part)
	}
	for _, pid := range all {
		want := map[string]string{theirs: carol, "bobs": Bob}[pid]
		if want == "" {
			want = heir
		}
		Equal(t, "the owner of "+pid, f.Meta(pid).RightsHolder, want)
	}
	Equal(t, "everyone else's access", strings.Join(access(), "\n"), before)
	Equal(t, "what the leaver reads of the closed", f.Readable(f.Alice, []string{"private", PIDOf(second, "nests.csv")}), 0)
	Equal(t, "what the heir reads of others'", f.Readable(f.Token(heir), []string{theirs, "bobs"}), 0)
	f.Want("InvalidToken", link, cn, "GET meta/"+Esc(Owls))
	Equal(t, "the heir's charge", f.QuotaOf(heir).Objects, 8)
	Has(t, "a second run", f.Cairn(0, "reassign", Alice, heir, "--force"), "owns nothing")

	// The heir's own decisions reach the dataset, and the earlier ones hold.
	f.User(f.Token(heir)).Prints("dataset", "share", Owls, "--read", Bob)
	Equal(t, "what a new reader gets of the closed", f.Readable(f.Bob, []string{PIDOf(second, "nests.csv"), PIDOf(first, "old.csv")}), 0)
	f.User(f.Token(heir)).Prints("dataset", "share", Owls, "--private")
	Equal(t, "what the public reads", f.Readable("", all), 0)
}

func TestAnInterruptedReassignmentIsRunAgain(t *testing.T) {
	const objects, lab = 300, "CN=lab,DC=groups"
	f := Start(t, Options{CNs: 1, MNs: 1})
	InParallel(t, objects, func(i int) error { return f.TryCreate(f.Alice, f.MNs[0], fmt.Sprint("object-", i)) })
	f.User(f.Bob).Prints("group", "create", lab)

	var page api.ReassignedPage
	Must(t, json.Unmarshal([]byte(f.Ok(f.Admin, f.CNs[0], "POST /cluster/reassignments", "from", Alice, "to", lab).Body), &page))
	Equal(t, "the first page is the last", page.Next == "", false)
	f.WhileStopped(f.CNs[0], func() error { return nil })
	Has(t, "the second run", f.Cairn(0, "reassign", Alice, lab), fmt.Sprintf("and %d loose objects", objects-len(page.Objects)))
	Has(t, "a run of several pages", f.Cairn(0, "reassign", lab, Bob, "--force"), fmt.Sprintf("and %d loose objects", objects))
	Equal(t, "the owner", f.Meta("object-99").RightsHolder, Bob)
}

func TestASecondReassignmentChargesTheHeirWhatItNowHasRoomFor(t *testing.T) {
	const lab = "CN=lab,DC=groups"
	f := Start(t, Options{CNs: 1, MNs: 1})
	f.User(f.Bob).Prints("group", "create", lab)
	Must(t, f.TryStore(f.Alice, "small", 10))
	Must(t, f.TryStore(f.Alice, "large", 5000))
	f.Create("bobs", OwnedBy(Bob))
	f.Cairn(0, "quota", lab, "--set", "1KiB")
	Has(t, "the first run", f.Cairn(0, "reassign", Alice, lab), "still pays for 2 objects")
	Has(t, "a run with no more room", f.Cairn(0, "reassign", Alice, lab), "still pays for 2 objects")
	serialVersion := f.Meta("large").SerialVersion

	f.Cairn(0, "quota", lab, "--set", "1MiB")
	f.Cairn(0, "reassign", Alice, lab, "--dry-run")
	Equal(t, "the heir's charge after a dry run", f.QuotaOf(lab).Used, 10)
	Has(t, "a run with room", f.Cairn(0, "reassign", Alice, lab), "still pays for 1 object,")
	Equal(t, "the heir's charge", f.QuotaOf(lab).Used, 5010)
	Equal(t, "the leaver's charge", f.QuotaOf(Alice).Used, int64(len(ContentOf("bobs"))))
	Equal(t, "the object's serialVersion", f.Meta("large").SerialVersion, serialVersion)
}
