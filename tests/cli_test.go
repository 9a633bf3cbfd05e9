package tests

import (
	"bufio"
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
	"syscall"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/testenv"
	"github.com/cairn-federation/cairn/testcluster"
)

// background runs a command until stop, and returns its standard output.
func background(t *testing.T, dir string, env []string, args ...string) (out *bufio.Scanner, stop func() error) {
	cmd := exec.Command(testcluster.Binary(t), args...)
	cmd.Dir, cmd.Env, cmd.Stderr = dir, append([]string{"HOME=" + dir}, env...), t.Output()
	pipe, err := cmd.StdoutPipe()
	must(t, errors.Join(err, cmd.Start()))
	t.Cleanup(func() { _, _ = cmd.Process.Signal(syscall.SIGTERM), cmd.Wait() })
	return bufio.NewScanner(pipe), func() error { return errors.Join(cmd.Process.Signal(syscall.SIGTERM), cmd.Wait()) }
}

func TestANewUsersFirstSession(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "curl")
	home := t.TempDir()
	_, port, _ := net.SplitHostPort(testenv.NewAddress("127.0.0.1"))
	cairn := func(code int, args ...string) string {
		t.Helper()
		stdout, stderr := run(t, home, nil, code, args...)
		return stdout + map[bool]string{true: stderr}[code != 0]
	}
	startDev := func() (script string, stop func() error) {
		greeting, stop := background(t, home, []string{"CAIRN_PORT=" + port}, "dev", "--dir", "elsewhere")
		for !strings.Contains(script, "curl -L") && greeting.Scan() {
			if line := greeting.Text(); strings.HasPrefix(line, "  curl") || strings.HasPrefix(line, "  AUTH") {
				script += line + "\n"
			}
		}
		return script, stop
	}
	has(t, "before dev", cairn(2, "ls"), "cairn dev")
	script, stop := startDev()
	pasted, err := exec.Command("sh", "-ec", script).Output()
	must(t, err)
	equal(t, "the curl lines end with the object: "+string(pasted), strings.HasSuffix(string(pasted), "hello, federation"), true)
	has(t, "a second dev", cairn(1, "dev", "--dir", "elsewhere"), "in use")

	files := map[string]string{"sites.csv": "a,b\n", "raw data/naïve 100%.txt": "x", "raw data/empty": "", "eml.xml": smallEML}
	for name, content := range files {
		must(t, writeFile(filepath.Join(home, "survey", name), content))
	}
	must(t, writeFile(filepath.Join(home, "survey", ".secret"), "hidden"))
	var ids []string
	for line := range strings.Lines(cairn(0, "put", "survey", "--id", "doi:10.5072/survey")) {
		ids = append(ids, strings.Fields(line)[0])
	}
	equal(t, "identifiers", len(ids), len(files))
	has(t, "the format", cairn(0, "meta", "doi:10.5072/survey/eml.xml"), eml)
	has(t, "the format", cairn(0, "ls", "--format", "text/csv"), "sites.csv")
	eventually(t, "the copies", func() error { return expect(strings.Contains(cairn(0, "replicas"), "5 objects: 5 healthy"), true) })
	cairn(0, "dev", "stop", "mn1")
	cairn(0, "dev", "stop", "cn1")
	cairn(0, append([]string{"get", "--output", "copy/"}, ids...)...)
	for name, content := range files {
		got, err := os.ReadFile(filepath.Join(home, "copy", name))
		must(t, err)
		equal(t, name, string(got), content)
	}
	cairn(0, "dev", "start", "mn1")
	cairn(0, "dev", "stop", "cn2")
	cairn(0, "dev", "start", "cn2") // at once, which must not be taken for a failure
	has(t, "status", cairn(0, "status"), "down")

	must(t, stop())
	_, stop = startDev()
	equal(t, "after a restart", cairn(0, "get", "doi:10.5072/survey/sites.csv", "-o", "-"), "a,b\n")
	must(t, stop())
}

