package api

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
	"github.com/cairn-federation/cairn/internal/testenv"
	"github.com/cairn-federation/cairn/testcluster"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestOneOf32SubjectsWinsEachIdentifier(t *testing.T) {
	f := Start(t, Options{CNs: 3})
	winners := make([]atomic.Int32, testenv.Bulk(200, 40))
	var racing sync.WaitGroup
	for s := range 32 {
		subject := fmt.Sprint("CN=racer", s)
		cn := f.Client(f.Token(subject), f.CNs[s%3])
		racing.Go(func() {
			for i := range winners {
				if err := cn.Reserve(Ctx, fmt.Sprint("race-", i)); err == nil {
					winners[i].Add(1)
					f.Ok(f.Alice, f.CNs[(s+1)%3], fmt.Sprintf("GET reserve/race-%d?subject=%s", i, Esc(subject)))
				} else {
					Is(t, "a loser", err, dataone.IdentifierNotUnique)
				}
			}
		})
	}
	racing.Wait()
	for i := range winners {
		Equal(t, fmt.Sprint("winners of ", i), winners[i].Load(), 1)
	}
	f.SameState()
}

func TestRacingCreatesLeaveTheWinnersBytes(t *testing.T) {
	f := Start(t, Options{CNs: 3, MNs: 2})
	for round := range 20 {
		pid, outcomes := fmt.Sprint("contested-", round), make([]error, 6)
		content := func(racer int) []byte { return fmt.Append(nil, "from racer ", racer) }
		InParallel(t, len(outcomes), func(i int) error {
			on := f.MNs[i%2*(round%2)] // one MN, then two
			outcomes[i] = f.Client(f.Alice, on).Create(Ctx, testcluster.Metadata(pid, Alice, content(i)), bytes.NewReader(content(i)))
			return nil
		})
		var served []string
		for i, err := range outcomes {
			if err == nil {
				served = append(served, string(content(i)))
			} else {
				Is(t, "a loser", err, dataone.IdentifierNotUnique)
			}
		}
		Equal(t, "winners", len(served), 1)
		f.Holders(pid, "mn1 mn2")
		for _, mn := range f.MNs {
			data, err := f.Read(f.Alice, mn, pid)
			Must(t, err)
			Equal(t, "bytes on "+mn.Name, string(data), served[0])
		}
	}
}

func TestReservationLife(t *testing.T) {
	f := Start(t, Options{CNs: 3, MNs: 1})
	cn, other, mn := f.CNs[0], f.CNs[1], f.MNs[0]
	f.Want("NotAuthorized", "", cn, "POST reserve", "id", "held")
	f.Want("NotFound", f.Alice, cn, "GET reserve/held")
	f.Ok(f.Alice, cn, "POST reserve", "id", "held")
	f.Ok(f.Alice, other, "POST reserve", "id", "held") // renews
	if r := f.Want("IdentifierNotUnique", f.Bob, other, "POST reserve", "id", "held"); strings.Contains(r.Body, "alice") {
		t.Error("the conflict names the holder:", r.Body)
	}
	f.Want("NotAuthorized", f.Bob, other, "GET reserve/held")
	f.Ok(f.Bob, other, "GET reserve/held?subject="+Esc("cn=alice, dc=example"))
	for _, route := range []string{"resolve", "object", "meta", "checksum"} {
		f.Want("NotFound", f.Alice, other, "GET "+route+"/held")
	}
	Equal(t, "listed", Parse[dataone.ObjectList](t, f.Ok(f.Admin, cn, "GET object")).Total, 0)
	Is(t, "create under another's reservation", f.TryCreate(f.Bob, mn, "held"), dataone.IdentifierNotUnique)
	Is(t, "series under another's reservation", f.TryCreate(f.Bob, mn, "free", Series("held")), dataone.IdentifierNotUnique)
	f.Want("NotAuthorized", f.Bob, cn, "DELETE reserve/held")
	f.Ok(f.Alice, cn, "DELETE reserve/held")
	f.Ok(f.Bob, cn, "POST reserve", "id", "held")
	Must(t, f.TryCreate(f.Bob, mn, "held"))
	f.Want("NotAuthorized", f.Bob, cn, "GET reserve/held")
	f.Want("IdentifierNotUnique", f.Bob, cn, "POST reserve", "id", "held")

	f.Configure(map[string]string{"reservation-ttl": "300ms"})
	f.Ok(f.Alice, cn, "POST reserve", "id", "brief")
	Eventually(t, "the reservation to lapse", func() error { return Expect(f.Call(f.Alice, other, "GET reserve/brief").Outcome(), "NotFound") })
	f.Ok(f.Bob, other, "POST reserve", "id", "brief")
}

