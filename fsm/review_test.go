package fsm

import (
	"errors"
	"reflect"
	"slices"
	"strconv"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

var curator = Caller{Subject: "CN=curator"}

func curators(text string) *Configure {
	return &Configure{Changes: map[string]string{"curators": text}}
}

func drawReviewCommands() {
	drawing(1, func(d draw) (Caller, *Judge) {
		op := &Judge{ID: d.among((*Object).AwaitsReview), Reason: pick(d, "", "", "wrong")}
		for s := range d.Submissions(0) {
			op.ID, op.Seen = d.Submitted(s).Meta.Identifier, rarely(d, d.Stamp(s), "earlier")
		}
		return pick(d, curator, admin), op
	})
}

func TestCuratorsAreReadAsPeopleTypeThem(t *testing.T) {
	const orcid = "http://orcid.org/0000-0002-1825-0097"
	for typed, want := range map[string]string{
		"":                              "",
		"none":                          "",
		"CN=a,DC=x":                     "CN=a,DC=x",
		" cn=Ann Lee, dc=x ;CN=b,DC=x;": "CN=Ann Lee,DC=x; CN=b,DC=x",
		"CN=a,DC=x\n" + orcid:           "CN=a,DC=x; " + orcid,
		orcid + ", ann":                 orcid + "; ann",
		"CN=a,DC=x,CN=b,DC=x":           "refused",
		"CN=a,DC=x, " + orcid:           "refused",
		orcid + ",CN=a,DC=x":            "refused",
		"authenticatedUser":             "refused",
	} {
		got := "refused"
		if s, err := (Settings{}).With(map[string]string{"curators": typed}); err == nil {
			got = s.curatorsText()
		}
		if got != want {
			t.Errorf("%q gives %q, not %q", typed, got, want)
		}
	}
}

// checkQueue compares the queue with what the objects and the records say.
func checkQueue(t *rapid.T, v *View, all map[string]*Object) {
	rows := 0
	for pid, o := range all {
		for _, topic := range o.reviewTopics() {
			if o.AwaitsReview() != v.has(waitingKey(topic, o)) {
				t.Fatalf("the queue is wrong about %s: %+v", pid, o.Held())
			}
			if o.AwaitsReview() {
				rows++
			}
		}
		if d := v.DatasetOf(o); d != nil && d.Decisions.Asked != nil && v.SubmissionOf(o) == nil {
			t.Fatalf("the queue lacks what the dataset of %s asks", pid)
		}
	}
	for s := range v.Submissions(0) {
		if rows -= s.Objects; s.Asks && v.SubmittedDataset(s).Decisions.Asked == nil {
			t.Fatalf("the queue has what is no longer asked: %+v", s)
		}
	}
	if rows != 0 {
		t.Fatalf("the submissions' counts are out by %d", rows)
	}
}

// checkNothingOpens goes by the system metadata alone. Only the end of an embargo may open anything, at the time that was approved.
func checkNothingOpens(t *rapid.T, op Op, now dataone.Time, before, after map[string]*Object) {
	for pid, o := range after {
		had := openings(nil)
		if old := before[pid]; old != nil {
			had = append(openingsOf(old.Meta.AccessPolicy), old.cleared().underEmbargo()...).at(now)
		}
		if gained := openingsOf(o.Meta.AccessPolicy).beyond(had); len(gained) > 0 && !o.Deleted || dataone.IsSymbolic(o.Meta.RightsHolder) {
			t.Fatalf("%T%+[1]v gave %s to %v, and its rights holder is %s", op, pid, gained, o.Meta.RightsHolder)
		}
	}
}

func TestOnlyAnApprovalOpensAnything(t *testing.T) {
	var opened int
	rapid.Check(t, func(t *rapid.T) {
		m, below := newDatasetMachine(t), chooser(t)
		m.as(admin, curators(curator.Subject))
		before := map[string]*Object{}
		for range 120 {
			var caller Caller
			var op Op
			m.view(func(v *View) {
				d := draw{v, below}
				if caller, op = d.otherClient(); below(3) > 0 {
					kind := pick(d, append([]Op{&Judge{}, &Judge{}, &Create{}, &UpdateMetadata{}}, datasetDrawers...)...)
					caller, op = drawers[reflect.TypeOf(kind)].draw(d)
				}
				m.now = m.now.Add(pick(d, 0, 0, time.Second))
			})
			err := m.try(caller, op)
			m.view(func(v *View) {
				after := objects(v)
				checkDatasets(t, v, after)
				checkQueue(t, v, after)
				if verdict, judges := op.(*Judge); judges && verdict.Reason == "" && err == nil {
					opened++
				} else {
					checkNothingOpens(t, op, v.Now(), before, after)
				}
				before = after
			})
		}
	})
	if opened == 0 {
		t.Error("nothing was approved")
	}
}

func (m *machine) as(c Caller, ops ...Op) {
	m.Helper()
	for _, op := range ops {
		m.must(m.try(c, op))
	}
}

func (m owls) waiting() (pids []string) {
	m.view(func(v *View) {
		for s := range v.Submissions(0) {
			for o := range v.WaitingIn(s) {
				pids = append(pids, o.Meta.Identifier)
			}
		}
	})
	slices.Sort(pids)
	return pids
}

func (m owls) wantWaiting(pids ...string) {
	if m.t.Helper(); !slices.Equal(m.waiting(), pids) {
		m.t.Errorf("%v wait, not %v", m.waiting(), pids)
	}
}

func newCuratedOwls(t *testing.T, rights ...access.Right) owls {
	m := newOwls(t, rights...)
	m.as(admin, curators(curator.Subject))
	return m
}

func TestAnApprovedEmbargoEndsByItselfAndAnUnapprovedOneDoesNot(t *testing.T) {
	for _, isApproved := range []bool{false, true} {
		m := newCuratedOwls(t)
		m.as(alice, &SetEmbargo{ID: "eml1", Until: m.now.Add(time.Hour)})
		if isApproved {
			m.as(curator, &Judge{ID: "eml1"})
			m.as(alice, &SetEmbargo{ID: "eml1", Until: m.now.Add(time.Minute)}) // which nobody approves
		}
		m.pass(2 * time.Minute)
		m.wantPublic("file", false)
		m.pass(time.Hour)
		m.wantPublic("file", isApproved)
	}
}

func TestWithoutCuratorsWhatWaitedStaysClosedUntilItIsAskedForAgain(t *testing.T) {
	m := newCuratedOwls(t)
	m.as(alice, &Share{ID: "eml1", Edit: toPublic})
	m.as(admin, curators("none"))
	m.as(alice, &Share{ID: "eml1", Edit: access.Edit{Grant: []access.Right{bobWrites}}})
	m.wantWaiting("eml1", "file", "map1")
	if err := m.try(curator, &Judge{ID: "eml1"}); !errors.Is(err, dataone.NotAuthorized) {
		t.Errorf("a former curator's approval: %v", err)
	}
	m.as(alice, &Share{ID: "eml1", Edit: toPublic})
	m.wantWaiting()
	m.wantPublic("file", true)
}

func TestAVerdictInStepsLeavesOutWhatChangesMeanwhile(t *testing.T) {
	if testing.Short() {
		t.Skip("it needs more files than one command changes")
	}
	m := newCuratedOwls(t)
	var files []string
	for i := range passObjects + 10 {
		files = append(files, "f"+strconv.Itoa(100_000+i))
	}
	m.publish("Big", readBy(dataone.Public), files...)
	m.pass(time.Second)
	m.pass(time.Second)
	m.as(curator, &Judge{ID: "emlBig"})
	m.wantPublic(files[0], true)
	m.wantPublic("emlBig", false)
	last := m.get(files[len(files)-1])
	wider := access.Edit{Grant: []access.Right{{Subject: dataone.Public, Permission: dataone.Write}}}.ApplyTo(nil)
	m.as(admin, &SetAccess{Target: Target{last.Meta.Identifier, last.Meta.SerialVersion}, Policy: *wider})
	m.pass(time.Second)
	m.wantPublic("emlBig", true)
	m.wantWaiting(last.Meta.Identifier)
}

func TestWithoutCuratorsReinstatingDoesNotOpenWhatWaited(t *testing.T) {
	m := newCuratedOwls(t)
	m.as(alice, &Share{ID: "eml1", Edit: toPublic})
	m.as(admin, curators("none"))
	m.as(alice, &Withdraw{ID: "eml1", Reason: "wrong"}, &Withdraw{ID: "eml1"})
	m.wantPublic("file", false)
	m.wantWaiting("eml1", "file", "map1")
}
