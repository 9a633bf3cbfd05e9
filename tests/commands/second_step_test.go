package commands

import (
	"encoding/json"
	"testing"

	"github.com/cairn-federation/cairn/internal/domain/dataset"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// These are second commands, which follow a first that works.

func TestWaitingForCopiesFindsAndMendsRot(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2})
	u := f.User(f.Alice)
	d := u.Publish(OwlFiles(), "--replicas", "1", "--wait")
	for _, mn := range f.MNs {
		Flip(t, BlobPath(mn, d.Files[0].ID))
	}
	Has(t, "publishing again", u.Says(0, append(Described(), "--wait")...), "mended")
	SameFiles(t, "the version", u.Fetch(Owls), OwlFiles())
}

func TestALinkEndsWhenItsMakerLosesTheDataset(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	owner := f.User(f.Alice)
	d := owner.Publish(OwlFiles(), "--manage", Bob)
	var link dataset.Link
	Must(t, json.Unmarshal([]byte(f.User(f.Bob).Prints("dataset", "link", Owls, "--json")), &link))
	SameFiles(t, "a reviewer's copy", f.User(link.Token).Fetch(Owls), OwlFiles())
	owner.Prints("dataset", "share", Owls, "--revoke", Bob)
	for _, n := range []*Node{f.CNs[0], f.MNs[0]} {
		f.Want("InvalidToken", link.Token, n, "GET meta/"+Esc(d.Files[0].ID))
	}
}

func TestADatasetGoesOnAfterItsNewestVersionIsDeleted(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	u := f.User(f.Alice)
	u.Publish(OwlFiles())
	u.Publish(Folder{"mistake.txt": "never meant"})
	f.Cairn(0, "delete", Owls, "--force")
	next := u.Publish(Folder{"mistake.txt": "meant"})
	Equal(t, "the series", f.Meta(Owls).Identifier, next.Metadata.ID)
	Equal(t, "the version, since a number is never used twice", next.Version, 3)
}

func TestAGroupPaysForANewVersionOfItsDataset(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	f.Ok(f.Alice, f.CNs[0], "POST groups", "group", Group(QuotaLab, Alice))
	f.Cairn(0, "quota", QuotaLab, "--set", "1MiB")
	f.Cairn(0, "quota", Alice, "--set", "50KiB")
	u := f.User(f.Alice)
	u.Publish(OwlFiles())
	u.Prints("dataset", "owner", Owls, QuotaLab)
	u.Publish(Folder{"large": string(Noise(100 * KiB))})
	Equal(t, "what she pays", f.QuotaOf(Alice).Used, 0)
	Equal(t, "the group pays", f.QuotaOf(QuotaLab).Used > 100*KiB, true)

	f.Cairn(0, "quota", Alice, "--set", "1KiB")
	Has(t, "a dataset of her own", u.Says(1, "dataset", "publish", "owls", "--id", "hers", "--title", "T", "--creator", "C"), "quota")
}
