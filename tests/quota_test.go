package tests

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/testenv"
	"github.com/cairn-federation/cairn/testcluster"
)

const (
	kib      = 1 << 10
	mib      = 1 << 20
	quotaLab = "CN=lab,DC=groups"
)

func (f *fed) quotaOf(subject string) fsm.QuotaReport {
	f.t.Helper()
	report, err := getJSON[fsm.QuotaReport](f, f.Admin, "quota?subject="+url.QueryEscape(subject))
	must(f.t, err)
	return report
}

func (f *fed) comesToUse(subject string, bytes int64) {
	f.t.Helper()
	eventually(f.t, "the use of "+subject, func() error { return expect(f.quotaOf(subject).Used, bytes) })
}

func sized(pid string, size int, edits ...func(*meta)) (*meta, *bytes.Reader) {
	content := make([]byte, size)
	m := testcluster.Metadata(pid, alice, content)
	for _, edit := range edits {
		edit(m)
	}
	return m, bytes.NewReader(content)
}

func (f *fed) tryStore(token, pid string, size int, edits ...func(*meta)) error {
	m, content := sized(pid, size, edits...)
	return f.Client(token, f.MNs[0]).Create(ctx, m, content)
}

func (f *fed) tryDraft(token, pid string, size int) error {
	m, content := sized(pid, size)
	return f.Client(token, f.MNs[0]).SaveDraft(ctx, m, content)
}

func heldBy(subject string) func(*meta) { return func(m *meta) { m.RightsHolder = subject } }

// longPolicy names so many subjects, the same each time.
func longPolicy(subjects int) func(*meta) {
	names := make([]string, subjects)
	for i := range names {
		names[i] = fmt.Sprintf("CN=reader %d,DC=example", i)
	}
	return func(m *meta) { m.AccessPolicy = allow(dataone.Read, names...) }
}

func TestAQuotaCountsObjectsDraftsAndUploads(t *testing.T) {
	f := start(t, options{CNs: 3, MNs: 2})
	equal(t, "the default", f.quotaOf(alice).Quota, 100<<30)
	has(t, "setting it", f.cairn(0, "quota", alice, "--set", "100 KiB"), "100 KiB")
	must(t, errors.Join(f.tryStore(f.alice, "object", 30*kib), f.tryDraft(f.alice, "draft", 30*kib), f.tryDraft(f.alice, "draft", 30*kib)))
	name := f.beginUpload(f.alice, "k", 30*kib)
	equal(t, "the use", f.quotaOf(alice).Used, 90*kib)

	is(t, "an object", f.tryStore(f.alice, "more", 11*kib), dataone.InsufficientResources)
	is(t, "a draft", f.tryDraft(f.alice, "more", 11*kib), dataone.InsufficientResources)
	equal(t, "an upload", f.tryBeginUpload(f.alice, "more", 11*kib).status, http.StatusRequestEntityTooLarge)
	must(t, f.tryStore(f.bob, "theirs", 200*kib))

	m, _ := sized("uploaded", 30*kib)
	f.sendPiece(f.alice, name, 0, make([]byte, 30*kib))
	f.ok(f.alice, f.MNs[0], "POST object?upload="+name, "pid", "uploaded", "sysmeta", xmlOf(m))
	equal(t, "the use once an upload is an object", f.quotaOf(alice).Used, 90*kib)
	name = f.beginUpload(f.alice, "given up", 10*kib)
	f.call(f.alice, f.MNs[0], "DELETE uploads/"+name, tus()...)
	f.ok(f.Admin, f.CNs[0], "DELETE object/object")
	equal(t, "the use after a delete", f.quotaOf(alice).Used, 60*kib)

	var stored atomic.Int64
	inParallel(t, 16, func(i int) error {
		m, content := sized(fmt.Sprint("racing", i), 10*kib)
		if f.Client(f.alice, f.MNs[i%2]).Create(ctx, m, content) == nil {
			stored.Add(1)
		}
		return nil
	})
	equal(t, "how many of a race fit", stored.Load(), 4)

	has(t, "her own view", f.cairn(0, "quota", "--token", f.alice), "5 (70 KiB)")
	f.cairn(4, "quota", alice, "--token", f.bob)
	f.cairn(4, "quota", alice, "--set", "none", "--token", f.alice)
	f.cairn(2, "quota", alice, "--set", "1,5GB")
	f.cairn(0, "quota", alice, "--set", "default")
	must(t, f.tryStore(f.alice, "more", 11*kib))
	has(t, "everyone", f.cairn(0, "quota", "--all"), bob)
	f.SameState()
}