func TestMinting(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	for _, c := range [][3]string{
		{"", "", `^urn:uuid:[0-9a-f-]{36}$`}, {"uuid", "lab:", `^lab:[0-9a-f-]{36}$`},
		{"DOI", "10.5063/F1", `^doi:10\.5063/F1[0-9A-Z]+$`}, {"doi", "https://doi.org/10.5063", `^doi:10\.5063/[0-9A-Z]+$`}, {"ARK", "13030", `^ark:/13030/\w+$`},
	} {
		id, err := f.Client(f.Alice).ReserveNew(Ctx, c[0], c[1])
		Must(t, err)
		Equal(t, id+" matches "+c[2], regexp.MustCompile(c[2]).MatchString(id), true)
		f.Ok(f.Alice, f.CNs[0], "GET reserve/"+Esc(id))
	}
	f.Want("InvalidRequest", f.Alice, f.CNs[0], "POST reserve", "format", "ISBN")
	f.Want("InvalidRequest", f.Alice, f.CNs[0], "POST reserve", "format", "DOI", "scope", "not a prefix")
	id, err := f.Client(f.Alice, f.MNs[0]).Generate(Ctx, "UUID", "")
	Must(t, err)
	f.Create(id)
}

func TestIdempotencyKeyReturnsTheFirstResult(t *testing.T) {
	f := Start(t, Options{CNs: 3, MNs: 1})
	minted := map[string]bool{}
	for _, key := range []string{"k", "019b5315-7c00-7000-8000-000000000001", "019b5315-7c00-7000-8000-000000000002"} { // two UUIDs of one moment
		first := f.Ok(f.Alice, f.CNs[0], "POST reserve", "Idempotency-Key:", key).Body
		Equal(t, "a repeated mint", f.Ok(f.Alice, f.CNs[1], "POST reserve", "Idempotency-Key:", key).Body, first)
		minted[first], minted[f.Ok(f.Bob, f.CNs[1], "POST reserve", "Idempotency-Key:", key).Body] = true, true
	}
	Equal(t, "the mints of two subjects under three keys", len(minted), 6)
	for range 2 {
		f.Ok(f.Alice, f.MNs[0], "POST object", append(Upload("once"), "Idempotency-Key:", "k")...)
		f.Ok(f.Alice, f.CNs[2], "PUT accessRules/once", "accessPolicy", XMLOf(Allow(dataone.Read, Bob)), "serialVersion", "1", "Idempotency-Key:", "k")
	}
	f.Want("IdentifierNotUnique", f.Alice, f.MNs[0], "POST object", Upload("once")...)
	Equal(t, "serialVersion", f.Meta("once").SerialVersion, 2)
	Must(t, f.Reads(f.Bob, f.MNs[0], "once"))
}

func TestBatches(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1, Settings: map[string]string{"max-reservations": "10005"}})
	f.Create("open", Public)
	f.Create("closed")
	ids := make([]string, 10_000)
	for i := range ids {
		ids[i] = fmt.Sprint("member-", i)
	}
	refusal, _ := errors.AsType[*dataone.Error](f.Client(f.Bob).ReserveAll(Ctx, []string{"member-1", "open", "closed"}))
	Equal(t, "conflicts", fmt.Sprint(refusal.Code, refusal.Conflicts), "409 [closed open]")
	Must(t, f.Client(f.Alice).ReserveAll(Ctx, ids)) // so Bob got none
	Is(t, "past the quota", f.Client(f.Alice).ReserveAll(Ctx, strings.Fields("a b c d e f")), dataone.InsufficientResources)
	Must(t, f.Client(f.Alice).ReserveAll(Ctx, ids[:100]))
	Equal(t, "too many", f.Call(f.Alice, f.CNs[0], "POST batch/reserve", "body", `{"ids":[`+strings.Repeat(`"x",`, 10_000)+`"x"]}`).Status, 400)

	found, err := f.Client(f.Bob).ResolveAll(Ctx, []string{"closed", "open", "member-1", "has space"})
	Must(t, err)
	Is(t, "closed", found[0].Err, dataone.NotAuthorized)
	Equal(t, "open", found[1].Locations[0].URL, f.MNs[0].URL()+"/v2/object/open")
	Is(t, "reserved", found[2].Err, dataone.NotFound)
	Is(t, "malformed", found[3].Err, dataone.InvalidRequest)
}
