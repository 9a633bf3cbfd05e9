package fsm

import (
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/access"
)

func (d draw) edit() access.Edit {
	right := access.Right{Subject: pick(d, "public", d.subject()), Permission: rarely(d, pick(d, dataone.Read, dataone.Write), odd)}
	return pick(d, access.Edit{Grant: []access.Right{right}}, access.Edit{Limit: []access.Right{right}}, access.Edit{Private: true},
		access.Edit{Revoke: []string{right.Subject}}, access.Edit{RightsHolder: d.subject()}, access.Edit{Archive: true})
}

// unused returns the first name with a prefix that is not registered.
func (d draw) unused(prefix string) string {
	for d.name(prefix).registered() {
		prefix += "+"
	}
	return prefix
}

// author is mostly whoever has begun a dataset.
func (d draw) author() Caller {
	c := d.user()
	for _, part := range []string{"map", "eml"} {
		if r := d.name(d.unused(part)).Reservation; r != nil {
			c.Subject = rarely(d, r.Holder, c.Subject)
		}
	}
	return c
}

// nextDraft is first the metadata and then the map, so that many a dataset gets both.
func (d draw) nextDraft() string {
	for _, part := range []string{"eml", "map"} {
		if d.ReadyDraft(d.author(), d.unused(part)) == nil {
			return d.unused(part)
		}
	}
	return d.unused("file")
}

func drawDatasetCommands() {
	drawing(12, func(d draw) (Caller, *SaveDraft) {
		c, op := d.author(), &SaveDraft{Meta: d.metadata(false), Attempt: rarely(d, "", "late"), Run: "unknown"}
		c.Via = d.node()
		for _, n := range d.registry.nodes {
			if n.Run != "" && n.reliable() && !n.Draining && !n.Awaited {
				c.Via = rarely(d, n.Identifier(), c.Via)
			}
		}
		op.Meta.Identifier = rarely(d, d.nextDraft(), d.pid())
		op.Meta.Obsoletes = pick(d, "", "", d.existing())
		if n := d.registry.node(c.Via); n != nil {
			op.Run = rarely(d, n.Run, "ended")
		}
		return c, op
	})
	drawing(6, func(d draw) (Caller, *Publish) {
		sum := metadata("").Checksum
		op := &Publish{Metadata: Examined{d.unused("eml"), sum}, Map: Examined{d.unused("map"), sum}, Early: rarely(d, false, true)}
		op.Members = pick(d, nil, []string{d.unused("file")}, []string{d.existing()})
		op.Grant = pick(d, nil, d.edit().Grant)
		return d.author(), op
	})
	drawing(3, func(d draw) (Caller, *Amend) {
		parts := []Amendment{{d.edit(), []string{d.existing(), d.existing()}}, {d.edit(), []string{d.existing()}}}
		return pick(d, d.user(), admin), &Amend{Newest: pick(d, nil, []string{d.existing()}), Parts: parts}
	})
}