func TestClientCommands(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2})
	env := []string{"CAIRN_CN=" + f.NewAddress() + "," + f.CNs[0].Address + "/", "CAIRN_TOKEN=" + f.alice} // the first is dead
	dir := t.TempDir()
	cairn := func(code int, args ...string) string {
		t.Helper()
		stdout, stderr := run(t, dir, env, code, args...)
		return strings.TrimSpace(stdout + map[bool]string{true: stderr}[code != 0])
	}
	must(t, errors.Join(writeFile(dir+"/set/a.txt", "one"), writeFile(dir+"/set/b.txt", "two")))
	cairn(0, "put", "set")
	must(t, writeFile(dir+"/set/c.txt", "what an interruption left"))
	var published []struct{ Existed bool }
	must(t, json.Unmarshal([]byte(cairn(0, "put", "set", "--json")), &published))
	equal(t, "a second run", fmt.Sprint(published), "[{true} {true} {false}]")

	first := cairn(0, "put", "set/a.txt", "--series", "sid", "--read", bob, "--replicas", "1")
	equal(t, "an unchanged version", cairn(0, "put", "set/a.txt", "--series", "sid"), first)
	second := cairn(0, "put", "set/b.txt", "--series", "sid")
	equal(t, "the chain", f.meta("sid").Identifier+f.meta("sid").Obsoletes, second+first)
	has(t, "other content", cairn(5, "put", "set/c.txt", "--id", first), "never changes")
	has(t, "share", cairn(0, "share", first, "--public", "--revoke", "cn=bob, dc=example"), "public")
	equal(t, "the policy", fmt.Sprint(*f.meta(first).AccessPolicy), "{[{[public] [read]}]}")
	has(t, "resolve", cairn(0, "resolve", "sid"), "/v2/object/"+second)
	has(t, "log", cairn(0, "log", second, "--since", "1h"), "create")
	has(t, "nodes", cairn(0, "nodes"), f.MNs[1].URL())
	has(t, "reserve", cairn(0, "reserve", "--format", "doi"), "doi:10.5072/")
	has(t, "a conflict", cairn(5, "reserve", "free", "sid"), "taken: sid")
	has(t, "completion", cairn(0, "completion", "bash"), "__start_cairn")
	for code, args := range map[int][]string{2: {"put"}, 3: {"get", "absent"}, 4: {"cluster", "settings"}, 6: {"ls", "--cn", f.NewAddress()}} {
		cairn(code, args...)
	}

	events, _ := background(t, dir, env, "watch", first, "--after", "0")
	for heard := false; !heard && events.Scan(); heard = strings.Contains(events.Text(), "\tread\t") {
		f.ok("", f.MNs[0], "GET object/"+first)
	}
	has(t, "watch", events.Text(), "\tread\t"+first)
}

func TestGetChecksResumesAndNeverLeavesAPartialFile(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2})
	content, target := noise(1<<20), filepath.Join(f.Dir, "out", "file")
	f.store(f.MNs[0], "doc", content, func(m *meta) {
		m.FileName, m.MediaType = "../../.profile", &dataone.MediaType{Name: "text/plain", Properties: []dataone.MediaTypeProperty{{Name: "path", Value: "../escape"}}}
	})
	f.holders("doc", "mn1 mn2")
	equal(t, "a hostile name", f.cairn(0, "get", "doc"), "_profile\n")
	fetched := func(when string) {
		t.Helper()
		f.cairn(0, "get", "doc", "--output", target)
		got, err := os.ReadFile(target)
		must(t, errors.Join(err, os.Remove(target)))
		equal(t, when, bytes.Equal(got, content), true)
	}
	partial := filepath.Join(f.Dir, "out", ".cairn-"+f.meta("doc").Checksum.Value[:16]+".part")
	must(t, writeFile(partial, "a wrong beginning"))
	fetched("after a damaged partial file")

	rotten := bytes.Clone(content)
	rotten[0]++
	must(t, writeFile(blobPath(f.MNs[0], "doc"), string(rotten)))
	fetched("from the second copy")
	for pid, size := range map[string]int{"withheld": 1 << 20, "sent": 2 << 20} {
		f.store(f.MNs[0], pid, noise(size), replicas(0))
		flip(t, blobPath(f.MNs[0], pid))
		has(t, "with no good copy", f.cairn(7, "get", pid, "--output", target), "do not match")
		left, _ := os.ReadDir(filepath.Dir(target))
		equal(t, "files left", len(left), 0)
	}

	content = noise(2 << 20)
	f.store(f.MNs[0], "long", content, replicas(0))
	flip(t, blobPath(f.MNs[0], "long"))
	must(t, writeFile(filepath.Join(f.Dir, "out", ".cairn-"+f.meta("long").Checksum.Value[:16]+".part"), string(content[:1000])))
	f.cairn(0, "get", "long", "--output", target) // resumed past the damage
}

func TestTheManualsFlagsAndMetricsExist(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	f.create("doc")
	has(t, "requests", f.ok("", f.MNs[0], "GET /metrics").body, `cairn_http_requests_total{method="MNStorage.create",outcome="ok"} 1`)
	pages, _ := filepath.Glob(filepath.Join(testenv.Root(), "docs", "*.md"))
	for _, page := range append(pages, filepath.Join(testenv.Root(), "README.md")) {
		text, err := os.ReadFile(page)
		must(t, err)
		for _, command := range regexp.MustCompile(`(?m)^(?:bin/)?cairn [^|>#\n]*`).FindAllString(strings.ReplaceAll(string(text), "\\\n", ""), -1) {
			f.cairn(0, append(strings.Fields(command)[1:], "--help")...) // an unknown verb or flag is exit code 2
		}
	}
}