// endless gives zeros for ever, and counts them.
type endless struct{ given *atomic.Int64 }

func (e endless) Read(p []byte) (int, error) {
	clear(p)
	e.given.Add(int64(len(p)))
	return len(p), nil
}

func TestAnUploadPastAQuotaIsRefusedBeforeItsBytesAreTaken(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1, Settings: map[string]string{"quota": "4MiB"}})
	const preamble = "--b\r\nContent-Disposition: form-data; name=\"object\"; filename=\"x\"\r\n\r\n"
	for name, c := range map[string]struct {
		length, most int64
		expect       string
	}{
		"a client that waits": {10 << 30, 0, "100-continue"},
		"a stated length":     {10 << 30, 64 * mib, ""},
		"an unknown length":   {-1, 192 * mib, ""},
	} {
		var given atomic.Int64
		r, err := http.NewRequest(http.MethodPost, f.MNs[0].URL()+"/v2/object", io.MultiReader(strings.NewReader(preamble), endless{&given}))
		must(t, err)
		r.ContentLength = c.length
		r.Header = http.Header{"Authorization": {"Bearer " + f.alice}, "Content-Type": {"multipart/form-data; boundary=b"}}
		if c.expect != "" {
			r.Header.Set("Expect", c.expect)
		}
		answer, err := http.DefaultClient.Do(r)
		if err == nil { // or the node hung up on a client that went on sending
			body, _ := io.ReadAll(answer.Body)
			_ = answer.Body.Close()
			has(t, name, string(body), "has room for 4.0 MiB more")
		}
		equal(t, fmt.Sprint(name, " sent ", given.Load()), given.Load() <= c.most, true)
	}
	must(t, f.tryStore(f.alice, "all", 4*mib))
}

func TestNobodyChargesAnother(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1, Settings: map[string]string{"quota": "50KiB"}})
	cn := f.CNs[0]
	f.ok(f.alice, cn, "POST groups", "group", group(quotaLab, alice))
	must(t, f.tryStore(f.bob, "named-hers", 10*kib))
	must(t, f.tryStore(f.alice, "unfunded", 5*kib, heldBy(quotaLab)))
	equal(t, "what she pays", f.quotaOf(alice).Used, 5*kib)

	f.cairn(0, "quota", quotaLab, "--set", "1MiB")
	must(t, f.tryStore(f.bob, "an-outsider's", 10*kib, heldBy(quotaLab)))
	must(t, f.tryStore(f.alice, "the-lab's", 20*kib, heldBy(quotaLab)))
	must(t, f.tryStore(f.alice, "too-large-for-her", 100*kib))
	equal(t, "what the group pays", f.quotaOf(quotaLab).Used, 120*kib)

	must(t, f.tryStore(f.alice, "shared", kib, func(m *meta) { m.AccessPolicy = allow(dataone.ChangePermission, bob) }))
	before, bloated := f.quotaOf(alice).CNBytes, describe("shared", longPolicy(1000))
	must(t, f.Client(f.bob).SetAccessPolicy(ctx, "shared", bloated.AccessPolicy, 1))
	equal(t, "another's long policy is charged to her", f.quotaOf(alice).CNBytes > before, false)
	equal(t, "it is charged to him", f.quotaOf(bob).CNBytes > 200*kib, true)

	f.cairn(0, "owner", "shared", bob, "--force", "--token", f.alice)
	equal(t, "what he pays after a gift", f.quotaOf(bob).Used, 20*kib)
	f.cairn(0, "owner", "shared", quotaLab, "--force")
	equal(t, "what the group pays after an administrator's", f.quotaOf(quotaLab).Used, 121*kib)
}

func TestWhatTheCNsHoldForASubjectIsBounded(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1, Settings: map[string]string{"cn-quota": "3MiB"}})
	cn, heavy := f.CNs[0], longPolicy(4000)
	must(t, errors.Join(f.tryStore(f.alice, "heavy", 1, heavy), f.tryStore(f.alice, "plain", 2*mib, public)))
	is(t, "another long policy", f.tryStore(f.alice, "heavier", 1, heavy), dataone.InsufficientResources)
	policy := describe("x", heavy).AccessPolicy
	is(t, "a change to one", f.Client(f.alice).SetAccessPolicy(ctx, "plain", policy, 1), dataone.InsufficientResources)
	is(t, "junk as EML", f.tryStore(f.alice, "junk", 2*mib, science), dataone.InsufficientResources)
	relabelled := f.meta("plain")
	science(relabelled)
	is(t, "data relabelled as EML", f.Client(f.alice).UpdateSystemMetadata(ctx, relabelled), dataone.InsufficientResources)
	f.want("InsufficientResources", f.alice, cn, "POST groups", "group", group(quotaLab, policy.Allow[0].Subjects...))

	f.cairn(0, "cluster", "settings", "cn-quota=1MiB")
	f.want("InsufficientResources", f.alice, cn, "POST reserve", "id", "x")
	f.share("plain", allow(dataone.Read, bob))
	f.cairn(0, "share", "heavy", "--revoke", "CN=reader 7,DC=example", "--token", f.alice)
	f.ok(f.Admin, cn, "DELETE object/heavy")
	must(t, f.tryStore(f.alice, "after", 1))
}

