package commands

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone/client"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestEverySizeIsReplicatedAndSingleCopiesAreCounted(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 3})
	settings, err := GetJSON[map[string]string](f, f.Admin, "/cluster/settings")
	Must(t, err)
	Equal(t, "replicate-up-to", settings["replicate-up-to"], "none")

	f.Create("plain")
	f.Create("single", Replicas(0))
	f.Healthy(2)
	Has(t, "the JSON", f.Ok(f.Admin, f.CNs[0], "GET /cluster/replicas").Body, `"singleCopy":1`)
	Has(t, "the sum", f.Cairn(0, "replicas"), "1 has a single copy")
	Has(t, "the object", f.Cairn(0, "replicas", "single"), "no other is asked for")
	Has(t, "the metrics", f.Ok(f.Admin, f.CNs[0], "GET /metrics").Body, "cairn_objects_single_copy 1")
}

func TestNoSettingRemovesCopiesUnasked(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 3})
	f.Create("a")
	f.Create("b")
	f.Create("choosy", Replicas(2))
	f.Healthy(3)
	for change, told := range map[string]string{
		`{"replicate-up-to":"0"}`:  "4 copies of 2 objects, and leave 2 with one",
		`{"default-replicas":"1"}`: "2 copies of 2 objects, and leave 0 with one",
	} {
		Has(t, change, f.Want("InvalidRequest", f.Admin, f.CNs[0], "PATCH /cluster/settings", "body", change).Body, told)
	}
	Has(t, "the command", f.Cairn(2, "cluster", "settings", "default-replicas=0"), "--remove-copies 4")
	f.Cairn(2, "cluster", "settings", "default-replicas=0", "--remove-copies", "3")
	f.Cairn(0, "cluster", "settings", "replicate-up-to=1MB")
	f.Holders("a", "mn1 mn2 mn3")
	f.Cairn(0, "cluster", "settings", "default-replicas=0", "--remove-copies", "4")
	f.Holders("a", "mn1")
	f.Holders("choosy", "mn1 mn2 mn3")
}

// received returns how many bytes of an answer arrive, and whether it ends as it should.
func received(f *Fed, token string, from *Node, path, ranges string) (int64, error) {
	request := client.Request{Method: http.MethodGet, Path: path, Header: http.Header{}}
	if ranges != "" {
		request.Header.Set("Range", "bytes="+ranges)
	}
	response, err := f.Client(token, from).Do(Ctx, request)
	if err != nil {
		return 0, err
	}
	n, err := io.Copy(io.Discard, response.Body)
	return n, errors.Join(err, response.Body.Close())
}

func awaitsFile(f *Fed, n *Node, pid string, content []byte) {
	f.T.Helper()
	Eventually(f.T, n.Name+"'s copy of "+pid, func() error {
		stored, err := os.ReadFile(BlobPath(n, pid))
		return errors.Join(err, Expect(bytes.Equal(stored, content), true))
	})
}

func TestNoRottenCopyIsSentWhole(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2})
	mn, cn := f.MNs[0], f.CNs[0]
	for i, c := range []struct {
		from                 *Node
		token, route, ranges string
	}{
		{mn, f.Alice, "object/", ""},
		{mn, f.Alice, "object/", "0-"},
		{mn, f.Alice, "object/", "1000-,0-999"},
		{mn, f.CoordinatorToken(mn), "replica/", ""},
		{cn, f.Alice, "object/", ""},
	} {
		pid, content := fmt.Sprint("large-", i), Noise(3<<20+i)
		f.Store(mn, pid, content, Replicas(1), Science)
		f.Holders(pid, "mn1 mn2")
		awaitsFile(f, cn, pid, content)
		if n, err := received(f, c.token, c.from, c.route+pid, c.ranges); err != nil || n < int64(len(content)) {
			t.Fatalf("%+v: %d bytes of a good copy: %v", c, n, err)
		}
		Flip(t, BlobPath(c.from, pid))
		if n, err := received(f, c.token, c.from, c.route+pid, c.ranges); err == nil {
			t.Fatalf("case %d: all %d bytes of a rotten copy arrived", i, n)
		} else if c.ranges == "" && n >= int64(len(content)) {
			t.Fatalf("case %d: the last bytes of a rotten copy arrived", i)
		}
		awaitsFile(f, c.from, pid, content)
	}
}

func TestGetTakesAnotherCopyOfALargeRottenObject(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2})
	u, content := f.User(f.Alice), Noise(3<<20)
	f.Store(f.MNs[0], "large", content, Replicas(1))
	f.Holders("large", "mn1 mn2")
	Flip(t, BlobPath(f.MNs[0], "large"))
	stdout, _ := u.Run(0, "get", "large", "--output", "-")
	Equal(t, "the right bytes came", stdout == string(content), true)
}

func TestAParcelLeavesOutARottenCopy(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2})
	f.Create("small", Replicas(1))
	f.Holders("small", "mn1 mn2")
	Flip(t, BlobPath(f.MNs[0], "small"))
	if got := f.Ok(f.Alice, f.MNs[0], "POST batch/get", "body", `{"ids":["small"]}`).Body; got != leftOut {
		t.Fatalf("the parcel has %q", got)
	}
	awaitsFile(f, f.MNs[0], "small", ContentOf("small"))
}

func TestPutAndPublishSayWhatCopiesAreLacking(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2})
	u := f.User(f.Alice)
	u.Lay("s", Folder{"a": "a", "b": "b", "c": "c", "d": "d"})
	Has(t, "too few nodes", u.Says(0, "put", "s/a"), "cannot be made")
	Has(t, "by policy", u.Says(0, "put", "s/b", "--replicas", "0"), "a single copy")
	Has(t, "waiting in vain", u.Says(6, "put", "s/c", "--wait"), "2 of 3")

	report, err := f.Report(u.Prints("put", "s/d", "--replicas", "1", "--wait"))
	Must(t, err)
	Equal(t, "copies after put --wait", report.Good, 2)
	for _, pid := range ObjectsOf(u.Publish(OwlFiles(), "--replicas", "1", "--wait")) {
		report, err := f.Report(pid)
		Must(t, err)
		Equal(t, "copies after publish --wait", report.Good, 2)
	}

	f.IdleTarget("urn:node:idle")
	u.Lay("owls", Folder{"new": "new"})
	said := u.Says(0, Publishing("--replicas", "2")...)
	Equal(t, "copies are said to be under way: "+said, strings.Contains(said, "still being made"), true)
}
