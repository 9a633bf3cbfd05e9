package fsm

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

var (
	theOwner  = Caller{Subject: "CN=owner", IssuedAt: 1}
	aStranger = Caller{Subject: "CN=stranger", IssuedAt: 1}
)

// history is a federation of the nodes a, b and c, with the public object x on the first two.
type history struct {
	*machine
	t *testing.T
}

// newHistory gives the same state each time, so a second one stands for a backup of the first.
func newHistory(t *testing.T) history {
	h := history{upgraded(t), t}
	h.do(&Begin{Epoch: "first", Settings: DefaultSettings()})
	for _, id := range []string{"a", "b", "c"} {
		h.enrol(id, 0)
	}
	m := metadata("x")
	m.AccessPolicy = new(readBy(dataone.Public))
	m.ReplicationPolicy = &dataone.ReplicationPolicy{NumberReplicas: new(int32(1)), Preferred: []string{"b"}, Blocked: []string{"c"}}
	h.do(&Register{Meta: m})
	h.do(&ReportReplica{PID: "x", Node: "b", Status: dataone.Completed})
	return h
}

func (h history) enrol(id string, reconciled int64) {
	op := &Enrol{Document: nodeDocument(id), Store: id, Free: 1 << 40, Run: "run", Reconciled: reconciled}
	h.must(h.try(Caller{Subject: id, Role: MemberNode, IssuedAt: h.now}, op))
}

func (h history) restore() history {
	h.now = h.now.Add(time.Hour)
	h.do(&Begin{Epoch: "second", Settings: DefaultSettings()})
	return h
}

// report has nodes report, ends the gathering and lets the sweeps finish.
func (h history) report(ids ...string) {
	for _, id := range ids {
		var session int64
		h.view(func(v *View) { session = v.registry.node(id).Session })
		h.enrol(id, session)
	}
	h.do(&EndGathering{})
	for range 6 {
		h.do(&Tick{})
	}
}

func (h history) object(pid string) (o *Object) {
	h.view(func(v *View) { o = v.Object(pid) })
	return o
}

// later returns x's record as a change after the backup would have left it.
func (h history) later(by dataone.Time, edit func(*dataone.SystemMetadata)) dataone.SystemMetadata {
	m := h.object("x").Meta
	m.DateSysMetadataModified = m.DateUploaded + by
	edit(&m)
	return m
}

func readers(subjects ...string) func(*dataone.SystemMetadata) {
	return func(m *dataone.SystemMetadata) { m.AccessPolicy = new(readBy(subjects...)) }
}

func (h history) narrow(node string, m dataone.SystemMetadata) {
	h.do(&Narrow{Node: node, Rights: RightsOf(&m)})
}

// gets checks a caller's read of an object by every way to it. Nil means that it is shown.
func (h history) gets(c Caller, pid string, want error) {
	h.t.Helper()
	h.view(func(v *View) {
		h.t.Helper()
		_, looked := v.Lookup(c, pid, dataone.Read)
		_, resolved := v.Resolve(c, pid)
		list, _ := v.ListObjects(h.t.Context(), c, ObjectFilter{Page: Page{Count: 9}})
		listed := slices.ContainsFunc(list.Objects, func(o dataone.ObjectInfo) bool { return o.Identifier == pid })
		log, _ := v.Log(h.t.Context(), c, LogFilter{Page: Page{Count: 99}})
		logged := slices.ContainsFunc(log.Entries, func(e dataone.LogEntry) bool { return e.Identifier == pid })
		if !errors.Is(looked, want) || !errors.Is(resolved, want) || listed != (want == nil) || logged != (want == nil) {
			h.t.Errorf("%q gets %v and %v, not %v; listed: %v, logged: %v", c.Subject, looked, resolved, want, listed, logged)
		}
		if list.Total != len(list.Objects) || log.Total != len(log.Entries) {
			h.t.Errorf("%q is told of %d objects and %d events", c.Subject, list.Total, log.Total)
		}
	})
}

func TestAnObjectWaitsUntilEveryHolderHasReported(t *testing.T) {
	h := newHistory(t)
	h.gets(Caller{}, "x", nil)
	before := h.restore().object("x").Meta
	h.enrol("b", 1) // the session that it had with the old CNs
	h.report("a", "c")
	h.gets(Caller{}, "x", dataone.ServiceFailure)
	h.gets(admin, "x", nil)
	h.view(func(v *View) {
		if status := v.RestoreStatus(); status.Gathering || !slices.Equal(status.Awaited, []api.AwaitedNode{{Node: "b", Waiting: 1}}) {
			t.Errorf("the status is %+v", status)
		}
	})
	archive := h.command(theOwner, &Archive{ID: "x"})
	if _, err := h.apply(archive); !IsAwaiting(err) {
		t.Errorf("a change: %v", err)
	}
	h.do(&ManageNode{Node: "a", Action: "drain"})
	h.report()
	if now := h.object("x").Meta; now.DateSysMetadataModified != before.DateSysMetadataModified || now.AuthoritativeMemberNode != "a" {
		t.Errorf("the waiting object changed to %+v", now)
	}
	h.report("b")
	h.gets(Caller{}, "x", nil)
	if _, err := h.apply(archive); err != nil {
		t.Errorf("the same request again: %v", err)
	}
}

