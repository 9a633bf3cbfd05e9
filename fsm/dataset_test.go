package fsm

import (
	"reflect"
	"slices"
	"strconv"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// checkDatasets compares the records with what the objects say of themselves.
func checkDatasets(t *rapid.T, v *View, all map[string]*Object) {
	embargoed := 0
	for pid, o := range all {
		if hold := o.Decided().Hold; hold != nil && !access.Alike(o.Meta.AccessPolicy, hold.inForce()) {
			t.Fatalf("%s has the policy %+v under the hold %+v", pid, o.Meta.AccessPolicy, hold)
		}
		if o.opensAt() != 0 {
			embargoed++
		}
		if at, found := v.Locate(o); found != (o.Place().Describes != 0) || found && !slices.Contains(v.Version(at.Dataset, at.Number).Descriptions(), pid) {
			t.Fatalf("%s is not where it says: %+v", pid, o.Membership)
		}
		for _, number := range o.Place().FileOf {
			d := v.Dataset(number)
			if _, found := v.fileRow(d, pid); !found || o.isClosedFile() != v.has(filesIn(number, closedFiles).str(pid)) {
				t.Fatalf("the record of %s disagrees with it: %+v", pid, o.Membership)
			}
		}
	}
	if listed := len(v.firstKeys(embargoes.key(), nil, -1)); listed != embargoed {
		t.Fatalf("%d files are listed to open, not %d", listed, embargoed)
	}
}

// listsOf returns the files of every map that is in a record.
func listsOf(v *View, all map[string]*Object) map[string][]Entry {
	lists := map[string][]Entry{}
	for pid, o := range all {
		if at, found := v.Locate(o); found && at.Files.Map == pid {
			lists[pid] = slices.SortedFunc(slices.Values(v.Files(at.Dataset, at.Files.Number)), func(a, b Entry) int {
				return slices.Compare([]byte(a.ID), []byte(b.ID))
			})
		}
	}
	return lists
}

var datasetDrawers = []Op{
	&SaveDraft{}, &SaveDraft{}, &SaveDraft{}, &PublishVersion{}, &PublishVersion{}, &Adopt{}, &Adopt{}, &Share{}, &Restrict{}, &SetEmbargo{},
	&Withdraw{}, &Tick{},
}

// otherClient registers, links, shares or deletes a part of a package, as a standard client or an administrator might.
func (d draw) otherClient() (Caller, Op) {
	m := metadata(d.unused(pick(d, "eml-by-hand", "map-by-hand", "file-by-hand")))
	m.FormatID, m.Submitter, m.AccessPolicy = formatFor(m.Identifier), "CN=owner", new(d.access())
	o := d.Object(d.among(func(o *Object) bool { return o.InDataset() }))
	if o == nil {
		return admin, &Register{Meta: m}
	}
	target := Target{o.Meta.Identifier, o.Meta.SerialVersion}
	link := &SetObsoletedBy{Target: target, By: d.among(func(other *Object) bool { return other.Meta.FormatID == o.Meta.FormatID })}
	return admin, rarely(d, pick[Op](d, &Register{Meta: m}, &SetAccess{Target: target, Policy: d.access()}, link), Op(&Delete{ID: target.ID}))
}

func newDatasetMachine(t tester) *machine {
	m := newMachine(t)
	m.do(&Begin{Epoch: "first", Settings: format1Settings()})
	m.do(Upgrade(NewestFormat()))
	m.must(m.try(Caller{Subject: "a", Role: MemberNode}, &Enrol{Document: nodeDocument("a"), Run: "run"}))
	return m
}

func TestNoCommandChangesAVersionsFilesOrOpensARestrictedOne(t *testing.T) {
	var versions int
	rapid.Check(t, func(t *rapid.T) {
		m, below := newDatasetMachine(t), chooser(t)
		before, lists := map[string]*Object{}, map[string][]Entry{}
		for range 120 {
			var caller Caller
			var op Op
			m.view(func(v *View) {
				d := draw{v, below}
				if caller, op = d.otherClient(); below(3) > 0 {
					caller, op = drawers[reflect.TypeOf(pick(d, datasetDrawers...))].draw(d)
				}
				m.now = m.now.Add(pick(d, 0, 0, time.Second))
			})
			_ = m.try(caller, op) // many are refused
			m.view(func(v *View) {
				after := objects(v)
				checkDatasets(t, v, after)
				now := listsOf(v, after)
				for pid, files := range lists {
					if !slices.Equal(now[pid], files) {
						t.Fatalf("%T changed the files of %s from %v to %v", op, pid, files, now[pid])
					}
				}
				checkRestrictedStay(t, op, before, after)
				before, lists = after, now
			})
		}
		versions += len(lists)
	})
	if versions == 0 {
		t.Error("no version was made")
	}
}

func checkRestrictedStay(t *rapid.T, op Op, before, after map[string]*Object) {
	for pid, old := range before {
		if set, names := op.(*SetAccess); names && set.Target.ID == pid || old.Place().Describes != 0 || after[pid].Place().Describes != 0 {
			continue
		}
		if lift, names := op.(*Restrict); names && lift.Lift && slices.Contains(lift.PIDs, pid) {
			continue
		}
		if gained := access.Difference(old.Held().Shared, after[pid].Held().Shared).Grant; old.Decided().Restricted && len(gained) > 0 {
			t.Fatalf("%T gave the restricted %s to %v", op, pid, gained)
		}
	}
}

// publish registers a package as another client would, and adopts it.
func (m *machine) publish(name string, policy dataone.AccessPolicy, files ...string) {
	op := &Adopt{PID: "map" + name, Metadata: "eml" + name}
	for _, pid := range append([]string{op.PID, op.Metadata}, files...) {
		meta := metadata(pid)
		meta.FormatID, meta.Submitter, meta.AccessPolicy = formatFor(pid), "CN=owner", &policy
		m.must(m.try(admin, &Register{Meta: meta}))
	}
	for _, pid := range files {
		op.Files = append(op.Files, Entry{ID: pid, Path: pid})
	}
	m.do(op)
}

func (m *machine) isPublic(pid string) (public bool) {
	m.view(func(v *View) { public = access.IsPublic(&v.Object(pid).Meta) })
	return public
}

func TestAnEmbargoThatAWrongClockEndedIsResumed(t *testing.T) {
	m := newDatasetMachine(t)
	m.publish("1", dataone.AccessPolicy{}, "file")
	began := m.now
	m.must(m.try(admin, &SetEmbargo{ID: "eml1", Until: began.Add(time.Hour)}))
	for _, step := range []struct {
		do   func()
		open bool
	}{
		{func() { m.pass(59 * time.Minute) }, false},
		{func() { m.pass(1000 * time.Hour) }, true},
		{func() { m.now = began.Add(time.Minute); m.do(&Rewind{To: m.now}) }, false},
		{func() { m.pass(time.Hour) }, true},
	} {
		if step.do(); m.isPublic("file") != step.open || !m.isPublic("eml1") {
			t.Fatalf("at %s the file's being public is not %t, or the metadata is private", m.now, step.open)
		}
	}
}

func TestAMapThatIsReadLateFollowsAnEarlierClosing(t *testing.T) {
	m := newDatasetMachine(t)
	for _, pid := range []string{"eml", "map", "file"} {
		meta := metadata(pid)
		meta.FormatID, meta.Submitter, meta.AccessPolicy = formatFor(pid), "CN=owner", new(readBy("public", "CN=friend"))
		m.must(m.try(admin, &Register{Meta: meta}))
	}
	m.must(m.try(admin, &SetAccess{Target: Target{"eml", 1}, Policy: readBy("CN=friend")}))
	m.do(&Adopt{PID: "map", Metadata: "eml", Files: []Entry{{ID: "file"}}})
	if m.isPublic("file") || m.isPublic("map") {
		t.Error("the file or the map is still public")
	}
}

func TestTicksFinishAChangeThatOneCommandCannot(t *testing.T) {
	m := newDatasetMachine(t)
	var crowd, files []string
	for i := range 500 {
		crowd = append(crowd, strconv.Itoa(i)+string(slices.Repeat([]byte{'x'}, 1000)))
	}
	for i := range 140 {
		files = append(files, "file"+strconv.Itoa(1000+i))
	}
	m.publish("1", readBy(append(crowd, "public")...), files...)
	m.pass(time.Second)
	m.pass(time.Second)
	m.must(m.try(admin, &Share{ID: "eml1", Edit: access.Edit{Private: true}}))
	last := files[len(files)-1]
	if m.isPublic("eml1") || !m.isPublic(last) {
		t.Fatal("the first step has not closed the metadata, or has done it all")
	}
	if err := m.try(admin, &Share{ID: "eml1", Edit: access.Edit{Grant: []access.Right{publicRead}}}); !IsOutdated(err) {
		t.Error("a grant overtook the closing:", err)
	}
	if m.pass(time.Second); slices.ContainsFunc(files, m.isPublic) {
		t.Error("a file is still public")
	}
}
