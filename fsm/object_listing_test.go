package fsm

import (
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/cairn-federation/cairn/dataone"
)

// The model walks the objects themselves, and so knows no bucket, tally or count of kinds.
func checkListing(t *rapid.T, v *View, all map[string]*Object) {
	pick := func(list ...string) string { return rapid.SampledFrom(list).Draw(t, "filter") }
	caller := rapid.SampledFrom([]Caller{admin, {}, {Subject: "CN=owner"}, {Subject: "CN=lab"}}).Draw(t, "caller")
	f := ObjectFilter{FormatID: pick("", "", DublinCore), Authority: pick("", "", "b"), Holder: pick("", "", "c")}
	moment := rapid.OneOf(rapid.Just(0), rapid.IntRange(0, 200))
	f.From, f.To = ago(v, moment.Draw(t, "from")), ago(v, moment.Draw(t, "to"))
	var want []*Object
	for _, o := range all {
		m := &o.Meta
		if at := m.DateSysMetadataModified; !o.Deleted && at >= f.From && (f.To == 0 || at < f.To) && v.principal(caller).may(m, dataone.Read) &&
			slices.Contains([]string{"", m.FormatID}, f.FormatID) && slices.Contains([]string{"", m.AuthoritativeMemberNode}, f.Authority) &&
			(slices.Contains([]string{"", m.AuthoritativeMemberNode}, f.Holder) || o.HeldBy(f.Holder)) {
			want = append(want, o)
		}
	}
	slices.SortFunc(want, func(a, b *Object) int { return int(a.Row - b.Row) })
	f.Start, f.Count = rapid.IntRange(0, len(want)).Draw(t, "start"), rapid.IntRange(0, 3).Draw(t, "count")
	list, err := v.ListObjects(t.Context(), caller, f)
	if err != nil || list.Total != len(want) ||
		!slices.EqualFunc(list.Objects, cut(want, f.Page), func(got dataone.ObjectInfo, o *Object) bool { return got.Identifier == o.Meta.Identifier }) {
		t.Fatalf("%+v lists %+v, %v; there are %d", f, list, err, len(want))
	}
}

func ago(v *View, milliseconds int) dataone.Time {
	if milliseconds == 0 {
		return 0
	}
	return v.Now() - dataone.Time(milliseconds)
}

func TestListingsAgreeWithTheObjectsAcrossBuckets(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := newMachine(t)
		for _, node := range []string{"a", "b", "c"} {
			m.must(m.try(Caller{Subject: node, Role: MemberNode}, &Enrol{Document: nodeDocument(node), Free: 1 << 40}))
		}
		for range 100 {
			pid := fmt.Sprint(rapid.IntRange(0, 20).Draw(t, "pid"))
			meta, target := metadata(pid), Target{ID: pid}
			meta.AuthoritativeMemberNode = rapid.SampledFrom([]string{"a", "b"}).Draw(t, "node")
			meta.FormatID = rapid.SampledFrom([]string{"text/csv", DublinCore}).Draw(t, "format")
			m.view(func(v *View) {
				if o := v.Object(pid); o != nil {
					target.SerialVersion = o.Meta.SerialVersion
				}
			})
			rule := dataone.AccessRule{Subjects: []string{rapid.SampledFrom([]string{"public", "CN=lab"}).Draw(t, "reader")}, Permissions: []dataone.Permission{dataone.Read}}
			ops := []Op{&Register{Meta: meta}, &Register{Meta: meta}, &SetAccess{Target: target, Policy: dataone.AccessPolicy{Allow: []dataone.AccessRule{rule}}},
				&ReportReplica{PID: pid, Node: "c", Status: dataone.Completed}, &Delete{ID: pid}}
			m.current.counters.Changes += bucketRows / 8                       // so that few objects fill many buckets
			_ = m.try(admin, ops[rapid.IntRange(0, len(ops)-1).Draw(t, "op")]) // many are refused
			m.view(func(v *View) { checkListing(t, v, objects(v)) })
		}
	})
}

func TestABucketWithoutKindCountsIsCountedRowByRow(t *testing.T) {
	m := newMachine(t)
	m.do(&Register{Meta: metadata("x")})
	batch := m.engine.NewBatch()
	m.must(batch.DeleteRange(kindCounts.key(), kindCounts.key().end()))
	m.must(batch.Set(bucketKey(listing, 1), encode(bucket{Version: 1, Earliest: m.now, Latest: m.now})))
	m.must(batch.Commit(0))
	m.do(&Register{Meta: metadata("y")})
	m.view(func(v *View) {
		if list, err := v.ListObjects(t.Context(), admin, ObjectFilter{}); err != nil || list.Total != 2 {
			t.Errorf("got %+v, %v", list, err)
		}
	})
}
