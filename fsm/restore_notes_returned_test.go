package fsm

import (
	"fmt"
	"runtime"
	"slices"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
)

// Any user can make such notes, and every CN must apply them after a restore.
func TestNotesOnALargeGroupRewriteItOnce(t *testing.T) {
	lab := dataone.Group{Subject: "CN=lab", Name: "Lab", RightsHolders: []string{theOwner.Subject}}
	for i := range 4000 {
		lab.Members = append(lab.Members, fmt.Sprintf("CN=member %d,DC=example", i))
	}
	lost, backup := newHistory(t), newHistory(t)
	lost.do(&SaveGroup{Group: lab})
	backup.do(&SaveGroup{Group: lab})
	lab.Members = lab.Members[:1]
	lost.do(&SaveGroup{Group: lab, Update: true})
	op := &RestoreNotes{Node: "a"}
	lost.view(func(v *View) { op.Notes = v.NotesAfter(0, 1<<20) })
	backup.restore()

	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	backup.do(op)
	runtime.ReadMemStats(&after)
	if spent := (after.TotalAlloc - before.TotalAlloc) >> 20; spent > 200 {
		t.Errorf("%d notes took %d MiB", len(op.Notes), spent)
	}
	backup.view(func(v *View) {
		if group, _ := get[dataone.Group](v, groups.of("CN=lab")); !slices.Equal(group.Members, lab.Members) {
			t.Errorf("the group has %d members", len(group.Members))
		}
	})
}
