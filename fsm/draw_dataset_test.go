package fsm

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/terms"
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
		if d.keepsDatasets() {
			op.Meta.FormatID = rarely(d, formatFor(op.Meta.Identifier), op.Meta.FormatID)
		}
		if n := d.registry.node(c.Via); n != nil {
			op.Run = rarely(d, n.Run, "ended")
		}
		return c, op
	})
	drawing(12, func(d draw) (Caller, *Publish) {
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
	drawRecordCommands()
	drawDOICommands()
	drawReviewCommands()
}

func formatFor(pid string) string {
	switch {
	case strings.HasPrefix(pid, "eml"):
		return DublinCore
	case strings.HasPrefix(pid, "map"):
		return terms.MapFormat
	}
	return "text/csv"
}

// among mostly finds an object that passes a test.
func (d draw) among(passes func(*Object) bool) string {
	var pids []string
	for o := range d.Objects("") {
		if passes(o) {
			pids = append(pids, o.Meta.Identifier)
		}
	}
	if len(pids) == 0 {
		return d.existing()
	}
	return rarely(d, pick(d, pids...), d.existing())
}

func (d draw) description() string {
	return d.among(func(o *Object) bool { return o.Place().Describes != 0 })
}

// record returns the one that a description is in, or an empty one.
func (d draw) record(pid string) *Dataset { return cmp.Or(d.DatasetOf(d.Object(pid)), new(Dataset)) }

func (d draw) entries() (entries []Entry) {
	for _, path := range []string{"a", "b", ""}[:d.below(4)] {
		pid := pick(d, d.unused("file"), d.among(func(o *Object) bool { return !o.Kept }), d.pid())
		if !slices.ContainsFunc(entries, func(e Entry) bool { return e.ID == pid }) {
			entries = append(entries, Entry{ID: pid, Path: path, Restrict: rarely(d, false, true)})
		}
	}
	return entries
}

func (d draw) embargo() dataone.Time {
	return pick(d, 0, d.Now().Add(time.Hour), d.Now().Add(time.Second))
}

func drawRecordCommands() {
	manager := func(d draw) Caller { return pick(d, d.user(), admin) }
	drawing(10, func(d draw) (Caller, *PublishVersion) {
		sum := metadata("").Checksum
		op := &PublishVersion{Metadata: Examined{d.unused("eml"), sum}, Map: Examined{d.unused("map"), sum}, Early: rarely(d, false, true)}
		op.Files, op.Grant, op.Embargo = pick(d, nil, nil, d.entries()), pick(d, nil, d.edit().Grant), rarely(d, 0, d.embargo())
		if record := d.record(d.description()); record.Versions > 0 {
			op.Base, op.Patterns = rarely(d, d.Version(record, d.Newest(record)).ID(), "", d.existing()), record.Decisions.Patterns
		}
		return d.author(), op
	})
	drawing(5, func(d draw) (Caller, *Adopt) {
		metadata := d.among(func(o *Object) bool { return d.IsMetadata(&o.Meta) })
		if d.below(2) == 0 {
			return cn, &Adopt{PID: metadata, Metadata: ""}
		}
		pid := d.among(func(o *Object) bool { return o.IsMap() && o.Place().Describes == 0 })
		return cn, &Adopt{PID: pid, Metadata: metadata, Files: d.entries(), Patterns: d.record(metadata).Decisions.Patterns}
	})
	drawing(1, func(d draw) (Caller, *Continue) { return cn, &Continue{PID: d.description()} })
	drawing(1, func(d draw) (Caller, *CloseLeftovers) {
		return cn, &CloseLeftovers{PIDs: []string{d.pid(), d.pid()}, Last: d.below(2) == 0}
	})
	drawing(3, func(d draw) (Caller, *Share) {
		return manager(d), &Share{ID: d.description(), Edit: d.edit(), AllVersions: pick(d, false, false, true), Replicas: rarely(d, nil, new(int32(1)))}
	})
	drawing(2, func(d draw) (Caller, *Restrict) {
		op := &Restrict{ID: d.description(), Lift: pick(d, false, true), Patterns: pick(d, nil, []string{"a"})}
		record := d.record(op.ID)
		for e := range d.EveryFile(record) {
			op.PIDs = pick(d, op.PIDs, []string{e.ID})
		}
		op.Lists = record.Lists
		return manager(d), op
	})
	drawing(5, func(d draw) (Caller, *SetEmbargo) {
		return manager(d), &SetEmbargo{ID: d.description(), Until: d.embargo()}
	})
	drawing(2, func(d draw) (Caller, *Withdraw) {
		return manager(d), &Withdraw{ID: d.description(), Version: d.below(3), Reason: pick(d, "", "wrong")}
	})
}