func TestAReplicaOnlyNarrowsAndOnlyUntilItHasReported(t *testing.T) {
	h := newHistory(t).restore()
	h.narrow("c", h.later(30, readers("CN=nobody"))) // which is blocked from having a copy
	h.narrow("b", h.later(10, readers("CN=friend")))
	h.narrow("b", h.later(20, func(m *dataone.SystemMetadata) {
		m.AccessPolicy = &dataone.AccessPolicy{Allow: []dataone.AccessRule{
			{Subjects: []string{dataone.Public, aStranger.Subject}, Permissions: []dataone.Permission{dataone.ChangePermission}},
		}}
	}))
	h.do(&Synchronize{Node: "a", Meta: h.later(5, readers(dataone.Public))})
	h.do(&Resume{})
	h.report("b", "c")
	h.narrow("b", h.later(40, readers("CN=nobody")))
	h.gets(aStranger, "x", dataone.NotAuthorized)
	h.gets(Caller{Subject: "CN=friend"}, "x", nil)

	h.do(&Synchronize{Node: "a", Meta: h.later(20, readers(dataone.Public))})
	h.gets(aStranger, "x", nil)
}

func TestNobodyGainsAnObjectOnAReplicasWord(t *testing.T) {
	h := newHistory(t).restore()
	given := h.later(10, func(m *dataone.SystemMetadata) { m.RightsHolder, m.AccessPolicy = aStranger.Subject, nil })
	h.narrow("b", given)
	h.do(&Resume{})
	h.report("b", "c")
	h.gets(theOwner, "x", dataone.NotAuthorized)
	listed := func() (found bool) {
		h.view(func(v *View) { _, found = v.SyncFailure("b", "x") })
		return found
	}
	if holder := h.object("x").Meta.RightsHolder; holder != access.Unclaimed || !listed() {
		t.Errorf("%s holds it; listed: %v", holder, listed())
	}
	h.do(&Synchronize{Node: "a", Meta: given})
	if holder := h.object("x").Meta.RightsHolder; holder != aStranger.Subject || listed() {
		t.Errorf("after the authority's record, %s holds it; listed: %v", holder, listed())
	}
}

func TestAForgottenObjectKeepsItsIdentifierAndItsCeiling(t *testing.T) {
	h := newHistory(t).restore()
	open := h.later(0, func(m *dataone.SystemMetadata) { m.Identifier = "y" })
	closed := h.later(10, func(m *dataone.SystemMetadata) { m.Identifier, m.AccessPolicy = "y", nil })
	h.narrow("b", closed)
	h.report("b", "c")
	squatter := aStranger
	squatter.Via = "c"
	if err := h.try(squatter, &Create{Meta: metadata("y")}); !errors.Is(err, dataone.IdentifierNotUnique) {
		t.Errorf("another's create: %v", err)
	}
	h.must(h.try(aStranger, &Reserve{IDs: []string{"y"}}))
	h.do(&Synchronize{Node: "a", Meta: open})
	h.report("a")
	h.gets(aStranger, "y", dataone.NotAuthorized)
	h.gets(theOwner, "y", nil)
}

func TestARestoreEndsEverySession(t *testing.T) {
	h := newHistory(t)
	person := dataone.Person{GivenNames: []string{"Test"}, FamilyName: "Account"}
	h.must(h.try(theOwner, &BeginSession{ID: "one", Expires: 1 << 60, Person: person}))
	signedIn := theOwner
	signedIn.Session = "one"
	h.must(h.try(signedIn, &NoteCaller{}))
	if err := h.restore().try(signedIn, &NoteCaller{}); !errors.Is(err, dataone.InvalidToken) {
		t.Errorf("got %v", err)
	}
}

