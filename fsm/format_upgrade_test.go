package fsm

import (
	"bytes"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/testenv"
)

func upgraded(t tester) *machine {
	m := newMachine(t)
	m.do(Upgrade(NewestFormat()))
	return m
}

func TestFromFormat2TheDefaultsAreTheLogsAndNotTheBinarys(t *testing.T) {
	m := newMachine(t)
	settings := DefaultSettings()
	settings.MaxReservations = 7
	m.do(&upgrade{Format: 2, Settings: settings, Formats: []dataone.ObjectFormat{{ID: "text/csv", Name: "Theirs"}, {ID: "new", Name: "New"}}})
	for _, when := range []string{"at once", "after a restart"} {
		m.view(func(v *View) {
			var names []string
			for _, f := range v.Formats() {
				names = append(names, f.Name)
			}
			if !slices.Equal(names, []string{"New", "Theirs"}) || v.Settings().MaxReservations != 7 || v.ClusterFormat() != 2 {
				t.Errorf("%s: format %d has %v and %+v", when, v.ClusterFormat(), names, v.Settings())
			}
		})
		m.reopen(m.fs)
	}
}

func TestAClusterWithNoListOfItsOwnGetsDataONEs(t *testing.T) {
	upgraded(t).view(func(v *View) {
		for _, id := range []string{"application/vnd.apache.parquet", "text/x-python"} {
			if _, listed := v.Format(id); !listed {
				t.Error(id, "is not listed")
			}
		}
	})
}

func TestAnUpgradeKeepsTheSettingsAndAListOfTheClustersOwn(t *testing.T) {
	m := newMachine(t)
	m.do(&ImportFormats{Formats: []dataone.ObjectFormat{{ID: "text/csv", Name: "Ours", Type: dataone.FormatMetadata}}})
	m.do(&Configure{Changes: map[string]string{"default-replicas": "5"}})
	var before, after []dataone.ObjectFormat
	m.view(func(v *View) { before = v.Formats() })
	m.do(Upgrade(2))
	m.view(func(v *View) {
		after = v.Formats()
		if v.Settings().DefaultReplicas != 5 || !reflect.DeepEqual(before, after) {
			t.Errorf("it has %+v, and %d formats for %d", v.Settings(), len(after), len(before))
		}
	})
}

func TestFormat3ReplicatesEverySizeUnlessTheOperatorChoseALimit(t *testing.T) {
	for before, after := range map[string]string{"1073741824": "none", "5000": "5000"} {
		m := newMachine(t)
		m.do(Upgrade(2))
		m.do(&Configure{Changes: map[string]string{"replicate-up-to": before}})
		m.do(Upgrade(3))
		m.view(func(v *View) {
			if got := v.Settings().Text()["replicate-up-to"]; got != after {
				t.Errorf("%s became %s, not %s", before, got, after)
			}
		})
	}
}

// storeRefusal leaves a result as a release with other words would.
func storeRefusal(m *machine, refusal *dataone.Error) api.Digest {
	_, err := m.Apply(m.index+1, int64(m.now), nil)
	m.must(err)
	m.txn.saveResult(resultKey(m.txn.counters.Generation, RequestID{0xff}), "", refusal)
	m.must(m.Commit())
	return m.digest()
}

func TestFromFormat2TheWordingOfARefusalIsNotHashed(t *testing.T) {
	for format, start := range map[int]func(tester) *machine{1: newMachine, 2: upgraded} {
		worded := storeRefusal(start(t), dataone.NotFound.Errorf("no such object"))
		reworded := storeRefusal(start(t), dataone.NotFound.Errorf("there is no such object"))
		another := storeRefusal(start(t), dataone.NotAuthorized.Errorf("no such object"))
		if (worded == reworded) != (format == 2) || worded == another {
			t.Errorf("in format %d, wording is ignored: %v; the exception is: %v", format, worded == reworded, worded == another)
		}
	}
}

func TestOnlyACNSendsTheCoordinatorsCommands(t *testing.T) {
	var own []string
	m := upgraded(t)
	for _, row := range commands[1:] {
		if row.sender != coordinators {
			continue
		}
		op := reflect.New(reflect.TypeOf(row.op).Elem()).Interface().(Op)
		own = append(own, reflect.TypeOf(op).Elem().Name())
		for _, c := range []Caller{{}, {Subject: "CN=owner"}, {Subject: "a", Role: MemberNode}, admin, {Subject: cn.Subject, Role: Administrator, Node: cn.Node}} {
			if err := CheckProposal(NewestFormat(), c, op); !errors.Is(err, dataone.NotAuthorized) {
				t.Errorf("%T may be proposed by %+v: %v", op, c, err)
			}
			if err := m.try(c, op); !errors.Is(err, dataone.NotAuthorized) {
				t.Errorf("%T is applied for %+v: %v", op, c, err)
			}
		}
	}
	if got, want := strings.Join(own, " "), "Begin Tick ObserveNode SetCoordinators Audited Delivered Preserve Derive Harvested upgrade Reconcile NoteIncident HarvestLog DropStray Rewind Narrow RestoreNotes Reported EndGathering Adopt Continue CloseLeftovers SendDOIs SentDOIs ReviewDOIs MovePortal NoteBackup"; got != want {
		t.Errorf("they are %s, not %s", got, want)
	}
	first := newMachine(t)
	if err := first.try(admin, Upgrade(2)); !errors.Is(err, dataone.NotAuthorized) || first.ClusterFormat() != 1 {
		t.Errorf("an administrator's own upgrade: %v", err)
	}
}