func TestShortPoliciesBringTheCNsNoEndOfNames(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1, Settings: map[string]string{"cn-quota": "12KiB"}})
	f.create("object", bobWrites)
	share := func(subjects ...string) error {
		policy := allow(dataone.Read, subjects...)
		return f.Client(f.alice).SetAccessPolicy(ctx, "object", policy, f.meta("object").SerialVersion)
	}
	var err error
	for i := 0; err == nil && i < 50; i++ {
		err = share(rand.Text(), rand.Text(), rand.Text(), rand.Text(), rand.Text(), rand.Text())
	}
	is(t, "ever more names", err, dataone.InsufficientResources)
	must(t, share(bob))
	f.cairn(0, "share", "object", "--private", "--token", f.alice)
}

func TestAnOperatorSeesAndClearsTheDraftsThatAGroupPaysFor(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1, Settings: map[string]string{"quota": "5KiB"}})
	f.ok(f.alice, f.CNs[0], "POST groups", "group", group(quotaLab, alice, bob))
	f.cairn(0, "quota", quotaLab, "--set", "1MiB")
	must(t, errors.Join(f.tryDraft(f.alice, "her-own", kib), f.tryDraft(f.alice, "the-groups", 10*kib)))
	f.beginUpload(f.alice, "k", 20*kib)
	listed := f.cairn(0, "quota", quotaLab, "--drafts")
	has(t, "the drafts", listed, "the-groups")
	has(t, "the uploads", listed, "20 KiB")
	f.cairn(4, "quota", quotaLab, "--drafts", "--token", f.bob)
	f.cairn(4, "quota", quotaLab, "--clear-drafts", "--token", f.bob)
	f.cairn(0, "quota", quotaLab, "--clear-drafts")
	equal(t, "what the group pays", f.quotaOf(quotaLab).Used, 0)
	equal(t, "what she pays", f.quotaOf(alice).Used, kib)
}

func TestDeletingLongRecordsGivesACNItsRoomBack(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	stateBytes := func() (total int64) {
		tables, _ := filepath.Glob(filepath.Join(f.CNs[0].Dir, "state", "db-*", "*.sst"))
		for _, table := range tables {
			if info, err := os.Stat(table); err == nil {
				total += info.Size()
			}
		}
		return total
	}
	for i := range 8 {
		unheardOf := make([]string, 12000)
		for n := range unheardOf {
			unheardOf[n] = rand.Text()
		}
		must(t, f.tryStore(f.alice, fmt.Sprint(i), 1, func(m *meta) { m.ReplicationPolicy = &dataone.ReplicationPolicy{Blocked: unheardOf} }))
	}
	f.cairn(0, "backup", "flushed")
	equal(t, "the records take room", stateBytes() > 2*mib, true)
	for i := range 8 {
		f.ok(f.Admin, f.CNs[0], fmt.Sprint("DELETE object/", i))
	}
	eventually(t, "the state to shrink", func() error { return expect(stateBytes() < mib, true) })
}

func TestDraftsAreSeenAndCleared(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	mn := f.MNs[0]
	eventually(t, "the node's first reconciliation", func() error { return contains(mn.Log(), "the CNs agree") })
	for round, clear := range [][]string{{"quota", alice, "--clear-drafts"}, {"cluster", "revoke", alice}} {
		pid := fmt.Sprint("draft", round)
		must(t, f.tryDraft(f.alice, pid, 10*kib))
		name := f.beginUpload(f.alice, pid, 20*kib)
		listed := f.cairn(0, "quota", alice, "--drafts")
		has(t, "the drafts", listed, pid)
		has(t, "the uploads", listed, "20 KiB")
		f.cairn(4, "quota", alice, "--clear-drafts", "--token", f.bob)
		equal(t, "the draft is stored", exists(blobPath(mn, pid)), true)
		f.cairn(0, clear...)
		equal(t, "the use", f.quotaOf(alice).Use, fsm.Use{})
		eventually(t, "the node to give the room up", func() error {
			return errors.Join(expect(exists(blobPath(mn, pid)), false), expect(exists(filepath.Join(mn.Dir, "unfinished", name)), false))
		})
	}
}

