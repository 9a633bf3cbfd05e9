package tests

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
)

func TestEverySizeIsReplicatedAndSingleCopiesAreCounted(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 3})
	settings, err := getJSON[map[string]string](f, f.Admin, "/cluster/settings")
	must(t, err)
	equal(t, "replicate-up-to", settings["replicate-up-to"], "none")

	f.create("plain")
	f.create("single", replicas(0))
	f.healthy(2)
	has(t, "the JSON", f.ok(f.Admin, f.CNs[0], "GET /cluster/replicas").body, `"singleCopy":1`)
	has(t, "the sum", f.cairn(0, "replicas"), "1 has a single copy")
	has(t, "the object", f.cairn(0, "replicas", "single"), "no other is asked for")
	has(t, "the metrics", f.ok(f.Admin, f.CNs[0], "GET /metrics").body, "cairn_objects_single_copy 1")
}

func TestNoSettingRemovesCopiesUnasked(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 3})
	f.create("a")
	f.create("b")
	f.create("choosy", replicas(2))
	f.healthy(3)
	for change, told := range map[string]string{
		`{"replicate-up-to":"0"}`:  "4 copies of 2 objects, and leave 2 with one",
		`{"default-replicas":"1"}`: "2 copies of 2 objects, and leave 0 with one",
	} {
		has(t, change, f.want("InvalidRequest", f.Admin, f.CNs[0], "PATCH /cluster/settings", "body", change).body, told)
	}
	has(t, "the command", f.cairn(2, "cluster", "settings", "default-replicas=0"), "--remove-copies 4")
	f.cairn(2, "cluster", "settings", "default-replicas=0", "--remove-copies", "3")
	f.cairn(0, "cluster", "settings", "replicate-up-to=1MB")
	f.holders("a", "mn1 mn2 mn3")
	f.cairn(0, "cluster", "settings", "default-replicas=0", "--remove-copies", "4")
	f.holders("a", "mn1")
	f.holders("choosy", "mn1 mn2 mn3")
}

// received returns how many bytes of an answer arrive, and whether it ends as it should.
func (f *fed) received(token string, from *peer, path, ranges string) (int64, error) {
	request := client.Request{Method: http.MethodGet, Path: path, Header: http.Header{}}
	if ranges != "" {
		request.Header.Set("Range", "bytes="+ranges)
	}
	response, err := f.Client(token, from).Do(ctx, request)
	if err != nil {
		return 0, err
	}
	n, err := io.Copy(io.Discard, response.Body)
	return n, errors.Join(err, response.Body.Close())
}

func (f *fed) awaitsFile(n *peer, pid string, content []byte) {
	f.t.Helper()
	eventually(f.t, n.Name+"'s copy of "+pid, func() error {
		stored, err := os.ReadFile(blobPath(n, pid))
		return errors.Join(err, expect(bytes.Equal(stored, content), true))
	})
}

func TestNoRottenCopyIsSentWhole(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2})
	mn, cn := f.MNs[0], f.CNs[0]
	for i, c := range []struct {
		from                 *peer
		token, route, ranges string
	}{
		{mn, f.alice, "object/", ""},
		{mn, f.alice, "object/", "0-"},
		{mn, f.alice, "object/", "1000-,0-999"},
		{mn, f.coordinatorToken(mn), "replica/", ""},
		{cn, f.alice, "object/", ""},
	} {
		pid, content := fmt.Sprint("large-", i), noise(3<<20+i)
		f.store(mn, pid, content, replicas(1), science)
		f.holders(pid, "mn1 mn2")
		f.awaitsFile(cn, pid, content)
		if n, err := f.received(c.token, c.from, c.route+pid, c.ranges); err != nil || n < int64(len(content)) {
			t.Fatalf("%+v: %d bytes of a good copy: %v", c, n, err)
		}
		flip(t, blobPath(c.from, pid))
		if n, err := f.received(c.token, c.from, c.route+pid, c.ranges); err == nil {
			t.Fatalf("case %d: all %d bytes of a rotten copy arrived", i, n)
		} else if c.ranges == "" && n >= int64(len(content)) {
			t.Fatalf("case %d: the last bytes of a rotten copy arrived", i)
		}
		f.awaitsFile(c.from, pid, content)
	}
}

func TestGetTakesAnotherCopyOfALargeRottenObject(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2})
	u, content := f.user(f.alice), noise(3<<20)
	f.store(f.MNs[0], "large", content, replicas(1))
	f.holders("large", "mn1 mn2")
	flip(t, blobPath(f.MNs[0], "large"))
	stdout, _ := u.run(0, "get", "large", "--output", "-")
	equal(t, "the right bytes came", stdout == string(content), true)
}

func TestAParcelLeavesOutARottenCopy(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2})
	f.create("small", replicas(1))
	f.holders("small", "mn1 mn2")
	flip(t, blobPath(f.MNs[0], "small"))
	if got := f.ok(f.alice, f.MNs[0], "POST batch/get", "body", `{"ids":["small"]}`).body; got != leftOut {
		t.Fatalf("the parcel has %q", got)
	}
	f.awaitsFile(f.MNs[0], "small", contentOf("small"))
}

func TestPutAndPublishSayWhatCopiesAreLacking(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2})
	u := f.user(f.alice)
	u.lay("s", folder{"a": "a", "b": "b", "c": "c", "d": "d"})
	has(t, "too few nodes", u.says(0, "put", "s/a"), "cannot be made")
	has(t, "by policy", u.says(0, "put", "s/b", "--replicas", "0"), "a single copy")
	has(t, "waiting in vain", u.says(6, "put", "s/c", "--wait"), "2 of 3")

	report, err := f.report(u.prints("put", "s/d", "--replicas", "1", "--wait"))
	must(t, err)
	equal(t, "copies after put --wait", report.Good, 2)
	for _, pid := range objectsOf(u.publish(owlFiles(), "--replicas", "1", "--wait")) {
		report, err := f.report(pid)
		must(t, err)
		equal(t, "copies after publish --wait", report.Good, 2)
	}

	f.idleTarget("urn:node:idle")
	u.lay("owls", folder{"new": "new"})
	said := u.says(0, publishing("--replicas", "2")...)
	equal(t, "copies are said to be under way: "+said, strings.Contains(said, "still being made"), true)
}