func TestACommandOfANewerFormatSaysToUpgrade(t *testing.T) {
	op := &Reserve{IDs: []string{"x"}}
	row := &commands[numberOf(op)]
	row.since = 2 // as if it were new
	defer func() { row.since = 1 }()
	m := newMachine(t)
	for _, err := range []error{CheckProposal(1, admin, op), m.try(admin, op), CheckProposal(1, cn, Upgrade(2))} {
		if !errors.Is(err, dataone.NotImplemented) || !strings.Contains(err.Error(), "`cairn cluster upgrade`") {
			t.Errorf("in format 1: %v", err)
		}
	}
	m.do(Upgrade(2))
	m.must(errors.Join(CheckProposal(2, admin, op), m.try(admin, op)))
}

func TestBadSyntaxIsNotProposed(t *testing.T) {
	doc := nodeDocument("a")
	doc.BaseURL = "http://127.0.0.1:1:2/mn"
	for _, op := range []Op{&Enrol{Document: doc}, &RegisterNode{doc}, &UpdateNode{doc}, &AddWatch{Watch{Webhook: doc.BaseURL}},
		&Register{}, &Synchronize{}, &UpdateMetadata{}, &SaveAccount{}, &SaveGroup{}, &Configure{map[string]string{"audit-every": "often"}}} {
		if err := CheckProposal(1, admin, op); !errors.Is(err, dataone.InvalidRequest) && !errors.Is(err, dataone.InvalidSystemMetadata) {
			t.Errorf("%T: %v", op, err)
		}
	}
}

func TestAnUpgradeSurvivesAPowerCutWithoutBeingFlushed(t *testing.T) {
	m := upgraded(t)
	testenv.Await(t, "the format to reach the disk", time.Minute, func() bool {
		after, err := Open(m.fs.CrashClone(vfs.CrashCloneCfg{}), "/state", hclog.NewNullLogger())
		m.must(err)
		defer func() { m.must(after.Close()) }()
		return after.ClusterFormat() == NewestFormat()
	})
}

func TestAStateOfALaterFormatIsRefusedByName(t *testing.T) {
	later := upgraded(t)
	batch := later.engine.NewBatch()
	withNewField := map[int]int{1: int(NewestFormat()) + 1, 2: 99, 99: 1}
	later.must(errors.Join(batch.Set(header.key(), encode(withNewField)), batch.Commit(1)))
	_, refusedSnapshot := newMachine(t).Import(bytes.NewReader(exported(later)))
	later.must(later.Close())
	_, refusedStart := Open(later.fs, "/state", hclog.NewNullLogger())
	for _, err := range []error{refusedSnapshot, refusedStart} {
		if err == nil || !strings.Contains(err.Error(), "run a newer one") {
			t.Errorf("got %v", err)
		}
	}
}

// The step to format 2 changes groups, and starts a sweep of every object. Neither may happen twice.
func TestARaiseRunsOnlyTheStepsThatTheStateLacks(t *testing.T) {
	stocked := func() *machine {
		m := newMachine(t)
		m.must(m.try(Caller{Subject: "a", Role: MemberNode}, &Enrol{Document: nodeDocument("a")}))
		m.must(m.try(admin, &Register{Meta: metadata("object")}))
		return m
	}
	expect := func(m *machine, after string, format byte, sweeping bool) {
		t.Helper()
		m.view(func(v *View) {
			if v.ClusterFormat() != format || v.counters.Upgrading != sweeping || v.Settings().TrashRetention == 0 {
				t.Errorf("after %s: format %d, sweeping %v, %+v", after, v.ClusterFormat(), v.counters.Upgrading, v.Settings())
			}
		})
	}

	atOnce := stocked()
	atOnce.do(Upgrade(3))
	expect(atOnce, "a raise from 1 to 3", 3, true)

	inTurn := stocked()
	inTurn.do(Upgrade(2))
	for range 5 {
		inTurn.pass(time.Second)
	}
	expect(inTurn, "a raise from 1 to 2, and its sweep", 2, false)
	inTurn.do(Upgrade(3))
	expect(inTurn, "a raise from 2 to 3", 3, false)
}

func TestARaiseFrom2To3LetsNoGroupSpeakForANode(t *testing.T) {
	m, eve, doc := newMachine(t), Caller{Subject: "CN=eve"}, nodeDocument("a")
	m.do(Upgrade(2))
	doc.Subjects = []string{"CN=node"}
	m.must(m.try(eve, saveGroup("CN=node", eve.Subject)))
	m.must(m.try(admin, &RegisterNode{Document: doc}))
	m.do(Upgrade(3))
	if err := m.try(eve, &UpdateNode{Document: doc}); !errors.Is(err, dataone.NotAuthorized) {
		t.Errorf("a member of the group changes the node: %v", err)
	}
}