func TestAnUpgradeAndARestoreTakeNothingFromWhoeverIsOver(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1, Prepare: func(n *peer) { n.Program = testenv.ReleaseBinary(t) }})
	must(t, errors.Join(f.tryStore(f.alice, "old", 30*kib, public), f.tryDraft(f.alice, "draft", 5*kib)))
	f.restartAs(f.CNs[0], today)
	has(t, "quotas in format 2", f.cairn(1, "quota", alice), "cairn cluster upgrade")
	has(t, "their setting", f.cairn(1, "cluster", "settings", "quota=1TB"), "cairn cluster upgrade")
	f.cairn(0, "cluster", "upgrade")
	f.comesToUse(alice, 35*kib)

	f.cairn(0, "quota", alice, "--set", "10KiB")
	is(t, "an upload through the last release's MN", f.tryStore(f.alice, "new", 1), dataone.InsufficientResources)
	f.share("old", allow(dataone.Read, bob))
	f.cairn(0, "backup", "backup")
	f.cairn(0, "quota", alice, "--set", "none")
	must(t, f.tryStore(f.alice, "new", 40*kib))
	f.restoreCN()
	f.comesToUse(alice, 75*kib)
	f.comesToAnswer("ok", f.alice, "GET meta/new")
}

func TestOneUserCannotFillASmallCN(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1, Prepare: func(n *peer) {
		if n.Peer != "" {
			onSmallDisk(t, n, "320m")
		}
	}})
	for kind, edit := range map[string]func(*meta){"policy": longPolicy(15000), "junk": science} {
		var err error
		for i := 0; err == nil && i < 35; i++ {
			err = f.tryStore(f.alice, fmt.Sprint(kind, i), 4*mib, edit)
		}
		is(t, "the last "+kind, err, dataone.InsufficientResources)
	}
	must(t, writeFile(filepath.Join(f.Dir, "owls", "counts.csv"), "north,4"))
	f.cairn(0, "dataset", "publish", "owls", "--title", "Tawny owls", "--creator", "A lab", "--public", "--token", f.bob)
	f.comesToSay("Tawny owls", "search", "tawny")
}

func TestAccessIsTakenAwayHoweverFullTheDiskIs(t *testing.T) {
	var dir func() string
	f := startProcesses(t, options{CNs: 1, MNs: 1, Prepare: func(n *peer) {
		if n.Peer != "" {
			dir = onSmallDisk(t, n, "400m")
		}
	}})
	cn := f.CNs[0]
	f.create("object", public)
	f.ok(f.alice, cn, "POST groups", "group", group(quotaLab, alice, bob))
	must(t, writeFile(filepath.Join(f.Dir, "owls", "counts.csv"), "north,4"))
	f.cairn(0, "dataset", "publish", "owls", "--id", "owls", "--title", "Owls", "--creator", "A lab", "--public", "--token", f.alice)
	f.comesToSay("Owls", "search", "owls")
	f.ok(f.alice, cn, "POST accounts", "person", person(alice))
	f.ok(f.bob, cn, "POST accounts", "person", person(bob))
	f.ok(f.bob, cn, "POST accounts/pendingmap", "subject", alice)
	f.ok(f.bob, cn, "POST watches", "id", "object")

	filler, err := os.Create(dir() + "/filler")
	must(t, err)
	fill := func() {
		_, err = io.Copy(filler, endless{new(atomic.Int64)})
		is(t, "filling the disk to its last byte", err, syscall.ENOSPC)
	}
	fill()
	eventually(t, "the CN to refuse writes", func() error {
		return expect(f.call(f.alice, cn, "POST reserve").outcome(), "InsufficientResources")
	})
	fill() // as a runaway program takes whatever the CN has given up so far
	must(t, filler.Close())
	f.cairn(0, "share", "object", "--private", "--token", f.alice)
	f.cairn(0, "dataset", "share", "owls", "--private", "--token", f.alice)
	f.ok(f.alice, cn, "PUT groups", "group", group(quotaLab, alice))
	f.cairn(0, "cluster", "revoke", bob)
	for _, id := range []string{"object", "owls"} {
		f.want("NotAuthorized", "", f.MNs[0], "GET object/"+id)
	}
	has(t, "opening it again", f.cairn(1, "share", "object", "--public", "--token", f.alice), "disk is nearly full")
}
