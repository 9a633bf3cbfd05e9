package api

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
	. "github.com/cairn-federation/cairn/tests/harness"
)

func manySubjects(n int) (subjects []string) {
	for i := range n {
		subjects = append(subjects, fmt.Sprintf("CN=reader %d,DC=example", i))
	}
	return subjects
}

// begin sends the start of a request whose rest never comes.
func begin(f *Fed, token string, n *Node, line string, length int, start string) net.Conn {
	conn, err := net.Dial("tcp", n.Address)
	Must(f.T, err)
	f.T.Cleanup(func() { _ = conn.Close() })
	authorization := ""
	if token != "" {
		authorization = "Authorization: Bearer " + token + "\r\n"
	}
	_, err = fmt.Fprintf(conn, "%s HTTP/1.1\r\nHost: node\r\n%sContent-Length: %d\r\n\r\n%s", line, authorization, length, start)
	Must(f.T, err)
	return conn
}

// isLogged reports whether a text is anywhere in a CN's Raft files.
func isLogged(f *Fed, cn *Node, text string) bool {
	paths, err := filepath.Glob(filepath.Join(cn.Dir, "raft", "*"))
	Must(f.T, err)
	return slices.ContainsFunc(paths, func(path string) bool {
		data, _ := os.ReadFile(path) // a directory holds none
		return strings.Contains(string(data), text)
	})
}

func TestWhatIsRefusedStaysOutOfTheLog(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	cn, revoked := f.CNs[0], f.Token("CN=revoked")
	f.Create("doc")
	f.Cairn(0, "cluster", "revoke", "CN=revoked")
	policy := XMLOf(Allow(dataone.Read, manySubjects(10_000)...))
	f.Want("InvalidToken", revoked, cn, "POST batch/reserve", "body", `{"ids": ["unwanted"]}`)
	f.Want("NotAuthorized", f.Bob, cn, "PUT accessRules/doc", "serialVersion", "1", "accessPolicy", policy)
	f.Want("VersionMismatch", f.Alice, cn, "PUT accessRules/doc", "serialVersion", "7", "accessPolicy", policy)
	Equal(t, "refusals in the log", isLogged(f, cn, "unwanted") || isLogged(f, cn, "CN=reader 7,"), false)
	f.Ok(f.Alice, cn, "PUT accessRules/doc", "serialVersion", "1", "accessPolicy", policy, "Idempotency-Key:", "once")
	f.Ok(f.Alice, cn, "PUT accessRules/doc", "serialVersion", "1", "accessPolicy", policy, "Idempotency-Key:", "once")
	Equal(t, "the change in the log", isLogged(f, cn, "CN=reader 7,"), true)
	readNoAuthorization := []string{"Cairn.beginSession", "Cairn.openLink", "Cairn.signInWithToken"}
	for _, row := range f.RouteTable(cn) {
		if row.Limit != 0 && !slices.Contains(readNoAuthorization, row.Name) {
			Equal(t, row.Line+" for the revoked", f.Announce(revoked, cn, row, 100, "").StatusCode, http.StatusUnauthorized)
		}
	}
}

func TestABatchIsAnsweredInPiecesAsAWhole(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	long := strings.Repeat("é", 800)
	f.Create(long, ReadableBy(append(manySubjects(5000), dataone.Public)...))
	ids := slices.Repeat([]string{long, "absent"}, 2000)
	var answer struct{ Results []struct{ Identifier string } }
	r := f.Ok("", f.CNs[0], "POST batch/resolve", "body", JSONOf(t, map[string][]string{"ids": ids}))
	Must(t, json.Unmarshal([]byte(r.Body), &answer))
	Equal(t, "it took several pieces", len(r.Body) > 8<<20, true)
	Equal(t, "in order", slices.EqualFunc(ids, answer.Results, func(id string, result struct{ Identifier string }) bool { return id == result.Identifier }), true)
	Equal(t, "none", f.Ok("", f.CNs[0], "POST batch/resolve", "body", `{"note": [1, {}], "ids": []}`).Body, "{\"results\":[]}\n")
}

