package datasets

import (
	"net/http"
	"strings"
	"testing"

	. "github.com/cairn-federation/cairn/tests/harness"
)

const lake = "doi:10.5072/Lake-1"

func publishingLake(folder, id string) []string {
	return []string{"dataset", "publish", folder, "--id", id, "--title", "Lake levels", "--creator", "Lake Lab"}
}

func TestIdentifiersAreTakenAsPeoplePasteThem(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	owner, stranger := f.User(f.Alice), f.User(f.Bob)
	owner.Lay("lake", Folder{"levels.csv": "1"})
	owner.Lay("other", Folder{"other.csv": "2", "OTHER.csv": "3"})
	stranger.Lay("other", Folder{"other.csv": "2"})
	Equal(t, "a new DOI with its label", owner.Prints(publishingLake("lake", "DOI: 10.5072/Lake-1")...), lake)

	checkPrivateDOI(t, owner, stranger)
	checkEveryVerbAndPage(t, owner, stranger)
	checkPublishingUnderOneDOI(t, owner)
	checkWhatExistsWins(t, owner)
}

func checkPrivateDOI(t *testing.T, owner, stranger User) {
	Has(t, "for its owner", owner.Prints("meta", "10.5072/lake-1"), lake)
	stranger.Says(3, "meta", "10.5072/lake-1")
	Equal(t, "the page gives it away", strings.Contains(owner.PageHas("doi:10.5072/lake-1", http.StatusNotFound), "Lake-1"), false)
	owner.PageHas("10.5072/Lake-1", http.StatusUnauthorized)
	refusal := stranger.Says(5, publishingLake("other", "doi:10.5072/lake-1")...)
	Equal(t, "the refusal gives it away", strings.Contains(refusal, "Lake-1"), false)
}

func checkEveryVerbAndPage(t *testing.T, owner, stranger User) {
	owner.Prints("dataset", "share", "(https://doi.org/10.5072/LAKE-1).", "--public")
	resolve := owner.CNs[0].URL() + "/v2/resolve/" + Esc(lake)
	for _, text := range []string{"10.5072/lake-1", "https://doi.org/10.5072/Lake-1", " DOI: 10.5072/LAKE-1.", owner.PageOf(lake) + "#files", resolve} {
		Has(t, text, stranger.Prints("dataset", "cite", text), "Lake levels")
		Has(t, "a search for "+text, stranger.Prints("search", text), "Lake levels")
		owner.PageHas(text, http.StatusOK, "Lake levels")
	}
	for _, verb := range []string{"meta", "resolve", "get", "ls", "replicas", "share", "log", "dataset show", "dataset share"} {
		Has(t, verb, owner.Says(0, append(strings.Fields(verb), "10.5072/lake-1")...), "as "+lake)
	}
	Has(t, "delete", owner.Cairn(2, "delete", resolve), "--force destroys 1 object")
	owner.Want("InvalidRequest", "", owner.CNs[0], "POST batch/identify", "body", `{"ids":["x"`+strings.Repeat(`,"`+strings.Repeat("(", 999)+`"`, 140)+`]}`)
	for _, route := range []string{"meta/", "resolve/", "object/"} {
		owner.Want("NotFound", owner.Alice, owner.CNs[0], "GET "+route+Esc("doi:10.5072/lake-1"))
	}
}

func checkPublishingUnderOneDOI(t *testing.T, owner User) {
	Has(t, "another folder", owner.Says(5, publishingLake("other", "doi:10.5072/lake-1")...), "another spelling of "+lake)
	Equal(t, "its own folder", owner.Prints(publishingLake("lake", "doi:10.5072/lake-1")...), lake)
	Equal(t, "by its page", owner.Prints(publishingLake("lake", owner.PageOf(lake))...), lake)
	Has(t, "files", owner.Says(5, "put", "other", "--id", "doi:10.5072/other"), "only in case")
	owner.Want("IdentifierNotUnique", owner.Bob, owner.CNs[0], "POST reserve", "id", "doi:10.5072/lake-1")
	owner.Prints("reserve", "doi:10.5072/HELD")
	Equal(t, "one's own reservation", owner.Prints("put", "other/other.csv", "--id", "10.5072/held"), "doi:10.5072/HELD")
}

func checkWhatExistsWins(t *testing.T, owner User) {
	owner.Prints("put", "other/other.csv", "--id", "note")
	Equal(t, "a new name with a full stop", owner.Prints("put", "other/OTHER.csv", "--id", "note."), "note.")
	Equal(t, "with the full stop", owner.Prints("get", "note.", "--output", "-"), "3")
	Equal(t, "in a sentence", owner.Prints("get", "(note),", "--output", "-"), "2")
}
