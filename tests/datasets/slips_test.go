package datasets

import (
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// asR sends a file's system metadata back with another policy, as uploadDataPackage does for each of a package's.
func asR(f *Fed, outcome, pid string, policy *dataone.AccessPolicy) string {
	f.T.Helper()
	m := f.Meta(pid)
	m.AccessPolicy = policy
	return f.Want(outcome, f.Alice, f.MNs[0], "PUT meta", "pid", pid, "sysmeta", XMLOf(m), "User-Agent:", "libcurl/7.88.1 r-curl/5.0.0 httr/1.4.5").Body
}

func TestRsPublicOpensNoFileThatWasClosedElsewhere(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	owner, everyone := f.User(f.Alice), Allow(dataone.Read, dataone.Public)
	d := owner.Publish(Folder{"counts.csv": "3", "nests.csv": "secret"}, "--embargo", "2099-06-01", "--restrict", "nests.csv")
	counts, nests := PIDOf(d, "counts.csv"), PIDOf(d, "nests.csv")
	Has(t, "under embargo", asR(f, "InvalidRequest", counts, everyone), "cairn share")
	owner.Prints("dataset", "embargo", Owls, "--lift")
	asR(f, "InvalidRequest", nests, everyone)
	asR(f, "InvalidRequest", nests, Allow(dataone.Read, Bob))
	Equal(t, "what is public", f.OpenTo("", d), "counts.csv")

	asR(f, "ok", counts, nil)
	asR(f, "InvalidRequest", counts, everyone)
	owner.Prints("share", counts, "--public")
	for _, policy := range []*dataone.AccessPolicy{nil, everyone} {
		asR(f, "ok", counts, policy)
		asR(f, "ok", d.Metadata.Meta.Identifier, policy)
	}
	Equal(t, "what is public after R has closed and opened the package", f.OpenTo("", d), "counts.csv")
	asR(f, "ok", counts, nil)
	owner.Prints("dataset", "restrict", Owls, "counts.csv")
	asR(f, "InvalidRequest", counts, everyone)
	owner.Prints("share", nests, "--public")
	Equal(t, "what is public in the end", f.OpenTo("", d), "nests.csv")
}

func TestARestrictedFileThatIsRenamedAndEditedStaysClosed(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	const nests = "site,tree\r\nnorth,oak\r\nsouth,ash\r\n"
	owner, rest := f.User(f.Alice), Folder{"counts.csv": "3"}
	owner.Publish(rest.With(Folder{"nests.csv": nests, "map.png": "\x89PNG\x00one"}), "--public", "--restrict", "nests.csv", "--restrict", "map.png")
	for name, content := range (Folder{
		"sites.txt":  "site,tree\nnorth,oak\nsouth,ash\neast,elm\n",
		"wider.csv":  "n;site;tree\n1;'north';'oak'\n2;'south';'ash'\n",
		"counts.csv": nests + "east,elm\r\n",
		"chart.png":  "\x89PNG\x00two",
	}) {
		owner.Lay("owls", rest.With(Folder{name: content}))
		Has(t, "the refusal", owner.Says(5, Publishing()...), "--restrict "+name)
	}
	d := owner.Publish(rest.With(Folder{"sites.csv": nests + "east,elm\r\n", "trees.csv": "site,tree\nwest,yew\n"}), "--restrict", "sites.csv")
	Equal(t, "what is public", f.OpenTo("", d), "counts.csv trees.csv")
}