func TestASlowCallerHoldsUpOnlyItsOwnKindAndNotForLong(t *testing.T) {
	f := Start(t, Options{CNs: 1})
	cn, large := f.CNs[0], `{"ids": [`+strings.Repeat(`"`+strings.Repeat("x", 100)+`",`, 5000)
	slow := begin(f, "", cn, "POST /cn/v2/batch/resolve", 30<<20, large)
	waiting := func() bool {
		return strings.Contains(f.Ok("", cn, "GET /metrics").Body, "cairn_http_waiting_for_memory 1")
	}
	var second net.Conn
	Eventually(t, "a second large request to wait", func() error {
		if second != nil {
			_ = second.Close() // it came first
		}
		second = begin(f, "", cn, "POST /cn/v2/batch/resolve", len(large)+len(`"x"]}`), large+`"x"]}`)
		f.Ok(f.Alice, cn, "POST batch/resolve", "body", large+`"x"]}`)
		f.Ok("", cn, "POST batch/resolve", "body", `{"ids": ["small"]}`)
		f.Ok("", cn, "GET object")
		return Expect(waiting(), true)
	})
	response, err := http.ReadResponse(bufio.NewReader(second), nil)
	Must(t, err)
	Equal(t, "the second", response.StatusCode, http.StatusOK)
	if response, err = http.ReadResponse(bufio.NewReader(slow), nil); err == nil {
		Equal(t, "the slow one", response.StatusCode, http.StatusBadRequest)
	}
}

func TestAnUploadHoldsNoMemoryWhileItsBytesPass(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	mn, m := f.MNs[0], Describe("slow", ReadableBy(manySubjects(4000)...), func(m *Meta) { m.Size = 10 << 20 })
	conn, err := net.Dial("tcp", mn.Address)
	Must(t, err)
	defer func() { _ = conn.Close() }()
	_, err = fmt.Fprintf(conn, "POST /mn/v2/object HTTP/1.1\r\nHost: mn\r\nAuthorization: Bearer %s\r\nContent-Type: multipart/form-data; boundary=b\r\nContent-Length: 11000000\r\n\r\n"+
		"--b\r\nContent-Disposition: form-data; name=sysmeta\r\n\r\n%s\r\n--b\r\nContent-Disposition: form-data; name=object\r\n\r\n%s", f.Alice, XMLOf(m), strings.Repeat("x", 1<<20))
	Must(t, err)
	Eventually(t, "the upload to begin", func() error { return Expect(StoredFiles(mn.Dir), 1) })
	f.Ok(f.Bob, mn, "GET object?count=10000")
	Equal(t, "uploads under way", StoredFiles(mn.Dir), 1)
}

func TestLargeGroupsDoNotMakeAPersonsDescriptionEndless(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1})
	members := []string{Bob}
	for i := range 900 {
		members = append(members, fmt.Sprint("CN=", i, strings.Repeat("x", 1000)))
	}
	for i := range 7 {
		f.Ok(f.Alice, f.CNs[0], "POST groups", "group", Group(fmt.Sprint("CN=crowd", i, ",DC=groups"), members...))
	}
	r := f.Ok(f.Bob, f.CNs[0], "GET diag/subject")
	info := Parse[dataone.SubjectInfo](t, r)
	Equal(t, "groups, and those of Bob's", fmt.Sprint(len(info.Groups), len(info.Persons[0].IsMemberOf)), "7 7")
	Equal(t, "it is abridged", len(r.Body) < 5<<20, true)
	f.ValidateReplies()
}

func TestStrangersNodesTakeBoundedRoom(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1})
	register := func(i, size int) string {
		doc := StandardNode(fmt.Sprint("urn:node:", i), "http://127.0.0.1:1")
		doc.Description = strings.Repeat("x", size)
		return f.Call(f.Bob, f.CNs[0], "POST node", "node", XMLOf(doc)).Outcome()
	}
	Equal(t, "outcomes", fmt.Sprintln(register(1, 1e6), register(2, 1e6), register(3, 1e6), register(4, 1e6), register(5, 1e6), register(6, 1000)), "ok ok ok ok InsufficientResources ok\n")
}

func TestADownloadCountsOnce(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	f.Create("doc", Public, Science)
	reads := func() int { return Parse[dataone.Log](t, f.Ok(f.Alice, f.CNs[0], "GET log?event=read")).Total }
	for _, n := range []*Node{f.CNs[0], f.MNs[0]} {
		before := reads()
		tag := f.Ok(f.Bob, n, "GET object/doc", "Range:", "bytes=0-3").Header.Get("Last-Modified")
		f.Ok(f.Bob, n, "GET object/doc", "Range:", "bytes=4-")
		Equal(t, "unchanged", f.Call(f.Alice, n, "GET object/doc", "If-Modified-Since:", tag).Status, http.StatusNotModified)
		Equal(t, "out of range", f.Call(f.Alice, n, "GET object/doc", "Range:", "bytes=999-").Status, http.StatusRequestedRangeNotSatisfiable)
		f.Ok("", n, "GET object/doc")
		f.Ok("", n, "GET object/doc", "Range:", "bytes=4-") // resumed
		f.Ok("", n, "GET object/doc")
		f.Ok(f.Alice, n, "GET log") // which first ships its events
		Equal(t, "reads on "+n.Name, reads()-before, 3)
	}
}

