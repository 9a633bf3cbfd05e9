package tests

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/node"
)

func manySubjects(n int) (subjects []string) {
	for i := range n {
		subjects = append(subjects, fmt.Sprintf("CN=reader %d,DC=example", i))
	}
	return subjects
}

// begin sends the start of a request whose rest never comes.
func (f *fed) begin(token string, n *peer, line string, length int, start string) net.Conn {
	conn, err := net.Dial("tcp", n.Address)
	must(f.t, err)
	f.t.Cleanup(func() { _ = conn.Close() })
	authorization := ""
	if token != "" {
		authorization = "Authorization: Bearer " + token + "\r\n"
	}
	_, err = fmt.Fprintf(conn, "%s HTTP/1.1\r\nHost: node\r\n%sContent-Length: %d\r\n\r\n%s", line, authorization, length, start)
	must(f.t, err)
	return conn
}

// isLogged reports whether a text is anywhere in a CN's Raft files.
func (f *fed) isLogged(cn *peer, text string) bool {
	paths, err := filepath.Glob(filepath.Join(cn.Dir, "raft", "*"))
	must(f.t, err)
	return slices.ContainsFunc(paths, func(path string) bool {
		data, _ := os.ReadFile(path) // a directory holds none
		return strings.Contains(string(data), text)
	})
}

func TestWhatIsRefusedStaysOutOfTheLog(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	cn, revoked := f.CNs[0], f.Token("CN=revoked")
	f.create("doc")
	f.cairn(0, "cluster", "revoke", "CN=revoked")
	policy := xmlOf(allow(dataone.Read, manySubjects(10_000)...))
	f.want("InvalidToken", revoked, cn, "POST batch/reserve", "body", `{"ids": ["unwanted"]}`)
	f.want("NotAuthorized", f.bob, cn, "PUT accessRules/doc", "serialVersion", "1", "accessPolicy", policy)
	f.want("VersionMismatch", f.alice, cn, "PUT accessRules/doc", "serialVersion", "7", "accessPolicy", policy)
	equal(t, "refusals in the log", f.isLogged(cn, "unwanted") || f.isLogged(cn, "CN=reader 7,"), false)
	f.ok(f.alice, cn, "PUT accessRules/doc", "serialVersion", "1", "accessPolicy", policy, "Idempotency-Key:", "once")
	f.ok(f.alice, cn, "PUT accessRules/doc", "serialVersion", "1", "accessPolicy", policy, "Idempotency-Key:", "once")
	equal(t, "the change in the log", f.isLogged(cn, "CN=reader 7,"), true)
	for _, row := range f.routeTable(cn) {
		if row.Limit != 0 && row.Name != "Cairn.beginSession" { // which reads no token
			equal(t, row.line+" for the revoked", f.announce(revoked, cn, row, 100, "").StatusCode, http.StatusUnauthorized)
		}
	}
}

func TestABatchIsAnsweredInPiecesAsAWhole(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	long := strings.Repeat("é", 800)
	f.create(long, readableBy(append(manySubjects(5000), dataone.Public)...))
	ids := slices.Repeat([]string{long, "absent"}, 2000)
	var answer struct{ Results []struct{ Identifier string } }
	r := f.ok("", f.CNs[0], "POST batch/resolve", "body", jsonOf(t, map[string][]string{"ids": ids}))
	must(t, json.Unmarshal([]byte(r.body), &answer))
	equal(t, "it took several pieces", len(r.body) > 8<<20, true)
	equal(t, "in order", slices.EqualFunc(ids, answer.Results, func(id string, result struct{ Identifier string }) bool { return id == result.Identifier }), true)
	equal(t, "none", f.ok("", f.CNs[0], "POST batch/resolve", "body", `{"note": [1, {}], "ids": []}`).body, "{\"results\":[]}\n")
}

func TestASlowCallerHoldsUpOnlyItsOwnKindAndNotForLong(t *testing.T) {
	f := start(t, options{CNs: 1})
	cn, large := f.CNs[0], `{"ids": [`+strings.Repeat(`"`+strings.Repeat("x", 100)+`",`, 5000)
	slow := f.begin("", cn, "POST /cn/v2/batch/resolve", 30<<20, large)
	waiting := func() bool {
		return strings.Contains(f.ok("", cn, "GET /metrics").body, "cairn_http_waiting_for_memory 1")
	}
	var second net.Conn
	eventually(t, "a second large request to wait", func() error {
		if second != nil {
			_ = second.Close() // it came first
		}
		second = f.begin("", cn, "POST /cn/v2/batch/resolve", len(large)+len(`"x"]}`), large+`"x"]}`)
		f.ok(f.alice, cn, "POST batch/resolve", "body", large+`"x"]}`)
		f.ok("", cn, "POST batch/resolve", "body", `{"ids": ["small"]}`)
		f.ok("", cn, "GET object")
		return expect(waiting(), true)
	})
	response, err := http.ReadResponse(bufio.NewReader(second), nil)
	must(t, err)
	equal(t, "the second", response.StatusCode, http.StatusOK)
	if response, err = http.ReadResponse(bufio.NewReader(slow), nil); err == nil {
		equal(t, "the slow one", response.StatusCode, http.StatusBadRequest)
	}
}

