package tests

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/testcluster"
)

func TestOneOf32SubjectsWinsEachIdentifier(t *testing.T) {
	f := start(t, options{CNs: 3})
	var winners [200]atomic.Int32
	var racing sync.WaitGroup
	for s := range 32 {
		subject := fmt.Sprint("CN=racer", s)
		cn := f.Client(f.Token(subject), f.CNs[s%3])
		racing.Go(func() {
			for i := range winners {
				if err := cn.Reserve(ctx, fmt.Sprint("race-", i)); err == nil {
					winners[i].Add(1)
					f.ok(f.alice, f.CNs[(s+1)%3], fmt.Sprintf("GET reserve/race-%d?subject=%s", i, esc(subject)))
				} else {
					is(t, "a loser", err, dataone.IdentifierNotUnique)
				}
			}
		})
	}
	racing.Wait()
	for i := range winners {
		equal(t, fmt.Sprint("winners of ", i), winners[i].Load(), 1)
	}
	f.SameState()
}

func TestRacingCreatesLeaveTheWinnersBytes(t *testing.T) {
	f := start(t, options{CNs: 3, MNs: 2})
	for round := range 20 {
		pid, outcomes := fmt.Sprint("contested-", round), make([]error, 6)
		content := func(racer int) []byte { return fmt.Append(nil, "from racer ", racer) }
		inParallel(t, len(outcomes), func(i int) error {
			on := f.MNs[i%2*(round%2)] // one MN, then two
			outcomes[i] = f.Client(f.alice, on).Create(ctx, testcluster.Metadata(pid, alice, content(i)), bytes.NewReader(content(i)))
			return nil
		})
		var served []string
		for i, err := range outcomes {
			if err == nil {
				served = append(served, string(content(i)))
			} else {
				is(t, "a loser", err, dataone.IdentifierNotUnique)
			}
		}
		equal(t, "winners", len(served), 1)
		f.holders(pid, "mn1 mn2")
		for _, mn := range f.MNs {
			data, err := f.read(f.alice, mn, pid)
			must(t, err)
			equal(t, "bytes on "+mn.Name, string(data), served[0])
		}
	}
}

func TestReservationLife(t *testing.T) {
	f := start(t, options{CNs: 3, MNs: 1})
	cn, other, mn := f.CNs[0], f.CNs[1], f.MNs[0]
	f.want("NotAuthorized", "", cn, "POST reserve", "id", "held")
	f.want("NotFound", f.alice, cn, "GET reserve/held")
	f.ok(f.alice, cn, "POST reserve", "id", "held")
	f.ok(f.alice, other, "POST reserve", "id", "held") // renews
	if r := f.want("IdentifierNotUnique", f.bob, other, "POST reserve", "id", "held"); strings.Contains(r.body, "alice") {
		t.Error("the conflict names the holder:", r.body)
	}
	f.want("NotAuthorized", f.bob, other, "GET reserve/held")
	f.ok(f.bob, other, "GET reserve/held?subject="+esc("cn=alice, dc=example"))
	for _, route := range []string{"resolve", "object", "meta", "checksum"} {
		f.want("NotFound", f.alice, other, "GET "+route+"/held")
	}
	equal(t, "listed", parse[dataone.ObjectList](t, f.ok(f.Admin, cn, "GET object")).Total, 0)
	is(t, "create under another's reservation", f.tryCreate(f.bob, mn, "held"), dataone.IdentifierNotUnique)
	is(t, "series under another's reservation", f.tryCreate(f.bob, mn, "free", series("held")), dataone.IdentifierNotUnique)
	f.want("NotAuthorized", f.bob, cn, "DELETE reserve/held")
	f.ok(f.alice, cn, "DELETE reserve/held")
	f.ok(f.bob, cn, "POST reserve", "id", "held")
	must(t, f.tryCreate(f.bob, mn, "held"))
	f.want("NotAuthorized", f.bob, cn, "GET reserve/held")
	f.want("IdentifierNotUnique", f.bob, cn, "POST reserve", "id", "held")

	f.Configure(map[string]string{"reservation-ttl": "300ms"})
	f.ok(f.alice, cn, "POST reserve", "id", "brief")
	eventually(t, "the reservation to lapse", func() error { return expect(f.call(f.alice, other, "GET reserve/brief").outcome(), "NotFound") })
	f.ok(f.bob, other, "POST reserve", "id", "brief")
}

