package tests

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/protocol/parcel"
)

func frame(content string) string {
	return string(parcel.AppendLength(nil, int64(len(content)))) + content
}

var leftOut = string(parcel.AppendLength(nil, parcel.LeftOut))

func packed(pid string, edits ...func(*meta)) string {
	return frame(xmlOf(describe(pid, edits...))) + frame(string(contentOf(pid)))
}

// served returns how many requests of a method the MNs have answered with success.
func (f *fed) served(method string) (count int) {
	for _, mn := range f.MNs {
		_, rest, _ := strings.Cut(f.ok("", mn, "GET /metrics").body, fmt.Sprintf(`requests_total{method=%q,outcome="ok"} `, method))
		var one int
		_, err := fmt.Sscan(rest, &one)
		must(f.t, err)
		count += one
	}
	return count
}

func TestAFolderTravelsInParcels(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 3})
	u, files := f.user(f.alice), folder{"empty": "", "twin-a": "same", "twin-b": "same", "large": strings.Repeat("x", parcel.MaxObject+1)}
	for i := range 200 {
		files[fmt.Sprint("site-", i%3, "/day ", i)] = fmt.Sprint(i)
	}
	u.lay("survey", files)
	var ids []string
	for line := range strings.Lines(u.prints("put", "survey", "--id", "s")) {
		ids = append(ids, strings.Fields(line)[0])
	}
	f.healthy(int64(len(files)))
	equal(t, "objects that were created alone", f.served("MNStorage.create"), 1)
	equal(t, "replicas that were fetched alone", f.served("MNRead.getReplica"), 2)
	has(t, "again", u.says(0, "put", "survey", "--id", "s", "--read", bob), "204 of 204 were published already")

	const rotten = "s/site-1/day%2010"
	must(t, os.WriteFile(blobPath(f.MNs[0], rotten), []byte("99"), 0o600))
	other := f.user(f.bob)
	other.run(0, append([]string{"get", "--output", "copy"}, ids...)...)
	sameFiles(t, "what came back", readFolder(t, filepath.Join(other.home, "copy")), files)
	equal(t, "objects that were fetched alone", f.served("MNRead.get"), 2)
	eventually(t, "the rotten copy to be replaced", func() error {
		stored, _ := os.ReadFile(blobPath(f.MNs[0], rotten)) // it is away for a moment
		return expect(string(stored), "10")
	})
}

func TestGetFetchesPageAfterPage(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	u, files, args := f.user(f.alice), folder{}, []string{"get", "--output", "copy"}
	for i := range 2049 { // two pages, and one object
		files[fmt.Sprint(i)], args = fmt.Sprint(i), append(args, fmt.Sprint("s/", i))
	}
	u.lay("survey", files)
	u.prints("put", "survey", "--id", "s")
	u.prints(args...)
	sameFiles(t, "what came back", readFolder(t, filepath.Join(u.home, "copy")), files)
}

func TestEachObjectOfAParcelIsJudgedByItself(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	mn := f.MNs[0]
	f.store(mn, "taken", []byte("other bytes"))
	wrong := frame(xmlOf(describe("wrong"))) + frame(strings.ToUpper(string(contentOf("wrong"))))
	var answer parcel.Outcomes
	must(t, json.Unmarshal([]byte(f.ok(f.alice, mn, "POST batch/objects", "body", packed("open", public)+packed("taken")+wrong+packed("closed")).body), &answer))
	var outcomes []string
	for _, refusal := range answer.Results {
		if outcomes = append(outcomes, "ok"); refusal != nil {
			outcomes[len(outcomes)-1] = string(refusal.Name)
		}
	}
	equal(t, "the outcomes", fmt.Sprint(outcomes), "[ok IdentifierNotUnique InvalidSystemMetadata ok]")

	whole := packed("first") + packed("cut")
	for _, length := range []int{len(packed("first")) + 2, len(packed("first")) + 4, len(packed("first")) + 50, len(whole) - 1} {
		f.want("InvalidRequest", f.alice, mn, "POST batch/objects", "body", whole[:length])
	}
	f.want("NotFound", f.alice, f.CNs[0], "GET meta/first")
	equal(t, "files on their way in", storedFiles(filepath.Join(mn.Dir, "uploads")), 0)

	open, closed, ids := frame(string(contentOf("open"))), frame(string(contentOf("closed"))), `{"ids":["closed","none","open"]}`
	equal(t, "for the public", f.ok("", mn, "POST batch/get", "body", ids).body, leftOut+leftOut+open)
	equal(t, "for another user", f.ok(f.bob, mn, "POST batch/get", "body", ids).body, leftOut+leftOut+open)
	equal(t, "for the owner", f.ok(f.alice, mn, "POST batch/get", "body", ids).body, closed+leftOut+open)
	has(t, "the reads", f.ok(f.alice, mn, "GET log?event=read&idFilter=open").body, `total="3"`)

	transfer := f.Sign(auth.Identity{Subject: "urn:node:other", Role: auth.Transfer, Audience: mn.ID, Object: parcel.Name([]string{"closed"})}, time.Hour)
	equal(t, "for a replica", f.ok(transfer, mn, "POST batch/get", "body", `{"ids":["closed"]}`).body, closed)
	f.want("NotAuthorized", transfer, mn, "POST batch/get", "body", `{"ids":["closed","taken"]}`)
}

func TestPutMendsALostObjectAmongMany(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	u := f.user(f.alice)
	u.lay("survey", folder{"a": "a", "b": "b"})
	lost := strings.Fields(u.prints("put", "survey"))[0]
	must(t, os.Remove(blobPath(f.MNs[0], lost)))
	f.cairn(7, "audit", lost)
	has(t, "again", u.says(0, "put", "survey"), "mended")
	f.cairn(0, "audit", lost)
}

func TestGetSavesNoObjectOverAnother(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	u := f.user(f.alice)
	u.lay("s", folder{"a/x": "one", "b/x": "two"})
	u.prints("put", "s", "--id", "s")
	u.lay("out", folder{"a/kept": ""})
	must(t, os.Symlink("a", filepath.Join(u.home, "out", "b")))
	has(t, "the second", u.says(5, "get", "s/a/x", "s/b/x", "--output", "out"), "s/b/x")
	sameFiles(t, "the first", readFolder(t, filepath.Join(u.home, "out", "a")), folder{"kept": "", "x": "one"})
}
