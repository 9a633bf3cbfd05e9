package tests

import (
	"encoding/json"
	"testing"

	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// These are second commands, which follow a first that works.

func TestWaitingForCopiesFindsAndMendsRot(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2})
	u := f.user(f.alice)
	d := u.publish(owlFiles(), "--replicas", "1", "--wait")
	for _, mn := range f.MNs {
		flip(t, blobPath(mn, d.Files[0].ID))
	}
	has(t, "publishing again", u.says(0, append(described(), "--wait")...), "mended")
	sameFiles(t, "the version", u.fetch(owls), owlFiles())
}

func TestALinkEndsWhenItsMakerLosesTheDataset(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	owner := f.user(f.alice)
	d := owner.publish(owlFiles(), "--manage", bob)
	var link dataset.Link
	must(t, json.Unmarshal([]byte(f.user(f.bob).prints("dataset", "link", owls, "--json")), &link))
	sameFiles(t, "a reviewer's copy", f.user(link.Token).fetch(owls), owlFiles())
	owner.prints("dataset", "share", owls, "--revoke", bob)
	for _, n := range []*peer{f.CNs[0], f.MNs[0]} {
		f.want("InvalidToken", link.Token, n, "GET meta/"+esc(d.Files[0].ID))
	}
}

func TestADatasetGoesOnAfterItsNewestVersionIsDeleted(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	u := f.user(f.alice)
	u.publish(owlFiles())
	u.publish(folder{"mistake.txt": "never meant"})
	f.cairn(0, "delete", owls, "--force")
	next := u.publish(folder{"mistake.txt": "meant"})
	equal(t, "the series", f.meta(owls).Identifier, next.Metadata.ID)
	equal(t, "the version, since a number is never used twice", next.Version, 3)
}

func TestAGroupPaysForANewVersionOfItsDataset(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	f.ok(f.alice, f.CNs[0], "POST groups", "group", group(quotaLab, alice))
	f.cairn(0, "quota", quotaLab, "--set", "1MiB")
	f.cairn(0, "quota", alice, "--set", "50KiB")
	u := f.user(f.alice)
	u.publish(owlFiles())
	u.prints("dataset", "owner", owls, quotaLab)
	u.publish(folder{"large": string(noise(100 * kib))})
	equal(t, "what she pays", f.quotaOf(alice).Used, 0)
	equal(t, "the group pays", f.quotaOf(quotaLab).Used > 100*kib, true)

	f.cairn(0, "quota", alice, "--set", "1KiB")
	has(t, "a dataset of her own", u.says(1, "dataset", "publish", "owls", "--id", "hers", "--title", "T", "--creator", "C"), "quota")
}
