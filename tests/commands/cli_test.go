package commands

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/testenv"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestANewUsersFirstSession(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "curl")
	home := t.TempDir()
	_, port, _ := net.SplitHostPort(testenv.NewAddress("127.0.0.1"))
	cairn := func(code int, args ...string) string {
		t.Helper()
		stdout, stderr := Run(t, home, nil, code, args...)
		return stdout + map[bool]string{true: stderr}[code != 0]
	}
	startDev := func() (script string, stop func() error) {
		greeting, stop := Background(t, home, []string{"CAIRN_PORT=" + port}, "dev", "--dir", "elsewhere")
		for !strings.Contains(script, "curl -L") && greeting.Scan() {
			if line := greeting.Text(); strings.HasPrefix(line, "  curl") || strings.HasPrefix(line, "  AUTH") {
				script += line + "\n"
			}
		}
		return script, stop
	}
	Has(t, "before dev", cairn(2, "ls"), "cairn dev")
	script, stop := startDev()
	pasted, err := exec.Command("sh", "-ec", script).Output()
	Must(t, err)
	Equal(t, "the curl lines end with the object: "+string(pasted), strings.HasSuffix(string(pasted), "hello, federation"), true)
	Has(t, "a second dev", cairn(1, "dev", "--dir", "elsewhere"), "in use")

	files := map[string]string{"sites.csv": "a,b\n", "raw data/naïve 100%.txt": "x", "raw data/empty": "", "eml.xml": SmallEML}
	for name, content := range files {
		Must(t, WriteFile(filepath.Join(home, "survey", name), content))
	}
	Must(t, WriteFile(filepath.Join(home, "survey", ".secret"), "hidden"))
	var ids []string
	for line := range strings.Lines(cairn(0, "put", "survey", "--id", "doi:10.5072/survey")) {
		ids = append(ids, strings.Fields(line)[0])
	}
	Equal(t, "identifiers", len(ids), len(files))
	Has(t, "the format", cairn(0, "meta", "doi:10.5072/survey/eml.xml"), EML)
	Has(t, "the format", cairn(0, "ls", "--format", "text/csv"), "sites.csv")
	Eventually(t, "the copies", func() error { return Expect(strings.Contains(cairn(0, "replicas"), "5 objects: 5 healthy"), true) })
	cairn(0, "dev", "stop", "mn1")
	cairn(0, "dev", "stop", "--kill", "cn1")
	cairn(0, append([]string{"get", "--output", "copy/"}, ids...)...)
	for name, content := range files {
		got, err := os.ReadFile(filepath.Join(home, "copy", name))
		Must(t, err)
		Equal(t, name, string(got), content)
	}
	cairn(0, "dev", "start", "mn1")
	cairn(0, "dev", "stop", "cn2")
	cairn(0, "dev", "start", "cn2") // at once, which must not be taken for a failure
	Has(t, "status", cairn(0, "status"), "down")

	Must(t, stop())
	_, stop = startDev()
	Equal(t, "after a restart", cairn(0, "get", "doi:10.5072/survey/sites.csv", "-o", "-"), "a,b\n")
	Must(t, stop())
}

func TestClientCommands(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2})
	env := []string{"CAIRN_CN=" + f.NewAddress() + "," + f.CNs[0].Address + "/", "CAIRN_TOKEN=" + f.Alice} // the first is dead
	dir := t.TempDir()
	cairn := func(code int, args ...string) string {
		t.Helper()
		stdout, stderr := Run(t, dir, env, code, args...)
		return strings.TrimSpace(stdout + map[bool]string{true: stderr}[code != 0])
	}
	Must(t, errors.Join(WriteFile(dir+"/set/a.txt", "one"), WriteFile(dir+"/set/b.txt", "two")))
	cairn(0, "put", "set")
	Must(t, WriteFile(dir+"/set/c.txt", "what an interruption left"))
	var published []struct{ Existed bool }
	Must(t, json.Unmarshal([]byte(cairn(0, "put", "set", "--json")), &published))
	Equal(t, "a second run", fmt.Sprint(published), "[{true} {true} {false}]")

	first := cairn(0, "put", "set/a.txt", "--series", "sid", "--read", Bob, "--replicas", "1")
	Equal(t, "an unchanged version", cairn(0, "put", "set/a.txt", "--series", "sid"), first)
	second := cairn(0, "put", "set/b.txt", "--series", "sid")
	Equal(t, "the chain", f.Meta("sid").Identifier+f.Meta("sid").Obsoletes, second+first)
	Has(t, "other content", cairn(5, "put", "set/c.txt", "--id", first), "never changes")
	Has(t, "share", cairn(0, "share", first, "--public", "--revoke", "cn=bob, dc=example"), "public")
	Equal(t, "the policy", fmt.Sprint(*f.Meta(first).AccessPolicy), "{[{[public] [read]}]}")
	Has(t, "resolve", cairn(0, "resolve", "sid"), "/v2/object/"+second)
	Has(t, "log", cairn(0, "log", second, "--since", "1h"), "create")
	Has(t, "nodes", cairn(0, "nodes"), f.MNs[1].URL())
	Has(t, "reserve", cairn(0, "reserve", "--format", "doi"), "doi:10.5072/")
	Has(t, "a conflict", cairn(5, "reserve", "free", "sid"), "taken: sid")
	Has(t, "completion", cairn(0, "completion", "bash"), "__start_cairn")
	for code, args := range map[int][]string{2: {"put"}, 3: {"get", "absent"}, 4: {"cluster", "settings"}, 6: {"ls", "--cn", f.NewAddress()}} {
		cairn(code, args...)
	}

	events, _ := Background(t, dir, env, "watch", first, "--after", "0")
	for heard := false; !heard && events.Scan(); heard = strings.Contains(events.Text(), "\tread\t") {
		f.Ok("", f.MNs[0], "GET object/"+first)
	}
	Has(t, "watch", events.Text(), "\tread\t"+first)
}

