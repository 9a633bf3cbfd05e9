package fsm

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

func grantedTo(pid string, subjects ...string) *Register {
	m := metadata(pid)
	m.AccessPolicy = new(readBy(subjects...))
	return &Register{Meta: m}
}

func (m *machine) finishSweeps() {
	for busy := true; busy; {
		m.pass(0)
		m.view(func(v *View) { busy = len(v.firstKeys(sweeps.key(), nil, 1)) > 0 })
	}
}

func (m *machine) listedFor(subject string) (pids []string) {
	m.view(func(v *View) {
		list, err := v.ListObjects(context.Background(), Caller{Subject: v.Normal(subject)}, ObjectFilter{Page: Page{Count: 10}})
		m.must(err)
		for _, o := range list.Objects {
			pids = append(pids, o.Identifier)
		}
	})
	return pids
}

func TestAnUpgradeRespellsWhatIsStoredUnderASubject(t *testing.T) {
	const quoted, escaped, lab = `CN="Example, Ana",DC=org`, `CN=Example\, Ana,DC=org`, `CN=L\61b`
	m := newMachine(t)
	m.report(Enrol{})
	m.must(m.try(Caller{Subject: "CN=owner"}, &SaveGroup{Group: dataone.Group{Subject: lab, Name: "Lab", Members: []string{quoted}}}))
	m.do(grantedTo("direct", quoted))
	m.do(grantedTo("through-lab", "CN=Lab"))
	m.do(grantedTo("through-its-old-name", lab))
	m.must(m.try(admin, &Revoke{Subject: `CN=M\61llory`}))
	if listed := m.listedFor(escaped); listed != nil {
		t.Fatalf("format 1 lists %v", listed)
	}
	m.do(Upgrade(2))
	m.finishSweeps()
	// The group is suspended, since it would come by what was granted to another's name.
	if listed := m.listedFor(escaped); !slices.Equal(listed, []string{"direct"}) {
		t.Errorf("format 2 lists %v", listed)
	}
	if err := m.try(Caller{Subject: "CN=Mallory"}, &Reserve{IDs: []string{"x"}}); !errors.Is(err, dataone.InvalidToken) {
		t.Errorf("a revoked token: %v", err)
	}
}

func TestAGroupKeepsItsRightsUnderItsNewSpelling(t *testing.T) {
	const lab = `CN="Lab, North"`
	m := newMachine(t)
	m.report(Enrol{})
	m.must(m.try(Caller{Subject: "CN=owner"}, &SaveGroup{Group: dataone.Group{Subject: lab, Name: "Lab", Members: []string{"CN=member"}}}))
	m.do(grantedTo("doc", lab))
	m.do(Upgrade(2))
	m.finishSweeps()
	if listed := m.listedFor("CN=member"); !slices.Equal(listed, []string{"doc"}) {
		t.Errorf("the member lists %v", listed)
	}
}

func TestAnUpgradeLearnsOfEveryoneWhoNamedAPerson(t *testing.T) {
	m, squatter := newMachine(t), Caller{Subject: "CN=squatter", Via: "a"}
	m.report(Enrol{})
	bait := grantedTo("bait", "CN=carol").Meta
	bait.RightsHolder = squatter.Subject
	m.must(m.try(squatter, &Create{Meta: bait}))
	m.do(grantedTo("doc", "CN=carol"))
	m.do(Upgrade(2))
	for _, when := range []string{"before its sweep", "after it"} {
		err := m.try(squatter, &SaveGroup{Group: dataone.Group{Subject: "CN=carol", Name: "Not Carol"}})
		if !errors.Is(err, dataone.IdentifierNotUnique) {
			t.Errorf("%s: %v", when, err)
		}
		m.finishSweeps()
	}
}

func TestSweepsKeepTheirPlaceAndTakeTurns(t *testing.T) {
	m := upgraded(t)
	m.report(Enrol{})
	for i := range 3 * tickWork {
		m.do(&Register{Meta: metadata(fmt.Sprintf("%06d", i))})
	}
	m.finishSweeps()
	stranger, doc := Caller{Subject: "CN=stranger"}, nodeDocument("waiting")
	m.must(m.try(stranger, &RegisterNode{Document: doc}))
	doc.Description = "changed"
	m.must(m.try(stranger, &UpdateNode{Document: doc}))
	m.view(func(v *View) {
		if due := v.firstKeys(sweeps.key(), nil, 1); due != nil {
			t.Errorf("an unapproved node began the sweep %q", due)
		}
	})
	last := fmt.Sprintf("%06d", 3*tickWork-1)
	for round := 0; m.object(last).Copy("b") == nil; round++ {
		if round == 20 {
			t.Fatal("the last object is never reached")
		}
		for _, id := range []string{"b", "c", "d", "e", "f", "g"} { // each asks for sweeps again
			flapping := nodeDocument(id)
			flapping.Description, flapping.Replicate = fmt.Sprint(round), id == "b"
			m.must(m.try(Caller{Subject: id, Role: MemberNode}, &Enrol{Document: flapping, Free: 1 << 40}))
		}
		m.pass(0)
	}
}