func TestMinting(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	for _, c := range [][3]string{
		{"", "", `^urn:uuid:[0-9a-f-]{36}$`}, {"uuid", "lab:", `^lab:[0-9a-f-]{36}$`},
		{"DOI", "10.5063/F1", `^doi:10\.5063/F1[0-9A-Z]+$`}, {"doi", "https://doi.org/10.5063", `^doi:10\.5063/[0-9A-Z]+$`}, {"ARK", "13030", `^ark:/13030/\w+$`},
	} {
		id, err := f.Client(f.alice).ReserveNew(ctx, c[0], c[1])
		must(t, err)
		equal(t, id+" matches "+c[2], regexp.MustCompile(c[2]).MatchString(id), true)
		f.ok(f.alice, f.CNs[0], "GET reserve/"+esc(id))
	}
	f.want("InvalidRequest", f.alice, f.CNs[0], "POST reserve", "format", "ISBN")
	f.want("InvalidRequest", f.alice, f.CNs[0], "POST reserve", "format", "DOI", "scope", "not a prefix")
	id, err := f.Client(f.alice, f.MNs[0]).Generate(ctx, "UUID", "")
	must(t, err)
	f.create(id)
}

func TestIdempotencyKeyReturnsTheFirstResult(t *testing.T) {
	f := start(t, options{CNs: 3, MNs: 1})
	minted := map[string]bool{}
	for _, key := range []string{"k", "019b5315-7c00-7000-8000-000000000001", "019b5315-7c00-7000-8000-000000000002"} { // two UUIDs of one moment
		first := f.ok(f.alice, f.CNs[0], "POST reserve", "Idempotency-Key:", key).body
		equal(t, "a repeated mint", f.ok(f.alice, f.CNs[1], "POST reserve", "Idempotency-Key:", key).body, first)
		minted[first], minted[f.ok(f.bob, f.CNs[1], "POST reserve", "Idempotency-Key:", key).body] = true, true
	}
	equal(t, "the mints of two subjects under three keys", len(minted), 6)
	for range 2 {
		f.ok(f.alice, f.MNs[0], "POST object", append(upload("once"), "Idempotency-Key:", "k")...)
		f.ok(f.alice, f.CNs[2], "PUT accessRules/once", "accessPolicy", xmlOf(allow(dataone.Read, bob)), "serialVersion", "1", "Idempotency-Key:", "k")
	}
	f.want("IdentifierNotUnique", f.alice, f.MNs[0], "POST object", upload("once")...)
	equal(t, "serialVersion", f.meta("once").SerialVersion, 2)
	must(t, f.reads(f.bob, f.MNs[0], "once"))
}

func TestBatches(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1, Settings: map[string]string{"max-reservations": "10005"}})
	f.create("open", public)
	f.create("closed")
	ids := make([]string, 10_000)
	for i := range ids {
		ids[i] = fmt.Sprint("member-", i)
	}
	refusal, _ := errors.AsType[*dataone.Error](f.Client(f.bob).ReserveAll(ctx, []string{"member-1", "open", "closed"}))
	equal(t, "conflicts", fmt.Sprint(refusal.Code, refusal.Conflicts), "409 [closed open]")
	must(t, f.Client(f.alice).ReserveAll(ctx, ids)) // so Bob got none
	is(t, "past the quota", f.Client(f.alice).ReserveAll(ctx, strings.Fields("a b c d e f")), dataone.InsufficientResources)
	must(t, f.Client(f.alice).ReserveAll(ctx, ids[:100]))
	equal(t, "too many", f.call(f.alice, f.CNs[0], "POST batch/reserve", "body", `{"ids":[`+strings.Repeat(`"x",`, 10_000)+`"x"]}`).status, 400)

	found, err := f.Client(f.bob).ResolveAll(ctx, []string{"closed", "open", "member-1", "has space"})
	must(t, err)
	is(t, "closed", found[0].Err, dataone.NotAuthorized)
	equal(t, "open", found[1].Locations[0].URL, f.MNs[0].URL()+"/v2/object/open")
	is(t, "reserved", found[2].Err, dataone.NotFound)
	is(t, "malformed", found[3].Err, dataone.InvalidRequest)
}
