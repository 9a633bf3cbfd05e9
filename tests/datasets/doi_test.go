package datasets

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/testenv"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func publishingUnderDOI(dir, title string, more ...string) []string {
	return append([]string{"dataset", "publish", dir, "--doi", "--title", title, "--creator", "Ana Example"}, more...)
}

func TestADOIFollowsItsDataset(t *testing.T) {
	a := startWithAgency(t, 1)
	u := a.User(a.Alice)
	u.Lay("owls", OwlFiles())
	id := u.Prints(publishingUnderDOI("owls", "Secret draft")...)
	Has(t, "the identifier", id, "doi:"+prefix+"/")
	Equal(t, "the same command again", u.Prints(publishingUnderDOI("owls", "Secret draft")...), id)
	Has(t, "a corrected folder without --id", u.Says(5, publishingUnderDOI("owls", "Owls")...), id)
	Has(t, "while it is private", u.Prints("dataset", "show", id), "reserved, and registered once it is public")

	u.Prints("dataset", "edit", id, "--title", "Owls", "--abstract", "At dusk.")
	a.settles()
	Equal(t, "requests while it is private", len(a.heard()), 0)
	u.Prints("dataset", "embargo", id, "--until", "2099-06-01")
	a.comesToHave(id, "D findable [{Owls}] [{HasVersion D.v2}]", "D.v2 findable [{Owls}] [{IsVersionOf D}]")
	Has(t, "the address", a.attribute(id, "url"), portal)
	Has(t, "the embargo", a.attribute(id, "dates"), `{"date":"2099-06-01","dateType":"Available"}`)
	Has(t, "the publisher", a.attribute(id, "publisher"), "data.example.org")
	u.Prints("dataset", "embargo", id, "--lift")
	Eventually(t, "the embargo's end", func() error { return Contains(a.attribute(id+".v2", "rightsList"), "openAccess") })

	u.Prints("dataset", "edit", id, "--title", "Tawny owls")
	a.comesToHave(id, "D findable [{Tawny owls}] [{HasVersion D.v2} {HasVersion D.v3}]",
		"D.v2 findable [{Owls}] [{IsVersionOf D} {IsPreviousVersionOf D.v3}]",
		"D.v3 findable [{Tawny owls}] [{IsVersionOf D} {IsNewVersionOf D.v2}]")
	Has(t, "a version by its DOI", a.User("").Prints("dataset", "cite", "https://doi.org/"+bare(id)+".V2"), "Version 2")
	a.settles()
	requests := len(a.heard())
	u.Prints("dataset", "share", id, "--write", Bob)
	a.settles()
	Equal(t, "requests for a change that the public cannot see", len(a.heard()), requests)

	u.Prints("dataset", "withdraw", id, "--version", "3", "--reason", "Mislabelled.")
	a.comesToHave(id, "D findable [{Owls}] [{HasVersion D.v2}]", "D.v2 findable [{Owls}] [{IsVersionOf D}]", "D.v3 registered [{Tawny owls}] []")
	Has(t, "the tombstone", a.attribute(id+".v3", "descriptions"), "Mislabelled.")
	u.Prints("dataset", "reinstate", id, "--version", "3")
	u.Prints("dataset", "share", id, "--private")
	a.comesToHave(id, "D registered [{(:unav)}] []", "D.v2 registered [{(:unav)}] []", "D.v3 registered [{(:unav)}] []")
	Equal(t, "the abstract of what is private", a.attribute(id, "descriptions"), "[]")
	for _, request := range a.heard() {
		Equal(t, "a request has the private version", strings.Contains(request, "Secret") || strings.Contains(request, ".v1"), false)
		Has(t, "the agent", request, "mailto:postmaster@data.example.org")
	}
}

func TestOnlyMintedDOIsAreTakenUnderThePrefix(t *testing.T) {
	a := startWithAgency(t, 1)
	u, cn, mn := a.User(a.Alice), a.CNs[0], a.MNs[0]
	u.Lay("owls", OwlFiles())
	for _, id := range []string{"doi:" + prefix + "/mine", prefix + "/mine", "https://doi.org/" + prefix + "/MINE"} {
		Is(t, "a create", a.TryCreate(a.Alice, mn, id), dataone.InvalidRequest)
		Is(t, "a series", a.TryCreate(a.Alice, mn, "pid", Series(id)), dataone.InvalidRequest)
		a.Want("InvalidRequest", a.Alice, cn, "POST reserve", "id", id)
	}
	Has(t, "another prefix", u.Says(0, Described("--public")...), "Cairn does not register")

	// As R does it.
	generated := Parse[dataone.Identifier](t, a.Ok(a.Alice, mn, "POST generate", "scheme", "DOI", "fragment", "owls")).Value
	a.Ok(a.Alice, cn, "DELETE reserve/"+Esc(generated))
	Is(t, "another's DOI", a.TryCreate(a.Bob, mn, generated), dataone.IdentifierNotUnique)
	a.Store(mn, generated, Titled("Lake ice"), Science, Public)
	a.comesToHave(generated, "D findable [{Lake ice}] []")

	// As MetacatUI does it, with the PID unescaped.
	a.Store(mn, "herons/1", Titled("Herons"), Science)
	a.Want("NotAuthorized", a.Bob, mn, "PUT publish/herons/1")
	published := Parse[dataone.Identifier](t, a.Ok(a.Alice, mn, "PUT publish/herons/1")).Value
	Equal(t, "the same request again", Parse[dataone.Identifier](t, a.Ok(a.Alice, mn, "PUT publish/herons/1")).Value, published)
	Equal(t, "what it obsoletes", a.Meta(published).Obsoletes, "herons/1")
	Eventually(t, "its registration", func() error { return Contains(a.summary(), bare(published)+" findable [{Herons}]") })

	a.User(a.Bob).Run(4, "dataset", "edit", Owls, "--doi")
	given := u.Prints("dataset", "edit", Owls, "--doi")
	Equal(t, "asking again", u.Prints("dataset", "doi", Owls, "--mint"), given)
	Eventually(t, "its registration", func() error { return Contains(a.summary(), bare(given)+".v1 findable [{Tawny owls}]") })
	SameFiles(t, "the dataset by its DOI", a.User("").Fetch(given), OwlFiles())
	Is(t, "a deposit under that", a.TryCreate(a.Alice, mn, given), dataone.IdentifierNotUnique)
	Equal(t, "DOIs", len(a.standIn.DOIs()), 4)
}