func TestAnUploadHoldsNoMemoryWhileItsBytesPass(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	mn, m := f.MNs[0], describe("slow", readableBy(manySubjects(4000)...), func(m *meta) { m.Size = 10 << 20 })
	conn, err := net.Dial("tcp", mn.Address)
	must(t, err)
	defer func() { _ = conn.Close() }()
	_, err = fmt.Fprintf(conn, "POST /mn/v2/object HTTP/1.1\r\nHost: mn\r\nAuthorization: Bearer %s\r\nContent-Type: multipart/form-data; boundary=b\r\nContent-Length: 11000000\r\n\r\n"+
		"--b\r\nContent-Disposition: form-data; name=sysmeta\r\n\r\n%s\r\n--b\r\nContent-Disposition: form-data; name=object\r\n\r\n%s", f.alice, xmlOf(m), strings.Repeat("x", 1<<20))
	must(t, err)
	eventually(t, "the upload to begin", func() error { return expect(storedFiles(mn.Dir), 1) })
	f.ok(f.bob, mn, "GET object?count=10000")
	equal(t, "uploads under way", storedFiles(mn.Dir), 1)
}

func TestLargeGroupsDoNotMakeAPersonsDescriptionEndless(t *testing.T) {
	f := startProcesses(t, options{CNs: 1})
	members := []string{bob}
	for i := range 900 {
		members = append(members, fmt.Sprint("CN=", i, strings.Repeat("x", 1000)))
	}
	for i := range 7 {
		f.ok(f.alice, f.CNs[0], "POST groups", "group", group(fmt.Sprint("CN=crowd", i, ",DC=groups"), members...))
	}
	r := f.ok(f.bob, f.CNs[0], "GET diag/subject")
	info := parse[dataone.SubjectInfo](t, r)
	equal(t, "groups, and those of Bob's", fmt.Sprint(len(info.Groups), len(info.Persons[0].IsMemberOf)), "7 7")
	equal(t, "it is abridged", len(r.body) < 5<<20, true)
	f.validateReplies()
}

func TestStrangersNodesTakeBoundedRoom(t *testing.T) {
	f := startProcesses(t, options{CNs: 1})
	register := func(i, size int) string {
		doc := standardNode(fmt.Sprint("urn:node:", i), "http://127.0.0.1:1")
		doc.Description = strings.Repeat("x", size)
		return f.call(f.bob, f.CNs[0], "POST node", "node", xmlOf(doc)).outcome()
	}
	equal(t, "outcomes", fmt.Sprintln(register(1, 1e6), register(2, 1e6), register(3, 1e6), register(4, 1e6), register(5, 1e6), register(6, 1000)), "ok ok ok ok InsufficientResources ok\n")
}

func TestADownloadCountsOnce(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	f.create("doc", public, science)
	reads := func() int { return parse[dataone.Log](t, f.ok(f.alice, f.CNs[0], "GET log?event=read")).Total }
	for _, n := range []*peer{f.CNs[0], f.MNs[0]} {
		before := reads()
		tag := f.ok(f.bob, n, "GET object/doc", "Range:", "bytes=0-3").header.Get("Last-Modified")
		f.ok(f.bob, n, "GET object/doc", "Range:", "bytes=4-")
		equal(t, "unchanged", f.call(f.alice, n, "GET object/doc", "If-Modified-Since:", tag).status, http.StatusNotModified)
		equal(t, "out of range", f.call(f.alice, n, "GET object/doc", "Range:", "bytes=999-").status, http.StatusRequestedRangeNotSatisfiable)
		f.ok("", n, "GET object/doc")
		f.ok("", n, "GET object/doc", "Range:", "bytes=4-") // resumed
		f.ok("", n, "GET object/doc")
		f.ok(f.alice, n, "GET log") // which first ships its events
		equal(t, "reads on "+n.Name, reads()-before, 3)
	}
}

