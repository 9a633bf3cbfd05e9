package fsm

import (
	"fmt"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

func TestNoStepOfALargeChangeShowsABrokenDataset(t *testing.T) {
	m := newDatasetMachine(t)
	var files []string
	for i := range 115 {
		files = append(files, fmt.Sprint("file", i))
	}
	m.publish("1", dataone.AccessPolicy{}, files...)
	parts := append([]string{"map1"}, files...)

	// A long policy makes a few files weigh as much as very many.
	opening := access.Edit{Grant: []access.Right{publicRead}}
	for i := range 600 {
		subject := fmt.Sprintf("no#=%01000d", i) // which is soon seen to be no distinguished name
		opening.Grant = append(opening.Grant, access.Right{Subject: subject, Permission: dataone.Read})
	}
	for _, c := range []struct {
		name       string
		edit       access.Edit
		endsPublic bool
	}{{"opening", opening, true}, {"closing", access.Edit{Private: true}, false}} {
		m.must(m.try(admin, &Share{ID: "eml1", Edit: c.edit}))
		var sawHalfDone bool
		for step := 1; ; step++ {
			public := 0
			for _, pid := range parts {
				if m.isPublic(pid) {
					public++
				}
			}
			sawHalfDone = sawHalfDone || 0 < public && public < len(parts)
			if m.isPublic("eml1") && public < len(parts) {
				t.Errorf("after step %d of the %s, the dataset is public with %d of its %d parts", step, c.name, public, len(parts))
			}
			var busy bool
			m.view(func(v *View) { busy = v.DatasetOf(v.Object("eml1")).IsBusy() })
			if !busy {
				if m.isPublic("eml1") != c.endsPublic || (public > 0) != c.endsPublic {
					t.Errorf("the %s ended with %d public parts", c.name, public)
				}
				break
			}
			if step > len(parts) {
				t.Fatalf("the %s does not end", c.name)
			}
			m.do(&Continue{PID: "eml1"})
		}
		if !sawHalfDone {
			t.Errorf("no step left the %s half done, so the order of the steps was not tested", c.name)
		}
	}
}