func TestNotesTakeAwayAgainAllThatWasTakenAway(t *testing.T) {
	person := func(subject, name string) dataone.Person {
		return dataone.Person{Subject: subject, GivenNames: []string{"Test"}, FamilyName: name}
	}
	lab := func(members ...string) dataone.Group {
		return dataone.Group{Subject: "CN=lab,DC=groups", Name: "Lab", Members: members, RightsHolders: members}
	}
	lost, backup := newHistory(t), newHistory(t)
	for _, h := range []history{lost, backup} {
		h.do(&SaveAccount{Person: person(theOwner.Subject, "Owner")})
		h.do(&SaveAccount{Person: person("CN=alias", "Alias")})
		h.do(&VerifyAccount{Subject: theOwner.Subject})
		h.do(&MapIdentity{Step: MapForce, Primary: theOwner.Subject, Other: "CN=alias"})
		h.do(&SaveGroup{Group: lab(theOwner.Subject, "CN=back")})
		h.do(&Configure{Changes: map[string]string{"webhook-hosts": "a.test b.test", "browser-origins": "https://a.test"}})
	}
	lost.do(&SaveAccount{Person: person(theOwner.Subject, "Renamed"), Update: true})
	lost.must(lost.try(theOwner, &MapIdentity{Step: MapRemove, Other: "CN=alias"}))
	lost.do(&SaveGroup{Group: lab("CN=new"), Update: true})
	var pages [][]Note
	keep := func() { lost.view(func(v *View) { pages = slices.Insert(pages, 0, v.NotesAfter(0, 1<<20)) }) }
	keep()
	lost.do(&SaveGroup{Group: lab("CN=new", "CN=back"), Update: true})
	lost.do(&Configure{Changes: map[string]string{"webhook-hosts": "b.test c.test", "browser-origins": "none"}})
	lost.do(&ManageNode{Node: "c", Action: "retire"})
	lost.do(&Revoke{Subject: aStranger.Subject})
	lost.do(&Archive{ID: "x"})
	keep()

	backup.restore()
	for _, page := range pages {
		notes, err := DecodeNotes(EncodeNotes(page))
		backup.must(err)
		backup.do(&RestoreNotes{Node: "a", Notes: notes})
	}
	backup.view(func(v *View) {
		group, _ := get[dataone.Group](v, groups.of("CN=lab,DC=groups"))
		alone := []string{theOwner.Subject, dataone.AuthenticatedUser, dataone.Public}
		for what, holds := range map[string]bool{
			"the owner is only itself":      slices.Equal(v.identityOf(theOwner.Subject).subjects, alone),
			"the group keeps who came back": slices.Equal(group.Members, []string{"CN=back"}) && slices.Equal(group.RightsHolders, group.Members),
			"only the common host is left":  slices.Equal(v.Settings().WebhookHosts, []string{"b.test"}),
			"no origin is left":             len(v.Settings().BrowserOrigins) == 0,
			"the node is retired":           v.registry.node("c").Retired && !v.registry.node("c").Awaited,
			"the token is revoked":          v.CheckCaller(aStranger) != nil,
			"the object is archived":        v.Object("x").Meta.Archived,
		} {
			if !holds {
				t.Error("it is untrue that", what)
			}
		}
	})
}

func TestOnlyTakingAccessAwayMakesNotes(t *testing.T) {
	h := newHistory(t)
	share := func(subjects ...string) {
		h.do(&SetAccess{Target: Target{"x", h.object("x").Meta.SerialVersion}, Policy: readBy(subjects...)})
	}
	counts := func(wantLast, wantCount int64) {
		t.Helper()
		h.view(func(v *View) {
			if last, count, _ := v.NoteCounts(); last != wantLast || count != wantCount || len(v.NotesAfter(0, 1<<20)) != int(count) {
				t.Errorf("there are %d notes, up to number %d", count, last)
			}
		})
	}
	h.must(h.try(theOwner, &Reserve{IDs: []string{"y"}}))
	share(dataone.Public, "CN=friend")
	counts(3, 3) // that the nodes have joined
	share("CN=friend")
	share(dataone.Public)
	counts(5, 4)
}

func TestANoteThatComesLateSuspendsAGroupThatTookItsName(t *testing.T) {
	lab := func(member Caller) *SaveGroup {
		return &SaveGroup{Group: dataone.Group{Subject: "CN=lab,DC=groups", Name: "Lab", Members: []string{member.Subject}}}
	}
	lost, backup := newHistory(t), newHistory(t).restore()
	lost.must(lost.try(theOwner, lab(theOwner)))
	backup.do(&Resume{})
	backup.report()
	backup.must(backup.try(aStranger, lab(aStranger)))

	op := &RestoreNotes{Node: "a"}
	lost.view(func(v *View) { op.Notes = v.NotesAfter(0, 1<<20) })
	backup.do(op)
	backup.view(func(v *View) {
		if v.principal(aStranger).is("CN=lab,DC=groups") {
			t.Error("the stranger acts as the group")
		}
	})
}
