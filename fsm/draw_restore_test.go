package fsm

import (
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone"
)

func (d draw) laterRights() Rights {
	m := d.metadata(true)
	return RightsOf(&m)
}

func drawRestoreCommands() {
	drawing(1, func(d draw) (Caller, *NoteBackup) {
		return cn, &NoteBackup{CN: pick(d, "cn1", "cn2"), Every: time.Hour, Taken: pick(d, 0, d.Now())}
	})
	drawing(3, func(d draw) (Caller, *Narrow) {
		return cn, &Narrow{Node: d.node(), Rights: d.laterRights(), Unread: rarely(d, false, true)}
	})
	drawing(2, func(d draw) (Caller, *RestoreNotes) {
		rights := d.laterRights()
		note := Note{At: d.Now() + pick[dataone.Time](d, -1000, 1), Lifted: rarely(d, false, true)}
		note.Fact = pick(d,
			fact{Kind: factTokens, Name: "CN=lab"},
			fact{factMember, "CN=lab", d.user().Subject},
			fact{factGroupHolder, "CN=lab", d.user().Subject},
			mappingFact("CN=owner", "CN=other"),
			fact{Kind: factVerified, Name: d.user().Subject},
			fact{Kind: factNode, Name: pick(d, "std", "gone", d.node())},
			fact{Kind: factOrigin, Other: "https://data.test"},
			fact{Kind: factWebhookHost, Other: "hooks.test"},
			fact{factWatch, d.user().Subject, "watch"},
			fact{factAuthority, d.node(), d.node()},
			fact{Kind: factUnjoined, Name: pick(d, "gone", d.node())},
			fact{factFreeName, "CN=lab", d.user().Subject},
			fact{Kind: factObject, Name: rights.PID},
		)
		if note.Fact.Kind == factObject {
			note.Rights, note.Deleted = &rights, rarely(d, false, true)
		}
		return cn, &RestoreNotes{Node: d.node(), Notes: []Note{note}}
	})
	drawing(1, func(d draw) (Caller, *Reported) { return cn, &Reported{pick(d, "std", d.node())} })
	drawing(1, func(draw) (Caller, *EndGathering) { return cn, &EndGathering{} })
	drawing(3, func(d draw) (Caller, *Resume) { return admin, &Resume{Nodes: pick(d, nil, []string{d.node()})} })
}

// checkWaits compares the counts of waiting objects with the objects. Once the gathering has ended,
// no object may be served that an awaited node holds.
func checkWaits(t tester, v *View, all map[string]*Object) {
	waiting := map[string]int64{}
	for pid, o := range all {
		for _, node := range o.Waits {
			waiting[node]++
		}
		if !v.Gathering() && o.Original == "" && !o.Waiting() && slices.ContainsFunc(o.Copies, v.isOnAwaitedNode) {
			t.Fatal(pid, "is on an awaited node, and does not wait")
		}
	}
	for _, n := range v.Nodes() {
		if id := n.Identifier(); v.Usage(id).Waiting != waiting[id] {
			t.Fatal(waiting[id], "objects wait for", id, "and it counts", v.Usage(id).Waiting)
		}
	}
}