func TestAStuckDOISaysWhyAndHoldsNothingUp(t *testing.T) {
	a := startWithAgency(t, 1)
	u := a.User(a.Alice)
	u.Lay("owls", OwlFiles())
	u.Lay("herons", Folder{"nests.csv": "3"})
	a.failWith(unavailable)
	id := u.Prints(publishingUnderDOI("owls", "Owls", "--public")...)
	closed := u.Prints(publishingUnderDOI("herons", "Herons", "--public")...)
	a.ComesToSay("503 Service Unavailable", "dataset", "doi", id)
	Has(t, "the status", a.Cairn(0, "status"), "The DOIs of 2 datasets wait for DataCite")
	Has(t, "the metrics", a.Ok("", a.CNs[0], "GET /metrics").Body, "cairn_doi_waiting 2")
	u.Prints("dataset", "share", closed, "--private")

	a.failWith(refusing(http.StatusUnprocessableEntity, `{"errors":[{"source":"url","title":"is not allowed by the account's domains"}]}`))
	a.ComesToSay("url is not allowed", "dataset", "doi", id)
	a.failWith(nil)
	a.comesToHave(id, "D findable [{Owls}] [{HasVersion D.v1}]", "D.v1 findable [{Owls}] [{IsVersionOf D}]")
}

func TestDOIsOutliveARestore(t *testing.T) {
	a := startWithAgency(t, 1)
	u := a.User(a.Alice)
	u.Lay("owls", OwlFiles())
	u.Prints(Described("--public")...)
	a.Cairn(0, "backup", "backup")
	given := u.Prints("dataset", "doi", Owls, "--mint")
	inManuscript := u.Prints("reserve", "--format", "DOI")
	a.comesToHave(given, "D findable [{Tawny owls}] [{HasVersion D.v1}]", "D.v1 findable [{Tawny owls}] [{IsVersionOf D}]")
	a.settles()
	a.failWith(unavailable)
	u.Prints("dataset", "share", Owls, "--private")

	a.RestoreCN()
	a.failWith(nil)
	a.comesToHave(given, "D registered [{(:unav)}] []", "D.v1 registered [{(:unav)}] []")
	a.AllHaveReported()
	Equal(t, "the dataset's DOI", u.Prints("dataset", "doi", Owls, "--mint"), given)
	Is(t, "another's deposit", a.TryCreate(a.Bob, a.MNs[0], inManuscript), dataone.IdentifierNotUnique)
	Must(t, a.TryCreate(a.Alice, a.MNs[0], inManuscript))
}

// Each dataset gets a second version and perhaps is closed, while the agency fails in every way and leaders are killed.
func TestTheAgencyEndsWithExactlyTheRightDOIs(t *testing.T) {
	a := startWithAgency(t, 3)
	u, random := a.User(a.Alice), rand.New(rand.NewPCG(30, 1))
	failures := []failure{
		losingTheAnswer, unavailable, losingTheAnswer, refusing(http.StatusTooManyRequests, ""),
		refusing(http.StatusConflict, `{"errors":[{"status":"409","title":"The resource already exists."}]}`),
	}
	a.failWith(func(w http.ResponseWriter, take func()) bool {
		n := len(a.heard())
		return n%3 == 1 && failures[n/3%len(failures)](w, take)
	})
	var want []string
	for i := range testenv.Bulk(9, 3) {
		dir, heard := fmt.Sprint("owls", i), len(a.heard())
		u.Lay(dir, Folder{"counts.csv": dir})
		id := u.Prints(publishingUnderDOI(dir, "One", "--public")...)
		Eventually(t, "the first version's DOI", func() error { return Contains(strings.Join(a.heard()[heard:], " "), bare(id)) })
		if i%3 != 1 {
			leader := a.Leader()
			leader.Kill()
			a.Ready(leader.Start())
		}
		Eventually(t, "the first version's DOI", func() error { return Contains(a.summary(), bare(id)+".v1 findable") })
		u.Prints("dataset", "edit", id, "--title", "Two")
		lines := []string{"D findable [{Two}] [{HasVersion D.v1} {HasVersion D.v2}]",
			"D.v1 findable [{One}] [{IsVersionOf D} {IsPreviousVersionOf D.v2}]", "D.v2 findable [{Two}] [{IsVersionOf D} {IsNewVersionOf D.v1}]"}
		if random.IntN(2) == 0 {
			u.Prints("dataset", "withdraw", id, "--version", "1", "--reason", "Wrong.")
			lines = []string{"D findable [{Two}] [{HasVersion D.v2}]", "D.v1 registered [{One}] []", "D.v2 findable [{Two}] [{IsVersionOf D}]"}
		}
		for _, line := range lines {
			want = append(want, strings.ReplaceAll(line, "D", bare(id)))
		}
	}
	slices.Sort(want)
	a.comesToHave("", strings.Join(want, "\n"))
	a.SameState()
}
