package commands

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
	. "github.com/cairn-federation/cairn/tests/harness"
)

var leftOut = string(parcel.AppendLength(nil, parcel.LeftOut))

func packed(pid string, edits ...func(*Meta)) string {
	return Frame(XMLOf(Describe(pid, edits...))) + Frame(string(ContentOf(pid)))
}

// served returns how many requests of a method the MNs have answered with success.
func served(f *Fed, method string) (count int) {
	for _, mn := range f.MNs {
		_, rest, _ := strings.Cut(f.Ok("", mn, "GET /metrics").Body, fmt.Sprintf(`requests_total{method=%q,outcome="ok"} `, method))
		var one int
		_, err := fmt.Sscan(rest, &one)
		Must(f.T, err)
		count += one
	}
	return count
}

func TestAFolderTravelsInParcels(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 3})
	u, files := f.User(f.Alice), Folder{"empty": "", "twin-a": "same", "twin-b": "same", "large": strings.Repeat("x", parcel.MaxObject+1)}
	for i := range 200 {
		files[fmt.Sprint("site-", i%3, "/day ", i)] = fmt.Sprint(i)
	}
	u.Lay("survey", files)
	var ids []string
	for line := range strings.Lines(u.Prints("put", "survey", "--id", "s")) {
		ids = append(ids, strings.Fields(line)[0])
	}
	f.Healthy(int64(len(files)))
	Equal(t, "objects that were created alone", served(f, "MNStorage.create"), 1)
	Equal(t, "replicas that were fetched alone", served(f, "MNRead.getReplica"), 2)
	Has(t, "again", u.Says(0, "put", "survey", "--id", "s", "--read", Bob), "204 of 204 were published already")

	const rotten = "s/site-1/day%2010"
	Must(t, os.WriteFile(BlobPath(f.MNs[0], rotten), []byte("99"), 0o600))
	other := f.User(f.Bob)
	other.Run(0, append([]string{"get", "--output", "copy"}, ids...)...)
	SameFiles(t, "what came back", ReadFolder(t, filepath.Join(other.Home, "copy")), files)
	Equal(t, "objects that were fetched alone", served(f, "MNRead.get"), 2)
	Eventually(t, "the rotten copy to be replaced", func() error {
		stored, _ := os.ReadFile(BlobPath(f.MNs[0], rotten)) // it is away for a moment
		return Expect(string(stored), "10")
	})
}

func TestGetFetchesPageAfterPage(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	u, files, args := f.User(f.Alice), Folder{}, []string{"get", "--output", "copy"}
	for i := range 2049 { // two pages, and one object
		files[fmt.Sprint(i)], args = fmt.Sprint(i), append(args, fmt.Sprint("s/", i))
	}
	u.Lay("survey", files)
	u.Prints("put", "survey", "--id", "s")
	u.Prints(args...)
	SameFiles(t, "what came back", ReadFolder(t, filepath.Join(u.Home, "copy")), files)
}

func TestEachObjectOfAParcelIsJudgedByItself(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	mn := f.MNs[0]
	f.Store(mn, "taken", []byte("other bytes"))
	wrong := Frame(XMLOf(Describe("wrong"))) + Frame(strings.ToUpper(string(ContentOf("wrong"))))
	var answer parcel.Outcomes
	Must(t, json.Unmarshal([]byte(f.Ok(f.Alice, mn, "POST batch/objects", "body", packed("open", Public)+packed("taken")+wrong+packed("closed")).Body), &answer))
	var outcomes []string
	for _, refusal := range answer.Results {
		if outcomes = append(outcomes, "ok"); refusal != nil {
			outcomes[len(outcomes)-1] = string(refusal.Name)
		}
	}
	Equal(t, "the outcomes", fmt.Sprint(outcomes), "[ok IdentifierNotUnique InvalidSystemMetadata ok]")

	whole := packed("first") + packed("cut")
	for _, length := range []int{len(packed("first")) + 2, len(packed("first")) + 4, len(packed("first")) + 50, len(whole) - 1} {
		f.Want("InvalidRequest", f.Alice, mn, "POST batch/objects", "body", whole[:length])
	}
	f.Want("NotFound", f.Alice, f.CNs[0], "GET meta/first")
	Equal(t, "files on their way in", StoredFiles(filepath.Join(mn.Dir, "uploads")), 0)

	open, closed, ids := Frame(string(ContentOf("open"))), Frame(string(ContentOf("closed"))), `{"ids":["closed","none","open"]}`
	Equal(t, "for the public", f.Ok("", mn, "POST batch/get", "body", ids).Body, leftOut+leftOut+open)
	Equal(t, "for another user", f.Ok(f.Bob, mn, "POST batch/get", "body", ids).Body, leftOut+leftOut+open)
	Equal(t, "for the owner", f.Ok(f.Alice, mn, "POST batch/get", "body", ids).Body, closed+leftOut+open)
	Has(t, "the reads", f.Ok(f.Alice, mn, "GET log?event=read&idFilter=open").Body, `total="3"`)

	transfer := f.Sign(auth.Identity{Subject: "urn:node:other", Role: auth.Transfer, Audience: mn.ID, Object: parcel.Name([]string{"closed"})}, time.Hour)
	Equal(t, "for a replica", f.Ok(transfer, mn, "POST batch/get", "body", `{"ids":["closed"]}`).Body, closed)
	f.Want("NotAuthorized", transfer, mn, "POST batch/get", "body", `{"ids":["closed","taken"]}`)
}

func TestPutMendsALostObjectAmongMany(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	u := f.User(f.Alice)
	u.Lay("survey", Folder{"a": "a", "b": "b"})
	lost := strings.Fields(u.Prints("put", "survey"))[0]
	Must(t, os.Remove(BlobPath(f.MNs[0], lost)))
	f.Cairn(7, "audit", lost)
	Has(t, "again", u.Says(0, "put", "survey"), "mended")
	f.Cairn(0, "audit", lost)
}

func TestGetSavesNoObjectOverAnother(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	u := f.User(f.Alice)
	u.Lay("s", Folder{"a/x": "one", "b/x": "two"})
	u.Prints("put", "s", "--id", "s")
	u.Lay("out", Folder{"a/kept": ""})
	Must(t, os.Symlink("a", filepath.Join(u.Home, "out", "b")))
	Has(t, "the second", u.Says(5, "get", "s/a/x", "s/b/x", "--output", "out"), "s/b/x")
	SameFiles(t, "the first", ReadFolder(t, filepath.Join(u.Home, "out", "a")), Folder{"kept": "", "x": "one"})
}