func TestThePublicCannotFillTheLog(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1, Prepare: func(n *Node) { n.MN = func(c *node.MNConfig) { c.AnonymousEvents = 50 } }})
	mn := f.MNs[0]
	f.Create("doc", Public)
	f.Create("private")
	for range 10 {
		f.Ok("", mn, "GET object/doc")
		f.Want("NotAuthorized", "", mn, "GET object/private")
		f.Ok(f.Bob, mn, "GET object/doc")
	}
	Equal(t, "events", Parse[dataone.Log](t, f.Ok(f.Alice, mn, "GET log")).Total, 2+5+10)
	Has(t, "the metrics", f.Ok("", mn, "GET /metrics").Body, "cairn_events_dropped 15")
}

func TestTheCNsKeepScienceMetadataUpToASize(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	f.Configure(map[string]string{"preserve-up-to": "5"})
	f.Create("large", Science)
	Has(t, "the cause", f.Want("NotFound", f.Alice, cn, "GET object/large").Body, "preserve-up-to, 5 bytes")
	f.Want("InsufficientResources", f.Admin, cn, "POST object", Upload("direct", Science)...)
	Equal(t, "the CN's files", StoredFiles(cn.Dir), 0)
	f.Configure(map[string]string{"preserve-up-to": "5000"})
	Eventually(t, "the CN to keep it", func() error { return f.Reads(f.Alice, cn, "large") })
}

func TestALeaderShortOfRoomHandsOverOrStillDeletes(t *testing.T) {
	dirs := map[*Node]func() string{}
	f := Start(t, Options{CNs: 3, MNs: 1, Processes: true, Prepare: func(n *Node) {
		if strings.HasPrefix(n.Name, "cn") {
			dirs[n] = OnSmallDisk(t, n, "100m")
		}
	}})
	f.Create("doc", Science)
	Has(t, "science metadata", f.Call(f.Alice, f.CNs[0], "GET object/doc").Body, "no room")
	fill := func(n *Node) { Must(t, os.WriteFile(dirs[n]()+"/filler", make([]byte, 40<<20), 0o600)) }
	first := f.Leader()
	fill(first)
	Eventually(t, "another to lead", func() error {
		return errors.Join(Expect(f.Leader() != first, true), f.Client(f.Alice, first).Reserve(Ctx, "after"))
	})
	for _, n := range f.CNs {
		fill(n)
	}
	Eventually(t, "writes to be refused", func() error {
		return Expect(f.Call(f.Alice, first, "POST reserve").Outcome(), "InsufficientResources")
	})
	f.Cairn(0, "cluster", "revoke", Bob)
	f.Ok(f.Admin, first, "DELETE object/doc")
	f.Want("InvalidToken", f.Bob, first, "GET formats")
}

func TestLargeBatchesAreAllOrNothingOnEveryCN(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 3})
	batch := func(own string) string {
		ids := []string{"shared"}
		for i := range 2000 {
			ids = append(ids, fmt.Sprint(own, i, strings.Repeat("x", 700)))
		}
		return JSONOf(t, map[string][]string{"ids": ids})
	}
	f.Ok(f.Alice, f.CNs[0], "POST reserve")
	before, err := f.Status(f.Leader())
	Must(t, err)
	tokens, replies := []string{f.Alice, f.Bob, f.Token("CN=carol")}, make([]Reply, 3)
	InParallel(t, 3, func(i int) error {
		replies[i] = f.Call(tokens[i], f.CNs[i], "POST batch/reserve", "body", batch(fmt.Sprint("n", i, "-")), "Idempotency-Key:", "once")
		return nil
	})
	winners := 0
	for i, r := range replies {
		first := fmt.Sprint("reserve/n", i, "-0", strings.Repeat("x", 700))
		if r.Outcome() != "ok" {
			Has(t, "the conflicts", r.Body, `"conflicts":["shared"]`)
			f.Want("NotFound", tokens[i], f.CNs[0], "GET "+first)
			continue
		}
		winners++
		f.Ok(tokens[i], f.CNs[0], "DELETE "+first)
		f.Ok(tokens[i], f.CNs[1], "POST batch/reserve", "body", batch(fmt.Sprint("n", i, "-")), "Idempotency-Key:", "once")
		f.Want("NotFound", tokens[i], f.CNs[2], "GET "+first) // the repeat did nothing
		f.Ok(tokens[i], f.CNs[2], "GET reserve/shared")
	}
	Equal(t, "winners", winners, 1)
	status, err := f.Status(f.Leader())
	Must(t, err)
	Equal(t, "it took several entries", status.AppliedIndex-before.AppliedIndex > 5, true)
	f.Cairn(0, "verify")
}