func withAnyGroupName(t *testing.T) *machine {
	m := upgraded(t)
	m.do(&Configure{Changes: map[string]string{"group-suffix": "none"}})
	return m
}

func saveGroup(subject string, members ...string) *SaveGroup {
	return &SaveGroup{Group: dataone.Group{Subject: subject, Name: "A group", Members: members}}
}

func TestWhetherANameIsFreeDoesNotDependOnHowEntriesAreCommitted(t *testing.T) {
	owner := Caller{Subject: "CN=owner", Via: "a"}
	var digests []api.Digest
	for _, together := range []bool{false, true} {
		m := withAnyGroupName(t)
		m.report(Enrol{})
		m.do(&Configure{Changes: map[string]string{"default-replicas": "1"}})
		for _, op := range []Op{&Create{Meta: grantedTo("doc", "CN=lab").Meta}, saveGroup("CN=lab")} {
			m.index++
			results, err := m.Apply(m.index, int64(m.now), [][]byte{m.command(owner, op)})
			m.must(err)
			_, err = Result(results[0])
			if m.must(err); !together {
				m.must(m.Commit())
			}
		}
		m.must(m.Commit())
		digests = append(digests, m.digest())
	}
	if digests[0] != digests[1] {
		t.Error("the states differ")
	}
}

func TestBelongingToASubmitterFreesNoName(t *testing.T) {
	for _, submitter := range []string{dataone.Public, dataone.AuthenticatedUser, "CN=uploader"} {
		m, eve := withAnyGroupName(t), Caller{Subject: "CN=eve"}
		m.report(Enrol{})
		doc := metadata("doc")
		doc.Submitter = submitter
		m.do(&Synchronize{Node: "a", Meta: doc})
		_ = m.try(eve, saveGroup(submitter, eve.Subject)) // which only the last allows
		if err := m.try(eve, saveGroup(doc.RightsHolder, eve.Subject)); !errors.Is(err, dataone.IdentifierNotUnique) {
			t.Errorf("submitted by %s: %v", submitter, err)
		}
	}
}

func TestAnUpgradeGivesNoGroupWhatWasMeantForAnotherSpelling(t *testing.T) {
	const theirs, hers = `CN="Example, Ana"`, `CN=Example\, Ana`
	owner, eve, node := Caller{Subject: "CN=owner", Via: "a"}, Caller{Subject: "CN=eve"}, nodeDocument("b")
	node.Subjects = []string{theirs}
	for meant, before := range map[string]func(*machine){
		"a grant": func(m *machine) { m.must(m.try(owner, &Create{Meta: grantedTo("doc", theirs).Meta})) },
		"a membership": func(m *machine) {
			m.must(m.try(owner, saveGroup("CN=lab", theirs)))
			m.do(grantedTo("doc", "CN=lab"))
		},
		"a node": func(m *machine) {
			m.do(&RegisterNode{Document: node})
			doc := metadata("doc")
			doc.AuthoritativeMemberNode = "b"
			m.do(&Register{Meta: doc})
		},
	} {
		t.Run(meant, func(t *testing.T) {
			m, group := newMachine(t), saveGroup(hers, eve.Subject, `CN=\65va`)
			group.Group.RightsHolders = []string{eve.Subject, owner.Subject}
			m.report(Enrol{})
			before(m)
			m.must(m.try(eve, group))
			m.do(Upgrade(2))
			m.finishSweeps()
			group.Update = true
			if err := m.try(eve, group); !errors.Is(err, dataone.NotAuthorized) {
				t.Error("its maker revived it:", err)
			}
			if listed := append(m.listedFor(eve.Subject), m.listedFor("CN=eva")...); listed != nil {
				t.Errorf("its members list %v", listed)
			}
		})
	}
}

func TestAnAdministratorRevivesASuspendedGroup(t *testing.T) {
	m, group := newMachine(t), saveGroup("CN=Lab", "CN=member")
	m.report(Enrol{})
	m.must(m.try(admin, group))
	m.do(grantedTo("doc", "CN=Lab"))
	m.do(grantedTo("other", `CN="Lab"`))
	m.do(Upgrade(2))
	m.finishSweeps()
	m.view(func(v *View) {
		if got := v.SuspendedGroups(); !slices.Equal(got, []string{"CN=Lab"}) {
			t.Error("suspended:", got)
		}
	})
	group.Update = true
	m.must(m.try(admin, group))
	if listed := m.listedFor("CN=member"); len(listed) != 2 {
		t.Errorf("the member lists %v", listed)
	}
}

func TestAnAdministratorsEditLetsNoGroupSpeakForANode(t *testing.T) {
	m, eve, doc := withAnyGroupName(t), Caller{Subject: "CN=eve"}, nodeDocument("a")
	doc.Subjects = []string{"CN=node"}
	m.must(m.try(eve, saveGroup("CN=node", eve.Subject)))
	m.must(m.try(admin, &SaveGroup{Group: saveGroup("CN=node", eve.Subject).Group, Update: true}))
	m.must(m.try(admin, &RegisterNode{Document: doc}))
	if err := m.try(eve, &UpdateNode{Document: doc}); !errors.Is(err, dataone.NotAuthorized) {
		t.Error(err)
	}
}
