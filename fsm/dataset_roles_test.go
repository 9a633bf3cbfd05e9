package fsm

import (
	"errors"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

var (
	alice, bob = Caller{Subject: "CN=alice"}, Caller{Subject: "CN=bob"}
	bobWrites  = access.Right{Subject: bob.Subject, Permission: dataone.Write}
	bobManages = access.Right{Subject: bob.Subject, Permission: dataone.ChangePermission}
	toPublic   = access.Edit{Grant: []access.Right{publicRead}}
)

// owls has a package of Alice's, as a standard client makes it: eml1, map1 and file.
type owls struct {
	*machine
	t *testing.T
}

func newOwls(t *testing.T, rights ...access.Right) owls {
	m := owls{newDatasetMachine(t), t}
	m.create(alice, alice, rights, "eml1", "map1", "file")
	m.adopt("map1", "eml1", "file")
	return m
}

func (m owls) store(by, holder Caller, rights []access.Right, pid, updates string) error {
	meta := metadata(pid)
	meta.FormatID, meta.RightsHolder, meta.AccessPolicy = formatFor(pid), holder.Subject, access.Edit{Grant: rights}.ApplyTo(nil)
	by.Via = "a"
	return m.try(by, &Create{Meta: meta, Updates: updates, Run: "run"})
}

func (m owls) create(by, holder Caller, rights []access.Right, pids ...string) {
	m.Helper()
	for _, pid := range pids {
		m.must(m.store(by, holder, rights, pid, ""))
	}
}

func (m owls) update(by Caller, old, pid string) {
	m.Helper()
	m.must(m.store(by, alice, access.RightsOf(m.get(old).Meta.AccessPolicy), pid, old))
}

func (m owls) get(pid string) (o *Object) {
	m.view(func(v *View) { o = v.Object(pid) })
	return o
}

func (m owls) adopt(resourceMap, metadata string, files ...string) {
	m.Helper()
	op := &Adopt{PID: resourceMap, Metadata: metadata}
	for _, pid := range files {
		op.Files = append(op.Files, Entry{ID: pid, Path: pid})
	}
	m.do(op)
}

// second makes the next version, with a new file in place of the first.
func (m owls) second(by Caller) {
	m.update(by, "eml1", "eml2")
	m.update(by, "map1", "map2")
	m.create(alice, alice, access.RightsOf(m.get("file").Meta.AccessPolicy), "other")
	m.adopt("map2", "eml2", "other")
}

func (m owls) wantPublic(pid string, want bool) {
	if m.t.Helper(); m.isPublic(pid) != want {
		m.t.Errorf("whether %s is public: got %t", pid, !want)
	}
}

func TestACoAuthorJoinsNothingToADataset(t *testing.T) {
	m := newOwls(t, bobWrites)
	m.create(bob, bob, nil, "eml0")
	m.create(alice, alice, []access.Right{bobWrites}, "emlB", "mapB")
	m.adopt("mapB", "emlB")
	for _, link := range [][2]string{{"eml0", "eml1"}, {"eml1", "emlB"}} {
		err := m.try(bob, &SetObsoletedBy{Target: Target{link[0], m.get(link[0]).Meta.SerialVersion}, By: link[1]})
		if !errors.Is(err, dataone.NotAuthorized) {
			t.Errorf("linking %v: %v", link, err)
		}
	}
}

func TestADatasetOfTheirOwnGivesACoAuthorNoHoldOnAFile(t *testing.T) {
	m := newOwls(t, bobWrites, publicRead)
	m.create(alice, alice, []access.Right{bobWrites, publicRead}, "loose")
	m.update(bob, "file", "file2")
	m.update(bob, "loose", "loose2")
	m.create(bob, alice, []access.Right{bobManages}, "emlB", "mapB")
	m.do(&Adopt{PID: "emlB"})
	m.as(bob, &SetEmbargo{ID: "emlB", Until: m.now.Add(time.Hour)})
	m.adopt("mapB", "emlB", "file2", "loose2")
	m.as(bob, &Share{ID: "emlB", Edit: access.Edit{RightsHolder: bob.Subject}})
	for _, pid := range []string{"file2", "loose2"} {
		if m.wantPublic(pid, true); m.get(pid).Meta.RightsHolder != alice.Subject {
			t.Errorf("%s has changed hands", pid)
		}
	}
}

func TestARevokedCoAuthorAddsNoVersion(t *testing.T) {
	m := newOwls(t, bobWrites)
	m.second(bob)
	m.as(alice, &Share{ID: "eml2", Edit: access.Edit{Private: true}})
	m.create(bob, alice, nil, "mapX", "forged")
	if m.adopt("mapX", "eml2", "forged"); m.get("mapX").InDataset() {
		t.Error("the map is in the dataset")
	}
}

func TestNoMapOpensWhatItsAuthorCouldNot(t *testing.T) {
	t.Run("by its own policy, when a restriction is lifted", func(t *testing.T) {
		m := newOwls(t, bobWrites)
		m.as(alice, &Restrict{ID: "eml1", PIDs: []string{"file"}, Lists: 1})
		m.create(bob, bob, []access.Right{publicRead}, "mapB")
		m.adopt("mapB", "eml1", "file")
		m.as(alice, &Restrict{ID: "eml1", PIDs: []string{"file"}, Lists: 2, Lift: true})
		m.wantPublic("file", false)
	})
	t.Run("a file of a version that was closed by name", func(t *testing.T) {
		m := newOwls(t, bobWrites)
		m.second(alice)
		m.as(alice, &Share{ID: "eml1", Edit: access.Edit{Private: true}})
		m.update(bob, "map2", "map3")
		m.adopt("map3", "eml2", "other", "file")
		m.as(alice, &Share{ID: "eml2", Edit: toPublic})
		m.wantPublic("file", false)
	})
	t.Run("withdrawn metadata", func(t *testing.T) {
		m := newOwls(t, bobWrites, publicRead)
		m.second(bob)
		m.as(alice, &Withdraw{ID: "eml2", Version: 2, Reason: "Names."})
		m.create(bob, alice, []access.Right{publicRead}, "map3")
		m.adopt("map3", "eml2", "file")
		m.wantPublic("eml2", false)
	})
	t.Run("when a node names its submitter", func(t *testing.T) {
		m, node := newOwls(t, publicRead), Caller{Subject: "b", Role: MemberNode}
		m.second(alice)
		m.as(alice, &Withdraw{ID: "eml2", Version: 1, Reason: "Names."})
		meta := metadata("mapX")
		meta.FormatID, meta.Submitter, meta.AuthoritativeMemberNode = terms.MapFormat, alice.Subject, "b"
		m.as(node, &Enrol{Document: nodeDocument("b"), Run: "run"}, &Register{Meta: meta})
		m.adopt("mapX", "eml2", "file")
		m.wantPublic("file", false)
	})
}

func TestAChangeOfFormatPutsNothingBeyondAClosing(t *testing.T) {
	m := newOwls(t, bobWrites, publicRead)
	file, about := m.get("file").Meta, m.get("eml1").Meta
	file.FormatID, about.FormatID = terms.MapFormat, "text/csv"
	if m.try(bob, &UpdateMetadata{Meta: about}) == nil || m.store(bob, alice, nil, "map2", "eml1") == nil {
		t.Error("the metadata, or its successor, became something else")
	}
	m.as(bob, &UpdateMetadata{Meta: file})
	m.as(alice, &Share{ID: "eml1", Edit: access.Edit{Private: true}})
	m.wantPublic("file", false)
}

func TestAFilesSuccessorClosesWithTheDatasetBeforeAnyMapHasIt(t *testing.T) {
	m := newOwls(t)
	m.as(alice, &SetEmbargo{ID: "eml1", Until: m.now.Add(time.Hour)})
	m.update(alice, "file", "file2")
	m.as(alice, &Share{ID: "eml1", Edit: access.Edit{Private: true}})
	m.pass(2 * time.Hour)
	m.wantPublic("file2", false)
}

func TestAFileOfTwoDatasetsIsOpenOnlyWhileOneThatStandsGivesIt(t *testing.T) {
	m := newOwls(t, publicRead)
	m.create(alice, alice, nil, "emlB", "mapB")
	m.adopt("mapB", "emlB", "file")
	m.as(alice, &Withdraw{ID: "emlB", Reason: "A draft."})
	m.wantPublic("file", true)
	m.as(alice, &Withdraw{ID: "eml1", Reason: "Names."}, &Withdraw{ID: "emlB"})
	m.wantPublic("file", false)
	m.as(alice, &Withdraw{ID: "eml1"})
	m.wantPublic("file", true)
}

func TestAnEditorThatWasOpenDuringAClosingOpensNothing(t *testing.T) {
	m := newOwls(t, publicRead)
	loaded := map[string]dataone.SystemMetadata{"eml2": m.get("eml1").Meta, "map2": m.get("map1").Meta, "file2": m.get("file").Meta}
	m.create(alice, alice, []access.Right{publicRead}, "added")
	m.as(alice, &Share{ID: "eml1", Edit: access.Edit{Private: true}})
	for _, pid := range []string{"eml2", "file2", "map2"} {
		op := &Create{Meta: loaded[pid], Updates: loaded[pid].Identifier, Run: "run"}
		op.Meta.Identifier = pid
		m.as(Caller{Subject: alice.Subject, Via: "a"}, op)
	}
	m.adopt("map2", "eml2", "file2", "added")
	for _, pid := range []string{"eml2", "map2", "file2", "added"} {
		m.wantPublic(pid, false)
	}
}

func TestARestrictedFileIsForThoseWhoWereAndStillAreManagers(t *testing.T) {
	m, lift := newOwls(t, bobManages), &Restrict{ID: "eml1", PIDs: []string{"file"}, Lists: 1, Lift: true}
	m.as(alice, &Restrict{ID: "eml1", PIDs: []string{"file"}, Lists: 1})
	m.as(alice, &Share{ID: "eml1", Edit: access.Edit{Limit: []access.Right{bobWrites}}})
	if policy := m.get("file").Meta.AccessPolicy; policy != nil {
		t.Error("a former manager keeps", policy)
	}
	m.as(alice, &Share{ID: "eml1", Edit: access.Edit{Grant: []access.Right{bobManages}}})
	if err := m.try(bob, lift); !errors.Is(err, dataone.NotAuthorized) {
		t.Error("a later manager lifts it:", err)
	}
}
