package fsm

import (
	"crypto/sha256"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/domain/usage"
)

// This file has COUNTER's rules for which requests count. They need to know who has just done what. So each
// clock hour has marks, under hashes of a user and what was used, and all of an hour's marks expire together.

const (
	hourMillis = dataone.Time(time.Hour / time.Millisecond)
	// doubleClick is how close to the last one a request must be to count with it.
	doubleClick = dataone.Time(30 * time.Second / time.Millisecond)
	// visitMemory is how long an hour's marks wait for late events, unless events themselves expire sooner.
	visitMemory = 24 * time.Hour
	// maxSharing bounds the datasets for which the download of one file counts.
	maxSharing = 16
	// hoursPerTick is small because each hour is a deletion of a range.
	hoursPerTick = 4
)

// Visit is what a CN found out about a request before it entered the log. It is not stored with the event.
type Visit struct {
	Agent usage.Agent `cbor:"1,keyasint"`
	// Part is terms.PartRange or terms.PartOfZip, unless the request was for one whole thing.
	Part string `cbor:"2,keyasint,omitempty"`
}

// clicks is the mark of one user's requests for one thing in one hour.
type clicks struct {
	Runs []clickRun `cbor:"1,keyasint,omitempty"`
	// Counted is set unless all the requests only continued the hour before.
	Counted bool `cbor:"2,keyasint,omitempty"`
}

// clickRun is the first and last time of requests that count as one.
type clickRun struct {
	From dataone.Time `cbor:"1,keyasint"`
	To   dataone.Time `cbor:"2,keyasint"`
}

// near returns the place of a run that a request at some time belongs to, or -1.
func (c clicks) near(at dataone.Time) int {
	return slices.IndexFunc(c.Runs, func(r clickRun) bool { return r.From-doubleClick <= at && at <= r.To+doubleClick })
}

// userOf returns who made a request: the subject or, for the public, the address and the agent.
func userOf(e *Event) key {
	if e.Subject == "" || e.Subject == dataone.Public {
		return key{}.str("").str(e.Address).str(e.UserAgent)
	}
	return key{}.str(e.Subject)
}

func visitKey(at dataone.Time, of key) key {
	hash := sha256.Sum256(of)
	return append(visits.at(int64(at/hourMillis)), hash[:16]...)
}

// click remembers a request. It reports whether the request counts, and whether one like it has counted in this hour.
func (t *txn) click(e *Event) (counts, again bool) {
	action := e.Name
	switch {
	case e.Visit.Part == terms.PartOfZip:
		action = terms.PartOfZip
	case action == terms.UseDownload:
		action = terms.EventRead
	}
	thing := userOf(e).str(action).str(e.Identifier)
	k := visitKey(e.Time, thing)
	mark, found := get[clicks](&t.View, k)
	if !found {
		t.openHour(e.Time)
	}
	again = mark.Counted
	if i := mark.near(e.Time); i >= 0 {
		mark.Runs[i] = clickRun{min(mark.Runs[i].From, e.Time), max(mark.Runs[i].To, e.Time)}
	} else {
		resumes := e.Visit.Part == terms.PartRange && (found || t.has(visitKey(e.Time-hourMillis, thing)))
		counts = !resumes && !t.isNearInOtherHour(e.Time, thing)
		mark.Runs, mark.Counted = append(mark.Runs, clickRun{e.Time, e.Time}), mark.Counted || counts
	}
	t.set(k, encode(mark))
	return counts, again
}

func (v *View) isNearInOtherHour(at dataone.Time, thing key) bool {
	return slices.ContainsFunc([]dataone.Time{at - doubleClick, at + doubleClick}, func(other dataone.Time) bool {
		if other/hourMillis == at/hourMillis {
			return false
		}
		mark, _ := get[clicks](v, visitKey(other, thing))
		return mark.near(at) >= 0
	})
}

// countVisit counts a read, a view or a zip of an object, if COUNTER's rules let it count.
func (t *txn) countVisit(e *Event, o *Object) {
	if o == nil || e.Visit.Agent != usage.Browser && e.Visit.Agent != usage.Script {
		return
	}
	counts, again := t.click(e)
	if !counts {
		return
	}
	sentBytes := e.Name == terms.EventRead || e.Name == terms.UseDownload
	isDownload := e.Name == terms.UseZip || sentBytes && t.isData(o)
	// A zip counts once for its dataset, and clients read a map only to find the files.
	onlyForObject := e.Visit.Part == terms.PartOfZip || sentBytes && !isDownload && o.IsMap()

	own := t.ownUsage(o.Meta.Identifier)
	if sentBytes {
		own.Downloads++
	}
	if !isDownload && !onlyForObject {
		own.Views++
	}
	t.set(objectUsages.of(o.Meta.Identifier), encode(own))
	if !onlyForObject {
		for _, item := range itemsOf(o) {
			t.countFor(item, e, isDownload, again)
		}
	}
}

// isData reports whether reading an object downloads a dataset, and does not just tell of one.
func (v *View) isData(o *Object) bool {
	if o.InDataset() {
		return o.Place().Describes == 0
	}
	return !o.IsMap() && !v.IsMetadata(&o.Meta)
}

// itemMark has a bit for each kind of use that one user has made of one item in one hour.
type itemMark byte

const (
	hasViewed itemMark = 1 << iota
	hasDownloaded
)

// countFor counts a request for one item. A request that is made again is not unique, even if the
// object was part of another item the first time.
func (t *txn) countFor(item key, e *Event, isDownload, again bool) {
	k := visitKey(e.Time, append(userOf(e).str(""), item...))
	before, _ := get[itemMark](&t.View, k)
	after := before
	one := func(bit itemMark) usage.Count {
		if after |= bit; before&bit != 0 || again {
			return usage.Count{Total: 1}
		}
		return usage.Count{Total: 1, Unique: 1}
	}
	counts := usage.Counts{Views: one(hasViewed)}
	if isDownload {
		counts.Downloads = one(hasDownloaded)
	}
	if after != before {
		t.set(k, encode(after))
	}
	more := usage.Tally{Regular: counts}
	if e.Visit.Agent == usage.Script {
		more = usage.Tally{Machine: counts}
	}
	t.addTally(item, usage.MonthOf(e.Time), more, usage.Tally.Plus)
}

// openHour has an hour's marks expire, counting from the arrival of its first event.
func (t *txn) openHour(at dataone.Time) {
	if hour := int64(at / hourMillis); !t.has(visits.at(hour)) {
		t.set(visits.at(hour), nil)
		t.set(visitHours.at(int64(t.now())).num(hour), nil)
	}
}

// expiredHours includes the hours that were opened at a time from which the log has been taken back.
func (v *View) expiredHours(now dataone.Time, limit int) []key {
	opened := now.Add(-min(visitMemory, v.Settings().EventRetention))
	if due := v.dueKeys(visitHours, max(opened, 0), limit); len(due) > 0 || v.counters.Peak <= now {
		return due
	}
	return v.firstKeys(visitHours.key(), key{}.num(int64(max(now, v.Now()))+1), limit)
}

func (t *txn) expireVisits() {
	for _, k := range t.expiredHours(t.now(), hoursPerTick) {
		hour := visits.at(k[8:].number())
		t.forget(hour, hour.end())
		t.delete(append(visitHours.key(), k...))
	}
}