func TestThePublicCannotFillTheLog(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1, Prepare: func(n *peer) { n.MN = func(c *node.MNConfig) { c.AnonymousEvents = 50 } }})
	mn := f.MNs[0]
	f.create("doc", public)
	f.create("private")
	for range 10 {
		f.ok("", mn, "GET object/doc")
		f.want("NotAuthorized", "", mn, "GET object/private")
		f.ok(f.bob, mn, "GET object/doc")
	}
	equal(t, "events", parse[dataone.Log](t, f.ok(f.alice, mn, "GET log")).Total, 2+5+10)
	has(t, "the metrics", f.ok("", mn, "GET /metrics").body, "cairn_events_dropped 15")
}

func TestTheCNsKeepScienceMetadataUpToASize(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	f.Configure(map[string]string{"preserve-up-to": "5"})
	f.create("large", science)
	has(t, "the cause", f.want("NotFound", f.alice, cn, "GET object/large").body, "preserve-up-to, 5 bytes")
	f.want("InsufficientResources", f.Admin, cn, "POST object", upload("direct", science)...)
	equal(t, "the CN's files", storedFiles(cn.Dir), 0)
	f.Configure(map[string]string{"preserve-up-to": "5000"})
	eventually(t, "the CN to keep it", func() error { return f.reads(f.alice, cn, "large") })
}

func TestALeaderShortOfRoomHandsOverOrStillDeletes(t *testing.T) {
	dirs := map[*peer]func() string{}
	f := start(t, options{CNs: 3, MNs: 1, Processes: true, Prepare: func(n *peer) {
		if strings.HasPrefix(n.Name, "cn") {
			dirs[n] = onSmallDisk(t, n, "100m")
		}
	}})
	f.create("doc", science)
	has(t, "science metadata", f.call(f.alice, f.CNs[0], "GET object/doc").body, "no room")
	fill := func(n *peer) { must(t, os.WriteFile(dirs[n]()+"/filler", make([]byte, 50<<20), 0o600)) }
	first := f.Leader()
	fill(first)
	eventually(t, "another to lead", func() error {
		return errors.Join(expect(f.Leader() != first, true), f.Client(f.alice, first).Reserve(ctx, "after"))
	})
	for _, n := range f.CNs {
		fill(n)
	}
	eventually(t, "writes to be refused", func() error {
		return expect(f.call(f.alice, first, "POST reserve").outcome(), "InsufficientResources")
	})
	f.cairn(0, "cluster", "revoke", bob)
	f.ok(f.Admin, first, "DELETE object/doc")
	f.want("InvalidToken", f.bob, first, "GET formats")
}

func TestLargeBatchesAreAllOrNothingOnEveryCN(t *testing.T) {
	f := startProcesses(t, options{CNs: 3})
	batch := func(own string) string {
		ids := []string{"shared"}
		for i := range 2000 {
			ids = append(ids, fmt.Sprint(own, i, strings.Repeat("x", 700)))
		}
		return jsonOf(t, map[string][]string{"ids": ids})
	}
	f.ok(f.alice, f.CNs[0], "POST reserve")
	before, err := f.Status(f.Leader())
	must(t, err)
	tokens, replies := []string{f.alice, f.bob, f.Token("CN=carol")}, make([]reply, 3)
	inParallel(t, 3, func(i int) error {
		replies[i] = f.call(tokens[i], f.CNs[i], "POST batch/reserve", "body", batch(fmt.Sprint("n", i, "-")), "Idempotency-Key:", "once")
		return nil
	})
	winners := 0
	for i, r := range replies {
		first := fmt.Sprint("reserve/n", i, "-0", strings.Repeat("x", 700))
		if r.outcome() != "ok" {
			has(t, "the conflicts", r.body, `"conflicts":["shared"]`)
			f.want("NotFound", tokens[i], f.CNs[0], "GET "+first)
			continue
		}
		winners++
		f.ok(tokens[i], f.CNs[0], "DELETE "+first)
		f.ok(tokens[i], f.CNs[1], "POST batch/reserve", "body", batch(fmt.Sprint("n", i, "-")), "Idempotency-Key:", "once")
		f.want("NotFound", tokens[i], f.CNs[2], "GET "+first) // the repeat did nothing
		f.ok(tokens[i], f.CNs[2], "GET reserve/shared")
	}
	equal(t, "winners", winners, 1)
	status, err := f.Status(f.Leader())
	must(t, err)
	equal(t, "it took several entries", status.AppliedIndex-before.AppliedIndex > 5, true)
	f.cairn(0, "verify")
}