func TestGetChecksResumesAndNeverLeavesAPartialFile(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2})
	content, target := Noise(1<<20), filepath.Join(f.Dir, "out", "file")
	f.Store(f.MNs[0], "doc", content, func(m *Meta) {
		m.FileName, m.MediaType = "../../.profile", &dataone.MediaType{Name: "text/plain", Properties: []dataone.MediaTypeProperty{{Name: "path", Value: "../escape"}}}
	})
	f.Holders("doc", "mn1 mn2")
	Equal(t, "a hostile name", f.Cairn(0, "get", "doc"), "_profile\n")
	fetched := func(when string) {
		t.Helper()
		f.Cairn(0, "get", "doc", "--output", target)
		got, err := os.ReadFile(target)
		Must(t, errors.Join(err, os.Remove(target)))
		Equal(t, when, bytes.Equal(got, content), true)
	}
	partial := filepath.Join(f.Dir, "out", ".cairn-"+f.Meta("doc").Checksum.Value[:16]+".part")
	Must(t, WriteFile(partial, "a wrong beginning"))
	fetched("after a damaged partial file")

	rotten := bytes.Clone(content)
	rotten[0]++
	Must(t, WriteFile(BlobPath(f.MNs[0], "doc"), string(rotten)))
	fetched("from the second copy")
	for pid, size := range map[string]int{"withheld": 1 << 20, "sent": 2 << 20} {
		f.Store(f.MNs[0], pid, Noise(size), Replicas(0))
		Flip(t, BlobPath(f.MNs[0], pid))
		Has(t, "with no good copy", f.Cairn(7, "get", pid, "--output", target), "do not match")
		left, _ := os.ReadDir(filepath.Dir(target))
		Equal(t, "files left", len(left), 0)
	}

	content = Noise(2 << 20)
	f.Store(f.MNs[0], "long", content, Replicas(0))
	Flip(t, BlobPath(f.MNs[0], "long"))
	Must(t, WriteFile(filepath.Join(f.Dir, "out", ".cairn-"+f.Meta("long").Checksum.Value[:16]+".part"), string(content[:1000])))
	f.Cairn(0, "get", "long", "--output", target) // resumed past the damage
}

func TestTheManualsFlagsAndMetricsExist(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	f.Create("doc")
	Has(t, "requests", f.Ok("", f.MNs[0], "GET /metrics").Body, `cairn_http_requests_total{method="MNStorage.create",outcome="ok"} 1`)
	pages, _ := filepath.Glob(filepath.Join(testenv.Root(), "docs", "*.md"))
	commands := 0
	for _, page := range append(pages, filepath.Join(testenv.Root(), "README.md")) {
		text, err := os.ReadFile(page)
		Must(t, err)
		for _, command := range regexp.MustCompile(`(?m)^(?:bin/)?cairn [^|>#\n]*`).FindAllString(strings.ReplaceAll(string(text), "\\\n", ""), -1) {
			f.Cairn(0, append(strings.Fields(command)[1:], "--help")...) // an unknown verb or flag is exit code 2
			commands++
		}
	}
	Equal(t, "the manual has commands", commands > 20, true)
}
