package tests

import (
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/ore"
	"github.com/cairn-federation/cairn/internal/testenv"
)

// asR sends a file's system metadata back with another policy, as uploadDataPackage does for each of a package's.
func (f *fed) asR(outcome, pid string, policy *dataone.AccessPolicy) string {
	f.t.Helper()
	m := f.meta(pid)
	m.AccessPolicy = policy
	return f.want(outcome, f.alice, f.MNs[0], "PUT meta", "pid", pid, "sysmeta", xmlOf(m), "User-Agent:", "libcurl/7.88.1 r-curl/5.0.0 httr/1.4.5").body
}

func TestRsPublicOpensNoFileThatWasClosedElsewhere(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	owner, everyone := f.user(f.alice), allow(dataone.Read, dataone.Public)
	d := owner.publish(folder{"counts.csv": "3", "nests.csv": "secret"}, "--embargo", "2099-06-01", "--restrict", "nests.csv")
	counts, nests := pidOf(d, "counts.csv"), pidOf(d, "nests.csv")
	has(t, "under embargo", f.asR("InvalidRequest", counts, everyone), "cairn share")
	owner.prints("dataset", "embargo", owls, "--lift")
	f.asR("InvalidRequest", nests, everyone)
	f.asR("InvalidRequest", nests, allow(dataone.Read, bob))
	equal(t, "what is public", f.openTo("", d), "counts.csv")

	f.asR("ok", counts, nil)
	f.asR("ok", counts, everyone)
	equal(t, "what is public after R has closed and opened a file", f.openTo("", d), "counts.csv")
	f.asR("ok", counts, nil)
	owner.prints("dataset", "restrict", owls, "counts.csv")
	f.asR("InvalidRequest", counts, everyone)
	owner.prints("share", nests, "--public")
	equal(t, "what is public in the end", f.openTo("", d), "nests.csv")
}

func TestARestrictedFileThatIsRenamedAndEditedStaysClosed(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	const nests = "site,tree\r\nnorth,oak\r\nsouth,ash\r\n"
	owner, rest := f.user(f.alice), folder{"counts.csv": "3"}
	owner.publish(rest.with(folder{"nests.csv": nests, "map.png": "\x89PNG\x00one"}), "--public", "--restrict", "nests.csv", "--restrict", "map.png")
	for name, content := range (folder{"sites.txt": "site,tree\nnorth,oak\nsouth,ash\neast,elm\n", "chart.png": "\x89PNG\x00two"}) {
		owner.lay("owls", rest.with(folder{name: content}))
		has(t, "the refusal", owner.says(5, publishing()...), "--restrict "+name)
	}
	d := owner.publish(rest.with(folder{"sites.csv": nests + "east,elm\r\n", "trees.csv": "site,tree\nwest,yew\n"}), "--restrict", "sites.csv")
	equal(t, "what is public", f.openTo("", d), "counts.csv trees.csv")
}

func TestClosingNamesAMapThatWasDeletedBeforeItWasRecorded(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1, Prepare: func(n *peer) {
		if n.Name == "cn1" {
			n.Program = testenv.ReleaseBinary(t)
		}
	}})
	cn := f.CNs[0]
	f.store(f.MNs[0], "eml", []byte(smallEML), science, public)
	holding := func(id, file string) []byte {
		f.create(file, public)
		return ore.Package{ID: id, CN: cn.URL(), Metadata: ore.Entry{ID: "eml"}, Files: []ore.Entry{{ID: file}}}.XML()
	}
	f.store(f.MNs[0], "first-map", holding("first-map", "first"), public, func(m *meta) { m.FormatID = ore.Format })
	f.updateMap("first-map", "second-map", holding("second-map", "second"))
	f.ok(f.Admin, cn, "DELETE object/first-map")
	f.whileStopped(cn, func() error {
		cn.Program = ""
		return nil
	})
	f.cairn(0, "cluster", "upgrade")
	has(t, "closing", f.user(f.alice).says(0, "dataset", "share", "second-map", "--private"), "first-map")
}
